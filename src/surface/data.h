/* Training samples as the methods read them: standardised, input by input, and sorted by mode. */
#ifndef NGC_SURFACE_DATA_H
#define NGC_SURFACE_DATA_H

#include "surface/fit.h"

#define NGC_FOLDS 5

typedef struct ngc_data {
    size_t count, dimension;
    double *u;     /* [dimension x count] */
    double *y;     /* [count] */
    size_t *start; /* [modes + 1] each mode's first sample */
    ngc_mode_grid grid;
} ngc_data;

/* These copy; the caller frees. */
ngc_data ngc_data_new(size_t count, size_t dimension, ngc_mode_grid grid);
ngc_data ngc_data_mode(const ngc_data *data, size_t mode);
ngc_data ngc_data_inputs(const ngc_data *data, const size_t *inputs, size_t count);
/* One fifth of each mode's samples, or with `rest` the other four fifths. */
ngc_data ngc_data_fold(const ngc_data *data, size_t fold, bool rest);
void ngc_data_free(ngc_data *data);

/* How many of the folds are worth holding out in turn: fewer where the samples are many. */
size_t ngc_data_turns(const ngc_data *data);

/* All linear terms, then the squares of the inputs that are not among paired[count] if `squares`, then the
 * squares and products of those that are. The caller frees. */
ngc_monomial *ngc_monomials_new(size_t dimension, bool squares, const size_t *paired, size_t count,
                                size_t *term_count);
/* The terms' values as rows, [term_count x count], less their means[term_count]. The caller frees. */
double *ngc_data_terms(const ngc_data *data, const ngc_monomial *terms, size_t term_count, double *means);

/* The sum of squared errors of formulas[modes]. */
double ngc_data_misfit(const ngc_data *data, const ngc_formula *formulas);

/* Subtracts the mean, and returns it. */
double ngc_centre(size_t count, double *values);

#endif
