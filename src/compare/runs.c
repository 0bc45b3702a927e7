/* Results that list each run of a simulator: random samples, or corners and sweep points. */
#include "compare/reader.h"

#include "compare/compare.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* A table with fewer rows than this is more likely a list of corners than a Monte Carlo run. */
enum { FEWEST_SAMPLES = 20 };

ngc_measure_runs ngc_measure_runs_of(ngc_match match, int line, size_t count, const ngc_printed *values) {
    ngc_printed absent = ngc_printed_exact(NAN);
    return (ngc_measure_runs){match, line, absent, {absent, absent}, count, 1, values, NULL};
}

bool ngc_runs_are_samples(const ngc_sheet_reader *reader, bool seem) {
    return reader->options->runs == NGC_RUNS_DETECT ? seem : reader->options->runs == NGC_RUNS_SAMPLES;
}

static bool is_worse(ngc_side side, double value, double other) {
    return side == NGC_SIDE_MAX ? value > other : value < other;
}

static void set_extreme(ngc_sheet *result, ngc_row *row, const ngc_measure_runs *runs) {
    size_t total = runs->count * runs->corners, failed = 0;
    for (size_t i = 0; i < total; i++) {
        ngc_printed run = ngc_match_convert(&runs->match, runs->values[i]);
        double worst = row->fields[NGC_FIELD_VALUE];
        failed += isnan(run.value) != 0;
        if (isnan(run.value) || !(isnan(worst) || is_worse(row->side, run.value, worst)))
            continue;
        ngc_row_set(row, &runs->match, NGC_FIELD_VALUE, runs->values[i]);
        row->found_at = runs->labels ? runs->labels[i] : NULL;
    }
    if (row->found_at)
        row->found_at = ngc_arena_strdup(&result->arena, row->found_at);
    if (failed > 0) {
        char *status = ngc_format("no value in %zu of %zu runs", failed, total);
        row->status = ngc_arena_strdup(&result->arena, status);
        free(status);
    }
}

static void set_samples(ngc_sheet *result, ngc_row *row, const ngc_measure_runs *runs) {
    double *first = NGC_NEW(double, runs->count), rounding = 0;
    double *worst = ngc_arena_alloc(&result->arena, runs->count, sizeof *worst);
    for (size_t i = 0; i < runs->count; i++) {
        ngc_printed run = ngc_match_convert(&runs->match, runs->values[i * runs->corners]);
        first[i] = worst[i] = run.value;
        rounding += run.rounding / (double)runs->count;
        for (size_t k = 1; k < runs->corners; k++) {
            double value = ngc_match_convert(&runs->match, runs->values[i * runs->corners + k]).value;
            worst[i] = isnan(value) || is_worse(row->side, value, worst[i]) ? value : worst[i];
        }
    }
    row->samples = worst;
    row->moments = ngc_moments_of(runs->count, first);
    /* Rounding averages out over samples that scatter by more than it, and otherwise stays whole. */
    if (!(row->moments.deviation > 2 * rounding))
        row->moments.mean_rounding = row->moments.deviation_rounding = rounding;
    free(first);
}

void ngc_sheet_add_runs(ngc_sheet *result, const ngc_measure_runs *runs, bool sampled) {
    ngc_row *rows = ngc_sheet_add_sides(result, &runs->match, runs->limits, runs->line);
    size_t total = runs->count * runs->corners;
    for (ngc_row *row = rows; row < rows + NGC_SIDES; row++) {
        ngc_row_set(row, &runs->match, NGC_FIELD_NOMINAL, total == 1 ? runs->values[0] : runs->nominal);
        if (sampled)
            set_samples(result, row, runs);
        else if (total > 1) /* one run has no worst value */
            set_extreme(result, row, runs);
    }
    if (sampled)
        result->sample_count = runs->count;
    else if (total > result->corner_count)
        result->corner_count = total;
}

/* A sample with no value counts as a failure, as it does in our own runs. */
void ngc_sheet_count_failures(ngc_sheet *result, const ngc_sheet *other) {
    size_t count = result->sample_count, failed_any = 0;
    bool *failed = NGC_NEW(bool, count), counted = false;
    for (ngc_row *row = result->rows; row < result->rows + result->row_count; row++) {
        const ngc_row *partner = ngc_compare_partner(other, row);
        double limit = row->fields[NGC_FIELD_LIMIT];
        limit = isnan(limit) && partner ? partner->fields[NGC_FIELD_LIMIT] : limit;
        if (!row->samples || row->flaw || isnan(limit))
            continue;
        size_t failures = 0;
        for (size_t i = 0; i < count; i++) {
            bool fails = isnan(row->samples[i]) || is_worse(row->side, row->samples[i], limit);
            failures += fails;
            failed_any += fails && !failed[i];
            failed[i] |= fails;
        }
        row->fields[NGC_FIELD_LIMIT] = limit;
        row->failure = ngc_binomial_interval(failures, count);
        row->fields[NGC_FIELD_FAILURE] = row->failure.value;
        counted = true;
    }
    if (counted)
        result->failure = ngc_binomial_interval(failed_any, count);
    free(failed);
}

/* Whether a column takes a few values again and again, or steps evenly, as the conditions of corners do. */
static bool is_condition(const ngc_csv *csv, size_t column) {
    const char *name = csv->names[column];
    if (ngc_names_alike(name, "status") || ngc_names_alike(name, "pass/fail"))
        return false;
    ngc_map seen = {0};
    size_t distinct = 0;
    double previous = NAN, step = NAN;
    bool even = csv->row_count > 2;
    for (size_t row = 0; row < csv->row_count; row++) {
        const char *cell = ngc_csv_cell(csv, row, column);
        double value = NAN;
        ngc_error ignored;
        distinct += !ngc_map_get(&seen, cell, NULL);
        ngc_map_put(&seen, cell, 0);
        ngc_csv_number(csv, row, column, &value, &ignored);
        step = row == 1 ? value - previous : step;
        even &= row < 2 || fabs(value - previous - step) < 0.01 * fabs(step);
        previous = value;
    }
    ngc_map_free(&seen);
    /* Rounded samples repeat too, but not as often as the levels of a grid with another axis. */
    return even ||
           (distinct > 1 && distinct * distinct <= 2 * csv->row_count && 2 * distinct <= csv->row_count);
}

/* Whether a column tells where a corner lies: its name or sections, or a condition that is no measure of
 * ours. */
static bool is_label(const ngc_sheet_reader *reader, const ngc_csv *csv, size_t column, bool condition) {
    const ngc_sheet *other = reader->options->other;
    if (!ngc_csv_is_numeric(csv, column))
        return condition || ngc_names_alike(csv->names[column], "corner");
    return condition && !(other && !other->is_table &&
                          ngc_match_measure(reader, csv->names[column], NULL, NULL).recognised);
}

static const char **label_rows(const ngc_sheet_reader *reader, const ngc_csv *csv, const bool *conditions) {
    ngc_arena *arena = &reader->result->arena;
    bool *named = ngc_arena_alloc(arena, csv->column_count, sizeof *named);
    for (size_t c = 0; c < csv->column_count; c++)
        named[c] = is_label(reader, csv, c, conditions[c]);
    const char **labels = ngc_arena_alloc(arena, csv->row_count, sizeof *labels);
    for (size_t row = 0; row < csv->row_count; row++) {
        ngc_text label = {0};
        ngc_text_printf(&label, "line %d", csv->lines[row]);
        for (size_t c = 0; c < csv->column_count; c++)
            if (named[c])
                ngc_text_printf(&label, " %s=%s", csv->names[c], ngc_csv_cell(csv, row, c));
        labels[row] = ngc_arena_strdup(arena, label.data);
        ngc_text_free(&label);
    }
    return labels;
}

ngc_status ngc_read_run_table(const ngc_sheet_reader *reader, const ngc_csv *csv, ngc_error *error) {
    ngc_sheet *result = reader->result;
    bool *conditions = ngc_arena_alloc(&result->arena, csv->column_count, sizeof *conditions), any = false;
    for (size_t c = 0; c < csv->column_count; c++)
        any |= conditions[c] = !ngc_csv_numbers_rows(csv, c) && is_condition(csv, c);
    bool sampled = ngc_runs_are_samples(reader, !any && csv->row_count >= FEWEST_SAMPLES);
    const char **labels = sampled ? NULL : label_rows(reader, csv, conditions);
    ngc_printed *values = ngc_arena_alloc(&result->arena, csv->row_count, sizeof *values);
    size_t rows = ngc_csv_rows_before_statistics(csv, reader->options->notes);
    result->layout = "a table with a column for each measure";
    bool recognised = false;
    for (size_t c = 0; c < csv->column_count; c++) {
        if (!*csv->names[c] || ngc_csv_numbers_rows(csv, c))
            continue;
        const char *first = ngc_csv_cell(csv, 0, c);
        if (first[0] == '[' && strstr(first, "…"))
            return ngc_fail_at(error, ngc_csv_place(csv, 0),
                               "the column '%s' holds only the first of its values; for CACE, compare its "
                               "summary.md",
                               csv->names[c]);
        if (!ngc_csv_is_numeric(csv, c))
            continue;
        for (size_t row = 0; row < rows; row++)
            NGC_TRY(ngc_printed_at(csv, row, c, &values[row], error));
        ngc_measure_runs runs = ngc_measure_runs_of(ngc_match_measure(reader, csv->names[c], NULL, NULL),
                                                    csv->header_line, rows, values);
        runs.labels = labels;
        recognised |= runs.match.recognised || !reader->options->other;
        ngc_sheet_add_runs(result, &runs, sampled);
    }
    if (!recognised)
        return ngc_fail_at(
            error, ((ngc_place){csv->path, csv->header_line}),
            "the table has no column 'measure', and none that is named after a measure; name one "
            "with --map 'COLUMN=measure', or with --map 'COLUMN=OUR_NAME'");
    return NGC_OK;
}
