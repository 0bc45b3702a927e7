/* Warm starts: the nominal operating point as .nodeset cards, for circuits that have no other. */
#ifndef NGC_WORKER_START_H
#define NGC_WORKER_START_H

#include "loaded.h"

typedef struct ngc_start {
    char *cards;   /* NULL where there is no warm start */
    double *volts; /* [count] the nominal solution */
    size_t count;
} ngc_start;

/* Gives none where a cold start of `target` fails, is quick anyway, or is not the only way. The caller frees
 * the members. */
ngc_start ngc_find_start(ngc_loaded *loaded, const ngc_target *target, bool *other_state);

/* Whether `target` is in another state than the nominal circuit, or has more than one. Unless `thorough`,
 * only the mirrored start is tried. */
bool ngc_has_other_state(ngc_loaded *loaded, const ngc_target *target, const ngc_start *nominal,
                         bool thorough);

#endif
