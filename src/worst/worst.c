/* Gives each side a search, runs them together, and turns their results into findings. */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"
#include "worst/witnesses.h"

#include <math.h>
#include <string.h>

static const double DEFAULT_ACCURACY = 2e-3;
enum { MOST_REVIEWS = 3 }; /* turns in which a value and its distance improve each other */
/* For the time left: the points that a gradient takes among more than so many variables, those of a side
 * besides its gradients, and those of MADS. */
enum {
    GROUPED_FROM = 64,
    GROUPED_POINTS = 48,
    SIDE_POINTS = 15,
    MADS_POINTS = 30,
    MADS_POINTS_A_VARIABLE = 6
};

/* The goals of one search; SIZE_MAX for none. */
typedef struct pairing {
    size_t value, distance;
} pairing;

/* One call of ngc_worst_search. */
typedef struct request {
    ngc_archive archive;
    ngc_screening_plan plan;
    const ngc_search_options *options;
    const ngc_goal *goals;
    ngc_finding *findings;
    pairing *pairings;
    size_t pairing_count;
} request;

static const ngc_goal *first_goal(const request *self, pairing pair) {
    return &self->goals[pair.value == SIZE_MAX ? pair.distance : pair.value];
}

static void add_point(const ngc_search *search, const ngc_iterate *iterate, bool at_limits,
                      ngc_finding *finding) {
    double *point = ngc_search_vectors(search, 1), *gradient = ngc_search_vectors(search, 1),
           sign = search->context->sign;
    ngc_ball_to_point(search->space, iterate->x, point);
    for (size_t i = 0; i < search->n; i++) {
        bool is_two_point = ngc_ball_is_two_point(search->space, i);
        double stretch = at_limits || is_two_point ? 1 : ngc_ball_stretch(search->space, i, iterate->x[i]);
        gradient[i] = sign * iterate->gradient[i] * stretch;
        point[i] = at_limits && is_two_point && point[i] != 0 ? point[i] * INFINITY : point[i];
    }
    ngc_finding_add_point(finding, search->space, point, sign * iterate->cost, gradient);
}

/* A goal that builds on the one before it does not count that one's points again. */
static void begin_goal(const ngc_search *search, bool afresh) {
    ngc_search_work *work = search->work;
    if (afresh)
        ngc_map_free(&work->asked);
    work->asked_count = 0;
    work->polished = work->met_failure = work->has_ended = false;
}

static void end_goal(const ngc_search *search, const request *self, size_t goal, ngc_goal_result *result) {
    ngc_finding *finding = &self->findings[goal];
    ngc_goal_kind kind = self->goals[goal].kind;
    /* A failure region that was reached in time stands, though the search for others was cut short. */
    bool has_distance = kind == NGC_GOAL_DISTANCE && result->status == NGC_FINDING_CONVERGED;
    bool ended_short = (search->work->has_ended && !has_distance) || search->work->is_ragged ||
                       result->status == NGC_FINDING_STALLED || result->status == NGC_FINDING_BLOCKED;
    for (size_t k = 0; k < result->optima.count; k++)
        ngc_add_two_point_slopes(search, result->optima.iterates[k]);
    if (self->archive.stopped != NGC_OK)
        result->status = NGC_FINDING_BUDGET;
    else if (ended_short && ngc_search_is_missed(search))
        result->status = NGC_FINDING_MISSED;
    else if (ended_short && (result->status != NGC_FINDING_BLOCKED || search->work->is_ragged))
        result->status = NGC_FINDING_STALLED;
    finding->simulations += search->work->asked_count;
    if (!finding->method || search->work->polished)
        finding->method = self->options->method == NGC_SEARCH_MADS ? "mads"
                          : search->work->polished                 ? "gradient+mads"
                                                                   : "gradient";
}

static void write_finding(const ngc_search *search, const ngc_goal_result *result, const ngc_goal *goal,
                          double sigma, ngc_finding *finding) {
    bool is_value = goal->kind == NGC_GOAL_VALUE, converged = result->status == NGC_FINDING_CONVERGED;
    size_t count = converged || result->optima.count == 0 ? result->optima.count : 1;
    finding->status = result->status;
    finding->passes = result->passes;
    finding->unchanged = search->work->restarts_hold;
    finding->tie_count = converged ? result->tie_count : 0;
    const ngc_archive_entry *seen = is_value && !converged ? ngc_search_best_seen(search, sigma) : NULL;
    if (seen && (count == 0 || ngc_search_entry_cost(search, seen) < result->optima.iterates[0]->cost)) {
        add_point(search, ngc_iterate_at(search, seen->x, NULL), isinf(sigma), finding);
        return;
    }
    for (size_t k = 0; k < count; k++)
        if (isfinite(result->optima.iterates[k]->cost))
            add_point(search, result->optima.iterates[k], is_value && isinf(sigma), finding);
    if (is_value && converged)
        finding->leeway = ngc_search_leeway(search, result->optima.iterates[0]);
    finding->narrow = is_value && converged && result->optima.iterates[0]->narrow;
    if (!is_value && converged)
        finding->distance = (result->negative ? -1 : 1) * result->optima.iterates[0]->distance;
}

/* The goal's own start as draws or, for MADS, the best remembered corner. NULL where there is none. */
static const double *start_of(const ngc_search *search, const request *self, const ngc_goal *goal,
                              double radius) {
    if (!goal)
        return NULL;
    const ngc_side_memory *earlier = search->context->earlier;
    const ngc_optima *remembered =
        goal->kind == NGC_GOAL_VALUE ? &earlier->value.optima : &earlier->distance.optima;
    double *x = ngc_search_vectors(search, 1);
    if (goal->start)
        ngc_ball_from_point(search->space, goal->start, x);
    else if (self->options->method == NGC_SEARCH_MADS && remembered->count > 0)
        memcpy(x, remembered->iterates[0]->x, search->dimension * sizeof *x);
    else
        return NULL;
    ngc_ball_between(search->space, x, x, 0, INFINITY, x); /* into the ranges */
    ngc_ball_clip(search->space, x, radius);
    return x;
}

/* MADS searches each goal alone, as in the paper. */
static void search_by_mads(const ngc_search *search, const request *self, size_t index) {
    const ngc_goal *goal = &self->goals[index];
    double sigma = self->options->sigma;
    ngc_goal_result result = {.status = NGC_FINDING_NO_VALUE};
    begin_goal(search, true);
    if (goal->kind == NGC_GOAL_VALUE)
        ngc_mads_value(search, sigma, start_of(search, self, goal, sigma), &result);
    else
        ngc_mads_distance(search, goal->spec.limit, start_of(search, self, goal, NGC_WORST_REACH), &result);
    end_goal(search, self, index, &result);
    write_finding(search, &result, goal, sigma, &self->findings[index]);
    *(goal->kind == NGC_GOAL_VALUE ? &search->memory->value : &search->memory->distance) = result;
}

/* The value and the distance are the worst points of two spheres, so each is a start for the other. */
static void review_side(const ngc_search *search, const request *self, pairing pair, ngc_goal_result *worst,
                        ngc_goal_result *nearest) {
    for (size_t turn = 0; turn < MOST_REVIEWS; turn++) {
        if (worst->status == NGC_FINDING_MISSED || self->archive.stopped != NGC_OK)
            return;
        begin_goal(search, false);
        bool is_worse = ngc_review_value(search, nearest, worst);
        end_goal(search, self, pair.value, worst);
        bool has_ended =
            nearest->status == NGC_FINDING_CONVERGED || nearest->status == NGC_FINDING_BEYOND_REACH;
        if (!is_worse || worst->status != NGC_FINDING_CONVERGED || !has_ended || nearest->negative ||
            search->context->local)
            return;
        begin_goal(search, false);
        ngc_review_distance(search, self->goals[pair.distance].spec.limit, worst, nearest);
        end_goal(search, self, pair.distance, nearest);
    }
}

/* The default method: screen, find the worst value, go on from it to the distance, and look back. */
static void search_side(ngc_search *search, const request *self, pairing pair) {
    const ngc_goal *value = pair.value == SIZE_MAX ? NULL : &self->goals[pair.value];
    const ngc_goal *distance = pair.distance == SIZE_MAX ? NULL : &self->goals[pair.distance];
    const ngc_side_memory *earlier = search->context->earlier;
    double sigma = self->options->sigma;
    bool has_start =
        first_goal(self, pair)->start || (value ? earlier->value : earlier->distance).optima.count > 0;
    bool possible = ngc_screen(search, value ? sigma : NGC_USUAL_RADIUS, has_start);
    ngc_goal_result worst = {.status = NGC_FINDING_NO_VALUE}, nearest = worst;
    if (value) {
        if (possible)
            ngc_find_value(search, sigma, start_of(search, self, value, sigma), &worst);
        end_goal(search, self, pair.value, &worst);
        begin_goal(search, false);
    }
    if (distance) {
        if (possible)
            ngc_find_distance(search, distance->spec.limit, start_of(search, self, distance, NGC_WORST_REACH),
                              &worst, &nearest);
        end_goal(search, self, pair.distance, &nearest);
        if (value)
            review_side(search, self, pair, &worst, &nearest);
        write_finding(search, &nearest, distance, sigma, &self->findings[pair.distance]);
        search->memory->distance.status = nearest.status;
    }
    if (value) {
        write_finding(search, &worst, value, sigma, &self->findings[pair.value]);
        search->memory->value.status = worst.status;
    }
}

/* What this search has not looked at stays in the memory, as a start that has not been checked. */
static void remember(const ngc_search *search, ngc_worst_memory *memory) {
    const ngc_side_memory *earlier = search->context->earlier;
    ngc_side_memory *learnt = search->memory;
    if (learnt->value.optima.count == 0)
        learnt->value = (ngc_goal_result){.optima = earlier->value.optima};
    if (learnt->distance.optima.count == 0)
        learnt->distance =
            (ngc_goal_result){.optima = earlier->distance.optima, .negative = earlier->distance.negative};
    /* Drift adds up over the searches that take the corners over unchanged. */
    learnt->drift = search->work->restarts_hold ? learnt->drift : 0;
    learnt->many_branches = learnt->many_branches || (search->work->restarts_hold && earlier->many_branches);
    ngc_memory_keep(memory, learnt);
}

static ngc_search_context context_of(request *self, ngc_task *task, pairing pair,
                                     const ngc_side_memory *earlier) {
    const ngc_search_options *options = self->options;
    const ngc_goal *first = first_goal(self, pair);
    const ngc_goal *last = pair.distance == SIZE_MAX ? first : &self->goals[pair.distance];
    double sign = first->spec.side == NGC_SIDE_MIN ? 1 : -1;
    return (ngc_search_context){
        .archive = &self->archive,
        .task = task,
        .plan = &self->plan,
        .measure = first->spec.measure,
        .sign = sign,
        .seed = options->seed,
        .accuracy = options->accuracy > 0 ? options->accuracy : DEFAULT_ACCURACY,
        .local = options->local || first->start,
        .wants_others = pair.distance != SIZE_MAX,
        .verdict_radius = options->stop_when_missed && !isnan(last->spec.limit) ? options->sigma : NAN,
        .verdict_level = sign * last->spec.limit,
        .earlier = earlier};
}

/* Of several searches of one side, only the first may use the memory, and only if it has no start of its own.
 */
static bool owns_memory(const request *self, size_t index, const ngc_goal *goal) {
    for (size_t p = 0; p < index; p++) {
        pairing pair = self->pairings[p];
        const ngc_goal *other = first_goal(self, pair);
        if (!other->start && other->spec.measure == goal->spec.measure && other->spec.side == goal->spec.side)
            return false;
    }
    return self->options->memory && !goal->start;
}

static void run_side(ngc_task *task, size_t index, void *call) {
    request *self = call;
    pairing pair = self->pairings[index];
    const ngc_goal *goal = first_goal(self, pair);
    const ngc_space *space = self->plan.space;
    ngc_worst_memory *memory = owns_memory(self, index, goal) ? self->options->memory : NULL;
    ngc_side_memory empty = {.measure = goal->spec.measure,
                             .side = goal->spec.side,
                             .seed = self->options->seed},
                    learnt = empty;
    ngc_search_context context =
        context_of(self, task, pair, memory ? ngc_memory_side(memory, empty.measure, empty.side) : &empty);
    ngc_arena arena = {0};
    ngc_probe_tiers probes = {0};
    ngc_search_work work = {.arena = &arena,
                            .random = ngc_random_stream(context.seed, "worst side",
                                                        2 * context.earlier->searches + goal->spec.side)};
    ngc_search_mode mode = {.probes = context.local ? NULL : &probes, .level = -INFINITY};
    ngc_search search = {space, space->statistical_count, ngc_space_dimension(space), &context, mode, &learnt,
                         &work};
    learnt.drift = INFINITY;
    learnt.searches = context.earlier->searches + 1;
    if (self->options->method == NGC_SEARCH_AUTO)
        search_side(&search, self, pair);
    if (self->options->method == NGC_SEARCH_MADS && pair.value != SIZE_MAX)
        search_by_mads(&search, self, pair.value);
    if (self->options->method == NGC_SEARCH_MADS && pair.distance != SIZE_MAX)
        search_by_mads(&search, self, pair.distance);
    if (memory)
        remember(&search, memory);
    ngc_map_free(&work.asked);
    ngc_arena_free(&arena);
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
    size_t n = self->plan.space->statistical_count, gradient = n < GROUPED_FROM ? n : GROUPED_POINTS + n / 4;
    size_t shared = self->plan.grid_count + 2 * self->plan.pair_count + gradient,
           each = SIDE_POINTS + gradient / 2;
    if (self->options->method == NGC_SEARCH_MADS)
        each = MADS_POINTS + MADS_POINTS_A_VARIABLE * n;
    return (ngc_batcher_jobs){run_side, self, self->pairing_count, shared,
                              self->pairing_count ? each * goal_count / self->pairing_count : 0};
}

static bool is_refuted(const request *self, size_t goal) {
    return goal != SIZE_MAX && !self->options->local && !self->goals[goal].start &&
           ngc_archive_refutes(&self->archive, &self->goals[goal], self->options->sigma,
                               &self->findings[goal]);
}

static void reopen(const request *self, size_t goal) {
    if (goal == SIZE_MAX)
        return;
    ngc_finding *finding = &self->findings[goal];
    size_t simulations = finding->simulations;
    ngc_finding_free(finding);
    *finding = (ngc_finding){.distance = NAN, .simulations = simulations};
}

/* A side that has ended does not see what the others simulate later. This keeps only the pairings that such a
 * point refutes, to be searched again: every search goes on from the worst point and the nearest miss that it
 * finds simulated. Returns whether there are any. */
static bool reopen_refuted(request *self) {
    size_t kept = 0;
    for (size_t p = 0; p < self->pairing_count; p++) {
        pairing pair = self->pairings[p];
        if (!is_refuted(self, pair.value) && !is_refuted(self, pair.distance))
            continue;
        reopen(self, pair.value);
        reopen(self, pair.distance);
        self->pairings[kept++] = pair;
    }
    self->pairing_count = kept;
    return kept > 0;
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
                    .plan = ngc_plan_screening(evaluator->space, options->seed, options->local),
                    .options = options,
                    .goals = goals,
                    .findings = findings};
    pair_goals(&self, count);
    ngc_batcher_jobs jobs = list_jobs(&self, count);
    ngc_status status = ngc_batcher_run(&self.archive, &jobs, error);
    if (status == NGC_OK && reopen_refuted(&self)) {
        jobs.count = self.pairing_count;
        status = ngc_batcher_run(&self.archive, &jobs, error);
    }
    for (size_t g = 0; g < count; g++) {
        if (is_refuted(&self, g))
            ngc_withdraw_finding(&self.archive, &goals[g], options->sigma, &findings[g]);
        ngc_read_witnesses(&self.archive, &goals[g], options->sigma, &findings[g]);
    }
    free(self.pairings);
    ngc_screening_plan_free(&self.plan);
    ngc_archive_free(&self.archive);
    return status == NGC_BUDGET ? NGC_OK : status;
}
