/* Numbers, suggestions and text encodings. */
#include "base/file.h"
#include "base/number.h"
#include "base/random.h"
#include "check.h"

static double parsed(const char *text) {
    double value = NAN;
    return ngc_parse_number(text, &value) ? value : NAN;
}

TEST(numbers_take_suffixes_and_units) {
    assert_near(parsed("5m"), 0.005, 0);
    assert_near(parsed(" -2.2MEG "), -2.2e6, 0);
    assert_near(parsed("18µA"), 18e-6, 0);
    assert_near(parsed("1e3k"), 1e6, 0);
    assert_near(parsed("60 dB"), 60, 0);
    assert_near(parsed("3.3V"), 3.3, 0);
    assert_near(parsed(".5"), 0.5, 0);
    assert_true(isinf(parsed("inf")));
    assert_near(parsed("10M"), 0.01, 0);
    assert_near(parsed("10MHz"), 1e7, 0);
    assert_near(parsed("10MegHz"), 1e7, 0);
    assert_near(parsed("10mHz"), 0.01, 0);
    assert_near(parsed("2A"), 2, 0);
    assert_near(parsed("2aF"), 2e-18, 0);
    const char *const bad[] = {"", "abc", "1,5", "1k5", "1e999", "nan", "3 4", "0x10", "5%"};
    for (size_t i = 0; i < NGC_COUNT(bad); i++)
        if (!isnan(parsed(bad[i])))
            fail_msg("'%s' was read as %g", bad[i], parsed(bad[i]));
}

static void check_like_printf(double value) {
    char expected[40];
    for (int precision = 15; precision <= 17; precision++) {
        snprintf(expected, sizeof expected, "%.*g", precision, value);
        if (strtod(expected, NULL) == value)
            break;
    }
    assert_string_equal(ngc_exact(value).text, expected);
}

TEST(exact_text_is_what_printf_gives) {
    ngc_random random = ngc_random_stream(1, "numbers", 0);
    for (int i = 0; i < 60000; i++) {
        double scale = pow(10, (double)ngc_random_below(&random, 36) - 18),
               value = ngc_random_normal(&random) * scale;
        char shorter[40];
        snprintf(shorter, sizeof shorter, "%.*g", 1 + i % 16, value);
        check_like_printf(value);
        check_like_printf(strtod(shorter, NULL));
    }
    for (int power = -18; power <= 18; power++) {
        check_like_printf(pow(10, power));
        check_like_printf(nextafter(pow(10, power), 0));
        check_like_printf(nextafter(pow(10, power), INFINITY));
        check_like_printf(ldexp(1, power));
    }
    check_like_printf(0);
}

TEST(engineering_notation) {
    assert_string_equal(ngc_engineering(13.7118e6, 4).text, "13.71Meg");
    assert_string_equal(ngc_engineering(-12.3e-6, 5).text, "-12.3u");
    assert_string_equal(ngc_engineering(999.96, 4).text, "1k");
    assert_string_equal(ngc_engineering(0.215, 4).text, "0.215");
    assert_string_equal(ngc_engineering(1e-30, 4).text, "1e-30");
    assert_string_equal(ngc_engineering(NAN, 4).text, "-");
}

TEST(suggestions_are_near_or_absent) {
    ngc_suggestion near = {.word = "gian"}, far = {.word = "offset"};
    const char *const names[] = {"pm", "gain", "ugf"};
    for (size_t i = 0; i < NGC_COUNT(names); i++) {
        ngc_suggest(&near, names[i]);
        ngc_suggest(&far, names[i]);
    }
    assert_string_equal(near.hint, "; did you mean 'gain'?");
    assert_string_equal(far.hint, "");
}

TEST(encodings_give_the_same_text) {
    static const struct {
        const char *bytes;
        size_t length;
    } files[] = {
        {"c 1µ\nx\n", 8},
        {"\xef\xbb\xbf"
         "c 1µ\r\nx\r\n",
         13},
        {"c 1\xb5\rx\r", 7},
        {"c 1µ\r\r\nx\n\x1a", 11},
        {"\xff\xfe"
         "c\0 \0"
         "1\0\xb5\0\n\0x\0\n\0",
         16},
        {"\0c\0 \0"
         "1\0\xb5\0\n\0x\0\n",
         14},
    };
    for (size_t i = 0; i < NGC_COUNT(files); i++) {
        ngc_error error;
        ngc_text text = {0};
        assert_ok(ngc_decode_text(files[i].bytes, files[i].length, "a.cir", &text, &error));
        assert_string_equal(text.data, "c 1µ\nx\n");
        ngc_text_free(&text);
    }
}

TEST(binary_files_are_refused_with_a_line) {
    ngc_error error;
    ngc_text text = {0};
    assert_int_equal(ngc_decode_text("title\nr1 a b\0 1k\n", 17, "a.cir", &text, &error), NGC_BAD_INPUT);
    assert_contains(error.message, "a.cir:2:");
    ngc_text_free(&text);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_take_suffixes_and_units),
        cmocka_unit_test(exact_text_is_what_printf_gives),
        cmocka_unit_test(engineering_notation),
        cmocka_unit_test(suggestions_are_near_or_absent),
        cmocka_unit_test(encodings_give_the_same_text),
        cmocka_unit_test(binary_files_are_refused_with_a_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
