/* Where the cost crosses the limit along a ray from nominal. */
#include "worst/method.h"

#include "search/ball.h"

#include <math.h>
#include <string.h>

static const double FINEST = 5e-4;      /* of the radius: the width to which a jump is bracketed */
static const double AT_NOMINAL = 1e-6;  /* a radius that counts as none */
static const double FIRST_STRIDE = 1.2; /* radii, plus one sigma: as far as a slope is extrapolated */
/* The bracket holds a jump where the cost falls across it by this share of the shift, plus this many noises.
 */
static const double JUMP_SHARE = 0.02, JUMP_NOISES = 10;

typedef struct ray {
    const ngc_search *search;
    const double *through;
    double own_radius; /* of that point */
} ray;

static void point_at(const ray *self, double radius, double *x) {
    memcpy(x, self->through, self->search->dimension * sizeof *x);
    if (radius != self->own_radius)
        ngc_ball_place(self->search->space, x, radius);
}

static void costs_on_ray(void *context, size_t count, const size_t *lines, const double *radii,
                         double *costs) {
    const ray *self = context;
    double *points = ngc_search_vectors(self->search, count);
    (void)lines;
    for (size_t k = 0; k < count; k++)
        point_at(self, radii[k], points + k * self->search->dimension);
    ngc_search_costs(self->search, count, points, costs);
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

static void move_to(const ray *self, ngc_iterate *iterate, ngc_line_sample sample) {
    point_at(self, sample.position, iterate->x);
    iterate->cost = sample.cost;
    iterate->distance = sample.position;
}

static bool holds_a_jump(const ngc_search *search, const ngc_crossing *line, const ngc_iterate *iterate) {
    const ngc_side_memory *memory = search->memory;
    double drop = line->before.cost - line->past.cost;
    if (line->interpolated || line->failures_between)
        return false;
    return drop > JUMP_SHARE * fabs(ngc_search_shift(search, iterate)) + JUMP_NOISES * memory->noise ||
           (memory->step_height > 0 && drop > memory->step_height / 2);
}

bool ngc_follow_ray(const ngc_search *search, ngc_iterate *iterate, double accuracy) {
    ray self = {search, ngc_search_copy(search, iterate->x), ngc_ball_radius(search->space, iterate->x)};
    bool smooth = search->memory->step_height == 0;
    ngc_crossing line = {.level = search->mode.level,
                         .most = self.own_radius > 0 ? fmax(NGC_WORST_REACH, self.own_radius) : 0,
                         .guess = self.own_radius,
                         .stride = FIRST_STRIDE * self.own_radius + 1,
                         .resolution = AT_NOMINAL,
                         .relative_resolution = smooth ? accuracy : FINEST,
                         .smooth = smooth,
                         .slope = outward_slope(search, iterate, self.own_radius),
                         .noise = search->memory->noise,
                         .skips_failures = true};
    ngc_find_crossings(1, &line, costs_on_ray, &self);
    /* Only a narrow bracket tells a jump from a slope. */
    if (line.status == NGC_CROSSING_FOUND && !line.interpolated) {
        line.relative_resolution = FINEST;
        ngc_find_crossings(1, &line, costs_on_ray, &self);
    }
    iterate->on_edge = false;
    if (line.status != NGC_CROSSING_FOUND && line.status != NGC_CROSSING_ALREADY_PAST) {
        for (size_t k = 0; k < line.sample_count; k++)
            if (line.samples[k].cost <= iterate->cost)
                move_to(&self, iterate, line.samples[k]);
        return false;
    }
    move_to(&self, iterate, line.last);
    iterate->distance = line.interpolated || line.failures_between ? line.position : line.last.position;
    iterate->on_edge = holds_a_jump(search, &line, iterate);
    return true;
}

void ngc_preview_ray(const ngc_search *search, const ngc_iterate *iterate, double level) {
    ngc_search towards = *ngc_search_preview(search);
    towards.mode.level = level;
    if (isfinite(iterate->cost) && search->memory->step_height == 0 &&
        isfinite(ngc_ball_radius(search->space, iterate->x)))
        ngc_follow_ray(&towards, ngc_iterate_copy(search, iterate), NGC_ROUGH_CROSSING);
}
