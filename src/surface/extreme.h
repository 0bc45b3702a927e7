/* The global solutions of the two corner problems of a quadratic, convex or not, by semidefinite programming.
 */
#ifndef NGC_SURFACE_EXTREME_H
#define NGC_SURFACE_EXTREME_H

#include "surface/quadratic.h"

#include <stdbool.h>

/* Both fill x[dimension], and mirror[dimension] with the point on the same boundary that lies opposite along
 * the direction of most curvature; in the hard case it is as good as x. They give false where the point found
 * does not close the duality gap. */

/* The largest f within |x| ≤ radius. */
bool ngc_highest_point(const ngc_quadratic *f, double radius, double *x, double *mirror);
/* The least |x| with f(x) = level; false also where f never gets there. */
bool ngc_nearest_point(const ngc_quadratic *f, double level, double *x, double *mirror);

#endif
