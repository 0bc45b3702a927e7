/* The points that every side starts from. They depend on the variables and the seed alone, so that one
 * simulation of each serves all measures. */
#ifndef NGC_WORST_PLAN_H
#define NGC_WORST_PLAN_H

#include "base/space.h"

#include <stdint.h>

typedef struct ngc_screening_plan {
    const ngc_space *space;
    /* The grid: operating points at nominal statistics, in this order.
     *   the centre     nominal, moved into the ranges
     *   the vertices   of the ranges and lists
     *   the axes       a few points along each range, through the centre
     *   the diagonals  a fine scan of all ranges at once, on which a narrow dip in any of them shows. Two
     * ranges get both of theirs. */
    double *grid; /* [grid_count x dimension] */
    size_t grid_count, vertex_count, diagonal_count;
    bool complete; /* every vertex is there, not a sample of them */

    /* Antithetic probes go out in pairs, along a pattern and against it, each pair at another vertex. */
    double *patterns; /* [pair_count x statistical_count], about 1 in size a variable */
    size_t pair_count;
} ngc_screening_plan;

/* A `local` plan has the centre and the vertices only. */
ngc_screening_plan ngc_plan_screening(const ngc_space *space, uint64_t seed, bool local);
void ngc_screening_plan_free(ngc_screening_plan *plan);

const double *ngc_plan_grid_point(const ngc_screening_plan *plan, size_t node);
size_t ngc_plan_vertex_of_pair(const ngc_screening_plan *plan, size_t pair); /* as a node of the grid */
/* The node whose operating values are nearest to those of x. */
size_t ngc_plan_nearest(const ngc_screening_plan *plan, const double *x);

/* The distance between the operating parts of two points, in ranges; each list that differs adds 1. */
double ngc_operating_gap(const ngc_space *space, const double *x, const double *y);
/* The number of operating variables in which they differ. */
size_t ngc_operating_differences(const ngc_space *space, const double *x, const double *y);
bool ngc_is_continuous(const ngc_operating *range); /* a range, not a list or a single value */
bool ngc_is_inside_a_range(const ngc_space *space, const double *x);

#endif
