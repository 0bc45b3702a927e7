/* The effect of each variable on a measure, in about five simulations each. */
#ifndef NGC_SURFACE_SCREENING_H
#define NGC_SURFACE_SCREENING_H

#include <stddef.h>

size_t ngc_screening_count(size_t variables);
/* Fills levels[variables] of one of those points with -1, 0 and 1. */
void ngc_screening_point(size_t variables, size_t index, double *levels);
/* Fills effects[variables] with the size of the change that a unit step of each makes. The value at point i
 * is values[i · stride]; it may be NaN. */
void ngc_screening_effects(size_t variables, const double *values, size_t stride, double *effects);

#endif
