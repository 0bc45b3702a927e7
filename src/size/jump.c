/* Moves that need no gradient: out of a region in which measures fail, or to a fresh start. */
#include "size/sizer.h"

#include "sampling/latin.h"

#include <math.h>
#include <string.h>

/* A failed measure ranks a design as a spec does that is missed by this margin, far more than any is. */
#define FAILURE_VIOLATION 100.0

enum { SAMPLES_A_SIZE = 2, LEAST_SAMPLES = 8 };

static const ngc_size_corner *first_failing(const ngc_sizer *sizer) {
    for (size_t k = 0; k < sizer->corner_count; k++)
        if (isnan(sizer->corners[k].value))
            return &sizer->corners[k];
    return NULL;
}

static double violation_of(const ngc_sizer *sizer, const double *values) {
    double sum = 0;
    for (size_t s = 0; s < sizer->problem->spec_count; s++) {
        const ngc_spec *spec = &sizer->problem->specs[s];
        double miss =
            ngc_sizer_level(sizer, s, spec->limit) - ngc_sizer_level(sizer, s, values[spec->measure]);
        sum += isnan(miss) ? FAILURE_VIOLATION : fmax(miss, 0);
    }
    return sum;
}

/* A Latin hypercube around the design. Designers tend to put sensible values between their bounds, so the
 * first fresh start also tries the middle of the bounds. */
static void sample_designs(const ngc_sizer *sizer, double radius, size_t count, double *designs) {
    const ngc_size_problem *problem = sizer->problem;
    ngc_latin latin = ngc_latin_design(problem->analysis.search.seed, "sizing jump",
                                       sizer->result->history_count, count, problem->size_count);
    for (size_t p = 0; p < count; p++) {
        double *x = memcpy(designs + p * sizer->n, sizer->x, sizer->n * sizeof *x);
        ngc_latin_uniforms(&latin, p, x);
        for (size_t i = 0; i < problem->size_count; i++) {
            double low = fmax(sizer->low[i], sizer->x[i] - radius),
                   high = fmin(sizer->high[i], sizer->x[i] + radius);
            bool middle = p == 0 && isinf(radius) && sizer->result->starts == 1;
            x[i] = low + (middle ? 0.5 : x[i]) * (high - low);
        }
    }
}

ngc_status ngc_sizer_jump(ngc_sizer *sizer, double radius, bool *moved, ngc_error *error) {
    const ngc_size_problem *problem = sizer->problem;
    const ngc_size_corner *corner = isinf(radius) ? NULL : first_failing(sizer);
    size_t count = LEAST_SAMPLES + SAMPLES_A_SIZE * problem->size_count, n = sizer->n;
    size_t measures = sizer->pinned->space.measure_count;
    double *designs = ngc_arena_alloc(&sizer->arena, count * n, sizeof *designs);
    double *values = ngc_arena_alloc(&sizer->arena, count * measures, sizeof *values);
    ngc_size_probe *probes = ngc_arena_alloc(&sizer->arena, count, sizeof *probes);
    sample_designs(sizer, radius, count, designs);
    for (size_t p = 0; p < count; p++)
        probes[p] = (ngc_size_probe){designs + p * n, corner};
    ngc_announce(problem->evaluator, "looking for a start", count);
    *moved = false;
    NGC_TRY(ngc_sizer_simulate(sizer, count, probes, true, values, error));

    const double *best = NULL;
    double least = INFINITY;
    for (size_t p = 0; p < count; p++) {
        const double *row = values + p * measures;
        double failing =
            corner ? row[problem->specs[corner->spec].measure] : ngc_sizer_objective(sizer, probes[p].x, row);
        if ((isinf(radius) || !isnan(failing)) && violation_of(sizer, row) < least) {
            best = probes[p].x;
            least = violation_of(sizer, row);
        }
    }
    if (!best)
        return NGC_OK;
    NGC_TRY(ngc_sizer_go(sizer, best, error));
    ngc_sizer_forget(sizer);
    *moved = true;
    return NGC_OK;
}
