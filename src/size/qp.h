/* The subproblem of one step: a convex quadratic program with elastic constraints (Fletcher's Sl1QP).
 *
 *     minimise    gradient . d + d' hessian d / 2 + sum of weights[r] max(0, -(margins[r] + rows[r] . d))
 *     subject to  low <= d <= high
 *
 * It always has a solution, also where the constraints contradict each other.
 */
#ifndef NGC_SIZE_QP_H
#define NGC_SIZE_QP_H

#include <stddef.h>

typedef struct ngc_qp {
    size_t n, row_count;
    double *gradient;   /* [n] */
    double *hessian;    /* [n x n] positive definite */
    double *rows;       /* [row_count x n] */
    double *margins;    /* [row_count] */
    double *weights;    /* [row_count] positive */
    double *low, *high; /* [n] finite; equal bounds fix a variable */
} ngc_qp;

/* Fills step[n] and, unless it is NULL, multipliers[row_count]. A multiplier lies between 0, for a constraint
 * with room to spare, and the weight, for one that stays violated. Returns the least value. */
double ngc_qp_solve(const ngc_qp *qp, double *step, double *multipliers);

/* The function that is minimised. */
double ngc_qp_value(const ngc_qp *qp, const double *step);

#endif
