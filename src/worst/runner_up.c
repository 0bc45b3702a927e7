/* Moving the draws and the operating point by turns can end at the wrong vertex: another may be a little
 * better at these draws, and worse at its own.
 *
 * Where the statistical shift differs by a share δ between two vertices, the gradient may have turned by a
 * few δ, and a turn θ is worth θ² / 2 of the shift. If that could close the gap, the turn is measured.
 */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

enum { MOST_TRIED = 2 };
static const double TURN_A_CHANGE = 4, MOST_GAIN = 0.06; /* of the statistical shift */

static bool overtakes(ngc_search *search, ngc_iterate *iterate, const double *vertex, double radius) {
    double *x = ngc_search_copy(search, vertex), *gradient = ngc_search_vectors(search, 1);
    memcpy(x, iterate->x, search->n * sizeof *x);
    double cost = ngc_search_cost(search, x),
           needed = cost - iterate->cost + 2 * ngc_search_tolerance(search, iterate, radius);
    ngc_gradient_request request = ngc_search_request(search, x, cost, 0.05);
    request.share = fmax(1e-3, 2 * needed / (radius * ngc_norm(search->n, iterate->gradient)));
    request.hints[0] = iterate->gradient;
    request.likely = true;
    request.care = search->curved ? NGC_CARE_THOROUGH : NGC_CARE_USUAL;
    if (isinf(cost))
        return false;
    ngc_estimate_gradient(&request, gradient);
    double *y = ngc_linear_optimum(search, x, gradient, radius);
    double predicted_gain = ngc_dot(search->n, gradient, x) - ngc_dot(search->n, gradient, y);
    if (!(predicted_gain > 0.5 * needed) || ngc_iterate_try(search, iterate, 1, y, NULL) == 0)
        return false;
    memcpy(iterate->gradient, gradient, search->n * sizeof *gradient);
    return true;
}

double ngc_try_runners_up(ngc_search *search, ngc_iterate *iterate, const double *settled, double radius) {
    const ngc_screening_plan *plan = search->plan;
    double shift = ngc_search_base(search, settled) - ngc_search_cost(search, settled),
           before = iterate->cost;
    double reach = radius * ngc_norm(search->n, iterate->gradient);
    if (!(shift > 0 && reach > 0 && isfinite(reach)) || iterate->kinked || search->step_height > 0 ||
        search->on_edge)
        return 0;
    double *leads = NGC_NEW(double, plan->vertex_count),
           tolerance = ngc_search_tolerance(search, iterate, radius);
    size_t *order = NGC_NEW(size_t, plan->vertex_count);
    for (size_t v = 0; v < plan->vertex_count; v++) {
        const double *vertex = ngc_plan_grid_point(plan, 1 + v);
        double cost = ngc_search_predict_at(search, iterate->x, vertex);
        double turn = TURN_A_CHANGE * ((search->grid_costs[1 + v] - cost) / shift - 1);
        leads[v] = reach * fmin(0.5 * turn * turn, MOST_GAIN) - (cost - iterate->cost) - 2 * tolerance;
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
