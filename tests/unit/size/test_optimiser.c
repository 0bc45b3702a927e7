/* The optimiser on problems whose answers follow in closed form or by brute force. */
#include "check.h"
#include "problems.h"

#include "base/normal.h"
#include "commands/commands.h"
#include "commands/launch.h"

static ngc_size_result optimise(sizing_case *problem) {
    ngc_size_result result;
    ngc_error error;
    assert_ok(ngc_size_optimise(&problem->problem, &result, &error));
    return result;
}

static void finish(sizing_case *problem, ngc_size_result *result) {
    ngc_size_result_free(result);
    case_free(problem);
}

/* Of the comparators' two errors, in volts. */
static double deviation(const double *areas, size_t comparator) {
    return 1e-3 * sqrt(18 / areas[0] + (comparator == 1 ? 4 : 16) / areas[comparator]);
}

TEST(the_least_area_is_that_of_lagranges_rule) {
    for (uint64_t start = 0; start < 4; start++) {
        sizing_case *problem = case_comparators();
        if (start > 0)
            case_random_start(problem, start);
        ngc_size_result result = optimise(problem);
        assert_int_equal(result.ending, NGC_SIZE_CONVERGED);
        assert_near(result.objective, 1.005 * COMPARATORS_AREA, 0.005 * COMPARATORS_AREA);
        assert_near(result.values[3], -1e-3, 2e-5);
        assert_true(5 * deviation(result.values, 2) <= problem->specs[2].limit);
        assert_true(result.values[3] + 0.4e-3 + 5 * deviation(result.values, 1) <= problem->specs[1].limit);
        /* The multiplier is 100 for a variance in (mV)^2, which is (limit / 5 mV)^2. */
        double price = 100 * 2 * problem->specs[2].limit / 25e-6;
        assert_near(result.prices[2], price, 0.15 * price);
        assert_int_equal(result.spent.steps + result.spent.searches + result.spent.analyses,
                         problem->evaluator.spent);
        finish(problem, &result);
    }
}

TEST(centring_finds_the_greatest_sigma) {
    sizing_case *problem = case_comparators();
    problem->problem.objective.kind = NGC_OBJECTIVE_NONE;
    for (size_t i = 0; i < 3; i++)
        problem->sizes[i].high = 100;
    ngc_size_result result = optimise(problem);
    double greatest = problem->specs[2].limit / deviation((double[]){100, 100, 100}, 2);
    assert_int_equal(result.ending, NGC_SIZE_CONVERGED);
    assert_near(result.sigma, greatest, 0.005 * greatest);
    for (size_t s = 0; s < 3; s++)
        assert_true(result.analysis.sides[s].distance.distance > 0.99 * greatest);
    finish(problem, &result);
}

TEST(specs_out_of_reach_give_the_closest_design_and_the_conflict) {
    sizing_case *problem = case_comparators();
    problem->sizes[0].high = 20;
    ngc_size_result result = optimise(problem);
    double reached = 5 * sqrt(0.5e-6) / deviation((double[]){20, 500, 500}, 1);
    assert_int_equal(result.ending, NGC_SIZE_INFEASIBLE);
    assert_near(result.sigma, reached, 0.005 * reached);
    assert_true(result.values[0] == 20);
    assert_true(result.limiting[0] && result.limiting[1] && !result.limiting[2]);
    finish(problem, &result);
}

TEST(a_yield_is_reached_and_not_much_more) {
    sizing_case *problem = case_comparators();
    problem->problem.min_yield = 1 - 1e-8;
    ngc_size_result result = optimise(problem);
    const double *x = result.values;
    double failure = ngc_normal_cdf((problem->specs[0].limit - x[3] + 0.4e-3) / deviation(x, 1)) +
                     ngc_normal_cdf((x[3] + 0.4e-3 - problem->specs[1].limit) / deviation(x, 1)) +
                     ngc_normal_cdf(-problem->specs[2].limit / deviation(x, 2));
    assert_near(failure, 0.8e-8, 0.22e-8);
    finish(problem, &result);
}

TEST(the_amplifier_ends_in_one_place_from_any_start) {
    double least = INFINITY, most = 0;
    for (uint64_t start = 0; start < 4; start++) {
        sizing_case *problem = case_amplifier();
        case_random_start(problem, start);
        ngc_size_result result = optimise(problem);
        assert_true(case_least_margin(problem, result.values, 7 + start) >= 0);
        least = fmin(least, result.objective);
        most = fmax(most, result.objective);
        finish(problem, &result);
    }
    assert_true(most < 1.02 * least);
}

enum { MARGINS = 8 };

/* After MARGINS + 2 draws come two areas. Measure 0 is their sum, 1 and 2 are their errors, and the others
 * are margins that no sizes bring near 0. */
static void errors_and_margins(void *context, const double *point, double *values) {
    (void)context;
    const double *areas = point + MARGINS + 2;
    values[0] = areas[0] + areas[1];
    for (size_t i = 0; i < 2; i++)
        values[1 + i] = point[i] / sqrt(areas[i]);
    for (size_t i = 0; i < MARGINS; i++)
        values[3 + i] = 1 + 0.001 * point[2 + i] / sqrt(areas[i % 2]);
}

/* The second error starts with much room, and ends on its limit. */
TEST(specs_far_from_their_limits_cost_few_steps_and_are_not_forgotten) {
    size_t steps[2];
    for (size_t with_margins = 0; with_margins < 2; with_margins++) {
        sizing_case *problem = case_new(errors_and_margins, MARGINS + 2, MARGINS + 3, 3);
        case_size(problem, 50, 0.1, 1000);
        case_size(problem, 900, 0.1, 1000);
        case_spec(problem, 1, NGC_SIDE_MAX, 0.5);
        case_spec(problem, 2, NGC_SIDE_MAX, 1.5);
        for (size_t i = 0; i < with_margins * MARGINS; i++)
            case_spec(problem, 3 + i, NGC_SIDE_MIN, 0.1);
        case_minimize(problem, 0);
        ngc_size_result result = optimise(problem);
        assert_true(result.values[0] >= 36 && result.values[1] >= 4);
        assert_near(result.objective, 40.3, 0.3);
        steps[with_margins] = result.spent.steps;
        finish(problem, &result);
    }
    assert_true(steps[1] <= steps[0] + 2 * MARGINS);
}

TEST(every_budget_is_obeyed_and_ends_on_allowed_values) {
    static const size_t budgets[] = {1, 2, 10, 40, 90, 150, 220};
    for (size_t b = 0; b < NGC_COUNT(budgets); b++) {
        sizing_case *problem = case_comparators();
        problem->evaluator.budget = budgets[b];
        problem->sizes[0].grid = 1;
        ngc_size_result result = optimise(problem);
        assert_true(problem->evaluator.spent <= budgets[b]);
        assert_true(result.values[0] == round(result.values[0]));
        assert_int_equal(result.analysis.side_count, 3);
        if (budgets[b] < 100)
            assert_int_equal(result.ending, NGC_SIZE_BUDGET);
        finish(problem, &result);
    }
}

static bool comparators_pass(const sizing_case *problem, const double *areas, double slack) {
    return 5 * slack * deviation(areas, 1) <= 5 * sqrt(0.5e-6) &&
           5 * slack * deviation(areas, 2) <= problem->specs[2].limit;
}

TEST(a_coarse_grid_gives_the_best_of_all_its_points) {
    sizing_case *problem = case_comparators();
    for (size_t i = 0; i < 3; i++)
        problem->sizes[i] = (ngc_size){&problem->members[i], 1, .start = 7, .low = 7, .high = 210, .grid = 7};
    double best = INFINITY;
    for (int k = 0; k < 27000; k++) {
        const int steps[] = {k % 30 + 1, k / 30 % 30 + 1, k / 900 + 1};
        double areas[] = {7 * steps[0], 7 * steps[1], 7 * steps[2]};
        if (comparators_pass(problem, areas, 1.003))
            best = fmin(best, areas[0] + areas[1] + areas[2]);
    }
    ngc_size_result result = optimise(problem);
    assert_true(comparators_pass(problem, result.values, 1));
    assert_true(result.objective <= best);
    finish(problem, &result);
}

/* A bandwidth that has no value until the width reaches 30, and no other measure that leads there. */
static void no_crossing(void *context, const double *point, double *values) {
    (void)context;
    values[0] = point[1];
    values[1] = point[1] < 30 ? NAN : point[1] * (1 + 0.05 * point[0]);
}

TEST(a_start_without_values_is_worked_out_of) {
    sizing_case *problem = case_new(no_crossing, 1, 2, 3);
    case_size(problem, 1, 1, 100);
    case_spec(problem, 1, NGC_SIDE_MIN, 34);
    case_minimize(problem, 0);
    ngc_size_result result = optimise(problem);
    assert_near(result.objective, 40.05, 0.05);
    finish(problem, &result);
}

/* The least of x y^4 and x^4 y: the optimum lies on the kink between them. */
static void least_of_two(void *context, const double *point, double *values) {
    (void)context;
    double x = point[1], y = point[2];
    values[0] = x + 1.5 * y;
    values[1] = fmin(x * y * y * y * y, x * x * x * x * y) * (1 + 0.1 * point[0]);
}

TEST(an_optimum_on_a_kink_is_found) {
    for (uint64_t start = 0; start < 4; start++) {
        sizing_case *problem = case_new(least_of_two, 1, 2, 3);
        case_size(problem, 1, 0.1, 20);
        case_size(problem, 1, 0.1, 20);
        case_spec(problem, 1, NGC_SIDE_MIN, 32 * 0.7);
        case_minimize(problem, 0);
        case_random_start(problem, start);
        ngc_size_result result = optimise(problem);
        assert_near(result.objective, 5.02, 0.02);
        finish(problem, &result);
    }
}

/* From a width of 10 on, another model has a third less gain. */
static void binned(void *context, const double *point, double *values) {
    (void)context;
    values[0] = point[1] + point[2];
    values[1] = point[1] * point[2] * (point[1] < 10 ? 1 : 0.66) * (1 + 0.1 * point[0]);
}

static uint64_t bin_of(void *context, const double *point) {
    (void)context;
    return point[1] >= 10;
}

TEST(an_optimum_at_the_edge_of_a_bin_stays_inside_it) {
    sizing_case *problem = case_new(binned, 1, 2, 3);
    case_size(problem, 8, 1, 100)->grid = 0.005;
    case_size(problem, 17, 1, 100);
    case_spec(problem, 1, NGC_SIDE_MIN, 130 * 0.7);
    case_minimize(problem, 0);
    problem->problem.bins = bin_of;
    ngc_size_result result = optimise(problem);
    assert_near(result.values[0], 9.95, 0.046);
    assert_near(result.objective, 23.03, 0.03);
    finish(problem, &result);
}

/* With no draws: a divider's output over the supply, between two limits. */
static void divider(void *context, const double *point, double *values) {
    (void)context;
    values[0] = point[0] * point[1] / (point[1] + 1000);
}

TEST(with_no_draws_the_least_margin_is_centred) {
    sizing_case *problem = case_new(divider, 0, 1, 3);
    case_range(problem, 4.5, 5.5, 5);
    case_size(problem, 100, 10, 1e5);
    case_spec(problem, 0, NGC_SIDE_MIN, 2);
    case_spec(problem, 0, NGC_SIDE_MAX, 3);
    ngc_size_result result = optimise(problem);
    double ratio = result.values[0] / (result.values[0] + 1000);
    assert_near(4.5 * ratio / 2, 3 / (5.5 * ratio), 0.01);
    finish(problem, &result);
}

static ngc_status own_mismatch(void *context, size_t count, const double *points, double *values,
                               ngc_error *error) {
    (void)context;
    (void)error;
    for (size_t p = 0; p < count; p++) {
        values[2 * p] = points[2 * p + 1];
        values[2 * p + 1] = points[2 * p] / sqrt(points[2 * p + 1]);
    }
    return NGC_OK;
}

TEST(a_callers_own_circuit_is_sized) {
    const ngc_own_circuit circuit = {(const char *[]){"draw"},
                                     1,
                                     &(ngc_own_range){"a", 1, 2, 100},
                                     1,
                                     (const char *[]){"area", "error"},
                                     2,
                                     own_mismatch};
    ngc_node *options = ngc_node_new(NGC_NODE_MAP);
    ngc_put_string(ngc_put_map(options, "sizes"), "a", "1:100:1");
    ngc_put_string(ngc_put_list(options, "specs"), NULL, "error<=0.49");
    ngc_put_string(options, "minimize", "area");
    atomic_bool cancelled = false;
    ngc_monitor monitor = {.cancelled = &cancelled};
    ngc_request request = {&ngc_size_command, .options = options, .command_line = "", .own = &circuit,
                           .monitor = &monitor};
    ngc_findings findings = {0};
    ngc_error error;
    assert_ok(ngc_launch(&request, &findings, &error));
    /* (3 / 0.49)^2 is 37.5. */
    assert_near(ngc_as_number(ngc_get(ngc_get(ngc_get(findings.report, "sizes"), "a"), "value"), NAN), 38, 0);
    assert_near(ngc_as_number(ngc_get(findings.report, "exit_status"), NAN), 0, 0);
    ngc_findings_free(&findings);
    ngc_node_free(options);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_least_area_is_that_of_lagranges_rule),
        cmocka_unit_test(centring_finds_the_greatest_sigma),
        cmocka_unit_test(specs_out_of_reach_give_the_closest_design_and_the_conflict),
        cmocka_unit_test(a_yield_is_reached_and_not_much_more),
        cmocka_unit_test(the_amplifier_ends_in_one_place_from_any_start),
        cmocka_unit_test(specs_far_from_their_limits_cost_few_steps_and_are_not_forgotten),
        cmocka_unit_test(every_budget_is_obeyed_and_ends_on_allowed_values),
        cmocka_unit_test(a_coarse_grid_gives_the_best_of_all_its_points),
        cmocka_unit_test(a_start_without_values_is_worked_out_of),
        cmocka_unit_test(an_optimum_on_a_kink_is_found),
        cmocka_unit_test(an_optimum_at_the_edge_of_a_bin_stays_inside_it),
        cmocka_unit_test(with_no_draws_the_least_margin_is_centred),
        cmocka_unit_test(a_callers_own_circuit_is_sized),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
