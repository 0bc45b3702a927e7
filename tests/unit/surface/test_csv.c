#include "base/csv.h"
#include "check.h"

static double number_at(const ngc_csv *csv, size_t row, const char *name) {
    ngc_error error;
    size_t column = 0;
    double value = 0;
    assert_ok(ngc_csv_column(csv, name, (ngc_place){0}, &column, &error));
    assert_ok(ngc_csv_number(csv, row, column, &value, &error));
    return value;
}

TEST(every_layout_gives_the_same_numbers) {
    static const char *const files[] = {
        "x,y\n1.5,0.002\n-2,1250\n",
        "x;y\n1,5;0,002\n-2;1.250\n",
        "sep=;\nx;y\n1,5;2m\n-2;1,25k\n",
        "x\ty\n1,5\t2e-3\n-2\t1 250\n",
        "\"x\",\"y\"\n\"1,5\",\"0,002\"\n-2,1250\n",
        "  x      y\n  -----  ---\n  1.5    2.0D-03\n  -2.    1.25e3  \n",
        "# made by a script\n# x y\n1.5 0.002\n-2 1250\n",
        "| x | y |\n|---|---|\n| 1.5 | 2 mV |\n| -2 | 1,250 |\n",
        "Run 3, second try\n\nTemperature,27\nx,y\n\n1.5,0.2%\n,\n(2),1250",
        "Title;;\n;;\n;X (V);y\n;V;mA\n;1,5;0,002\n;X (V);y\n;\xe2\x88\x92\x32;1250\nEnd of data;;\n",
        "x,y,status\n1.5,2M,ok\n-2,0.00125Meg,ok\n",
        "x,y\n1500m,2m\n-2,0.00125M\n",
    };
    for (size_t i = 0; i < NGC_COUNT(files); i++) {
        ngc_error error;
        ngc_csv csv;
        assert_ok(ngc_csv_parse(files[i], files[i], NGC_DECIMAL_DETECT, NULL, &csv, &error));
        assert_int_equal(csv.row_count, 2);
        assert_near(number_at(&csv, 0, "x"), 1.5, 1e-12);
        assert_near(number_at(&csv, 0, "y"), 0.002, 1e-15);
        assert_near(number_at(&csv, 1, "x"), -2, 0);
        assert_near(number_at(&csv, 1, "y"), 1250, 1e-9);
        ngc_csv_free(&csv);
    }
}

TEST(failures_and_odd_names_are_kept) {
    ngc_error error;
    ngc_csv csv;
    assert_ok(ngc_csv_parse("a,'-b,1e3,status\n1,,,no_measure\n#N/A,failed,3,ok\n1,2,3,ok\n", "t", 0, NULL,
                            &csv, &error));
    assert_int_equal(csv.row_count, 3);
    assert_true(isnan(number_at(&csv, 0, "-b")) && isnan(number_at(&csv, 1, "a")));
    assert_near(number_at(&csv, 2, "1e3"), 3, 0);
    assert_false(ngc_csv_is_numeric(&csv, 3));
    ngc_csv_free(&csv);
}

TEST(one_column_and_words_alone_are_tables) {
    ngc_error error;
    ngc_csv csv;
    assert_ok(ngc_csv_parse("vth (V)\n0,5\n0,75\n", "t", 0, NULL, &csv, &error));
    assert_near(number_at(&csv, 1, "vth"), 0.75, 0);
    ngc_csv_free(&csv);
    assert_ok(ngc_csv_parse("theirs,ours\nDC gain,gain\nUGB,ugf\n", "t", 0, NULL, &csv, &error));
    assert_int_equal(csv.row_count, 2);
    assert_string_equal(ngc_csv_cell(&csv, 0, 0), "DC gain");
    ngc_csv_free(&csv);
}

TEST(doubt_is_an_error_with_its_line) {
    static const char *const cases[][2] = {
        {"x;y\n1,234;5\n", "t:2: '1,234' in column 'x' is ambiguous"},
        {"x;y\n1.234;5\n", "--decimal"},
        {"x,y\n13.7M,5\n", "milli in SPICE"},
        {"x,y\n1.2.3,5\n2,5\n3,4\n", "t:2: '1.2.3' in column 'x' is not a number"},
        {"x,y\n1,2\n1,2\n1,5,2\n", "t:4: this row has 3 cells"},
        {"1,2\n3,4\n", "no header"},
        {"x,x\n1,2\n", "both named"},
        {"x,y\n1,2\n3,\"4\n5,6\n", "t:3: a quote"},
        {"\n\n", "empty"},
    };
    for (size_t i = 0; i < NGC_COUNT(cases); i++) {
        ngc_error error;
        ngc_csv csv;
        double value = 0;
        ngc_status status = ngc_csv_parse(cases[i][0], "t", NGC_DECIMAL_DETECT, NULL, &csv, &error);
        if (status == NGC_OK)
            status = ngc_csv_number(&csv, 0, 0, &value, &error);
        assert_int_equal(status, NGC_BAD_INPUT);
        assert_contains(error.message, cases[i][1]);
        ngc_csv_free(&csv);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_layout_gives_the_same_numbers),
        cmocka_unit_test(failures_and_odd_names_are_kept),
        cmocka_unit_test(one_column_and_words_alone_are_tables),
        cmocka_unit_test(doubt_is_an_error_with_its_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
