/* The search for optima that the gradient at nominal does not lead to.
 *
 * Mirror images of the best point find the twins of even measures. The scouts find the rest. Of a pair at ±v
 * around a cost c, the even part (c+ + c-) / 2 - c shows curvature and kinks, such as x y or a second branch
 * of a max(), and the odd part (c+ - c-) / 2 shows slopes that only its operating corner has. Where either
 * could amount to a rival within the ball, a search starts from the gradient at the scout. Scouts that the
 * tangent planes of the optima so far account for are passed over.
 */
#include "worst/steps.h"

#include "base/matrix.h"
#include "worst/ball.h"

#include <math.h>
#include <string.h>

enum { MOST_TIERS = 3, MOST_STARTS = 64, FEW_VARIABLES = 5 };
static const double NEAR = 0.4; /* of the radius: a start this near an earlier one leads nowhere new */

typedef struct expedition {
    ngc_track *track;
    ngc_optima *optima;
    double radius, span;
    const double *starts[MOST_STARTS];
    size_t start_count;
} expedition;

bool ngc_are_distinct(ngc_track *track, const ngc_spot *a, const ngc_spot *b, double radius) {
    if (ngc_ball_gap(track->space, a->x, b->x) < 0.3 * ngc_track_span(track, radius) &&
        ngc_survey_gap(track->survey, a->x, b->x) < 0.3)
        return false;
    double *middle = ngc_track_vectors(track, 1);
    ngc_ball_between(track->space, a->x, b->x, 0.5, INFINITY, middle);
    return ngc_track_cost(track, middle) > fmax(a->cost, b->cost) + 5 * ngc_track_tolerance(track, a, radius);
}

static bool is_new(const expedition *self, const double *x) {
    for (size_t k = 0; k < self->optima->count; k++)
        if (ngc_ball_gap(self->track->space, x, self->optima->spots[k]->x) < NEAR * self->span)
            return false;
    for (size_t k = 0; k < self->start_count; k++)
        if (ngc_ball_gap(self->track->space, x, self->starts[k]) < NEAR * self->span)
            return false;
    return self->start_count < MOST_STARTS;
}

/* The cost at x by the tangent planes of the optima, moved to its operating point. */
static double accounted_cost(const expedition *self, const double *x) {
    const ngc_track *track = self->track;
    double lowest = INFINITY, base = ngc_track_base(track, x);
    for (size_t k = 0; k < self->optima->count; k++) {
        const ngc_spot *spot = self->optima->spots[k];
        double cost = spot->cost - ngc_track_base(track, spot->x) + base;
        for (size_t i = 0; i < track->n; i++)
            cost += ngc_ball_is_switch(track->space, i) ? 0 : spot->gradient[i] * (x[i] - spot->x[i]);
        lowest = fmin(lowest, cost);
    }
    return lowest;
}

/* Whether the cost falls steadily from the spot to the best optimum. */
static bool lies_on_the_way(const expedition *self, const ngc_spot *spot) {
    ngc_track *track = self->track;
    const ngc_spot *best = self->optima->spots[0];
    if (track->survey->small || ngc_ball_gap(track->space, spot->x, best->x) > 1.3 * self->span ||
        ngc_survey_gap(track->survey, spot->x, best->x) > 0 ||
        spot->cost < best->cost + ngc_track_tie(track, self->optima))
        return false;
    /* A spot far worse than the tangent plane says lies in a flat valley, which may go on to something worse.
     * That matters unless the operating point makes most of the shift. */
    double shift = ngc_track_base(track, best->x) - best->cost;
    if (spot->cost - best->cost < 0.65 * (accounted_cost(self, spot->x) - best->cost) &&
        shift > 0.5 * (track->anchor->cost - best->cost))
        return false;
    double *middle = ngc_track_vectors(track, 1);
    ngc_ball_between(track->space, spot->x, best->x, 0.5, self->radius, middle);
    return ngc_track_cost(track, middle) < 0.5 * (spot->cost + best->cost);
}

/* Returns whether the spot has led to an optimum that matters. */
static bool pursue(expedition *self, ngc_spot *spot) {
    if (isinf(spot->cost))
        return false;
    self->starts[self->start_count++] = ngc_track_copy(self->track, spot->x);
    if (lies_on_the_way(self, spot))
        return false;
    ngc_refine(self->track, spot, self->radius, self->optima);
    bool better =
        spot->cost < self->optima->spots[0]->cost - ngc_track_tolerance(self->track, spot, self->radius);
    bool apart = true;
    for (size_t k = 0; k < self->optima->count; k++)
        apart =
            apart && ngc_ball_gap(self->track->space, spot->x, self->optima->spots[k]->x) > 0.3 * self->span;
    if (better || apart)
        ngc_optima_add(self->optima, spot);
    return better || (apart && spot->ending != NGC_ENDED_OUTDONE);
}

static void try_image(expedition *self, const ngc_spot *best, double *image) {
    ngc_track *track = self->track;
    ngc_ball_clip(track->space, image, self->radius);
    if (!is_new(self, image))
        return;
    ngc_spot *spot = ngc_spot_at(track, image, NULL);
    for (size_t i = 0; i < track->n; i++)
        spot->gradient[i] = best->x[i] * image[i] < 0 ? -best->gradient[i] : best->gradient[i];
    if (spot->cost < best->cost + 0.3 * (ngc_track_base(track, best->x) - best->cost))
        pursue(self, spot);
}

static void try_mirrors(expedition *self) {
    ngc_track *track = self->track;
    const ngc_spot *best = self->optima->spots[0];
    double *image = ngc_track_copy(track, best->x), *axis = ngc_track_copy(track, track->anchor->gradient);
    for (size_t i = 0; i < track->n; i++)
        image[i] = ngc_ball_is_switch(track->space, i) ? image[i] : -image[i];
    double *opposite = ngc_track_copy(track, image);
    try_image(self, best, ngc_track_copy(track, image));

    /* A vertex at which the best draws do good is one at which their opposite does harm. */
    double lowest = best->cost + ngc_track_window(track, self->optima);
    const double *reversed = NULL;
    for (size_t v = 1; v <= track->survey->vertex_count; v++) {
        const double *site = ngc_survey_site(track->survey, v);
        double relief = ngc_track_recall(track, best->x, site) - track->site_costs[v];
        if (relief > 0 && track->site_costs[v] - 1.2 * relief < lowest) {
            lowest = track->site_costs[v] - 1.2 * relief;
            reversed = site;
        }
    }
    if (reversed) {
        memcpy(opposite + track->n, reversed + track->n, (track->dimension - track->n) * sizeof *opposite);
        try_image(self, best, opposite);
    }

    /* What the gradient at nominal does not account for may have either sign. */
    double squares = ngc_dot(track->n, axis, axis);
    if (squares > 0) {
        ngc_axpy(track->n, -2 * ngc_dot(track->n, image, axis) / squares, axis, image);
        if (ngc_ball_gap(track->space, image, best->x) > 0.8 * self->span)
            try_image(self, best, image);
    }
}

typedef enum suspicion { NONE, MASKED, PLAIN } suspicion;

static double shift_of_best(const expedition *self) {
    const ngc_spot *best = self->optima->spots[0];
    return fmax(0, ngc_track_base(self->track, best->x) - best->cost);
}

/* Whether the best so far is far short of what the scouts have seen. */
static bool is_lost(const expedition *self) {
    return shift_of_best(self) < 0.2 * self->span * self->track->spread;
}

/* The shift that the best draws make at a pair's vertex. */
static double shift_at(const expedition *self, const ngc_scout_pair *pair) {
    double own = pair->base - ngc_track_recall(self->track, self->optima->spots[0]->x, pair->x[0]);
    return isnan(own) ? shift_of_best(self) : own;
}

/* Whether a drop of the cost at a scout, read as curvature or as a slope of its vertex, would make a rival.
 */
static bool makes_rival(const expedition *self, const ngc_scout_pair *pair, double by_curvature,
                        double by_slope) {
    const ngc_spot *best = self->optima->spots[0];
    double floor = 5 * ngc_track_tolerance(self->track, best, self->radius), reach = self->span / pair->size;
    double shift = shift_of_best(self);
    return (by_curvature > 4 * self->track->noise &&
            by_curvature * reach * reach > fmax(0.5 * shift, floor)) ||
           pair->base - hypot(shift_at(self, pair), by_slope * reach) < best->cost - fmax(floor, 0.1 * shift);
}

/* Curvature that does good can mask some that does harm: it counts only where it is strong. */
static suspicion suspicion_of(const expedition *self, const ngc_scout_pair *pair) {
    const ngc_track *track = self->track;
    double even = 0.5 * (pair->costs[0] + pair->costs[1]) - pair->base, shift = shift_of_best(self),
           along = 0;
    if (!isfinite(even))
        return track->survey->small ? PLAIN : NONE;
    for (size_t i = 0; i < track->n; i++)
        along +=
            ngc_ball_is_switch(track->space, i) ? 0 : self->optima->spots[0]->gradient[i] * pair->x[0][i];
    double odd =
        0.5 * (pair->costs[0] - pair->costs[1]) - (shift > 0 ? shift_at(self, pair) / shift : 1) * along;
    if (makes_rival(self, pair, -even, odd))
        return PLAIN;
    return makes_rival(self, pair, even / 3, 0) ? MASKED : NONE;
}

static void remove_direction(size_t n, const double *direction, double *x) {
    double squares = ngc_dot(n, direction, direction);
    if (squares > 0)
        ngc_axpy(n, -ngc_dot(n, x, direction) / squares, direction, x);
}

/* Much of what scouts see is the known direction's own bend, as of an exponential or a logarithm. So a scout
 * goes again without its part along it. A logarithm, which is ragged near nominal, is met part of the way to
 * the best point. Returns the new scout, or NULL if that shows no rival. */
static double *confirm_scout(expedition *self, const ngc_scout_pair *pair, size_t side) {
    ngc_track *track = self->track;
    const ngc_spot *best = self->optima->spots[0];
    double *x = ngc_track_copy(track, pair->x[side]);
    double *known = ngc_track_copy(track, best->gradient),
           *first = ngc_track_copy(track, track->anchor->gradient);
    for (size_t i = 0; i < track->n; i++)
        known[i] = ngc_ball_is_switch(track->space, i) ? 0 : known[i];
    double slope = self->span * ngc_norm(track->n, known);
    bool flattens = slope < 0.82 * shift_of_best(self) && slope > 0.1 * shift_of_best(self);
    if (slope > 0.1 * shift_of_best(self) && !is_lost(self))
        remove_direction(track->n, known, x);
    if (flattens) {
        remove_direction(track->n, known, first);
        remove_direction(track->n, first, x);
        for (size_t i = 0; i < track->n; i++)
            x[i] += ngc_ball_is_switch(track->space, i) ? 0 : best->x[i] / 2;
    }
    ngc_ball_clip(track->space, x, 1e9);
    double expected = flattens ? best->cost + 0.5 * slope : pair->base;
    double drop = fmax(0, expected - ngc_track_cost(track, x));
    return makes_rival(self, pair, drop, drop) ? x : NULL;
}

/* A spot at the draws x, at the worse of its own operating point and the best's; NULL if it is no news. */
static ngc_spot *start_at(expedition *self, double *x, const double *gradient) {
    ngc_track *track = self->track;
    const ngc_spot *best = self->optima->spots[0];
    for (size_t i = 0; i < track->n; i++)
        x[i] = ngc_ball_is_switch(track->space, i) ? best->x[i] : x[i];
    if (!is_new(self, x))
        return NULL;
    ngc_spot *spot = ngc_spot_at(track, x, NULL);
    if (track->survey->small)
        return spot;
    memcpy(spot->gradient, gradient, track->n * sizeof *gradient);
    memcpy(x + track->n, best->x + track->n, (track->dimension - track->n) * sizeof *x);
    ngc_spot_try(track, spot, 1, x, NULL);
    return spot;
}

static bool is_promising(const expedition *self, const ngc_spot *spot) {
    double best = self->optima->spots[0]->cost, shift = shift_of_best(self);
    return spot && (spot->cost < best || (spot->cost < accounted_cost(self, spot->x) - 0.15 * shift &&
                                          spot->cost < best + 0.6 * shift));
}

/* A rough gradient will do, unless it does not explain the scout, or few variables are involved: one of them
 * may have a weaker partner. */
static double *gradient_at_scout(expedition *self, const double *x, double cost) {
    ngc_track *track = self->track;
    const double *known = self->optima->spots[0]->gradient;
    double *gradient = ngc_track_vectors(track, 1);
    ngc_gradient_request request = ngc_track_request(track, x, cost, 0.1);
    request.share = 0.15;
    request.care = NGC_CARE_HASTY;
    request.hints[0] = known;
    ngc_estimate_gradient(&request, gradient);
    double length = ngc_norm(track->n, gradient), known_length = ngc_norm(track->n, known);
    size_t involved = 0;
    for (size_t i = 0; i < track->n; i++)
        involved += fabs(gradient[i]) > 0.02 * length || fabs(known[i]) > 0.02 * known_length;
    double drop = ngc_track_base(track, x) - cost;
    if (involved <= FEW_VARIABLES || (drop > 0 && -ngc_dot(track->n, gradient, x) < 0.3 * drop)) {
        request.share = involved <= FEW_VARIABLES ? 0.003 : request.share;
        request.care = NGC_CARE_THOROUGH;
        request.likely = true;
        request.seed = ngc_random_bits(&track->random);
        request.hints[0] = ngc_track_copy(track, gradient);
        ngc_estimate_gradient(&request, gradient);
    }
    return gradient;
}

/* A scout of a small survey lies in the ball. One far outside gives its gradient or, if it has gone over a
 * cliff, the draws that took it there. */
static ngc_spot *start_from(expedition *self, const ngc_scout_pair *pair, double *x, suspicion grounds) {
    ngc_track *track = self->track;
    if (track->survey->small)
        return start_at(self, x, NULL);
    double cost = ngc_track_cost(track, x), *gradient = gradient_at_scout(self, x, cost);
    ngc_spot *spot = start_at(self, ngc_track_downhill(track, x, gradient, self->radius), gradient);
    /* Under curvature it is better to keep the scout's signs, and to weigh each variable by the harm that it
     * did. */
    double *outward = ngc_track_vectors(track, 1);
    for (size_t i = 0; i < track->n; i++)
        outward[i] = -copysign(sqrt(fmax(0, -gradient[i] * x[i])), x[i]);
    if (!is_promising(self, spot) && ngc_norm(track->n, outward) > 0) {
        ngc_spot *other = start_at(self, ngc_track_downhill(track, x, outward, self->radius), gradient);
        spot = other && (!spot || other->cost < spot->cost) ? other : spot;
    }
    if (grounds == MASKED || is_promising(self, spot))
        return spot;
    double cliff = pair->base - cost + ngc_dot(track->n, gradient, x);
    if (!(cliff > 0.6 * (pair->base - cost) && cliff > 1.5 * ngc_norm(track->n, gradient) * pair->size))
        return NULL;
    ngc_prune(track, x, gradient, pair->base - 0.7 * cliff);
    ngc_ball_place(track->space, x, self->radius);
    spot = start_at(self, x, gradient);
    return is_promising(self, spot) ? spot : NULL;
}

/* The unused scout, under suspicion, that the optima account for least; SIZE_MAX for none. */
static size_t choose_scout(const expedition *self, const ngc_scout_pair *pairs, const bool *used,
                           bool first) {
    const ngc_track *track = self->track;
    bool small = track->survey->small;
    size_t chosen = SIZE_MAX;
    double most =
        first || small ? -INFINITY : 5 * ngc_track_tolerance(track, self->optima->spots[0], self->radius);
    for (size_t k = 0; k < 2 * track->survey->pair_count; k++) {
        const ngc_scout_pair *pair = &pairs[k / 2];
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

/* Patience is spent by scouts that lead nowhere, and restored by one that finds an optimum. */
static void follow_scouts(expedition *self, const ngc_scout_pair *pairs) {
    ngc_track *track = self->track;
    bool small = track->survey->small, *used = NGC_NEW(bool, 2 * track->survey->pair_count);
    int full = small ? 20 : 3;
    for (int patience = full, round = 0; patience > 0 && round < 8 * full && !ngc_track_stopped(track);
         round++) {
        size_t chosen = choose_scout(self, pairs, used, round == 0), known = self->optima->count;
        if (chosen == SIZE_MAX)
            break;
        used[chosen] = true;
        const ngc_scout_pair *pair = &pairs[chosen / 2];
        suspicion grounds = suspicion_of(self, pair);
        double *x = small || grounds == MASKED ? ngc_track_copy(track, pair->x[chosen % 2])
                                               : confirm_scout(self, pair, chosen % 2);
        ngc_spot *spot = x ? start_from(self, pair, x, grounds) : NULL;
        if (spot && pursue(self, spot)) {
            patience = full;
            try_mirrors(self);
        } else {
            patience -= x && self->optima->count == known && !is_lost(self) ? 3 : 1;
        }
    }
    free(used);
}

void ngc_explore(ngc_track *track, ngc_optima *optima) {
    expedition self = {.track = track,
                       .optima = optima,
                       .radius = optima->radius,
                       .span = ngc_track_span(track, optima->radius)};
    if (track->n == 0 || isinf(optima->spots[0]->cost))
        return;
    try_mirrors(&self);
    /* A larger ball needs scouts that go further. */
    for (int tier = 0; tier < (track->survey->small ? 1 : MOST_TIERS); tier++) {
        double size = 2 << tier;
        if (tier > 0 && (isinf(self.radius) || size > 0.85 * self.radius || (tier > 1 && track->spread > 0)))
            break;
        follow_scouts(&self, ngc_send_scouts(track, self.radius, size));
    }
}
