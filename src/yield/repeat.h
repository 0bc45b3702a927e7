/* Whether a measure repeats. One that the simulator's own noise moves is no function of the variables, so no
 * search or model can bound its failures. */
#ifndef NGC_YIELD_REPEAT_H
#define NGC_YIELD_REPEAT_H

#include "yield/montecarlo.h"

/* Simulates a few of the first samples again, moved by a hair so that the store does not answer. It takes no
 * simulation where a regression explains the spec's values, and one where the measure repeats.
 * Where the circuit is known to be `noisy`, a measure must show that it repeats: a count of errors that is 0
 * in all the samples does not. */
ngc_status ngc_check_repeats(const ngc_mc *samples, size_t spec, bool noisy, bool *repeats, ngc_error *error);

#endif
