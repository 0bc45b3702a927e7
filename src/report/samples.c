#include "report/samples.h"

#include "base/number.h"

#include <math.h>
#include <string.h>

/* The rows that are kept in memory: so many, and no more than so many numbers. */
enum { MOST_KEPT_ROWS = 4096, MOST_KEPT_NUMBERS = 1 << 20 };

void ngc_csv_add_text(ngc_text *out, const char *text) {
    bool quoted = strpbrk(text, ",;\"\t\n\r") != NULL;
    char first = text[strspn(text, " ")];
    if (quoted)
        ngc_text_char(out, '"');
    if (first != '\0' && strchr("=+-@\t\r", first))
        ngc_text_char(out, '\'');
    for (; *text; text++) {
        if (*text == '"')
            ngc_text_char(out, '"');
        ngc_text_char(out, *text);
    }
    if (quoted)
        ngc_text_char(out, '"');
}

static void add_text(ngc_samples_file *file, const char *text) {
    ngc_csv_add_text(&file->rows, text);
    ngc_text_char(&file->rows, ',');
}

static void add_number(ngc_samples_file *file, double value) {
    ngc_digits digits = ngc_exact(value);
    size_t length = strlen(digits.text);
    digits.text[length] = ',';
    ngc_text_append(&file->rows, digits.text, length + 1);
}

ngc_status ngc_samples_open(ngc_samples_file *file, const char *folder, const ngc_space *space,
                            ngc_error *error) {
    char *path = ngc_path_join(folder, "samples.csv");
    ngc_status status = ngc_output_open(&file->output, path, error);
    free(path);
    NGC_TRY(status);
    file->space = space;
    for (size_t i = 0; i < space->statistical_count; i++)
        add_text(file, space->statistical[i].name);
    for (size_t i = 0; i < space->operating_count; i++)
        add_text(file, space->operating[i].name);
    for (size_t i = 0; i < space->measure_count; i++)
        add_text(file, space->measures[i].name);
    ngc_text_add(&file->rows, "status\n");
    return NGC_OK;
}

static void flush(ngc_samples_file *file) {
    fwrite(ngc_text_string(&file->rows), 1, file->rows.length, file->output.stream);
    ngc_text_clear(&file->rows);
}

static void keep(ngc_samples_file *file, const double *point, const double *values, const uint8_t *outcomes) {
    size_t dimension = ngc_space_dimension(file->space), width = dimension + file->space->measure_count;
    file->overflowed =
        file->kept_count == MOST_KEPT_ROWS || (file->kept_count + 1) * width > MOST_KEPT_NUMBERS;
    if (file->overflowed)
        return;
    file->kept = ngc_grow(file->kept, file->kept_count, width * sizeof *file->kept);
    double *row = file->kept + file->kept_count++ * width;
    for (size_t i = 0; i < dimension; i++)
        row[i] = point[i];
    for (size_t m = 0; m < file->space->measure_count; m++)
        row[dimension + m] = outcomes[m] == NGC_VALUE ? values[m] : NAN;
}

void ngc_samples_add(ngc_samples_file *file, const double *point, const double *values,
                     const uint8_t *outcomes) {
    const ngc_space *space = file->space;
    keep(file, point, values, outcomes);
    for (size_t i = 0; i < space->statistical_count; i++)
        add_number(file, point[i]);
    for (size_t i = 0; i < space->operating_count; i++) {
        const ngc_operating *variable = &space->operating[i];
        double value = point[space->statistical_count + i];
        if (variable->labels)
            add_text(file, variable->labels[(size_t)value]);
        else
            add_number(file, variable->levels ? variable->levels[(size_t)value] : value);
    }
    for (size_t m = 0; m < space->measure_count; m++) {
        if (outcomes[m] == NGC_VALUE)
            add_number(file, values[m]);
        else
            ngc_text_char(&file->rows, ',');
    }
    size_t gravest =
        ngc_gravest_failure_except(space->measure_count, outcomes, file->excused ? *file->excused : NULL);
    ngc_text_add(&file->rows,
                 ngc_outcome_name(gravest < space->measure_count ? outcomes[gravest] : NGC_VALUE));
    ngc_text_char(&file->rows, '\n');
    if (file->rows.length >= 1 << 18)
        flush(file);
}

ngc_status ngc_samples_commit(ngc_samples_file *file, ngc_error *error) {
    if (!file->output.stream)
        return NGC_OK;
    flush(file);
    return ngc_output_commit(&file->output, error);
}

void ngc_samples_discard(ngc_samples_file *file) {
    ngc_output_discard(&file->output);
    ngc_text_free(&file->rows);
    free(file->kept);
    *file = (ngc_samples_file){0};
}
