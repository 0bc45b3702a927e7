/* The passes of Bűrmen and Habal (2015), from one start to the local optimum that it leads to. */
#ifndef NGC_WORST_MADS_PASSES_H
#define NGC_WORST_MADS_PASSES_H

#include "worst/method.h"

/* The paper's ε_c. */
#define NGC_MADS_CONSTRAINT_ACCURACY 0.01

typedef struct ngc_mads_pass {
    const ngc_search *search;
    ngc_iterate *iterate;
    double radius; /* of problem (7) */
    double level;  /* of problem (4), as a cost; else NaN */
    double way;    /* 1 towards the worst, -1 towards relief */
    /* Of each statistical coordinate, which is in sigmas, or in draws if the radius is infinite. */
    double bound;
    double *z;      /* [dimension] the iterate in those coordinates */
    double *slopes; /* [n] of way * cost, over them */
    bool *relevant; /* [n] */
    double slope;   /* length of the relevant slopes */
    /* The variables of one run of MADS: coordinate = offset + unit * variable. */
    size_t *indices, count;
    double *offsets, *units;
    bool converged;
    bool on_ridge; /* the passes have ended without meeting the paper's angle condition */
} ngc_mads_pass;

/* Towards the worst value within the radius. `start` is NULL for nominal. */
ngc_mads_pass ngc_mads_begin(const ngc_search *search, double radius, const double *start);
/* Step 1. Returns the change of the cost. */
double ngc_mads_solve_corner(ngc_mads_pass *self);
/* Step 2. With `backwards`, variables at nominal get backward differences. */
void ngc_mads_find_sensitivities(ngc_mads_pass *self, bool backwards);
/* Returns their number. `first` is the change that step 1 made in the first pass, which the caller has done.
 */
size_t ngc_mads_run_passes(ngc_mads_pass *self, double first);

#endif
