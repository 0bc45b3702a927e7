#include "base/normal.h"

#include <math.h>

double ngc_normal_density(double z) {
    return exp(-0.5 * z * z) * (0.5 * M_2_SQRTPI * M_SQRT1_2);
}

double ngc_normal_cdf(double z) {
    return 0.5 * erfc(-z * M_SQRT1_2);
}

/* Abramowitz and Stegun 26.2.23, good to 4.5e-4, then two steps of Halley's method, each of which cubes the
 * error. */
static double lower_quantile(double p) {
    double t = sqrt(-2 * log(p));
    double z =
        (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308))) - t;
    for (int step = 0; step < 2; step++) {
        double density = ngc_normal_density(z);
        if (!isnormal(density))
            break;
        double newton = (ngc_normal_cdf(z) - p) / density;
        z -= newton / (1 + 0.5 * z * newton);
    }
    return z;
}

double ngc_normal_quantile(double p) {
    if (isnan(p))
        return p;
    if (p <= 0 || p >= 1)
        return p <= 0 ? -INFINITY : INFINITY;
    if (p == 0.5)
        return 0;
    return p < 0.5 ? lower_quantile(p) : -lower_quantile(1 - p);
}
