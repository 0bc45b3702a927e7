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
 * ways at once. So half of the samples then recombine the known design points (defensive.h). How often the
 * samples meet the same one tells how many they have missed. If each region is met a Poisson number of times
 * with mean λ, and f1 and f2 regions were met once and twice, then λ ≈ 2 f2 / f1 and f1 / λ regions were not
 * met (Chao 1984). Each further round that finds nothing leaves exp(-λ) of those. */
#include "yield/region_search.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "yield/defensive.h"
#include "yield/design_point.h"
#include "yield/draw.h"
#include "yield/refit.h"

#include <math.h>
#include <stdint.h>

enum {
    SHELL_SHARE = 8,     /* one sample in this many lies on the shell, */
    RIM_SHARE = 5,       /* and one in this many on a rim */
    TRIES = 4,           /* random samples in known regions, before one is moved out of them */
    SWEEPS = 3,          /* over the surfaces, in such a move */
    RECOMBINATIONS = 30, /* that are tried for one that the model holds to be safe */
    MOST_SURFACES = 400,
    NARROW_PASSES = 6 /* noted of each round */
};

/* Regions this many sigmas beyond the nearest hold a few percent of the probability. */
static const double further = 0.7;
/* Of the samples on a rim: their share of the largest inflation, and the slack of their start points. */
static const double rim_inflation = 0.6, rim_slack = 0.06;

/* In sigmas: the scatter of a recombined sample, which keeps it off the kinks where like parts tie. */
static const double recombined_scatter = 0.3;
/* A climb back into a failure starts this share of its distance behind it. */
static const double behind_failure = 0.03;

void ngc_region_search_free(ngc_region_search *region_search) {
    for (size_t i = 0; i < region_search->narrow_count; i++)
        free(region_search->narrow[i].point);
    free(region_search->narrow);
    for (size_t i = 0; i < region_search->start_count; i++)
        free(region_search->starts[i].witness.point);
    free(region_search->starts);
}

void ngc_add_start_point(ngc_region_search *region_search, const ngc_space *space, ngc_witness witness,
                         double inflation) {
    witness.point = ngc_copy(witness.point, ngc_space_dimension(space), sizeof(double));
    *NGC_PUSH(region_search->starts, region_search->start_count) =
        (ngc_start_point){witness, inflation, NGC_EXPLAINED};
}

/* The clearance up to which a failure at `shells` times the shell's radius belongs to a known surface. Near
 * the shell a small error of the model holds much probability. */
static double slack_at(double shells) {
    return NGC_EXPLAINED * fmin(0.15 + 1.5 * fmax(shells - 1, 0), 1);
}

/* The root mean square of d normal variables that is exceeded as rarely as `distance` sigmas (Wilson and
 * Hilferty 1931). */
static double shell_inflation(size_t d, double distance) {
    double spread = 2 / (9 * (double)d);
    return pow(1 - spread + distance * sqrt(spread), 1.5);
}

/* As ngc_limit_state_clearance, but a sample within a surface's roughness or beyond its plane is no surprise
 * either.
 */
static double surface_clearance(const ngc_limit_surface *surface, const double *draws, double square) {
    double fitted = ngc_quadric_value(&surface->fitted, draws, square) - surface->roughness.outer;
    return fmin(fitted / fmax(surface->mean, 1),
                ngc_quadric_value(&surface->plane, draws, square) / fmax(surface->plane.constant, 1));
}

static double clearance(const ngc_limit_state *model, const double *draws) {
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
        if (inflation < 1 || clearance(model, draws) > slack)
            return inflation;
        if (attempt % TRIES != 0)
            continue;
        for (size_t sweep = 0; sweep < SWEEPS; sweep++) {
            step_back(model, draws);
            ngc_coordinates_of(model->space, draws, z);
            ngc_draws_of(model->space, z, draws);
            if (clearance(model, draws) > slack)
                return inflation;
        }
        inflation *= 0.85;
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
        double lack = (1.5 * rim_slack - surface_clearance(surface, z, ngc_normal_square(space, z))) *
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
        if (clearance(&context->model, draws) > NGC_EXPLAINED)
            return true;
    }
    return false;
}

/* Fills z[count x statistical_count], and plans[count] with the start point that each sample would be. */
static void draw_inflated(ngc_rare_context *context, double distance, size_t count, double *z,
                          ngc_start_point *plans) {
    size_t d = context->model.space->statistical_count, shell_count = count / SHELL_SHARE;
    double lowest = shell_inflation(d, distance), highest = fmax(distance + further, 1.3 * lowest);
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

static double narrowness(const ngc_limit_state *model, const ngc_region_search *region_search,
                         const double *z, double margin) {
    double *draws = NGC_NEW(double, model->space->statistical_count);
    ngc_draws_of(model->space, z, draws);
    double room = fmin(clearance(model, draws), 1);
    free(draws);
    return margin >= 0 && room > NGC_EXPLAINED && region_search->typical_margin > 0
               ? margin / (room * region_search->typical_margin)
               : INFINITY;
}

void ngc_note_behind(ngc_region_search *region_search, const ngc_space *space, const double *point) {
    double *behind = ngc_copy(point, ngc_space_dimension(space), sizeof *point);
    ngc_scale(space->statistical_count, 1 + behind_failure, behind);
    *NGC_PUSH(region_search->narrow, region_search->narrow_count) = (ngc_narrow_pass){behind, 0};
}

void ngc_note_pilot(const ngc_rare_context *context, ngc_region_search *region_search, ngc_mc *pilot) {
    const ngc_spec *spec = &context->specs[context->spec];
    ngc_mc_spec *result = &pilot->results[context->spec];
    if (!result->extreme.point)
        return;
    region_search->typical_margin = ngc_spec_margin(spec, ngc_tally_quantile(&result->values, 0.5));
    double own = narrowness(&context->model, region_search, result->extreme.point,
                            ngc_spec_margin(spec, result->extreme.value));
    if (isfinite(own))
        *NGC_PUSH(region_search->narrow, region_search->narrow_count) = (ngc_narrow_pass){
            ngc_copy(result->extreme.point, ngc_space_dimension(context->model.space), sizeof(double)), own};
}

static void note_narrow_passes(const ngc_rare_context *context, ngc_region_search *region_search,
                               const ngc_sample_set *set) {
    const ngc_space *space = context->model.space;
    double *narrownesses = NGC_NEW(double, set->judged);
    size_t *order = NGC_NEW(size_t, set->judged);
    for (size_t i = 0; i < set->judged; i++)
        narrownesses[i] = narrowness(&context->model, region_search, set->z + i * space->statistical_count,
                                     set->margins[i * context->spec_count + context->spec]);
    ngc_rank_descending(set->judged, narrownesses, order);
    for (size_t rank = 0; rank < NARROW_PASSES && rank < set->judged; rank++) {
        size_t i = order[set->judged - 1 - rank];
        if (isfinite(narrownesses[i]))
            *NGC_PUSH(region_search->narrow, region_search->narrow_count) = (ngc_narrow_pass){
                ngc_sample_witness(set, space, context->spec_count, i, context->spec).point, narrownesses[i]};
    }
    free(narrownesses);
    free(order);
}

ngc_status ngc_sample_inflated(ngc_rare_context *context, ngc_region_search *region_search, double distance,
                               size_t count, ngc_error *error) {
    const ngc_space *space = context->model.space;
    double *z = NGC_NEW(double, count * space->statistical_count);
    ngc_start_point *plans = NGC_NEW(ngc_start_point, count);
    draw_inflated(context, distance, count, z, plans);
    bool *only = NGC_NEW(bool, context->spec_count);
    only[context->spec] = true;
    ngc_sample_set set = {count, z, only, NGC_COVER_INFLATED};
    ngc_rare_announce(context, "looking for further regions", count);
    ngc_status status = ngc_solve_margins(context->solver, &set, error);
    region_search->samples += set.judged;
    region_search->rounds++;
    region_search->quiet_rounds++;
    note_narrow_passes(context, region_search, &set);
    for (size_t i = 0; i < set.judged; i++)
        if (set.margins[i * context->spec_count + context->spec] < 0) {
            plans[i].witness = ngc_sample_witness(&set, space, context->spec_count, i, context->spec);
            *NGC_PUSH(region_search->starts, region_search->start_count) = plans[i];
        }
    ngc_sample_set_free(&set);
    free(only);
    free(z);
    free(plans);
    return status;
}

static double clearance_of(const ngc_limit_state *model, const ngc_start_point *start) {
    double *draws = NGC_NEW(double, model->space->statistical_count);
    ngc_draws_of(model->space, start->witness.point, draws);
    double value = clearance(model, draws);
    free(draws);
    return value;
}

/* Counts the open start points, and finds the one that is farthest from the known surfaces for its inflation.
 */
static size_t review(const ngc_limit_state *model, const ngc_region_search *region_search, size_t *best) {
    size_t open = 0;
    double highest = 0;
    for (size_t i = 0; i < region_search->start_count; i++) {
        const ngc_start_point *start = &region_search->starts[i];
        double room = start->followed ? 0 : fmin(clearance_of(model, start), 3);
        if (!(room > start->slack))
            continue;
        open++;
        if (room / start->inflation > highest) {
            highest = room / start->inflation;
            *best = i;
        }
    }
    return open;
}

size_t ngc_unexplained_count(const ngc_rare_context *context, const ngc_region_search *region_search) {
    size_t best;
    return review(&context->model, region_search, &best);
}

/* Counts a new region, which cost `cost` simulations and explains `met` start points. */
static void note_find(ngc_region_search *region_search, size_t met, size_t cost) {
    if (region_search->quiet_rounds > 0)
        region_search->met_once = region_search->met_twice = region_search->quiet_rounds = 0;
    region_search->met_once += met == 1;
    region_search->met_twice += met == 2;
    region_search->finds++;
    region_search->explained += met;
    region_search->find_cost += cost;
}

/* Searches from one start point. An isolated failure that has a value may lie in a thin slab. */
static ngc_status follow_start(ngc_rare_context *context, ngc_region_search *region_search,
                               ngc_start_point *start, ngc_error *error) {
    const ngc_space *space = context->model.space;
    size_t isolated = context->isolated;
    start->followed = true;
    ngc_rare_announce(context, "locating a region", 0);
    NGC_TRY(ngc_design_point_from_failure(context, start->witness, error));
    if (context->isolated > isolated && !isnan(start->witness.value))
        ngc_note_behind(region_search, space, start->witness.point);
    return NGC_OK;
}

ngc_status ngc_search_from_starts(ngc_rare_context *context, ngc_region_search *region_search,
                                  size_t most_fruitless, ngc_error *error) {
    ngc_limit_state *model = &context->model;
    size_t best = 0, open = review(model, region_search, &best), finds = 0,
           most_finds = 2 * model->region_count + 1;
    size_t spent = region_search->paused ? region_search->fruitless : 0;
    region_search->paused = false;
    /* A search that finds no region counts as a third of a fruitless one if it explains other start points.
     */
    while (open > 0 && spent < 3 * most_fruitless && !region_search->paused &&
           model->surface_count < MOST_SURFACES) {
        size_t regions = model->region_count, before = open, first_spent = context->evaluator->spent;
        NGC_TRY(follow_start(context, region_search, &region_search->starts[best], error));
        bool found = false;
        for (size_t f = 0; f < model->surface_count; f++)
            found |=
                model->surfaces[f].region >= regions && ngc_limit_state_matters(model, &model->surfaces[f]);
        if (!found)
            ngc_refit(context); /* the new normals may show how a known region bends */
        open = review(model, region_search, &best);
        spent += found ? 0 : open + 2 < before ? 1 : 3;
        finds += found;
        if (found)
            note_find(region_search, open < before ? before - open : 1,
                      context->evaluator->spent - first_spent);
        bool due = spent < 3 * most_fruitless && region_search->pause_at > 0 &&
                   context->evaluator->spent >= region_search->pause_at;
        region_search->paused = (finds >= most_finds || due) && open > 0;
        region_search->fruitless = finds >= most_finds ? 0 : spent;
    }
    region_search->overrun |= open > 0 && model->surface_count >= MOST_SURFACES;
    return NGC_OK;
}

double ngc_unseen_share(const ngc_region_search *region_search, size_t regions) {
    double once = (double)region_search->met_once;
    if (regions < NGC_MANY_REGIONS || once == 0)
        return 0;
    double rate = 2 * ((double)region_search->met_twice + 1) / once;
    return once / rate * exp(-rate * (double)region_search->quiet_rounds) / (double)regions;
}

double ngc_regions_to_come(const ngc_rare_context *context, const ngc_region_search *region_search) {
    if (region_search->finds == 0)
        return 0;
    double finds = (double)region_search->finds;
    double open =
        (double)ngc_unexplained_count(context, region_search) * finds / (double)region_search->explained;
    size_t regions = ngc_limit_state_regions_that_matter(&context->model);
    return open + ngc_unseen_share(region_search, regions) * (double)regions;
}

double ngc_unexplained_mass(const ngc_rare_context *context, const ngc_region_search *region_search) {
    double mass = 0;
    for (const ngc_start_point *start = region_search->starts;
         start < region_search->starts + region_search->start_count; start++)
        if (start->mass > 0 && clearance_of(&context->model, start) > 2 * NGC_EXPLAINED)
            mass += start->mass;
    return mass;
}
