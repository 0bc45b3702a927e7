/* Standard draws: each variable's draw scaled to mean 0 and variance 1.
 *
 * Measures are close to linear in these, not in the normal coordinates z that bounded variables map from. A
 * normal draw is z itself, a uniform one lies within ±√3, and a two-point one is ±1.
 */
#ifndef NGC_YIELD_DRAW_H
#define NGC_YIELD_DRAW_H

#include "base/space.h"

#define NGC_UNIFORM_LIMIT 1.7320508075688772

/* Both map statistical_count values, and may work in place. A uniform draw at or past its limit maps to a
 * large finite z; a two-point draw maps by its sign. */
void ngc_draws_of(const ngc_space *space, const double *z, double *draws);
void ngc_coordinates_of(const ngc_space *space, const double *draws, double *z);

size_t ngc_count_kind(const ngc_space *space, ngc_distribution distribution);

/* The variance of the square of a standard draw. */
double ngc_square_variance(ngc_distribution distribution);

#endif
