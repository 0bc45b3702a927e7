/* The state that the steps of a rare-event estimate share, for one spec. */
#ifndef NGC_YIELD_HUNT_H
#define NGC_YIELD_HUNT_H

#include "yield/atlas.h"

/* The latest samples near the boundary, which the facets are fitted to. */
typedef struct ngc_sample_log {
    size_t count;
    double *draws;   /* [count x statistical_count] */
    double *margins; /* [count] -inf where the simulation failed */
} ngc_sample_log;

typedef struct ngc_hunt {
    ngc_evaluator *evaluator;
    ngc_judge *judge;
    const ngc_spec *specs;
    size_t spec_count, spec;
    uint64_t seed;

    /* [spec_count] this spec, and those ahead of it in the joint probability: a sample that fails one of
     * those is counted there. */
    bool *judged;
    size_t streams;  /* handed out so far */
    size_t isolated; /* failures that belong to no region, such as chance failures to converge */
    ngc_atlas atlas;
    ngc_sample_log log;
} ngc_hunt;

ngc_hunt ngc_hunt_start(ngc_evaluator *evaluator, ngc_judge *judge, const ngc_spec *specs, size_t spec_count,
                        size_t spec, uint64_t seed);
void ngc_hunt_free(ngc_hunt *hunt);

/* The first index of `count` unused random streams, and the next unused stream. */
uint64_t ngc_hunt_reserve(ngc_hunt *hunt, size_t count);
ngc_random ngc_hunt_stream(const ngc_hunt *hunt, uint64_t index);
ngc_random ngc_hunt_random(ngc_hunt *hunt);

/* Adds samples to the log, which forgets its oldest. Sample i has margins[i * stride]. */
void ngc_hunt_remember(ngc_hunt *hunt, size_t count, const double *draws, const double *margins,
                       size_t stride);

/* Whether a sample of a trial fails a spec that is ahead of the hunt's. */
bool ngc_hunt_counted_earlier(const ngc_hunt *hunt, const ngc_trial *trial, size_t sample);

/* Names the step in the progress display, with the spec's measure. */
void ngc_hunt_announce(const ngc_hunt *hunt, const char *step, size_t expected);

/* Weighted failing samples: what an estimate is made of. Start from {0}. */
typedef struct ngc_evidence {
    double sum, squares;                 /* of the weights */
    double unsimulated;                  /* their sum over the samples that did not simulate */
    double earlier_sum, earlier_squares; /* over those that are counted with an earlier spec */
} ngc_evidence;

void ngc_evidence_add(ngc_evidence *evidence, double weight, bool unsimulated, bool earlier);
/* Adds `more` with its weights scaled. */
void ngc_evidence_merge(ngc_evidence *evidence, const ngc_evidence *more, double scale);
/* Kish's effective sample size. */
double ngc_evidence_size(const ngc_evidence *evidence);

/* A failure probability from weighted samples. */
typedef struct ngc_weighing {
    double value, variance;
    size_t samples; /* simulated for it */
    ngc_evidence evidence;
} ngc_weighing;

#endif
