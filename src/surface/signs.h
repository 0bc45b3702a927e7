/* Recovers the signs of a smooth function from its magnitudes. */
#ifndef NGC_SURFACE_SIGNS_H
#define NGC_SURFACE_SIGNS_H

#include "surface/fit.h"

/* Gives the training rows of magnitudes[samples->count] the signs with which a plane fits them best. */
void ngc_recover_signs(const ngc_samples *samples, double *magnitudes);

#endif
