#include "base/matrix.h"

#include "base/memory.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

double ngc_dot(size_t n, const double *x, const double *y) {
    return cblas_ddot((blasint)n, x, 1, y, 1);
}

double ngc_norm(size_t n, const double *x) {
    return sqrt(ngc_dot(n, x, x));
}

double ngc_distance(size_t n, const double *x, const double *y) {
    double sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += (x[i] - y[i]) * (x[i] - y[i]);
    return sqrt(sum);
}

void ngc_axpy(size_t n, double a, const double *x, double *y) {
    cblas_daxpy((blasint)n, a, x, 1, y, 1);
}

void ngc_scale(size_t n, double a, double *x) {
    cblas_dscal((blasint)n, a, x, 1);
}

static int ascending(const void *a, const void *b) {
    double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

void ngc_sort(size_t n, double *x) {
    if (n > 1)
        qsort(x, n, sizeof *x, ascending);
}

static int by_value_descending(const void *a, const void *b, void *values) {
    size_t i = *(const size_t *)a, j = *(const size_t *)b;
    int order = ascending((const double *)values + j, (const double *)values + i);
    return order ? order : (i > j) - (i < j);
}

void ngc_rank_descending(size_t n, const double *x, size_t *order) {
    for (size_t i = 0; i < n; i++)
        order[i] = i;
    if (n > 1)
        qsort_r(order, n, sizeof *order, by_value_descending, (void *)x);
}

/* LAPACK's columns are our rows, so symmetric matrices need no transposing. */
bool ngc_symmetric_eigen(size_t n, double *a, double *values) {
    return n == 0 || LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'V', 'U', (lapack_int)n, a, (lapack_int)n, values) == 0;
}

bool ngc_solve_positive(size_t n, double *a, double *b) {
    return n == 0 ||
           LAPACKE_dposv(LAPACK_COL_MAJOR, 'U', (lapack_int)n, 1, a, (lapack_int)n, b, (lapack_int)n) == 0;
}

bool ngc_least_squares(size_t rows, size_t columns, const double *a, const double *b, double *x) {
    if (columns == 0)
        return true;
    double *factors = ngc_copy(a, rows * columns, sizeof *a);
    double *side = NGC_NEW(double, rows > columns ? rows : columns);
    lapack_int *pivots = NGC_NEW(lapack_int, columns), rank = 0;
    for (size_t i = 0; i < rows; i++)
        side[i] = b[i];
    bool solved =
        rows == 0 || LAPACKE_dgelsy(LAPACK_ROW_MAJOR, (lapack_int)rows, (lapack_int)columns, 1, factors,
                                    (lapack_int)columns, side, 1, pivots, 1e-12, &rank) == 0;
    memcpy(x, side, columns * sizeof *x);
    free(factors);
    free(side);
    free(pivots);
    return solved;
}

double ngc_median(size_t n, double *x) {
    ngc_sort(n, x);
    return x[n / 2];
}

double ngc_median_distance(size_t n, const double *x, double origin) {
    double *distances = NGC_NEW(double, n);
    for (size_t i = 0; i < n; i++)
        distances[i] = fabs(x[i] - origin);
    double median = ngc_median(n, distances);
    free(distances);
    return median;
}
