/* What still holds of an earlier search, after the circuit has been edited.
 *
 * Nothing is taken on trust. The antithetic probes are simulated again at the same points, and they are a
 * random projection of the whole cost: the share of their shifts that no common factor explains, the drift,
 * estimates the angle by which its gradients have turned. A corner that is off by an angle θ is short by θ² /
 * 2 of the shift. So with little drift the old corners only need simulating, with more they are starts, and a
 * new branch, or an offset that has changed its sign, shows as much drift and gets the full search.
 */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

enum { MOST_RIVALS = 2 };
static const double CORNER_DRIFT = 0.08;  /* up to which a corner holds: it is then short by 0.3 % */
static const double OPTIMA_DRIFT = 0.15;  /* up to which no probe can have met a new rival */
static const double BRANCH_DRIFT = 0.01;  /* the same among many branches, whose order any drift changes */
static const double GRADIENT_DRIFT = 0.3; /* up to which the gradient at nominal is good enough as a guide */
static const double SAME_CIRCUIT = 1e-9;  /* a drift of rounding errors */
static const double SAME_RADIUS = 0.05;   /* a direction stays the best over this change of the radius */
/* New steps show on the line through nominal: as this little of the old slope, or as this much more noise,
 * where that is also this share of the spread. */
static const double FLATTENED = 0.1, NOISIER = 3, NOTABLE_NOISE = 0.01;
/* Shares of the statistical shift: the lag up to which a vertex is a rival, and how far behind an optimum is
 * kept. */
static const double CLOSE_LAG = 0.15, KEPT_LAG = 0.3;
/* Of its lag: a vertex that has made up so much at nominal is a rival too. */
static const double LOST_LEAD = 0.3;

void ngc_measure_drift(const ngc_search *search) {
    const ngc_side_memory *earlier = search->context->earlier;
    const ngc_antithetic_pair *pairs = ngc_probe_pairs(search, 0);
    ngc_side_memory *memory = search->memory;
    size_t count = memory->probe_count = 2 * search->context->plan->pair_count;
    double *shifts = memory->probe_shifts = ngc_arena_alloc(search->work->arena, count + 1, sizeof *shifts);
    for (size_t k = 0; k < count; k++)
        shifts[k] = pairs[k / 2].costs[k % 2] - pairs[k / 2].base;
    memory->drift = INFINITY; /* also where a probe fails: the rim of failures may have moved */
    if (!earlier->probe_shifts || earlier->probe_count != count || earlier->seed != memory->seed ||
        !earlier->gradient)
        return;
    double old = ngc_dot(count, earlier->probe_shifts, earlier->probe_shifts);
    double scale = search->work->scale = old > 0 ? ngc_dot(count, shifts, earlier->probe_shifts) / old : 1;
    double squares = 0, largest = 0;
    for (size_t k = 0; k < count; k++) {
        squares += pow(shifts[k] - scale * earlier->probe_shifts[k], 2);
        largest = fmax(largest, fabs(shifts[k] - scale * earlier->probe_shifts[k]));
    }
    /* One probe that has met something new counts as if a quarter of them had. */
    double change = fmax(sqrt(squares), sqrt((double)count) * largest / 2);
    if (isfinite(squares) && scale > 0)
        memory->drift = (change > 0 ? change / ngc_norm(count, shifts) : 0) + earlier->drift;
}

bool ngc_gradient_holds(const ngc_search *search) {
    const ngc_side_memory *earlier = search->context->earlier, *memory = search->memory;
    double scale = search->work->scale;
    return memory->drift < GRADIENT_DRIFT && earlier->step_height == 0 && earlier->ripple_period == 0 &&
           fabs(memory->local_rise) >= FLATTENED * scale * fabs(earlier->local_rise) &&
           memory->noise <= fmax(NOISIER * scale * earlier->noise, NOTABLE_NOISE * memory->spread);
}

/* A corner from the surface of its ball goes to the surface of the new one. */
static double *recalled_point(const ngc_search *search, const ngc_optima *earlier, size_t k, double radius) {
    double *x = ngc_search_copy(search, earlier->iterates[k]->x);
    if (!isnan(radius) && radius != earlier->radius && ngc_ball_touches(search->space, x, earlier->radius))
        ngc_ball_place(search->space, x, radius);
    double limit = isnan(radius) ? NGC_WORST_REACH : radius;
    if (!ngc_ball_holds(limit, ngc_ball_radius(search->space, x)) || isinf(limit))
        ngc_ball_clip(search->space, x, limit);
    for (size_t i = 0; i < search->n; i++)
        x[i] = ngc_ball_is_two_point(search->space, i) ? copysign(1, x[i]) : x[i];
    return x;
}

ngc_optima ngc_recall(const ngc_search *search, const ngc_goal_result *earlier, double radius) {
    const ngc_optima *old = &earlier->optima;
    ngc_optima recalled = {.radius = radius};
    double *points = ngc_search_vectors(search, old->count), costs[NGC_COUNT(old->iterates)];
    for (size_t k = 0; k < old->count; k++)
        memcpy(points + k * search->dimension, recalled_point(search, old, k, radius),
               search->dimension * sizeof *points);
    ngc_search_costs(search, old->count, points, costs);
    for (size_t k = 0; k < old->count; k++) {
        ngc_iterate *iterate = ngc_iterate_copy(search, old->iterates[k]);
        ngc_iterate_move(search, iterate, points + k * search->dimension, costs[k]);
        ngc_scale(search->n, isfinite(search->memory->drift) ? search->work->scale : 1, iterate->gradient);
        iterate->recalled = true;
        iterate->on_edge = false;
        if (isfinite(costs[k]))
            ngc_optima_add(&recalled, iterate);
    }
    return recalled;
}

static bool has_grid(const ngc_search *search) {
    const ngc_side_memory *earlier = search->context->earlier;
    size_t vertices = search->context->plan->vertex_count;
    return earlier->grid_count > vertices && earlier->vertex_count == vertices &&
           (search->context->plan->complete || earlier->seed == search->context->seed);
}

/* The old best is a second witness beside the probes: this is the share of its shift that has not changed as
 * theirs have. */
static double surprise_at_best(const ngc_search *search, double radius) {
    const ngc_side_memory *earlier = search->context->earlier;
    const double *x = recalled_point(search, &earlier->value.optima, 0, radius);
    size_t node = ngc_plan_nearest(search->context->plan, x);
    double shift = search->memory->grid_costs[node] - ngc_search_cost(search, x);
    double expected =
        search->work->scale * (earlier->grid_costs[node] - earlier->value.optima.iterates[0]->cost);
    return shift == expected ? 0 : fabs(shift - expected) / fabs(shift);
}

bool ngc_restarts_hold(const ngc_search *search, const ngc_optima *recalled) {
    const ngc_side_memory *earlier = search->context->earlier, *memory = search->memory;
    const ngc_optima *old = &earlier->value.optima;
    bool same_ball =
        recalled->radius == old->radius || fabs(recalled->radius / old->radius - 1) < SAME_RADIUS;
    double most = earlier->many_branches ? BRANCH_DRIFT : OPTIMA_DRIFT;
    return earlier->value.status == NGC_FINDING_CONVERGED && recalled->count == old->count && same_ball &&
           has_grid(search) && earlier->grid_count == memory->grid_count &&
           (memory->step_height > 0) == (earlier->step_height > 0) && memory->drift < most &&
           surprise_at_best(search, recalled->radius) < most;
}

bool ngc_corners_hold(const ngc_search *search, const ngc_optima *recalled) {
    const ngc_side_memory *memory = search->memory;
    const ngc_iterate *best = recalled->iterates[0];
    double change = fmax(memory->drift, surprise_at_best(search, recalled->radius));
    /* Ridges, steps and crests move with the circuit, and do so to first order. An optimum that was behind
     * has been searched less finely. */
    bool smooth = !best->kinked && memory->step_height == 0 && memory->ripple_period == 0;
    double *old_best = recalled_point(search, &search->context->earlier->value.optima, 0, recalled->radius);
    bool still_best = ngc_search_cost(search, old_best) <=
                      best->cost + ngc_search_tolerance(search, best, recalled->radius);
    return still_best && best->ending == NGC_ENDED_CONVERGED &&
           change < (smooth ? CORNER_DRIFT : SAME_CIRCUIT);
}

/* How likely vertex v is to have overtaken the vertex `own`, as a cost; it is a rival where that is positive.
 */
static double threat_of(const ngc_search *search, size_t v, size_t own, double shift) {
    const ngc_side_memory *earlier = search->context->earlier;
    const double *now = search->memory->grid_costs + 1, *then = earlier->grid_costs + 1;
    double nominal_lag = then[v] - then[own], made_up = nominal_lag - (now[v] - now[own]),
           lag = earlier->vertex_lags[v];
    if (isnan(made_up))
        return INFINITY;
    /* One that was not simulated had been ruled out by its lag at nominal, or by its neighbours. */
    if (isnan(lag))
        return made_up - LOST_LEAD * fmax(nominal_lag, CLOSE_LAG * shift);
    double by_being_close = CLOSE_LAG * shift - (lag - made_up), by_catching_up = made_up - LOST_LEAD * lag;
    return fmax(by_being_close, by_catching_up);
}

bool ngc_operating_point_holds(const ngc_search *search, ngc_iterate *iterate, double radius) {
    const ngc_screening_plan *plan = search->context->plan;
    if (search->space->operating_count == 0)
        return true;
    if (!has_grid(search) || search->mode.objective != NGC_OBJECTIVE_MEASURE ||
        !ngc_is_likely_at_a_vertex(search, iterate, radius))
        return false;
    size_t own = 0, count = 0;
    while (own < plan->vertex_count &&
           ngc_operating_gap(search->space, iterate->x, ngc_plan_grid_point(plan, 1 + own)) > 0)
        own++;
    if (own == plan->vertex_count || search->context->earlier->vertex_lags[own] != 0)
        return false; /* it is not at the vertex that was the worst */
    size_t *order = NGC_NEW(size_t, plan->vertex_count);
    double *threats = NGC_NEW(double, plan->vertex_count), *points = ngc_search_vectors(search, MOST_RIVALS);
    for (size_t v = 0; v < plan->vertex_count; v++)
        threats[v] = v == own ? 0 : threat_of(search, v, own, fabs(ngc_search_shift(search, iterate)));
    ngc_rank_descending(plan->vertex_count, threats, order);
    for (; count < MOST_RIVALS && count < plan->vertex_count && threats[order[count]] > 0; count++)
        memcpy(points + count * search->dimension,
               ngc_search_combine(search, iterate->x, ngc_plan_grid_point(plan, 1 + order[count])),
               search->dimension * sizeof *points);
    free(threats);
    free(order);
    return ngc_iterate_try(search, iterate, count, points, NULL) <=
           ngc_search_tolerance(search, iterate, radius);
}

void ngc_remember_optima(const ngc_search *search, const ngc_optima *found, ngc_finding_status status) {
    const ngc_screening_plan *plan = search->context->plan;
    const ngc_side_memory *earlier = search->context->earlier;
    ngc_side_memory *memory = search->memory;
    const ngc_iterate *best = found->iterates[0];
    memory->value = (ngc_goal_result){.status = status, .optima = {.radius = found->radius}};
    if (isinf(best->cost))
        return;
    for (size_t k = 0; k < found->count; k++)
        if (found->iterates[k]->cost <= best->cost + KEPT_LAG * fabs(ngc_search_shift(search, best)))
            ngc_optima_add(&memory->value.optima, found->iterates[k]);
    memory->vertex_count = plan->vertex_count;
    memory->vertex_lags = ngc_arena_alloc(search->work->arena, plan->vertex_count, sizeof(double));
    for (size_t v = 0; v < plan->vertex_count; v++) {
        const double *vertex = ngc_plan_grid_point(plan, 1 + v);
        double lag = ngc_search_predict_at(search, best->x, vertex) - best->cost;
        lag = ngc_operating_gap(search->space, best->x, vertex) == 0 ? 0 : lag;
        memory->vertex_lags[v] =
            isnan(lag) && has_grid(search) && earlier->vertex_lags[v] != 0 ? earlier->vertex_lags[v] : lag;
    }
}
