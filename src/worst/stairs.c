/* The distance of a measure that moves in steps, as one that waits for a clock does.
 *
 * The slopes on a plateau say nothing about the next step, so only the side of an edge is used. For a
 * direction d across the edge, let t(x) be the shift at which x + t d crosses it. Then
 *
 *   the distance along d is t(0),   and the edge's normal is the gradient of t.
 *
 * The search takes the normal where its ray meets the failing edge, turns the ray to it, and repeats. A ray
 * that is off by an angle θ is too long by only θ²/2, so rough normals will do. Each t is sought outwards
 * from what the earlier ones predict, which takes two or three simulations where they are right.
 */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

enum { MOST_TURNS = 8, MOST_GUIDES = 2, MOST_CORNER_MOVES = 8, ROUGHNESS_POINTS = 7, PLATEAU_PROBES = 6 };
static const double HORIZON =
    1.6 * NGC_WORST_REACH; /* a ray that is still askew meets its edge further out */
static const double LEAST_STEP = 0.5, MOST_STEP = 1.5; /* of a difference */
static const double RESOLUTION = 0.035;                /* of a difference, for a normal of length 1 */
static const double RAGGED = 0.025;       /* differences with more noise than this prove nothing */
static const double MISSED_SHARE = 0.007; /* of the squared normal */
static const double ACCURACY = 2e-3;      /* of the distance along a ray */
static const double SETTLED = 0.01;       /* of the distance: a turn that gains less is the last */
static const double PLATEAU_STEP = 0.1;
static const double FLAT =
    0.003; /* of a step: what the slope of a flat plateau may add up to across the ball */

/* The search for the shift at which the cost falls below `level` on the line x + shift direction. */
typedef struct crossing {
    const double *x, *direction;
    double level;
    double next, stride; /* the shift to try, and how far to go on from it while the bracket is open */
    double resolution;   /* the width at which the bracket is closed */
    double least, most;  /* the shifts that may be tried */
    double ends[2];      /* the bracket: before the edge, and past it; infinite while open */
    double costs[2];
    bool done, failed;
} crossing;

typedef struct step_search {
    ngc_search *search;
    double *origin;    /* nominal draws, with the switches and the operating point of the search */
    double *direction; /* of the ray, of length 1 */
    size_t began;      /* the search's `asked_count` at the start */
    crossing ray;
    double roughness; /* deviation of the edge from a smooth one, in sigmas; NaN until measured */
} step_search;

/* The shifts around one point of an edge. */
typedef struct edge_map {
    ngc_search *search;
    const double *direction;
    const double *gradient; /* of the shift, as far as it has been estimated */
    double level, step;
    const double **points;
    double *shifts;
    size_t count, shift_count;
} edge_map;

static double *point_on(ngc_search *search, const double *x, const double *direction, double shift) {
    double *point = ngc_search_copy(search, x);
    ngc_axpy(search->n, shift, direction, point);
    return point;
}

/* A search that ends after two points if the edge lies where it is expected. */
static crossing line_near(const double *x, const double *direction, double level, double expected,
                          double resolution) {
    return (crossing){.x = x,
                      .direction = direction,
                      .level = level,
                      .next = expected + 0.5 * resolution,
                      .stride = resolution,
                      .resolution = resolution,
                      .least = expected - NGC_WORST_REACH,
                      .most = expected + NGC_WORST_REACH};
}

static bool is_found(const crossing *line) {
    return !line->failed && isfinite(line->ends[1] - line->ends[0]);
}

static void narrow(crossing *line, double cost) {
    bool past = cost < line->level;
    line->ends[past] = line->next;
    line->costs[past] = cost;
    line->failed = isinf(cost);
    if (is_found(line)) {
        line->next = 0.5 * (line->ends[0] + line->ends[1]);
        line->done = line->ends[1] - line->ends[0] < 1.001 * line->resolution;
        return;
    }
    line->next = fmax(line->least, fmin(line->next + (past ? -line->stride : line->stride), line->most));
    line->stride *= 2;
    line->done = line->failed || line->next == line->ends[past];
}

/* The lines advance together, and share their batches. */
static void find_crossings(ngc_search *search, size_t count, crossing *lines) {
    double *points = NGC_NEW(double, (count * search->dimension)), *costs = NGC_NEW(double, count);
    for (size_t k = 0; k < count; k++) {
        lines[k].ends[0] = -INFINITY;
        lines[k].ends[1] = INFINITY;
    }
    for (size_t open = count; open > 0;) {
        open = 0;
        for (size_t k = 0; k < count; k++) {
            if (lines[k].done)
                continue;
            double *point = points + open++ * search->dimension;
            memcpy(point, lines[k].x, search->dimension * sizeof *point);
            ngc_axpy(search->n, lines[k].next, lines[k].direction, point);
        }
        ngc_search_costs(search, open, points, costs);
        for (size_t k = 0, at = 0; k < count; k++)
            if (!lines[k].done)
                narrow(&lines[k], costs[at++]);
    }
    free(points);
    free(costs);
}

/* From the nearest known shift and the gradient so far, whose part along the direction must be -1. */
static double predict_shift(const edge_map *map, const double *x) {
    size_t n = map->search->n, nearest = 0;
    double least = INFINITY;
    for (size_t k = 0; k < map->count; k++) {
        double gap = ngc_ball_gap(map->search->space, x, map->points[k]);
        nearest = gap < least ? k : nearest;
        least = fmin(gap, least);
    }
    double shift = map->shifts[nearest], lacking = 1 + ngc_dot(n, map->gradient, map->direction);
    for (size_t i = 0; i < n; i++)
        shift += (map->gradient[i] - lacking * map->direction[i]) * (x[i] - map->points[nearest][i]);
    return shift;
}

static void add_shift(edge_map *map, const double *x, double shift) {
    *NGC_PUSH(map->points, map->count) = ngc_search_copy(map->search, x);
    *NGC_PUSH(map->shifts, map->shift_count) = shift;
}

static void find_shifts(void *context, size_t count, const double *points, double *shifts) {
    edge_map *map = context;
    crossing *lines = NGC_NEW(crossing, count);
    double resolution = RESOLUTION * map->step;
    for (size_t k = 0; k < count; k++) {
        const double *x = points + k * map->search->dimension;
        lines[k] = line_near(x, map->direction, map->level, predict_shift(map, x), resolution);
    }
    find_crossings(map->search, count, lines);
    for (size_t k = 0; k < count; k++) {
        shifts[k] = is_found(&lines[k]) ? lines[k].next : INFINITY;
        if (is_found(&lines[k]))
            add_shift(map, lines[k].x, shifts[k]);
    }
    free(lines);
}

/* Solver noise frays an edge. This is the scatter of the shifts about a straight line, along a short way from
 * x; NaN if one is not found. */
static double measure_roughness(ngc_search *search, const double *x, const crossing *edge) {
    double *aside = ngc_search_vectors(search, 1), resolution = RESOLUTION * LEAST_STEP / 2;
    for (size_t i = 0; i < search->n; i++)
        aside[i] = ngc_ball_is_two_point(search->space, i) ? 0 : 0.02 * ngc_random_normal(&search->random);
    ngc_axpy(search->n, -ngc_dot(search->n, aside, edge->direction), edge->direction, aside);
    crossing lines[ROUGHNESS_POINTS];
    double places[ROUGHNESS_POINTS], shifts[ROUGHNESS_POINTS], mean = 0;
    for (size_t k = 0; k < ROUGHNESS_POINTS; k++) {
        places[k] = (double)k - 0.5 * (ROUGHNESS_POINTS - 1);
        lines[k] =
            line_near(point_on(search, x, aside, places[k]), edge->direction, edge->level, 0, resolution);
    }
    find_crossings(search, ROUGHNESS_POINTS, lines);
    for (size_t k = 0; k < ROUGHNESS_POINTS; k++) {
        shifts[k] = is_found(&lines[k]) ? lines[k].next : NAN;
        mean += shifts[k] / ROUGHNESS_POINTS;
    }
    double slope = ngc_dot(ROUGHNESS_POINTS, places, shifts) / ngc_dot(ROUGHNESS_POINTS, places, places);
    double squares = 0;
    for (size_t k = 0; k < ROUGHNESS_POINTS; k++)
        squares += pow(shifts[k] - mean - slope * places[k], 2);
    return sqrt(squares / (ROUGHNESS_POINTS - 2));
}

static bool is_ragged(const step_search *self) {
    return self->roughness > RAGGED * MOST_STEP;
}

/* The unit normal, towards the lower cost, of the edge that a line has found; NULL if that has gaps. */
static double *normal_at(step_search *self, crossing line) {
    ngc_search *search = self->search;
    line.stride = 0.5 * line.resolution;
    line.resolution = 0.25 * RESOLUTION * LEAST_STEP;
    line.done = false;
    find_crossings(search, 1, &line);
    if (!is_found(&line))
        return NULL;
    double *normal = ngc_search_vectors(search, 1), *x = point_on(search, line.x, line.direction, line.next);
    if (isnan(self->roughness))
        self->roughness = measure_roughness(search, x, &line);
    double roughness = fmax(self->roughness, 0),
           step = fmax(LEAST_STEP, fmin(3 * roughness / RESOLUTION, MOST_STEP));
    edge_map map = {search, line.direction, normal, line.level, step};
    add_shift(&map, x, 0);
    ngc_gradient_request request = {.space = search->space,
                                    .costs = find_shifts,
                                    .context = &map,
                                    .x = x,
                                    .step = step,
                                    .noise = fmax(RESOLUTION * step / sqrt(12), roughness),
                                    .share = MISSED_SHARE,
                                    .care = NGC_CARE_THOROUGH,
                                    .hints = {line.direction},
                                    .seed = ngc_random_bits(&search->random)};
    bool whole = ngc_estimate_gradient(&request, normal);
    free((void *)map.points);
    free(map.shifts);
    if (!whole || !(ngc_dot(search->n, normal, line.direction) < -0.5)) /* it is -1 for a true edge */
        return NULL;
    ngc_scale(search->n, -1 / ngc_norm(search->n, normal), normal);
    return normal;
}

/* Looks for the limit along a ray, from `expected` on in strides that begin with this share of it. */
static crossing cast_ray(const step_search *self, const double *direction, double expected, double share) {
    crossing ray = {.x = self->origin,
                    .direction = direction,
                    .level = self->search->level,
                    .next = expected,
                    .stride = share * expected,
                    .resolution = ACCURACY * fmin(expected, NGC_WORST_REACH),
                    .most = HORIZON};
    find_crossings(self->search, 1, &ray);
    if (is_found(&ray) && ray.resolution > 2 * ACCURACY * ray.ends[1] && ray.ends[1] > 1e-3) {
        ray.resolution = ACCURACY * ray.ends[1];
        ray.stride = ray.resolution;
        ray.done = false;
        find_crossings(self->search, 1, &ray);
    }
    return ray;
}

/* Where the ray does not reach the limit, the outermost edge on its line shows the way. Returns its normal.
 */
static double *normal_of_guide(step_search *self) {
    ngc_search *search = self->search;
    crossing line = {.x = self->origin,
                     .direction = self->ray.direction,
                     .level = self->ray.costs[0] + 0.5 * search->step_height,
                     .stride = 1,
                     .resolution = 0.1,
                     .least = -NGC_WORST_REACH,
                     .most = HORIZON};
    find_crossings(search, 1, &line);
    return is_found(&line) ? normal_at(self, line) : NULL;
}

/* All operating points look alike on a plateau. A worse one shows just before the edge, by being past it. */
static bool move_to_worse_corner(step_search *self) {
    ngc_search *search = self->search;
    double radius = is_found(&self->ray) ? (1 - 2 * ACCURACY) * self->ray.ends[0] : HORIZON;
    ngc_iterate *iterate =
        ngc_iterate_at(search, point_on(search, self->origin, self->ray.direction, radius), NULL);
    size_t grid = search->corner_count || search->dimension == search->n ? 0 : search->plan->grid_count;
    double *points = ngc_search_vectors(search, grid), before = iterate->cost;
    for (size_t node = 0; node < grid; node++) {
        double *x = points + node * search->dimension;
        memcpy(x, ngc_plan_grid_point(search->plan, node), search->dimension * sizeof *x);
        memcpy(x, iterate->x, search->n * sizeof *x);
    }
    ngc_iterate_try(search, iterate, grid, points, NULL);
    ngc_worsen_two_points(search, iterate);
    if (!(iterate->cost < search->level) || before < search->level)
        return false;
    self->origin = ngc_search_copy(search, iterate->x);
    for (size_t i = 0; i < search->n; i++)
        self->origin[i] = ngc_ball_is_two_point(search->space, i) ? self->origin[i] : 0;
    self->ray = cast_ray(self, self->ray.direction, radius, 0.05);
    return true;
}

/* Returns the share of the distance that other corners have gained. */
static double worsen_corner(step_search *self) {
    double before = fmin(self->ray.ends[1], HORIZON);
    for (int move = 0; move < MOST_CORNER_MOVES && !self->ray.failed && self->ray.ends[1] > 0; move++)
        if (!move_to_worse_corner(self))
            break;
    return 1 - fmin(self->ray.ends[1], HORIZON) / before;
}

/* Turns the ray to the normal, or part of the way where the edge bends away. Returns the share gained. */
static double turn_ray(step_search *self, const double *normal) {
    ngc_search *search = self->search;
    double before = self->ray.ends[1], cosine = ngc_dot(search->n, normal, self->ray.direction);
    const double *from = self->ray.direction;
    for (int halving = 0; halving < 4; halving++) {
        double *direction = point_on(search, normal, from, (1 << halving) - 1);
        ngc_scale(search->n, 1 / ngc_norm(search->n, direction), direction);
        double expected = before * cosine / ngc_dot(search->n, normal, direction);
        crossing ray = cast_ray(self, direction, expected, ACCURACY + 0.1 * (1 - cosine));
        if (!is_found(&ray) || !(ray.ends[1] < self->ray.ends[1])) {
            if (self->ray.ends[1] < before || 1 - cosine < SETTLED)
                break;
            continue;
        }
        self->ray = ray;
        if (before - ray.ends[1] > 0.5 * (before - expected))
            break;
    }
    return 1 - self->ray.ends[1] / before;
}

/* Whether the limit lies between two plateaus, and too far from both for their slopes to decide. */
static bool is_at_step(const step_search *self) {
    const ngc_search *search = self->search;
    const crossing *ray = &self->ray;
    double room = fmin(search->plateau_slope * ray->ends[1], 0.1 * search->step_height);
    return is_found(ray) && ray->costs[0] - ray->costs[1] > 0.5 * search->step_height &&
           ray->costs[0] - search->level >= room && search->level - ray->costs[1] >= room;
}

/* Sets the search's `tread_slope` from the probes around a iterate that stay on its plateau, if enough do. */
static bool measure_plateau(ngc_search *search, const ngc_iterate *iterate) {
    double *points = ngc_search_vectors(search, PLATEAU_PROBES), costs[PLATEAU_PROBES], squares = 0,
           count = 0;
    for (size_t k = 0; k < PLATEAU_PROBES; k++) {
        double *x = memcpy(points + k * search->dimension, iterate->x, search->dimension * sizeof *x);
        for (size_t i = 0; i < search->n; i++)
            x[i] += ngc_ball_is_two_point(search->space, i)
                        ? 0
                        : PLATEAU_STEP * ngc_random_normal(&search->random);
        ngc_ball_clip(search->space, x, 1e9);
    }
    ngc_search_costs(search, PLATEAU_PROBES, points, costs);
    for (size_t k = 0; k < PLATEAU_PROBES; k++) {
        double change = fabs(costs[k] - iterate->cost);
        if (!isfinite(change))
            return false;
        squares += change < 0.5 * search->step_height ? change * change : 0;
        count += change < 0.5 * search->step_height;
    }
    if (count >= 2)
        search->plateau_slope = sqrt(squares / count) / PLATEAU_STEP;
    return count >= 2;
}

/* Finds a ray that meets the limit. False if there is none, and no edge has shown that none is in reach. */
static bool aim(step_search *self, double radius) {
    self->ray = cast_ray(self, self->direction, radius, 0.3);
    worsen_corner(self);
    /* Later starts are mostly other points of a known plateau. They count only if they face a step. */
    int guides = self->search->followed_step ? 0 : MOST_GUIDES;
    for (int guide = 0; guide < guides && !self->ray.failed && isinf(self->ray.ends[1]); guide++) {
        double *normal = normal_of_guide(self);
        if (!normal)
            return false;
        double cosine = ngc_dot(self->search->n, normal, self->ray.direction);
        self->ray = cast_ray(self, normal, NGC_WORST_REACH, 0.3);
        worsen_corner(self);
        if (cosine > 0.6)
            break;
    }
    return !self->ray.failed;
}

/* Takes the ray to the nearest point of its edge. NGC_FINDING_NO_VALUE where that is no plain step. */
static ngc_finding_status descend_edge(step_search *self) {
    ngc_search *search = self->search;
    for (int turn = 0; turn < MOST_TURNS && !ngc_stairs_exhausted(search, self->began); turn++) {
        double *normal = is_at_step(self) ? normal_at(self, self->ray) : NULL;
        if (!normal)
            return NGC_FINDING_NO_VALUE;
        double predicted_gain = 1 - ngc_dot(search->n, normal, self->ray.direction),
               gain = turn_ray(self, normal);
        double by_corner = worsen_corner(self);
        if (!is_at_step(self))
            return NGC_FINDING_NO_VALUE;
        if (is_ragged(self))
            break;
        /* Far out, it is enough that twice the gain again would not bring the edge within reach. */
        if (self->ray.ends[0] * (1 - 2 * fmax(predicted_gain, gain + by_corner)) > NGC_WORST_REACH)
            return NGC_FINDING_BEYOND_REACH;
        if (gain + by_corner < SETTLED && predicted_gain < 2 * SETTLED)
            return self->ray.ends[1] > NGC_WORST_REACH ? NGC_FINDING_BEYOND_REACH : NGC_FINDING_CONVERGED;
    }
    return NGC_FINDING_STALLED;
}

/* Whether the ray ends on or behind the plane of the nearest edge so far, and so has found nothing new. */
static bool is_known(const step_search *self) {
    const ngc_search *search = self->search;
    if (!search->nearest_step || !is_found(&self->ray))
        return false;
    double length = self->ray.ends[1],
           along = -length * ngc_dot(search->n, self->ray.direction, search->nearest_step->gradient) /
                   ngc_norm(search->n, search->nearest_step->gradient);
    return length > (1 - 2 * ACCURACY) * search->nearest_step->distance &&
           along > (1 - 2 * SETTLED) * search->nearest_step->distance;
}

bool ngc_stairs_apply(const ngc_search *search) {
    for (size_t i = 0; i < search->n; i++)
        if (ngc_ball_is_uniform(search->space, i))
            return false;
    return search->step_height > 0;
}

const double *ngc_step_normal(ngc_search *search, const double *x, const double *direction, double level) {
    step_search self = {search, .roughness = NAN};
    return normal_at(&self, line_near(x, direction, level, 0, RESOLUTION * LEAST_STEP));
}

bool ngc_stairs_exhausted(const ngc_search *search, size_t since) {
    return (search->step_height > 0 || search->on_edge) &&
           (double)(search->asked_count - since) > 600 + 100 * sqrt((double)search->n);
}

bool ngc_reach_step(ngc_search *search, ngc_iterate *iterate, ngc_finding_status *status) {
    step_search self = {search, ngc_search_copy(search, iterate->x), ngc_search_vectors(search, 1),
                        search->asked_count, .roughness = NAN};
    double radius = ngc_ball_radius(search->space, iterate->x);
    if (!(radius > 0))
        return false;
    for (size_t i = 0; i < search->n; i++) {
        self.direction[i] = ngc_ball_is_two_point(search->space, i) ? 0 : iterate->x[i] / radius;
        self.origin[i] = ngc_ball_is_two_point(search->space, i) ? iterate->x[i] : 0;
    }
    if (search->plateau_slope == 0 && !search->followed_step)
        measure_plateau(search, iterate);
    bool aimed = aim(&self, radius);
    if (aimed && is_known(&self)) {
        *iterate = *search->nearest_step;
        *status = NGC_FINDING_CONVERGED;
        return true;
    }
    *status = !aimed                    ? NGC_FINDING_NO_VALUE
              : isinf(self.ray.ends[1]) ? NGC_FINDING_BEYOND_REACH
                                        : descend_edge(&self);
    if (is_ragged(&self))
        *status = NGC_FINDING_STALLED;
    if (*status == NGC_FINDING_NO_VALUE && !is_at_step(&self) && self.ray.direction == self.direction)
        return false;
    search->followed_step = *status != NGC_FINDING_NO_VALUE;
    iterate->distance = fmin(self.ray.ends[1], NGC_WORST_REACH);
    double *x = point_on(search, self.origin, self.ray.direction, iterate->distance);
    double cost = ngc_search_cost(search, x);
    if (isinf(cost))
        return false;
    ngc_iterate_move(search, iterate, x, cost);
    iterate->ending = NGC_ENDED_CONVERGED;
    for (size_t i = 0; i < search->n; i++)
        iterate->gradient[i] = -self.ray.direction[i] * search->step_height / fmax(iterate->distance, 1);
    if (*status == NGC_FINDING_CONVERGED &&
        (!search->nearest_step || iterate->distance < search->nearest_step->distance))
        search->nearest_step = iterate;
    return *status != NGC_FINDING_NO_VALUE;
}

bool ngc_is_on_plateau(ngc_search *search, const ngc_iterate *iterate, double radius) {
    double most = FLAT * search->step_height / ngc_search_span(search, radius);
    return search->plateau_slope < most && measure_plateau(search, iterate) && search->plateau_slope < most;
}
