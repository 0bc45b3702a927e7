/* What a side learns from the shared points before it goes its own way: the worst operating point, the slope,
 * the noise, and whether the measure moves in steps. */
#include "worst/steps.h"

#include "base/matrix.h"
#include "worst/ball.h"

#include <math.h>
#include <string.h>

static const double SHARED_STEP = 0.2; /* of the first gradient, wherever the noise allows */
static const double CURVED = 0.6;      /* curvature times radius, over slope */
enum { MOST_WITHOUT_GROUPS = 64, ANCHOR_TRIES = 48 };

static void place_pair(ngc_track *track, size_t index, double size, double radius, ngc_scout_pair *pair) {
    const ngc_worst_survey *survey = track->survey;
    const double *site = ngc_survey_site(survey, ngc_survey_site_of_pair(survey, index));
    pair->size = 0;
    for (size_t side = 0; side < 2; side++) {
        memcpy(pair->x[side], site, track->dimension * sizeof *site);
        for (size_t i = 0; i < track->n; i++) {
            double z = (side ? -size : size) * survey->patterns[index * track->n + i];
            pair->x[side][i] = ngc_draw(track->space->statistical[i].distribution, z);
        }
        ngc_ball_clip(track->space, pair->x[side], survey->small ? radius : 1e9);
    }
    pair->size = ngc_norm(track->n, pair->x[0]) / sqrt((double)track->n);
}

ngc_scout_pair *ngc_send_scouts(ngc_track *track, double radius, double size) {
    const ngc_worst_survey *survey = track->survey;
    size_t count = survey->pair_count;
    ngc_scout_pair *pairs = ngc_arena_alloc(&track->arena, count + 1, sizeof *pairs);
    double *points = ngc_track_vectors(track, 2 * count), *costs = NGC_NEW(double, 2 * count);
    if (survey->small)
        size = isinf(radius) ? 3 * sqrt((double)track->n) : radius;
    /* A pair with a failed scout goes again, half as far. */
    for (int attempt = 0; attempt < 3; attempt++, size /= 2) {
        for (size_t p = 0; p < count; p++) {
            ngc_scout_pair *pair = &pairs[p];
            pair->x[0] = points + 2 * p * track->dimension;
            pair->x[1] = pair->x[0] + track->dimension;
            if (attempt == 0 || (!survey->small && isinf(pair->costs[0] + pair->costs[1])))
                place_pair(track, p, size, radius, pair);
        }
        ngc_track_costs(track, 2 * count, points, costs);
        for (size_t p = 0; p < count; p++) {
            memcpy(pairs[p].costs, costs + 2 * p, sizeof pairs[p].costs);
            pairs[p].base = ngc_track_base(track, pairs[p].x[0]);
        }
    }
    free(costs);
    return pairs;
}

static size_t best_site(const ngc_track *track) {
    size_t best = 0;
    for (size_t site = 1; site < track->survey->site_count; site++)
        best = track->site_costs[site] < track->site_costs[best] ? site : best;
    return best;
}

/* The centre if the measure has a value there, else the worst site, else any point of the ball. */
static ngc_spot *find_anchor(ngc_track *track, double radius) {
    const ngc_worst_survey *survey = track->survey;
    size_t site = isfinite(track->site_costs[0]) ? 0 : best_site(track);
    ngc_spot *anchor = ngc_spot_at(track, ngc_survey_site(survey, site), NULL);
    ngc_random random = ngc_random_stream(track->seed, "worst anchor", 0);
    double *points = ngc_track_vectors(track, 8);
    for (size_t tried = 0; isinf(anchor->cost) && track->n > 0 && tried < ANCHOR_TRIES; tried += 8) {
        for (size_t k = 0; k < 8; k++) {
            double *x = points + k * track->dimension;
            memcpy(x, ngc_survey_site(survey, (tried + k) % survey->site_count),
                   track->dimension * sizeof *x);
            for (size_t i = 0; i < track->n; i++)
                x[i] = ngc_draw(track->space->statistical[i].distribution, ngc_random_normal(&random));
            /* A random direction hardly moves any one of many variables: later tries go beyond the ball. */
            if (survey->small || tried < ANCHOR_TRIES / 3)
                ngc_ball_place(track->space, x, k % 2 ? radius : radius / 2);
        }
        ngc_spot_try(track, anchor, 8, points, NULL);
    }
    if (isfinite(anchor->cost) && ngc_ball_radius(track->space, anchor->x) > radius) {
        ngc_prune(track, anchor->x, NULL, 1e300);
        anchor->cost = ngc_track_cost(track, anchor->x);
    }
    return anchor;
}

/* The scouts' root mean square change for one sigma, and the part of their slopes that `gradient` misses. */
typedef struct scatter {
    double change, slope, misfit;
    double bend;            /* and their second derivative */
    const double *furthest; /* the scout whose cost changed most */
} scatter;

static scatter scatter_of(const ngc_track *track, const ngc_scout_pair *pairs, const double *gradient) {
    scatter sums = {0};
    double most = 0, count = 0;
    for (size_t p = 0; p < track->survey->pair_count; p++) {
        const ngc_scout_pair *pair = &pairs[p];
        double odd = 0.5 * (pair->costs[0] - pair->costs[1]);
        if (!isfinite(odd) || pair->size == 0)
            continue;
        count++;
        sums.bend += pow((pair->costs[0] + pair->costs[1] - 2 * pair->base) / (pair->size * pair->size), 2);
        sums.slope += pow(odd / pair->size, 2);
        sums.misfit += pow((odd - ngc_dot(track->n, gradient, pair->x[0])) / pair->size, 2);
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

/* Halves the way to a scout, keeping the half with more of the change. Only a jump keeps all of it. */
static double find_jump(ngc_track *track, const double *scout) {
    double *x = ngc_track_copy(track, scout), ends[2] = {0, 1};
    memset(x, 0, track->n * sizeof *x);
    double costs[2] = {ngc_track_cost(track, x), ngc_track_cost(track, scout)};
    for (int depth = 1, kept = 0; depth <= 12 && fabs(costs[1] - costs[0]) > 0.1 * track->spread; depth++) {
        double middle = 0.5 * (ends[0] + ends[1]);
        for (size_t i = 0; i < track->n; i++)
            x[i] = middle * scout[i];
        double cost = ngc_track_cost(track, x), changes[2] = {fabs(cost - costs[0]), fabs(costs[1] - cost)};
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
static double take_first_gradient(ngc_track *track, double step, bool central) {
    ngc_spot *anchor = track->anchor;
    ngc_gradient_request request = ngc_track_request(track, anchor->x, anchor->cost, step);
    request.seed = track->seed;
    request.step = request.step > 3 * step ? 1 : step;
    request.central = central;
    request.noise = central ? 0 : request.noise;
    /* Between them, the measures of a small circuit need a difference for nearly every variable. */
    request.share = central ? 0.02 : track->n > MOST_WITHOUT_GROUPS ? 0.01 : 0;
    ngc_estimate_gradient(&request, anchor->gradient);
    return request.step;
}

static void scout(ngc_track *track, double radius) {
    const ngc_scout_pair *pairs = track->scouts = ngc_send_scouts(track, radius, 2);
    track->spread = scatter_of(track, pairs, track->anchor->gradient).change;
    double step = take_first_gradient(track, SHARED_STEP, false);
    scatter seen = scatter_of(track, pairs, track->anchor->gradient);
    /* On stairs, small differences see no slope, or far too much. */
    double slope = ngc_norm(track->n, track->anchor->gradient);
    bool odd = seen.misfit > 0.7 * seen.slope && (slope < 0.15 * seen.slope || slope > 1.5 * seen.slope);
    if (seen.furthest && (odd || track->noise > 0.01 * track->spread))
        track->jump = find_jump(track, seen.furthest);
    if (3 * slope > 0.1 * track->jump && step * slope < 0.5 * track->jump)
        track->jump = 0; /* a cliff in a measure that has a slope of its own */
    if (track->jump > 0)
        take_first_gradient(track, 2, true);
    slope = ngc_norm(track->n, track->anchor->gradient);
    if (track->spread == 0 || seen.misfit < 0.5 * seen.slope)
        track->spread = slope;
    track->curved = seen.bend * fmin(radius, 5) > CURVED * seen.slope;
}

bool ngc_take_stock(ngc_track *track, double radius, bool scouting) {
    const ngc_worst_survey *survey = track->survey;
    track->site_costs = ngc_arena_alloc(&track->arena, survey->site_count, sizeof(double));
    ngc_track_costs(track, survey->site_count, survey->sites, track->site_costs);
    track->anchor = find_anchor(track, radius);
    if (isinf(track->anchor->cost))
        return false;
    track->noise = fmax(0, ngc_track_noise(track, track->anchor->x, 0.1));
    if (scouting)
        scout(track, radius);
    return true;
}

ngc_spot *ngc_origin(ngc_track *track) {
    size_t site = best_site(track);
    const double *x =
        isfinite(track->site_costs[site]) ? ngc_survey_site(track->survey, site) : track->anchor->x;
    ngc_spot *origin = ngc_spot_at(track, x, track->anchor);
    ngc_throw_switches(track, origin);
    return origin;
}
