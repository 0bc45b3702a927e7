/* Boxes against closed forms: each must hold at every level, deep tails included, and be tight. */
#include "base/normal.h"
#include "bounds/bounds.h"
#include "check.h"

#include <stdio.h>

typedef struct fixture {
    ngc_formulas formulas;
    ngc_bounds *bounds;
    const ngc_box *box;
} fixture;

static const ngc_uncertain unit = {.kind = NGC_UNCERTAIN_UNIFORM, .from = {0, 0}, .to = {1, 1}};
static const ngc_uncertain centred = {.kind = NGC_UNCERTAIN_UNIFORM, .from = {-1, -1}, .to = {1, 1}};
static const ngc_uncertain standard = {.kind = NGC_UNCERTAIN_NORMAL, .sigma = {1, 1}, .truncate = INFINITY};

/* Bounds `text` over `count` copies of an input, named x, y, z, x3, x4, ... */
static ngc_status try_bound(fixture *f, ngc_uncertain input, size_t count, bool independent, const char *text,
                            ngc_error *error) {
    *f = (fixture){0};
    for (size_t i = 0; i < count; i++) {
        char name[24] = {"xyz"[i % 3]};
        if (i >= 3)
            snprintf(name, sizeof name, "x%zu", i);
        input.name = name;
        input.group = independent ? i : 0;
        ngc_formulas_add_input(&f->formulas, &input);
    }
    size_t part = 0;
    NGC_TRY(ngc_formulas_define(&f->formulas, "f", text, (ngc_place){"study", 3}, &part, error));
    f->bounds = ngc_bounds_new(&f->formulas, &(ngc_bounds_options){0});
    return ngc_bounds_of(f->bounds, part, &f->box, error);
}

static void bound(fixture *f, ngc_uncertain input, size_t count, bool independent, const char *text) {
    ngc_error error;
    assert_ok(try_bound(f, input, count, independent, text, &error));
}

static void release(fixture *f) {
    ngc_bounds_free(f->bounds);
    ngc_formulas_free(&f->formulas);
}

/* Checks against the best possible bounds, and releases. */
static void check(fixture *f, ngc_interval (*best)(double p), double tolerance) {
    for (int i = -700; i <= 700; i++) {
        double p = ngc_normal_cdf(i / 100.0);
        ngc_interval found = ngc_box_quantile(f->box, p), exact = best(p);
        double noise = 1e-13 * (1 + ngc_interval_magnitude(exact));
        bool holds = found.low <= exact.low + noise && found.high >= exact.high - noise;
        bool tight = found.low >= exact.low - tolerance && found.high <= exact.high + tolerance;
        if (!holds || (!tight && p > 0.001 && p < 0.999))
            fail_msg("at %.12g: [%.12g, %.12g], not [%.12g, %.12g]", p, found.low, found.high, exact.low,
                     exact.high);
    }
    release(f);
}

static ngc_interval any_sum(double p) {
    return (ngc_interval){p, 1 + p};
}

static ngc_interval any_difference(double p) {
    return (ngc_interval){p - 1, p};
}

static ngc_interval any_product(double p) {
    return (ngc_interval){p * p / 4, p};
}

static ngc_interval any_three(double p) {
    return (ngc_interval){1.5 * p, 1.5 + 1.5 * p};
}

static ngc_interval any_two_normals(double p) {
    return (ngc_interval){2 * ngc_normal_quantile(p / 2), -2 * ngc_normal_quantile((1 - p) / 2)};
}

/* |x| and |y| are uniform, and the signs can be chosen at will. */
static ngc_interval any_signed_product(double p) {
    return (ngc_interval){-any_product(1 - p).high, any_product(p).high};
}

TEST(unknown_dependence_gives_the_best_possible_bounds) {
    fixture f;
    bound(&f, unit, 2, false, "x + y");
    assert_true(ngc_interval_is(f.box->mean, 1));
    check(&f, any_sum, 1e-9);
    bound(&f, unit, 2, false, "x - y");
    check(&f, any_difference, 1e-9);
    bound(&f, unit, 2, false, "x * y");
    assert_true(f.box->mean.low <= 1.0 / 6 && f.box->mean.high >= 1.0 / 3);
    assert_near(f.box->mean.high - f.box->mean.low, 1.0 / 6, 0.005);
    check(&f, any_product, 0.001);
    bound(&f, unit, 3, false, "x + y + z");
    check(&f, any_three, 0.001);
    bound(&f, standard, 2, false, "x + y");
    check(&f, any_two_normals, 0.03);
    bound(&f, centred, 2, false, "x * y");
    check(&f, any_signed_product, 0.01);
    bound(&f, unit, 2, false, "(x + y) * y - y^2");
    check(&f, any_product, 0.01);
}

static ngc_interval triangle(double p) {
    return ngc_interval_point(p < 0.5 ? sqrt(2 * p) : 2 - sqrt(2 * (1 - p)));
}

static ngc_interval two_normals(double p) {
    return ngc_interval_point(M_SQRT2 * ngc_normal_quantile(p));
}

static ngc_interval ratio(double p) {
    return ngc_interval_point(p < 0.5 ? sqrt(2 * p) / 2 : 1 - sqrt(2 * (1 - p)) / 2);
}

/* Solves z - z log z = p. */
static ngc_interval free_product(double p) {
    double low = 0, high = 1;
    for (int step = 0; step < 60; step++) {
        double z = 0.5 * (low + high);
        *((1 - z) + z * log(z) > 1 - p ? &low : &high) = z;
    }
    return ngc_interval_point(low);
}

static ngc_interval free_signed_product(double p) {
    return ngc_interval_point(copysign(free_product(fabs(2 * p - 1)).low, p - 0.5));
}

TEST(independence_gives_the_distribution) {
    fixture f;
    bound(&f, unit, 2, true, "x + y");
    check(&f, triangle, 0.002);
    bound(&f, unit, 2, true, "(x + y) / 2");
    check(&f, ratio, 0.001);
    bound(&f, standard, 2, true, "x - y");
    ngc_interval tail = ngc_box_failure(f.box, NGC_SIDE_MAX, 6 * M_SQRT2);
    assert_true(tail.low <= ngc_normal_cdf(-6) && tail.high < 1.6 * ngc_normal_cdf(-6));
    check(&f, two_normals, 0.03);
    bound(&f, unit, 2, true, "x * y");
    assert_true(ngc_interval_is(f.box->mean, 0.25));
    check(&f, free_product, 0.003);
    bound(&f, centred, 2, true, "x * y");
    check(&f, free_signed_product, 0.01);
    bound(&f, unit, 2, true, "(x + 1) * (y + 1) - x * y - 1");
    check(&f, triangle, 0.01);
}

static ngc_interval hump(double p) {
    return ngc_interval_point(0.25 - (1 - p) * (1 - p) / 4);
}

static ngc_interval square(double p) {
    return ngc_interval_point(p * p);
}

static ngc_interval cube(double p) {
    return ngc_interval_point(pow(2 * p - 1, 3));
}

static ngc_interval reciprocal(double p) {
    return ngc_interval_point(1 / (-1 - p));
}

TEST(a_repeated_variable_is_one_variable) {
    static const char *const zeros[] = {
        "x - x",     "(x + y) - y - x", "x/3 - x/3",       "x*y - y*x",
        "x*x - x^2", "0 * x",           "(x+1)/(1+x) - 1", "exp(x + y) - exp(y + x)"};
    fixture f;
    for (size_t i = 0; i < NGC_COUNT(zeros); i++) {
        bound(&f, unit, 2, false, zeros[i]);
        assert_true(ngc_interval_is(ngc_box_range(f.box), 0) && ngc_interval_is(f.box->mean, 0));
        release(&f);
    }
    bound(&f, standard, 1, false, "x - x");
    assert_true(ngc_interval_is(ngc_box_range(f.box), 0));
    release(&f);
    bound(&f, unit, 1, false, "x * (1 - x)");
    assert_near(f.box->mean.high, 1.0 / 6, 2e-4);
    check(&f, hump, 0.001);
    bound(&f, centred, 1, false, "x * x");
    check(&f, square, 0.002);
    bound(&f, centred, 1, false, "x^3");
    check(&f, cube, 0.001);
    bound(&f, unit, 1, false, "1 / (x - 2)");
    check(&f, reciprocal, 1e-4);
    bound(&f, (ngc_uncertain){.range = {0, 1}}, 1, false, "x - x^2");
    assert_near(ngc_box_range(f.box).low, 0, 1e-6);
    assert_near(ngc_box_range(f.box).high, 0.25, 1e-6);
    release(&f);
}

static ngc_interval cantelli(double p) {
    return (ngc_interval){1 - 2 * sqrt((1 - p) / p), 1 + 2 * sqrt(p / (1 - p))};
}

static ngc_interval loose_normal(double p) {
    double z = ngc_normal_quantile(p);
    return (ngc_interval){-0.1 + z * (z < 0 ? 1.1 : 0.9), 0.2 + z * (z < 0 ? 0.9 : 1.1)};
}

TEST(inputs_give_their_boxes) {
    fixture f;
    ngc_uncertain moments = {NULL, NGC_UNCERTAIN_MOMENTS, .range = {-INFINITY, INFINITY}, .mean = {1, 1},
                             .sigma = {2, 2}};
    bound(&f, moments, 1, false, "x");
    assert_near(ngc_box_quantile(f.box, 0.5).high, 3, 0.002);
    check(&f, cantelli, 1);
    bound(&f, moments, 2, false, "(x + y) / 2");
    check(&f, cantelli, 1);
    ngc_uncertain normal = {NULL, NGC_UNCERTAIN_NORMAL, .mean = {-0.1, 0.2}, .sigma = {0.9, 1.1},
                            .truncate = INFINITY};
    bound(&f, normal, 1, false, "x");
    check(&f, loose_normal, 0.01);

    double values[200];
    for (size_t i = 0; i < NGC_COUNT(values); i++)
        values[i] = (double)i + 1;
    ngc_uncertain measured = {NULL,
                              NGC_UNCERTAIN_SAMPLES,
                              .range = {0, INFINITY},
                              .samples = values,
                              .sample_count = NGC_COUNT(values),
                              .confidence = 0.95};
    bound(&f, measured, 1, false, "x");
    /* The band is 0.096, or 19.2 samples. */
    assert_near(ngc_box_quantile(f.box, 0.5).high, 120.5, 0.5);
    assert_near(ngc_box_quantile(f.box, 0.5).low, 80.5, 0.5);
    assert_true(ngc_box_quantile(f.box, 0.05).low == 0 && isinf(ngc_box_quantile(f.box, 0.95).high));
    release(&f);
}

static ngc_interval many_normals(double p) {
    return ngc_interval_point(8 * ngc_normal_quantile(p));
}

static ngc_interval any_many(double p) {
    return (ngc_interval){32 * p, 32 + 32 * p};
}

TEST(long_sums_stay_tight) {
    ngc_text text = {0};
    ngc_text_add(&text, "x + y + z");
    for (int i = 3; i < 64; i++)
        ngc_text_printf(&text, " + x%d", i);
    fixture f;
    bound(&f, standard, 64, true, text.data);
    check(&f, many_normals, 0.6);
    bound(&f, unit, 64, false, text.data);
    check(&f, any_many, 0.01);
    ngc_text_free(&text);
}

TEST(failure_is_strictly_beyond_the_limit) {
    fixture f;
    bound(&f, (ngc_uncertain){.range = {20, 30}}, 1, false, "x");
    assert_true(ngc_interval_is(ngc_box_failure(f.box, NGC_SIDE_MAX, 30), 0));
    assert_true(ngc_interval_is(ngc_box_failure(f.box, NGC_SIDE_MAX, 19), 1));
    ngc_interval open = ngc_box_failure(f.box, NGC_SIDE_MIN, 30);
    assert_true(open.low == 0 && open.high == 1);
    release(&f);
    bound(&f, unit, 2, false, "x + y");
    assert_near(ngc_box_failure(f.box, NGC_SIDE_MAX, 1.75).high, 0.25, 1e-9);
    assert_near(ngc_box_failure(f.box, NGC_SIDE_MIN, 1.75).low, 0.75, 1e-9);
    release(&f);
}

static void assert_refused(ngc_uncertain input, const char *text, const char *cause) {
    fixture f;
    ngc_error error;
    assert_int_equal(try_bound(&f, input, 2, false, text, &error), NGC_BAD_INPUT);
    assert_contains(error.message, "study:3: formula 'f'");
    assert_contains(error.message, cause);
    release(&f);
}

TEST(bad_formulas_name_the_part) {
    assert_refused(unit, "1 + log(x)",
                   "'log(x)' takes the logarithm of 'x', whose range [0, 1] includes zero");
    assert_refused(unit, "2 / (x - y) + 1", "divides by 'x - y'");
    assert_refused(unit, "x / x", "divides by 'x'");
    assert_refused(centred, "sqrt(x)", "includes negative values");
    assert_refused(standard, "1 / (20 + y)", "the variable 'y' is unbounded");
    assert_refused(unit, "exp(1000 * x)", "overflow");
    assert_refused(unit, "x + ", "ends where");
    assert_refused(unit, "(x + y", "')'");
    assert_refused(unit, "x y", "expected an operator at 'y'");
    assert_refused(unit, "2x", "write '2x' as 2*x");
    assert_refused(unit, "x^2^3", "two ways");
    assert_refused(unit, "sin(x)", "unknown function 'sin'");
    assert_refused(unit, "pow(x)", "takes 2 arguments");
    assert_refused(unit, "x + f", "'f' is neither");
}

/* Plain intervals would reach zero in each of these. */
TEST(domains_are_checked_on_the_tightest_range) {
    static const char *const texts[] = {"log(x*x - x + 0.3)", "1 / (1 + x - x)", "sqrt(max(x - y, 0))"};
    for (size_t i = 0; i < NGC_COUNT(texts); i++) {
        fixture f;
        bound(&f, unit, 2, true, texts[i]);
        assert_true(ngc_interval_bounded(ngc_box_range(f.box)));
        release(&f);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(unknown_dependence_gives_the_best_possible_bounds),
        cmocka_unit_test(independence_gives_the_distribution),
        cmocka_unit_test(a_repeated_variable_is_one_variable),
        cmocka_unit_test(inputs_give_their_boxes),
        cmocka_unit_test(long_sums_stay_tight),
        cmocka_unit_test(failure_is_strictly_beyond_the_limit),
        cmocka_unit_test(bad_formulas_name_the_part),
        cmocka_unit_test(domains_are_checked_on_the_tightest_range),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
