/* The rare-event estimator on problems with known answers. How often its intervals cover is for the
 * benchmark. */
#include "base/memory.h"
#include "base/normal.h"
#include "check.h"
#include "tests/unit/yield/problems.h"

typedef struct outcome {
    bench bench;
    ngc_estimate estimate;
} outcome;

static const ngc_spec_estimate *run(outcome *o, const problem *p, size_t budget, double accuracy) {
    ngc_error error;
    assert_non_null(p);
    bench_open(&o->bench, p);
    o->bench.function.evaluator.budget = budget;
    ngc_estimate_options options = {p->estimator, accuracy, 1};
    assert_ok(ngc_estimate_failure(&o->bench.function.evaluator, &options, o->bench.specs,
                                   o->bench.spec_count, &o->estimate, &error));
    return o->estimate.specs;
}

static void finish(outcome *o) {
    ngc_estimate_free(&o->estimate);
    bench_close(&o->bench);
}

/* Within one and a half times the interval, which a sound estimate leaves once in a thousand seeds. */
static void assert_covers(ngc_probability p, double truth, const char *name) {
    if (!(p.value - 1.5 * (p.value - p.low) <= truth && truth <= p.value + 1.5 * (p.high - p.value)))
        fail_msg("%s: %.4g is outside %.4g to %.4g", name, truth, p.low, p.high);
}

TEST(each_problem_of_up_to_a_hundred_variables_converges_on_its_truth) {
    for (const problem *p = problems; p < problems + problem_count; p++) {
        if (p > find_problem("subset_two_steep") || p->variables > 100 ||
            p->estimator == NGC_ESTIMATOR_SUBSET)
            continue;
        outcome o;
        run(&o, p, 200000, 0.1);
        if (o.estimate.status != NGC_ESTIMATE_CONVERGED ||
            !(ngc_relative_half_width(o.estimate.failure) <= 0.1))
            fail_msg("%s ends as %s", p->name, ngc_estimate_status_name(o.estimate.status));
        assert_covers(o.estimate.failure, p->truth(), p->name);
        finish(&o);
    }
}

TEST(hidden_regions_get_their_shares_and_distances) {
    outcome o;
    const problem *p = find_problem("three_regions_100");
    const ngc_spec_estimate *e = run(&o, p, 8000, 0.1);
    const double distances[] = {4.7, 5, 5.1};
    assert_int_equal(e->region_count, 3);
    for (size_t r = 0; r < 3; r++)
        assert_near(e->regions[r].share, ngc_normal_cdf(-distances[r]) / p->truth(), 0.05);
    assert_near(e->distance, 4.7, 0.01);
    finish(&o);
}

TEST(failed_simulations_are_a_cause_of_their_own) {
    outcome o;
    const problem *p = find_problem("hole_2");
    const ngc_spec_estimate *e = run(&o, p, SIZE_MAX, 0.1);
    double share = ngc_normal_cdf(-4.7) / p->truth();
    assert_near(e->unsimulated_share, share, 0.1);
    assert_true(isnan(e->regions[0].witness.value));
    assert_near(e->failure_shares[1], share, 0.05);
    assert_near(e->variance_shares[0], 1, 1e-9);
    finish(&o);
}

TEST(each_of_several_specs_is_accurate) {
    outcome o;
    const ngc_spec_estimate *e = run(&o, find_problem("common_and_rare"), SIZE_MAX, 0.1);
    const double distances[] = {1, 4, 2.2};
    for (size_t s = 0; s < 3; s++) {
        assert_covers(e[s].failure, ngc_normal_cdf(-distances[s]), "a spec");
        assert_true(ngc_relative_half_width(e[s].failure) <= 0.1);
    }
    assert_int_equal(e[0].estimator, NGC_ESTIMATOR_MONTE_CARLO);
    assert_int_equal(e[1].estimator, NGC_ESTIMATOR_IMPORTANCE);
    finish(&o);
}

TEST(a_finer_accuracy_is_reached) {
    outcome o;
    const problem *p = find_problem("towards_2");
    const ngc_spec_estimate *e = run(&o, p, SIZE_MAX, 0.02);
    assert_true(ngc_relative_half_width(e->failure) <= 0.02);
    assert_covers(e->failure, p->truth(), p->name);
    finish(&o);
}

TEST(a_spec_that_never_fails_has_an_upper_bound) {
    outcome o;
    problem p = *find_problem("uniform_corner_3");
    p.limits[0] = 3.01;
    const ngc_spec_estimate *e = run(&o, &p, 3000, 0.1);
    assert_int_equal(e->status, NGC_ESTIMATE_BEYOND_REACH);
    assert_true(isnan(e->failure.value) && e->failure.high > 0 && e->failure.high < 1e-20);
    assert_int_equal(e->region_count, 0);
    finish(&o);
}

/* The second region holds most of the probability, and an early stop has not seen it. */
TEST(the_interval_holds_wherever_a_budget_ends_the_run) {
    const problem *p = find_problem("two_steep_50");
    for (size_t budget = 0; budget < 1100; budget += 47) {
        outcome o;
        const ngc_spec_estimate *e = run(&o, p, budget, 0.1);
        assert_true(o.bench.function.evaluator.spent <= budget);
        assert_true(e->failure.low < 1.1 * p->truth() && e->failure.high > 0.9 * p->truth());
        assert_true(e->status == NGC_ESTIMATE_BUDGET || ngc_relative_half_width(e->failure) <= 0.1);
        finish(&o);
    }
}

TEST(subset_simulation_reaches_a_hidden_region) {
    outcome o;
    const problem *p = find_problem("subset_two_steep");
    const ngc_spec_estimate *e = run(&o, p, SIZE_MAX, 0.2);
    assert_int_equal(e->estimator, NGC_ESTIMATOR_SUBSET);
    assert_int_equal(e->status, NGC_ESTIMATE_CONVERGED);
    assert_covers(e->failure, p->truth(), p->name);
    finish(&o);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_problem_of_up_to_a_hundred_variables_converges_on_its_truth),
        cmocka_unit_test(hidden_regions_get_their_shares_and_distances),
        cmocka_unit_test(failed_simulations_are_a_cause_of_their_own),
        cmocka_unit_test(each_of_several_specs_is_accurate),
        cmocka_unit_test(a_finer_accuracy_is_reached),
        cmocka_unit_test(a_spec_that_never_fails_has_an_upper_bound),
        cmocka_unit_test(the_interval_holds_wherever_a_budget_ends_the_run),
        cmocka_unit_test(subset_simulation_reaches_a_hidden_region),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
