/* Wang's leakage model, in the deviations d of five parameters from nominal:
 *
 *     I_sub  = I_sub,nom  exp(a dL^2 + b dL + c dVth + d dVdd + e dT)
 *     I_gate = I_gate,nom exp(h dTox + k dVdd)
 *
 * Where that is not accurate enough, further products of up to three deviations join the exponents. What the
 * deck's total holds besides these two, such as junction leakage or a bias, is a third part: the rest.
 */
#ifndef NGC_BOUNDS_LEAKAGE_H
#define NGC_BOUNDS_LEAKAGE_H

#include "base/evaluator.h"
#include "bounds/interval.h"

/* The process parameters come first. */
typedef enum ngc_leakage_parameter {
    NGC_LEAKAGE_LENGTH,
    NGC_LEAKAGE_THRESHOLD,
    NGC_LEAKAGE_OXIDE,
    NGC_LEAKAGE_SUPPLY,
    NGC_LEAKAGE_TEMPERATURE,
    NGC_LEAKAGE_PARAMETERS
} ngc_leakage_parameter;

enum { NGC_LEAKAGE_SUBTHRESHOLD, NGC_LEAKAGE_GATE, NGC_LEAKAGE_TOTAL, NGC_LEAKAGE_CURRENTS };
enum { NGC_LEAKAGE_MOST_TERMS = 24 };

typedef struct ngc_leakage_term {
    const char *name; /* Wang's letter; NULL for a further term */
    int powers[NGC_LEAKAGE_PARAMETERS];
    double coefficient;
} ngc_leakage_term;

/* nominal * exp(the sum of the terms) */
typedef struct ngc_leakage_part {
    double nominal; /* negative for a rest that is */
    ngc_leakage_term terms[NGC_LEAKAGE_MOST_TERMS];
    size_t term_count;
} ngc_leakage_part;

/* Of log(simulated / model), over some points. */
typedef struct ngc_leakage_errors {
    ngc_interval range;
    double rms;
} ngc_leakage_errors;

typedef enum ngc_leakage_rest {
    NGC_REST_NONE,        /* the total is the sum of the two currents, but for rounding */
    NGC_REST_EXPONENTIAL, /* it keeps its sign, and is modelled as they are */
    NGC_REST_CONSTANT     /* it is tiny or changes its sign: a constant, whose error is a difference */
} ngc_leakage_rest;

typedef struct ngc_leakage_model {
    ngc_leakage_part parts[NGC_LEAKAGE_CURRENTS]; /* the last is the rest */
    ngc_interval residuals[NGC_LEAKAGE_CURRENTS]; /* the errors of the parts, at every simulated point */
    ngc_leakage_rest rest;
    /* Of the deck's three measures: at every simulated point, and at the held-out ones alone. */
    ngc_leakage_errors everywhere[NGC_LEAKAGE_CURRENTS], held_out[NGC_LEAKAGE_CURRENTS];
    size_t trained; /* points that gave the coefficients */
    size_t guiding; /* further ones that helped to choose the terms: the ranges' corners, and earlier tests */
    size_t tested;  /* held out from both */
} ngc_leakage_model;

typedef struct ngc_leakage_setup {
    size_t operating[NGC_LEAKAGE_PARAMETERS]; /* which of the space's operating variables each one is */
    size_t measures[NGC_LEAKAGE_CURRENTS];
    size_t samples; /* of a Latin hypercube over all ranges; statistical variables stay nominal */
    /* The largest relative error that needs no further term; INFINITY for Wang's model alone. */
    double max_error;
    uint64_t seed;
} ngc_leakage_setup;

/* The largest relative difference of a simulation from the model, given the range of its logarithm. */
double ngc_leakage_error(ngc_interval logarithms);

/* Fits the logarithms by least squares, and tests the model on half as many fresh points, as far as the
 * budget allows. NGC_NO_RESULT where a current fails or is not positive at a point. */
ngc_status ngc_leakage_fit(ngc_evaluator *evaluator, const ngc_leakage_setup *setup, ngc_leakage_model *model,
                           ngc_error *error);

#endif
