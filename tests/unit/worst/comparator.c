#include "comparator.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/random.h"

#include <math.h>

static const double PERIOD = 0.125;

typedef struct circuit {
    const comparator *model;
    double *a, *b, *slope; /* [n] of length 1 */
} circuit;

static double offset_of(const comparator *model, double along, double across) {
    return along + model->bend * across * (across + along);
}

static void evaluate(void *context, const double *point, double *values) {
    const circuit *self = context;
    const comparator *model = self->model;
    double tilt = ngc_dot(model->n, self->slope, point), ripple = fmod(1e7 * sin(1e3 * tilt), 1);
    double offset = offset_of(model, ngc_dot(model->n, self->a, point), ngc_dot(model->n, self->b, point)) +
                    model->jitter * ripple + (model->drift != 0 ? model->drift * point[model->n] : 0);
    double width = (model->far - model->near) / (double)model->treads;
    values[0] = 5 + PERIOD * ceil((offset - model->near) / width) + 5e-5 * tilt + 2e-6 * ripple;
}

/* The nearest point of the failing edge lies in the plane of a and b. */
static double true_distance(const comparator *model) {
    double least = INFINITY, far = model->far - fabs(model->drift);
    for (int k = -600; k <= 600; k++) {
        double across = 0.01 * k;
        double along = (far - model->bend * across * across) / (1 + model->bend * across);
        least = fmin(least, hypot(along, across));
    }
    return least;
}

/* Whether the value lies on the highest tread that reaches clearly into the ball of 3 sigma. */
static bool is_on_top(const comparator *model, double value) {
    double most = 0, width = (model->far - model->near) / (double)model->treads;
    for (int k = -150; k <= 150; k++)
        most = fmax(most, offset_of(model, 2.94 * cos(0.01 * k), 2.94 * sin(0.01 * k)) + fabs(model->drift));
    return value > 5 + PERIOD * (ceil((most - model->near) / width) - 0.01);
}

/* Weights come in pairs, as those of matched devices do; ten variables hold 96 % of their squares. */
static void draw_weights(circuit *self) {
    size_t n = self->model->n, *places = NGC_NEW(size_t, n);
    ngc_random random = ngc_random_stream(self->model->seed, "comparator", 0);
    ngc_random_permutation(&random, n, places);
    for (size_t i = 0; i < n; i++) {
        double pair = floor(0.5 * (double)i), size = 1 / (1 + 0.2 * pair * pair);
        self->a[places[i]] = i % 2 ? -size : size;
        self->b[places[i]] = i < 16 ? ngc_random_normal(&random) : 0;
        self->slope[places[i]] = ngc_random_normal(&random) / sqrt(1 + (double)i);
    }
    ngc_scale(n, 1 / ngc_norm(n, self->a), self->a);
    ngc_axpy(n, -ngc_dot(n, self->a, self->b), self->a, self->b);
    ngc_scale(n, 1 / ngc_norm(n, self->b), self->b);
    ngc_scale(n, 1 / ngc_norm(n, self->slope), self->slope);
    free(places);
}

comparator_result comparator_search(const comparator *model) {
    size_t n = model->n;
    double *weights = NGC_NEW(double, 3 * n);
    circuit self = {model, weights, weights + n, weights + 2 * n};
    draw_weights(&self);
    ngc_statistical *statistical = NGC_NEW(ngc_statistical, n);
    for (size_t i = 0; i < n; i++)
        statistical[i] = (ngc_statistical){"s", NULL, NGC_NORMAL};
    ngc_operating operating = {"o", -1, 1, 0};
    ngc_measure measure = {"flip"};
    ngc_space space = {statistical, n, &operating, model->drift != 0, &measure, 1};
    ngc_function_evaluator evaluator = ngc_evaluator_of(&space, evaluate, &self);

    ngc_spec spec = {0, NGC_SIDE_MAX, 5 + PERIOD * ((double)model->treads + 0.6)};
    ngc_goal goals[2] = {{NGC_GOAL_VALUE, spec}, {NGC_GOAL_DISTANCE, spec}};
    ngc_finding findings[2];
    ngc_search_options options = {NGC_SEARCH_AUTO, 3, model->seed};
    ngc_error error;
    ngc_status status = ngc_worst_search(&evaluator.evaluator, &options, goals, 2, findings, &error);
    comparator_result result = {status == NGC_OK ? findings[1].status : NGC_FINDING_NO_VALUE,
                                findings[1].distance,
                                true_distance(model),
                                evaluator.evaluator.spent,
                                findings[1].simulations,
                                findings[0].point_count > 0 && is_on_top(model, findings[0].points[0].value)};
    ngc_finding_free(&findings[0]);
    ngc_finding_free(&findings[1]);
    free(statistical);
    free(weights);
    return result;
}
