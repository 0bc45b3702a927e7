/* The network of network.h in the form in which it is trained, on all samples at once.
 *
 * Its units see the inputs through a few common projections, z = P u, which saves most of their weights. Its
 * exponent has no constant but counts from its mean over the samples, since a constant there would only
 * duplicate the size of the factor. */
#ifndef NGC_SURFACE_LAYERS_H
#define NGC_SURFACE_LAYERS_H

#include "surface/data.h"

enum { NGC_FACTOR, NGC_EXPONENT, NGC_OUTPUTS };

/* Where each part begins in the one vector of all weights. */
typedef struct ngc_layers {
    size_t dimension, projection_count, unit_count;
    size_t projections;              /* [projection_count x dimension] P */
    size_t units;                    /* [unit_count x projection_count] */
    size_t biases;                   /* [unit_count] */
    size_t from_inputs[NGC_OUTPUTS]; /* [dimension] */
    size_t from_units[NGC_OUTPUTS];  /* [unit_count] */
    size_t constant;                 /* of the factor */
    size_t weight_count;
} ngc_layers;

ngc_layers ngc_layers_of(size_t dimension, size_t projection_count, size_t unit_count);
/* Fills values[samples], and unless it is NULL jacobian[weight_count x samples] with their derivatives. */
void ngc_layers_evaluate(const ngc_layers *layers, const double *weights, const ngc_data *data,
                         double *values, double *jacobian);
/* The same function of u as those weights give on `data`. */
ngc_network ngc_layers_network(const ngc_layers *layers, const double *weights, const ngc_data *data);

#endif
