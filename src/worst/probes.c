/* Restarts from the antithetic probes.
 *
 * Of a pair at ±v around a cost c, the even part (c+ + c-) / 2 - c shows curvature and kinks, such as x y or
 * a second branch of a max(), and the odd part (c+ - c-) / 2 shows slopes that only its operating corner has.
 * Where either could amount to a rival within the ball, a search starts from the gradient at the probe.
 * Probes that the tangent planes of the optima so far explain are passed over. What has been learnt at a
 * probe is kept with it, and serves every sphere.
 */
#include "worst/restarts.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

/* The restarts of a tier stop after this many in a row have found no new optimum. A probe that is confirmed
 * and still leads to none counts as all of them. */
enum { MOST_FRUITLESS = 3, MOST_RESTARTS = 24 };
enum {
    FEW_VARIABLES = 5
}; /* in a gradient: so few are worth measuring well, for one may have a weaker partner */
static const double NOTABLE = 5; /* tolerances */
/* Shares of the best shift: what curvature must add across the ball to make a rival, and by how much a slope
 * must beat the best. */
static const double RIVAL_BY_CURVATURE = 0.5, RIVAL_BY_SLOPE = 0.1;
static const double MASKING = 3; /* curvature that does good may hide this many times less that does harm */
/* A best shift below this share of the probes' changes has missed the point. */
static const double LOST = 0.2;
/* The slope at the best point, across the ball and over its shift: below the first it is too flat to show a
 * direction, and below the second it has flattened as a logarithm's does. */
static const double NO_DIRECTION = 0.1, FLATTENED = 0.82;
/* Shares of the best shift: a start is promising if it beats the planes by the first, and lags by less than
 * the second. */
static const double BEATS_THE_PLANES = 0.15, PROMISING_LAG = 0.6;
static const double STEP = 0.1, ROUGH_SHARE = 0.15, FINE_SHARE = 0.003; /* of the gradient at a probe */
static const double INVOLVED = 0.02;                                    /* of a gradient's length */
static const double EXPLAINS = 0.3; /* of a probe's drop: a gradient that explains less is taken again */
/* A probe has gone over a cliff where its gradient misses this share of its drop, and this many times its
 * slope. The draws that keep the last share of the cliff are those that caused it. */
static const double CLIFF_SHARE = 0.6, CLIFF_SLOPES = 1.5, CLIFF_KEPT = 0.7;
static const double ON_THE_PLANE = 0.1; /* of a drop: a difference that counts as none */

typedef enum suspicion { NONE, MASKED, PLAIN } suspicion;

static const ngc_iterate *best_of(const ngc_multistart *self) {
    return self->optima->iterates[0];
}

static bool is_lost(const ngc_multistart *self) {
    return ngc_best_shift(self) < LOST * self->span * self->search->memory->spread;
}

/* The shift that the best draws make at a pair's vertex. */
static double shift_at(const ngc_multistart *self, const ngc_antithetic_pair *pair) {
    double own = pair->base - ngc_search_predict_at(self->search, best_of(self)->x, pair->x[0]);
    return isnan(own) ? ngc_best_shift(self) : own;
}

/* Whether a drop of the cost at a probe, read as curvature or as a slope of its vertex, would make a rival.
 */
static bool could_compete(const ngc_multistart *self, const ngc_antithetic_pair *pair, double by_curvature,
                          double by_slope) {
    double least = NOTABLE * ngc_search_tolerance(self->search, best_of(self), self->radius);
    double reach = self->span / pair->size, shift = ngc_best_shift(self);
    return (by_curvature > 4 * self->search->memory->noise &&
            by_curvature * reach * reach > fmax(RIVAL_BY_CURVATURE * shift, least)) ||
           pair->base - hypot(shift_at(self, pair), by_slope * reach) <
               best_of(self)->cost - fmax(least, RIVAL_BY_SLOPE * shift);
}

static suspicion suspicion_of(const ngc_multistart *self, const ngc_antithetic_pair *pair) {
    double even = (pair->costs[0] + pair->costs[1]) / 2 - pair->base, shift = ngc_best_shift(self);
    if (!isfinite(even))
        return NONE;
    double along = ngc_search_rise(self->search, best_of(self)->gradient, pair->x[1], pair->x[0]) / 2;
    double odd =
        (pair->costs[0] - pair->costs[1]) / 2 - (shift > 0 ? shift_at(self, pair) / shift : 1) * along;
    if (could_compete(self, pair, -even, odd))
        return PLAIN;
    return could_compete(self, pair, even / MASKING, 0) ? MASKED : NONE;
}

static void remove_direction(size_t n, const double *direction, double *x) {
    double squares = ngc_dot(n, direction, direction);
    if (squares > 0)
        ngc_axpy(n, -ngc_dot(n, x, direction) / squares, direction, x);
}

/* Much of what probes see is the known direction's own bend, as of an exponential or a logarithm. So a probe
 * goes again without its part along it. A logarithm, which is ragged near nominal, is met half way to the
 * best point. Returns whether the new probe still shows a rival. */
static bool confirm_probe(const ngc_multistart *self, ngc_antithetic_pair *pair, size_t side) {
    const ngc_search *search = self->search;
    const ngc_iterate *best = best_of(self);
    if (pair->confirmed[side])
        return could_compete(self, pair, pair->drops[side], pair->drops[side]);
    double *x = ngc_search_copy(search, pair->x[side]), *known = ngc_search_vectors(search, 1);
    double *first = ngc_iterate_copy(search, search->mode.reference)->gradient, shift = ngc_best_shift(self);
    for (size_t i = 0; i < search->n; i++)
        known[i] = ngc_ball_is_two_point(search->space, i) ? 0 : best->gradient[i];
    double slope = self->span * ngc_norm(search->n, known);
    bool flattens = slope < FLATTENED * shift && slope > NO_DIRECTION * shift;
    if (slope > NO_DIRECTION * shift && !is_lost(self))
        remove_direction(search->n, known, x);
    if (flattens) {
        remove_direction(search->n, known, first);
        remove_direction(search->n, first, x);
        for (size_t i = 0; i < search->n; i++)
            x[i] += ngc_ball_is_two_point(search->space, i) ? 0 : best->x[i] / 2;
    }
    ngc_ball_confine(search->space, x);
    double drop = fmax(0, (flattens ? best->cost + slope / 2 : pair->base) - ngc_search_cost(search, x));
    if (search->work->is_preview)
        return false;
    pair->confirmed[side] = x;
    pair->drops[side] = drop;
    return could_compete(self, pair, drop, drop);
}

/* A rough gradient will do, unless it does not explain the probe, or few variables are involved. */
static ngc_iterate *differentiate(const ngc_multistart *self, const double *x) {
    const ngc_search *search = self->search;
    const double *known = best_of(self)->gradient;
    ngc_iterate *probe = ngc_iterate_at(search, x, NULL);
    ngc_gradient_request request = ngc_search_request(search, x, probe->cost, STEP);
    request.share = ROUGH_SHARE;
    request.care = NGC_CARE_HASTY;
    request.doubtful = true;
    request.hints[0] = known;
    ngc_estimate_gradient(&request, probe->gradient);
    double length = ngc_norm(search->n, probe->gradient), known_length = ngc_norm(search->n, known);
    size_t involved = 0;
    for (size_t i = 0; i < search->n; i++)
        involved += fabs(probe->gradient[i]) > INVOLVED * length || fabs(known[i]) > INVOLVED * known_length;
    double drop = ngc_search_shift(search, probe);
    if (search->n > FEW_VARIABLES &&
        (involved <= FEW_VARIABLES ||
         (drop > 0 && -ngc_dot(search->n, probe->gradient, x) < EXPLAINS * drop))) {
        request.share = involved <= FEW_VARIABLES ? FINE_SHARE : request.share;
        request.care = NGC_CARE_THOROUGH;
        request.likely = true;
        request.doubtful = false;
        request.seed = ngc_random_bits(&search->work->random);
        request.hints[0] = ngc_search_copy(search, probe->gradient);
        ngc_estimate_gradient(&request, probe->gradient);
    }
    return probe;
}

/* A start at the draws x, at the worse of its own operating point and the best's; NULL if it is no news. */
static ngc_iterate *start_at(const ngc_multistart *self, double *x, const double *gradient) {
    const ngc_search *search = self->search;
    for (size_t i = 0; i < search->n; i++)
        x[i] = ngc_ball_is_two_point(search->space, i) ? best_of(self)->x[i] : x[i];
    if (!ngc_is_new_start(self, x))
        return NULL;
    double *both = ngc_search_vectors(search, 2);
    memcpy(both, x, search->dimension * sizeof *x);
    memcpy(both + search->dimension, ngc_search_combine(search, x, best_of(self)->x),
           search->dimension * sizeof *x);
    ngc_iterate *start = ngc_iterate_new(search, x, gradient);
    start->cost = INFINITY;
    ngc_iterate_try(search, start, 2, both, NULL);
    return start;
}

static bool is_promising(const ngc_multistart *self, const ngc_iterate *start) {
    double best = best_of(self)->cost, shift = ngc_best_shift(self);
    return start && (start->cost < best ||
                     (start->cost < ngc_explained_cost(self, start->x) - BEATS_THE_PLANES * shift &&
                      start->cost < best + PROMISING_LAG * shift));
}

/* The start behind a cliff that the probe has gone over: the draws that took it there. NULL if there is none.
 */
static ngc_iterate *start_behind_cliff(const ngc_multistart *self, const ngc_antithetic_pair *pair,
                                       const ngc_iterate *probe) {
    const ngc_search *search = self->search;
    double drop = pair->base - probe->cost, cliff = drop + ngc_dot(search->n, probe->gradient, probe->x);
    if (!(cliff > CLIFF_SHARE * drop &&
          cliff > CLIFF_SLOPES * ngc_norm(search->n, probe->gradient) * pair->size))
        return NULL;
    double *x = ngc_search_copy(search, probe->x);
    ngc_prune(search, x, probe->gradient, pair->base - CLIFF_KEPT * cliff);
    ngc_ball_place(search->space, x, self->radius);
    ngc_iterate *start = start_at(self, x, probe->gradient);
    return is_promising(self, start) ? start : NULL;
}

/* Whether the probe lies on a plane through nominal that leads to a rival, while its start has got next to
 * nothing of that: another term of a min() is then in the way, and a descent along their ridge may get more.
 */
static bool is_behind_a_ridge(const ngc_multistart *self, const ngc_antithetic_pair *pair,
                              const ngc_iterate *probe, const ngc_iterate *start) {
    const ngc_search *search = self->search;
    double drop = pair->base - probe->cost, slope = ngc_norm(search->n, probe->gradient);
    return start && fabs(drop + ngc_dot(search->n, probe->gradient, probe->x)) < ON_THE_PLANE * drop &&
           self->span * slope > ngc_best_shift(self) &&
           fabs(ngc_search_shift(search, start)) < ON_THE_PLANE * self->span * slope;
}

/* A probe lies far outside the ball. It gives a start inside by its gradient; NULL if that is not promising.
 */
static ngc_iterate *start_from(const ngc_multistart *self, const ngc_antithetic_pair *pair,
                               const ngc_iterate *probe, suspicion grounds) {
    const ngc_search *search = self->search;
    /* Under curvature it is better to keep the probe's signs, and to weigh each variable by the harm that it
     * did. */
    double *outward = ngc_search_vectors(search, 1);
    for (size_t i = 0; i < search->n; i++)
        outward[i] = -copysign(sqrt(fmax(0, -probe->gradient[i] * probe->x[i])), probe->x[i]);
    double *second =
        ngc_norm(search->n, outward) > 0 ? ngc_linear_optimum(search, probe->x, outward, self->radius) : NULL;
    ngc_multistart ahead = *self;
    ahead.search = ngc_search_preview(search);
    if (second)
        start_at(&ahead, second, probe->gradient);
    ngc_iterate *start =
        start_at(self, ngc_linear_optimum(search, probe->x, probe->gradient, self->radius), probe->gradient);
    if (second && !is_promising(self, start)) {
        ngc_iterate *other = start_at(self, second, probe->gradient);
        start = other && (!start || other->cost < start->cost) ? other : start;
    }
    if (grounds == MASKED || is_promising(self, start) || is_behind_a_ridge(self, pair, probe, start))
        return start;
    return start_behind_cliff(self, pair, probe);
}

/* The unused probe, under suspicion, that the optima explain least; SIZE_MAX for none. The first one needs
 * less suspicion. */
static size_t choose_probe(const ngc_multistart *self, const ngc_antithetic_pair *pairs, const bool *used,
                           bool first) {
    size_t chosen = SIZE_MAX;
    double most =
        first ? -INFINITY : NOTABLE * ngc_search_tolerance(self->search, best_of(self), self->radius);
    for (size_t k = 0; k < 2 * self->search->context->plan->pair_count; k++) {
        const ngc_antithetic_pair *pair = &pairs[k / 2];
        if (used[k] || isinf(pair->costs[k % 2]) || pair->size == 0)
            continue;
        double excess = ngc_explained_cost(self, pair->x[k % 2]) - pair->costs[k % 2];
        if (excess > most && suspicion_of(self, pair) >= (first ? MASKED : PLAIN)) {
            most = excess;
            chosen = k;
        }
    }
    return chosen;
}

void ngc_preview_restarts_from_probes(const ngc_multistart *self, size_t tier) {
    ngc_antithetic_pair *pairs = ngc_probe_pairs(ngc_search_preview(self->search), tier);
    bool *used = NGC_NEW(bool, 2 * self->search->context->plan->pair_count);
    for (size_t round = 0; round < MOST_FRUITLESS; round++) {
        ngc_multistart ahead = *self;
        ahead.search = ngc_search_preview(self->search);
        size_t chosen = choose_probe(self, pairs, used, round == 0);
        if (chosen == SIZE_MAX)
            break;
        used[chosen] = true;
        if (suspicion_of(self, &pairs[chosen / 2]) == MASKED ||
            confirm_probe(&ahead, &pairs[chosen / 2], chosen % 2))
            break;
    }
    free(used);
}

void ngc_restart_from_probes(ngc_multistart *self, size_t tier) {
    const ngc_search *search = self->search;
    ngc_antithetic_pair *pairs = ngc_probe_pairs(search, tier);
    bool *used = NGC_NEW(bool, 2 * search->context->plan->pair_count);
    for (size_t fruitless = 0, round = 0;
         fruitless < MOST_FRUITLESS && round < MOST_RESTARTS && !ngc_search_stopped(search); round++) {
        size_t chosen = choose_probe(self, pairs, used, round == 0), known = self->optima->count,
               side = chosen % 2;
        if (chosen == SIZE_MAX)
            break;
        used[chosen] = true;
        ngc_antithetic_pair *pair = &pairs[chosen / 2];
        suspicion grounds = suspicion_of(self, pair);
        bool confirmed = grounds == MASKED || confirm_probe(self, pair, side);
        if (confirmed && !pair->differentiated[side])
            pair->differentiated[side] =
                differentiate(self, grounds == MASKED ? pair->x[side] : pair->confirmed[side]);
        ngc_iterate *start = confirmed ? start_from(self, pair, pair->differentiated[side], grounds) : NULL;
        if (start && ngc_pursue(self, start)) {
            fruitless = 0;
            ngc_try_mirrors(self);
        } else {
            fruitless += confirmed && self->optima->count == known && !is_lost(self) ? MOST_FRUITLESS : 1;
        }
    }
    free(used);
}
