/* Fitting the surfaces of the model to the logged samples. */
#ifndef NGC_YIELD_REFIT_H
#define NGC_YIELD_REFIT_H

#include "yield/context.h"

/* True where a surface that counts has moved by more than its roughness allowed for: the samples so far were
 * then drawn in the wrong place. */
bool ngc_refit(ngc_rare_context *context);

/* The draws of a logged sample near a rough surface whose margin is far from 0:
 * the farthest for `rank` 0, and so on. NULL where there is none. `surface` takes that surface. */
const double *ngc_worst_misfit(const ngc_rare_context *context, size_t rank, size_t *surface);

#endif
