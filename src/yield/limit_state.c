#include "yield/limit_state.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"

#include <math.h>
#include <string.h>

/* Two planes are one surface while their likeliest points lie within this many sigmas of each other. */
static const double same_surface = 0.7;
/* They bound one region while the cosine between their normals is at least this. */
static const double same_region = 0.8;
/* In decay lengths: the roughness of a surface that no sample has checked yet. */
static const double first_roughness = 0.4;
/* Of the likeliest surface's probability: a surface with less is not worth sampling. */
static const double least_share = 1e-3;
/* In the logarithm of the probability: a plane that gains less on a known one is no news. */
static const double least_news = 0.3;

void ngc_limit_state_free(ngc_limit_state *model) {
    for (size_t f = 0; f < model->surface_count; f++) {
        ngc_quadric_free(&model->surfaces[f].plane);
        ngc_quadric_free(&model->surfaces[f].fitted);
    }
    for (size_t r = 0; r < model->region_count; r++)
        free(model->regions[r].witness.point);
    free(model->surfaces);
    free(model->regions);
    free(model->normals);
}

static double cosine(const ngc_limit_surface *surface, const ngc_design_point *design) {
    return -ngc_dot(surface->plane.space->statistical_count, surface->plane.slopes, design->direction);
}

/* The surface in the direction of a design point, or NULL. */
static ngc_limit_surface *surface_towards(const ngc_limit_state *model, const ngc_design_point *design) {
    double radius = fmin(fmax(design->saddle.distance, 2), 8);
    for (size_t f = 0; f < model->surface_count; f++)
        if (radius * sqrt(fmax(2 - 2 * cosine(&model->surfaces[f], design), 0)) < same_surface)
            return &model->surfaces[f];
    return NULL;
}

bool ngc_limit_state_knows(const ngc_limit_state *model, const ngc_design_point *design) {
    const ngc_limit_surface *surface = surface_towards(model, design);
    return surface && design->saddle.log_probability < surface->plane_saddle.log_probability + least_news;
}

/* The region whose likeliest plane is closest in direction, or a new one. */
static size_t region_of(ngc_limit_state *model, const ngc_design_point *design) {
    size_t found = model->region_count;
    double closest = same_region;
    for (size_t r = 0; r < model->region_count; r++) {
        const ngc_limit_surface *likeliest = NULL;
        for (const ngc_limit_surface *surface = model->surfaces;
             surface < model->surfaces + model->surface_count; surface++)
            if (surface->region == r &&
                (!likeliest || surface->plane_saddle.distance < likeliest->plane_saddle.distance))
                likeliest = surface;
        if (likeliest && cosine(likeliest, design) > closest) {
            closest = cosine(likeliest, design);
            found = r;
        }
    }
    const ngc_limit_surface *twin = surface_towards(model, design);
    if (found == model->region_count && twin)
        return twin->region;
    if (found == model->region_count)
        NGC_PUSH(model->regions, model->region_count)->sigma = INFINITY;
    return found;
}

void ngc_limit_state_offer_witness(ngc_limit_state *model, size_t region, ngc_witness witness) {
    ngc_known_region *r = &model->regions[region];
    double sigma = ngc_norm(model->space->statistical_count, witness.point);
    if (!(sigma < r->sigma))
        return;
    free(r->witness.point);
    witness.point = ngc_copy(witness.point, ngc_space_dimension(model->space), sizeof(double));
    *r = (ngc_known_region){witness, sigma};
}

/* Of two planes of a region, one whose likeliest point lies behind the other is dropped. That happens on a
 * boundary that bends away from nominal, where a second tangent would only predict failures that do not
 * occur. */
static void add_surface(ngc_limit_state *model, size_t region, const ngc_design_point *design) {
    if (ngc_limit_state_knows(model, design))
        return;
    ngc_limit_surface *surface = surface_towards(model, design);
    double slack = least_news / fmax(design->saddle.rate, 1);
    for (ngc_limit_surface *other = model->surfaces;
         other < model->surfaces + model->surface_count && !surface; other++) {
        if (other->region != region)
            continue;
        if (design->offset * cosine(other, design) > other->plane.constant - slack)
            return;
        if (other->plane.constant * cosine(other, design) > design->offset - slack)
            surface = other;
    }
    if (!surface) {
        surface = NGC_PUSH(model->surfaces, model->surface_count);
        surface->region = region;
    }
    ngc_quadric_free(&surface->plane);
    surface->plane = ngc_plane(model->space, design->direction, design->offset);
    surface->plane_saddle = design->saddle;
    surface->smooth = design->smooth;
    surface->is_fitted = false;
    double roughness = first_roughness / fmax(design->saddle.rate, 1);
    surface->residual = 0;
    ngc_limit_surface_set_fit(surface, ngc_quadric_copy(&surface->plane),
                              (ngc_roughness){roughness, roughness});
}

void ngc_limit_state_add(ngc_limit_state *model, size_t count, const ngc_design_point *designs) {
    if (count == 0)
        return;
    const ngc_design_point *best = designs;
    for (size_t i = 1; i < count; i++)
        best = designs[i].saddle.distance < best->saddle.distance ? &designs[i] : best;
    size_t region = region_of(model, best);
    add_surface(model, region, best);
    ngc_limit_state_offer_witness(model, region, best->witness);
    for (size_t i = 0; i < count; i++)
        add_surface(model, region, &designs[i]);
}

void ngc_limit_state_add_normal(ngc_limit_state *model, const double *normal) {
    size_t d = model->space->statistical_count;
    model->normals = ngc_resize(model->normals, (model->normal_count + 1) * d, sizeof *normal);
    memcpy(model->normals + model->normal_count++ * d, normal, d * sizeof *normal);
}

double ngc_deviations(ngc_roughness roughness, double value) {
    return value / (value > 0 ? roughness.outer : roughness.inner);
}

void ngc_limit_surface_set_fit(ngc_limit_surface *surface, ngc_quadric fitted, ngc_roughness roughness) {
    ngc_quadric_free(&surface->fitted);
    surface->fitted = fitted;
    surface->roughness = roughness;
    surface->saddle = ngc_quadric_saddle(&fitted, roughness.outer);
    surface->mean = ngc_quadric_mean(&fitted);
}

double ngc_limit_surface_decay(const ngc_limit_surface *surface) {
    return 1 / fmax(surface->saddle.rate, 1);
}

double ngc_limit_state_distance(const ngc_limit_state *model) {
    double distance = INFINITY;
    for (size_t f = 0; f < model->surface_count; f++)
        distance = fmin(distance, model->surfaces[f].saddle.distance);
    return distance;
}

double ngc_limit_state_log_probability(const ngc_limit_state *model) {
    double highest = -INFINITY;
    for (size_t f = 0; f < model->surface_count; f++)
        highest = fmax(highest, model->surfaces[f].saddle.log_probability);
    return highest;
}

double ngc_limit_state_nearest_witness(const ngc_limit_state *model) {
    double nearest = NAN;
    for (size_t r = 0; r < model->region_count; r++)
        nearest = fmin(nearest, model->regions[r].sigma);
    return nearest;
}

bool ngc_limit_state_matters(const ngc_limit_state *model, const ngc_limit_surface *surface) {
    return surface->saddle.log_probability >= ngc_limit_state_log_probability(model) + log(least_share);
}

size_t ngc_limit_state_regions_that_matter(const ngc_limit_state *model) {
    bool *seen = NGC_NEW(bool, model->region_count);
    size_t count = 0;
    for (const ngc_limit_surface *surface = model->surfaces; surface < model->surfaces + model->surface_count;
         surface++)
        if (!seen[surface->region] && ngc_limit_state_matters(model, surface)) {
            seen[surface->region] = true;
            count++;
        }
    free(seen);
    return count;
}

double ngc_limit_state_clearance(const ngc_limit_state *model, const double *draws, size_t *nearest) {
    double square = ngc_normal_square(model->space, draws), least = INFINITY;
    for (size_t f = 0; f < model->surface_count; f++) {
        const ngc_limit_surface *surface = &model->surfaces[f];
        double clearance = ngc_quadric_value(&surface->fitted, draws, square) / fmax(surface->mean, 1);
        if (clearance < least && nearest)
            *nearest = f;
        least = fmin(least, clearance);
    }
    return least;
}

double ngc_limit_state_failure_chance(const ngc_limit_state *model, const double *draws) {
    double square = ngc_normal_square(model->space, draws), least = INFINITY;
    for (size_t f = 0; f < model->surface_count; f++)
        least = fmin(least, ngc_deviations(model->surfaces[f].roughness,
                                           ngc_quadric_value(&model->surfaces[f].fitted, draws, square)));
    return ngc_normal_cdf(-least);
}
