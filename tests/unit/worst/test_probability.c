/* Probabilities from distances, against closed forms. */
#include "check.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "worst/probability.h"

static const ngc_statistical NORMALS[3] = {{"a"}, {"b"}, {"c"}};
static const ngc_space SPACE = {NORMALS, 3};
static const ngc_spec SPECS[3] = {{0, NGC_SIDE_MAX}, {0, NGC_SIDE_MAX}, {0, NGC_SIDE_MAX}};

/* The spec fails in the direction `angle`, beyond `distance`. */
static void add_region(ngc_finding *finding, double distance, double angle) {
    double point[3] = {distance * cos(angle), distance * sin(angle), 0};
    if (finding->point_count == 0)
        *finding = (ngc_finding){.status = NGC_FINDING_CONVERGED, .distance = distance};
    ngc_finding_add_point(finding, &SPACE, point, 0, (double[]){cos(angle), sin(angle), 0});
}

static ngc_distance_yield yield_of_two(double first, double second, double angle) {
    ngc_finding findings[2] = {{0}};
    add_region(&findings[0], first, 0);
    add_region(&findings[1], second, angle);
    ngc_distance_yield yield = ngc_distance_joint_yield(&SPACE, SPECS, findings, 2);
    ngc_finding_free(&findings[0]);
    ngc_finding_free(&findings[1]);
    assert_true(yield.low <= yield.value && yield.value <= yield.high);
    return yield;
}

TEST(regions_of_one_spec_add_up) {
    ngc_finding finding = {0};
    add_region(&finding, 7, 0);
    assert_near(ngc_distance_failure(&SPACE, SPECS, &finding) / ngc_normal_cdf(-7), 1, 1e-9);
    add_region(&finding, 7, M_PI / 2);
    assert_near(ngc_distance_failure(&SPACE, SPECS, &finding) / ngc_normal_cdf(-7), 2, 1e-6);
    ngc_finding_free(&finding);

    add_region(&finding, -1, 0); /* holds where |a| > 1 */
    add_region(&finding, -1, M_PI);
    assert_near(ngc_distance_failure(&SPACE, SPECS, &finding), 1 - 2 * ngc_normal_cdf(-1), 1e-9);
    assert_near(ngc_distance_joint_yield(&SPACE, SPECS, &finding, 1).value, 2 * ngc_normal_cdf(-1), 1e-9);
    ngc_finding_free(&finding);
}

TEST(the_joint_yield_follows_the_correlation) {
    assert_near(yield_of_two(2, 3, 0).value, ngc_normal_cdf(2), 1e-9);
    assert_near(yield_of_two(2, 3, M_PI).value, ngc_normal_cdf(2) - ngc_normal_cdf(-3), 1e-9);
    assert_near(yield_of_two(2, 1, M_PI / 2).value, ngc_normal_cdf(2) * ngc_normal_cdf(1), 1e-9);
    assert_near(yield_of_two(-4, -3, M_PI / 2).value / (ngc_normal_cdf(-4) * ngc_normal_cdf(-3)), 1, 1e-6);
    assert_near(yield_of_two(0, 0, 1).value, 0.5 - 1 / (2 * M_PI), 1e-3); /* Sheppard's formula */
    assert_near(yield_of_two(-1, 2, M_PI).value, ngc_normal_cdf(-1) - ngc_normal_cdf(-2), 1e-3);
}

TEST(no_probability_comes_from_a_search_without_a_verdict) {
    ngc_finding findings[3] = {{.status = NGC_FINDING_BEYOND_REACH},
                               {.status = NGC_FINDING_STALLED},
                               {.status = NGC_FINDING_FAILS_EVERYWHERE}};
    assert_true(isnan(ngc_distance_failure(&SPACE, SPECS, &findings[0])));
    assert_true(isnan(ngc_distance_failure(&SPACE, SPECS, &findings[1])));
    assert_near(ngc_distance_joint_yield(&SPACE, SPECS, findings, 1).value, 1, 0);
    assert_true(isnan(ngc_distance_joint_yield(&SPACE, SPECS, findings, 2).value));
    assert_near(ngc_distance_joint_yield(&SPACE, SPECS, findings, 3).high, 0, 0);
}

TEST(failed_simulations_lower_the_yield) {
    ngc_finding finding = {0};
    add_region(&finding, 4, 0);
    finding.failed_point = ngc_copy((double[]){0, 0, 2}, 3, sizeof(double));
    assert_near(ngc_distance_joint_yield(&SPACE, SPECS, &finding, 1).low,
                ngc_normal_cdf(2) - ngc_normal_cdf(-4), 1e-12);
    assert_near(ngc_distance_joint_yield(&SPACE, SPECS, &finding, 1).value,
                ngc_normal_cdf(2) * ngc_normal_cdf(4), 1e-9);
    ngc_finding_free(&finding);
}

/* f = a + b + c / 2 <= 4.5, where b and c are ±1. */
TEST(two_point_variables_are_at_their_worst_half_of_the_time) {
    ngc_statistical variables[3] = {{"a"}, {"b", NULL, NGC_TWO_POINT}, {"c", NULL, NGC_TWO_POINT}};
    ngc_space space = {variables, 3};
    ngc_finding finding = {.status = NGC_FINDING_CONVERGED, .distance = 3};
    ngc_finding_add_point(&finding, &space, (double[]){3, 1e-6, 1e-6}, 4.5, (double[]){1, 1, 0.5});
    double exact = (ngc_normal_cdf(-3) + ngc_normal_cdf(-4) + ngc_normal_cdf(-5) + ngc_normal_cdf(-6)) / 4;
    assert_near(ngc_distance_failure(&space, &(ngc_spec){0, NGC_SIDE_MAX, 4.5}, &finding) / exact, 1, 1e-3);
    ngc_finding_free(&finding);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(regions_of_one_spec_add_up),
        cmocka_unit_test(the_joint_yield_follows_the_correlation),
        cmocka_unit_test(no_probability_comes_from_a_search_without_a_verdict),
        cmocka_unit_test(failed_simulations_lower_the_yield),
        cmocka_unit_test(two_point_variables_are_at_their_worst_half_of_the_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
