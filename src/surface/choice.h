/* Runs the method that the options name, or for `auto` the one that validates best. */
#ifndef NGC_SURFACE_CHOICE_H
#define NGC_SURFACE_CHOICE_H

#include "surface/data.h"

/* Sets the kind and formulas of fit->surface, in the inputs and units of `data`, and the fit's `validation`
 * and `candidates`. The target has the deviation 1 within its modes. */
ngc_status ngc_choose_surface(const ngc_data *data, const ngc_fit_options *options, ngc_fit *fit,
                              ngc_error *error);

#endif
