/* The worst operating point for given statistical draws, and the worse setting of each switch.
 *
 * The vertices that could have overtaken the present one are simulated. Then each range is checked for an
 * optimum inside it, by one step inwards where the survey saw it monotonic, and by a scan where not.
 */
#include "worst/steps.h"

#include "base/matrix.h"
#include "worst/ball.h"

#include <math.h>
#include <string.h>

enum { MOST_CONTENDERS = 24, MOST_SWEEPS = 12, MOST_SAMPLES = 40 };
static const double INWARD = 0.1; /* of a range */

/* The costs along one operating variable, sorted by its value. */
typedef struct profile {
    double at[MOST_SAMPLES], costs[MOST_SAMPLES];
    size_t count;
} profile;

static void profile_add(profile *line, double at, double cost) {
    size_t k = 0;
    while (k < line->count && line->at[k] < at)
        k++;
    if (line->count == MOST_SAMPLES || (k < line->count && line->at[k] == at))
        return;
    memmove(line->at + k + 1, line->at + k, (line->count - k) * sizeof at);
    memmove(line->costs + k + 1, line->costs + k, (line->count - k) * sizeof cost);
    line->at[k] = at;
    line->costs[k] = cost;
    line->count++;
}

/* The lowest point of the parabola through three samples, where that lies between them. */
static bool parabola_minimum(const double *at, const double *costs, double *where, double *cost) {
    double left = (costs[1] - costs[0]) / (at[1] - at[0]), right = (costs[2] - costs[1]) / (at[2] - at[1]);
    double bend = (right - left) / (at[2] - at[0]);
    *where = 0.5 * (at[0] + at[1] - left / bend);
    *cost = costs[0] + (*where - at[0]) * (left + bend * (*where - at[1]));
    return bend > 0 && isfinite(*cost) && *where > at[0] && *where < at[2];
}

/* The next value to try around the best sample, or NaN. Parabolas are trusted while they predict well. */
static double next_sample(const profile *line, bool trusted, double tolerance, double *predicted) {
    size_t best = 0, last = line->count - 1;
    for (size_t k = 1; k <= last; k++)
        best = line->costs[k] < line->costs[best] ? k : best;
    size_t first = best == 0 ? 0 : best == last ? last - 2 : best - 1;
    size_t below = best ? best - 1 : 0, above = best < last ? best + 1 : last;
    double width = line->at[last] - line->at[0], where = NAN;
    bool inside = parabola_minimum(line->at + first, line->costs + first, &where, predicted) &&
                  where > line->at[below] && where < line->at[above];
    double gain = inside ? line->costs[best] - *predicted : 0;
    double rise = fmax(line->costs[below], line->costs[above]) - line->costs[best];
    if ((!(rise > tolerance) && gain < 0.3 * tolerance) || line->at[above] - line->at[below] < 1e-4 * width ||
        (trusted && isfinite(rise) && gain < 0.3 * tolerance))
        return NAN;
    if (inside && trusted)
        return where;
    /* Else into the wider interval, or towards a failed neighbour. */
    size_t far = line->at[above] - line->at[best] > line->at[best] - line->at[below] ? above : below;
    double at = line->at[best] + (inside ? 0.382 : 0.5) * (line->at[far] - line->at[best]);
    const double *t = line->at + first, *f = line->costs + first;
    double slope = (f[1] - f[0]) / (t[1] - t[0]);
    *predicted =
        f[0] + (at - t[0]) * (slope + ((f[2] - f[1]) / (t[2] - t[1]) - slope) / (t[2] - t[0]) * (at - t[1]));
    return at;
}

static void scan_range(ngc_track *track, ngc_spot *spot, size_t j, double tolerance) {
    const ngc_operating *range = &track->space->operating[j];
    size_t at = track->n + j, count = range->level_count ? range->level_count : track->survey->small ? 9 : 5;
    double *points = ngc_track_vectors(track, count), *costs = NGC_NEW(double, count);
    profile line = {0};
    profile_add(&line, spot->x[at], spot->cost);
    for (size_t k = 0; k < count; k++) {
        double *x = memcpy(points + k * track->dimension, spot->x, track->dimension * sizeof *points);
        x[at] = k + 1 == count ? range->high
                               : range->low + (range->high - range->low) * (double)k / (double)(count - 1);
        x[at] = range->level_count ? (double)k : x[at];
    }
    ngc_spot_try(track, spot, count, points, costs);
    for (size_t k = 0; k < count; k++)
        profile_add(&line, points[k * track->dimension + at], costs[k]);
    free(costs);
    bool trusted = false;
    for (size_t tries = 0; !range->level_count && tries < 24; tries++) {
        double predicted = NAN, cost = INFINITY;
        points[at] = next_sample(&line, trusted, tolerance, &predicted);
        if (isnan(points[at]))
            break;
        ngc_spot_try(track, spot, 1, points, &cost);
        profile_add(&line, points[at], cost);
        trusted = fabs(cost - predicted) < 3 * tolerance;
    }
}

/* The survey's costs along an axis through its centre. */
static profile axis_of(const ngc_track *track, size_t j) {
    const ngc_worst_survey *survey = track->survey;
    const double *centre = ngc_survey_site(survey, 0);
    size_t at = track->n + j;
    profile line = {0};
    profile_add(&line, centre[at], track->site_costs[0]);
    for (size_t site = 1 + survey->vertex_count; site < survey->site_count; site++)
        if (ngc_survey_site(survey, site)[at] != centre[at])
            profile_add(&line, ngc_survey_site(survey, site)[at], track->site_costs[site]);
    return line;
}

static bool is_bent(const ngc_track *track, size_t j, double tolerance) {
    profile line = axis_of(track, j);
    bool rises = false, falls = false;
    for (size_t k = 1; k < line.count; k++) {
        rises = rises || !(line.costs[k] < line.costs[k - 1] + tolerance);
        falls = falls || !(line.costs[k] > line.costs[k - 1] - tolerance);
    }
    return rises && falls;
}

/* By how much a site may be behind at nominal statistics, and still overtake the spot. */
static double margin_of(const ngc_track *track, const ngc_spot *spot, double radius) {
    double shift = fabs(ngc_track_base(track, spot->x) - spot->cost);
    return 2 * fmax(shift, ngc_track_span(track, radius) * track->spread) - shift;
}

/* Whether the scouts of a site saw a slope well beyond the one at the centre. */
static bool is_sensitive(const ngc_track *track, size_t site) {
    const ngc_scout_pair *pairs = track->scouts;
    for (size_t p = 0; p < track->survey->pair_count; p++) {
        double odd = 0.5 * fabs(pairs[p].costs[0] - pairs[p].costs[1]);
        double expected = fabs(ngc_dot(track->n, track->anchor->gradient, pairs[p].x[0]));
        if (ngc_survey_site_of_pair(track->survey, p) == site &&
            !(odd <= 1.6 * expected + 0.3 * track->spread * pairs[p].size))
            return true;
    }
    return false;
}

static size_t differences(const ngc_track *track, const double *x, const double *y) {
    size_t count = 0;
    for (size_t i = track->n; i < track->dimension; i++)
        count += x[i] != y[i];
    return count;
}

/* The lead of a site over the spot: its lead at nominal statistics, and the most that the draws may add
 * to that, to judge by the vertices between the two. */
static double lead_of(ngc_track *track, const ngc_spot *spot, size_t site, double radius, double *x) {
    double base = ngc_track_base(track, spot->x), lead = base - track->site_costs[site], sum = 0, doubt = 0;
    double margin = margin_of(track, spot, radius);
    const double *vertex = ngc_survey_site(track->survey, site);
    for (size_t i = track->n; i < track->dimension && differences(track, vertex, spot->x) > 1; i++) {
        memcpy(x, spot->x, track->dimension * sizeof *x);
        x[i] = vertex[i];
        double cost = track->sign * ngc_archive_value(track->archive, x, track->measure);
        double added = spot->cost - cost - (base - ngc_track_base(track, x));
        sum += added;
        doubt += 0.5 * fabs(added);
    }
    return lead + (doubt > 0 && track->survey->complete ? sum + doubt : margin);
}

/* The spot's neighbours first, then what they leave open of the other vertices. */
static void try_vertices(ngc_track *track, ngc_spot *spot, double radius) {
    const ngc_worst_survey *survey = track->survey;
    size_t total = survey->vertex_count, *order = NGC_NEW(size_t, total);
    double *points = ngc_track_vectors(track, total), *leads = NGC_NEW(double, total);
    bool all = survey->small || !track->scouts || isinf(spot->cost);
    ngc_spot from = {.x = ngc_track_copy(track, spot->x), .cost = spot->cost};
    for (int neighbours = !all; neighbours >= 0; neighbours--) {
        for (size_t v = 0; v < total; v++) {
            leads[v] = all || isinf(track->site_costs[1 + v]) || is_sensitive(track, 1 + v)
                           ? INFINITY
                           : lead_of(track, &from, 1 + v, radius, points);
            if (neighbours && differences(track, ngc_survey_site(survey, 1 + v), from.x) > 1)
                leads[v] = -INFINITY;
        }
        ngc_rank_descending(total, leads, order);
        size_t count = 0;
        for (; count < total && (all || count < MOST_CONTENDERS) && leads[order[count]] >= 0; count++) {
            double *x = points + count * track->dimension;
            memcpy(x, ngc_survey_site(survey, 1 + order[count]), track->dimension * sizeof *x);
            memcpy(x, from.x, track->n * sizeof *x);
        }
        ngc_spot_try(track, spot, count, points, NULL);
    }
    free(leads);
    free(order);
}

/* Whether the survey alone shows that the cost rises from this end of a range: by more than the statistical
 * shift, and nearly in a straight line. */
static bool is_steep(const ngc_track *track, const ngc_spot *spot, size_t j, double rise) {
    profile line = axis_of(track, j);
    double least = INFINITY, most = 0;
    for (size_t k = 1; k < line.count; k++) {
        double slope = fabs(line.costs[k] - line.costs[k - 1]) / (line.at[k] - line.at[k - 1]);
        least = fmin(least, slope);
        most = fmax(most, slope);
    }
    return least > 0.75 * most && rise > 0.5 * fabs(ngc_track_base(track, spot->x) - spot->cost);
}

/* Marks the variables to scan. At the end of a range that the survey saw monotonic, one step inwards decides:
 * with the far end it gives a parabola. */
static void choose_scans(ngc_track *track, const ngc_spot *spot, double tolerance, bool *scan) {
    size_t k = track->space->operating_count;
    double *points = ngc_track_vectors(track, k), *costs = NGC_NEW(double, k), *rises = NGC_NEW(double, k);
    bool at_site =
        ngc_survey_gap(track->survey, spot->x,
                       ngc_survey_site(track->survey, ngc_survey_nearest(track->survey, spot->x))) == 0;
    for (size_t j = 0; j < k; j++) {
        const ngc_operating *range = &track->space->operating[j];
        double *x = memcpy(points + j * track->dimension, spot->x, track->dimension * sizeof *x);
        double here = x[track->n + j], far = here == range->low ? range->high : range->low;
        x[track->n + j] = far;
        double surveyed = ngc_track_base(track, x) - ngc_track_base(track, spot->x);
        rises[j] = track->sign * ngc_archive_value(track->archive, x, track->measure) - spot->cost;
        rises[j] = isnan(rises[j]) ? fmax(0, surveyed) : rises[j];
        bool at_end = here == range->low || here == range->high;
        scan[j] = !track->survey->complete || track->survey->small ||
                  (range->level_count ? !at_site : !at_end || is_bent(track, j, tolerance));
        bool probed = !scan[j] && !range->level_count && !is_steep(track, spot, j, fmin(rises[j], surveyed));
        x[track->n + j] = probed ? here + INWARD * (far - here) : here;
    }
    ngc_track_costs(track, k, points, costs);
    for (size_t j = 0; j < k; j++) {
        double at[3] = {0, INWARD, 1}, line[3] = {0, costs[j] - spot->cost, rises[j]}, where = 0, least = 0;
        if (points[j * track->dimension + track->n + j] != spot->x[track->n + j])
            scan[j] = line[1] < -0.1 * tolerance ||
                      (parabola_minimum(at, line, &where, &least) && least < -0.5 * tolerance);
    }
    free(costs);
    free(rises);
}

double ngc_worsen_corner(ngc_track *track, ngc_spot *spot, double radius) {
    size_t k = track->space->operating_count;
    double before = spot->cost;
    if (k == 0)
        return 0;
    try_vertices(track, spot, radius);
    bool *scan = NGC_NEW(bool, k);
    for (size_t sweep = 0; sweep < MOST_SWEEPS && isfinite(spot->cost); sweep++) {
        double start = spot->cost, tolerance = ngc_track_tolerance(track, spot, radius);
        double *from = ngc_track_copy(track, spot->x), *beyond = ngc_track_vectors(track, 1);
        size_t moved = 0;
        choose_scans(track, spot, tolerance, scan);
        for (size_t j = 0; j < k; j++) {
            if (scan[j] && track->space->operating[j].high > track->space->operating[j].low)
                scan_range(track, spot, j, tolerance);
            moved += spot->x[track->n + j] != from[track->n + j];
        }
        /* Scans zigzag along a valley that runs across the axes: go on the way they went. */
        do
            ngc_ball_between(track->space, from, spot->x, 2, INFINITY, beyond);
        while (sweep > 0 && moved > 1 && ngc_spot_try(track, spot, 1, beyond, NULL) > 0);
        if (k == 1 || start - spot->cost <= (sweep || track->survey->small ? 1 : 10) * tolerance)
            break;
    }
    free(scan);
    return spot->cost < before ? before - spot->cost : 0;
}

/* Each switch's other setting, all at once where that helps. Those still at nominal must take a side. */
static bool sweep_switches(ngc_track *track, ngc_spot *spot, const size_t *switches, size_t count) {
    double *points = ngc_track_vectors(track, count), *costs = NGC_NEW(double, count);
    double *joint = ngc_track_copy(track, spot->x), before = spot->cost;
    bool undecided = spot->x[switches[0]] == 0;
    for (size_t k = 0; k < count; k++) {
        double *x = memcpy(points + k * track->dimension, spot->x, track->dimension * sizeof *x);
        x[switches[k]] = x[switches[k]] > 0 ? -1 : 1;
    }
    ngc_track_costs(track, count, points, costs);
    for (size_t k = 0; k < count; k++) {
        size_t i = switches[k];
        double other = points[k * track->dimension + i], slope = (costs[k] - before) / (other - spot->x[i]);
        spot->gradient[i] = isfinite(slope) ? slope : 0;
        joint[i] = costs[k] < before - 2 * track->noise ? other : -other;
    }
    if (undecided)
        ngc_spot_move(track, spot, joint, ngc_track_cost(track, joint));
    else if (ngc_spot_try(track, spot, 1, joint, NULL) == 0)
        ngc_spot_try(track, spot, count, points, costs);
    free(costs);
    return undecided || spot->cost < before;
}

double ngc_throw_switches(ngc_track *track, ngc_spot *spot) {
    size_t *switches = NGC_NEW(size_t, track->n), count = 0;
    double before = spot->cost;
    for (size_t i = 0; i < track->n; i++)
        if (ngc_ball_is_switch(track->space, i))
            switches[count++] = i;
    for (size_t sweep = 0; count > 0 && sweep < MOST_SWEEPS; sweep++)
        if (!sweep_switches(track, spot, switches, count))
            break;
    free(switches);
    return spot->cost < before ? before - spot->cost : 0;
}
