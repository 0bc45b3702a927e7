/* Surfaces of an evaluator's measures: samples it, fits, and samples more until they are good enough. */
#ifndef NGC_SURFACE_EXPERIMENT_H
#define NGC_SURFACE_EXPERIMENT_H

#include "base/evaluator.h"
#include "sampling/design.h"
#include "surface/fit.h"

typedef enum ngc_experiment_design {
    NGC_EXPERIMENT_LATIN,
    NGC_EXPERIMENT_RANDOM,
    NGC_EXPERIMENT_QUADRATIC /* the saturated design in each mode, then a hypercube for what is left */
} ngc_experiment_design;

typedef struct ngc_experiment_options {
    ngc_fit_options fit;
    ngc_design_region region;
    ngc_experiment_design design;
    size_t samples;      /* of the first round, held-out ones included; 0 for a default */
    size_t test_samples; /* 0 for a fifth */
    double goal;         /* the relative error for which samples are added; 0 for one round */
    size_t most_samples; /* where that stops, if the budget does not */
    size_t screen;       /* above 0: each surface uses only so many statistical variables */
    bool whole_point;    /* the inputs are the points as they are, and there is one mode */
    const bool *wanted;  /* [measures], or NULL for all */
    uint64_t seed;
} ngc_experiment_options;

/* The inputs are the statistical variables as draws (see ngc_draw) and the operating ranges; the operating
 * lists make the modes. */
typedef struct ngc_experiment {
    size_t count, input_count, measure_count;
    size_t *coordinates; /* [input_count] of the point */
    const char **names;  /* [input_count], borrowed from the space */
    double *x;           /* [count x input_count] */
    double **y;          /* [measures][count] */
    size_t *modes;       /* [count] */
    bool *held_out;      /* [count] */
    size_t *levels;
    ngc_mode_grid grid;
    bool *usable;     /* [measures x input_count] what screening kept, or NULL */
    double *left_out; /* [measures] the effect of what it dropped over that of all, or NULL */
    ngc_fit
        *fits; /* [measures]; without a surface where one is not wanted, or too many of its samples fail */
    size_t rounds;
} ngc_experiment;

/* A budget that ends the rounds gives NGC_OK. Free `experiment` also after an error. */
ngc_status ngc_experiment_run(ngc_evaluator *evaluator, const ngc_experiment_options *options,
                              ngc_experiment *experiment, ngc_error *error);
ngc_samples ngc_experiment_samples(const ngc_experiment *experiment, const ngc_space *space, size_t measure);
void ngc_experiment_free(ngc_experiment *experiment);

#endif
