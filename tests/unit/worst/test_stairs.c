/* Distances of measures that move in steps. */
#include "check.h"
#include "comparator.h"
#include "traps.h"

#include "base/memory.h"

TEST(a_far_step_is_found_in_a_few_hundred_points) {
    for (uint64_t seed = 1; seed <= 4; seed++) {
        comparator model = {65, seed % 2 ? 0.3 : -0.3, 8, seed < 3 ? 1 : 3, 0.015, 0, 0.002, seed};
        comparator_result found = comparator_search(&model);
        assert_int_equal(found.status, NGC_FINDING_CONVERGED);
        assert_near(found.distance, found.truth, 0.02 * found.truth);
        assert_in_range(found.added, 1, 550);
    }
}

TEST(a_step_past_10_sigma_is_beyond_reach) {
    comparator model = {.n = 12, .near = 0.3, .far = 12, .treads = 1, .seed = 1};
    assert_int_equal(comparator_search(&model).status, NGC_FINDING_BEYOND_REACH);
}

TEST(the_operating_point_with_the_nearest_step_counts) {
    for (int sign = -1; sign <= 1; sign += 2) {
        comparator model = {.n = 12, .near = 0.3, .far = 6, .treads = 1, .drift = 0.5 * sign, .seed = 1};
        assert_near(comparator_search(&model).distance, 5.5, 0.05);
    }
}

TEST(an_edge_too_ragged_to_follow_ends_as_stalled) {
    comparator model = {.n = 65, .near = 0.3, .far = 6, .treads = 1, .jitter = 0.5, .seed = 1};
    comparator_result found = comparator_search(&model);
    assert_int_equal(found.status, NGC_FINDING_STALLED);
    assert_in_range(found.added, 1, 2500);
}

static double offset_of(const double *s) {
    return 0.6 * s[0] + 0.48 * s[1] + 0.64 * s[2];
}

static double plain(const double *s, const double *o) {
    (void)o;
    return floor(0.5 * offset_of(s) + 0.1);
}

static double two_sided(const double *s, const double *o) {
    (void)o;
    return floor(0.5 * fabs(offset_of(s) - 0.4) + 0.7);
}

static double failing(const double *s, const double *o) {
    return offset_of(s) > 5 ? NAN : plain(s, o);
}

static double sloped(const double *s, const double *o) {
    return plain(s, o) + 0.01 * s[3];
}

TEST(other_kinds_of_stairs) {
    const trap problems[] = {
        {"missed at nominal", plain, 3, 0, NGC_SIDE_MAX, .limit = -1.5, .distance = -2.2},
        {"two-sided", two_sided, 3, 0, NGC_SIDE_MAX, .limit = 2.5, .distance = 4.2},
        {"failures behind the step", failing, 3, 0, NGC_SIDE_MAX, .limit = 1.5, .distance = 3.8},
        {"failures before the step", failing, 3, 0, NGC_SIDE_MAX, .limit = 2.5, .distance = NAN},
        {"limit on a tread", sloped, 4, 0, NGC_SIDE_MAX, .limit = 1.024, .distance = 3},
    };
    for (size_t turn = 0; turn < 3 * NGC_COUNT(problems); turn++) {
        size_t k = turn % NGC_COUNT(problems), seed = 1 + turn / NGC_COUNT(problems);
        trap_case run;
        ngc_error error;
        trap_open(&run, &problems[k], 30, seed);
        assert_ok(trap_search(&run, NGC_SEARCH_AUTO, seed, &error));
        if (isnan(problems[k].distance))
            assert_int_equal(run.distance.status, NGC_FINDING_BLOCKED);
        else
            assert_near(run.distance.distance, problems[k].distance, 0.02 * fabs(problems[k].distance));
        trap_close(&run);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_far_step_is_found_in_a_few_hundred_points),
        cmocka_unit_test(a_step_past_10_sigma_is_beyond_reach),
        cmocka_unit_test(the_operating_point_with_the_nearest_step_counts),
        cmocka_unit_test(an_edge_too_ragged_to_follow_ends_as_stalled),
        cmocka_unit_test(other_kinds_of_stairs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
