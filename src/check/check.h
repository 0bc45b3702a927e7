/* The check of the distances against random samples that the search did not choose.
 *
 *   around nominal          Do circuits pass and fail where the planes say, and have a value?
 *   around design points    Does the limit lie on the planes? (boundary.h)
 *   far out                 Is there a failure region that the search did not find? (inflated.h)
 *
 * All three go to the simulator as one batch. Only an unclear answer takes more.
 */
#ifndef NGC_CHECK_CHECK_H
#define NGC_CHECK_CHECK_H

#include "check/analysis.h"

/* Gives the evidence of each side with a distance the basis NGC_BASIS_UPHELD, with an interval, or
 * NGC_BASIS_DOUBTED, with the reason; `from_distance` must be set. Where the evaluator's budget does not
 * cover the first batch, it simulates nothing and leaves `checked` false. */
ngc_status ngc_check_distances(ngc_evaluator *evaluator, uint64_t seed, ngc_analysis *analysis,
                               ngc_error *error);

#endif
