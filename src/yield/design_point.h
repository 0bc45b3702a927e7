/* The search for a design point, the likeliest point of a failure region. What it finds enters the model. */
#ifndef NGC_YIELD_DESIGN_POINT_H
#define NGC_YIELD_DESIGN_POINT_H

#include "yield/context.h"

/* From a failing point, at its operating point. An isolated failure is only counted. */
ngc_status ngc_design_point_from_failure(ngc_rare_context *context, ngc_witness failure, ngc_error *error);

/* From a linear model of the margin, margin + gradient . y; `exact` where it fitted its samples without
 * error. */
ngc_status ngc_design_point_from_slope(ngc_rare_context *context, const double *operating, double margin,
                                       const double *gradient, bool exact, ngc_error *error);

/* Enters the direction of the margin's slope at standard draws, if it has a clear one. */
ngc_status ngc_measure_normal(ngc_rare_context *context, const double *operating, const double *draws,
                              ngc_error *error);

#endif
