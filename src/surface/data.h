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
    const char *const *names; /* [dimension] or NULL; borrowed */
    /* Where y is the f of a transformation that hides its sign: which one, and the y of f = 0 in each mode.
     */
    ngc_transform_kind transform;
    const double *nulls; /* [modes]; borrowed */
} ngc_data;

/* The product of up to two rows of one value a sample; `second` may be NULL. */
typedef struct ngc_feature {
    const double *first, *second;
} ngc_feature;

/* These copy; the caller frees. */
ngc_data ngc_data_new(size_t count, size_t dimension, ngc_mode_grid grid);
ngc_data ngc_data_mode(const ngc_data *data, size_t mode);
ngc_data ngc_data_first(const ngc_data *data, size_t most); /* samples of its one mode */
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

ngc_feature ngc_data_feature(const ngc_data *data, ngc_monomial term);
/* out[count] += factor · the feature's values from sample `first` on. */
void ngc_feature_add(ngc_feature feature, size_t first, size_t count, double factor, double *out);
/* The inner product of those values with other[count]. */
double ngc_feature_dot(ngc_feature feature, size_t first, size_t count, const double *other);

/* The sum of squared errors of formulas[modes], where a sign that the measure hides does not count. */
double ngc_data_misfit(const ngc_data *data, const ngc_formula *formulas);

/* Subtracts the mean, and returns it. */
double ngc_centre(size_t count, double *values);

#endif
