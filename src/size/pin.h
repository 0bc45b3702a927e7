/* An evaluator that holds some operating variables of another at fixed values, and hides them.
 *
 * To the simulator, sizes are ranges. A worst-case search must not move them, so it gets this view.
 */
#ifndef NGC_SIZE_PIN_H
#define NGC_SIZE_PIN_H

#include "base/evaluator.h"
#include "base/memory.h"

typedef struct ngc_pinned {
    ngc_evaluator evaluator; /* its space lacks the held variables */
    ngc_evaluator *inner;
    double *held; /* [inner operating_count] NaN where the variable is free */
    ngc_space space;
} ngc_pinned;

/* Copies held[inner operating_count]. The result lives in `arena`. */
ngc_pinned *ngc_pinned_new(ngc_evaluator *inner, const double *held, ngc_arena *arena);

/* Takes over the count and the budget of the inner evaluator, after that was used directly. */
void ngc_pinned_sync(ngc_pinned *pinned);

/* Fills `full`, a point of the inner space, from a point of the pinned one. */
void ngc_pinned_expand(const ngc_pinned *pinned, const double *point, double *full);

#endif
