/* The worst value in a ball: start where the shared gradient points, or at the remembered corners, refine
 * there, and then restart elsewhere. */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

enum { DETOURS = 8, MOST_KEPT = 12, MOST_OPERATING_TIES = 3 };
/* Detours go this share of the span aside, then twice and four times as far. The inner one is pulled in by
 * this much for each unit of that. */
static const double FIRST_DETOUR = 0.25, INWARD_PULL = 0.7;
/* In tolerances: the rise between two optima that makes them distinct. */
static const double RIDGE_HEIGHT = 5;
/* A tie in the operating point alone has draws within this share of the span, and lies this many ranges away.
 */
static const double SAME_DRAWS = 0.1, OTHER_OPERATING_POINT = 0.6;
static const double ABOUT_AS_BAD = 0.02; /* of the statistical shift */
static const double PRIOR_WEIGHT = 0.1;  /* of the centre's slope, beside a probe of one sigma along it */
static const double FAR_BEHIND = 0.3;    /* of the best shift */
static const double SLIGHT_GAIN = 3; /* in tolerances: a point that is better by less is no other optimum */

/* Where the first step fails: tries points further and further around it, on the sphere and inside. */
static void step_around(const ngc_search *search, ngc_iterate *iterate, double radius) {
    double *points = ngc_search_vectors(search, DETOURS), *aim = ngc_search_copy(search, iterate->x);
    double span = ngc_search_span(search, radius), length = ngc_norm(search->n, aim);
    for (int doubling = 0; isinf(iterate->cost) && length > 0 && doubling < 3; doubling++) {
        double aside = FIRST_DETOUR * (1 << doubling);
        for (size_t k = 0; k < DETOURS; k++) {
            double *x = memcpy(points + k * search->dimension, aim, search->dimension * sizeof *x);
            /* The variables that the step leans on most are the likeliest to have caused the failure. */
            for (size_t i = 0; k > 0 && i < search->n; i++)
                if (!ngc_ball_is_two_point(search->space, i))
                    x[i] += aside * ngc_random_normal(&search->work->random) *
                            (fabs(aim[i]) + span / sqrt((double)search->n) / 2);
            ngc_ball_place(search->space, x, k > 0 ? radius : span * (1 - INWARD_PULL * aside));
        }
        ngc_iterate_try(search, iterate, DETOURS, points, NULL);
    }
}

/* How far the draws may take the cost below a node's own, to judge by the probes there: as far as at the
 * centre, where the gradient gave them little to see. */
static double expected_shift(const ngc_search *search, size_t node, double radius) {
    const ngc_screening_plan *plan = search->context->plan;
    const ngc_antithetic_pair *pairs = search->mode.probes ? search->mode.probes->pairs[0] : NULL;
    const double *gradient = search->mode.reference->gradient;
    double slope = ngc_norm(search->n, gradient), seen = PRIOR_WEIGHT * slope * slope, expected = seen;
    for (size_t p = 0; pairs && p < plan->pair_count; p++) {
        double odd = (pairs[p].costs[0] - pairs[p].costs[1]) / 2,
               along = ngc_dot(search->n, gradient, pairs[p].x[0]);
        if (ngc_plan_vertex_of_pair(plan, p) == node && isfinite(odd)) {
            seen += odd * along;
            expected += along * along;
        }
    }
    return expected > 0 ? ngc_search_span(search, radius) * slope * seen / expected : 0;
}

/* The worst node of the grid. Among those that are about as bad, as all are for an offset, the most
 * sensitive. */
static size_t worst_node(const ngc_search *search, double radius) {
    const double *costs = search->memory->grid_costs;
    size_t worst = 0, count = search->context->plan->grid_count;
    for (size_t node = 1; node < count; node++)
        worst = costs[node] < costs[worst] ? node : worst;
    double close = costs[worst] + ABOUT_AS_BAD * expected_shift(search, 0, radius);
    for (size_t node = 1; node <= search->context->plan->vertex_count; node++)
        if (costs[node] < close && costs[node] - expected_shift(search, node, radius) <
                                       costs[worst] - expected_shift(search, worst, radius))
            worst = node;
    return worst;
}

/* That point of the grid, with each two-point variable at its worse level. */
static ngc_iterate *worst_origin(const ngc_search *search, double radius) {
    const ngc_screening_plan *plan = search->context->plan;
    const double *costs = search->memory->grid_costs;
    size_t worst = worst_node(search, radius);
    const ngc_iterate *reference = search->mode.reference;
    ngc_iterate *origin =
        ngc_iterate_at(search, isfinite(costs[worst]) ? ngc_plan_grid_point(plan, worst) : reference->x,
                       reference->gradient);
    ngc_worsen_two_points(search, origin);
    return origin;
}

static ngc_iterate *first_guess(const ngc_search *search, const ngc_iterate *origin, double radius) {
    const double *gradient = search->mode.reference->gradient;
    return ngc_iterate_new(search, ngc_linear_optimum(search, origin->x, gradient, radius), gradient);
}

/* Simulates a guess, and finds a point near it, or else `origin`, where that fails. */
static ngc_iterate *make_good(const ngc_search *search, ngc_iterate *iterate, ngc_iterate *origin,
                              double radius) {
    iterate->cost = ngc_search_cost(search, iterate->x);
    step_around(search, iterate, radius);
    if (isinf(iterate->cost)) {
        ngc_ball_clip(search->space, origin->x, radius);
        ngc_iterate_try(search, iterate, 1, origin->x, NULL);
    }
    return iterate;
}

ngc_iterate *ngc_first_iterate(const ngc_search *search, double radius) {
    ngc_iterate *origin = worst_origin(search, radius);
    return make_good(search, first_guess(search, origin, radius), origin, radius);
}

/* The same, with the first points of its refinement in the same batch. */
static ngc_iterate *first_iterate_to_refine(const ngc_search *search, double radius) {
    ngc_iterate *origin = worst_origin(search, radius), *iterate = first_guess(search, origin, radius);
    iterate->cost = origin->cost + ngc_search_rise(search, iterate->gradient, origin->x, iterate->x);
    ngc_search_cost(ngc_search_preview(search), iterate->x);
    ngc_preview_refine(search, iterate, radius);
    return make_good(search, iterate, origin, radius);
}

bool ngc_are_distinct(const ngc_search *search, const ngc_iterate *a, const ngc_iterate *b, double radius) {
    if (ngc_search_are_near(search, a->x, b->x, NGC_SAME_OPTIMUM, radius) &&
        ngc_operating_gap(search->space, a->x, b->x) < NGC_SAME_OPTIMUM)
        return false;
    double *middle = ngc_search_vectors(search, 1);
    ngc_ball_between(search->space, a->x, b->x, 0.5, INFINITY, middle);
    return ngc_search_cost(search, middle) >
           fmax(a->cost, b->cost) + RIDGE_HEIGHT * ngc_search_tolerance(search, a, radius);
}

/* Ties that differ only in their operating point were simulated on the way. */
static void add_operating_ties(const ngc_search *search, ngc_optima *optima, double tie) {
    const ngc_archive *archive = search->context->archive;
    const ngc_iterate *best = optima->iterates[0];
    for (size_t k = 0, added = 0; k < archive->count && added < MOST_OPERATING_TIES; k++) {
        const ngc_archive_entry *entry = &archive->entries[k];
        bool apart = ngc_ball_holds(optima->radius, entry->radius) &&
                     ngc_search_entry_cost(search, entry) < best->cost + tie &&
                     ngc_search_are_near(search, entry->x, best->x, SAME_DRAWS, optima->radius);
        for (size_t s = 0; apart && s < optima->count; s++)
            apart =
                ngc_operating_gap(search->space, entry->x, optima->iterates[s]->x) > OTHER_OPERATING_POINT;
        if (!apart)
            continue;
        ngc_iterate *iterate = ngc_iterate_at(search, entry->x, best->gradient);
        if (!ngc_are_distinct(search, best, iterate, optima->radius))
            return;
        iterate->ending = best->ending;
        ngc_optima_add(optima, iterate);
        added++;
    }
}

static const ngc_iterate *nearest_of(const ngc_search *search, const ngc_optima *optima, const double *x) {
    const ngc_iterate *nearest = optima->iterates[0];
    for (size_t k = 1; k < optima->count; k++)
        if (ngc_ball_gap(search->space, x, optima->iterates[k]->x) <
            ngc_ball_gap(search->space, x, nearest->x))
            nearest = optima->iterates[k];
    return nearest;
}

/* Keeps the best, and the distinct optima near enough to it. */
static void conclude(const ngc_search *search, const ngc_optima *found, ngc_goal_result *result) {
    ngc_optima kept = {.radius = found->radius, .iterates = {found->iterates[0]}, .count = 1};
    const ngc_iterate *best = kept.iterates[0];
    double tie = ngc_search_tie(search, found), window = ngc_search_window(search, found);
    for (size_t k = 1; k < found->count && kept.count < MOST_KEPT; k++) {
        ngc_iterate *iterate = found->iterates[k];
        if (iterate->ending != NGC_ENDED_DOMINATED && iterate->cost <= best->cost + window &&
            ngc_are_distinct(search, nearest_of(search, &kept, iterate->x), iterate, kept.radius))
            ngc_optima_add(&kept, iterate);
    }
    if (isfinite(best->cost) && search->mode.probes)
        add_operating_ties(search, &kept, tie);
    result->optima = kept;
    result->status = ngc_status_of(search, kept.iterates[0], kept.radius);
    for (result->tie_count = 0; result->tie_count + 1 < kept.count; result->tie_count++)
        if (kept.iterates[result->tie_count + 1]->cost > kept.iterates[0]->cost + tie)
            break;
}

/* No simulated point of the ball may be worse than the reported one. Returns whether one has led to a new
 * optimum. */
static bool adopt_best_seen(const ngc_search *search, ngc_optima *optima) {
    const ngc_archive_entry *seen = ngc_search_best_seen(search, optima->radius);
    ngc_iterate *best = optima->iterates[0];
    double cost = seen ? ngc_search_entry_cost(search, seen) : INFINITY;
    if (!seen || !(cost < best->cost))
        return false;
    if (best->cost - cost < SLIGHT_GAIN * ngc_search_tolerance(search, best, optima->radius) &&
        isfinite(best->cost) &&
        ngc_search_are_near(search, seen->x, best->x, NGC_SAME_OPTIMUM, optima->radius)) {
        ngc_iterate_move(search, best, seen->x, cost);
        return false;
    }
    ngc_iterate *iterate = ngc_iterate_at(search, seen->x, best->gradient);
    const ngc_search *smooth = search->memory->ripple_period > 0 ? ngc_on_envelope(search) : search;
    iterate->cost = ngc_search_cost(smooth, iterate->x);
    ngc_refine(smooth, iterate, optima->radius, NULL);
    if (smooth != search)
        ngc_move_to_crests(smooth, &(ngc_optima){.iterates = {iterate}, .count = 1});
    ngc_iterate_try(search, iterate, 1, ngc_search_best_seen(search, optima->radius)->x, NULL);
    ngc_optima_add(optima, iterate);
    return true;
}

bool ngc_review_value(const ngc_search *search, const ngc_goal_result *distance, ngc_goal_result *result) {
    ngc_optima found = result->optima;
    if (found.count == 0)
        return false;
    if (distance->optima.count > 0 && !distance->negative) {
        const ngc_iterate *region = distance->optima.iterates[0], *best = found.iterates[0];
        double *x = ngc_search_copy(search, region->x);
        ngc_ball_place(search->space, x, found.radius);
        /* Beside a ridge, even a near point differs to first order. */
        if (region->kinked || best->kinked ||
            !ngc_search_are_near(search, x, best->x, NGC_SAME_OPTIMUM, found.radius))
            ngc_search_cost(search, x);
    }
    if (!adopt_best_seen(search, &found))
        return false;
    conclude(search, &found, result);
    ngc_remember_optima(search, &found, result->status);
    return true;
}

/* Refines the best of some starts, and the others as long as they can match it. */
static ngc_optima refine_all(const ngc_search *search, const ngc_optima *starts) {
    ngc_optima found = {.radius = starts->radius};
    for (size_t k = 0; k < starts->count; k++) {
        ngc_iterate *iterate = starts->iterates[k];
        if (k > 0 && ngc_search_are_near(search, iterate->x, nearest_of(search, &found, iterate->x)->x,
                                         NGC_SAME_OPTIMUM, found.radius))
            continue;
        /* One that has fallen far behind is left to the restarts, as if it had never been known. */
        if (k > 0 && ngc_search_shift(search, iterate) <
                         (1 - FAR_BEHIND) * ngc_search_shift(search, found.iterates[0]))
            continue;
        ngc_refine(search, iterate, found.radius, k > 0 ? &found : NULL);
        ngc_optima_add(&found, iterate);
    }
    return found;
}

/* The optima that the remembered corners lead to. None where there are none, or where they all fail now. */
static ngc_optima resume_optima(const ngc_search *search, double radius) {
    ngc_optima recalled = ngc_recall(search, &search->context->earlier->value, radius);
    if (recalled.count == 0)
        return recalled;
    ngc_search_work *work = search->work;
    work->restarts_hold = ngc_restarts_hold(search, &recalled);
    work->corners_hold = work->restarts_hold && ngc_corners_hold(search, &recalled) &&
                         ngc_operating_point_holds(search, recalled.iterates[0], radius) &&
                         ngc_worsen_two_points(search, recalled.iterates[0]) == 0;
    if (work->corners_hold)
        return recalled;
    /* Where the gradient at nominal is new, the start of a search without memory competes. */
    if (search->mode.probes && !work->restarts_hold && !ngc_gradient_holds(search)) {
        for (size_t k = 0; k < recalled.count; k++)
            recalled.iterates[k]->recalled = false; /* a start, and no longer likely to be an optimum */
        ngc_iterate *first = ngc_first_iterate(search, radius);
        if (isfinite(first->cost))
            ngc_optima_add(&recalled, first);
    }
    return refine_all(search, &recalled);
}

static ngc_optima first_optimum(const ngc_search *search, double radius, const double *start) {
    ngc_iterate *iterate =
        start ? ngc_iterate_at(search, start, NULL) : first_iterate_to_refine(search, radius);
    if (start)
        step_around(search, iterate, radius);
    return refine_all(search, &(ngc_optima){.radius = radius, .iterates = {iterate}, .count = 1});
}

/* The crests of a sawtooth, from the optimum of its envelope and that one's mirror image. Beyond the range of
 * a trim the ripple ends, and the cost may run away along its direction. */
static ngc_optima crest_optima(const ngc_search *search, double radius) {
    const ngc_search *envelope = ngc_on_envelope(search);
    ngc_iterate *first = ngc_first_envelope_iterate(envelope, radius);
    ngc_optima found = refine_all(envelope, &(ngc_optima){.radius = radius, .iterates = {first}, .count = 1});
    ngc_restart_briefly(envelope, &found);
    ngc_look_for_second_ripple(envelope, found.iterates[0], radius);
    ngc_move_to_crests(envelope, &found);
    return found;
}

/* Then they count among the simulated points, whatever the kind of the measure. */
static void simulate_given_samples(const ngc_search *search) {
    const ngc_side_memory *earlier = search->context->earlier;
    for (size_t k = 0; k < earlier->sample_count; k++)
        ngc_search_cost(ngc_search_preview(search), earlier->samples[k]);
    for (size_t k = 0; k < earlier->sample_count; k++)
        ngc_search_cost(search, earlier->samples[k]);
}

void ngc_find_value(const ngc_search *search, double radius, const double *start, ngc_goal_result *result) {
    const ngc_side_memory *earlier = search->context->earlier;
    bool is_sawtooth = search->memory->ripple_period > 0;
    ngc_optima found = {.radius = radius};
    if (!start && (!is_sawtooth || search->memory->drift == 0))
        found = resume_optima(search, radius);
    if (found.count == 0)
        found = is_sawtooth ? crest_optima(search, radius) : first_optimum(search, radius, start);

    if (search->mode.probes) {
        simulate_given_samples(search);
        ngc_search_dips(search, &found);
        adopt_best_seen(search, &found);
        if (search->context->wants_others && earlier->distance.optima.count == 0)
            ngc_preview_ray(search, found.iterates[0], search->context->verdict_level);
        if (search->work->restarts_hold && !is_sawtooth)
            ngc_restart_briefly(search, &found);
        else if (!is_sawtooth)
            ngc_restart(search, &found);
        ngc_trace_failures(search, radius);
        if (adopt_best_seen(search, &found))
            search->work->restarts_hold = search->work->corners_hold = false;
    }
    conclude(search, &found, result);
    ngc_remember_optima(search, &found, result->status);
}
