#include "search/edge.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/random.h"
#include "search/ball.h"
#include "search/gradient.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { ROUGHNESS_POINTS = 7 };
static const double ROUGHNESS_SPACING = 0.02; /* sigmas a variable: too short a way for the edge to bend */
static const double REACH_IN_STEPS = 20;      /* an edge that moves further over a difference has ended */
static const double MISSED_SHARE = 0.007; /* of the squared normal; it lengthens a distance by half that */
/* The gradient of the shift along the direction is -1 for a true edge. Less than this much of that is none.
 */
static const double LEAST_CONSISTENCY = 0.5;

/* The lines of one call of ngc_edge_cross. */
typedef struct edge_lines {
    const ngc_edge *edge;
    const double *points;
} edge_lines;

/* The shifts that are known around one point of an edge. */
typedef struct edge_map {
    const ngc_edge *edge;
    const double *gradient; /* of the shift, as far as it has been estimated */
    double step;
    double *points, *shifts;
    size_t count;
} edge_map;

void ngc_edge_point(const ngc_edge *edge, const double *x, double shift, double *shifted) {
    memmove(shifted, x, ngc_space_dimension(edge->space) * sizeof *x);
    ngc_axpy(edge->space->statistical_count, shift, edge->direction, shifted);
    ngc_ball_confine(edge->space, shifted);
}

ngc_crossing ngc_edge_line(const ngc_edge *edge, double expected, double resolution, double reach) {
    return (ngc_crossing){.level = edge->level,
                          .least = expected - reach,
                          .most = expected + reach,
                          .guess = expected + resolution / 2,
                          .stride = resolution,
                          .resolution = resolution};
}

static void costs_on_lines(void *context, size_t count, const size_t *lines, const double *shifts,
                           double *costs) {
    const edge_lines *self = context;
    const ngc_edge *edge = self->edge;
    size_t dimension = ngc_space_dimension(edge->space);
    double *points = NGC_NEW(double, (count * dimension));
    for (size_t k = 0; k < count; k++)
        ngc_edge_point(edge, self->points + lines[k] * dimension, shifts[k], points + k * dimension);
    edge->costs(edge->context, count, points, costs);
    for (size_t k = 0; k < count; k++) {
        if (edge->slope)
            costs[k] -= ngc_dot(edge->space->statistical_count, edge->slope, points + k * dimension);
        if (edge->is_rim)
            costs[k] = fmin(costs[k], DBL_MAX);
    }
    free(points);
}

void ngc_edge_cross(const ngc_edge *edge, size_t count, const double *points, ngc_crossing *lines) {
    ngc_find_crossings(count, lines, costs_on_lines, &(edge_lines){edge, points});
}

static double shift_of(const ngc_crossing *line) {
    return line->status == NGC_CROSSING_FOUND ? line->position : INFINITY;
}

double ngc_edge_roughness(const ngc_edge *edge, const double *x, double resolution, uint64_t seed) {
    size_t n = edge->space->statistical_count, dimension = ngc_space_dimension(edge->space);
    double *along = NGC_NEW(double, n), *points = NGC_NEW(double, (ROUGHNESS_POINTS * dimension));
    ngc_random random = ngc_random_stream(seed, "edge roughness", 0);
    for (size_t i = 0; i < n; i++)
        along[i] = ngc_ball_is_two_point(edge->space, i) ? 0 : ROUGHNESS_SPACING * ngc_random_normal(&random);
    ngc_axpy(n, -ngc_dot(n, along, edge->direction), edge->direction, along);

    ngc_crossing lines[ROUGHNESS_POINTS];
    double places[ROUGHNESS_POINTS], shifts[ROUGHNESS_POINTS], mean = 0, squares = 0;
    for (size_t k = 0; k < ROUGHNESS_POINTS; k++) {
        places[k] = (double)k - (ROUGHNESS_POINTS - 1) / 2.0;
        ngc_axpy(n, places[k], along, memcpy(points + k * dimension, x, dimension * sizeof *x));
        lines[k] = ngc_edge_line(edge, 0, resolution, REACH_IN_STEPS * resolution / NGC_EDGE_RESOLUTION);
    }
    ngc_edge_cross(edge, ROUGHNESS_POINTS, points, lines);
    free(along);
    free(points);

    for (size_t k = 0; k < ROUGHNESS_POINTS; k++) {
        shifts[k] = shift_of(&lines[k]);
        mean += shifts[k] / ROUGHNESS_POINTS;
    }
    double slope = ngc_dot(ROUGHNESS_POINTS, places, shifts) / ngc_dot(ROUGHNESS_POINTS, places, places);
    for (size_t k = 0; k < ROUGHNESS_POINTS; k++)
        squares += pow(shifts[k] - mean - slope * places[k], 2);
    return isfinite(mean) ? sqrt(squares / (ROUGHNESS_POINTS - 2)) : NAN;
}

static void add_shift(edge_map *map, const double *x, double shift) {
    size_t dimension = ngc_space_dimension(map->edge->space);
    map->points = ngc_grow(map->points, map->count, dimension * sizeof *x);
    memcpy(map->points + map->count * dimension, x, dimension * sizeof *x);
    *NGC_PUSH(map->shifts, map->count) = shift;
}

/* From the nearest known shift and the gradient so far, whose part along the direction must be -1. */
static double predict_shift(const edge_map *map, const double *x) {
    const ngc_edge *edge = map->edge;
    size_t n = edge->space->statistical_count, dimension = ngc_space_dimension(edge->space), nearest = 0;
    double least = INFINITY;
    for (size_t k = 0; k < map->count; k++) {
        double gap = ngc_ball_gap(edge->space, x, map->points + k * dimension);
        nearest = gap < least ? k : nearest;
        least = fmin(gap, least);
    }
    double shift = map->shifts[nearest], lacking = 1 + ngc_dot(n, map->gradient, edge->direction);
    for (size_t i = 0; i < n; i++)
        shift +=
            (map->gradient[i] - lacking * edge->direction[i]) * (x[i] - map->points[nearest * dimension + i]);
    return shift;
}

/* The function whose gradient is the normal. */
static void find_shifts(void *context, size_t count, const double *points, double *shifts) {
    edge_map *map = context;
    size_t dimension = ngc_space_dimension(map->edge->space);
    ngc_crossing *lines = NGC_NEW(ngc_crossing, count);
    for (size_t k = 0; k < count; k++)
        lines[k] = ngc_edge_line(map->edge, predict_shift(map, points + k * dimension),
                                 NGC_EDGE_RESOLUTION * map->step, REACH_IN_STEPS * map->step);
    ngc_edge_cross(map->edge, count, points, lines);
    for (size_t k = 0; k < count; k++) {
        shifts[k] = shift_of(&lines[k]);
        if (isfinite(shifts[k]))
            add_shift(map, points + k * dimension, shifts[k]);
    }
    free(lines);
}

bool ngc_edge_normal(const ngc_edge *edge, const double *x, double step, double roughness, uint64_t seed,
                     double *normal) {
    size_t n = edge->space->statistical_count;
    edge_map map = {.edge = edge, .gradient = normal, .step = step};
    add_shift(&map, x, 0);
    /* A shift is rounded to the resolution, which adds the noise of a uniform error. */
    ngc_gradient_request request = {.space = edge->space,
                                    .costs = find_shifts,
                                    .context = &map,
                                    .x = x,
                                    .step = step,
                                    .noise = fmax(NGC_EDGE_RESOLUTION * step / sqrt(12), roughness),
                                    .share = MISSED_SHARE,
                                    .care = NGC_CARE_THOROUGH,
                                    .frugal = true,
                                    .hints = {edge->direction},
                                    .seed = seed};
    bool whole = ngc_estimate_gradient(&request, normal);
    free(map.points);
    free(map.shifts);
    if (!whole || !(-ngc_dot(n, normal, edge->direction) > LEAST_CONSISTENCY))
        return false;
    ngc_scale(n, -1 / ngc_norm(n, normal), normal);
    return true;
}
