/* The rare-event estimator on problems with known answers. How often its intervals cover is for the
 * benchmark. */
#include "base/memory.h"
#include "base/normal.h"
#include "check.h"
#include "tests/unit/yield/problems.h"
#include "yield/quantile.h"

#include <string.h>

typedef struct outcome {
    bench bench;
    ngc_estimate estimate;
} outcome;

static const ngc_spec_estimate *run_seed(outcome *o, const problem *p, size_t budget, double accuracy,
                                         uint64_t seed) {
    ngc_error error;
    assert_non_null(p);
    bench_open(&o->bench, p);
    o->bench.function.evaluator.budget = budget;
    ngc_estimate_options options = {p->estimator, accuracy, seed};
    assert_ok(ngc_estimate_failure(&o->bench.function.evaluator, &options, o->bench.specs,
                                   o->bench.spec_count, &o->estimate, &error));
    return o->estimate.specs;
}

static const ngc_spec_estimate *run(outcome *o, const problem *p, size_t budget, double accuracy) {
    return run_seed(o, p, budget, accuracy, 1);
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

/* Those with an accuracy of their own, or with dozens of regions, have tests of their own or only the
 * benchmark. */
static bool is_costly(const problem *p) {
    static const char *const prefixes[] = {"dnl",     "inl",        "largest_offset",  "two_of",
                                           "trimmed", "leakage_32", "divider_switched"};
    for (size_t i = 0; i < NGC_COUNT(prefixes); i++)
        if (strncmp(p->name, prefixes[i], strlen(prefixes[i])) == 0)
            return true;
    return p->variables > 100 || p->estimator == NGC_ESTIMATOR_SUBSET || p->accuracy > 0;
}

TEST(each_problem_of_up_to_a_hundred_variables_converges_on_its_truth) {
    for (const problem *p = problems; p < problems + problem_count; p++) {
        if (is_costly(p))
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

TEST(a_thin_slab_is_found_alone_and_behind_a_plane) {
    const char *const names[] = {"latch_6", "latch_and_plane_20"};
    for (size_t i = 0; i < NGC_COUNT(names); i++) {
        outcome o;
        const problem *p = find_problem(names[i]);
        const ngc_spec_estimate *e = run(&o, p, SIZE_MAX, 0.5);
        assert_int_equal(e->status, NGC_ESTIMATE_CONVERGED);
        assert_int_equal(e->fallback_cause, NGC_FALLBACK_THIN_REGION);
        assert_covers(e->failure, p->truth(), p->name);
        assert_near(e->distance, 3.03, 0.05);
        finish(&o);
    }
}

/* In these seeds, the samples meet the slab only where a large time constant has made it thick. */
TEST(a_slab_that_is_thick_far_out_is_still_found) {
    const uint64_t seeds[] = {10, 23, 316};
    for (size_t i = 0; i < NGC_COUNT(seeds); i++) {
        outcome o;
        const ngc_spec_estimate *e = run_seed(&o, find_problem("latch_and_plane_20"), 4000, 0.3, seeds[i]);
        assert_int_equal(e->fallback_cause, NGC_FALLBACK_THIN_REGION);
        assert_near(e->distance, 3.03, 0.1);
        finish(&o);
    }
}

/* In this seed, the fit pushes the island's surface out of reach. */
TEST(an_island_that_was_seen_is_not_beyond_reach) {
    outcome o;
    const problem *p = find_problem("island_6");
    const ngc_spec_estimate *e = run_seed(&o, p, SIZE_MAX, 0.3, 18);
    assert_int_equal(e->status, NGC_ESTIMATE_CONVERGED);
    assert_covers(e->failure, p->truth(), p->name);
    finish(&o);
}

/* The limit of 600 is missed within 1e-7 of u[0] = -2, and beyond u[1] = 3. */
static void thinnest_slab_and_plane(const double *u, const double *operating, double *f) {
    (void)operating;
    f[0] = fmax(600 - 20 * log(fabs(u[0] + 2) / 1e-7 + 1e-9), 300 + 100 * u[1]);
}

TEST(a_slab_too_thin_to_matter_leaves_importance_sampling_alone) {
    outcome o;
    problem p = *find_problem("latch_and_plane_20");
    p.measure = thinnest_slab_and_plane;
    const ngc_spec_estimate *e = run(&o, &p, 3000, 0.1);
    assert_int_equal(e->fallback_cause, NGC_FALLBACK_NONE);
    assert_covers(e->failure, ngc_normal_cdf(-3), p.name);
    finish(&o);
}

TEST(all_of_many_like_regions_are_found_cheaply) {
    outcome o;
    const problem *p = find_problem("largest_offset_63");
    const ngc_spec_estimate *e = run(&o, p, 10000, 0.1);
    assert_int_equal(e->status, NGC_ESTIMATE_CONVERGED);
    assert_in_range(e->region_count, 124, 126);
    assert_covers(e->failure, p->truth(), p->name);
    finish(&o);
}

TEST(regions_that_keep_coming_give_way_to_subset_simulation_early) {
    outcome o;
    const problem *p = find_problem("two_of_16");
    const ngc_spec_estimate *e = run(&o, p, SIZE_MAX, 0.5);
    assert_int_equal(e->fallback_cause, NGC_FALLBACK_MANY_REGIONS);
    assert_true(e->samples > 2 * o.bench.function.evaluator.spent / 3);
    assert_covers(e->failure, p->truth(), p->name);
    finish(&o);
}

TEST(a_budget_too_small_for_all_regions_still_gives_an_estimate) {
    outcome o;
    const problem *p = find_problem("two_of_16");
    const ngc_spec_estimate *e = run(&o, p, 12000, 0.1);
    assert_true(e->estimator == NGC_ESTIMATOR_SUBSET && e->status == NGC_ESTIMATE_BUDGET);
    assert_true(e->failure.low < p->truth() && e->failure.high > p->truth());
    assert_true(e->failure.high < 20 * e->failure.low);
    finish(&o);
}

TEST(given_design_points_spare_the_pilot_and_the_search) {
    outcome alone, helped;
    ngc_error error;
    const problem *p = find_problem("plane_100");
    run(&alone, p, SIZE_MAX, 1);
    bench_open(&helped.bench, p);
    ngc_evaluator *evaluator = &helped.bench.function.evaluator;
    ngc_finding finding = {0};
    assert_ok(ngc_worst_search(evaluator, &(ngc_search_options){NGC_SEARCH_AUTO, 3, 1},
                               &(ngc_goal){NGC_GOAL_DISTANCE, helped.bench.specs[0]}, 1, &finding, &error));
    evaluator->spent = 0;
    ngc_estimate_options options = {NGC_ESTIMATOR_AUTO, 1, 1, .distances = (const ngc_finding *[]){&finding}};
    assert_ok(ngc_estimate_failure(evaluator, &options, helped.bench.specs, 1, &helped.estimate, &error));
    assert_covers(helped.estimate.failure, p->truth(), p->name);
    assert_near(helped.estimate.specs[0].distance, 5, 0.01);
    assert_true(evaluator->spent + 50 < alone.bench.function.evaluator.spent);
    ngc_finding_free(&finding);
    finish(&alone);
    finish(&helped);
}

TEST(the_tail_curve_follows_the_distribution) {
    const char *const names[] = {"plane_3_sigma", "subset_plane"};
    for (size_t i = 0; i < NGC_COUNT(names); i++) {
        outcome o;
        const ngc_tail_curve *tail = &run(&o, find_problem(names[i]), SIZE_MAX, 0.1)->tail;
        assert_true(tail->count > 10);
        for (size_t k = tail->count / 4; k < tail->count; k++)
            assert_near(-ngc_normal_quantile(tail->probabilities[k]), tail->values[k], 0.35);
        finish(&o);
    }
}

TEST(a_rare_quantile_comes_with_its_simulated_point) {
    bench b;
    ngc_error error;
    bench_open(&b, find_problem("largest_offset_63"));
    ngc_witness at;
    assert_ok(ngc_estimate_quantile(&b.function.evaluator, b.specs, NULL, 1.35e-3, 4000, 1, &at, &error));
    assert_true(b.function.evaluator.spent <= 4000);
    assert_near(at.value, -ngc_normal_quantile(1.35e-3 / 126), 0.15);
    double again;
    b.function.function(b.function.context, at.point, &again);
    assert_near(again, at.value, 0);
    free(at.point);
    bench_close(&b);

    bench_open(&b, find_problem("lost_crossing_4"));
    assert_ok(ngc_estimate_quantile(&b.function.evaluator, b.specs, NULL, 1.35e-3, 1000, 1, &at, &error));
    assert_true(isnan(at.value));
    free(at.point);
    bench_close(&b);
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
        cmocka_unit_test(a_thin_slab_is_found_alone_and_behind_a_plane),
        cmocka_unit_test(a_slab_that_is_thick_far_out_is_still_found),
        cmocka_unit_test(an_island_that_was_seen_is_not_beyond_reach),
        cmocka_unit_test(a_slab_too_thin_to_matter_leaves_importance_sampling_alone),
        cmocka_unit_test(all_of_many_like_regions_are_found_cheaply),
        cmocka_unit_test(regions_that_keep_coming_give_way_to_subset_simulation_early),
        cmocka_unit_test(given_design_points_spare_the_pilot_and_the_search),
        cmocka_unit_test(a_budget_too_small_for_all_regions_still_gives_an_estimate),
        cmocka_unit_test(the_tail_curve_follows_the_distribution),
        cmocka_unit_test(a_rare_quantile_comes_with_its_simulated_point),

    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
