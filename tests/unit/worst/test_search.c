/* The default search, on problems with known answers. */
#include "check.h"
#include "traps.h"

#include "base/matrix.h"
#include "base/memory.h"

static ngc_error error;

static void check_traps(size_t idle) {
    for (size_t t = 0; t < trap_count; t++) {
        trap_case run;
        trap_open(&run, &traps[t], idle, 1);
        assert_ok(trap_search(&run, NGC_SEARCH_AUTO, 1, &error));
        const char *fault = trap_fault(&run, 1, true);
        if (fault)
            fail_msg("%s among %zu idle variables: wrong %s", traps[t].name, idle, fault);
        trap_close(&run);
    }
}

TEST(traps_alone) {
    check_traps(0);
}

TEST(traps_among_idle_variables) {
    check_traps(30);
}

/* Whether differences see a slope at a tie depends on their random signs. */
TEST(the_least_of_several_terms_is_followed_from_their_tie_in_every_seed) {
    const char *names[] = {"least of four", "least of four, missed", "least of six", "least beside a slope",
                           "least over a range"};
    for (size_t k = 0; k < NGC_COUNT(names); k++) {
        for (uint64_t seed = 1; seed <= 10; seed++) {
            trap_case run;
            trap_open(&run, trap_named(names[k]), seed % 3 ? 0 : 10, seed);
            assert_ok(trap_search(&run, NGC_SEARCH_AUTO, seed, &error));
            const char *fault = trap_fault(&run, 1, true);
            if (fault)
                fail_msg("%s with seed %d: wrong %s", names[k], (int)seed, fault);
            trap_close(&run);
        }
    }
}

TEST(few_of_500_variables_cost_less_than_a_gradient) {
    const char *names[] = {"linear", "spread", "exponential", "product"};
    for (size_t k = 0; k < NGC_COUNT(names); k++) {
        trap_case run;
        trap_open(&run, trap_named(names[k]), 500, 1);
        assert_ok(trap_search(&run, NGC_SEARCH_AUTO, 1, &error));
        assert_null(trap_fault(&run, 1, true));
        assert_in_range(run.evaluator.evaluator.spent, 1, 499);
        trap_close(&run);
    }
}

/* A circuit of up to 12 statistical variables, 2 operating ones and 2 measures. */
typedef struct bench {
    ngc_statistical statistical[12];
    ngc_operating operating[2];
    ngc_measure measures[2];
    ngc_space space;
    ngc_function_evaluator evaluator;
    ngc_goal goals[4];
    ngc_finding findings[4];
    size_t count;
} bench;

static void open_bench(bench *self, size_t n, ngc_distribution kind, size_t operating,
                       ngc_function function) {
    *self = (bench){.operating = {{"a", -1, 1, 0}, {"b", -1, 1, 0}}, .measures = {{"f"}, {"g"}}};
    for (size_t i = 0; i < n; i++)
        self->statistical[i] = (ngc_statistical){"s", NULL, kind};
    self->space = (ngc_space){self->statistical, n, self->operating, operating, self->measures, 2};
    self->evaluator = ngc_evaluator_of(&self->space, function, &self->space);
}

static void close_bench(bench *self) {
    for (size_t g = 0; g < self->count; g++)
        ngc_finding_free(&self->findings[g]);
    self->count = 0;
}

/* Searches the value and the distance of the first measure. */
static ngc_status search(bench *self, ngc_side side, double limit, double sigma) {
    close_bench(self);
    self->count = 2;
    self->goals[0] = (ngc_goal){NGC_GOAL_VALUE, {0, side, limit}};
    self->goals[1] = (ngc_goal){NGC_GOAL_DISTANCE, {0, side, limit}};
    ngc_search_options options = {NGC_SEARCH_AUTO, sigma, 1};
    return ngc_worst_search(&self->evaluator.evaluator, &options, self->goals, 2, self->findings, &error);
}

/* f = Σ (i + 1) draw_i + Σ 10 operating_j, and g = -f. */
static void ramp(void *context, const double *point, double *values) {
    const ngc_space *space = context;
    values[0] = 0;
    for (size_t i = 0; i < ngc_space_dimension(space); i++)
        values[0] += i < space->statistical_count
                         ? (double)(i + 1) * ngc_draw(space->statistical[i].distribution, point[i])
                         : 10 * point[i];
    values[1] = -values[0];
}

TEST(infinite_sigma_puts_bounded_variables_at_their_limits) {
    bench run;
    open_bench(&run, 12, NGC_UNIFORM, 0, ramp);
    run.statistical[3].distribution = NGC_TWO_POINT;
    assert_ok(search(&run, NGC_SIDE_MIN, -100, INFINITY));
    assert_near(run.findings[0].points[0].value, -78, 1e-9);
    for (size_t i = 0; i < 12; i++)
        assert_true(run.findings[0].points[0].point[i] == -INFINITY);
    assert_int_equal(run.findings[1].status, NGC_FINDING_BEYOND_REACH);

    run.statistical[5] = (ngc_statistical){"x1.vth", "x1", NGC_NORMAL};
    assert_int_equal(search(&run, NGC_SIDE_MIN, -100, INFINITY), NGC_BAD_INPUT);
    assert_contains(error.message, "x1.vth is normal");
    close_bench(&run);
}

TEST(operating_variables_alone) {
    bench run;
    open_bench(&run, 0, NGC_NORMAL, 2, ramp);
    assert_ok(search(&run, NGC_SIDE_MAX, 21, 3));
    assert_near(run.findings[0].points[0].value, 20, 0);
    assert_int_equal(run.findings[1].status, NGC_FINDING_BEYOND_REACH);
    assert_ok(search(&run, NGC_SIDE_MAX, 19, 3));
    assert_int_equal(run.findings[1].status, NGC_FINDING_FAILS_EVERYWHERE);
    close_bench(&run);
}

TEST(nominal_outside_its_range_is_no_candidate) {
    bench run;
    open_bench(&run, 1, NGC_NORMAL, 1, ramp);
    run.operating[0].nominal = 5;
    assert_ok(search(&run, NGC_SIDE_MAX, 14, 3));
    assert_near(run.findings[0].points[0].value, 13, 1e-6);
    assert_near(run.findings[1].distance, 4, 1e-3);
    close_bench(&run);
}

/* The level that is worst at nominal is not the one with the steepest slope. */
static void levels(void *context, const double *point, double *values) {
    static const double offsets[] = {0, 2, -1, 1}, slopes[] = {1, 0.2, 3, -1};
    double level = point[((const ngc_space *)context)->statistical_count];
    values[0] = values[1] = level == floor(level) ? offsets[(int)level] + slopes[(int)level] * point[0] : NAN;
}

TEST(lists_take_whole_levels) {
    for (size_t n = 1; n <= 12; n += 11) {
        bench run;
        open_bench(&run, n, NGC_NORMAL, 1, levels);
        run.operating[0] = (ngc_operating){"corner", 0, 3, 0, 4};
        assert_ok(search(&run, NGC_SIDE_MAX, 11, 3));
        assert_near(run.findings[0].points[0].value, 8, 0.01);
        assert_near(run.findings[0].points[0].point[n], 2, 0);
        assert_near(run.findings[1].distance, 4, 0.01);
        assert_int_equal(run.findings[1].failed_count, 0);
        close_bench(&run);
    }
}

static void fails_past_4(void *context, const double *point, double *values) {
    (void)context;
    values[0] = values[1] = point[0] > 4 ? NAN : point[0];
}

TEST(failures_before_the_limit_block_the_distance) {
    for (size_t n = 1; n <= 12; n += 11) {
        bench run;
        open_bench(&run, n, NGC_NORMAL, 0, fails_past_4);
        assert_ok(search(&run, NGC_SIDE_MAX, 5, 3));
        assert_int_equal(run.findings[0].status, NGC_FINDING_CONVERGED);
        assert_int_equal(run.findings[0].failed_count, 0);
        assert_int_equal(run.findings[1].status, NGC_FINDING_BLOCKED);
        assert_true(isnan(run.findings[1].distance));
        assert_near(ngc_norm(n, run.findings[1].failed_point), 4, 0.05);
        assert_ok(search(&run, NGC_SIDE_MAX, 3.9, 5));
        assert_int_equal(run.findings[0].status, NGC_FINDING_BLOCKED);
        assert_near(run.findings[0].points[0].value, 4, 0.02);
        assert_near(run.findings[1].distance, 3.9, 0.01);
        close_bench(&run);
    }
}

static void fails_aside(void *context, const double *point, double *values) {
    (void)context;
    values[0] = values[1] = point[1] < -2.2 ? NAN : point[0];
}

TEST(failures_off_the_way_are_reported) {
    for (size_t n = 2; n <= 12; n += 10) {
        bench run;
        open_bench(&run, n, NGC_NORMAL, 0, fails_aside);
        assert_ok(search(&run, NGC_SIDE_MAX, 5, 3));
        assert_near(run.findings[1].distance, 5, 0.01);
        assert_non_null(run.findings[1].failed_point);
        assert_near(ngc_norm(n, run.findings[1].failed_point), 2.25, 0.06);
        close_bench(&run);
    }
}

static void fails_at_nominal(void *context, const double *point, double *values) {
    (void)context;
    values[0] = point[0] + point[1] > 0.1 ? point[0] + point[1] : NAN;
    values[1] = NAN;
}

TEST(a_measure_may_fail_at_nominal_or_everywhere) {
    for (size_t n = 2; n <= 12; n += 10) {
        bench run;
        open_bench(&run, n, NGC_NORMAL, 0, fails_at_nominal);
        run.count = 3;
        run.goals[0] = (ngc_goal){NGC_GOAL_VALUE, {0, NGC_SIDE_MAX}};
        run.goals[1] = (ngc_goal){NGC_GOAL_DISTANCE, {0, NGC_SIDE_MAX, 6}};
        run.goals[2] = (ngc_goal){NGC_GOAL_VALUE, {1, NGC_SIDE_MAX}};
        ngc_search_options options = {NGC_SEARCH_AUTO, 3, 1};
        assert_ok(ngc_worst_search(&run.evaluator.evaluator, &options, run.goals, 3, run.findings, &error));
        assert_near(run.findings[0].points[0].value, 3 * sqrt(2), 0.02);
        assert_int_equal(run.findings[1].status, NGC_FINDING_BLOCKED);
        assert_near(ngc_norm(n, run.findings[1].failed_point), 0, 0);
        assert_int_equal(run.findings[2].status, NGC_FINDING_NO_VALUE);
        assert_int_equal(run.findings[2].point_count, 0);
        close_bench(&run);
    }
}

TEST(every_budget_is_kept_and_ends_honestly) {
    for (int method = NGC_SEARCH_AUTO; method <= NGC_SEARCH_MADS; method++) {
        for (size_t budget = 0; budget < 160; budget += 3) {
            trap_case run;
            trap_open(&run, trap_named("corner changes"), 10, 1);
            run.evaluator.evaluator.budget = budget;
            assert_ok(trap_search(&run, (ngc_search_method)method, 1, &error));
            assert_true(run.evaluator.evaluator.spent <= budget);
            if (run.distance.status == NGC_FINDING_BUDGET)
                assert_true(isnan(run.distance.distance));
            else
                assert_null(trap_fault(&run, 4, false));
            assert_true(run.value.point_count > 0 || budget == 0);
            assert_true(run.value.point_count == 0 || run.value.points[0].sigma <= 3 + 1e-6);
            trap_close(&run);
        }
    }
}

TEST(sides_share_their_simulations) {
    bench run;
    open_bench(&run, 12, NGC_NORMAL, 2, ramp);
    run.count = 4;
    for (size_t g = 0; g < 4; g++)
        run.goals[g] = (ngc_goal){NGC_GOAL_VALUE, {g / 2, g % 2 ? NGC_SIDE_MAX : NGC_SIDE_MIN}};
    ngc_search_options options = {NGC_SEARCH_AUTO, 3, 1};
    assert_ok(ngc_worst_search(&run.evaluator.evaluator, &options, run.goals, 4, run.findings, &error));
    for (size_t g = 0; g < 4; g++)
        assert_near(fabs(run.findings[g].points[0].value), 20 + 3 * sqrt(650), 0.01);
    assert_true(run.evaluator.evaluator.spent < 2 * run.findings[0].simulations);
    close_bench(&run);
}

TEST(a_start_leads_to_its_own_region) {
    trap_case run;
    trap_open(&run, trap_named("hidden branch"), 20, 1);
    double start[22] = {0};
    start[run.places[0]] = 5;
    start[run.places[1]] = 1;
    ngc_goal goal = {NGC_GOAL_DISTANCE, {0, NGC_SIDE_MAX, 6}, start};
    ngc_search_options options = {NGC_SEARCH_AUTO, 3, 1};
    assert_ok(ngc_worst_search(&run.evaluator.evaluator, &options, &goal, 1, &run.distance, &error));
    assert_near(run.distance.distance, 6, 0.01);
    assert_near(run.distance.points[0].gradient[run.places[0]], 1, 1e-3);
    assert_in_range(run.evaluator.evaluator.spent, 1, 40);
    trap_close(&run);
}

static ngc_status break_down(ngc_evaluator *self, const ngc_batch *batch, ngc_error *cause) {
    (void)self;
    (void)batch;
    return ngc_fail(cause, NGC_SYSTEM, "the disk is full");
}

TEST(a_fatal_error_ends_all_sides) {
    bench run;
    open_bench(&run, 12, NGC_NORMAL, 2, ramp);
    run.evaluator.evaluator.evaluate = break_down;
    assert_int_equal(search(&run, NGC_SIDE_MAX, 1, 3), NGC_SYSTEM);
    assert_contains(error.message, "the disk is full");
    close_bench(&run);
}

/* One dip lies off both axes, and the other is deep only by mismatch. */
static void dips(void *context, const double *point, double *values) {
    const double *o = point + ((const ngc_space *)context)->statistical_count;
    double plain = 0.1 * point[0] + 0.3 * o[0];
    values[0] = plain + 3 * exp(-pow((o[0] + 0.43) / 0.25, 2)) / (1 + exp(-14 * (o[1] - 0.33)));
    values[1] = plain + (0.05 + 0.9 * point[1]) * exp(-pow((o[0] + 0.43) / 0.15, 2));
}

TEST(narrow_dips_are_found_with_any_number_of_variables) {
    for (size_t n = 2; n <= 12; n += 10) {
        bench run;
        open_bench(&run, n, NGC_NORMAL, 2, dips);
        run.count = 2;
        run.goals[0] = (ngc_goal){NGC_GOAL_VALUE, {0, NGC_SIDE_MAX}};
        run.goals[1] = (ngc_goal){NGC_GOAL_VALUE, {1, NGC_SIDE_MAX}};
        ngc_search_options options = {NGC_SEARCH_AUTO, 3, 1};
        assert_ok(ngc_worst_search(&run.evaluator.evaluator, &options, run.goals, 2, run.findings, &error));
        assert_near(run.findings[0].points[0].value, 0.3 - 0.129 + 3, 0.01);
        assert_near(run.findings[1].points[0].value, 3 * hypot(0.1, 0.9) + 0.05 - 0.129, 0.01);
        close_bench(&run);
    }
}

/* The first measure fails only on an island, which begins at 6.7 sigma. The second reaches its limit there,
 * and takes longer to search. */
static void island_and_climb(void *context, const double *point, double *values) {
    (void)context;
    values[0] = point[0] + (hypot(point[0], point[1] - 7) < 0.3 ? 20 : 0);
    values[1] = exp(point[1]);
}

TEST(a_miss_that_another_side_comes_upon_bounds_the_distance) {
    for (int method = NGC_SEARCH_AUTO; method <= NGC_SEARCH_MADS; method++) {
        bench run;
        open_bench(&run, 2, NGC_NORMAL, 0, island_and_climb);
        run.count = 2;
        run.goals[0] = (ngc_goal){NGC_GOAL_DISTANCE, {0, NGC_SIDE_MAX, 15}};
        run.goals[1] = (ngc_goal){NGC_GOAL_DISTANCE, {1, NGC_SIDE_MAX, exp(7)}};
        ngc_search_options options = {(ngc_search_method)method, 3, 1};
        assert_ok(ngc_worst_search(&run.evaluator.evaluator, &options, run.goals, 2, run.findings, &error));
        assert_near(run.findings[1].distance, 7, 0.1);
        assert_near(run.findings[0].distance, 6.7, 0.15);
        close_bench(&run);
    }
}

/* The level that is the milder at nominal is the more sensitive. */
static void two_levels(void *context, const double *point, double *values) {
    values[0] = point[((const ngc_space *)context)->statistical_count] == 0 ? point[0] + 1 : 2.5 * point[1];
}

TEST(each_level_of_a_list_has_its_own_slopes) {
    for (int method = NGC_SEARCH_AUTO; method <= NGC_SEARCH_MADS; method++) {
        bench run;
        open_bench(&run, 6, NGC_NORMAL, 1, two_levels);
        run.operating[0] = (ngc_operating){"p", 0, 1, 0, .level_count = 2};
        run.count = 2;
        run.goals[0] = (ngc_goal){NGC_GOAL_VALUE, {0, NGC_SIDE_MAX}};
        run.goals[1] = (ngc_goal){NGC_GOAL_DISTANCE, {0, NGC_SIDE_MAX, 7}};
        ngc_search_options options = {(ngc_search_method)method, 3, 1};
        assert_ok(ngc_worst_search(&run.evaluator.evaluator, &options, run.goals, 2, run.findings, &error));
        assert_near(run.findings[0].points[0].value, 7.5, 0.03);
        assert_near(run.findings[1].distance, 2.8, 0.02);
        close_bench(&run);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(traps_alone),
        cmocka_unit_test(traps_among_idle_variables),
        cmocka_unit_test(the_least_of_several_terms_is_followed_from_their_tie_in_every_seed),
        cmocka_unit_test(a_miss_that_another_side_comes_upon_bounds_the_distance),
        cmocka_unit_test(each_level_of_a_list_has_its_own_slopes),
        cmocka_unit_test(few_of_500_variables_cost_less_than_a_gradient),
        cmocka_unit_test(infinite_sigma_puts_bounded_variables_at_their_limits),
        cmocka_unit_test(operating_variables_alone),
        cmocka_unit_test(nominal_outside_its_range_is_no_candidate),
        cmocka_unit_test(lists_take_whole_levels),
        cmocka_unit_test(failures_before_the_limit_block_the_distance),
        cmocka_unit_test(failures_off_the_way_are_reported),
        cmocka_unit_test(a_measure_may_fail_at_nominal_or_everywhere),
        cmocka_unit_test(every_budget_is_kept_and_ends_honestly),
        cmocka_unit_test(sides_share_their_simulations),
        cmocka_unit_test(a_start_leads_to_its_own_region),
        cmocka_unit_test(narrow_dips_are_found_with_any_number_of_variables),
        cmocka_unit_test(a_fatal_error_ends_all_sides),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
