/* Fitting the facets of the atlas to the logged samples. */
#ifndef NGC_YIELD_REFIT_H
#define NGC_YIELD_REFIT_H

#include "yield/hunt.h"

void ngc_refit(ngc_hunt *hunt);

#endif
