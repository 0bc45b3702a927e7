/* The points that every side starts from. They depend on the variables and the seed alone, so that one
 * simulation of each serves all measures. */
#ifndef NGC_WORST_PLAN_H
#define NGC_WORST_PLAN_H

#include "base/space.h"

#include <stdint.h>

typedef struct ngc_screening_plan {
    const ngc_space *space;
    /* Operating points at nominal statistics: the centre, which is nominal moved into the ranges; the
     * vertices of the ranges and lists; and points on the axes through the centre. */
    double *grid; /* [site_count x dimension] */
    size_t grid_count, vertex_count;
    bool complete; /* every vertex is there, not a sample of them */

    /* Probes go out in pairs, along a pattern and against it, each pair at another vertex. */
    double *patterns; /* [pair_count x statistical_count], about 1 in size a variable */
    size_t pair_count;
    /* With few statistical variables, simulations are spent freely, and the probes cover the ball itself. */
    bool small;
} ngc_screening_plan;

ngc_screening_plan ngc_plan_screening(const ngc_space *space, uint64_t seed);
void ngc_screening_plan_free(ngc_screening_plan *plan);

const double *ngc_plan_grid_point(const ngc_screening_plan *plan, size_t node);
size_t ngc_plan_vertex_of_pair(const ngc_screening_plan *plan, size_t pair);
size_t ngc_plan_nearest(const ngc_screening_plan *plan, const double *x); /* the site, by operating values */
/* The distance between the operating parts of two points, in ranges; each list that differs adds 1. */
double ngc_operating_gap(const ngc_screening_plan *plan, const double *x, const double *y);

#endif
