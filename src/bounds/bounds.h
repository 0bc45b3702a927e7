/* Guaranteed bounds on the distributions of formulas whose inputs are only partly known. */
#ifndef NGC_BOUNDS_BOUNDS_H
#define NGC_BOUNDS_BOUNDS_H

#include "bounds/formula.h"

#include <stdint.h>

#define NGC_DEFAULT_PIECES 256

typedef struct ngc_bounds_options {
    size_t pieces; /* of each curve; 0 for the default */
    bool stepped;  /* steps in place of lines */
    /* May be NULL. Called between steps; any status but NGC_OK ends the work, and is returned. */
    ngc_status (*poll)(void *context, ngc_error *error);
    void *context;
} ngc_bounds_options;

typedef struct ngc_bounds ngc_bounds;

/* `formulas` must outlive the result, unchanged. Each input's group must be below the number of inputs. */
NGC_NONNULL ngc_bounds *ngc_bounds_new(const ngc_formulas *formulas, const ngc_bounds_options *options);
/* The box of a part, which `bounds` owns. NGC_BAD_INPUT, naming the cause, where this or an earlier part may
 * leave a function's domain, overflows, or applies a nonlinear operation to an unbounded input that is not
 * normal. */
ngc_status ngc_bounds_of(ngc_bounds *bounds, size_t part, const ngc_box **box, ngc_error *error);
void ngc_bounds_free(ngc_bounds *bounds);

/* A Latin hypercube on one of the cases that the bounds cover: independent inputs, each with its typical
 * distribution. Fills values[count x draws] for parts[count]. */
void ngc_bounds_sample(const ngc_formulas *formulas, const size_t *parts, size_t count, size_t draws,
                       uint64_t seed, double *values);

#endif
