/* Subset simulation (Au and Beck 2001), which needs no direction. */
#ifndef NGC_YIELD_SUBSET_H
#define NGC_YIELD_SUBSET_H

#include "yield/context.h"

/* Independent runs so far. Start from {0}. */
typedef struct ngc_subset {
    bool plain; /* no levels: each run is a batch of plain samples */
    size_t runs, samples;
    ngc_weight_sums sums; /* each run's estimate, with one of its failures */
    ngc_witness *failing; /* those failures, up to a few hundred */
    double *weights;      /* [failing_count] */
    size_t failing_count;
    ngc_failure_moments moments;
} ngc_subset;

void ngc_subset_free(ngc_subset *subset);

/* Adds one run, of a few thousand simulations. A stopped run is dropped. */
ngc_status ngc_subset_run(ngc_rare_context *context, ngc_subset *subset, ngc_error *error);

ngc_weighted_estimate ngc_subset_result(const ngc_subset *subset);

#endif
