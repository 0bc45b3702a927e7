/* NLopt's SLSQP and COBYLA as peers of `size`, on the same evaluator: bench_size_peers slsqp|cobyla STUDY
 * OUTPUT.
 *
 * A peer gets all that is not the optimiser: the same logarithmic coordinates, worst-case searches that
 * resume, and the same last analysis. It solves the problem at fixed corners, the corners are searched again,
 * those that miss a spec are added, and that repeats until none does. Where the last analysis then finds a
 * miss, its corners are added too and the peer goes on, as `size` does. It ignores grids, which is to its
 * advantage.
 *
 * With --no-repair the peer has one analysis, which resumes its searches, and that is final.
 */
#include "commands/commands.h"
#include "commands/size/plan.h"
#include "commands/worst/worst.h"
#include "launch.h"
#include "size/pin.h"

#include <math.h>
#include <nlopt.h>
#include <stdio.h>
#include <string.h>

/* Those of `size`: its difference step, its tolerance of the objective, and its reserve as a share of the
 * shift. */
#define STEP 0.015
#define TOLERANCE 1e-3
#define RESERVE 0.0025
/* The margin of a failed measure. */
#define FAILED (-10.0)

enum { MOST_ROUNDS = 12, MOST_ANALYSES = 6, CORNERS_A_SPEC = 3, MOST_POINTS = 20000 };

static nlopt_algorithm algorithm;
static bool repairs = true;

typedef struct corner {
    size_t spec;
    double *point;
} corner;

typedef struct peer {
    ngc_run *run;
    ngc_size_plan plan;
    ngc_pinned *pinned;
    size_t objective;
    double *nominal_point, *values;
    corner *corners;
    size_t corner_count;
    ngc_arena arena;
} peer;

static void hold(peer *self, const double *x) {
    for (size_t i = 0; i < self->plan.count; i++) {
        const ngc_size *size = &self->plan.entries[i].size;
        for (const ngc_size_member *m = size->members; m < size->members + size->member_count; m++)
            self->pinned->held[m->range] = ngc_size_member_value(m, ngc_size_value(size, x[i]));
    }
}

/* The store answers a repeated point for nothing. */
static double simulate(peer *self, const double *x, const double *point, size_t measure) {
    uint8_t *outcomes = NGC_NEW(uint8_t, self->pinned->space.measure_count);
    ngc_error error;
    hold(self, x);
    ngc_evaluate(&self->pinned->evaluator, &(ngc_batch){1, point, NULL, self->values, outcomes}, &error);
    free(outcomes);
    return self->values[measure];
}

/* The logarithm of the objective for row 0, and else how far a corner lies beyond its limit, logarithmically.
 */
static double row_at(peer *self, size_t row, const double *x) {
    if (row == 0 && self->objective != SIZE_MAX)
        return log(simulate(self, x, self->nominal_point, self->objective));
    if (row == 0) {
        double *point = NGC_NEW(double, ngc_space_dimension(self->run->space));
        hold(self, x);
        ngc_pinned_expand(self->pinned, self->nominal_point, point);
        double area = ngc_problem_gate_area(self->run->problem, point);
        free(point);
        return log(area);
    }
    const ngc_spec *spec = &self->run->specs[self->corners[row - 1].spec];
    double value = simulate(self, x, self->corners[row - 1].point, spec->measure),
           scale = fabs(spec->limit) / 4;
    double nominal = simulate(self, x, self->nominal_point, spec->measure);
    value += isnan(nominal) ? 0 : RESERVE * (value - nominal);
    double margin =
        (spec->side == NGC_SIDE_MIN ? 1 : -1) * (asinh(value / scale) - asinh(spec->limit / scale));
    return -(isnan(margin) ? FAILED : margin);
}

static double row_with_slopes(peer *self, size_t row, const double *x, double *gradient) {
    double value = row_at(self, row, x), *moved = ngc_copy(x, self->plan.count, sizeof *x);
    for (size_t i = 0; gradient && i < self->plan.count; i++) {
        const ngc_size *size = &self->plan.entries[i].size;
        double step = x[i] + STEP <= ngc_size_coordinate(size, size->high) ? STEP : -STEP;
        moved[i] = x[i] + step;
        gradient[i] = (row_at(self, row, moved) - value) / step;
        moved[i] = x[i];
    }
    free(moved);
    return value;
}

static double cost_of(unsigned n, const double *x, double *gradient, void *context) {
    (void)n;
    return row_with_slopes(context, 0, x, gradient);
}

static void excesses_of(unsigned count, double *excesses, unsigned n, const double *x, double *gradients,
                        void *context) {
    for (size_t k = 0; k < count; k++)
        excesses[k] = row_with_slopes(context, k + 1, x, gradients ? gradients + k * n : NULL);
}

static void solve_at_corners(peer *self, double *x, bool first) {
    nlopt_opt solver = nlopt_create(algorithm, (unsigned)self->plan.count);
    double *tolerances = NGC_NEW(double, self->corner_count), least = 0;
    for (size_t i = 0; i < self->plan.count; i++) {
        const ngc_size *size = &self->plan.entries[i].size;
        nlopt_set_lower_bound(solver, (int)i, ngc_size_coordinate(size, size->low));
        nlopt_set_upper_bound(solver, (int)i, ngc_size_coordinate(size, size->high));
    }
    for (size_t k = 0; k < self->corner_count; k++)
        tolerances[k] = 1e-4;
    nlopt_set_min_objective(solver, cost_of, self);
    nlopt_add_inequality_mconstraint(solver, (unsigned)self->corner_count, excesses_of, self, tolerances);
    if (algorithm == NLOPT_LD_SLSQP)
        nlopt_set_ftol_abs(solver, TOLERANCE);
    nlopt_set_xtol_abs1(solver, algorithm == NLOPT_LD_SLSQP ? 1e-3 : 5e-3);
    nlopt_set_initial_step1(solver, first ? 0.5 : 0.1);
    nlopt_set_maxeval(solver, algorithm == NLOPT_LD_SLSQP ? 40 : 40 * (int)self->plan.count);
    nlopt_optimize(solver, x, &least);
    nlopt_destroy(solver);
    free(tolerances);
}

static void add_corner(peer *self, size_t spec, const double *point) {
    size_t dimension = ngc_space_dimension(&self->pinned->space), count = 0, oldest = 0;
    for (size_t k = self->corner_count; k-- > 0;)
        if (self->corners[k].spec == spec) {
            oldest = k;
            count++;
        }
    if (count == CORNERS_A_SPEC)
        memmove(self->corners + oldest, self->corners + oldest + 1,
                (--self->corner_count - oldest) * sizeof(corner));
    double *copy =
        memcpy(ngc_arena_alloc(&self->arena, dimension, sizeof *copy), point, dimension * sizeof *copy);
    self->corners[self->corner_count++] = (corner){spec, copy};
}

/* Adds the corners that miss their specs, or all with `every`, and counts them. */
static size_t search_corners(peer *self, const double *x, const ngc_search_options *options, bool every) {
    size_t count = self->run->spec_count, added = 0;
    ngc_goal *goals = NGC_NEW(ngc_goal, count);
    ngc_finding *findings = NGC_NEW(ngc_finding, count);
    ngc_error error;
    for (size_t s = 0; s < count; s++)
        goals[s] = (ngc_goal){.kind = NGC_GOAL_VALUE, .spec = self->run->specs[s]};
    hold(self, x);
    ngc_worst_search(&self->pinned->evaluator, options, goals, count, findings, &error);
    for (size_t s = 0; s < count; s++) {
        const ngc_worst_point *worst = findings[s].points;
        if (findings[s].point_count > 0 && (every || ngc_spec_margin(&goals[s].spec, worst->value) < 0)) {
            add_corner(self, s, worst->point);
            added++;
        }
        ngc_finding_free(&findings[s]);
    }
    free(goals);
    free(findings);
    return added;
}

/* Solves at the corners until a resumed search finds none that misses. */
static void settle(peer *self, double *x, const ngc_search_options *options, bool first) {
    ngc_search_options local = *options;
    local.local = true;
    if (first)
        search_corners(self, x, &local, true);
    for (size_t round = 0; round < MOST_ROUNDS && self->run->evaluator->spent < MOST_POINTS; round++) {
        solve_at_corners(self, x, first && round == 0);
        if (search_corners(self, x, &local, false) == 0)
            return;
    }
}

/* The same for a peer without repair, whose analysis takes the place of the last search. */
static void settle_for_good(peer *self, double *x, const ngc_search_options *options) {
    ngc_search_options local = *options;
    local.local = true;
    for (size_t round = 0; round < MOST_ROUNDS && self->run->evaluator->spent < MOST_POINTS; round++) {
        if (search_corners(self, x, &local, round == 0) == 0)
            return;
        solve_at_corners(self, x, round == 0);
    }
}

/* An analysis, which is fresh where the peer repairs. Adds the corners that miss, and sets *miss to the
 * largest miss as a share of its limit: NaN where every spec is met. */
static ngc_status analyse(peer *self, const double *x, ngc_analysis_options *options,
                          ngc_analysis_depth depth, double *miss, ngc_error *error) {
    ngc_run *run = self->run;
    ngc_analysis analysis = {0};
    if (repairs) {
        ngc_worst_memory_free(options->search.memory);
        options->search.memory = ngc_worst_memory_new(&self->pinned->space);
    }
    options->depth = depth;
    hold(self, x);
    ngc_pinned_sync(self->pinned);
    ngc_status status =
        ngc_analyse(&self->pinned->evaluator, options, run->specs, run->spec_count, &analysis, error);
    *miss = NAN;
    for (size_t s = 0; s < analysis.side_count; s++) {
        const ngc_side_analysis *side = &analysis.sides[s];
        if (side->value.point_count == 0) {
            *miss = INFINITY;
        } else if (ngc_verdict_is_miss(ngc_side_verdict_found(&analysis, side))) {
            *miss = fmax(*miss,
                         -ngc_spec_margin(&side->spec, side->value.points[0].value) / fabs(side->spec.limit));
            add_corner(self, s, side->value.points[0].point);
        }
    }
    ngc_analysis_free(&analysis);
    return status;
}

static ngc_status optimise(peer *self, double *x, ngc_error *error) {
    const ngc_evaluator *evaluator = self->run->evaluator;
    ngc_analysis_options options = ngc_worst_options(self->run);
    ngc_analysis_depth depth = options.depth;
    options.before_estimate = NULL;
    options.search.memory = ngc_worst_memory_new(&self->pinned->space);
    ngc_status status = NGC_OK;
    size_t in_analyses = 0;
    double miss = NAN;
    for (size_t round = 0; round < MOST_ANALYSES && status == NGC_OK; round++) {
        if (repairs)
            settle(self, x, &options.search, round == 0);
        else
            settle_for_good(self, x, &options.search);
        size_t before = evaluator->spent;
        status = analyse(self, x, &options, repairs ? NGC_DEPTH_VALUES : depth, &miss, error);
        if (repairs && status == NGC_OK && isnan(miss) && depth != NGC_DEPTH_VALUES)
            status = analyse(self, x, &options, depth, &miss, error);
        in_analyses += evaluator->spent - before;
        if (!repairs || isnan(miss) || evaluator->spent >= MOST_POINTS)
            break;
    }
    printf("{objective: %.6e, met: %s, total: %zu, analysis: %zu, miss: %.6e}\n", exp(row_at(self, 0, x)),
           isnan(miss) ? "true" : "false", evaluator->spent, in_analyses, isnan(miss) ? 0 : fmin(miss, 1));
    ngc_worst_memory_free(options.search.memory);
    return status;
}

static ngc_status execute(ngc_run *run, ngc_error *error) {
    peer self = {.run = run, .objective = SIZE_MAX};
    NGC_TRY(ngc_plan_read(run->study, &self.plan, error));
    NGC_TRY(ngc_plan_open(run, &self.plan, error));
    const ngc_space *space = run->space;
    for (size_t m = 0; m < space->measure_count; m++)
        if (strcmp(space->measures[m].name, ngc_as_string(ngc_get(run->study->root, "minimize"), "")) == 0)
            self.objective = m;
    double *held = ngc_arena_alloc(&self.arena, space->operating_count, sizeof *held);
    double *x = ngc_arena_alloc(&self.arena, self.plan.count, sizeof *x);
    for (size_t i = 0; i < space->operating_count; i++)
        held[i] = ngc_plan_find(&self.plan, space->operating[i].name) ? 0 : NAN;
    for (size_t i = 0; i < self.plan.count; i++) {
        const ngc_size *size = &self.plan.entries[i].size;
        x[i] = ngc_size_coordinate(size, fmin(fmax(size->start, size->low), size->high));
    }
    self.pinned = ngc_pinned_new(run->evaluator, held, &self.arena);
    self.nominal_point = ngc_arena_alloc(&self.arena, ngc_space_dimension(space), sizeof(double));
    self.values = ngc_arena_alloc(&self.arena, space->measure_count, sizeof(double));
    self.corners = ngc_arena_alloc(&self.arena, CORNERS_A_SPEC * run->spec_count, sizeof(corner));
    ngc_space_nominal(&self.pinned->space, self.nominal_point);
    ngc_status status = optimise(&self, x, error);
    ngc_plan_free(&self.plan);
    ngc_arena_free(&self.arena);
    return status;
}

int main(int count, char **arguments) {
    repairs = !(count == 5 && strcmp(arguments[4], "--no-repair") == 0);
    if (count != 4 && repairs) {
        fprintf(stderr, "usage: bench_size_peers slsqp|cobyla STUDY OUTPUT [--no-repair]\n");
        return 2;
    }
    algorithm = strcmp(arguments[1], "cobyla") == 0 ? NLOPT_LN_COBYLA : NLOPT_LD_SLSQP;
    ngc_command command = ngc_size_command;
    command.execute = execute;
    return bench_launch(&command, arguments[2], arguments[3], ngc_node_new(NGC_NODE_MAP));
}
