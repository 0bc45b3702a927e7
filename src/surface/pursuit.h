/* Projection pursuit: a sum of ridge functions that grows by one at a time. */
#ifndef NGC_SURFACE_PURSUIT_H
#define NGC_SURFACE_PURSUIT_H

#include "surface/data.h"

/* Start with the first three set and the rest zero. */
typedef struct ngc_pursuit {
    const ngc_data *data;
    size_t segments; /* of P2M's ridges; 0 for PROBE's parabolas */
    bool published;  /* earlier ridges stay as they are */
    size_t rank;
    double *parameters;
} ngc_pursuit;

size_t ngc_pursuit_parameters(size_t dimension, size_t segments, size_t rank);
void ngc_pursuit_grow(ngc_pursuit *pursuit);
ngc_formula ngc_pursuit_formula(const ngc_pursuit *pursuit); /* the caller frees */
void ngc_pursuit_free(ngc_pursuit *pursuit);

#endif
