/* What a rare-event estimate, finished or stopped, has to report. */
#ifndef NGC_YIELD_RARE_RESULT_H
#define NGC_YIELD_RARE_RESULT_H

#include "yield/rare_event.h"

/* The interval alone. `plain` holds the plain samples: those of the estimate where failures are common, and
 * else the pilot's. */
ngc_probability ngc_rare_event_failure(const ngc_rare_event *event, const ngc_mc *plain);

/* All of it. */
ngc_spec_estimate ngc_rare_event_estimate(const ngc_rare_event *event, const ngc_mc *plain);

#endif
