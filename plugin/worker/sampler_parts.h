/* The inside of a sampler: host.c runs a script once, sampler.c makes a sample of such runs, and plan.c finds
 * out what the circuit allows. */
#ifndef NGC_WORKER_SAMPLER_PARTS_H
#define NGC_WORKER_SAMPLER_PARTS_H

#include "hazards.h"
#include "noise.h"
#include "sampler.h"
#include "start.h"

typedef struct ngc_variant_state {
    ngc_numbers numbers;
    double *nominal_slots;
    ngc_hazards hazards;
    ngc_flat_transistors transistors;
    char *saves;      /* the script's, and the driven nodes */
    bool has_nodeset; /* the deck chooses among its states */
} ngc_variant_state;

/* What the nominal sample taught. ngspice keeps the last step of a transient, and applies it to junction
 * charges in a later DC sweep and to mutual inductors in any later operating point. An analysis after `uic`
 * takes its first guess from there. */
typedef struct ngc_bench_plan {
    ngc_start start;
    bool chained;      /* an analysis depends on an earlier one of the sample, so none may be left out */
    bool lingers;      /* a transient would reach into the next sample */
    bool high_voltage; /* the nominal circuit itself lies outside what its supplies suggest */
} ngc_bench_plan;

typedef struct ngc_bench_state {
    ngc_bench bench;
    ngc_variant_state *variants; /* each filled when first used */
    ngc_bench_plan plan;
} ngc_bench_state;

/* How to run the script once. */
typedef struct ngc_attempt {
    unsigned shortcuts;
    const bool *wanted;
    const char *start; /* cards in place of a warm or a cold start; may be NULL */
    bool any_solution; /* one outside the rails does not fail its analysis */
} ngc_attempt;

/* What that run did. */
typedef struct ngc_conduct {
    bool moves_bias;   /* it sweeps, or alters something that the operating point depends on */
    bool altered_bias; /* the latter */
    bool ran_transient, ran_uic, feels_step, chained;
    bool may_stop, stopped, in_doubt, late_abort;
    bool no_solution, outside_rails; /* of an operating point */
    size_t
        biases; /* the operating points that small-signal analyses have seen; more than 1 after an `alter` */
} ngc_conduct;

struct ngc_sampler {
    ngc_host host;
    ngc_spice *spice;
    const char *spiceinit;
    ngc_bench_state *benches;
    size_t bench_count;
    ngc_loaded loaded;
    ngc_noise_memory noise;
    ngc_map constants; /* the vectors that ngspice starts with */
    size_t constant_count;
    double *reals; /* of the last complex vector that was asked for */

    /* The job under way. */
    ngc_answer *digested; /* may be NULL */
    bool reads_devices;
    ngc_node *devices; /* at the latest operating point; may be NULL */

    /* The run under way. */
    ngc_variant_state *variant;
    const ngc_bench_plan *plan;
    ngc_target target;
    ngc_attempt attempt;
    const ngc_event *events;
    size_t event_count;
    bool broken; /* the circuit has a value that is no number */
    ngc_conduct conduct;
};

ngc_host ngc_sampler_host(void);
/* Brings ngspice to the start of a sample. */
void ngc_sampler_begin(ngc_sampler *self, const ngc_sample_job *job, ngc_attempt attempt);
/* The same, and runs the script into the values and outcomes of `answer`. */
void ngc_sampler_attempt(ngc_sampler *self, const ngc_sample_job *job, ngc_attempt attempt,
                         ngc_answer *answer);
/* Makes self->target the circuit at the job's point with its draws times `reach`, and loads nothing. False
 * where it has a value that is no number. */
bool ngc_sampler_scale_draws(ngc_sampler *self, const ngc_sample_job *job, double reach);

/* After the nominal sample: which shortcuts may serve, and the start that a warm one needs. */
void ngc_make_plan(ngc_sampler *self, const ngc_sample_job *job, ngc_answer *answer);
/* Sets `other_state` and `second_state` among the answer's details. */
void ngc_look_for_states(ngc_sampler *self, const ngc_sample_job *job, ngc_answer *answer);

#endif
