/* What is known of where one spec fails: regions, each bounded by one or more facets.
 *
 * The atlas only steers. It decides where to sample and what counts as a surprise; an error in it costs
 * simulations, and does not bias the estimate.
 */
#ifndef NGC_YIELD_ATLAS_H
#define NGC_YIELD_ATLAS_H

#include "yield/montecarlo.h"
#include "yield/quadric.h"

/* The scatter of the true boundary about a model g: P(fail) = Φ(-g / outer) where g > 0, and Φ(-g / inner)
 * elsewhere. Only the first can hide much probability. */
typedef struct ngc_roughness {
    double outer, inner;
} ngc_roughness;

/* The argument of that Φ, negated. */
double ngc_deviations(ngc_roughness roughness, double value);

/* A model of the boundary about one point of it. */
typedef struct ngc_facet {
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
} ngc_facet;

typedef struct ngc_region {
    ngc_witness witness; /* its likeliest failing point so far */
    double sigma;        /* the length of that point */
} ngc_region;

/* Set `space` and zero the rest. */
typedef struct ngc_atlas {
    const ngc_space *space;
    ngc_facet *facets;
    size_t facet_count;
    ngc_region *regions;
    size_t region_count;
    double *normals; /* [normal_count x statistical_count] of the boundary, wherever one was measured */
    size_t normal_count;
} ngc_atlas;

void ngc_atlas_free(ngc_atlas *atlas);

/* A point of the boundary, where failure begins along a ray: the plane is direction . y = offset. */
typedef struct ngc_landmark {
    double *direction; /* [statistical_count] of length 1 */
    double offset;
    bool smooth;
    ngc_saddle saddle;
    ngc_witness witness;
} ngc_landmark;

/* Whether a facet has about this plane, or a likelier one in its direction. */
bool ngc_atlas_knows(const ngc_atlas *atlas, const ngc_landmark *landmark);

/* Adds the landmarks of one search, which copies them, to the region that the likeliest of them lies in. */
void ngc_atlas_add(ngc_atlas *atlas, size_t count, const ngc_landmark *landmarks);
void ngc_atlas_add_normal(ngc_atlas *atlas, const double *normal);

/* Makes a copy of the witness the region's, if it is the likelier one. */
void ngc_atlas_offer(ngc_atlas *atlas, size_t region, ngc_witness witness);

/* Gives a facet a new fit, which it takes. */
void ngc_facet_set_fit(ngc_facet *facet, ngc_quadric fitted, ngc_roughness roughness);
/* The change of g over which the probability changes by a factor e, or by a sigma where failures are common.
 */
double ngc_facet_fold(const ngc_facet *facet);

/* A facet with this share of the likeliest's probability could move the estimate out of its interval. */
#define NGC_LEAST_WEIGHTY 0.05

/* Of the likeliest facet; infinite where there is none. */
double ngc_atlas_log_probability(const ngc_atlas *atlas);
double ngc_atlas_distance(const ngc_atlas *atlas);
/* Whether a facet is likely enough, beside the likeliest, to be sampled. */
bool ngc_atlas_matters(const ngc_atlas *atlas, const ngc_facet *facet);
size_t ngc_atlas_regions_that_matter(const ngc_atlas *atlas);

/* How safe the atlas holds a sample to be: the least g of any facet over its mean, so 0 on the boundary and
 * about 1 at a typical sample; infinite where there is no facet. `nearest` may be NULL, or takes that facet.
 */
double ngc_atlas_clearance(const ngc_atlas *atlas, const double *draws, size_t *nearest);
/* The probability that a sample fails. */
double ngc_atlas_chance(const ngc_atlas *atlas, const double *draws);

#endif
