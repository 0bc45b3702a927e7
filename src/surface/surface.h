/* A response surface: one formula for each mode, in the standardised inputs u = (x - centre) / scale.
 *
 *     f(u) = constant + Σ coefficient · u_first [· u_second] + Σ g(directionᵀ u) + network(u)
 *
 * The measure is f, or a transformation of it.
 */
#ifndef NGC_SURFACE_SURFACE_H
#define NGC_SURFACE_SURFACE_H

#include "surface/network.h"
#include "surface/quadratic.h"
#include "surface/transform.h"

#include <stdbool.h>
#include <stdint.h>

/* From simple to intricate, which is the order that `auto` prefers. */
typedef enum ngc_surface_kind {
    NGC_SURFACE_AUTO,
    NGC_SURFACE_LINEAR,
    NGC_SURFACE_QUADRATIC,
    NGC_SURFACE_LAR,
    NGC_SURFACE_MSR,
    NGC_SURFACE_PROBE,
    NGC_SURFACE_P2M,
    NGC_SURFACE_NETWORK,
    NGC_SURFACE_KINDS
} ngc_surface_kind;

#define NGC_LINEAR_TERM SIZE_MAX

typedef struct ngc_monomial {
    size_t first, second; /* `second` is NGC_LINEAR_TERM where there is one factor */
    double coefficient;
} ngc_monomial;

/* g(s) = curvature · s² where segments is 0. Otherwise g joins `values` on an even grid from `low` to `high`,
 * and its first and last segments run on straight beyond them. */
typedef struct ngc_ridge {
    double *direction; /* [dimension] */
    double curvature;
    size_t segments;
    double low, high;
    double *values; /* [segments + 1] */
} ngc_ridge;

/* Start from {0}. */
typedef struct ngc_formula {
    double constant;
    ngc_monomial *terms;
    size_t term_count;
    ngc_ridge *ridges;
    size_t ridge_count;
    ngc_network network;
} ngc_formula;

typedef struct ngc_surface {
    ngc_surface_kind kind;
    size_t dimension;
    double *centre, *scale; /* [dimension] */
    size_t mode_count;
    ngc_formula *formulas; /* [mode_count] */
    ngc_transform transform;
} ngc_surface;

const char *ngc_surface_kind_name(ngc_surface_kind kind);
ngc_surface_kind ngc_surface_kind_named(const char *name); /* NGC_SURFACE_AUTO for any other word */

/* The segment that serves position t, counted in segments from the first grid point. */
size_t ngc_segment_at(size_t segments, double t);

void ngc_formula_add_term(ngc_formula *formula, ngc_monomial term); /* unless its coefficient is 0 */
/* `gradient` is [dimension] or NULL. */
double ngc_formula_value(const ngc_formula *formula, size_t dimension, const double *u, double *gradient);
/* Makes it offset + factor · f. */
void ngc_formula_rescale(ngc_formula *formula, size_t dimension, double offset, double factor);
/* Restates a formula in inputs[count], which are some of `dimension` inputs, as one in all of them. */
void ngc_formula_embed(ngc_formula *formula, const size_t *inputs, size_t count, size_t dimension);
void ngc_formula_free(ngc_formula *formula);

/* f, and the measure. `gradient` is [dimension] or NULL, and is with respect to x. */
double ngc_surface_smooth(const ngc_surface *surface, size_t mode, const double *x, double *gradient);
double ngc_surface_value(const ngc_surface *surface, size_t mode, const double *x, double *gradient);
/* One mode's terms as a function of x; ridges, the network and the transformation are left out. The caller
 * frees it. */
ngc_quadratic ngc_surface_quadratic(const ngc_surface *surface, size_t mode);
void ngc_surface_free(ngc_surface *surface);

#endif
