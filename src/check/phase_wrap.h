/* Notices a phase that wraps: vp() jumps by a full turn at ±180 degrees, so that an unstable loop reads a
 * phase margin of 355 degrees, and passes.
 *
 * The values of such a measure span almost exactly one turn, and gather at the two ends of it.
 */
#ifndef NGC_CHECK_PHASE_WRAP_H
#define NGC_CHECK_PHASE_WRAP_H

#include "base/note.h"
#include "base/space.h"

/* Start from {0}; release with ngc_phase_watch_free. */
typedef struct ngc_phase_watch {
    struct ngc_phase_tally *tallies; /* [measures], once there are values */
} ngc_phase_watch;

/* Enters one point's values[measures], NaN where there is none. */
void ngc_phase_watch_add(ngc_phase_watch *watch, const ngc_space *space, const double *values);

/* Whether the values of a measure so far jump by a turn. */
bool ngc_phase_wraps(const ngc_phase_watch *watch, const ngc_space *space, size_t measure);

/* Adds one warning that names all measures that do, if any. */
void ngc_phase_watch_warn(const ngc_phase_watch *watch, const ngc_space *space, ngc_notes *notes);
void ngc_phase_watch_free(ngc_phase_watch *watch);

#endif
