#include "yield/quest.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "worst/probability.h"
#include "yield/draw.h"
#include "yield/locate.h"
#include "yield/refit.h"

#include <math.h>
#include <string.h>

enum {
    LEAST_ROUND = 128, /* samples that an estimate may rest on */
    SMALLEST_ROUND = 24,
    LARGEST_ROUND = 4096,
    LEAST_EFFECTIVE = 30,
    LEAST_RUNS = 30,
    MOST_LESSONS = 6,
    MOST_SURVEYS = 40,
    MOST_RESTARTS = 12,
    MOST_DETOURS = 12,
    MOST_STARTS = 4,
    MOST_CHECKS = 20000,
    MOST_POLISHED = 8,
    FEW_VARIABLES = 40,
    MOST_BENDS = 12,
    BENDS_AT_ONCE = 4,
    BEND_SAVING = 6, /* times its cost that a normal must stand to save */
    PATIENCE = 4,
    ESTABLISHED_SAMPLES = 1000,
    ESTABLISHED_EFFECTIVE = 80,
    TRIAL_SAMPLES = 20000, /* before importance sampling may be given up */
    MOST_SAMPLES = 2000000 /* without a budget, at an accuracy of 0.1 */
};

/* Samples times the squared relative half-width, above which subset simulation is cheaper. */
static const double worst_efficiency = 5000;
/* The probability from which plain samples are cheaper than that. */
static const double least_plain = 2e-4;

void ngc_quest_free(ngc_quest *quest) {
    ngc_hunt_free(&quest->hunt);
    ngc_exploration_free(&quest->exploration);
    ngc_importance_free(&quest->sampler);
    ngc_subset_free(&quest->subset);
}

static size_t dimension(const ngc_quest *p) {
    return p->hunt.atlas.space->statistical_count;
}

/* The first region is the one that the pilot's regression points to, at each of the worst operating points.
 */
static ngc_status start_from_pilot(ngc_quest *p, ngc_error *error) {
    const ngc_mc *pilot = p->pilot;
    const ngc_spec *spec = &p->hunt.specs[p->hunt.spec];
    size_t d = dimension(p);
    double *shares = NGC_NEW(double, 2 * d + 1), *linear = shares + d, *slopes = linear + 1, explained = 0;
    ngc_status status = NGC_OK;
    if (ngc_mc_spec_shares(pilot, p->hunt.spec, shares, linear)) {
        ngc_scale(d, spec->side == NGC_SIDE_MIN ? 1 : -1, slopes);
        for (size_t j = 0; j < d; j++)
            explained += shares[j];
        ngc_hunt_announce(&p->hunt, "locating a region", 0);
        for (size_t i = 0; i < MOST_STARTS && status == NGC_OK; i++) {
            const double *operating = ngc_judge_watched(p->hunt.judge, p->hunt.spec, i);
            if (operating || i == 0) /* without ranges, none of it is read */
                status = ngc_locate_from_slope(&p->hunt, operating ? operating : shares,
                                               ngc_spec_margin(spec, linear[0]), slopes, explained > 0.9995,
                                               error);
        }
    }
    free(shares);
    return status;
}

static void add_failures_as_leads(ngc_quest *p, const ngc_mc *samples) {
    const ngc_mc_spec *result = &samples->results[p->hunt.spec];
    for (size_t i = 0; i < result->failing_count; i++)
        ngc_add_lead(&p->exploration, p->hunt.atlas.space, result->failing[i], 1);
}

/* Has the judge simulate at the operating points at which regions were found. */
static void watch_regions(ngc_quest *p) {
    const ngc_atlas *atlas = &p->hunt.atlas;
    for (const ngc_facet *facet = atlas->facets; facet < atlas->facets + atlas->facet_count; facet++)
        if (ngc_atlas_matters(atlas, facet))
            ngc_judge_watch(p->hunt.judge, p->hunt.spec,
                            atlas->regions[facet->region].witness.point + dimension(p));
}

static ngc_status sample_round(ngc_quest *p, size_t count, ngc_error *error) {
    size_t spent = p->hunt.evaluator->spent, revision = ngc_judge_revision(p->hunt.judge, p->hunt.spec);
    watch_regions(p);
    size_t watched = ngc_judge_revision(p->hunt.judge, p->hunt.spec);
    if (watched != revision)
        ngc_importance_restart(&p->sampler);
    NGC_TRY(ngc_importance_round(&p->hunt, &p->sampler, count, error));
    p->cost = fmax((double)(p->hunt.evaluator->spent - spent) / (double)count, 1);
    if (ngc_judge_revision(p->hunt.judge, p->hunt.spec) != watched)
        ngc_importance_keep_last(&p->sampler);
    return NGC_OK;
}

/* Whether the rounds so far weigh more than what one refit or one more facet says against them. */
static bool is_established(const ngc_quest *p) {
    ngc_weighing so_far = ngc_importance_result(&p->sampler, NULL);
    return so_far.samples >= ESTABLISHED_SAMPLES &&
           ngc_evidence_size(&so_far.evidence) >= ESTABLISHED_EFFECTIVE;
}

/* Refits the atlas; true where that has changed it so much that the rounds so far are dropped. */
static bool refit(ngc_quest *p) {
    if (!ngc_refit(&p->hunt) || p->restarts >= MOST_RESTARTS || is_established(p))
        return false;
    p->restarts++;
    ngc_importance_restart(&p->sampler);
    return true;
}

/* Whether every weighty facet has met enough samples. */
static bool is_fitted(const ngc_atlas *atlas) {
    double least = ngc_atlas_log_probability(atlas) + log(NGC_LEAST_WEIGHTY);
    for (size_t f = 0; f < atlas->facet_count; f++)
        if (!atlas->facets[f].is_fitted && atlas->facets[f].saddle.log_probability > least)
            return false;
    return true;
}

/* Small rounds whose purpose is to fit the facets. */
static ngc_status learn_shape(ngc_quest *p, ngc_error *error) {
    const ngc_atlas *atlas = &p->hunt.atlas;
    double facets = 0;
    for (size_t f = 0; f < atlas->facet_count; f++)
        facets += ngc_atlas_matters(atlas, &atlas->facets[f]);
    size_t count = (size_t)((50 + fmin((double)dimension(p), 200) / 2) * (0.3 + 0.7 * facets));
    for (size_t lesson = 0; lesson < MOST_LESSONS && facets > 0; lesson++) {
        ngc_hunt_announce(&p->hunt, "fitting the boundary", count);
        NGC_TRY(sample_round(p, count < LARGEST_ROUND ? count : LARGEST_ROUND, error));
        for (size_t i = 0; i < p->sampler.surprise_count; i++)
            ngc_add_lead(&p->exploration, atlas->space, p->sampler.surprises[i], 1);
        if (!refit(p) && (lesson > 0 || is_fitted(atlas)))
            break;
    }
    ngc_importance_demote(&p->sampler);
    return NGC_OK;
}

/* The distance within which the next survey must find regions. Where none is known, the nearer ones come
 * first, since a survey for remote ones may overshoot them. */
static double survey_distance(const ngc_quest *p) {
    double distance = ngc_atlas_distance(&p->hunt.atlas);
    if (distance > NGC_WORST_REACH && p->exploration.samples == 0)
        return 0.5 * NGC_WORST_REACH;
    return fmin(fmax(distance, 2), NGC_WORST_REACH);
}

static bool needs_survey(const ngc_quest *p) {
    return p->exploration.samples == 0 || p->exploration.paused ||
           fabs(survey_distance(p) - p->surveyed_distance) > 1 ||
           ngc_atlas_regions_that_matter(&p->hunt.atlas) > p->surveyed_regions;
}

/* Surveys until one finds no further region. */
static ngc_status survey(ngc_quest *p, ngc_error *error) {
    p->searched = false;
    for (size_t round = 0; round < MOST_SURVEYS && needs_survey(p) && !p->exploration.overrun; round++) {
        size_t count = (size_t)fmin(136 + 2 * (double)dimension(p), 400), facets = p->hunt.atlas.facet_count;
        if (!p->exploration.paused) {
            p->surveyed_distance = survey_distance(p);
            p->surveyed_regions = ngc_atlas_regions_that_matter(&p->hunt.atlas);
            NGC_TRY(ngc_survey(&p->hunt, &p->exploration, p->surveyed_distance, count, error));
        }
        NGC_TRY(ngc_follow_leads(&p->hunt, &p->exploration, PATIENCE, error));
        if (p->hunt.atlas.facet_count > facets && !is_fitted(&p->hunt.atlas)) {
            ngc_importance_restart(&p->sampler);
            NGC_TRY(learn_shape(p, error));
        }
    }
    p->exploration.overrun |= needs_survey(p);
    p->searched = true;
    return NGC_OK;
}

/* Whether the worst-case search can better a region's witness: the region must count and have slopes. With
 * many variables it is not worth its cost where samples have confirmed a plane in normal variables. */
static bool is_worth_polishing(const ngc_quest *p, size_t region) {
    const ngc_atlas *atlas = &p->hunt.atlas;
    size_t d = dimension(p);
    bool counts = false, confirmed = d > FEW_VARIABLES && atlas->space->operating_count == 0 &&
                                     ngc_count_kind(atlas->space, NGC_NORMAL) == d;
    for (const ngc_facet *facet = atlas->facets; facet < atlas->facets + atlas->facet_count; facet++) {
        if (facet->region != region)
            continue;
        if (!facet->smooth)
            return false;
        counts |= facet->saddle.log_probability > ngc_atlas_log_probability(atlas) + log(NGC_LEAST_WEIGHTY);
        confirmed &= facet->is_fitted && fabs(facet->saddle.distance - atlas->regions[region].sigma) < 0.03 &&
                     facet->roughness.inner < 0.15 * ngc_facet_fold(facet);
    }
    return counts && !confirmed && !isnan(atlas->regions[region].witness.value);
}

/* Makes each worst point its region's witness, or a lead where it lies in none. */
static void enter_finding(ngc_quest *p, const ngc_finding *finding) {
    ngc_atlas *atlas = &p->hunt.atlas;
    double *draws = NGC_NEW(double, dimension(p));
    for (size_t i = 0; i < finding->point_count && finding->distance > 0; i++) {
        ngc_witness witness = {finding->points[i].point, finding->points[i].value};
        size_t facet = 0;
        ngc_draws_of(atlas->space, witness.point, draws);
        if (ngc_atlas_clearance(atlas, draws, &facet) > NGC_EXPLAINED)
            ngc_add_lead(&p->exploration, atlas->space, witness, 1);
        else
            ngc_atlas_offer(atlas, atlas->facets[facet].region, witness);
    }
    if (finding->failed_point)
        ngc_add_lead(&p->exploration, atlas->space, (ngc_witness){finding->failed_point, NAN}, 1);
    free(draws);
}

/* The worst-case search: from the regions' witnesses, or everywhere. A search that wanders is cut short. */
static ngc_status find_distance(ngc_quest *p, bool everywhere, ngc_error *error) {
    const ngc_atlas *atlas = &p->hunt.atlas;
    ngc_goal goals[MOST_POLISHED];
    ngc_finding findings[MOST_POLISHED] = {0};
    size_t count = 0;
    if (everywhere)
        goals[count++] = (ngc_goal){NGC_GOAL_DISTANCE, p->hunt.specs[p->hunt.spec]};
    for (size_t r = 0; r < atlas->region_count && count < MOST_POLISHED && !everywhere; r++)
        if (is_worth_polishing(p, r))
            goals[count++] =
                (ngc_goal){NGC_GOAL_DISTANCE, p->hunt.specs[p->hunt.spec], atlas->regions[r].witness.point};
    if (count == 0)
        return NGC_OK;

    ngc_evaluator *evaluator = p->hunt.evaluator;
    size_t budget = evaluator->budget;
    size_t allowance = (everywhere ? 10 : 4 * count) * (ngc_space_dimension(evaluator->space) + 20);
    if (allowance < ngc_remaining(evaluator))
        evaluator->budget = evaluator->spent + allowance;
    ngc_search_options options = {NGC_SEARCH_AUTO, 3, p->hunt.seed};
    ngc_status status = ngc_worst_search(evaluator, &options, goals, count, findings, error);
    evaluator->budget = budget;
    for (size_t i = 0; i < count; i++) {
        if (findings[i].status == NGC_FINDING_CONVERGED && !(p->distance <= findings[i].distance)) {
            p->distance = findings[i].distance;
            p->from_distance = ngc_distance_failure(atlas->space, &goals[i].spec, &findings[i]);
        }
        enter_finding(p, &findings[i]);
        ngc_finding_free(&findings[i]);
    }
    return status;
}

ngc_status ngc_quest_search(ngc_quest *quest, ngc_error *error) {
    NGC_TRY(start_from_pilot(quest, error));
    add_failures_as_leads(quest, quest->pilot);
    NGC_TRY(ngc_follow_leads(&quest->hunt, &quest->exploration, 1, error));
    NGC_TRY(learn_shape(quest, error));
    NGC_TRY(survey(quest, error));

    size_t leads = quest->exploration.lead_count;
    NGC_TRY(find_distance(quest, ngc_atlas_distance(&quest->hunt.atlas) > NGC_WORST_REACH, error));
    if (quest->exploration.lead_count > leads)
        NGC_TRY(ngc_follow_leads(&quest->hunt, &quest->exploration, 1, error));
    return survey(quest, error);
}

ngc_status ngc_quest_chart(ngc_quest *quest, const ngc_mc *samples, ngc_error *error) {
    size_t failures = samples->results[quest->hunt.spec].failures;
    if (failures > 0 && 2 * failures < samples->count) {
        NGC_TRY(start_from_pilot(quest, error));
        add_failures_as_leads(quest, samples);
        do
            NGC_TRY(ngc_follow_leads(&quest->hunt, &quest->exploration, 1, error));
        while (quest->exploration.paused && quest->hunt.atlas.region_count < MOST_POLISHED);
    }
    return find_distance(quest, quest->hunt.atlas.region_count == 0, error);
}

ngc_weighing ngc_quest_weighing(const ngc_quest *quest) {
    return quest->estimator == NGC_ESTIMATOR_SUBSET ? ngc_subset_result(&quest->subset)
                                                    : ngc_importance_result(&quest->sampler, NULL);
}

static double half_width(const ngc_weighing *weighing) {
    return ngc_relative_half_width(ngc_weighted_interval(weighing->value, weighing->variance));
}

static bool is_accurate(const ngc_quest *p, const ngc_weighing *weighing) {
    return half_width(weighing) <= p->accuracy && ngc_evidence_size(&weighing->evidence) >= LEAST_EFFECTIVE;
}

/* The samples that the accuracy still calls for. */
static double shortfall(const ngc_quest *p, const ngc_weighing *weighing) {
    double ratio = fmax(pow(log1p(half_width(weighing)) / log1p(p->accuracy), 2),
                        LEAST_EFFECTIVE / ngc_evidence_size(&weighing->evidence));
    return weighing->samples > 0 ? fmin((double)weighing->samples * (ratio - 1), 1e9) : 0;
}

static bool at_own_limit(const ngc_quest *p, size_t samples) {
    return p->hunt.evaluator->budget == SIZE_MAX &&
           (double)samples > MOST_SAMPLES * pow(0.1 / fmin(p->accuracy, 0.1), 2);
}

static ngc_estimate_status failing_status(const ngc_weighing *weighing) {
    return ngc_evidence_size(&weighing->evidence) < LEAST_EFFECTIVE ? NGC_ESTIMATE_DEGENERATE
                                                                    : NGC_ESTIMATE_UNSETTLED;
}

static void give_up_importance(ngc_quest *p, ngc_estimate_status status) {
    if (p->may_switch)
        p->estimator = NGC_ESTIMATOR_SUBSET;
    else
        p->status = status;
}

/* The pilot's failures, less a single one in a known region: that is luck, and no sign of a missing region.
 */
static size_t telling_failures(const ngc_quest *p) {
    const ngc_mc_spec *result = &p->pilot->results[p->hunt.spec];
    if (result->failures != 1)
        return result->failures;
    double *draws = NGC_NEW(double, dimension(p));
    ngc_draws_of(p->hunt.atlas.space, result->failing[0].point, draws);
    bool expected = ngc_atlas_clearance(&p->hunt.atlas, draws, NULL) < NGC_EXPLAINED / 4;
    free(draws);
    return expected ? 0 : 1;
}

/* Ends the quest with `status`, unless samples outside the rounds show more than `probability`. Isolated
 * failures may strike anywhere, so where there were any, plain samples look for them at three times the rate
 * seen. */
static ngc_status cross_check(ngc_quest *p, double probability, ngc_estimate_status status,
                              ngc_error *error) {
    if (p->hunt.isolated > 0) {
        size_t count = 3 * p->hunt.evaluator->spent / p->hunt.isolated;
        p->searched = false;
        NGC_TRY(ngc_mc_extend(p->pilot, count < MOST_CHECKS ? count : MOST_CHECKS, error));
    }
    size_t failures = telling_failures(p);
    double least = ngc_binomial_interval(failures, p->pilot->count).low;
    p->searched = true;
    p->subset.plain = least > least_plain;
    if (p->exploration.overrun || (failures > 0 && least > (1 + 9 / (double)failures) * probability) ||
        ngc_uncharted_mass(&p->hunt, &p->exploration) > NGC_LEAST_WEIGHTY * probability)
        give_up_importance(p, NGC_ESTIMATE_UNSETTLED);
    else
        p->status = status;
    return NGC_OK;
}

/* Locates the heaviest surprise of the last round that the refitted atlas still does not expect. */
static ngc_status follow_surprise(ngc_quest *p, bool *surprised, ngc_error *error) {
    ngc_atlas *atlas = &p->hunt.atlas;
    const ngc_witness *surprise = ngc_importance_surprise(&p->sampler, atlas);
    if (!surprise || p->detours >= MOST_DETOURS)
        return NGC_OK;
    size_t facets = atlas->facet_count, regions = atlas->region_count;
    *surprised = true;
    p->detours++;
    NGC_TRY(ngc_locate_from_failure(&p->hunt, *surprise, error));
    ngc_refit(&p->hunt);
    if (atlas->region_count > regions || (atlas->facet_count > facets && !is_established(p)))
        ngc_importance_restart(&p->sampler);
    return NGC_OK;
}

/* Where many samples are still to come, a few more normals may be the cheaper way: they show the directions
 * in which a rough facet bends. They are measured at the samples whose margins it predicts worst. */
static ngc_status study_bends(ngc_quest *p, double missing, ngc_error *error) {
    const ngc_atlas *atlas = &p->hunt.atlas;
    size_t d = dimension(p),
           count = (size_t)fmin(missing * p->cost / (BEND_SAVING * (double)(d + 5)), BENDS_AT_ONCE);
    for (size_t i = 0; i < count && p->bends < MOST_BENDS; i++, p->bends++) {
        size_t facet = 0;
        const double *misfit = ngc_worst_misfit(&p->hunt, i, &facet);
        if (!misfit)
            break;
        size_t known = atlas->normal_count;
        NGC_TRY(ngc_measure_normal(&p->hunt, atlas->regions[atlas->facets[facet].region].witness.point + d,
                                   misfit, error));
        if (atlas->normal_count == known) /* the measure may have no slopes at all */
            p->bends += MOST_BENDS / 3;
    }
    return NGC_OK;
}

static ngc_status importance_step(ngc_quest *p, size_t allowance, ngc_error *error) {
    ngc_weighing so_far = ngc_quest_weighing(p);
    bool fresh = p->sampler.demoted == p->sampler.round_count;
    double missing = fresh ? 0 : shortfall(p, &so_far),
           most = fmin(LEAST_ROUND + 0.5 * (double)p->sampler.samples, LARGEST_ROUND);
    double least = so_far.samples < LEAST_ROUND || fresh ? 1.2 * LEAST_ROUND : 0.5 * LEAST_ROUND;
    double count = fmin(fmax(fmin(1.1 * missing, most), least), 0.9 * (double)allowance / fmax(p->cost, 1));
    if (count < SMALLEST_ROUND)
        return ngc_fail(error, NGC_BUDGET, "the budget of simulations is spent");
    ngc_hunt_announce(&p->hunt, "importance sampling", (size_t)(fmax(missing, count) * p->cost));
    NGC_TRY(sample_round(p, (size_t)count, error));

    so_far = ngc_quest_weighing(p);
    bool hopeless = so_far.samples > TRIAL_SAMPLES + 10 * dimension(p) &&
                    !((double)so_far.samples * pow(half_width(&so_far), 2) < worst_efficiency);
    if (hopeless || at_own_limit(p, p->sampler.samples)) {
        give_up_importance(p, failing_status(&so_far));
        return NGC_OK;
    }
    NGC_TRY(study_bends(p, shortfall(p, &so_far), error));
    bool outdated = refit(p), surprised = false;
    NGC_TRY(follow_surprise(p, &surprised, error));
    if (!outdated)
        NGC_TRY(survey(p, error));

    so_far = ngc_quest_weighing(p);
    if (surprised || so_far.samples < LEAST_ROUND || !is_accurate(p, &so_far))
        return NGC_OK;
    return cross_check(p, so_far.value, NGC_ESTIMATE_CONVERGED, error);
}

static ngc_status subset_step(ngc_quest *p, ngc_error *error) {
    ngc_weighing so_far = ngc_quest_weighing(p);
    ngc_hunt_announce(&p->hunt, "subset simulation",
                      p->subset.runs > 2 ? (size_t)fmax(shortfall(p, &so_far), 0) : 0);
    NGC_TRY(ngc_subset_run(&p->hunt, &p->subset, error));
    so_far = ngc_quest_weighing(p);
    if (p->subset.runs >= LEAST_RUNS && is_accurate(p, &so_far))
        p->status = NGC_ESTIMATE_CONVERGED;
    else if (at_own_limit(p, so_far.samples))
        p->status = failing_status(&so_far);
    return NGC_OK;
}

/* Where the atlas has nothing within reach. Failures that it cannot place are left to subset simulation. */
static ngc_status settle_remote(ngc_quest *p, ngc_error *error) {
    bool unplaced = p->hunt.atlas.facet_count == 0 && p->exploration.lead_count > 0 &&
                    ngc_count_kind(p->hunt.atlas.space, NGC_TWO_POINT) == dimension(p);
    if (!unplaced && !(p->distance <= NGC_WORST_REACH - 0.5))
        return cross_check(p, ngc_normal_cdf(-NGC_WORST_REACH) / (2 * NGC_LEAST_WEIGHTY),
                           NGC_ESTIMATE_BEYOND_REACH, error);
    give_up_importance(p, NGC_ESTIMATE_UNSETTLED);
    return NGC_OK;
}

ngc_status ngc_quest_step(ngc_quest *quest, size_t allowance, ngc_error *error) {
    if (quest->estimator != NGC_ESTIMATOR_IMPORTANCE && quest->subset.runs > 0)
        return subset_step(quest, error);
    if (ngc_atlas_distance(&quest->hunt.atlas) > NGC_WORST_REACH)
        NGC_TRY(settle_remote(quest, error));
    if (quest->status != NGC_ESTIMATE_BUDGET)
        return NGC_OK;
    return quest->estimator == NGC_ESTIMATOR_SUBSET ? subset_step(quest, error)
                                                    : importance_step(quest, allowance, error);
}
