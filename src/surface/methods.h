/* The fitting methods. Each fills formulas[modes], which start as {0}; only MSR takes more than one mode. A
 * method that chooses by cross-validation returns the mean squared error that it found, and the others NaN.
 */
#ifndef NGC_SURFACE_METHODS_H
#define NGC_SURFACE_METHODS_H

#include "surface/data.h"

/* options->kind says whether it is linear or quadratic, PROBE or P2M. */
double ngc_fit_least_squares(const ngc_data *data, const ngc_fit_options *options, ngc_formula *formulas);
double ngc_fit_lar(const ngc_data *data, const ngc_fit_options *options, ngc_formula *formulas);
double ngc_fit_msr(const ngc_data *data, const ngc_fit_options *options, ngc_formula *formulas);
double ngc_fit_ridges(const ngc_data *data, const ngc_fit_options *options, ngc_formula *formulas);
double ngc_fit_network(const ngc_data *data, const ngc_fit_options *options, ngc_formula *formulas);

/* Whether a method should stop where it is. Its caller learns the reason. */
bool ngc_fit_interrupted(const ngc_fit_options *options);

/* The weights[terms] that fit y[count] best with rows[terms x count], whatever their rank. */
void ngc_regress(size_t terms, size_t count, const double *rows, const double *y, double *weights);
/* Fills the lower triangle of gram[terms x terms] with the inner products of those rows. */
void ngc_gram(size_t terms, size_t count, const double *rows, double *gram);
/* y += factor · rowsᵀ weights, and out = rows y. */
void ngc_add_rows(size_t terms, size_t count, const double *rows, double factor, const double *weights,
                  double *y);
void ngc_project(size_t terms, size_t count, const double *rows, const double *y, double *out);
/* Replaces the lower triangle of a[n x n] by its Cholesky factor; false where it is not positive definite. */
bool ngc_cholesky(size_t n, double *a);
/* Replaces b[n] by a⁻¹ b. */
void ngc_cholesky_solve(size_t n, const double *factor, double *b);
/* Fills diagonal[n] with that of a⁻¹, and leaves the inverse of the factor in its place. */
void ngc_cholesky_inverse_diagonal(size_t n, double *factor, double *diagonal);
/* Fills leverages[count] with cᵀ a⁻¹ c for each column c of rows[n x count], from the inverse of the factor.
 */
void ngc_cholesky_leverages(size_t n, const double *inverse, size_t count, const double *rows,
                            double *leverages);

#endif
