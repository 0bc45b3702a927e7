/* What a quest, finished or stopped, has to report. */
#ifndef NGC_YIELD_OUTCOME_H
#define NGC_YIELD_OUTCOME_H

#include "yield/quest.h"

/* The interval alone. `plain` holds the plain samples: those of the estimate where failures are common, and
 * else the pilot's. */
ngc_probability ngc_quest_failure(const ngc_quest *quest, const ngc_mc *plain);

/* All of it. */
ngc_spec_estimate ngc_quest_estimate(const ngc_quest *quest, const ngc_mc *plain);

#endif
