#include "worst/scale.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>

enum { LINE_POINTS = 5 };
/* Until a search has moved, the shift is taken to be this share of what the spread promises across the ball.
 */
static const double LEAST_SHIFT = 0.1;
/* A gradient counts as at least this share of the spread, so that a flat spot does not ask for every digit.
 */
static const double LEAST_SLOPE = 0.25;
/* The operating ranges may make most of a shift. It counts up to this many times its statistical part: fewer
 * where a distance follows, which rests on that part alone. */
static const double SHIFT_FOR_A_VALUE = 5, SHIFT_FOR_A_DISTANCE = 2;
static const double ROUNDING = 1e-14; /* relative, of a cost */
/* At the end of its reach, a distance search only has to know to this share that it stays clear of the limit.
 */
static const double CLEARANCE_ACCURACY = 0.02;
static const double TIE = 0.01;    /* of the shift */
static const double LEEWAY = 0.02; /* of the shift: no search promises to come nearer than that */
/* Of the statistical shift: an optimum further behind adds little probability. */
static const double WINDOW = 0.25;
static const double STEP_OVER_NOISE = 400;   /* the change over a difference's step, in units of the noise */
static const double LONGEST_LINE_STEP = 0.2; /* of a uniform draw, so that the line stays inside its limits */

double ngc_search_span(const ngc_search *search, double radius) {
    return isinf(radius) ? sqrt((double)search->n) : radius;
}

double ngc_search_base(const ngc_search *search, const double *x) {
    if (!search->memory->grid_costs) /* MADS has no grid */
        return search->mode.reference->cost;
    double cost = search->memory->grid_costs[ngc_plan_nearest(search->context->plan, x)];
    if (search->mode.objective == NGC_OBJECTIVE_RECOVERY || !isfinite(cost))
        return search->mode.reference->cost;
    return cost;
}

double ngc_search_shift(const ngc_search *search, const ngc_iterate *iterate) {
    return ngc_search_base(search, iterate->x) - iterate->cost;
}

bool ngc_search_are_near(const ngc_search *search, const double *x, const double *y, double share,
                         double radius) {
    return ngc_ball_gap(search->space, x, y) < share * ngc_search_span(search, radius);
}

/* The shift from nominal that accuracies are shares of. */
static double scale_of(const ngc_search *search, const ngc_iterate *iterate, double radius) {
    const ngc_side_memory *memory = search->memory;
    double span = ngc_search_span(search, radius);
    double shift =
        fmax(fabs(iterate->cost - search->mode.reference->cost), LEAST_SHIFT * span * memory->spread);
    double statistical = span * fmax(ngc_norm(search->n, iterate->gradient), LEAST_SLOPE * memory->spread);
    if (statistical > 0)
        shift = fmin(shift, (search->context->wants_others ? SHIFT_FOR_A_DISTANCE : SHIFT_FOR_A_VALUE) *
                                statistical);
    return fmax(shift, memory->step_height);
}

static double clearance_of(const ngc_search *search, const ngc_iterate *iterate, double radius) {
    double clearance = iterate->cost - search->mode.level;
    return radius >= NGC_WORST_REACH && isfinite(clearance) ? fmax(0, clearance) : 0;
}

/* On a ridge, steps gain only part of what is left, and so the tolerance is halved. */
double ngc_search_tolerance(const ngc_search *search, const ngc_iterate *iterate, double radius) {
    return search->context->accuracy * scale_of(search, iterate, radius) / (iterate->kinked ? 2 : 1) +
           2 * search->memory->noise + ROUNDING * fabs(iterate->cost) +
           CLEARANCE_ACCURACY * clearance_of(search, iterate, radius);
}

double ngc_search_leeway(const ngc_search *search, const ngc_iterate *worst) {
    double shift = ngc_search_known_cost(search, search->context->plan->grid) - worst->cost;
    if (isnan(shift)) /* the centre has no value */
        shift = NGC_USUAL_RADIUS * ngc_norm(search->n, worst->gradient);
    return LEEWAY * fabs(shift) + 4 * search->memory->noise + ROUNDING * fabs(worst->cost);
}

double ngc_search_tie(const ngc_search *search, const ngc_optima *optima) {
    const ngc_iterate *best = optima->iterates[0];
    return TIE * scale_of(search, best, optima->radius) + 4 * search->memory->noise +
           5 * (ROUNDING * fabs(best->cost) +
                CLEARANCE_ACCURACY * clearance_of(search, best, optima->radius));
}

double ngc_search_window(const ngc_search *search, const ngc_optima *optima) {
    double tie = ngc_search_tie(search, optima);
    if (!search->context->wants_others || (isfinite(search->mode.level) && optima->radius >= NGC_WORST_REACH))
        return tie;
    return fmax(tie, WINDOW * ngc_search_shift(search, optima->iterates[0]));
}

ngc_gradient_request ngc_search_request(const ngc_search *search, const double *x, double cost,
                                        double least_step) {
    const ngc_side_memory *memory = search->memory;
    double step = memory->spread > 0 ? STEP_OVER_NOISE * memory->noise / memory->spread : 0;
    return (ngc_gradient_request){.space = search->space,
                                  .costs = ngc_search_costs_of,
                                  .context = (void *)search,
                                  .x = x,
                                  .cost = cost,
                                  .step = fmax(least_step, fmin(step, 1)),
                                  .noise = memory->noise + ROUNDING / 10 * fabs(cost),
                                  .frugal = search->mode.objective == NGC_OBJECTIVE_ENVELOPE,
                                  .seed = ngc_random_bits(&search->work->random)};
}

/* Third differences take out slope and curvature, and have 20 times the variance of the noise. */
ngc_local_line ngc_search_local_line(const ngc_search *search, const double *x, double spacing,
                                     size_t index) {
    double *line = ngc_search_vectors(search, LINE_POINTS), f[LINE_POINTS];
    ngc_random random = ngc_random_stream(search->context->seed, "worst noise", index);
    for (size_t i = 0; i < search->dimension; i++) {
        double step = 0;
        if (i < search->n && !ngc_ball_is_two_point(search->space, i))
            step = spacing * ngc_random_normal(&random);
        if (i < search->n && ngc_ball_is_uniform(search->space, i)) {
            step = copysign(fmin(fabs(step) / 2, LONGEST_LINE_STEP), step);
            step = fabs(x[i] + (LINE_POINTS - 1) * step) < 1 ? step : -copysign(step, x[i]);
        }
        for (size_t k = 0; k < LINE_POINTS; k++)
            line[k * search->dimension + i] = x[i] + (double)k * step;
    }
    ngc_search_costs(search, LINE_POINTS, line, f);
    double first = f[3] - 3 * f[2] + 3 * f[1] - f[0], second = f[4] - 3 * f[3] + 3 * f[2] - f[1];
    double noise = hypot(first, second) / sqrt(2 * 20);
    return isfinite(noise) ? (ngc_local_line){noise, (f[4] - f[0]) / 4} : (ngc_local_line){NAN, NAN};
}
