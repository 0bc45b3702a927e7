/* The normal of an edge: a step of a clocked measure, the cliff where a settling time gains a ring, the rim
 * of failed simulations.
 *
 * A cost has no useful gradient at an edge. But for a fixed direction d across it, the shift t(x) at which
 * x + t d crosses it is a smooth function that bisection finds, and the gradient of t is the edge's normal.
 * Each shift is sought outwards from what the earlier ones predict, which takes two or three simulations
 * where they are right. Points are draws (ball.h).
 */
#ifndef NGC_SEARCH_EDGE_H
#define NGC_SEARCH_EDGE_H

#include "base/space.h"
#include "search/cost.h"
#include "search/crossing.h"

#include <stdint.h>

/* The share of a difference's step to which each shift is found. */
#define NGC_EDGE_RESOLUTION 0.035

typedef struct ngc_edge {
    const ngc_space *space;
    ngc_cost_function costs;
    void *context;
    const double *direction; /* [statistical_count] of length 1, across the edge towards the lower cost */
    const double *slope;     /* [statistical_count] of the cost beside the edge, or NULL where it is flat */
    double level;            /* between the two sides' values of cost - slope·x */
    bool is_rim;             /* a failed simulation lies on the high side; else it leaves a gap */
} ngc_edge;

/* Sets shifted[dimension] to x + shift direction, with uniform draws kept inside their limits. */
void ngc_edge_point(const ngc_edge *edge, const double *x, double shift, double *shifted);

/* A search for a shift that ends after two points if the edge lies within half a resolution of `expected`,
 * and gives up `reach` away from there. */
ngc_crossing ngc_edge_line(const ngc_edge *edge, double expected, double resolution, double reach);

/* Finds the edge on lines[count], which run through points[count x dimension] along the direction. */
void ngc_edge_cross(const ngc_edge *edge, size_t count, const double *points, ngc_crossing *lines);

/* Solver noise frays an edge. This is the scatter of the shifts about a straight line, in sigmas, along a
 * short way from x, which lies on the edge. NaN if a shift is not found. */
double ngc_edge_roughness(const ngc_edge *edge, const double *x, double resolution, uint64_t seed);

/* Sets normal[statistical_count] to the unit normal at x, towards the lower cost, from differences of this
 * `step`. x must lie on the edge to within a quarter of NGC_EDGE_RESOLUTION steps. False where the edge has
 * gaps, or is no edge. */
bool ngc_edge_normal(const ngc_edge *edge, const double *x, double step, double roughness, uint64_t seed,
                     double *normal);

#endif
