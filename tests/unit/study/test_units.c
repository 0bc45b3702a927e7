#include "base/quantity.h"
#include "base/random.h"
#include "check.h"
#include "study/range.h"
#include "study/study_terms.h"

#include <math.h>

TEST(quantities_take_the_unit_of_their_measure) {
    static const struct {
        const char *text, *unit;
        double value; /* NaN where the two contradict each other */
    } cases[] = {
        {"5m", "V", 5e-3},
        {"5 mV", "V", 5e-3},
        {"5mV", "mV", 5},
        {"5", "mV", 5},
        {"3.3A", "V", NAN},
        {"3.3A", NULL, 3.3},
        {"30MHz", "Hz", 30e6},
        {"30M", "Hz", 30e-3},
        {"2nS", "s", 2e-9},
        {"2nS", "S", 2e-9},
        {"2ns", "Hz", NAN},
        {"10V/us", "V/s", 1e7},
        {"10V/us", NULL, 1e7},
        {"10V/us", "V", NAN},
        {"1kV/ms", "V/us", 1},
        {"5nV/rtHz", "V/sqrt(Hz)", 5e-9},
        {"2mA/V", "S", 2e-3},
        {"1%", NULL, 0.01},
        {"1%", "%", 1},
        {"100ppm", "%", 0.01},
        {"1%", "V", NAN},
        {"20ppm/C", NULL, 20e-6},
        {"20ppm/C", "ppm/degC", 20},
        {"-30dBm", "W", 1e-6},
        {"1mW", "dBm", 0},
        {"-30dBm", "dB", -30},
        {"60dB", "V", NAN},
        {"60dB", "dBm", NAN},
        {"100V/V", "V", 100},
        {"90deg", "rad", M_PI / 2},
        {"90°", "deg", 90},
        {"1rad", NULL, 1},
        {"343K", "degC", 69.85},
        {"343K", "Ohm", 343e3},
        {"158F", "degC", 70},
        {"158F", "F", 158e-15},
        {"-40°F", NULL, -40},
        {"125C", "degC", 125},
        {"125C", "K", 398.15},
        {"2pC", "C", 2e-12},
        {"1MOhm", "Ohm", 1e6},
        {"0.5", "LSB", 0.5},
    };
    for (size_t i = 0; i < NGC_COUNT(cases); i++) {
        ngc_quantity typed;
        double value = NAN;
        assert_true(ngc_quantity_read(cases[i].text, &typed));
        bool fits = ngc_quantity_convert(&typed, cases[i].unit, &value);
        if (fits == isnan(cases[i].value) || (fits && fabs(value - cases[i].value) > 1e-14 * fabs(value)))
            fail_msg("%s in %s gives %g", cases[i].text, cases[i].unit ? cases[i].unit : "no unit", value);
    }
    static const char *const unreadable[] = {"",         "V",   "5x",    "5 V V", "5V/",
                                             "5V/us/us", "inf", "1e999", "5kk"};
    for (size_t i = 0; i < NGC_COUNT(unreadable); i++)
        assert_false(ngc_quantity_read(unreadable[i], &(ngc_quantity){0}));
}

static ngc_status settle(const char *name, const char *text, double nominal, ngc_arena *arena,
                         ngc_notes *notes, ngc_range *settled, ngc_error *error) {
    ngc_node *map = ngc_node_new(NGC_NODE_MAP);
    ngc_range range;
    ngc_status status = ngc_parse_range(ngc_put_string(map, name, text), arena, &range, error);
    ngc_node_free(map);
    return status == NGC_OK ? ngc_range_settle(&range, nominal, arena, notes, settled, error) : status;
}

TEST(ranges_in_other_units_and_as_shares) {
    static const struct {
        const char *name, *text;
        double nominal, low, high;
        const char *message; /* an error where `low` is NaN, and otherwise a warning */
    } cases[] = {
        {"temp", "273K:343K", 27, -0.15, 69.85},
        {"temp", "32F:158F", 27, 0, 70},
        {"temp", "-40C:125°C", 27, -40, 125},
        {"temp", "273:343", 27, 273, 343, "for kelvin"},
        {"temp", "-300:0", 27, NAN, NAN, "absolute zero"},
        {"temp", "1V:2V", 27, NAN, NAN, "no temperature"},
        {"temp", "10%", 27, NAN, NAN, "by its ends"},
        {"tamb", "273K:343K", 27, NAN, NAN, "273degK"},
        {"tamb", "273degK:343degK", 27, -0.15, 69.85},
        {"r", "200K:400K", 300e3, 200e3, 400e3},
        {"c", "10F:20F", 15e-15, 10e-15, 20e-15},
        {"vcc", "10%", 3.3, 2.97, 3.63},
        {"vee", "+-10%", -5, -5.5, -4.5},
        {"vcc", "-5%:+10%", 2, 1.9, 2.2},
        {"vcc", "90%:110%", 2, 1.8, 2.2},
        {"vcc", "-10%,0,10%", 2, 1.8, 2.2},
        {"vcc", "3±0.3", 3.3, 2.7, 3.3},
        {"f", "100ppm", 1e6, 999900, 1000100},
        {"duty", "40%:60%", 0.5, 0.4, 0.6},
        {"vcc", "5%:10%", 5, NAN, NAN, "for shares of that value"},
        {"vcc", "-5%:6", 5, NAN, NAN, "mixes shares"},
        {"vos", "10%", 0, NAN, NAN, "a share is no range"},
        {"rl", "1M:10M", 2e6, NAN, NAN, "1Meg for mega, or 1m for milli"},
        {"esr", "1M:10M", 5e-3, 1e-3, 10e-3},
        {"cl", "1:10", 2e-12, 1, 10, "far from the deck's 2p"},
        {"load", "1u:100m", 1e-5, 1e-6, 0.1},
    };
    for (size_t i = 0; i < NGC_COUNT(cases); i++) {
        ngc_arena arena = {0};
        ngc_notes notes = {0};
        ngc_error error = {0};
        ngc_range range = {0};
        ngc_status status =
            settle(cases[i].name, cases[i].text, cases[i].nominal, &arena, &notes, &range, &error);
        if (isnan(cases[i].low)) {
            assert_int_equal(status, NGC_BAD_INPUT);
            assert_contains(error.message, cases[i].message ? cases[i].message : "?");
        } else {
            assert_ok(status);
            assert_near(range.low, cases[i].low, 0);
            assert_near(range.high, cases[i].high, 0);
            assert_int_equal(notes.count, cases[i].message != NULL);
            if (cases[i].message)
                assert_contains(notes.items[0].text, cases[i].message);
        }
        ngc_notes_free(&notes);
        ngc_arena_free(&arena);
    }
}

static ngc_status read_tolerance(const char *text, ngc_tolerance *tolerance) {
    ngc_node *map = ngc_node_new(NGC_NODE_MAP);
    ngc_arena arena = {0};
    ngc_error error;
    ngc_status status = ngc_parse_tolerance(ngc_put_string(map, "r*", text), &arena, tolerance, &error);
    ngc_arena_free(&arena);
    ngc_node_free(map);
    return status;
}

TEST(tolerances_as_board_designers_write_them) {
    static const struct {
        const char *text;
        double amount, below, tracking, sigmas;
        bool relative, lot;
    } cases[] = {
        {"± 1 %", 0.01, .relative = true},
        {"+/-5e-3", 5e-3},
        {"25ppm@3sigma", 25e-6, .sigmas = 3, .relative = true},
        {"-20%+80%", 0.8, 0.2, .relative = true},
        {"+80% / -20%", 0.8, 0.2, .relative = true},
        {"-1e-3+2e-3", 2e-3, 1e-3},
        {"-5%+5%", 0.05, .relative = true},
        {"-0+5%", 0.05, .relative = true},
        {"1% lot", 0.01, .relative = true, .lot = true},
        {"1% lot 0.01% tracking", 0.01, 0, 1e-4, .relative = true, .lot = true},
        {"1%, tracking=100ppm", 0.01, 0, 1e-4, .relative = true, .lot = true},
        {"DEV=0.01% LOT=1%@3sigma", 0.01, 0, 1e-4, 3, true, true},
        {"dev 2%", 0.02, .relative = true},
    };
    for (size_t i = 0; i < NGC_COUNT(cases); i++) {
        ngc_tolerance read;
        assert_int_equal(read_tolerance(cases[i].text, &read), NGC_OK);
        assert_near(read.amount, cases[i].amount, 0);
        assert_near(read.unequal ? read.below : 0, cases[i].below, 0);
        assert_near(read.tracking, cases[i].tracking, 0);
        assert_near(read.sigmas, cases[i].sigmas, 0);
        assert_int_equal(read.relative, cases[i].relative);
        assert_int_equal(read.lot, cases[i].lot);
    }
    static const char *const wrong[] = {"0%",        "-1%", "+1%+2%",           "-1%+2", "-0+0", "lot",
                                        "1% lot 2%", "1%@", "1% lot 1 tracking"};
    for (size_t i = 0; i < NGC_COUNT(wrong); i++)
        assert_int_equal(read_tolerance(wrong[i], &(ngc_tolerance){0}), NGC_BAD_INPUT);
}

TEST(any_text_is_read_to_finite_numbers_or_refused) {
    static const char *const pieces[] = {"1", "0", "2.5",   "e",   "-",   "+", "%",    "ppm",
                                         "K", "F", "M",     "V",   "/",   ":", ",",    " ",
                                         "±", "@", "sigma", "lot", "dev", "=", "9e307"};
    for (size_t run = 0; run < 20000; run++) {
        ngc_random random = ngc_random_stream(1, "units", run);
        ngc_text text = {0};
        for (size_t left = 1 + ngc_random_below(&random, 6); left > 0; left--)
            ngc_text_add(&text, pieces[ngc_random_below(&random, NGC_COUNT(pieces))]);
        ngc_arena arena = {0};
        ngc_notes notes = {0};
        ngc_error error;
        ngc_range range;
        ngc_tolerance tolerance;
        if (settle(run % 2 ? "temp" : "x", text.data, 3, &arena, &notes, &range, &error) == NGC_OK &&
            !(isfinite(range.low) && isfinite(range.high) && range.low <= range.high))
            fail_msg("the range '%s'", text.data);
        if (read_tolerance(text.data, &tolerance) == NGC_OK &&
            !(tolerance.amount >= 0 && tolerance.below >= 0 && tolerance.amount + tolerance.below > 0))
            fail_msg("the tolerance '%s'", text.data);
        ngc_notes_free(&notes);
        ngc_arena_free(&arena);
        ngc_text_free(&text);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(quantities_take_the_unit_of_their_measure),
        cmocka_unit_test(ranges_in_other_units_and_as_shares),
        cmocka_unit_test(tolerances_as_board_designers_write_them),
        cmocka_unit_test(any_text_is_read_to_finite_numbers_or_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
