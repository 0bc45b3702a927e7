/* Wang's leakage model, in the deviations d of five parameters from nominal:
 *
 *     I_sub  = I_sub,nom  exp(a dL^2 + b dL + c dVth + d dVdd + e dT)
 *     I_gate = I_gate,nom exp(h dTox + k dVdd)
 *
 * Where that is not accurate enough, further products of up to three deviations join the exponents.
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

enum { NGC_LEAKAGE_SUBTHRESHOLD, NGC_LEAKAGE_GATE, NGC_LEAKAGE_CURRENTS };
enum { NGC_LEAKAGE_MOST_TERMS = 24 };

typedef struct ngc_leakage_term {
    const char *name; /* Wang's letter; NULL for a further term */
    int powers[NGC_LEAKAGE_PARAMETERS];
    double coefficient;
} ngc_leakage_term;

typedef struct ngc_leakage_current {
    double nominal;
    ngc_leakage_term terms[NGC_LEAKAGE_MOST_TERMS];
    size_t term_count;
    /* Of log(simulated / model), over the corners of the ranges and the samples. */
    ngc_interval residual;
    double rms;
    size_t samples;
} ngc_leakage_current;

typedef struct ngc_leakage_setup {
    size_t operating[NGC_LEAKAGE_PARAMETERS]; /* which of the space's operating variables each one is */
    size_t measures[NGC_LEAKAGE_CURRENTS];
    size_t samples;   /* of a Latin hypercube over all ranges; statistical variables stay nominal */
    double max_error; /* the largest relative error that needs no further term; INFINITY for Wang's model
                         alone */
    uint64_t seed;
} ngc_leakage_setup;

/* The largest relative difference of a simulation from the model. */
double ngc_leakage_error(const ngc_leakage_current *current);

/* Fits the logarithms by least squares. NGC_NO_RESULT where a current fails or is not positive at a sample.
 */
ngc_status ngc_leakage_fit(ngc_evaluator *evaluator, const ngc_leakage_setup *setup,
                           ngc_leakage_current currents[NGC_LEAKAGE_CURRENTS], ngc_error *error);

#endif
