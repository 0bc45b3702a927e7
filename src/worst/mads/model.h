/* The model behind the search step of MADS (Bűrmen and Habal 2015, section 3.2): around the incumbent,
 *
 *   f(x + s) = f + g·s + s·B s / 2      (10)
 *   c(x + s) = c + J s + κ s·s / 2      (11), where κ is 0 unless it is known
 */
#ifndef NGC_WORST_MADS_MODEL_H
#define NGC_WORST_MADS_MODEL_H

#include "worst/mads/mads.h"

typedef struct ngc_mads_model {
    const ngc_mads_problem *problem;
    double *hessian; /* [n x n] B */
    double *slopes;  /* [(1 + constraint_count) x n] g, then J */
    bool fitted;
    double **samples; /* each x[n] and then its values, oldest first */
    size_t sample_count;
} ngc_mads_model;

ngc_mads_model ngc_mads_model_of(const ngc_mads_problem *problem);
void ngc_mads_model_free(ngc_mads_model *model);

/* Records an evaluated point, and updates B to fit it and the n + 1 latest points within `reach` of it. */
void ngc_mads_model_add(ngc_mads_model *model, const double *x, const double *values, double reach);
/* Updates B from f at x, x + p and x + 2 p: equations 13 and 14. */
void ngc_mads_model_bend(ngc_mads_model *model, const double *p, const double f[3]);
/* Fits g and J to the 2 n + 1 latest points within `reach` of x. Fails with fewer than n. */
bool ngc_mads_model_fit(ngc_mads_model *model, const double *x, const double *values, double reach);

/* The model's change of f for a step, and the sum of the squares of its positive c. */
double ngc_mads_model_change(const ngc_mads_model *model, const double *step);
double ngc_mads_model_violation(const ngc_mads_model *model, const double *values, const double *step);
/* Solves (12). Where B is not positive definite, it is made so and the step is at most `box` a variable. */
bool ngc_mads_model_step(const ngc_mads_model *model, const double *x, const double *values, double box,
                         double *step);

#endif
