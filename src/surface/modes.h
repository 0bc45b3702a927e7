/* What the regressions over many modes share: smooth functions of the mode, and each mode's scale. */
#ifndef NGC_SURFACE_MODES_H
#define NGC_SURFACE_MODES_H

#include "surface/data.h"

#define NGC_MOST_SHAPES 24

typedef struct ngc_modes {
    /* The shapes φ: low polynomials over the grid, lowest first, with mean 0 and RMS 1, and orthogonal. */
    size_t shape_count;
    double *shapes;     /* [shape_count x modes] */
    double *shape_rows; /* [shape_count x samples] the same for each sample */
    double *scales;     /* [modes] the target's deviation */
    double *y;          /* [samples] the target less its mode's mean, over its mode's scale */
} ngc_modes;

ngc_modes ngc_modes_new(const ngc_data *data);
void ngc_modes_free(ngc_modes *modes);

/* Subtracts from values[samples] the mean of each mode. */
void ngc_centre_modes(const ngc_data *data, double *values);
/* Makes formulas[modes] of the data's target from coefficients[modes x count] of the scaled one. Each mode
 * gets the constant that fits best. */
void ngc_modes_write(const ngc_modes *modes, const ngc_data *data, const ngc_monomial *terms, size_t count,
                     const double *coefficients, ngc_formula *formulas);

#endif
