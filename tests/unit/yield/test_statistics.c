/* Intervals, tallies, regressions and tilted densities, against closed forms. */
#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "check.h"
#include "yield/contribution.h"
#include "yield/draw.h"
#include "yield/interval.h"
#include "yield/quadric.h"
#include "yield/stepwise.h"
#include "yield/tally.h"

static const ngc_statistical variables[] = {{"a", NULL, NGC_NORMAL},
                                            {"b", NULL, NGC_NORMAL},
                                            {"c", NULL, NGC_NORMAL},
                                            {"u", NULL, NGC_UNIFORM},
                                            {"s", NULL, NGC_TWO_POINT}};
enum { D = NGC_COUNT(variables) };
static const ngc_space space = {variables, D};

static void plain_draws(uint64_t index, double *draws) {
    ngc_random random = ngc_random_stream(1, "test", index);
    ngc_random_normals(&random, D, draws);
    ngc_draws_of(&space, draws, draws);
}

TEST(binomial_intervals_are_exact) {
    ngc_probability some = ngc_binomial_interval(5, 100), none = ngc_binomial_interval(0, 1000);
    assert_near(some.low, 0.0164319, 1e-7); /* quantiles of the beta distribution */
    assert_near(some.high, 0.1128349, 1e-7);
    assert_near(none.low, 0, 0);
    assert_near(none.high, 1 - pow(0.025, 1e-3), 1e-12);
    assert_near(ngc_binomial_interval(40, 40).low, pow(0.025, 1.0 / 40), 1e-12);
    assert_near(ngc_binomial_interval(500000, 1000000).high, 0.5 + 1.96 * 5e-4, 1e-6);
}

TEST(tiny_probabilities_survive_arrays_and_complements) {
    ngc_probability tiny = {1e-20, 0, 2e-20};
    assert_near(ngc_any_of(tiny, 1e9).value, 1e-11, 1e-20);
    assert_near(ngc_any_of((ngc_probability){0.5, 0, 1}, 3).value, 0.875, 1e-15);
    assert_true(ngc_complement(tiny).low < 1);
}

TEST(a_small_tally_is_exact) {
    ngc_tally tally = {0};
    const double values[] = {9, 2, 4, 4, 5, 4, 7, 5};
    for (size_t i = 0; i < NGC_COUNT(values); i++)
        ngc_tally_add(&tally, 1e9 + values[i]);
    assert_near(tally.mean, 1e9 + 5, 1e-6);
    assert_near(ngc_tally_deviation(&tally), sqrt(32.0 / 7), 1e-6);
    assert_near(ngc_tally_skewness(&tally), 0.65625, 1e-6);
    assert_near(ngc_tally_kurtosis(&tally), -0.21875, 1e-6);
    assert_near(ngc_tally_quantile(&tally, 0.5), 1e9 + 4.5, 0);
    assert_true(isnan(ngc_tally_at_rank(&tally, 7.5)));
    ngc_tally_free(&tally);
}

TEST(a_large_tally_keeps_its_ranks_in_bounded_memory) {
    enum { COUNT = 200003, STRIDE = 77777 };
    ngc_tally tally = {0};
    for (size_t i = 0; i < COUNT; i++)
        ngc_tally_add(&tally, (double)(i * STRIDE % COUNT));
    assert_true(tally.capacity <= 32768);
    const double ranks[] = {0, 3, 270, 31731, 100001, COUNT - 2};
    for (size_t i = 0; i < NGC_COUNT(ranks); i++) /* a tenth of the sampling error */
        assert_near(ngc_tally_at_rank(&tally, ranks[i]), ranks[i],
                    0.1 * sqrt(ranks[i] * (1 - ranks[i] / COUNT)));
    double counts[2] = {0};
    ngc_tally_histogram(&tally, 0, COUNT - 1, 2, counts);
    assert_near(counts[0] + counts[1], COUNT, 0);
    assert_near(counts[0], 0.5 * COUNT, 50);
    ngc_tally_free(&tally);
}

TEST(stepwise_regression_takes_the_true_terms_and_no_noise) {
    enum { ROWS = 60, TERMS = 200 };
    double *columns = NGC_NEW(double, ROWS *TERMS), response[ROWS], coefficients[TERMS];
    ngc_random random = ngc_random_stream(1, "test", 0);
    ngc_random_normals(&random, ROWS * TERMS, columns);
    for (size_t i = 0; i < ROWS; i++)
        response[i] =
            3 * columns[17 * ROWS + i] - columns[150 * ROWS + i] + 0.01 * ngc_random_normal(&random);
    assert_int_equal(
        ngc_stepwise_fit(&(ngc_stepwise){ROWS, TERMS, columns, .most = 20}, response, coefficients), 2);
    assert_near(coefficients[17], 3, 0.01);
    assert_near(coefficients[150], -1, 0.01);
    free(columns);
}

TEST(variance_shares_count_squares_and_bounded_draws) {
    enum { COUNT = 4000 };
    double *draws = NGC_NEW(double, COUNT *D), *values = NGC_NEW(double, COUNT), shares[D];
    for (size_t i = 0; i < COUNT; i++) {
        double *y = draws + i * D;
        plain_draws(i, y);
        /* Variances 4, 2, 0, 1 and 1, and 2 in an interaction. */
        values[i] = i % 50 == 0 ? NAN : 7 + 2 * y[0] + y[1] * y[1] + y[3] - y[4] + M_SQRT2 * y[0] * y[2];
    }
    assert_true(ngc_variance_shares(&space, COUNT, draws, values, 1, shares, NULL));
    const double expected[D] = {0.4, 0.2, 0, 0.1, 0.1};
    for (size_t j = 0; j < D; j++)
        assert_near(shares[j], expected[j], 0.025);
    for (size_t i = 0; i < COUNT; i++)
        values[i] = 0.1;
    assert_false(ngc_variance_shares(&space, COUNT, draws, values, 1, shares, NULL));
    free(draws);
    free(values);
}

TEST(failure_shares_see_a_variable_that_fails_both_ways) {
    ngc_failure_moments moments = {0};
    double draws[D], shares[D];
    for (size_t i = 0; i < 5000; i++) {
        plain_draws(i, draws);
        if (fabs(draws[1]) > 2)
            ngc_failure_moments_add(&moments, D, draws);
    }
    assert_true(ngc_failure_shares(&space, &moments, shares));
    assert_near(shares[1], 1, 0.03);
    ngc_failure_moments_free(&moments);
}

TEST(the_saddle_of_a_plane_is_its_distance) {
    const double direction[D] = {0.6, -0.8};
    ngc_saddle saddle = ngc_plane_saddle(&space, direction, 7);
    assert_near(saddle.distance, 7, 1e-4);
    assert_near(saddle.rate, 7, 1e-3);
}

/* If the density is what the sampler draws from, the weights restore the plain distribution. */
TEST(a_tilt_has_the_density_that_it_claims) {
    enum { COUNT = 100000 };
    double slopes[D] = {-0.5, 0.1, 0.2, 0.4, -0.3}, axis[D] = {0, 0.6, 0.8}, curvature = -0.15;
    ngc_quadric quadric = {&space, 1.5, slopes, 0.02, 1, axis, &curvature};
    ngc_tilt tilt = ngc_tilt_of(&quadric, 0.8, 0.3);
    double total = 0, means[D] = {0}, squares[D] = {0}, draws[D];
    ngc_random random = ngc_random_stream(1, "test", 0);
    for (size_t i = 0; i < COUNT; i++) {
        ngc_tilt_draw(&tilt, &random, draws);
        double square = ngc_normal_square(&space, draws);
        double weight =
            exp(-ngc_tilt_log_ratio(&tilt, ngc_quadric_value(&quadric, draws, square), square)) / COUNT;
        total += weight;
        for (size_t j = 0; j < D; j++) {
            means[j] += weight * draws[j];
            squares[j] += weight * draws[j] * draws[j];
        }
    }
    assert_near(total, 1, 0.012);
    for (size_t j = 0; j < D; j++) {
        assert_near(means[j], 0, 0.02);
        assert_near(squares[j], 1, 0.025);
    }
    free(tilt.centre);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(binomial_intervals_are_exact),
        cmocka_unit_test(tiny_probabilities_survive_arrays_and_complements),
        cmocka_unit_test(a_small_tally_is_exact),
        cmocka_unit_test(a_large_tally_keeps_its_ranks_in_bounded_memory),
        cmocka_unit_test(stepwise_regression_takes_the_true_terms_and_no_noise),
        cmocka_unit_test(variance_shares_count_squares_and_bounded_draws),
        cmocka_unit_test(failure_shares_see_a_variable_that_fails_both_ways),
        cmocka_unit_test(the_saddle_of_a_plane_is_its_distance),
        cmocka_unit_test(a_tilt_has_the_density_that_it_claims),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
