/* Trying a design at nominal and at the corners.
 *
 * Most corners of a circuit with many specs are far from their limits. Such a corner is not simulated: its
 * value follows the nominal one, until its shift from nominal could have grown enough to use up its room.
 */
#include "size/sizer.h"

#include <math.h>
#include <string.h>

/* A shift is taken to grow no faster than this power of the sizes. */
#define SHIFT_POWER 1.5
/* However little the sizes move, a shift may have grown by this share of itself. */
#define LEAST_GROWTH 0.2
/* A corner may move by this share more than the nominal circuit does. */
#define EXCESS_CHANGE 0.5

/* A corner's value where its measure's nominal one is `nominal`. Its shift from that may be in proportion to
 * it, as a current's is, or may not; the larger is taken. */
static double estimate_of(const ngc_sizer *sizer, const ngc_size_corner *corner, double nominal) {
    double before = sizer->nominal[sizer->problem->specs[corner->spec].measure];
    double scale = sizer->sides[corner->spec].scale;
    return nominal + (corner->value - before) * fmax(hypot(nominal, scale) / hypot(before, scale), 1);
}

/* Whether a corner surely meets its limit at x, if its measure's nominal value there is `nominal`. */
static bool surely_holds(const ngc_sizer *sizer, const ngc_size_corner *corner, const double *x,
                         double nominal) {
    bool has_mattered = corner->cut_count > 0 || ngc_sizer_is_active(sizer, corner);
    if (!sizer->sigma_varies || sizer->centring || has_mattered)
        return false;
    const ngc_spec *spec = &sizer->problem->specs[corner->spec];
    double before = sizer->nominal[spec->measure], shift = estimate_of(sizer, corner, nominal) - nominal;
    double growth = fmax(expm1(SHIFT_POWER * ngc_sizer_gap(sizer, x, corner->simulated_at)), LEAST_GROWTH);
    return ngc_spec_margin(spec, nominal + shift) >
           growth * fabs(shift) + EXCESS_CHANGE * fabs(nominal - before);
}

/* The nominal value of a spec's measure at x, by its gradient. */
static double expected_nominal(const ngc_sizer *sizer, size_t spec, const double *x) {
    const ngc_size_side *side = &sizer->sides[spec];
    double level = ngc_sizer_level(sizer, spec, sizer->nominal[sizer->problem->specs[spec].measure]);
    for (size_t i = 0; i < sizer->n; i++)
        level += side->gradient[i] * (x[i] - sizer->x[i]);
    return side->scale * sinh(sizer->problem->specs[spec].side == NGC_SIDE_MIN ? level : -level);
}

/* Which corners a batch holds. All but the last kind have the nominal circuit in them too. */
typedef enum batch_kind { EVERY_CORNER, NEAR_BY_GRADIENTS, NEAR_BY_NOMINAL } batch_kind;

static ngc_status simulate_corners(ngc_sizer *sizer, batch_kind kind, ngc_trial *trial, ngc_error *error) {
    bool first = kind != NEAR_BY_NOMINAL;
    size_t count = 0, measures = sizer->pinned->space.measure_count;
    ngc_size_probe *probes = NGC_NEW(ngc_size_probe, sizer->corner_count + 1);
    for (size_t k = 0; k < sizer->corner_count; k++) {
        if (trial->simulated[k])
            continue;
        const ngc_size_corner *corner = &sizer->corners[k];
        size_t m = sizer->problem->specs[corner->spec].measure;
        double nominal = first ? expected_nominal(sizer, corner->spec, trial->x) : trial->nominal[m];
        trial->values[k] = estimate_of(sizer, corner, nominal);
        if (kind == EVERY_CORNER || !surely_holds(sizer, corner, trial->x, nominal))
            probes[count++] = (ngc_size_probe){trial->x, corner};
    }
    probes[count] = (ngc_size_probe){trial->x, NULL};
    double *values = NGC_NEW(double, (count + 1) * measures);
    ngc_status status = ngc_sizer_simulate(sizer, count + first, probes, false, values, error);
    for (size_t p = 0; p < count; p++) {
        size_t k = (size_t)(probes[p].corner - sizer->corners);
        trial->values[k] = values[p * measures + sizer->problem->specs[probes[p].corner->spec].measure];
        trial->simulated[k] = true;
    }
    if (first)
        memcpy(trial->nominal, values + count * measures, measures * sizeof *values);
    free(probes);
    free(values);
    return status;
}

static ngc_status try_design(ngc_sizer *sizer, const double *x, batch_kind kind, ngc_trial *trial,
                             ngc_error *error) {
    size_t count = sizer->corner_count, measures = sizer->pinned->space.measure_count;
    *trial = (ngc_trial){.x = ngc_sizer_keep(sizer, x),
                         .nominal = ngc_arena_alloc(&sizer->arena, measures, sizeof(double)),
                         .values = ngc_arena_alloc(&sizer->arena, count, sizeof(double)),
                         .simulated = ngc_arena_alloc(&sizer->arena, count, sizeof(bool))};
    NGC_TRY(simulate_corners(sizer, kind, trial, error));
    trial->objective = ngc_sizer_objective(sizer, x, trial->nominal);
    return simulate_corners(sizer, NEAR_BY_NOMINAL, trial, error);
}

ngc_status ngc_sizer_try(ngc_sizer *sizer, const double *x, ngc_trial *trial, ngc_error *error) {
    return try_design(sizer, x, NEAR_BY_GRADIENTS, trial, error);
}

ngc_status ngc_sizer_try_all(ngc_sizer *sizer, const double *x, ngc_trial *trial, ngc_error *error) {
    return try_design(sizer, x, EVERY_CORNER, trial, error);
}

ngc_status ngc_sizer_confirm(ngc_sizer *sizer, const bool *chosen, ngc_error *error) {
    size_t count = 0, measures = sizer->pinned->space.measure_count;
    ngc_size_probe *probes = NGC_NEW(ngc_size_probe, sizer->corner_count);
    for (size_t k = 0; k < sizer->corner_count; k++)
        if (chosen[k] && ngc_sizer_gap(sizer, sizer->x, sizer->corners[k].simulated_at) > 0)
            probes[count++] = (ngc_size_probe){sizer->x, &sizer->corners[k]};
    double *values = NGC_NEW(double, count *measures);
    ngc_status status = ngc_sizer_simulate(sizer, count, probes, false, values, error);
    for (size_t p = 0; p < count && status == NGC_OK; p++) {
        ngc_size_corner *corner = &sizer->corners[probes[p].corner - sizer->corners];
        corner->value = values[p * measures + sizer->problem->specs[corner->spec].measure];
        corner->simulated_at = ngc_sizer_keep(sizer, sizer->x);
    }
    free(probes);
    free(values);
    return status;
}

void ngc_sizer_move(ngc_sizer *sizer, const ngc_trial *trial) {
    /* So small that the level is a logarithm wherever the objective keeps its sign. */
    static const double scale_of_objective = 1e-3;
    memcpy(sizer->x, trial->x, sizer->n * sizeof *sizer->x);
    memcpy(sizer->nominal, trial->nominal, sizer->pinned->space.measure_count * sizeof *sizer->nominal);
    sizer->objective = trial->objective;
    if (isnan(sizer->objective_scale))
        sizer->objective_scale = trial->objective == 0 ? 1 : scale_of_objective * fabs(trial->objective);
    for (size_t k = 0; k < sizer->corner_count; k++) {
        sizer->corners[k].value = trial->values[k];
        if (trial->simulated[k])
            sizer->corners[k].simulated_at = trial->x;
    }
    ngc_sizer_set_aims(sizer);
    ngc_sizer_record(sizer);
}

ngc_status ngc_sizer_go(ngc_sizer *sizer, const double *x, ngc_error *error) {
    ngc_trial trial;
    NGC_TRY(ngc_sizer_try_all(sizer, x, &trial, error));
    ngc_sizer_move(sizer, &trial);
    return NGC_OK;
}
