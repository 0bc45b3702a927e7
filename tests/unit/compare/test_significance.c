/* The margins of compare hold chance differences 95 times in 100, and units scale as they should. */
#include "check.h"

#include "base/random.h"
#include "compare/statistics.h"
#include "compare/units.h"

enum { TRIALS = 2000, FEW = 12, MANY = 200 };

static ngc_moments draw(ngc_random *random, size_t count, bool skewed) {
    double values[MANY];
    ngc_random_normals(random, count, values);
    for (size_t i = 0; i < count && skewed; i++)
        values[i] = exp(0.4 * values[i]);
    return ngc_moments_of(count, values);
}

static void count_false_alarms(size_t first_count, bool skewed) {
    ngc_random random = ngc_random_stream(1, "significance", skewed);
    size_t means = 0, deviations = 0;
    for (size_t trial = 0; trial < TRIALS; trial++) {
        ngc_moments a = draw(&random, first_count, skewed), b = draw(&random, MANY, skewed);
        means += fabs(a.mean - b.mean) > ngc_mean_margin(&a, &b);
        deviations += fabs(a.deviation - b.deviation) > ngc_deviation_margin(&a, &b);
    }
    assert_in_range(means, TRIALS * 3 / 100, TRIALS * 7 / 100);
    assert_in_range(deviations, TRIALS * 1 / 100, TRIALS * 7 / 100);
}

static void equal_distributions_seldom_differ(void **state) {
    (void)state;
    count_false_alarms(FEW, false);
    count_false_alarms(MANY, true);
}

static void units_have_their_scales(void **state) {
    (void)state;
    static const struct {
        const char *unit;
        double scale;
    } cases[] = {{"mV", 1e-3},    {"MV", 1e-3},   {"MHz", 1e6},  {"mhz", 1e6},  {"mHz", 1e-3},
                 {"MΩ", 1e6},     {"mOhm", 1e-3}, {"V/µs", 1e6}, {"MV/s", 1e6}, {"nV/√Hz", 1e-9},
                 {"um^2", 1e-12}, {"fF", 1e-15},  {"ppm/°C", 1}, {"dB", 1},     {"%", 0.01}};
    for (size_t i = 0; i < NGC_COUNT(cases); i++)
        assert_true(fabs(ngc_unit_scale(cases[i].unit) / cases[i].scale - 1) < 1e-12);
    assert_true(isnan(ngc_unit_scale("out")));
}

static void brackets_that_are_part_of_a_name_stay(void **state) {
    (void)state;
    ngc_arena arena = {0};
    assert_string_equal(ngc_label_of("v(a)", true, &arena).name, "v(a)");
    assert_string_equal(ngc_label_of("@m1[id]", true, &arena).name, "@m1[id]");
    assert_string_equal(ngc_label_of("out_a", true, &arena).name, "out_a");
    assert_string_equal(ngc_label_of("Offset (high) [mV]", false, &arena).name, "Offset");
    ngc_arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(equal_distributions_seldom_differ),
                                       cmocka_unit_test(units_have_their_scales),
                                       cmocka_unit_test(brackets_that_are_part_of_a_name_stay)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
