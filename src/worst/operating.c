/* The worst operating point for given statistical draws, and the worse setting of each switch.
 *
 * The vertices that could have overtaken the present one are simulated. Then each range is checked for an
 * optimum inside it, by one step inwards where the screening saw it monotonic, and by a scan where not.
 */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"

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

static void scan_range(ngc_search *search, ngc_iterate *iterate, size_t j, double tolerance) {
    const ngc_operating *range = &search->space->operating[j];
    size_t at = search->n + j, count = range->level_count ? range->level_count : search->plan->small ? 9 : 5;
    double *points = ngc_search_vectors(search, count), *costs = NGC_NEW(double, count);
    profile line = {0};
    profile_add(&line, iterate->x[at], iterate->cost);
    for (size_t k = 0; k < count; k++) {
        double *x = memcpy(points + k * search->dimension, iterate->x, search->dimension * sizeof *points);
        x[at] = k + 1 == count ? range->high
                               : range->low + (range->high - range->low) * (double)k / (double)(count - 1);
        x[at] = range->level_count ? (double)k : x[at];
    }
    ngc_iterate_try(search, iterate, count, points, costs);
    for (size_t k = 0; k < count; k++)
        profile_add(&line, points[k * search->dimension + at], costs[k]);
    free(costs);
    bool trusted = false;
    for (size_t tries = 0; !range->level_count && tries < 24; tries++) {
        double predicted = NAN, cost = INFINITY;
        points[at] = next_sample(&line, trusted, tolerance, &predicted);
        if (isnan(points[at]))
            break;
        ngc_iterate_try(search, iterate, 1, points, &cost);
        profile_add(&line, points[at], cost);
        trusted = fabs(cost - predicted) < 3 * tolerance;
    }
}

/* The screening's costs along an axis through its centre. */
static profile axis_of(const ngc_search *search, size_t j) {
    const ngc_screening_plan *plan = search->plan;
    const double *centre = ngc_plan_grid_point(plan, 0);
    size_t at = search->n + j;
    profile line = {0};
    profile_add(&line, centre[at], search->grid_costs[0]);
    for (size_t node = 1 + plan->vertex_count; node < plan->grid_count; node++)
        if (ngc_plan_grid_point(plan, node)[at] != centre[at])
            profile_add(&line, ngc_plan_grid_point(plan, node)[at], search->grid_costs[node]);
    return line;
}

static bool is_bent(const ngc_search *search, size_t j, double tolerance) {
    profile line = axis_of(search, j);
    bool rises = false, falls = false;
    for (size_t k = 1; k < line.count; k++) {
        rises = rises || !(line.costs[k] < line.costs[k - 1] + tolerance);
        falls = falls || !(line.costs[k] > line.costs[k - 1] - tolerance);
    }
    return rises && falls;
}

/* By how much a site may be behind at nominal statistics, and still overtake the iterate. */
static double margin_of(const ngc_search *search, const ngc_iterate *iterate, double radius) {
    double shift = fabs(ngc_search_base(search, iterate->x) - iterate->cost);
    return 2 * fmax(shift, ngc_search_span(search, radius) * search->spread) - shift;
}

/* Whether the probes of a site saw a slope well beyond the one at the centre. */
static bool is_sensitive(const ngc_search *search, size_t node) {
    const ngc_antithetic_pair *pairs = search->pairs;
    for (size_t p = 0; p < search->plan->pair_count; p++) {
        double odd = 0.5 * fabs(pairs[p].costs[0] - pairs[p].costs[1]);
        double expected = fabs(ngc_dot(search->n, search->reference->gradient, pairs[p].x[0]));
        if (ngc_plan_vertex_of_pair(search->plan, p) == node &&
            !(odd <= 1.6 * expected + 0.3 * search->spread * pairs[p].size))
            return true;
    }
    return false;
}

static size_t differences(const ngc_search *search, const double *x, const double *y) {
    size_t count = 0;
    for (size_t i = search->n; i < search->dimension; i++)
        count += x[i] != y[i];
    return count;
}

/* The lead of a site over the iterate: its lead at nominal statistics, and the most that the draws may add
 * to that, to judge by the vertices between the two. */
static double lead_of(ngc_search *search, const ngc_iterate *iterate, size_t node, double radius, double *x) {
    double base = ngc_search_base(search, iterate->x), lead = base - search->grid_costs[node], sum = 0,
           doubt = 0;
    double margin = margin_of(search, iterate, radius);
    const double *vertex = ngc_plan_grid_point(search->plan, node);
    for (size_t i = search->n; i < search->dimension && differences(search, vertex, iterate->x) > 1; i++) {
        memcpy(x, iterate->x, search->dimension * sizeof *x);
        x[i] = vertex[i];
        double cost = search->sign * ngc_archive_value(search->archive, x, search->measure);
        double added = iterate->cost - cost - (base - ngc_search_base(search, x));
        sum += added;
        doubt += 0.5 * fabs(added);
    }
    return lead + (doubt > 0 && search->plan->complete ? sum + doubt : margin);
}

/* The iterate's neighbours first, then what they leave open of the other vertices. */
static void try_vertices(ngc_search *search, ngc_iterate *iterate, double radius) {
    const ngc_screening_plan *plan = search->plan;
    size_t total = plan->vertex_count, *order = NGC_NEW(size_t, total);
    double *points = ngc_search_vectors(search, total), *leads = NGC_NEW(double, total);
    bool all = plan->small || !search->pairs || isinf(iterate->cost);
    ngc_iterate from = {.x = ngc_search_copy(search, iterate->x), .cost = iterate->cost};
    for (int neighbours = !all; neighbours >= 0; neighbours--) {
        for (size_t v = 0; v < total; v++) {
            leads[v] = all || isinf(search->grid_costs[1 + v]) || is_sensitive(search, 1 + v)
                           ? INFINITY
                           : lead_of(search, &from, 1 + v, radius, points);
            if (neighbours && differences(search, ngc_plan_grid_point(plan, 1 + v), from.x) > 1)
                leads[v] = -INFINITY;
        }
        ngc_rank_descending(total, leads, order);
        size_t count = 0;
        for (; count < total && (all || count < MOST_CONTENDERS) && leads[order[count]] >= 0; count++) {
            double *x = points + count * search->dimension;
            memcpy(x, ngc_plan_grid_point(plan, 1 + order[count]), search->dimension * sizeof *x);
            memcpy(x, from.x, search->n * sizeof *x);
        }
        ngc_iterate_try(search, iterate, count, points, NULL);
    }
    free(leads);
    free(order);
}

/* Whether the screening alone shows that the cost rises from this end of a range: by more than the
 * statistical shift, and nearly in a straight line. */
static bool is_steep(const ngc_search *search, const ngc_iterate *iterate, size_t j, double rise) {
    profile line = axis_of(search, j);
    double least = INFINITY, most = 0;
    for (size_t k = 1; k < line.count; k++) {
        double slope = fabs(line.costs[k] - line.costs[k - 1]) / (line.at[k] - line.at[k - 1]);
        least = fmin(least, slope);
        most = fmax(most, slope);
    }
    return least > 0.75 * most && rise > 0.5 * fabs(ngc_search_base(search, iterate->x) - iterate->cost);
}

/* Marks the variables to scan. At the end of a range that the screening saw monotonic, one step inwards
 * decides: with the far end it gives a parabola. */
static void choose_scans(ngc_search *search, const ngc_iterate *iterate, double tolerance, bool *scan) {
    size_t k = search->space->operating_count;
    double *points = ngc_search_vectors(search, k), *costs = NGC_NEW(double, k), *rises = NGC_NEW(double, k);
    bool on_grid =
        ngc_operating_gap(search->plan, iterate->x,
                          ngc_plan_grid_point(search->plan, ngc_plan_nearest(search->plan, iterate->x))) == 0;
    for (size_t j = 0; j < k; j++) {
        const ngc_operating *range = &search->space->operating[j];
        double *x = memcpy(points + j * search->dimension, iterate->x, search->dimension * sizeof *x);
        double here = x[search->n + j], far = here == range->low ? range->high : range->low;
        x[search->n + j] = far;
        double screened = ngc_search_base(search, x) - ngc_search_base(search, iterate->x);
        rises[j] = search->sign * ngc_archive_value(search->archive, x, search->measure) - iterate->cost;
        rises[j] = isnan(rises[j]) ? fmax(0, screened) : rises[j];
        bool at_end = here == range->low || here == range->high;
        scan[j] = !search->plan->complete || search->plan->small ||
                  (range->level_count ? !on_grid : !at_end || is_bent(search, j, tolerance));
        bool probed =
            !scan[j] && !range->level_count && !is_steep(search, iterate, j, fmin(rises[j], screened));
        x[search->n + j] = probed ? here + INWARD * (far - here) : here;
    }
    ngc_search_costs(search, k, points, costs);
    for (size_t j = 0; j < k; j++) {
        double at[3] = {0, INWARD, 1}, line[3] = {0, costs[j] - iterate->cost, rises[j]}, where = 0,
               least = 0;
        if (points[j * search->dimension + search->n + j] != iterate->x[search->n + j])
            scan[j] = line[1] < -0.1 * tolerance ||
                      (parabola_minimum(at, line, &where, &least) && least < -0.5 * tolerance);
    }
    free(costs);
    free(rises);
}

double ngc_worsen_operating_point(ngc_search *search, ngc_iterate *iterate, double radius) {
    size_t k = search->space->operating_count;
    double before = iterate->cost;
    if (k == 0)
        return 0;
    try_vertices(search, iterate, radius);
    bool *scan = NGC_NEW(bool, k);
    for (size_t sweep = 0; sweep < MOST_SWEEPS && isfinite(iterate->cost); sweep++) {
        double start = iterate->cost, tolerance = ngc_search_tolerance(search, iterate, radius);
        double *from = ngc_search_copy(search, iterate->x), *beyond = ngc_search_vectors(search, 1);
        size_t moved = 0;
        choose_scans(search, iterate, tolerance, scan);
        for (size_t j = 0; j < k; j++) {
            if (scan[j] && search->space->operating[j].high > search->space->operating[j].low)
                scan_range(search, iterate, j, tolerance);
            moved += iterate->x[search->n + j] != from[search->n + j];
        }
        /* Scans zigzag along a valley that runs across the axes: go on the way they went. */
        do
            ngc_ball_between(search->space, from, iterate->x, 2, INFINITY, beyond);
        while (sweep > 0 && moved > 1 && ngc_iterate_try(search, iterate, 1, beyond, NULL) > 0);
        if (k == 1 || start - iterate->cost <= (sweep || search->plan->small ? 1 : 10) * tolerance)
            break;
    }
    free(scan);
    return iterate->cost < before ? before - iterate->cost : 0;
}

/* Each switch's other setting, all at once where that helps. Those still at nominal must take a side. */
static bool sweep_two_points(ngc_search *search, ngc_iterate *iterate, const size_t *two_points,
                             size_t count) {
    double *points = ngc_search_vectors(search, count), *costs = NGC_NEW(double, count);
    double *joint = ngc_search_copy(search, iterate->x), before = iterate->cost;
    bool undecided = iterate->x[two_points[0]] == 0;
    for (size_t k = 0; k < count; k++) {
        double *x = memcpy(points + k * search->dimension, iterate->x, search->dimension * sizeof *x);
        x[two_points[k]] = x[two_points[k]] > 0 ? -1 : 1;
    }
    ngc_search_costs(search, count, points, costs);
    for (size_t k = 0; k < count; k++) {
        size_t i = two_points[k];
        double other = points[k * search->dimension + i],
               slope = (costs[k] - before) / (other - iterate->x[i]);
        iterate->gradient[i] = isfinite(slope) ? slope : 0;
        joint[i] = costs[k] < before - 2 * search->noise ? other : -other;
    }
    if (undecided)
        ngc_iterate_move(search, iterate, joint, ngc_search_cost(search, joint));
    else if (ngc_iterate_try(search, iterate, 1, joint, NULL) == 0)
        ngc_iterate_try(search, iterate, count, points, costs);
    free(costs);
    return undecided || iterate->cost < before;
}

double ngc_worsen_two_points(ngc_search *search, ngc_iterate *iterate) {
    size_t *two_points = NGC_NEW(size_t, search->n), count = 0;
    double before = iterate->cost;
    for (size_t i = 0; i < search->n; i++)
        if (ngc_ball_is_two_point(search->space, i))
            two_points[count++] = i;
    for (size_t sweep = 0; count > 0 && sweep < MOST_SWEEPS; sweep++)
        if (!sweep_two_points(search, iterate, two_points, count))
            break;
    free(two_points);
    return iterate->cost < before ? before - iterate->cost : 0;
}
