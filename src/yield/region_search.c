/* Failures of inflated samples start searches for design points, until the model explains them all.
 *
 * Where regions are many, how often the samples meet the same one tells how many they have missed. If each
 * region is met a Poisson number of times with mean λ, and f1 and f2 regions were met once and twice, then λ
 * ≈ 2 f2 / f1 and f1 / λ regions were not met (Chao 1984). Each further round that finds nothing leaves
 * exp(-λ) of those. */
#include "yield/region_search.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "yield/design_point.h"
#include "yield/draw.h"
#include "yield/inflated.h"
#include "yield/refit.h"

#include <math.h>
#include <stdint.h>

enum {
    MOST_SURFACES = 400,
    NARROW_PASSES = 6 /* noted of each round */
};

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

static double narrowness(const ngc_limit_state *model, const ngc_region_search *region_search,
                         const double *z, double margin) {
    double *draws = NGC_NEW(double, model->space->statistical_count);
    ngc_draws_of(model->space, z, draws);
    double room = fmin(ngc_safe_clearance(model, draws), 1);
    free(draws);
    return margin >= 0 && room > NGC_EXPLAINED && region_search->typical_margin > 0
               ? margin / (room * region_search->typical_margin)
               : INFINITY;
}

void ngc_note_behind(ngc_region_search *region_search, const ngc_space *space, const double *point) {
    double *behind = ngc_copy(point, ngc_space_dimension(space), sizeof *point);
    ngc_scale(space->statistical_count, 1 + behind_failure, behind);
    *NGC_PUSH(region_search->narrow, region_search->narrow_count) = (ngc_narrow_pass){behind, 0, true};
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
    ngc_draw_inflated(context, distance, count, z, plans);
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
    double value = ngc_safe_clearance(model, draws);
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
        ngc_witness failure = region_search->starts[best].witness;
        region_search->starts[best].followed = true;
        ngc_rare_announce(context, "locating a region", 0);
        NGC_TRY(ngc_design_point_from_failure(context, failure, error));
        bool found = false;
        for (size_t f = 0; f < model->surface_count; f++)
            found |=
                model->surfaces[f].region >= regions && ngc_limit_state_matters(model, &model->surfaces[f]);
        /* The search finds nothing in a thin slab, which its probes straddle. */
        if (!found && !isnan(failure.value))
            ngc_note_behind(region_search, model->space, failure.point);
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
