/* Fits a surface to samples, and measures it on others. */
#ifndef NGC_SURFACE_FIT_H
#define NGC_SURFACE_FIT_H

#include "base/error.h"
#include "surface/surface.h"

/* The modes as points of a grid. Neighbours on it are expected to behave alike. */
typedef struct ngc_mode_grid {
    size_t count; /* at least 1 */
    size_t axis_count;
    const size_t *levels; /* [count x axis_count] the rank of each mode's value on each axis */
} ngc_mode_grid;

/* Rows must be in no meaningful order, since cross-validation deals them out in turn. All is borrowed. */
typedef struct ngc_samples {
    const char *name; /* of the target, for messages */
    size_t count, dimension;
    const double *x;      /* [count x dimension] */
    const double *y;      /* [count]; NaN where a sample failed */
    const bool *held_out; /* [count] */
    const size_t *modes;  /* [count], or NULL where there is one mode */
    ngc_mode_grid grid;
    const char *const *names; /* [dimension] of the inputs, or NULL */
    bool independent;         /* the inputs were drawn independently, so that any mix of rows is as likely */
} ngc_samples;

/* Zero lets validation choose. */
typedef struct ngc_fit_options {
    ngc_surface_kind kind;
    unsigned degree;       /* of LAR and MSR: 1 or 2 */
    size_t rank, segments; /* of PROBE and P2M */
    bool published;        /* MSR, PROBE and P2M as their papers have them, without our further steps */
    bool validate;         /* find ngc_fit.validation even where nothing has to be chosen */
    bool polynomial;       /* `auto` leaves out PROBE, P2M and the network */
    bool trial;          /* on four fifths of the samples, for a comparison: no network is cross-validated */
    bool quick;          /* leaves out the network and MSR's dense regression */
    const bool *usable;  /* [dimension] the inputs that the surface may use, or NULL for all */
    bool find_transform; /* by validation; otherwise it is `transform` */
    ngc_transform_kind transform;
    /* May be NULL. Called between steps; any status but NGC_OK ends the fit. */
    ngc_status (*poll)(void *context, ngc_error *error);
    void *context;
} ngc_fit_options;

/* Start from {0}. Relative errors are RMS errors over the target's deviation within its modes. */
typedef struct ngc_fit {
    ngc_surface surface;
    bool constant; /* the target has one value in each mode, and so has the surface */
    size_t trained, failed;
    double validation;                    /* relative, by cross-validation; INFINITY where it is not known */
    double validation_rms;                /* the same of f, in its own unit */
    double candidates[NGC_SURFACE_KINDS]; /* the same for each kind that `auto` tried */
    double *slopes;                       /* [dimension] the mean of ∂f/∂x */
    double *shares; /* [dimension] of the mean squared gradient, with each input in its deviations */

    /* Set by ngc_fit_test, from the held-out samples alone. */
    size_t tested;
    double error;          /* relative */
    double expected_error; /* the same without the luck of whether a test falls where a transformation is
                              steep */
    double error_high;     /* how large the true error may be */
    double smooth_error;   /* the error before the transformation: of f, or of |f| where its sign is hidden */
    double rms, deviation; /* in the target's unit */
    double lowest, highest; /* of simulated minus predicted */
} ngc_fit;

/* The fewest training samples with which each mode can be fitted. */
size_t ngc_fit_minimum(ngc_surface_kind kind, size_t dimension);

/* Fails for a dense model that would take gigabytes to solve. */
ngc_status ngc_fit_check_size(ngc_surface_kind kind, size_t dimension, ngc_error *error);

/* Reads no held-out sample. NGC_BAD_INPUT where the others are too few. Free `fit` also after an error. */
ngc_status ngc_fit_train(const ngc_samples *samples, const ngc_fit_options *options, ngc_fit *fit,
                         ngc_error *error);
/* The same on samples of f, which `transform` makes the measure of. It finds the transformation's floor. */
ngc_status ngc_fit_train_smooth(const ngc_samples *samples, const ngc_fit_options *options,
                                ngc_transform transform, ngc_fit *fit, ngc_error *error);
size_t ngc_samples_mode(const ngc_samples *samples, size_t row);
/* What the surface predicts for one of the samples. */
double ngc_fit_value(const ngc_fit *fit, const ngc_samples *samples, size_t row);
/* Of the held-out samples about the means of their modes, or of all samples where that is 0. */
double ngc_samples_deviation(const ngc_samples *samples);
void ngc_fit_test(const ngc_samples *samples, ngc_fit *fit);
/* Whether the tested error is within `goal`, and its interval does not reach far beyond. */
bool ngc_fit_reaches(const ngc_fit *fit, double goal);
void ngc_fit_free(ngc_fit *fit);

#endif
