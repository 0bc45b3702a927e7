/* A failure probability by subset simulation, which needs no direction and no list of regions. */
#ifndef NGC_YIELD_SUBSET_H
#define NGC_YIELD_SUBSET_H

#include "yield/context.h"

/* Independent runs so far. Start from {0}. */
typedef struct ngc_subset {
    bool plain;        /* no levels: each run is a batch of plain samples */
    bool trusts_model; /* the model guides the chains more than the margin does */
    size_t runs, samples;
    size_t roots; /* the plain samples that the runs started from; the weights below are sums over them */
    ngc_weight_sums sums; /* one weight for all failures that descend from one root */
    ngc_witness *failing; /* one failure of each such family, up to a few hundred */
    double *weights;      /* [failing_count] */
    size_t failing_count;
    ngc_failure_moments moments;
    ngc_weighted_values tail; /* of the first runs */
    size_t tail_roots;
} ngc_subset;

void ngc_subset_free(ngc_subset *subset);

/* Adds one run, which takes about `wanted` samples if the probability is as `expected`, and ends at a higher
 * level before it takes more than `allowance`. Gives NGC_BUDGET where that is too few. A stopped run is
 * dropped. */
ngc_status ngc_subset_run(ngc_rare_context *context, ngc_subset *subset, double wanted, double allowance,
                          double expected, ngc_error *error);

ngc_weighted_estimate ngc_subset_result(const ngc_subset *subset);

/* The samples that one effective failure costs: by subset simulation, and by plain samples. */
double ngc_subset_effort(double probability);
double ngc_plain_effort(double probability);

#endif
