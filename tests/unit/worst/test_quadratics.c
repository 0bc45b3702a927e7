/* The default search on random quadratics, whose minimum in a ball follows from their eigenvalues. */
#include "check.h"

#include "base/matrix.h"
#include "base/random.h"
#include "worst/worst.h"

enum { MOST = 40 };

/* f = g·x + x·H x / 2 */
typedef struct quadratic {
    size_t n;
    double slope[MOST], hessian[MOST * MOST];
} quadratic;

static void evaluate(void *context, const double *x, double *value) {
    const quadratic *self = context;
    *value = 0;
    for (size_t i = 0; i < self->n; i++)
        *value += x[i] * (self->slope[i] + 0.5 * ngc_dot(self->n, self->hessian + i * self->n, x));
}

/* As in a circuit, a few variables matter most. `bend` is the size of the eigenvalues; |g| is 1. */
static quadratic random_quadratic(size_t n, double bend, uint64_t seed) {
    quadratic self = {.n = n};
    ngc_random random = ngc_random_stream(seed, "quadratic", n);
    for (int term = -1; term < 4; term++) {
        double v[MOST], weight = bend * ngc_random_normal(&random);
        for (size_t i = 0; i < n; i++)
            v[i] = pow(ngc_random_normal(&random), 3);
        ngc_scale(n, 1 / ngc_norm(n, v), v);
        if (term < 0)
            memcpy(self.slope, v, n * sizeof *v);
        for (size_t i = 0; term >= 0 && i < n; i++)
            ngc_axpy(n, weight * v[i], v, self.hessian + i * n);
    }
    return self;
}

/* The dual of the trust-region problem is concave in its multiplier, and has the same optimum. */
static double exact_minimum(quadratic self, double radius) {
    double values[MOST], least = NAN;
    assert_true(ngc_symmetric_eigen(self.n, self.hessian, values));
    for (double low = fmax(0, -values[0]), high = low + 10; high - low > 1e-10;) {
        double multiplier = 0.5 * (low + high), squares = 0;
        least = -0.5 * multiplier * radius * radius;
        for (size_t k = 0; k < self.n; k++) {
            double along = ngc_dot(self.n, self.hessian + k * self.n, self.slope);
            squares += pow(along / (values[k] + multiplier), 2);
            least -= 0.5 * along * along / (values[k] + multiplier);
        }
        *(squares > radius * radius ? &low : &high) = multiplier;
    }
    return least;
}

/* The limit is the exact minimum for 4 sigma, so that the distance is 4 where the minimum lies on the sphere.
 */
static void check(size_t n, double bend, double tolerance) {
    enum { SEEDS = 25 };
    static const ngc_statistical variables[MOST] = {{0}};
    ngc_space space = {variables, n, NULL, 0, &(ngc_measure){"f"}, 1};
    double errors[2][SEEDS] = {{0}};
    for (size_t seed = 0; seed < SEEDS; seed++) {
        quadratic problem = random_quadratic(n, bend, seed);
        ngc_function_evaluator evaluator = ngc_evaluator_of(&space, evaluate, &problem);
        double exact = exact_minimum(problem, 3), limit = exact_minimum(problem, 4);
        ngc_goal goals[2] = {{NGC_GOAL_VALUE, {0, NGC_SIDE_MIN}},
                             {NGC_GOAL_DISTANCE, {0, NGC_SIDE_MIN, limit}}};
        ngc_search_options options = {NGC_SEARCH_AUTO, 3, seed};
        ngc_finding found[2];
        ngc_error error;
        assert_ok(ngc_worst_search(&evaluator.evaluator, &options, goals, 2, found, &error));
        assert_int_equal(found[0].status, NGC_FINDING_CONVERGED);
        errors[0][seed] = fabs(found[0].points[0].value / exact - 1);
        if (limit < 1.15 * exact) {
            assert_int_equal(found[1].status, NGC_FINDING_CONVERGED);
            errors[1][seed] = fabs(found[1].distance / 4 - 1);
        }
        ngc_finding_free(&found[0]);
        ngc_finding_free(&found[1]);
    }
    for (size_t k = 0; k < 2; k++) {
        ngc_sort(SEEDS, errors[k]);
        assert_near(errors[k][SEEDS / 2], 0, tolerance / 5);
        assert_near(errors[k][SEEDS - 2], 0, tolerance);
    }
}

TEST(few_variables) {
    check(5, 0.1, 0.005);
    check(5, 1, 0.005);
    check(10, 1, 0.01);
}

TEST(many_variables) {
    check(MOST, 0.05, 0.005);
    check(MOST, 0.2, 0.02);
    check(MOST, 2, 0.01);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(few_variables), cmocka_unit_test(many_variables)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
