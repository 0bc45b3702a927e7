/* "Evaluate this batch of points": all that an analysis sees of a simulator.
 *
 * A point's values depend on the point alone. A batch runs in parallel, so large batches are faster, and
 * what a batch holds must never depend on the number of workers. Asking for a point again costs nothing.
 */
#ifndef NGC_BASE_EVALUATOR_H
#define NGC_BASE_EVALUATOR_H

#include "base/space.h"

#include <stdint.h>

/* How one measure ended at one point. The sample store keeps these numbers. */
typedef enum ngc_outcome {
    NGC_VALUE = 0,
    NGC_SKIPPED = 1,        /* not wanted, or not reached; no failure */
    NGC_NO_MEASURE = 2,     /* the analysis ran, but the measure has no finite value: no crossing, say */
    NGC_NO_CONVERGENCE = 3, /* the analysis did not finish */
    NGC_TIMED_OUT = 4,
    NGC_CRASHED = 5
} ngc_outcome;

typedef struct ngc_batch {
    size_t count;
    const double *points; /* [count x dimension] */
    const bool *wanted;   /* [count x measures], or NULL for all. A wanted measure brings its whole group. */
    double *values;       /* out [count x measures]; NaN unless the outcome is NGC_VALUE */
    uint8_t *outcomes;    /* out [count x measures] of ngc_outcome */
} ngc_batch;

typedef struct ngc_evaluator ngc_evaluator;

/* An implementation embeds this as its first member. */
struct ngc_evaluator {
    const ngc_space *space;
    ngc_status (*evaluate)(ngc_evaluator *self, const ngc_batch *batch, ngc_error *error);
    /* May be NULL. Names the step under way and the points that it still expects, 0 if unknown. */
    void (*announce)(ngc_evaluator *self, const char *stage, size_t expected);
    /* Distinct points so far, checks included. Points from the sample store count too, so that a resumed run
     * decides as an unbroken one does. */
    size_t spent;
    size_t budget; /* limit on `spent`; SIZE_MAX where there is none */
};

/* A failed point is data, and gives NGC_OK. With NGC_BUDGET and NGC_CANCELLED the points that were not
 * reached are NGC_SKIPPED and the others are good. Any other status is fatal. */
ngc_status ngc_evaluate(ngc_evaluator *evaluator, const ngc_batch *batch, ngc_error *error);
void ngc_announce(ngc_evaluator *evaluator, const char *stage, size_t expected);
size_t ngc_remaining(const ngc_evaluator *evaluator);
bool ngc_outcome_failed(uint8_t outcome);
/* The first measure that failed in the gravest way; `count` where none failed. */
size_t ngc_gravest_failure(size_t count, const uint8_t *outcomes);
/* The same, passing over a measure that has no value where `excused`, which may be NULL, is true for it. */
size_t ngc_gravest_failure_except(size_t count, const uint8_t *outcomes, const bool *excused);
const char *ngc_outcome_name(uint8_t outcome);

/* An evaluator over a plain function, with no cache. The function sets values[measures]; NaN fails one. */
typedef void (*ngc_function)(void *context, const double *point, double *values);

typedef struct ngc_function_evaluator {
    ngc_evaluator evaluator;
    ngc_function function;
    void *context;
} ngc_function_evaluator;

ngc_function_evaluator ngc_evaluator_of(const ngc_space *space, ngc_function function, void *context);

#endif
