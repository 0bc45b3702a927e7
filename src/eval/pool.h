/* Hands jobs to workers as they come free, and replaces those that crash, hang or grow. */
#ifndef NGC_EVAL_POOL_H
#define NGC_EVAL_POOL_H

#include "base/evaluator.h"
#include "eval/launcher.h"
#include "eval/protocol.h"

typedef struct ngc_pool ngc_pool;

/* Jobs are numbered from 0 and start in that order, the first on the first seat. */
typedef struct ngc_work {
    void *context;
    size_t count;
    double timeout; /* seconds for one job; INFINITY for no limit */
    /* Appends the body of a job. May be called more than once for a job. */
    void (*write)(void *context, size_t job, ngc_text *out);
    /* Exactly one of these two ends each job. `last_words` may be NULL. */
    void (*answered)(void *context, size_t job, ngc_unpacker *answer);
    void (*lost)(void *context, size_t job, ngc_outcome outcome, const char *last_words);
    /* Called at least ten times a second. Any status but NGC_OK ends the work. */
    ngc_status (*tick)(void *context, ngc_error *error);
} ngc_work;

/* Starts the first worker and waits until it is ready. `setup` is the frame that each worker gets first;
 * `ready` receives the body of its reply. `waiting`, where not NULL, is work with no job, whose tick can end
 * the wait. */
ngc_status ngc_pool_open(ngc_launcher *launcher, const ngc_text *setup, ngc_text *ready,
                         const ngc_work *waiting, ngc_pool **pool, ngc_error *error);
void ngc_pool_close(ngc_pool *pool);

/* Sends frames to every worker, present and future. */
void ngc_pool_tell(ngc_pool *pool, const ngc_text *frames);

ngc_status ngc_pool_run(ngc_pool *pool, const ngc_work *work, ngc_error *error);

/* The runs so far that had a job. */
size_t ngc_pool_rounds(const ngc_pool *pool);

/* The jobs that all seats together finish in a second, judged by the latest ones. */
double ngc_pool_rate(const ngc_pool *pool);

/* Starts workers ahead of their work, until `count` seats or all are taken. */
ngc_status ngc_pool_reserve(ngc_pool *pool, size_t count, ngc_error *error);

#endif
