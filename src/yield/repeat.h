/* Whether a measure repeats. One that the simulator's own noise moves is no function of the variables, so no
 * search or model can bound its failures. */
#ifndef NGC_YIELD_REPEAT_H
#define NGC_YIELD_REPEAT_H

#include "yield/montecarlo.h"

/* Simulates a few of the first samples again, moved by a hair so that the store does not answer. It takes no
 * simulation where a regression explains the spec's values, and one where the measure repeats. */
ngc_status ngc_check_repeats(const ngc_mc *samples, size_t spec, bool *repeats, ngc_error *error);

#endif
