#include "yield/rare_event.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "worst/probability.h"
#include "yield/design_point.h"
#include "yield/draw.h"
#include "yield/refit.h"

#include <math.h>
#include <string.h>

enum {
    LEAST_ROUND = 128, /* samples that an estimate may rest on */
    SMALLEST_ROUND = 24,
    LARGEST_ROUND = 4096,
    LEAST_EFFECTIVE = 30,
    LEAST_RUNS = 30,
    MOST_FITTING_ROUNDS = 6,
    MOST_SEARCH_ROUNDS = 40,
    MOST_RESTARTS = 12,
    MOST_LATE_SEARCHES = 12,
    MOST_STARTS = 4,
    MOST_CHECKS = 20000,
    MOST_REFINED = 8,
    MOST_ALWAYS_REFINED = 40,
    MOST_EXTRA_NORMALS = 12,
    NORMALS_AT_ONCE = 4,
    NORMAL_SAVING = 6, /* times its cost that a normal must stand to save */
    MOST_FRUITLESS = 4,
    ESTABLISHED_SAMPLES = 1000,
    ESTABLISHED_EFFECTIVE = 80,
    TRIAL_SAMPLES = 20000, /* before importance sampling may be given up */
    MOST_SAMPLES = 2000000 /* without a budget, at an accuracy of 0.1 */
};

/* Samples times the squared relative half-width, above which subset simulation is cheaper. */
static const double worst_efficiency = 5000;
/* The probability from which plain samples are cheaper than that. */
static const double least_plain = 2e-4;

void ngc_rare_event_free(ngc_rare_event *event) {
    ngc_rare_context_free(&event->context);
    ngc_region_search_free(&event->region_search);
    ngc_importance_free(&event->sampler);
    ngc_subset_free(&event->subset);
}

static size_t dimension(const ngc_rare_event *event) {
    return event->context.model.space->statistical_count;
}

/* The first region is the one that the pilot's regression points to, at each of the worst operating points.
 */
static ngc_status start_from_pilot(ngc_rare_event *event, ngc_error *error) {
    const ngc_mc *pilot = event->pilot;
    const ngc_spec *spec = &event->context.specs[event->context.spec];
    size_t d = dimension(event);
    double *shares = NGC_NEW(double, 2 * d + 1), *linear = shares + d, *slopes = linear + 1, explained = 0;
    ngc_status status = NGC_OK;
    if (ngc_mc_spec_shares(pilot, event->context.spec, shares, linear)) {
        ngc_scale(d, spec->side == NGC_SIDE_MIN ? 1 : -1, slopes);
        for (size_t j = 0; j < d; j++)
            explained += shares[j];
        ngc_rare_announce(&event->context, "locating a region", 0);
        for (size_t i = 0; i < MOST_STARTS && status == NGC_OK; i++) {
            const double *operating = ngc_margin_watched(event->context.solver, event->context.spec, i);
            if (operating || i == 0) /* without ranges, none of it is read */
                status = ngc_design_point_from_slope(&event->context, operating ? operating : shares,
                                                     ngc_spec_margin(spec, linear[0]), slopes,
                                                     explained > 0.9995, error);
        }
    }
    free(shares);
    return status;
}

static void add_failures_as_starts(ngc_rare_event *event, const ngc_mc *samples) {
    const ngc_mc_spec *result = &samples->results[event->context.spec];
    for (size_t i = 0; i < result->failing_count; i++)
        ngc_add_start_point(&event->region_search, event->context.model.space, result->failing[i], 1);
}

/* Has the solver simulate at the operating points at which regions were found. */
static void watch_regions(ngc_rare_event *event) {
    const ngc_limit_state *model = &event->context.model;
    for (const ngc_limit_surface *surface = model->surfaces; surface < model->surfaces + model->surface_count;
         surface++)
        if (ngc_limit_state_matters(model, surface))
            ngc_margin_watch(event->context.solver, event->context.spec,
                             model->regions[surface->region].witness.point + dimension(event));
}

static ngc_status sample_round(ngc_rare_event *event, size_t count, ngc_error *error) {
    size_t spent = event->context.evaluator->spent,
           revision = ngc_margin_revision(event->context.solver, event->context.spec);
    watch_regions(event);
    size_t watched = ngc_margin_revision(event->context.solver, event->context.spec);
    if (watched != revision)
        ngc_importance_restart(&event->sampler);
    NGC_TRY(ngc_importance_round(&event->context, &event->sampler, count, error));
    event->cost = fmax((double)(event->context.evaluator->spent - spent) / (double)count, 1);
    if (ngc_margin_revision(event->context.solver, event->context.spec) != watched)
        ngc_importance_keep_last(&event->sampler);
    return NGC_OK;
}

/* Whether the rounds so far weigh more than what one refit or one more surface says against them. */
static bool is_established(const ngc_rare_event *event) {
    ngc_weighted_estimate so_far = ngc_importance_result(&event->sampler, NULL);
    return so_far.samples >= ESTABLISHED_SAMPLES && ngc_effective_size(&so_far.sums) >= ESTABLISHED_EFFECTIVE;
}

/* Refits the model; true where that has changed it so much that the rounds so far are dropped. */
static bool refit(ngc_rare_event *event) {
    if (!ngc_refit(&event->context) || event->restarts >= MOST_RESTARTS || is_established(event))
        return false;
    event->restarts++;
    ngc_importance_restart(&event->sampler);
    return true;
}

/* Whether every weighty surface has met enough samples. */
static bool is_fitted(const ngc_limit_state *model) {
    double least = ngc_limit_state_log_probability(model) + log(NGC_LEAST_WEIGHTY);
    for (size_t f = 0; f < model->surface_count; f++)
        if (!model->surfaces[f].is_fitted && model->surfaces[f].saddle.log_probability > least)
            return false;
    return true;
}

/* Small rounds whose purpose is to fit the surfaces. */
static ngc_status fit_surfaces(ngc_rare_event *event, ngc_error *error) {
    const ngc_limit_state *model = &event->context.model;
    double surfaces = 0;
    for (size_t f = 0; f < model->surface_count; f++)
        surfaces += ngc_limit_state_matters(model, &model->surfaces[f]);
    size_t count = (size_t)((50 + fmin((double)dimension(event), 200) / 2) * (0.3 + 0.7 * surfaces));
    for (size_t round = 0; round < MOST_FITTING_ROUNDS && surfaces > 0; round++) {
        ngc_rare_announce(&event->context, "fitting the boundary", count);
        NGC_TRY(sample_round(event, count < LARGEST_ROUND ? count : LARGEST_ROUND, error));
        for (size_t i = 0; i < event->sampler.surprise_count; i++)
            ngc_add_start_point(&event->region_search, model->space, event->sampler.surprises[i], 1);
        if (!refit(event) && (round > 0 || is_fitted(model)))
            break;
    }
    ngc_importance_demote(&event->sampler);
    return NGC_OK;
}

/* The distance within which the next survey must find regions. Where none is known, the nearer ones come
 * first, since a survey for remote ones may overshoot them. */
static double wanted_reach(const ngc_rare_event *event) {
    double distance = ngc_limit_state_distance(&event->context.model);
    if (distance > NGC_WORST_REACH && event->region_search.samples == 0)
        return 0.5 * NGC_WORST_REACH;
    return fmin(fmax(distance, 2), NGC_WORST_REACH);
}

static bool needs_inflated_samples(const ngc_rare_event *event) {
    return event->region_search.samples == 0 || event->region_search.paused ||
           fabs(wanted_reach(event) - event->searched_reach) > 1 ||
           ngc_limit_state_regions_that_matter(&event->context.model) > event->searched_regions;
}

/* Surveys until one finds no further region. */
static ngc_status search_further_regions(ngc_rare_event *event, ngc_error *error) {
    event->searched = false;
    for (size_t round = 0;
         round < MOST_SEARCH_ROUNDS && needs_inflated_samples(event) && !event->region_search.overrun;
         round++) {
        size_t count = (size_t)fmin(136 + 2 * (double)dimension(event), 400),
               surfaces = event->context.model.surface_count;
        if (!event->region_search.paused) {
            event->searched_reach = wanted_reach(event);
            event->searched_regions = ngc_limit_state_regions_that_matter(&event->context.model);
            NGC_TRY(ngc_sample_inflated(&event->context, &event->region_search, event->searched_reach, count,
                                        error));
        }
        NGC_TRY(ngc_search_from_starts(&event->context, &event->region_search, MOST_FRUITLESS, error));
        if (event->context.model.surface_count > surfaces && !is_fitted(&event->context.model)) {
            ngc_importance_restart(&event->sampler);
            NGC_TRY(fit_surfaces(event, error));
        }
    }
    event->region_search.overrun |= needs_inflated_samples(event);
    event->searched = true;
    return NGC_OK;
}

/* Whether the worst-case search can better a region's witness: the region must count and have slopes. With
 * many variables it is not worth its cost where samples have confirmed a plane in normal variables. */
static bool is_worth_refining(const ngc_rare_event *event, size_t region) {
    const ngc_limit_state *model = &event->context.model;
    size_t d = dimension(event);
    bool counts = false, confirmed = d > MOST_ALWAYS_REFINED && model->space->operating_count == 0 &&
                                     ngc_count_kind(model->space, NGC_NORMAL) == d;
    for (const ngc_limit_surface *surface = model->surfaces; surface < model->surfaces + model->surface_count;
         surface++) {
        if (surface->region != region)
            continue;
        if (!surface->smooth)
            return false;
        counts |=
            surface->saddle.log_probability > ngc_limit_state_log_probability(model) + log(NGC_LEAST_WEIGHTY);
        confirmed &= surface->is_fitted &&
                     fabs(surface->saddle.distance - model->regions[region].sigma) < 0.03 &&
                     surface->roughness.inner < 0.15 * ngc_limit_surface_decay(surface);
    }
    return counts && !confirmed && !isnan(model->regions[region].witness.value);
}

/* Makes each worst point its region's witness, or a start point where it lies in none. */
static void enter_finding(ngc_rare_event *event, const ngc_finding *finding) {
    ngc_limit_state *model = &event->context.model;
    double *draws = NGC_NEW(double, dimension(event));
    for (size_t i = 0; i < finding->point_count && finding->distance > 0; i++) {
        ngc_witness witness = {finding->points[i].point, finding->points[i].value};
        size_t surface = 0;
        ngc_draws_of(model->space, witness.point, draws);
        if (ngc_limit_state_clearance(model, draws, &surface) > NGC_EXPLAINED)
            ngc_add_start_point(&event->region_search, model->space, witness, 1);
        else
            ngc_limit_state_offer_witness(model, model->surfaces[surface].region, witness);
    }
    if (finding->failed_point)
        ngc_add_start_point(&event->region_search, model->space, (ngc_witness){finding->failed_point, NAN},
                            1);
    free(draws);
}

/* The worst-case search: from the regions' witnesses, or everywhere. A search that wanders is cut short. */
static ngc_status find_distance(ngc_rare_event *event, bool everywhere, ngc_error *error) {
    const ngc_limit_state *model = &event->context.model;
    ngc_goal goals[MOST_REFINED];
    ngc_finding findings[MOST_REFINED] = {0};
    size_t count = 0;
    if (everywhere)
        goals[count++] = (ngc_goal){NGC_GOAL_DISTANCE, event->context.specs[event->context.spec]};
    for (size_t r = 0; r < model->region_count && count < MOST_REFINED && !everywhere; r++)
        if (is_worth_refining(event, r))
            goals[count++] = (ngc_goal){NGC_GOAL_DISTANCE, event->context.specs[event->context.spec],
                                        model->regions[r].witness.point};
    if (count == 0)
        return NGC_OK;

    ngc_evaluator *evaluator = event->context.evaluator;
    size_t budget = evaluator->budget;
    size_t allowance = (everywhere ? 10 : 4 * count) * (ngc_space_dimension(evaluator->space) + 20);
    if (allowance < ngc_remaining(evaluator))
        evaluator->budget = evaluator->spent + allowance;
    ngc_search_options options = {NGC_SEARCH_AUTO, 3, event->context.seed};
    ngc_status status = ngc_worst_search(evaluator, &options, goals, count, findings, error);
    evaluator->budget = budget;
    for (size_t i = 0; i < count; i++) {
        if (findings[i].status == NGC_FINDING_CONVERGED && !(event->distance <= findings[i].distance)) {
            event->distance = findings[i].distance;
            event->from_distance = ngc_distance_failure(model->space, &goals[i].spec, &findings[i]);
        }
        enter_finding(event, &findings[i]);
        ngc_finding_free(&findings[i]);
    }
    return status;
}

ngc_status ngc_rare_event_find_regions(ngc_rare_event *event, ngc_error *error) {
    NGC_TRY(start_from_pilot(event, error));
    add_failures_as_starts(event, event->pilot);
    NGC_TRY(ngc_search_from_starts(&event->context, &event->region_search, 1, error));
    NGC_TRY(fit_surfaces(event, error));
    NGC_TRY(search_further_regions(event, error));

    size_t starts = event->region_search.start_count;
    NGC_TRY(find_distance(event, ngc_limit_state_distance(&event->context.model) > NGC_WORST_REACH, error));
    if (event->region_search.start_count > starts)
        NGC_TRY(ngc_search_from_starts(&event->context, &event->region_search, 1, error));
    return search_further_regions(event, error);
}

ngc_status ngc_rare_event_describe_common(ngc_rare_event *event, const ngc_mc *samples, ngc_error *error) {
    size_t failures = samples->results[event->context.spec].failures;
    if (failures > 0 && 2 * failures < samples->count) {
        NGC_TRY(start_from_pilot(event, error));
        add_failures_as_starts(event, samples);
        do
            NGC_TRY(ngc_search_from_starts(&event->context, &event->region_search, 1, error));
        while (event->region_search.paused && event->context.model.region_count < MOST_REFINED);
    }
    return find_distance(event, event->context.model.region_count == 0, error);
}

ngc_weighted_estimate ngc_rare_event_weighted(const ngc_rare_event *event) {
    return event->estimator == NGC_ESTIMATOR_SUBSET ? ngc_subset_result(&event->subset)
                                                    : ngc_importance_result(&event->sampler, NULL);
}

static double half_width(const ngc_weighted_estimate *weighted) {
    return ngc_relative_half_width(ngc_weighted_interval(weighted->value, weighted->variance));
}

static bool is_accurate(const ngc_rare_event *event, const ngc_weighted_estimate *weighted) {
    return half_width(weighted) <= event->accuracy && ngc_effective_size(&weighted->sums) >= LEAST_EFFECTIVE;
}

/* The samples that the accuracy still calls for. */
static double shortfall(const ngc_rare_event *event, const ngc_weighted_estimate *weighted) {
    double ratio = fmax(pow(log1p(half_width(weighted)) / log1p(event->accuracy), 2),
                        LEAST_EFFECTIVE / ngc_effective_size(&weighted->sums));
    return weighted->samples > 0 ? fmin((double)weighted->samples * (ratio - 1), 1e9) : 0;
}

static bool at_own_limit(const ngc_rare_event *event, size_t samples) {
    return event->context.evaluator->budget == SIZE_MAX &&
           (double)samples > MOST_SAMPLES * pow(0.1 / fmin(event->accuracy, 0.1), 2);
}

static ngc_estimate_status failing_status(const ngc_weighted_estimate *weighted) {
    return ngc_effective_size(&weighted->sums) < LEAST_EFFECTIVE ? NGC_ESTIMATE_DEGENERATE
                                                                 : NGC_ESTIMATE_UNSETTLED;
}

static void give_up_importance(ngc_rare_event *event, ngc_estimate_status status) {
    if (event->may_switch)
        event->estimator = NGC_ESTIMATOR_SUBSET;
    else
        event->status = status;
}

/* The pilot's failures, less a single one in a known region: that is luck, and no sign of a missing region.
 */
static size_t telling_failures(const ngc_rare_event *event) {
    const ngc_mc_spec *result = &event->pilot->results[event->context.spec];
    if (result->failures != 1)
        return result->failures;
    double *draws = NGC_NEW(double, dimension(event));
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
    event->subset.plain = least > least_plain;
    if (event->region_search.overrun || (failures > 0 && least > (1 + 9 / (double)failures) * probability) ||
        ngc_unexplained_mass(&event->context, &event->region_search) > NGC_LEAST_WEIGHTY * probability)
        give_up_importance(event, NGC_ESTIMATE_UNSETTLED);
    else
        event->status = status;
    return NGC_OK;
}

/* Locates the heaviest surprise of the last round that the refitted model still does not expect. */
static ngc_status follow_surprise(ngc_rare_event *event, bool *surprised, ngc_error *error) {
    ngc_limit_state *model = &event->context.model;
    const ngc_witness *surprise = ngc_importance_surprise(&event->sampler, model);
    if (!surprise || event->late_searches >= MOST_LATE_SEARCHES)
        return NGC_OK;
    size_t surfaces = model->surface_count, regions = model->region_count;
    *surprised = true;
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
    size_t d = dimension(event),
           count = (size_t)fmin(missing * event->cost / (NORMAL_SAVING * (double)(d + 5)), NORMALS_AT_ONCE);
    for (size_t i = 0; i < count && event->extra_normals < MOST_EXTRA_NORMALS; i++, event->extra_normals++) {
        size_t surface = 0;
        const double *misfit = ngc_worst_misfit(&event->context, i, &surface);
        if (!misfit)
            break;
        size_t known = model->normal_count;
        NGC_TRY(ngc_measure_normal(&event->context,
                                   model->regions[model->surfaces[surface].region].witness.point + d, misfit,
                                   error));
        if (model->normal_count == known) /* the measure may have no slopes at all */
            event->extra_normals += MOST_EXTRA_NORMALS / 3;
    }
    return NGC_OK;
}

static ngc_status importance_step(ngc_rare_event *event, size_t allowance, ngc_error *error) {
    ngc_weighted_estimate so_far = ngc_rare_event_weighted(event);
    bool fresh = event->sampler.demoted == event->sampler.round_count;
    double missing = fresh ? 0 : shortfall(event, &so_far),
           most = fmin(LEAST_ROUND + 0.5 * (double)event->sampler.samples, LARGEST_ROUND);
    double least = so_far.samples < LEAST_ROUND || fresh ? 1.2 * LEAST_ROUND : 0.5 * LEAST_ROUND;
    double count =
        fmin(fmax(fmin(1.1 * missing, most), least), 0.9 * (double)allowance / fmax(event->cost, 1));
    if (count < SMALLEST_ROUND)
        return ngc_fail(error, NGC_BUDGET, "the budget of simulations is spent");
    ngc_rare_announce(&event->context, "importance sampling", (size_t)(fmax(missing, count) * event->cost));
    NGC_TRY(sample_round(event, (size_t)count, error));

    so_far = ngc_rare_event_weighted(event);
    bool hopeless = so_far.samples > TRIAL_SAMPLES + 10 * dimension(event) &&
                    !((double)so_far.samples * pow(half_width(&so_far), 2) < worst_efficiency);
    if (hopeless || at_own_limit(event, event->sampler.samples)) {
        give_up_importance(event, failing_status(&so_far));
        return NGC_OK;
    }
    NGC_TRY(measure_extra_normals(event, shortfall(event, &so_far), error));
    bool outdated = refit(event), surprised = false;
    NGC_TRY(follow_surprise(event, &surprised, error));
    if (!outdated)
        NGC_TRY(search_further_regions(event, error));

    so_far = ngc_rare_event_weighted(event);
    if (surprised || so_far.samples < LEAST_ROUND || !is_accurate(event, &so_far))
        return NGC_OK;
    return cross_check(event, so_far.value, NGC_ESTIMATE_CONVERGED, error);
}

static ngc_status subset_step(ngc_rare_event *event, ngc_error *error) {
    ngc_weighted_estimate so_far = ngc_rare_event_weighted(event);
    ngc_rare_announce(&event->context, "subset simulation",
                      event->subset.runs > 2 ? (size_t)fmax(shortfall(event, &so_far), 0) : 0);
    NGC_TRY(ngc_subset_run(&event->context, &event->subset, error));
    so_far = ngc_rare_event_weighted(event);
    if (event->subset.runs >= LEAST_RUNS && is_accurate(event, &so_far))
        event->status = NGC_ESTIMATE_CONVERGED;
    else if (at_own_limit(event, so_far.samples))
        event->status = failing_status(&so_far);
    return NGC_OK;
}

/* Where the model has nothing within reach. Failures that it cannot place are left to subset simulation. */
static ngc_status settle_remote(ngc_rare_event *event, ngc_error *error) {
    bool unplaced = event->context.model.surface_count == 0 && event->region_search.start_count > 0 &&
                    ngc_count_kind(event->context.model.space, NGC_TWO_POINT) == dimension(event);
    if (!unplaced && !(event->distance <= NGC_WORST_REACH - 0.5))
        return cross_check(event, ngc_normal_cdf(-NGC_WORST_REACH) / (2 * NGC_LEAST_WEIGHTY),
                           NGC_ESTIMATE_BEYOND_REACH, error);
    give_up_importance(event, NGC_ESTIMATE_UNSETTLED);
    return NGC_OK;
}

ngc_status ngc_rare_event_step(ngc_rare_event *event, size_t allowance, ngc_error *error) {
    if (event->estimator != NGC_ESTIMATOR_IMPORTANCE && event->subset.runs > 0)
        return subset_step(event, error);
    if (ngc_limit_state_distance(&event->context.model) > NGC_WORST_REACH)
        NGC_TRY(settle_remote(event, error));
    if (event->status != NGC_ESTIMATE_BUDGET)
        return NGC_OK;
    return event->estimator == NGC_ESTIMATOR_SUBSET ? subset_step(event, error)
                                                    : importance_step(event, allowance, error);
}
