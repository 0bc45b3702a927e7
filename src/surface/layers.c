#include "surface/layers.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "surface/methods.h"

#include <math.h>
#include <string.h>

/* What each layer gives on the samples. */
typedef struct activity {
    double *z;                    /* [projection_count x samples] */
    double *h;                    /* [unit_count x samples] */
    double *outputs[NGC_OUTPUTS]; /* [samples] */
    double mean_exponent;         /* which has been subtracted */
} activity;

ngc_layers ngc_layers_of(size_t dimension, size_t projection_count, size_t unit_count) {
    ngc_layers layers = {dimension, projection_count, unit_count};
    layers.units = layers.projections + projection_count * dimension;
    layers.biases = layers.units + unit_count * projection_count;
    size_t next = layers.biases + unit_count;
    for (size_t output = 0; output < NGC_OUTPUTS; output++) {
        layers.from_inputs[output] = next;
        layers.from_units[output] = next + dimension;
        next += dimension + unit_count;
    }
    layers.constant = next;
    layers.weight_count = next + 1;
    return layers;
}

static activity forward(const ngc_layers *layers, const double *weights, const ngc_data *data) {
    size_t n = data->count, d = layers->dimension, projections = layers->projection_count;
    activity state = {ngc_alloc(projections * n, sizeof(double)),
                      ngc_alloc(layers->unit_count * n, sizeof(double))};
    for (size_t p = 0; p < projections; p++)
        ngc_add_rows(d, n, data->u, 1, weights + layers->projections + p * d, state.z + p * n);
    for (size_t k = 0; k < layers->unit_count; k++) {
        double *h = state.h + k * n;
        ngc_add_rows(projections, n, state.z, 1, weights + layers->units + k * projections, h);
        for (size_t i = 0; i < n; i++)
            h[i] = tanh(h[i] + weights[layers->biases + k]);
    }
    for (size_t output = 0; output < NGC_OUTPUTS; output++) {
        double *values = state.outputs[output] = NGC_NEW(double, n);
        ngc_add_rows(d, n, data->u, 1, weights + layers->from_inputs[output], values);
        ngc_add_rows(layers->unit_count, n, state.h, 1, weights + layers->from_units[output], values);
    }
    for (size_t i = 0; i < n; i++)
        state.outputs[NGC_FACTOR][i] += weights[layers->constant];
    state.mean_exponent = ngc_centre(n, state.outputs[NGC_EXPONENT]);
    return state;
}

static void activity_free(activity *state) {
    free(state->z);
    free(state->h);
    for (size_t output = 0; output < NGC_OUTPUTS; output++)
        free(state->outputs[output]);
}

/* Fills out[count x n] with each of rows[count x n] times by[n]. */
static void multiply_rows(size_t count, size_t n, const double *rows, const double *by, double *out) {
    for (size_t k = 0; k < count; k++)
        for (size_t i = 0; i < n; i++)
            out[k * n + i] = rows[k * n + i] * by[i];
}

/* Back-propagation: fills jacobian[weight_count x samples] with the derivatives of a quantity whose slopes
 * with respect to the two outputs are slopes[output][samples]. */
static void backward(const ngc_layers *layers, const double *weights, const ngc_data *data,
                     const activity *state, double *const slopes[NGC_OUTPUTS], double *jacobian) {
    size_t n = data->count, d = layers->dimension, projections = layers->projection_count;
    double *to_projections = ngc_alloc(projections * n, sizeof *to_projections);
    for (size_t output = 0; output < NGC_OUTPUTS; output++) {
        multiply_rows(d, n, data->u, slopes[output], jacobian + layers->from_inputs[output] * n);
        multiply_rows(layers->unit_count, n, state->h, slopes[output],
                      jacobian + layers->from_units[output] * n);
    }
    memcpy(jacobian + layers->constant * n, slopes[NGC_FACTOR], n * sizeof *jacobian);
    for (size_t k = 0; k < layers->unit_count; k++) {
        const double *h = state->h + k * n;
        double *to_unit = jacobian + (layers->biases + k) * n;
        double in_factor = weights[layers->from_units[NGC_FACTOR] + k];
        double in_exponent = weights[layers->from_units[NGC_EXPONENT] + k];
        for (size_t i = 0; i < n; i++)
            to_unit[i] = (in_factor * slopes[NGC_FACTOR][i] + in_exponent * slopes[NGC_EXPONENT][i]) *
                         (1 - h[i] * h[i]);
        multiply_rows(projections, n, state->z, to_unit, jacobian + (layers->units + k * projections) * n);
        for (size_t p = 0; p < projections; p++)
            ngc_axpy(n, weights[layers->units + k * projections + p], to_unit, to_projections + p * n);
    }
    for (size_t p = 0; p < projections; p++)
        multiply_rows(d, n, data->u, to_projections + p * n, jacobian + (layers->projections + p * d) * n);
    free(to_projections);
}

/* slopes[output][samples] are those of the values. */
static void differentiate(const ngc_layers *layers, const double *weights, const ngc_data *data,
                          const activity *state, double *const slopes[NGC_OUTPUTS], double *jacobian) {
    size_t n = data->count;
    double *zeros = NGC_NEW(double, n), *shares = NGC_NEW(double, n),
           *of_mean = NGC_NEW(double, layers->weight_count);
    /* First the derivatives of the mean exponent, which moves every value. The factor 1/√n enters here and in
     * the projection, which makes the mean's 1/n. */
    for (size_t i = 0; i < n; i++)
        shares[i] = 1 / sqrt((double)n);
    backward(layers, weights, data, state, (double *[]){zeros, shares}, jacobian);
    ngc_project(layers->weight_count, n, jacobian, shares, of_mean);
    backward(layers, weights, data, state, slopes, jacobian);
    for (size_t w = 0; w < layers->weight_count; w++)
        ngc_axpy(n, -of_mean[w], slopes[NGC_EXPONENT], jacobian + w * n);
    free(zeros);
    free(shares);
    free(of_mean);
}

void ngc_layers_evaluate(const ngc_layers *layers, const double *weights, const ngc_data *data,
                         double *values, double *jacobian) {
    activity state = forward(layers, weights, data);
    double *slopes[NGC_OUTPUTS] = {NGC_NEW(double, data->count), NGC_NEW(double, data->count)};
    for (size_t i = 0; i < data->count; i++) {
        double growth = 0, gain = ngc_network_gain(state.outputs[NGC_EXPONENT][i], &growth);
        values[i] = state.outputs[NGC_FACTOR][i] * gain;
        slopes[NGC_FACTOR][i] = gain;
        slopes[NGC_EXPONENT][i] = values[i] * growth;
    }
    if (jacobian)
        differentiate(layers, weights, data, &state, slopes, jacobian);
    activity_free(&state);
    free(slopes[NGC_FACTOR]);
    free(slopes[NGC_EXPONENT]);
}

ngc_network ngc_layers_network(const ngc_layers *layers, const double *weights, const ngc_data *data) {
    size_t d = layers->dimension, units = layers->unit_count, projections = layers->projection_count;
    ngc_network network = ngc_network_new(units, d);
    for (size_t k = 0; k < units; k++) {
        double *unit = network.units + k * (d + 1);
        ngc_add_rows(projections, d, weights + layers->projections, 1,
                     weights + layers->units + k * projections, unit);
        unit[d] = weights[layers->biases + k];
    }
    for (size_t output = 0; output < NGC_OUTPUTS; output++) {
        double *to = output == NGC_FACTOR ? network.factor : network.exponent;
        memcpy(to, weights + layers->from_inputs[output], d * sizeof *to);
        memcpy(to + d + 1, weights + layers->from_units[output], units * sizeof *to);
    }
    activity state = forward(layers, weights, data);
    network.factor[d] = weights[layers->constant];
    network.exponent[d] = -state.mean_exponent;
    activity_free(&state);
    return network;
}
