/* Moving the draws and the operating point by turns can end at the wrong vertex: another may be a little
 * better at these draws, and worse at its own.
 *
 * Where the statistical shift differs by a share δ between two vertices, the gradient may have turned by a
 * few δ, and a turn θ is worth θ² / 2 of the shift. If that could close the gap, the turn is measured.
 */
#include "worst/method.h"

#include "base/matrix.h"

#include <math.h>
#include <string.h>

enum { MOST_TRIED = 2 };
static const double TURN_A_CHANGE = 4, MOST_GAIN = 0.06; /* of the statistical shift */
static const double STEP = 0.05, LEAST_MISSED_SHARE = 1e-3;

/* Takes the gradient at the iterate's draws and that vertex, only as finely as the gap needs, and steps
 * there. */
static bool overtakes(const ngc_search *search, ngc_iterate *iterate, const double *vertex, double radius) {
    double *x = ngc_search_combine(search, iterate->x, vertex), *gradient = ngc_search_vectors(search, 1);
    ngc_gradient_request request = ngc_search_request(search, x, 0, STEP), ahead;
    request.hints[0] = iterate->gradient;
    request.likely = true;

    request.care = search->memory->curved ? NGC_CARE_THOROUGH : NGC_CARE_USUAL;
    request.share = LEAST_MISSED_SHARE;
    ahead = request;
    ahead.context = (void *)ngc_search_preview(search);
    ngc_estimate_gradient(&ahead, gradient);

    request.cost = ngc_search_cost(search, x);
    if (isinf(request.cost))
        return false;
    double needed = request.cost - iterate->cost + 2 * ngc_search_tolerance(search, iterate, radius);
    request.share = fmax(LEAST_MISSED_SHARE, 2 * needed / (radius * ngc_norm(search->n, iterate->gradient)));
    ngc_estimate_gradient(&request, gradient);
    double *y = ngc_linear_optimum(search, x, gradient, radius);
    if (!(ngc_search_rise(search, gradient, y, x) > needed / 2) ||
        ngc_iterate_try(search, iterate, 1, y, NULL) == 0)
        return false;
    memcpy(iterate->gradient, gradient, search->n * sizeof *gradient);
    return true;
}

double ngc_try_runners_up(const ngc_search *search, ngc_iterate *iterate, const double *settled,
                          double radius) {
    const ngc_screening_plan *plan = search->context->plan;
    double shift = ngc_search_base(search, settled) - ngc_search_cost(search, settled),
           before = iterate->cost;
    double reach = radius * ngc_norm(search->n, iterate->gradient);
    if (!(shift > 0 && reach > 0 && isfinite(reach)) || iterate->kinked || search->memory->step_height > 0 ||
        iterate->on_edge)
        return 0;
    double *leads = NGC_NEW(double, plan->vertex_count),
           tolerance = ngc_search_tolerance(search, iterate, radius);
    size_t *order = NGC_NEW(size_t, plan->vertex_count);
    for (size_t v = 0; v < plan->vertex_count; v++) {
        double cost = ngc_search_predict_at(search, iterate->x, ngc_plan_grid_point(plan, 1 + v));
        double turn = TURN_A_CHANGE * ((search->memory->grid_costs[1 + v] - cost) / shift - 1);
        leads[v] = reach * fmin(turn * turn / 2, MOST_GAIN) - (cost - iterate->cost) - 2 * tolerance;
        leads[v] = leads[v] > 0 ? leads[v] : 0;
    }
    ngc_rank_descending(plan->vertex_count, leads, order);
    for (size_t k = 0; k < plan->vertex_count && k < MOST_TRIED && leads[order[k]] > 0; k++)
        if (overtakes(search, iterate, ngc_plan_grid_point(plan, 1 + order[k]), radius))
            break;
    free(leads);
    free(order);
    return before - iterate->cost;
}
