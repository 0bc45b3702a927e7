/* Measures that miss their limit only in a narrow trough. */
#include "check.h"

#include "worst/worst.h"

#include <math.h>

enum { VARIABLES = 12, SEEDS = 6 };
static const double LIMIT = 0.02;

/* A margin that falls steeply where a current runs out, and recovers behind that. The current has most to
 * spare when hot, which is also where the trough is deepest, so the worst values lead away from the nearest
 * miss. */
static void margin(void *context, const double *point, double *values) {
    (void)context;
    double heat = point[VARIABLES], drain = 0.6 * point[0] + 0.8 * point[1];
    double spare = 6 + 0.8 * heat - drain;
    double base = 0.3 - 0.01 * point[0] - 0.02 * point[1] - 0.01 * point[2] - 0.02 * heat;
    double bottom = -0.04 - 0.02 * heat;
    values[0] =
        spare > 0 ? fmin(base, bottom + 0.8 * spare) : bottom + fmin(-0.8 * spare, 0.09 - 0.01 * spare);
}

TEST(a_trough_is_followed_to_its_nearest_point) {
    ngc_statistical statistical[VARIABLES];
    for (size_t i = 0; i < VARIABLES; i++)
        statistical[i] = (ngc_statistical){"s", NULL, NGC_NORMAL};
    ngc_operating heat = {"heat", -1, 1, 0};
    ngc_measure measure = {"margin"};
    ngc_space space = {statistical, VARIABLES, &heat, 1, &measure, 1};
    /* The flank is a plane, and nearest when cold: -0.02 + 0.8 (5.2 - drain) is the limit there. */
    double nearest = 5.2 - (LIMIT + 0.02) / 0.8;
    for (uint64_t seed = 1; seed <= SEEDS; seed++) {
        ngc_function_evaluator evaluator = ngc_evaluator_of(&space, margin, NULL);
        ngc_spec spec = {0, NGC_SIDE_MIN, LIMIT};
        ngc_goal goals[] = {{NGC_GOAL_VALUE, spec}, {NGC_GOAL_DISTANCE, spec}};
        ngc_finding findings[2];
        ngc_search_options options = {NGC_SEARCH_AUTO, 3, seed};
        ngc_error error;
        assert_ok(ngc_worst_search(&evaluator.evaluator, &options, goals, 2, findings, &error));
        assert_int_equal(findings[1].status, NGC_FINDING_CONVERGED);
        assert_near(findings[1].distance, nearest, 0.001 * nearest);
        assert_in_range(findings[1].simulations, 1, 400); /* from sphere to sphere it takes over 1,000 */
        ngc_finding_free(&findings[0]);
        ngc_finding_free(&findings[1]);
    }
}

/* Only along its crest is the measure ever above nominal. */
static void crest(void *context, const double *point, double *values) {
    double across = 0.8 * point[0] - 0.6 * point[1];
    values[0] = exp(0.6 * point[0] + 0.8 * point[1]) - *(const double *)context * across * across;
}

TEST(a_slope_between_steep_walls_is_found_in_every_seed) {
    ngc_statistical statistical[] = {{"x", NULL, NGC_NORMAL}, {"y", NULL, NGC_NORMAL}};
    ngc_measure measure = {"f"};
    ngc_space space = {statistical, 2, NULL, 0, &measure, 1};
    double walls[] = {100, 1e3, 1e4};
    ngc_spec spec = {0, NGC_SIDE_MAX, exp(7)};
    ngc_goal goals[] = {{NGC_GOAL_DISTANCE, spec}, {NGC_GOAL_VALUE, spec}};
    for (size_t w = 0; w < sizeof walls / sizeof *walls; w++)
        for (size_t count = 1; count <= 2; count++) /* the distance alone, and with the value */
            for (uint64_t seed = 1; seed <= 20; seed++) {
                ngc_function_evaluator evaluator = ngc_evaluator_of(&space, crest, &walls[w]);
                ngc_finding findings[2];
                ngc_search_options options = {NGC_SEARCH_AUTO, 3, seed};
                ngc_error error;
                assert_ok(ngc_worst_search(&evaluator.evaluator, &options, goals, count, findings, &error));
                assert_near(findings[0].distance, 7, 0.07);
                if (count == 2)
                    assert_near(findings[1].points[0].value, exp(3), 0.03 * exp(3));
                for (size_t g = 0; g < count; g++)
                    ngc_finding_free(&findings[g]);
            }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_trough_is_followed_to_its_nearest_point),
                                       cmocka_unit_test(a_slope_between_steep_walls_is_found_in_every_seed)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
