/* Simulating designs, and reading their values as levels and margins. */
#include "size/sizer.h"

#include <math.h>
#include <string.h>

/* A worst-case search ends within about 0.2 % of the shift from nominal. The aim lies that much and a little
 * more inside the limit, so that another search still finds the spec met. */
#define RESERVE_OF_SHIFT 0.0025
/* For a measure that does not vary: ngspice's `meas` gives seven digits. */
#define RESERVE_OF_LIMIT 2e-6
/* The share of the reserve that an accepted design must keep. */
#define KEPT_RESERVE 0.6
/* A failed measure counts as one that misses its limit by a factor of about 20. */
#define FAILED_VIOLATION 3.0
/* How far inside its bin a size is kept, in coordinates. */
#define BIN_CLEARANCE 1e-4

double *ngc_sizer_vector(ngc_sizer *sizer) {
    return ngc_arena_alloc(&sizer->arena, sizer->n, sizeof(double));
}

double *ngc_sizer_keep(ngc_sizer *sizer, const double *vector) {
    return memcpy(ngc_sizer_vector(sizer), vector, sizer->n * sizeof *vector);
}

double ngc_sizer_gap(const ngc_sizer *sizer, const double *a, const double *b) {
    double gap = 0;
    for (size_t i = 0; i < sizer->n; i++)
        gap = isnan(a[i] - b[i]) ? INFINITY : fmax(gap, fabs(a[i] - b[i]));
    return gap;
}

double ngc_sizer_sigma(const ngc_sizer *sizer, const double *x) {
    return sizer->sigma_varies ? NGC_SIGMA_UNIT * x[sizer->n - 1] : sizer->problem->analysis.search.sigma;
}

void ngc_sizer_hold(ngc_sizer *sizer, const double *x) {
    for (size_t i = 0; i < sizer->problem->size_count; i++) {
        const ngc_size *size = &sizer->problem->sizes[i];
        double value = ngc_size_value(size, x[i]);
        for (const ngc_size_member *m = size->members; m < size->members + size->member_count; m++)
            sizer->pinned->held[m->range] = ngc_size_member_value(m, value);
    }
    ngc_pinned_sync(sizer->pinned);
    sizer->pinned->evaluator.budget = sizer->budget;
}

/* Fills a point of the evaluator's own space. */
static void locate(ngc_sizer *sizer, ngc_size_probe probe, double *full) {
    const ngc_space *space = &sizer->pinned->space;
    double *point = NGC_NEW(double, ngc_space_dimension(space));
    if (probe.corner)
        ngc_corner_turn(sizer, probe.corner, probe.x, point);
    else
        ngc_space_nominal(space, point);
    for (size_t i = 0; probe.corner && sizer->sigma_varies && i < space->statistical_count; i++)
        if (space->statistical[i].distribution != NGC_TWO_POINT)
            point[i] *= ngc_sizer_sigma(sizer, probe.x) + sizer->sides[probe.corner->spec].extra;
    ngc_sizer_hold(sizer, probe.x);
    ngc_pinned_expand(sizer->pinned, point, full);
    free(point);
}

double *ngc_sizer_nominal_point(ngc_sizer *sizer, const double *x) {
    double *full = NGC_NEW(double, ngc_space_dimension(sizer->problem->evaluator->space));
    locate(sizer, (ngc_size_probe){x, NULL}, full);
    return full;
}

double ngc_sizer_objective(ngc_sizer *sizer, const double *x, const double *nominal) {
    const ngc_size_problem *problem = sizer->problem;
    if (problem->objective.kind != NGC_OBJECTIVE_FORMULA)
        return problem->objective.kind == NGC_OBJECTIVE_MEASURE ? nominal[problem->objective.measure] : NAN;
    double *point = ngc_sizer_nominal_point(sizer, x), value = problem->formula(problem->context, point);
    free(point);
    return value;
}

bool ngc_sizer_same_bins(ngc_sizer *sizer, const double *a, const double *b) {
    const ngc_size_problem *problem = sizer->problem;
    if (!problem->bins)
        return true;
    double *first = ngc_sizer_nominal_point(sizer, a), *second = ngc_sizer_nominal_point(sizer, b);
    bool same = problem->bins(problem->context, first) == problem->bins(problem->context, second);
    free(first);
    free(second);
    return same;
}

/* How far size i may go from the design towards `end` in its bins. */
static double bin_edge(ngc_sizer *sizer, size_t i, double end) {
    double *x = ngc_copy(sizer->x, sizer->n, sizeof *x), inside = x[i];
    x[i] = end;
    if (ngc_sizer_same_bins(sizer, sizer->x, x))
        inside = end;
    while (fabs(end - inside) > BIN_CLEARANCE) {
        x[i] = (inside + end) / 2;
        *(ngc_sizer_same_bins(sizer, sizer->x, x) ? &inside : &end) = x[i];
    }
    free(x);
    return inside;
}

void ngc_sizer_keep_bins(ngc_sizer *sizer, double *low, double *high) {
    for (size_t i = 0; i < sizer->problem->size_count; i++) {
        low[i] = bin_edge(sizer, i, low[i]);
        high[i] = bin_edge(sizer, i, high[i]);
    }
}

double ngc_sizer_level(const ngc_sizer *sizer, size_t spec, double value) {
    double level = asinh(value / sizer->sides[spec].scale);
    return sizer->problem->specs[spec].side == NGC_SIDE_MIN ? level : -level;
}

double ngc_sizer_cost(const ngc_sizer *sizer, const double *x, double objective) {
    if (sizer->centring)
        return -x[sizer->n - 1];
    double level = asinh(objective / sizer->objective_scale);
    return sizer->problem->objective.maximize ? -level : level;
}

double ngc_corner_margin(const ngc_sizer *sizer, const ngc_size_corner *corner, const double *x,
                         double value) {
    double demanded = sizer->sigma_varies ? 0 : x[sizer->n - 1];
    return ngc_sizer_level(sizer, corner->spec, value) - corner->aim - demanded;
}

double ngc_corner_clearance(const ngc_sizer *sizer, const ngc_size_corner *corner) {
    double limit = ngc_sizer_level(sizer, corner->spec, sizer->problem->specs[corner->spec].limit);
    /* A value that does not vary is the same in any search, and may lie on its limit. */
    double kept =
        corner->value == sizer->nominal[sizer->problem->specs[corner->spec].measure] ? 0 : KEPT_RESERVE;
    double demanded = sizer->sigma_varies ? 0 : sizer->x[sizer->n - 1];
    return ngc_sizer_level(sizer, corner->spec, corner->value) - limit - kept * (corner->aim - limit) -
           demanded;
}

size_t ngc_sizer_failures(const ngc_sizer *sizer) {
    size_t failures = isnan(ngc_sizer_cost(sizer, sizer->x, sizer->objective));
    for (size_t k = 0; k < sizer->corner_count; k++)
        failures += isnan(sizer->corners[k].value);
    return failures;
}

double ngc_sizer_violation(const ngc_sizer *sizer, const ngc_trial *trial) {
    double sum = 0;
    for (size_t s = 0; s < sizer->problem->spec_count; s++) {
        double most = 0;
        for (size_t k = 0; k < sizer->corner_count; k++) {
            const ngc_size_corner *corner = &sizer->corners[k];
            if (corner->spec != s)
                continue;
            double margin = ngc_corner_margin(sizer, corner, trial ? trial->x : sizer->x,
                                              trial ? trial->values[k] : corner->value);
            most = fmax(most, isnan(margin) ? FAILED_VIOLATION : -margin);
        }
        sum += most;
    }
    return sum;
}

bool ngc_sizer_is_feasible(const ngc_sizer *sizer) {
    for (size_t k = 0; k < sizer->corner_count; k++)
        if (!(ngc_corner_clearance(sizer, &sizer->corners[k]) >= 0))
            return false;
    return ngc_sizer_failures(sizer) == 0;
}

static void mark_wanted(const ngc_size_problem *problem, const ngc_size_corner *corner, bool *wanted) {
    if (corner) {
        wanted[problem->specs[corner->spec].measure] = true;
        return;
    }
    for (size_t s = 0; s < problem->spec_count; s++)
        wanted[problem->specs[s].measure] = true;
    if (problem->objective.kind == NGC_OBJECTIVE_MEASURE)
        wanted[problem->objective.measure] = true;
}

ngc_status ngc_sizer_simulate(ngc_sizer *sizer, size_t count, const ngc_size_probe *probes, bool all_specs,
                              double *values, ngc_error *error) {
    ngc_evaluator *evaluator = sizer->problem->evaluator;
    if (count == 0)
        return NGC_OK;
    if (evaluator->spent + count > sizer->budget)
        return ngc_fail(error, NGC_BUDGET, "the budget of %zu simulations is spent", evaluator->budget);
    size_t dimension = ngc_space_dimension(evaluator->space), measures = evaluator->space->measure_count;
    double *points = NGC_NEW(double, count *dimension);
    bool *wanted = NGC_NEW(bool, count *measures);
    uint8_t *outcomes = NGC_NEW(uint8_t, count * measures);
    for (size_t p = 0; p < count; p++) {
        locate(sizer, probes[p], points + p * dimension);
        mark_wanted(sizer->problem, all_specs ? NULL : probes[p].corner, wanted + p * measures);
    }
    size_t before = evaluator->spent;
    ngc_status status = ngc_evaluate(evaluator, &(ngc_batch){count, points, wanted, values, outcomes}, error);
    sizer->result->spent.steps += evaluator->spent - before;
    free(points);
    free(wanted);
    free(outcomes);
    return status;
}

void ngc_sizer_set_aims(ngc_sizer *sizer) {
    for (ngc_size_corner *corner = sizer->corners; corner < sizer->corners + sizer->corner_count; corner++) {
        const ngc_spec *spec = &sizer->problem->specs[corner->spec];
        double shift = fabs(corner->value - sizer->nominal[spec->measure]);
        double reserve = fmax(RESERVE_OF_SHIFT * shift,
                              RESERVE_OF_LIMIT * fmax(fabs(spec->limit), sizer->sides[corner->spec].scale));
        corner->aim = ngc_sizer_level(sizer, corner->spec,
                                      spec->limit + (spec->side == NGC_SIDE_MIN ? reserve : -reserve));
        corner->aim = fmax(corner->aim, ngc_sizer_level(sizer, corner->spec, spec->limit) +
                                            sizer->sides[corner->spec].reserve);
    }
}

void ngc_sizer_record(ngc_sizer *sizer) {
    const ngc_size_problem *problem = sizer->problem;
    ngc_size_result *result = sizer->result;
    double *worst = ngc_arena_alloc(&result->arena, problem->spec_count, sizeof *worst);
    for (size_t s = 0; s < problem->spec_count; s++) {
        const ngc_spec *spec = &problem->specs[s];
        worst[s] = sizer->nominal[spec->measure];
        for (const ngc_size_corner *c = sizer->corners; c < sizer->corners + sizer->corner_count; c++)
            if (c->spec == s &&
                (isnan(c->value) || ngc_spec_margin(spec, c->value) < ngc_spec_margin(spec, worst[s])))
                worst[s] = c->value;
    }
    *NGC_PUSH(result->history, result->history_count) =
        (ngc_size_iterate){problem->evaluator->spent, sizer->objective, worst};
}
