/* Linear or quadratic surfaces of an evaluator's measures in one call, for analyses that need coefficients.
 */
#ifndef NGC_SURFACE_POLYNOMIAL_H
#define NGC_SURFACE_POLYNOMIAL_H

#include "base/evaluator.h"
#include "surface/quadratic.h"

typedef struct ngc_polynomial_options {
    unsigned degree; /* 1 or 2; 0 lets cross-validation choose */
    size_t
        samples; /* all simulations, a quarter of them held out; 0 for a default that suits the dimension */
    /* [dimension], or both NULL: the box that is sampled uniformly. Without it, or where low[i] is NaN, a
     * statistical variable is sampled from its distribution and an operating one over its range. */
    const double *low, *high;
    const bool *wanted; /* [measures], or NULL for all */
    uint64_t seed;
} ngc_polynomial_options;

typedef struct ngc_polynomial_fit {
    ngc_quadratic
        surface; /* of the evaluator's point as it is: sigmas, then operating values; 0 if not wanted */
    unsigned degree;
    size_t trained, tested, failed; /* samples; the failed ones are in neither of the other two */
    /* Of simulated minus predicted, over the samples that played no part in fitting or choosing. */
    double rms;
    double relative; /* rms over the measure's deviation; 0 for a constant measure */
    double lowest, highest;
} ngc_polynomial_fit;

/* Fills fits[measures]; free each `surface`, also after an error. Where the samples are too few for least
 * squares, the surface is a sparse one. NGC_NO_RESULT where nearly all samples of a wanted measure fail. */
ngc_status ngc_fit_polynomials(ngc_evaluator *evaluator, const ngc_polynomial_options *options,
                               ngc_polynomial_fit *fits, ngc_error *error);

#endif
