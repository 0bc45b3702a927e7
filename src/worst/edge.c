/* How the local search meets an edge (search/edge.h): as a barrier that it must not cross, as the next step
 * of stairs, or as the jump in which the cost crosses its limit. */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"
#include "search/edge.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { MOST_TURNS = 4 };
/* Steps of the differences for a normal, in sigmas. A barrier may be a small hole, and needs short ones. */
static const double BARRIER_STEP = 0.1, STAIR_STEP = 0.5;
static const double RESOLUTION = 1.0 / 256; /* of the way on which an edge is sought */
/* The point before a cliff may have lost this share of the fall beyond it. More means a slope, not a cliff.
 */
static const double SLOPE_BEFORE_CLIFF = 0.2;
/* Radii: a step further out does not come within reach by turning. */
static const double NEXT_STEP_REACH = 1.6;
static const double JUST_BEFORE = 0.99, JUST_PAST = 1.004; /* shares of an edge's distance */

static ngc_edge edge_of(const ngc_search *search, const double *direction, double level) {
    return (ngc_edge){search->space, ngc_search_costs_of, (void *)search,
                      direction,     .level = level,      .is_rim = true};
}

/* Bisects between a shift from x that lies before the edge and one that lies past it. */
static ngc_crossing bisect(const ngc_edge *edge, const double *x, double before, double past,
                           double resolution) {
    ngc_crossing line = {.level = edge->level, .least = before, .most = past, .resolution = resolution};
    ngc_crossing_note(&line, before, DBL_MAX);
    ngc_crossing_note(&line, past, -DBL_MAX);
    ngc_edge_cross(edge, 1, x, &line);
    return line;
}

/* Sets `normal` to the unit normal of the edge near x, which points to the higher cost. */
static bool find_normal(const ngc_search *search, const ngc_edge *edge, const double *x, double step,
                        double *normal) {
    double *on_edge = ngc_search_vectors(search, 1);
    ngc_crossing line = ngc_edge_line(edge, 0, NGC_EDGE_RESOLUTION * step / 4, NGC_WORST_REACH * step);
    line.stride = 4 * line.resolution;
    ngc_edge_cross(edge, 1, x, &line);
    if (line.status != NGC_CROSSING_FOUND)
        return false;
    ngc_edge_point(edge, x, line.position, on_edge);
    bool found = ngc_edge_normal(edge, on_edge, step, 0, ngc_random_bits(&search->work->random), normal);
    ngc_scale(search->n, -1, normal);
    return found;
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

bool ngc_find_barrier(const ngc_search *search, ngc_iterate *iterate, const double *beyond, double radius,
                      double *normal) {
    double *direction = ngc_search_vectors(search, 1), *x = ngc_search_vectors(search, 1);
    double length = direction_of(search, beyond, iterate->x, direction),
           outer = ngc_search_cost(search, beyond);
    double near = iterate->cost - ngc_dot(search->n, iterate->gradient, iterate->x);
    double far = outer - ngc_dot(search->n, iterate->gradient, beyond);
    if (length == 0)
        return false;
    ngc_edge barrier = edge_of(search, direction, isinf(far) ? DBL_MAX / 2 : (near + far) / 2);
    barrier.slope = iterate->gradient;
    ngc_edge_point(&barrier, beyond, bisect(&barrier, beyond, 0, length, RESOLUTION * length).past.position,
                   x);
    ngc_ball_clip(search->space, x, radius);
    /* The way between two points of the sphere lies inside it, so x may cost a little more than the iterate.
     */
    double cost = ngc_search_cost(search, x);
    if (!(cost - iterate->cost < SLOPE_BEFORE_CLIFF * (outer - iterate->cost)) ||
        !find_normal(search, &barrier, x, BARRIER_STEP, normal))
        return false;
    ngc_iterate_move(search, iterate, x, cost);
    return true;
}

/* The normal of the edge that the iterate lies on, or of the next step, if that is near enough to come within
 * reach in a better direction. */
static bool find_step(const ngc_search *search, const ngc_iterate *iterate, double *normal) {
    double *origin = ngc_search_origin_of(search, iterate->x), *direction = ngc_search_vectors(search, 1);
    double length = direction_of(search, origin, iterate->x, direction), shift = length;
    double *x = ngc_search_vectors(search, 1), furthest = NEXT_STEP_REACH * length;
    if (length == 0)
        return false;
    ngc_edge step = edge_of(search, direction, iterate->cost - search->memory->step_height / 2);
    ngc_edge_point(&step, origin, iterate->on_edge ? JUST_BEFORE * length : furthest, x);
    double cost = ngc_search_cost(search, x);
    if (iterate->on_edge)
        step.level = isinf(cost) ? DBL_MAX / 2 : (iterate->cost + cost) / 2;
    else if (cost < step.level)
        shift = bisect(&step, origin, length, furthest, RESOLUTION * (furthest - length)).position;
    else
        return false;
    ngc_edge_point(&step, origin, shift, x);
    if (iterate->on_edge || !ngc_stairs_apply(search))
        return find_normal(search, &step, x, STAIR_STEP, normal);
    const double *down = ngc_step_normal(search, x, direction, step.level);
    for (size_t i = 0; down && i < search->n; i++)
        normal[i] = -down[i];
    return down != NULL;
}

/* Moves an iterate that lies just past its limit towards the edge's nearest point, as far as it stays past.
 */
static void slide_along_edge(const ngc_search *search, ngc_iterate *iterate, const double *normal) {
    double depth = -JUST_PAST * ngc_dot(search->n, normal, iterate->x),
           *direction = ngc_search_vectors(search, 1);
    double *x = ngc_linear_optimum(search, iterate->x, normal,
                                   fmin(depth, ngc_ball_radius(search->space, iterate->x)));
    double length = direction_of(search, x, iterate->x, direction);
    ngc_edge limit = edge_of(search, direction, search->mode.level);
    if (length > 0 && !(ngc_search_cost(search, x) < limit.level))
        ngc_edge_point(&limit, x, bisect(&limit, x, 0, length, RESOLUTION * length).past.position, x);
    double cost = ngc_search_cost(search, x);
    if (cost < limit.level)
        ngc_iterate_move(search, iterate, x, cost);
}

void ngc_follow_edge(const ngc_search *search, ngc_iterate *iterate, double radius) {
    double *normal = ngc_search_vectors(search, 1);
    for (int turn = 0; turn < MOST_TURNS && find_step(search, iterate, normal); turn++) {
        double *y = ngc_linear_optimum(search, iterate->x, normal, radius), cost = ngc_search_cost(search, y);
        if (iterate->on_edge) {
            if (cost < search->mode.level) {
                ngc_iterate_move(search, iterate, y, cost);
                memcpy(iterate->gradient, normal, search->n * sizeof *normal);
            } else {
                slide_along_edge(search, iterate, normal);
            }
            return;
        }
        if (!(cost < iterate->cost + search->memory->step_height / 2))
            return;
        if (!search->memory->step_normal && ngc_stairs_apply(search))
            search->memory->step_normal = ngc_search_copy(search, normal);
        bool last = ngc_search_are_near(search, iterate->x, y, NGC_SAME_OPTIMUM, radius);
        ngc_iterate_move(search, iterate, y, cost);
        if (last)
            return;
    }
}
