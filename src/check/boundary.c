#include "check/boundary.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"

#include <math.h>

/* The depths at which the samples stand in turn, in units of 1 / distance, over which the probability falls
 * by a factor e. The shallow ones enclose the plane within a factor of 1.5 in probability. The deep one shows
 * a failure region that is only a thin slab. */
static const double depths[] = {-0.4, 0.4, -0.4, 1.1};
/* Nearer planes take the depths of this distance, so that the slope still holds that far from them. */
static const double least_distance = 3;
/* A measure that jumps at its limit has no true slope there. The mean slope from nominal, times this, bounds
 * the one that is believed; a slope that is too small only makes the check stricter. */
static const double steepest = 2;
/* Below this distance, in sigmas, the mean slope from nominal is too rough to use. */
static const double shortest_secant = 0.05;

static double depth_unit(const ngc_plane *plane) {
    return 1 / fmax(plane->distance, least_distance);
}

/* The plane that is furthest short of its share of the samples. */
static size_t next_plane(const ngc_boundary *boundary, size_t *taken) {
    size_t best = 0;
    double most = -INFINITY;
    for (size_t k = 0; k < boundary->planes->count; k++) {
        size_t own = 0;
        for (size_t i = 0; i < boundary->count; i++)
            own += boundary->samples[i].plane == k;
        double lack = boundary->planes->items[k].share * (double)(boundary->count + 1) - (double)own;
        if (lack > most) {
            most = lack;
            best = k;
            *taken = own;
        }
    }
    return best;
}

void ngc_boundary_sample_more(ngc_boundary *boundary, ngc_check_samples *set, size_t count) {
    const ngc_planes *planes = boundary->planes;
    size_t n = planes->dimension, measure = boundary->spec->measure;
    if (!boundary->nominals) { /* as a rule the search has simulated these, and they cost nothing */
        boundary->nominals = NGC_NEW(size_t, planes->count);
        for (size_t k = 0; k < planes->count; k++)
            boundary->nominals[k] = ngc_check_samples_add(set, NULL, planes->items[k].operating, measure);
    }
    double *z = NGC_NEW(double, n);
    for (size_t i = 0; i < count; i++) {
        size_t taken = 0, k = next_plane(boundary, &taken);
        const ngc_plane *plane = &planes->items[k];
        double depth = depths[(taken + k) % NGC_COUNT(depths)] * depth_unit(plane);
        ngc_random_normals(&boundary->random, n, z);
        ngc_axpy(n, plane->distance + depth - ngc_dot(n, plane->normal, z), plane->normal, z);
        size_t index = ngc_check_samples_add(set, z, plane->operating, measure);
        *NGC_PUSH(boundary->samples, boundary->count) = (ngc_boundary_sample){index, k, depth};
    }
    free(z);
}

void ngc_boundary_free(ngc_boundary *boundary) {
    free(boundary->samples);
    free(boundary->nominals);
    *boundary = (ngc_boundary){0};
}

static double slope_of(const ngc_boundary *boundary, const ngc_check_samples *set, size_t k) {
    const ngc_plane *plane = &boundary->planes->items[k];
    double secant = fabs(ngc_check_margin(set, boundary->nominals[k], boundary->spec)) / plane->distance;
    if (plane->distance < shortest_secant || !isfinite(secant))
        return plane->slope;
    return plane->slope > 0 ? fmin(plane->slope, steepest * secant) : secant;
}

/* The two-sided 95 % point of Student's t, by the first terms of its expansion about the normal one. */
static double student_95(size_t count) {
    double freedom = (double)count - 1;
    return 1.96 + 2.37 / freedom + 3.4 / (freedom * freedom);
}

/* The ratio of the probabilities, for normally distributed shifts. */
static double ratio_for(double distance, double shift, double scatter) {
    return ngc_normal_cdf(-(distance + shift) / hypot(1, scatter)) / ngc_normal_cdf(-distance);
}

/* A few shifts give a steadier ratio by their mean and deviation than one by one. But a skewed measure has
 * rare, large shifts that weigh more than normal ones, so the plain mean counts where it is the larger. */
static ngc_boundary_fit fit_shifts(double distance, const double *shifts, size_t count) {
    double mean = 0, squares = 0, plain = 0;
    for (size_t i = 0; i < count; i++) {
        mean += shifts[i] / (double)count;
        plain += ratio_for(distance, shifts[i], 0) / (double)count;
    }
    for (size_t i = 0; i < count; i++)
        squares += pow(shifts[i] - mean, 2);
    double scatter = sqrt(squares / (double)(count - 1)), value = ratio_for(distance, mean, scatter);
    /* The errors of the mean and of the deviation are independent, and add in squares in the logarithm. */
    double error = student_95(count) * scatter / sqrt((double)count);
    double by_mean = log(ratio_for(distance, mean - error, scatter) / value);
    double by_scatter = log(ratio_for(distance, mean, scatter + error * M_SQRT1_2) / value);
    double spread = exp(hypot(by_mean, by_scatter)), larger = fmax(value, plain);
    return (ngc_boundary_fit){{larger, value / spread, larger * spread}, mean, scatter};
}

ngc_boundary_fit ngc_boundary_judge(const ngc_boundary *boundary, const ngc_check_samples *set) {
    const ngc_planes *planes = boundary->planes;
    double *shifts = NGC_NEW(double, boundary->count);
    bool as_predicted = true, no_value = false, measured = true;
    for (size_t i = 0; i < boundary->count; i++) {
        const ngc_boundary_sample *sample = &boundary->samples[i];
        double margin = ngc_check_margin(set, sample->index, boundary->spec);
        bool should_fail = (sample->depth > 0) != planes->nominal_fails;
        as_predicted = as_predicted && (margin < 0) == should_fail;
        no_value = no_value || (isinf(margin) && !should_fail);
        double before_limit =
            (planes->nominal_fails ? -margin : margin) / slope_of(boundary, set, sample->plane);
        shifts[i] = sample->depth + before_limit;
        measured = measured && isfinite(shifts[i]);
    }
    const ngc_plane *nearest = &planes->items[0];
    ngc_boundary_fit fit = {{NAN, NAN, NAN}, NAN, NAN};
    if (measured)
        fit = fit_shifts(nearest->distance, shifts, boundary->count);
    free(shifts);

    /* Where every sample fell on its predicted side, the limit lies between the shallow ones. That is all
     * that a stepped measure can show, and more than its values do. */
    double enclosed = ratio_for(nearest->distance, depths[0] * depth_unit(nearest), 0);
    if (as_predicted && !(fit.ratio.high / fit.ratio.low <= enclosed * enclosed))
        fit = (ngc_boundary_fit){{1, 1 / enclosed, enclosed}, NAN, NAN, .by_sides = true};
    fit.no_value = no_value;
    return fit;
}
