/* Sparse Bayesian regression of many modes under one prior. */
#ifndef NGC_SURFACE_EVIDENCE_H
#define NGC_SURFACE_EVIDENCE_H

#include "surface/data.h"

/* Each mode has a free constant, so features and targets count less their mean in each mode. */
typedef struct ngc_regression {
    const ngc_data *data; /* for its modes */
    const double *y;      /* [count], of deviation 1 or less */
    const ngc_feature *features;
    size_t feature_count;
    bool pooled; /* all modes have the same weights, not only the same prior */
} ngc_regression;

/* variances[features] is the prior: all zero, or an earlier result to start from, and on return the likeliest
 * one. Fills weights[features] if pooled, and otherwise weights[modes x features], with the posterior mean.
 */
void ngc_maximise_evidence(const ngc_regression *problem, double *variances, double *weights);

#endif
