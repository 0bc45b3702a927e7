/* The worst value in a ball: step to where the shared gradient points, refine there, then look elsewhere. */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

enum { MOST_PASSES = 10, MOST_POLISHES = 5, DETOURS = 8 };

/* Where the first step fails: tries points further and further around it, on the sphere and inside. */
static void step_around(ngc_search *search, ngc_iterate *iterate, double radius) {
    double *points = ngc_search_vectors(search, DETOURS), *aim = ngc_search_copy(search, iterate->x);
    double span = ngc_search_span(search, radius), length = ngc_norm(search->n, aim);
    for (double aside = 0.25; isinf(iterate->cost) && length > 0 && aside < 2; aside *= 2) {
        for (size_t k = 0; k < DETOURS; k++) {
            double *x = memcpy(points + k * search->dimension, aim, search->dimension * sizeof *x);
            /* The variables that the step leans on most are the likeliest to have caused the failure. */
            for (size_t i = 0; k > 0 && i < search->n; i++)
                if (!ngc_ball_is_two_point(search->space, i))
                    x[i] += aside * ngc_random_normal(&search->random) *
                            (fabs(aim[i]) + 0.5 * span / sqrt((double)search->n));
            ngc_ball_place(search->space, x, k > 0 ? radius : span * (1 - 0.7 * aside));
        }
        ngc_iterate_try(search, iterate, DETOURS, points, NULL);
    }
}

ngc_iterate *ngc_first_iterate(ngc_search *search, double radius) {
    ngc_iterate *origin = ngc_origin(search);
    ngc_iterate *iterate =
        ngc_iterate_at(search, ngc_linear_optimum(search, origin->x, search->reference->gradient, radius),
                       search->reference);
    step_around(search, iterate, radius);
    if (isinf(iterate->cost)) {
        ngc_ball_clip(search->space, origin->x, radius);
        ngc_iterate_try(search, iterate, 1, origin->x, NULL);
    }
    return iterate;
}

/* Descends, and hands over to MADS where that ends short. */
static void move_draws(ngc_search *search, ngc_iterate *iterate, double radius,
                       const ngc_optima *incumbents) {
    if ((search->step_height > 0 || search->on_edge) &&
        (!incumbents || iterate->cost < incumbents->iterates[0]->cost + 0.5 * search->step_height))
        ngc_follow_edge(search, iterate, radius);
    iterate->ending = NGC_ENDED_CONVERGED;
    if (search->step_height > 0 && !search->on_edge && ngc_is_on_plateau(search, iterate, radius))
        return;
    for (size_t round = 0; !search->on_edge && round < MOST_POLISHES; round++) {
        ngc_descend(search, iterate, radius, incumbents);
        if (iterate->ending != NGC_ENDED_STALLED && iterate->ending != NGC_ENDED_BLOCKED)
            return;
        double tolerance = ngc_search_tolerance(search, iterate, radius),
               gain = ngc_polish(search, iterate, radius);
        if (gain < tolerance && search->plan->small)
            gain += ngc_polish(search, iterate, radius);
        if (gain < (round < 2 ? 2 : 10) * tolerance) {
            iterate->ending = iterate->ending == NGC_ENDED_STALLED ? NGC_ENDED_CONVERGED : iterate->ending;
            return;
        }
    }
}

static double move_corner(ngc_search *search, ngc_iterate *iterate, double radius) {
    double gain = search->corner_count ? 0 : ngc_worsen_operating_point(search, iterate, radius);
    return gain + ngc_worsen_two_points(search, iterate);
}

static bool is_inside_a_range(const ngc_search *search, const double *x) {
    for (size_t j = 0; j < search->space->operating_count; j++) {
        const ngc_operating *range = &search->space->operating[j];
        if (!range->level_count && x[search->n + j] > range->low && x[search->n + j] < range->high)
            return true;
    }
    return false;
}

/* After the draws have moved by `moved` radii: revisits the operating point. Returns whether the draws are
 * then due to move again. */
static bool revisit_corner(ngc_search *search, ngc_iterate *iterate, double moved, double radius) {
    bool small = search->plan->small;
    double *settled = ngc_search_copy(search, iterate->x),
           tolerance = ngc_search_tolerance(search, iterate, radius);
    double far = small ? 0.01 : is_inside_a_range(search, iterate->x) ? 0.1 : 0.3;
    double gain = moved > far ? move_corner(search, iterate, radius) : 0;
    bool at_vertex = !small && search->plan->complete && !is_inside_a_range(search, iterate->x);
    if (gain > (small ? 0.3 : at_vertex && !iterate->kinked ? 10 : 3) * tolerance)
        return true;
    return ngc_try_runners_up(search, iterate, settled, radius) > 0.5 * tolerance;
}

void ngc_refine(ngc_search *search, ngc_iterate *iterate, double radius, const ngc_optima *incumbents) {
    double *beyond = ngc_search_vectors(search, 1), span = ngc_search_span(search, radius);
    if (!incumbents)
        move_corner(search, iterate, radius);
    for (size_t pass = 0; isfinite(iterate->cost); pass++) {
        double *from = ngc_search_copy(search, iterate->x);
        move_draws(search, iterate, radius, incumbents);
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

/* A wall matters where it keeps back more than about 2 % of the shift. */
ngc_finding_status ngc_status_of(const ngc_search *search, const ngc_iterate *iterate, double radius) {
    if (isinf(iterate->cost))
        return NGC_FINDING_NO_VALUE;
    if (ngc_iterate_is_blocked(iterate) &&
        iterate->predicted_gain > 15 * ngc_search_tolerance(search, iterate, radius))
        return NGC_FINDING_BLOCKED;
    return iterate->ending == NGC_ENDED_STALLED ? NGC_FINDING_STALLED : NGC_FINDING_CONVERGED;
}

/* Ties that differ only in their operating point were simulated on the way. */
static void add_operating_ties(ngc_search *search, ngc_optima *optima, double tie) {
    const ngc_iterate *best = optima->iterates[0];
    for (size_t k = 0, tried = 0; k < search->archive->count && tried < 3; k++) {
        const ngc_archive_entry *entry = &search->archive->entries[k];
        bool apart =
            search->sign * entry->values[search->measure] < best->cost + tie &&
            ngc_ball_holds(optima->radius, entry->radius) && ngc_search_admits(search, entry) &&
            ngc_ball_gap(search->space, entry->x, best->x) < 0.1 * ngc_search_span(search, optima->radius);
        for (size_t s = 0; apart && s < optima->count; s++)
            apart = ngc_operating_gap(search->plan, entry->x, optima->iterates[s]->x) > 0.6;
        if (!apart)
            continue;
        ngc_iterate *iterate = ngc_iterate_at(search, entry->x, best);
        if (!ngc_are_distinct(search, best, iterate, optima->radius))
            return;
        iterate->ending = best->ending;
        ngc_optima_add(optima, iterate);
        tried++;
    }
}

/* Keeps the best, and the distinct optima near enough to it. */
static void conclude(ngc_search *search, const ngc_optima *found, ngc_goal_result *result) {
    ngc_optima kept = {.radius = found->radius, .iterates = {found->iterates[0]}, .count = 1};
    const ngc_iterate *best = kept.iterates[0];
    double tie = ngc_search_tie(search, found), window = ngc_search_window(search, found);
    for (size_t k = 1; k < found->count; k++) {
        ngc_iterate *iterate = found->iterates[k];
        bool keep = iterate->ending != NGC_ENDED_DOMINATED && iterate->cost <= best->cost + window;
        for (size_t s = 0; keep && s < kept.count; s++)
            keep = ngc_are_distinct(search, kept.iterates[s], iterate, kept.radius);
        if (keep)
            ngc_optima_add(&kept, iterate);
    }
    if (isfinite(best->cost))
        add_operating_ties(search, &kept, tie);
    result->optima = kept;
    result->status = ngc_status_of(search, kept.iterates[0], kept.radius);
    for (result->tie_count = 0; result->tie_count + 1 < kept.count; result->tie_count++)
        if (kept.iterates[result->tie_count + 1]->cost > kept.iterates[0]->cost + tie)
            break;
}

/* No simulated point of the ball may be worse than the reported one. */
static bool adopt_best_seen(ngc_search *search, ngc_optima *optima) {
    const ngc_archive_entry *seen = ngc_search_best_seen(search, optima->radius);
    ngc_iterate *best = optima->iterates[0];
    if (!seen)
        return false;
    double cost = search->sign * seen->values[search->measure];
    if (!(cost < best->cost))
        return false;
    if (best->cost - cost < 3 * ngc_search_tolerance(search, best, optima->radius) && isfinite(best->cost) &&
        ngc_ball_gap(search->space, seen->x, best->x) < 0.3 * ngc_search_span(search, optima->radius)) {
        ngc_iterate_move(search, best, seen->x, cost);
        return false;
    }
    ngc_iterate *iterate = ngc_iterate_at(search, seen->x, best);
    ngc_refine(search, iterate, optima->radius, NULL);
    ngc_iterate_try(search, iterate, 1, ngc_search_best_seen(search, optima->radius)->x, NULL);
    ngc_optima_add(optima, iterate);
    return true;
}

void ngc_review_value(ngc_search *search, const ngc_goal_result *distance, ngc_goal_result *result) {
    ngc_optima found = result->optima;
    if (found.count > 0 && distance->optima.count > 0 && !distance->negative) {
        double *x = ngc_search_copy(search, distance->optima.iterates[0]->x);
        ngc_ball_place(search->space, x, found.radius);
        if (ngc_ball_gap(search->space, x, found.iterates[0]->x) >
            0.3 * ngc_search_span(search, found.radius))
            ngc_search_cost(search, x);
    }
    if (found.count > 0 && adopt_best_seen(search, &found))
        conclude(search, &found, result);
}

void ngc_find_value(ngc_search *search, double radius, const double *start, ngc_goal_result *result) {
    ngc_optima found = {.radius = radius};
    ngc_iterate *iterate = start ? ngc_iterate_at(search, start, NULL) : ngc_first_iterate(search, radius);
    if (start)
        step_around(search, iterate, radius);
    ngc_refine(search, iterate, radius, NULL);
    ngc_optima_add(&found, iterate);
    if (!start) {
        adopt_best_seen(search, &found);
        ngc_restart(search, &found);
        ngc_trace_failures(search, radius);
        adopt_best_seen(search, &found);
    }
    conclude(search, &found, result);
}
