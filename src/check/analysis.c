#include "check/analysis.h"

#include "base/memory.h"
#include "base/normal.h"
#include "check/check.h"
#include "check/extremes.h"
#include "check/joint.h"
#include "worst/probability.h"

#include <math.h>

enum {
    /* With no budget, an analysis ends at this many points, or at so many times those of its search. */
    LEAST_LIMIT = 3000,
    LIMIT_IN_SEARCHES = 10,
    /* Left free under that limit, for the points that a simulator spends on checks of its own. */
    SPARE_POINTS = 20
};

/* The longer arm of an estimate's interval over its value, at which it stops. A factor of two is 1; this
 * leaves room for the shorter arm of a binomial interval, which is the longer one as a factor. */
static const double estimate_accuracy = 0.7;
/* An interval whose ends lie within this ratio gives its probability to a factor of two. */
static const double settled_ratio = 4;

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

/* ---- Step 3 ---- */

/* The doubted specs, in the form that the estimators take. */
typedef struct doubted {
    ngc_side_analysis **sides;
    ngc_spec *specs;
    size_t count;
} doubted;

static doubted list_doubted(ngc_analysis *analysis) {
    size_t most = analysis->side_count;
    doubted list = {NGC_NEW(ngc_side_analysis *, most), NGC_NEW(ngc_spec, most)};
    for (ngc_side_analysis *side = analysis->sides; side < analysis->sides + most; side++)
        if (side->evidence.basis == NGC_BASIS_DOUBTED) {
            list.sides[list.count] = side;
            list.specs[list.count++] = side->spec;
        }
    return list;
}

static void enter_estimate(ngc_spec_evidence *evidence, const ngc_spec_estimate *estimate) {
    double bound = evidence->failure.high;
    evidence->basis = NGC_BASIS_SAMPLED;
    evidence->estimator = estimate->estimator;
    evidence->failure = estimate->failure;
    evidence->settled = estimate->status == NGC_ESTIMATE_CONVERGED ||
                        estimate->status == NGC_ESTIMATE_BEYOND_REACH ||
                        (estimate->status == NGC_ESTIMATE_BUDGET &&
                         estimate->failure.high <= settled_ratio * estimate->failure.low);
    /* An estimate that was cut short may have only the weak bound of its plain samples. */
    if (!evidence->settled && !(estimate->failure.value > bound) && estimate->failure.low < bound)
        evidence->failure.high = fmin(evidence->failure.high, bound);
}

/* Sets `failure`, that of any doubted spec. */
static ngc_status estimate_doubted(ngc_evaluator *evaluator, const ngc_analysis_options *options,
                                   ngc_analysis *analysis, ngc_probability *failure, ngc_error *error) {
    doubted list = list_doubted(analysis);
    ngc_status status = NGC_OK;
    if (list.count > 0 && ngc_remaining(evaluator) > 0) {
        if (options->before_estimate)
            options->before_estimate(options->context, analysis, ngc_remaining(evaluator));
        ngc_estimate_options wishes = {NGC_ESTIMATOR_AUTO, estimate_accuracy, options->search.seed};
        ngc_estimate estimate;
        status = ngc_estimate_failure(evaluator, &wishes, list.specs, list.count, &estimate, error);
        for (size_t k = 0; k < list.count; k++)
            enter_estimate(&list.sides[k]->evidence, &estimate.specs[k]);
        *failure = estimate.failure;
        ngc_estimate_free(&estimate);
    }
    free(list.sides);
    free(list.specs);
    return status;
}

/* Steps 2 and 3. */
static ngc_status check_and_estimate(ngc_evaluator *inner, const ngc_analysis_options *options,
                                     ngc_analysis *analysis, ngc_error *error) {
    ngc_extremes extremes = ngc_extremes_watch(inner, analysis);
    ngc_evaluator *evaluator = &extremes.evaluator;
    evaluator->budget = last_point(inner, analysis);
    size_t start = inner->spent;
    ngc_status status = ngc_check_distances(evaluator, options->search.seed, analysis, error);
    analysis->check_points = inner->spent - start;

    ngc_probability sampled = {NAN, 0, 1};
    if (status == NGC_OK && analysis->checked)
        status = estimate_doubted(evaluator, options, analysis, &sampled, error);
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
