#include "search/ball.h"

#include "base/memory.h"
#include "base/normal.h"

#include <math.h>
#include <string.h>

static const double TWO_POINT_SIGMAS = 1e-6;
static const double LARGEST_DRAW = 1 - 1e-15; /* of a uniform variable at a finite z, */
static const double LARGEST_SIGMAS = 8;       /* which is about this */
static const double ROOT_HALF_PI = 1.2533141373155003;

bool ngc_ball_is_two_point(const ngc_space *space, size_t variable) {
    return space->statistical[variable].distribution == NGC_TWO_POINT;
}

bool ngc_ball_is_uniform(const ngc_space *space, size_t variable) {
    return space->statistical[variable].distribution == NGC_UNIFORM;
}

static double sigmas_of(const ngc_space *space, size_t variable, double draw) {
    if (ngc_ball_is_two_point(space, variable))
        return TWO_POINT_SIGMAS * draw;
    if (!ngc_ball_is_uniform(space, variable) || draw == 0)
        return draw;
    return copysign(ngc_normal_quantile(0.5 * (1 - fmin(fabs(draw), 1))), draw);
}

static void keep_finite(const ngc_space *space, double *x, double largest) {
    for (size_t i = 0; i < space->statistical_count; i++)
        if (ngc_ball_is_uniform(space, i))
            x[i] = fmax(-largest, fmin(x[i], largest));
}

bool ngc_ball_can_be_made(const ngc_space *space, const double *x) {
    for (size_t i = 0; i < space->statistical_count; i++)
        if (ngc_ball_is_two_point(space, i) && x[i] == 0)
            return false;
    return true;
}

void ngc_ball_to_point(const ngc_space *space, const double *x, double *point) {
    for (size_t i = 0; i < ngc_space_dimension(space); i++)
        point[i] = i < space->statistical_count ? sigmas_of(space, i, x[i]) : x[i];
}

void ngc_ball_from_point(const ngc_space *space, const double *point, double *x) {
    for (size_t i = 0; i < ngc_space_dimension(space); i++)
        x[i] =
            i < space->statistical_count ? ngc_draw(space->statistical[i].distribution, point[i]) : point[i];
}

double ngc_ball_stretch(const ngc_space *space, size_t variable, double draw) {
    if (ngc_ball_is_uniform(space, variable))
        return 2 * ngc_normal_density(sigmas_of(space, variable, draw));
    return ngc_ball_is_two_point(space, variable) ? 0 : 1;
}

double ngc_ball_radius(const ngc_space *space, const double *x) {
    double sum = 0;
    for (size_t i = 0; i < space->statistical_count; i++) {
        double z = ngc_ball_is_two_point(space, i) ? 0 : sigmas_of(space, i, x[i]);
        sum += z * z;
    }
    return sqrt(sum);
}

bool ngc_ball_holds(double ball, double radius) {
    return radius <= ball * (1 + 1e-7);
}

bool ngc_ball_touches(const ngc_space *space, const double *x, double radius) {
    return isfinite(radius) && ngc_ball_radius(space, x) >= radius * (1 - 1e-4);
}

double ngc_ball_gap(const ngc_space *space, const double *x, const double *y) {
    double sum = 0;
    for (size_t i = 0; i < space->statistical_count; i++)
        if (!ngc_ball_is_two_point(space, i))
            sum += (x[i] - y[i]) * (x[i] - y[i]);
    return sqrt(sum);
}

void ngc_ball_place(const ngc_space *space, double *x, double radius) {
    if (isinf(radius)) {
        keep_finite(space, x, 1);
        return;
    }
    keep_finite(space, x, LARGEST_DRAW);
    double length = ngc_ball_radius(space, x);
    for (size_t i = 0; length > 0 && i < space->statistical_count; i++)
        if (!ngc_ball_is_two_point(space, i))
            x[i] = ngc_draw(space->statistical[i].distribution, sigmas_of(space, i, x[i]) * radius / length);
    keep_finite(space, x, LARGEST_DRAW);
}

void ngc_ball_confine(const ngc_space *space, double *x) {
    keep_finite(space, x, LARGEST_DRAW);
}

void ngc_ball_clip(const ngc_space *space, double *x, double radius) {
    keep_finite(space, x, isinf(radius) ? 1 : LARGEST_DRAW);
    if (ngc_ball_radius(space, x) > radius)
        ngc_ball_place(space, x, radius);
}

/* The z that minimises (d(z) - target)² + weight z²: Newton's method on d + weight z / d' = target. */
static double shrink_uniform(double target, double weight) {
    double goal = fabs(target), k = weight * ROOT_HALF_PI, low = 0, high = LARGEST_SIGMAS;
    double z = fmin(high, fmin(goal / (k + 1 / ROOT_HALF_PI), sqrt(2 * log1p(goal / k))));
    for (int i = 0; i < 60; i++) {
        double growth = exp(0.5 * z * z), excess = erf(z * M_SQRT1_2) + k * z * growth - goal;
        *(excess > 0 ? &high : &low) = z;
        double step = excess / (1 / (ROOT_HALF_PI * growth) + k * (1 + z * z) * growth);
        if (fabs(step) < 1e-9 || high - low < 1e-9)
            break;
        z = z - step > low && z - step < high ? z - step : 0.5 * (low + high);
    }
    return copysign(z, target);
}

/* Minimises |x - target|² + weight |z|², and gives |z|. */
static double shrink(const ngc_space *space, const double *target, double weight, double *x) {
    double sum = 0;
    for (size_t i = 0; i < space->statistical_count; i++) {
        if (ngc_ball_is_two_point(space, i))
            continue;
        double z =
            ngc_ball_is_uniform(space, i) ? shrink_uniform(target[i], weight) : target[i] / (1 + weight);
        x[i] = ngc_draw(space->statistical[i].distribution, z);
        sum += z * z;
    }
    return sqrt(sum);
}

void ngc_ball_project(const ngc_space *space, double *x, double radius) {
    size_t n = space->statistical_count;
    bool curved = false;
    for (size_t i = 0; i < n; i++)
        curved = curved || (ngc_ball_is_uniform(space, i) && x[i] != 0);
    if (curved && isfinite(radius) && ngc_ball_radius(space, x) > radius) {
        double *target = ngc_copy(x, n, sizeof *x), low = -50, high = 30; /* of the weight's logarithm */
        while (high - low > 1e-5) {
            double middle = 0.5 * (low + high);
            *(shrink(space, target, exp(middle), x) > radius ? &low : &high) = middle;
        }
        shrink(space, target, exp(low), x);
        free(target);
    }
    ngc_ball_clip(space, x, radius);
}

void ngc_ball_between(const ngc_space *space, const double *x, const double *y, double share, double radius,
                      double *between) {
    size_t n = space->statistical_count;
    /* Between nearly opposite points no arc is the natural one, and the chord is taken. */
    bool arc = ngc_ball_touches(space, x, radius) && ngc_ball_touches(space, y, radius) &&
               ngc_ball_gap(space, x, y) < 1.9 * radius;
    for (size_t i = 0; i < n; i++)
        between[i] = ngc_ball_is_two_point(space, i) ? x[i] : x[i] + share * (y[i] - x[i]);
    for (size_t j = 0; j < space->operating_count; j++) {
        const ngc_operating *range = &space->operating[j];
        double moved = x[n + j] + (range->level_count ? 0 : share * (y[n + j] - x[n + j]));
        between[n + j] = fmax(range->low, fmin(moved, range->high));
    }
    (arc ? ngc_ball_place : ngc_ball_clip)(space, between, radius);
}
