#include "yield/outcome.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "worst/worst.h"
#include "yield/draw.h"

#include <math.h>

static const double least_region_share = 1e-3;
/* Weighted samples that count for fewer than this give no interval. */
static const double least_effective = 8;

static size_t plain_failures(const ngc_quest *p, const ngc_mc *plain) {
    return plain->count > 0 ? plain->results[p->hunt.spec].failures : 0;
}

ngc_probability ngc_quest_failure(const ngc_quest *quest, const ngc_mc *plain) {
    if (quest->status == NGC_ESTIMATE_BEYOND_REACH)
        return (ngc_probability){NAN, 0, ngc_normal_cdf(-NGC_WORST_REACH)};
    ngc_probability counted = ngc_binomial_interval(plain_failures(quest, plain), plain->count);
    ngc_weighing weighing = ngc_quest_weighing(quest);
    if (quest->estimator == NGC_ESTIMATOR_SUBSET && quest->subset.plain && weighing.samples > plain->count)
        counted = ngc_binomial_interval((size_t)nearbyint(weighing.value * (double)weighing.samples),
                                        weighing.samples);
    counted.value = counted.value > 0 ? counted.value : NAN;
    if (quest->estimator == NGC_ESTIMATOR_MONTE_CARLO || !(weighing.value > 0))
        return counted;
    ngc_probability weighted = ngc_weighted_interval(weighing.value, weighing.variance);
    /* Where regions may be missing or the weights are poor, only the plain samples bound it from above. */
    bool poor = ngc_evidence_size(&weighing.evidence) < least_effective;
    if (poor || !quest->searched || quest->status == NGC_ESTIMATE_DEGENERATE ||
        quest->status == NGC_ESTIMATE_UNSETTLED)
        weighted.high = fmax(weighted.high, counted.high);
    weighted.low = poor ? fmin(weighted.low, counted.low) : weighted.low;
    return weighted;
}

static void add_region(ngc_spec_estimate *estimate, const ngc_space *space, ngc_witness witness,
                       double share) {
    witness.point = ngc_copy(witness.point, ngc_space_dimension(space), sizeof(double));
    *NGC_PUSH(estimate->regions, estimate->region_count) = (ngc_failure_region){witness, share};
}

/* Sums masses[facet_count] by region. */
static void list_regions(const ngc_atlas *atlas, const double *masses, ngc_spec_estimate *estimate) {
    double *shares = NGC_NEW(double, atlas->region_count);
    size_t *order = NGC_NEW(size_t, atlas->region_count);
    for (size_t f = 0; f < atlas->facet_count; f++)
        shares[atlas->facets[f].region] += masses[f];
    ngc_normalise_shares(atlas->region_count, shares);
    for (size_t r = 0; r < atlas->region_count; r++)
        shares[r] = shares[r] >= least_region_share ? shares[r] : 0;
    ngc_normalise_shares(atlas->region_count, shares);
    ngc_rank_descending(atlas->region_count, shares, order);
    for (size_t i = 0; i < atlas->region_count && shares[order[i]] > 0; i++)
        add_region(estimate, atlas->space, atlas->regions[order[i]].witness, shares[order[i]]);
    free(shares);
    free(order);
}

/* The regions of failing samples, whose `weights` may be NULL. Without an atlas they make one region. */
static void assign_samples(const ngc_atlas *atlas, size_t count, const ngc_witness *failing,
                           const double *weights, ngc_spec_estimate *estimate) {
    size_t d = atlas->space->statistical_count, likeliest = 0;
    double *masses = NGC_NEW(double, atlas->facet_count + 1), *draws = NGC_NEW(double, d);
    for (size_t i = 0; i < count; i++) {
        size_t facet = 0;
        ngc_draws_of(atlas->space, failing[i].point, draws);
        ngc_atlas_clearance(atlas, draws, &facet);
        masses[facet] += weights ? weights[i] : 1;
        likeliest = ngc_norm(d, failing[i].point) < ngc_norm(d, failing[likeliest].point) ? i : likeliest;
    }
    if (atlas->facet_count > 0)
        list_regions(atlas, masses, estimate);
    else if (count > 0)
        add_region(estimate, atlas->space, failing[likeliest], 1);
    free(masses);
    free(draws);
}

/* Each facet's mass goes to the variables in the measure that its tilt moves them. */
static bool share_by_facets(const ngc_atlas *atlas, const double *masses, double *shares) {
    size_t d = atlas->space->statistical_count;
    double *shifts = NGC_NEW(double, d);
    for (size_t f = 0; f < atlas->facet_count; f++) {
        ngc_tilt tilt = ngc_tilt_of(&atlas->facets[f].fitted, atlas->facets[f].saddle.rate, 0);
        ngc_tilt_shifts(&tilt, shifts);
        if (masses[f] > 0 && ngc_normalise_shares(d, shifts))
            ngc_axpy(d, masses[f], shifts, shares);
        free(tilt.centre);
    }
    free(shifts);
    return ngc_normalise_shares(d, shares);
}

static bool describe_plain(const ngc_quest *p, const ngc_mc *plain, ngc_spec_estimate *estimate) {
    estimate->samples = plain->count;
    if (plain_failures(p, plain) == 0)
        return false;
    const ngc_mc_spec *result = &plain->results[p->hunt.spec];
    estimate->effective_samples = (double)result->failures;
    estimate->unsimulated_share = (double)result->unsimulated / (double)result->failures;
    assign_samples(&p->hunt.atlas, result->failing_count, result->failing, NULL, estimate);
    return ngc_failure_shares(p->hunt.atlas.space, &result->moments, estimate->failure_shares);
}

static bool describe_weighted(const ngc_quest *p, const ngc_weighing *weighing, ngc_spec_estimate *estimate) {
    const ngc_atlas *atlas = &p->hunt.atlas;
    estimate->samples = weighing->samples;
    estimate->effective_samples = ngc_evidence_size(&weighing->evidence);
    estimate->unsimulated_share =
        weighing->evidence.sum > 0 ? weighing->evidence.unsimulated / weighing->evidence.sum : 0;
    if (p->estimator == NGC_ESTIMATOR_SUBSET) {
        assign_samples(atlas, p->subset.failing_count, p->subset.failing, p->subset.weights, estimate);
        return ngc_failure_shares(atlas->space, &p->subset.moments, estimate->failure_shares);
    }
    double *masses = NGC_NEW(double, atlas->facet_count);
    ngc_importance_result(&p->sampler, masses);
    list_regions(atlas, masses, estimate);
    bool known = share_by_facets(atlas, masses, estimate->failure_shares);
    free(masses);
    return known;
}

/* The worst-case search's distance, unless a region has a nearer point. */
static double distance_of(const ngc_quest *p) {
    const ngc_atlas *atlas = &p->hunt.atlas;
    double nearest = NAN;
    for (size_t r = 0; r < atlas->region_count; r++)
        nearest = fmin(nearest, atlas->regions[r].sigma);
    /* The points that the atlas finds are the likeliest only in normal variables. */
    if (isnan(p->distance) && ngc_count_kind(atlas->space, NGC_NORMAL) < atlas->space->statistical_count)
        return NAN;
    return p->status == NGC_ESTIMATE_BEYOND_REACH ? NAN : fmin(p->distance, nearest);
}

static void keep_if(bool known, double **shares) {
    if (known)
        return;
    free(*shares);
    *shares = NULL;
}

ngc_spec_estimate ngc_quest_estimate(const ngc_quest *quest, const ngc_mc *plain) {
    size_t d = quest->hunt.atlas.space->statistical_count;
    ngc_spec_estimate estimate = {.status = quest->status,
                                  .estimator = quest->estimator,
                                  .failure = ngc_quest_failure(quest, plain),
                                  .distance = distance_of(quest),
                                  .searched = quest->searched,
                                  .survey_samples = quest->exploration.samples,
                                  .open_leads = ngc_open_leads(&quest->hunt, &quest->exploration),
                                  .isolated = quest->hunt.isolated,
                                  .plain_samples = plain->count,
                                  .variance_samples = plain->head_count,
                                  .variance_shares = NGC_NEW(double, d),
                                  .failure_shares = NGC_NEW(double, d)};
    estimate.from_distance = estimate.distance >= quest->distance - 0.01 ? quest->from_distance
                                                                         : ngc_normal_cdf(-estimate.distance);
    ngc_weighing weighing = ngc_quest_weighing(quest);
    bool weighted = weighing.value > 0 && quest->status != NGC_ESTIMATE_BEYOND_REACH;
    if ((!weighted && quest->status != NGC_ESTIMATE_BEYOND_REACH) ||
        (quest->subset.plain && quest->subset.runs > 0))
        estimate.estimator = NGC_ESTIMATOR_MONTE_CARLO;
    keep_if(weighted ? describe_weighted(quest, &weighing, &estimate)
                     : describe_plain(quest, plain, &estimate),
            &estimate.failure_shares);
    keep_if(ngc_mc_spec_shares(plain, quest->hunt.spec, estimate.variance_shares, NULL),
            &estimate.variance_shares);
    return estimate;
}
