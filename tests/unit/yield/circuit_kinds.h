/* For problems.c: everyday circuits whose failures no single plane describes. Each is a measure of draws u,
 * and a function NAME_tail that gives the probability that it exceeds a limit. */
#ifndef NGC_TESTS_YIELD_CIRCUIT_KINDS_H
#define NGC_TESTS_YIELD_CIRCUIT_KINDS_H

#include "base/normal.h"

#include <math.h>
#include <string.h>

enum { MOST_RANKED = 128, RESISTORS = 12 };

static double upper_tail(double z) {
    return ngc_normal_cdf(-z);
}

/* The mean of f(z, parameters) over a standard normal z. */
static double normal_mean(double (*f)(double z, const double *parameters), const double *parameters,
                          size_t steps) {
    double sum = 0, step = 20 / (double)steps;
    for (size_t i = 0; i < steps; i++) {
        double z = ((double)i + 0.5) * step - 10;
        sum += f(z, parameters) * ngc_normal_density(z) * step;
    }
    return sum;
}

static double mean_of(const double *u, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += u[i];
    return sum / (double)count;
}

/* Leakage: the sum of exp(deviation u_i). */
static double lognormal_sum(const double *u, size_t count, double deviation) {
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += exp(deviation * u[i]);
    return sum;
}

/* Convolution on a grid below the limit. `count` is a power of two. */
static double lognormal_sum_tail(size_t count, double deviation, double limit) {
    enum { CELLS = 2000 };
    double mass[CELLS], step = limit / (CELLS - 0.5), below = 0;
    for (size_t i = 0; i < CELLS; i++) {
        mass[i] = ngc_normal_cdf(log(((double)i + 0.5) * step) / deviation) - below;
        below += mass[i];
    }
    for (size_t terms = 1; terms < count; terms *= 2)
        for (size_t i = CELLS; i-- > 0;) {
            double sum = 0;
            for (size_t k = 0; k <= i; k++)
                sum += mass[k] * mass[i - k];
            mass[i] = sum;
        }
    return 1 - CELLS * mean_of(mass, CELLS);
}

/* The largest differential and integral nonlinearity of a string of resistors, in sigmas of one resistor. */
static double ladder_dnl(const double *u, size_t count) {
    double mean = mean_of(u, count), largest = 0;
    for (size_t i = 0; i < count; i++)
        largest = fmax(largest, fabs(u[i] - mean));
    return largest;
}

/* The characteristic function of a draw that is cut off at ±limit, over that of a whole one, to the power
 * `count`, at t = z / sqrt(count). */
static double cut_characteristic(double z, const double *parameters) {
    double count = parameters[0], limit = parameters[1], t = z / sqrt(count), cut = 0, step = 2e-3;
    for (size_t i = 0; i < 2000; i++) {
        double x = limit + ((double)i + 0.5) * step;
        cut += 2 * cos(t * x) * ngc_normal_density(x) * step;
    }
    return pow(1 - cut * exp(0.5 * t * t), count);
}

/* Draws less their mean are distributed as draws whose sum is 0, and Fourier inversion gives the density of
 * that sum. */
static double ladder_dnl_tail(size_t count, double limit) {
    return 1 - normal_mean(cut_characteristic, (double[]){(double)count, limit}, 60);
}

static double ladder_inl(const double *u, size_t count) {
    double mean = mean_of(u, count), tap = 0, largest = 0;
    for (size_t i = 0; i < count; i++) {
        tap += u[i] - mean;
        largest = fmax(largest, fabs(tap));
    }
    return largest;
}

/* The taps are a random walk that returns to 0. Follows the density of the walks that stay within ±limit. */
static double ladder_inl_tail(size_t count, double limit) {
    enum { CELLS = 401 };
    double density[CELLS], next[CELLS], kernel[CELLS], step = 2 * limit / CELLS;
    for (size_t i = 0; i < CELLS; i++) {
        kernel[i] = ngc_normal_density((double)i * step) * step;
        density[i] = ngc_normal_density(((double)i + 0.5) * step - limit);
    }
    for (size_t tap = 1; tap < count; tap++) {
        for (size_t i = 0; i < CELLS; i++) {
            next[i] = 0;
            for (size_t k = 0; k < CELLS; k++)
                next[i] += density[k] * kernel[i > k ? i - k : k - i];
        }
        memcpy(density, next, sizeof density);
    }
    return 1 - density[CELLS / 2] * sqrt(2 * M_PI * (double)count);
}

/* Redundancy: the rank-th largest draw, from rank 1. */
static double ranked(const double *u, size_t count, size_t rank) {
    double rest[MOST_RANKED], largest = NAN;
    memcpy(rest, u, count * sizeof *u);
    while (rank-- > 0) {
        size_t at = 0;
        for (size_t i = 1; i < count; i++)
            at = rest[i] > rest[at] ? i : at;
        largest = rest[at];
        rest[at] = -INFINITY;
    }
    return largest;
}

static double ranked_tail(size_t count, size_t rank, double limit) {
    double p = upper_tail(limit), sum = 0, binomial = 1;
    for (size_t k = 0; k <= count; k++) {
        sum += k >= rank ? binomial * pow(p, (double)k) * pow(1 - p, (double)(count - k)) : 0;
        binomial *= (double)(count - k) / (double)(k + 1);
    }
    return sum;
}

/* The weakest of several devices that share a process shift u[0]: the largest 0.6 u[0] + 0.8 u[i]. */
static double weakest_device(const double *u, size_t devices) {
    return 0.6 * u[0] + 0.8 * ranked(u + 1, devices, 1);
}

static double any_device_fails(double shift, const double *parameters) {
    return ranked_tail((size_t)parameters[0], 1, (parameters[1] - 0.6 * shift) / 0.8);
}

static double weakest_device_tail(size_t devices, double limit) {
    return normal_mean(any_device_fails, (double[]){(double)devices, limit}, 400);
}

static const double raw_deviation = 9.9, trim_step = 2.5, trim_codes = 16, drift_deviation = 0.5;

/* In mV: what a 5-bit trim leaves of a reference's error u[0], plus a drift u[1]. */
static double trimmed_error(const double *u) {
    double raw = raw_deviation * u[0],
           code = fmax(-trim_codes, fmin(floor(raw / trim_step + 0.5), trim_codes));
    return raw - trim_step * code + drift_deviation * u[1];
}

static double drift_fails(double raw, const double *limit) {
    return upper_tail((*limit - trimmed_error((double[]){raw, 0})) / drift_deviation);
}

static double trimmed_error_tail(double limit) {
    return normal_mean(drift_fails, &limit, 200000);
}

/* The output's swing in sigmas of the offset; the time constant and the delay, which vary by 3 %. */
static const double swing = 150, time_constant = 40, delay = 200, time_spread = 0.03;

/* In ps: a latch's decision time, which peaks in a thin slab where its offset u[0] cancels an input of
 * `input` sigmas. Its time constant is u[1] and its delay u[2]. */
static double decision_time(const double *u, double input) {
    return delay * (1 + time_spread * u[2]) +
           time_constant * (1 + time_spread * u[1]) * log(swing / (fabs(input + u[0]) + 1e-12));
}

/* Parameters: the input, the limit, and the draw of the time constant. */
static double slab_mass(double delay_draw, const double *parameters) {
    double half_width = swing * exp(-(parameters[1] - delay * (1 + time_spread * delay_draw)) /
                                    (time_constant * (1 + time_spread * parameters[2])));
    return upper_tail(parameters[0] - half_width) - upper_tail(parameters[0] + half_width);
}

static double slab_mass_over_delays(double constant_draw, const double *parameters) {
    return normal_mean(slab_mass, (double[]){parameters[0], parameters[1], constant_draw}, 60);
}

static double decision_time_tail(double input, double limit) {
    return normal_mean(slab_mass_over_delays, (double[]){input, limit}, 60);
}

/* The ratio of a divider of twelve resistors, each 5 % high or low by the sign of its draw. */
static double divider_ratio(const double *u) {
    double upper = 0, whole = 0;
    for (size_t i = 0; i < RESISTORS; i++) {
        double resistance = (1100 + 100 * (double)i) * (u[i] > 0 ? 1.05 : 0.95);
        upper += i < RESISTORS / 2 ? resistance : 0;
        whole += resistance;
    }
    return upper / whole;
}

static double divider_ratio_tail(double limit) {
    double failing = 0, signs[RESISTORS];
    for (size_t bits = 0; bits < 1U << RESISTORS; bits++) {
        for (size_t i = 0; i < RESISTORS; i++)
            signs[i] = bits >> i & 1 ? 1 : -1;
        failing += divider_ratio(signs) > limit;
    }
    return failing / (1U << RESISTORS);
}

#endif
