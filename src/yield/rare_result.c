#include "yield/rare_result.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "worst/worst.h"
#include "yield/draw.h"

#include <math.h>

/* A region with less of the probability is not listed. */
static const double least_region_share = 1e-3;
/* A failure with more clearance than this is counted with no known region. */
static const double unknown_clearance = 1.5 * NGC_EXPLAINED;
/* Importance samples that count for fewer than this give no interval, nor do fewer families of a subset
 * simulation. */
static const double least_effective = 8, least_families = 3;
/* Importance samples lie about the limit, and show the tail up to this many times the probability there. */
static const double tail_span = 30;
/* In sigmas: distances that differ by less are those of one design point. */
static const double same_distance = 0.01;

static size_t plain_failures(const ngc_rare_event *event, const ngc_mc *plain) {
    return plain->count > 0 ? plain->results[event->context.spec].failures : 0;
}

ngc_probability ngc_rare_event_failure(const ngc_rare_event *event, const ngc_mc *plain) {
    if (event->status == NGC_ESTIMATE_BEYOND_REACH)
        return (ngc_probability){NAN, 0, ngc_reach_probability()};
    ngc_probability counted = ngc_binomial_interval(plain_failures(event, plain), plain->count);
    ngc_weighted_estimate sampled = ngc_rare_event_weighted(event);
    bool subset = event->estimator == NGC_ESTIMATOR_SUBSET, batches = subset && event->subset.plain;
    if (batches && sampled.samples > plain->count)
        counted = ngc_rare_event_interval(event, &sampled);
    else if (subset && !(sampled.value > 0) && event->subset.roots > plain->count && counted.value == 0)
        counted = ngc_binomial_interval(0, event->subset.roots);
    counted.value = counted.value > 0 ? counted.value : NAN;
    if (event->estimator == NGC_ESTIMATOR_MONTE_CARLO || batches || !(sampled.value > 0))
        return counted;
    ngc_probability weighted = ngc_rare_event_interval(event, &sampled);
    /* Where regions may be missing or the weights are poor, only the plain samples bound it from above. */
    bool poor = ngc_effective_size(&sampled.sums) < (subset ? least_families : least_effective);
    if (poor || (!event->searched && !subset) || event->status == NGC_ESTIMATE_DEGENERATE ||
        event->status == NGC_ESTIMATE_UNSETTLED)
        weighted.high = fmax(weighted.high, counted.high);
    weighted.low = poor ? fmin(weighted.low, counted.low) : weighted.low;
    return weighted;
}

/* Sums masses[surface_count] by region, and lists those with `rest`, whose share is a mass too and may be 0.
 */
static void list_regions(const ngc_limit_state *model, const double *masses, ngc_failure_region rest,
                         ngc_spec_estimate *estimate) {
    size_t count = model->region_count + 1, *order = NGC_NEW(size_t, count);
    double *shares = NGC_NEW(double, count);
    for (size_t f = 0; f < model->surface_count; f++)
        shares[model->surfaces[f].region] += masses[f];
    shares[model->region_count] = rest.share;
    ngc_normalise_shares(count, shares);
    for (size_t r = 0; r < count; r++)
        shares[r] = shares[r] >= least_region_share ? shares[r] : 0;
    ngc_normalise_shares(count, shares);
    ngc_rank_descending(count, shares, order);
    for (size_t i = 0; i < count && shares[order[i]] > 0; i++) {
        ngc_failure_region *region = NGC_PUSH(estimate->regions, estimate->region_count);
        *region =
            order[i] < model->region_count ? (ngc_failure_region){model->regions[order[i]].witness} : rest;
        region->witness.point =
            ngc_copy(region->witness.point, ngc_space_dimension(model->space), sizeof(double));
        region->share = shares[order[i]];
    }
    free(shares);
    free(order);
}

/* The regions of failing samples, whose `weights` may be NULL. Those that lie in no known region make one
 * more. */
static void assign_samples(const ngc_limit_state *model, size_t count, const ngc_witness *failing,
                           const double *weights, ngc_spec_estimate *estimate) {
    size_t d = model->space->statistical_count;
    double *masses = NGC_NEW(double, model->surface_count), *draws = NGC_NEW(double, d);
    ngc_failure_region rest = {.sampled = true};
    for (size_t i = 0; i < count; i++) {
        size_t surface = 0;
        ngc_draws_of(model->space, failing[i].point, draws);
        bool known = ngc_limit_state_clearance(model, draws, &surface) < unknown_clearance;
        *(known ? &masses[surface] : &rest.share) += weights ? weights[i] : 1;
        if (!known &&
            (!rest.witness.point || ngc_norm(d, failing[i].point) < ngc_norm(d, rest.witness.point)))
            rest.witness = failing[i];
    }
    list_regions(model, masses, rest, estimate);
    free(masses);
    free(draws);
}

/* Each surface's mass goes to the variables in the measure that its tilt moves them. */
static bool share_by_surfaces(const ngc_limit_state *model, const double *masses, double *shares) {
    size_t d = model->space->statistical_count;
    double *shifts = NGC_NEW(double, d);
    for (size_t f = 0; f < model->surface_count; f++) {
        ngc_tilt tilt = ngc_tilt_of(&model->surfaces[f].fitted, model->surfaces[f].saddle.rate, 0);
        ngc_tilt_shifts(&tilt, shifts);
        if (masses[f] > 0 && ngc_normalise_shares(d, shifts))
            ngc_axpy(d, masses[f], shifts, shares);
        free(tilt.centre);
    }
    free(shifts);
    return ngc_normalise_shares(d, shares);
}

static bool describe_plain(const ngc_rare_event *event, const ngc_mc *plain, ngc_spec_estimate *estimate) {
    estimate->samples = plain->count;
    if (plain_failures(event, plain) == 0)
        return false;
    const ngc_mc_spec *result = &plain->results[event->context.spec];
    estimate->effective_samples = (double)result->failures;
    estimate->unsimulated_share = (double)result->unsimulated / (double)result->failures;
    assign_samples(&event->context.model, result->failing_count, result->failing, NULL, estimate);
    return ngc_failure_shares(event->context.model.space, &result->moments, estimate->failure_shares);
}

static bool describe_weighted(const ngc_rare_event *event, const ngc_weighted_estimate *sampled,
                              ngc_spec_estimate *estimate) {
    const ngc_limit_state *model = &event->context.model;
    estimate->samples = sampled->samples;
    estimate->effective_samples = ngc_effective_size(&sampled->sums);
    estimate->unsimulated_share = sampled->sums.sum > 0 ? sampled->sums.unsimulated / sampled->sums.sum : 0;
    if (event->estimator == NGC_ESTIMATOR_SUBSET) {
        assign_samples(model, event->subset.failing_count, event->subset.failing, event->subset.weights,
                       estimate);
        return ngc_failure_shares(model->space, &event->subset.moments, estimate->failure_shares);
    }
    double *masses = NGC_NEW(double, model->surface_count);
    ngc_importance_result(&event->sampler, masses, NULL);
    list_regions(model, masses, (ngc_failure_region){0}, estimate);
    bool known = share_by_surfaces(model, masses, estimate->failure_shares);
    free(masses);
    return known;
}

/* The worst-case search's distance, unless a region has a nearer point. */
static double distance_of(const ngc_rare_event *event) {
    const ngc_limit_state *model = &event->context.model;
    double nearest = ngc_limit_state_nearest_witness(model);
    /* The points that the model finds are the likeliest only in normal variables. */
    if (isnan(event->distance) && ngc_count_kind(model->space, NGC_NORMAL) < model->space->statistical_count)
        return NAN;
    return event->status == NGC_ESTIMATE_BEYOND_REACH ? NAN : fmin(event->distance, nearest);
}

static void describe_tails(const ngc_rare_event *event, const ngc_mc *plain, ngc_spec_estimate *estimate) {
    ngc_side side = event->context.specs[event->context.spec].side;
    size_t measures = event->context.model.space->measure_count, width = measures + plain->spec_count;
    ngc_weighted_values list = {0};
    for (size_t i = 0; i < plain->head_count; i++)
        ngc_weighted_values_add(&list, plain->head_values[i * width + measures + event->context.spec],
                                1 / (double)plain->head_count);
    estimate->body = ngc_tail_curve_of(&list, side, 1);
    list.count = 0;
    bool subset = event->estimator == NGC_ESTIMATOR_SUBSET;
    if (subset)
        ngc_weighted_values_merge(&list, &event->subset.tail, 1 / (double)event->subset.tail_roots);
    else
        ngc_importance_result(&event->sampler, NULL, &list);
    estimate->tail =
        ngc_tail_curve_of(&list, side, subset ? 1 : fmin(tail_span * estimate->failure.value, 1));
    ngc_weighted_values_free(&list);
}

static void keep_if(bool known, double **shares) {
    if (known)
        return;
    free(*shares);
    *shares = NULL;
}

ngc_spec_estimate ngc_rare_event_estimate(const ngc_rare_event *event, const ngc_mc *plain) {
    size_t d = event->context.model.space->statistical_count;
    ngc_spec_estimate estimate = {.status = event->status,
                                  .estimator = event->estimator,
                                  .failure = ngc_rare_event_failure(event, plain),
                                  .distance = distance_of(event),
                                  .fallback_cause = event->fallback_cause,
                                  .unseen_share = ngc_rare_event_missing_share(event),

                                  .searched = event->searched,
                                  .search_samples = event->region_search.samples,
                                  .unexplained =
                                      ngc_unexplained_count(&event->context, &event->region_search),
                                  .isolated = event->context.isolated,
                                  .plain_samples = plain->count,
                                  .variance_samples = plain->head_count,
                                  .variance_shares = NGC_NEW(double, d),
                                  .failure_shares = NGC_NEW(double, d)};
    estimate.from_distance = estimate.distance >= event->distance - same_distance
                                 ? event->from_distance
                                 : ngc_normal_cdf(-estimate.distance);
    ngc_weighted_estimate sampled = ngc_rare_event_weighted(event);
    bool weighted = sampled.value > 0 && event->status != NGC_ESTIMATE_BEYOND_REACH;
    if ((!weighted && event->status != NGC_ESTIMATE_BEYOND_REACH) ||
        (event->subset.plain && event->subset.runs > 0))
        estimate.estimator = NGC_ESTIMATOR_MONTE_CARLO;
    keep_if(weighted ? describe_weighted(event, &sampled, &estimate)
                     : describe_plain(event, plain, &estimate),
            &estimate.failure_shares);
    keep_if(ngc_mc_spec_shares(plain, event->context.spec, estimate.variance_shares, NULL),
            &estimate.variance_shares);
    describe_tails(event, plain, &estimate);
    return estimate;
}
