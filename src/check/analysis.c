#include "check/analysis.h"

#include "base/memory.h"

#include "check/check.h"
#include "check/extremes.h"
#include "check/joint.h"
#include "check/sampling.h"
#include "worst/probability.h"

#include <math.h>

enum {
    /* With no budget, an analysis ends at this many points, or at so many times those of its search. */
    LEAST_LIMIT = 3000,
    LIMIT_IN_SEARCHES = 10,
    /* Left free under that limit, for the points that a simulator spends on checks of its own. */
    SPARE_POINTS = 20
};

/* ---- Step 1 ---- */

static ngc_status search(ngc_evaluator *evaluator, const ngc_analysis_options *options,
                         ngc_analysis *analysis, ngc_error *error) {
    size_t count = analysis->side_count, goal_count = count, done = 0;
    ngc_goal *goals = NGC_NEW(ngc_goal, 2 * count);
    ngc_finding *findings = NGC_NEW(ngc_finding, 2 * count);
    for (size_t s = 0; s < count; s++) {
        goals[s] = (ngc_goal){NGC_GOAL_VALUE, analysis->sides[s].spec};
        if (analysis->sides[s].has_distance)
            goals[goal_count++] = (ngc_goal){NGC_GOAL_DISTANCE, analysis->sides[s].spec};
        findings[s].distance = findings[count + s].distance = NAN;
    }
    ngc_status status = NGC_OK;
    if (options->find_values) {
        status = options->find_values(options->context, goals, count, findings, error);
        done = count;
    }
    if (status == NGC_OK)
        status = ngc_worst_search(evaluator, &options->search, goals + done, goal_count - done,
                                  findings + done, error);
    for (size_t s = 0; s < count; s++) {
        ngc_side_analysis *side = &analysis->sides[s];
        side->value = findings[s];
        side->distance = findings[count + s];
        if (side->has_distance)
            side->evidence.from_distance =
                ngc_distance_failure(analysis->space, &side->spec, &side->distance);
        side->evidence.failure.value = side->evidence.from_distance;
    }
    free(goals);
    free(findings);
    return status;
}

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

/* Step 3. Sets `sampled`, the probability that any doubted spec fails. */
static ngc_status go_on_sampling(ngc_extremes *extremes, const ngc_analysis_options *options,
                                 ngc_analysis *analysis, ngc_probability *sampled, ngc_error *error) {
    ngc_evaluator *evaluator = &extremes->evaluator;
    if (options->before_estimate && any_in_doubt(analysis) && ngc_remaining(evaluator) > 0)
        options->before_estimate(options->context, analysis, ngc_remaining(evaluator));
    NGC_TRY(ngc_sample_doubted(evaluator, options, analysis, sampled, error));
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
    if (!options->find_values)
        ngc_extremes_enter(&extremes, analysis);
    ngc_extremes_free(&extremes);
    if (analysis->checked)
        analysis->yield = ngc_checked_yield(analysis, sampled);
    return status;
}

ngc_status ngc_analyse(ngc_evaluator *evaluator, const ngc_analysis_options *options, const ngc_spec *specs,
                       size_t count, ngc_analysis *analysis, ngc_error *error) {
    bool distances = count > 0 && !isnan(specs[0].limit) && options->depth != NGC_DEPTH_VALUES;
    *analysis = (ngc_analysis){evaluator->space, options->search.sigma, NGC_NEW(ngc_side_analysis, count),
                               count, .yield = {NAN, NAN, NAN}};
    for (size_t s = 0; s < count; s++)
        analysis->sides[s] =
            (ngc_side_analysis){specs[s], .has_distance = distances, .evidence = ngc_no_evidence()};

    size_t start = evaluator->spent;
    ngc_status status = search(evaluator, options, analysis, error);
    analysis->search_points = evaluator->spent - start;
    if (!distances)
        return status;
    analysis->yield = ngc_first_order_yield(analysis);
    if (status != NGC_OK || options->depth != NGC_DEPTH_CHECKED || analysis->space->statistical_count == 0)
        return status;
    if (!search_was_cut_short(analysis))
        status = check_and_estimate(evaluator, options, analysis, error);
    analysis->short_of_budget = status == NGC_OK && !analysis->checked;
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
