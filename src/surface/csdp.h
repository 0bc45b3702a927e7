/* The Lagrange dual of a problem with a quadratic objective and one quadratic constraint, by CSDP. */
#ifndef NGC_SURFACE_CSDP_H
#define NGC_SURFACE_CSDP_H

#include "surface/quadratic.h"

/* The λ ≥ 0 that gives the largest γ with objective(x) + λ constraint(x) ≥ γ for all x. Both functions should
 * be scaled to about 1. The result is CSDP's last iterate: only a primal point of value γ proves it. */
void ngc_solve_dual(const ngc_quadratic *objective, const ngc_quadratic *constraint, double *lambda,
                    double *gamma);

#endif
