/* The distance of a measure that misses its limit only in a narrow trough, and recovers behind it: a
 * saturation margin does so where its branch runs out of current.
 *
 * The worst point of a sphere lies at the bottom of the trough, where the gradient says nothing of the way to
 * nominal. Its ray crosses the limit only half a trough further in, so from sphere to sphere the search would
 * creep. The flank that faces nominal does have a slope. So here the point slides along the limit on that
 * flank: to the nearest point of its tangent plane (Hasofer and Lind 1974), and along each range.
 */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

enum { MOST_SLIDES = 10, MOST_HALVINGS = 4 };
/* A sphere's optimum lies in a trough if it is past the limit by this share of its shift, and its ray has
 * come in by this many times less than a straight cost would have. */
static const double LEAST_DEPTH = 0.03, STEEPNESS = 3;
/* Steps of differences that stay on the flank: in sigmas, and as a share of a range. */
static const double DRAW_STEP = 2e-3, RANGE_STEP = 1e-3;
static const double MISSED_SHARE = 0.005; /* of the squared gradient */
/* Shares of a radius: how far inside the tangent plane the scan of a ray begins, its stride, and the accuracy
 * of its crossing. */
static const double SCAN_LEAD = 0.06, SCAN_STRIDE = 0.02, CROSSING = 1e-3;
static const double LEAST_WIDTH = 0.005; /* from floor to flank: a scan would pass over a narrower trough */
static const double LEAST_GAIN = 0.005;  /* of the distance */

bool ngc_is_in_trough(const ngc_search *search, const ngc_iterate *optimum, double distance) {
    double depth = (search->mode.level - optimum->cost) / ngc_search_shift(search, optimum);
    double gain = 1 - distance / ngc_ball_radius(search->space, optimum->x);
    return search->mode.objective == NGC_OBJECTIVE_MEASURE && depth > LEAST_DEPTH &&
           STEEPNESS * gain < depth && gain > LEAST_WIDTH;
}

/* Moves the iterate to the crossing on the ray of `aim`, if that is nearer than its own. The ray is scanned
 * from the inside, since a longer step could pass over the trough. */
static bool cross_from_inside(const ngc_search *search, ngc_iterate *iterate, const double *aim) {
    ngc_iterate *trial = ngc_iterate_new(search, aim, iterate->gradient);
    double radius = (1 - SCAN_LEAD) * ngc_ball_radius(search->space, aim), before = INFINITY;
    while (radius < iterate->distance) {
        ngc_ball_place(search->space, trial->x, radius);
        trial->cost = ngc_search_cost(search, trial->x);
        if (!(trial->cost < before) || trial->cost < search->mode.level)
            break;
        before = trial->cost;
        radius *= 1 + SCAN_STRIDE;
    }
    if (!(before > search->mode.level && trial->cost < search->mode.level) ||
        !ngc_follow_ray(search, trial, CROSSING) || !(trial->distance < iterate->distance))
        return false;
    ngc_iterate_move(search, iterate, trial->x, trial->cost);
    iterate->distance = trial->distance;
    iterate->on_edge = trial->on_edge;
    return true;
}

/* Towards a point of the tangent plane, in ever shorter steps while they promise a gain. */
static void slide_towards(const ngc_search *search, ngc_iterate *iterate, const double *target) {
    double *aim = ngc_search_vectors(search, 1);
    for (int halving = 0; halving <= MOST_HALVINGS; halving++) {
        ngc_ball_between(search->space, iterate->x, target, ldexp(1, -halving), INFINITY, aim);
        if (!(ngc_ball_radius(search->space, aim) < (1 - LEAST_GAIN) * iterate->distance) ||
            cross_from_inside(search, iterate, aim))
            return;
    }
}

static void slide_draws(const ngc_search *search, ngc_iterate *iterate) {
    ngc_gradient_request request = ngc_search_request(search, iterate->x, iterate->cost, DRAW_STEP);
    request.share = MISSED_SHARE;
    request.hints[0] = ngc_search_copy(search, iterate->gradient);
    double *gradient = ngc_search_vectors(search, 1);
    if (!ngc_estimate_gradient(&request, gradient))
        return;
    double fall = -ngc_search_rise(search, gradient, ngc_search_origin_of(search, iterate->x), iterate->x);
    if (!(fall > 0))
        return;
    memcpy(iterate->gradient, gradient, search->n * sizeof *gradient);
    slide_towards(search, iterate,
                  ngc_linear_optimum(search, iterate->x, gradient, fall / ngc_norm(search->n, gradient)));
}

/* Towards the end of range j at which the flank lies nearer. */
static void slide_range(const ngc_search *search, ngc_iterate *iterate, size_t j) {
    const ngc_operating *range = &search->space->operating[j];
    double *x = ngc_search_copy(search, iterate->x), here = x[search->n + j];
    double step = RANGE_STEP * (range->high - range->low);
    step = here + step > range->high ? -step : step;
    x[search->n + j] += step;
    double slope = (ngc_search_cost(search, x) - iterate->cost) / step;
    double fall = -ngc_search_rise(search, iterate->gradient, ngc_search_origin_of(search, x), x);
    if (!isfinite(slope) || !(fall > 0))
        return;
    x[search->n + j] = slope > 0 ? range->low : range->high;
    double gain = slope * (here - x[search->n + j]) / fall;
    ngc_ball_place(search->space, x, iterate->distance / (1 + gain));
    slide_towards(search, iterate, x);
}

void ngc_slide_along_flank(const ngc_search *search, ngc_iterate *iterate) {
    for (size_t slide = 0; slide < MOST_SLIDES && !iterate->on_edge && !ngc_search_stopped(search); slide++) {
        double before = iterate->distance;
        slide_draws(search, iterate);
        for (size_t j = 0; j < search->space->operating_count && !iterate->on_edge; j++)
            if (search->space->operating[j].level_count == 0)
                slide_range(search, iterate, j);
        if (!(iterate->distance < (1 - LEAST_GAIN) * before))
            return;
    }
}
