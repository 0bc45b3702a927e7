/* The search for optima that the gradient at nominal does not lead to.
 *
 * Mirror images of the best point find the twins of even measures. The probes find the rest. Of a pair at ±v
 * around a cost c, the even part (c+ + c-) / 2 - c shows curvature and kinks, such as x y or a second branch
 * of a max(), and the odd part (c+ - c-) / 2 shows slopes that only its operating corner has. Where either
 * could amount to a rival within the ball, a search starts from the gradient at the probe. Probes that the
 * tangent planes of the optima so far account for are passed over.
 */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

enum { MOST_TIERS = 3, MOST_STARTS = 64, FEW_VARIABLES = 5 };
static const double NEAR = 0.4; /* of the radius: a start this near an earlier one leads nowhere new */

typedef struct multistart {
    ngc_search *search;
    ngc_optima *optima;
    double radius, span;
    const double *starts[MOST_STARTS];
    size_t start_count;
} multistart;

bool ngc_are_distinct(ngc_search *search, const ngc_iterate *a, const ngc_iterate *b, double radius) {
    if (ngc_ball_gap(search->space, a->x, b->x) < 0.3 * ngc_search_span(search, radius) &&
        ngc_operating_gap(search->plan, a->x, b->x) < 0.3)
        return false;
    double *middle = ngc_search_vectors(search, 1);
    ngc_ball_between(search->space, a->x, b->x, 0.5, INFINITY, middle);
    return ngc_search_cost(search, middle) >
           fmax(a->cost, b->cost) + 5 * ngc_search_tolerance(search, a, radius);
}

static bool is_new(const multistart *self, const double *x) {
    for (size_t k = 0; k < self->optima->count; k++)
        if (ngc_ball_gap(self->search->space, x, self->optima->iterates[k]->x) < NEAR * self->span)
            return false;
    for (size_t k = 0; k < self->start_count; k++)
        if (ngc_ball_gap(self->search->space, x, self->starts[k]) < NEAR * self->span)
            return false;
    return self->start_count < MOST_STARTS;
}

/* The cost at x by the tangent planes of the optima, moved to its operating point. */
static double accounted_cost(const multistart *self, const double *x) {
    const ngc_search *search = self->search;
    double lowest = INFINITY, base = ngc_search_base(search, x);
    for (size_t k = 0; k < self->optima->count; k++) {
        const ngc_iterate *iterate = self->optima->iterates[k];
        double cost = iterate->cost - ngc_search_base(search, iterate->x) + base;
        for (size_t i = 0; i < search->n; i++)
            cost +=
                ngc_ball_is_two_point(search->space, i) ? 0 : iterate->gradient[i] * (x[i] - iterate->x[i]);
        lowest = fmin(lowest, cost);
    }
    return lowest;
}

/* Whether the cost falls steadily from the iterate to the best optimum. */
static bool lies_on_the_way(const multistart *self, const ngc_iterate *iterate) {
    ngc_search *search = self->search;
    const ngc_iterate *best = self->optima->iterates[0];
    if (search->plan->small || ngc_ball_gap(search->space, iterate->x, best->x) > 1.3 * self->span ||
        ngc_operating_gap(search->plan, iterate->x, best->x) > 0 ||
        iterate->cost < best->cost + ngc_search_tie(search, self->optima))
        return false;
    /* A iterate far worse than the tangent plane says lies in a flat valley, which may go on to something
     * worse. That matters unless the operating point makes most of the shift. */
    double shift = ngc_search_base(search, best->x) - best->cost;
    if (iterate->cost - best->cost < 0.65 * (accounted_cost(self, iterate->x) - best->cost) &&
        shift > 0.5 * (search->reference->cost - best->cost))
        return false;
    double *middle = ngc_search_vectors(search, 1);
    ngc_ball_between(search->space, iterate->x, best->x, 0.5, self->radius, middle);
    return ngc_search_cost(search, middle) < 0.5 * (iterate->cost + best->cost);
}

/* Returns whether the iterate has led to an optimum that matters. */
static bool pursue(multistart *self, ngc_iterate *iterate) {
    if (isinf(iterate->cost))
        return false;
    self->starts[self->start_count++] = ngc_search_copy(self->search, iterate->x);
    if (lies_on_the_way(self, iterate))
        return false;
    ngc_refine(self->search, iterate, self->radius, self->optima);
    bool better = iterate->cost <
                  self->optima->iterates[0]->cost - ngc_search_tolerance(self->search, iterate, self->radius);
    bool apart = true;
    for (size_t k = 0; k < self->optima->count; k++)
        apart = apart && ngc_ball_gap(self->search->space, iterate->x, self->optima->iterates[k]->x) >
                             0.3 * self->span;
    if (better || apart)
        ngc_optima_add(self->optima, iterate);
    return better || (apart && iterate->ending != NGC_ENDED_DOMINATED);
}

static void try_image(multistart *self, const ngc_iterate *best, double *image) {
    ngc_search *search = self->search;
    ngc_ball_clip(search->space, image, self->radius);
    if (!is_new(self, image))
        return;
    ngc_iterate *iterate = ngc_iterate_at(search, image, NULL);
    for (size_t i = 0; i < search->n; i++)
        iterate->gradient[i] = best->x[i] * image[i] < 0 ? -best->gradient[i] : best->gradient[i];
    if (iterate->cost < best->cost + 0.3 * (ngc_search_base(search, best->x) - best->cost))
        pursue(self, iterate);
}

static void try_mirrors(multistart *self) {
    ngc_search *search = self->search;
    const ngc_iterate *best = self->optima->iterates[0];
    double *image = ngc_search_copy(search, best->x),
           *axis = ngc_search_copy(search, search->reference->gradient);
    for (size_t i = 0; i < search->n; i++)
        image[i] = ngc_ball_is_two_point(search->space, i) ? image[i] : -image[i];
    double *opposite = ngc_search_copy(search, image);
    try_image(self, best, ngc_search_copy(search, image));

    /* A vertex at which the best draws do good is one at which their opposite does harm. */
    double lowest = best->cost + ngc_search_window(search, self->optima);
    const double *reversed = NULL;
    for (size_t v = 1; v <= search->plan->vertex_count; v++) {
        const double *node = ngc_plan_grid_point(search->plan, v);
        double relief = ngc_search_predict_at(search, best->x, node) - search->grid_costs[v];
        if (relief > 0 && search->grid_costs[v] - 1.2 * relief < lowest) {
            lowest = search->grid_costs[v] - 1.2 * relief;
            reversed = node;
        }
    }
    if (reversed) {
        memcpy(opposite + search->n, reversed + search->n,
               (search->dimension - search->n) * sizeof *opposite);
        try_image(self, best, opposite);
    }

    /* What the gradient at nominal does not account for may have either sign. */
    double squares = ngc_dot(search->n, axis, axis);
    if (squares > 0) {
        ngc_axpy(search->n, -2 * ngc_dot(search->n, image, axis) / squares, axis, image);
        if (ngc_ball_gap(search->space, image, best->x) > 0.8 * self->span)
            try_image(self, best, image);
    }
}

typedef enum suspicion { NONE, MASKED, PLAIN } suspicion;

static double shift_of_best(const multistart *self) {
    const ngc_iterate *best = self->optima->iterates[0];
    return fmax(0, ngc_search_base(self->search, best->x) - best->cost);
}

/* Whether the best so far is far short of what the probes have seen. */
static bool is_lost(const multistart *self) {
    return shift_of_best(self) < 0.2 * self->span * self->search->spread;
}

/* The shift that the best draws make at a pair's vertex. */
static double shift_at(const multistart *self, const ngc_antithetic_pair *pair) {
    double own = pair->base - ngc_search_predict_at(self->search, self->optima->iterates[0]->x, pair->x[0]);
    return isnan(own) ? shift_of_best(self) : own;
}

/* Whether a drop of the cost at a probe, read as curvature or as a slope of its vertex, would make a rival.
 */
static bool could_compete(const multistart *self, const ngc_antithetic_pair *pair, double by_curvature,
                          double by_slope) {
    const ngc_iterate *best = self->optima->iterates[0];
    double floor = 5 * ngc_search_tolerance(self->search, best, self->radius),
           reach = self->span / pair->size;
    double shift = shift_of_best(self);
    return (by_curvature > 4 * self->search->noise &&
            by_curvature * reach * reach > fmax(0.5 * shift, floor)) ||
           pair->base - hypot(shift_at(self, pair), by_slope * reach) < best->cost - fmax(floor, 0.1 * shift);
}

/* Curvature that does good can mask some that does harm: it counts only where it is strong. */
static suspicion suspicion_of(const multistart *self, const ngc_antithetic_pair *pair) {
    const ngc_search *search = self->search;
    double even = 0.5 * (pair->costs[0] + pair->costs[1]) - pair->base, shift = shift_of_best(self),
           along = 0;
    if (!isfinite(even))
        return search->plan->small ? PLAIN : NONE;
    for (size_t i = 0; i < search->n; i++)
        along += ngc_ball_is_two_point(search->space, i)
                     ? 0
                     : self->optima->iterates[0]->gradient[i] * pair->x[0][i];
    double odd =
        0.5 * (pair->costs[0] - pair->costs[1]) - (shift > 0 ? shift_at(self, pair) / shift : 1) * along;
    if (could_compete(self, pair, -even, odd))
        return PLAIN;
    return could_compete(self, pair, even / 3, 0) ? MASKED : NONE;
}

static void remove_direction(size_t n, const double *direction, double *x) {
    double squares = ngc_dot(n, direction, direction);
    if (squares > 0)
        ngc_axpy(n, -ngc_dot(n, x, direction) / squares, direction, x);
}

/* Much of what probes see is the known direction's own bend, as of an exponential or a logarithm. So a probe
 * goes again without its part along it. A logarithm, which is ragged near nominal, is met part of the way to
 * the best point. Returns the new probe, or NULL if that shows no rival. */
static double *confirm_probe(multistart *self, const ngc_antithetic_pair *pair, size_t side) {
    ngc_search *search = self->search;
    const ngc_iterate *best = self->optima->iterates[0];
    double *x = ngc_search_copy(search, pair->x[side]);
    double *known = ngc_search_copy(search, best->gradient),
           *first = ngc_search_copy(search, search->reference->gradient);
    for (size_t i = 0; i < search->n; i++)
        known[i] = ngc_ball_is_two_point(search->space, i) ? 0 : known[i];
    double slope = self->span * ngc_norm(search->n, known);
    bool flattens = slope < 0.82 * shift_of_best(self) && slope > 0.1 * shift_of_best(self);
    if (slope > 0.1 * shift_of_best(self) && !is_lost(self))
        remove_direction(search->n, known, x);
    if (flattens) {
        remove_direction(search->n, known, first);
        remove_direction(search->n, first, x);
        for (size_t i = 0; i < search->n; i++)
            x[i] += ngc_ball_is_two_point(search->space, i) ? 0 : best->x[i] / 2;
    }
    ngc_ball_clip(search->space, x, 1e9);
    double expected = flattens ? best->cost + 0.5 * slope : pair->base;
    double drop = fmax(0, expected - ngc_search_cost(search, x));
    return could_compete(self, pair, drop, drop) ? x : NULL;
}

/* A iterate at the draws x, at the worse of its own operating point and the best's; NULL if it is no news. */
static ngc_iterate *start_at(multistart *self, double *x, const double *gradient) {
    ngc_search *search = self->search;
    const ngc_iterate *best = self->optima->iterates[0];
    for (size_t i = 0; i < search->n; i++)
        x[i] = ngc_ball_is_two_point(search->space, i) ? best->x[i] : x[i];
    if (!is_new(self, x))
        return NULL;
    ngc_iterate *iterate = ngc_iterate_at(search, x, NULL);
    if (search->plan->small)
        return iterate;
    memcpy(iterate->gradient, gradient, search->n * sizeof *gradient);
    memcpy(x + search->n, best->x + search->n, (search->dimension - search->n) * sizeof *x);
    ngc_iterate_try(search, iterate, 1, x, NULL);
    return iterate;
}

static bool is_promising(const multistart *self, const ngc_iterate *iterate) {
    double best = self->optima->iterates[0]->cost, shift = shift_of_best(self);
    return iterate &&
           (iterate->cost < best || (iterate->cost < accounted_cost(self, iterate->x) - 0.15 * shift &&
                                     iterate->cost < best + 0.6 * shift));
}

/* A rough gradient will do, unless it does not explain the probe, or few variables are involved: one of them
 * may have a weaker partner. */
static double *gradient_at_probe(multistart *self, const double *x, double cost) {
    ngc_search *search = self->search;
    const double *known = self->optima->iterates[0]->gradient;
    double *gradient = ngc_search_vectors(search, 1);
    ngc_gradient_request request = ngc_search_request(search, x, cost, 0.1);
    request.share = 0.15;
    request.care = NGC_CARE_HASTY;
    request.hints[0] = known;
    ngc_estimate_gradient(&request, gradient);
    double length = ngc_norm(search->n, gradient), known_length = ngc_norm(search->n, known);
    size_t involved = 0;
    for (size_t i = 0; i < search->n; i++)
        involved += fabs(gradient[i]) > 0.02 * length || fabs(known[i]) > 0.02 * known_length;
    double drop = ngc_search_base(search, x) - cost;
    if (involved <= FEW_VARIABLES || (drop > 0 && -ngc_dot(search->n, gradient, x) < 0.3 * drop)) {
        request.share = involved <= FEW_VARIABLES ? 0.003 : request.share;
        request.care = NGC_CARE_THOROUGH;
        request.likely = true;
        request.seed = ngc_random_bits(&search->random);
        request.hints[0] = ngc_search_copy(search, gradient);
        ngc_estimate_gradient(&request, gradient);
    }
    return gradient;
}

/* A probe of a small screening lies in the ball. One far outside gives its gradient or, if it has gone over a
 * cliff, the draws that took it there. */
static ngc_iterate *start_from(multistart *self, const ngc_antithetic_pair *pair, double *x,
                               suspicion grounds) {
    ngc_search *search = self->search;
    if (search->plan->small)
        return start_at(self, x, NULL);
    double cost = ngc_search_cost(search, x), *gradient = gradient_at_probe(self, x, cost);
    ngc_iterate *iterate = start_at(self, ngc_linear_optimum(search, x, gradient, self->radius), gradient);
    /* Under curvature it is better to keep the probe's signs, and to weigh each variable by the harm that it
     * did. */
    double *outward = ngc_search_vectors(search, 1);
    for (size_t i = 0; i < search->n; i++)
        outward[i] = -copysign(sqrt(fmax(0, -gradient[i] * x[i])), x[i]);
    if (!is_promising(self, iterate) && ngc_norm(search->n, outward) > 0) {
        ngc_iterate *other = start_at(self, ngc_linear_optimum(search, x, outward, self->radius), gradient);
        iterate = other && (!iterate || other->cost < iterate->cost) ? other : iterate;
    }
    if (grounds == MASKED || is_promising(self, iterate))
        return iterate;
    double cliff = pair->base - cost + ngc_dot(search->n, gradient, x);
    if (!(cliff > 0.6 * (pair->base - cost) && cliff > 1.5 * ngc_norm(search->n, gradient) * pair->size))
        return NULL;
    ngc_prune(search, x, gradient, pair->base - 0.7 * cliff);
    ngc_ball_place(search->space, x, self->radius);
    iterate = start_at(self, x, gradient);
    return is_promising(self, iterate) ? iterate : NULL;
}

/* The unused probe, under suspicion, that the optima account for least; SIZE_MAX for none. */
static size_t choose_probe(const multistart *self, const ngc_antithetic_pair *pairs, const bool *used,
                           bool first) {
    const ngc_search *search = self->search;
    bool small = search->plan->small;
    size_t chosen = SIZE_MAX;
    double most = first || small ? -INFINITY
                                 : 5 * ngc_search_tolerance(search, self->optima->iterates[0], self->radius);
    for (size_t k = 0; k < 2 * search->plan->pair_count; k++) {
        const ngc_antithetic_pair *pair = &pairs[k / 2];
        if (used[k] || isinf(pair->costs[k % 2]) || pair->size == 0 ||
            (small && !is_new(self, pair->x[k % 2])))
            continue;
        double excess = accounted_cost(self, pair->x[k % 2]) - pair->costs[k % 2];
        if (excess > most && suspicion_of(self, pair) >= (first || small ? MASKED : PLAIN)) {
            most = excess;
            chosen = k;
        }
    }
    return chosen;
}

/* Patience is spent by probes that lead nowhere, and restored by one that finds an optimum. */
static void restart_from_probes(multistart *self, const ngc_antithetic_pair *pairs) {
    ngc_search *search = self->search;
    bool small = search->plan->small, *used = NGC_NEW(bool, 2 * search->plan->pair_count);
    int full = small ? 20 : 3;
    for (int patience = full, round = 0; patience > 0 && round < 8 * full && !ngc_search_stopped(search);
         round++) {
        size_t chosen = choose_probe(self, pairs, used, round == 0), known = self->optima->count;
        if (chosen == SIZE_MAX)
            break;
        used[chosen] = true;
        const ngc_antithetic_pair *pair = &pairs[chosen / 2];
        suspicion grounds = suspicion_of(self, pair);
        double *x = small || grounds == MASKED ? ngc_search_copy(search, pair->x[chosen % 2])
                                               : confirm_probe(self, pair, chosen % 2);
        ngc_iterate *iterate = x ? start_from(self, pair, x, grounds) : NULL;
        if (iterate && pursue(self, iterate)) {
            patience = full;
            try_mirrors(self);
        } else {
            patience -= x && self->optima->count == known && !is_lost(self) ? 3 : 1;
        }
    }
    free(used);
}

void ngc_restart(ngc_search *search, ngc_optima *optima) {
    multistart self = {.search = search,
                       .optima = optima,
                       .radius = optima->radius,
                       .span = ngc_search_span(search, optima->radius)};
    if (search->n == 0 || isinf(optima->iterates[0]->cost))
        return;
    try_mirrors(&self);
    /* A larger ball needs probes that go further. */
    for (int tier = 0; tier < (search->plan->small ? 1 : MOST_TIERS); tier++) {
        double size = 2 << tier;
        if (tier > 0 && (isinf(self.radius) || size > 0.85 * self.radius || (tier > 1 && search->spread > 0)))
            break;
        restart_from_probes(&self, ngc_probe_pairs(search, self.radius, size));
    }
}
