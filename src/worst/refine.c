/* The local search: the draws and the operating point move by turns, until neither gains. */
#include "worst/method.h"

#include "search/ball.h"

#include <math.h>

enum { MOST_PASSES = 10, MOST_POLISHES = 5, EAGER_POLISHES = 2 };
/* In tolerances: the gain for which a polish is followed by another descent, at first and later. */
static const double EAGER_POLISH_GAIN = 2, LATE_POLISH_GAIN = 10;
/* In shares of the span: how far the draws must have moved for the operating point to be revisited, where
 * that lies inside a range and where it is a vertex. */
static const double MOVED_INSIDE = 0.1, MOVED_AT_VERTEX = 0.3;
/* In tolerances: the gain of a new operating point for which the draws move again. From one vertex to the
 * next the gradient of a smooth measure turns little. */
static const double OPERATING_GAIN = 3, VERTEX_GAIN = 10;
static const double WORTH_A_WALK = 0.9;   /* of the best shift */
static const double BARRIER_MATTERS = 15; /* in tolerances that it keeps back: about 2 % of the shift */

/* A descent on an envelope may stall on the steps between its crests, which the walk over the teeth resolves.
 */
static void finish_on_envelope(const ngc_search *envelope, ngc_iterate *iterate, double radius,
                               const ngc_optima *incumbents) {
    if (incumbents && ngc_search_shift(envelope, iterate) <
                          WORTH_A_WALK * ngc_search_shift(envelope, incumbents->iterates[0]))
        return;
    ngc_walk_teeth(envelope, iterate, radius);
    iterate->kinked = false;
    if (!ngc_iterate_is_blocked(iterate))
        iterate->ending = NGC_ENDED_CONVERGED;
}

/* Descends, and hands over to MADS where that ends short. */
static void move_draws(const ngc_search *search, ngc_iterate *iterate, double radius,
                       const ngc_optima *incumbents) {
    double step_height = search->memory->step_height;
    if ((step_height > 0 || iterate->on_edge) &&
        (!incumbents || iterate->cost < incumbents->iterates[0]->cost + step_height / 2))
        ngc_follow_edge(search, iterate, radius);
    iterate->ending = NGC_ENDED_CONVERGED;
    if (iterate->on_edge || (step_height > 0 && ngc_is_on_plateau(search, iterate, radius)))
        return;
    for (size_t round = 0; round < MOST_POLISHES; round++) {
        ngc_descend(search, iterate, radius, incumbents);
        if (search->mode.objective == NGC_OBJECTIVE_ENVELOPE) {
            finish_on_envelope(search, iterate, radius, incumbents);
            return;
        }
        if (iterate->ending != NGC_ENDED_STALLED && iterate->ending != NGC_ENDED_BLOCKED)
            return;
        double worthwhile = (round < EAGER_POLISHES ? EAGER_POLISH_GAIN : LATE_POLISH_GAIN) *
                            ngc_search_tolerance(search, iterate, radius);
        if (ngc_polish(search, iterate, radius) < worthwhile) {
            iterate->ending = iterate->ending == NGC_ENDED_STALLED ? NGC_ENDED_CONVERGED : iterate->ending;
            return;
        }
    }
}

/* Moves the operating point and the two-point variables, and returns the gain. */
static double move_corner(const ngc_search *search, ngc_iterate *iterate, double radius) {
    double before = iterate->cost;
    if (search->mode.objective != NGC_OBJECTIVE_RECOVERY &&
        !(iterate->recalled && search->context->local && ngc_operating_point_holds(search, iterate, radius)))
        ngc_worsen_operating_point(search, iterate, radius);
    ngc_worsen_two_points(search, iterate);
    return iterate->cost < before ? before - iterate->cost : 0;
}

/* After the draws have moved by `moved` spans: revisits the operating point. Returns whether the draws are
 * then due to move again. */
static bool revisit_corner(const ngc_search *search, ngc_iterate *iterate, double moved, double radius) {
    double *settled = ngc_search_copy(search, iterate->x),
           tolerance = ngc_search_tolerance(search, iterate, radius);
    double far = ngc_is_inside_a_range(search->space, iterate->x) ? MOVED_INSIDE : MOVED_AT_VERTEX;
    double gain = moved > far ? move_corner(search, iterate, radius) : 0;
    bool at_vertex = search->context->plan->complete && !ngc_is_inside_a_range(search->space, iterate->x);
    if (gain > (at_vertex && !iterate->kinked ? VERTEX_GAIN : OPERATING_GAIN) * tolerance)
        return true;
    return ngc_try_runners_up(search, iterate, settled, radius) > tolerance / 2;
}

void ngc_preview_refine(const ngc_search *search, const ngc_iterate *iterate, double radius) {
    bool corner_stays = search->mode.objective == NGC_OBJECTIVE_RECOVERY ||
                        ngc_is_likely_at_a_vertex(search, iterate, radius);
    for (size_t i = 0; i < search->n; i++)
        corner_stays = corner_stays && !ngc_ball_is_two_point(search->space, i);
    if (corner_stays && isfinite(iterate->cost) && !search->memory->dense &&
        search->memory->step_height == 0 && !iterate->on_edge)
        ngc_descend(ngc_search_preview(search), ngc_iterate_copy(search, iterate), radius, NULL);
}

void ngc_refine(const ngc_search *search, ngc_iterate *iterate, double radius, const ngc_optima *incumbents) {
    double *beyond = ngc_search_vectors(search, 1), span = ngc_search_span(search, radius);
    /* A restart sees to its operating point only once its draws have shown that it can compete. */
    if (!incumbents) {
        ngc_preview_refine(search, iterate, radius);
        move_corner(search, iterate, radius);
    }
    for (size_t pass = 0; isfinite(iterate->cost); pass++) {
        double *from = ngc_search_copy(search, iterate->x);
        move_draws(search, iterate, radius, incumbents);
        iterate->recalled = iterate->was_optimum = false;
        double moved =
            pass == 0 && incumbents ? INFINITY : ngc_ball_gap(search->space, from, iterate->x) / span;
        if (iterate->ending == NGC_ENDED_DOMINATED || !revisit_corner(search, iterate, moved, radius))
            return;
        if (pass == MOST_PASSES) {
            iterate->ending = NGC_ENDED_STALLED;
            return;
        }
        /* Draws and operating point that pull each other along go faster together. */
        double tolerance = ngc_search_tolerance(search, iterate, radius);
        do
            ngc_ball_between(search->space, from, iterate->x, 2, radius, beyond);
        while (pass > 0 && ngc_iterate_try(search, iterate, 1, beyond, NULL) > tolerance);
    }
}

ngc_finding_status ngc_status_of(const ngc_search *search, const ngc_iterate *iterate, double radius) {
    if (isinf(iterate->cost))
        return NGC_FINDING_NO_VALUE;
    if (ngc_iterate_is_blocked(iterate) &&
        iterate->predicted_gain > BARRIER_MATTERS * ngc_search_tolerance(search, iterate, radius))
        return NGC_FINDING_BLOCKED;
    return iterate->ending == NGC_ENDED_STALLED ? NGC_FINDING_STALLED : NGC_FINDING_CONVERGED;
}
