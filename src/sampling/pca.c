#include "sampling/pca.h"

#include "base/matrix.h"
#include "base/memory.h"

#include <math.h>
#include <string.h>

/* A singular matrix that was written with six digits has eigenvalues of about this size, of either sign. */
#define ROUNDING 1e-6
/* The relative error of a point from a table. */
#define FEW_DIGITS 0.01

static double leading_sign(size_t n, const double *vector) {
    size_t largest = 0;
    for (size_t i = 1; i < n; i++)
        if (fabs(vector[i]) > fabs(vector[largest]) + 1e-9)
            largest = i;
    return vector[largest] < 0 ? -1 : 1;
}

bool ngc_pca_of(size_t dimension, const double *correlation, ngc_pca *pca) {
    size_t n = dimension;
    *pca = (ngc_pca){n, 0, NGC_NEW(double, n), ngc_alloc(n * n, sizeof(double))};
    double *vectors = ngc_copy(correlation, n * n, sizeof *vectors), *values = NGC_NEW(double, n);
    bool valid = ngc_symmetric_eigen(n, vectors, values);
    for (size_t k = 0; k < n; k++) {
        const double *vector = vectors + (n - 1 - k) * n;
        double variance = pca->variances[k] = values[n - 1 - k];
        bool kept = variance > 1e-12 * (double)n;
        pca->rank += kept;
        valid = valid && variance >= -ROUNDING * (double)n;
        ngc_axpy(n, leading_sign(n, vector) * (kept ? sqrt(variance) : 1), vector, pca->loadings + k * n);
    }
    free(vectors);
    free(values);
    return valid;
}

void ngc_pca_free(ngc_pca *pca) {
    free(pca->variances);
    free(pca->loadings);
    *pca = (ngc_pca){0};
}

void ngc_pca_expand(const ngc_pca *pca, const double *components, double *x) {
    memset(x, 0, pca->dimension * sizeof *x);
    for (size_t k = 0; k < pca->rank; k++)
        for (size_t i = 0; i < pca->dimension; i++)
            x[i] += components[k] * pca->loadings[k * pca->dimension + i];
}

bool ngc_pca_reduce(const ngc_pca *pca, const double *x, double *components) {
    size_t n = pca->dimension;
    double left_out = 0, length = ngc_norm(n, x);
    for (size_t k = 0; k < n; k++) {
        double along = ngc_dot(n, pca->loadings + k * n, x);
        if (k < pca->rank)
            components[k] = along / pca->variances[k];
        else
            left_out = hypot(left_out, along);
    }
    return isfinite(length) && left_out <= FEW_DIGITS * length;
}

void ngc_pca_align(const ngc_pca *pca, const double *components, double *u) {
    size_t n = pca->dimension;
    memset(u, 0, n * sizeof *u);
    for (size_t k = 0; k < pca->rank; k++)
        ngc_axpy(n, components[k] / sqrt(pca->variances[k]), pca->loadings + k * n, u);
}
