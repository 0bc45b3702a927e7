/* What a side learns from the shared points before it goes its own way: the worst operating point, the slope,
 * the noise, and whether the measure moves in steps or has a ripple. It all takes one batch, unless the
 * centre fails or the measure turns out to be rough. */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum {
    MOST_WITHOUT_GROUPS =
        64, /* between them, the measures of a smaller circuit need nearly every difference */
    REFERENCE_TRIES = 48,
    REFERENCE_BATCH = 8,
    PROBE_ATTEMPTS = 3,
    MOST_HALVINGS = 12, /* towards a step, */
    FEWEST_HALVINGS = 7,
    HALVINGS_KEPT = 4 /* of which the last so many must have kept the whole change */
};
static const double FIRST_TIER = 2;      /* sigmas a variable */
static const double NOISE_SPACING = 0.1; /* sigmas a variable */
static const double SHARED_STEP = 0.2;   /* of the first gradient, wherever the noise allows */
static const double NOISY_STEP = 1;      /* where the noise asks for more than three times that */
static const double STAIRS_STEP = 2;     /* of central differences that span several steps */
static const double MISSED_SHARE = 0.01; /* of the squared first gradient; twice that on stairs */
static const double CURVED = 0.6;        /* curvature times radius, over slope */
static const double CURVED_RADIUS = 5;   /* curvature is judged over no more than this */
static const double ROUGH = 0.01;        /* noise above this share of the spread may be steps or a ripple */
/* And above this one it may, even where the gradient fits the probes. */
static const double VERY_ROUGH = 0.05;
/* The gradient explains the probes where it misses less than the first share of their slopes. It contradicts
 * them where it misses more than the second, and its length is outside these shares of theirs. */
static const double GOOD_FIT = 0.5, POOR_FIT = 0.7, TOO_FLAT = 0.15, TOO_STEEP = 1.5;
static const double STEEP_TEETH = 4; /* a gradient this many times the probes' trend may be a tooth's */
static const double LEAST_STEP_HEIGHT = 0.1; /* of the spread */
static const double WHOLE_CHANGE = 0.05; /* a half with less than this share of the other's change has none */

double ngc_tier_size(size_t tier) {
    return FIRST_TIER * (double)((size_t)1 << tier);
}

static void place_pair(const ngc_search *search, size_t index, double size, ngc_antithetic_pair *pair) {
    const ngc_screening_plan *plan = search->context->plan;
    const double *vertex = ngc_plan_grid_point(plan, ngc_plan_vertex_of_pair(plan, index));
    for (size_t side = 0; side < 2; side++) {
        memcpy(pair->x[side], vertex, search->dimension * sizeof *vertex);
        for (size_t i = 0; i < search->n; i++) {
            double z = (side ? -size : size) * plan->patterns[index * search->n + i];
            pair->x[side][i] = ngc_draw(search->space->statistical[i].distribution, z);
        }
        ngc_ball_confine(search->space, pair->x[side]);
    }
    pair->size = ngc_norm(search->n, pair->x[0]) / sqrt((double)search->n);
}

ngc_antithetic_pair *ngc_probe_pairs(const ngc_search *search, size_t tier) {
    if (search->mode.probes->pairs[tier])
        return search->mode.probes->pairs[tier];
    size_t count = search->context->plan->pair_count;
    ngc_antithetic_pair *pairs = ngc_arena_alloc(search->work->arena, count + 1, sizeof *pairs);
    double *points = ngc_search_vectors(search, 2 * count), *costs = NGC_NEW(double, 2 * count);
    double size = ngc_tier_size(tier);
    /* A pair with a failed probe goes again, half as far. */
    for (int attempt = 0; attempt < PROBE_ATTEMPTS; attempt++, size /= 2) {
        for (size_t p = 0; p < count; p++) {
            pairs[p].x[0] = points + 2 * p * search->dimension;
            pairs[p].x[1] = pairs[p].x[0] + search->dimension;
            if (attempt == 0 || isinf(costs[2 * p] + costs[2 * p + 1]))
                place_pair(search, p, size, &pairs[p]);
        }
        ngc_search_costs(search, 2 * count, points, costs);
    }
    for (size_t p = 0; p < count; p++) {
        memcpy(pairs[p].costs, costs + 2 * p, sizeof pairs[p].costs);
        pairs[p].base = ngc_search_base(search, pairs[p].x[0]);
    }
    free(costs);
    if (!search->work->is_preview)
        search->mode.probes->pairs[tier] = pairs;
    return pairs;
}

ngc_curvature ngc_probe_curvature(const ngc_search *search) {
    const ngc_antithetic_pair *pairs = ngc_probe_pairs(search, 0);
    ngc_curvature sums = {0};
    for (size_t p = 0; p < search->context->plan->pair_count; p++) {
        double even = (pairs[p].costs[0] + pairs[p].costs[1]) / 2 - pairs[p].base;
        *(even < 0 ? &sums.harm : &sums.good) += isfinite(even) ? fabs(even) : 0;
    }
    return sums;
}

/* The centre if the measure has a value there, else the worst point of the grid, else any point of the ball.
 */
static ngc_iterate *find_reference(const ngc_search *search, double radius) {
    const ngc_screening_plan *plan = search->context->plan;
    ngc_iterate *reference = ngc_iterate_at(search, plan->grid, NULL);
    if (isinf(reference->cost))
        ngc_iterate_try(search, reference, plan->grid_count, plan->grid, NULL);
    ngc_random random = ngc_random_stream(search->context->seed, "worst anchor", 0);
    double *points = ngc_search_vectors(search, REFERENCE_BATCH);
    for (size_t tried = 0; isinf(reference->cost) && search->n > 0 && tried < REFERENCE_TRIES;
         tried += REFERENCE_BATCH) {
        for (size_t k = 0; k < REFERENCE_BATCH; k++) {
            double *x = points + k * search->dimension;
            memcpy(x, ngc_plan_grid_point(plan, (tried + k) % plan->grid_count),
                   search->dimension * sizeof *x);
            for (size_t i = 0; i < search->n; i++)
                x[i] = ngc_draw(search->space->statistical[i].distribution, ngc_random_normal(&random));
            /* A random direction hardly moves any one of many variables: later tries go beyond the ball. */
            if (tried < REFERENCE_TRIES / 3 || ngc_ball_radius(search->space, x) < radius)
                ngc_ball_place(search->space, x, k % 2 ? radius : radius / 2);
        }
        ngc_iterate_try(search, reference, REFERENCE_BATCH, points, NULL);
    }
    if (isfinite(reference->cost) && ngc_ball_radius(search->space, reference->x) > radius) {
        ngc_prune(search, reference->x, NULL, DBL_MAX);
        reference->cost = ngc_search_cost(search, reference->x);
    }
    return reference;
}

/* Root mean squares over the probes, for one sigma. */
typedef struct scatter {
    double change;          /* of the cost */
    double slope, bend;     /* its odd and its even part */
    double misfit;          /* the part of the slopes that the gradient misses */
    const double *furthest; /* the probe whose cost changed most */
} scatter;

static scatter scatter_of(const ngc_search *search, const ngc_antithetic_pair *pairs) {
    scatter sums = {0};
    double most = 0, count = 0;
    for (size_t p = 0; p < search->context->plan->pair_count; p++) {
        const ngc_antithetic_pair *pair = &pairs[p];
        double odd = (pair->costs[0] - pair->costs[1]) / 2;
        if (!isfinite(odd) || pair->size == 0)
            continue;
        count++;
        sums.bend += pow((pair->costs[0] + pair->costs[1] - 2 * pair->base) / (pair->size * pair->size), 2);
        sums.slope += pow(odd / pair->size, 2);
        sums.misfit += pow((odd - ngc_dot(search->n, search->memory->gradient, pair->x[0])) / pair->size, 2);
        for (size_t side = 0; side < 2; side++) {
            double change = fabs(pair->costs[side] - pair->base);
            sums.change += pow(change / pair->size, 2) / 2;
            sums.furthest = change > most ? pair->x[side] : sums.furthest;
            most = fmax(change, most);
        }
    }
    count = fmax(count, 1);
    return (scatter){sqrt(sums.change / count), sqrt(sums.slope / count), sqrt(sums.bend / count),
                     sqrt(sums.misfit / count), sums.furthest};
}

/* Halves the way to a probe, keeping the half with more of the change. Only a step keeps all of it. Returns
 * the height of that step, or 0. */
static double find_step_height(const ngc_search *search, const double *probe) {
    double *x = ngc_search_copy(search, probe), ends[2] = {0, 1};
    memset(x, 0, search->n * sizeof *x);
    double costs[2] = {ngc_search_cost(search, x), ngc_search_cost(search, probe)};
    double least = LEAST_STEP_HEIGHT * search->memory->spread;
    for (int depth = 1, kept = 0; depth <= MOST_HALVINGS && fabs(costs[1] - costs[0]) > least; depth++) {
        double middle = (ends[0] + ends[1]) / 2;
        for (size_t i = 0; i < search->n; i++)
            x[i] = middle * probe[i];
        double cost = ngc_search_cost(search, x), changes[2] = {fabs(cost - costs[0]), fabs(costs[1] - cost)};
        if (!isfinite(changes[0] + changes[1]))
            break;
        size_t dropped = changes[0] < changes[1] ? 0 : 1;
        ends[dropped] = middle;
        costs[dropped] = cost;
        kept = changes[dropped] < WHOLE_CHANGE * changes[!dropped] ? kept + 1 : 0;
        if (depth >= FEWEST_HALVINGS && kept >= HALVINGS_KEPT)
            return changes[!dropped];
    }
    return 0;
}

/* Fills gradient[n] at the reference, and returns the step that the noise allowed. All sides with that step
 * share its points. */
static double take_first_gradient(const ngc_search *search, bool on_stairs, double *gradient) {
    const ngc_iterate *reference = search->mode.reference;
    double step = on_stairs ? STAIRS_STEP : SHARED_STEP;
    ngc_gradient_request request = ngc_search_request(search, reference->x, reference->cost, step);
    request.seed = search->context->seed;
    request.step = request.step > 3 * step ? NOISY_STEP : step;
    request.central = on_stairs;
    request.noise = on_stairs ? 0 : request.noise;
    request.share = on_stairs ? 2 * MISSED_SHARE : search->n > MOST_WITHOUT_GROUPS ? MISSED_SHARE : 0;
    ngc_estimate_gradient(&request, gradient);
    return request.step;
}

/* The median of the probes' changes for one sigma. Some may have left the range of a trim, and would swamp
 * a mean. */
static double trend_of(const ngc_search *search) {
    const ngc_antithetic_pair *pairs = ngc_probe_pairs(search, 0);
    size_t count = 2 * search->context->plan->pair_count;
    double *changes = NGC_NEW(double, count);
    for (size_t k = 0; k < count; k++)
        changes[k] = fmin(fabs(pairs[k / 2].costs[k % 2] - pairs[k / 2].base) / pairs[k / 2].size, INFINITY);
    ngc_sort(count, changes);
    double median = changes[count / 2];
    free(changes);
    return median;
}

/* On stairs, small differences see no slope, or far too much; on a sawtooth, one that the probes do not see.
 */
static void look_for_roughness(const ngc_search *search, const scatter *seen, double step) {
    ngc_side_memory *memory = search->memory;
    double slope = ngc_norm(search->n, memory->gradient);
    bool contradicted = seen->misfit > POOR_FIT * seen->slope &&
                        (slope < TOO_FLAT * seen->slope || slope > TOO_STEEP * seen->slope);
    bool noisy = memory->noise > ROUGH * memory->spread;
    if (!seen->furthest)
        return;
    double trend = trend_of(search);
    bool is_odd = memory->noise > VERY_ROUGH * memory->spread || seen->misfit > GOOD_FIT * seen->slope;
    if (is_odd && slope > (noisy || step == NOISY_STEP ? TOO_FLAT : STEEP_TEETH) * trend)
        ngc_find_ripple(search, trend);
    if (memory->ripple_period > 0 || !(contradicted || noisy))
        return;
    double height = find_step_height(search, seen->furthest);
    /* A cliff is no stair if the measure has a slope of its own: one that matters across the ball, and that
     * is not just a step inside a difference. */
    if (NGC_USUAL_RADIUS * slope > LEAST_STEP_HEIGHT * height && step * slope < height / 2)
        return;
    memory->step_height = height;
    if (height > 0)
        take_first_gradient(search, true, memory->gradient);
}

static void probe_and_differentiate(const ngc_search *search, double radius) {
    ngc_side_memory *memory = search->memory;
    const ngc_antithetic_pair *pairs = ngc_probe_pairs(search, 0);
    memory->spread = scatter_of(search, pairs).change;
    ngc_measure_drift(search);
    double step = 0;
    if (ngc_gradient_holds(search))
        ngc_axpy(search->n, search->work->scale, search->context->earlier->gradient, memory->gradient);
    else
        step = take_first_gradient(search, false, memory->gradient);
    scatter seen = scatter_of(search, pairs);
    if (step > 0)
        look_for_roughness(search, &seen, step);
    if (memory->spread == 0 || seen.misfit < GOOD_FIT * seen.slope)
        memory->spread = ngc_norm(search->n, memory->gradient);
    memory->curved = seen.bend * fmin(radius, CURVED_RADIUS) > CURVED * seen.slope;
}

/* Without probes, the earlier search or else the gradient tells the spread. */
static void differentiate_locally(const ngc_search *search, bool has_start) {
    ngc_side_memory *memory = search->memory;
    const ngc_side_memory *earlier = search->context->earlier;
    if (!has_start)
        take_first_gradient(search, false, memory->gradient);
    else if (earlier->gradient)
        memcpy(memory->gradient, earlier->gradient, search->n * sizeof *memory->gradient);
    memory->spread = has_start ? earlier->spread : ngc_norm(search->n, memory->gradient);
    memory->curved = earlier->curved;
    memory->step_height = earlier->step_height;
}

static void add_to_profile(ngc_axis_profile *axis, ngc_line_sample sample) {
    size_t at = 0;
    while (at < axis->count && axis->samples[at].position < sample.position)
        at++;
    if (at < axis->count && axis->samples[at].position == sample.position)
        return;
    memmove(axis->samples + at + 1, axis->samples + at, (axis->count++ - at) * sizeof sample);
    axis->samples[at] = sample;
}

/* An axis has the points of the grid that differ from the centre in its range alone. */
static void profile_axes(const ngc_search *search) {
    const ngc_screening_plan *plan = search->context->plan;
    size_t ranges = search->space->operating_count;
    ngc_axis_profile *axes = search->work->axes =
        ngc_arena_alloc(search->work->arena, ranges + 1, sizeof *axes);
    for (size_t j = 0, i = search->n; j < ranges; j++, i++) {
        axes[j].samples = ngc_arena_alloc(search->work->arena, plan->grid_count, sizeof *axes[j].samples);
        for (size_t node = 0; node < plan->grid_count; node++) {
            const double *x = ngc_plan_grid_point(plan, node);
            if (ngc_operating_differences(search->space, x, plan->grid) == (x[i] != plan->grid[i]))
                add_to_profile(&axes[j], (ngc_line_sample){x[i], search->memory->grid_costs[node]});
        }
    }
}

/* Queues, beside the grid, all that the screening needs if the centre has a value and little noise. */
static void preview_screening(const ngc_search *search, double radius, bool has_start, bool measures_noise) {
    const ngc_side_memory *earlier = search->context->earlier;
    if (measures_noise)
        ngc_search_local_line(ngc_search_preview(search), search->mode.reference->x, NOISE_SPACING, 0);
    if (search->mode.probes)
        ngc_probe_pairs(ngc_search_preview(search), 0);
    if (search->mode.probes ? !earlier->probe_shifts : !has_start)
        take_first_gradient(ngc_search_preview(search), false, ngc_search_vectors(search, 1));
    ngc_recall(ngc_search_preview(search), &earlier->value, radius);
}

bool ngc_screen(ngc_search *search, double radius, bool has_start) {
    const ngc_screening_plan *plan = search->context->plan;
    ngc_side_memory *memory = search->memory;
    /* The inner loop of an optimiser keeps the noise that it has measured once. */
    bool measures_noise = search->mode.probes || !search->context->earlier->gradient;
    memory->grid_count = plan->grid_count;
    memory->grid_costs = ngc_arena_alloc(search->work->arena, plan->grid_count, sizeof(double));
    search->mode.reference = ngc_iterate_new(search, plan->grid, NULL);
    ngc_search_costs(ngc_search_preview(search), plan->grid_count, plan->grid, memory->grid_costs);
    preview_screening(search, radius, has_start, measures_noise);

    ngc_search_costs(search, plan->grid_count, plan->grid, memory->grid_costs);
    const ngc_iterate *reference = search->mode.reference = find_reference(search, radius);
    if (isinf(reference->cost))
        return false;
    memory->gradient = reference->gradient;
    memory->noise = search->context->earlier->noise;
    if (measures_noise) {
        ngc_local_line line = ngc_search_local_line(search, reference->x, NOISE_SPACING, 0);
        memory->noise = fmax(0, line.noise);
        memory->local_rise = line.slope;
    }
    if (search->mode.probes)
        probe_and_differentiate(search, radius);
    else
        differentiate_locally(search, has_start);
    profile_axes(search);
    return true;
}
