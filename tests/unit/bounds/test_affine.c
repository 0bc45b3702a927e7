/* Intervals and affine forms: they enclose, and their lines are the minimax ones. */
#include "base/random.h"
#include "bounds/affine.h"
#include "check.h"

static const ngc_unary exponential = {NGC_UNARY_EXP, 0}, logarithm = {NGC_UNARY_LOG, 0};

static ngc_unary power(double exponent) {
    return (ngc_unary){NGC_UNARY_POWER, exponent};
}

static void assert_holds(ngc_interval range, long double value) {
    if (!(range.low <= value && value <= range.high))
        fail_msg("%.21Lg is outside [%.17g, %.17g]", value, range.low, range.high);
}

TEST(rounding_goes_outwards) {
    ngc_random random = ngc_random_stream(1, "rounding", 0);
    for (int i = 0; i < 20000; i++) {
        double a = 3 * ngc_random_normal(&random), b = ngc_random_normal(&random), size = fabs(a);
        ngc_interval x = ngc_interval_point(a), y = ngc_interval_point(b),
                     positive = ngc_interval_point(size);
        assert_holds(ngc_interval_add(x, y), (long double)a + b);
        assert_holds(ngc_interval_multiply(x, y), (long double)a * b);
        assert_holds(ngc_interval_apply(exponential, x), expl(a));
        assert_holds(ngc_interval_apply(logarithm, positive), logl(size));
        assert_holds(ngc_interval_apply(power(0.5), positive), sqrtl(size));
        assert_holds(ngc_interval_apply(power(-1), x), 1.0L / a);
        assert_holds(ngc_interval_apply(power(3), x), (long double)a * a * a);
        assert_holds(ngc_interval_apply(power(b), positive), powl(size, b));
    }
}

TEST(exact_results_are_not_widened) {
    ngc_interval unit = {0, 1};
    ngc_interval rest = ngc_interval_add(ngc_interval_point(1), ngc_interval_negate(unit));
    assert_true(rest.low == 0 && rest.high == 1);
    assert_true(ngc_interval_is(ngc_interval_apply(power(0.5), ngc_interval_point(4)), 2));
    assert_true(ngc_interval_apply(power(2), (ngc_interval){-1, 3}).low == 0);
    assert_true(ngc_interval_multiply((ngc_interval){0, 1e-200}, (ngc_interval){1e-200, 1}).low == 0);
}

TEST(lines_match_the_known_minimax_ones) {
    ngc_linear_bound square = ngc_chebyshev(power(2), (ngc_interval){1, 3});
    assert_near(square.slope, 4, 1e-12);
    assert_near(ngc_interval_radius(square.rest), 0.5, 1e-12);
    ngc_linear_bound growth = ngc_chebyshev(exponential, (ngc_interval){0, 1});
    assert_near(growth.slope, M_E - 1, 1e-12);
    assert_near(ngc_interval_radius(growth.rest), 0.1059334163, 1e-9);
    assert_near(ngc_interval_radius(ngc_chebyshev(power(0.5), (ngc_interval){0, 1}).rest), 0.125, 1e-12);
    assert_near(ngc_interval_radius(ngc_chebyshev(power(-1), (ngc_interval){1, 4}).rest), 0.125, 1e-12);
    ngc_linear_bound cube = ngc_chebyshev(power(3), (ngc_interval){-1, 1});
    assert_near(cube.slope, 0.75, 1e-9);
    assert_near(ngc_interval_radius(cube.rest), 0.25, 1e-9);
}

TEST(lines_enclose_their_functions) {
    const ngc_unary functions[] = {exponential, logarithm, power(0.5), power(-1.5),       power(-1),
                                   power(-2),   power(2),  power(5),   {NGC_UNARY_ABS, 0}};
    ngc_random random = ngc_random_stream(2, "lines", 0);
    for (int trial = 0; trial < 3000; trial++) {
        ngc_unary f = functions[trial % 9];
        double start = 2 * ngc_random_normal(&random);
        ngc_interval x = {start, start + pow(10, 1 - 6 * ngc_random_uniform(&random))};
        if (!ngc_interval_bounded(ngc_interval_apply(f, x)))
            continue;
        ngc_linear_bound line = ngc_chebyshev(f, x);
        for (int i = 0; i <= 50; i++) {
            double at = fmin(x.high, x.low + (x.high - x.low) * i / 50);
            assert_holds(line.rest, ngc_unary_value(f, at) - (long double)line.slope * at);
        }
    }
}

static void combine(ngc_affine *out, const ngc_affine *symbols, const double *weights, size_t count) {
    ngc_affine_begin(out, ngc_interval_point(weights[count]));
    for (size_t i = 0; i < count; i++)
        ngc_affine_add(out, ngc_interval_point(weights[i]), &symbols[i]);
    ngc_affine_end(out);
}

/* The product's error symbol must span just what a search of the cube finds. */
TEST(products_are_minimax) {
    enum { SYMBOLS = 3, STEPS = 20 };
    ngc_affine symbols[SYMBOLS] = {{0}}, x = {0}, y = {0}, product = {0};
    for (size_t i = 0; i < SYMBOLS; i++)
        ngc_affine_variable(&symbols[i], (ngc_interval){-1, 1}, i);
    ngc_random random = ngc_random_stream(3, "products", 0);
    for (int trial = 0; trial < 40; trial++) {
        double a[SYMBOLS + 1], b[SYMBOLS + 1], least = 0, most = 0;
        ngc_random_normals(&random, SYMBOLS + 1, a);
        ngc_random_normals(&random, SYMBOLS + 1, b);
        combine(&x, symbols, a, SYMBOLS);
        combine(&y, symbols, b, SYMBOLS);
        ngc_affine_multiply(&product, &x, &y, SYMBOLS);
        for (int point = 0; point < (STEPS + 1) * (STEPS + 1) * (STEPS + 1); point++) {
            double u = 0, v = 0;
            for (int i = 0, rest = point; i < SYMBOLS; i++, rest /= STEPS + 1) {
                double noise = 2.0 * (rest % (STEPS + 1)) / STEPS - 1;
                u += a[i] * noise;
                v += b[i] * noise;
            }
            least = fmin(least, u * v);
            most = fmax(most, u * v);
        }
        double middle = product.centre - a[SYMBOLS] * b[SYMBOLS], error = product.noise[SYMBOLS].weight;
        assert_true(middle - error <= least && middle + error >= most);
        assert_near(2 * error, most - least, 0.005 * (most - least));
    }
    for (size_t i = 0; i < SYMBOLS; i++)
        ngc_affine_free(&symbols[i]);
    ngc_affine_free(&x);
    ngc_affine_free(&y);
    ngc_affine_free(&product);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rounding_goes_outwards),
        cmocka_unit_test(exact_results_are_not_widened),
        cmocka_unit_test(lines_match_the_known_minimax_ones),
        cmocka_unit_test(lines_enclose_their_functions),
        cmocka_unit_test(products_are_minimax),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
