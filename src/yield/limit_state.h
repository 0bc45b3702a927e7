/* The limit-state model of one spec: where it is known to fail. It has regions, and each region is bounded by
 * one or more quadratic surfaces, one about each design point.
 *
 * The model only steers. It decides where to sample and which failures are unexpected; an error in it costs
 * simulations, and does not bias the estimate.
 */
#ifndef NGC_YIELD_LIMIT_STATE_H
#define NGC_YIELD_LIMIT_STATE_H

#include "yield/montecarlo.h"
#include "yield/quadric.h"

/* The scatter of the true boundary about a model g: P(fail) = Φ(-g / outer) where g > 0, and Φ(-g / inner)
 * elsewhere. Only the outer one, on the passing side, can hide much probability. */
typedef struct ngc_roughness {
    double outer, inner;
} ngc_roughness;

/* A value of g in units of the roughness on its side: P(fail) = Φ(-deviations). */
double ngc_deviations(ngc_roughness roughness, double value);

/* A model of the boundary about one design point. */
typedef struct ngc_limit_surface {
    ngc_quadric plane; /* through that point, with slopes of length 1 */
    ngc_saddle plane_saddle;
    bool smooth; /* it was found by slopes, not by pass or fail alone */
    size_t region;

    ngc_quadric fitted; /* to the samples near it; at first the plane */
    bool is_fitted;
    ngc_roughness roughness;
    double residual; /* the least outer roughness that the fit to the margins allows */
    ngc_saddle saddle;
    double mean; /* of `fitted` over all samples */
} ngc_limit_surface;

typedef struct ngc_known_region {
    ngc_witness witness; /* its likeliest failing point so far */
    double sigma;        /* the length of that point */
} ngc_known_region;

/* Set `space` and zero the rest. */
typedef struct ngc_limit_state {
    const ngc_space *space;
    ngc_limit_surface *surfaces;
    size_t surface_count;
    ngc_known_region *regions;
    size_t region_count;
    double *normals; /* [normal_count x statistical_count] of the boundary, wherever one was measured */
    size_t normal_count;
} ngc_limit_state;

void ngc_limit_state_free(ngc_limit_state *model);

/* A locally likeliest point of the boundary, or a step on the way to one. The tangent plane there is
 * direction . y = offset. */
typedef struct ngc_design_point {
    double *direction; /* [statistical_count] of length 1 */
    double offset;
    bool smooth;
    ngc_saddle saddle;
    ngc_witness witness;
} ngc_design_point;

/* Whether a surface has about this plane, or a likelier one in its direction. */
bool ngc_limit_state_knows(const ngc_limit_state *model, const ngc_design_point *design);

/* Adds the design points of one search, which copies them, to the region that the likeliest of them lies in.
 */
void ngc_limit_state_add(ngc_limit_state *model, size_t count, const ngc_design_point *designs);
void ngc_limit_state_add_normal(ngc_limit_state *model, const double *normal);

/* Makes a copy of the witness the region's, if it is the likelier one. */
void ngc_limit_state_offer_witness(ngc_limit_state *model, size_t region, ngc_witness witness);

/* Gives a surface a new fit, which it takes. */
void ngc_limit_surface_set_fit(ngc_limit_surface *surface, ngc_quadric fitted, ngc_roughness roughness);
/* The decay length: the change of g that changes the probability by a factor e. It is at most one sigma. */
double ngc_limit_surface_decay(const ngc_limit_surface *surface);

/* A surface with this share of the likeliest's probability could move the estimate out of its interval. */
#define NGC_LEAST_WEIGHTY 0.05

/* From this many regions on, a spec is taken to fail by like parts, of which more may be unseen. */
enum { NGC_MANY_REGIONS = 4 };

/* Of the likeliest surface; infinite where there is none. */
double ngc_limit_state_log_probability(const ngc_limit_state *model);
double ngc_limit_state_distance(const ngc_limit_state *model);
/* In sigmas, of the nearest simulated failure of any region, whatever the fits say; NaN where there is none.
 */
double ngc_limit_state_nearest_witness(const ngc_limit_state *model);
/* Whether a surface is likely enough, beside the likeliest, to be sampled. */
bool ngc_limit_state_matters(const ngc_limit_state *model, const ngc_limit_surface *surface);
size_t ngc_limit_state_regions_that_matter(const ngc_limit_state *model);

/* How safe the model holds a sample to be: the least g of any surface over its mean, so 0 on the boundary and
 * about 1 at a typical sample; infinite where there is no surface. `nearest` may be NULL, or takes that
 * surface.
 */
double ngc_limit_state_clearance(const ngc_limit_state *model, const double *draws, size_t *nearest);
/* The probability that a sample fails. */
double ngc_limit_state_failure_chance(const ngc_limit_state *model, const double *draws);

#endif
