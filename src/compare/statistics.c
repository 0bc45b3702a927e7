#include "compare/statistics.h"

#include "base/normal.h"

#include <math.h>

static const double upper_level = 0.975; /* of a two-sided 95 % interval */

ngc_moments ngc_moments_unknown(void) {
    return (ngc_moments){.count = NAN, .mean = NAN, .deviation = NAN, .kurtosis = NAN};
}

ngc_moments ngc_moments_of(size_t count, const double *values) {
    double n = 0, mean = 0, squares = 0, fourths = 0;
    for (size_t i = 0; i < count; i++)
        if (!isnan(values[i]))
            mean += (values[i] - mean) / ++n;
    for (size_t i = 0; i < count; i++)
        if (!isnan(values[i])) {
            squares += pow(values[i] - mean, 2);
            fourths += pow(values[i] - mean, 4);
        }
    return (ngc_moments){.count = n,
                         .mean = n > 0 ? mean : NAN,
                         .deviation = n > 1 ? sqrt(squares / (n - 1)) : NAN,
                         .kurtosis = squares > 0 ? n * fourths / (squares * squares) - 3 : NAN};
}

/* Student's t at the upper level, by its expansion in 1 / freedom (Abramowitz and Stegun, 26.7.5). */
static double student_quantile(double freedom) {
    double z = ngc_normal_quantile(upper_level), s = z * z;
    double terms[] = {(s + 1) / 4, ((5 * s + 16) * s + 3) / 96, (((3 * s + 19) * s + 17) * s - 15) / 384};
    return z * (1 + (terms[0] + (terms[1] + terms[2] / freedom) / freedom) / freedom);
}

/* Welch's test, which does not take the deviations for equal. */
double ngc_mean_margin(const ngc_moments *a, const ngc_moments *b) {
    double of_a = a->deviation * a->deviation / a->count, of_b = b->deviation * b->deviation / b->count;
    double variance = of_a + of_b, share = variance > 0 ? of_a / variance : 0.5;
    double freedom = 1 / (share * share / (a->count - 1) + (1 - share) * (1 - share) / (b->count - 1));
    return student_quantile(freedom) * sqrt(variance) + a->mean_rounding + b->mean_rounding;
}

/* The logarithm of a sample's deviation is nearly normal, with the variance (kurtosis + 2n / (n - 1)) / 4n.
 * Long tails widen it, which the F test would ignore. A sample tends to understate its kurtosis, so the
 * larger of the two serves both, and never less than a normal distribution's. */
double ngc_deviation_margin(const ngc_moments *a, const ngc_moments *b) {
    double kurtosis = fmax(0, fmax(a->kurtosis, b->kurtosis));
    double variance =
        (kurtosis / a->count + 2 / (a->count - 1) + kurtosis / b->count + 2 / (b->count - 1)) / 4;
    double ratio = exp(ngc_normal_quantile(upper_level) * sqrt(variance));
    double smaller = a->deviation < b->deviation ? a->deviation : b->deviation;
    return isnan(a->deviation) ? NAN : smaller * (ratio - 1) + a->deviation_rounding + b->deviation_rounding;
}

/* The arms of the two intervals that face each other add in quadrature (Newcombe 1998). */
double ngc_probability_margin(ngc_probability a, ngc_probability b) {
    return a.value < b.value ? hypot(a.high - a.value, b.value - b.low)
                             : hypot(a.value - a.low, b.high - b.value);
}
