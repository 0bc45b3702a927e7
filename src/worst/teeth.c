/* From tooth to tooth of a sawtooth.
 *
 * Where the trim itself varies, its crests differ in height: the envelope is then a staircase along the
 * ripple, on which a descent ends near the best tooth but seldom on it. Across the ripple it is still smooth.
 * So the search finishes on one tooth at a time, and moves to the next while that gains.
 */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

enum { MOST_TEETH = 16 };
static const double INNER_TEETH = 1.5;                /* periods */
static const double STEP = 0.3, MISSED_SHARE = 0.005; /* of the gradient across the ripple */

typedef struct tooth {
    const ngc_search *envelope;
    double along; /* its place along the ripple */
} tooth;

static void put_on_tooth(const tooth *self, double *x) {
    const double *direction = self->envelope->memory->ripple_direction;
    ngc_axpy(self->envelope->n, self->along - ngc_dot(self->envelope->n, x, direction), direction, x);
}

static void costs_on_tooth(void *context, size_t count, const double *points, double *costs) {
    const tooth *self = context;
    size_t dimension = self->envelope->dimension;
    double *moved = ngc_copy(points, count * dimension, sizeof *points);
    for (size_t k = 0; k < count; k++)
        put_on_tooth(self, moved + k * dimension);
    ngc_search_costs(self->envelope, count, moved, costs);
    free(moved);
}

/* The point of the tooth, on the sphere, that lies towards `aim` across the ripple. */
static double *on_sphere(const tooth *self, const double *like, const double *aim, double radius) {
    const ngc_search *envelope = self->envelope;
    double *x = ngc_search_origin_of(envelope, like), *across = ngc_search_vectors(envelope, 1);
    for (size_t i = 0; i < envelope->n; i++)
        across[i] = ngc_ball_is_two_point(envelope->space, i) ? 0 : aim[i];
    put_on_tooth(&(tooth){envelope, 0}, across);
    double length = ngc_norm(envelope->n, across);
    if (length > 0)
        ngc_axpy(envelope->n, sqrt(radius * radius - self->along * self->along) / length, across, x);
    put_on_tooth(self, x);
    return x;
}

/* The best point of the tooth at `along`, from the direction of `like` and one gradient. NULL outside the
 * ball. */
static ngc_iterate *best_of_tooth(const ngc_search *envelope, const ngc_iterate *like, double along,
                                  double radius) {
    tooth self = {envelope, along};
    if (!(fabs(along) < radius))
        return NULL;
    ngc_iterate *iterate = ngc_iterate_at(envelope, on_sphere(&self, like->x, like->x, radius), NULL);
    if (isinf(iterate->cost))
        return NULL;
    ngc_gradient_request request = ngc_search_request(envelope, iterate->x, iterate->cost, STEP);
    request.costs = costs_on_tooth;
    request.context = &self;
    request.share = MISSED_SHARE;
    request.hints[0] = like->gradient;
    request.likely = true;
    ngc_estimate_gradient(&request, iterate->gradient);
    double *downhill = ngc_search_vectors(envelope, 1);
    ngc_axpy(envelope->n, -1, iterate->gradient, downhill);
    ngc_iterate_try(envelope, iterate, 1, on_sphere(&self, like->x, downhill, radius), NULL);
    return iterate;
}

/* Returns whether the candidate, which may be NULL, is notably better. The iterate moves there if it is at
 * all. */
static bool take_if_better(const ngc_search *envelope, ngc_iterate *iterate, const ngc_iterate *candidate,
                           double radius) {
    if (!candidate || !(candidate->cost < iterate->cost))
        return false;
    double gain = iterate->cost - candidate->cost;
    ngc_iterate_move(envelope, iterate, candidate->x, candidate->cost);
    memcpy(iterate->gradient, candidate->gradient, envelope->n * sizeof *iterate->gradient);
    return gain > ngc_search_tolerance(envelope, iterate, radius);
}

/* The place of the iterate's crest along the ripple. */
static double place_of(const ngc_search *envelope, const ngc_iterate *iterate) {
    ngc_iterate *crest = ngc_iterate_copy(envelope, iterate);
    ngc_move_to_crests(envelope, &(ngc_optima){.iterates = {crest}, .count = 1});
    return ngc_dot(envelope->n, crest->x, envelope->memory->ripple_direction);
}

/* The sphere of uniform variables is no sphere in draws. */
bool ngc_can_walk_teeth(const ngc_search *envelope, const ngc_iterate *iterate, double radius) {
    for (size_t i = 0; i < envelope->n; i++)
        if (ngc_ball_is_uniform(envelope->space, i))
            return false;
    return ngc_ball_touches(envelope->space, iterate->x, radius) && !envelope->work->is_ragged;
}

void ngc_try_outer_teeth(const ngc_search *envelope, ngc_iterate *iterate, double radius) {
    const ngc_iterate *inner = ngc_iterate_copy(envelope, iterate);
    for (int way = -1; way <= 1 && ngc_can_walk_teeth(envelope, inner, radius); way += 2)
        take_if_better(envelope, iterate, best_of_tooth(envelope, inner, way * radius / 2, radius), radius);
}

void ngc_walk_teeth(const ngc_search *envelope, ngc_iterate *iterate, double radius) {
    /* A descent that has converged on the innermost teeth has found all crests alike. */
    double along = ngc_dot(envelope->n, iterate->x, envelope->memory->ripple_direction);
    if (!ngc_can_walk_teeth(envelope, iterate, radius) ||
        (iterate->ending == NGC_ENDED_CONVERGED &&
         fabs(along) < INNER_TEETH * envelope->memory->ripple_period))
        return;
    take_if_better(envelope, iterate, best_of_tooth(envelope, iterate, place_of(envelope, iterate), radius),
                   radius);
    size_t walked = 0;
    for (int way = -1; way <= 1 && walked == 0; way += 2) {
        double stride = way * envelope->memory->ripple_period;
        while (walked < MOST_TEETH &&
               take_if_better(envelope, iterate,
                              best_of_tooth(envelope, iterate, place_of(envelope, iterate) + stride, radius),
                              radius))
            walked++;
    }
}
