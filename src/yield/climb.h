/* Following the margin downhill from a sample that passes narrowly, to a failure that random samples step
 * over: a small island, or a thin slab such as a comparator's metastability. */
#ifndef NGC_YIELD_CLIMB_H
#define NGC_YIELD_CLIMB_H

#include "yield/context.h"

typedef struct ngc_climb {
    ngc_witness failure; /* its point is NULL where the margin has no dip, or none that reaches the limit */
    /* Where the failure lies in a thin slab: the slab's design point, and a rough estimate of its
     * probability. Else the direction is NULL. */
    ngc_design_point slab;
    double slab_probability;
} ngc_climb;

/* Starts from point[dimension], and keeps its operating part. Two simulations show that there is no dip. */
ngc_status ngc_climb_from(ngc_rare_context *context, const double *point, ngc_climb *climb, ngc_error *error);
void ngc_climb_free(ngc_climb *climb);

#endif
