#include "base/matrix.h"
#include "check.h"
#include "surface/experiment.h"
#include "surface/lasso.h"
#include "surface/methods.h"
#include "surface/polynomial.h"
#include "synthetic.h"

#include <stdio.h>

#define FUNCTION(name)                                                                                       \
    static double name(const void *context __attribute__((unused)), size_t mode __attribute__((unused)),     \
                       const double *x __attribute__((unused)), ngc_random *noise __attribute__((unused)))

static const ngc_mode_grid one_mode = {.count = 1};

static ngc_fit fitted(const ngc_samples *samples, ngc_fit_options options) {
    ngc_error error;
    ngc_fit fit;
    assert_ok(ngc_fit_train(samples, &options, &fit, &error));
    ngc_fit_test(samples, &fit);
    return fit;
}

static double error_of(const ngc_samples *samples, ngc_fit_options options) {
    ngc_fit fit = fitted(samples, options);
    double error = fit.error;
    ngc_fit_free(&fit);
    return error;
}

FUNCTION(saddle) {
    return 1e-9 * (7 + x[0] - 2 * x[1] + 0.5 * x[0] * x[2] - 0.3 * x[3] * x[3]);
}

TEST(every_quadratic_method_recovers_a_quadratic) {
    ngc_samples samples = synthetic_samples(6, one_mode, 120, 40, saddle, NULL);
    for (ngc_surface_kind kind = NGC_SURFACE_QUADRATIC; kind <= NGC_SURFACE_PROBE; kind++)
        assert_near(error_of(&samples, (ngc_fit_options){kind}), 0, 1e-4);
    ngc_fit fit = fitted(&samples, (ngc_fit_options){0});
    assert_int_equal(fit.surface.kind, NGC_SURFACE_QUADRATIC);
    ngc_quadratic f = ngc_surface_quadratic(&fit.surface, 0);
    assert_near(f.a[2] * 1e9, 0.25, 1e-9);
    assert_near(f.b[1] * 1e9, -2, 1e-9);
    assert_near(f.c * 1e9, 7, 1e-9);
    ngc_quadratic_free(&f);
    ngc_fit_free(&fit);
    synthetic_free(&samples);
}

FUNCTION(pure_noise) {
    return 100 * (double)mode + ngc_random_normal(noise);
}

TEST(the_error_on_noise_is_near_one) {
    const size_t levels[] = {0, 1, 2};
    ngc_samples samples = synthetic_samples(4, (ngc_mode_grid){3, 1, levels}, 450, 300, pure_noise, NULL);
    for (ngc_surface_kind kind = 0; kind < NGC_SURFACE_KINDS; kind++)
        assert_near(error_of(&samples, (ngc_fit_options){kind}), 1.07, 0.1);
    synthetic_free(&samples);
}

TEST(held_out_samples_do_not_touch_the_surface) {
    ngc_samples samples = synthetic_samples(3, one_mode, 60, 20, pure_noise, NULL);
    ngc_fit before = fitted(&samples, (ngc_fit_options){0});
    for (size_t i = 60; i < 80; i++)
        ((double *)samples.y)[i] = 5 * (((double *)samples.x)[3 * i] += 2);
    ngc_fit after = fitted(&samples, (ngc_fit_options){0});
    assert_memory_equal(before.candidates, after.candidates, sizeof before.candidates);
    assert_near(ngc_surface_value(&after.surface, 0, samples.x, NULL),
                ngc_surface_value(&before.surface, 0, samples.x, NULL), 0);
    ngc_fit_free(&before);
    ngc_fit_free(&after);
    synthetic_free(&samples);
}

/* Correlated terms make weights cross zero, which exercises the lasso step and the factor's downdate. */
TEST(the_lasso_path_meets_its_optimality_conditions) {
    enum { TERMS = 60, COUNT = 25 };
    double rows[TERMS][COUNT], y[COUNT];
    ngc_random random = ngc_random_stream(1, "lasso", 0);
    ngc_random_normals(&random, COUNT, y);
    for (size_t k = 0; k < TERMS; k++) {
        ngc_random_normals(&random, COUNT, rows[k]);
        if (k > 0)
            ngc_axpy(COUNT, 6, rows[k - 1], rows[k]);
        ngc_centre(COUNT, rows[k]);
        ngc_scale(COUNT, 1 / ngc_norm(COUNT, rows[k]), rows[k]);
    }
    for (size_t terms = 20; terms <= TERMS; terms += 40) {
        ngc_lasso path;
        ngc_lasso_start(&path, terms, COUNT, rows[0], y);
        for (int stop = 0; stop < 12; stop++) {
            ngc_lasso_advance(&path, 0.6 * path.lambda);
            double residual[COUNT];
            memcpy(residual, y, sizeof y);
            for (size_t i = 0; i < path.active_count; i++)
                ngc_axpy(COUNT, -path.weights[i], rows[path.active[i]], residual);
            for (size_t k = 0; k < terms; k++)
                assert_true(fabs(ngc_dot(COUNT, rows[k], residual)) <= path.lambda + 1e-9);
            for (size_t i = 0; i < path.active_count; i++)
                assert_near(ngc_dot(COUNT, rows[path.active[i]], residual),
                            copysign(path.lambda, path.weights[i]), 1e-9);
        }
        assert_true(terms < TERMS || path.steps > path.active_count);
        ngc_lasso_free(&path);
    }
}

/* Twelve inputs matter. With a context their coefficients are unrelated from mode to mode. */
FUNCTION(sparse) {
    ngc_random random = ngc_random_stream(2, "coefficients", mode);
    double y = (double)mode + 0.02 * ngc_random_normal(noise), level = (double)mode / 40;
    for (size_t k = 0; k < 12; k++)
        y += x[25 * k] * (context ? ngc_random_normal(&random) : 1 + level * (1 + sin((double)k)));
    return y;
}

static ngc_samples sparse_samples(size_t each, bool unrelated, size_t levels[40]) {
    for (size_t mode = 0; mode < 40; mode++)
        levels[mode] = mode;
    return synthetic_samples(300, (ngc_mode_grid){40, 1, levels}, 40 * each, 200, sparse,
                             unrelated ? levels : NULL);
}

TEST(msr_finds_a_support_that_lar_cannot) {
    size_t levels[40];
    ngc_samples samples = sparse_samples(20, true, levels);
    for (int published = 0; published <= 1; published++) {
        ngc_fit fit = fitted(&samples, (ngc_fit_options){NGC_SURFACE_MSR, .published = published});
        assert_near(fit.error, 0, 0.02);
        for (size_t j = 0; j < 300; j++)
            assert_true(j % 25 == 0 ? fit.shares[j] > 0.02 : fit.shares[j] < 1e-5);
        ngc_fit_free(&fit);
    }
    assert_true(error_of(&samples, (ngc_fit_options){NGC_SURFACE_LAR, .degree = 1}) > 0.5);
    synthetic_free(&samples);
}

TEST(similar_modes_need_fewer_samples_than_terms) {
    size_t levels[40];
    ngc_samples samples = sparse_samples(6, false, levels);
    assert_near(error_of(&samples, (ngc_fit_options){NGC_SURFACE_MSR}), 0, 0.02);
    assert_true(error_of(&samples, (ngc_fit_options){NGC_SURFACE_MSR, .published = true}) > 0.3);
    synthetic_free(&samples);
}

FUNCTION(kinks) {
    return fabs(x[0] + x[1] - x[2] - 0.5) + 2 * fmax(0, x[2] + x[3] + x[7] - 1);
}

TEST(p2m_follows_kinks_and_runs_on_straight) {
    ngc_samples samples = synthetic_samples(10, one_mode, 300, 200, kinks, NULL);
    ngc_fit fit = fitted(&samples, (ngc_fit_options){NGC_SURFACE_P2M});
    assert_near(fit.error, 0, 0.2 * error_of(&samples, (ngc_fit_options){NGC_SURFACE_PROBE}));
    const double far[10] = {10, 10, 0, 10, 0, 0, 0, 10};
    assert_near(ngc_surface_value(&fit.surface, 0, far, NULL), 57.5, 3);
    ngc_fit_free(&fit);
    synthetic_free(&samples);
}

/* Sixty transistors of ten parameters each. A term is its transistor's size times its parameter's. */
enum { TRANSISTORS = 60, PARAMETERS = 10 };

FUNCTION(many_small_terms) {
    ngc_random random = ngc_random_stream(3, "coefficients", 0);
    double mismatch = 0;
    for (size_t t = 0; t < TRANSISTORS; t++)
        for (size_t p = 0; p < PARAMETERS; p++)
            mismatch += x[t * PARAMETERS + p] * ngc_random_normal(&random) * pow(0.93, (double)t) *
                        pow(0.5, (double)p);
    return (double)mode + (1 + 0.05 * (double)mode) * (mismatch + 8 * x[599] + 0.5 * x[599] * x[599]);
}

TEST(many_small_terms_are_kept_and_names_help) {
    size_t levels[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9};
    char texts[TRANSISTORS * PARAMETERS][16];
    const char *names[TRANSISTORS * PARAMETERS];
    for (int j = 0; j < TRANSISTORS * PARAMETERS; j++) {
        snprintf(texts[j], sizeof texts[j], "x%d.p%d", j / PARAMETERS, j % PARAMETERS);
        names[j] = texts[j];
    }
    ngc_samples samples =
        synthetic_samples(NGC_COUNT(names), (ngc_mode_grid){10, 1, levels}, 300, 300, many_small_terms, NULL);
    double sparse_error = error_of(&samples, (ngc_fit_options){NGC_SURFACE_MSR, .quick = true});
    double dense_error = error_of(&samples, (ngc_fit_options){NGC_SURFACE_MSR});
    samples.names = names;
    double named_error = error_of(&samples, (ngc_fit_options){NGC_SURFACE_MSR});
    assert_true(dense_error < 0.5 * sparse_error && named_error < 0.6 * dense_error);
    synthetic_free(&samples);
}

/* A ratio that mismatch takes through zero, on a scale that process changes severalfold. */
FUNCTION(ratio) {
    return (0.8 + x[0] - 0.7 * x[1] + 0.6 * tanh(x[2] - x[3])) * (1 + log1p(exp(1.5 * x[2] + x[4])));
}

FUNCTION(rejection) {
    return -20 * log10(fabs(ratio(context, mode, x, noise)));
}

TEST(a_network_finds_the_signs_behind_decibels) {
    ngc_samples samples = synthetic_samples(8, one_mode, 300, 2000, rejection, NULL);
    ngc_fit fit = fitted(&samples, (ngc_fit_options){.find_transform = true});
    assert_int_equal(fit.surface.kind, NGC_SURFACE_NETWORK);
    assert_int_equal(fit.surface.transform.kind, NGC_TRANSFORM_REJECTION);
    assert_near(fit.error, 0, 0.06);
    const double x[8] = {-2, 1, 0.5, -0.3, 0.2}, origin[8] = {0};
    double sign = copysign(1, ngc_surface_smooth(&fit.surface, 0, origin, NULL)), gradient[8];
    assert_near(sign * ngc_surface_smooth(&fit.surface, 0, x, gradient), ratio(NULL, 0, x, NULL), 0.05);
    for (size_t j = 0; j < 8; j++) {
        double moved[8];
        memcpy(moved, x, sizeof x);
        moved[j] += 1e-6;
        assert_near(sign * gradient[j], (ratio(NULL, 0, moved, NULL) - ratio(NULL, 0, x, NULL)) / 1e-6, 0.1);
    }
    ngc_fit_free(&fit);
    synthetic_free(&samples);
}

FUNCTION(noisy_null) {
    return -20 * log10(fabs(1 + x[0] + 0.03 * ngc_random_normal(noise)));
}

/* The mean slope is a principal value: -20 / ln 10 · √2 · D(1 / √2), with Dawson's function D = 0.51250. */
TEST(a_null_neither_hides_from_the_error_nor_rules_the_slope) {
    enum { TRAINING = 240, TESTS = 60, TRIALS = 20 };
    ngc_samples all = synthetic_samples(2, one_mode, 0, TRIALS * (TRAINING + TESTS), noisy_null, NULL);
    bool held_out[TRAINING + TESTS] = {false};
    memset(held_out + TRAINING, true, TESTS);
    size_t covered = 0, flattered = 0;
    double mean_slope = 0;
    for (size_t first = 0; first < all.count; first += TRAINING + TESTS) {
        ngc_samples part = {"y",           TRAINING + TESTS, 2,    all.x + 2 * first,
                            all.y + first, held_out,         NULL, one_mode};
        ngc_fit fit =
            fitted(&part, (ngc_fit_options){NGC_SURFACE_LINEAR, .transform = NGC_TRANSFORM_REJECTION});
        double stated = fit.error, high = fit.error_high;
        ngc_fit_test(&all, &fit);
        covered += fit.error < high;
        flattered += stated < fit.error / 1.5;
        assert_near(fit.slopes[0], -6.3, 3.5);
        mean_slope += fit.slopes[0] / TRIALS;
        ngc_fit_free(&fit);
    }
    assert_true(covered >= TRIALS - 1 && flattered > 3);
    assert_near(mean_slope, -6.3, 0.5);
    synthetic_free(&all);
}

static void bumpy(void *context __attribute__((unused)), const double *x, double *values) {
    values[0] = x[0] > 2.5 ? NAN : exp(0.5 * (x[0] + x[1])) + 0.01 * x[4] * x[2];
    values[1] = 3 + x[3] * x[4] + 2 * x[1];
}

static const ngc_statistical variables[] = {{"a"}, {"b"}, {"c"}, {"d"}};
static const ngc_operating range = {"t", -40, 125, 27};
static const ngc_measure measures[] = {{"f"}, {"g"}};
static const ngc_space space = {variables, 4, &range, 1, measures, 2};

TEST(samples_are_added_until_the_goal_or_the_budget) {
    for (size_t budget = 150; budget <= 3000; budget *= 20) {
        ngc_error error;
        ngc_function_evaluator function = ngc_evaluator_of(&space, bumpy, NULL);
        function.evaluator.budget = budget;
        ngc_experiment experiment;
        ngc_experiment_options options = {
            .samples = 40, .test_samples = 20, .goal = budget > 150 ? 0.03 : 1e-5, .most_samples = 5000};
        assert_ok(ngc_experiment_run(&function.evaluator, &options, &experiment, &error));
        assert_true(experiment.rounds > 1 && function.evaluator.spent <= (budget > 150 ? 1500 : 150));
        assert_true((experiment.fits[0].error <= options.goal) == (budget > 150));
        ngc_experiment_free(&experiment);
    }
}

TEST(polynomials_come_in_the_units_of_the_point) {
    ngc_error error;
    ngc_function_evaluator function = ngc_evaluator_of(&space, bumpy, NULL);
    ngc_polynomial_fit fits[2];
    assert_ok(
        ngc_fit_polynomials(&function.evaluator, &(ngc_polynomial_options){.samples = 400}, fits, &error));
    assert_true(fits[0].failed > 0 && fits[0].lowest < 0 && fits[0].highest > 0);
    assert_near(ngc_quadratic_value(&fits[1].surface, (double[]){1, 2, 3, 4, 100}), 407, 1e-6);
    ngc_quadratic_free(&fits[0].surface);
    ngc_quadratic_free(&fits[1].surface);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_quadratic_method_recovers_a_quadratic),
        cmocka_unit_test(the_error_on_noise_is_near_one),
        cmocka_unit_test(held_out_samples_do_not_touch_the_surface),
        cmocka_unit_test(the_lasso_path_meets_its_optimality_conditions),
        cmocka_unit_test(msr_finds_a_support_that_lar_cannot),
        cmocka_unit_test(similar_modes_need_fewer_samples_than_terms),
        cmocka_unit_test(p2m_follows_kinks_and_runs_on_straight),
        cmocka_unit_test(many_small_terms_are_kept_and_names_help),
        cmocka_unit_test(a_network_finds_the_signs_behind_decibels),
        cmocka_unit_test(a_null_neither_hides_from_the_error_nor_rules_the_slope),
        cmocka_unit_test(samples_are_added_until_the_goal_or_the_budget),
        cmocka_unit_test(polynomials_come_in_the_units_of_the_point),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
