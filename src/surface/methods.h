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

/* The weights[terms] that fit y[count] best with rows[terms x count], whatever their rank. */
void ngc_regress(size_t terms, size_t count, const double *rows, const double *y, double *weights);
/* Fills the lower triangle of gram[terms x terms] with the inner products of those rows. */
void ngc_gram(size_t terms, size_t count, const double *rows, double *gram);
/* y += factor · rowsᵀ weights, and out = rows y. */
void ngc_add_rows(size_t terms, size_t count, const double *rows, double factor, const double *weights,
                  double *y);
void ngc_project(size_t terms, size_t count, const double *rows, const double *y, double *out);

#endif
