#include "worst/state.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

static const double ACCURACY = 2e-3;       /* of the shift from nominal; half that with few variables */
static const double STEP_OVER_NOISE = 400; /* the change over a difference's step, in units of the noise */

double *ngc_search_vectors(ngc_search *search, size_t count) {
    return ngc_arena_alloc(&search->arena, count * search->dimension + 1, sizeof(double));
}

double *ngc_search_copy(ngc_search *search, const double *x) {
    return memcpy(ngc_search_vectors(search, 1), x, search->dimension * sizeof *x);
}

bool ngc_search_stopped(const ngc_search *search) {
    return search->archive->stopped != NGC_OK;
}

static size_t ask(ngc_search *search, const double *x) {
    size_t entry = ngc_archive_ask(search->archive, x, search->measure);
    if (!ngc_map_get_bytes(&search->asked, &entry, sizeof entry, NULL))
        ngc_map_put_bytes(&search->asked, &entry, sizeof entry, search->asked_count++);
    return entry;
}

void ngc_search_costs(ngc_search *search, size_t count, const double *points, double *costs) {
    size_t each = search->corner_count ? search->corner_count : 1, operating = search->dimension - search->n;
    size_t *entries = NGC_NEW(size_t, (count * each));
    double *x = NGC_NEW(double, search->dimension);
    bool unknown = false;
    for (size_t k = 0; k < count * each; k++) {
        memcpy(x, points + k / each * search->dimension, search->dimension * sizeof *x);
        if (search->corner_count)
            memcpy(x + search->n, search->corners + k % each * operating, operating * sizeof *x);
        entries[k] = ask(search, x);
        unknown = unknown || search->archive->entries[entries[k]].outcomes[search->measure] == NGC_SKIPPED;
    }
    if (unknown && !ngc_search_stopped(search))
        ngc_batcher_wait(search->task);
    for (size_t k = 0; k < count * each; k++) {
        double value = search->archive->entries[entries[k]].values[search->measure];
        double cost = isnan(value) ? INFINITY : (search->corner_count ? -search->sign : search->sign) * value;
        search->met_failure = search->met_failure || isnan(value);
        costs[k / each] = k % each ? fmax(costs[k / each], cost) : cost;
    }
    free(entries);
    free(x);
}

double ngc_search_cost(ngc_search *search, const double *x) {
    double cost = INFINITY;
    ngc_search_costs(search, 1, x, &cost);
    return cost;
}

bool ngc_search_admits(const ngc_search *search, const ngc_archive_entry *entry) {
    for (size_t i = 0; i < search->n; i++)
        if (ngc_ball_is_two_point(search->space, i) && entry->x[i] == 0)
            return false;
    return entry->outcomes[search->measure] == NGC_VALUE;
}

const ngc_archive_entry *ngc_search_best_seen(const ngc_search *search, double radius) {
    const ngc_archive_entry *best = NULL;
    for (size_t k = 0; k < search->archive->count; k++) {
        const ngc_archive_entry *entry = &search->archive->entries[k];
        if (ngc_ball_holds(radius, entry->radius) && ngc_search_admits(search, entry) &&
            (!best ||
             search->sign * entry->values[search->measure] < search->sign * best->values[search->measure]))
            best = entry;
    }
    return best;
}

/* The entry at the site, and on the sphere of x, whose draws are nearest to its. */
static const ngc_archive_entry *nearest_at(const ngc_search *search, const double *x, const double *node) {
    const ngc_archive_entry *nearest = NULL;
    double least = 0.6 * ngc_norm(search->n, x), radius = ngc_ball_radius(search->space, x);
    for (size_t k = 0; !search->corner_count && k < search->archive->count; k++) {
        const ngc_archive_entry *entry = &search->archive->entries[k];
        if (entry->outcomes[search->measure] != NGC_VALUE || fabs(entry->radius - radius) > 1e-3 * radius ||
            ngc_operating_gap(search->plan, entry->x, node) > 0)
            continue;
        double gap = ngc_ball_gap(search->space, entry->x, x);
        nearest = gap < least ? entry : nearest;
        least = fmin(gap, least);
    }
    return nearest;
}

double ngc_search_predict_at(const ngc_search *search, const double *x, const double *node) {
    const ngc_archive_entry *entry = nearest_at(search, x, node);
    if (!entry)
        return NAN;
    double *own = ngc_copy(x, search->dimension, sizeof *x);
    memcpy(own, entry->x, search->n * sizeof *own);
    double change = entry->values[search->measure] - ngc_archive_value(search->archive, own, search->measure);
    free(own);
    return search->sign * (ngc_archive_value(search->archive, x, search->measure) + change);
}

ngc_iterate *ngc_iterate_at(ngc_search *search, const double *x, const ngc_iterate *like) {
    ngc_iterate *iterate = ngc_arena_alloc(&search->arena, 1, sizeof *iterate);
    iterate->x = ngc_search_copy(search, x);
    iterate->gradient = like ? ngc_search_copy(search, like->gradient) : ngc_search_vectors(search, 1);
    iterate->cost = ngc_search_cost(search, iterate->x);
    return iterate;
}

void ngc_iterate_move(const ngc_search *search, ngc_iterate *iterate, const double *x, double cost) {
    memmove(iterate->x, x, search->dimension * sizeof *x);
    iterate->cost = cost;
}

double ngc_iterate_try(ngc_search *search, ngc_iterate *iterate, size_t count, const double *points,
                       double *costs) {
    double before = iterate->cost, *own = costs ? NULL : NGC_NEW(double, count);
    costs = costs ? costs : own;
    ngc_search_costs(search, count, points, costs);
    for (size_t k = 0; k < count; k++)
        if (costs[k] < iterate->cost)
            ngc_iterate_move(search, iterate, points + k * search->dimension, costs[k]);
    free(own);
    return iterate->cost < before ? before - iterate->cost : 0;
}

bool ngc_iterate_is_blocked(const ngc_iterate *iterate) {
    return iterate->ending == NGC_ENDED_BLOCKED || iterate->ending == NGC_ENDED_AT_BARRIER;
}

void ngc_optima_add(ngc_optima *optima, ngc_iterate *iterate) {
    size_t at = optima->count < NGC_COUNT(optima->iterates) ? optima->count++ : optima->count - 1;
    for (; at > 0 && iterate->cost < optima->iterates[at - 1]->cost; at--)
        optima->iterates[at] = optima->iterates[at - 1];
    optima->iterates[at] = iterate;
}

double ngc_search_span(const ngc_search *search, double radius) {
    return isinf(radius) ? sqrt((double)search->n) : radius;
}

double ngc_search_base(const ngc_search *search, const double *x) {
    double cost = search->grid_costs[ngc_plan_nearest(search->plan, x)];
    if (search->corner_count || !isfinite(cost))
        return search->reference->cost;
    return cost;
}

double ngc_search_tolerance(const ngc_search *search, const ngc_iterate *iterate, double radius) {
    double span = ngc_search_span(search, radius);
    double shift = fmax(fabs(iterate->cost - search->reference->cost), 0.1 * span * search->spread);
    /* A distance is judged against the statistical part of the shift alone. */
    double statistical = span * fmax(ngc_norm(search->n, iterate->gradient), 0.25 * search->spread);
    if (statistical > 0)
        shift = fmin(shift, (search->wants_others ? 2 : 5) * statistical);
    shift = fmax(shift, search->step_height);
    double tolerance = (search->plan->small || iterate->kinked ? 0.5 : 1) * ACCURACY * shift +
                       2 * search->noise + 1e-14 * fabs(iterate->cost);
    /* At the end of its reach, a distance search only has to know that it stays clear of the limit. */
    if (radius >= NGC_WORST_REACH && isfinite(search->level) && iterate->cost > search->level)
        tolerance += 0.02 * (iterate->cost - search->level);
    return tolerance;
}

double ngc_search_tie(const ngc_search *search, const ngc_optima *optima) {
    const ngc_iterate *best = optima->iterates[0];
    double tolerance = ngc_search_tolerance(search, best, optima->radius) - 2 * search->noise;
    return (search->plan->small || best->kinked ? 10 : 5) * tolerance + 4 * search->noise;
}

double ngc_search_window(const ngc_search *search, const ngc_optima *optima) {
    const ngc_iterate *best = optima->iterates[0];
    double tie = ngc_search_tie(search, optima);
    if (!search->wants_others || (isfinite(search->level) && optima->radius >= NGC_WORST_REACH))
        return tie;
    return fmax(tie, 0.25 * (ngc_search_base(search, best->x) - best->cost));
}

static void costs_of_search(void *search, size_t count, const double *points, double *costs) {
    ngc_search_costs(search, count, points, costs);
}

ngc_gradient_request ngc_search_request(ngc_search *search, const double *x, double cost, double least_step) {
    double step = search->spread > 0 ? STEP_OVER_NOISE * search->noise / search->spread : 0;
    return (ngc_gradient_request){.space = search->space,
                                  .costs = costs_of_search,
                                  .context = search,
                                  .x = x,
                                  .cost = cost,
                                  .step = fmax(least_step, fmin(step, 1)),
                                  .noise = search->noise + 1e-15 * fabs(cost),
                                  .seed = ngc_random_bits(&search->random)};
}

/* Third differences take out slope and curvature, and have 20 times the variance of the noise. */
double ngc_search_noise(ngc_search *search, const double *x, double spacing) {
    double *line = ngc_search_vectors(search, 5), f[5];
    ngc_random random = ngc_random_stream(search->seed, "worst noise", 0);
    for (size_t i = 0; i < search->dimension; i++) {
        double step = 0;
        if (i < search->n && !ngc_ball_is_two_point(search->space, i))
            step = spacing * ngc_random_normal(&random);
        if (i < search->n && ngc_ball_is_uniform(search->space, i))
            step = -copysign(fmin(0.5 * fabs(step), 0.2), x[i]);
        for (size_t k = 0; k < 5; k++)
            line[k * search->dimension + i] = x[i] + (double)k * step;
    }
    ngc_search_costs(search, 5, line, f);
    double first = f[3] - 3 * f[2] + 3 * f[1] - f[0], second = f[4] - 3 * f[3] + 3 * f[2] - f[1];
    double noise = hypot(first, second) / sqrt(40);
    return isfinite(noise) ? noise : NAN;
}

double *ngc_linear_optimum(ngc_search *search, const double *x, const double *gradient, double radius) {
    double *y = ngc_search_copy(search, x), length = ngc_norm(search->n, gradient);
    for (size_t i = 0; length > 0 && i < search->n; i++)
        if (!ngc_ball_is_two_point(search->space, i))
            y[i] = -1e6 * gradient[i] / length;
    ngc_ball_project(search->space, y, radius);
    return y;
}
