/* A small neural network with one hidden layer and two outputs, a factor and an exponent:
 *
 *     g(u) = a · gain(b),   where a and b are linear in (u, 1, h), and h_k = tanh(unit_k · (u, 1)).
 *
 * The product suits a circuit, where process scales what mismatch causes. gain(b) = exp(2 tanh(b / 2)) is an
 * exponential that levels off, so that no prediction between or beyond the samples can explode. */
#ifndef NGC_SURFACE_NETWORK_H
#define NGC_SURFACE_NETWORK_H

#include <stddef.h>

/* {0} is no network. */
typedef struct ngc_network {
    size_t unit_count;
    double *units;             /* [unit_count x (dimension + 1)] */
    double *factor, *exponent; /* [dimension + 1 + unit_count] */
} ngc_network;

/* Returns gain(b), and sets *growth to the slope of its logarithm. */
double ngc_network_gain(double b, double *growth);

ngc_network ngc_network_new(size_t unit_count, size_t dimension);
/* Returns g, and adds its gradient to gradient[dimension] unless that is NULL. */
double ngc_network_value(const ngc_network *network, size_t dimension, const double *u, double *gradient);
/* Restates a network in inputs[count], which are some of `dimension` inputs, as one in all of them. */
void ngc_network_embed(ngc_network *network, const size_t *inputs, size_t count, size_t dimension);
void ngc_network_free(ngc_network *network);

#endif
