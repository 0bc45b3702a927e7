/* Lets many searches, each written as a plain loop, fill the same batches.
 *
 * Each job runs until it needs simulations and then hands on to the next. When all are waiting, what they
 * asked for is simulated as one batch. Jobs have threads for the sake of their stacks alone: one runs at a
 * time, in a fixed order, and only the caller's thread calls the evaluator.
 */
#ifndef NGC_SEARCH_BATCHER_H
#define NGC_SEARCH_BATCHER_H

#include "search/archive.h"

typedef struct ngc_task ngc_task;
typedef struct ngc_batcher_jobs {
    void (*job)(ngc_task *task, size_t index, void *context);
    void *context;
    size_t count;
    /* The simulations that the jobs are likely to need together, and each for itself: for the time left. */
    size_t shared_cost, own_cost;
} ngc_batcher_jobs;

/* Runs jobs 0 .. count - 1 to their ends, which they must reach soon after the archive has stopped. Returns
 * why it stopped, or NGC_OK. */
ngc_status ngc_batcher_run(ngc_archive *archive, const ngc_batcher_jobs *plan, ngc_error *error);

/* Returns once the archive's queue has been flushed. */
void ngc_batcher_wait(ngc_task *task);

#endif
