/* Sampling one spec's rare failures. Importance sampling about the model's surfaces comes first, and the
 * model learns from each round. Subset simulation, or plain sampling where that is cheaper, takes over where
 * importance sampling would cost more, or where other samples contradict it. */
#include "yield/rare_steps.h"

#include "base/memory.h"
#include "yield/design_point.h"
#include "yield/draw.h"
#include "yield/refit.h"

#include <math.h>

enum {
    LEAST_ROUND = 128,       /* samples that an estimate by importance sampling may rest on */
    SAMPLES_PER_SURFACE = 8, /* at least, in a first round */
    SMALLEST_ROUND = 24,     /* worth the rest of a budget */
    LEAST_EFFECTIVE = 30,    /* failures; the variance of fewer importance weights is too uncertain */
    /* Limits on learning, so that the estimate comes to an end. */
    MOST_RESTARTS = 12,
    MOST_LATE_SEARCHES = 12,
    MOST_EXTRA_NORMALS = 12,
    NORMALS_AT_ONCE = 4,
    NORMAL_SAVING = 6, /* times its cost that a normal must stand to save */
    /* Rounds with this many samples and effective failures are kept through a refit. */
    ESTABLISHED_SAMPLES = 1000,
    ESTABLISHED_EFFECTIVE = 80,
    MOST_EMPTY_RUNS = 5, /* of subset simulation; if none of them reaches a failure, more will not */
    MOST_CHECKS = 20000  /* plain samples that look for isolated failures */
};

/* Importance sampling may spend this share of the fallback's cost on learning before its progress is judged.
 */
static const double trial_share = 0.25;
/* Where no region is known, a run of subset simulation is sized for this probability. */
static const double unknown_probability = 1e-9;
/* Failures by chance that plain samples show at this rate are left to them; no margin leads to those. */
static const double least_plain = 2e-4;
/* With heavy weights, an interval allows for this many times the variance that the samples show. */
static const double heavy_variance = 1.5;
/* In sigmas: a failure this far inside the reach refutes "no failure within reach". */
static const double reach_margin = 0.5;
/* The share of an allowance that a step plans for, since its cost varies. */
static const double planned_share = 0.9;
/* Of LEAST_ROUND: the first round has some to spare, so that an estimate can rest on it, and a later one is
 * worth a refit. */
static const double first_round = 1.2, later_round = 0.5;
/* A round has this many times the samples that are missing, and at most this share of all before it. */
static const double round_surplus = 1.1, round_growth = 0.5;

void ngc_rare_event_free(ngc_rare_event *event) {
    ngc_rare_context_free(&event->context);
    ngc_region_search_free(&event->region_search);
    ngc_importance_free(&event->sampler);
    ngc_subset_free(&event->subset);
}

/* Has every sample simulated at the operating points at which regions were found. */
static void watch_regions(ngc_rare_event *event) {
    const ngc_limit_state *model = &event->context.model;
    for (size_t f = 0; f < model->surface_count; f++)
        if (ngc_limit_state_matters(model, &model->surfaces[f]))
            ngc_margin_watch(event->context.solver, event->context.spec,
                             model->regions[model->surfaces[f].region].witness.point +
                                 ngc_rare_variable_count(&event->context));
}

ngc_status ngc_rare_sample_round(ngc_rare_event *event, size_t count, ngc_error *error) {
    ngc_rare_context *context = &event->context;
    size_t spent = context->evaluator->spent, revision = ngc_margin_revision(context->solver, context->spec);
    watch_regions(event);
    size_t watched = ngc_margin_revision(context->solver, context->spec);
    if (watched != revision)
        ngc_importance_restart(&event->sampler);
    NGC_TRY(ngc_importance_round(context, &event->sampler, count, error));
    event->cost = fmax((double)(context->evaluator->spent - spent) / (double)count, 1);
    if (ngc_margin_revision(context->solver, context->spec) != watched)
        ngc_importance_keep_last(&event->sampler);
    return NGC_OK;
}

/* Whether the budget has too little left to make up for the rounds so far, if they were dropped. */
static bool is_closing(const ngc_rare_event *event) {
    double samples =
        fmax((double)ngc_importance_result(&event->sampler, NULL, NULL).samples, 2 * LEAST_ROUND);
    return (double)ngc_remaining(event->context.evaluator) < 2 * samples * event->cost;
}

/* Whether the rounds so far weigh more than what one refit or one more surface says against them. */
static bool is_established(const ngc_rare_event *event) {
    ngc_weighted_estimate so_far = ngc_importance_result(&event->sampler, NULL, NULL);
    return (so_far.samples >= ESTABLISHED_SAMPLES &&
            ngc_effective_size(&so_far.sums) >= ESTABLISHED_EFFECTIVE) ||
           is_closing(event);
}

bool ngc_rare_refit(ngc_rare_event *event) {
    if (!ngc_refit(&event->context) || event->restarts >= MOST_RESTARTS || is_established(event))
        return false;
    event->restarts++;
    ngc_importance_restart(&event->sampler);
    return true;
}

ngc_weighted_estimate ngc_rare_event_weighted(const ngc_rare_event *event) {
    return event->estimator == NGC_ESTIMATOR_SUBSET ? ngc_subset_result(&event->subset)
                                                    : ngc_importance_result(&event->sampler, NULL, NULL);
}

double ngc_rare_event_missing_share(const ngc_rare_event *event) {
    size_t regions = ngc_limit_state_regions_that_matter(&event->context.model);
    return fmax(ngc_unseen_share(&event->region_search, regions), event->share_to_come);
}

/* Between many regions lie circuits that fail by a little of each. They are seldom sampled and weigh much, so
 * most runs see too small a variance, and a short run too small a probability as well. */
static bool has_heavy_weights(const ngc_rare_event *event) {
    return event->estimator == NGC_ESTIMATOR_IMPORTANCE &&
           ngc_limit_state_regions_that_matter(&event->context.model) >= NGC_MANY_REGIONS;
}

ngc_probability ngc_rare_event_interval(const ngc_rare_event *event, const ngc_weighted_estimate *weighted) {
    if (event->estimator == NGC_ESTIMATOR_SUBSET && event->subset.plain)
        return ngc_binomial_interval((size_t)nearbyint(weighted->value * (double)weighted->samples),
                                     weighted->samples);
    double variance = (has_heavy_weights(event) ? heavy_variance : 1) * weighted->variance;
    ngc_probability interval = ngc_weighted_interval(weighted->value, variance);
    if (event->estimator == NGC_ESTIMATOR_IMPORTANCE)
        interval.high = fmin(interval.high * (1 + ngc_rare_event_missing_share(event)), 1);
    return interval;
}

/* The samples that the accuracy still calls for; 0 or less once it is reached. */
static double shortfall(const ngc_rare_event *event, const ngc_weighted_estimate *weighted) {
    double half_width = ngc_relative_half_width(ngc_rare_event_interval(event, weighted));
    double ratio = pow(log1p(half_width) / log1p(event->accuracy), 2);
    if (event->estimator == NGC_ESTIMATOR_IMPORTANCE)
        ratio = fmax(ratio, LEAST_EFFECTIVE / ngc_effective_size(&weighted->sums));
    return weighted->samples > 0 ? fmin((double)weighted->samples * (ratio - 1), 1e9) : 0;
}

static bool at_own_limit(const ngc_rare_event *event, size_t samples) {
    return event->context.evaluator->budget == SIZE_MAX &&
           (double)samples > ngc_sample_limit(event->accuracy);
}

static ngc_estimate_status unfinished_status(const ngc_weighted_estimate *weighted) {
    return ngc_effective_size(&weighted->sums) < LEAST_EFFECTIVE ? NGC_ESTIMATE_DEGENERATE
                                                                 : NGC_ESTIMATE_UNSETTLED;
}

/* The best guess of the probability, for planning. */
static double expected_probability(const ngc_rare_event *event) {
    const ngc_limit_state *model = &event->context.model;
    ngc_weighted_estimate sampled = ngc_subset_result(&event->subset);
    if (!(sampled.value > 0))
        sampled = ngc_importance_result(&event->sampler, NULL, NULL);
    double expected = 0;
    for (size_t f = 0; f < model->surface_count; f++)
        expected += exp(model->surfaces[f].saddle.log_probability);
    if (event->fallback_cause == NGC_FALLBACK_THIN_REGION && event->subset.runs == 0)
        expected = fmin(expected, event->region_search.slab_probability);
    else if (ngc_effective_size(&sampled.sums) > 2)
        expected = sampled.value;
    double seen =
        ngc_binomial_interval(event->pilot->results[event->context.spec].failures, event->pilot->count).low;
    expected = fmin(fmax(expected, seen), event->counted_bound > 0 ? event->counted_bound : 0.5);
    return expected > ngc_reach_probability() ? expected : unknown_probability;
}

double ngc_rare_fallback_cost(const ngc_rare_event *event) {
    double expected = expected_probability(event);
    return fmin(ngc_subset_effort(expected), ngc_plain_effort(expected)) *
           ngc_needed_failures(event->accuracy) * fmax(event->cost, 1);
}

void ngc_rare_fall_back(ngc_rare_event *event, ngc_fallback_cause cause) {
    event->fallback_cause = cause;
    double expected = expected_probability(event);
    event->subset.plain |= ngc_plain_effort(expected) < ngc_subset_effort(expected);
    if (event->may_switch)
        event->estimator = NGC_ESTIMATOR_SUBSET;
    else
        event->status = NGC_ESTIMATE_UNSETTLED;
}

/* The pilot's failures, less a single one in a known region: that is luck, and no sign of a missing region.
 */
static size_t telling_failures(const ngc_rare_event *event) {
    const ngc_mc_spec *result = &event->pilot->results[event->context.spec];
    if (result->failures != 1)
        return result->failures;
    double *draws = NGC_NEW(double, ngc_rare_variable_count(&event->context));
    ngc_draws_of(event->context.model.space, result->failing[0].point, draws);
    bool expected = ngc_limit_state_clearance(&event->context.model, draws, NULL) < NGC_EXPLAINED / 4;
    free(draws);
    return expected ? 0 : 1;
}

/* Ends the estimate with `status`, unless samples outside the rounds show more than `probability`. Isolated
 * failures may strike anywhere, so where there were any, plain samples look for them at three times the rate
 * seen. */
static ngc_status cross_check(ngc_rare_event *event, double probability, ngc_estimate_status status,
                              ngc_error *error) {
    if (event->context.isolated > 0) {
        size_t count = 3 * event->context.evaluator->spent / event->context.isolated;
        event->searched = false;
        NGC_TRY(ngc_mc_extend(event->pilot, count < MOST_CHECKS ? count : MOST_CHECKS, error));
    }
    size_t failures = telling_failures(event);
    double least = ngc_binomial_interval(failures, event->pilot->count).low;
    event->searched = true;
    /* The fewer the pilot's failures, the further its bound must exceed the estimate to refute it. */
    if ((failures > 0 && least > (1 + 9 / (double)failures) * probability) ||
        ngc_unexplained_mass(&event->context, &event->region_search) > NGC_LEAST_WEIGHTY * probability) {
        event->subset.plain = least > least_plain;
        ngc_rare_fall_back(event, NGC_FALLBACK_CONTRADICTED);
    } else {
        event->status = status;
    }
    return NGC_OK;
}

/* Locates the heaviest surprise of the last round that the refitted model still does not expect. */
static ngc_status follow_surprise(ngc_rare_event *event, bool *surprised, ngc_error *error) {
    ngc_limit_state *model = &event->context.model;
    const ngc_witness *surprise = ngc_importance_surprise(&event->sampler, model);
    if (!surprise || event->late_searches >= MOST_LATE_SEARCHES)
        return NGC_OK;
    size_t surfaces = model->surface_count, regions = model->region_count;
    *surprised = event->sampler.defensive = true;
    if (is_closing(event))
        return NGC_OK;
    event->late_searches++;
    NGC_TRY(ngc_design_point_from_failure(&event->context, *surprise, error));
    ngc_refit(&event->context);
    if (model->region_count > regions || (model->surface_count > surfaces && !is_established(event)))
        ngc_importance_restart(&event->sampler);
    return NGC_OK;
}

/* Where many samples are still to come, a few more normals may be the cheaper way: they show the directions
 * in which a rough surface bends. They are measured at the samples whose margins it predicts worst. */
static ngc_status measure_extra_normals(ngc_rare_event *event, double missing, ngc_error *error) {
    const ngc_limit_state *model = &event->context.model;
    size_t d = ngc_rare_variable_count(&event->context);
    size_t count =
        (size_t)fmin(fmax(missing, 0) * event->cost / (NORMAL_SAVING * (double)(d + 5)), NORMALS_AT_ONCE);
    for (size_t i = 0; i < count && event->extra_normals < MOST_EXTRA_NORMALS; i++, event->extra_normals++) {
        size_t surface = 0, known = model->normal_count;
        const double *misfit = ngc_worst_misfit(&event->context, i, &surface);
        if (!misfit)
            break;
        const double *operating = model->regions[model->surfaces[surface].region].witness.point + d;
        NGC_TRY(ngc_measure_normal(&event->context, operating, misfit, error));
        if (model->normal_count == known) /* the measure may have no slopes at all */
            event->extra_normals += MOST_EXTRA_NORMALS / 3;
    }
    return NGC_OK;
}

/* A round has a little more than the accuracy still calls for, but no more than half of all before it, so
 * that the model learns on the way. */
static double round_size(const ngc_rare_event *event, double missing, size_t allowance) {
    bool first = event->sampler.demoted == event->sampler.round_count ||
                 ngc_rare_event_weighted(event).samples < LEAST_ROUND;
    double most = fmin(LEAST_ROUND + round_growth * (double)event->sampler.samples, NGC_LARGEST_ROUND);
    double least = fmax((first ? first_round : later_round) * LEAST_ROUND,
                        first ? SAMPLES_PER_SURFACE * (double)event->context.model.surface_count : 0);
    double count = fmax(fmin(round_surplus * missing, most), least);
    return fmin(count, planned_share * (double)allowance / fmax(event->cost, 1));
}

/* Whether importance sampling has had its trial, and the fallback would still reach the accuracy sooner. */
static bool is_too_slow(const ngc_rare_event *event, const ngc_weighted_estimate *so_far) {
    double fallback = ngc_rare_fallback_cost(event), to_come = shortfall(event, so_far) * event->cost;
    double sampled = (double)event->sampler.samples * event->cost;
    return event->may_switch && fallback < (double)ngc_remaining(event->context.evaluator) &&
           event->sampler.samples > ESTABLISHED_SAMPLES &&
           ((sampled > trial_share * fallback && to_come > fallback) || sampled > 2 * fallback);
}

static size_t least_samples(const ngc_rare_event *event) {
    return has_heavy_weights(event) ? ESTABLISHED_SAMPLES : LEAST_ROUND;
}

static ngc_status importance_step(ngc_rare_event *event, size_t allowance, ngc_error *error) {
    ngc_weighted_estimate so_far = ngc_rare_event_weighted(event);
    double missing = event->sampler.demoted == event->sampler.round_count ? 0 : shortfall(event, &so_far);
    if (so_far.samples > 0 && has_heavy_weights(event))
        missing = fmax(missing, (double)least_samples(event) - (double)so_far.samples);
    double count = round_size(event, missing, allowance);
    if (count < SMALLEST_ROUND)
        return ngc_fail(error, NGC_BUDGET, "the budget of simulations is spent");
    ngc_rare_announce(&event->context, "importance sampling", (size_t)(fmax(missing, count) * event->cost));
    NGC_TRY(ngc_rare_sample_round(event, (size_t)count, error));

    so_far = ngc_rare_event_weighted(event);
    if (at_own_limit(event, event->sampler.samples))
        event->status = unfinished_status(&so_far);
    else if (is_too_slow(event, &so_far))
        ngc_rare_fall_back(event, NGC_FALLBACK_SLOW);
    if (event->status != NGC_ESTIMATE_BUDGET || event->estimator != NGC_ESTIMATOR_IMPORTANCE)
        return NGC_OK;

    if (!is_closing(event))
        NGC_TRY(measure_extra_normals(event, shortfall(event, &so_far), error));
    bool outdated = ngc_rare_refit(event), surprised = false;
    NGC_TRY(follow_surprise(event, &surprised, error));
    if (!outdated)
        NGC_TRY(ngc_rare_search_further(event, allowance, error));

    so_far = ngc_rare_event_weighted(event);
    if (event->fallback_cause != NGC_FALLBACK_NONE || surprised || so_far.samples < least_samples(event) ||
        shortfall(event, &so_far) > 0)
        return NGC_OK;
    return cross_check(event, so_far.value, NGC_ESTIMATE_CONVERGED, error);
}

/* Plain samples that were chosen as the cheaper way may show that the model overrated the probability. */
static void reconsider_plain(ngc_rare_event *event) {
    ngc_weighted_estimate so_far = ngc_rare_event_weighted(event);
    if (!event->subset.plain || event->fallback_cause == NGC_FALLBACK_CONTRADICTED || so_far.samples == 0)
        return;
    double bound = ngc_rare_event_interval(event, &so_far).high;
    if (ngc_plain_effort(bound) < 2 * ngc_subset_effort(bound))
        return;
    event->counted_bound = bound;
    ngc_subset_free(&event->subset);
    event->subset = (ngc_subset){0};
}

static ngc_status subset_step(ngc_rare_event *event, size_t allowance, ngc_error *error) {
    ngc_rare_context *context = &event->context;
    reconsider_plain(event);
    ngc_weighted_estimate so_far = ngc_rare_event_weighted(event);
    double cost = fmax(event->cost, 1), whole = ngc_rare_fallback_cost(event) / cost;
    /* Small runs are poor ones, so none has less than a third of what the accuracy takes, or than fits. */
    double missing = so_far.value > 0 ? fmax(fmin(shortfall(event, &so_far), whole), whole / 3) : whole;
    ngc_rare_announce(context, event->subset.plain ? "Monte Carlo" : "subset simulation",
                      (size_t)(missing * cost));
    size_t spent = context->evaluator->spent, samples = so_far.samples;
    watch_regions(event);
    event->subset.trusts_model = event->fallback_cause == NGC_FALLBACK_NONE;
    NGC_TRY(ngc_subset_run(context, &event->subset, missing, planned_share * (double)allowance / cost,
                           expected_probability(event), error));
    so_far = ngc_rare_event_weighted(event);
    event->cost = (double)(context->evaluator->spent - spent) / (double)(so_far.samples - samples);
    if (shortfall(event, &so_far) <= 0)
        event->status = NGC_ESTIMATE_CONVERGED;
    else if (!(so_far.value > 0) && !event->subset.plain && event->subset.runs >= MOST_EMPTY_RUNS)
        event->status = NGC_ESTIMATE_UNSETTLED;
    else if (at_own_limit(event, so_far.samples))
        event->status = unfinished_status(&so_far);
    return NGC_OK;
}

/* Where the model has nothing within reach. Failures that it cannot place are left to subset simulation, and
 * so are those that a fit has lost: about a small island nearly all samples pass, and push its surface away.
 */
static ngc_status settle_remote(ngc_rare_event *event, ngc_error *error) {
    const ngc_limit_state *model = &event->context.model;
    bool unplaced = model->surface_count == 0 && event->region_search.start_count > 0 &&
                    ngc_count_kind(model->space, NGC_TWO_POINT) == ngc_rare_variable_count(&event->context);
    double nearest = fmin(event->distance, ngc_limit_state_nearest_witness(model));
    if (!unplaced && !(nearest <= NGC_WORST_REACH - reach_margin))
        return cross_check(event, ngc_reach_probability() / (2 * NGC_LEAST_WEIGHTY),
                           NGC_ESTIMATE_BEYOND_REACH, error);
    ngc_rare_fall_back(event, NGC_FALLBACK_CONTRADICTED);
    return NGC_OK;
}

static ngc_status take_step(ngc_rare_event *event, size_t allowance, ngc_error *error) {
    if (event->fallback_cause == NGC_FALLBACK_NONE && event->subset.runs == 0 &&
        ngc_limit_state_distance(&event->context.model) > NGC_WORST_REACH)
        NGC_TRY(settle_remote(event, error));
    if (event->status != NGC_ESTIMATE_BUDGET)
        return NGC_OK;
    return event->estimator == NGC_ESTIMATOR_SUBSET ? subset_step(event, allowance, error)
                                                    : importance_step(event, allowance, error);
}

ngc_status ngc_rare_event_step(ngc_rare_event *event, size_t allowance, ngc_error *error) {
    size_t first_spent = event->context.evaluator->spent;
    ngc_status status = take_step(event, allowance, error);
    event->spent += event->context.evaluator->spent - first_spent;
    return status;
}
