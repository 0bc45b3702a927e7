/* Rays from nominal in standard draws, and where they cross one spec's failure boundary. */
#ifndef NGC_YIELD_RAY_H
#define NGC_YIELD_RAY_H

#include "yield/probe.h"

/* The points length * direction, with uniform variables held within their limits. Two-point variables are as
 * in `signs`, or else turn to their side of `direction` one after another. */
typedef struct ngc_ray {
    const double *direction; /* [statistical_count] of length 1 */
    const double *signs;     /* [statistical_count] or NULL */
    double reach;            /* in sigmas of the normal variables */
    double scale; /* the fall of the margin for a unit along the ray; 0 to bisect on pass or fail */
} ngc_ray;

/* Fills and returns `draws`. */
double *ngc_ray_point(const ngc_space *space, const ngc_ray *ray, double length, double *draws);
/* The length at which direction . y reaches `offset`, or the ray its end. */
double ngc_ray_length(const ngc_space *space, const ngc_ray *ray, double offset);

typedef struct ngc_ray_crossing {
    double length;       /* infinite where the ray does not fail */
    double offset;       /* direction . y there */
    ngc_witness witness; /* just on the failing side; the caller frees its point */
} ngc_ray_crossing;

/* Looks for the crossing near the length `guess`, which may be off by about `doubt`. */
ngc_status ngc_ray_cross(const ngc_prober *prober, const ngc_ray *ray, double guess, double doubt,
                         ngc_ray_crossing *crossing, ngc_error *error);

#endif
