/* Edges: the steps of a clocked measure, the cliff where a settling time gains a ring, the rim of failures.
 *
 * The cost has no useful gradient at an edge. But the shift t at which x + t d crosses it, for a fixed
 * direction d, is a smooth function of x that halving finds, and its gradient is the edge's normal.
 */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

enum { HALVINGS = 8 };

typedef struct edge {
    ngc_search *search;
    const double *direction; /* [n] of length 1, towards the lower cost */
    const double *slope;     /* [n] of the cost on that side, or NULL */
    double level;            /* between the two sides' values of cost - slope·x */
    double low, high;        /* the edge is sought between these shifts */
} edge;

static void shift_point(const edge *self, const double *x, double shift, double *shifted) {
    memmove(shifted, x, self->search->dimension * sizeof *x);
    ngc_axpy(self->search->n, shift, self->direction, shifted);
    ngc_ball_clip(self->search->space, shifted, 1e9);
}

static void find_shifts(void *context, size_t count, const double *points, double *shifts) {
    const edge *self = context;
    size_t dimension = self->search->dimension;
    double *trials = NGC_NEW(double, (count * dimension)), *costs = NGC_NEW(double, count);
    double change = 0.5 * (self->high - self->low);
    for (size_t k = 0; k < count; k++)
        shifts[k] = self->low + change;
    for (int halving = 0; halving < HALVINGS; halving++) {
        change /= 2;
        for (size_t k = 0; k < count; k++)
            shift_point(self, points + k * dimension, shifts[k], trials + k * dimension);
        ngc_search_costs(self->search, count, trials, costs);
        for (size_t k = 0; k < count; k++) {
            costs[k] -= self->slope ? ngc_dot(self->search->n, self->slope, trials + k * dimension) : 0;
            shifts[k] += costs[k] < self->level ? -change : change;
        }
    }
    free(trials);
    free(costs);
}

/* Sets `normal` to the unit normal near x, which points to the higher cost. The edge may move by `reach`
 * times the `step` of a difference. */
static bool find_normal(edge *self, const double *x, double step, double reach, double *normal) {
    ngc_search *search = self->search;
    self->high = reach * step;
    self->low = -self->high;
    ngc_gradient_request request = {.space = search->space,
                                    .costs = find_shifts,
                                    .context = self,
                                    .x = x,
                                    .step = step,
                                    .noise = 2 * self->high / (1 << HALVINGS) / sqrt(12),
                                    .share = 0.003,
                                    .hints = {self->direction},
                                    .seed = ngc_random_bits(&search->random)};
    find_shifts(self, 1, x, &request.cost);
    ngc_estimate_gradient(&request, normal);
    double along = -ngc_dot(search->n, normal, self->direction);
    if (along > 0.5) /* it is 1 for a true edge */
        ngc_scale(search->n, 1 / ngc_norm(search->n, normal), normal);
    return along > 0.5;
}

/* Sets direction[n] to the unit vector between the draws of two points, and returns their distance. */
static double direction_of(const ngc_search *search, const double *from, const double *to,
                           double *direction) {
    double length = ngc_ball_gap(search->space, from, to);
    for (size_t i = 0; i < search->n; i++)
        direction[i] =
            ngc_ball_is_two_point(search->space, i) || length == 0 ? 0 : (to[i] - from[i]) / length;
    return length;
}

bool ngc_find_barrier(ngc_search *search, ngc_iterate *iterate, const double *beyond, double radius,
                      double *normal) {
    double *direction = ngc_search_vectors(search, 1), *x = ngc_search_vectors(search, 1), shift = 0;
    double length = direction_of(search, beyond, iterate->x, direction);
    double near = iterate->cost - ngc_dot(search->n, iterate->gradient, iterate->x);
    double far = ngc_search_cost(search, beyond) - ngc_dot(search->n, iterate->gradient, beyond);
    edge barrier = {search, direction, iterate->gradient, isinf(far) ? 1e300 : 0.5 * (near + far), 0, length};
    if (length == 0)
        return false;
    find_shifts(&barrier, 1, beyond, &shift);
    shift_point(&barrier, beyond, shift + length / (2 << HALVINGS), x);
    ngc_ball_clip(search->space, x, radius);
    /* The way between two points of the sphere lies inside it, so x may cost a little more than the iterate.
     * Much more means a slope, not a cliff. */
    double cost = ngc_search_cost(search, x);
    if (!(cost - iterate->cost < 0.2 * (ngc_search_cost(search, beyond) - iterate->cost)) ||
        !find_normal(&barrier, x, 0.1, 5, normal))
        return false;
    ngc_iterate_move(search, iterate, x, cost);
    return true;
}

/* The normal of the edge that the iterate lies on, or of the next step, if that is near enough to come within
 * reach in a better direction. */
static bool find_step(ngc_search *search, const ngc_iterate *iterate, double *normal) {
    double *origin = ngc_search_copy(search, iterate->x), *direction = ngc_search_vectors(search, 1);
    for (size_t i = 0; i < search->n; i++)
        origin[i] = ngc_ball_is_two_point(search->space, i) ? origin[i] : 0;
    double length = direction_of(search, origin, iterate->x, direction), shift = length;
    double *x = ngc_search_vectors(search, 1);
    if (length == 0)
        return false;
    edge step = {search, direction, NULL, iterate->cost - 0.5 * search->step_height, length, 1.6 * length};
    shift_point(&step, origin, search->on_edge ? 0.99 * length : step.high, x);
    double cost = ngc_search_cost(search, x);
    if (search->on_edge)
        step.level = 0.5 * (iterate->cost + cost);
    else if (cost < step.level)
        find_shifts(&step, 1, origin, &shift);
    else
        return false;
    shift_point(&step, origin, shift, x);
    if (search->on_edge || !ngc_stairs_apply(search))
        return find_normal(&step, x, 0.5, 3, normal);
    const double *down = ngc_step_normal(search, x, direction, step.level);
    for (size_t i = 0; down && i < search->n; i++)
        normal[i] = -down[i];
    return down != NULL;
}

/* Moves a iterate that lies just past its limit towards the edge's nearest point, as far as it stays past. */
static void slide_to_foot(ngc_search *search, ngc_iterate *iterate, const double *normal) {
    double *from = ngc_search_copy(search, iterate->x), *x = ngc_search_vectors(search, 1);
    double depth = -1.004 * ngc_dot(search->n, normal, from), ends[2] = {0, 1};
    double *nearest_step =
        ngc_linear_optimum(search, from, normal, fmin(depth, ngc_ball_radius(search->space, from)));
    for (int halving = 0; halving <= HALVINGS && ends[0] < 1; halving++) {
        double share = halving ? 0.5 * (ends[0] + ends[1]) : 1;
        ngc_ball_between(search->space, from, nearest_step, share, INFINITY, x);
        double cost = ngc_search_cost(search, x);
        ends[cost < search->level ? 0 : 1] = share;
        if (cost < search->level)
            ngc_iterate_move(search, iterate, x, cost);
    }
}

void ngc_follow_edge(ngc_search *search, ngc_iterate *iterate, double radius) {
    double *normal = ngc_search_vectors(search, 1), span = ngc_search_span(search, radius);
    for (int round = 0; round < 4 && find_step(search, iterate, normal); round++) {
        double *y = ngc_linear_optimum(search, iterate->x, normal, radius), cost = ngc_search_cost(search, y);
        if (search->on_edge) {
            if (cost < search->level) {
                ngc_iterate_move(search, iterate, y, cost);
                memcpy(iterate->gradient, normal, search->n * sizeof *normal);
            } else {
                slide_to_foot(search, iterate, normal);
            }
            return;
        }
        if (!(cost < iterate->cost + 0.5 * search->step_height))
            return;
        if (!search->step_normal && ngc_stairs_apply(search))
            search->step_normal = ngc_search_copy(search, normal);
        double turn = ngc_ball_gap(search->space, iterate->x, y) / span;
        ngc_iterate_move(search, iterate, y, cost);
        if (turn < 0.3)
            return;
    }
}
