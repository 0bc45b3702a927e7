/* A dense quadratic, f(x) = xᵀ A x + bᵀ x + c. */
#ifndef NGC_SURFACE_QUADRATIC_H
#define NGC_SURFACE_QUADRATIC_H

#include <stddef.h>

typedef struct ngc_quadratic {
    size_t dimension;
    double *a; /* [dimension x dimension], symmetric; all zero for a linear function */
    double *b; /* [dimension] */
    double c;
} ngc_quadratic;

ngc_quadratic ngc_quadratic_new(size_t dimension); /* zero everywhere */
void ngc_quadratic_free(ngc_quadratic *quadratic);
double ngc_quadratic_value(const ngc_quadratic *quadratic, const double *x);
void ngc_quadratic_gradient(const ngc_quadratic *quadratic, const double *x, double *gradient);

#endif
