/* Edges: the steps of a clocked measure, the cliff where a settling time gains a ring, the rim of failures.
 *
 * The cost has no useful gradient at an edge. But the shift t at which x + t d crosses it, for a fixed
 * direction d, is a smooth function of x that halving finds, and its gradient is the edge's normal.
 */
#include "worst/steps.h"

#include "base/matrix.h"
#include "worst/ball.h"

#include <math.h>
#include <string.h>

enum { HALVINGS = 8 };

typedef struct edge {
    ngc_track *track;
    const double *direction; /* [n] of length 1, towards the lower cost */
    const double *slope;     /* [n] of the cost on that side, or NULL */
    double level;            /* between the two sides' values of cost - slope·x */
    double low, high;        /* the edge is sought between these shifts */
} edge;

static void shift_point(const edge *self, const double *x, double shift, double *shifted) {
    memmove(shifted, x, self->track->dimension * sizeof *x);
    ngc_axpy(self->track->n, shift, self->direction, shifted);
    ngc_ball_clip(self->track->space, shifted, 1e9);
}

static void find_shifts(void *context, size_t count, const double *points, double *shifts) {
    const edge *self = context;
    size_t dimension = self->track->dimension;
    double *trials = NGC_NEW(double, (count * dimension)), *costs = NGC_NEW(double, count);
    double change = 0.5 * (self->high - self->low);
    for (size_t k = 0; k < count; k++)
        shifts[k] = self->low + change;
    for (int halving = 0; halving < HALVINGS; halving++) {
        change /= 2;
        for (size_t k = 0; k < count; k++)
            shift_point(self, points + k * dimension, shifts[k], trials + k * dimension);
        ngc_track_costs(self->track, count, trials, costs);
        for (size_t k = 0; k < count; k++) {
            costs[k] -= self->slope ? ngc_dot(self->track->n, self->slope, trials + k * dimension) : 0;
            shifts[k] += costs[k] < self->level ? -change : change;
        }
    }
    free(trials);
    free(costs);
}

/* Sets `normal` to the unit normal near x, which points to the higher cost. The edge may move by `reach`
 * times the `step` of a difference. */
static bool find_normal(edge *self, const double *x, double step, double reach, double *normal) {
    ngc_track *track = self->track;
    self->high = reach * step;
    self->low = -self->high;
    ngc_gradient_request request = {.space = track->space,
                                    .costs = find_shifts,
                                    .context = self,
                                    .x = x,
                                    .step = step,
                                    .noise = 2 * self->high / (1 << HALVINGS) / sqrt(12),
                                    .share = 0.003,
                                    .hints = {self->direction},
                                    .seed = ngc_random_bits(&track->random)};
    find_shifts(self, 1, x, &request.cost);
    ngc_estimate_gradient(&request, normal);
    double along = -ngc_dot(track->n, normal, self->direction);
    if (along > 0.5) /* it is 1 for a true edge */
        ngc_scale(track->n, 1 / ngc_norm(track->n, normal), normal);
    return along > 0.5;
}

/* Sets direction[n] to the unit vector between the draws of two points, and returns their distance. */
static double direction_of(const ngc_track *track, const double *from, const double *to, double *direction) {
    double length = ngc_ball_gap(track->space, from, to);
    for (size_t i = 0; i < track->n; i++)
        direction[i] = ngc_ball_is_switch(track->space, i) || length == 0 ? 0 : (to[i] - from[i]) / length;
    return length;
}

bool ngc_find_wall(ngc_track *track, ngc_spot *spot, const double *beyond, double radius, double *normal) {
    double *direction = ngc_track_vectors(track, 1), *x = ngc_track_vectors(track, 1), shift = 0;
    double length = direction_of(track, beyond, spot->x, direction);
    double near = spot->cost - ngc_dot(track->n, spot->gradient, spot->x);
    double far = ngc_track_cost(track, beyond) - ngc_dot(track->n, spot->gradient, beyond);
    edge wall = {track, direction, spot->gradient, isinf(far) ? 1e300 : 0.5 * (near + far), 0, length};
    if (length == 0)
        return false;
    find_shifts(&wall, 1, beyond, &shift);
    shift_point(&wall, beyond, shift + length / (2 << HALVINGS), x);
    ngc_ball_clip(track->space, x, radius);
    /* The way between two points of the sphere lies inside it, so x may cost a little more than the spot.
     * Much more means a slope, not a cliff. */
    double cost = ngc_track_cost(track, x);
    if (!(cost - spot->cost < 0.2 * (ngc_track_cost(track, beyond) - spot->cost)) ||
        !find_normal(&wall, x, 0.1, 5, normal))
        return false;
    ngc_spot_move(track, spot, x, cost);
    return true;
}

/* The normal of the edge that the spot lies on, or of the next step, if that is near enough to come within
 * reach in a better direction. */
static bool find_step(ngc_track *track, const ngc_spot *spot, double *normal) {
    double *origin = ngc_track_copy(track, spot->x), *direction = ngc_track_vectors(track, 1);
    for (size_t i = 0; i < track->n; i++)
        origin[i] = ngc_ball_is_switch(track->space, i) ? origin[i] : 0;
    double length = direction_of(track, origin, spot->x, direction), shift = length;
    double *x = ngc_track_vectors(track, 1);
    if (length == 0)
        return false;
    edge step = {track, direction, NULL, spot->cost - 0.5 * track->jump, length, 1.6 * length};
    shift_point(&step, origin, track->on_edge ? 0.99 * length : step.high, x);
    double cost = ngc_track_cost(track, x);
    if (track->on_edge)
        step.level = 0.5 * (spot->cost + cost);
    else if (cost < step.level)
        find_shifts(&step, 1, origin, &shift);
    else
        return false;
    shift_point(&step, origin, shift, x);
    if (track->on_edge || !ngc_stairs_apply(track))
        return find_normal(&step, x, 0.5, 3, normal);
    const double *down = ngc_face_step(track, x, direction, step.level);
    for (size_t i = 0; down && i < track->n; i++)
        normal[i] = -down[i];
    return down != NULL;
}

/* Moves a spot that lies just past its limit towards the edge's nearest point, as far as it stays past. */
static void slide_to_foot(ngc_track *track, ngc_spot *spot, const double *normal) {
    double *from = ngc_track_copy(track, spot->x), *x = ngc_track_vectors(track, 1);
    double depth = -1.004 * ngc_dot(track->n, normal, from), ends[2] = {0, 1};
    double *foot = ngc_track_downhill(track, from, normal, fmin(depth, ngc_ball_radius(track->space, from)));
    for (int halving = 0; halving <= HALVINGS && ends[0] < 1; halving++) {
        double share = halving ? 0.5 * (ends[0] + ends[1]) : 1;
        ngc_ball_between(track->space, from, foot, share, INFINITY, x);
        double cost = ngc_track_cost(track, x);
        ends[cost < track->level ? 0 : 1] = share;
        if (cost < track->level)
            ngc_spot_move(track, spot, x, cost);
    }
}

void ngc_follow_edge(ngc_track *track, ngc_spot *spot, double radius) {
    double *normal = ngc_track_vectors(track, 1), span = ngc_track_span(track, radius);
    for (int round = 0; round < 4 && find_step(track, spot, normal); round++) {
        double *y = ngc_track_downhill(track, spot->x, normal, radius), cost = ngc_track_cost(track, y);
        if (track->on_edge) {
            if (cost < track->level) {
                ngc_spot_move(track, spot, y, cost);
                memcpy(spot->gradient, normal, track->n * sizeof *normal);
            } else {
                slide_to_foot(track, spot, normal);
            }
            return;
        }
        if (!(cost < spot->cost + 0.5 * track->jump))
            return;
        if (!track->facing && ngc_stairs_apply(track))
            track->facing = ngc_track_copy(track, normal);
        double turn = ngc_ball_gap(track->space, spot->x, y) / span;
        ngc_spot_move(track, spot, y, cost);
        if (turn < 0.3)
            return;
    }
}
