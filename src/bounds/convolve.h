/* The curve of a sum, from the curves of its terms. The result must not be one of the operands. */
#ifndef NGC_BOUNDS_CONVOLVE_H
#define NGC_BOUNDS_CONVOLVE_H

#include "bounds/curve.h"

/* For any dependence between the two (Williamson and Downs, 1990). */
void ngc_convolve_dependent(const ngc_grid *grid, const double *a, const double *b, double *sum);
void ngc_convolve_independent(const ngc_grid *grid, const double *a, const double *b, double *sum);

/* For any dependence between any number of terms: a quantile is at most the mean of the tail beyond it, and
 * that mean is greatest where the terms rise together. `together` is the sum of their curves, and `head`
 * bounds its integral up to its first finite node. */
void ngc_convolve_shortfall(const ngc_grid *grid, const double *together, double head, double *sum);

#endif
