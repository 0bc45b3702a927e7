/* Plain sampling, and the solver's search of the operating ranges against a fine grid. */
#include "base/memory.h"
#include "base/random.h"
#include "check.h"
#include "yield/montecarlo.h"

enum { D = 3 };

static const ngc_statistical variables[D] = {{"a"}, {"b"}, {"c"}};
static const double levels[] = {1, 2, 3};
static const ngc_operating ranges[] = {{"v", -1, 1, 0}, {"t", -1, 1, 5}, {"load", 0, 2, 0, 3, levels}};
static const ngc_measure measure = {"f"};
static const ngc_spec spec = {0, NGC_SIDE_MAX, 1.5};

/* A run of one function with one spec. It points into itself. */
typedef struct fixture {
    ngc_space space;
    ngc_function_evaluator function;
    ngc_mc mc;
} fixture;

static ngc_mc *open_fixture(fixture *f, ngc_function function, size_t range_count, ngc_mc_options options) {
    f->space = (ngc_space){variables, D, ranges, range_count, &measure, 1};
    f->function = ngc_evaluator_of(&f->space, function, NULL);
    f->mc = (ngc_mc){&f->function.evaluator, ngc_margin_solver_new(&f->function.evaluator, &spec, 1, 1),
                     &spec, 1, options};
    return &f->mc;
}

static void close_fixture(fixture *f) {
    ngc_margin_solver_free(f->mc.solver);
    ngc_mc_free(&f->mc);
}

#define FUNCTION(name) static void name(void *context __attribute__((unused)), const double *x, double *f)

FUNCTION(with_hole) {
    f[0] = x[1] < -2 ? NAN : x[0];
}

/* The worst corner depends on the sign of b. */
FUNCTION(twisted) {
    f[0] = 0.5 * x[0] + 0.4 * x[1] * x[3] + 0.2 * x[4];
}

/* The worst temperature lies inside its range and moves with b. */
FUNCTION(moving) {
    f[0] = x[0] + 0.1 * x[3] - 2 * pow(x[4] - 0.8 * tanh(x[1]), 2);
}

/* A few samples fail by c, and only at one level of the list and one corner of the rest. */
FUNCTION(ambush) {
    f[0] = x[2] > 2 && x[3] < -0.9 && x[5] == 1 ? 9 : x[0] + 0.1 * x[3] + 0.1 * x[5];
}

/* How many of the first samples fail somewhere on a grid over the ranges. */
static size_t failures_on_grid(ngc_function function, size_t count, size_t range_count) {
    enum { STEPS = 200 };
    size_t failures = 0;
    for (size_t i = 0; i < count; i++) {
        double x[D + 3], f, worst = -INFINITY;
        ngc_random random = ngc_random_stream(1, "mc", i);
        ngc_random_normals(&random, D, x);
        for (size_t at = 0; at < (size_t)(STEPS + 1) * 2 * (range_count > 2 ? 3 : 1); at++) {
            size_t end = at / (STEPS + 1) % 2, level = at / (STEPS + 1) / 2;
            x[3] = end ? 1 : -1;
            x[4] = 2.0 * (double)(at % (STEPS + 1)) / STEPS - 1;
            x[5] = (double)level;
            function(NULL, x, &f);
            worst = fmax(worst, f);
        }
        failures += worst > spec.limit;
    }
    return failures;
}

static void check_against_grid(ngc_function function, size_t range_count, ngc_range_cover cover,
                               size_t count) {
    fixture f;
    ngc_error error;
    ngc_mc *mc = open_fixture(&f, function, range_count, (ngc_mc_options){1, 0, cover, true});
    assert_ok(ngc_mc_extend(mc, count, &error));
    assert_int_equal(mc->count, count);
    assert_true(mc->failures > 10);
    assert_int_equal(mc->failures, failures_on_grid(function, count, range_count));
    close_fixture(&f);
}

TEST(a_sample_costs_one_simulation_and_a_failed_one_counts) {
    fixture f;
    ngc_error error;
    ngc_mc *mc = open_fixture(&f, with_hole, 0, (ngc_mc_options){1, 0, NGC_COVER_CORNERS, true});
    assert_ok(ngc_mc_extend(mc, 20000, &error));
    assert_int_equal(f.function.evaluator.spent, 20000);
    assert_near((double)mc->unsimulated / 20000, 0.02275, 0.003);
    assert_near((double)mc->failures / 20000, 0.02275 + 0.97725 * 0.06681, 0.006);
    assert_int_equal(mc->measures[0].outcomes[NGC_NO_MEASURE], mc->unsimulated);
    assert_int_equal(mc->measures[0].values.count, 20000 - mc->unsimulated);
    close_fixture(&f);
}

TEST(a_budget_leaves_the_samples_of_a_shorter_run) {
    fixture stopped, shorter;
    ngc_error error;
    ngc_mc_options options = {1, 0, NGC_COVER_CORNERS, true};
    open_fixture(&stopped, with_hole, 0, options)->evaluator->budget = 777;
    assert_int_equal(ngc_mc_extend(&stopped.mc, 5000, &error), NGC_BUDGET);
    assert_ok(ngc_mc_extend(open_fixture(&shorter, with_hole, 0, options), 100, &error));
    assert_ok(ngc_mc_extend(&shorter.mc, 777, &error));
    assert_int_equal(stopped.mc.count, 777);
    assert_int_equal(stopped.mc.failures, shorter.mc.failures);
    assert_near(stopped.mc.measures[0].values.mean, shorter.mc.measures[0].values.mean, 0);
    close_fixture(&stopped);
    close_fixture(&shorter);
}

TEST(a_latin_hypercube_pins_the_tail_of_one_variable) {
    fixture f;
    ngc_error error;
    ngc_mc *mc = open_fixture(&f, with_hole, 0, (ngc_mc_options){1, 1000, NGC_COVER_CORNERS, true});
    assert_ok(ngc_mc_extend(mc, 1000, &error));
    assert_near((double)mc->unsimulated, 22.75, 1);
    close_fixture(&f);
}

TEST(the_worst_corner_may_change_from_sample_to_sample) {
    check_against_grid(twisted, 2, NGC_COVER_CORNERS, 600);
    check_against_grid(twisted, 2, NGC_COVER_WATCHED, 600);
}

TEST(the_worst_point_may_move_inside_a_range) {
    check_against_grid(moving, 2, NGC_COVER_CORNERS, 600);
    check_against_grid(moving, 2, NGC_COVER_WATCHED, 600);
}

TEST(a_second_way_to_fail_at_another_corner_is_found) {
    check_against_grid(ambush, 3, NGC_COVER_CORNERS, 400);
    check_against_grid(ambush, 3, NGC_COVER_WATCHED, 3000);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_sample_costs_one_simulation_and_a_failed_one_counts),
        cmocka_unit_test(a_budget_leaves_the_samples_of_a_shorter_run),
        cmocka_unit_test(a_latin_hypercube_pins_the_tail_of_one_variable),
        cmocka_unit_test(the_worst_corner_may_change_from_sample_to_sample),
        cmocka_unit_test(the_worst_point_may_move_inside_a_range),
        cmocka_unit_test(a_second_way_to_fail_at_another_corner_is_found),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
