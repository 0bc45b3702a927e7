/* The scalar output of Spectre's `montecarlo`. `mcdata` has a row of bare numbers for each sample. `mcparam`,
 * beside it, has a row for each of its columns: the name, the lower and the upper limit, and the expression.
 */
#include "compare/reader.h"

#include "base/file.h"
#include "compare/words.h"

#include <math.h>
#include <string.h>

/* Spectre writes ±1e36 for no limit, and -1.11111e36 and the like for a failed expression. */
static const double no_value = 1e35;

static ngc_status read_number(const char *word, const char *what, ngc_place place, ngc_printed *value,
                              ngc_error *error) {
    NGC_TRY(ngc_read_spice_number(word, what, place, value, error));
    if (fabs(value->value) >= no_value)
        *value = ngc_printed_exact(NAN);
    return NGC_OK;
}

static ngc_word_lines without_comments(ngc_word_lines lines) {
    size_t kept = 0;
    for (size_t i = 0; i < lines.count; i++)
        if (lines.items[i].text[0] != '#')
            lines.items[kept++] = lines.items[i];
    return (ngc_word_lines){lines.items, kept};
}

static ngc_status read_column(const ngc_sheet_reader *reader, const ngc_word_lines *samples, size_t column,
                              const ngc_word_line *output, const char *outputs_path, ngc_error *error) {
    ngc_sheet *result = reader->result;
    const char *name = output->words[0];
    ngc_printed *values = ngc_arena_alloc(&result->arena, samples->count, sizeof *values);
    for (size_t i = 0; i < samples->count; i++)
        NGC_TRY(read_number(samples->items[i].words[column], name,
                            (ngc_place){result->path, samples->items[i].number}, &values[i], error));
    ngc_measure_runs runs =
        ngc_measure_runs_of(ngc_match_measure(reader, name, NULL, NULL), 1, samples->count, values);
    for (size_t s = 0; s < NGC_SIDES && output->count > NGC_SIDES; s++) {
        NGC_TRY(read_number(output->words[1 + s], name, (ngc_place){outputs_path, output->number},
                            &runs.limits[s], error));
        runs.limits[s].rounding = 0;
    }
    ngc_sheet_add_runs(result, &runs, ngc_runs_are_samples(reader, true));
    return NGC_OK;
}

static ngc_status read_samples(const ngc_sheet_reader *reader, const char *text, const char *outputs_text,
                               const char *outputs_path, ngc_error *error) {
    ngc_sheet *result = reader->result;
    ngc_word_lines samples = without_comments(ngc_word_lines_of(text, " \t", &result->arena));
    /* Between tabs a name may hold blanks. */
    ngc_word_lines outputs = without_comments(
        ngc_word_lines_of(outputs_text, strchr(outputs_text, '\t') ? "\t" : " ", &result->arena));
    for (const ngc_word_line *line = samples.items; line < samples.items + samples.count; line++)
        if (line->count != outputs.count)
            return ngc_fail_at(error, ((ngc_place){result->path, line->number}),
                               "this sample has %zu values, but %s names %zu outputs", line->count,
                               outputs_path, outputs.count);
    for (size_t c = 0; c < outputs.count && samples.count > 0; c++)
        NGC_TRY(read_column(reader, &samples, c, &outputs.items[c], outputs_path, error));
    return NGC_OK;
}

ngc_status ngc_read_spectre(const ngc_sheet_reader *reader, const char *text, ngc_error *error) {
    ngc_sheet *result = reader->result;
    const char *slash = strrchr(result->path, '/'), *mark = strstr(slash ? slash : result->path, "mcdata");
    if (!mark)
        return NGC_OK;
    char *path =
        ngc_format("%.*smcparam%s", (int)(mark - result->path), result->path, mark + strlen("mcdata"));
    const char *first = text + strspn(text, " \t\n");
    bool bare_numbers = strspn(first, "0123456789+-.eE \t") == strcspn(first, "\n");
    ngc_text outputs = {0};
    ngc_status status = NGC_OK;
    if (ngc_is_file(path)) {
        result->tool = "Spectre";
        result->layout = "Spectre's Monte Carlo data";
        status = ngc_read_text(path, (ngc_place){0}, &outputs, error);
        if (status == NGC_OK)
            status = read_samples(reader, text, ngc_text_string(&outputs), path, error);
    } else if (bare_numbers) {
        status = ngc_fail_at(error, ((ngc_place){result->path, 0}),
                             "the names of these columns are in %s, which is missing; copy it too", path);
    }
    ngc_text_free(&outputs);
    free(path);
    return status;
}
