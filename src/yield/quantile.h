/* A rare quantile of a measure, with a simulated point that has it. */
#ifndef NGC_YIELD_QUANTILE_H
#define NGC_YIELD_QUANTILE_H

#include "yield/montecarlo.h"

/* Finds the sample at `operating` than which a share `probability` of all samples are worse, on the spec's
 * side; its limit is not read. A sample with no value is the worst, and at->value is NaN where the quantile
 * lies among those. This is one run of subset simulation of at most about `allowance` points: 2,000 place the
 * 3 sigma quantile to about a tenth of a sigma. The caller frees at->point, which is NULL unless NGC_OK is
 * returned. */
ngc_status ngc_estimate_quantile(ngc_evaluator *evaluator, const ngc_spec *spec, const double *operating,
                                 double probability, size_t allowance, uint64_t seed, ngc_witness *at,
                                 ngc_error *error);

#endif
