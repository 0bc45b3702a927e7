#include "worst/bundle.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

enum { EXCHANGES_A_PLANE = 12, WEIGHT_HALVINGS = 26, SHARES_TRIED = 100 };
/* A plane from afar says little of a cost that is not convex: its error is at least this curvature, in slopes
 * a span, times its squared distance. */
static const double DOUBT = 0.02;
/* The longest step before projecting, in spans: on a ridge, on a sphere, and towards the corner of a box. */
static const double RIDGE_REACH = 10, SPHERE_REACH = 100, BOX_REACH = 1e6;
static const double PLANES_MEET = 0.05; /* tolerances */
static const double SHARE_RATIO = 0.93; /* between one share that is tried and the next */

void ngc_bundle_add(ngc_bundle *bundle, ngc_cutting_plane plane) {
    bundle->count = !bundle->kinked ? 0 : bundle->count - (bundle->count == NGC_COUNT(bundle->planes));
    memmove(bundle->planes + 1, bundle->planes, bundle->count++ * sizeof plane);
    bundle->planes[0] = plane;
}

void ngc_bundle_update(ngc_bundle *bundle) {
    const ngc_search *search = bundle->search;
    const ngc_iterate *iterate = bundle->iterate;
    double least = INFINITY, span = ngc_search_span(search, bundle->radius);
    for (size_t k = 0; k < bundle->count; k++) {
        ngc_cutting_plane *plane = &bundle->planes[k];
        double gap = ngc_ball_gap(search->space, plane->x, iterate->x);
        double error =
            iterate->cost - plane->cost - ngc_search_rise(search, plane->gradient, plane->x, iterate->x);
        double doubt = DOUBT * ngc_norm(search->n, plane->gradient) * gap * gap / span;
        plane->error = plane->is_barrier ? fmax(error, 0) : fmax(fabs(error), doubt);
        least = plane->is_barrier ? least : fmin(least, plane->error);
    }
    for (size_t k = 0; k < bundle->count; k++)
        bundle->planes[k].error -= bundle->planes[k].is_barrier ? 0 : least;
}

static double plane_at(const ngc_bundle *bundle, size_t k, const double *y) {
    return ngc_search_rise(bundle->search, bundle->planes[k].gradient, bundle->iterate->x, y) -
           bundle->planes[k].error;
}

double ngc_bundle_model(const ngc_bundle *bundle, const double *y) {
    double highest = -INFINITY;
    for (size_t k = 0; k < bundle->count; k++)
        highest = fmax(highest, plane_at(bundle, k, y));
    return highest;
}

/* The dual problem: weights on the planes, which add up to 1. */
typedef struct weighing {
    const ngc_bundle *bundle;
    double stride;
    double weights[NGC_MOST_PLANES];
    double *aim;  /* [dimension] the step against the weighted gradients, before it is projected */
    double *tilt; /* [statistical_count] room for the difference of two gradients */
} weighing;

/* Sets y to the next point, were `weight` moved along the tilt. */
static void step_for(const weighing *self, double weight, double *y) {
    const ngc_search *search = self->bundle->search;
    memcpy(y, self->aim, search->dimension * sizeof *y);
    ngc_axpy(search->n, -self->stride * weight, self->tilt, y);
    ngc_ball_project(search->space, y, self->bundle->radius);
}

/* Weight goes from the lowest plane in use to the highest, until they meet at y. Returns false where they all
 * do already. */
static bool exchange_weight(weighing *self, double *y) {
    const ngc_bundle *bundle = self->bundle;
    const ngc_search *search = bundle->search;
    double heights[NGC_MOST_PLANES] = {0};
    size_t high = 0, low = SIZE_MAX;
    for (size_t k = 0; k < bundle->count; k++) {
        heights[k] = plane_at(bundle, k, y);
        high = heights[k] > heights[high] ? k : high;
        low = self->weights[k] > 0 && (low == SIZE_MAX || heights[k] < heights[low]) ? k : low;
    }
    if (low == SIZE_MAX || !(heights[high] - heights[low] > PLANES_MEET * bundle->tolerance))
        return false;
    memcpy(self->tilt, bundle->planes[high].gradient, search->n * sizeof *self->tilt);
    ngc_axpy(search->n, -1, bundle->planes[low].gradient, self->tilt);
    double level = ngc_dot(search->n, self->tilt, bundle->iterate->x) + bundle->planes[high].error -
                   bundle->planes[low].error;
    double too_little = 0, too_much = self->weights[low], moved = too_much;
    for (int halving = 0; halving < WEIGHT_HALVINGS && too_little < too_much; halving++) {
        moved = halving ? (too_little + too_much) / 2 : too_much;
        step_for(self, moved, y);
        *(ngc_dot(search->n, self->tilt, y) > level ? &too_little : &too_much) = moved;
    }
    self->weights[low] -= moved;
    self->weights[high] += moved;
    ngc_axpy(search->n, -self->stride * moved, self->tilt, self->aim);
    return true;
}

double ngc_bundle_step(const ngc_bundle *bundle, double stride, double *y) {
    const ngc_search *search = bundle->search;
    double steepest = 0;
    for (size_t k = 0; k < bundle->count; k++)
        steepest = fmax(steepest, ngc_norm(search->n, bundle->planes[k].gradient));
    double reach = bundle->kinked ? RIDGE_REACH : isinf(bundle->radius) ? BOX_REACH : SPHERE_REACH;
    stride = steepest > 0 ? fmin(stride, reach * ngc_search_span(search, bundle->radius) / steepest) : 0;
    weighing dual = {bundle,
                     stride,
                     {1},
                     ngc_copy(bundle->iterate->x, search->dimension, sizeof *y),
                     NGC_NEW(double, search->n)};
    if (bundle->count > 0)
        ngc_axpy(search->n, -stride, bundle->planes[0].gradient, dual.aim);
    step_for(&dual, 0, y);
    for (size_t exchange = 0; exchange + EXCHANGES_A_PLANE < EXCHANGES_A_PLANE * bundle->count; exchange++)
        if (!exchange_weight(&dual, y))
            break;
    free(dual.aim);
    free(dual.tilt);
    return -ngc_bundle_model(bundle, y);
}

double ngc_bundle_best_share(const ngc_bundle *bundle, const double *y, double bend, double most,
                             double *change) {
    const ngc_space *space = bundle->search->space;
    double best = 0, *trial = NGC_NEW(double, bundle->search->dimension);
    *change = 0;
    for (int k = 0; k < SHARES_TRIED; k++) {
        double share = most * pow(SHARE_RATIO, k);
        ngc_ball_between(space, bundle->iterate->x, y, share, bundle->radius, trial);
        double gap = ngc_ball_gap(space, bundle->iterate->x, trial);
        double expected = ngc_bundle_model(bundle, trial) + bend * gap * gap;
        best = expected < *change ? share : best;
        *change = fmin(expected, *change);
    }
    free(trial);
    return best;
}
