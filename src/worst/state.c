#include "worst/state.h"

#include "base/matrix.h"
#include "search/ball.h"
#include "worst/method.h"

#include <math.h>
#include <string.h>

/* Once the verdict is settled, a goal that has met failures, steps or a stalled descent gets this many
 * points. */
enum { ALLOWANCE = 150, ALLOWANCE_A_VARIABLE = 10 };
/* No goal of the default search gets more than this: one that converges takes under half as many. One that
 * cannot converge gets a share of it. */
enum { MOST_POINTS = 6000, MOST_POINTS_A_VARIABLE = 200, RAGGED_SHARE = 5 };
/* Of the radius: so far apart, draws still predict an operating point. */
static const double SIMILAR_DRAWS = 0.6;
static const double SAME_SPHERE = 1e-3;
static const double FAR_OUTSIDE = 1e6; /* a point this far out projects onto the ball as a direction does */

bool ngc_search_stopped(const ngc_search *search) {
    return search->context->archive->stopped != NGC_OK || search->work->has_ended;
}

static bool has_spent_allowance(const ngc_search *search) {
    const ngc_search_work *work = search->work;
    size_t most = (MOST_POINTS + MOST_POINTS_A_VARIABLE * search->n) / (work->is_ragged ? RAGGED_SHARE : 1);
    if (search->mode.reference && work->asked_count > most)
        return true;
    bool is_hard = work->met_failure || work->polished || search->memory->step_height > 0;
    /* A sawtooth is dear but converges, and its worst value is worth having. */
    return is_hard && search->memory->ripple_period == 0 &&
           work->asked_count > ALLOWANCE + ALLOWANCE_A_VARIABLE * search->n && ngc_search_is_missed(search);
}

/* Returns whether the point has still to be simulated. */
static bool ask(const ngc_search *search, const double *x) {
    const ngc_search_context *context = search->context;
    ngc_search_work *work = search->work;
    size_t entry = ngc_archive_ask(context->archive, x, context->measure);
    if (!work->is_preview && !ngc_map_get_bytes(&work->asked, &entry, sizeof entry, NULL))
        ngc_map_put_bytes(&work->asked, &entry, sizeof entry, work->asked_count++);
    return context->archive->entries[entry].outcomes[context->measure] == NGC_SKIPPED;
}

static void measure_costs(const ngc_search *search, size_t count, const double *points, double *costs) {
    const ngc_search_context *context = search->context;
    ngc_search_work *work = search->work;
    bool unknown = false;
    work->has_ended = work->has_ended || has_spent_allowance(search);
    for (size_t k = 0; k < count && !ngc_search_stopped(search); k++)
        unknown = ask(search, points + k * search->dimension) || unknown;
    if (unknown && work->is_preview)
        work->has_ended = true;
    else if (unknown)
        ngc_batcher_wait(context->task);
    for (size_t k = 0; k < count; k++) {
        double value = ngc_archive_value(context->archive, points + k * search->dimension, context->measure);
        costs[k] = isnan(value) ? INFINITY : context->sign * value;
        work->met_failure = work->met_failure || isnan(value);
    }
}

static void recovery_costs(const ngc_search *search, size_t count, const double *points, double *costs) {
    size_t each = search->mode.corner_count, dimension = search->dimension, operating = dimension - search->n;
    double *trials = NGC_NEW(double, (count * each * dimension)), *own = NGC_NEW(double, (count * each));
    for (size_t k = 0; k < count * each; k++) {
        memcpy(trials + k * dimension, points + k / each * dimension, search->n * sizeof *trials);
        memcpy(trials + k * dimension + search->n, search->mode.corners + k % each * operating,
               operating * sizeof *trials);
    }
    measure_costs(search, count * each, trials, own);
    for (size_t k = 0; k < count * each; k++) {
        double cost = isinf(own[k]) ? INFINITY : -own[k];
        costs[k / each] = k % each ? fmax(costs[k / each], cost) : cost;
    }
    free(trials);
    free(own);
}

void ngc_search_costs(const ngc_search *search, size_t count, const double *points, double *costs) {
    if (search->mode.objective == NGC_OBJECTIVE_ENVELOPE)
        ngc_envelope_costs(search, count, points, costs);
    else if (search->mode.objective == NGC_OBJECTIVE_RECOVERY)
        recovery_costs(search, count, points, costs);
    else
        measure_costs(search, count, points, costs);
}

double ngc_search_cost(const ngc_search *search, const double *x) {
    double cost = INFINITY;
    ngc_search_costs(search, 1, x, &cost);
    return cost;
}

void ngc_search_costs_of(void *search, size_t count, const double *points, double *costs) {
    ngc_search_costs(search, count, points, costs);
}

const ngc_search *ngc_search_preview(const ngc_search *search) {
    struct {
        ngc_search search;
        ngc_side_memory memory;
        ngc_search_work work;
    } *copy = ngc_arena_alloc(search->work->arena, 1, sizeof *copy);
    copy->memory = *search->memory;
    copy->work = *search->work;
    copy->work.is_preview = true;
    copy->search = *search;
    copy->search.memory = &copy->memory;
    copy->search.work = &copy->work;
    return &copy->search;
}

double ngc_search_known_cost(const ngc_search *search, const double *x) {
    const ngc_search_context *context = search->context;
    if (search->mode.objective != NGC_OBJECTIVE_MEASURE)
        return NAN;
    return context->sign * ngc_archive_value(context->archive, x, context->measure);
}

double ngc_search_entry_cost(const ngc_search *search, const ngc_archive_entry *entry) {
    if (search->mode.objective != NGC_OBJECTIVE_MEASURE || !ngc_ball_can_be_made(search->space, entry->x))
        return NAN;
    return search->context->sign * entry->values[search->context->measure];
}

const ngc_archive_entry *ngc_search_best_seen(const ngc_search *search, double radius) {
    const ngc_archive *archive = search->context->archive;
    const ngc_archive_entry *best = NULL;
    double least = INFINITY;
    for (size_t k = 0; k < archive->count; k++) {
        const ngc_archive_entry *entry = &archive->entries[k];
        double cost = ngc_ball_holds(radius, entry->radius) ? ngc_search_entry_cost(search, entry) : NAN;
        best = cost < least ? entry : best;
        least = fmin(cost, least);
    }
    return best;
}

const ngc_archive_entry *ngc_search_nearest_miss(const ngc_search *search, double level, double radius) {
    const ngc_archive *archive = search->context->archive;
    const ngc_archive_entry *nearest = NULL;
    for (size_t k = 0; k < archive->count; k++) {
        const ngc_archive_entry *entry = &archive->entries[k];
        if (entry->radius < radius && ngc_search_entry_cost(search, entry) < level)
            radius = (nearest = entry)->radius;
    }
    return nearest;
}

bool ngc_search_is_missed(const ngc_search *search) {
    const ngc_search_context *context = search->context;
    for (size_t k = 0; !isnan(context->verdict_radius) && k < context->archive->count; k++) {
        const ngc_archive_entry *entry = &context->archive->entries[k];
        if (ngc_ball_holds(context->verdict_radius, entry->radius) &&
            (ngc_outcome_failed(entry->outcomes[context->measure]) ||
             ngc_search_entry_cost(search, entry) < context->verdict_level))
            return true;
    }
    return false;
}

/* The entry on the sphere of x, at the operating point of `other`, whose draws are nearest to those of x. */
static const ngc_archive_entry *similar_entry(const ngc_search *search, const double *x,
                                              const double *other) {
    const ngc_archive *archive = search->context->archive;
    const ngc_archive_entry *nearest = NULL;
    double least = SIMILAR_DRAWS * ngc_norm(search->n, x), radius = ngc_ball_radius(search->space, x);
    for (size_t k = 0; k < archive->count; k++) {
        const ngc_archive_entry *entry = &archive->entries[k];
        if (entry->outcomes[search->context->measure] != NGC_VALUE ||
            fabs(entry->radius - radius) > SAME_SPHERE * radius ||
            ngc_operating_gap(search->space, entry->x, other) > 0)
            continue;
        double gap = ngc_ball_gap(search->space, entry->x, x);
        nearest = gap < least ? entry : nearest;
        least = fmin(gap, least);
    }
    return nearest;
}

double ngc_search_predict_at(const ngc_search *search, const double *x, const double *other) {
    const ngc_archive_entry *entry = similar_entry(search, x, other);
    if (!entry)
        return NAN;
    double own = ngc_search_known_cost(search, ngc_search_combine(search, entry->x, x));
    return ngc_search_known_cost(search, x) + ngc_search_known_cost(search, entry->x) - own;
}

double *ngc_search_vectors(const ngc_search *search, size_t count) {
    return ngc_arena_alloc(search->work->arena, count * search->dimension + 1, sizeof(double));
}

double *ngc_search_copy(const ngc_search *search, const double *x) {
    return memcpy(ngc_search_vectors(search, 1), x, search->dimension * sizeof *x);
}

double *ngc_search_combine(const ngc_search *search, const double *x, const double *other) {
    return memcpy(ngc_search_copy(search, other), x, search->n * sizeof *x);
}

double *ngc_search_origin_of(const ngc_search *search, const double *x) {
    double *origin = ngc_search_copy(search, x);
    for (size_t i = 0; i < search->n; i++)
        origin[i] = ngc_ball_is_two_point(search->space, i) ? x[i] : 0;
    return origin;
}

double *ngc_search_nudge(const ngc_search *search, const double *x, double size, ngc_random *random) {
    double *aside = ngc_search_copy(search, x);
    for (size_t i = 0; i < search->n; i++)
        if (search->space->statistical[i].distribution == NGC_NORMAL)
            aside[i] += size * ngc_random_normal(random);
    ngc_ball_confine(search->space, aside);
    return aside;
}

double *ngc_linear_optimum(const ngc_search *search, const double *x, const double *gradient, double radius) {
    double *y = ngc_search_copy(search, x), length = ngc_norm(search->n, gradient);
    for (size_t i = 0; length > 0 && i < search->n; i++)
        if (!ngc_ball_is_two_point(search->space, i))
            y[i] = -FAR_OUTSIDE * gradient[i] / length;
    ngc_ball_project(search->space, y, radius);
    return y;
}

double ngc_search_rise(const ngc_search *search, const double *gradient, const double *from,
                       const double *to) {
    double sum = 0;
    for (size_t i = 0; i < search->n; i++)
        sum += ngc_ball_is_two_point(search->space, i) ? 0 : gradient[i] * (to[i] - from[i]);
    return sum;
}

ngc_iterate *ngc_iterate_new(const ngc_search *search, const double *x, const double *gradient) {
    ngc_iterate *iterate = ngc_arena_alloc(search->work->arena, 1, sizeof *iterate);
    iterate->x = ngc_search_copy(search, x);
    iterate->gradient = ngc_search_vectors(search, 1);
    if (gradient)
        memcpy(iterate->gradient, gradient, search->n * sizeof *gradient);
    return iterate;
}

ngc_iterate *ngc_iterate_at(const ngc_search *search, const double *x, const double *gradient) {
    ngc_iterate *iterate = ngc_iterate_new(search, x, gradient);
    iterate->cost = ngc_search_cost(search, iterate->x);
    return iterate;
}

ngc_iterate *ngc_iterate_copy(const ngc_search *search, const ngc_iterate *iterate) {
    ngc_iterate *copy = ngc_iterate_new(search, iterate->x, iterate->gradient), own = *copy;
    *copy = *iterate;
    copy->x = own.x;
    copy->gradient = own.gradient;
    return copy;
}

void ngc_iterate_move(const ngc_search *search, ngc_iterate *iterate, const double *x, double cost) {
    memmove(iterate->x, x, search->dimension * sizeof *x);
    iterate->cost = cost;
}

double ngc_iterate_try(const ngc_search *search, ngc_iterate *iterate, size_t count, const double *points,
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
