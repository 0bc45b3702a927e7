/* The yield of all specs together, from the evidence on each. */
#ifndef NGC_CHECK_JOINT_H
#define NGC_CHECK_JOINT_H

#include "check/analysis.h"

/* From the distances alone, as ngc_distance_joint_yield gives it. */
ngc_probability ngc_first_order_yield(const ngc_analysis *analysis);

/* With a 95 % interval. `sampled` is the probability that any of the specs fails that the check did not
 * uphold; it is not read where there are none. */
ngc_probability ngc_checked_yield(const ngc_analysis *analysis, ngc_probability sampled);

#endif
