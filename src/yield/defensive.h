/* A defensive sampling density (Hesterberg 1995) for a spec that may fail where the model does not expect it:
 * one with many regions, or one whose samples have failed unexpectedly.
 *
 * Such regions come from like parts: any one of many devices is extreme, or any two. So this density moves
 * each variable, independently of the others, as often and as far as the known regions move it. That reaches
 * the combinations that no known region has, and now and then a variable that none moves. Where a region
 * moves many variables a little, as a sum of leakages does, it lets one of them go far instead.
 */
#ifndef NGC_YIELD_DEFENSIVE_H
#define NGC_YIELD_DEFENSIVE_H

#include "base/random.h"
#include "base/space.h"

enum { NGC_SHIFT_DOWN, NGC_SHIFT_SLIGHT, NGC_SHIFT_UP, NGC_SHIFT_KINDS };

/* One normal variable's density: a mixture of unit normal ones. */
typedef struct ngc_shift_mixture {
    double shares[NGC_SHIFT_KINDS], means[NGC_SHIFT_KINDS];
} ngc_shift_mixture;

typedef struct ngc_defensive {
    const ngc_space *space;
    ngc_shift_mixture *variables; /* [statistical_count]; the caller frees it */
} ngc_defensive;

/* From the centres[count][statistical_count] of the regions' densities, and their shares[count], which add up
 * to
 * 1. Bounded variables keep their own distribution. */
ngc_defensive ngc_defensive_of(const ngc_space *space, size_t count, const double *const *centres,
                               const double *shares);
/* Fills draws[statistical_count] with standard draws. */
void ngc_defensive_draw(const ngc_defensive *density, ngc_random *random, double *draws);
/* Fills means[statistical_count] with the shifts of such a draw, without its scatter. */
void ngc_defensive_draw_shifts(const ngc_defensive *density, ngc_random *random, double *means);
/* The density over that of plain samples. */
double ngc_defensive_ratio(const ngc_defensive *density, const double *draws);

#endif
