#include "yield/atlas.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"

#include <math.h>
#include <string.h>

/* Planes are one facet while their likeliest points lie within this many sigmas of each other, and one region
 * while the cosine between them is at least this. */
static const double same_facet = 0.7, same_region = 0.8;
static const double first_roughness = 0.4; /* in folds */
static const double least_share = 1e-3;

void ngc_atlas_free(ngc_atlas *atlas) {
    for (size_t f = 0; f < atlas->facet_count; f++) {
        ngc_quadric_free(&atlas->facets[f].plane);
        ngc_quadric_free(&atlas->facets[f].fitted);
    }
    for (size_t r = 0; r < atlas->region_count; r++)
        free(atlas->regions[r].witness.point);
    free(atlas->facets);
    free(atlas->regions);
    free(atlas->normals);
}

static double cosine(const ngc_facet *facet, const ngc_landmark *landmark) {
    return -ngc_dot(facet->plane.space->statistical_count, facet->plane.slopes, landmark->direction);
}

/* The facet in the direction of a landmark, or NULL. */
static ngc_facet *facet_towards(const ngc_atlas *atlas, const ngc_landmark *landmark) {
    double radius = fmin(fmax(landmark->saddle.distance, 2), 8);
    for (size_t f = 0; f < atlas->facet_count; f++)
        if (radius * sqrt(fmax(2 - 2 * cosine(&atlas->facets[f], landmark), 0)) < same_facet)
            return &atlas->facets[f];
    return NULL;
}

bool ngc_atlas_knows(const ngc_atlas *atlas, const ngc_landmark *landmark) {
    const ngc_facet *facet = facet_towards(atlas, landmark);
    return facet && landmark->saddle.log_probability < facet->plane_saddle.log_probability + 0.3;
}

/* The region whose likeliest plane is closest in direction, or a new one. */
static size_t region_of(ngc_atlas *atlas, const ngc_landmark *landmark) {
    size_t found = atlas->region_count;
    double closest = same_region;
    for (size_t r = 0; r < atlas->region_count; r++) {
        const ngc_facet *lead = NULL;
        for (const ngc_facet *facet = atlas->facets; facet < atlas->facets + atlas->facet_count; facet++)
            if (facet->region == r && (!lead || facet->plane_saddle.distance < lead->plane_saddle.distance))
                lead = facet;
        if (lead && cosine(lead, landmark) > closest) {
            closest = cosine(lead, landmark);
            found = r;
        }
    }
    const ngc_facet *twin = facet_towards(atlas, landmark);
    if (found == atlas->region_count && twin)
        return twin->region;
    if (found == atlas->region_count)
        NGC_PUSH(atlas->regions, atlas->region_count)->sigma = INFINITY;
    return found;
}

void ngc_atlas_offer(ngc_atlas *atlas, size_t region, ngc_witness witness) {
    ngc_region *r = &atlas->regions[region];
    double sigma = ngc_norm(atlas->space->statistical_count, witness.point);
    if (!(sigma < r->sigma))
        return;
    free(r->witness.point);
    witness.point = ngc_copy(witness.point, ngc_space_dimension(atlas->space), sizeof(double));
    *r = (ngc_region){witness, sigma};
}

/* A plane whose likeliest point lies behind another plane adds nothing to it but false alarms: so it is with
 * all tangents of a boundary that bends away. */
static void add_facet(ngc_atlas *atlas, size_t region, const ngc_landmark *landmark) {
    if (ngc_atlas_knows(atlas, landmark))
        return;
    ngc_facet *facet = facet_towards(atlas, landmark);
    double slack = 0.3 / fmax(landmark->saddle.rate, 1);
    for (ngc_facet *other = atlas->facets; other < atlas->facets + atlas->facet_count && !facet; other++) {
        if (other->region != region)
            continue;
        if (landmark->offset * cosine(other, landmark) > other->plane.constant - slack)
            return;
        if (other->plane.constant * cosine(other, landmark) > landmark->offset - slack)
            facet = other;
    }
    if (!facet) {
        facet = NGC_PUSH(atlas->facets, atlas->facet_count);
        facet->region = region;
    }
    ngc_quadric_free(&facet->plane);
    facet->plane = ngc_plane(atlas->space, landmark->direction, landmark->offset);
    facet->plane_saddle = landmark->saddle;
    facet->smooth = landmark->smooth;
    facet->is_fitted = false;
    double roughness = first_roughness / fmax(landmark->saddle.rate, 1);
    facet->residual = 0;
    ngc_facet_set_fit(facet, ngc_quadric_copy(&facet->plane), (ngc_roughness){roughness, roughness});
}

void ngc_atlas_add(ngc_atlas *atlas, size_t count, const ngc_landmark *landmarks) {
    if (count == 0)
        return;
    const ngc_landmark *best = landmarks;
    for (size_t i = 1; i < count; i++)
        best = landmarks[i].saddle.distance < best->saddle.distance ? &landmarks[i] : best;
    size_t region = region_of(atlas, best);
    add_facet(atlas, region, best);
    ngc_atlas_offer(atlas, region, best->witness);
    for (size_t i = 0; i < count; i++)
        add_facet(atlas, region, &landmarks[i]);
}

void ngc_atlas_add_normal(ngc_atlas *atlas, const double *normal) {
    size_t d = atlas->space->statistical_count;
    atlas->normals = ngc_resize(atlas->normals, (atlas->normal_count + 1) * d, sizeof *normal);
    memcpy(atlas->normals + atlas->normal_count++ * d, normal, d * sizeof *normal);
}

double ngc_deviations(ngc_roughness roughness, double value) {
    return value / (value > 0 ? roughness.outer : roughness.inner);
}

void ngc_facet_set_fit(ngc_facet *facet, ngc_quadric fitted, ngc_roughness roughness) {
    ngc_quadric_free(&facet->fitted);
    facet->fitted = fitted;
    facet->roughness = roughness;
    facet->saddle = ngc_quadric_saddle(&fitted, roughness.outer);
    facet->mean = ngc_quadric_mean(&fitted);
}

double ngc_facet_fold(const ngc_facet *facet) {
    return 1 / fmax(facet->saddle.rate, 1);
}

double ngc_atlas_distance(const ngc_atlas *atlas) {
    double distance = INFINITY;
    for (size_t f = 0; f < atlas->facet_count; f++)
        distance = fmin(distance, atlas->facets[f].saddle.distance);
    return distance;
}

double ngc_atlas_log_probability(const ngc_atlas *atlas) {
    double highest = -INFINITY;
    for (size_t f = 0; f < atlas->facet_count; f++)
        highest = fmax(highest, atlas->facets[f].saddle.log_probability);
    return highest;
}

bool ngc_atlas_matters(const ngc_atlas *atlas, const ngc_facet *facet) {
    return facet->saddle.log_probability >= ngc_atlas_log_probability(atlas) + log(least_share);
}

size_t ngc_atlas_regions_that_matter(const ngc_atlas *atlas) {
    bool *seen = NGC_NEW(bool, atlas->region_count);
    size_t count = 0;
    for (const ngc_facet *facet = atlas->facets; facet < atlas->facets + atlas->facet_count; facet++)
        if (!seen[facet->region] && ngc_atlas_matters(atlas, facet)) {
            seen[facet->region] = true;
            count++;
        }
    free(seen);
    return count;
}

double ngc_atlas_clearance(const ngc_atlas *atlas, const double *draws, size_t *nearest) {
    double square = ngc_normal_square(atlas->space, draws), least = INFINITY;
    for (size_t f = 0; f < atlas->facet_count; f++) {
        const ngc_facet *facet = &atlas->facets[f];
        double clearance = ngc_quadric_value(&facet->fitted, draws, square) / fmax(facet->mean, 1);
        if (clearance < least && nearest)
            *nearest = f;
        least = fmin(least, clearance);
    }
    return least;
}

double ngc_atlas_chance(const ngc_atlas *atlas, const double *draws) {
    double square = ngc_normal_square(atlas->space, draws), least = INFINITY;
    for (size_t f = 0; f < atlas->facet_count; f++)
        least = fmin(least, ngc_deviations(atlas->facets[f].roughness,
                                           ngc_quadric_value(&atlas->facets[f].fitted, draws, square)));
    return ngc_normal_cdf(-least);
}
