/* One regression over all modes that keeps many small terms, each shrunk as far as its prior says. */
#ifndef NGC_SURFACE_DENSE_H
#define NGC_SURFACE_DENSE_H

#include "surface/data.h"

typedef struct ngc_dense ngc_dense;

/* For data with these inputs and modes. It borrows `options`. */
ngc_dense *ngc_dense_new(const ngc_data *data, const ngc_fit_options *options);
/* Fills formulas[modes]. A later call, with more samples, goes on from the prior that this one has learnt. */
void ngc_dense_fit(ngc_dense *dense, const ngc_data *data, ngc_formula *formulas);
void ngc_dense_free(ngc_dense *dense);

#endif
