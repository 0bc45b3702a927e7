/* The error of a fitted surface on held-out samples, and how far that figure can be trusted. */
#include "surface/fit.h"

#include "base/matrix.h"
#include "base/memory.h"

#include <math.h>

enum {
    MOST_POSITIONS = 4000, /* along f, at which a transformation's effect on the error is summed */
    NEIGHBOURS = 16        /* the held-out samples whose errors stand for those at one position */
};

/* The upper end of a 95 % interval, in standard errors. */
static const double upper_quantile = 1.96;

/* An error is within a goal only if its interval stays within this multiple of the goal. */
static const double tolerated_excess = 2;

/* Fills offsets[count] with each value less its mode's mean, and 0 for a failed one. Returns their deviation:
 * of the held-out samples where `held_out` is set and that is not 0, and otherwise of all. */
static double offsets_in_modes(const ngc_samples *samples, bool held_out, double *offsets) {
    double *means = NGC_NEW(double, samples->grid.count), *counts = NGC_NEW(double, samples->grid.count);
    for (size_t row = 0; row < samples->count; row++)
        if (!isnan(samples->y[row])) {
            size_t mode = ngc_samples_mode(samples, row);
            means[mode] += (samples->y[row] - means[mode]) / ++counts[mode];
        }
    double squares[2] = {0}, freedom[2] = {0};
    for (size_t row = 0; row < samples->count; row++)
        if (!isnan(samples->y[row])) {
            size_t mode = ngc_samples_mode(samples, row);
            offsets[row] = samples->y[row] - means[mode];
            squares[samples->held_out[row]] += offsets[row] * offsets[row];
            freedom[samples->held_out[row]] += 1 - 1 / counts[mode];
        }
    free(means);
    free(counts);
    return held_out && squares[1] > 0 ? sqrt(squares[1] / freedom[1])
                                      : sqrt((squares[0] + squares[1]) / (freedom[0] + freedom[1]));
}

/* Deviation between modes is left out: any surface explains it, so it would flatter the error. */
double ngc_samples_deviation(const ngc_samples *samples) {
    double *offsets = NGC_NEW(double, samples->count), deviation = offsets_in_modes(samples, true, offsets);
    free(offsets);
    return deviation;
}

static bool is_test(const ngc_samples *samples, size_t row) {
    return samples->held_out[row] && !isnan(samples->y[row]);
}

/* What a transformed surface gives for f, and what it should have given. */
typedef struct smooth_values {
    double *predicted; /* [count] */
    double *wanted;    /* [count] with the predicted sign where the measure hides it; NaN where it failed */
} smooth_values;

static smooth_values smooth_values_of(const ngc_samples *samples, const ngc_surface *surface) {
    smooth_values f = {NGC_NEW(double, samples->count), NGC_NEW(double, samples->count)};
    for (size_t row = 0; row < samples->count; row++) {
        f.predicted[row] = ngc_surface_smooth(surface, ngc_samples_mode(samples, row),
                                              samples->x + row * samples->dimension, NULL);
        f.wanted[row] = ngc_transform_invert(&surface->transform, samples->y[row]);
        if (ngc_transform_hides_sign(surface->transform.kind))
            f.wanted[row] = copysign(f.wanted[row], f.predicted[row]);
    }
    return f;
}

/* Returns the RMS error of f, and sets *deviation to that of f, or of |f| where its sign is hidden. */
static double smooth_rms(const ngc_samples *samples, const ngc_transform *transform, const smooth_values *f,
                         double *deviation) {
    double *known = NGC_NEW(double, samples->count), squares = 0, count = 0;
    for (size_t row = 0; row < samples->count; row++) {
        known[row] = ngc_transform_invert(transform, samples->y[row]);
        if (samples->held_out[row] && !isnan(known[row])) {
            squares += pow(f->wanted[row] - f->predicted[row], 2);
            count++;
        }
    }
    ngc_samples smooth = *samples;
    smooth.y = known;
    *deviation = ngc_samples_deviation(&smooth);
    free(known);
    return sqrt(squares / count);
}

/* The mean square in the measure's unit of errors[count] of f, where the surface gives `position`. */
static double magnified(const ngc_transform *transform, double position, size_t count, const double *errors) {
    ngc_transform exact = {transform->kind, transform->sign};
    double slope = 0, predicted = ngc_transform_apply(transform, position, &slope), sum = 0;
    for (size_t k = 0; k < count; k++)
        sum += pow(ngc_transform_apply(&exact, position + errors[k], &slope) - predicted, 2);
    return sum / (double)count;
}

/* A transformation magnifies the errors of f at a few places: near a null in decibels, or at the top of an
 * exponential. Whether a test has a sample there is luck. So this moves the held-out errors of f to evenly
 * spaced quantiles of all the samples' predictions, each quantile taking those of its nearest neighbours. */
static double expected_rms(const ngc_samples *samples, const ngc_transform *transform,
                           const smooth_values *f) {
    size_t *order = NGC_NEW(size_t, samples->count), count = 0, tests = 0;
    size_t *tests_before = NGC_NEW(size_t, samples->count);
    double *positions = NGC_NEW(double, samples->count), *errors = NGC_NEW(double, samples->count), sum = 0;
    ngc_rank_descending(samples->count, f->predicted, order);
    for (const size_t *row = order; row < order + samples->count; row++) {
        if (isnan(f->wanted[*row]))
            continue;
        tests_before[count] = tests;
        positions[count++] = f->predicted[*row];
        if (samples->held_out[*row])
            errors[tests++] = f->wanted[*row] - f->predicted[*row];
    }
    size_t neighbours = tests < NEIGHBOURS ? tests : NEIGHBOURS;
    for (size_t k = 0; k < MOST_POSITIONS && count > 1; k++) {
        double rank = ((double)k + 0.5) / MOST_POSITIONS * (double)(count - 1);
        size_t i = (size_t)rank;
        double first =
            fmin(fmax((double)tests_before[i] - NEIGHBOURS / 2.0, 0), (double)(tests - neighbours));
        sum += magnified(transform, positions[i] + (rank - (double)i) * (positions[i + 1] - positions[i]),
                         neighbours, errors + (size_t)first);
    }
    free(order);
    free(tests_before);
    free(positions);
    free(errors);
    return sqrt(sum / MOST_POSITIONS);
}

/* The standard error of the logarithm of the ratio of two RMS values, of residuals[count] and offsets[count]
 * over the tests, by the delta method. */
static double log_uncertainty(const ngc_samples *samples, const double *residuals, const double *offsets) {
    double residual_squares = 0, offset_squares = 0, variance = 0;
    for (size_t row = 0; row < samples->count; row++)
        if (is_test(samples, row)) {
            residual_squares += pow(residuals[row], 2);
            offset_squares += pow(offsets[row], 2);
        }
    for (size_t row = 0; row < samples->count && residual_squares > 0 && offset_squares > 0; row++)
        if (is_test(samples, row))
            variance +=
                pow(pow(residuals[row], 2) / residual_squares - pow(offsets[row], 2) / offset_squares, 2);
    return sqrt(variance) / 2;
}

/* Ridges and networks can bend sharply, as at a step, and then err only in thin regions that the tests may
 * all miss. Cross-validation has seen more samples, so its error counts where it is the larger. */
static double validated_error(const ngc_fit *fit, double tested_rms_of_f) {
    bool bends = fit->surface.kind == NGC_SURFACE_P2M || fit->surface.kind == NGC_SURFACE_NETWORK;
    return bends && isfinite(fit->validation_rms) && tested_rms_of_f > 0
               ? fit->expected_error * fit->validation_rms / tested_rms_of_f
               : 0;
}

void ngc_fit_test(const ngc_samples *samples, ngc_fit *fit) {
    double *residuals = NGC_NEW(double, samples->count), *offsets = NGC_NEW(double, samples->count);
    fit->tested = fit->failed = 0;
    fit->lowest = fit->highest = NAN;
    for (size_t row = 0; row < samples->count; row++) {
        fit->failed += isnan(samples->y[row]) != 0;
        if (!is_test(samples, row))
            continue;
        residuals[row] = samples->y[row] - ngc_fit_value(fit, samples, row);
        fit->lowest = fmin(fit->lowest, residuals[row]);
        fit->highest = fmax(fit->highest, residuals[row]);
        fit->tested++;
    }
    fit->rms = fit->tested > 0 ? ngc_norm(samples->count, residuals) / sqrt((double)fit->tested) : NAN;
    fit->deviation = offsets_in_modes(samples, true, offsets);
    fit->constant = fit->constant && fit->rms <= 1e-12 * fabs(fit->surface.formulas[0].constant);
    fit->error = fit->smooth_error = fit->constant ? 0 : fit->rms / fit->deviation;
    double whole_deviation = offsets_in_modes(samples, false, offsets);
    fit->expected_error = fit->constant ? 0 : fit->rms / whole_deviation;
    const ngc_transform *transform = &fit->surface.transform;
    double rms_of_f = fit->rms, deviation_of_f = 0;
    if (transform->kind != NGC_TRANSFORM_NONE && fit->tested > 0 && !fit->constant) {
        smooth_values f = smooth_values_of(samples, &fit->surface);
        rms_of_f = smooth_rms(samples, transform, &f, &deviation_of_f);
        fit->smooth_error = rms_of_f / deviation_of_f;
        fit->expected_error = expected_rms(samples, transform, &f) / whole_deviation;
        free(f.predicted);
        free(f.wanted);
    }
    fit->error_high = fmax(fmax(fit->error, fit->expected_error), validated_error(fit, rms_of_f)) *
                      exp(upper_quantile * log_uncertainty(samples, residuals, offsets));
    free(residuals);
    free(offsets);
}

bool ngc_fit_reaches(const ngc_fit *fit, double goal) {
    return fit->error <= goal && !(fit->error_high > tolerated_excess * goal);
}
