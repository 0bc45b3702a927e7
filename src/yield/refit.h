/* Fitting the facets of the atlas to the logged samples. */
#ifndef NGC_YIELD_REFIT_H
#define NGC_YIELD_REFIT_H

#include "yield/hunt.h"

/* True where a facet that counts has moved by more than its roughness allowed for: the samples so far were
 * then drawn in the wrong place. */
bool ngc_refit(ngc_hunt *hunt);

/* The draws of a logged sample near a rough facet whose margin is far from 0:
 * the farthest for `rank` 0, and so on. NULL where there is none. `facet` takes that facet. */
const double *ngc_worst_misfit(const ngc_hunt *hunt, size_t rank, size_t *facet);

#endif
