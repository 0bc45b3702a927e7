/* Runs jobs: the host of each testbench's script. */
#ifndef NGC_WORKER_SAMPLER_H
#define NGC_WORKER_SAMPLER_H

#include "eval/protocol.h"
#include "spice.h"

typedef struct ngc_sampler ngc_sampler;

/* Reads the benches from `in`, before `spice` is opened. The sampler lasts as long as the process, and so
 * must its arguments. */
ngc_sampler *ngc_sampler_new(ngc_spice *spice, const char *spiceinit, ngc_unpacker *in);

/* Takes in the plan that some worker made for a bench. */
bool ngc_sampler_learn(ngc_sampler *sampler, ngc_unpacker *in);

/* False where the job does not fit the benches. */
bool ngc_sampler_run(ngc_sampler *sampler, const ngc_sample_job *job, ngc_answer *answer);

#endif
