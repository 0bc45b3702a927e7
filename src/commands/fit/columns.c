#include "commands/fit/columns.h"

#include "base/file.h"
#include "base/yaml.h"

#include <fnmatch.h>
#include <math.h>
#include <string.h>
#include <strings.h>

static ngc_status find_named(const ngc_csv *csv, const ngc_node *names, bool *taken, ngc_column_list *list,
                             ngc_error *error) {
    for (size_t i = 0; i < ngc_count(names); i++) {
        size_t column = 0;
        NGC_TRY(ngc_csv_column(csv, names->items[i]->string, names->items[i]->place, &column, error));
        if (taken[column])
            return ngc_fail_at(error, names->items[i]->place,
                               "the column '%s' is named twice as a target or mode", csv->names[column]);
        taken[column] = true;
        *NGC_PUSH(list->items, list->count) = column;
    }
    return NGC_OK;
}

/* Marks the columns that each name or glob stands for. */
static ngc_status match(const ngc_csv *csv, const ngc_node *patterns, bool *matched, ngc_error *error) {
    for (size_t i = 0; i < ngc_count(patterns); i++) {
        const ngc_node *pattern = patterns->items[i];
        size_t column = 0, count = 0;
        bool literal = ngc_csv_find(csv, pattern->string, &column);
        for (size_t j = 0; j < csv->column_count; j++)
            if (literal ? j == column : fnmatch(pattern->string, csv->names[j], FNM_CASEFOLD) == 0) {
                matched[j] = true;
                count++;
            }
        if (count == 0)
            return ngc_csv_column(csv, pattern->string, pattern->place, &column, error);
    }
    return NGC_OK;
}

/* In our own samples.csv the measures follow the variables, and are no inputs. The report beside it names
 * them. */
static size_t own_variable_count(ngc_run *run, const ngc_csv *csv, const ngc_column_list *targets) {
    size_t first = csv->column_count - 1;
    if (strcmp(csv->names[first], "status") != 0)
        return csv->column_count;
    char *folder = ngc_path_folder(csv->path), *path = ngc_path_join(folder, NGC_REPORT_NAME);
    ngc_node *report = NULL;
    ngc_error ignored;
    bool known =
        ngc_yaml_read(path, (ngc_place){0}, &report, &ignored) == NGC_OK && ngc_get(report, "variables");
    while (known && first > 0 && ngc_get(ngc_get(report, "measures"), csv->names[first - 1]))
        first--;
    known = known && first <= targets->items[0];
    if (!known && ngc_ends_with(csv->path, "samples.csv") && !ngc_get(run->study->root, "ignore"))
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){csv->path, csv->header_line},
                     "every other column counts as an input; if some are measures, name them with --ignore");
    ngc_node_free(report);
    free(folder);
    free(path);
    return known ? first : csv->column_count;
}

/* Whether a column holds 1, 2, 3 and so on, or the same from 0, whatever its name. A sweep of so many whole
 * values in the order of the rows would be no experiment to fit on. */
static bool counts_rows(const ngc_csv *csv, size_t column) {
    double first = NAN, value = NAN;
    ngc_error ignored;
    for (size_t row = 0; row < csv->row_count; row++) {
        ngc_csv_number(csv, row, column, &value, &ignored);
        first = row == 0 ? value : first;
        if (value != first + (double)row)
            return false;
    }
    return first == 0 || first == 1;
}

static bool serves_as_input(ngc_run *run, const ngc_csv *csv, size_t column, bool asked) {
    const char *name = csv->names[column];
    ngc_place header = {csv->path, csv->header_line};
    if (!ngc_csv_is_numeric(csv, column)) {
        if (*name && (asked || strcasecmp(name, "status") != 0))
            ngc_note_add(
                &run->notes, NGC_NOTE_WARNING, header,
                "the column '%s' holds no numbers and is left out; if it tells modes apart, give --mode",
                name);
        return false;
    }
    if (*name == '\0') {
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, header, "column %zu has no name and is left out",
                     column + 1);
        return false;
    }
    bool alone = csv->column_count <= 2; /* then it is a sweep */
    if (!asked &&
        (ngc_csv_numbers_rows(csv, column) || (!alone && column == 0 && counts_rows(csv, column)))) {
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, header,
                     "the column '%s' seems to number the rows and is left out; --use names the inputs",
                     name);
        return false;
    }
    return true;
}

static ngc_status assign(ngc_run *run, const ngc_csv *csv, bool *excluded, bool *used, ngc_columns *columns,
                         ngc_error *error) {
    const ngc_node *root = run->study->root, *use = ngc_get(root, "use");
    ngc_place header = {csv->path, csv->header_line};
    NGC_TRY(find_named(csv, ngc_get(root, "target"), excluded, &columns->targets, error));
    NGC_TRY(find_named(csv, ngc_get(root, "mode"), excluded, &columns->modes, error));
    if (columns->targets.count == 0)
        return ngc_fail_at(error, header, "say which column to fit with --target COLUMN; the last is '%s'",
                           csv->names[csv->column_count - 1]);
    NGC_TRY(match(csv, ngc_get(root, "ignore"), excluded, error));
    NGC_TRY(match(csv, use, used, error));
    size_t end = use ? csv->column_count : own_variable_count(run, csv, &columns->targets);
    for (size_t column = 0; column < end; column++)
        if (!excluded[column] && (!use || used[column]) && serves_as_input(run, csv, column, use != NULL))
            *NGC_PUSH(columns->inputs.items, columns->inputs.count) = column;
    if (columns->inputs.count == 0)
        return ngc_fail_at(error, header, "no column of numbers is left to serve as an input");
    return NGC_OK;
}

ngc_status ngc_columns_assign(ngc_run *run, const ngc_csv *csv, ngc_columns *columns, ngc_error *error) {
    *columns = (ngc_columns){0};
    bool *excluded = NGC_NEW(bool, csv->column_count), *used = NGC_NEW(bool, csv->column_count);
    ngc_status status = assign(run, csv, excluded, used, columns, error);
    free(excluded);
    free(used);
    return status;
}

void ngc_columns_free(ngc_columns *columns) {
    free(columns->targets.items);
    free(columns->modes.items);
    free(columns->inputs.items);
}
