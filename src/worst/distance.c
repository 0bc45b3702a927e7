/* The worst-case distance is the radius at which the worst value equals the limit. So the search goes along
 * its ray to the limit, finds the worst point on the sphere there, and repeats until the radius stays.
 *
 * Where the spec is missed at nominal, it looks for the nearest draws that meet it at every operating point.
 * Those are a max-min problem: operating points that spoil a solution are collected, and it is solved again.
 */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

enum { MOST_ROUNDS = 14, MOST_CORNERS = 8, MOST_REGIONS = 8 };
static const double SAME_SPHERE = 0.05;   /* a direction stays the best over this change of the radius */
static const double SAME_OPTIMA = 0.2;    /* and the set of optima over this one */
static const double TIE = 0.01;           /* of the distance */
static const double NOTABLE_SIGMAS = 1.5; /* a region further than this beyond the nearest adds nothing */

static bool is_near(double radius, double other, double share) {
    return fabs(radius - other) <= share * radius;
}

/* A ray leaves the ridge that a kinked iterate lies on. The line through two optima follows it. */
static void follow_ridge(ngc_search *search, ngc_iterate *iterate, const ngc_iterate *earlier) {
    double *x = ngc_search_vectors(search, 1), margin = iterate->cost - search->level;
    double share = margin / (iterate->cost - earlier->cost);
    if (!(fabs(share) < 3))
        return;
    ngc_ball_between(search->space, iterate->x, earlier->x, share, NGC_WORST_REACH, x);
    double cost = ngc_search_cost(search, x);
    if (fabs(cost - search->level) < fabs(margin))
        ngc_iterate_move(search, iterate, x, cost);
}

/* Takes a iterate that is the best on the sphere `settled`, or NaN, to the nearest point of its failure
 * region.
 */
static ngc_finding_status reach_limit(ngc_search *search, ngc_iterate *iterate, double settled) {
    size_t began = search->asked_count;
    ngc_finding_status followed_step = NGC_FINDING_STALLED;
    if (ngc_stairs_apply(search) && isfinite(iterate->cost) &&
        ngc_reach_step(search, iterate, &followed_step)) {
        search->cut_short = followed_step == NGC_FINDING_STALLED;
        return followed_step;
    }
    ngc_iterate earlier = {.x = ngc_search_vectors(search, 1), .cost = NAN};
    for (size_t round = 0; round < MOST_ROUNDS && isfinite(iterate->cost) && !ngc_search_stopped(search);
         round++) {
        if (settled == NGC_WORST_REACH && !(iterate->cost < search->level)) {
            ngc_finding_status status = ngc_status_of(search, iterate, settled);
            if (ngc_iterate_is_blocked(iterate) && iterate->cost - iterate->predicted_gain < search->level)
                return NGC_FINDING_BLOCKED;
            return status == NGC_FINDING_CONVERGED ? NGC_FINDING_BEYOND_REACH : status;
        }
        ngc_iterate latest = {.x = ngc_search_copy(search, iterate->x),
                              .cost = isnan(settled) ? NAN : iterate->cost};
        if (iterate->kinked && !search->on_edge)
            follow_ridge(search, iterate, &earlier);
        earlier = latest;
        bool crossed = ngc_follow_ray(search, iterate) == NGC_RAY_CROSSED;
        double radius = crossed ? ngc_ball_radius(search->space, iterate->x) : NGC_WORST_REACH;
        double share = iterate->kinked ? 0.003 : search->plan->small || search->on_edge ? 0.01 : SAME_SPHERE;
        if (crossed && (radius < 1e-4 || (settled < NGC_WORST_REACH && is_near(radius, settled, share))))
            return iterate->ending == NGC_ENDED_STALLED ? NGC_FINDING_STALLED : NGC_FINDING_CONVERGED;
        search->cut_short = ngc_stairs_exhausted(search, began);
        if (search->cut_short)
            break;
        settled = crossed ? fmin(radius, nextafter(NGC_WORST_REACH, 0)) : radius;
        ngc_refine(search, iterate, settled, NULL);
    }
    return NGC_FINDING_STALLED;
}

static ngc_iterate *duplicate(ngc_search *search, const ngc_iterate *iterate) {
    ngc_iterate *copy = ngc_iterate_at(search, iterate->x, iterate);
    copy->ending = iterate->ending;
    copy->predicted_gain = iterate->predicted_gain;
    copy->kinked = iterate->kinked;
    return copy;
}

/* The nearest simulated point past the limit, if it is nearer than `radius`. */
static const ngc_archive_entry *nearer_crossing(const ngc_search *search, double radius) {
    const ngc_archive_entry *nearest = NULL;
    for (size_t k = 0; !search->corner_count && k < search->archive->count; k++) {
        const ngc_archive_entry *entry = &search->archive->entries[k];
        if (entry->radius < radius && search->sign * entry->values[search->measure] < search->level &&
            ngc_search_admits(search, entry))
            radius = (nearest = entry)->radius;
    }
    return nearest;
}

/* Adds the failure region of a iterate to the answer, which stays sorted by distance. */
static void add_region(ngc_search *search, ngc_iterate *iterate, ngc_finding_status status,
                       ngc_goal_result *result) {
    ngc_optima *regions = &result->optima;
    bool known = result->status == NGC_FINDING_CONVERGED;
    if (status != NGC_FINDING_CONVERGED) {
        if (!known && (regions->count == 0 || iterate->cost < regions->iterates[0]->cost))
            *result =
                (ngc_goal_result){status, {.iterates = {iterate}, .count = 1}, .negative = result->negative};
        return;
    }
    regions->count = known ? regions->count : 0;
    result->status = status;
    size_t at = regions->count;
    for (size_t k = 0; k < regions->count; k++) {
        if (ngc_ball_gap(search->space, iterate->x, regions->iterates[k]->x) >
            0.3 * ngc_norm(search->n, iterate->x))
            continue;
        if (regions->iterates[k]->distance <= iterate->distance)
            return;
        at = k;
    }
    if (at == MOST_REGIONS && regions->iterates[--at]->distance <= iterate->distance)
        return;
    regions->count += at == regions->count;
    for (; at > 0 && iterate->distance < regions->iterates[at - 1]->distance; at--)
        regions->iterates[at] = regions->iterates[at - 1];
    regions->iterates[at] = iterate;
}

static void follow_optima(ngc_search *search, const ngc_optima *optima, const ngc_iterate *done,
                          ngc_goal_result *result) {
    for (size_t k = 0; k < optima->count && !search->cut_short; k++) {
        if (optima->iterates[k] == done || (k > 0 && optima->iterates[k]->ending == NGC_ENDED_DOMINATED))
            continue;
        ngc_iterate *iterate = duplicate(search, optima->iterates[k]);
        ngc_ball_clip(search->space, iterate->x, NGC_WORST_REACH);
        iterate->cost = ngc_search_cost(search, iterate->x);
        add_region(search, iterate, reach_limit(search, iterate, optima->radius), result);
    }
}

static double sphere_of(const ngc_goal_result *result) {
    return result->status == NGC_FINDING_CONVERGED ? result->optima.iterates[0]->distance : NGC_WORST_REACH;
}

/* Looks around the sphere of the answer so far, unless that has been done at about this radius. */
static void restart_on_sphere(ngc_search *search, double explored, ngc_goal_result *result) {
    for (size_t round = 0; round < 4 && !search->cut_short && !ngc_search_stopped(search); round++) {
        double radius = sphere_of(result);
        const ngc_archive_entry *nearer = nearer_crossing(search, (1 - TIE / 2) * radius);
        if (nearer) {
            ngc_iterate *iterate = ngc_iterate_at(search, nearer->x, result->optima.iterates[0]);
            add_region(search, iterate, reach_limit(search, iterate, NAN), result);
        } else if (radius > 1e-4 && !is_near(radius, explored, SAME_OPTIMA)) {
            ngc_iterate *best = duplicate(search, result->optima.iterates[0]);
            ngc_optima optima = {.radius = explored = radius, .iterates = {best}, .count = 1};
            search->on_edge = false;
            ngc_restart(search, &optima);
            follow_optima(search, &optima, best, result);
        } else {
            return;
        }
    }
}

static void search_from(ngc_search *search, const double *start, const ngc_goal_result *value,
                        ngc_goal_result *result) {
    result->status = NGC_FINDING_NO_VALUE;
    result->optima.count = 0;
    search->followed_step = search->cut_short = false;
    search->nearest_step = NULL;
    /* The worst point on stairs may lie anywhere on its step, and does not point to the next one. */
    bool chained = !start && search->step_height == 0 && value && value->optima.count > 0 &&
                   isfinite(value->optima.iterates[0]->cost);
    if (chained) {
        follow_optima(search, &value->optima, NULL, result);
    } else {
        ngc_iterate *iterate = start ? ngc_iterate_at(search, start, NULL) : ngc_first_iterate(search, 3);
        if (!start && search->step_normal && !search->corner_count) {
            double *x = ngc_linear_optimum(search, iterate->x, search->step_normal, 3);
            iterate = isfinite(ngc_search_cost(search, x)) ? ngc_iterate_at(search, x, iterate) : iterate;
        }
        add_region(search, iterate, reach_limit(search, iterate, NAN), result);
    }
    if (!start)
        restart_on_sphere(search, chained ? value->optima.radius : NAN, result);
    /* A region that was left unfinished may be the nearest. */
    if (search->cut_short || (!start && search->step_height > 0 && result->status == NGC_FINDING_CONVERGED &&
                              nearer_crossing(search, (1 - 2 * TIE) * sphere_of(result))))
        result->status = NGC_FINDING_STALLED;
}

static bool fails_within_reach(const ngc_search *search) {
    for (size_t k = 0; k < search->archive->count; k++) {
        const ngc_archive_entry *entry = &search->archive->entries[k];
        if (ngc_outcome_failed(entry->outcomes[search->measure]) &&
            ngc_ball_holds(NGC_WORST_REACH, entry->radius))
            return true;
    }
    return false;
}

/* The iterate with its own cost, at the worst of the collected operating points. */
static ngc_iterate *at_worst_corner(ngc_search *search, const ngc_iterate *iterate, size_t corner_count) {
    size_t k = search->dimension - search->n;
    double *points = ngc_search_vectors(search, corner_count);
    for (size_t c = 0; c < corner_count; c++) {
        memcpy(points + c * search->dimension, iterate->x, search->n * sizeof *points);
        memcpy(points + c * search->dimension + search->n, search->corners + c * k, k * sizeof *points);
    }
    ngc_iterate *plain = ngc_iterate_at(search, points, iterate);
    ngc_iterate_try(search, plain, corner_count, points, NULL);
    ngc_scale(search->n, -1, plain->gradient);
    plain->distance = iterate->distance;
    return plain;
}

static void search_from_failing_nominal(ngc_search *search, const ngc_iterate *nominal, const double *start,
                                        ngc_goal_result *result) {
    size_t k = search->dimension - search->n;
    double level = search->level;
    ngc_iterate *reference = search->reference;
    const double *violating = nominal->x;
    search->corners = ngc_search_vectors(search, MOST_CORNERS);
    result->negative = true;
    for (size_t count = 1; violating && count <= MOST_CORNERS; count++) {
        memcpy(search->corners + (count - 1) * k, violating + search->n, k * sizeof *violating);
        search->corner_count = count;
        search->level = nextafter(-level, INFINITY);
        search->reference = ngc_iterate_at(search, reference->x, reference);
        ngc_scale(search->n, -1, search->reference->gradient);
        search_from(search, start, NULL, result);

        search->corner_count = 0;
        search->level = -INFINITY;
        search->reference = reference;
        violating = NULL;
        for (size_t s = 0; s < result->optima.count; s++)
            result->optima.iterates[s] = at_worst_corner(search, result->optima.iterates[s], count);
        if (result->status != NGC_FINDING_CONVERGED)
            break;
        ngc_iterate *worst = duplicate(search, result->optima.iterates[0]);
        double radius = result->optima.iterates[0]->distance,
               tolerance = ngc_search_tolerance(search, worst, radius);
        if (ngc_worsen_operating_point(search, worst, radius) > tolerance)
            violating = worst->x;
    }
    if (violating)
        result->status = NGC_FINDING_STALLED;
    if (result->status == NGC_FINDING_BEYOND_REACH)
        result->status = NGC_FINDING_FAILS_EVERYWHERE;
}

/* The worst operating point at nominal statistics. Its search is spared where the sites leave no doubt. */
static ngc_iterate *worst_at_nominal(ngc_search *search, const ngc_iterate *hint) {
    const ngc_screening_plan *plan = search->plan;
    ngc_iterate *nominal = ngc_iterate_at(search, plan->grid, search->reference);
    ngc_iterate_try(search, nominal, plan->grid_count, plan->grid, NULL);
    if (hint) {
        double *x = ngc_search_copy(search, hint->x);
        memset(x, 0, search->n * sizeof *x);
        ngc_iterate_try(search, nominal, 1, x, NULL);
    }
    if (nominal->cost < search->level)
        ngc_worsen_operating_point(search, nominal, 3);
    return nominal;
}

void ngc_find_distance(ngc_search *search, double limit, const double *start, const ngc_goal_result *value,
                       ngc_goal_result *result) {
    search->level = search->sign * limit;
    ngc_iterate *nominal = worst_at_nominal(search, NULL);
    if (!(nominal->cost < search->level)) {
        search_from(search, start, value, result);
        if (result->status == NGC_FINDING_CONVERGED && result->optima.iterates[0]->distance < 1e-4)
            nominal = worst_at_nominal(search, result->optima.iterates[0]);
    }
    if (nominal->cost < search->level)
        search_from_failing_nominal(search, nominal, start, result);
    search->level = -INFINITY;
    search->on_edge = false;
    if (!start && !result->negative)
        ngc_trace_failures(search, sphere_of(result));
    /* A plateau has no slope that could tell whether the failures lie in the way. */
    if (search->step_height > 0 && result->status == NGC_FINDING_BEYOND_REACH && fails_within_reach(search))
        result->status = NGC_FINDING_BLOCKED;

    /* Every chip meets an operating point at which the nominal circuit does not simulate. */
    for (size_t node = 0; node < search->plan->grid_count; node++)
        if (isinf(search->grid_costs[node]) && result->status != NGC_FINDING_FAILS_EVERYWHERE)
            result->status = NGC_FINDING_BLOCKED;
    ngc_optima *regions = &result->optima;
    while (regions->count > 1 &&
           regions->iterates[regions->count - 1]->distance > regions->iterates[0]->distance + NOTABLE_SIGMAS)
        regions->count--;
    while (result->tie_count + 1 < regions->count &&
           is_near(regions->iterates[0]->distance, regions->iterates[result->tie_count + 1]->distance, TIE))
        result->tie_count++;
}
