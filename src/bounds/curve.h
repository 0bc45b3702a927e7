/* One side of a probability box: a piecewise-linear function U with P(X > U(q)) <= q for every q in [0, 1].
 *
 * A curve is U at the nodes of a grid: cells + 1 values that never rise. It holds between the nodes too. A
 * cell whose first value is +inf is unbounded throughout. The other side of a box is the curve of -X, so
 * each method is written once, and a small q keeps its relative accuracy in both tails.
 */
#ifndef NGC_BOUNDS_CURVE_H
#define NGC_BOUNDS_CURVE_H

#include "bounds/interval.h"

#include <stddef.h>

/* Every node is a multiple of this, so that sums and differences of nodes are exact. */
#define NGC_GRID_UNIT 0x1p-48

/* Symmetric about 1/2, and finer in the tails, which it follows down to 3e-13. */
typedef struct ngc_grid {
    size_t cells;
    double *q;    /* [cells + 1] from 0 to 1 */
    bool stepped; /* even cells are level, and odd ones are the risers between them */
} ngc_grid;

/* `pieces` is the number of lines or steps; an odd number is rounded up. */
ngc_grid ngc_grid_new(size_t pieces, bool stepped);
void ngc_grid_free(ngc_grid *grid);
size_t ngc_grid_cell(const ngc_grid *grid, double q); /* the last cell that starts at or before q */

/* A bound as a method finds it: any polyline, by rising q. Before its first vertex, and wherever it is
 * higher, the bound is `top`; after the last it is level. Start from {.top = the greatest value of X}. */
typedef struct ngc_outline {
    double top;
    struct ngc_vertex *vertices;
    size_t count;
    double last_q, last_x; /* as given */
} ngc_outline;

/* A q below the last one is raised to it. */
void ngc_outline_add(ngc_outline *outline, double q, double x);
/* Sets `curve` to lie on or above the outline, and frees the outline. */
void ngc_outline_close(ngc_outline *outline, const ngc_grid *grid, double *curve);

/* A falling function of q that is convex or concave on each cell, but for one more change of curvature at
 * `bend`. Its values must be rounded up. */
typedef struct ngc_profile {
    double (*at)(const void *context, double q);
    const void *context;
    double bend;
} ngc_profile;

void ngc_curve_trace(const ngc_grid *grid, ngc_profile profile, double top, double *curve);
/* Lowers `curve` to `other`, a second bound on the same quantity, wherever that is lower. */
void ngc_curve_meet(const ngc_grid *grid, double *curve, const double *other);
void ngc_curve_cap(const ngc_grid *grid, double *curve, double top);

/* These round up. */
double ngc_curve_at(const ngc_grid *grid, const double *curve, double q);
double ngc_curve_in_cell(const ngc_grid *grid, const double *curve, size_t cell, double q);
/* A bound on P(X > x), or on P(X >= x) where `inclusive`. */
double ngc_curve_tail(const ngc_grid *grid, const double *curve, double x, bool inclusive);
/* The integral of the curve from the start of a cell to q. */
double ngc_curve_area(const ngc_grid *grid, const double *curve, size_t cell, double q);
double ngc_curve_mean(const ngc_grid *grid, const double *curve);
/* The first node with a finite value; cells + 1 where there is none. */
size_t ngc_curve_first_finite(const ngc_grid *grid, const double *curve);

#endif
