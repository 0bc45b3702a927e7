#include "check/analysis.h"

#include "base/memory.h"

#include "check/check.h"
#include "check/extremes.h"
#include "check/joint.h"
#include "check/sampling.h"
#include "check/searches.h"

#include <math.h>

enum {
    /* With no budget, an analysis ends at this many points, or at so many times those of its search. */
    LEAST_LIMIT = 3000,
    LIMIT_IN_SEARCHES = 10,
    /* Left free under that limit, for the points that a simulator spends on checks of its own. */
    SPARE_POINTS = 20,
    /* With no budget, for the estimate where a spec is plainly missed and its search gave up: the answer is
       known, and the measure is of a kind that is slow to sample. */
    POINTS_IF_PLAINLY_MISSED = 900
};

/* A probability is not estimated if it is surely below one in a million, and below this share of another
 * spec's: it then moves neither a verdict nor the yield. */
static const double negligible_failure = 1e-6, negligible_share = 0.01;

static bool search_was_cut_short(const ngc_analysis *analysis) {
    for (const ngc_side_analysis *side = analysis->sides; side < analysis->sides + analysis->side_count;
         side++)
        if (side->value.status == NGC_FINDING_BUDGET || side->distance.status == NGC_FINDING_BUDGET)
            return true;
    return false;
}

/* Where evaluator->spent may stand after steps 2 and 3. Each corner is still to be confirmed then. */
static size_t last_point(const ngc_evaluator *evaluator, const ngc_analysis *analysis) {
    size_t corners = 0, limit = evaluator->budget;
    for (const ngc_side_analysis *side = analysis->sides; side < analysis->sides + analysis->side_count;
         side++)
        corners += 1 + side->value.tie_count + side->distance.point_count + 1;
    if (limit == SIZE_MAX) {
        size_t allowance = LIMIT_IN_SEARCHES * analysis->search_points;
        limit = evaluator->spent - analysis->search_points - SPARE_POINTS +
                (allowance > LEAST_LIMIT ? allowance : LEAST_LIMIT);
    }
    return limit > corners ? limit - corners : 0;
}

static bool any_in_doubt(const ngc_analysis *analysis) {
    for (size_t s = 0; s < analysis->side_count; s++)
        if (analysis->sides[s].evidence.basis == NGC_BASIS_DOUBTED)
            return true;
    return false;
}

static void set_negligible_aside(ngc_analysis *analysis) {
    double likeliest = 0;
    for (size_t s = 0; s < analysis->side_count; s++)
        likeliest = fmax(likeliest, analysis->sides[s].evidence.failure.low);
    double most = fmin(negligible_failure, negligible_share * likeliest);
    for (ngc_side_analysis *side = analysis->sides; side < analysis->sides + analysis->side_count; side++)
        if (side->evidence.basis == NGC_BASIS_DOUBTED && side->evidence.surprise_count == 0 &&
            side->evidence.failure.high < fmin(most, ngc_allowed_failure(analysis->sigma)))
            side->evidence.basis = NGC_BASIS_NEGLIGIBLE;
}

static bool all_in_doubt_are_plainly_missed(const ngc_analysis *analysis) {
    for (const ngc_side_analysis *side = analysis->sides; side < analysis->sides + analysis->side_count;
         side++) {
        bool gave_up =
            !ngc_finding_has_ended(side->value.status) || !ngc_finding_has_ended(side->distance.status);
        if (side->evidence.basis == NGC_BASIS_DOUBTED &&
            !(gave_up && ngc_side_verdict_found(analysis, side) == NGC_VERDICT_MISSED))
            return false;
    }
    return true;
}

static void enter_extremes(const ngc_extremes *extremes, const ngc_analysis_options *options,
                           ngc_analysis *analysis) {
    if (!options->find_values) /* whose corners need not be the worst of the ball */
        ngc_extremes_enter(extremes, analysis);
}

static ngc_status search_on(ngc_extremes *extremes, const ngc_analysis_options *options,
                            ngc_analysis *analysis, ngc_error *error) {
    if (ngc_remaining(&extremes->evaluator) > 0)
        NGC_TRY(ngc_search_from_surprises(extremes, options, analysis, error));
    enter_extremes(extremes, options, analysis);
    return NGC_OK;
}

/* The samples for one spec may refute the distance of another. All are then estimated again together, since
 * the yield needs their overlap. */
static ngc_status estimate(ngc_extremes *extremes, const ngc_analysis_options *options,
                           ngc_analysis *analysis, ngc_probability *sampled, ngc_error *error) {
    NGC_TRY(ngc_sample_doubted(&extremes->evaluator, options, analysis, sampled, error));
    while (ngc_extremes_doubt_planes(extremes, analysis)) {
        for (size_t s = 0; s < analysis->side_count && ngc_remaining(&extremes->evaluator) > 0; s++)
            if (analysis->sides[s].evidence.basis == NGC_BASIS_SAMPLED)
                analysis->sides[s].evidence.basis = NGC_BASIS_DOUBTED;
        NGC_TRY(ngc_sample_doubted(&extremes->evaluator, options, analysis, sampled, error));
    }
    return NGC_OK;
}

/* Step 3. Sets `sampled`, the probability that any doubted spec fails. Samples that the search did not
 * explain may lead to worse corners, so it goes on from them: from the check's before the estimate, and from
 * the estimate's after it. */
static ngc_status go_on_sampling(ngc_extremes *extremes, const ngc_analysis_options *options,
                                 ngc_analysis *analysis, ngc_probability *sampled, ngc_error *error) {
    ngc_evaluator *evaluator = &extremes->evaluator;
    ngc_extremes_doubt_planes(extremes, analysis);
    set_negligible_aside(analysis);
    if (!any_in_doubt(analysis))
        NGC_TRY(search_on(extremes, options, analysis, error));
    if (any_in_doubt(analysis) && ngc_remaining(evaluator) > 0) {
        if (extremes->inner->budget == SIZE_MAX && all_in_doubt_are_plainly_missed(analysis) &&
            ngc_remaining(evaluator) > POINTS_IF_PLAINLY_MISSED)
            evaluator->budget = evaluator->spent + POINTS_IF_PLAINLY_MISSED;
        if (options->before_estimate)
            options->before_estimate(options->context, analysis, ngc_remaining(evaluator));
        NGC_TRY(search_on(extremes, options, analysis, error));
        NGC_TRY(estimate(extremes, options, analysis, sampled, error));
        NGC_TRY(search_on(extremes, options, analysis, error));
    }
    return ngc_sample_quantiles(evaluator, options->search.seed, analysis, error);
}

/* Steps 2 and 3. */
static ngc_status check_and_estimate(ngc_evaluator *inner, const ngc_analysis_options *options,
                                     ngc_analysis *analysis, ngc_error *error) {
    ngc_extremes extremes = ngc_extremes_watch(inner, analysis);
    extremes.evaluator.budget = last_point(inner, analysis);
    size_t start = inner->spent;
    ngc_status status = ngc_check_distances(&extremes.evaluator, options->search.seed, analysis, error);
    analysis->check_points = inner->spent - start;

    ngc_probability sampled = {NAN, 0, 1};
    if (status == NGC_OK && analysis->checked)
        status = go_on_sampling(&extremes, options, analysis, &sampled, error);
    analysis->estimate_points = inner->spent - start - analysis->check_points;
    enter_extremes(&extremes, options, analysis);
    if (analysis->checked) {
        ngc_extremes_doubt_planes(&extremes, analysis);
        ngc_extremes_bound_distances(&extremes, analysis);
        if (any_in_doubt(analysis)) /* no estimate covers that spec */
            sampled.high = 1;
        analysis->yield = ngc_checked_yield(analysis, sampled);
    }
    ngc_extremes_free(&extremes);
    return status;
}

static ngc_status take_steps(ngc_evaluator *evaluator, const ngc_analysis_options *options,
                             ngc_analysis *analysis, ngc_error *error) {
    size_t start = evaluator->spent;
    ngc_status status = ngc_search_sides(evaluator, options, analysis, error);
    analysis->search_points = evaluator->spent - start;
    if (analysis->side_count == 0 || !analysis->sides[0].has_distance)
        return status;
    analysis->yield = ngc_first_order_yield(analysis);
    if (status != NGC_OK || options->depth != NGC_DEPTH_CHECKED || analysis->space->statistical_count == 0)
        return status;
    if (!search_was_cut_short(analysis))
        status = check_and_estimate(evaluator, options, analysis, error);
    analysis->short_of_budget = status == NGC_OK && !analysis->checked;
    return status;
}

ngc_status ngc_analyse(ngc_evaluator *evaluator, const ngc_analysis_options *options, const ngc_spec *specs,
                       size_t count, ngc_analysis *analysis, ngc_error *error) {
    bool has_limits = count > 0 && !isnan(specs[0].limit);
    *analysis = (ngc_analysis){evaluator->space,
                               options->search.sigma,
                               options->noisy,
                               NGC_NEW(ngc_side_analysis, count),
                               count,
                               .yield = {NAN, NAN, NAN}};
    for (size_t s = 0; s < count; s++)
        analysis->sides[s] =
            (ngc_side_analysis){specs[s], .has_distance = has_limits && options->depth != NGC_DEPTH_VALUES,
                                .evidence = ngc_no_evidence()};

    ngc_analysis_options completed = *options;
    ngc_worst_memory *own_memory = options->search.memory ? NULL : ngc_worst_memory_new(evaluator->space);
    completed.search.memory = own_memory ? own_memory : options->search.memory;
    completed.search.stop_when_missed = has_limits;
    ngc_status status = take_steps(evaluator, &completed, analysis, error);
    if (own_memory)
        ngc_worst_memory_free(own_memory);
    return status;
}

void ngc_analysis_free(ngc_analysis *analysis) {
    for (ngc_side_analysis *side = analysis->sides; side < analysis->sides + analysis->side_count; side++) {
        ngc_finding_free(&side->value);
        ngc_finding_free(&side->distance);
        ngc_spec_evidence_free(&side->evidence);
    }
    free(analysis->sides);
    *analysis = (ngc_analysis){0};
}
