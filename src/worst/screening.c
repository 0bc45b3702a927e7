/* What a side learns from the shared points before it goes its own way: the worst operating point, the slope,
 * the noise, and whether the measure moves in steps. */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

static const double SHARED_STEP = 0.2; /* of the first gradient, wherever the noise allows */
static const double CURVED = 0.6;      /* curvature times radius, over slope */
enum { MOST_WITHOUT_GROUPS = 64, REFERENCE_TRIES = 48 };

static void place_pair(ngc_search *search, size_t index, double size, double radius,
                       ngc_antithetic_pair *pair) {
    const ngc_screening_plan *plan = search->plan;
    const double *node = ngc_plan_grid_point(plan, ngc_plan_vertex_of_pair(plan, index));
    pair->size = 0;
    for (size_t side = 0; side < 2; side++) {
        memcpy(pair->x[side], node, search->dimension * sizeof *node);
        for (size_t i = 0; i < search->n; i++) {
            double z = (side ? -size : size) * plan->patterns[index * search->n + i];
            pair->x[side][i] = ngc_draw(search->space->statistical[i].distribution, z);
        }
        ngc_ball_clip(search->space, pair->x[side], plan->small ? radius : 1e9);
    }
    pair->size = ngc_norm(search->n, pair->x[0]) / sqrt((double)search->n);
}

ngc_antithetic_pair *ngc_probe_pairs(ngc_search *search, double radius, double size) {
    const ngc_screening_plan *plan = search->plan;
    size_t count = plan->pair_count;
    ngc_antithetic_pair *pairs = ngc_arena_alloc(&search->arena, count + 1, sizeof *pairs);
    double *points = ngc_search_vectors(search, 2 * count), *costs = NGC_NEW(double, 2 * count);
    if (plan->small)
        size = isinf(radius) ? 3 * sqrt((double)search->n) : radius;
    /* A pair with a failed probe goes again, half as far. */
    for (int attempt = 0; attempt < 3; attempt++, size /= 2) {
        for (size_t p = 0; p < count; p++) {
            ngc_antithetic_pair *pair = &pairs[p];
            pair->x[0] = points + 2 * p * search->dimension;
            pair->x[1] = pair->x[0] + search->dimension;
            if (attempt == 0 || (!plan->small && isinf(pair->costs[0] + pair->costs[1])))
                place_pair(search, p, size, radius, pair);
        }
        ngc_search_costs(search, 2 * count, points, costs);
        for (size_t p = 0; p < count; p++) {
            memcpy(pairs[p].costs, costs + 2 * p, sizeof pairs[p].costs);
            pairs[p].base = ngc_search_base(search, pairs[p].x[0]);
        }
    }
    free(costs);
    return pairs;
}

static size_t worst_grid_point(const ngc_search *search) {
    size_t best = 0;
    for (size_t node = 1; node < search->plan->grid_count; node++)
        best = search->grid_costs[node] < search->grid_costs[best] ? node : best;
    return best;
}

/* The centre if the measure has a value there, else the worst site, else any point of the ball. */
static ngc_iterate *find_reference(ngc_search *search, double radius) {
    const ngc_screening_plan *plan = search->plan;
    size_t node = isfinite(search->grid_costs[0]) ? 0 : worst_grid_point(search);
    ngc_iterate *reference = ngc_iterate_at(search, ngc_plan_grid_point(plan, node), NULL);
    ngc_random random = ngc_random_stream(search->seed, "worst anchor", 0);
    double *points = ngc_search_vectors(search, 8);
    for (size_t tried = 0; isinf(reference->cost) && search->n > 0 && tried < REFERENCE_TRIES; tried += 8) {
        for (size_t k = 0; k < 8; k++) {
            double *x = points + k * search->dimension;
            memcpy(x, ngc_plan_grid_point(plan, (tried + k) % plan->grid_count),
                   search->dimension * sizeof *x);
            for (size_t i = 0; i < search->n; i++)
                x[i] = ngc_draw(search->space->statistical[i].distribution, ngc_random_normal(&random));
            /* A random direction hardly moves any one of many variables: later tries go beyond the ball. */
            if (plan->small || tried < REFERENCE_TRIES / 3)
                ngc_ball_place(search->space, x, k % 2 ? radius : radius / 2);
        }
        ngc_iterate_try(search, reference, 8, points, NULL);
    }
    if (isfinite(reference->cost) && ngc_ball_radius(search->space, reference->x) > radius) {
        ngc_prune(search, reference->x, NULL, 1e300);
        reference->cost = ngc_search_cost(search, reference->x);
    }
    return reference;
}

/* The probes' root mean square change for one sigma, and the part of their slopes that `gradient` misses. */
typedef struct scatter {
    double change, slope, misfit;
    double bend;            /* and their second derivative */
    const double *furthest; /* the probe whose cost changed most */
} scatter;

static scatter scatter_of(const ngc_search *search, const ngc_antithetic_pair *pairs,
                          const double *gradient) {
    scatter sums = {0};
    double most = 0, count = 0;
    for (size_t p = 0; p < search->plan->pair_count; p++) {
        const ngc_antithetic_pair *pair = &pairs[p];
        double odd = 0.5 * (pair->costs[0] - pair->costs[1]);
        if (!isfinite(odd) || pair->size == 0)
            continue;
        count++;
        sums.bend += pow((pair->costs[0] + pair->costs[1] - 2 * pair->base) / (pair->size * pair->size), 2);
        sums.slope += pow(odd / pair->size, 2);
        sums.misfit += pow((odd - ngc_dot(search->n, gradient, pair->x[0])) / pair->size, 2);
        for (size_t side = 0; side < 2; side++) {
            double change = fabs(pair->costs[side] - pair->base);
            sums.change += 0.5 * pow(change / pair->size, 2);
            sums.furthest = change > most ? pair->x[side] : sums.furthest;
            most = fmax(change, most);
        }
    }
    count = fmax(count, 1);
    return (scatter){sqrt(sums.change / count), sqrt(sums.slope / count), sqrt(sums.misfit / count),
                     sqrt(sums.bend / count), sums.furthest};
}

/* Halves the way to a probe, keeping the half with more of the change. Only a jump keeps all of it. */
static double find_jump(ngc_search *search, const double *probe) {
    double *x = ngc_search_copy(search, probe), ends[2] = {0, 1};
    memset(x, 0, search->n * sizeof *x);
    double costs[2] = {ngc_search_cost(search, x), ngc_search_cost(search, probe)};
    for (int depth = 1, kept = 0; depth <= 12 && fabs(costs[1] - costs[0]) > 0.1 * search->spread; depth++) {
        double middle = 0.5 * (ends[0] + ends[1]);
        for (size_t i = 0; i < search->n; i++)
            x[i] = middle * probe[i];
        double cost = ngc_search_cost(search, x), changes[2] = {fabs(cost - costs[0]), fabs(costs[1] - cost)};
        if (!isfinite(changes[0] + changes[1]))
            break;
        size_t dropped = changes[0] < changes[1] ? 0 : 1;
        ends[dropped] = middle;
        costs[dropped] = cost;
        kept = changes[dropped] < 0.05 * changes[!dropped] ? kept + 1 : 0;
        if (depth >= 7 && kept >= 4)
            return changes[!dropped];
    }
    return 0;
}

/* Returns the step that the noise allowed. */
static double take_first_gradient(ngc_search *search, double step, bool central) {
    ngc_iterate *reference = search->reference;
    ngc_gradient_request request = ngc_search_request(search, reference->x, reference->cost, step);
    request.seed = search->seed;
    request.step = request.step > 3 * step ? 1 : step;
    request.central = central;
    request.noise = central ? 0 : request.noise;
    /* Between them, the measures of a small circuit need a difference for nearly every variable. */
    request.share = central ? 0.02 : search->n > MOST_WITHOUT_GROUPS ? 0.01 : 0;
    ngc_estimate_gradient(&request, reference->gradient);
    return request.step;
}

static void probe_and_differentiate(ngc_search *search, double radius) {
    const ngc_antithetic_pair *pairs = search->pairs = ngc_probe_pairs(search, radius, 2);
    search->spread = scatter_of(search, pairs, search->reference->gradient).change;
    double step = take_first_gradient(search, SHARED_STEP, false);
    scatter seen = scatter_of(search, pairs, search->reference->gradient);
    /* On stairs, small differences see no slope, or far too much. */
    double slope = ngc_norm(search->n, search->reference->gradient);
    bool odd = seen.misfit > 0.7 * seen.slope && (slope < 0.15 * seen.slope || slope > 1.5 * seen.slope);
    if (seen.furthest && (odd || search->noise > 0.01 * search->spread))
        search->step_height = find_jump(search, seen.furthest);
    if (3 * slope > 0.1 * search->step_height && step * slope < 0.5 * search->step_height)
        search->step_height = 0; /* a cliff in a measure that has a slope of its own */
    if (search->step_height > 0)
        take_first_gradient(search, 2, true);
    slope = ngc_norm(search->n, search->reference->gradient);
    if (search->spread == 0 || seen.misfit < 0.5 * seen.slope)
        search->spread = slope;
    search->curved = seen.bend * fmin(radius, 5) > CURVED * seen.slope;
}

bool ngc_screen(ngc_search *search, double radius, bool global) {
    const ngc_screening_plan *plan = search->plan;
    search->grid_costs = ngc_arena_alloc(&search->arena, plan->grid_count, sizeof(double));
    ngc_search_costs(search, plan->grid_count, plan->grid, search->grid_costs);
    search->reference = find_reference(search, radius);
    if (isinf(search->reference->cost))
        return false;
    search->noise = fmax(0, ngc_search_noise(search, search->reference->x, 0.1));
    if (global)
        probe_and_differentiate(search, radius);
    return true;
}

ngc_iterate *ngc_origin(ngc_search *search) {
    size_t node = worst_grid_point(search);
    const double *x =
        isfinite(search->grid_costs[node]) ? ngc_plan_grid_point(search->plan, node) : search->reference->x;
    ngc_iterate *origin = ngc_iterate_at(search, x, search->reference);
    ngc_worsen_two_points(search, origin);
    return origin;
}
