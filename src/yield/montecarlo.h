/* Plain Monte Carlo as a stream: samples are drawn, judged and tallied a batch at a time. */
#ifndef NGC_YIELD_MONTECARLO_H
#define NGC_YIELD_MONTECARLO_H

#include "yield/contribution.h"
#include "yield/margin.h"
#include "yield/tally.h"

typedef struct ngc_mc_options {
    uint64_t seed;
    size_t latin_count; /* the size of a Latin hypercube; 0 for random samples, which depend on their index
                           alone */
    ngc_range_cover cover;
    bool statistics; /* of every measure, at the nominal operating point */
} ngc_mc_options;

typedef struct ngc_mc_measure {
    ngc_tally values;
    size_t outcomes[NGC_CRASHED + 1];
} ngc_mc_measure;

/* One simulated point of one spec. */
typedef struct ngc_witness {
    double *point; /* [dimension] */
    double value;  /* NaN where the simulation failed */
} ngc_witness;

typedef struct ngc_mc_spec {
    ngc_tally values;     /* each sample's worst over the ranges */
    size_t failures;      /* of either cause */
    size_t unsimulated;   /* those of them that did not simulate */
    ngc_witness extreme;  /* the sample with the worst value; its point is NULL until there is one */
    ngc_witness *failing; /* the first few hundred failures */
    size_t failing_count;
    ngc_failure_moments moments;
} ngc_mc_spec;

/* Set the first five members, zero the others, and release with ngc_mc_free. */
typedef struct ngc_mc {
    ngc_evaluator *evaluator;
    ngc_margin_solver *solver;
    const ngc_spec *specs;
    size_t spec_count;
    ngc_mc_options options;

    const bool *judged; /* [spec_count] the specs to judge, or NULL for all; may be narrowed between calls */
    /* [measure_count] or NULL: measures whose failure fails the sample although they have no spec. */
    const bool *required;

    size_t count;       /* samples so far */
    size_t failures;    /* those that fail any spec judged */
    size_t unsimulated; /* those of them that did not simulate */
    ngc_mc_measure *measures;
    ngc_mc_spec *results; /* [spec_count] */

    /* The first samples, for regression. */
    size_t head_count;
    double *head_draws;  /* [head_count x statistical_count] standard draws */
    double *head_values; /* [head_count x (measure_count + spec_count)] nominal values, then worst ones */
    size_t revision;
} ngc_mc;

/* Fills z[count] with the random sample of this index. */
void ngc_plain_sample(uint64_t seed, size_t index, size_t count, double *z);

/* Samples until there are `count`. With NGC_BUDGET or NGC_CANCELLED, what was tallied is good. */
ngc_status ngc_mc_extend(ngc_mc *mc, size_t count, ngc_error *error);
void ngc_mc_free(ngc_mc *mc);

/* ngc_variance_shares of a measure at the nominal operating point, and of a spec's worst values. */
bool ngc_mc_measure_shares(const ngc_mc *mc, size_t measure, double *shares);
bool ngc_mc_spec_shares(const ngc_mc *mc, size_t spec, double *shares, double *linear);

/* The share of the variance of a spec's worst values that those shares leave; 0 where it has none. */
double ngc_mc_unexplained(const ngc_mc *mc, size_t spec);

/* A copy of one sample of a set at its worst operating point for a spec; the caller frees the point. */
ngc_witness ngc_sample_witness(const ngc_sample_set *set, const ngc_space *space, size_t spec_count,
                               size_t sample, size_t spec);

#endif
