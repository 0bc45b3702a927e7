/* The worst value in a ball: step to where the shared gradient points, refine there, then look elsewhere. */
#include "worst/steps.h"

#include "base/matrix.h"
#include "worst/ball.h"

#include <math.h>
#include <string.h>

enum { MOST_PASSES = 10, MOST_POLISHES = 5, DETOURS = 8 };

/* Where the first step fails: tries points further and further around it, on the sphere and inside. */
static void step_around(ngc_track *track, ngc_spot *spot, double radius) {
    double *points = ngc_track_vectors(track, DETOURS), *aim = ngc_track_copy(track, spot->x);
    double span = ngc_track_span(track, radius), length = ngc_norm(track->n, aim);
    for (double aside = 0.25; isinf(spot->cost) && length > 0 && aside < 2; aside *= 2) {
        for (size_t k = 0; k < DETOURS; k++) {
            double *x = memcpy(points + k * track->dimension, aim, track->dimension * sizeof *x);
            /* The variables that the step leans on most are the likeliest to have caused the failure. */
            for (size_t i = 0; k > 0 && i < track->n; i++)
                if (!ngc_ball_is_switch(track->space, i))
                    x[i] += aside * ngc_random_normal(&track->random) *
                            (fabs(aim[i]) + 0.5 * span / sqrt((double)track->n));
            ngc_ball_place(track->space, x, k > 0 ? radius : span * (1 - 0.7 * aside));
        }
        ngc_spot_try(track, spot, DETOURS, points, NULL);
    }
}

ngc_spot *ngc_first_spot(ngc_track *track, double radius) {
    ngc_spot *origin = ngc_origin(track);
    ngc_spot *spot = ngc_spot_at(track, ngc_track_downhill(track, origin->x, track->anchor->gradient, radius),
                                 track->anchor);
    step_around(track, spot, radius);
    if (isinf(spot->cost)) {
        ngc_ball_clip(track->space, origin->x, radius);
        ngc_spot_try(track, spot, 1, origin->x, NULL);
    }
    return spot;
}

/* Descends, and hands over to MADS where that ends short. */
static void move_draws(ngc_track *track, ngc_spot *spot, double radius, const ngc_optima *rivals) {
    if ((track->jump > 0 || track->on_edge) &&
        (!rivals || spot->cost < rivals->spots[0]->cost + 0.5 * track->jump))
        ngc_follow_edge(track, spot, radius);
    spot->ending = NGC_ENDED_SETTLED;
    if (track->jump > 0 && !track->on_edge && ngc_is_on_flat_tread(track, spot, radius))
        return;
    for (size_t round = 0; !track->on_edge && round < MOST_POLISHES; round++) {
        ngc_descend(track, spot, radius, rivals);
        if (spot->ending != NGC_ENDED_ROUGH && spot->ending != NGC_ENDED_WALLED)
            return;
        double tolerance = ngc_track_tolerance(track, spot, radius), gain = ngc_polish(track, spot, radius);
        if (gain < tolerance && track->survey->small)
            gain += ngc_polish(track, spot, radius);
        if (gain < (round < 2 ? 2 : 10) * tolerance) {
            spot->ending = spot->ending == NGC_ENDED_ROUGH ? NGC_ENDED_SETTLED : spot->ending;
            return;
        }
    }
}

static double move_corner(ngc_track *track, ngc_spot *spot, double radius) {
    double gain = track->corner_count ? 0 : ngc_worsen_corner(track, spot, radius);
    return gain + ngc_throw_switches(track, spot);
}

static bool is_inside_a_range(const ngc_track *track, const double *x) {
    for (size_t j = 0; j < track->space->operating_count; j++) {
        const ngc_operating *range = &track->space->operating[j];
        if (!range->level_count && x[track->n + j] > range->low && x[track->n + j] < range->high)
            return true;
    }
    return false;
}

/* After the draws have moved by `moved` radii: revisits the operating point. Returns whether the draws are
 * then due to move again. */
static bool revisit_corner(ngc_track *track, ngc_spot *spot, double moved, double radius) {
    bool small = track->survey->small;
    double *settled = ngc_track_copy(track, spot->x), tolerance = ngc_track_tolerance(track, spot, radius);
    double far = small ? 0.01 : is_inside_a_range(track, spot->x) ? 0.1 : 0.3;
    double gain = moved > far ? move_corner(track, spot, radius) : 0;
    bool at_vertex = !small && track->survey->complete && !is_inside_a_range(track, spot->x);
    if (gain > (small ? 0.3 : at_vertex && !spot->kinked ? 10 : 3) * tolerance)
        return true;
    return ngc_try_runners_up(track, spot, settled, radius) > 0.5 * tolerance;
}

void ngc_refine(ngc_track *track, ngc_spot *spot, double radius, const ngc_optima *rivals) {
    double *beyond = ngc_track_vectors(track, 1), span = ngc_track_span(track, radius);
    if (!rivals)
        move_corner(track, spot, radius);
    for (size_t pass = 0; isfinite(spot->cost); pass++) {
        double *from = ngc_track_copy(track, spot->x);
        move_draws(track, spot, radius, rivals);
        double moved = pass == 0 && rivals ? INFINITY : ngc_ball_gap(track->space, from, spot->x) / span;
        if (spot->ending == NGC_ENDED_OUTDONE || !revisit_corner(track, spot, moved, radius))
            return;
        if (pass == MOST_PASSES) {
            spot->ending = NGC_ENDED_ROUGH;
            return;
        }
        /* Draws and operating point that pull each other along go faster together. */
        double tolerance = ngc_track_tolerance(track, spot, radius);
        do
            ngc_ball_between(track->space, from, spot->x, 2, radius, beyond);
        while (pass > 0 && ngc_spot_try(track, spot, 1, beyond, NULL) > tolerance);
    }
}

/* A wall matters where it keeps back more than about 2 % of the shift. */
ngc_finding_status ngc_status_of(const ngc_track *track, const ngc_spot *spot, double radius) {
    if (isinf(spot->cost))
        return NGC_FINDING_NO_VALUE;
    if (ngc_spot_is_walled(spot) && spot->promise > 15 * ngc_track_tolerance(track, spot, radius))
        return NGC_FINDING_BLOCKED;
    return spot->ending == NGC_ENDED_ROUGH ? NGC_FINDING_STALLED : NGC_FINDING_CONVERGED;
}

/* Ties that differ only in their operating point were simulated on the way. */
static void add_operating_ties(ngc_track *track, ngc_optima *optima, double tie) {
    const ngc_spot *best = optima->spots[0];
    for (size_t k = 0, tried = 0; k < track->archive->count && tried < 3; k++) {
        const ngc_entry *entry = &track->archive->entries[k];
        bool apart =
            track->sign * entry->values[track->measure] < best->cost + tie &&
            ngc_ball_holds(optima->radius, entry->radius) && ngc_track_admits(track, entry) &&
            ngc_ball_gap(track->space, entry->x, best->x) < 0.1 * ngc_track_span(track, optima->radius);
        for (size_t s = 0; apart && s < optima->count; s++)
            apart = ngc_survey_gap(track->survey, entry->x, optima->spots[s]->x) > 0.6;
        if (!apart)
            continue;
        ngc_spot *spot = ngc_spot_at(track, entry->x, best);
        if (!ngc_are_distinct(track, best, spot, optima->radius))
            return;
        spot->ending = best->ending;
        ngc_optima_add(optima, spot);
        tried++;
    }
}

/* Keeps the best, and the distinct optima near enough to it. */
static void conclude(ngc_track *track, const ngc_optima *found, ngc_answer *answer) {
    ngc_optima kept = {.radius = found->radius, .spots = {found->spots[0]}, .count = 1};
    const ngc_spot *best = kept.spots[0];
    double tie = ngc_track_tie(track, found), window = ngc_track_window(track, found);
    for (size_t k = 1; k < found->count; k++) {
        ngc_spot *spot = found->spots[k];
        bool keep = spot->ending != NGC_ENDED_OUTDONE && spot->cost <= best->cost + window;
        for (size_t s = 0; keep && s < kept.count; s++)
            keep = ngc_are_distinct(track, kept.spots[s], spot, kept.radius);
        if (keep)
            ngc_optima_add(&kept, spot);
    }
    if (isfinite(best->cost))
        add_operating_ties(track, &kept, tie);
    answer->optima = kept;
    answer->status = ngc_status_of(track, kept.spots[0], kept.radius);
    for (answer->tie_count = 0; answer->tie_count + 1 < kept.count; answer->tie_count++)
        if (kept.spots[answer->tie_count + 1]->cost > kept.spots[0]->cost + tie)
            break;
}

/* No simulated point of the ball may be worse than the reported one. */
static bool take_up_best_seen(ngc_track *track, ngc_optima *optima) {
    const ngc_entry *seen = ngc_track_best_seen(track, optima->radius);
    ngc_spot *best = optima->spots[0];
    if (!seen)
        return false;
    double cost = track->sign * seen->values[track->measure];
    if (!(cost < best->cost))
        return false;
    if (best->cost - cost < 3 * ngc_track_tolerance(track, best, optima->radius) && isfinite(best->cost) &&
        ngc_ball_gap(track->space, seen->x, best->x) < 0.3 * ngc_track_span(track, optima->radius)) {
        ngc_spot_move(track, best, seen->x, cost);
        return false;
    }
    ngc_spot *spot = ngc_spot_at(track, seen->x, best);
    ngc_refine(track, spot, optima->radius, NULL);
    ngc_spot_try(track, spot, 1, ngc_track_best_seen(track, optima->radius)->x, NULL);
    ngc_optima_add(optima, spot);
    return true;
}

void ngc_review_value(ngc_track *track, const ngc_answer *distance, ngc_answer *answer) {
    ngc_optima found = answer->optima;
    if (found.count > 0 && distance->optima.count > 0 && !distance->negative) {
        double *x = ngc_track_copy(track, distance->optima.spots[0]->x);
        ngc_ball_place(track->space, x, found.radius);
        if (ngc_ball_gap(track->space, x, found.spots[0]->x) > 0.3 * ngc_track_span(track, found.radius))
            ngc_track_cost(track, x);
    }
    if (found.count > 0 && take_up_best_seen(track, &found))
        conclude(track, &found, answer);
}

void ngc_find_value(ngc_track *track, double radius, const double *start, ngc_answer *answer) {
    ngc_optima found = {.radius = radius};
    ngc_spot *spot = start ? ngc_spot_at(track, start, NULL) : ngc_first_spot(track, radius);
    if (start)
        step_around(track, spot, radius);
    ngc_refine(track, spot, radius, NULL);
    ngc_optima_add(&found, spot);
    if (!start) {
        take_up_best_seen(track, &found);
        ngc_explore(track, &found);
        ngc_trace_failures(track, radius);
        take_up_best_seen(track, &found);
    }
    conclude(track, &found, answer);
}
