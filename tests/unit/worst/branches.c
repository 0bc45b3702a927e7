#include "branches.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/random.h"

#include <math.h>

enum { MARGINS = 12, VARIABLES_A_MARGIN = 4 };
static const double SIGMA = 3, LIMIT_SIGMA = 3.5;

/* The largest of offsets[k] + slopes[k]·x. A trim has two rows: the error that it corrects, and the drift. */
typedef struct model {
    const branch_problem *problem;
    size_t count;
    double *slopes, *offsets;
    double trim_step, most_code;
} model;

const char *branch_kind_name(branch_kind kind) {
    static const char *const names[] = {"INL",        "DNL", "least margin", "trimmed", "trimmed, magnitude",
                                        "coarse trim"};
    return names[kind];
}

static void fill_ladder(model *self, ngc_random *random) {
    size_t n = self->problem->n, odd_one = ngc_random_below(random, n);
    for (size_t k = 0; k < n; k++)
        for (size_t i = 0; i < n; i++) {
            double slope = self->problem->kind == LADDER_INL
                               ? (i <= k) - (double)(k + 1) / (double)n
                               : ((i == k) - 1 / (double)n) * (i == odd_one ? 1.3 : 1);
            self->slopes[2 * k * n + i] = slope;
            self->slopes[(2 * k + 1) * n + i] = -slope;
        }
}

static void fill_margins(model *self, ngc_random *random) {
    size_t n = self->problem->n;
    for (size_t k = 0; k < MARGINS; k++) {
        self->offsets[k] = -4 * ngc_random_uniform(random);
        for (size_t v = 0; v < VARIABLES_A_MARGIN; v++)
            self->slopes[k * n + ngc_random_below(random, n)] += 0.5 * ngc_random_normal(random);
    }
}

/* Two thirds of the variables make the error, and the others the drift. */
static void fill_trim(model *self, ngc_random *random) {
    size_t n = self->problem->n;
    for (size_t i = 0; i < n; i++)
        self->slopes[(i % 3 == 2) * n + i] = ngc_random_normal(random);
    ngc_scale(n, 10 / ngc_norm(n, self->slopes), self->slopes);
    ngc_scale(n, (0.3 + ngc_random_uniform(random)) / ngc_norm(n, self->slopes + n), self->slopes + n);
    self->most_code = self->problem->kind == COARSELY_TRIMMED ? 4 : 16;
    self->trim_step = (40 + 10 * ngc_random_uniform(random)) / self->most_code;
}

static model model_of(const branch_problem *problem) {
    model self = {problem, problem->kind <= LADDER_DNL     ? 2 * problem->n
                           : problem->kind == LEAST_MARGIN ? MARGINS
                                                           : 2};
    ngc_random random = ngc_random_stream(problem->seed, "branches", problem->kind);
    self.slopes = NGC_NEW(double, (self.count * problem->n));
    self.offsets = NGC_NEW(double, self.count);
    (problem->kind <= LADDER_DNL     ? fill_ladder
     : problem->kind == LEAST_MARGIN ? fill_margins
                                     : fill_trim)(&self, &random);
    return self;
}

static void evaluate(void *context, const double *point, double *value) {
    const model *self = context;
    size_t n = self->problem->n;
    double *x = NGC_NEW(double, n);
    for (size_t i = 0; i < n; i++)
        x[i] = ngc_draw(self->problem->uniform ? NGC_UNIFORM : NGC_NORMAL, point[i]);
    *value = -INFINITY;
    for (size_t k = 0; k < self->count; k++)
        *value = fmax(*value, self->offsets[k] + ngc_dot(n, self->slopes + k * n, x));
    if (self->trim_step > 0) {
        double error = ngc_dot(n, self->slopes, x), drift = ngc_dot(n, self->slopes + n, x);
        double left = error - self->trim_step * fmax(-self->most_code,
                                                     fmin(round(error / self->trim_step), self->most_code));
        branch_kind kind = self->problem->kind;
        *value = kind == TRIMMED        ? left + drift
                 : kind == TRIMMED_SIZE ? fabs(left + drift)
                                        : fabs(left) + drift;
    }
    free(x);
}

/* A trim is worst on its first crest, which leaves the rest of the radius to the drift. */
static double exact_worst(const model *self, double radius) {
    size_t n = self->problem->n;
    double worst = -INFINITY;
    if (self->trim_step > 0)
        return self->trim_step / 2 +
               ngc_norm(n, self->slopes + n) * sqrt(radius * radius - pow(self->trim_step / 20, 2));
    for (size_t k = 0; k < self->count; k++) {
        double in_the_box = 0;
        for (size_t i = 0; i < n; i++)
            in_the_box += fabs(self->slopes[k * n + i]);
        worst = fmax(worst, self->offsets[k] +
                                (isinf(radius) ? in_the_box : radius * ngc_norm(n, self->slopes + k * n)));
    }
    return worst;
}

branch_result branch_search(const branch_problem *problem) {
    model self = model_of(problem);
    ngc_statistical *variables = NGC_NEW(ngc_statistical, problem->n);
    for (size_t i = 0; i < problem->n; i++)
        variables[i] =
            (ngc_statistical){.name = "s", .distribution = problem->uniform ? NGC_UNIFORM : NGC_NORMAL};
    ngc_space space = {variables, problem->n, NULL, 0, &(ngc_measure){"f"}, 1};
    ngc_function_evaluator evaluator = ngc_evaluator_of(&space, evaluate, &self);
    ngc_search_options options = {NGC_SEARCH_AUTO, problem->uniform ? INFINITY : SIGMA, problem->seed};
    ngc_spec spec = {0, NGC_SIDE_MAX, exact_worst(&self, LIMIT_SIGMA)};
    ngc_goal goals[2] = {{NGC_GOAL_VALUE, spec}, {NGC_GOAL_DISTANCE, spec}};
    ngc_finding found[2] = {{.distance = NAN}, {.distance = NAN}};
    ngc_error error;
    ngc_worst_search(&evaluator.evaluator, &options, goals, problem->uniform ? 1 : 2, found, &error);

    double *zeros = NGC_NEW(double, problem->n), nominal = 0, exact = exact_worst(&self, options.sigma);
    evaluate(&self, zeros, &nominal);
    branch_result result = {found[0].status, found[1].status,
                            found[0].point_count ? (exact - found[0].points[0].value) / (exact - nominal)
                                                 : NAN,
                            found[1].distance, evaluator.evaluator.spent};
    ngc_finding_free(&found[0]);
    ngc_finding_free(&found[1]);
    free(zeros);
    free(variables);
    free(self.slopes);
    free(self.offsets);
    return result;
}
