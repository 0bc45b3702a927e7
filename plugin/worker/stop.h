/* Ends a transient once the events that its measures wait for have happened. The points up to there are those
 * of the whole transient, to the last bit. So that stopping changes no outcome either, a transient that is
 * not stopped counts as finished where it fails only after that moment. */
#ifndef NGC_WORKER_STOP_H
#define NGC_WORKER_STOP_H

#include "loaded.h"

typedef enum ngc_ending {
    NGC_ENDED_BADLY,
    NGC_ENDED_IN_FULL,
    NGC_ENDED_EARLY,
    NGC_ENDED_BY_LATE_ABORT,
    NGC_ENDED_IN_DOUBT /* the sample must be run again without stopping */
} ngc_ending;

ngc_ending ngc_transient_until(ngc_loaded *loaded, const char *line, const ngc_event *events, size_t count,
                               bool stop);

#endif
