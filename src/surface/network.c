#include "surface/network.h"

#include "base/matrix.h"
#include "base/memory.h"

#include <math.h>
#include <string.h>

/* The bound of the gain's logarithm. Saved models depend on it. */
static const double most_log_gain = 2;

double ngc_network_gain(double b, double *growth) {
    double level = tanh(b / most_log_gain);
    *growth = 1 - level * level;
    return exp(most_log_gain * level);
}

ngc_network ngc_network_new(size_t unit_count, size_t dimension) {
    return (ngc_network){unit_count, ngc_alloc(unit_count * (dimension + 1), sizeof(double)),
                         NGC_NEW(double, dimension + 1 + unit_count),
                         NGC_NEW(double, dimension + 1 + unit_count)};
}

/* weights · (u, 1) */
static double affine(const double *weights, size_t dimension, const double *u) {
    return ngc_dot(dimension, weights, u) + weights[dimension];
}

double ngc_network_value(const ngc_network *network, size_t dimension, const double *u, double *gradient) {
    if (network->unit_count == 0)
        return 0;
    size_t width = dimension + 1;
    double *h = NGC_NEW(double, network->unit_count);
    for (size_t k = 0; k < network->unit_count; k++)
        h[k] = tanh(affine(network->units + k * width, dimension, u));
    double a =
        affine(network->factor, dimension, u) + ngc_dot(network->unit_count, network->factor + width, h);
    double b =
        affine(network->exponent, dimension, u) + ngc_dot(network->unit_count, network->exponent + width, h);
    double growth = 0, gain = ngc_network_gain(b, &growth), along_b = a * gain * growth;
    if (gradient) {
        ngc_axpy(dimension, gain, network->factor, gradient);
        ngc_axpy(dimension, along_b, network->exponent, gradient);
    }
    for (size_t k = 0; gradient && k < network->unit_count; k++) {
        double weight = gain * network->factor[width + k] + along_b * network->exponent[width + k];
        ngc_axpy(dimension, weight * (1 - h[k] * h[k]), network->units + k * width, gradient);
    }
    free(h);
    return a * gain;
}

/* Copies the weights of `count` inputs to their places among `dimension`, and the `others` that follow. */
static void spread(const double *from, const size_t *inputs, size_t count, size_t others, size_t dimension,
                   double *to) {
    for (size_t i = 0; i < count; i++)
        to[inputs[i]] = from[i];
    memcpy(to + dimension, from + count, others * sizeof *to);
}

void ngc_network_embed(ngc_network *network, const size_t *inputs, size_t count, size_t dimension) {
    size_t units = network->unit_count;
    if (units == 0)
        return;
    ngc_network wide = ngc_network_new(units, dimension);
    for (size_t k = 0; k < units; k++)
        spread(network->units + k * (count + 1), inputs, count, 1, dimension,
               wide.units + k * (dimension + 1));
    spread(network->factor, inputs, count, 1 + units, dimension, wide.factor);
    spread(network->exponent, inputs, count, 1 + units, dimension, wide.exponent);
    ngc_network_free(network);
    *network = wide;
}

void ngc_network_free(ngc_network *network) {
    free(network->units);
    free(network->factor);
    free(network->exponent);
    *network = (ngc_network){0};
}
