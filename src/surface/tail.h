/* The upper tail of a quadratic of independent standard normal variables. */
#ifndef NGC_SURFACE_TAIL_H
#define NGC_SURFACE_TAIL_H

#include "surface/quadratic.h"

#include <stdbool.h>
#include <stdint.h>

typedef struct ngc_tail {
    double value; /* that f exceeds with the probability */
    double decay; /* about -d ln(density) / df there; 0 where f is constant */
    size_t dimension;
    /* f = c + Σ (curvatures z² + slopes z), where z are the coordinates along the rows of `axes`. */
    double *axes, *curvatures, *slopes;
    double c;
} ngc_tail;

/* For a probability of at most one half. Free `tail` also where it gives false. */
bool ngc_tail_of(const ngc_quadratic *f, double probability, ngc_tail *tail);
/* Draws points[count x stride] from the distribution of x given that f(x) is about tail->value. */
void ngc_tail_points(const ngc_tail *tail, uint64_t seed, uint64_t index, size_t count, size_t stride,
                     double *points);
void ngc_tail_free(ngc_tail *tail);

#endif
