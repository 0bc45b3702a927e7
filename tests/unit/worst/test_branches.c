/* Worst values of ladders, trims and minima, against their closed forms. */
#include "branches.h"
#include "check.h"

#include "base/memory.h"

/* Where the measure hardly grows with the radius, a value within 2 % may still leave the distance further
 * off. */
static void check(branch_problem problem, size_t most_points) {
    size_t distances = 0;
    for (problem.seed = 1; problem.seed <= 4; problem.seed++) {
        branch_result found = branch_search(&problem);
        assert_int_equal(found.status, NGC_FINDING_CONVERGED);
        assert_near(found.shortfall, 0.01, 0.0101);
        if (!problem.uniform)
            distances += fabs(found.distance - 3.5) < 0.07;
        assert_in_range(found.spent, 1, most_points);
    }
    assert_in_range(distances, problem.uniform ? 0 : 3, 4);
}

TEST(ladders) {
    check((branch_problem){LADDER_INL, 32}, 3000);
    check((branch_problem){LADDER_DNL, 32}, 3000);
}

TEST(ladders_at_the_limits_of_their_tolerances) {
    check((branch_problem){LADDER_INL, 32, true}, 3000);
    check((branch_problem){LADDER_DNL, 16, true}, 1000);
}

TEST(the_least_of_many_margins) {
    check((branch_problem){LEAST_MARGIN, 6}, 500);
    check((branch_problem){LEAST_MARGIN, 30}, 1000);
}

TEST(trims) {
    for (branch_kind kind = TRIMMED; kind <= UNEVENLY_TRIMMED; kind++)
        check((branch_problem){kind, 6}, 8000);
}

TEST(two_trims_in_one_measure_end_as_stalled) {
    /* With 7 and 13 the allowance ends inside the test for a second ripple, and with 30 short lines miss it.
     */
    const uint64_t seeds[] = {1, 7, 13, 30};
    for (size_t k = 0; k < NGC_COUNT(seeds); k++) {
        branch_result found = branch_search(&(branch_problem){TWICE_TRIMMED, 6, .seed = seeds[k]});
        assert_int_equal(found.status, NGC_FINDING_STALLED);
        assert_in_range(found.spent, 1, seeds[k] == 1 ? 5000 : 12000);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(ladders),
                                       cmocka_unit_test(ladders_at_the_limits_of_their_tolerances),
                                       cmocka_unit_test(the_least_of_many_margins), cmocka_unit_test(trims),
                                       cmocka_unit_test(two_trims_in_one_measure_end_as_stalled)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
