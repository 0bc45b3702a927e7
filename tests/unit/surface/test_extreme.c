#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "base/random.h"
#include "check.h"
#include "surface/csdp.h"
#include "surface/extreme.h"
#include "surface/tail.h"

enum { MOST = 12 };

/* Cycles through indefinite, hard, nearly hard, doubly hard, concave and partly linear problems. */
static ngc_quadratic random_problem(size_t index) {
    ngc_random random = ngc_random_stream(1, "extreme", index);
    size_t n = 2 + ngc_random_below(&random, MOST - 1), kind = index % 6;
    double axes[MOST * MOST], curvatures[MOST], slopes[MOST], scale = pow(10, 6 * ngc_random_normal(&random));
    ngc_random_normals(&random, n * n, axes);
    ngc_symmetric_eigen(n, axes, curvatures);
    ngc_random_normals(&random, n, slopes);
    if (kind >= 1 && kind <= 3) {
        ngc_scale(n, 0.1, slopes);
        curvatures[n - 1] = fabs(curvatures[n - 1]) + 1;
        slopes[n - 1] = kind == 2 ? pow(10, -8 * ngc_random_uniform(&random)) : 0;
    }
    if (kind == 3) {
        curvatures[n - 2] = curvatures[n - 1];
        slopes[n - 2] = 0;
    }
    ngc_quadratic f = ngc_quadratic_new(n);
    for (size_t k = 0; k < n; k++) {
        ngc_axpy(n, scale * slopes[k], axes + k * n, f.b);
        double curvature = scale * (kind == 4 ? -fabs(curvatures[k]) : curvatures[k]);
        for (size_t i = 0; i < n * n; i++)
            if (kind != 5 || (i / n < n / 2 && i % n < n / 2))
                f.a[i] += curvature * (axes[k * n + i / n] * axes[k * n + i % n]);
    }
    return f;
}

/* max f in the ball is the least, over μ above 0 and all eigenvalues, of μ r² + Σ β² / (4 (μ - λ)). */
static double highest_by_eigenvalues(const ngc_quadratic *f, double radius) {
    size_t n = f->dimension;
    double axes[MOST * MOST], lambda[MOST], value = 0;
    memcpy(axes, f->a, n * n * sizeof *axes);
    assert_true(ngc_symmetric_eigen(n, axes, lambda));
    double floor = fmax(lambda[n - 1], 0), low = 0, high = ngc_norm(n, f->b) / radius + ngc_norm(n, lambda);
    for (int pass = 0; pass < 45; pass++) {
        double excess = (low + high) / 2, length = 0;
        value = (floor + excess) * radius * radius;
        for (size_t i = 0; i < n; i++) {
            double beta = ngc_dot(n, axes + i * n, f->b), x = beta / (2 * (floor - lambda[i] + excess));
            length += x * x;
            value += beta * x / 2;
        }
        *(length > radius * radius ? &low : &high) = excess;
    }
    return value;
}

TEST(csdp_agrees_with_the_eigenvalue_solution) {
    for (size_t index = 0; index < 120; index++) {
        ngc_quadratic f = random_problem(index), ball = ngc_quadratic_new(f.dimension);
        size_t n = f.dimension;
        double scale = ngc_norm(n, f.b) + ngc_norm(n * n, f.a),
               highest = highest_by_eigenvalues(&f, 3) / scale;
        ngc_scale(n * n, -1 / scale, f.a);
        ngc_scale(n, -1 / scale, f.b);
        for (size_t i = 0; i < n; i++)
            ball.a[i * n + i] = 1;
        ball.c = -9;
        double lambda = 0, gamma = 0;
        ngc_solve_dual(&f, &ball, &lambda, &gamma);
        assert_near(-gamma, highest, 1e-5 * (1 + highest));
        ngc_quadratic_free(&f);
        ngc_quadratic_free(&ball);
    }
}

TEST(recovered_points_reach_the_eigenvalue_solution) {
    for (size_t index = 0; index < 300; index++) {
        ngc_quadratic f = random_problem(index);
        double x[MOST], mirror[MOST], radius = 0.5 + (double)(index % 7),
                                      highest = highest_by_eigenvalues(&f, radius);
        assert_true(ngc_highest_point(&f, radius, x, mirror));
        assert_true(ngc_norm(f.dimension, x) <= radius * (1 + 1e-9));
        assert_near(ngc_quadratic_value(&f, x) / highest, 1, 1e-5);
        /* The nearest point of a level is the highest of its ball. */
        assert_true(ngc_nearest_point(&f, 0.8 * highest, x, mirror));
        assert_near(ngc_quadratic_value(&f, x) / highest, 0.8, 1e-7);
        assert_near(highest_by_eigenvalues(&f, ngc_norm(f.dimension, x)) / highest, 0.8, 1e-5);
        ngc_quadratic_free(&f);
    }
}

TEST(the_hard_case_has_two_solutions) {
    ngc_quadratic f = {3, (double[]){0.5, 0, 0, 0, -0.3, 0, 0, 0, 0}, (double[]){0, 0, 0.2}, 0};
    double x[3], mirror[3];
    assert_true(ngc_highest_point(&f, 3, x, mirror));
    assert_near(ngc_quadratic_value(&f, x), 4.52, 1e-7);
    assert_near(x[0] + mirror[0], 0, 1e-6);
    assert_true(ngc_nearest_point(&f, -1, x, mirror));
    assert_near(ngc_quadratic_value(&f, x), -1, 1e-9);
}

TEST(a_level_out_of_reach_has_no_point) {
    ngc_quadratic f = {1, (double[]){-1}, (double[]){2}, 0};
    double x, mirror;
    assert_false(ngc_nearest_point(&f, 1.5, &x, &mirror));
}

static double percentile_of(double curvature, double slope, size_t n, double probability) {
    ngc_quadratic f = ngc_quadratic_new(n);
    for (size_t i = 0; i < n; i++) {
        f.a[i * n + i] = curvature;
        f.b[i] = slope;
    }
    ngc_tail tail;
    assert_true(ngc_tail_of(&f, probability, &tail));
    double value = tail.value;
    ngc_tail_free(&tail);
    ngc_quadratic_free(&f);
    return value;
}

TEST(percentiles_match_closed_forms) {
    static const double probabilities[] = {0.5, 0.2, 0.01, 1e-4, 1e-9};
    for (size_t i = 0; i < NGC_COUNT(probabilities); i++) {
        double p = probabilities[i], z = ngc_normal_quantile(p / 2);
        assert_near(percentile_of(0, 1e-9, 4, p) * 1e9, -2 * ngc_normal_quantile(p), 1e-4);
        assert_near(percentile_of(1, 0, 1, p), z * z, 1e-3 * z * z);
        assert_near(percentile_of(1, 0, 2, p), -2 * log(p), 1e-3);
        assert_near(percentile_of(-1, 0, 2, p), 2 * log1p(-p), 1e-3 * p + 1e-7);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(csdp_agrees_with_the_eigenvalue_solution),
        cmocka_unit_test(recovered_points_reach_the_eigenvalue_solution),
        cmocka_unit_test(the_hard_case_has_two_solutions),
        cmocka_unit_test(a_level_out_of_reach_has_no_point),
        cmocka_unit_test(percentiles_match_closed_forms),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
