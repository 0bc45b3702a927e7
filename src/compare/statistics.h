/* Whether two estimates from random samples differ by more than chance explains, at 95 % confidence. */
#ifndef NGC_COMPARE_STATISTICS_H
#define NGC_COMPARE_STATISTICS_H

#include "yield/interval.h"

#include <stdbool.h>

/* Each is NaN where it is not known. */
typedef struct ngc_moments {
    double count; /* of samples with a value */
    double mean, deviation;
    double kurtosis;                          /* the excess over a normal distribution's */
    double mean_rounding, deviation_rounding; /* half a unit of the last digit, or 0 */
} ngc_moments;

ngc_moments ngc_moments_unknown(void);
/* Of values[count], without those that are NaN. */
ngc_moments ngc_moments_of(size_t count, const double *values);

/* Each gives the largest difference between the two that sampling error and rounding explain; NaN where a
 * number that it needs is not known. */
double ngc_mean_margin(const ngc_moments *a, const ngc_moments *b);
double ngc_deviation_margin(const ngc_moments *a, const ngc_moments *b);
double ngc_probability_margin(ngc_probability a, ngc_probability b);

#endif
