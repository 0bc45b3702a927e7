/* With every deviation inflated s times, a half-space at distance β is met with probability Φ(-β / s),
 * whatever its direction, the number of variables, and what the measure does on the way. So such samples need
 * no slope to find a region: at s = β one sample in six lands in it. Smaller inflations find regions that
 * large ones overshoot or drown, so s is spread up to a little past β.
 *
 * The smallest is the shell: the radius beyond which all directions together hold about the known
 * probability. A failure on it stands for a known mass, which exposes a boundary that is far away but all
 * around.
 *
 * A region at a small angle to a known one lies mostly behind it, where no sample is drawn. Samples on the
 * rim, just short of a known surface, find the part that sticks out.
 *
 * Where regions are many, the known ones hide the rest from inflated samples, which mostly fail in several
 * ways at once. So half of the samples then recombine the known design points (defensive.h). */
#include "yield/inflated.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "yield/defensive.h"
#include "yield/draw.h"

#include <math.h>

enum {
    SHELL_SHARE = 8,     /* one sample in this many lies on the shell, */
    RIM_SHARE = 5,       /* and one in this many on a rim */
    TRIES = 4,           /* random samples in known regions, before one is moved out of them */
    SWEEPS = 3,          /* over the surfaces, in such a move */
    RECOMBINATIONS = 30, /* that are tried for one that the model holds to be safe */
};

/* Regions this many sigmas beyond the nearest hold a few percent of the probability. */
static const double further = 0.7;
/* Of the samples on a rim: their share of the largest inflation, and the slack of their start points. */
static const double rim_inflation = 0.6, rim_slack = 0.06;
/* A sample on a rim aims at this many slacks, so that rounding leaves it clear. */
static const double rim_aim = 1.5;
/* Of NGC_EXPLAINED: the slack on the shell, and how it grows with each further radius of the shell. */
static const double shell_slack = 0.15, slack_growth = 1.5;
/* The inflation shrinks by this factor where no safe sample was found. */
static const double deflation = 0.85;
/* The largest inflation is at least this many times the shell's, so that the samples span some depth. */
static const double least_span = 1.3;

/* In sigmas: the scatter of a recombined sample, which keeps it off the kinks where like parts tie. */
static const double recombined_scatter = 0.3;

/* The clearance up to which a failure at `shells` times the shell's radius belongs to a known surface. Near
 * the shell a small error of the model holds much probability. */
static double slack_at(double shells) {
    return NGC_EXPLAINED * fmin(shell_slack + slack_growth * fmax(shells - 1, 0), 1);
}

/* The root mean square of d normal variables that is exceeded as rarely as `distance` sigmas (Wilson and
 * Hilferty 1931). */
static double shell_inflation(size_t d, double distance) {
    double spread = 2 / (9 * (double)d);
    return pow(1 - spread + distance * sqrt(spread), 1.5);
}

static double surface_clearance(const ngc_limit_surface *surface, const double *draws, double square) {
    double fitted = ngc_quadric_value(&surface->fitted, draws, square) - surface->roughness.outer;
    return fmin(fitted / fmax(surface->mean, 1),
                ngc_quadric_value(&surface->plane, draws, square) / fmax(surface->plane.constant, 1));
}

double ngc_safe_clearance(const ngc_limit_state *model, const double *draws) {
    double square = ngc_normal_square(model->space, draws), least = INFINITY;
    for (size_t f = 0; f < model->surface_count; f++)
        least = fmin(least, surface_clearance(&model->surfaces[f], draws, square));
    return least;
}

/* Moves the normal and uniform draws of a sample straight away from each surface that it comes close to. */
static void step_back(const ngc_limit_state *model, double *draws) {
    const ngc_space *space = model->space;
    for (const ngc_limit_surface *surface = model->surfaces; surface < model->surfaces + model->surface_count;
         surface++) {
        double value = fmin(ngc_quadric_value(&surface->fitted, draws, ngc_normal_square(space, draws)) -
                                surface->roughness.outer,
                            ngc_quadric_value(&surface->plane, draws, 0));
        double lack = 3 * NGC_EXPLAINED * surface->mean - value;
        if (lack > 2 * NGC_EXPLAINED * surface->mean)
            ngc_axpy(space->statistical_count,
                     fmin(lack, 2 * surface->mean + ngc_norm(space->statistical_count, draws)),
                     surface->plane.slopes, draws);
    }
}

/* Fills z with a sample that the model holds to be safe, lowering the inflation where it finds none. */
static double draw_safe(ngc_rare_context *context, double inflation, double slack, double *z, double *draws) {
    const ngc_limit_state *model = &context->model;
    size_t d = model->space->statistical_count;
    ngc_random random = ngc_rare_next_stream(context);
    for (size_t attempt = 1;; attempt++) {
        ngc_random_normals(&random, d, z);
        ngc_scale(d, inflation * sqrt((double)d) / ngc_norm(d, z), z);
        ngc_draws_of(model->space, z, draws);
        if (inflation < 1 || ngc_safe_clearance(model, draws) > slack)
            return inflation;
        if (attempt % TRIES != 0)
            continue;
        for (size_t sweep = 0; sweep < SWEEPS; sweep++) {
            step_back(model, draws);
            ngc_coordinates_of(model->space, draws, z);
            ngc_draws_of(model->space, z, draws);
            if (ngc_safe_clearance(model, draws) > slack)
                return inflation;
        }
        inflation *= deflation;
    }
}

/* Fills z with a sample that is inflated along a surface and lies just short of it. */
static void draw_on_rim(ngc_rare_context *context, const ngc_limit_surface *surface, double inflation,
                        double *z) {
    const ngc_space *space = context->model.space;
    size_t d = space->statistical_count;
    ngc_random random = ngc_rare_next_stream(context);
    ngc_random_normals(&random, d, z);
    ngc_scale(d, inflation, z);
    for (size_t sweep = 0; sweep < SWEEPS; sweep++) {
        ngc_draws_of(space, z, z);
        double lack = (rim_aim * rim_slack - surface_clearance(surface, z, ngc_normal_square(space, z))) *
                      surface->plane.constant;
        ngc_axpy(d, fmax(fmin(lack, 2 * surface->plane.constant), -2 * surface->plane.constant),
                 surface->plane.slopes, z);
        ngc_coordinates_of(space, z, z);
    }
}

/* The next surface after `surface`, going round, that is about as near as `distance`; or NULL. */
static const ngc_limit_surface *next_weighty(const ngc_limit_state *model, const ngc_limit_surface *surface,
                                             double distance) {
    size_t start = surface ? (size_t)(surface - model->surfaces) + 1 : 0;
    for (size_t step = 0; step < model->surface_count; step++) {
        const ngc_limit_surface *next = &model->surfaces[(start + step) % model->surface_count];
        if (next->saddle.distance < distance + further)
            return next;
    }
    return NULL;
}

/* Its `variables` are NULL where the regions are few. */
static ngc_defensive recombination_of(const ngc_limit_state *model) {
    size_t d = model->space->statistical_count, count = 0;
    if (ngc_limit_state_regions_that_matter(model) < NGC_MANY_REGIONS)
        return (ngc_defensive){0};
    double *points = NGC_NEW(double, (model->surface_count * d)),
           *shares = NGC_NEW(double, model->surface_count);
    const double **centres = NGC_NEW(const double *, model->surface_count);
    for (size_t f = 0; f < model->surface_count; f++) {
        if (!ngc_limit_state_matters(model, &model->surfaces[f]))
            continue;
        const ngc_quadric *plane = &model->surfaces[f].plane;
        ngc_axpy(d, -plane->constant, plane->slopes, points + f * d);
        centres[count] = points + f * d;
        shares[count++] = 1;
    }
    ngc_normalise_shares(count, shares);
    ngc_defensive density = ngc_defensive_of(model->space, count, centres, shares);
    free(points);
    free(shares);
    free(centres);
    return density;
}

/* Fills z with a recombination of design points at `radius` that the model holds to be safe, if it finds one.
 */
static bool draw_recombined(ngc_rare_context *context, const ngc_defensive *density, double radius, double *z,
                            double *draws) {
    const ngc_space *space = context->model.space;
    size_t d = space->statistical_count;
    ngc_random random = ngc_rare_next_stream(context);
    for (size_t attempt = 0; attempt < RECOMBINATIONS; attempt++) {
        ngc_defensive_draw_shifts(density, &random, z);
        double length = ngc_norm(d, z);
        if (length < radius / 2)
            continue;
        for (size_t j = 0; j < d; j++)
            z[j] = z[j] * radius / length + recombined_scatter * ngc_random_normal(&random);
        ngc_draws_of(space, z, draws);
        if (ngc_safe_clearance(&context->model, draws) > NGC_EXPLAINED)
            return true;
    }
    return false;
}

void ngc_draw_inflated(ngc_rare_context *context, double distance, size_t count, double *z,
                       ngc_start_point *plans) {
    size_t d = context->model.space->statistical_count, shell_count = count / SHELL_SHARE;
    double lowest = shell_inflation(d, distance), highest = fmax(distance + further, least_span * lowest);
    double *draws = NGC_NEW(double, d);
    const ngc_limit_surface *surface = NULL;
    ngc_defensive recombination = recombination_of(&context->model);
    for (size_t i = 0; i < count; i++) {
        ngc_start_point *plan = &plans[i];
        if (i < shell_count) {
            *plan = (ngc_start_point){.inflation = draw_safe(context, lowest, -INFINITY, z + i * d, draws),
                                      .slack = slack_at(1),
                                      .mass = ngc_normal_cdf(-distance) / (double)shell_count};
        } else if (recombination.variables && i % 2 == 1 &&
                   draw_recombined(context, &recombination, distance + 2 * further, z + i * d, draws)) {
            *plan = (ngc_start_point){.inflation = 1, .slack = NGC_EXPLAINED};
        } else if (i % RIM_SHARE == 0 && (surface = next_weighty(&context->model, surface, distance))) {
            *plan = (ngc_start_point){.inflation = rim_inflation * (distance + further), .slack = rim_slack};
            draw_on_rim(context, surface, plan->inflation, z + i * d);
        } else {
            double inflation = lowest + (highest - lowest) * sqrt((double)(i - shell_count + 1) /
                                                                  (double)(count - shell_count));
            plan->inflation = draw_safe(context, inflation, slack_at(inflation / lowest), z + i * d, draws);
            plan->slack = slack_at(plan->inflation / lowest);
        }
    }
    free(draws);
    free(recombination.variables);
}
