/* Narrow dips in the operating ranges.
 *
 * The screening scans all ranges at once, along diagonals. A smooth cost bends one way along a diagonal, or
 * changes its bend slowly. A sample that breaks that pattern lies on the flank of something narrow: a
 * resonance, a hand-over between two stages. What it shows at nominal statistics may be slight, and even
 * harmless, so each such place gets a search of its own.
 */
#include "worst/method.h"

#include "search/ball.h"

#include <math.h>
#include <string.h>

static const double IRREGULAR = 15; /* tolerances: a larger fourth difference is no smooth bend */
static const double STEP = 0.1, MISSED_SHARE = 0.02; /* of the gradient at such a place */

/* The index of the sample of costs[NGC_FINE_SCAN] that breaks the pattern most; 0 where none does. */
static size_t find_irregularity(const double *costs, double tolerance) {
    double bends[NGC_FINE_SCAN] = {0}, roughest = 0;
    bool convex = false, concave = false;
    size_t sharpest = 1;
    for (size_t k = 1; k + 1 < NGC_FINE_SCAN; k++) {
        bends[k] = costs[k - 1] - 2 * costs[k] + costs[k + 1];
        if (!isfinite(bends[k]))
            return 0;
        convex = convex || bends[k] > tolerance;
        concave = concave || bends[k] < -tolerance;
        sharpest = fabs(bends[k]) > fabs(bends[sharpest]) ? k : sharpest;
    }
    for (size_t k = 2; k + 2 < NGC_FINE_SCAN; k++)
        roughest = fmax(roughest, fabs(bends[k - 1] - 2 * bends[k] + bends[k + 1]));
    /* A dip at the first or last sample bends the scan one way only, at its neighbour. */
    bool at_an_end = sharpest == 1 || sharpest + 2 == NGC_FINE_SCAN;
    if (!(roughest > IRREGULAR * tolerance) || !((convex && concave) || (at_an_end && bends[sharpest] < 0)))
        return 0;
    return sharpest;
}

/* From that place of the grid: the draws that its own gradient points to, and a fine scan of the ranges at
 * them. */
static ngc_iterate *start_in_dip(const ngc_search *search, const ngc_iterate *best, const double *place,
                                 double radius) {
    ngc_iterate *start = ngc_iterate_at(search, ngc_search_combine(search, best->x, place), NULL);
    if (isinf(start->cost))
        return NULL;
    ngc_gradient_request request = ngc_search_request(search, start->x, start->cost, STEP);
    request.share = MISSED_SHARE;
    request.hints[0] = best->gradient;
    request.likely = true;
    ngc_estimate_gradient(&request, start->gradient);
    ngc_iterate_try(search, start, 1, ngc_linear_optimum(search, start->x, start->gradient, radius), NULL);
    start->in_dip = true;
    ngc_worsen_operating_point(search, start, radius);
    return start;
}

void ngc_search_dips(const ngc_search *search, ngc_optima *optima) {
    const ngc_screening_plan *plan = search->context->plan;
    if (search->mode.objective != NGC_OBJECTIVE_MEASURE || search->memory->ripple_period > 0)
        return;
    for (size_t first = plan->grid_count - plan->diagonal_count * NGC_FINE_SCAN; first < plan->grid_count;
         first += NGC_FINE_SCAN) {
        const ngc_iterate *best = optima->iterates[0];
        if (isinf(best->cost))
            return;
        /* Judged within the usual ball, since the tolerance grows with the radius and the dip may too. */
        double tolerance = ngc_search_tolerance(search, best, fmin(optima->radius, NGC_USUAL_RADIUS));
        size_t at = find_irregularity(search->memory->grid_costs + first, tolerance);
        ngc_iterate *start =
            at ? start_in_dip(search, best, ngc_plan_grid_point(plan, first + at), optima->radius) : NULL;
        if (!start || !(start->cost < best->cost - tolerance))
            continue;
        ngc_refine(search, start, optima->radius, NULL);
        ngc_optima_add(optima, start);
        search->work->restarts_hold = search->work->corners_hold = false;
    }
}
