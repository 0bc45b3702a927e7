/* The Detail and Yield views of Cadence ADE, exported as CSV. In both, the suffix M is mega.
 *
 * Detail has a row for each output and a column for each corner, below a block with the corners' conditions.
 * A sweep or a Monte Carlo run repeats the rows, after a line "Parameters: NAME=VALUE, ..." for each point.
 *
 * Yield has a row of statistics for each output: "gain(summary)" over all corners, and then one for each. */
#include "compare/reader.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

static const char point_mark[] = "Parameters:";

static const char *cell_or_empty(const ngc_csv *csv, size_t row, size_t column) {
    return column == SIZE_MAX ? "" : ngc_csv_cell(csv, row, column);
}

/* "> 90", "< 150u", "range -5m 5m", "tol 1.2 5%", "minimize 1m" or "maximize 60". Others set no limit. */
static ngc_status read_spec(const ngc_csv *csv, size_t row, size_t column, ngc_printed limits[NGC_SIDES],
                            ngc_error *error) {
    char kind[16] = "", words[2][64] = {"", ""};
    const char *spec = cell_or_empty(csv, row, column);
    size_t sign = strspn(spec, "<>=");
    ngc_printed *low = &limits[NGC_SIDE_MIN], *high = &limits[NGC_SIDE_MAX], numbers[2];
    *low = *high = ngc_printed_exact(NAN);
    if (sign > 0) {
        kind[0] = spec[0];
        snprintf(words[0], sizeof words[0], "%s", spec + sign + strspn(spec + sign, " "));
    } else if (sscanf(spec, "%15s %63s %63s", kind, words[0], words[1]) < 2) {
        return NGC_OK;
    }
    for (size_t i = 0; i < 2; i++)
        NGC_TRY(
            ngc_printed_read(csv, words[i], csv->names[column], ngc_csv_place(csv, row), &numbers[i], error));
    if (*kind == '>' || strcasecmp(kind, "maximize") == 0) {
        *low = numbers[0];
    } else if (*kind == '<' || strcasecmp(kind, "minimize") == 0) {
        *high = numbers[0];
    } else if (strcasecmp(kind, "range") == 0) {
        *low = numbers[0];
        *high = numbers[1];
    } else if (strcasecmp(kind, "tol") == 0) {
        double width = fabs(numbers[0].value) * numbers[1].value / (strchr(words[1], '%') ? 1 : 100);
        *low = *high = numbers[0];
        low->value -= width;
        high->value += width;
    }
    /* A limit is typed, not rounded. */
    low->rounding = high->rounding = 0;
    return NGC_OK;
}

/* Opens the text as a view whose header has these names. */
static bool open_view(const ngc_sheet_reader *reader, const char *text, const char *const *names,
                      ngc_csv *csv, size_t *header) {
    if (!ngc_csv_parse_headed(text, reader->result->path, reader->options->decimal, names, csv, header))
        return false;
    csv->capital_m = 6;
    reader->result->is_table = true;
    return true;
}

typedef struct detail_view {
    const ngc_sheet_reader *reader;
    const ngc_csv *csv;
    size_t header;                      /* its row */
    size_t test, output, spec, nominal; /* columns */
    size_t *corners;                    /* the columns of values, nominal first */
    size_t corner_count;
    size_t *point_of;    /* [rows] */
    const char **points; /* each one's parameters; "" where the file has one point */
    size_t point_count;
} detail_view;

static void find_corner_columns(detail_view *view) {
    static const char *const others[] = {"Point", "Test", "Output", "Spec",   "Weight",  "Pass/Fail",
                                         "Min",   "Max",  "Mean",   "Median", "Std Dev", ""};
    const ngc_csv *csv = view->csv;
    if (view->nominal != SIZE_MAX)
        *NGC_PUSH(view->corners, view->corner_count) = view->nominal;
    for (size_t c = 0; c < csv->column_count; c++) {
        bool other = true; /* unless it has a result: a column of remarks is no corner */
        for (size_t row = view->header + 1; row < csv->row_count && other; row++) {
            ngc_cell_kind kind = ngc_csv_kind(ngc_csv_cell(csv, row, c));
            other = kind != NGC_CELL_NUMBER && kind != NGC_CELL_FAILED;
        }
        other |= c == view->nominal;
        for (size_t i = 0; i < NGC_COUNT(others); i++)
            other |= strcasecmp(csv->names[c], others[i]) == 0;
        if (!other)
            *NGC_PUSH(view->corners, view->corner_count) = c;
    }
}

static void find_points(detail_view *view) {
    const ngc_csv *csv = view->csv;
    view->point_of = NGC_NEW(size_t, csv->row_count);
    for (size_t row = view->header + 1; row < csv->row_count; row++) {
        const char *first = ngc_csv_cell(csv, row, 0);
        bool marked = ngc_starts_with(first, point_mark);
        if (marked || view->point_count == 0)
            *NGC_PUSH(view->points, view->point_count) = marked ? first + strlen(point_mark) : "";
        view->point_of[row] = view->point_count - 1;
    }
}

/* "C1 temperature=125 vdd=3", from the block above the header. */
static void add_conditions(const detail_view *view, size_t column, ngc_text *label) {
    const ngc_csv *csv = view->csv;
    size_t names = SIZE_MAX, values = SIZE_MAX;
    ngc_text_add(label, csv->names[column]);
    for (size_t row = 0; row < view->header; row++) {
        if (names != SIZE_MAX && values != SIZE_MAX && *ngc_csv_cell(csv, row, names) &&
            *ngc_csv_cell(csv, row, values))
            ngc_text_printf(label, " %s=%s", ngc_csv_cell(csv, row, names), ngc_csv_cell(csv, row, values));
        for (size_t c = 0; c < csv->column_count; c++) {
            names = names == SIZE_MAX && strcasecmp(ngc_csv_cell(csv, row, c), "Parameter") == 0 ? c : names;
            values = values == SIZE_MAX && strcasecmp(ngc_csv_cell(csv, row, c), csv->names[column]) == 0
                         ? c
                         : values;
        }
    }
}

static const char **label_runs(const detail_view *view) {
    ngc_arena *arena = &view->reader->result->arena;
    const char **labels = ngc_arena_alloc(arena, view->point_count * view->corner_count, sizeof *labels);
    for (size_t i = 0; i < view->point_count * view->corner_count; i++) {
        ngc_text label = {0};
        add_conditions(view, view->corners[i % view->corner_count], &label);
        ngc_text_add(&label, view->points[i / view->corner_count]);
        labels[i] = ngc_arena_strdup(arena, ngc_text_string(&label));
        ngc_text_free(&label);
    }
    return labels;
}

static bool same_output(const detail_view *view, size_t row, size_t other) {
    const ngc_csv *csv = view->csv;
    return strcmp(ngc_csv_cell(csv, row, view->output), ngc_csv_cell(csv, other, view->output)) == 0 &&
           strcmp(ngc_csv_cell(csv, row, view->test), ngc_csv_cell(csv, other, view->test)) == 0;
}

/* Whether the output is simulated at that corner. A waveform, or a disabled test, leaves its cells blank. */
static bool is_simulated(const ngc_csv *csv, size_t row, size_t column) {
    const char *cell = ngc_csv_cell(csv, row, column);
    return *cell && strcasecmp(cell, "disabled") != 0 && strcasecmp(cell, "wave") != 0;
}

/* Words such as "eval err" or "canceled" are failed runs; a mistyped number is an error. */
static ngc_status read_result(const ngc_csv *csv, size_t row, size_t column, ngc_printed *value,
                              ngc_error *error) {
    return ngc_printed_at(csv, row, strpbrk(ngc_csv_cell(csv, row, column), "0123456789") ? column : SIZE_MAX,
                          value, error);
}

/* Reads the output whose first row is `first`, and marks all its rows as done. */
static ngc_status read_output(const detail_view *view, size_t first, const char **all_labels, bool *done,
                              ngc_error *error) {
    const ngc_csv *csv = view->csv;
    ngc_sheet *result = view->reader->result;
    size_t most = view->point_count * view->corner_count, corners = 0;
    size_t *used = ngc_arena_alloc(&result->arena, view->corner_count, sizeof *used);
    for (size_t k = 0; k < view->corner_count; k++)
        if (is_simulated(csv, first, view->corners[k]))
            used[corners++] = k;
    ngc_printed *values = ngc_arena_alloc(&result->arena, most, sizeof *values);
    const char **labels = ngc_arena_alloc(&result->arena, most, sizeof *labels);
    for (size_t i = 0; i < view->point_count * corners; i++) {
        values[i] = ngc_printed_exact(NAN);
        labels[i] = all_labels ? all_labels[i / corners * view->corner_count + used[i % corners]] : NULL;
    }
    for (size_t row = first, previous = SIZE_MAX; row < csv->row_count; row++) {
        if (!same_output(view, first, row) || view->point_of[row] == previous)
            continue;
        done[row] = true;
        previous = view->point_of[row];
        for (size_t k = 0; k < corners; k++)
            NGC_TRY(read_result(csv, row, view->corners[used[k]], &values[previous * corners + k], error));
    }
    if (corners == 0)
        return NGC_OK;
    ngc_measure_runs runs =
        ngc_measure_runs_of(ngc_match_measure(view->reader, ngc_csv_cell(csv, first, view->output),
                                              ngc_csv_cell(csv, first, view->test), NULL),
                            csv->lines[first], view->point_count, values);
    runs.corners = corners;
    runs.labels = labels;
    if (view->point_count == 1 && view->corners[used[0]] == view->nominal)
        runs.nominal = values[0];
    NGC_TRY(read_spec(csv, first, view->spec, runs.limits, error));
    if (!all_labels && corners > 1)
        ngc_note_add(view->reader->options->notes, NGC_NOTE_WARNING, (ngc_place){result->path, 0},
                     "means and deviations are those at the corner %s; a sample fails at any corner",
                     csv->names[view->corners[used[0]]]);
    ngc_sheet_add_runs(result, &runs, !all_labels);
    return NGC_OK;
}

static ngc_status read_detail(detail_view *view, ngc_error *error) {
    const ngc_csv *csv = view->csv;
    find_corner_columns(view);
    find_points(view);
    bool seem = view->point_count > 1 && strstr(view->points[0], "mc_iteration");
    const char **labels = ngc_runs_are_samples(view->reader, seem) ? NULL : label_runs(view);
    bool *done = ngc_arena_alloc(&view->reader->result->arena, csv->row_count, sizeof *done);
    for (size_t row = view->header + 1; row < csv->row_count; row++) {
        const char *name = ngc_csv_cell(csv, row, view->output);
        bool is_output = *name && strcmp(name, csv->names[view->output]) != 0 &&
                         !ngc_starts_with(ngc_csv_cell(csv, row, 0), point_mark);
        if (is_output && !done[row])
            NGC_TRY(read_output(view, row, labels, done, error));
    }
    return NGC_OK;
}

ngc_status ngc_read_ade_detail(const ngc_sheet_reader *reader, const char *text, ngc_error *error) {
    static const char *const names[] = {"Test", "Output", NULL};
    ngc_csv csv;
    detail_view view = {.reader = reader, .csv = &csv};
    if (!open_view(reader, text, names, &csv, &view.header))
        return NGC_OK;
    reader->result->tool = "ADE";
    reader->result->layout = "ADE's Detail view";
    view.test = ngc_sheet_column(&csv, "Test");
    view.output = ngc_sheet_column(&csv, "Output");
    view.spec = ngc_sheet_column(&csv, "Spec");
    view.nominal = ngc_sheet_column(&csv, "Nominal");
    ngc_status status = read_detail(&view, error);
    free(view.corners);
    free(view.point_of);
    free(view.points);
    ngc_csv_free(&csv);
    return status;
}

/* The counts in "99.9% (999/1000)" and "93.5 %(935 passed/1000 pts)". Returns the trials, or 0. */
static size_t read_counts(const char *cell, ngc_probability *failure) {
    const char *open = strchr(cell, '('), *slash = open ? strchr(open, '/') : NULL;
    size_t passed = slash ? strtoul(open + 1, NULL, 10) : 0,
           trials = slash ? strtoul(slash + 1, NULL, 10) : 0;
    if (trials == 0 || passed > trials)
        return 0;
    *failure = ngc_binomial_interval(trials - passed, trials);
    return trials;
}

/* A range spec has one yield. Its lowest and highest sample show whether the failures are all on one side. */
static void share_failures(ngc_row rows[NGC_SIDES], const double extremes[NGC_SIDES], ngc_probability failure,
                           size_t trials) {
    bool missed[NGC_SIDES];
    for (size_t s = 0; s < NGC_SIDES; s++) {
        ngc_spec spec = {0, rows[s].side, rows[s].fields[NGC_FIELD_LIMIT]};
        missed[s] = !rows[s].implied && !(ngc_spec_margin(&spec, extremes[s]) > 0);
    }
    for (size_t s = 0; s < NGC_SIDES; s++) {
        if (rows[s].implied)
            continue;
        bool elsewhere = !missed[s] && missed[1 - s];
        rows[s].failure = elsewhere ? ngc_binomial_interval(0, trials) : failure;
        rows[s].fields[NGC_FIELD_FAILURE] = rows[s].failure.value;
        rows[s].failure_of_both = failure.value > 0 && !rows[1 - s].implied && missed[s] == missed[1 - s];
    }
}

static ngc_status read_named(const ngc_csv *csv, size_t row, const char *name, const ngc_match *match,
                             ngc_printed *value, ngc_error *error) {
    size_t column = ngc_sheet_column(csv, name);
    *value = ngc_printed_exact(NAN);
    if (column != SIZE_MAX)
        NGC_TRY(read_result(csv, row, column, value, error));
    *value = match ? ngc_match_convert(match, *value) : *value;
    return NGC_OK;
}

/* The yield and extremes are those of the row `summary`, and the mean and deviation those of `corner`. */
static ngc_status read_statistics(const ngc_sheet_reader *reader, const ngc_csv *csv, const ngc_match *match,
                                  size_t summary, size_t corner, ngc_error *error) {
    ngc_printed limits[NGC_SIDES], mean, deviation, lowest, highest, errors;
    NGC_TRY(read_spec(csv, summary, ngc_sheet_column(csv, "Target"), limits, error));
    NGC_TRY(read_named(csv, corner, "Mean", match, &mean, error));
    NGC_TRY(read_named(csv, corner, "Std Dev", match, &deviation, error));
    NGC_TRY(read_named(csv, corner, "Errors", NULL, &errors, error));
    NGC_TRY(read_named(csv, summary, "Min", match, &lowest, error));
    NGC_TRY(read_named(csv, summary, "Max", match, &highest, error));
    ngc_probability failure;
    size_t trials = read_counts(ngc_csv_cell(csv, summary, ngc_sheet_column(csv, "Yield")), &failure);
    ngc_sheet *result = reader->result;
    result->sample_count = result->sample_count > 0 ? result->sample_count : trials;
    double count = (double)(trials > 0 ? trials : result->sample_count) - fmax(errors.value, 0);
    ngc_row *rows = ngc_sheet_add_sides(result, match, limits, csv->lines[summary]);
    rows[0].moments = rows[1].moments = (ngc_moments){
        count > 0 ? count : NAN, mean.value, fabs(deviation.value), NAN, mean.rounding, deviation.rounding};
    if (trials > 0)
        share_failures(rows, (double[]){lowest.value, highest.value}, failure, trials);
    return NGC_OK;
}

static bool is_corner_of(const char *name, const char *output) {
    return ngc_starts_with(name, output) && (name[strlen(output)] == '\0' || name[strlen(output)] == '_');
}

static ngc_status read_yields(const ngc_sheet_reader *reader, const ngc_csv *csv, size_t header,
                              ngc_error *error) {
    size_t names = ngc_sheet_column(csv, "Name"), tests = ngc_sheet_column(csv, "Test");
    ngc_sheet *result = reader->result;
    for (size_t i = 0; i < csv->row_count * csv->column_count; i++) {
        const char *cell = ngc_csv_cell(csv, i / csv->column_count, i % csv->column_count);
        if (ngc_starts_with(cell, "Yield Estimate"))
            result->sample_count = read_counts(cell, &result->failure);
    }
    const char *test = NULL;
    for (size_t row = header + 1, next = 0; row < csv->row_count; row = next) {
        char *name = ngc_arena_strdup(&result->arena, ngc_csv_cell(csv, row, names));
        test = *cell_or_empty(csv, row, tests) ? cell_or_empty(csv, row, tests) : test;
        next = row + 1;
        if (!*name || strcmp(name, csv->names[names]) == 0)
            continue;
        bool summary = ngc_ends_with(name, "(summary)");
        if (summary)
            name[strlen(name) - strlen("(summary)")] = '\0';
        while (summary && next < csv->row_count &&
               is_corner_of(ngc_csv_cell(csv, next, names), ngc_trim(name)) &&
               !ngc_ends_with(ngc_csv_cell(csv, next, names), "(summary)"))
            next++;
        if (next > row + 2)
            ngc_note_add(reader->options->notes, NGC_NOTE_WARNING, (ngc_place){result->path, 0},
                         "means and deviations are those at each output's first corner; yields are over all");
        ngc_match match = ngc_match_measure(reader, name, test, NULL);
        NGC_TRY(read_statistics(reader, csv, &match, row, next > row + 1 ? row + 1 : row, error));
    }
    return NGC_OK;
}

ngc_status ngc_read_ade_yield(const ngc_sheet_reader *reader, const char *text, ngc_error *error) {
    static const char *const names[] = {"Name", "Yield", "Mean", NULL};
    ngc_csv csv;
    size_t header = 0;
    if (!open_view(reader, text, names, &csv, &header))
        return NGC_OK;
    reader->result->tool = "ADE";
    reader->result->layout = "ADE's Yield view";
    ngc_status status = read_yields(reader, &csv, header, error);
    ngc_csv_free(&csv);
    return status;
}
