#include "surface/quadratic.h"

#include "base/matrix.h"
#include "base/memory.h"

ngc_quadratic ngc_quadratic_new(size_t dimension) {
    return (ngc_quadratic){dimension, NGC_NEW(double, dimension *dimension), NGC_NEW(double, dimension), 0};
}

void ngc_quadratic_free(ngc_quadratic *quadratic) {
    free(quadratic->a);
    free(quadratic->b);
    *quadratic = (ngc_quadratic){0};
}

double ngc_quadratic_value(const ngc_quadratic *quadratic, const double *x) {
    size_t n = quadratic->dimension;
    double value = 0;
    for (size_t i = 0; i < n; i++)
        value += x[i] * (quadratic->b[i] + ngc_dot(n, quadratic->a + i * n, x));
    return value + quadratic->c;
}

void ngc_quadratic_gradient(const ngc_quadratic *quadratic, const double *x, double *gradient) {
    size_t n = quadratic->dimension;
    for (size_t i = 0; i < n; i++)
        gradient[i] = quadratic->b[i] + 2 * ngc_dot(n, quadratic->a + i * n, x);
}
