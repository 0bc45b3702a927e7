/* The worst-case distance is the radius at which the worst value equals the limit. So the search goes along
 * its ray to the limit, finds the worst point on the sphere there, and repeats until the radius stays.
 *
 * Where the spec is missed at nominal, it looks for the nearest draws that meet it at every operating point.
 * Those are a max-min problem: operating points that spoil a solution are collected, and it is solved again.
 */
#include "worst/steps.h"

#include "base/matrix.h"
#include "worst/ball.h"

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

/* A ray leaves the ridge that a kinked spot lies on. The line through two optima follows it. */
static void follow_ridge(ngc_track *track, ngc_spot *spot, const ngc_spot *earlier) {
    double *x = ngc_track_vectors(track, 1), margin = spot->cost - track->level;
    double share = margin / (spot->cost - earlier->cost);
    if (!(fabs(share) < 3))
        return;
    ngc_ball_between(track->space, spot->x, earlier->x, share, NGC_WORST_REACH, x);
    double cost = ngc_track_cost(track, x);
    if (fabs(cost - track->level) < fabs(margin))
        ngc_spot_move(track, spot, x, cost);
}

/* Takes a spot that is the best on the sphere `settled`, or NaN, to the nearest point of its failure region.
 */
static ngc_finding_status reach_limit(ngc_track *track, ngc_spot *spot, double settled) {
    size_t began = track->asked_count;
    ngc_finding_status climbed = NGC_FINDING_STALLED;
    if (ngc_stairs_apply(track) && isfinite(spot->cost) && ngc_climb_stairs(track, spot, &climbed)) {
        track->cut_short = climbed == NGC_FINDING_STALLED;
        return climbed;
    }
    ngc_spot earlier = {.x = ngc_track_vectors(track, 1), .cost = NAN};
    for (size_t round = 0; round < MOST_ROUNDS && isfinite(spot->cost) && !ngc_track_stopped(track);
         round++) {
        if (settled == NGC_WORST_REACH && !(spot->cost < track->level)) {
            ngc_finding_status status = ngc_status_of(track, spot, settled);
            if (ngc_spot_is_walled(spot) && spot->cost - spot->promise < track->level)
                return NGC_FINDING_BLOCKED;
            return status == NGC_FINDING_CONVERGED ? NGC_FINDING_BEYOND_REACH : status;
        }
        ngc_spot latest = {.x = ngc_track_copy(track, spot->x), .cost = isnan(settled) ? NAN : spot->cost};
        if (spot->kinked && !track->on_edge)
            follow_ridge(track, spot, &earlier);
        earlier = latest;
        bool crossed = ngc_follow_ray(track, spot) == NGC_RAY_CROSSED;
        double radius = crossed ? ngc_ball_radius(track->space, spot->x) : NGC_WORST_REACH;
        double share = spot->kinked ? 0.003 : track->survey->small || track->on_edge ? 0.01 : SAME_SPHERE;
        if (crossed && (radius < 1e-4 || (settled < NGC_WORST_REACH && is_near(radius, settled, share))))
            return spot->ending == NGC_ENDED_ROUGH ? NGC_FINDING_STALLED : NGC_FINDING_CONVERGED;
        track->cut_short = ngc_stairs_exhausted(track, began);
        if (track->cut_short)
            break;
        settled = crossed ? fmin(radius, nextafter(NGC_WORST_REACH, 0)) : radius;
        ngc_refine(track, spot, settled, NULL);
    }
    return NGC_FINDING_STALLED;
}

static ngc_spot *duplicate(ngc_track *track, const ngc_spot *spot) {
    ngc_spot *copy = ngc_spot_at(track, spot->x, spot);
    copy->ending = spot->ending;
    copy->promise = spot->promise;
    copy->kinked = spot->kinked;
    return copy;
}

/* The nearest simulated point past the limit, if it is nearer than `radius`. */
static const ngc_entry *nearer_crossing(const ngc_track *track, double radius) {
    const ngc_entry *nearest = NULL;
    for (size_t k = 0; !track->corner_count && k < track->archive->count; k++) {
        const ngc_entry *entry = &track->archive->entries[k];
        if (entry->radius < radius && track->sign * entry->values[track->measure] < track->level &&
            ngc_track_admits(track, entry))
            radius = (nearest = entry)->radius;
    }
    return nearest;
}

/* Adds the failure region of a spot to the answer, which stays sorted by distance. */
static void add_region(ngc_track *track, ngc_spot *spot, ngc_finding_status status, ngc_answer *answer) {
    ngc_optima *regions = &answer->optima;
    bool known = answer->status == NGC_FINDING_CONVERGED;
    if (status != NGC_FINDING_CONVERGED) {
        if (!known && (regions->count == 0 || spot->cost < regions->spots[0]->cost))
            *answer = (ngc_answer){status, {.spots = {spot}, .count = 1}, .negative = answer->negative};
        return;
    }
    regions->count = known ? regions->count : 0;
    answer->status = status;
    size_t at = regions->count;
    for (size_t k = 0; k < regions->count; k++) {
        if (ngc_ball_gap(track->space, spot->x, regions->spots[k]->x) > 0.3 * ngc_norm(track->n, spot->x))
            continue;
        if (regions->spots[k]->distance <= spot->distance)
            return;
        at = k;
    }
    if (at == MOST_REGIONS && regions->spots[--at]->distance <= spot->distance)
        return;
    regions->count += at == regions->count;
    for (; at > 0 && spot->distance < regions->spots[at - 1]->distance; at--)
        regions->spots[at] = regions->spots[at - 1];
    regions->spots[at] = spot;
}

static void follow_optima(ngc_track *track, const ngc_optima *optima, const ngc_spot *done,
                          ngc_answer *answer) {
    for (size_t k = 0; k < optima->count && !track->cut_short; k++) {
        if (optima->spots[k] == done || (k > 0 && optima->spots[k]->ending == NGC_ENDED_OUTDONE))
            continue;
        ngc_spot *spot = duplicate(track, optima->spots[k]);
        ngc_ball_clip(track->space, spot->x, NGC_WORST_REACH);
        spot->cost = ngc_track_cost(track, spot->x);
        add_region(track, spot, reach_limit(track, spot, optima->radius), answer);
    }
}

static double sphere_of(const ngc_answer *answer) {
    return answer->status == NGC_FINDING_CONVERGED ? answer->optima.spots[0]->distance : NGC_WORST_REACH;
}

/* Looks around the sphere of the answer so far, unless that has been done at about this radius. */
static void look_elsewhere(ngc_track *track, double explored, ngc_answer *answer) {
    for (size_t round = 0; round < 4 && !track->cut_short && !ngc_track_stopped(track); round++) {
        double radius = sphere_of(answer);
        const ngc_entry *nearer = nearer_crossing(track, (1 - TIE / 2) * radius);
        if (nearer) {
            ngc_spot *spot = ngc_spot_at(track, nearer->x, answer->optima.spots[0]);
            add_region(track, spot, reach_limit(track, spot, NAN), answer);
        } else if (radius > 1e-4 && !is_near(radius, explored, SAME_OPTIMA)) {
            ngc_spot *best = duplicate(track, answer->optima.spots[0]);
            ngc_optima optima = {.radius = explored = radius, .spots = {best}, .count = 1};
            track->on_edge = false;
            ngc_explore(track, &optima);
            follow_optima(track, &optima, best, answer);
        } else {
            return;
        }
    }
}

static void search_from(ngc_track *track, const double *start, const ngc_answer *value, ngc_answer *answer) {
    answer->status = NGC_FINDING_NO_VALUE;
    answer->optima.count = 0;
    track->climbed = track->cut_short = false;
    track->foot = NULL;
    /* The worst point on stairs may lie anywhere on its step, and does not point to the next one. */
    bool chained = !start && track->jump == 0 && value && value->optima.count > 0 &&
                   isfinite(value->optima.spots[0]->cost);
    if (chained) {
        follow_optima(track, &value->optima, NULL, answer);
    } else {
        ngc_spot *spot = start ? ngc_spot_at(track, start, NULL) : ngc_first_spot(track, 3);
        if (!start && track->facing && !track->corner_count) {
            double *x = ngc_track_downhill(track, spot->x, track->facing, 3);
            spot = isfinite(ngc_track_cost(track, x)) ? ngc_spot_at(track, x, spot) : spot;
        }
        add_region(track, spot, reach_limit(track, spot, NAN), answer);
    }
    if (!start)
        look_elsewhere(track, chained ? value->optima.radius : NAN, answer);
    /* A region that was left unfinished may be the nearest. */
    if (track->cut_short || (!start && track->jump > 0 && answer->status == NGC_FINDING_CONVERGED &&
                             nearer_crossing(track, (1 - 2 * TIE) * sphere_of(answer))))
        answer->status = NGC_FINDING_STALLED;
}

static bool fails_within_reach(const ngc_track *track) {
    for (size_t k = 0; k < track->archive->count; k++) {
        const ngc_entry *entry = &track->archive->entries[k];
        if (ngc_outcome_failed(entry->outcomes[track->measure]) &&
            ngc_ball_holds(NGC_WORST_REACH, entry->radius))
            return true;
    }
    return false;
}

/* The spot with its own cost, at the worst of the collected operating points. */
static ngc_spot *without_relief(ngc_track *track, const ngc_spot *spot, size_t corner_count) {
    size_t k = track->dimension - track->n;
    double *points = ngc_track_vectors(track, corner_count);
    for (size_t c = 0; c < corner_count; c++) {
        memcpy(points + c * track->dimension, spot->x, track->n * sizeof *points);
        memcpy(points + c * track->dimension + track->n, track->corners + c * k, k * sizeof *points);
    }
    ngc_spot *plain = ngc_spot_at(track, points, spot);
    ngc_spot_try(track, plain, corner_count, points, NULL);
    ngc_scale(track->n, -1, plain->gradient);
    plain->distance = spot->distance;
    return plain;
}

static void search_relief(ngc_track *track, const ngc_spot *nominal, const double *start,
                          ngc_answer *answer) {
    size_t k = track->dimension - track->n;
    double level = track->level;
    ngc_spot *anchor = track->anchor;
    const double *spoiler = nominal->x;
    track->corners = ngc_track_vectors(track, MOST_CORNERS);
    answer->negative = true;
    for (size_t count = 1; spoiler && count <= MOST_CORNERS; count++) {
        memcpy(track->corners + (count - 1) * k, spoiler + track->n, k * sizeof *spoiler);
        track->corner_count = count;
        track->level = nextafter(-level, INFINITY);
        track->anchor = ngc_spot_at(track, anchor->x, anchor);
        ngc_scale(track->n, -1, track->anchor->gradient);
        search_from(track, start, NULL, answer);

        track->corner_count = 0;
        track->level = -INFINITY;
        track->anchor = anchor;
        spoiler = NULL;
        for (size_t s = 0; s < answer->optima.count; s++)
            answer->optima.spots[s] = without_relief(track, answer->optima.spots[s], count);
        if (answer->status != NGC_FINDING_CONVERGED)
            break;
        ngc_spot *worst = duplicate(track, answer->optima.spots[0]);
        double radius = answer->optima.spots[0]->distance,
               tolerance = ngc_track_tolerance(track, worst, radius);
        if (ngc_worsen_corner(track, worst, radius) > tolerance)
            spoiler = worst->x;
    }
    if (spoiler)
        answer->status = NGC_FINDING_STALLED;
    if (answer->status == NGC_FINDING_BEYOND_REACH)
        answer->status = NGC_FINDING_FAILS_EVERYWHERE;
}

/* The worst operating point at nominal statistics. Its search is spared where the sites leave no doubt. */
static ngc_spot *worst_at_nominal(ngc_track *track, const ngc_spot *hint) {
    const ngc_worst_survey *survey = track->survey;
    ngc_spot *nominal = ngc_spot_at(track, survey->sites, track->anchor);
    ngc_spot_try(track, nominal, survey->site_count, survey->sites, NULL);
    if (hint) {
        double *x = ngc_track_copy(track, hint->x);
        memset(x, 0, track->n * sizeof *x);
        ngc_spot_try(track, nominal, 1, x, NULL);
    }
    if (nominal->cost < track->level)
        ngc_worsen_corner(track, nominal, 3);
    return nominal;
}

void ngc_find_distance(ngc_track *track, double limit, const double *start, const ngc_answer *value,
                       ngc_answer *answer) {
    track->level = track->sign * limit;
    ngc_spot *nominal = worst_at_nominal(track, NULL);
    if (!(nominal->cost < track->level)) {
        search_from(track, start, value, answer);
        if (answer->status == NGC_FINDING_CONVERGED && answer->optima.spots[0]->distance < 1e-4)
            nominal = worst_at_nominal(track, answer->optima.spots[0]);
    }
    if (nominal->cost < track->level)
        search_relief(track, nominal, start, answer);
    track->level = -INFINITY;
    track->on_edge = false;
    if (!start && !answer->negative)
        ngc_trace_failures(track, sphere_of(answer));
    /* A tread has no slope that could tell whether the failures lie in the way. */
    if (track->jump > 0 && answer->status == NGC_FINDING_BEYOND_REACH && fails_within_reach(track))
        answer->status = NGC_FINDING_BLOCKED;

    /* Every chip meets an operating point at which the nominal circuit does not simulate. */
    for (size_t site = 0; site < track->survey->site_count; site++)
        if (isinf(track->site_costs[site]) && answer->status != NGC_FINDING_FAILS_EVERYWHERE)
            answer->status = NGC_FINDING_BLOCKED;
    ngc_optima *regions = &answer->optima;
    while (regions->count > 1 &&
           regions->spots[regions->count - 1]->distance > regions->spots[0]->distance + NOTABLE_SIGMAS)
        regions->count--;
    while (answer->tie_count + 1 < regions->count &&
           is_near(regions->spots[0]->distance, regions->spots[answer->tie_count + 1]->distance, TIE))
        answer->tie_count++;
}
