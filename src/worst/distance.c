/* The worst-case distance is the radius at which the worst value equals the limit. So the search goes along
 * its ray to the limit, finds the worst point on the sphere there, and repeats until the radius stays. Then
 * it restarts on that sphere, for failure regions that the worst values did not lead to.
 */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

enum { MOST_ROUNDS = 14, MOST_REGIONS = 8, MOST_SPHERES = 4 };
/* A direction stays the best over this change of the radius; on an edge and on a ridge, over less. */
static const double SAME_SPHERE = 0.05, SAME_SPHERE_ON_EDGE = 0.01, SAME_SPHERE_ON_RIDGE = 0.003;
static const double SAME_OPTIMA = 0.2; /* and the set of optima over this one */
/* Shares of the distance: the accuracy of the last crossing, on a smooth cost and on a ridge. An optimum that
 * lies on the limit to the third needs no further point. */
static const double SMOOTH_CROSSING = 1e-3, RIDGE_CROSSING = 5e-4, AT_THE_LIMIT = 4e-3;
static const double TIE = 0.01;           /* of the distance */
static const double NOTABLE_SIGMAS = 1.5; /* a region further than this beyond the nearest adds nothing */
static const double AT_NOMINAL = 1e-4;    /* a distance that counts as none */
static const double LONGEST_EXTRAPOLATION = 3; /* along a ridge, in ways between its last two optima */

typedef struct region_search {
    const ngc_search *search;
    ngc_step_history steps;
    ngc_goal_result *result; /* sorted by distance */
} region_search;

static bool is_near(double radius, double other, double share) {
    return fabs(radius - other) <= share * radius;
}

/* A ray leaves the ridge that a kinked iterate lies on. The line through two optima follows it. */
static void follow_ridge(const ngc_search *search, ngc_iterate *iterate, const ngc_iterate *earlier) {
    double *x = ngc_search_vectors(search, 1), margin = iterate->cost - search->mode.level;
    double share = margin / (iterate->cost - earlier->cost);
    if (!(fabs(share) < LONGEST_EXTRAPOLATION))
        return;
    ngc_ball_between(search->space, iterate->x, earlier->x, share, NGC_WORST_REACH, x);
    double cost = ngc_search_cost(search, x);
    if (fabs(cost - search->mode.level) < fabs(margin))
        ngc_iterate_move(search, iterate, x, cost);
}

/* Whether an iterate that was the best on the sphere `settled` is still so at the distance of its crossing.
 */
static bool is_settled(const ngc_iterate *iterate, double settled) {
    double share = iterate->kinked    ? SAME_SPHERE_ON_RIDGE
                   : iterate->on_edge ? SAME_SPHERE_ON_EDGE
                                      : SAME_SPHERE;
    return iterate->distance < AT_NOMINAL ||
           (settled < NGC_WORST_REACH && is_near(iterate->distance, settled, share));
}

/* Finds the crossing on the iterate's ray: roughly, unless it is the last. */
static bool cross(const ngc_search *search, ngc_iterate *iterate, double settled) {
    if (iterate->kinked)
        return ngc_follow_ray(search, iterate, RIDGE_CROSSING);
    if (!ngc_follow_ray(search, iterate, NGC_ROUGH_CROSSING))
        return false;
    bool is_there = is_near(search->memory->value.optima.radius, settled, AT_THE_LIMIT) &&
                    is_near(iterate->distance, settled, AT_THE_LIMIT);
    return iterate->on_edge || is_there || !is_settled(iterate, settled) ||
           ngc_follow_ray(search, iterate, SMOOTH_CROSSING);
}

/* For the worst point of the outermost sphere, which does not cross the limit. */
static ngc_finding_status status_at_reach(const ngc_search *search, const ngc_iterate *iterate) {
    ngc_finding_status status = ngc_status_of(search, iterate, NGC_WORST_REACH);
    if (ngc_iterate_is_blocked(iterate) && iterate->cost - iterate->predicted_gain < search->mode.level)
        return NGC_FINDING_BLOCKED;
    return status == NGC_FINDING_CONVERGED ? NGC_FINDING_BEYOND_REACH : status;
}

/* Takes an iterate that is the best on the sphere `settled`, or NaN, to the nearest point of its failure
 * region. */
static ngc_finding_status reach_limit(region_search *self, ngc_iterate *iterate, double settled) {
    const ngc_search *search = self->search;
    size_t began = search->work->asked_count;
    ngc_finding_status on_step = NGC_FINDING_STALLED;
    if (ngc_stairs_apply(search) && isfinite(iterate->cost) &&
        ngc_reach_step(search, &self->steps, iterate, &on_step)) {
        self->steps.cut_short = on_step == NGC_FINDING_STALLED;
        return on_step;
    }
    ngc_iterate earlier = {.x = ngc_search_vectors(search, 1), .cost = NAN};
    bool in_trough = false;
    for (size_t round = 0; round < MOST_ROUNDS && isfinite(iterate->cost) && !ngc_search_stopped(search);
         round++) {
        if (settled == NGC_WORST_REACH && !(iterate->cost < search->mode.level))
            return status_at_reach(search, iterate);
        ngc_iterate latest = {.x = ngc_search_copy(search, iterate->x),
                              .cost = isnan(settled) ? NAN : iterate->cost};
        if (iterate->kinked && !iterate->on_edge)
            follow_ridge(search, iterate, &earlier);
        earlier = latest;
        bool on_its_ray = iterate->cost == latest.cost, crossed = cross(search, iterate, settled);
        if (!crossed && in_trough && latest.cost < search->mode.level) { /* the ridge has led out of it */
            ngc_iterate_move(search, iterate, latest.x, latest.cost);
            crossed = cross(search, iterate, settled);
        }
        if (crossed && iterate->kinked && (on_its_ray || in_trough) &&
            ngc_is_in_trough(search, &latest, iterate->distance)) {
            in_trough = true;
            ngc_slide_along_flank(search, iterate);
        }
        if (crossed && is_settled(iterate, settled))
            return iterate->ending == NGC_ENDED_STALLED ? NGC_FINDING_STALLED : NGC_FINDING_CONVERGED;
        self->steps.cut_short =
            (search->memory->step_height > 0 || iterate->on_edge) && ngc_edge_is_exhausted(search, began);
        if (self->steps.cut_short)
            break;
        iterate->was_optimum = !isnan(settled);
        settled = crossed ? fmin(ngc_ball_radius(search->space, iterate->x), nextafter(NGC_WORST_REACH, 0))
                          : NGC_WORST_REACH;
        if (round == 0 && self->result->status != NGC_FINDING_CONVERGED && !search->work->restarts_hold)
            ngc_preview_probes(search, settled);
        ngc_refine(search, iterate, settled, NULL);
    }
    return NGC_FINDING_STALLED;
}

static bool is_same_region(const ngc_search *search, const ngc_iterate *a, const ngc_iterate *b) {
    return ngc_ball_gap(search->space, a->x, b->x) <= NGC_SAME_OPTIMUM * ngc_norm(search->n, a->x);
}

/* Adds the failure region of an iterate to the result. Until there is one, the result is the worst attempt.
 */
static void add_region(const ngc_search *search, ngc_iterate *iterate, ngc_finding_status status,
                       ngc_goal_result *result) {
    ngc_optima *regions = &result->optima;
    bool known = result->status == NGC_FINDING_CONVERGED;
    status = ngc_search_stopped(search) ? NGC_FINDING_STALLED : status;
    if (status != NGC_FINDING_CONVERGED) {
        if (!known && (regions->count == 0 || iterate->cost < regions->iterates[0]->cost))
            *result =
                (ngc_goal_result){status, {.iterates = {iterate}, .count = 1}, .negative = result->negative};
        return;
    }
    regions->count = known ? regions->count : 0;
    result->status = status;
    /* Of the points of one region, the nearest stays. */
    size_t kept = 0;
    for (size_t k = 0; k < regions->count; k++)
        if (is_same_region(search, iterate, regions->iterates[k]) &&
            regions->iterates[k]->distance <= iterate->distance)
            return;
    for (size_t k = 0; k < regions->count; k++)
        if (!is_same_region(search, iterate, regions->iterates[k]))
            regions->iterates[kept++] = regions->iterates[k];
    size_t at = regions->count = kept;
    if (at == MOST_REGIONS && regions->iterates[--at]->distance <= iterate->distance)
        return;
    regions->count += at == regions->count;
    for (; at > 0 && iterate->distance < regions->iterates[at - 1]->distance; at--)
        regions->iterates[at] = regions->iterates[at - 1];
    regions->iterates[at] = iterate;
}

/* Takes a copy of an iterate to its failure region. On a sawtooth the way leads along the envelope. */
static void follow(region_search *self, const ngc_iterate *start, double settled) {
    const ngc_search *search = self->search;
    bool is_sawtooth = search->memory->ripple_period > 0 && search->mode.objective == NGC_OBJECTIVE_MEASURE;
    region_search envelope = {is_sawtooth ? ngc_on_envelope(search) : search, .result = self->result};
    ngc_iterate *iterate = ngc_iterate_copy(search, start);
    iterate->on_edge = false;
    if (!ngc_ball_holds(NGC_WORST_REACH, ngc_ball_radius(search->space, iterate->x)))
        ngc_ball_clip(search->space, iterate->x, NGC_WORST_REACH);
    iterate->cost = ngc_search_cost(envelope.search, iterate->x);
    ngc_finding_status status = reach_limit(is_sawtooth ? &envelope : self, iterate, settled);
    if (is_sawtooth)
        ngc_move_to_crests(envelope.search, &(ngc_optima){.iterates = {iterate}, .count = 1});
    add_region(search, iterate, status, self->result);
}

static bool is_worth_following(const ngc_optima *optima, size_t k, const ngc_iterate *done) {
    return optima->iterates[k] != done && (k == 0 || optima->iterates[k]->ending != NGC_ENDED_DOMINATED);
}

/* Follows the optima of one sphere, other than `done`. Their rays start in one batch. */
static void follow_optima(region_search *self, const ngc_optima *optima, const ngc_iterate *done) {
    for (size_t k = 0; k < optima->count && self->search->memory->ripple_period == 0; k++)
        if (is_worth_following(optima, k, done))
            ngc_preview_ray(self->search, optima->iterates[k], self->search->mode.level);
    for (size_t k = 0; k < optima->count && !self->steps.cut_short; k++)
        if (is_worth_following(optima, k, done))
            follow(self, optima->iterates[k], optima->radius);
}

static double sphere_of(const ngc_goal_result *result) {
    return result->status == NGC_FINDING_CONVERGED ? result->optima.iterates[0]->distance : NGC_WORST_REACH;
}

/* Restarts on one sphere also serve those near it. The earlier search has restarted both on the ball and at
 * its distance: if it found a single optimum on each, and that still holds, they serve all spheres inside. */
static bool is_explored(const ngc_search *search, double radius, double explored) {
    const ngc_side_memory *earlier = search->context->earlier;
    if (search->work->restarts_hold && earlier->value.optima.count == 1 &&
        earlier->distance.optima.count == 1 && radius < fmax(earlier->value.optima.radius, explored))
        return true;
    return is_near(radius, explored, SAME_OPTIMA);
}

/* Follows any simulated point that is past the limit and nearer than the result. Restarts on the result's
 * sphere, unless that has been done at about this radius. */
static void restart_on_sphere(region_search *self, double explored) {
    const ngc_search *search = self->search;
    for (size_t round = 0; round < MOST_SPHERES && !self->steps.cut_short && !ngc_search_stopped(search);
         round++) {
        double radius = sphere_of(self->result);
        const ngc_archive_entry *nearer =
            ngc_search_nearest_miss(search, search->mode.level, (1 - TIE / 2) * radius);
        if (nearer) {
            follow(self, ngc_iterate_at(search, nearer->x, self->result->optima.iterates[0]->gradient), NAN);
        } else if (radius > AT_NOMINAL && !is_explored(search, radius, explored)) {
            ngc_iterate *best = ngc_iterate_copy(search, self->result->optima.iterates[0]);
            ngc_optima optima = {.radius = explored = radius, .iterates = {best}, .count = 1};
            ngc_search_dips(search, &optima);
            ngc_restart(search, &optima);
            follow_optima(self, &optima, best);
        } else {
            return;
        }
    }
}

/* Whether the earlier search has ended, on a circuit so like this one that its restarts need no repeating. */
static bool earlier_regions_hold(const ngc_search *search) {
    const ngc_goal_result *earlier = &search->context->earlier->distance;
    return search->work->restarts_hold && !earlier->negative &&
           (earlier->status == NGC_FINDING_CONVERGED || earlier->status == NGC_FINDING_BEYOND_REACH);
}

/* The sphere on which a remembered region's point is still the best; NaN where it must be refined first. */
static double settled_sphere(const ngc_search *search, const ngc_iterate *recalled) {
    if (!earlier_regions_hold(search) || !search->work->corners_hold)
        return NAN;
    bool crossed = search->context->earlier->distance.status == NGC_FINDING_CONVERGED;
    return crossed ? ngc_ball_radius(search->space, recalled->x) : NGC_WORST_REACH;
}

/* Follows the regions of the earlier search. Returns the radius of the sphere whose restarts still hold, or
 * NaN. */
static double follow_remembered(region_search *self, const ngc_optima *value) {
    const ngc_search *search = self->search;
    const ngc_goal_result *earlier = &search->context->earlier->distance;
    if (earlier->optima.count == 0 || earlier->negative != self->result->negative)
        return NAN;
    /* Fresh worst values are the better start where the circuit has changed much, or where they lie at about
     * that distance. The old points are then only queued: one that crosses the limit will be noticed. */
    if (value && !search->work->corners_hold &&
        (!earlier_regions_hold(search) || is_near(earlier->optima.radius, value->radius, SAME_OPTIMA))) {
        ngc_recall(ngc_search_preview(search), earlier, NAN);
        return NAN;
    }
    ngc_optima recalled = ngc_recall(search, earlier, NAN);
    for (size_t k = 0; k < recalled.count; k++) {
        ngc_scale(search->n, earlier->negative ? -1 : 1, recalled.iterates[k]->gradient);
        ngc_preview_ray(search, recalled.iterates[k], search->mode.level);
    }
    for (size_t k = 0; k < recalled.count && !self->steps.cut_short; k++)
        follow(self, recalled.iterates[k], settled_sphere(search, recalled.iterates[k]));
    return earlier_regions_hold(search) && recalled.count > 0 ? earlier->optima.radius : NAN;
}

/* Of the worst values, those that point to none of the regions so far. */
static ngc_optima unfollowed(const region_search *self, const ngc_optima *value) {
    const ngc_search *search = self->search;
    ngc_optima left = {.radius = value->radius};
    for (size_t k = 0; k < value->count; k++) {
        bool followed = false;
        for (size_t r = 0; r < self->result->optima.count && !followed; r++) {
            double *x = ngc_search_copy(search, self->result->optima.iterates[r]->x);
            ngc_ball_place(search->space, x, value->radius);
            followed =
                ngc_search_are_near(search, x, value->iterates[k]->x, 2 * NGC_SAME_OPTIMUM, value->radius);
        }
        if (!followed)
            ngc_optima_add(&left, value->iterates[k]);
    }
    return left;
}

/* A start where no worst value gives one. On stairs, the first step's normal is a better guide than a
 * gradient. */
static ngc_iterate *own_start(const ngc_search *search) {
    if (search->memory->ripple_period > 0 && search->mode.objective == NGC_OBJECTIVE_MEASURE)
        return ngc_first_envelope_iterate(ngc_on_envelope(search), NGC_USUAL_RADIUS);
    ngc_iterate *iterate = ngc_first_iterate(search, NGC_USUAL_RADIUS);
    if (!search->memory->step_normal || search->mode.objective != NGC_OBJECTIVE_MEASURE)
        return iterate;
    double *x = ngc_linear_optimum(search, iterate->x, search->memory->step_normal, NGC_USUAL_RADIUS);
    return isfinite(ngc_search_cost(search, x)) ? ngc_iterate_at(search, x, iterate->gradient) : iterate;
}

/* The worst point on stairs may lie anywhere on its step, and seldom points to the next one. So its ray gets
 * one point, just inside the result's sphere, and is followed only if that misses the limit. */
static void try_ray_on_stairs(const region_search *self, const ngc_optima *value) {
    double *x = ngc_search_copy(self->search, value->iterates[0]->x);
    ngc_ball_place(self->search->space, x, (1 - 3 * TIE) * sphere_of(self->result));
    ngc_search_cost(self->search, x);
}

void ngc_find_regions(const ngc_search *search, const double *start, const ngc_optima *value,
                      ngc_goal_result *result) {
    region_search self = {.search = search, .result = result};
    result->status = NGC_FINDING_NO_VALUE;
    result->optima.count = 0;
    const ngc_optima *on_stairs = search->memory->step_height > 0 ? value : NULL;
    if (on_stairs)
        value = NULL;
    double explored = start ? NAN : follow_remembered(&self, value);
    if (start) {
        follow(&self, ngc_iterate_at(search, start, NULL), NAN);
    } else if (value && (isnan(explored) || search->context->earlier->sample_count > 0)) {
        ngc_optima left = unfollowed(&self, value);
        follow_optima(&self, &left, NULL);
    } else if (result->optima.count == 0) {
        follow(&self, own_start(search), NAN);
    }
    if (on_stairs)
        try_ray_on_stairs(&self, on_stairs);
    if (value && !is_explored(search, sphere_of(result), explored))
        explored = value->radius;
    if (search->mode.probes)
        restart_on_sphere(&self, explored);
    /* A measure often runs past its limit just before it fails, so the way to the failures may cross it. */
    if (search->mode.probes && search->mode.objective == NGC_OBJECTIVE_MEASURE) {
        ngc_trace_failures(search, sphere_of(result));
        restart_on_sphere(&self, sphere_of(result));
    }
    /* A region that was left unfinished may be the nearest. */
    bool may_be_short =
        search->mode.probes && (search->memory->step_height > 0 || ngc_search_stopped(search));
    if (self.steps.cut_short || (may_be_short && ngc_search_nearest_miss(search, search->mode.level,
                                                                         (1 - 2 * TIE) * sphere_of(result))))
        result->status = NGC_FINDING_STALLED;
}

static bool fails_within_reach(const ngc_search *search) {
    const ngc_archive *archive = search->context->archive;
    for (size_t k = 0; k < archive->count; k++)
        if (ngc_outcome_failed(archive->entries[k].outcomes[search->context->measure]) &&
            ngc_ball_holds(NGC_WORST_REACH, archive->entries[k].radius))
            return true;
    return false;
}

/* The worst operating point at nominal statistics, among the grid and that of `hint`, which may be NULL. It
 * is searched further only where it misses the limit. */
static ngc_iterate *worst_at_nominal(const ngc_search *search, const ngc_iterate *hint) {
    const ngc_screening_plan *plan = search->context->plan;
    ngc_iterate *nominal = ngc_iterate_at(search, plan->grid, search->mode.reference->gradient);
    ngc_iterate_try(search, nominal, plan->grid_count, plan->grid, NULL);
    if (hint)
        ngc_iterate_try(search, nominal, 1, ngc_search_combine(search, plan->grid, hint->x), NULL);
    if (nominal->cost < search->mode.level)
        ngc_worsen_operating_point(search, nominal, NGC_USUAL_RADIUS);
    return nominal;
}

static void judge_failures(const ngc_search *search, ngc_goal_result *result) {
    /* A plateau has no slope that could tell whether the failures lie in the way. */
    if (search->memory->step_height > 0 && result->status == NGC_FINDING_BEYOND_REACH &&
        fails_within_reach(search))
        result->status = NGC_FINDING_BLOCKED;
    /* Every chip meets an operating point at which the nominal circuit does not simulate. */
    for (size_t node = 0; node < search->memory->grid_count; node++)
        if (isinf(search->memory->grid_costs[node]) && result->status != NGC_FINDING_FAILS_EVERYWHERE)
            result->status = NGC_FINDING_BLOCKED;
}

static void keep_notable_regions(ngc_goal_result *result) {
    ngc_optima *regions = &result->optima;
    while (regions->count > 1 &&
           regions->iterates[regions->count - 1]->distance > regions->iterates[0]->distance + NOTABLE_SIGMAS)
        regions->count--;
    result->tie_count = 0;
    while (result->tie_count + 1 < regions->count &&
           is_near(regions->iterates[0]->distance, regions->iterates[result->tie_count + 1]->distance, TIE))
        result->tie_count++;
    regions->radius = sphere_of(result);
}

void ngc_find_distance(const ngc_search *search, double limit, const double *start,
                       const ngc_goal_result *value, ngc_goal_result *result) {
    ngc_search towards = *search;
    towards.mode.level = search->context->sign * limit;
    ngc_iterate *nominal = worst_at_nominal(&towards, NULL);
    if (!(nominal->cost < towards.mode.level)) {
        /* Only an optimum points the way to the limit. */
        bool leads = value && value->status == NGC_FINDING_CONVERGED && value->optima.count > 0 &&
                     !ngc_iterate_is_blocked(value->optima.iterates[0]);
        ngc_find_regions(&towards, start, leads ? &value->optima : NULL, result);
        /* A crossing at nominal has found an operating point that the grid had not. */
        if (result->status == NGC_FINDING_CONVERGED && result->optima.iterates[0]->distance < AT_NOMINAL)
            nominal = worst_at_nominal(&towards, result->optima.iterates[0]);
    }
    if (nominal->cost < towards.mode.level)
        ngc_find_recovery(&towards, nominal, start, result);
    judge_failures(search, result);
    keep_notable_regions(result);
    search->memory->distance = *result;
}

void ngc_review_distance(const ngc_search *search, double limit, const ngc_goal_result *value,
                         ngc_goal_result *result) {
    ngc_search towards = *search;
    towards.mode.level = search->context->sign * limit;
    region_search self = {.search = &towards, .result = result};
    double explored = sphere_of(result);
    if (search->memory->step_height > 0)
        try_ray_on_stairs(&self, &value->optima);
    else
        follow(&self, value->optima.iterates[0], value->optima.radius);
    restart_on_sphere(&self, explored);
    if (self.steps.cut_short)
        result->status = NGC_FINDING_STALLED;
    judge_failures(search, result);
    keep_notable_regions(result);
    search->memory->distance = *result;
}
