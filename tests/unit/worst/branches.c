#include "branches.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/random.h"

#include <math.h>

enum { MARGINS = 12, VARIABLES_A_MARGIN = 4 };
static const double SIGMA = 3, LIMIT_SIGMA = 3.5, ERROR_SIZE = 10;

/* The largest of offsets[k] + slopes[k]·x. A trim has other rows: the drift, and the errors that it corrects.
 */
typedef struct model {
    const branch_problem *problem;
    size_t count;
    double *slopes, *offsets;
    double bend; /* of each branch */
    double trim_step, most_code;
} model;

const char *branch_kind_name(branch_kind kind) {
    static const char *const names[] = {"INL",
                                        "DNL",
                                        "binary INL",
                                        "least curved margin",
                                        "least margin",
                                        "trimmed",
                                        "trimmed, magnitude",
                                        "coarse trim",
                                        "trim with a gain error",
                                        "two trims"};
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

/* Bit i has 2^i units, and so an error of their root. */
static void fill_binary(model *self) {
    size_t n = self->problem->n, codes = (size_t)1 << n;
    for (size_t code = 0; code < codes; code++)
        for (size_t i = 0; i < n; i++)
            self->slopes[code * n + i] =
                ((double)(code >> i & 1) - (double)code / (double)(codes - 1)) * sqrt(1 << i);
}

static void fill_margins(model *self, ngc_random *random) {
    size_t n = self->problem->n;
    for (size_t k = 0; k < MARGINS; k++) {
        self->offsets[k] = -4 * ngc_random_uniform(random);
        for (size_t v = 0; v < VARIABLES_A_MARGIN; v++)
            self->slopes[k * n + ngc_random_below(random, n)] += 0.5 * ngc_random_normal(random);
    }
}

/* Every third variable makes the drift, and the others one error or two. */
static void fill_trim(model *self, ngc_random *random) {
    size_t n = self->problem->n;
    for (size_t i = 0; i < n - (self->problem->kind == UNEVENLY_TRIMMED); i++)
        self->slopes[(i % 3 == 2 ? 0 : self->count == 3 ? 1 + i % 3 : 1) * n + i] = ngc_random_normal(random);
    for (size_t k = 0; k < self->count; k++) {
        double *row = self->slopes + k * n;
        ngc_scale(n, (k > 0 ? ERROR_SIZE : 0.3 + ngc_random_uniform(random)) / ngc_norm(n, row), row);
    }
    self->most_code = self->problem->kind == COARSELY_TRIMMED ? 4 : 16;
    self->trim_step = (4 + ngc_random_uniform(random)) * ERROR_SIZE / self->most_code;
    self->most_code *= self->problem->uniform ? (double)n : 1;
}

static model model_of(const branch_problem *problem) {
    branch_kind kind = problem->kind;
    size_t n = problem->n, trims = kind == TWICE_TRIMMED ? 2 : 1;
    model self = {problem, kind <= LADDER_DNL     ? 2 * n
                           : kind == BINARY_INL   ? (size_t)1 << n
                           : kind <= LEAST_MARGIN ? MARGINS
                                                  : 1 + trims};
    ngc_random random = ngc_random_stream(problem->seed, "branches", kind);
    self.slopes = NGC_NEW(double, (self.count * n));
    self.offsets = NGC_NEW(double, self.count);
    self.bend = kind == CURVED_MARGIN ? (problem->seed % 2 ? 0.03 : -0.03) : 0;
    if (kind == BINARY_INL)
        fill_binary(&self);
    else
        (kind <= LADDER_DNL ? fill_ladder : kind <= LEAST_MARGIN ? fill_margins : fill_trim)(&self, &random);
    return self;
}

static double bent(const model *self, double linear) {
    return self->bend == 0 ? linear : expm1(2 * self->bend * linear) / (2 * self->bend);
}

static double gain_error(const model *self) {
    return self->problem->kind == UNEVENLY_TRIMMED ? 0.02 : 0;
}

static double trimmed(const model *self, const double *x, double t) {
    size_t n = self->problem->n;
    double left = 0, drift = ngc_dot(n, self->slopes, x);
    for (size_t k = 1; k < self->count; k++) {
        double error = ngc_dot(n, self->slopes + k * n, x) + (1 - t) * self->trim_step / 5;
        left += error - self->trim_step * (1 + gain_error(self) * x[n - 1]) *
                            fmax(-self->most_code, fmin(round(error / self->trim_step), self->most_code));
    }
    branch_kind kind = self->problem->kind;
    return kind == TRIMMED_SIZE       ? fabs(left + drift)
           : kind == COARSELY_TRIMMED ? fabs(left) + drift
                                      : left + drift;
}

static void evaluate(void *context, const double *point, double *value) {
    const model *self = context;
    size_t n = self->problem->n;
    double *x = NGC_NEW(double, n), t = self->problem->ranged ? point[n] : 1;
    for (size_t i = 0; i < n; i++)
        x[i] = ngc_draw(self->problem->uniform ? NGC_UNIFORM : NGC_NORMAL, point[i]);
    *value = self->trim_step > 0 ? trimmed(self, x, t) : -INFINITY;
    for (size_t k = 0; self->trim_step == 0 && k < self->count; k++)
        *value = fmax(*value, self->offsets[k] + bent(self, ngc_dot(n, self->slopes + k * n, x)));
    *value *= 0.7 + 0.3 * t;
    free(x);
}

/* The most that a row reaches within the radius, or within the limits of uniform variables. */
static double reach_of(const model *self, size_t row, double radius) {
    size_t n = self->problem->n;
    double in_the_box = 0;
    for (size_t i = 0; i < n; i++)
        in_the_box += fabs(self->slopes[row * n + i]);
    return isinf(radius) ? in_the_box : radius * ngc_norm(n, self->slopes + row * n);
}

/* A trim is worst on its first crest, which leaves the rest of the radius to the drift. */
static double exact_worst(const model *self, double radius) {
    double worst = -INFINITY, trims = (double)self->count - 1, crest = self->trim_step / 2;
    /* With a gain error, the crest after k codes has the slope of that too. */
    for (int k = 0; gain_error(self) > 0 && fabs((2 * k + 1) * crest) < ERROR_SIZE * radius; k--) {
        double slope = hypot(reach_of(self, 0, 1), gain_error(self) * k * self->trim_step);
        worst = fmax(worst, crest + slope * sqrt(radius * radius - pow((2 * k + 1) * crest / ERROR_SIZE, 2)));
    }
    if (isfinite(worst))
        return worst;
    if (self->trim_step > 0)
        return trims * crest + reach_of(self, 0, sqrt(radius * radius - trims * pow(crest / ERROR_SIZE, 2)));
    for (size_t k = 0; k < self->count; k++)
        worst = fmax(worst, self->offsets[k] + bent(self, reach_of(self, k, radius)));
    return worst;
}

branch_result branch_search(const branch_problem *problem) {
    model self = model_of(problem);
    ngc_statistical *variables = NGC_NEW(ngc_statistical, problem->n);
    for (size_t i = 0; i < problem->n; i++)
        variables[i] =
            (ngc_statistical){.name = "s", .distribution = problem->uniform ? NGC_UNIFORM : NGC_NORMAL};
    ngc_space space = {variables,       problem->n,          &(ngc_operating){"t", 0, 1, 0.5},
                       problem->ranged, &(ngc_measure){"f"}, 1};
    ngc_function_evaluator evaluator = ngc_evaluator_of(&space, evaluate, &self);
    ngc_search_options options = {NGC_SEARCH_AUTO, problem->uniform ? INFINITY : SIGMA, problem->seed};
    ngc_spec spec = {0, NGC_SIDE_MAX, exact_worst(&self, LIMIT_SIGMA)};
    ngc_goal goals[2] = {{NGC_GOAL_VALUE, spec}, {NGC_GOAL_DISTANCE, spec}};
    ngc_finding found[2] = {{.distance = NAN}, {.distance = NAN}};
    ngc_error error;
    ngc_worst_search(&evaluator.evaluator, &options, goals, problem->uniform ? 1 : 2, found, &error);

    double *zeros = NGC_NEW(double, problem->n + 1), nominal = 0, exact = exact_worst(&self, options.sigma);
    zeros[problem->n] = 1;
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
