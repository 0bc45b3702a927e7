/* MADS apart from circuits, on functions with known optima. */
#include "check.h"
#include "traps.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "worst/mads/model.h"

static ngc_error error;
static const double LOWER[6] = {-10, -10, -10, -10, -10, -10}, UPPER[6] = {10, 10, 10, 10, 10, 10};

typedef struct counted {
    void (*function)(const double *x, double *values);
    size_t calls;
} counted;

static bool call(void *context, const double *x, double *values) {
    counted *self = context;
    self->calls++;
    self->function(x, values);
    return true;
}

/* Returns the evaluations. */
static size_t minimise(ngc_mads_problem problem, void (*function)(const double *, double *), double *x,
                       double *values) {
    counted context = {function, 0};
    problem.lower = problem.lower ? problem.lower : LOWER;
    problem.upper = UPPER;
    problem.evaluate = call;
    problem.context = &context;
    problem.least_step = 1e-5;
    problem.most_evaluations = 5000;
    assert_int_equal(ngc_mads_minimise(&problem, x, values), NGC_MADS_SMALL_STEP);
    return context.calls;
}

static void bowl(const double *x, double *f) {
    *f = 0;
    for (int i = 0; i < 6; i++)
        *f += (i + 1) * pow(x[i] - 1 + 0.3 * x[(i + 1) % 6], 2);
}

static void rosenbrock(const double *x, double *f) {
    *f = 100 * pow(x[1] - x[0] * x[0], 2) + pow(1 - x[0], 2);
}

static void noisy_bowl(const double *x, double *f) {
    *f = pow(x[0] - 2, 2) + pow(x[1] + 1, 2) + 1e-3 * sin(1e6 * x[0] + 3e6 * x[1]);
}

static void kinks(const double *x, double *f) {
    *f = fabs(x[0] - 1) + 2 * fabs(x[1] + 0.5) + fmax(x[2], -3 * x[2]);
}

static void holes(const double *x, double *f) {
    bool hole = hypot(x[0] - 1.5, x[1] - 1.5) < 0.8 || sin(50 * x[0]) * sin(70 * x[1]) > 0.8;
    *f = hole ? NAN : pow(x[0] - M_PI, 2) + pow(x[1] - M_PI, 2);
}

/* Figure 2 of the paper. */
static void nearest_past_a_line(const double *x, double *values) {
    values[0] = x[0] * x[0] + x[1] * x[1];
    values[1] = 2 - x[0] - x[1];
}

static void lens(const double *x, double *values) {
    values[0] = x[1];
    values[1] = pow(x[0] - 1, 2) + x[1] * x[1] - 4;
    values[2] = pow(x[0] + 1, 2) + x[1] * x[1] - 4;
}

TEST(smooth_noisy_and_kinked_functions) {
    for (uint64_t seed = 1; seed <= 5; seed++) {
        double f = NAN, x[6] = {0};
        minimise((ngc_mads_problem){.n = 6, .seed = seed}, bowl, x, &f);
        assert_near(x[3], 1 / 1.3, 1e-3);
        memcpy(x, (double[]){-1.2, 1}, 2 * sizeof *x);
        minimise((ngc_mads_problem){.n = 2, .seed = seed}, rosenbrock, x, &f);
        assert_near(f, 0, 1e-3);
        memset(x, 0, sizeof x);
        minimise((ngc_mads_problem){.n = 2, .seed = seed}, noisy_bowl, x, &f);
        assert_near(hypot(x[0] - 2, x[1] + 1), 0, 0.1);
        memcpy(x, (double[]){4, 3, -2}, 3 * sizeof *x);
        minimise((ngc_mads_problem){.n = 3, .seed = seed}, kinks, x, &f);
        assert_near(f, 0, 0.05);
    }
}

TEST(holes_are_stepped_around_even_at_the_start) {
    for (uint64_t seed = 1; seed <= 5; seed++) {
        for (int start = 0; start < 2; start++) {
            double f = NAN, x[2] = {1.5 * start, 1.5 * start};
            minimise((ngc_mads_problem){.n = 2, .seed = seed}, holes, x, &f);
            assert_near(f, 0, 2e-3);
        }
    }
}

TEST(steps_slide_along_bounds) {
    double f = NAN, x[2] = {8, 8};
    minimise((ngc_mads_problem){.n = 2, .lower = (double[]){3, -10}}, noisy_bowl, x, &f);
    assert_near(x[0], 3, 2e-3);
    assert_near(x[1], -1, 0.1);
}

TEST(the_filter_leads_from_an_infeasible_start) {
    for (uint64_t seed = 1; seed <= 5; seed++) {
        double values[3], x[2] = {-3, 0.5};
        minimise((ngc_mads_problem){.n = 2, .constraint_count = 1, .most_violation = 2, .seed = seed},
                 nearest_past_a_line, x, values);
        assert_near(hypot(x[0] - 1, x[1] - 1), 0, 0.02);
        assert_true(values[1] < 1e-4);
        memcpy(x, (double[]){4, 4}, sizeof x);
        minimise((ngc_mads_problem){.n = 2, .constraint_count = 2, .most_violation = 100, .seed = seed}, lens,
                 x, values);
        assert_near(values[0], -sqrt(3), 0.01);
    }
}

TEST(the_extreme_barrier_stays_feasible) {
    double values[2], x[2] = {5, 1};
    minimise((ngc_mads_problem){.n = 2, .constraint_count = 1}, nearest_past_a_line, x, values);
    assert_true(values[1] <= 0);
    assert_near(values[0], 2, 0.02);
}

TEST(polls_are_a_regular_simplex_that_points_everywhere_alike) {
    enum { N = 4, ROTATIONS = 2000 };
    double directions[(N + 1) * N], mean[N] = {0}, square = 0;
    for (uint64_t index = 0; index < ROTATIONS; index++) {
        ngc_mads_directions(N, 1, index, directions);
        for (size_t a = 0; a <= N; a++)
            for (size_t b = 0; b <= a; b++)
                assert_near(ngc_dot(N, directions + a * N, directions + b * N), a == b ? 1 : -1.0 / N, 1e-12);
        ngc_axpy(N, 1.0 / ROTATIONS, directions, mean);
        square += directions[0] * directions[0] / ROTATIONS;
    }
    assert_near(ngc_norm(N, mean), 0, 0.06); /* 0.4 without the signs of Algorithm 2 */
    assert_near(square, 1.0 / N, 0.02);
}

static double quadratic(const double *x) {
    return 2 * x[0] * x[0] + x[0] * x[1] + 0.5 * x[1] * x[1] - 3 * x[0];
}

TEST(the_model_learns_a_quadratic) {
    ngc_mads_problem problem = {.n = 2, .lower = LOWER, .upper = UPPER};
    ngc_mads_model model = ngc_mads_model_of(&problem);
    double p[2] = {1, 2}, x[2] = {0}, f = 0, step[2];
    ngc_mads_model_bend(&model, p, (double[]){0, quadratic(p), quadratic((double[]){2, 4})});
    assert_near(model.hessian[0] + 4 * model.hessian[1] + 4 * model.hessian[3], 12, 1e-12);
    for (int k = 1; k <= 300; k++) {
        x[0] = sin(k * k);
        x[1] = cos(3 * k * k);
        f = quadratic(x);
        ngc_mads_model_add(&model, x, &f, 16);
    }
    assert_near(ngc_distance(4, model.hessian, (double[]){4, 1, 1, 1}), 0, 1e-6);
    assert_true(ngc_mads_model_fit(&model, x, &f, 16));
    assert_true(ngc_mads_model_step(&model, x, &f, 0.1, step));
    assert_near(hypot(x[0] + step[0] - 1, x[1] + step[1] + 1), 0, 1e-3);

    model.hessian[3] = -1; /* convexified, and kept within the box */
    assert_true(ngc_mads_model_step(&model, x, &f, 0.1, step));
    assert_true(fmax(fabs(step[0]), fabs(step[1])) <= 0.1 + 1e-12 && ngc_mads_model_change(&model, step) < 0);
    ngc_mads_model_free(&model);
}

TEST(algorithm_3_solves_both_problems_within_5_percent) {
    const char *names[] = {"linear",
                           "linear, missed",
                           "linear, out of reach",
                           "linear, never met",
                           "spread",
                           "exponential",
                           "saddle, high",
                           "curved",
                           "ridge",
                           "rejection",
                           "interior",
                           "interior, missed",
                           "corner changes",
                           "hole on the way",
                           "freckles",
                           "noisy",
                           "constant",
                           "uniform",
                           "two-point"};
    for (size_t k = 0; k < NGC_COUNT(names); k++) {
        trap_case run;
        trap_open(&run, trap_named(names[k]), 8, 1);
        assert_ok(trap_search(&run, NGC_SEARCH_MADS, 1, &error));
        const char *fault = trap_fault(&run, 10, false);
        if (fault)
            fail_msg("%s: wrong %s", names[k], fault);
        assert_in_range(run.value.passes, 1, 8);
        trap_close(&run);
    }
}

TEST(ties_and_ridges_are_solved_within_5_percent_in_every_seed) {
    const char *names[] = {"symmetric cell", "ridge", "least of four", "least beside a slope"};
    for (size_t k = 0; k < NGC_COUNT(names); k++) {
        for (uint64_t seed = 11; seed <= 20; seed++) {
            trap_case run;
            trap_open(&run, trap_named(names[k]), 2, seed);
            assert_ok(trap_search(&run, NGC_SEARCH_MADS, seed, &error));
            const char *fault = trap_fault(&run, 10, false);
            if (fault)
                fail_msg("%s with seed %d: wrong %s", names[k], (int)seed, fault);
            trap_close(&run);
        }
    }
}

/* The lowest point of a tilted plane in the unit ball is at (-1, ..., -1) / √6. */
static void plane_in_a_ball(const double *x, double *values) {
    values[0] = x[0] + x[1] + x[2] + x[3] + x[4] + x[5];
    values[1] = ngc_dot(6, x, x) - 1;
}

TEST(a_start_on_the_constraint_stays_whichever_way_it_was_rounded) {
    size_t calls[2];
    for (int outside = 0; outside < 2; outside++) {
        double x[6], values[2];
        for (size_t i = 0; i < 6; i++)
            x[i] = -(outside ? 1 + 1e-15 : 1 - 1e-15) / sqrt(6);
        counted context = {plane_in_a_ball, 0};
        ngc_mads_problem problem = {
            6, 1, LOWER, UPPER, call, .context = &context, .most_violation = 100, .least_step = 0.5};
        ngc_mads_minimise(&problem, x, values);
        assert_near(values[0], -sqrt(6), 1e-12);
        calls[outside] = context.calls;
    }
    assert_int_equal(calls[0], 1 + 7);
    assert_int_equal(calls[1], calls[0]);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(smooth_noisy_and_kinked_functions),
        cmocka_unit_test(holes_are_stepped_around_even_at_the_start),
        cmocka_unit_test(steps_slide_along_bounds),
        cmocka_unit_test(the_filter_leads_from_an_infeasible_start),
        cmocka_unit_test(a_start_on_the_constraint_stays_whichever_way_it_was_rounded),
        cmocka_unit_test(the_extreme_barrier_stays_feasible),
        cmocka_unit_test(polls_are_a_regular_simplex_that_points_everywhere_alike),
        cmocka_unit_test(the_model_learns_a_quadratic),
        cmocka_unit_test(ties_and_ridges_are_solved_within_5_percent_in_every_seed),
        cmocka_unit_test(algorithm_3_solves_both_problems_within_5_percent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
