/* The worst value of a maximum over many branches: the INL of a ladder, the least margin of several
 * transistors.
 *
 * Each branch has an optimum of its own, and none shows from another's. But a random sample that is worse
 * than the tangent planes of the known optima allow lies on a new branch, and its gradient points to that
 * branch's optimum. Samples around nominal favour the strong branches, and samples around the best optimum
 * its neighbours, so the two take turns. The walk ends when the planes explain the samples, when restarts
 * keep returning to known optima, or when many new ones in a row have not beaten the best.
 */
#include "worst/restarts.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

enum {
    SAMPLES_A_RESTART = 8,
    TESTED_PROBES = 3,
    MOST_AGREEING = 3, /* restarts in a row that find no new optimum */
    /* Restarts in a row that find no better one. Of a smooth family of branches, such as a ladder's taps, a
     * third lie within 2 % of the best, and so one of these has 99 chances in 100. */
    MOST_UNIMPROVED = 12,
    MOST_RESTARTS = 200
};
/* How far towards the best optimum the samples are centred, in turn, in deviations of one draw. */
static const double PULLS[] = {0, 3, 0, 1.5};
static const double NEARLY_CONVEX = 0.2; /* the good that curvature does, over its harm */
/* A probe's ray is straight where, over steps of this share of it, it bends this much less than a parabola.
 */
static const double INWARD = 0.15, STRAIGHT = 0.15;
static const double STEP = 0.02; /* short, so that a difference stays on its branch */
static const double MISSED_SHARE = 0.01;
static const double ON_A_PLANE = 0.1;   /* of the best shift: the error of a plane that counts as none */
static const double NEXT_BRANCH = 0.15; /* of the span: the optima of two planes may be this near */
static const double IMPROVEMENT = 0.5;  /* ties */

typedef struct sample {
    double *x, cost;
    bool near_best, used;
} sample;

typedef struct walk {
    ngc_multistart *restarts;
    sample *samples;
    size_t count;
} walk;

typedef enum outcome {
    CURVES_AWAY, /* the sample lay on a curve and not on a branch, and has led to no rival */
    AGREES,      /* its branch was known */
    NEW_OPTIMUM,
    BETTER_OPTIMUM
} outcome;

/* Simulates points[count], with the two-point variables of the best optimum. */
static void add_samples(walk *self, size_t count, double *points, bool near_best) {
    const ngc_search *search = self->restarts->search;
    double *costs = NGC_NEW(double, count);
    ngc_search_costs(search, count, points, costs);
    for (size_t k = 0; k < count; k++)
        *NGC_PUSH(self->samples, self->count) = (sample){points + k * search->dimension, costs[k], near_best};
    free(costs);
}

/* At full sigma in every variable, at the operating point of the best optimum. */
static void draw_samples(walk *self, double pull) {
    const ngc_search *search = self->restarts->search;
    const double *best = self->restarts->optima->iterates[0]->x, *origin = ngc_search_origin_of(search, best);
    double *points = ngc_search_vectors(search, SAMPLES_A_RESTART);
    double share = fmin(1, pull / fmax(ngc_ball_gap(search->space, best, origin), 1));
    for (size_t k = 0; k < SAMPLES_A_RESTART; k++) {
        double *x = memcpy(points + k * search->dimension, best, search->dimension * sizeof *x);
        for (size_t i = 0; i < search->n; i++) {
            double draw = ngc_draw(search->space->statistical[i].distribution,
                                   ngc_random_normal(&search->work->random));
            /* A uniform draw has no room for both: it is drawn from what the pull leaves of its range. */
            if (ngc_ball_is_uniform(search->space, i))
                x[i] = share * best[i] / 2 + (1 - share * fabs(best[i]) / 2) * draw;
            else if (!ngc_ball_is_two_point(search->space, i))
                x[i] = share * best[i] + draw;
        }
    }
    add_samples(self, SAMPLES_A_RESTART, points, pull > 0);
}

/* The unused sample of one kind that the planes explain least, or NULL where they explain all. */
static sample *least_explained(const walk *self, bool near_best) {
    const ngc_multistart *restarts = self->restarts;
    sample *chosen = NULL;
    double most = 0;
    for (size_t k = 0; k < self->count; k++) {
        sample *candidate = &self->samples[k];
        double excess = candidate->used || candidate->near_best != near_best
                            ? 0
                            : ngc_explained_cost(restarts, candidate->x) - candidate->cost;
        if (excess > most && ngc_is_unexplained(restarts, candidate->x, excess)) {
            chosen = candidate;
            most = excess;
        }
    }
    return chosen;
}

static bool is_known(const ngc_multistart *restarts, const double *x, double share) {
    for (size_t k = 0; k < restarts->optima->count; k++)
        if (ngc_search_are_near(restarts->search, x, restarts->optima->iterates[k]->x, share,
                                restarts->radius))
            return true;
    return false;
}

/* Where the gradient at the sample points in the ball. Sets *planar if the sample's plane holds there. */
static ngc_iterate *optimum_of_plane(const ngc_multistart *restarts, const sample *from, bool *planar) {
    const ngc_search *search = restarts->search;
    const double *best = restarts->optima->iterates[0]->x;
    double *gradient = ngc_search_vectors(search, 1);
    ngc_gradient_request request = ngc_search_request(search, from->x, from->cost, STEP);
    request.share = search->memory->dense ? 0 : MISSED_SHARE;
    size_t before = search->work->asked_count;
    ngc_estimate_gradient(&request, gradient);
    search->memory->dense = search->memory->dense || search->work->asked_count - before > search->n;
    /* Variables without a slope stay at nominal. */
    double *origin = ngc_search_combine(search, ngc_search_origin_of(search, best), from->x);
    ngc_iterate *start =
        ngc_iterate_at(search, ngc_linear_optimum(search, origin, gradient, restarts->radius), gradient);
    double predicted = from->cost + ngc_search_rise(search, gradient, from->x, start->x);
    *planar = fabs(start->cost - predicted) < ON_A_PLANE * ngc_best_shift(restarts);
    ngc_iterate_try(search, start, 1, ngc_search_combine(search, start->x, best), NULL);
    return start;
}

static outcome restart_from(ngc_multistart *restarts, sample *from) {
    const ngc_search *search = restarts->search;
    ngc_optima *optima = restarts->optima;
    double best = optima->iterates[0]->cost, tie = ngc_search_tie(search, optima);
    bool planar = false;
    from->used = true;
    ngc_iterate *start = optimum_of_plane(restarts, from, &planar);
    if (isinf(start->cost) ||
        (start->cost > best - tie && is_known(restarts, start->x, planar ? NEXT_BRANCH : NGC_SAME_OPTIMUM)))
        return planar ? AGREES : CURVES_AWAY;
    /* The optimum of a plane needs no descent to show that it is behind. */
    start->ending = NGC_ENDED_DOMINATED;
    if (!planar || start->cost < best + ngc_search_window(search, optima))
        ngc_refine(search, start, restarts->radius, optima);
    bool better = start->cost < best - IMPROVEMENT * tie;
    if (start->cost >= best && is_known(restarts, start->x, planar ? NEXT_BRANCH : NGC_SAME_OPTIMUM))
        return planar ? AGREES : CURVES_AWAY;
    if (start->cost < best && start->ending == NGC_ENDED_DOMINATED)
        ngc_refine(search, start, restarts->radius, NULL);
    ngc_optima_add(optima, start);
    return better                                           ? BETTER_OPTIMUM
           : planar || start->ending != NGC_ENDED_DOMINATED ? NEW_OPTIMUM
                                                            : CURVES_AWAY;
}

/* A maximum of straight branches is convex, so its curvature does harm at every pair of probes. */
static bool is_nearly_convex(const ngc_search *search) {
    ngc_curvature seen = ngc_probe_curvature(search);
    return seen.good < NEARLY_CONVEX * seen.harm;
}

/* The harm that curvature does at the pair of probe k, beyond what the planes explain. */
static double unexplained_bend(const ngc_multistart *restarts, size_t k) {
    const ngc_antithetic_pair *pair = &ngc_probe_pairs(restarts->search, 0)[k / 2];
    double harm = pair->base - (pair->costs[0] + pair->costs[1]) / 2;
    double excess = ngc_explained_cost(restarts, pair->x[k % 2]) - pair->costs[k % 2];
    return isfinite(harm) && ngc_is_unexplained(restarts, pair->x[k % 2], fmin(harm, excess))
               ? fmin(harm, excess)
               : 0;
}

/* Whether the cost runs straight towards nominal from most of the probes whose pairs are bent most. That bend
 * is then a kink between branches, and no curve. */
static bool probes_lie_on_branches(const ngc_multistart *restarts) {
    const ngc_search *search = restarts->search;
    const ngc_antithetic_pair *pairs = ngc_probe_pairs(search, 0);
    size_t probes = 2 * search->context->plan->pair_count, *order = NGC_NEW(size_t, probes), count = 0,
           straight = 0;
    double *points = ngc_search_vectors(search, 2 * TESTED_PROBES), costs[2 * TESTED_PROBES],
           *bends = NGC_NEW(double, probes);
    for (size_t k = 0; k < probes; k++)
        bends[k] = unexplained_bend(restarts, k);
    ngc_rank_descending(probes, bends, order);
    for (; count < TESTED_PROBES && count < probes && bends[order[count]] > 0; count++) {
        const double *x = pairs[order[count] / 2].x[order[count] % 2];
        for (size_t k = 0; k < 2; k++)
            ngc_ball_between(search->space, x, ngc_search_origin_of(search, x), (double)(k + 1) * INWARD,
                             INFINITY, points + (2 * count + k) * search->dimension);
    }
    ngc_search_costs(search, 2 * count, points, costs);
    for (size_t k = 0; k < count; k++) {
        double second_difference =
            pairs[order[k] / 2].costs[order[k] % 2] - 2 * costs[2 * k] + costs[2 * k + 1];
        straight += fabs(second_difference) < STRAIGHT * 2 * INWARD * INWARD * bends[order[k]];
    }
    free(order);
    free(bends);
    return 2 * straight > count;
}

/* A smooth measure may have one further optimum, with its mirror image, but seldom more. */
static bool has_many_optima(const ngc_multistart *restarts) {
    size_t others = 0;
    for (size_t k = 1; k < restarts->optima->count; k++)
        others += ngc_is_other_branch(restarts, restarts->optima->iterates[k]->x);
    return others > 2;
}

/* The probes, where they show branches that have not been walked; and the caller's samples. */
static void collect_samples(walk *self) {
    const ngc_search *search = self->restarts->search;
    const ngc_side_memory *earlier = search->context->earlier;
    const ngc_antithetic_pair *pairs = ngc_probe_pairs(search, 0);
    bool is_value = isinf(search->mode.level);
    if (!search->memory->many_branches && !search->work->restarts_hold) {
        for (size_t k = 0; k < 2 * search->context->plan->pair_count; k++)
            *NGC_PUSH(self->samples, self->count) =
                (sample){pairs[k / 2].x[k % 2], pairs[k / 2].costs[k % 2]};
        if (!has_many_optima(self->restarts) &&
            !(is_nearly_convex(search) && probes_lie_on_branches(self->restarts)))
            self->count = 0;
    }
    size_t given = is_value ? earlier->sample_count : 0;
    double *points = ngc_search_vectors(search, given);
    for (size_t k = 0; k < given; k++)
        ngc_ball_confine(search->space, memcpy(points + k * search->dimension, earlier->samples[k],
                                               search->dimension * sizeof *points));
    add_samples(self, given, points, false);
}

static bool can_have_branches(const ngc_search *search) {
    return search->mode.objective == NGC_OBJECTIVE_MEASURE && search->memory->step_height == 0 &&
           search->mode.probes;
}

void ngc_preview_branches(const ngc_multistart *restarts) {
    ngc_multistart ahead = *restarts;
    ahead.search = ngc_search_preview(restarts->search);
    if (can_have_branches(ahead.search) && !ahead.search->memory->many_branches &&
        is_nearly_convex(ahead.search))
        probes_lie_on_branches(&ahead);
}

void ngc_walk_branches(ngc_multistart *restarts) {
    const ngc_search *search = restarts->search;
    walk self = {restarts};
    if (!can_have_branches(search))
        return;
    collect_samples(&self);
    /* Restarts on sparse branches are cheap, and there may be very many: they go on for as many points. */
    size_t agreeing = 0, unimproved = 0, found = 0, improved_at = search->work->asked_count;
    for (size_t round = 0; round < MOST_RESTARTS && agreeing < MOST_AGREEING && !ngc_search_stopped(search);
         round++) {
        if (unimproved >= MOST_UNIMPROVED &&
            search->work->asked_count - improved_at >= MOST_UNIMPROVED * search->n)
            break;
        double pull = found > 0 ? PULLS[round % NGC_COUNT(PULLS)] : 0;
        if (found > 0)
            draw_samples(&self, pull);
        sample *from = least_explained(&self, pull > 0);
        from = from ? from : least_explained(&self, pull == 0);
        if (!from && found == 0)
            break;
        outcome led_to = from ? restart_from(restarts, from) : AGREES;
        if (led_to == CURVES_AWAY && found == 0)
            break;
        bool is_new = led_to == NEW_OPTIMUM || led_to == BETTER_OPTIMUM;
        agreeing = is_new ? 0 : agreeing + 1;
        found += is_new;
        unimproved = led_to == BETTER_OPTIMUM ? 0 : unimproved + 1;
        improved_at = led_to == BETTER_OPTIMUM ? search->work->asked_count : improved_at;
    }
    if (found > 0) {
        search->memory->many_branches = true;
        search->work->restarts_hold = search->work->corners_hold = false;
        ngc_try_mirrors(restarts);
    }
    free(self.samples);
}
