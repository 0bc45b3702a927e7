/* The worst operating point of an iterate, in few simulations.
 *
 * The search itself is search/operating.h. This file uses the screening to spare it most of its points: only
 * the vertices that could have overtaken the present one are simulated, and a range that the screening saw
 * monotonic gets one step inwards in place of a scan.
 */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

enum { MOST_CONTENDERS = 24 };
static const double INWARD = 0.1; /* of a range */
/* A vertex is more sensitive than the centre where its probes' slope is beyond this many times the expected
 * one, plus this share of the spread. */
static const double SENSITIVE_RATIO = 1.6, SENSITIVE_SPREAD = 0.3;
static const double STRAIGHT = 0.75; /* the least slope along an axis, over the largest */
/* In tolerances: a scan follows where the step inwards gains this much, or its parabola promises this much.
 */
static const double SLIGHT_GAIN = 0.5; /* tolerances */
static const double INWARD_GAIN = 0.1, PARABOLA_GAIN = 0.5;

typedef struct corner_search {
    const ngc_search *search;
    double tolerance;
    bool in_dip;
} corner_search;

static const ngc_antithetic_pair *first_probes(const ngc_search *search) {
    return search->mode.probes ? search->mode.probes->pairs[0] : NULL;
}

static bool is_sensitive(const ngc_search *search, size_t node) {
    const ngc_screening_plan *plan = search->context->plan;
    const ngc_antithetic_pair *pairs = first_probes(search);
    for (size_t p = 0; pairs && p < plan->pair_count; p++) {
        double odd = fabs(pairs[p].costs[0] - pairs[p].costs[1]) / 2;
        double expected = fabs(ngc_dot(search->n, search->mode.reference->gradient, pairs[p].x[0]));
        if (ngc_plan_vertex_of_pair(plan, p) == node &&
            !(odd <= SENSITIVE_RATIO * expected + SENSITIVE_SPREAD * search->memory->spread * pairs[p].size))
            return true;
    }
    return false;
}

/* How far a vertex may be ahead of the iterate: its lead at nominal statistics, and the most that the draws
 * may add to that. The vertices between the two tell, where they have been simulated; else the draws may do
 * twice as much there. */
static double possible_lead(const ngc_search *search, const ngc_iterate *iterate, size_t node,
                            double radius) {
    const ngc_screening_plan *plan = search->context->plan;
    const double *vertex = ngc_plan_grid_point(plan, node);
    double base = ngc_search_base(search, iterate->x), sum = 0, doubt = 0;
    double *x = NGC_NEW(double, search->dimension);
    for (size_t i = search->n;
         i < search->dimension && ngc_operating_differences(search->space, vertex, iterate->x) > 1; i++) {
        memcpy(x, iterate->x, search->dimension * sizeof *x);
        x[i] = vertex[i];
        double added = iterate->cost - ngc_search_known_cost(search, x) - (base - ngc_search_base(search, x));
        sum += added;
        doubt += fabs(added) / 2;
    }
    free(x);
    double shift = fabs(base - iterate->cost);
    double most = 2 * fmax(shift, ngc_search_span(search, radius) * search->memory->spread) - shift;
    return base - search->memory->grid_costs[node] + (doubt > 0 && plan->complete ? sum + doubt : most);
}

/* The iterate's neighbours first, then what they leave open of the other vertices. Without a spread to judge
 * by, all of them. */
static void try_vertices(const ngc_search *search, ngc_iterate *iterate, double radius) {
    const ngc_screening_plan *plan = search->context->plan;
    size_t total = plan->vertex_count, *order = NGC_NEW(size_t, total);
    double *points = ngc_search_vectors(search, total), *leads = NGC_NEW(double, total);
    bool all =
        isinf(iterate->cost) || (search->n > 0 && !first_probes(search) && search->memory->spread == 0);
    const ngc_iterate *from = ngc_iterate_copy(search, iterate);
    for (int neighbours = !all; neighbours >= 0; neighbours--) {
        for (size_t v = 0; v < total; v++) {
            bool certain = all || isinf(search->memory->grid_costs[1 + v]) || is_sensitive(search, 1 + v);
            leads[v] = certain ? INFINITY : possible_lead(search, from, 1 + v, radius);
            if (neighbours && !certain &&
                ngc_operating_differences(search->space, ngc_plan_grid_point(plan, 1 + v), from->x) > 1)
                leads[v] = -INFINITY;
        }
        ngc_rank_descending(total, leads, order);
        size_t count = 0;
        for (; count < total && (all || count < MOST_CONTENDERS) && leads[order[count]] >= 0; count++) {
            double *x = points + count * search->dimension;
            memcpy(x, ngc_plan_grid_point(plan, 1 + order[count]), search->dimension * sizeof *x);
            memcpy(x, from->x, search->n * sizeof *x);
        }
        ngc_iterate_try(search, iterate, count, points, NULL);
    }
    /* A move that gains next to nothing would waste what has been simulated at the present vertex. */
    if (isfinite(from->cost) &&
        from->cost - iterate->cost < SLIGHT_GAIN * ngc_search_tolerance(search, from, radius))
        ngc_iterate_move(search, iterate, from->x, from->cost);
    free(leads);
    free(order);
}

/* Whether the screening alone shows that the cost rises from this end of a range: nearly in a straight line,
 * and by more than half the statistical shift. */
static bool is_steep(const ngc_axis_profile *axis, double rise, double shift) {
    double least = INFINITY, most = 0;
    for (size_t k = 1; k < axis->count; k++) {
        const ngc_line_sample *left = &axis->samples[k - 1], *right = &axis->samples[k];
        double slope = fabs(right->cost - left->cost) / (right->position - left->position);
        least = fmin(least, slope);
        most = fmax(most, slope);
    }
    return least > STRAIGHT * most && rise > fabs(shift) / 2;
}

/* The scan that the screening asks for, of range j at the point x. */
static ngc_scan screened_scan(const ngc_search *search, const double *x, size_t j, double tolerance) {
    const ngc_screening_plan *plan = search->context->plan;
    const ngc_operating *range = &search->space->operating[j];
    const ngc_axis_profile *axis = &search->work->axes[j];
    double here = x[search->n + j];
    if (range->level_count) /* at a vertex, its other levels were among the vertices */
        return plan->complete && !ngc_is_inside_a_range(search->space, x) ? NGC_SCAN_NONE : NGC_SCAN_COARSE;
    ngc_scan needed = ngc_scan_needed(axis->count, axis->samples, tolerance);
    bool at_end = here == range->low || here == range->high;
    return needed == NGC_SCAN_NONE && (!plan->complete || !at_end) ? NGC_SCAN_COARSE : needed;
}

/* At the end of a range that the screening saw monotonic, one step inwards decides on a scan: with the far
 * end it gives a parabola. */
static void choose_scans(void *context, const double *point, double cost, ngc_scan *scans) {
    const corner_search *self = context;
    const ngc_search *search = self->search;
    size_t count = search->space->operating_count;
    double *points = ngc_search_vectors(search, count), *costs = NGC_NEW(double, count),
           *rises = NGC_NEW(double, count);
    double base = ngc_search_base(search, point);
    for (size_t j = 0; j < count; j++) {
        const ngc_operating *range = &search->space->operating[j];
        double *x = memcpy(points + j * search->dimension, point, search->dimension * sizeof *x);
        double here = x[search->n + j], far = here == range->low ? range->high : range->low;
        x[search->n + j] = far;
        double screened = ngc_search_base(search, x) - base;
        rises[j] = ngc_search_known_cost(search, x) - cost;
        rises[j] = isnan(rises[j]) ? fmax(0, screened) : rises[j];
        scans[j] = self->in_dip ? NGC_SCAN_FINE : screened_scan(search, point, j, self->tolerance);
        bool steps_in = scans[j] == NGC_SCAN_NONE && !range->level_count &&
                        !is_steep(&search->work->axes[j], fmin(rises[j], screened), base - cost);
        x[search->n + j] = steps_in ? here + INWARD * (far - here) : here;
    }
    ngc_search_costs(search, count, points, costs);
    for (size_t j = 0; j < count; j++) {
        ngc_line_sample line[3] = {{0, 0}, {INWARD, costs[j] - cost}, {1, rises[j]}}, lowest;
        if (points[j * search->dimension + search->n + j] != point[search->n + j] &&
            (line[1].cost < -INWARD_GAIN * self->tolerance ||
             (ngc_parabola_minimum(line, &lowest) && lowest.cost < -PARABOLA_GAIN * self->tolerance)))
            scans[j] = NGC_SCAN_COARSE;
    }
    free(costs);
    free(rises);
}

static void trial_costs(void *context, size_t count, const double *trials, const size_t *owners,
                        double *costs) {
    (void)owners;
    ngc_search_costs(((const corner_search *)context)->search, count, trials, costs);
}

bool ngc_is_likely_at_a_vertex(const ngc_search *search, const ngc_iterate *iterate, double radius) {
    double tolerance = ngc_search_tolerance(search, iterate, radius);
    for (size_t j = 0; j < search->space->operating_count; j++)
        if (screened_scan(search, iterate->x, j, tolerance) != NGC_SCAN_NONE)
            return false;
    return true;
}

double ngc_worsen_operating_point(const ngc_search *search, ngc_iterate *iterate, double radius) {
    double before = iterate->cost;
    if (search->space->operating_count == 0)
        return 0;
    /* The steps inwards go with the vertices, since the present one usually stays the worst. */
    corner_search self = {ngc_search_preview(search), ngc_search_tolerance(search, iterate, radius)};
    ngc_scan *scans = NGC_NEW(ngc_scan, search->space->operating_count);
    if (isfinite(iterate->cost) && !iterate->in_dip)
        choose_scans(&self, iterate->x, iterate->cost, scans);
    free(scans);
    /* A vertex would draw an iterate away from the flank of its dip. */
    if (!iterate->in_dip)
        try_vertices(search, iterate, radius);

    self = (corner_search){search, ngc_search_tolerance(search, iterate, radius), iterate->in_dip};
    ngc_operating_search scanning = {.space = search->space,
                                     .costs = trial_costs,
                                     .context = &self,
                                     .tolerance = self.tolerance,
                                     .choose_scans = choose_scans};
    ngc_worsen_operating(&scanning, 1, iterate->x, &iterate->cost);
    return iterate->cost < before ? before - iterate->cost : 0;
}
