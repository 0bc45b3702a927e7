/* Moving the draws and the operating point by turns can end at the wrong vertex: another may be a little
 * better at these draws, and worse at its own.
 *
 * Where the statistical shift differs by a share δ between two vertices, the gradient may have turned by a
 * few δ, and a turn θ is worth θ² / 2 of the shift. If that could close the gap, the turn is measured.
 */
#include "worst/steps.h"

#include "base/matrix.h"
#include "worst/ball.h"

#include <math.h>
#include <string.h>

enum { MOST_TRIED = 2 };
static const double TURN_A_CHANGE = 4, MOST_GAIN = 0.06; /* of the statistical shift */

static bool overtakes(ngc_track *track, ngc_spot *spot, const double *vertex, double radius) {
    double *x = ngc_track_copy(track, vertex), *gradient = ngc_track_vectors(track, 1);
    memcpy(x, spot->x, track->n * sizeof *x);
    double cost = ngc_track_cost(track, x),
           needed = cost - spot->cost + 2 * ngc_track_tolerance(track, spot, radius);
    ngc_gradient_request request = ngc_track_request(track, x, cost, 0.05);
    request.share = fmax(1e-3, 2 * needed / (radius * ngc_norm(track->n, spot->gradient)));
    request.hints[0] = spot->gradient;
    request.likely = true;
    request.care = track->curved ? NGC_CARE_THOROUGH : NGC_CARE_USUAL;
    if (isinf(cost))
        return false;
    ngc_estimate_gradient(&request, gradient);
    double *y = ngc_track_downhill(track, x, gradient, radius);
    double promise = ngc_dot(track->n, gradient, x) - ngc_dot(track->n, gradient, y);
    if (!(promise > 0.5 * needed) || ngc_spot_try(track, spot, 1, y, NULL) == 0)
        return false;
    memcpy(spot->gradient, gradient, track->n * sizeof *gradient);
    return true;
}

double ngc_try_runners_up(ngc_track *track, ngc_spot *spot, const double *settled, double radius) {
    const ngc_worst_survey *survey = track->survey;
    double shift = ngc_track_base(track, settled) - ngc_track_cost(track, settled), before = spot->cost;
    double reach = radius * ngc_norm(track->n, spot->gradient);
    if (!(shift > 0 && reach > 0 && isfinite(reach)) || spot->kinked || track->jump > 0 || track->on_edge)
        return 0;
    double *leads = NGC_NEW(double, survey->vertex_count),
           tolerance = ngc_track_tolerance(track, spot, radius);
    size_t *order = NGC_NEW(size_t, survey->vertex_count);
    for (size_t v = 0; v < survey->vertex_count; v++) {
        const double *vertex = ngc_survey_site(survey, 1 + v);
        double cost = ngc_track_recall(track, spot->x, vertex);
        double turn = TURN_A_CHANGE * ((track->site_costs[1 + v] - cost) / shift - 1);
        leads[v] = reach * fmin(0.5 * turn * turn, MOST_GAIN) - (cost - spot->cost) - 2 * tolerance;
        leads[v] = leads[v] > 0 ? leads[v] : 0;
    }
    ngc_rank_descending(survey->vertex_count, leads, order);
    for (size_t k = 0; k < survey->vertex_count && k < MOST_TRIED && leads[order[k]] > 0; k++)
        if (overtakes(track, spot, ngc_survey_site(survey, 1 + order[k]), radius))
            break;
    free(leads);
    free(order);
    return before - spot->cost;
}
