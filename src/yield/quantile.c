#include "yield/quantile.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "yield/chains.h"
#include "yield/probe.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { LEAST_CHAINS = 8 };

typedef struct fixed_condition {
    ngc_evaluator *evaluator;
    ngc_spec spec;
    const double *operating;
} fixed_condition;

static ngc_status simulate_samples(void *context, size_t count, double *points, ngc_chain_sample *samples,
                                   ngc_error *error) {
    const fixed_condition *at = context;
    const ngc_space *space = at->evaluator->space;
    size_t d = space->statistical_count, k = space->operating_count;
    for (size_t i = 0; i < count && k > 0; i++)
        memcpy(points + i * (d + k) + d, at->operating, k * sizeof *points);
    double *values = NGC_NEW(double, count);
    ngc_status status = ngc_simulate_measure(at->evaluator, at->spec.measure, count, points, values, error);
    for (size_t i = 0; i < count; i++)
        samples[i] = (ngc_chain_sample){isnan(values[i]) ? -INFINITY : ngc_spec_margin(&at->spec, values[i]),
                                        values[i], INFINITY};
    free(values);
    return status;
}

/* The sample of a level that has a share `probability` of all samples beyond it. */
static ngc_witness sample_at(const ngc_chains *level, double probability) {
    size_t count = level->count, width = ngc_space_dimension(level->space), *order = NGC_NEW(size_t, count);
    double *badness = NGC_NEW(double, count);
    for (size_t i = 0; i < count; i++)
        badness[i] = -level->samples[i].margin;
    ngc_rank_descending(count, badness, order);
    size_t at = order[(size_t)fmin(probability / level->probability * (double)count, (double)count - 1)];
    free(badness);
    free(order);
    return (ngc_witness){ngc_copy(level->points + at * width, width, sizeof(double)),
                         level->samples[at].value};
}

ngc_status ngc_estimate_quantile(ngc_evaluator *evaluator, const ngc_spec *spec, const double *operating,
                                 double probability, size_t allowance, uint64_t seed, ngc_witness *at,
                                 ngc_error *error) {
    fixed_condition condition = {evaluator, {spec->measure, spec->side, 0}, operating};
    double chain_count = fmax(ngc_chains_within((double)allowance, probability), LEAST_CHAINS);
    ngc_chains chains = {evaluator->space, (size_t)chain_count, ngc_random_stream(seed, "quantile", 0),
                         simulate_samples, &condition,          .goal = -DBL_MAX};
    ngc_status status = ngc_chains_begin(&chains, error);
    bool advanced = true;
    for (size_t level = 1; (double)level <= ngc_chain_levels(probability) && advanced && status == NGC_OK;
         level++)
        status = ngc_chains_advance(&chains, &advanced, error);
    *at = status == NGC_OK ? sample_at(&chains, probability) : (ngc_witness){NULL, NAN};
    ngc_chains_free(&chains);
    return status;
}
