#include "check.h"

#include "base/random.h"
#include "report/page_text.h"
#include "report/svg.h"
#include "report/svg_axis.h"

static ngc_axis axis_over(double low, double high, bool log) {
    ngc_axis axis = {.log = log, .start = 0, .end = 100};
    ngc_axis_cover(&axis, low);
    ngc_axis_cover(&axis, high);
    ngc_axis_finish(&axis, 60);
    return axis;
}

static void assert_ticks(ngc_axis axis, const char *expected) {
    ngc_text labels = {0};
    for (size_t i = 0; i < axis.tick_count; i++)
        ngc_text_printf(&labels, "%s%s", i > 0 ? " " : "", axis.ticks[i].label.text);
    assert_string_equal(ngc_text_string(&labels), expected);
    ngc_text_free(&labels);
}

TEST(ticks_are_round_and_share_a_prefix) {
    assert_ticks(axis_over(0, 1, false), "0 0.2 0.4 0.6 0.8 1.0");
    assert_ticks(axis_over(-7.9e-3, 7.9e-3, false), "−8m −6m −4m −2m 0 2m 4m 6m 8m");
    assert_ticks(axis_over(9.7e6, 13.1e6, false), "10.0M 10.5M 11.0M 11.5M 12.0M 12.5M 13.0M");
    assert_ticks(axis_over(1, 4, false), "1 2 3 4");
    assert_ticks(axis_over(5, 5, false), "4 5 6");
    assert_ticks(axis_over(10, 1e6, true), "10 100 1k 10k 100k 1M");
    assert_ticks(axis_over(1e-12, 1, true), "10⁻¹² 10⁻¹⁰ 10⁻⁸ 10⁻⁶ 10⁻⁴ 10⁻² 10⁰");
    assert_ticks(axis_over(0.02, 1, true), "0.02 0.05 0.1 0.2 0.5 1");
}

/* What a reader takes a label for. */
static double read_label(const char *label) {
    static const char *const raised[] = {"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"};
    double sign = ngc_starts_with(label, "−") ? -1 : 1;
    char *rest = NULL;
    double value = sign * strtod(label + (sign < 0 ? strlen("−") : 0), &rest);
    for (int step = -6; step <= 4; step++)
        if (strcmp(rest, ngc_page_prefix(step)) == 0)
            return value * pow(1000, step);
    if (ngc_starts_with(rest, "×10"))
        rest += strlen("×10");
    else
        value = 1;
    double direction = ngc_starts_with(rest, "⁻") ? -1 : 1, exponent = 0;
    for (rest += direction < 0 ? strlen("⁻") : 0; *rest;) {
        size_t digit = 0;
        while (digit < 9 && !ngc_starts_with(rest, raised[digit]))
            digit++;
        assert_true(ngc_starts_with(rest, raised[digit]));
        exponent = 10 * exponent + (double)digit;
        rest += strlen(raised[digit]);
    }
    return value * pow(10, direction * exponent);
}

TEST(every_label_names_its_tick) {
    ngc_random random = ngc_random_stream(1, "axes", 0);
    for (int trial = 0; trial < 20000; trial++) {
        bool log = trial % 3 == 0;
        double decades = trial % 5 == 0 ? 500 : 40;
        double low = pow(10, decades * (ngc_random_uniform(&random) - 0.5));
        double high = low * (1 + pow(10, 24 * ngc_random_uniform(&random) - 12));
        low = !log && trial % 2 ? -low : low;
        ngc_axis axis = axis_over(low, high, log);
        assert_true(axis.tick_count >= 1);
        assert_true(ngc_axis_fraction(&axis, low) >= 0 && ngc_axis_fraction(&axis, high) <= 1);
        for (size_t i = 0; i < axis.tick_count; i++) {
            double fraction = ngc_axis_fraction(&axis, axis.ticks[i].value);
            assert_near(fraction, 0.5, 0.5001);
            assert_near(ngc_axis_fraction(&axis, read_label(axis.ticks[i].label.text)), fraction, 1e-4);
        }
    }
}

/* Draws the only figure, and frees it. */
static char *draw(ngc_figures *figures) {
    ngc_text out = {0};
    ngc_svg_figure(figures->items[0], (ngc_svg_units){"V", "", ""}, &out);
    ngc_figures_free(figures);
    assert_null(strstr(out.data, "nan"));
    assert_null(strstr(out.data, "inf"));
    return ngc_text_release(&out);
}

TEST(any_values_give_finite_coordinates) {
    const double odd[] = {NAN,   INFINITY, -INFINITY, 0,      -0.0,   1,      1,        -1,
                          1e308, -1e308,   9e299,     -9e299, 5e-324, 1e-299, 1 + 1e-15};
    ngc_random random = ngc_random_stream(1, "figures", 0);
    for (int trial = 0; trial < 4000; trial++) {
        double values[10];
        for (size_t i = 0; i < NGC_COUNT(values); i++)
            values[i] = odd[ngc_random_below(&random, NGC_COUNT(odd))];
        ngc_figures figures = {0};
        ngc_figure *figure = ngc_figure_add(&figures, "", "t", "x", "y");
        figure->log_x = ngc_random_below(&random, 2);
        figure->log_y = ngc_random_below(&random, 2);
        size_t count = ngc_random_below(&random, 5);
        if (trial % 4 < 3)
            ngc_figure_series(figure, "s", (ngc_series_style)(trial % 4), count, values, values + 4);
        for (size_t i = 0; i < count && trial % 4 == 3; i++)
            ngc_figure_bar(figure, "b", values[i]);
        ngc_figure_rule(figure, "r", values[8], true);
        ngc_figure_rule(figure, "r", values[9], false);
        free(draw(&figures));
    }
}

TEST(a_line_breaks_at_a_failed_point) {
    ngc_figures figures = {0};
    ngc_figure_series(ngc_figure_add(&figures, "", "t", "x", "y"), "", NGC_SERIES_LINE, 5,
                      (double[]){0, 1, 2, 3, 4}, (double[]){0, 1, NAN, 1, 0});
    char *svg = draw(&figures);
    const char *path = strstr(svg, "class=\"line s0\" d=\"M");
    assert_non_null(path);
    const char *second = strchr(strchr(path, 'M') + 1, 'M');
    assert_true(second && second < strstr(path, "/>"));
    free(svg);
}

TEST(a_far_limit_is_named_at_the_edge) {
    ngc_figures figures = {0};
    ngc_figure *figure = ngc_figure_add(&figures, "", "t", "x", "y");
    ngc_figure_series(figure, "", NGC_SERIES_HISTOGRAM, 3, (double[]){1, 1.01, 1.02}, (double[]){1, 5, 2});
    ngc_figure_rule(figure, "limit", 50, true);
    char *svg = draw(&figures);
    assert_contains(svg, "→ limit 50\xc2\xa0V");
    assert_null(strstr(svg, "class=\"rule\""));
    free(svg);
}

TEST(long_series_stay_small) {
    enum { COUNT = 200000 };
    double *x = NGC_NEW(double, COUNT), *y = NGC_NEW(double, COUNT);
    ngc_random random = ngc_random_stream(1, "long", 0);
    ngc_random_normals(&random, COUNT, y);
    for (size_t i = 0; i < COUNT; i++)
        x[i] = (double)i;
    ngc_figures figures = {0};
    ngc_figure *figure = ngc_figure_add(&figures, "", "t", "x", "y");
    ngc_figure_series(figure, "line", NGC_SERIES_LINE, COUNT, x, y);
    ngc_figure_series(figure, "points", NGC_SERIES_POINTS, COUNT, x, y);
    char *svg = draw(&figures);
    assert_in_range(strlen(svg), 10000, 100000);
    free(svg);
    free(x);
    free(y);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ticks_are_round_and_share_a_prefix),
        cmocka_unit_test(every_label_names_its_tick),
        cmocka_unit_test(any_values_give_finite_coordinates),
        cmocka_unit_test(a_line_breaks_at_a_failed_point),
        cmocka_unit_test(a_far_limit_is_named_at_the_edge),
        cmocka_unit_test(long_series_stay_small),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
