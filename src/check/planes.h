/* The model that a distance rests on: at each design point, the tangent plane of the limit.
 *
 * Behind the planes lies the rare event. That is failure where the nominal circuit meets the spec, and
 * passing where it does not.
 */
#ifndef NGC_CHECK_PLANES_H
#define NGC_CHECK_PLANES_H

#include "worst/worst.h"

typedef struct ngc_plane {
    double *normal;          /* [statistical_count] of length 1, away from nominal */
    double distance;         /* from nominal, in sigmas; not negative */
    double slope;            /* the measure's change for one sigma along the normal; 0 where unknown */
    double share;            /* of the probability behind all planes */
    const double *operating; /* [operating_count] of the design point; the finding owns it */
} ngc_plane;

typedef struct ngc_planes {
    size_t dimension; /* of the normals */
    ngc_plane *items; /* the nearest first */
    size_t count;
    bool nominal_fails;
} ngc_planes;

/* There are none unless the distance has converged and has a direction. */
ngc_planes ngc_planes_of(const ngc_space *space, const ngc_spec *spec, const ngc_finding *distance);
void ngc_planes_free(ngc_planes *planes);

/* How far, in sigmas, `z` lies before the nearest plane: negative behind it, infinite where there is none. */
double ngc_planes_clearance(const ngc_planes *planes, const double *z);

#endif
