/* What a job may want of the waveforms themselves. */
#ifndef NGC_WORKER_WAVEFORM_H
#define NGC_WORKER_WAVEFORM_H

#include "eval/protocol.h"
#include "script/script.h"
#include "spice.h"

/* Adds the mean magnitude of each vector of the current plot to the answer's digest. */
void ngc_digest_plot(ngc_spice *spice, ngc_answer *answer);

/* After a run of the script: puts `traces` among the answer's details. */
void ngc_trace_measures(ngc_spice *spice, const ngc_script *script, ngc_answer *answer);

#endif
