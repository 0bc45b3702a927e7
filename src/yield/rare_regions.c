/* Finding the failure regions of one spec: the one that the slopes at nominal point to, those that inflated
 * samples fall into, and the islands and slabs that only a dip of the margin betrays. */
#include "yield/rare_steps.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "yield/climb.h"
#include "yield/design_point.h"

#include <math.h>

enum {
    MOST_CONDITIONS = 4, /* watched operating points from which a first region is sought */
    MOST_FITTING_ROUNDS = 6,
    MOST_FITTED = 8, /* surfaces that a fitting round has samples for; more are fitted as sampling goes on */
    MOST_SEARCH_ROUNDS = 60,
    WEIGHINGS = 12, /* of the search, at least, before it has cost as much as the fallback or the budget */
    MOST_FRUITLESS = 4, /* searches of one round that find no region */
    MOST_DESCRIBED = 8  /* regions of a common failure */
};

/* The share of the pilot's variance above which its regression is exact enough to need no second slope. */
static const double exact_share = 0.9995;
/* A round of the search has this many samples, and two more for each variable: enough that a region which
 * each of them meets with a chance of a few percent is all but sure to be met. */
static const double least_inflated = 136, most_inflated = 400;
/* In sigmas: while nothing has failed, each round looks this much further. */
static const double reach_stride = NGC_WORST_REACH / 3;
/* The search for many regions may take this share of what the fallback would cost. */
static const double fallback_share = 0.25;
/* The regions to come may take this share of what is left of a budget; and a round of fitting, which sampling
 * can do without, this share. */
static const double budget_share = 0.6, fitting_budget_share = 0.1;
/* Where the budget cannot pay for the fallback, the search leaves this share of it to importance sampling. */
static const double sampling_share = 0.5;
/* At least this many regions are expected for each one of the first round of samples, which shows too few to
 * count by: a smooth one, and one with corners, which needs several things at once and so has many like it.
 */
static const double smooth_siblings = 0.5, cornered_siblings = 3;
/* Regions that are unseen, or slabs that are left out, may hold this share of the accuracy. */
static const double negligible_share = 0.25;
/* A slab may be this many times thicker elsewhere than where it was crossed. */
static const double thickness_doubt = 10;
/* A sample with less than this share of the margin that its distance from the known regions suggests may be
 * near another one. */
static const double suspect_narrowness = 0.9;
/* Fitting one surface takes this many samples, and one more for every two variables up to the second number.
 * Surfaces overlap, so each further one needs only the third, as a share. */
static const double fitting_samples = 50, most_fitted_variables = 200, further_share = 0.7;

/* The region that the pilot's regression points to, at each of the worst operating points. */
static ngc_status start_from_pilot(ngc_rare_event *event, ngc_error *error) {
    ngc_rare_context *context = &event->context;
    const ngc_spec *spec = &context->specs[context->spec];
    size_t d = ngc_rare_variable_count(&event->context);
    double *shares = NGC_NEW(double, 2 * d + 1), *linear = shares + d, *slopes = linear + 1, explained = 0;
    ngc_status status = NGC_OK;
    if (ngc_mc_spec_shares(event->pilot, context->spec, shares, linear)) {
        ngc_scale(d, spec->side == NGC_SIDE_MIN ? 1 : -1, slopes);
        for (size_t j = 0; j < d; j++)
            explained += shares[j];
        ngc_rare_announce(context, "locating a region", 0);
        for (size_t i = 0; i < MOST_CONDITIONS && status == NGC_OK; i++) {
            const double *operating = ngc_margin_watched(context->solver, context->spec, i);
            if (operating || i == 0) /* without ranges, none of it is read */
                status = ngc_design_point_from_slope(context, operating ? operating : shares,
                                                     ngc_spec_margin(spec, linear[0]), slopes,
                                                     explained > exact_share, error);
        }
    }
    free(shares);
    return status;
}

/* The caller's design points or the pilot's slopes give the first region, and failed samples may give more.
 */
static ngc_status find_first_regions(ngc_rare_event *event, const ngc_mc *samples, ngc_error *error) {
    NGC_TRY(event->given ? ngc_rare_enter_given(event, error) : start_from_pilot(event, error));
    const ngc_mc_spec *result = &samples->results[event->context.spec];
    for (size_t i = 0; i < result->failing_count; i++)
        ngc_add_start_point(&event->region_search, event->context.model.space, result->failing[i], 1);
    /* A caller's failures often lie on one curved boundary, so they wait until its surface has been fitted.
     */
    if (event->given && event->context.model.surface_count > 0)
        return NGC_OK;
    return ngc_search_from_starts(&event->context, &event->region_search, 1, error);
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
static ngc_status fit_surfaces(ngc_rare_event *event, size_t allowance, ngc_error *error) {
    const ngc_limit_state *model = &event->context.model;
    double surfaces = 0;
    for (size_t f = 0; f < model->surface_count; f++)
        surfaces += ngc_limit_state_matters(model, &model->surfaces[f]);
    double each =
        fitting_samples + fmin((double)ngc_rare_variable_count(&event->context), most_fitted_variables) / 2;
    size_t count = (size_t)(each * (1 - further_share + further_share * fmin(surfaces, MOST_FITTED)));
    if (surfaces >= NGC_MANY_REGIONS && (double)count > fitting_budget_share * (double)allowance)
        return NGC_OK;
    for (size_t round = 0; round < MOST_FITTING_ROUNDS && surfaces > 0; round++) {
        ngc_rare_announce(&event->context, "fitting the boundary", count);
        NGC_TRY(ngc_rare_sample_round(event, count, error));
        for (size_t i = 0; i < event->sampler.surprise_count; i++)
            ngc_add_start_point(&event->region_search, model->space, event->sampler.surprises[i], 1);
        if (!ngc_rare_refit(event) && (round > 0 || surfaces > MOST_FITTED || is_fitted(model)))
            break;
    }
    ngc_importance_demote(&event->sampler);
    return NGC_OK;
}

/* A failure at the bottom of a dip starts a search for its region. In a thin slab nearly all samples about
 * its plane would pass, so one that matters is left to subset simulation, which the margin leads into it. */
static ngc_status climb_from(ngc_rare_event *event, const ngc_narrow_pass *pass, ngc_error *error) {
    ngc_limit_state *model = &event->context.model;
    ngc_climb climb;
    ngc_status status = ngc_climb_from(&event->context, pass->point, &climb, error);
    double known = fmax(exp(ngc_limit_state_log_probability(model)), ngc_reach_probability());
    if (climb.failure.point && !climb.slab.direction && !pass->behind) {
        ngc_add_start_point(&event->region_search, model->space, climb.failure, 1);
    } else if (status == NGC_OK &&
               thickness_doubt * climb.slab_probability > negligible_share * event->accuracy * known) {
        ngc_limit_state_add(model, climb.slab.offset > 0, &climb.slab);
        event->region_search.slab_probability = climb.slab_probability;
        ngc_rare_fall_back(event, NGC_FALLBACK_THIN_REGION);
    }
    ngc_climb_free(&climb);
    return status;
}

/* Climbs from the narrow passes that are suspect, or from all where nothing else fails within reach. */
static ngc_status climb_narrow_passes(ngc_rare_event *event, ngc_error *error) {
    ngc_region_search *search = &event->region_search;
    bool remote = ngc_limit_state_distance(&event->context.model) > NGC_WORST_REACH;
    while (search->climbed < search->narrow_count && event->fallback_cause == NGC_FALLBACK_NONE) {
        const ngc_narrow_pass *pass = &search->narrow[search->climbed++];
        if (remote || pass->narrowness < suspect_narrowness)
            NGC_TRY(climb_from(event, pass, error));
    }
    return NGC_OK;
}

/* The distance within which the next inflated samples must find regions. Where none is known the distance
 * grows from round to round, since samples for remote regions may overshoot near ones. */
static double wanted_reach(const ngc_rare_event *event) {
    double distance = ngc_limit_state_distance(&event->context.model);
    if (distance > NGC_WORST_REACH)
        return fmin(event->searched_reach + reach_stride, NGC_WORST_REACH);
    return fmin(fmax(distance, 2), NGC_WORST_REACH);
}

static bool is_search_open(const ngc_rare_event *event) {
    const ngc_region_search *search = &event->region_search;
    size_t regions = ngc_limit_state_regions_that_matter(&event->context.model);
    if (event->search_cut)
        return false;
    return search->samples == 0 || search->paused || fabs(wanted_reach(event) - event->searched_reach) > 1 ||
           regions > event->searched_regions ||
           ngc_unseen_share(search, regions) > negligible_share * event->accuracy;
}

static double regions_to_come(const ngc_rare_event *event) {
    const ngc_limit_state *model = &event->context.model;
    double siblings = 0;
    for (size_t f = 0; f < model->surface_count && event->region_search.rounds == 1; f++)
        siblings += model->surfaces[f].smooth ? smooth_siblings : cornered_siblings;
    return fmax(ngc_regions_to_come(&event->context, &event->region_search),
                siblings * (double)model->region_count / (double)model->surface_count);
}

/* Whether the regions still to come would cost more than the search is worth, or than the budget has. */
static bool is_search_too_costly(const ngc_rare_event *event, double spent, double allowance) {
    const ngc_region_search *search = &event->region_search;
    if (!event->may_switch || search->finds == 0 ||
        ngc_limit_state_regions_that_matter(&event->context.model) < NGC_MANY_REGIONS)
        return false;
    double to_come = regions_to_come(event) * (double)search->find_cost / (double)search->finds;
    double fallback = ngc_rare_fallback_cost(event);
    return to_come > budget_share * (allowance - spent) ||
           (fallback < allowance - spent &&
            (double)event->spent + spent + to_come > fallback_share * fallback);
}

/* Where the budget pays neither for all regions nor for the fallback, most of the regions are still the best
 * guide. The defensive samples then stand in for the rest, and the interval allows for them. */
static void cut_search_if_due(ngc_rare_event *event, double spent, double allowance) {
    size_t regions = ngc_limit_state_regions_that_matter(&event->context.model);
    if (regions < NGC_MANY_REGIONS || !is_search_open(event) ||
        ngc_rare_fallback_cost(event) < allowance - spent)
        return;
    double share = regions_to_come(event) / (double)regions;
    if (share > event->accuracy ||
        (allowance - spent > sampling_share * allowance && !is_search_too_costly(event, spent, allowance)))
        return;
    event->search_cut = event->sampler.defensive = true;
    event->share_to_come = share;
}

static ngc_status search_round(ngc_rare_event *event, ngc_error *error) {
    ngc_rare_context *context = &event->context;
    ngc_region_search *search = &event->region_search;
    if (!search->paused) {
        size_t count = (size_t)fmin(least_inflated + 2 * (double)ngc_rare_variable_count(&event->context),
                                    most_inflated);
        event->searched_reach = wanted_reach(event);
        event->searched_regions = ngc_limit_state_regions_that_matter(&context->model);
        NGC_TRY(ngc_sample_inflated(context, search, event->searched_reach, count, error));
    }
    NGC_TRY(ngc_search_from_starts(context, search, MOST_FRUITLESS, error));
    if (search->paused)
        return NGC_OK;
    size_t starts = search->start_count;
    NGC_TRY(climb_narrow_passes(event, error));
    if (search->start_count > starts)
        NGC_TRY(ngc_search_from_starts(context, search, 1, error));
    return climb_narrow_passes(event, error);
}

ngc_status ngc_rare_search_further(ngc_rare_event *event, size_t allowance, ngc_error *error) {
    const ngc_limit_state *model = &event->context.model;
    size_t first_spent = event->context.evaluator->spent;

    event->searched = false;
    for (size_t round = 0; round < MOST_SEARCH_ROUNDS && is_search_open(event); round++) {
        size_t surfaces = model->surface_count;
        double stride = fmin(ngc_rare_fallback_cost(event), (double)allowance) / WEIGHINGS;
        event->region_search.pause_at = event->context.evaluator->spent + (size_t)stride;
        NGC_TRY(search_round(event, error));
        double spent = (double)(event->context.evaluator->spent - first_spent);
        cut_search_if_due(event, spent, (double)allowance);
        if (event->fallback_cause == NGC_FALLBACK_NONE &&
            (event->region_search.overrun ||
             (is_search_open(event) && is_search_too_costly(event, spent, (double)allowance))))
            ngc_rare_fall_back(event, NGC_FALLBACK_MANY_REGIONS);
        if (model->surface_count > surfaces && !is_fitted(model))
            ngc_importance_restart(&event->sampler);
        if (event->fallback_cause != NGC_FALLBACK_NONE)
            return NGC_OK;
        if (model->surface_count > surfaces && !is_fitted(model) && surfaces <= MOST_FITTED)
            NGC_TRY(fit_surfaces(event, allowance, error));
    }
    event->searched = !is_search_open(event);
    if (!event->searched)
        ngc_rare_fall_back(event, NGC_FALLBACK_MANY_REGIONS);
    return NGC_OK;
}

static ngc_status find_regions(ngc_rare_event *event, size_t allowance, ngc_error *error) {
    ngc_region_search *search = &event->region_search;
    size_t first_spent = event->context.evaluator->spent;
    NGC_TRY(find_first_regions(event, event->pilot, error));
    NGC_TRY(climb_narrow_passes(event, error));
    if (event->fallback_cause != NGC_FALLBACK_NONE)
        return NGC_OK;
    NGC_TRY(fit_surfaces(event, allowance, error));
    ngc_note_pilot(&event->context, search, event->pilot);
    size_t spent = event->context.evaluator->spent - first_spent;
    NGC_TRY(ngc_rare_search_further(event, allowance > spent ? allowance - spent : 0, error));

    size_t starts = search->start_count;
    bool remote = ngc_limit_state_distance(&event->context.model) > NGC_WORST_REACH;
    NGC_TRY(ngc_rare_find_distance(event, remote, error));
    if (event->fallback_cause != NGC_FALLBACK_NONE)
        return NGC_OK;
    if (search->start_count > starts)
        NGC_TRY(ngc_search_from_starts(&event->context, search, 1, error));
    return ngc_rare_search_further(event, allowance, error);
}

ngc_status ngc_rare_event_find_regions(ngc_rare_event *event, size_t allowance, ngc_error *error) {
    size_t first_spent = event->context.evaluator->spent;
    ngc_status status = find_regions(event, allowance, error);
    event->spent += event->context.evaluator->spent - first_spent;
    return status;
}

ngc_status ngc_rare_event_describe_common(ngc_rare_event *event, const ngc_mc *samples, ngc_error *error) {
    const ngc_limit_state *model = &event->context.model;
    size_t failures = samples->results[event->context.spec].failures;
    if (failures > 0 && 2 * failures < samples->count) {
        NGC_TRY(find_first_regions(event, samples, error));
        while (event->region_search.paused && model->region_count < MOST_DESCRIBED)
            NGC_TRY(ngc_search_from_starts(&event->context, &event->region_search, 1, error));
    }
    return ngc_rare_find_distance(event, model->region_count == 0, error);
}
