/* Small helpers over BLAS and LAPACK. Matrices are row-major. */
#ifndef NGC_BASE_MATRIX_H
#define NGC_BASE_MATRIX_H

#include <stdbool.h>
#include <stddef.h>

double ngc_dot(size_t n, const double *x, const double *y);
double ngc_norm(size_t n, const double *x);
double ngc_distance(size_t n, const double *x, const double *y);
void ngc_axpy(size_t n, double a, const double *x, double *y); /* y += a x */
void ngc_scale(size_t n, double a, double *x);
void ngc_sort(size_t n, double *x); /* ascending; no NaN */
/* The upper middle of x[n], which it sorts; n is at least 1. */
double ngc_median(size_t n, double *x);
/* That of |x - origin|. */
double ngc_median_distance(size_t n, const double *x, double origin);
/* Fills `order` with the indices of x from its largest element to its smallest; ties keep their order. */
void ngc_rank_descending(size_t n, const double *x, size_t *order);

/* Eigenvalues of symmetric a[n x n], ascending. Row i of `a` becomes the eigenvector of values[i]. */
bool ngc_symmetric_eigen(size_t n, double *a, double *values);
/* Solves a x = b for positive definite a[n x n], which is overwritten; x replaces b. */
bool ngc_solve_positive(size_t n, double *a, double *b);
/* The x[columns] of least norm that minimises |a x - b|, for a[rows x columns] of any rank. */
bool ngc_least_squares(size_t rows, size_t columns, const double *a, const double *b, double *x);

#endif
