/* Principal components of a correlation matrix R = V Λ Vᵀ: x = V Λ^½ y has correlation R where y is
 * independent and standard normal. */
#ifndef NGC_SAMPLING_PCA_H
#define NGC_SAMPLING_PCA_H

#include <stdbool.h>
#include <stddef.h>

typedef struct ngc_pca {
    size_t dimension;
    size_t rank;       /* components; fewer than `dimension` where R is singular */
    double *variances; /* [dimension] the eigenvalues, descending */
    /* [dimension x dimension]; row k is x for one sigma of component k. Rows from `rank` on are unit
     * eigenvectors. The largest element of a row is positive. */
    double *loadings;
} ngc_pca;

/* False where R[dimension x dimension] is not positive semi-definite: the last variance and row then show
 * why. Free `pca` either way. */
bool ngc_pca_of(size_t dimension, const double *correlation, ngc_pca *pca);
void ngc_pca_free(ngc_pca *pca);
void ngc_pca_expand(const ngc_pca *pca, const double *components, double *x);
/* The inverse. False where no components give x, as where it breaks a perfect correlation. */
bool ngc_pca_reduce(const ngc_pca *pca, const double *x, double *components);
/* u = V y: of all independent coordinates, those nearest to x itself. They are as long as y. */
void ngc_pca_align(const ngc_pca *pca, const double *components, double *u);

#endif
