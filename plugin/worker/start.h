/* Warm starts: the nominal operating point as .nodeset cards, for circuits that have no other. */
#ifndef NGC_WORKER_START_H
#define NGC_WORKER_START_H

#include "loaded.h"

/* Returns the cards, which the caller frees; NULL where a cold start of `target` fails or is quick anyway. */
char *ngc_find_start(ngc_loaded *loaded, const ngc_target *target, bool *other_state);

/* Whether Newton's method, started elsewhere, finds another operating point than a cold start does. */
bool ngc_has_other_state(ngc_loaded *loaded, const ngc_target *target);

#endif
