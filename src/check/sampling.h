/* Going on by sampling where the planes do not hold, with the estimators of `yield`. */
#ifndef NGC_CHECK_SAMPLING_H
#define NGC_CHECK_SAMPLING_H

#include "check/analysis.h"

/* Estimates the probability of each spec with the basis NGC_BASIS_DOUBTED to a factor of two, or as far as
 * the evaluator's budget goes, and sets `any`, the probability that one of them fails. Their surprises become
 * the failure regions that the estimators found nearer than the distance. */
ngc_status ngc_sample_doubted(ngc_evaluator *evaluator, const ngc_analysis_options *options,
                              ngc_analysis *analysis, ngc_probability *any, ngc_error *error);

/* Gives each spec that is missed by its probability alone a sample at the quantile of the analysis's sigma,
 * as far as the budget goes. */
ngc_status ngc_sample_quantiles(ngc_evaluator *evaluator, uint64_t seed, ngc_analysis *analysis,
                                ngc_error *error);

#endif
