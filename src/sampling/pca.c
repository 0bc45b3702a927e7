#include "sampling/pca.h"

#include "base/matrix.h"
#include "base/memory.h"

#include <math.h>
#include <string.h>

/* A singular matrix that was written with six digits has eigenvalues of about this size, of either sign. */
#define ROUNDING 1e-6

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
