/* The checked analysis, on measures whose failure probabilities have closed forms. */
#include "check.h"

#include "base/memory.h"
#include "base/normal.h"
#include "check/analysis.h"
#include "check/phase_wrap.h"
#include "tests/unit/yield/problems.h"

/* A problem with its analysis. It points into itself. */
typedef struct analysed {
    bench bench;
    ngc_analysis analysis;
    const ngc_spec_evidence *evidence; /* of the first spec */
    size_t announced;                  /* the most points of the estimate; 0 where none was announced */
} analysed;

static void note_estimate(void *context, const ngc_analysis *so_far, size_t most_points) {
    assert_true(so_far->sides[0].value.point_count > 0); /* the corners are there to be shown */
    ((analysed *)context)->announced = most_points;
}

static void analyse(analysed *self, const problem *p, uint64_t seed, size_t budget,
                    ngc_analysis_depth depth) {
    ngc_error error;
    assert_non_null(p);
    *self = (analysed){0};
    bench_open(&self->bench, p);
    self->bench.function.evaluator.budget = budget;
    ngc_analysis_options options = {
        {NGC_SEARCH_AUTO, 3, seed}, depth, .before_estimate = note_estimate, .context = self};
    assert_ok(ngc_analyse(&self->bench.function.evaluator, &options, self->bench.specs,
                          self->bench.spec_count, &self->analysis, &error));
    self->evidence = &self->analysis.sides[0].evidence;
}

static void check(analysed *self, const problem *p, uint64_t seed) {
    analyse(self, p, seed, SIZE_MAX, NGC_DEPTH_CHECKED);
}

static void release(analysed *self) {
    ngc_analysis_free(&self->analysis);
    bench_close(&self->bench);
}

static ngc_side_verdict verdict_of(const analysed *self) {
    return ngc_side_verdict_found(&self->analysis, self->analysis.sides);
}

TEST(a_plane_is_upheld_by_a_few_dozen_samples) {
    analysed one;
    check(&one, find_problem("plane_3_sigma"), 1);
    assert_int_equal(one.evidence->basis, NGC_BASIS_UPHELD);
    assert_near(one.evidence->failure.value, one.evidence->from_distance, 0);
    assert_near(one.evidence->failure.value / ngc_normal_cdf(-3), 1, 0.02);
    assert_true(one.evidence->failure.low < 0.9 * one.evidence->failure.value);
    assert_true(one.evidence->failure.high > 2 * one.evidence->failure.value);
    assert_in_range(one.analysis.check_points, 30, 45);
    assert_int_equal(one.analysis.estimate_points + one.announced, 0);
    release(&one);
}

/* On each of these the distance alone is wrong by more than a factor of two. */
TEST(each_way_in_which_planes_mislead_is_caught) {
    static const char *const names[] = {"towards_2",  "away_5_of_60",       "wedge_20",
                                        "cliff_30",   "hidden_wedge_30",    "hole_2",
                                        "uniform_12", "ranges_other_corner"};
    enum { SEEDS = 3 };
    size_t covered = 0, near = 0;
    for (size_t k = 0; k < NGC_COUNT(names); k++) {
        const problem *p = find_problem(names[k]);
        double truth = p->truth();
        size_t caught = 0;
        for (uint64_t seed = 1; seed <= SEEDS; seed++) {
            analysed one;
            check(&one, p, seed);
            ngc_probability failure = one.evidence->failure;
            covered += failure.low <= truth && truth <= failure.high;
            caught += fabs(log2(failure.value / truth)) <= 1;
            assert_int_equal(one.announced > 0, one.evidence->basis == NGC_BASIS_SAMPLED);
            release(&one);
        }
        if (caught < SEEDS - 1)
            fail_msg("%s is within a factor of two in only %zu of %d seeds", names[k], caught, SEEDS);
        near += caught;
    }
    assert_true(covered >= SEEDS * NGC_COUNT(names) - 3 && near >= SEEDS * NGC_COUNT(names) - 2);
}

/* Within a radius of 3 it reaches 3, but in a typical circuit the squares add 2. */
static void bowl(const double *u, const double *operating, double *f) {
    (void)operating;
    f[0] = u[0];
    for (size_t i = 1; i <= 20; i++)
        f[0] += 0.1 * u[i] * u[i];
}

TEST(a_spec_that_fails_too_often_is_missed_although_the_ball_passes) {
    static const problem p = {"bowl", 21, 0, bowl, NULL, 1, {3.5}};
    analysed one;
    check(&one, &p, 1);
    assert_true(one.analysis.sides[0].value.points[0].value < 3.1);
    assert_int_equal(verdict_of(&one), NGC_VERDICT_MISSED_TOO_OFTEN);
    /* u + 0.1 χ²(20) exceeds 3.5 with the probability 0.104, and 5.74 with Φ(-3). */
    assert_near(log2(one.evidence->failure.value / 0.104), 0, 1);
    assert_near(one.evidence->quantile.value, 5.74, 0.35);
    double value = 0;
    bowl(one.evidence->quantile.point, NULL, &value);
    assert_near(value, one.evidence->quantile.value, 1e-12);
    release(&one);
}

TEST(the_yield_counts_overlapping_specs_once) {
    analysed one;
    const problem *p = find_problem("three_specs");
    check(&one, p, 1);
    ngc_probability failure = ngc_complement(one.analysis.yield);
    assert_near(failure.value / p->truth(), 1, 0.05);
    assert_true(failure.low < p->truth() && p->truth() < failure.high && failure.high < 4 * p->truth());
    release(&one);
}

TEST(a_budget_for_the_search_alone_leaves_it_unchecked) {
    const problem *p = find_problem("away_5_of_60");
    analysed first_order, one;
    analyse(&first_order, p, 1, SIZE_MAX, NGC_DEPTH_FIRST_ORDER);
    size_t cost = first_order.bench.function.evaluator.spent;
    assert_false(first_order.analysis.checked || first_order.analysis.short_of_budget);

    analyse(&one, p, 1, cost + 10, NGC_DEPTH_CHECKED);
    assert_true(!one.analysis.checked && one.analysis.short_of_budget);
    assert_int_equal(one.bench.function.evaluator.spent, cost);
    assert_near(one.evidence->failure.value, first_order.evidence->failure.value, 0);
    assert_int_equal(verdict_of(&one), NGC_VERDICT_MET);
    release(&one);
    release(&first_order);
}

TEST(any_budget_is_kept_and_gives_an_interval_that_holds) {
    const problem *p = find_problem("towards_20_of_60");
    double truth = p->truth();
    for (size_t budget = 50; budget < 1200; budget += budget / 3) {
        analysed one;
        analyse(&one, p, 2, budget, NGC_DEPTH_CHECKED);
        assert_true(one.bench.function.evaluator.spent <= budget);
        if (one.analysis.checked) {
            assert_true(one.evidence->failure.low <= 1.5 * truth &&
                        truth <= 1.5 * one.evidence->failure.high);
            assert_int_equal(verdict_of(&one) == NGC_VERDICT_OPEN,
                             !one.evidence->settled && one.evidence->failure.high > ngc_allowed_failure(3));
        }
        release(&one);
    }
}

TEST(with_no_budget_an_estimate_ends_at_its_own_limit) {
    analysed one;
    check(&one, find_problem("two_of_16"), 1);
    size_t limit = 10 * one.analysis.search_points > 3000 ? 10 * one.analysis.search_points : 3000;
    assert_in_range(one.announced, limit / 2, limit);
    assert_true(one.bench.function.evaluator.spent <= limit);
    release(&one);
}

static void plane_and_remote_bend(const double *u, const double *operating, double *f) {
    (void)operating;
    f[0] = u[2];
    f[1] = u[0] - 0.3 * u[1] * u[1];
}

TEST(a_doubted_spec_is_only_bounded_where_another_is_far_likelier_to_fail) {
    problem p = {"plane_and_remote_bend", 6, 3, plane_and_remote_bend, NULL, 2, {3.2, 7}};
    analysed one;
    check(&one, &p, 1);
    const ngc_side_analysis *remote = &one.analysis.sides[1];
    assert_int_equal(remote->evidence.basis, NGC_BASIS_NEGLIGIBLE);
    assert_true(remote->evidence.failure.high > ngc_normal_cdf(-7) && remote->evidence.failure.high < 1e-6);
    assert_int_equal(ngc_side_verdict_found(&one.analysis, remote), NGC_VERDICT_MET);
    assert_int_equal(one.announced + one.analysis.estimate_points, 0);
    assert_near((1 - one.analysis.yield.value) / ngc_normal_cdf(-3.2), 1, 0.02);
    release(&one);

    p.limits[0] = 8;
    check(&one, &p, 1);
    assert_int_equal(one.analysis.sides[1].evidence.basis, NGC_BASIS_SAMPLED);
    release(&one);
}

/* A comparator whose delay soars in a band at sqrt(5) sigmas, and shows little of that from further off. */
static void faint_band(const double *u, const double *operating, double *f) {
    (void)operating;
    f[0] = 100 + 5 * u[2] + 20 * log1p(0.05 / (fabs(5 + 2 * u[0] + u[1]) + 1e-12));
}

TEST(a_faint_band_is_found_and_no_distance_stands_beside_a_nearer_miss) {
    problem p = {"faint_band", 3, 0, faint_band, NULL, 1, {160}};
    for (uint64_t seed = 1; seed <= 10; seed++) {
        analysed one;
        check(&one, &p, seed);
        const ngc_side_analysis *side = one.analysis.sides;
        assert_int_equal(verdict_of(&one), NGC_VERDICT_MISSED);
        assert_true(one.evidence->failure.high > 8.0e-5); /* by quadrature */
        double distance = fmin(side->distance.distance, ngc_distance_at_most(side));
        assert_true(distance > 2.2 && 0.97 * distance <= side->value.points[0].sigma);
        release(&one);
    }
}

/* Flat unless three things happen at once. Its worst value within 3 sigma is sqrt(3) cubed. */
static void all_of_three(const double *u, const double *operating, double *f) {
    (void)operating;
    f[0] = fmax(0, u[0]) * fmax(0, u[1]) * fmax(0, -u[2]);
}

/* Its slope at nominal leads to 1.5 at most, and its other branch to 6. */
static void hidden_branch(const double *u, const double *operating, double *f) {
    (void)operating;
    f[0] = fmax(0.5 * u[0], -3 * u[1] - 3);
}

TEST(a_sample_that_is_worse_than_the_search_starts_a_further_one) {
    const problem cases[] = {{"all_of_three", 3, 0, all_of_three, NULL, 1, {12.316806}},
                             {"hidden_branch", 2, 0, hidden_branch, NULL, 1, {9}}};
    const double worst[] = {5.196152, 6};
    for (size_t k = 0; k < NGC_COUNT(cases); k++) {
        for (uint64_t seed = 5; seed <= 10; seed++) {
            bench circuit;
            ngc_analysis analysis;
            ngc_error error;
            bench_open(&circuit, &cases[k]);
            ngc_analysis_options options = {{k == 0 ? NGC_SEARCH_AUTO : NGC_SEARCH_MADS, 3, seed}};
            assert_ok(
                ngc_analyse(&circuit.function.evaluator, &options, circuit.specs, 1, &analysis, &error));
            assert_int_equal(analysis.sides[0].value.status, NGC_FINDING_CONVERGED);
            assert_near(analysis.sides[0].value.points[0].value / worst[k], 1, 0.02);
            assert_near(analysis.sides[0].distance.distance, 4, 0.2);
            ngc_analysis_free(&analysis);
            bench_close(&circuit);
        }
    }
}

/* A dip an eighth of the range wide, which only mismatch opens: the spec fails beyond 2 sigma. */
static void dip_by_mismatch(const double *u, const double *operating, double *f) {
    f[0] = 0.1 * u[0] + 0.1 * operating[0] + 0.9 * u[1] * exp(-pow((operating[0] + 0.435) / 0.15, 2));
}

TEST(a_dip_inside_a_range_is_seen_in_most_seeds) {
    problem p = {"dip_by_mismatch", 3, 0, dip_by_mismatch, NULL, 1, {1.77}, .ranges = 1};
    size_t missed = 0;
    for (uint64_t seed = 1; seed <= 8; seed++) {
        analysed one;
        check(&one, &p, seed);
        missed += ngc_verdict_is_miss(verdict_of(&one));
        release(&one);
    }
    assert_true(missed >= 5);
}

TEST(the_search_for_many_regions_leaves_points_to_sample_with) {
    const problem *p = find_problem("leakage_near_16");
    double truth = p->truth();
    for (uint64_t seed = 2; seed <= 3; seed++) {
        analysed one;
        check(&one, p, seed);
        assert_true(fabs(log2(one.evidence->failure.value / truth)) < 1);
        assert_true(one.evidence->failure.high < ngc_allowed_failure(3));
        release(&one);
    }
}

TEST(two_point_variables_alone_are_estimated_from_their_slopes) {
    const problem *p = find_problem("only_signs_20");
    analysed one;
    check(&one, p, 1);
    assert_true(one.evidence->settled && fabs(log2(one.evidence->failure.value / p->truth())) < 1);
    release(&one);
}

static size_t phase_warnings(const char *unit, const double *values, size_t count) {
    ngc_measure measure = {"pm", unit};
    ngc_space space = {.measures = &measure, .measure_count = 1};
    ngc_phase_watch watch = {0};
    ngc_notes notes = {0};
    for (size_t i = 0; i < count; i++)
        ngc_phase_watch_add(&watch, &space, &values[i]);
    ngc_phase_watch_warn(&watch, &space, &notes);
    size_t warnings = notes.count;
    ngc_notes_free(&notes);
    ngc_phase_watch_free(&watch);
    return warnings;
}

TEST(only_an_angle_that_jumps_by_a_turn_is_a_wrapped_phase) {
    assert_int_equal(phase_warnings("deg", (double[]){6, 2, NAN, 357, 11}, 5), 1);
    assert_int_equal(phase_warnings(NULL, (double[]){-176, 178, -170}, 3), 1);
    assert_int_equal(phase_warnings("rad", (double[]){-3.1, 3.05, -2.9}, 3), 1);
    assert_int_equal(phase_warnings("deg", (double[]){6, 2, -3, 11}, 4), 0);
    assert_int_equal(phase_warnings("deg", (double[]){5, 90, 170, 260, 355}, 5), 0); /* a phase shifter */
    assert_int_equal(phase_warnings("V", (double[]){-3.1, 3.1}, 2), 0);              /* a comparator */
    assert_int_equal(phase_warnings(NULL, (double[]){100, 450}, 2), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_plane_is_upheld_by_a_few_dozen_samples),
        cmocka_unit_test(each_way_in_which_planes_mislead_is_caught),
        cmocka_unit_test(a_spec_that_fails_too_often_is_missed_although_the_ball_passes),
        cmocka_unit_test(the_yield_counts_overlapping_specs_once),
        cmocka_unit_test(a_budget_for_the_search_alone_leaves_it_unchecked),
        cmocka_unit_test(any_budget_is_kept_and_gives_an_interval_that_holds),
        cmocka_unit_test(with_no_budget_an_estimate_ends_at_its_own_limit),
        cmocka_unit_test(a_doubted_spec_is_only_bounded_where_another_is_far_likelier_to_fail),
        cmocka_unit_test(a_faint_band_is_found_and_no_distance_stands_beside_a_nearer_miss),
        cmocka_unit_test(a_sample_that_is_worse_than_the_search_starts_a_further_one),
        cmocka_unit_test(a_dip_inside_a_range_is_seen_in_most_seeds),
        cmocka_unit_test(the_search_for_many_regions_leaves_points_to_sample_with),
        cmocka_unit_test(two_point_variables_alone_are_estimated_from_their_slopes),
        cmocka_unit_test(only_an_angle_that_jumps_by_a_turn_is_a_wrapped_phase),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
