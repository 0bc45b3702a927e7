/* A restart along the floor of a steep valley.
 *
 * There a one-sided difference measures the walls, and the slope of the floor is lost in its error: the
 * descent ends early, often at nominal. The walls' curvature cancels in central differences, and the change
 * from one such gradient to another points across the valley. The rest of the gradient is the slope of the
 * floor.
 */
#include "worst/restarts.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>

/* Walls are steep where curvature changes the probes this many times more than slopes do. */
static const double STEEP_WALLS = 10;
static const double STEP = 0.01, ASIDE = 0.1; /* sigmas: of a difference, and between the two gradients */

/* A floor that slopes leads out to the sphere, and below nominal. */
static bool is_stuck_between_walls(const ngc_multistart *self) {
    const ngc_search *search = self->search;
    const ngc_antithetic_pair *pairs = ngc_probe_pairs(search, 0);
    double odd = 0;
    for (size_t p = 0; p < search->context->plan->pair_count; p++)
        if (isfinite(pairs[p].costs[0] + pairs[p].costs[1]))
            odd += fabs(pairs[p].costs[0] - pairs[p].costs[1]) / 2;
    return odd > 0 && ngc_probe_curvature(search).good > STEEP_WALLS * odd &&
           (ngc_best_shift(self) == 0 ||
            !ngc_ball_touches(search->space, self->optima->iterates[0]->x, self->radius));
}

/* NULL where simulations fail. */
static double *central_gradient(const ngc_search *search, const double *x) {
    ngc_gradient_request request = ngc_search_request(search, x, ngc_search_cost(search, x), STEP);
    request.central = true;
    double *gradient = ngc_search_vectors(search, 1);
    return isfinite(request.cost) && ngc_estimate_gradient(&request, gradient) ? gradient : NULL;
}

/* A little way from x, in the direction of the probe that has climbed the walls most steeply. */
static const double *up_a_wall(const ngc_search *search, const double *x) {
    const ngc_antithetic_pair *pairs = ngc_probe_pairs(search, 0);
    double *aside = ngc_search_copy(search, x), steepest = 0;
    for (size_t p = 0; p < search->context->plan->pair_count; p++) {
        const ngc_antithetic_pair *pair = &pairs[p];
        double bend = ((pair->costs[0] + pair->costs[1]) / 2 - pair->base) / (pair->size * pair->size);
        if (!isfinite(bend) || bend <= steepest)
            continue;
        steepest = bend;
        for (size_t i = 0; i < search->n; i++)
            aside[i] =
                x[i] + (ngc_ball_is_two_point(search->space, i) ? 0 : ASIDE * pair->x[0][i] / pair->size);
    }
    ngc_ball_confine(search->space, aside);
    return aside;
}

/* The gradient at x without its part across the valley; NULL where there is none. */
static const double *slope_of_floor(const ngc_search *search, const double *x) {
    double *slope = central_gradient(search, x);
    double *across = slope ? central_gradient(search, up_a_wall(search, x)) : NULL;
    if (!across)
        return NULL;
    ngc_axpy(search->n, -1, slope, across);
    double squares = ngc_dot(search->n, across, across);
    if (squares > 0)
        ngc_axpy(search->n, -ngc_dot(search->n, slope, across) / squares, across, slope);
    return ngc_norm(search->n, slope) > 0 ? slope : NULL;
}

void ngc_try_along_valley(ngc_multistart *self) {
    const ngc_search *search = self->search;
    if (search->mode.objective != NGC_OBJECTIVE_MEASURE || search->memory->step_height > 0 ||
        !is_stuck_between_walls(self))
        return;
    const ngc_iterate *best = self->optima->iterates[0];
    double *x =
        ngc_best_shift(self) > 0 ? ngc_search_copy(search, best->x) : ngc_search_origin_of(search, best->x);
    const double *slope = slope_of_floor(search, x);
    if (!slope)
        return;
    /* Downhill to the sphere, in a straight line: the floor need not pass through nominal. */
    double length = ngc_norm(search->n, slope), ahead = -ngc_dot(search->n, slope, x) / length;
    double inside = ngc_ball_gap(search->space, x, ngc_search_origin_of(search, x));
    double way = sqrt(fmax(0, ahead * ahead + self->span * self->span - inside * inside)) - ahead;
    ngc_axpy(search->n, -way / length, slope, x);
    ngc_ball_project(search->space, x, self->radius);
    ngc_iterate *start = ngc_iterate_at(search, x, slope);
    if (start->cost < best->cost) {
        ngc_refine(search, start, self->radius, NULL);
        ngc_optima_add(self->optima, start);
    }
}
