#include "check/sampling.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "yield/quantile.h"

#include <math.h>

enum {
    /* Points for one quantile: the most place that of 3 sigma to about 0.15 sigma, the least to 0.3. */
    LEAST_FOR_QUANTILE = 300,
    MOST_FOR_QUANTILE = 1500,
    KEPT_FOR_QUANTILE = 500 /* back from an estimate that may end in a miss, if it has four times as many */
};

/* The longer arm of an estimate's interval over its value, at which it stops. A factor of two is 1; this
 * leaves room for the lower arm of a binomial interval, which is the longer one as a factor. */
static const double coarse_accuracy = 0.7;
/* The same for a second try, where the first leaves a likely miss short of being sure. */
static const double deciding_accuracy = 0.25;
/* An interval whose ends lie within this ratio gives its probability to a factor of two. */
static const double settled_ratio = 4;
/* A spec whose distance lies within so many sigmas of the ball may well turn out to fail too often. */
static const double near_the_ball = 1.5;
/* A distance within this share of the reach is one that an estimator should have come upon. */
static const double within_reach = 0.97;

/* The doubted specs and all that is known of them, in the form that the estimators take. */
typedef struct doubted {
    ngc_side_analysis **sides;
    ngc_spec *specs;
    const ngc_finding **distances;
    size_t count;
    ngc_witness *failures; /* borrowed from the sides */
    size_t *failure_specs;
    size_t failure_count;
} doubted;

static doubted list_doubted(ngc_analysis *analysis) {
    size_t most = analysis->side_count;
    doubted list = {NGC_NEW(ngc_side_analysis *, most), NGC_NEW(ngc_spec, most),
                    NGC_NEW(const ngc_finding *, most)};
    for (ngc_side_analysis *side = analysis->sides; side < analysis->sides + most; side++) {
        if (side->evidence.basis != NGC_BASIS_DOUBTED)
            continue;
        for (size_t i = 0; i < side->evidence.surprise_count; i++) {
            list.failure_specs = ngc_grow(list.failure_specs, list.failure_count, sizeof(size_t));
            list.failure_specs[list.failure_count] = list.count;
            *NGC_PUSH(list.failures, list.failure_count) = side->evidence.surprises[i];
        }
        list.sides[list.count] = side;
        /* Where two-point variables alone fail, the distance is 0 and points nowhere. */
        bool points_nowhere = side->evidence.doubt == NGC_DOUBT_NO_DISTANCE && side->distance.distance == 0;
        list.distances[list.count] = points_nowhere ? NULL : &side->distance;
        list.specs[list.count++] = side->spec;
    }
    return list;
}

static void free_doubted(doubted *list) {
    free(list->sides);
    free(list->specs);
    free(list->distances);
    free(list->failures);
    free(list->failure_specs);
}

static ngc_status estimate_to(double accuracy, ngc_evaluator *evaluator, const ngc_analysis_options *options,
                              const doubted *list, ngc_estimate *estimate, ngc_error *error) {
    ngc_estimate_options wishes = {.accuracy = accuracy,
                                   .seed = options->search.seed,
                                   .noisy = options->noisy,
                                   .distances = list->distances,
                                   .failures = list->failures,
                                   .failure_specs = list->failure_specs,
                                   .failure_count = list->failure_count};
    return ngc_estimate_failure(evaluator, &wishes, list->specs, list->count, estimate, error);
}

/* An estimator that found no failure is wrong where the search has simulated one. */
static bool overlooks_failure(const ngc_side_analysis *side, const ngc_spec_estimate *estimate) {
    return estimate->status == NGC_ESTIMATE_BEYOND_REACH &&
           (fmin(side->distance.distance, ngc_distance_at_most(side)) < within_reach * NGC_WORST_REACH ||
            side->value.failed_point);
}

static bool is_settled(const ngc_spec_estimate *estimate) {
    return estimate->status == NGC_ESTIMATE_CONVERGED || estimate->status == NGC_ESTIMATE_BEYOND_REACH ||
           (estimate->status == NGC_ESTIMATE_BUDGET &&
            estimate->failure.high <= settled_ratio * estimate->failure.low);
}

/* Whether a spec that the ball lets pass probably fails too often, but not surely. */
static bool is_on_the_edge(const ngc_analysis *analysis, const ngc_side_analysis *side,
                           ngc_probability failure) {
    double allowed = ngc_allowed_failure(analysis->sigma);
    return failure.low <= allowed && allowed < failure.value &&
           !ngc_verdict_is_miss(ngc_side_verdict_found(analysis, side));
}

/* Replaces the estimate by a finer one where that could change a verdict, unless the budget spoils it. */
static ngc_status decide(ngc_evaluator *evaluator, const ngc_analysis_options *options,
                         const ngc_analysis *analysis, const doubted *list, ngc_estimate *estimate,
                         ngc_error *error) {
    bool needed = false, better = true;
    for (size_t k = 0; k < list->count; k++)
        needed = needed || is_on_the_edge(analysis, list->sides[k], estimate->specs[k].failure);
    if (!needed || ngc_remaining(evaluator) == 0)
        return NGC_OK;
    ngc_estimate finer;
    ngc_status status = estimate_to(deciding_accuracy, evaluator, options, list, &finer, error);
    for (size_t k = 0; k < list->count; k++) {
        ngc_probability now = finer.specs[k].failure, before = estimate->specs[k].failure;
        better = better && is_settled(&finer.specs[k]) && now.high * before.low <= before.high * now.low;
    }
    ngc_estimate_free(better ? estimate : &finer);
    if (better)
        *estimate = finer;
    return status;
}

static void enter_estimate(ngc_side_analysis *side, const ngc_spec_estimate *estimate) {
    ngc_spec_evidence *evidence = &side->evidence;
    double bound = evidence->failure.high; /* the check's own */
    evidence->basis = NGC_BASIS_SAMPLED;
    evidence->estimator = estimate->estimator;
    if (overlooks_failure(side, estimate))
        return;
    evidence->failure = estimate->failure;
    evidence->settled = is_settled(estimate);
    /* An estimate that was cut short may have only the weak bound of its plain samples. The check's
     * is no better where the estimate comes near it, or has found a nearer region than the check knew. */
    if (!evidence->settled && !(settled_ratio * estimate->failure.value > bound) &&
        estimate->failure.low < bound && evidence->surprise_count == 0)
        evidence->failure.high = fmin(evidence->failure.high, bound);
}

static void keep_nearer_regions(const ngc_space *space, ngc_side_analysis *side,
                                const ngc_spec_estimate *estimate) {
    ngc_forget_surprises(&side->evidence);
    for (size_t r = 0; r < estimate->region_count; r++) {
        const ngc_witness *witness = &estimate->regions[r].witness;
        if (!isnan(witness->value) &&
            ngc_miss_refutes(&side->distance, ngc_norm(space->statistical_count, witness->point)))
            ngc_add_surprise(&side->evidence, space, witness->point, witness->value);
    }
}

static size_t kept_for_quantile(const ngc_evaluator *evaluator, const ngc_analysis *analysis,
                                const doubted *list) {
    for (size_t k = 0; k < list->count && ngc_remaining(evaluator) / 4 >= KEPT_FOR_QUANTILE; k++) {
        const ngc_side_analysis *side = list->sides[k];
        if (!ngc_verdict_is_miss(ngc_side_verdict_found(analysis, side)) &&
            side->distance.distance < analysis->sigma + near_the_ball)
            return KEPT_FOR_QUANTILE;
    }
    return 0;
}

ngc_status ngc_sample_doubted(ngc_evaluator *evaluator, const ngc_analysis_options *options,
                              ngc_analysis *analysis, ngc_probability *any, ngc_error *error) {
    doubted list = list_doubted(analysis);
    ngc_status status = NGC_OK;
    if (list.count > 0 && ngc_remaining(evaluator) > 0) {
        size_t kept = kept_for_quantile(evaluator, analysis, &list);
        evaluator->budget -= kept;
        ngc_estimate estimate;
        status = estimate_to(coarse_accuracy, evaluator, options, &list, &estimate, error);
        if (status == NGC_OK)
            status = decide(evaluator, options, analysis, &list, &estimate, error);
        evaluator->budget += kept;
        *any = estimate.failure;
        for (size_t k = 0; k < list.count; k++) {
            keep_nearer_regions(analysis->space, list.sides[k], &estimate.specs[k]);
            enter_estimate(list.sides[k], &estimate.specs[k]);
            any->high = fmax(any->high, list.sides[k]->evidence.failure.high);
        }
        ngc_estimate_free(&estimate);
    }
    free_doubted(&list);
    return status;
}

ngc_status ngc_sample_quantiles(ngc_evaluator *evaluator, uint64_t seed, ngc_analysis *analysis,
                                ngc_error *error) {
    size_t left = 0, n = analysis->space->statistical_count;
    for (size_t s = 0; s < analysis->side_count; s++)
        left += ngc_side_verdict_found(analysis, &analysis->sides[s]) == NGC_VERDICT_MISSED_TOO_OFTEN;
    for (size_t s = 0; s < analysis->side_count && left > 0 && isfinite(analysis->sigma); s++) {
        ngc_side_analysis *side = &analysis->sides[s];
        if (ngc_side_verdict_found(analysis, side) != NGC_VERDICT_MISSED_TOO_OFTEN)
            continue;
        size_t allowance = ngc_remaining(evaluator) / left--;
        if (allowance < LEAST_FOR_QUANTILE || side->value.point_count == 0)
            continue;
        ngc_status status = ngc_estimate_quantile(
            evaluator, &side->spec, side->value.points[0].point + n, ngc_normal_cdf(-analysis->sigma),
            allowance < MOST_FOR_QUANTILE ? allowance : MOST_FOR_QUANTILE, seed, &side->evidence.quantile,
            error);
        if (status != NGC_OK)
            return status == NGC_BUDGET ? NGC_OK : status;
    }
    return NGC_OK;
}
