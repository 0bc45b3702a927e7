/* The state that the steps of a rare-event estimate share, for one spec. */
#ifndef NGC_YIELD_CONTEXT_H
#define NGC_YIELD_CONTEXT_H

#include "yield/limit_state.h"
#include "yield/tail.h"

/* The latest samples near the boundary, which the surfaces are fitted to. */
typedef struct ngc_sample_log {
    size_t count;
    double *draws;   /* [count x statistical_count] */
    double *margins; /* [count] -inf where the simulation failed */
} ngc_sample_log;

typedef struct ngc_rare_context {
    ngc_evaluator *evaluator;
    ngc_margin_solver *solver;
    const ngc_spec *specs;
    size_t spec_count, spec;
    uint64_t seed;

    /* [spec_count] this spec, and those ahead of it in the joint probability: a sample that fails one of
     * those is counted there. */
    bool *judged;
    size_t streams;  /* handed out so far */
    size_t isolated; /* failures that belong to no region, such as chance failures to converge */
    ngc_limit_state model;
    ngc_sample_log log;
} ngc_rare_context;

ngc_rare_context ngc_rare_context_of(ngc_evaluator *evaluator, ngc_margin_solver *solver,
                                     const ngc_spec *specs, size_t spec_count, size_t spec, uint64_t seed);
void ngc_rare_context_free(ngc_rare_context *context);

size_t ngc_rare_variable_count(const ngc_rare_context *context); /* the statistical ones */

/* The first index of `count` unused random streams, and the next unused stream. */
uint64_t ngc_rare_reserve_streams(ngc_rare_context *context, size_t count);
ngc_random ngc_rare_stream(const ngc_rare_context *context, uint64_t index);
ngc_random ngc_rare_next_stream(ngc_rare_context *context);

/* Adds samples to the log, which forgets its oldest. Sample i has margins[i * stride]. */
void ngc_rare_log_samples(ngc_rare_context *context, size_t count, const double *draws, const double *margins,
                          size_t stride);

/* Whether a sample of a set fails a spec that is ahead of the context's. */
bool ngc_rare_counted_earlier(const ngc_rare_context *context, const ngc_sample_set *set, size_t sample);

/* Names the step in the progress display, with the spec's measure. */
void ngc_rare_announce(const ngc_rare_context *context, const char *step, size_t expected);

/* That of a plane at NGC_WORST_REACH: nothing rarer is looked for. */
double ngc_reach_probability(void);

/* Sums over the weights of failing samples. Start from {0}. */
typedef struct ngc_weight_sums {
    double sum, squares;                 /* of the weights */
    double unsimulated;                  /* their sum over the samples that did not simulate */
    double earlier_sum, earlier_squares; /* over those that are counted with an earlier spec */
} ngc_weight_sums;

void ngc_weight_sums_add(ngc_weight_sums *sums, double weight, bool unsimulated, bool earlier);
/* Adds `more` with its weights scaled. */
void ngc_weight_sums_merge(ngc_weight_sums *sums, const ngc_weight_sums *more, double scale);
/* Kish's effective sample size. */
double ngc_effective_size(const ngc_weight_sums *sums);

/* A failure probability from weighted samples. */
typedef struct ngc_weighted_estimate {
    double value, variance;
    size_t samples; /* simulated for it */
    ngc_weight_sums sums;
} ngc_weighted_estimate;

#endif
