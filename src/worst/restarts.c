/* The search for optima that the gradient at nominal does not lead to.
 *
 * Mirror images of the best point find the twins of even measures. The antithetic probes find curvature,
 * second branches, and slopes that only one operating corner has. Where that shows several branches, the
 * search walks among them.
 */
#include "worst/restarts.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

enum { MOST_IMAGES = 3 };
static const double NEW_START = 0.4; /* of the span: a start nearer to an earlier one leads nowhere new */
/* Of the span: a start further from the best may lie in another valley. */
static const double ON_THE_WAY = 1.3;
/* A start that is behind by less than this share of what the planes say. */
static const double FLAT_VALLEY = 0.65;
static const double MIRROR_LAG = 0.3; /* of the shift: an image further behind is no twin */
/* Of the span: a partial mirror image nearer to the best is not tried. */
static const double OTHER_IMAGE = 0.8;
/* Opposite draws may do this many times the harm that the best ones do good. */
static const double REVERSAL = 1.2;
static const double UNEXPLAINED = 0.3; /* of the change that the best gradient makes in a random direction */
/* Of the radius: the largest size of a probe's variables that is of use. */
static const double TIER_REACH = 0.85;
/* A pair of points this far aside, in sigmas a variable, straddles a tie where it rises by this share of what
 * the spread makes of that way. */
static const double TIE_OFFSET = 0.02, TIE_RISE = 0.05;

double ngc_best_shift(const ngc_multistart *self) {
    return fmax(0, ngc_search_shift(self->search, self->optima->iterates[0]));
}

double ngc_explained_cost(const ngc_multistart *self, const double *x) {
    const ngc_search *search = self->search;
    double lowest = INFINITY;
    for (size_t k = 0; k < self->optima->count; k++) {
        const ngc_iterate *optimum = self->optima->iterates[k];
        lowest = fmin(lowest, ngc_search_rise(search, optimum->gradient, optimum->x, x) -
                                  ngc_search_shift(search, optimum));
    }
    return lowest + ngc_search_base(search, x);
}

bool ngc_is_unexplained(const ngc_multistart *self, const double *x, double excess) {
    const ngc_search *search = self->search;
    double size = ngc_norm(search->n, x) / sqrt((double)search->n);
    double typical = size * ngc_norm(search->n, self->optima->iterates[0]->gradient);
    return excess >
           UNEXPLAINED * typical + 2 * ngc_search_tolerance(search, self->optima->iterates[0], self->radius);
}

bool ngc_is_new_start(const ngc_multistart *self, const double *x) {
    for (size_t k = 0; k < self->optima->count; k++)
        if (ngc_search_are_near(self->search, x, self->optima->iterates[k]->x, NEW_START, self->radius))
            return false;
    for (size_t k = 0; k < self->start_count; k++)
        if (ngc_search_are_near(self->search, x, self->starts[k], NEW_START, self->radius))
            return false;
    return self->start_count < NGC_COUNT(self->starts);
}

static double *opposite_of(const ngc_search *search, const double *x) {
    double *image = ngc_search_copy(search, x);
    for (size_t i = 0; i < search->n; i++)
        image[i] = ngc_ball_is_two_point(search->space, i) ? image[i] : -image[i];
    return image;
}

bool ngc_is_other_branch(const ngc_multistart *self, const double *x) {
    const double *best = self->optima->iterates[0]->x;
    return !ngc_search_are_near(self->search, x, best, NGC_SAME_OPTIMUM, self->radius) &&
           !ngc_search_are_near(self->search, x, opposite_of(self->search, best), NGC_SAME_OPTIMUM,
                                self->radius);
}

/* Whether the cost falls steadily from the start to the best optimum. */
static bool lies_on_the_way(const ngc_multistart *self, const ngc_iterate *start) {
    const ngc_search *search = self->search;
    const ngc_iterate *best = self->optima->iterates[0];
    if (!ngc_search_are_near(search, start->x, best->x, ON_THE_WAY, self->radius) ||
        ngc_operating_gap(search->space, start->x, best->x) > 0 ||
        start->cost < best->cost + ngc_search_tie(search, self->optima))
        return false;
    /* A start far worse than the tangent plane says lies in a flat valley, which may go on to something
     * worse. That matters unless the operating point makes most of the shift. */
    if (start->cost - best->cost < FLAT_VALLEY * (ngc_explained_cost(self, start->x) - best->cost) &&
        ngc_search_shift(search, best) > (search->mode.reference->cost - best->cost) / 2)
        return false;
    double *middle = ngc_search_vectors(search, 1);
    ngc_ball_between(search->space, start->x, best->x, 0.5, self->radius, middle);
    return ngc_search_cost(search, middle) < (start->cost + best->cost) / 2;
}

bool ngc_pursue(ngc_multistart *self, ngc_iterate *start) {
    const ngc_search *search = self->search;
    if (isinf(start->cost))
        return false;
    if (self->start_count < NGC_COUNT(self->starts))
        self->starts[self->start_count++] = ngc_search_copy(search, start->x);
    if (lies_on_the_way(self, start))
        return false;
    ngc_refine(search, start, self->radius, self->optima);
    bool better =
        start->cost < self->optima->iterates[0]->cost - ngc_search_tolerance(search, start, self->radius);
    bool apart = true;
    for (size_t k = 0; k < self->optima->count; k++)
        apart = apart && !ngc_search_are_near(search, start->x, self->optima->iterates[k]->x,
                                              NGC_SAME_OPTIMUM, self->radius);
    if (better || apart)
        ngc_optima_add(self->optima, start);
    return better || (apart && start->ending != NGC_ENDED_DOMINATED);
}

/* A vertex at which the best draws do good is one at which their opposite does harm. Returns the one where
 * that could matter most, or NULL. */
static const double *reversing_vertex(const ngc_multistart *self) {
    const ngc_search *search = self->search;
    const ngc_iterate *best = self->optima->iterates[0];
    double lowest = best->cost + ngc_search_window(search, self->optima);
    const double *chosen = NULL;
    for (size_t node = 1; node <= search->context->plan->vertex_count; node++) {
        const double *vertex = ngc_plan_grid_point(search->context->plan, node);
        double base = search->memory->grid_costs[node],
               good = ngc_search_predict_at(search, best->x, vertex) - base;
        if (good > 0 && base - REVERSAL * good < lowest) {
            lowest = base - REVERSAL * good;
            chosen = vertex;
        }
    }
    return chosen;
}

/* Fills images[MOST_IMAGES x dimension] with the new mirror images of the best optimum, and returns their
 * number. */
static size_t list_images(const ngc_multistart *self, double *images) {
    const ngc_search *search = self->search;
    const double *best = self->optima->iterates[0]->x, *axis = search->mode.reference->gradient;
    const double *vertex = reversing_vertex(self);
    double *opposite = opposite_of(search, best), *partial = opposite_of(search, best);
    /* What the gradient at nominal does not account for may have either sign. */
    double squares = ngc_dot(search->n, axis, axis);
    if (squares > 0)
        ngc_axpy(search->n, -2 * ngc_dot(search->n, partial, axis) / squares, axis, partial);
    bool partial_differs =
        squares > 0 && !ngc_search_are_near(search, partial, best, OTHER_IMAGE, self->radius);
    double *candidates[MOST_IMAGES] = {opposite, vertex ? ngc_search_combine(search, opposite, vertex) : NULL,
                                       partial_differs ? partial : NULL};
    size_t count = 0;
    for (size_t k = 0; k < MOST_IMAGES; k++) {
        if (candidates[k])
            ngc_ball_clip(search->space, candidates[k], self->radius);
        if (candidates[k] && ngc_is_new_start(self, candidates[k]))
            memcpy(images + count++ * search->dimension, candidates[k], search->dimension * sizeof *images);
    }
    return count;
}

void ngc_try_mirrors(ngc_multistart *self) {
    const ngc_search *search = self->search;
    const ngc_iterate *best = self->optima->iterates[0];
    double *images = ngc_search_vectors(search, MOST_IMAGES), costs[MOST_IMAGES];
    size_t count = list_images(self, images);
    ngc_search_costs(search, count, images, costs);
    for (size_t k = 0; k < count; k++) {
        const double *image = images + k * search->dimension;
        if (!(costs[k] < best->cost + MIRROR_LAG * ngc_search_shift(search, best)) ||
            !ngc_is_new_start(self, image))
            continue;
        ngc_iterate *start = ngc_iterate_at(search, image, NULL);
        for (size_t i = 0; i < search->n; i++)
            start->gradient[i] = best->x[i] * image[i] < 0 ? -best->gradient[i] : best->gradient[i];
        ngc_pursue(self, start);
    }
}

/* A larger ball needs probes that go further; the furthest only where the measure has not moved at all. */
static size_t tier_count(const ngc_search *search, double radius) {
    size_t count = search->mode.probes && search->n > 0;
    while (count > 0 && count < (search->memory->spread > 0 ? 2U : 3U) && isfinite(radius) &&
           ngc_tier_size(count) <= TIER_REACH * radius)
        count++;
    return count;
}

void ngc_preview_probes(const ngc_search *search, double radius) {
    for (size_t tier = 0; tier < tier_count(search, radius); tier++)
        ngc_probe_pairs(ngc_search_preview(search), tier);
}

/* On a sphere of a distance, the branches that the worst values have shown may come in another order. */
static void try_known_branches(ngc_multistart *self) {
    const ngc_search *search = self->search;
    const ngc_optima *known = &search->memory->value.optima;
    for (size_t k = 0; search->mode.objective == NGC_OBJECTIVE_MEASURE && k < known->count; k++) {
        const ngc_iterate *branch = known->iterates[k];
        double *x = ngc_linear_optimum(search, branch->x, branch->gradient, self->radius);
        double predicted = branch->cost + ngc_search_rise(search, branch->gradient, branch->x, x);
        if (branch->ending == NGC_ENDED_DOMINATED && ngc_is_new_start(self, x) &&
            predicted < self->optima->iterates[0]->cost + ngc_search_tie(search, self->optima))
            ngc_pursue(self, ngc_iterate_at(search, x, branch->gradient));
    }
}

/* Where terms of a min() tie, as those of a symmetric circuit do at nominal, no single variable can make the
 * measure worse, and differences show no slope that several together would have. The probes then show
 * curvature that does good. So does a pair of points close around the best one, if it lies on such a tie:
 * in proportion to their distance, where a smooth bend would vanish with its square. */
static void try_beside_a_tie(ngc_multistart *self) {
    const ngc_search *search = self->search;
    const ngc_iterate *best = self->optima->iterates[0];
    if (best->kinked || best->on_edge || search->memory->step_height > 0 || !search->memory->curved ||
        !(ngc_probe_curvature(search).good > ngc_probe_curvature(search).harm))
        return;
    double *pair = ngc_search_vectors(search, 2), costs[2];
    ngc_random random = ngc_random_stream(search->context->seed, "worst tie", 0);
    const double *aside = ngc_search_nudge(search, best->x, TIE_OFFSET, &random);
    for (size_t side = 0; side < 2; side++)
        ngc_ball_between(search->space, best->x, aside, side ? -1 : 1, INFINITY,
                         pair + side * search->dimension);
    ngc_search_costs(search, 2, pair, costs);
    double rise = (costs[0] + costs[1]) / 2 - best->cost;
    if (!(isfinite(rise) &&
          rise > TIE_RISE * TIE_OFFSET * search->memory->spread + 2 * search->memory->noise))
        return;
    ngc_iterate *start = ngc_iterate_copy(search, best);
    start->kinked = true;
    ngc_refine(search, start, self->radius, NULL);
    if (start->cost < best->cost - ngc_search_tolerance(search, start, self->radius))
        ngc_optima_add(self->optima, start);
}

static bool can_restart(const ngc_search *search, const ngc_optima *optima) {
    return search->n > 0 && isfinite(optima->iterates[0]->cost);
}

void ngc_restart(const ngc_search *search, ngc_optima *optima) {
    ngc_multistart self = {search, optima, optima->radius, ngc_search_span(search, optima->radius)};
    if (!can_restart(search, optima) || search->memory->ripple_period > 0)
        return;
    size_t tiers = tier_count(search, self.radius);
    for (size_t tier = 0; tier < tiers; tier++)
        ngc_preview_restarts_from_probes(&self, tier);
    ngc_preview_branches(&self);
    if (tiers > 0)
        try_beside_a_tie(&self);
    ngc_try_mirrors(&self);
    try_known_branches(&self);
    for (size_t tier = 0; tier < tiers; tier++)
        ngc_restart_from_probes(&self, tier);
    ngc_walk_branches(&self);
    if (tiers > 0)
        ngc_try_along_valley(&self);
}

void ngc_restart_briefly(const ngc_search *search, ngc_optima *optima) {
    ngc_multistart self = {search, optima, optima->radius, ngc_search_span(search, optima->radius)};
    if (!can_restart(search, optima))
        return;
    ngc_try_mirrors(&self);
    if (search->context->earlier->sample_count > 0)
        ngc_walk_branches(&self);
}
