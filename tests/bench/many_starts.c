/* The reference for worst values: SLSQP with plain differences from many starts, which shares nothing with
 * the searches under test. bench_many_starts STARTS INPUT OUTPUT prints "measure side value" for each spec.
 */
#include "base/matrix.h"
#include "base/random.h"
#include "commands/commands.h"
#include "launch.h"

#include <math.h>
#include <nlopt.h>
#include <stdio.h>
#include <string.h>

static const double RADIUS = 3, STEP = 0.03;
enum { MOST_GRADIENTS = 14 };

/* The operating variables run from -RADIUS to RADIUS, like the statistical ones. */
typedef struct objective {
    ngc_evaluator *evaluator;
    const ngc_spec *spec;
    double scale; /* of the measure, so that its first gradient has about length 1; 0 until known */
    double worst; /* within the ball, with the sign that makes it a minimum */
    ngc_status status;
    ngc_error *error;
} objective;

static void evaluate(objective *self, size_t count, double *points, double *costs) {
    const ngc_space *space = self->evaluator->space;
    size_t n = space->statistical_count, dimension = ngc_space_dimension(space),
           measures = space->measure_count;
    bool *wanted = NGC_NEW(bool, (count * measures));
    ngc_batch batch = {count, points, wanted, NGC_NEW(double, (count * measures)),
                       NGC_NEW(uint8_t, (count * measures))};
    for (size_t k = 0; k < count; k++) {
        wanted[k * measures + self->spec->measure] = true;
        for (size_t j = 0; j < space->operating_count; j++) {
            const ngc_operating *range = &space->operating[j];
            double *x = &points[k * dimension + n + j];
            *x = range->low + (range->high - range->low) * (*x + RADIUS) / (2 * RADIUS);
        }
    }
    if (self->status == NGC_OK)
        self->status = ngc_evaluate(self->evaluator, &batch, self->error);
    for (size_t k = 0; k < count && self->status == NGC_OK; k++) {
        costs[k] =
            (self->spec->side == NGC_SIDE_MIN ? 1 : -1) * batch.values[k * measures + self->spec->measure];
        if (ngc_norm(n, points + k * dimension) <= RADIUS * (1 + 1e-9))
            self->worst = fmin(self->worst, costs[k]);
    }
    free(wanted);
    free(batch.values);
    free(batch.outcomes);
}

/* Besides the differences, simulates x moved into the ball, which SLSQP reaches only in the limit. */
static double cost_of(unsigned dimension, const double *x, double *gradient, void *context) {
    objective *self = context;
    size_t n = self->evaluator->space->statistical_count, count = gradient ? dimension + 2 : 2;
    double *points = NGC_NEW(double, (count * dimension)), *costs = NGC_NEW(double, count);
    for (size_t k = 0; k < count; k++)
        memcpy(points + k * dimension, x, dimension * sizeof *x);
    ngc_scale(n, fmin(1, RADIUS / ngc_norm(n, x)), points + dimension);
    for (size_t i = 0; gradient && i < dimension; i++)
        points[(i + 2) * dimension + i] += x[i] > 0 ? -STEP : STEP;
    evaluate(self, count, points, costs);
    for (size_t i = 0; gradient && i < dimension; i++)
        gradient[i] =
            isnan(costs[i + 2] - costs[0]) ? 0 : (costs[i + 2] - costs[0]) / (x[i] > 0 ? -STEP : STEP);
    if (self->scale == 0)
        self->scale = gradient && ngc_norm(n, gradient) > 0 ? ngc_norm(n, gradient) / RADIUS : 1;
    if (gradient)
        ngc_scale(dimension, 1 / self->scale, gradient);
    double cost = isnan(costs[0]) ? HUGE_VAL : costs[0] / self->scale;
    free(points);
    free(costs);
    return cost;
}

static double excess_of(unsigned dimension, const double *x, double *gradient, void *context) {
    size_t n = ((const objective *)context)->evaluator->space->statistical_count;
    for (size_t i = 0; gradient && i < dimension; i++)
        gradient[i] = i < n ? x[i] : 0;
    return 0.5 * (ngc_dot(n, x, x) - RADIUS * RADIUS);
}

/* Start k lies at vertex k of the ranges, in a random direction on the sphere. */
static void descend_from(objective *self, size_t start) {
    const ngc_space *space = self->evaluator->space;
    size_t n = space->statistical_count, dimension = ngc_space_dimension(space);
    double *x = NGC_NEW(double, dimension), least = 0;
    ngc_random random = ngc_random_stream(1, "many starts", start);
    ngc_random_normals(&random, n, x);
    ngc_scale(n, RADIUS / ngc_norm(n, x), x);
    nlopt_opt solver = nlopt_create(NLOPT_LD_SLSQP, (unsigned)dimension);
    for (size_t i = 0; i < dimension; i++) {
        x[i] = i < n ? x[i] : start >> (i - n) % 32 & 1 ? RADIUS : -RADIUS;
        nlopt_set_lower_bound(solver, (int)i, -RADIUS);
        nlopt_set_upper_bound(solver, (int)i, RADIUS);
    }
    self->scale = 0;
    nlopt_set_min_objective(solver, cost_of, self);
    nlopt_add_inequality_constraint(solver, excess_of, self, 1e-3);
    nlopt_set_xtol_abs1(solver, 0.01);
    nlopt_set_maxeval(solver, MOST_GRADIENTS);
    nlopt_optimize(solver, x, &least);
    nlopt_destroy(solver);
    free(x);
}

static ngc_status execute(ngc_run *run, ngc_error *error) {
    NGC_TRY(ngc_run_open(run, false, error));
    size_t starts = (size_t)ngc_as_number(ngc_get(run->study->root, "samples"), 8);
    for (size_t s = 0; s < run->spec_count; s++) {
        const ngc_spec *spec = &run->specs[s];
        objective self = {run->evaluator, spec, 0, INFINITY, NGC_OK, error};
        for (size_t start = 0; start < starts; start++)
            descend_from(&self, start);
        NGC_TRY(self.status);
        printf("%s %s %.9g\n", run->space->measures[spec->measure].name, ngc_side_name(spec->side),
               spec->side == NGC_SIDE_MIN ? self.worst : -self.worst);
        fflush(stdout);
    }
    return NGC_OK;
}

int main(int count, char **arguments) {
    ngc_command command = ngc_worst_command;
    command.execute = execute;
    if (count != 4) {
        fprintf(stderr, "usage: bench_many_starts STARTS INPUT OUTPUT\n");
        return 2;
    }
    ngc_node *options = ngc_node_new(NGC_NODE_MAP);
    ngc_put_string(options, "samples", arguments[1]);
    return bench_launch(&command, arguments[2], arguments[3], options);
}
