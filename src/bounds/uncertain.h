/* An input of which only something is known. */
#ifndef NGC_BOUNDS_UNCERTAIN_H
#define NGC_BOUNDS_UNCERTAIN_H

#include "bounds/box.h"

typedef enum ngc_uncertain_kind {
    NGC_UNCERTAIN_INTERVAL, /* range */
    NGC_UNCERTAIN_UNIFORM,  /* from, to */
    NGC_UNCERTAIN_NORMAL,   /* mean, sigma, truncate */
    NGC_UNCERTAIN_MOMENTS,  /* mean, sigma, range */
    NGC_UNCERTAIN_SAMPLES   /* samples, confidence, range */
} ngc_uncertain_kind;

typedef struct ngc_uncertain {
    const char *name;
    ngc_uncertain_kind kind;
    /* Inputs of different groups are independent. Within a group, any dependence is allowed for. */
    size_t group;
    ngc_interval range; /* may be infinite, except for an interval */
    ngc_interval from, to;
    ngc_interval mean, sigma; /* of a normal distribution: before it is truncated */
    double truncate;          /* in sigmas about the mean; inf for none */
    const double *samples;    /* [sample_count], rising */
    size_t sample_count;
    double
        confidence; /* that the band holds the whole distribution; 1 takes the samples as the distribution */
} ngc_uncertain;

NGC_NONNULL ngc_box *ngc_uncertain_box(const ngc_uncertain *input, const ngc_grid *grid);
/* The least and greatest values that it can take. */
ngc_interval ngc_uncertain_range(const ngc_uncertain *input);
/* The value at probability p of one distribution in the box: that with its parameters in the middle. */
double ngc_uncertain_typical(const ngc_uncertain *input, double p);

#endif
