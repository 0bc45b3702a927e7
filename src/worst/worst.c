/* Gives each side a search, runs them together, and turns their answers into findings. */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

/* The goals of one search; SIZE_MAX for none. */
typedef struct pairing {
    size_t value, distance;
} pairing;

typedef struct request {
    ngc_archive archive;
    ngc_screening_plan plan;
    const ngc_search_options *options;
    const ngc_goal *goals;
    ngc_finding *findings;
    pairing *pairings;
    size_t pairing_count;
} request;

static void add_iterate(ngc_search *search, const ngc_iterate *iterate, bool at_limits,
                        ngc_finding *finding) {
    double *point = ngc_search_vectors(search, 1), *gradient = ngc_search_vectors(search, 1);
    ngc_ball_to_point(search->space, iterate->x, point);
    for (size_t i = 0; i < search->n; i++) {
        bool is_two_point = ngc_ball_is_two_point(search->space, i);
        double stretch = at_limits || is_two_point ? 1 : ngc_ball_stretch(search->space, i, iterate->x[i]);
        gradient[i] = search->sign * iterate->gradient[i] * stretch;
        point[i] = at_limits && is_two_point && point[i] != 0 ? point[i] * INFINITY : point[i];
    }
    ngc_finding_add_point(finding, search->space, point, search->sign * iterate->cost, gradient);
}

/* Differences leave out the switches. One more sweep, which a iterate at its optimum survives, gives their
 * slopes. */
static void add_two_point_slopes(ngc_search *search, ngc_iterate *iterate) {
    double *x = ngc_search_copy(search, iterate->x);
    for (size_t i = 0; i < search->n; i++) {
        if (!ngc_ball_is_two_point(search->space, i) || x[i] == 0)
            continue;
        x[i] = -x[i];
        double slope = (ngc_search_cost(search, x) - iterate->cost) / (2 * x[i]);
        iterate->gradient[i] = isfinite(slope) ? slope : 0;
        x[i] = -x[i];
    }
}

/* A goal that builds on the one before it does not count that one's points again. */
static void begin_goal(ngc_search *search, bool afresh) {
    if (afresh)
        ngc_map_free(&search->asked);
    search->asked_count = 0;
    search->polished = search->met_failure = false;
}

static void end_goal(ngc_search *search, const request *self, ngc_goal_result *result, ngc_finding *finding) {
    for (size_t k = 0; k < result->optima.count; k++)
        add_two_point_slopes(search, result->optima.iterates[k]);
    if (ngc_search_stopped(search))
        result->status = NGC_FINDING_BUDGET;
    finding->simulations += search->asked_count;
    if (!finding->method || search->polished)
        finding->method = self->options->method == NGC_SEARCH_MADS ? "mads"
                          : search->polished                       ? "gradient+mads"
                                                                   : "gradient";
}

static void write_finding(ngc_search *search, const ngc_goal_result *result, const ngc_goal *goal,
                          double sigma, ngc_finding *finding) {
    bool is_value = goal->kind == NGC_GOAL_VALUE, converged = result->status == NGC_FINDING_CONVERGED;
    size_t count = converged || result->optima.count == 0 ? result->optima.count : 1;
    finding->status = result->status;
    finding->passes = result->passes;
    finding->tie_count = converged ? result->tie_count : 0;
    const ngc_archive_entry *seen = is_value && !converged ? ngc_search_best_seen(search, sigma) : NULL;
    if (seen &&
        (count == 0 || search->sign * seen->values[search->measure] < result->optima.iterates[0]->cost)) {
        add_iterate(search, ngc_iterate_at(search, seen->x, NULL), isinf(sigma), finding);
        return;
    }
    for (size_t k = 0; k < count; k++)
        if (isfinite(result->optima.iterates[k]->cost))
            add_iterate(search, result->optima.iterates[k], is_value && isinf(sigma), finding);
    finding->narrow = is_value && converged && result->optima.iterates[0]->narrow;
    if (!is_value && converged)
        finding->distance = (result->negative ? -1 : 1) * result->optima.iterates[0]->distance;
}

static const double *start_of(ngc_search *search, const ngc_goal *goal, double radius) {
    if (!goal || !goal->start)
        return NULL;
    double *x = ngc_search_vectors(search, 1);
    ngc_ball_from_point(search->space, goal->start, x);
    ngc_ball_between(search->space, x, x, 0, INFINITY, x); /* into the ranges */
    ngc_ball_clip(search->space, x, radius);
    return x;
}

static void search_side(ngc_search *search, const request *self, pairing pair) {
    const ngc_goal *value = pair.value == SIZE_MAX ? NULL : &self->goals[pair.value];
    const ngc_goal *distance = pair.distance == SIZE_MAX ? NULL : &self->goals[pair.distance];
    double sigma = self->options->sigma;
    const double *starts[2] = {start_of(search, value, sigma), start_of(search, distance, NGC_WORST_REACH)};
    bool mads = self->options->method == NGC_SEARCH_MADS, local = starts[0] || starts[1];
    bool possible = mads || ngc_screen(search, value ? sigma : 3, !local);
    ngc_goal_result results[2] = {{.status = NGC_FINDING_NO_VALUE}, {.status = NGC_FINDING_NO_VALUE}};
    search->wants_others = distance != NULL;
    if (value) {
        if (possible)
            (mads ? ngc_mads_value : ngc_find_value)(search, sigma, starts[0], &results[0]);
        end_goal(search, self, &results[0], &self->findings[pair.value]);
        begin_goal(search, mads);
    }
    if (distance) {
        if (mads)
            ngc_mads_distance(search, distance->spec.limit, starts[1], &results[1]);
        else if (possible)
            ngc_find_distance(search, distance->spec.limit, starts[1], &results[0], &results[1]);
        end_goal(search, self, &results[1], &self->findings[pair.distance]);
        write_finding(search, &results[1], distance, sigma, &self->findings[pair.distance]);
    }
    if (value && distance && !mads && !ngc_search_stopped(search)) {
        begin_goal(search, mads);
        ngc_review_value(search, &results[1], &results[0]);
        end_goal(search, self, &results[0], &self->findings[pair.value]);
    }
    if (value)
        write_finding(search, &results[0], value, sigma, &self->findings[pair.value]);
}

static void run_side(ngc_task *task, size_t index, void *context) {
    request *self = context;
    pairing pair = self->pairings[index];
    const ngc_spec *spec = &self->goals[pair.value == SIZE_MAX ? pair.distance : pair.value].spec;
    const ngc_space *space = self->plan.space;
    ngc_search search = {.archive = &self->archive,
                         .task = task,
                         .space = space,
                         .plan = &self->plan,
                         .n = space->statistical_count,
                         .dimension = ngc_space_dimension(space),
                         .measure = spec->measure,
                         .sign = spec->side == NGC_SIDE_MIN ? 1 : -1,
                         .seed = self->options->seed,
                         .random = ngc_random_stream(self->options->seed, "worst side", spec->side),
                         .level = -INFINITY};
    search_side(&search, self, pair);
    ngc_map_free(&search.asked);
    ngc_arena_free(&search.arena);
}

/* A distance goal joins the first value goal of its side that has none yet, if neither has a start. */
static void pair_goals(request *self, size_t count) {
    for (size_t g = 0; g < count; g++)
        if (self->goals[g].kind == NGC_GOAL_VALUE)
            *NGC_PUSH(self->pairings, self->pairing_count) = (pairing){g, SIZE_MAX};
    size_t values = self->pairing_count;
    for (size_t g = 0; g < count; g++) {
        const ngc_goal *goal = &self->goals[g];
        if (goal->kind != NGC_GOAL_DISTANCE)
            continue;
        size_t p = 0;
        for (; p < values; p++) {
            const ngc_goal *value = &self->goals[self->pairings[p].value];
            if (self->pairings[p].distance == SIZE_MAX && value->spec.measure == goal->spec.measure &&
                value->spec.side == goal->spec.side && !value->start && !goal->start)
                break;
        }
        if (p < values)
            self->pairings[p].distance = g;
        else
            *NGC_PUSH(self->pairings, self->pairing_count) = (pairing){SIZE_MAX, g};
    }
}

static ngc_batcher_jobs list_jobs(request *self, size_t goal_count) {
    size_t n = self->plan.space->statistical_count, probes = n < 64 ? n : 48 + n / 4;
    size_t shared = self->plan.grid_count + 2 * self->plan.pair_count + probes, each = 15 + probes / 2;
    if (self->options->method == NGC_SEARCH_MADS)
        each = 30 + 6 * n;
    return (ngc_batcher_jobs){run_side, self, self->pairing_count, shared,
                              goal_count ? each * goal_count / self->pairing_count : 0};
}

/* The failures and the history of a goal, from all that was simulated. */
static void read_archive(const request *self, const ngc_goal *goal, ngc_finding *finding) {
    const ngc_space *space = self->plan.space;
    size_t measure = goal->spec.measure;
    bool is_value = goal->kind == NGC_GOAL_VALUE;
    double ball = is_value ? self->options->sigma : fmin(fabs(finding->distance), NGC_WORST_REACH);
    double sign = goal->spec.side == NGC_SIDE_MIN ? 1 : -1, best = INFINITY;
    const ngc_archive_entry *nearest = NULL;
    for (size_t k = 0; k < self->archive.count; k++) {
        const ngc_archive_entry *entry = &self->archive.entries[k];
        if (ngc_outcome_failed(entry->outcomes[measure]) && ngc_ball_holds(ball, entry->radius)) {
            finding->failed_count++;
            nearest = !nearest || entry->radius < nearest->radius ? entry : nearest;
        }
        double value = entry->values[measure], merit = is_value ? sign * value : entry->radius;
        bool counts = is_value ? ngc_ball_holds(ball, entry->radius)
                               : finding->distance > 0 && ngc_spec_margin(&goal->spec, value) <= 0;
        if (counts && merit < best) {
            *NGC_PUSH(finding->history, finding->history_count) =
                (ngc_progress){entry->spent, is_value ? value : merit};
            best = merit;
        }
    }
    if (nearest) {
        finding->failed_point = NGC_NEW(double, ngc_space_dimension(space));
        ngc_ball_to_point(space, nearest->x, finding->failed_point);
    }
}

static ngc_status check_goals(const ngc_space *space, const ngc_search_options *options,
                              const ngc_goal *goals, size_t count, ngc_error *error) {
    for (size_t g = 0; g < count; g++) {
        if (goals[g].spec.measure >= space->measure_count)
            return ngc_fail(error, NGC_BAD_INPUT, "there is no measure number %zu", goals[g].spec.measure);
        if (goals[g].kind == NGC_GOAL_DISTANCE && isnan(goals[g].spec.limit))
            return ngc_fail(error, NGC_BAD_INPUT, "a worst-case distance needs a limit");
        if (goals[g].kind == NGC_GOAL_VALUE)
            NGC_TRY(ngc_worst_check_sigma(space, options->sigma, (ngc_place){0}, error));
    }
    return NGC_OK;
}

ngc_status ngc_worst_check_sigma(const ngc_space *space, double sigma, ngc_place place, ngc_error *error) {
    if (!(sigma >= 0))
        return ngc_fail_at(error, place, "sigma must not be negative");
    for (size_t i = 0; isinf(sigma) && i < space->statistical_count; i++)
        if (space->statistical[i].distribution == NGC_NORMAL)
            return ngc_fail_at(error, place,
                               "sigma 'inf' puts bounded variables at their limits, but %s is normal and has "
                               "none; give a finite sigma",
                               space->statistical[i].name);
    return NGC_OK;
}

ngc_status ngc_worst_search(ngc_evaluator *evaluator, const ngc_search_options *options,
                            const ngc_goal *goals, size_t count, ngc_finding *findings, ngc_error *error) {
    for (size_t g = 0; g < count; g++)
        findings[g] = (ngc_finding){.distance = NAN};
    NGC_TRY(check_goals(evaluator->space, options, goals, count, error));
    request self = {.archive = {.evaluator = evaluator},
                    .plan = ngc_plan_screening(evaluator->space, options->seed),
                    .options = options,
                    .goals = goals,
                    .findings = findings};
    pair_goals(&self, count);
    ngc_batcher_jobs plan = list_jobs(&self, count);
    ngc_status status = ngc_batcher_run(&self.archive, &plan, error);
    for (size_t g = 0; g < count; g++)
        read_archive(&self, &goals[g], &findings[g]);
    free(self.pairings);
    ngc_screening_plan_free(&self.plan);
    ngc_archive_free(&self.archive);
    return status == NGC_BUDGET ? NGC_OK : status;
}
