/* Designs of experiments for response surfaces. */
#ifndef NGC_SAMPLING_DESIGN_H
#define NGC_SAMPLING_DESIGN_H

#include "base/space.h"

#include <stdint.h>

/* Where samples fall. A statistical variable follows its distribution and an operating range is uniform. */
typedef struct ngc_design_region {
    double spread; /* above 0: normal variables are uniform over ± this many sigmas */
    /* [dimension], or both NULL: a box that is sampled uniformly, except where low[i] is NaN. */
    const double *low, *high;
} ngc_design_region;

/* The modes are the grid of all operating lists, the last list changing fastest; 1 where there is no list,
 * and SIZE_MAX where they cannot be counted. */
size_t ngc_mode_count(const ngc_space *space);
size_t ngc_mode_of(const ngc_space *space, const double *point);
void ngc_mode_set(const ngc_space *space, size_t mode, double *point);

/* Fills points[count x dimension] with a Latin hypercube, or with independent points. The modes take turns,
 * in a random order. Designs that differ in seed, purpose or index are independent. */
void ngc_design_sample(const ngc_space *space, const ngc_design_region *region, bool latin, uint64_t seed,
                       const char *purpose, uint64_t index, size_t count, double *points);

/* A two-level screening design, whose columns are balanced and orthogonal: a saturated fractional factorial
 * where `runs` is a power of two, and otherwise Plackett and Burman's (1946). */
size_t ngc_screening_runs(size_t factors); /* the smallest that there is */
void ngc_screening_row(size_t runs, size_t row, size_t factors, double *signs);

/* A saturated design for a full quadratic (Koshal 1933): the centre, two points on each axis, and one in the
 * plane of each pair i > j. The quadrant of that one varies from pair to pair, so that the cubic terms which
 * alias with the products do not add up. */
size_t ngc_quadratic_runs(size_t factors);
void ngc_quadratic_quadrant(size_t i, size_t j, double *sign_i, double *sign_j);
/* Fills signs[runs x factors] with -1, 0 and 1. */
void ngc_quadratic_design(size_t factors, double *signs);

#endif
