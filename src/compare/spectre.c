/* The scalar output of Spectre's `montecarlo`. `mcdata` has a row of bare numbers for each sample. `mcparam`,
 * beside it, has a row for each of its columns: the name, the lower and the upper limit, and the expression.
 * The column's number may stand first instead, and the name after the limits. */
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

static bool is_digits(const char *text) {
    return text[0] != '\0' && text[strspn(text, "0123456789")] == '\0';
}

static const char *output_name(const ngc_word_line *output) {
    size_t after_limits = 1 + NGC_SIDES;
    return output->words[output->count > after_limits && is_digits(output->words[0]) ? after_limits : 0];
}

/* ADE appends the temperature to each name, as in gain_27. Returns that ending if all outputs share it, and
 * otherwise "". */
static const char *shared_temperature(const ngc_word_lines *outputs) {
    const char *ending = strrchr(output_name(&outputs->items[0]), '_');
    bool shared = ending && is_digits(ending + 1 + (ending[1] == '-'));
    for (size_t c = 1; c < outputs->count && shared; c++)
        shared = ngc_ends_with(output_name(&outputs->items[c]), ending);
    return shared ? ending : "";
}

/* The name as it stands comes first. */
static ngc_match match_output(const ngc_sheet_reader *reader, const char *name, const char *temperature) {
    ngc_match whole = ngc_match_measure(reader, name, NULL, NULL);
    if (whole.recognised || temperature[0] == '\0')
        return whole;
    char *stem = ngc_strndup(name, strlen(name) - strlen(temperature));
    ngc_match shorter = ngc_match_measure(reader, stem, NULL, NULL);
    free(stem);
    shorter.original = whole.original;
    return shorter.recognised ? shorter : whole;
}

static ngc_status read_column(const ngc_sheet_reader *reader, const ngc_word_lines *samples, size_t column,
                              const ngc_word_lines *outputs, const char *outputs_path, ngc_error *error) {
    ngc_sheet *result = reader->result;
    const ngc_word_line *output = &outputs->items[column];
    const char *name = output_name(output);
    ngc_printed *values = ngc_arena_alloc(&result->arena, samples->count, sizeof *values);
    for (size_t i = 0; i < samples->count; i++)
        NGC_TRY(read_number(samples->items[i].words[column], name,
                            (ngc_place){result->path, samples->items[i].number}, &values[i], error));
    ngc_measure_runs runs = ngc_measure_runs_of(match_output(reader, name, shared_temperature(outputs)), 1,
                                                samples->count, values);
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
        NGC_TRY(read_column(reader, &samples, c, &outputs, outputs_path, error));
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
