/* Mesh adaptive direct search with quadratic models and a filter (Bűrmen and Habal 2015, section 3):
 *
 *   minimise f(x)   subject to   lower <= x <= upper   and   c(x) <= 0
 *
 * The variables must be scaled so that a step of length 1 is a good first step.
 */
#ifndef NGC_WORST_MADS_H
#define NGC_WORST_MADS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The incumbent, and the model around it. */
typedef struct ngc_mads_view {
    const double *x;      /* [n] */
    const double *values; /* [1 + constraint_count] f, then c */
    const double *slopes; /* [(1 + constraint_count) x n] their gradients; NULL while there is no model */
    double step;
} ngc_mads_view;

typedef struct ngc_mads_problem {
    size_t n, constraint_count;
    const double *lower, *upper; /* [n] */
    /* Sets f and then c; a value that is not finite fails the point. Returning false ends the search. */
    bool (*evaluate)(void *context, const double *x, double *values);
    /* May be NULL. Overwrites, in slopes[(1 + constraint_count) x n], the gradients known in closed form. */
    void (*exact_slopes)(void *context, const double *x, double *slopes);
    /* May be NULL. A further reason to stop, asked before each iteration. */
    bool (*solved)(void *context, const ngc_mads_view *view);
    void *context;
    double curvature;            /* where positive, the Hessian of f is known to be this times the identity */
    double constraint_curvature; /* the same for each c; the paper's model of c is linear, which is 0 */
    /* The filter's h_max, which is raised to the violation at the start. 0 is the extreme barrier. */
    double most_violation;
    double least_step;       /* stops below it; the paper has 0.01 */
    size_t most_evaluations; /* 0 for no limit */
    uint64_t seed;
} ngc_mads_problem;

typedef enum ngc_mads_end {
    NGC_MADS_SOLVED,     /* by the caller's rule */
    NGC_MADS_SMALL_STEP, /* no poll improves on the point */
    NGC_MADS_EXHAUSTED,
    NGC_MADS_STOPPED
} ngc_mads_end;

/* Moves x[n] to the last incumbent and sets values[1 + constraint_count] there: INFINITY if all failed. */
ngc_mads_end ngc_mads_minimise(const ngc_mads_problem *problem, double *x, double *values);

/* Fills directions[(n + 1) x n] with the unit vectors of a regular simplex under the Haar-distributed
 * rotation number `index` (Algorithm 2). */
void ngc_mads_directions(size_t n, uint64_t seed, uint64_t index, double *directions);

#endif
