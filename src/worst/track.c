#include "worst/track.h"

#include "base/matrix.h"
#include "worst/ball.h"

#include <math.h>
#include <string.h>

static const double ACCURACY = 2e-3;       /* of the shift from nominal; half that with few variables */
static const double STEP_OVER_NOISE = 400; /* the change over a difference's step, in units of the noise */

double *ngc_track_vectors(ngc_track *track, size_t count) {
    return ngc_arena_alloc(&track->arena, count * track->dimension + 1, sizeof(double));
}

double *ngc_track_copy(ngc_track *track, const double *x) {
    return memcpy(ngc_track_vectors(track, 1), x, track->dimension * sizeof *x);
}

bool ngc_track_stopped(const ngc_track *track) {
    return track->archive->stopped != NGC_OK;
}

static size_t ask(ngc_track *track, const double *x) {
    size_t entry = ngc_archive_ask(track->archive, x, track->measure);
    if (!ngc_map_get_bytes(&track->asked, &entry, sizeof entry, NULL))
        ngc_map_put_bytes(&track->asked, &entry, sizeof entry, track->asked_count++);
    return entry;
}

void ngc_track_costs(ngc_track *track, size_t count, const double *points, double *costs) {
    size_t each = track->corner_count ? track->corner_count : 1, operating = track->dimension - track->n;
    size_t *entries = NGC_NEW(size_t, (count * each));
    double *x = NGC_NEW(double, track->dimension);
    bool unknown = false;
    for (size_t k = 0; k < count * each; k++) {
        memcpy(x, points + k / each * track->dimension, track->dimension * sizeof *x);
        if (track->corner_count)
            memcpy(x + track->n, track->corners + k % each * operating, operating * sizeof *x);
        entries[k] = ask(track, x);
        unknown = unknown || track->archive->entries[entries[k]].outcomes[track->measure] == NGC_SKIPPED;
    }
    if (unknown && !ngc_track_stopped(track))
        ngc_relay_wait(track->runner);
    for (size_t k = 0; k < count * each; k++) {
        double value = track->archive->entries[entries[k]].values[track->measure];
        double cost = isnan(value) ? INFINITY : (track->corner_count ? -track->sign : track->sign) * value;
        track->met_failure = track->met_failure || isnan(value);
        costs[k / each] = k % each ? fmax(costs[k / each], cost) : cost;
    }
    free(entries);
    free(x);
}

double ngc_track_cost(ngc_track *track, const double *x) {
    double cost = INFINITY;
    ngc_track_costs(track, 1, x, &cost);
    return cost;
}

bool ngc_track_admits(const ngc_track *track, const ngc_entry *entry) {
    for (size_t i = 0; i < track->n; i++)
        if (ngc_ball_is_switch(track->space, i) && entry->x[i] == 0)
            return false;
    return entry->outcomes[track->measure] == NGC_VALUE;
}

const ngc_entry *ngc_track_best_seen(const ngc_track *track, double radius) {
    const ngc_entry *best = NULL;
    for (size_t k = 0; k < track->archive->count; k++) {
        const ngc_entry *entry = &track->archive->entries[k];
        if (ngc_ball_holds(radius, entry->radius) && ngc_track_admits(track, entry) &&
            (!best ||
             track->sign * entry->values[track->measure] < track->sign * best->values[track->measure]))
            best = entry;
    }
    return best;
}

/* The entry at the site, and on the sphere of x, whose draws are nearest to its. */
static const ngc_entry *nearest_at(const ngc_track *track, const double *x, const double *site) {
    const ngc_entry *nearest = NULL;
    double least = 0.6 * ngc_norm(track->n, x), radius = ngc_ball_radius(track->space, x);
    for (size_t k = 0; !track->corner_count && k < track->archive->count; k++) {
        const ngc_entry *entry = &track->archive->entries[k];
        if (entry->outcomes[track->measure] != NGC_VALUE || fabs(entry->radius - radius) > 1e-3 * radius ||
            ngc_survey_gap(track->survey, entry->x, site) > 0)
            continue;
        double gap = ngc_ball_gap(track->space, entry->x, x);
        nearest = gap < least ? entry : nearest;
        least = fmin(gap, least);
    }
    return nearest;
}

double ngc_track_recall(const ngc_track *track, const double *x, const double *site) {
    const ngc_entry *entry = nearest_at(track, x, site);
    if (!entry)
        return NAN;
    double *own = ngc_copy(x, track->dimension, sizeof *x);
    memcpy(own, entry->x, track->n * sizeof *own);
    double change = entry->values[track->measure] - ngc_archive_value(track->archive, own, track->measure);
    free(own);
    return track->sign * (ngc_archive_value(track->archive, x, track->measure) + change);
}

ngc_spot *ngc_spot_at(ngc_track *track, const double *x, const ngc_spot *like) {
    ngc_spot *spot = ngc_arena_alloc(&track->arena, 1, sizeof *spot);
    spot->x = ngc_track_copy(track, x);
    spot->gradient = like ? ngc_track_copy(track, like->gradient) : ngc_track_vectors(track, 1);
    spot->cost = ngc_track_cost(track, spot->x);
    return spot;
}

void ngc_spot_move(const ngc_track *track, ngc_spot *spot, const double *x, double cost) {
    memmove(spot->x, x, track->dimension * sizeof *x);
    spot->cost = cost;
}

double ngc_spot_try(ngc_track *track, ngc_spot *spot, size_t count, const double *points, double *costs) {
    double before = spot->cost, *own = costs ? NULL : NGC_NEW(double, count);
    costs = costs ? costs : own;
    ngc_track_costs(track, count, points, costs);
    for (size_t k = 0; k < count; k++)
        if (costs[k] < spot->cost)
            ngc_spot_move(track, spot, points + k * track->dimension, costs[k]);
    free(own);
    return spot->cost < before ? before - spot->cost : 0;
}

bool ngc_spot_is_walled(const ngc_spot *spot) {
    return spot->ending == NGC_ENDED_WALLED || spot->ending == NGC_ENDED_AT_WALL;
}

void ngc_optima_add(ngc_optima *optima, ngc_spot *spot) {
    size_t at = optima->count < NGC_COUNT(optima->spots) ? optima->count++ : optima->count - 1;
    for (; at > 0 && spot->cost < optima->spots[at - 1]->cost; at--)
        optima->spots[at] = optima->spots[at - 1];
    optima->spots[at] = spot;
}

double ngc_track_span(const ngc_track *track, double radius) {
    return isinf(radius) ? sqrt((double)track->n) : radius;
}

double ngc_track_base(const ngc_track *track, const double *x) {
    double cost = track->site_costs[ngc_survey_nearest(track->survey, x)];
    if (track->corner_count || !isfinite(cost))
        return track->anchor->cost;
    return cost;
}

double ngc_track_tolerance(const ngc_track *track, const ngc_spot *spot, double radius) {
    double span = ngc_track_span(track, radius);
    double shift = fmax(fabs(spot->cost - track->anchor->cost), 0.1 * span * track->spread);
    /* A distance is judged against the statistical part of the shift alone. */
    double statistical = span * fmax(ngc_norm(track->n, spot->gradient), 0.25 * track->spread);
    if (statistical > 0)
        shift = fmin(shift, (track->wants_others ? 2 : 5) * statistical);
    shift = fmax(shift, track->jump);
    double tolerance = (track->survey->small || spot->kinked ? 0.5 : 1) * ACCURACY * shift +
                       2 * track->noise + 1e-14 * fabs(spot->cost);
    /* At the end of its reach, a distance search only has to know that it stays clear of the limit. */
    if (radius >= NGC_WORST_REACH && isfinite(track->level) && spot->cost > track->level)
        tolerance += 0.02 * (spot->cost - track->level);
    return tolerance;
}

double ngc_track_tie(const ngc_track *track, const ngc_optima *optima) {
    const ngc_spot *best = optima->spots[0];
    double tolerance = ngc_track_tolerance(track, best, optima->radius) - 2 * track->noise;
    return (track->survey->small || best->kinked ? 10 : 5) * tolerance + 4 * track->noise;
}

double ngc_track_window(const ngc_track *track, const ngc_optima *optima) {
    const ngc_spot *best = optima->spots[0];
    double tie = ngc_track_tie(track, optima);
    if (!track->wants_others || (isfinite(track->level) && optima->radius >= NGC_WORST_REACH))
        return tie;
    return fmax(tie, 0.25 * (ngc_track_base(track, best->x) - best->cost));
}

static void costs_of_track(void *track, size_t count, const double *points, double *costs) {
    ngc_track_costs(track, count, points, costs);
}

ngc_gradient_request ngc_track_request(ngc_track *track, const double *x, double cost, double least_step) {
    double step = track->spread > 0 ? STEP_OVER_NOISE * track->noise / track->spread : 0;
    return (ngc_gradient_request){.space = track->space,
                                  .costs = costs_of_track,
                                  .context = track,
                                  .x = x,
                                  .cost = cost,
                                  .step = fmax(least_step, fmin(step, 1)),
                                  .noise = track->noise + 1e-15 * fabs(cost),
                                  .seed = ngc_random_bits(&track->random)};
}

/* Third differences take out slope and curvature, and have 20 times the variance of the noise. */
double ngc_track_noise(ngc_track *track, const double *x, double spacing) {
    double *line = ngc_track_vectors(track, 5), f[5];
    ngc_random random = ngc_random_stream(track->seed, "worst noise", 0);
    for (size_t i = 0; i < track->dimension; i++) {
        double step = 0;
        if (i < track->n && !ngc_ball_is_switch(track->space, i))
            step = spacing * ngc_random_normal(&random);
        if (i < track->n && ngc_ball_is_uniform(track->space, i))
            step = -copysign(fmin(0.5 * fabs(step), 0.2), x[i]);
        for (size_t k = 0; k < 5; k++)
            line[k * track->dimension + i] = x[i] + (double)k * step;
    }
    ngc_track_costs(track, 5, line, f);
    double first = f[3] - 3 * f[2] + 3 * f[1] - f[0], second = f[4] - 3 * f[3] + 3 * f[2] - f[1];
    double noise = hypot(first, second) / sqrt(40);
    return isfinite(noise) ? noise : NAN;
}

double *ngc_track_downhill(ngc_track *track, const double *x, const double *gradient, double radius) {
    double *y = ngc_track_copy(track, x), length = ngc_norm(track->n, gradient);
    for (size_t i = 0; length > 0 && i < track->n; i++)
        if (!ngc_ball_is_switch(track->space, i))
            y[i] = -1e6 * gradient[i] / length;
    ngc_ball_project(track->space, y, radius);
    return y;
}
