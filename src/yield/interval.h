/* Probabilities with 95 % intervals. */
#ifndef NGC_YIELD_INTERVAL_H
#define NGC_YIELD_INTERVAL_H

#include <stddef.h>

typedef struct ngc_probability {
    double value, low, high;
} ngc_probability;

/* The exact interval of Clopper and Pearson (1934). No trial gives NaN within [0, 1]. */
ngc_probability ngc_binomial_interval(size_t events, size_t trials);

/* For an estimate that is a mean of many weights: symmetric in the logarithm, as such means lean right. */
ngc_probability ngc_weighted_interval(double value, double variance);

/* The longer arm of the interval over its value; infinite where the value is not positive. */
double ngc_relative_half_width(ngc_probability probability);

/* The effective number of failures that gives such an interval a relative half-width of `accuracy`. */
double ngc_needed_failures(double accuracy);
/* The samples after which an estimator without a budget gives up on that accuracy. */
double ngc_sample_limit(double accuracy);

ngc_probability ngc_complement(ngc_probability probability);

/* That at least one of `count` independent trials has the event. */
ngc_probability ngc_any_of(ngc_probability probability, double count);

#endif
