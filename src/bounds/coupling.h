/* The most probability that a joint distribution with given margins can put on a growing set of cells. */
#ifndef NGC_BOUNDS_COUPLING_H
#define NGC_BOUNDS_COUPLING_H

#include "base/memory.h"

typedef struct ngc_coupling ngc_coupling;

/* The masses must be multiples of NGC_GRID_UNIT, which keeps every step exact. */
NGC_NONNULL ngc_coupling *ngc_coupling_new(size_t rows, const double *row_mass, size_t columns,
                                           const double *column_mass);
/* Adds a cell to the set, and gives the probability. */
double ngc_coupling_allow(ngc_coupling *c, size_t row, size_t column);
void ngc_coupling_free(ngc_coupling *c);

#endif
