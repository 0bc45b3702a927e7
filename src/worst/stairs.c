/* The distance of a measure that moves in steps, as one that waits for a clock does.
 *
 * The slopes on a plateau say nothing about the next step, so only the side of an edge is used
 * (search/edge.h). The search takes the normal where its ray meets the failing edge, turns the ray to it, and
 * repeats. A ray that is off by an angle θ is too long by only θ²/2, so rough normals will do.
 */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"
#include "search/edge.h"

#include <math.h>
#include <string.h>

enum { MOST_TURNS = 8, MOST_GUIDES = 2, MOST_CORNER_MOVES = 8, MOST_HALVINGS = 4, PLATEAU_PROBES = 6 };
/* One edge is worth this many points, and this many more for the root of the number of variables. */
enum { EDGE_POINTS = 600, EDGE_POINTS_A_ROOT = 100 };
/* A ray that is still askew meets its edge further out. */
static const double HORIZON = 1.6 * NGC_WORST_REACH;
static const double LEAST_STEP = 0.5, MOST_STEP = 1.5; /* of a difference */
static const double STEP_OVER_ROUGHNESS = 3 / NGC_EDGE_RESOLUTION;
static const double RAGGED = 0.025 * MOST_STEP; /* with a rougher edge, differences prove nothing */
static const double ACCURACY = 2e-3;            /* of the distance along a ray */
static const double AT_NOMINAL = 1e-3;          /* a distance that needs no relative accuracy */
static const double SETTLED = 0.01;             /* of the distance: a turn that gains less is the last */
/* First strides along a ray, as shares of the expected distance: where that is a mere guess, after a move of
 * the operating point, and for each unit by which the cosine of a turn falls short of 1. */
static const double GUESSED_STRIDE = 0.3, MOVED_STRIDE = 0.05, TURNED_STRIDE = 0.1;
static const double GUIDE_RESOLUTION = 0.1; /* sigmas */
/* Cosine between a ray and its guide's normal that needs no second guide. */
static const double GUIDE_AGREES = 0.6;
static const double PLATEAU_STEP = 0.1; /* sigmas a variable */
/* Shares of a step: what the slope of a flat plateau may add up to across the ball, and how far from the
 * limit a plateau must lie at most to be clear of it. */
static const double FLAT = 0.003, CLEAR_OF_THE_LIMIT = 0.1;

/* The search for the edge on the line x + shift direction. */
typedef struct edge_line {
    const double *x, *direction;
    ngc_crossing crossing;
} edge_line;

typedef struct step_search {
    const ngc_search *search;
    const ngc_step_history *history;
    double *origin;    /* nominal draws, with the two-point variables and the operating point of the search */
    double *direction; /* of the first ray, of length 1 */
    size_t began;      /* the work's `asked_count` at the start */
    edge_line ray;
    double roughness; /* deviation of the edge from a smooth one, in sigmas; NaN until measured */
} step_search;

static double *point_on(const ngc_search *search, const double *x, const double *direction, double shift) {
    double *point = ngc_search_copy(search, x);
    ngc_axpy(search->n, shift, direction, point);
    return point;
}

static ngc_edge edge_of(const ngc_search *search, const edge_line *line) {
    return (ngc_edge){search->space, ngc_search_costs_of, (void *)search, line->direction,
                      .level = line->crossing.level};
}

static bool is_found(const edge_line *line) {
    return line->crossing.status == NGC_CROSSING_FOUND;
}

static bool has_failed(const edge_line *line) {
    return line->crossing.status == NGC_CROSSING_BLOCKED;
}

/* The length of a ray up to its first point past the edge; INFINITY where it has none. */
static double length_of(const edge_line *ray) {
    return ray->crossing.past.position;
}

static bool cross(const ngc_search *search, edge_line *line) {
    ngc_edge edge = edge_of(search, line);
    ngc_edge_cross(&edge, 1, line->x, &line->crossing);
    return is_found(line);
}

/* The unit normal, towards the lower cost, of the edge that a line leads to; NULL if that has gaps. */
static double *normal_at(step_search *self, edge_line line) {
    const ngc_search *search = self->search;
    ngc_edge edge = edge_of(search, &line);
    line.crossing.resolution = NGC_EDGE_RESOLUTION * LEAST_STEP / 4;
    if (!cross(search, &line))
        return NULL;
    double *normal = ngc_search_vectors(search, 1),
           *x = point_on(search, line.x, line.direction, line.crossing.position);
    if (isnan(self->roughness))
        self->roughness = ngc_edge_roughness(&edge, x, NGC_EDGE_RESOLUTION * LEAST_STEP / 2,
                                             ngc_random_bits(&search->work->random));
    double roughness = fmax(self->roughness, 0);
    double step = fmax(LEAST_STEP, fmin(STEP_OVER_ROUGHNESS * roughness, MOST_STEP));
    return ngc_edge_normal(&edge, x, step, roughness, ngc_random_bits(&search->work->random), normal) ? normal
                                                                                                      : NULL;
}

/* Looks for the limit along a ray, from `expected` on in strides that begin with this share of it. */
static edge_line cast_ray(const step_search *self, const double *direction, double expected, double share) {
    edge_line ray = {self->origin,
                     direction,
                     {.level = self->search->mode.level,
                      .most = HORIZON,
                      .guess = expected,
                      .stride = share * expected + ACCURACY * AT_NOMINAL,
                      .resolution = ACCURACY * AT_NOMINAL,
                      .relative_resolution = ACCURACY}};
    cross(self->search, &ray);
    return ray;
}

/* Where the ray does not reach the limit, the outermost edge on its line shows the way. Returns its normal.
 */
static double *normal_of_guide(step_search *self) {
    edge_line line = {self->origin,
                      self->ray.direction,
                      {.level = self->ray.crossing.before.cost + self->search->memory->step_height / 2,
                       .least = -NGC_WORST_REACH,
                       .most = HORIZON,
                       .stride = 1,
                       .resolution = GUIDE_RESOLUTION}};
    return cross(self->search, &line) ? normal_at(self, line) : NULL;
}

/* All operating points look alike on a plateau. A worse one shows just before the edge, by being past it. */
static bool move_to_worse_corner(step_search *self) {
    const ngc_search *search = self->search;
    const ngc_screening_plan *plan = search->context->plan;
    double radius = is_found(&self->ray) ? (1 - 2 * ACCURACY) * self->ray.crossing.before.position : HORIZON;
    ngc_iterate *iterate =
        ngc_iterate_at(search, point_on(search, self->origin, self->ray.direction, radius), NULL);
    size_t count = search->mode.objective == NGC_OBJECTIVE_RECOVERY || search->dimension == search->n
                       ? 0
                       : plan->grid_count;
    double *points = ngc_search_vectors(search, count), before = iterate->cost;
    for (size_t node = 0; node < count; node++) {
        double *x = points + node * search->dimension;
        memcpy(x, ngc_plan_grid_point(plan, node), search->dimension * sizeof *x);
        memcpy(x, iterate->x, search->n * sizeof *x);
    }
    ngc_iterate_try(search, iterate, count, points, NULL);
    ngc_worsen_two_points(search, iterate);
    if (!(iterate->cost < search->mode.level) || before < search->mode.level)
        return false;
    self->origin = ngc_search_origin_of(search, iterate->x);
    self->ray = cast_ray(self, self->ray.direction, radius, MOVED_STRIDE);
    return true;
}

/* Returns the share of the distance that other corners have gained. */
static double worsen_corner(step_search *self) {
    double before = fmin(length_of(&self->ray), HORIZON);
    for (int move = 0; move < MOST_CORNER_MOVES && !has_failed(&self->ray) && length_of(&self->ray) > 0;
         move++)
        if (!move_to_worse_corner(self))
            break;
    return 1 - fmin(length_of(&self->ray), HORIZON) / before;
}

/* Turns the ray to the normal, or part of the way where the edge bends away. Returns the share gained. */
static double turn_ray(step_search *self, const double *normal) {
    const ngc_search *search = self->search;
    const double *from = self->ray.direction;
    double before = length_of(&self->ray), cosine = ngc_dot(search->n, normal, from);
    for (int halving = 0; halving < MOST_HALVINGS; halving++) {
        double *direction = point_on(search, normal, from, (1 << halving) - 1);
        ngc_scale(search->n, 1 / ngc_norm(search->n, direction), direction);
        double expected = before * cosine / ngc_dot(search->n, normal, direction);
        edge_line ray = cast_ray(self, direction, expected, ACCURACY + TURNED_STRIDE * (1 - cosine));
        if (!is_found(&ray) || !(length_of(&ray) < length_of(&self->ray))) {
            if (length_of(&self->ray) < before || 1 - cosine < SETTLED)
                break;
            continue;
        }
        self->ray = ray;
        if (before - length_of(&ray) > (before - expected) / 2)
            break;
    }
    return 1 - length_of(&self->ray) / before;
}

/* Whether the limit lies between two plateaus, and too far from both for their slopes to decide. */
static bool is_at_step(const step_search *self) {
    const ngc_side_memory *memory = self->search->memory;
    const ngc_crossing *ray = &self->ray.crossing;
    double room = fmin(memory->plateau_slope * ray->past.position, CLEAR_OF_THE_LIMIT * memory->step_height);
    return is_found(&self->ray) && ray->before.cost - ray->past.cost > memory->step_height / 2 &&
           ray->before.cost - ray->level >= room && ray->level - ray->past.cost >= room;
}

/* Sets the memory's `plateau_slope` from the probes around an iterate that stay on its plateau, if enough do.
 */
static bool measure_plateau(const ngc_search *search, const ngc_iterate *iterate) {
    double *points = ngc_search_vectors(search, PLATEAU_PROBES), costs[PLATEAU_PROBES], squares = 0,
           count = 0;
    for (size_t k = 0; k < PLATEAU_PROBES; k++) {
        double *x = memcpy(points + k * search->dimension, iterate->x, search->dimension * sizeof *x);
        for (size_t i = 0; i < search->n; i++)
            x[i] += ngc_ball_is_two_point(search->space, i)
                        ? 0
                        : PLATEAU_STEP * ngc_random_normal(&search->work->random);
        ngc_ball_confine(search->space, x);
    }
    ngc_search_costs(search, PLATEAU_PROBES, points, costs);
    for (size_t k = 0; k < PLATEAU_PROBES; k++) {
        double change = fabs(costs[k] - iterate->cost);
        if (!isfinite(change))
            return false;
        squares += change < search->memory->step_height / 2 ? change * change : 0;
        count += change < search->memory->step_height / 2;
    }
    if (count >= 2)
        search->memory->plateau_slope = sqrt(squares / count) / PLATEAU_STEP;
    return count >= 2;
}

/* Finds a ray that meets the limit. False if there is none, and no edge has shown that none is in reach. */
static bool aim(step_search *self, double radius) {
    self->ray = cast_ray(self, self->direction, radius, GUESSED_STRIDE);
    worsen_corner(self);
    /* Later starts are mostly other points of a known plateau. They count only if they face a step. */
    int guides = self->history->followed ? 0 : MOST_GUIDES;
    for (int guide = 0; guide < guides && !has_failed(&self->ray) && isinf(length_of(&self->ray)); guide++) {
        double *normal = normal_of_guide(self);
        if (!normal)
            return false;
        double cosine = ngc_dot(self->search->n, normal, self->ray.direction);
        self->ray = cast_ray(self, normal, NGC_WORST_REACH, GUESSED_STRIDE);
        worsen_corner(self);
        if (cosine > GUIDE_AGREES)
            break;
    }
    return !has_failed(&self->ray);
}

/* Takes the ray to the nearest point of its edge. NGC_FINDING_NO_VALUE where that is no plain step. */
static ngc_finding_status descend_edge(step_search *self) {
    const ngc_search *search = self->search;
    for (int turn = 0; turn < MOST_TURNS && !ngc_edge_is_exhausted(search, self->began); turn++) {
        double *normal = is_at_step(self) ? normal_at(self, self->ray) : NULL;
        if (!normal)
            return NGC_FINDING_NO_VALUE;
        double predicted = 1 - ngc_dot(search->n, normal, self->ray.direction), gain = turn_ray(self, normal);
        gain += worsen_corner(self);
        if (!is_at_step(self))
            return NGC_FINDING_NO_VALUE;
        if (self->roughness > RAGGED)
            break;
        /* Far out, it is enough that twice the gain again would not bring the edge within reach. */
        if (self->ray.crossing.before.position * (1 - 2 * fmax(predicted, gain)) > NGC_WORST_REACH)
            return NGC_FINDING_BEYOND_REACH;
        if (gain < SETTLED && predicted < 2 * SETTLED)
            return length_of(&self->ray) > NGC_WORST_REACH ? NGC_FINDING_BEYOND_REACH : NGC_FINDING_CONVERGED;
    }
    return NGC_FINDING_STALLED;
}

/* Whether the ray ends on or behind the plane of the nearest edge so far, and so has found nothing new. */
static bool is_known(const step_search *self) {
    const ngc_iterate *nearest = self->history->nearest;
    size_t n = self->search->n;
    if (!nearest || !is_found(&self->ray))
        return false;
    double length = length_of(&self->ray);
    double along =
        -length * ngc_dot(n, self->ray.direction, nearest->gradient) / ngc_norm(n, nearest->gradient);
    return length > (1 - 2 * ACCURACY) * nearest->distance && along > (1 - 2 * SETTLED) * nearest->distance;
}

bool ngc_stairs_apply(const ngc_search *search) {
    for (size_t i = 0; i < search->n; i++)
        if (ngc_ball_is_uniform(search->space, i))
            return false;
    return search->memory->step_height > 0;
}

const double *ngc_step_normal(const ngc_search *search, const double *x, const double *direction,
                              double level) {
    step_search self = {search, .roughness = NAN};
    edge_line line = {
        x, direction,
        ngc_edge_line(&(ngc_edge){.level = level}, 0, NGC_EDGE_RESOLUTION * LEAST_STEP / 2, NGC_WORST_REACH)};
    return normal_at(&self, line);
}

bool ngc_edge_is_exhausted(const ngc_search *search, size_t since) {
    return (double)(search->work->asked_count - since) >
           EDGE_POINTS + EDGE_POINTS_A_ROOT * sqrt((double)search->n);
}

/* Puts the iterate at the end of the ray. False where that fails. */
static bool take_ray(const step_search *self, ngc_iterate *iterate) {
    const ngc_search *search = self->search;
    iterate->distance = fmin(length_of(&self->ray), NGC_WORST_REACH);
    double *x = point_on(search, self->origin, self->ray.direction, iterate->distance),
           cost = ngc_search_cost(search, x);
    if (isinf(cost))
        return false;
    ngc_iterate_move(search, iterate, x, cost);
    iterate->ending = NGC_ENDED_CONVERGED;
    for (size_t i = 0; i < search->n; i++)
        iterate->gradient[i] =
            -self->ray.direction[i] * search->memory->step_height / fmax(iterate->distance, 1);
    return true;
}

bool ngc_reach_step(const ngc_search *search, ngc_step_history *history, ngc_iterate *iterate,
                    ngc_finding_status *status) {
    step_search self = {search,
                        history,
                        ngc_search_origin_of(search, iterate->x),
                        ngc_search_vectors(search, 1),
                        search->work->asked_count,
                        .roughness = NAN};
    double radius = ngc_ball_radius(search->space, iterate->x);
    if (!(radius > 0))
        return false;
    for (size_t i = 0; i < search->n; i++)
        self.direction[i] = (iterate->x[i] - self.origin[i]) / radius;
    if (search->memory->plateau_slope == 0 && !history->followed)
        measure_plateau(search, iterate);
    bool aimed = aim(&self, radius);
    if (aimed && is_known(&self)) {
        *iterate = *history->nearest;
        *status = NGC_FINDING_CONVERGED;
        return true;
    }
    *status = !aimed                        ? NGC_FINDING_NO_VALUE
              : isinf(length_of(&self.ray)) ? NGC_FINDING_BEYOND_REACH
                                            : descend_edge(&self);
    if (self.roughness > RAGGED)
        *status = NGC_FINDING_STALLED;
    if (*status == NGC_FINDING_NO_VALUE && !is_at_step(&self) && self.ray.direction == self.direction)
        return false;
    history->followed = *status != NGC_FINDING_NO_VALUE;
    if (!take_ray(&self, iterate))
        return false;
    if (*status == NGC_FINDING_CONVERGED &&
        (!history->nearest || iterate->distance < history->nearest->distance))
        history->nearest = iterate;
    return *status != NGC_FINDING_NO_VALUE;
}

bool ngc_is_on_plateau(const ngc_search *search, const ngc_iterate *iterate, double radius) {
    const ngc_side_memory *memory = search->memory;
    double most = FLAT * memory->step_height / ngc_search_span(search, radius);
    return memory->plateau_slope < most && measure_plateau(search, iterate) && memory->plateau_slope < most;
}
