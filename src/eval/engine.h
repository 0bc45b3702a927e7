/* The evaluator that analyses are given: the sample store and the budget in front of a source of values. */
#ifndef NGC_EVAL_ENGINE_H
#define NGC_EVAL_ENGINE_H

#include "eval/progress.h"
#include "eval/simulator.h"
#include "eval/store.h"

/* Simulates a batch, and tells `watch` of each point as it finishes. */
typedef struct ngc_source {
    ngc_status (*run)(void *context, const ngc_batch *batch, const ngc_watch *watch, ngc_error *error);
    void *context;
} ngc_source;

/* Hears of each point, in the order asked, when it first has results. `values` and `outcomes` are [measures].
 */
typedef struct ngc_recorder {
    void (*record)(void *context, const double *point, const double *values, const uint8_t *outcomes);
    void *context;
} ngc_recorder;

/* The points that failed in one way, stored ones included. */
typedef struct ngc_failures {
    size_t count;
    size_t measure; /* that failed at the first of them */
    double *point;  /* [dimension]; NULL while there is none */
} ngc_failures;

/* Set `store`, `source` and, where wanted, `recorder` and the budget after ngc_engine_init. */
typedef struct ngc_engine {
    ngc_evaluator evaluator;
    ngc_monitor *monitor; /* holds the counts of simulated, reused and failed points */
    ngc_store *store;     /* owned */
    ngc_source source;
    ngc_recorder recorder;
    bool *excused; /* [measures], owned, or NULL: a point does not fail for want of these values */
    ngc_failures failures[NGC_CRASHED + 1]; /* by outcome */
    ngc_watch watch;                        /* for the source, in and between batches */
    struct ngc_engine_work *work;           /* the batch under way */
} ngc_engine;

/* The engine must stay where it is. */
void ngc_engine_init(ngc_engine *engine, const ngc_space *space, ngc_monitor *monitor);
void ngc_engine_free(ngc_engine *engine);

/* Enters a point that was simulated and counted elsewhere, so that asking for it costs nothing. */
ngc_status ngc_engine_adopt(ngc_engine *engine, const double *point, const double *values,
                            const uint8_t *outcomes, ngc_error *error);

/* Counts the failure of a point whose results are kept elsewhere, and tells the recorder of it. */
void ngc_engine_record(ngc_engine *engine, const double *point, const double *values,
                       const uint8_t *outcomes);

#endif
