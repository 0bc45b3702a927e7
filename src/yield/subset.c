/* A run goes through the levels of chains.h until failures are common, and multiplies the levels' shares.
 *
 * The samples of a run are correlated, but those that descend from different samples of the first level are
 * all but independent (Chan and Lai 2013). So each such family counts as one weighted failure, and even a
 * single run has a variance. */
#include "yield/subset.h"

#include "base/memory.h"
#include "yield/chains.h"
#include "yield/draw.h"

#include <math.h>
#include <string.h>

enum {
    LEAST_CHAINS = 10, /* fewer seldom leave more than one family */
    MOST_CHAINS = 250, /* a run of some ten thousand simulations, whose bias is far below its scatter */
    MOST_LEVELS = 27,  /* reach ten sigmas */
    MOST_FAILING = 400,
    MOST_TAIL_VALUES = 20000
};

/* The effort is this times the squared logarithm of the probability, as measured on planes. */
static const double effort_factor = 5.5;

/* The last run of a budget is sized for a probability this many times lower than expected. */
static const double expectation_doubt = 2;

double ngc_subset_effort(double probability) {
    return effort_factor * pow(log(probability), 2);
}

double ngc_plain_effort(double probability) {
    return 1 / probability;
}

static ngc_status simulate_samples(void *argument, size_t count, double *points, ngc_chain_sample *samples,
                                   ngc_error *error) {
    const ngc_rare_context *context = argument;
    const ngc_space *space = context->model.space;
    size_t d = space->statistical_count, k = space->operating_count;
    double *z = NGC_NEW(double, ((count + 1) * d)), *draws = z + count * d;
    for (size_t i = 0; i < count; i++)
        memcpy(z + i * d, points + i * (d + k), d * sizeof *z);
    ngc_sample_set set = {count, z, context->judged, NGC_COVER_WATCHED};
    ngc_status status = ngc_solve_margins(context->solver, &set, error);
    for (size_t i = 0; i < count && status == NGC_OK; i++) {
        size_t at = i * context->spec_count + context->spec;
        ngc_draws_of(space, z + i * d, draws);
        samples[i] = (ngc_chain_sample){set.margins[at], set.values[at],
                                        ngc_limit_state_clearance(&context->model, draws, NULL),
                                        ngc_rare_counted_earlier(context, &set, i)};
        memcpy(points + i * (d + k) + d, set.operating + at * k, k * sizeof *z);
    }
    ngc_sample_set_free(&set);
    free(z);
    return status;
}

/* The failures that descend from one root. */
typedef struct failure_family {
    double count, unsimulated, earlier;
    size_t example;
} failure_family;

static void add_family(ngc_subset *subset, const ngc_chains *last, const failure_family *family) {
    const ngc_space *space = last->space;
    size_t width = ngc_space_dimension(space);
    double weight = last->probability * family->count, shared = family->earlier / family->count;
    ngc_weight_sums one = {1, 1, family->unsimulated / family->count, shared, shared};
    ngc_weight_sums_merge(&subset->sums, &one, weight);
    const double *point = last->points + family->example * width;
    double *draws = NGC_NEW(double, space->statistical_count);
    ngc_draws_of(space, point, draws);
    ngc_failure_moments_add(&subset->moments, space->statistical_count, draws);
    free(draws);
    if (subset->failing_count < MOST_FAILING) {
        subset->weights = ngc_grow(subset->weights, subset->failing_count, sizeof(double));
        subset->weights[subset->failing_count] = weight;
        *NGC_PUSH(subset->failing, subset->failing_count) =
            (ngc_witness){ngc_copy(point, width, sizeof *point), last->samples[family->example].value};
    }
}

static void add_run(ngc_subset *subset, const ngc_chains *last) {
    failure_family *families = NGC_NEW(failure_family, last->count);
    for (size_t i = 0; i < last->count; i++) {
        const ngc_chain_sample *sample = &last->samples[i];
        if (!(sample->margin < 0))
            continue;
        failure_family *family = &families[sample->root];
        family->count++;
        family->unsimulated += isinf(sample->margin) != 0;
        family->earlier += sample->earlier;
        family->example = i;
    }
    for (size_t root = 0; root < last->count; root++)
        if (families[root].count > 0)
            add_family(subset, last, &families[root]);
    free(families);
    subset->runs++;
    subset->roots += last->count;
    subset->samples += last->simulated;
}

/* Adds the samples of a level that lie outside the next one, or all where `next` is NULL. Over a run, that
 * counts each point of the space once. */
static void add_to_tail(ngc_weighted_values *tail, size_t count, const ngc_chain_sample *samples,
                        double probability, const ngc_chains *next) {
    for (size_t i = 0; i < count; i++)
        if (!next ||
            !(samples[i].margin < next->margin_bound || samples[i].clearance < next->clearance_bound))
            ngc_weighted_values_add(tail, samples[i].value, probability);
}

static ngc_status descend_levels(ngc_chains *chains, double allowance, ngc_weighted_values *tail,
                                 ngc_error *error) {
    ngc_status status = NGC_OK;
    bool advanced = true;
    for (size_t level = 0; level < MOST_LEVELS && advanced && status == NGC_OK; level++) {
        if ((double)(chains->simulated + chains->count - chains->chain_count) > allowance)
            break;
        ngc_chain_sample *before = ngc_copy(chains->samples, chains->count, sizeof *before);
        double probability = chains->probability;
        status = ngc_chains_advance(chains, &advanced, error);
        if (advanced)
            add_to_tail(tail, chains->count, before, probability, chains);
        free(before);
    }
    return status;
}

ngc_status ngc_subset_run(ngc_rare_context *context, ngc_subset *subset, double wanted, double allowance,
                          double expected, ngc_error *error) {
    double most = ngc_chains_within(allowance, subset->plain ? 1 : expected / expectation_doubt);
    double chain_count = fmin(fmax(ngc_chains_within(wanted, subset->plain ? 1 : expected), LEAST_CHAINS),
                              fmin(most, MOST_CHAINS));
    if (chain_count < LEAST_CHAINS)
        return ngc_fail(error, NGC_BUDGET, "the budget of simulations is spent");
    ngc_chains chains = {context->model.space,
                         (size_t)chain_count,
                         ngc_rare_next_stream(context),
                         simulate_samples,
                         context,
                         .goal = 0,
                         .trusts_clearance = subset->trusts_model};
    size_t kept = subset->tail.count;
    ngc_status status = ngc_chains_begin(&chains, error);
    if (status == NGC_OK && !subset->plain)
        status = descend_levels(&chains, allowance, &subset->tail, error);
    if (status == NGC_OK)
        add_run(subset, &chains);
    if (status == NGC_OK && kept < MOST_TAIL_VALUES) {
        add_to_tail(&subset->tail, chains.count, chains.samples, chains.probability, NULL);
        subset->tail_roots += chains.count;
    } else {
        subset->tail.count = kept;
    }
    ngc_chains_free(&chains);
    return status;
}

ngc_weighted_estimate ngc_subset_result(const ngc_subset *subset) {
    ngc_weighted_estimate result = {.samples = subset->samples};
    if (subset->runs == 0)
        return result;
    double roots = (double)subset->roots;
    ngc_weight_sums_merge(&result.sums, &subset->sums, 1 / roots);
    result.value = result.sums.sum;
    /* The last term widens the interval of few families, as Student's t would. */
    result.variance = fmax(result.sums.squares - result.value * result.value / roots, 0) +
                      pow(result.value / fmax(ngc_effective_size(&result.sums), 1), 2);
    return result;
}

void ngc_subset_free(ngc_subset *subset) {
    for (size_t i = 0; i < subset->failing_count; i++)
        free(subset->failing[i].point);
    free(subset->failing);
    free(subset->weights);
    ngc_failure_moments_free(&subset->moments);
    ngc_weighted_values_free(&subset->tail);
}
