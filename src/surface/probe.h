/* The dominant quadratic term of a target, y ≈ curvature · (directionᵀu)² + slopesᵀu + c. */
#ifndef NGC_SURFACE_PROBE_H
#define NGC_SURFACE_PROBE_H

#include "surface/data.h"

/* Fills the unit direction[dimension] and slopes[dimension] for y[count], and returns the curvature. */
double ngc_probe(const ngc_data *data, const double *y, double *direction, double *slopes);

#endif
