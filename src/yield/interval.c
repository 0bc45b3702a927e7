#include "yield/interval.h"

#include <math.h>

static const double tail = 0.025;

/* In place of 1.96: the variance is itself an estimate, and sampling stops when it looks small. */
static const double weighted_quantile = 2.2;

static double log_factorial(double n) {
    int sign;
    return lgamma_r(n + 1, &sign);
}

/* P(at most k of n trials), for k at or below the mean n p, where the terms fall from the first. */
static double binomial_tail(double k, double n, double p, double q) {
    double term =
        exp(log_factorial(n) - log_factorial(k) - log_factorial(n - k) + k * log(p) + (n - k) * log(q));
    double sum = term;
    for (size_t i = (size_t)k; i > 0 && term > 1e-17 * sum; i--) {
        term *= (double)i * q / ((n - (double)i + 1) * p);
        sum += term;
    }
    return sum;
}

/* The p, between k / n and `far`, at which k events are just in the tail. */
static double binomial_limit(double k, double n, double far) {
    double near = k / n;
    for (int step = 0; step < 80 && near != far; step++) {
        double p = 0.5 * (near + far);
        double chance = far > near ? binomial_tail(k, n, p, 1 - p) : binomial_tail(n - k, n, 1 - p, p);
        *(chance > tail ? &near : &far) = p;
    }
    return far;
}

ngc_probability ngc_binomial_interval(size_t events, size_t trials) {
    if (trials == 0)
        return (ngc_probability){NAN, 0, 1};
    double k = (double)events, n = (double)trials;
    return (ngc_probability){k / n, binomial_limit(k, n, 0), binomial_limit(k, n, 1)};
}

ngc_probability ngc_weighted_interval(double value, double variance) {
    double arm = weighted_quantile * sqrt(variance);
    if (!(value > 0))
        return (ngc_probability){0, 0, fmin(arm, 1)};
    double factor = exp(fmin(arm / value, 50));
    return (ngc_probability){fmin(value, 1), fmin(value / factor, 1), fmin(value * factor, 1)};
}

double ngc_relative_half_width(ngc_probability probability) {
    if (!(probability.value > 0))
        return INFINITY;
    return fmax(probability.high - probability.value, probability.value - probability.low) /
           probability.value;
}

double ngc_needed_failures(double accuracy) {
    return pow(weighted_quantile / log1p(accuracy), 2);
}

double ngc_sample_limit(double accuracy) {
    const double usual_limit = 2e6, usual_accuracy = 0.1;
    return usual_limit * pow(usual_accuracy / fmin(accuracy, usual_accuracy), 2);
}

ngc_probability ngc_complement(ngc_probability probability) {
    /* A bound too small for the difference to hold must not round to certainty. */
    double low = probability.high > 0 ? fmin(1 - probability.high, nextafter(1, 0)) : 1;
    return (ngc_probability){1 - probability.value, low, 1 - probability.low};
}

ngc_probability ngc_any_of(ngc_probability probability, double count) {
    return (ngc_probability){-expm1(count * log1p(-probability.value)),
                             -expm1(count * log1p(-probability.low)),
                             -expm1(count * log1p(-probability.high))};
}
