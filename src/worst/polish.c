/* Where gradients do not help: MADS in the few directions that matter. */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"
#include "worst/mads/mads.h"

#include <math.h>
#include <string.h>

enum { MOST_DIRECTIONS = 7, MOST_EVALUATIONS = 120 };
static const double NEW_DIRECTION = 0.02; /* of its length must lie outside the subspace so far */
/* Of the leading directions' squares, for a variable to be one itself. */
static const double LEAST_SHARE = 0.01;
/* The first step is a random share of the span between these, so that a second polish polls other points. */
static const double SHORTEST_UNIT = 0.1, LONGEST_UNIT = 0.3;
static const double BOUND = 30, LEAST_STEP = 2e-3; /* in first steps */

/* The few directions in which MADS moves a iterate. */
typedef struct subspace {
    const ngc_search *search;
    ngc_iterate *iterate;
    const double *origin;
    double radius, unit;
    bool on_sphere;
    double *directions; /* [count x n], orthonormal */
    size_t count;
    double *x;
} subspace;

static void add_direction(subspace *self, const double *direction) {
    size_t n = self->search->n;
    if (self->count == MOST_DIRECTIONS)
        return;
    double *added = self->directions + self->count * n;
    for (size_t i = 0; i < n; i++)
        added[i] = ngc_ball_is_two_point(self->search->space, i) ? 0 : direction[i];
    double before = ngc_norm(n, added);
    for (size_t k = 0; k < self->count; k++)
        ngc_axpy(n, -ngc_dot(n, added, self->directions + k * n), self->directions + k * n, added);
    double after = ngc_norm(n, added);
    if (after > NEW_DIRECTION * before) {
        ngc_scale(n, 1 / after, added);
        self->count++;
    }
}

/* The point itself, the gradients, and the variables that matter most in them. */
static void span_subspace(subspace *self) {
    const ngc_search *search = self->search;
    size_t n = search->n, *order = NGC_NEW(size_t, n);
    const double *leads[] = {self->origin, self->iterate->gradient, search->mode.reference->gradient};
    double *shares = ngc_search_vectors(search, 1), *axis = ngc_search_vectors(search, 1);
    for (size_t k = 0; k < NGC_COUNT(leads); k++) {
        double squares = ngc_dot(n, leads[k], leads[k]);
        for (size_t i = 0; squares > 0 && i < n; i++)
            shares[i] += leads[k][i] * leads[k][i] / squares;
        add_direction(self, leads[k]);
    }
    ngc_rank_descending(n, shares, order);
    for (size_t k = 0; k < n && (n <= MOST_DIRECTIONS || shares[order[k]] > LEAST_SHARE); k++) {
        axis[order[k]] = 1;
        add_direction(self, axis);
        axis[order[k]] = 0;
    }
    free(order);
}

static bool evaluate_in_subspace(void *context, const double *u, double *cost) {
    subspace *self = context;
    const ngc_search *search = self->search;
    memcpy(self->x, self->origin, search->dimension * sizeof *self->x);
    /* On the sphere, the first direction is the radius. */
    for (size_t k = self->on_sphere; k < self->count; k++)
        ngc_axpy(search->n, self->unit * u[k - self->on_sphere], self->directions + k * search->n, self->x);
    (self->on_sphere ? ngc_ball_place : ngc_ball_clip)(search->space, self->x, self->radius);
    ngc_iterate_try(search, self->iterate, 1, self->x, cost);
    return !ngc_search_stopped(search);
}

double ngc_polish(const ngc_search *search, ngc_iterate *iterate, double radius) {
    double before = iterate->cost, u[MOST_DIRECTIONS] = {0}, lower[MOST_DIRECTIONS], upper[MOST_DIRECTIONS],
           cost = 0;
    subspace self = {
        .search = search,
        .iterate = iterate,
        .origin = ngc_search_copy(search, iterate->x),
        .radius = radius,
        .unit = ngc_search_span(search, radius) *
                (SHORTEST_UNIT + (LONGEST_UNIT - SHORTEST_UNIT) * ngc_random_uniform(&search->work->random)),
        .on_sphere = ngc_ball_touches(search->space, iterate->x, radius),
        .directions = ngc_search_vectors(search, MOST_DIRECTIONS),
        .x = ngc_search_vectors(search, 1)};
    span_subspace(&self);
    for (size_t k = 0; k < MOST_DIRECTIONS; k++) {
        lower[k] = -BOUND;
        upper[k] = BOUND;
    }
    ngc_mads_problem problem = {.n = self.count - (self.on_sphere && self.count > 0),
                                .lower = lower,
                                .upper = upper,
                                .evaluate = evaluate_in_subspace,
                                .context = &self,
                                .least_step = LEAST_STEP,
                                .most_evaluations = MOST_EVALUATIONS,
                                .seed = ngc_random_bits(&search->work->random)};
    ngc_mads_minimise(&problem, u, &cost);
    search->work->polished = true;
    return before - iterate->cost;
}
