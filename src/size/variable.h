/* A design variable: the values that it may take, and the coordinate in which the optimiser moves it.
 *
 * The coordinate is the logarithm of the value, in which most of a circuit's measures are nearly linear.
 * Where a bound is not positive it is the value itself, scaled so that the range is as wide as a usual one.
 */
#ifndef NGC_SIZE_VARIABLE_H
#define NGC_SIZE_VARIABLE_H

#include "base/number.h"

#include <stddef.h>

/* One of the quantities that a size sets. */
typedef struct ngc_size_member {
    size_t range; /* its index among the operating variables of the evaluator's space */
    double ratio; /* of its value to the size's; 1 for the first member */
} ngc_size_member;

typedef struct ngc_size {
    const ngc_size_member *members;
    size_t member_count;
    double start; /* may lie outside the bounds */
    double low, high;
    double grid;          /* the values are low + k grid; 0 for none */
    const double *levels; /* [level_count] ascending, from `low` to `high`; or NULL */
    size_t level_count;
} ngc_size;

/* Rounds to twelve digits, so that 3 * 0.1u is the number that "0.3u" reads as. */
double ngc_size_tidy(double value);
/* All those digits, with a SPICE suffix. */
ngc_digits ngc_size_text(double value);

double ngc_size_coordinate(const ngc_size *size, double value);
/* The inverse, within the bounds, and to twelve digits so that an allowed value comes back exactly. */
double ngc_size_value(const ngc_size *size, double coordinate);
double ngc_size_member_value(const ngc_size_member *member, double value);

/* The allowed values are those of the grid or the list. A free size is given to four digits, or where it can
 * be 0, to five of its range. */

/* The greatest allowed value that is at most `value`, which must lie within the bounds. */
double ngc_size_floor(const ngc_size *size, double value);
/* The allowed value after, or for a negative `direction` before, the allowed `value`. NaN at the end. */
double ngc_size_next(const ngc_size *size, double value, int direction);
double ngc_size_nearest(const ngc_size *size, double value);

/* Whether it counts something, such as fingers. A deck may ignore the fraction of such a size. */
bool ngc_size_is_count(const ngc_size *size);

#endif
