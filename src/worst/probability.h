/* The failure probability and the yield that follow from worst-case distances. */
#ifndef NGC_WORST_PROBABILITY_H
#define NGC_WORST_PROBABILITY_H

#include "worst/worst.h"

typedef struct ngc_distance_yield {
    double value;     /* the nearest failed simulation of each spec counts as a failure region */
    double low, high; /* whatever the correlation between the specs */
} ngc_distance_yield;

/* From the finding of the spec's distance: 1 where it fails everywhere, and else NaN unless it converged. */
double ngc_distance_failure(const ngc_space *space, const ngc_spec *spec, const ngc_finding *finding);

/* Of specs[count] together. All NaN where a search gave no verdict, unless another spec fails everywhere. */
ngc_distance_yield ngc_distance_joint_yield(const ngc_space *space, const ngc_spec *specs,
                                            const ngc_finding *findings, size_t count);

#endif
