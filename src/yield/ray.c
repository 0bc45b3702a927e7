#include "yield/ray.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "search/crossing.h"
#include "yield/draw.h"

#include <math.h>

/* The second ends a ray that has no normal variable to measure its reach by. */
static const double shortest_ray = 1e-3, longest_ray = 2000;
/* A crossing is found to this change of the logarithm of its plane's probability. */
static const double crossing_tolerance = 0.03;
/* Beyond this many sigmas a crossing only guides the next step, and a like share of its length is close
 * enough. */
static const double far_distance = 8;

double *ngc_ray_point(const ngc_space *space, const ngc_ray *ray, double length, double *draws) {
    for (size_t j = 0; j < space->statistical_count; j++) {
        double along = length * ray->direction[j];
        if (space->statistical[j].distribution == NGC_UNIFORM)
            along = fmax(-NGC_UNIFORM_LIMIT, fmin(along, NGC_UNIFORM_LIMIT));
        else if (space->statistical[j].distribution ==
                 NGC_TWO_POINT) /* its turn comes from the golden-ratio sequence */
            along = ray->signs                                                     ? ray->signs[j]
                    : along > 2 * fmod(0.618033988749895 * (double)(j + 1), 1) - 1 ? 1
                                                                                   : -1;
        draws[j] = along;
    }
    return draws;
}

static double ray_end(const ngc_space *space, const ngc_ray *ray) {
    return fmin(ray->reach / sqrt(ngc_normal_square(space, ray->direction)), longest_ray);
}

double ngc_ray_length(const ngc_space *space, const ngc_ray *ray, double offset) {
    size_t d = space->statistical_count;
    double low = 0, high = ray_end(space, ray), *draws = NGC_NEW(double, d);
    for (int step = 0; step < 44; step++) {
        double length = 0.5 * (low + high);
        ngc_ray_point(space, ray, length, draws);
        *(ngc_dot(d, ray->direction, draws) < offset ? &low : &high) = length;
    }
    free(draws);
    return high;
}

typedef struct ray_search {
    const ngc_prober *prober;
    const ngc_ray *ray;
    double *draws;
    ngc_ray_crossing *nearest; /* failing point so far */
    ngc_status status;
    ngc_error *error;
} ray_search;

static double offset_at(const ray_search *search, double length) {
    const ngc_space *space = search->prober->context->model.space;
    return ngc_dot(space->statistical_count, search->ray->direction,
                   ngc_ray_point(space, search->ray, length, search->draws));
}

static double resolution_at(const ray_search *search, double length) {
    double offset = offset_at(search, length);
    ngc_saddle saddle =
        ngc_plane_saddle(search->prober->context->model.space, search->ray->direction, offset);
    return crossing_tolerance * fmax(1, pow(fmin(saddle.distance, offset) / far_distance, 2)) /
           fmax(saddle.rate, 1);
}

/* The margin, which is -INFINITY where the simulation fails. */
static double cost_at(ray_search *search, double length) {
    ngc_witness seen = {0};
    double margin = INFINITY;
    ngc_ray_point(search->prober->context->model.space, search->ray, length, search->draws);
    if (search->status == NGC_OK)
        search->status = ngc_probe_point(search->prober, search->draws, &seen, &margin, search->error);
    margin = search->status != NGC_OK                               ? INFINITY
             : search->prober->only_unsimulated && isfinite(margin) ? 1
                                                                    : margin;
    if (margin < 0 && length < search->nearest->length) {
        free(search->nearest->witness.point);
        *search->nearest = (ngc_ray_crossing){length, NAN, seen};
    } else {
        free(seen.point);
    }
    return margin;
}

static void simulate_lengths(void *context, size_t count, const size_t *lines, const double *lengths,
                             double *costs) {
    (void)lines;
    for (size_t i = 0; i < count; i++)
        costs[i] = cost_at(context, lengths[i]);
}

/* An interpolation may end on the passing side, but a witness must fail: steps just across, or else bisects.
 */
static void step_across(ray_search *search, ngc_crossing *line) {
    if (!line->interpolated || line->last.cost < 0)
        return;
    double length = fmin(line->position + line->resolution / 2, line->most), margin = cost_at(search, length);
    ngc_crossing_note(line, length, margin);
    if (margin < 0)
        return;
    line->smooth = false;
    ngc_find_crossings(1, line, simulate_lengths, search);
}

ngc_status ngc_ray_cross(const ngc_prober *prober, const ngc_ray *ray, double guess, double doubt,
                         ngc_ray_crossing *crossing, ngc_error *error) {
    const ngc_space *space = prober->context->model.space;
    ray_search search = {prober, ray, NGC_NEW(double, space->statistical_count), crossing, NGC_OK, error};
    ngc_crossing line = {.least = shortest_ray,
                         .most = ray_end(space, ray),
                         .stride = doubt,
                         .resolution = INFINITY,
                         .smooth = ray->scale > 0,
                         .slope = -ray->scale};
    line.position = line.guess = fmin(guess, line.most);
    *crossing = (ngc_ray_crossing){INFINITY, NAN};
    /* The resolution depends on where the crossing lies, which the guess may have been far from. */
    while (isfinite(line.position) && resolution_at(&search, line.position) < line.resolution / 2) {
        line.resolution = resolution_at(&search, line.position);
        ngc_find_crossings(1, &line, simulate_lengths, &search);
    }
    step_across(&search, &line);
    if (search.status != NGC_OK)
        crossing->length = INFINITY;
    else if (isfinite(crossing->length) && line.interpolated)
        crossing->offset = offset_at(&search, line.last.position) + line.position - line.last.position;
    else if (isfinite(
                 crossing->length)) /* two-point variables make the offset jump, however short the bracket */
        crossing->offset =
            0.5 * (offset_at(&search, fmax(line.before.position, 0)) + offset_at(&search, crossing->length));
    free(search.draws);
    return search.status;
}
