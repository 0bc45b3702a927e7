/* `fit` on a table of samples. */
#include "commands/fit/columns.h"

#include "base/matrix.h"
#include "base/number.h"
#include "base/random.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

enum { FEWEST_TESTS = 3, MOST_LISTED = 8 };

/* In widths of the middle 80 % of a target's values. */
static const double wild_distance = 1e6;
/* In median residuals. */
static const double outlier_distance = 15;

/* The rows whose inputs and modes are all there, shuffled. */
typedef struct table {
    ngc_run *run;
    const ngc_csv *csv;
    ngc_columns columns;
    size_t count;
    size_t *rows;       /* [count] in the file */
    bool *incomplete;   /* [rows of the file] */
    double *x;          /* [count x inputs] */
    const char **names; /* [inputs] */
    size_t *modes;      /* [count] */
    size_t *levels;
    ngc_mode_grid grid;
} table;

/* Words in place of a number are how simulators mark a failure; a mistyped number is still an error. */
static ngc_status read_value(const ngc_csv *csv, size_t row, size_t column, double *value, ngc_error *error) {
    const char *cell = ngc_csv_cell(csv, row, column);
    *value = NAN;
    return isalpha((unsigned char)cell[0]) && isalpha((unsigned char)cell[1])
               ? NGC_OK
               : ngc_csv_number(csv, row, column, value, error);
}

static ngc_status read_rows(table *self, ngc_error *error) {
    const ngc_csv *csv = self->csv;
    const ngc_column_list *inputs = &self->columns.inputs, *modes = &self->columns.modes;
    bool first_is_mode = modes->count > 0 && modes->items[0] == 0; /* whose levels may be min and max */
    size_t end = first_is_mode ? csv->row_count : ngc_csv_rows_before_statistics(csv, &self->run->notes);
    self->rows = NGC_NEW(size_t, end);
    self->incomplete = NGC_NEW(bool, csv->row_count);
    self->x = ngc_alloc(end * inputs->count, sizeof *self->x);
    ngc_random random = ngc_random_stream(self->run->study->seed, "fit rows", 0);
    ngc_random_permutation(&random, end, self->rows);
    ngc_status status = NGC_OK;
    int first_error = 0;
    for (size_t i = 0; i < end; i++) {
        size_t row = self->rows[i];
        double *x = self->x + self->count * inputs->count;
        for (size_t k = 0; k < inputs->count && (first_error == 0 || csv->lines[row] < first_error); k++) {
            if (read_value(csv, row, inputs->items[k], &x[k], error) != NGC_OK) {
                status = NGC_BAD_INPUT;
                first_error = csv->lines[row];
            }
            self->incomplete[row] |= isnan(x[k]);
        }
        for (size_t k = 0; k < modes->count; k++)
            self->incomplete[row] |= *ngc_csv_cell(csv, row, modes->items[k]) == '\0';
        if (!self->incomplete[row])
            self->rows[self->count++] = row;
    }
    if (status == NGC_OK && self->count < 2 * FEWEST_TESTS)
        return ngc_fail_at(
            error, ((ngc_place){csv->path, 0}),
            "too few samples: %zu of %zu rows have all their inputs, and a fit with its test needs %d; "
            "add rows, or leave out a column that is mostly empty with --ignore",
            self->count, end, 2 * FEWEST_TESTS);
    return status;
}

static ngc_status drop_constant_inputs(table *self, ngc_error *error) {
    ngc_column_list *inputs = &self->columns.inputs;
    size_t d = inputs->count, kept = 0;
    bool *varies = NGC_NEW(bool, d);
    for (size_t i = 0; i < self->count; i++)
        for (size_t k = 0; k < d; k++)
            varies[k] |= self->x[i * d + k] != self->x[k];
    ngc_place header = {self->csv->path, self->csv->header_line};
    const char *first = self->csv->names[inputs->items[0]];
    for (size_t k = 0; k < d; k++) {
        if (varies[k])
            inputs->items[kept++] = inputs->items[k];
        else
            ngc_note_add(
                &self->run->notes, NGC_NOTE_WARNING, header,
                "the column '%s' is constant at %s, so its effect cannot be found and it is left out; vary "
                "it, or remove it or give --ignore",
                self->csv->names[inputs->items[k]], ngc_exact(self->x[k]).text);
    }
    for (size_t i = 0, next = 0; i < self->count * d; i++)
        if (varies[i % d])
            self->x[next++] = self->x[i];
    inputs->count = kept;
    free(varies);
    return kept > 0 ? NGC_OK
                    : ngc_fail_at(error, header,
                                  "every input column, such as '%s', is constant; vary at least one", first);
}

/* The value of a mode's cell: a number in a numeric column, and otherwise its text. */
static ngc_status put_level(const ngc_csv *csv, size_t row, size_t column, bool numeric, ngc_node *list,
                            ngc_error *error) {
    const char *cell = ngc_csv_cell(csv, row, column);
    double value = NAN;
    if (numeric && ngc_csv_kind(cell) == NGC_CELL_NUMBER)
        NGC_TRY(ngc_csv_number(csv, row, column, &value, error));
    if (isnan(value))
        ngc_put_string(list, NULL, cell);
    else
        ngc_put_number(list, NULL, value);
    return NGC_OK;
}

static int compare_levels(const ngc_node *a, const ngc_node *b) {
    if (a->kind != b->kind)
        return a->kind == NGC_NODE_NUMBER ? -1 : 1;
    return a->kind == NGC_NODE_NUMBER ? (a->number > b->number) - (a->number < b->number)
                                      : strverscmp(a->string, b->string);
}

static int by_level(const void *a, const void *b, void *context) {
    const ngc_node *levels = context;
    return compare_levels(levels->items[*(const size_t *)a], levels->items[*(const size_t *)b]);
}

/* Fills ranks[count x axes] for one axis, and appends its distinct values, ascending, to `distinct`. */
static ngc_status rank_levels(const table *self, size_t axis, size_t *ranks, ngc_node *distinct,
                              ngc_error *error) {
    size_t column = self->columns.modes.items[axis], *order = NGC_NEW(size_t, self->count);
    bool numeric = ngc_csv_is_numeric(self->csv, column);
    ngc_node *levels = ngc_node_new(NGC_NODE_LIST);
    ngc_status status = NGC_OK;
    for (size_t i = 0; i < self->count && status == NGC_OK; i++) {
        order[i] = i;
        status = put_level(self->csv, self->rows[i], column, numeric, levels, error);
    }
    qsort_r(order, levels->count, sizeof *order, by_level, levels);
    for (size_t i = 0; i < levels->count; i++) {
        if (i == 0 || by_level(&order[i - 1], &order[i], levels) != 0)
            ngc_put(distinct, NULL, ngc_node_clone(levels->items[order[i]]));
        ranks[order[i] * self->columns.modes.count + axis] = distinct->count - 1;
    }
    ngc_node_free(levels);
    free(order);
    return status;
}

/* A mode is a combination of the mode columns' values that occurs. */
static ngc_status find_modes(table *self, ngc_node *model, ngc_error *error) {
    size_t axes = self->columns.modes.count;
    self->modes = NGC_NEW(size_t, self->count);
    self->levels = ngc_alloc(self->count * axes, sizeof *self->levels);
    self->grid = (ngc_mode_grid){axes == 0, axes, self->levels};
    if (axes == 0)
        return NGC_OK;
    ngc_node *map = ngc_put_map(model, "modes"), *distinct = ngc_node_new(NGC_NODE_LIST);
    ngc_status status = NGC_OK;
    for (size_t axis = 0; axis < axes && status == NGC_OK; axis++) {
        ngc_put_string(ngc_put_list(map, "axes"), NULL, self->csv->names[self->columns.modes.items[axis]]);
        status = rank_levels(self, axis, self->levels, ngc_put_list(distinct, NULL), error);
    }
    ngc_map seen = {0};
    for (size_t i = 0; i < self->count && status == NGC_OK; i++) {
        const size_t *levels = self->levels + i * axes;
        if (ngc_map_get_bytes(&seen, levels, axes * sizeof *levels, &self->modes[i]))
            continue;
        self->modes[i] = self->grid.count++;
        ngc_map_put_bytes(&seen, levels, axes * sizeof *levels, self->modes[i]);
        ngc_node *values = ngc_put_list(ngc_put_list(map, "values"), NULL);
        for (size_t axis = 0; axis < axes; axis++)
            ngc_put(values, NULL, ngc_node_clone(distinct->items[axis]->items[levels[axis]]));
        memmove(self->levels + self->modes[i] * axes, levels, axes * sizeof *levels);
    }
    ngc_map_free(&seen);
    ngc_node_free(distinct);
    return status;
}

/* Holds out the same share of each mode. A row that repeats another goes where that one went, since a test on
 * a copy of a fitted sample is no test. */
static void hold_out(const table *self, const double *y, bool *held_out) {
    size_t good = 0, d = self->columns.inputs.count, wanted = ngc_fit_count(self->run, "test_samples");
    size_t *next = NGC_NEW(size_t, self->grid.count + 1), *order = NGC_NEW(size_t, self->count);
    for (size_t i = 0; i < self->count; i++)
        next[self->modes[i] + 1] += !isnan(y[i]);
    for (size_t mode = 0; mode < self->grid.count; mode++)
        good = next[mode + 1] += next[mode];
    for (size_t i = 0; i < self->count; i++)
        if (!isnan(y[i]))
            order[next[self->modes[i]]++] = i;
    wanted = wanted > 0 ? wanted : good / 5 > FEWEST_TESTS ? good / 5 : FEWEST_TESTS;
    ngc_map seen = {0};
    for (size_t k = 0; k < good; k++) {
        size_t i = order[k], twin = 0;
        const double *x = self->x + i * d;
        held_out[i] = (k + 1) * wanted / good > k * wanted / good;
        double key[] = {y[i], (double)self->modes[i], x[0], x[d / 2], x[d - 1]};
        if (!ngc_map_get_bytes(&seen, key, sizeof key, &twin))
            ngc_map_put_bytes(&seen, key, sizeof key, i);
        else if (memcmp(x, self->x + twin * d, d * sizeof *x) == 0)
            held_out[i] = held_out[twin];
    }
    ngc_map_free(&seen);
    free(next);
    free(order);
}

static void report_failed_rows(const table *self, const char *name, const bool *failed, ngc_fit *fit) {
    const ngc_csv *csv = self->csv;
    ngc_text lines = {0};
    fit->failed = 0;
    for (size_t row = 0; row < csv->row_count; row++) {
        if (!failed[row])
            continue;
        ngc_put_count(ngc_put_list(ngc_run_measure(self->run, name), "failed_lines"), NULL,
                      (size_t)csv->lines[row]);
        if (++fit->failed <= MOST_LISTED)
            ngc_text_printf(&lines, "%s%d", lines.length > 0 ? ", " : "", csv->lines[row]);
    }
    if (fit->failed > 0)
        ngc_note_add(&self->run->notes, NGC_NOTE_WARNING, (ngc_place){csv->path, 0},
                     "%zu failed row%s no value for %s or an input, and cannot be fitted: line%s %s%s",
                     fit->failed, fit->failed == 1 ? " has" : "s have", name, fit->failed == 1 ? "" : "s",
                     lines.data, fit->failed > MOST_LISTED ? ", ..." : "");
    ngc_text_free(&lines);
}

/* Some simulators mark a failure with a number such as 1e30, which would swamp the fit. */
static void warn_of_wild_value(const table *self, const char *name, const double *y) {
    double *sorted = NGC_NEW(double, self->count);
    size_t count = 0, wildest = 0;
    for (size_t i = 0; i < self->count; i++)
        if (!isnan(y[i]))
            sorted[count++] = y[i];
    ngc_sort(count, sorted);
    double middle = sorted[count / 2], width = sorted[count - 2 - count / 10] - sorted[count / 10 + 1];
    for (size_t i = 0; i < self->count; i++)
        if (isnan(y[wildest]) || fabs(y[i] - middle) > fabs(y[wildest] - middle))
            wildest = i;
    if (width > 0 && fabs(y[wildest] - middle) > wild_distance * width)
        ngc_note_add(&self->run->notes, NGC_NOTE_WARNING, ngc_csv_place(self->csv, self->rows[wildest]),
                     "%s = %g lies far from the other values, and swamps the fit; if it marks a failure, "
                     "empty such cells",
                     name, y[wildest]);
    free(sorted);
}

/* Milder outliers show only against the surface. It names a few rows that make most of a large error. */
static void warn_of_outliers(const table *self, const ngc_samples *samples, const ngc_fit *fit) {
    double *sizes = NGC_NEW(double, self->count), total = 0, outlying = 0;
    size_t *order = NGC_NEW(size_t, self->count), values = 0, count = 0;
    for (size_t i = 0; i < self->count; i++) {
        sizes[i] = isnan(samples->y[i]) ? -1 : fabs(samples->y[i] - ngc_fit_value(fit, samples, i));
        values += sizes[i] >= 0;
        total += sizes[i] >= 0 ? sizes[i] * sizes[i] : 0;
    }
    ngc_rank_descending(self->count, sizes, order);
    ngc_text lines = {0};
    for (; count <= MOST_LISTED && sizes[order[count]] > outlier_distance * sizes[order[values / 2]];
         count++) {
        outlying += pow(sizes[order[count]], 2);
        ngc_text_printf(&lines, "%s%d", count > 0 ? ", " : "", self->csv->lines[self->rows[order[count]]]);
    }
    if (count > 0 && count <= MOST_LISTED && 2 * outlying > total)
        ngc_note_add(
            &self->run->notes, NGC_NOTE_WARNING, (ngc_place){self->csv->path, 0},
            "%s lies far from its surface at line%s %s, which make%s most of the error; if such a value is "
            "wrong, empty its cell",
            samples->name, count == 1 ? "" : "s", lines.data, count == 1 ? "s" : "");
    ngc_text_free(&lines);
    free(sizes);
    free(order);
}

static ngc_status fit_column(const table *self, size_t column, const ngc_fit_results *results,
                             ngc_error *error) {
    const ngc_csv *csv = self->csv;
    double *y = NGC_NEW(double, self->count);
    bool *held_out = NGC_NEW(bool, self->count),
         *failed = ngc_copy(self->incomplete, csv->row_count, sizeof(bool));
    ngc_samples samples = {
        csv->names[column], self->count, self->columns.inputs.count, self->x, y, held_out, self->modes,
        self->grid,         self->names};
    ngc_fit_options options = ngc_fit_options_of(self->run);
    ngc_fit fit = {0};
    ngc_status status = NGC_OK;
    size_t values = 0;
    for (size_t i = 0; i < self->count && status == NGC_OK; i++) {
        status = read_value(csv, self->rows[i], column, &y[i], error);
        failed[self->rows[i]] = isnan(y[i]);
        values += !isnan(y[i]);
    }
    if (status == NGC_OK && values < 2 * FEWEST_TESTS)
        status = ngc_fail_at(error, ((ngc_place){csv->path, csv->header_line}),
                             "too few samples: the target '%s' has a number in %zu of %zu rows, and a fit "
                             "with its test needs %d; add rows, or name another --target",
                             samples.name, values, csv->row_count, 2 * FEWEST_TESTS);
    if (status == NGC_OK) {
        warn_of_wild_value(self, samples.name, y);
        hold_out(self, y, held_out);
        status = ngc_fit_train(&samples, &options, &fit, error);
    }
    if (status == NGC_OK)
        ngc_fit_test(&samples, &fit);
    if (status == NGC_OK && fit.constant)
        status = ngc_fail_at(
            error, ((ngc_place){csv->path, csv->header_line}),
            "the target '%s' is constant%s, so there is nothing to fit; name a column that varies "
            "with --target, or export more digits",
            samples.name, self->grid.count > 1 ? " in each mode" : "");
    if (status == NGC_OK) {
        report_failed_rows(self, samples.name, failed, &fit);
        if (fit.error > NGC_FIT_GOAL && fit.surface.transform.kind == NGC_TRANSFORM_NONE)
            warn_of_outliers(self, &samples, &fit);
        ngc_fit_results_add(results, &samples, &fit);
    }
    ngc_fit_free(&fit);
    free(y);
    free(held_out);
    free(failed);
    return status;
}

static void describe_inputs(table *self, const ngc_fit_results *results) {
    const ngc_column_list *inputs = &self->columns.inputs;
    ngc_samples samples = {.count = self->count, .dimension = inputs->count, .x = self->x};
    ngc_node *map = ngc_put_map(self->run->report, "table");
    ngc_put_count(map, "rows", self->csv->row_count);
    ngc_text names = {0};
    self->names = NGC_NEW(const char *, inputs->count);
    for (size_t k = 0; k < inputs->count; k++) {
        const char *name = self->names[k] = self->csv->names[inputs->items[k]];
        ngc_fit_results_input(results, name, &samples);
        ngc_put_string(ngc_put_list(map, "inputs"), NULL, name);
        if (k < MOST_LISTED / 2 || k + MOST_LISTED / 2 >= inputs->count)
            ngc_text_printf(&names, "%s%s", k > 0 ? ", " : "", name);
        else if (k == MOST_LISTED / 2)
            ngc_text_add(&names, ", ...");
    }
    ngc_summary_line(&self->run->summary, "%zu rows, %zu input%s: %s.", self->csv->row_count, inputs->count,
                     inputs->count == 1 ? "" : "s", ngc_text_string(&names));
    ngc_text_free(&names);
}

static ngc_status fit_columns(table *self, const ngc_fit_results *results, ngc_error *error) {
    static const char *const deck_keys[] = {"samples", "design", "spread", "screen"};
    for (size_t i = 0; i < NGC_COUNT(deck_keys); i++)
        if (ngc_get(self->run->study->root, deck_keys[i]))
            ngc_note_add(&self->run->notes, NGC_NOTE_WARNING, ngc_study_place(self->run->study, deck_keys[i]),
                         "'%s' is for decks; a table is fitted on the rows that it has", deck_keys[i]);
    NGC_TRY(ngc_columns_assign(self->run, self->csv, &self->columns, error));
    NGC_TRY(read_rows(self, error));
    NGC_TRY(drop_constant_inputs(self, error));
    describe_inputs(self, results);
    NGC_TRY(find_modes(self, results->model, error));
    for (size_t i = 0; i < self->columns.targets.count; i++)
        NGC_TRY(fit_column(self, self->columns.targets.items[i], results, error));
    return NGC_OK;
}

ngc_status ngc_fit_table(ngc_run *run, const ngc_csv *csv, ngc_error *error) {
    table self = {.run = run, .csv = csv};
    ngc_fit_results results = ngc_fit_results_new(run);
    ngc_status status = fit_columns(&self, &results, error);
    ngc_columns_free(&self.columns);
    void *blocks[] = {self.rows, self.incomplete, self.x, self.names, self.modes, self.levels};
    for (size_t i = 0; i < NGC_COUNT(blocks); i++)
        free(blocks[i]);
    return ngc_fit_results_close(&results, status, error);
}
