#include "base/matrix.h"
#include "base/memory.h"
#include "check.h"
#include "sampling/design.h"
#include "sampling/latin.h"
#include "sampling/pca.h"

TEST(a_hypercube_fills_every_stratum_once) {
    for (size_t count = 1; count < 3000; count = 3 * count + 1) {
        ngc_latin design = ngc_latin_design(1, "test", 0, count, 3);
        bool *filled = ngc_alloc(3 * count, sizeof *filled);
        for (size_t row = 0; row < count; row++) {
            double u[3];
            ngc_latin_uniforms(&design, row, u);
            for (size_t j = 0; j < 3; j++) {
                bool *stratum = &filled[j * count + (size_t)(u[j] * (double)count)];
                assert_false(*stratum);
                *stratum = true;
            }
        }
        free(filled);
    }
}

TEST(hypercube_columns_correlate_as_random_permutations_do) {
    enum { COUNT = 50, DESIGNS = 2000 };
    double squares = 0;
    for (size_t index = 0; index < DESIGNS; index++) {
        ngc_latin design = ngc_latin_design(1, "test", index, COUNT, 2);
        double u[2], correlation = 0;
        for (size_t row = 0; row < COUNT; row++) {
            ngc_latin_uniforms(&design, row, u);
            correlation += 12 * (u[0] - 0.5) * (u[1] - 0.5) / COUNT;
        }
        squares += correlation * correlation / DESIGNS;
    }
    assert_near(squares * (COUNT - 1), 1, 0.1);
}

TEST(a_spread_design_covers_its_range_and_every_mode) {
    ngc_statistical statistical = {"x"};
    ngc_operating operating[] = {{"a", 0, 1, 0, 2}, {"t", -40, 125, 27}, {"b", 0, 2, 0, 3}};
    ngc_space space = {&statistical, 1, operating, 3};
    double points[60][4], lowest = 0, highest = 0;
    size_t visits[6] = {0};
    ngc_design_sample(&space, &(ngc_design_region){.spread = 5}, true, 1, "test", 0, 60, points[0]);
    for (size_t i = 0; i < 60; i++) {
        visits[ngc_mode_of(&space, points[i])]++;
        lowest = fmin(lowest, points[i][0]);
        highest = fmax(highest, points[i][0]);
        assert_true(points[i][2] > -40 && points[i][2] < 125);
    }
    assert_near(lowest, -5 + 1.0 / 12, 1.0 / 12);
    assert_near(highest, 5 - 1.0 / 12, 1.0 / 12);
    for (size_t mode = 0; mode < 6; mode++)
        assert_int_equal(visits[mode], 10);
}

TEST(screening_columns_are_balanced_and_orthogonal) {
    assert_int_equal(ngc_screening_runs(11), 12);
    for (size_t factors = 1; factors < 70; factors += 3) {
        size_t runs = ngc_screening_runs(factors);
        double *signs = ngc_alloc(runs * factors, sizeof *signs);
        for (size_t row = 0; row < runs; row++)
            ngc_screening_row(runs, row, factors, signs + row * factors);
        for (size_t i = 0; i < factors; i++)
            for (size_t j = 0; j <= i; j++) {
                double sum = 0;
                for (size_t row = 0; row < runs; row++)
                    sum += signs[row * factors + i] * (j < i ? signs[row * factors + j] : 1);
                assert_near(sum, 0, 0);
            }
        free(signs);
    }
}

TEST(the_quadratic_design_determines_every_coefficient) {
    enum { N = 4, RUNS = 15 };
    double signs[RUNS][N], terms[RUNS][RUNS], truth[RUNS], values[RUNS], found[RUNS];
    assert_int_equal(ngc_quadratic_runs(N), RUNS);
    ngc_quadratic_design(N, signs[0]);
    for (size_t k = 0; k < RUNS; k++)
        truth[k] = sin((double)k + 1);
    for (size_t row = 0; row < RUNS; row++) {
        for (size_t i = 0, k = 0; i <= N; i++)
            for (size_t j = i; j <= N; j++)
                terms[row][k++] = (i < N ? signs[row][i] : 1) * (j < N ? signs[row][j] : 1);
        values[row] = ngc_dot(RUNS, terms[row], truth);
    }
    assert_true(ngc_least_squares(RUNS, RUNS, terms[0], values, found));
    assert_near(ngc_distance(RUNS, found, truth), 0, 1e-10);
}

TEST(components_reproduce_a_singular_correlation) {
    const double r[] = {1, 1, 0.5, 1, 1, 0.5, 0.5, 0.5, 1}, impossible[] = {1, 1.1, 1.1, 1};
    ngc_pca pca;
    assert_true(ngc_pca_of(3, r, &pca));
    assert_int_equal(pca.rank, 2);
    const double *l = pca.loadings;
    for (size_t i = 0; i < 3; i++)
        for (size_t j = 0; j < 3; j++)
            assert_near(l[i] * l[j] + l[3 + i] * l[3 + j], r[3 * i + j], 1e-12);
    ngc_pca_free(&pca);
    assert_false(ngc_pca_of(2, impossible, &pca));
    ngc_pca_free(&pca);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_hypercube_fills_every_stratum_once),
        cmocka_unit_test(hypercube_columns_correlate_as_random_permutations_do),
        cmocka_unit_test(a_spread_design_covers_its_range_and_every_mode),
        cmocka_unit_test(screening_columns_are_balanced_and_orthogonal),
        cmocka_unit_test(the_quadratic_design_determines_every_coefficient),
        cmocka_unit_test(components_reproduce_a_singular_correlation),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
