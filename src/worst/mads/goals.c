/* Worst values and distances by the passes of Bűrmen and Habal (2015), and what goes beyond their paper.
 *
 * The passes are local. So any simulated point that refutes their result is a further start, and a few points
 * are simulated for that purpose: where each other level of a list would be worst, and where the value and
 * the distance point on each other's sphere. Passes that end on a ridge are followed by MADS on the sphere
 * alone.
 */
#include "worst/mads/passes.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>

enum { MOST_STARTS = 4 };
/* Runs along a ridge are repeated until so many in a row have gained nothing: one poll often misses its way.
 */
enum { IDLE_REPEATS = 3, MOST_REPEATS = 24 };
static const double REPEAT_GAIN = 2e-3;  /* of the shift from nominal */
static const double BLOCKED_SHARE = 0.1; /* of the shift that the gradient promises */
/* Problem (4) is tried at once where the slope at nominal reaches the limit within so many times the reach.
 */
static const double WORTH_TRYING = 1.5;
static const double CROSSING_ACCURACY = 2e-3; /* of the distance */
static const double NEARER = 0.975; /* of a distance: a miss within this share of it is a further start */

/* MADS over the relevant variables, with every point put on the sphere. The filter of the passes would need a
 * poll that keeps to the sphere and to the ridge at once. Returns whether that has gained anything notable.
 */
static bool follow_ridge(const ngc_mads_pass *self, double radius) {
    ngc_search search = *self->search;
    ngc_iterate *iterate = self->iterate;
    ngc_iterate *reference = ngc_iterate_at(&search, ngc_search_origin_of(&search, iterate->x), NULL);
    for (size_t i = 0; i < search.n; i++)
        reference->gradient[i] = self->relevant[i];
    search.mode.reference = reference;
    bool gained = false;
    for (size_t idle = 0, runs = 0; idle < IDLE_REPEATS && runs < MOST_REPEATS; runs++) {
        double gain = ngc_polish(&search, iterate, radius);
        search.work->polished = false; /* it is the method itself, and no sign of a hard measure */
        idle = gain > REPEAT_GAIN * fabs(reference->cost - iterate->cost) ? 0 : idle + 1;
        gained = gained || idle == 0;
    }
    return gained;
}

/* A level of a list has no neighbours, and its own sensitivities. Simulates where they point in the ball, for
 * each level but those of x. */
static void try_other_levels(const ngc_search *search, const double *x, double radius) {
    for (size_t j = 0; j < search->space->operating_count; j++) {
        for (size_t level = 0; level < search->space->operating[j].level_count; level++) {
            double *origin = ngc_search_origin_of(search, x);
            if (origin[search->n + j] == (double)level)
                continue;
            origin[search->n + j] = (double)level;
            ngc_mads_pass there = ngc_mads_begin(search, radius, origin);
            ngc_mads_find_sensitivities(&there, false);
            ngc_search_cost(search, ngc_linear_optimum(search, origin, there.iterate->gradient, radius));
        }
    }
}

static void try_on_sphere(const ngc_search *search, const double *direction, double radius) {
    double *x = ngc_search_copy(search, direction);
    ngc_ball_place(search->space, x, radius);
    ngc_search_cost(search, x);
}

/* ---- Values ---- */

/* Whether failed simulations have kept the iterate well short of where its gradient points. */
static bool is_blocked(const ngc_mads_pass *self) {
    const ngc_search *search = self->search;
    const ngc_iterate *iterate = self->iterate;
    double *gradient = ngc_search_copy(search, iterate->gradient);
    ngc_scale(search->n, self->way, gradient);
    double *y = ngc_linear_optimum(search, iterate->x, gradient, self->radius);
    double whole = -ngc_dot(search->n, gradient, y),
           predicted_gain = ngc_dot(search->n, gradient, iterate->x) + whole;
    return search->work->met_failure && predicted_gain > BLOCKED_SHARE * whole &&
           !isfinite(ngc_search_cost(search, y));
}

/* The filter lets the last incumbent lie just outside the ball. */
static void solve_value(ngc_mads_pass *self, double first, ngc_goal_result *result) {
    const ngc_search *search = self->search;
    result->passes += ngc_mads_run_passes(self, first);
    double *x = ngc_search_copy(search, self->iterate->x);
    ngc_ball_clip(search->space, x, self->radius);
    ngc_iterate_move(search, self->iterate, x, ngc_search_cost(search, x));
    self->iterate->kinked = self->on_ridge;
    if (self->on_ridge && self->way > 0 && isfinite(self->iterate->cost))
        follow_ridge(self, self->radius);
    result->optima = (ngc_optima){.radius = self->radius, .iterates = {self->iterate}, .count = 1};
    result->status = self->converged ? NGC_FINDING_CONVERGED : NGC_FINDING_STALLED;
    if (isinf(self->iterate->cost))
        result->status = NGC_FINDING_NO_VALUE;
    else if (is_blocked(self))
        result->status = NGC_FINDING_BLOCKED;
}

/* The caller's samples may lie outside the ball, and then count by their direction. */
static void try_given_samples(const ngc_search *search, double radius) {
    const ngc_side_memory *earlier = search->context->earlier;
    for (size_t k = 0; k < earlier->sample_count; k++) {
        double *x = ngc_search_copy(search, earlier->samples[k]);
        ngc_search_cost(search, x);
        ngc_ball_clip(search->space, x, radius);
        ngc_search_cost(search, x);
    }
}

void ngc_mads_value(const ngc_search *search, double radius, const double *start, ngc_goal_result *result) {
    ngc_mads_pass self = ngc_mads_begin(search, radius, start);
    double first = ngc_mads_solve_corner(&self);
    solve_value(&self, first, result);
    if (search->context->local)
        return;
    try_given_samples(search, radius);
    try_other_levels(search, self.iterate->x, radius);
    for (size_t starts = 1; starts < MOST_STARTS && !ngc_search_stopped(search); starts++) {
        const ngc_archive_entry *seen = ngc_search_best_seen(search, radius);
        if (!seen || (isfinite(self.iterate->cost) &&
                      ngc_search_entry_cost(search, seen) >=
                          self.iterate->cost - ngc_search_leeway(search, self.iterate)))
            return;
        const double *from = ngc_search_copy(search, seen->x);
        self = ngc_mads_begin(search, radius, from);
        solve_value(&self, first, result);
        /* The passes start where the sensitivities point, which on a ridge may undo what had been gained. */
        if (ngc_iterate_try(search, self.iterate, 1, from, NULL) > 0)
            follow_ridge(&self, radius);
    }
}

/* ---- Distances ---- */

/* Moves the iterate along its ray to the limit; on a ridge, by turns with the worst point of that sphere.
 * Returns whether it is there. */
static bool settle_on_limit(const ngc_mads_pass *self) {
    ngc_search towards = *self->search;
    ngc_iterate *iterate = self->iterate;
    towards.mode.level = self->level;
    towards.mode.reference = ngc_iterate_at(&towards, ngc_search_origin_of(&towards, iterate->x), NULL);
    bool crossed = ngc_follow_ray(&towards, iterate, CROSSING_ACCURACY);
    for (size_t turn = 0; crossed && self->on_ridge && turn < MOST_STARTS; turn++) {
        if (!follow_ridge(self, ngc_ball_radius(towards.space, iterate->x)))
            break;
        crossed = ngc_follow_ray(&towards, iterate, CROSSING_ACCURACY);
    }
    return crossed;
}

/* The way to relief ends by the slope alone, as in the paper. Returns whether the iterate is at the limit. */
static bool settle_by_slope(const ngc_mads_pass *self) {
    double excess = self->way * (self->iterate->cost - self->level) / self->slope;
    bool is_there = fabs(excess) < 2 * NGC_USUAL_RADIUS * NGC_MADS_CONSTRAINT_ACCURACY;
    self->iterate->distance =
        fmax(0, ngc_ball_radius(self->search->space, self->iterate->x) + (is_there ? excess : 0));
    return is_there || excess < 0; /* past a jump */
}

static bool solve_distance(ngc_mads_pass *self, double level, double first, ngc_goal_result *result) {
    self->level = level;
    result->passes += ngc_mads_run_passes(self, first);
    /* A ridge that the worst value lies on is likely to go on to the limit. */
    const ngc_optima *value = &self->search->memory->value.optima;
    self->on_ridge = self->on_ridge || (value->count > 0 && value->iterates[0]->kinked);
    bool found = self->converged && isfinite(self->iterate->cost) &&
                 (self->way > 0 ? settle_on_limit(self) : settle_by_slope(self)) &&
                 self->iterate->distance <= NGC_WORST_REACH;
    result->optima = (ngc_optima){.iterates = {self->iterate}, .count = 1};
    result->status = found ? NGC_FINDING_CONVERGED : NGC_FINDING_STALLED;
    return found;
}

/* Where (4) has no solution within reach, (7) at the reach tells whether there is one. Returns the change
 * that the operating point makes at nominal. */
static double solve_from_nominal(const ngc_search *search, double level, const double *start,
                                 ngc_goal_result *result) {
    ngc_mads_pass self = ngc_mads_begin(search, NGC_WORST_REACH, NULL);
    double first = ngc_mads_solve_corner(&self);
    result->negative = self.iterate->cost < level;
    ngc_mads_pass outer = ngc_mads_begin(search, NGC_WORST_REACH, self.iterate->x);
    if (start)
        self = ngc_mads_begin(search, NGC_WORST_REACH, start);
    self.way = outer.way = result->negative ? -1 : 1;
    ngc_mads_find_sensitivities(&self, false);
    double within_reach = NGC_WORST_REACH * ngc_norm(search->n, self.slopes);
    if (fabs(self.iterate->cost - level) < WORTH_TRYING * within_reach &&
        solve_distance(&self, level, first, result))
        return first;
    solve_value(&outer, first, result);
    if (isfinite(outer.iterate->cost) && (outer.iterate->cost < level) != result->negative)
        solve_distance(&outer, level, first, result);
    else if (result->status == NGC_FINDING_CONVERGED)
        result->status = result->negative ? NGC_FINDING_FAILS_EVERYWHERE : NGC_FINDING_BEYOND_REACH;
    return first;
}

/* A miss within this radius shows a nearer failure region. */
static double inner_radius(const ngc_goal_result *result) {
    return NEARER *
           (result->status == NGC_FINDING_CONVERGED ? result->optima.iterates[0]->distance : NGC_WORST_REACH);
}

/* The passes may lead further out than their start, which then only goes to the limit along its ridge. */
static void solve_from_miss(const ngc_search *search, const double *miss, double level, double first,
                            ngc_goal_result *result) {
    ngc_mads_pass self = ngc_mads_begin(search, NGC_WORST_REACH, miss);
    if (solve_distance(&self, level, first, result) &&
        self.iterate->distance <= ngc_ball_radius(search->space, miss))
        return;
    ngc_iterate_move(search, self.iterate, miss, ngc_search_cost(search, miss));
    self.on_ridge = true;
    result->status = settle_on_limit(&self) ? NGC_FINDING_CONVERGED : NGC_FINDING_STALLED;
}

void ngc_mads_distance(const ngc_search *search, double limit, const double *start, ngc_goal_result *result) {
    double level = search->context->sign * limit, first = solve_from_nominal(search, level, start, result);
    const ngc_optima *value = &search->memory->value.optima;
    if (search->context->local || result->negative)
        return;
    if (value->count > 0)
        try_on_sphere(search, value->iterates[0]->x, inner_radius(result));
    try_given_samples(search, inner_radius(result));
    try_other_levels(search, result->optima.iterates[0]->x, inner_radius(result));
    for (size_t starts = 1; starts < MOST_STARTS && !ngc_search_stopped(search); starts++) {
        const ngc_archive_entry *miss =
            ngc_search_nearest_miss(search, level, (1 + CROSSING_ACCURACY) * inner_radius(result));
        if (!miss || miss->radius == 0)
            break;
        solve_from_miss(search, ngc_search_copy(search, miss->x), level, first, result);
    }
    if (value->count > 0)
        try_on_sphere(search, result->optima.iterates[0]->x, value->radius);
}
