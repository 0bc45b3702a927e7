#include "check.h"

#include "base/random.h"
#include "report/summary.h"

/* Frees the summary. */
static char *rendered(ngc_summary *summary) {
    ngc_text out = {0};
    ngc_summary_render(summary, false, &out);
    ngc_summary_free(summary);
    return ngc_text_release(&out);
}

TEST(a_sentence_wraps_between_words_and_a_command_between_options) {
    ngc_summary summary = {0};
    ngc_summary_line(&summary, "%074d one two three", 0);
    ngc_summary_line(&summary, "%068d --set a=1 --spec 'gain >= 60'", 0)->command = true;
    char *text = rendered(&summary);
    assert_contains(text, "0 one\n  two three\n");
    assert_contains(text, "0 --set a=1 \\\n  --spec 'gain >= 60'\n");
    free(text);
}

TEST(a_wide_table_goes_on_below_with_its_first_column) {
    ngc_summary summary = {0};
    ngc_table *table = ngc_summary_table(&summary, NULL, "name|>a|>b|>c");
    ngc_cell_text(table, "row");
    for (int c = 1; c <= 3; c++)
        ngc_cell_text(table, "%030d", c);
    char *text = rendered(&summary);
    assert_contains(text, "0002\n\nname ");
    assert_contains(text, " c\nrow   000000000000000000000000000003\n");
    free(text);
}

/* Each cell is a few words that occur nowhere else. */
static void add_random_table(ngc_random *random, ngc_summary *summary, size_t *words) {
    ngc_table *table = ngc_summary_table(summary, NULL, "name");
    for (size_t c = ngc_random_below(random, 14); c > 0; c--)
        ngc_table_column(table, "a header", ngc_random_below(random, 2));
    for (size_t i = 0; i < 3 * table->column_count; i++) {
        bool prose = !table->right[i % table->column_count] && i % table->column_count > 0;
        ngc_text cell = {0};
        for (size_t w = 1 + (prose ? ngc_random_below(random, 20) : 0); w > 0; w--)
            ngc_text_printf(&cell, "%s<%zu>%.*s", cell.length ? " " : "", (*words)++,
                            (int)ngc_random_below(random, 12), "xxxxxxxxxxxx");
        ngc_cell_text(table, "%s", cell.data);
        ngc_text_free(&cell);
    }
}

TEST(any_table_fits_80_columns_and_loses_no_word) {
    ngc_random random = ngc_random_stream(1, "tables", 0);
    for (int trial = 0; trial < 200; trial++) {
        ngc_summary summary = {0};
        size_t words = 0;
        add_random_table(&random, &summary, &words);
        char *text = rendered(&summary);
        for (const char *line = text; *line; line = strchr(line, '\n') + 1)
            assert_in_range(strcspn(line, "\n"), 0, 80);
        for (size_t w = 0; w < words; w++) {
            char *word = ngc_format("<%zu>", w);
            assert_contains(text, word);
            free(word);
        }
        free(text);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_sentence_wraps_between_words_and_a_command_between_options),
        cmocka_unit_test(a_wide_table_goes_on_below_with_its_first_column),
        cmocka_unit_test(any_table_fits_80_columns_and_loses_no_word),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
