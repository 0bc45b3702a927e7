/* The lasso path by least-angle regression: the w that minimises ½ |y - Gᵀw|² + λ |w|₁, as λ falls. */
#ifndef NGC_SURFACE_LASSO_H
#define NGC_SURFACE_LASSO_H

#include <stdbool.h>
#include <stddef.h>

typedef struct ngc_lasso {
    double lambda;
    size_t active_count;
    size_t *active;  /* [active_count] the terms whose weight is not zero */
    double *weights; /* [active_count] */

    /* The state of the walk. */
    size_t term_count, count, capacity;
    const double *rows;
    double *gram;         /* [terms x terms] where the terms are few, else NULL */
    double *overlaps;     /* [capacity x terms] inner products of the active terms with all */
    double *factor;       /* [capacity x capacity] lower Cholesky factor of those among the active */
    double *correlations; /* [terms] with the residual */
    double *direction;    /* [capacity] change of the weights as λ falls by 1 */
    double *rates;        /* [terms] fall of the correlations as λ falls by 1 */
    bool *barred;         /* [terms] active, or dependent on the active */
    size_t dropped;       /* the term that left last */
    size_t steps;
} ngc_lasso;

/* Starts at the λ where all weights are zero. rows[term_count x count] have mean 0 and length 1 or 0, and
 * stay borrowed. */
void ngc_lasso_start(ngc_lasso *path, size_t term_count, size_t count, const double *rows, const double *y);
/* Walks down to `lambda`, or to the end of the path. */
void ngc_lasso_advance(ngc_lasso *path, double lambda);
void ngc_lasso_free(ngc_lasso *path);

#endif
