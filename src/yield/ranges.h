/* Simulating the samples of a set across the operating ranges, for margin.c. */
#ifndef NGC_YIELD_RANGES_H
#define NGC_YIELD_RANGES_H

#include "search/operating.h"
#include "yield/margin.h"

/* One simulation of one sample. */
typedef struct ngc_range_job {
    size_t sample;
    const bool *specs; /* [spec_count] whose measures are wanted; NULL for all that the set judges */
    bool nominal;      /* it gives the set's nominal values */
    double margin;     /* out: the least of those specs' */
} ngc_range_job;

/* Jobs that are run together. Set the first four members and zero the others. */
typedef struct ngc_range_batch {
    ngc_evaluator *evaluator;
    const ngc_spec *specs;
    size_t spec_count;
    ngc_sample_set *set;

    ngc_range_job *jobs;
    double *operating; /* [count x operating_count] */
    size_t count, capacity;
    size_t done; /* the first jobs, which the last run finished */
} ngc_range_batch;

void ngc_range_batch_add(ngc_range_batch *queue, ngc_range_job job, const double *operating);
/* Simulates the jobs, lowers the set's margins to what they show, and empties the queue. The jobs can be
 * read until the next is added. */
ngc_status ngc_range_batch_run(ngc_range_batch *queue, ngc_error *error);
void ngc_range_batch_free(ngc_range_batch *queue);

/* Moves each of samples[count] to its worst operating point for `spec`, from the worst so far. The search
 * ends where it would gain less than `tolerance` of the margin. */
ngc_status ngc_range_batch_worsen(ngc_range_batch *queue, size_t spec, size_t count, const size_t *samples,
                                  ngc_scan scan, double tolerance, ngc_error *error);

#endif
