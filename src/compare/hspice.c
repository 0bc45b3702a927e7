/* HSPICE's measure files: .mt0, .ma0, .ms0. After "$DATA1" and ".TITLE" come the names and then the values of
 * each run, both wrapped over as many lines as they need. A Monte Carlo run has the column `index`. */
#include "compare/reader.h"

#include "compare/words.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

typedef struct measure_file {
    const ngc_sheet_reader *reader;
    const char **names;
    size_t name_count;
    int header_line, last_line;
    ngc_printed *values; /* [runs x name_count] */
    size_t value_count;
    size_t swept; /* the leading columns that hold parameters, not measures */
} measure_file;

static bool is_value(const char *word) {
    return isdigit((unsigned char)word[strspn(word, "+-.")]) || strcasecmp(word, "failed") == 0;
}

static ngc_status add_value(measure_file *file, const char *word, int line, ngc_error *error) {
    ngc_place place = {file->reader->result->path, line};
    if (file->name_count == 0)
        return ngc_fail_at(error, place, "a number stands where the names of the measures should");
    bool mega = ngc_ends_with(word, "x"); /* HSPICE's own suffix */
    char *number = ngc_format("%.*s%s", (int)(strlen(word) - mega), word, mega ? "meg" : "");
    const char *name = file->names[file->value_count % file->name_count];
    ngc_status status =
        ngc_read_spice_number(number, name, place, NGC_PUSH(file->values, file->value_count), error);
    free(number);
    file->last_line = line;
    return status;
}

static ngc_status read_words(measure_file *file, const char *text, ngc_error *error) {
    ngc_word_lines lines = ngc_word_lines_of(text, " \t,", &file->reader->result->arena);
    for (const ngc_word_line *line = lines.items; line < lines.items + lines.count; line++) {
        const char *count = strcasestr(line->text, "PARAM_COUNT=");
        file->swept = count ? strtoul(count + strlen("PARAM_COUNT="), NULL, 10) : file->swept;
        if (line->text[0] == '$' || (line->text[0] == '.' && isalpha((unsigned char)line->text[1])))
            continue;
        file->header_line = file->name_count == 0 ? line->number : file->header_line;
        for (size_t i = 0; i < line->count; i++)
            if (file->value_count > 0 || is_value(line->words[i]))
                NGC_TRY(add_value(file, line->words[i], line->number, error));
            else
                *NGC_PUSH(file->names, file->name_count) = line->words[i];
    }
    if (file->name_count > 0 && file->value_count % file->name_count != 0)
        return ngc_fail_at(error, ((ngc_place){file->reader->result->path, file->last_line}),
                           "the last run has %zu of %zu values; is the file cut short?",
                           file->value_count % file->name_count, file->name_count);
    return NGC_OK;
}

static bool is_condition(const measure_file *file, size_t column) {
    const char *name = file->names[column];
    return column < file->swept || strcasecmp(name, "index") == 0 || strcasecmp(name, "temper") == 0 ||
           strcasecmp(name, "alter#") == 0;
}

static const char **label_runs(const measure_file *file, size_t runs) {
    ngc_arena *arena = &file->reader->result->arena;
    const char **labels = ngc_arena_alloc(arena, runs, sizeof *labels);
    for (size_t run = 0; run < runs; run++) {
        ngc_text label = {0};
        ngc_text_printf(&label, "run %zu", run + 1);
        for (size_t c = 0; c < file->name_count; c++)
            if (is_condition(file, c) && !strchr(file->names[c], '#'))
                ngc_text_printf(&label, " %s=%g", file->names[c],
                                file->values[run * file->name_count + c].value);
        labels[run] = ngc_arena_strdup(arena, label.data);
        ngc_text_free(&label);
    }
    return labels;
}

static void add_measures(measure_file *file) {
    size_t runs = file->value_count / file->name_count;
    bool indexed = strcasecmp(file->names[0], "index") == 0;
    file->swept += indexed;
    bool sampled = ngc_runs_are_samples(file->reader, indexed && runs > 1);
    const char **labels = sampled ? NULL : label_runs(file, runs);
    ngc_printed *values = NGC_NEW(ngc_printed, runs);
    for (size_t c = 0; c < file->name_count; c++) {
        if (is_condition(file, c))
            continue;
        for (size_t run = 0; run < runs; run++)
            values[run] = file->values[run * file->name_count + c];
        ngc_measure_runs measure = ngc_measure_runs_of(
            ngc_match_measure(file->reader, file->names[c], NULL, NULL), file->header_line, runs, values);
        measure.labels = labels;
        ngc_sheet_add_runs(file->reader->result, &measure, sampled);
    }
    free(values);
}

ngc_status ngc_read_hspice(const ngc_sheet_reader *reader, const char *text, ngc_error *error) {
    if (strncasecmp(text + strspn(text, " \t\n"), "$DATA", strlen("$DATA")) != 0)
        return NGC_OK;
    reader->result->tool = "HSPICE";
    reader->result->layout = "an HSPICE measure file";
    measure_file file = {.reader = reader};
    ngc_status status = read_words(&file, text, error);
    if (status == NGC_OK && file.value_count > 0 && file.name_count > 0)
        add_measures(&file);
    free(file.names);
    free(file.values);
    return status;
}
