#include "check/planes.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"

#include <math.h>

/* A design point nearer to nominal than this, in sigmas, gives no direction; its gradient does. */
static const double at_nominal = 1e-3;

static ngc_plane plane_at(const ngc_space *space, const ngc_spec *spec, const ngc_worst_point *at,
                          bool nominal_fails) {
    size_t n = space->statistical_count;
    ngc_plane plane = {NGC_NEW(double, n), at->sigma, .operating = at->point + n};
    for (size_t i = 0; at->gradient && i < n; i++)
        if (space->statistical[i].distribution != NGC_TWO_POINT)
            plane.normal[i] = at->gradient[i];
    plane.slope = ngc_norm(n, plane.normal);
    if (at->sigma > at_nominal) {
        for (size_t i = 0; i < n; i++)
            plane.normal[i] = at->point[i] / at->sigma;
    } else if (plane.slope > 0) {
        bool rises = (spec->side == NGC_SIDE_MAX) != nominal_fails;
        ngc_scale(n, (rises ? 1 : -1) / plane.slope, plane.normal);
    }
    return plane;
}

ngc_planes ngc_planes_of(const ngc_space *space, const ngc_spec *spec, const ngc_finding *distance) {
    ngc_planes planes = {space->statistical_count};
    planes.nominal_fails = distance->status == NGC_FINDING_FAILS_EVERYWHERE;
    if (distance->status != NGC_FINDING_CONVERGED)
        return planes;
    planes.nominal_fails = signbit(distance->distance);
    double total = 0;
    for (size_t k = 0; k < distance->point_count; k++) {
        ngc_plane plane = plane_at(space, spec, &distance->points[k], planes.nominal_fails);
        if (!(ngc_norm(planes.dimension, plane.normal) > 0)) {
            free(plane.normal);
            continue;
        }
        plane.share = ngc_normal_cdf(-plane.distance);
        total += plane.share;
        *NGC_PUSH(planes.items, planes.count) = plane;
    }
    for (size_t k = 0; k < planes.count; k++)
        planes.items[k].share /= total;
    return planes;
}

void ngc_planes_free(ngc_planes *planes) {
    for (size_t k = 0; k < planes->count; k++)
        free(planes->items[k].normal);
    free(planes->items);
    *planes = (ngc_planes){0};
}

double ngc_planes_clearance(const ngc_planes *planes, const double *z) {
    double least = INFINITY;
    for (const ngc_plane *plane = planes->items; plane < planes->items + planes->count; plane++)
        least = fmin(least, plane->distance - ngc_dot(planes->dimension, plane->normal, z));
    return least;
}
