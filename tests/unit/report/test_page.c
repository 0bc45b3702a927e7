#include "check.h"

#include "base/yaml.h"
#include "report/page.h"
#include "report/page_text.h"

#define SPACE "\xc2\xa0"

static void assert_written(ngc_text *out, const char *expected) {
    assert_string_equal(ngc_text_string(out), expected);
    ngc_text_free(out);
}

TEST(quantities_take_si_prefixes) {
    static const struct {
        double value;
        const char *unit, *text;
    } cases[] = {
        {13.7118e6, "Hz", "13.71" SPACE "MHz"},
        {-12.3e-6, "V", "−12.3" SPACE "µV"},
        {999.96, "V", "1" SPACE "kV"},
        {0.052, "dB", "0.052" SPACE "dB"},
        {1500, "mV", "1500" SPACE "mV"},
        {71.05, "deg", "71.05°"},
        {7e6, "V/s", "7" SPACE "MV/s"},
        {0, "A", "0" SPACE "A"},
        {0.25, "", "0.25"},
        {2.5e-9, "", "2.5n"},
        {3e-25, "", "3×10⁻²⁵"},
        {NAN, "V", "–"},
    };
    for (size_t i = 0; i < NGC_COUNT(cases); i++) {
        ngc_text out = {0};
        ngc_page_quantity(&out, cases[i].value, 4, cases[i].unit);
        assert_written(&out, cases[i].text);
    }
}

TEST(a_yield_never_rounds_up_to_one) {
    static const struct {
        double failure;
        const char *text;
    } cases[] = {{0.00135, "99.87" SPACE "%"}, {1.114e-5, "99.9989" SPACE "%"},
                 {4.4e-10, "1 − 4.4×10⁻¹⁰"},   {0.5, "50.0" SPACE "%"},
                 {0, "100" SPACE "%"},         {NAN, "–"}};
    for (size_t i = 0; i < NGC_COUNT(cases); i++) {
        ngc_text out = {0};
        ngc_page_yield(&out, cases[i].failure * (1 - 1e-9));
        assert_written(&out, cases[i].text);
    }
}

TEST(text_stays_text) {
    ngc_text out = {0};
    ngc_page_text(&out, "<a b='c'>&\"µ\x01\xff\xc0\xaf");
    assert_written(&out, "&#60;a b=&#39;c&#39;&#62;&#38;&#34;µ����");
    ngc_page_short_text(&out, "xdut.xamplifier.xinp.vth", 13);
    assert_written(&out, "xdut…xinp.vth");
    ngc_page_file_link(&out, "x:\"y\"");
    assert_written(&out, "<a href=\"./x%3A%22y%22\">x:&#34;y&#34;</a>");
}

static char *page_of(const char *yaml) {
    ngc_error error;
    ngc_node *report = NULL;
    assert_ok(ngc_yaml_parse(yaml, strlen(yaml), "report", &report, &error));
    ngc_text out = {0};
    ngc_page_render(report, &(ngc_summary){0}, &(ngc_figures){0}, NULL, &out);
    ngc_node_free(report);
    return ngc_text_release(&out);
}

TEST(only_a_finished_search_passes_a_spec) {
    static const char *const cases[][2] = {
        {"{limit: 90, met: true, status: converged, worst: {value: 90.7}, distance: 6.13}", "✓ pass"},
        {"{limit: 90, met: true, status: beyond_reach, worst: {value: 95}, distance_at_least: 10}",
         "&gt; 10 σ"},
        {"{limit: 90, met: false, status: converged, worst: {value: 89}, distance: 2}", "✗ fail"},
        {"{limit: 90, met: false, status: stalled, worst: {value: 89}}", "✗ fail"},
        {"{limit: 90, met: false, failed: {count: 1}, worst: {value: 91}}", "✗ fails to simulate"},
        {"{limit: 90, status: budget_spent, worst: {value: 91}}", "? budget spent"},
        {"{limit: 90, met: false, status: converged, worst: {value: 89.99996}}", "89.99996" SPACE "dB"},
    };
    for (size_t i = 0; i < NGC_COUNT(cases); i++) {
        char *yaml =
            ngc_format("{command: worst, measures: {gain: {nominal: 93, unit: dB, min: %s}}}", cases[i][0]);
        char *page = page_of(yaml);
        assert_contains(page, cases[i][1]);
        assert_int_equal(strstr(page, "✓") != NULL, i < 2);
        free(page);
        free(yaml);
    }
}

TEST(a_sampled_yield_is_judged_only_against_a_minimum) {
    const char *measures =
        "measures: {v: {max: {limit: 1, failure: {probability: 0.1, low: 0.08, high: 0.13}}}}";
    char *yaml = ngc_format("{command: mc, exit_status: 0, %s}", measures), *page = page_of(yaml);
    assert_contains(page, "90.0" SPACE "%<small>87.0" SPACE "% to 92.0" SPACE "%");
    assert_null(strstr(page, ">Result<"));
    free(page);
    free(yaml);
    yaml = ngc_format("{command: mc, exit_status: 1, min_yield: 0.99, yield: {value: 0.9}, %s}", measures);
    page = page_of(yaml);
    assert_contains(page, "✗ fail");
    assert_contains(page, "✗ The yield is too low");
    free(page);
    free(yaml);
}

TEST(bounds_are_rounded_outward) {
    char *page = page_of("{command: bounds, measures: {v: {quantiles: [{p: 0.5, low: 1.2349, high: 2.0001}], "
                         "max: {limit: 3, failure: {probability: 0.00741, low: 0.00129, high: 0.00741}}}}}");
    assert_contains(page, ">1.234 to 2.001<");
    assert_contains(page, ">99.25" SPACE "% to 99.88" SPACE "%<");
    free(page);
}

TEST(a_family_is_one_row_and_helpers_are_folded) {
    char *page = page_of("{command: worst, exit_status: 1, measures: {"
                         "'m(x1)': {family: sat, min: {limit: 0.1, met: true, worst: {value: 0.3}}},"
                         "'m(x2)': {family: sat, min: {limit: 0.1, met: false, worst: {value: 0.05}}},"
                         "'m(x3)': {family: sat, min: {limit: 0.1, met: false, worst: {value: 0.07}}},"
                         "step: {helper: true, nominal: 7, min: {worst: {value: 6}}}}}");
    assert_contains(page, "sat</a><small>worst: x2</small>");
    assert_contains(page, "A spec is missed: sat<");
    assert_contains(page, "At nominal: step" SPACE "7");
    assert_null(strstr(page, "m(x3)"));
    assert_null(strstr(page, "<h2>step"));
    free(page);
}

TEST(the_datasheet_has_the_yield_of_an_array) {
    char *page =
        page_of("{command: yield, exit_status: 0, sigma: 3, measures: {v: {max: {limit: 1, failure: "
                "{probability: 1e-7}}}}, yield: {value: 0.9999999, array: {cells: 1000000, value: 0.905}}}");
    assert_contains(strstr(page, "Array of 1000000 cells"), "90.5" SPACE "%");
    free(page);
}

TEST(a_partial_or_empty_report_gives_a_page) {
    char *page =
        page_of("{command: worst, status: partial, exit_status: 0, measures: {v: {min: {limit: 1}}}}");
    assert_contains(page, "Partial");
    assert_null(strstr(page, "✓"));
    free(page);
    page = page_of("{}");
    assert_contains(page, "</html>");
    free(page);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(quantities_take_si_prefixes),
        cmocka_unit_test(a_yield_never_rounds_up_to_one),
        cmocka_unit_test(text_stays_text),
        cmocka_unit_test(only_a_finished_search_passes_a_spec),
        cmocka_unit_test(a_sampled_yield_is_judged_only_against_a_minimum),
        cmocka_unit_test(bounds_are_rounded_outward),
        cmocka_unit_test(a_family_is_one_row_and_helpers_are_folded),
        cmocka_unit_test(the_datasheet_has_the_yield_of_an_array),
        cmocka_unit_test(a_partial_or_empty_report_gives_a_page),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
