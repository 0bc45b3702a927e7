/* Least squares by the normal equations, which are all level-3 BLAS. A slight ridge makes dependent terms
 * harmless, and iterative refinement then restores the digits that it and the squaring cost. */
#include "surface/methods.h"

#include "base/matrix.h"
#include "base/memory.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

void ngc_gram(size_t terms, size_t count, const double *rows, double *gram) {
    if (terms > 0 && count > 0)
        cblas_dsyrk(CblasRowMajor, CblasLower, CblasNoTrans, (blasint)terms, (blasint)count, 1, rows,
                    (blasint)count, 0, gram, (blasint)terms);
}

void ngc_add_rows(size_t terms, size_t count, const double *rows, double factor, const double *weights,
                  double *y) {
    if (terms > 0 && count > 0)
        cblas_dgemv(CblasRowMajor, CblasTrans, (blasint)terms, (blasint)count, factor, rows, (blasint)count,
                    weights, 1, 1, y, 1);
}

void ngc_project(size_t terms, size_t count, const double *rows, const double *y, double *out) {
    memset(out, 0, terms * sizeof *out);
    if (terms > 0 && count > 0)
        cblas_dgemv(CblasRowMajor, CblasNoTrans, (blasint)terms, (blasint)count, 1, rows, (blasint)count, y,
                    1, 1, out, 1);
}

bool ngc_cholesky(size_t n, double *a) {
    return n > 0 && LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', (lapack_int)n, a, (lapack_int)n) == 0 &&
           isfinite(a[n * n - 1]);
}

void ngc_cholesky_solve(size_t n, const double *factor, double *b) {
    LAPACKE_dpotrs_work(LAPACK_COL_MAJOR, 'U', (lapack_int)n, 1, factor, (lapack_int)n, b, (lapack_int)n);
}

void ngc_cholesky_inverse_diagonal(size_t n, double *factor, double *diagonal) {
    LAPACKE_dtrtri_work(LAPACK_COL_MAJOR, 'U', 'N', (lapack_int)n, factor, (lapack_int)n);
    memset(diagonal, 0, n * sizeof *diagonal);
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j <= i; j++)
            diagonal[j] += factor[i * n + j] * factor[i * n + j];
}

void ngc_cholesky_leverages(size_t n, const double *inverse, size_t count, const double *rows,
                            double *leverages) {
    double *whitened = ngc_copy(rows, n * count, sizeof *rows);
    cblas_dtrmm(CblasRowMajor, CblasLeft, CblasLower, CblasNoTrans, CblasNonUnit, (blasint)n, (blasint)count,
                1, inverse, (blasint)n, whitened, (blasint)count);
    memset(leverages, 0, count * sizeof *leverages);
    for (size_t k = 0; k < n; k++)
        for (size_t i = 0; i < count; i++)
            leverages[i] += whitened[k * count + i] * whitened[k * count + i];
    free(whitened);
}

void ngc_regress(size_t terms, size_t count, const double *rows, const double *y, double *weights) {
    double *gram = ngc_alloc(terms * terms, sizeof *gram), *step = NGC_NEW(double, terms);
    double *residual = ngc_copy(y, count, sizeof *y);
    ngc_gram(terms, count, rows, gram);
    for (size_t k = 0; k < terms; k++)
        gram[k * terms + k] += 1e-10 * (gram[k * terms + k] + 1);
    memset(weights, 0, terms * sizeof *weights);
    bool factored = ngc_cholesky(terms, gram);
    for (int pass = 0; pass < 3 && factored; pass++) {
        ngc_project(terms, count, rows, residual, step);
        ngc_cholesky_solve(terms, gram, step);
        ngc_axpy(terms, 1, step, weights);
        ngc_add_rows(terms, count, rows, -1, step, residual);
    }
    free(gram);
    free(step);
    free(residual);
}

double ngc_fit_least_squares(const ngc_data *data, const ngc_fit_options *options, ngc_formula *formulas) {
    size_t *inputs = NGC_NEW(size_t, data->dimension), count = 0;
    for (size_t i = 0; i < data->dimension; i++)
        inputs[i] = i;
    size_t paired = options->kind == NGC_SURFACE_QUADRATIC ? data->dimension : 0;
    ngc_monomial *terms = ngc_monomials_new(data->dimension, false, inputs, paired, &count);
    double *means = NGC_NEW(double, count), *weights = NGC_NEW(double, count);
    double *rows = ngc_data_terms(data, terms, count, means), *y = ngc_copy(data->y, data->count, sizeof *y);
    double mean = ngc_centre(data->count, y);
    ngc_regress(count, data->count, rows, y, weights);
    formulas->constant = mean - ngc_dot(count, weights, means);
    for (size_t k = 0; k < count; k++)
        if (fabs(weights[k]) > 1e-13) /* the target is of order 1, so less is rounding */
            ngc_formula_add_term(formulas, (ngc_monomial){terms[k].first, terms[k].second, weights[k]});
    free(inputs);
    free(terms);
    free(means);
    free(weights);
    free(rows);
    free(y);
    return NAN;
}
