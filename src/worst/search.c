/* Gives each side a track, runs them together, and turns their answers into findings. */
#include "worst/steps.h"

#include "base/matrix.h"
#include "worst/ball.h"

#include <math.h>
#include <string.h>

/* The goals of one track; SIZE_MAX for none. */
typedef struct pairing {
    size_t value, distance;
} pairing;

typedef struct search {
    ngc_archive archive;
    ngc_worst_survey survey;
    const ngc_search_options *options;
    const ngc_goal *goals;
    ngc_finding *findings;
    pairing *pairings;
    size_t pairing_count;
} search;

static void add_spot(ngc_track *track, const ngc_spot *spot, bool at_limits, ngc_finding *finding) {
    double *point = ngc_track_vectors(track, 1), *gradient = ngc_track_vectors(track, 1);
    ngc_ball_to_point(track->space, spot->x, point);
    for (size_t i = 0; i < track->n; i++) {
        bool is_switch = ngc_ball_is_switch(track->space, i);
        double stretch = at_limits || is_switch ? 1 : ngc_ball_stretch(track->space, i, spot->x[i]);
        gradient[i] = track->sign * spot->gradient[i] * stretch;
        point[i] = at_limits && is_switch && point[i] != 0 ? point[i] * INFINITY : point[i];
    }
    ngc_finding_add_point(finding, track->space, point, track->sign * spot->cost, gradient);
}

/* Differences leave out the switches. One more sweep, which a spot at its optimum survives, gives their
 * slopes. */
static void add_switch_slopes(ngc_track *track, ngc_spot *spot) {
    double *x = ngc_track_copy(track, spot->x);
    for (size_t i = 0; i < track->n; i++) {
        if (!ngc_ball_is_switch(track->space, i) || x[i] == 0)
            continue;
        x[i] = -x[i];
        double slope = (ngc_track_cost(track, x) - spot->cost) / (2 * x[i]);
        spot->gradient[i] = isfinite(slope) ? slope : 0;
        x[i] = -x[i];
    }
}

/* A goal that builds on the one before it does not count that one's points again. */
static void begin_goal(ngc_track *track, bool afresh) {
    if (afresh)
        ngc_map_free(&track->asked);
    track->asked_count = 0;
    track->polished = track->met_failure = false;
}

static void end_goal(ngc_track *track, const search *self, ngc_answer *answer, ngc_finding *finding) {
    for (size_t k = 0; k < answer->optima.count; k++)
        add_switch_slopes(track, answer->optima.spots[k]);
    if (ngc_track_stopped(track))
        answer->status = NGC_FINDING_BUDGET;
    finding->simulations += track->asked_count;
    if (!finding->method || track->polished)
        finding->method = self->options->method == NGC_SEARCH_MADS ? "mads"
                          : track->polished                        ? "gradient+mads"
                                                                   : "gradient";
}

static void write_finding(ngc_track *track, const ngc_answer *answer, const ngc_goal *goal, double sigma,
                          ngc_finding *finding) {
    bool is_value = goal->kind == NGC_GOAL_VALUE, converged = answer->status == NGC_FINDING_CONVERGED;
    size_t count = converged || answer->optima.count == 0 ? answer->optima.count : 1;
    finding->status = answer->status;
    finding->passes = answer->passes;
    finding->tie_count = converged ? answer->tie_count : 0;
    const ngc_entry *seen = is_value && !converged ? ngc_track_best_seen(track, sigma) : NULL;
    if (seen && (count == 0 || track->sign * seen->values[track->measure] < answer->optima.spots[0]->cost)) {
        add_spot(track, ngc_spot_at(track, seen->x, NULL), isinf(sigma), finding);
        return;
    }
    for (size_t k = 0; k < count; k++)
        if (isfinite(answer->optima.spots[k]->cost))
            add_spot(track, answer->optima.spots[k], is_value && isinf(sigma), finding);
    finding->narrow = is_value && converged && answer->optima.spots[0]->narrow;
    if (!is_value && converged)
        finding->distance = (answer->negative ? -1 : 1) * answer->optima.spots[0]->distance;
}

static const double *start_of(ngc_track *track, const ngc_goal *goal, double radius) {
    if (!goal || !goal->start)
        return NULL;
    double *x = ngc_track_vectors(track, 1);
    ngc_ball_from_point(track->space, goal->start, x);
    ngc_ball_between(track->space, x, x, 0, INFINITY, x); /* into the ranges */
    ngc_ball_clip(track->space, x, radius);
    return x;
}

static void search_side(ngc_track *track, const search *self, pairing pair) {
    const ngc_goal *value = pair.value == SIZE_MAX ? NULL : &self->goals[pair.value];
    const ngc_goal *distance = pair.distance == SIZE_MAX ? NULL : &self->goals[pair.distance];
    double sigma = self->options->sigma;
    const double *starts[2] = {start_of(track, value, sigma), start_of(track, distance, NGC_WORST_REACH)};
    bool mads = self->options->method == NGC_SEARCH_MADS, local = starts[0] || starts[1];
    bool possible = mads || ngc_take_stock(track, value ? sigma : 3, !local);
    ngc_answer answers[2] = {{.status = NGC_FINDING_NO_VALUE}, {.status = NGC_FINDING_NO_VALUE}};
    track->wants_others = distance != NULL;
    if (value) {
        if (possible)
            (mads ? ngc_mads_value : ngc_find_value)(track, sigma, starts[0], &answers[0]);
        end_goal(track, self, &answers[0], &self->findings[pair.value]);
        begin_goal(track, mads);
    }
    if (distance) {
        if (mads)
            ngc_mads_distance(track, distance->spec.limit, starts[1], &answers[1]);
        else if (possible)
            ngc_find_distance(track, distance->spec.limit, starts[1], &answers[0], &answers[1]);
        end_goal(track, self, &answers[1], &self->findings[pair.distance]);
        write_finding(track, &answers[1], distance, sigma, &self->findings[pair.distance]);
    }
    if (value && distance && !mads && !ngc_track_stopped(track)) {
        begin_goal(track, mads);
        ngc_review_value(track, &answers[1], &answers[0]);
        end_goal(track, self, &answers[0], &self->findings[pair.value]);
    }
    if (value)
        write_finding(track, &answers[0], value, sigma, &self->findings[pair.value]);
}

static void run_track(ngc_runner *runner, size_t index, void *context) {
    search *self = context;
    pairing pair = self->pairings[index];
    const ngc_spec *spec = &self->goals[pair.value == SIZE_MAX ? pair.distance : pair.value].spec;
    const ngc_space *space = self->survey.space;
    ngc_track track = {.archive = &self->archive,
                       .runner = runner,
                       .space = space,
                       .survey = &self->survey,
                       .n = space->statistical_count,
                       .dimension = ngc_space_dimension(space),
                       .measure = spec->measure,
                       .sign = spec->side == NGC_SIDE_MIN ? 1 : -1,
                       .seed = self->options->seed,
                       .random = ngc_random_stream(self->options->seed, "worst side", spec->side),
                       .level = -INFINITY};
    search_side(&track, self, pair);
    ngc_map_free(&track.asked);
    ngc_arena_free(&track.arena);
}

/* A distance goal joins the first value goal of its side that has none yet, if neither has a start. */
static void pair_goals(search *self, size_t count) {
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

static ngc_relay_plan plan_relay(search *self, size_t goal_count) {
    size_t n = self->survey.space->statistical_count, probes = n < 64 ? n : 48 + n / 4;
    size_t shared = self->survey.site_count + 2 * self->survey.pair_count + probes, each = 15 + probes / 2;
    if (self->options->method == NGC_SEARCH_MADS)
        each = 30 + 6 * n;
    return (ngc_relay_plan){run_track, self, self->pairing_count, shared,
                            goal_count ? each * goal_count / self->pairing_count : 0};
}

/* The failures and the history of a goal, from all that was simulated. */
static void read_archive(const search *self, const ngc_goal *goal, ngc_finding *finding) {
    const ngc_space *space = self->survey.space;
    size_t measure = goal->spec.measure;
    bool is_value = goal->kind == NGC_GOAL_VALUE;
    double ball = is_value ? self->options->sigma : fmin(fabs(finding->distance), NGC_WORST_REACH);
    double sign = goal->spec.side == NGC_SIDE_MIN ? 1 : -1, best = INFINITY;
    const ngc_entry *nearest = NULL;
    for (size_t k = 0; k < self->archive.count; k++) {
        const ngc_entry *entry = &self->archive.entries[k];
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
    search self = {.archive = {.evaluator = evaluator},
                   .survey = ngc_worst_survey_plan(evaluator->space, options->seed),
                   .options = options,
                   .goals = goals,
                   .findings = findings};
    pair_goals(&self, count);
    ngc_relay_plan plan = plan_relay(&self, count);
    ngc_status status = ngc_relay_run(&self.archive, &plan, error);
    for (size_t g = 0; g < count; g++)
        read_archive(&self, &goals[g], &findings[g]);
    free(self.pairings);
    ngc_worst_survey_free(&self.survey);
    ngc_archive_free(&self.archive);
    return status == NGC_BUDGET ? NGC_OK : status;
}
