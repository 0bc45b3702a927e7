/* Where the cost crosses its level along a ray from nominal: a secant method that keeps a bracket, steps
 * over failed points, and closes in on a jump by halving. */
#include "worst/method.h"

#include "search/ball.h"

#include <math.h>
#include <string.h>

enum { MOST_SAMPLES = 48 };
static const double ACCURACY = 5e-4; /* of the distance */

typedef struct ray {
    ngc_search *search;
    const double *through;
    double own_radius; /* of that point */
    double radii[MOST_SAMPLES], costs[MOST_SAMPLES];
    size_t count;
} ray;

/* The first sample past the level, the last before it that is clear, and the failed ones between them. */
typedef struct bracket {
    size_t clear, crossed; /* SIZE_MAX for none */
    double first_failure, last_failure;
} bracket;

static double *point_at(const ray *self, double radius) {
    double *x = ngc_search_copy(self->search, self->through);
    if (radius != self->own_radius)
        ngc_ball_place(self->search->space, x, radius);
    return x;
}

static void sample(ray *self, double radius) {
    self->radii[self->count] = radius;
    self->costs[self->count++] = ngc_search_cost(self->search, point_at(self, radius));
}

static bracket bracket_of(const ray *self) {
    bracket found = {SIZE_MAX, SIZE_MAX, INFINITY, -INFINITY};
    double high = INFINITY, low = -INFINITY;
    for (size_t k = 0; k < self->count; k++)
        if (self->costs[k] < self->search->level && self->radii[k] < high)
            high = self->radii[found.crossed = k];
    for (size_t k = 0; k < self->count; k++)
        if (isfinite(self->costs[k]) && self->radii[k] < high && self->radii[k] > low)
            low = self->radii[found.clear = k];
    for (size_t k = 0; k < self->count; k++) {
        if (isinf(self->costs[k]) && self->radii[k] > low && self->radii[k] < high) {
            found.first_failure = fmin(found.first_failure, self->radii[k]);
            found.last_failure = fmax(found.last_failure, self->radii[k]);
        }
    }
    return found;
}

/* The change of the cost for one sigma outwards, by the iterate's gradient. */
static double outward_slope(const ngc_search *search, const ngc_iterate *iterate, double radius) {
    double *point = NGC_NEW(double, search->dimension), slope = 0;
    ngc_ball_to_point(search->space, iterate->x, point);
    for (size_t i = 0; radius > 0 && i < search->n; i++)
        slope += iterate->gradient[i] * ngc_ball_stretch(search->space, i, iterate->x[i]) * point[i] / radius;
    free(point);
    return slope;
}

static bool is_wide(double low, double high, double share) {
    return high - low > share * high + 1e-6;
}

/* With failures in the way: the edge before them, then beyond them. NaN once both are known. */
static double pass_failures(const ray *self, const bracket *around, double low, double high) {
    if (around->crossed == SIZE_MAX && around->last_failure < NGC_WORST_REACH)
        return fmin(NGC_WORST_REACH, 1.3 * around->last_failure + 0.1);
    if (is_wide(low, around->first_failure, 0.004))
        return 0.5 * (low + around->first_failure);
    if (around->crossed != SIZE_MAX && is_wide(around->last_failure, high, 0.002) && self->count > 0)
        return 0.5 * (around->last_failure + high);
    return NAN;
}

/* The next radius, given the secant's `aim`; NaN at the end. */
static double next_radius(const ray *self, const bracket *around, double aim) {
    double low = around->clear == SIZE_MAX ? 0 : self->radii[around->clear];
    double high = around->crossed == SIZE_MAX ? NGC_WORST_REACH : self->radii[around->crossed];
    if (isfinite(around->first_failure))
        return pass_failures(self, around, low, high);
    if (around->crossed == SIZE_MAX) {
        double most = fmin(high, 2.2 * low + 1);
        return low >= high ? NAN : aim >= low ? fmin(fmax(aim, low * (1 + 2 * ACCURACY)), most) : most;
    }
    if (around->clear == SIZE_MAX)
        return high == 0 ? NAN : aim > 0.1 * high && aim < high && self->count < 4 ? aim : 0;
    if (!is_wide(low, high, ACCURACY))
        return NAN;
    bool halving = self->search->step_height > 0 || (self->count > 6 && self->count % 2);
    return !halving && aim > low && aim < high ? aim : 0.5 * (low + high);
}

static void move_to(const ray *self, ngc_iterate *iterate, size_t k) {
    ngc_iterate_move(self->search, iterate, point_at(self, self->radii[k]), self->costs[k]);
    iterate->distance = self->radii[k];
}

/* The iterate takes the end of a bracket that has closed. Between its ends there may be a jump. */
static void close_bracket(const ray *self, const bracket *around, ngc_iterate *iterate) {
    ngc_search *search = self->search;
    move_to(self, iterate, around->crossed);
    if (around->clear == SIZE_MAX || isfinite(around->first_failure))
        return;
    double drop = self->costs[around->clear] - iterate->cost,
           whole = ngc_search_base(search, iterate->x) - iterate->cost;
    search->on_edge = drop > 0.02 * fabs(whole) + 10 * search->noise ||
                      (search->step_height > 0 && drop > 0.5 * search->step_height);
}

ngc_ray_end ngc_follow_ray(ngc_search *search, ngc_iterate *iterate) {
    ray self = {search, ngc_search_copy(search, iterate->x), ngc_ball_radius(search->space, iterate->x)};
    double slope = outward_slope(search, iterate, self.own_radius);
    size_t last = 0; /* of the samples with a value */
    search->on_edge = false;
    sample(&self, self.own_radius);
    bracket around = bracket_of(&self);
    while (self.own_radius > 0 && self.count < MOST_SAMPLES && !ngc_search_stopped(search)) {
        double margin = self.costs[last] - search->level, step = slope < 0 ? -margin / slope : NAN;
        /* A short step by the gradient is as good as one that is simulated. */
        double accuracy =
            self.count == 1 && !iterate->kinked && !search->plan->small ? 8 * ACCURACY : ACCURACY;
        /* A cost that lies exactly on the level may be a plateau that never crosses it. */
        if (search->step_height == 0 && fabs(margin) > 1e-13 * fabs(search->level) + 1e-300 &&
            fabs(step) < accuracy * self.radii[last] + search->noise / -slope &&
            (around.crossed == SIZE_MAX || self.radii[last] <= 1.01 * self.radii[around.crossed])) {
            move_to(&self, iterate, last);
            iterate->distance = fmax(0, iterate->distance + step);
            return NGC_RAY_CROSSED;
        }
        double radius = next_radius(&self, &around, self.radii[last] + step);
        if (isnan(radius))
            break;
        sample(&self, radius);
        around = bracket_of(&self);
        if (isfinite(self.costs[self.count - 1])) {
            slope = (self.costs[self.count - 1] - self.costs[last]) / (radius - self.radii[last]);
            last = self.count - 1;
        }
    }
    if (around.crossed != SIZE_MAX) {
        close_bracket(&self, &around, iterate);
        return NGC_RAY_CROSSED;
    }
    for (size_t k = 0; k < self.count; k++)
        if (self.costs[k] <= iterate->cost)
            move_to(&self, iterate, k);
    return isfinite(around.first_failure) ? NGC_RAY_BLOCKED : NGC_RAY_CLEAR;
}
