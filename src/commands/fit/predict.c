/* `fit POINTS --load MODEL`: a saved model's values at the rows of a table. */
#include "commands/fit/fit.h"

#include "base/file.h"
#include "base/number.h"
#include "base/yaml.h"
#include "report/samples.h"
#include "surface/saved.h"

#include <math.h>
#include <string.h>
#include <strings.h>

enum { MOST_SHOWN = 20 };

static const char predictions_file[] = "predictions.csv";

typedef struct predictor {
    ngc_run *run;
    const ngc_csv *csv;
    ngc_node *model;
    const ngc_node *inputs, *axes, *modes, *measures;
    ngc_surface *surfaces; /* [measures] */
    double *x;             /* [rows x inputs] */
    size_t *row_modes;     /* [rows] */
    bool *outside;         /* [rows] the sampled range */
    double *values;        /* [rows x measures] */
    size_t found, absent;  /* the columns that the inputs need */
    const char *first_absent;
} predictor;

static ngc_status check_layout(const predictor *self, ngc_error *error) {
    const ngc_node *model = self->model;
    double format = ngc_as_number(ngc_get(model, "format"), NAN);
    if (format > NGC_MODEL_FORMAT)
        return ngc_fail_at(error, ngc_get(model, "format")->place,
                           "the model has format %g, and this version reads format %d; use a newer ngcorner",
                           format, NGC_MODEL_FORMAT);
    if (format != NGC_MODEL_FORMAT || ngc_count(self->measures) == 0 ||
        self->measures->kind != NGC_NODE_MAP || !ngc_get(self->measures->items[0], "formulas") ||
        !self->inputs)
        return ngc_fail_at(error, model->place,
                           "this is not a model; `ngcorner fit` saves one as model.yaml");
    for (size_t i = 0; i < ngc_count(self->inputs); i++) {
        const ngc_node *input = self->inputs->items[i], *sum = ngc_get(input, "sum");
        if (!ngc_as_string(ngc_get(input, "name"), NULL) || (sum && sum->kind != NGC_NODE_MAP))
            return ngc_fail_at(error, input->place,
                               "an input of the model needs a name, and its 'sum' is a map");
    }
    if (ngc_count(self->axes) > 0 && ngc_count(self->modes) == 0)
        return ngc_fail_at(error, self->axes->place, "the model's modes need their 'values'");
    for (size_t mode = 0; mode < ngc_count(self->modes); mode++)
        if (ngc_count(self->modes->items[mode]) != ngc_count(self->axes))
            return ngc_fail_at(error, self->modes->items[mode]->place,
                               "a mode needs one value for each axis");
    return NGC_OK;
}

static ngc_status load_model(predictor *self, ngc_error *error) {
    const ngc_node *path = ngc_get(self->run->study->root, "load");
    NGC_TRY(ngc_yaml_read(path->string, path->place, &self->model, error));
    self->inputs = ngc_get(self->model, "inputs");
    self->axes = ngc_get(ngc_get(self->model, "modes"), "axes");
    self->modes = ngc_get(ngc_get(self->model, "modes"), "values");
    self->measures = ngc_get(self->model, "measures");
    NGC_TRY(check_layout(self, error));
    self->surfaces = NGC_NEW(ngc_surface, self->measures->count);
    for (size_t m = 0; m < self->measures->count; m++)
        NGC_TRY(ngc_surface_load(self->measures->items[m], self->inputs->count,
                                 ngc_count(self->modes) > 0 ? self->modes->count : 1, &self->surfaces[m],
                                 error));
    return NGC_OK;
}

/* Adds weight times a column to input k. A column that is absent stands at `nominal`, unless that is NaN. */
static ngc_status add_column(predictor *self, size_t k, const char *name, double weight, double nominal,
                             ngc_error *error) {
    const ngc_csv *csv = self->csv;
    size_t column = 0;
    bool present = ngc_csv_find(csv, name, &column);
    if (!present && isnan(nominal))
        return ngc_csv_column(csv, name, (ngc_place){0}, &column, error);
    self->found += present;
    if (!present && self->absent++ == 0)
        self->first_absent = name;
    for (size_t row = 0; row < csv->row_count; row++) {
        double value = nominal;
        if (present)
            NGC_TRY(ngc_csv_number(csv, row, column, &value, error));
        self->x[row * self->inputs->count + k] += weight * value;
    }
    return NGC_OK;
}

static ngc_status read_input(predictor *self, size_t k, ngc_error *error) {
    const ngc_node *input = self->inputs->items[k], *sum = ngc_get(input, "sum");
    const char *name = ngc_get(input, "name")->string;
    const char *law = ngc_as_string(ngc_get(input, "distribution"), ngc_distribution_name(NGC_NORMAL));
    double low = 0, high = 0, weight = 0;
    size_t column = 0;
    NGC_TRY(ngc_saved_number(input, "low", &low, error));
    NGC_TRY(ngc_saved_number(input, "high", &high, error));
    ngc_distribution distribution = NGC_NORMAL;
    while (strcmp(law, ngc_distribution_name(distribution)) != 0)
        if (distribution++ == NGC_TWO_POINT)
            return ngc_fail_at(error, input->place, "unknown distribution '%s'", law);
    bool direct = !sum || ngc_csv_find(self->csv, name, &column);
    if (direct)
        NGC_TRY(add_column(self, k, name, 1, ngc_as_number(ngc_get(input, "nominal"), NAN), error));
    for (size_t i = 0; !direct && i < sum->count; i++) {
        NGC_TRY(ngc_saved_number(sum, sum->items[i]->key, &weight, error));
        NGC_TRY(add_column(self, k, sum->items[i]->key, weight, 0, error));
    }
    for (size_t row = 0; row < self->csv->row_count; row++) {
        double *x = &self->x[row * self->inputs->count + k], slack = 0.01 * (high - low);
        *x = isnan(*x) ? NAN : ngc_draw(distribution, *x);
        self->outside[row] |= *x < low - slack || *x > high + slack;
    }
    return NGC_OK;
}

static bool is_level(const ngc_csv *csv, size_t row, size_t column, const ngc_node *level) {
    double expected = ngc_as_number(level, NAN), value = NAN;
    ngc_error ignored;
    return strcasecmp(ngc_csv_cell(csv, row, column), ngc_as_string(level, "")) == 0 ||
           (!isnan(expected) && ngc_csv_number(csv, row, column, &value, &ignored) == NGC_OK &&
            fabs(value - expected) <= 1e-9 * fabs(expected));
}

static ngc_status find_mode(const predictor *self, const size_t *columns, size_t row, ngc_error *error) {
    size_t deepest = 0;
    for (size_t mode = 0; mode < self->modes->count; mode++) {
        size_t axis = 0;
        while (axis < self->axes->count &&
               is_level(self->csv, row, columns[axis], self->modes->items[mode]->items[axis]))
            axis++;
        self->row_modes[row] = mode;
        if (axis == self->axes->count)
            return NGC_OK;
        deepest = axis > deepest ? axis : deepest;
    }
    return ngc_fail_at(error, ngc_csv_place(self->csv, row),
                       "the model has no mode with %s = '%s'; it knows only the modes that it was fitted on",
                       self->csv->names[columns[deepest]], ngc_csv_cell(self->csv, row, columns[deepest]));
}

static ngc_status read_points(predictor *self, ngc_error *error) {
    size_t rows = self->csv->row_count, axes = ngc_count(self->axes);
    self->x = ngc_alloc(rows * self->inputs->count, sizeof *self->x);
    self->row_modes = NGC_NEW(size_t, rows);
    self->outside = NGC_NEW(bool, rows);
    for (size_t k = 0; k < self->inputs->count; k++)
        NGC_TRY(read_input(self, k, error));
    ngc_place header = {self->csv->path, self->csv->header_line};
    if (self->found + axes == 0 && self->absent > 0)
        return ngc_fail_at(error, header, "no column is an input of the model, such as '%s'",
                           self->first_absent);
    if (self->absent > 0)
        ngc_note_add(&self->run->notes, NGC_NOTE_WARNING, header,
                     "the model's inputs that have no column, such as '%s', stand at nominal",
                     self->first_absent);
    size_t *columns = NGC_NEW(size_t, axes);
    ngc_status status = NGC_OK;
    for (size_t axis = 0; axis < axes && status == NGC_OK; axis++)
        status = ngc_csv_column(self->csv, ngc_as_string(self->axes->items[axis], ""), (ngc_place){0},
                                &columns[axis], error);
    for (size_t row = 0; row < rows && axes > 0 && status == NGC_OK; row++)
        status = find_mode(self, columns, row, error);
    free(columns);
    return status;
}

static bool is_complete(const predictor *self, size_t row) {
    for (size_t k = 0; k < self->inputs->count; k++)
        if (isnan(self->x[row * self->inputs->count + k]))
            return false;
    return true;
}

static const char *row_status(const predictor *self, size_t row) {
    return !is_complete(self, row) ? "incomplete" : self->outside[row] ? "extrapolated" : "ok";
}

static void predict_measure(const predictor *self, size_t m) {
    const ngc_node *saved = self->measures->items[m];
    ngc_node *map = ngc_run_measure(self->run, saved->key), *model = ngc_put_map(map, "model");
    ngc_put_string(model, "kind", ngc_surface_kind_name(self->surfaces[m].kind));
    ngc_put_number(model, "error", ngc_as_number(ngc_get(saved, "error"), NAN));
    ngc_put_number(model, "rms", ngc_as_number(ngc_get(saved, "rms"), NAN));
    for (size_t row = 0; row < self->csv->row_count; row++) {
        const double *x = self->x + row * self->inputs->count;
        double value = is_complete(self, row)
                           ? ngc_surface_value(&self->surfaces[m], self->row_modes[row], x, NULL)
                           : NAN;
        self->values[row * self->measures->count + m] = value;
        ngc_put_number(ngc_put_list(map, "predicted"), NULL, value);
    }
}

static void summarise(const predictor *self) {
    size_t rows = self->csv->row_count, measures = self->measures->count, outside = 0, incomplete = 0;
    ngc_table *table =
        ngc_summary_table(&self->run->summary, NULL, ">line|measure|>predicted|>RMS error|note");
    for (size_t row = 0; row < rows; row++) {
        incomplete += !is_complete(self, row);
        outside += is_complete(self, row) && self->outside[row];
        for (size_t m = 0; m < measures && row * measures < MOST_SHOWN; m++) {
            ngc_cell_text(table, "%d", self->csv->lines[row]);
            ngc_cell_text(table, "%s", self->measures->items[m]->key);
            ngc_cell_number(table, self->values[row * measures + m]);
            ngc_cell_number(table, ngc_as_number(ngc_get(self->measures->items[m], "rms"), NAN));
            const char *status = row_status(self, row);
            ngc_cell_toned(table, NGC_TONE_DOUBT, strcmp(status, "ok") == 0 ? "" : status);
        }
    }
    ngc_node *map = ngc_put_map(self->run->report, "predictions");
    ngc_put_count(map, "rows", rows);
    ngc_put_count(map, "extrapolated", outside);
    ngc_put_count(map, "incomplete", incomplete);
    ngc_place file = {self->csv->path, 0};
    if (outside > 0)
        ngc_note_add(&self->run->notes, NGC_NOTE_WARNING, file,
                     "%zu of %zu rows lie outside the sampled range, where the model's error is unknown",
                     outside, rows);
    if (incomplete > 0)
        ngc_note_add(&self->run->notes, NGC_NOTE_WARNING, file,
                     "%zu of %zu rows lack an input and have no prediction", incomplete, rows);
}

static ngc_status write_predictions(const predictor *self, ngc_error *error) {
    size_t measures = self->measures->count;
    ngc_text text = {0};
    ngc_text_add(&text, "line,");
    for (size_t m = 0; m < measures; m++) {
        ngc_csv_add_text(&text, self->measures->items[m]->key);
        ngc_text_char(&text, ',');
    }
    ngc_text_add(&text, "status\n");
    for (size_t row = 0; row < self->csv->row_count; row++) {
        ngc_text_printf(&text, "%d,", self->csv->lines[row]);
        for (const double *value = self->values + row * measures; value < self->values + (row + 1) * measures;
             value++)
            ngc_text_printf(&text, "%s,", isnan(*value) ? "" : ngc_exact(*value).text);
        ngc_text_printf(&text, "%s\n", row_status(self, row));
    }
    char *path = ngc_path_join(self->run->folder, predictions_file);
    ngc_status status = ngc_write_file(path, text.data, text.length, error);
    ngc_put_string(ngc_put_map(self->run->report, "predictions"), "file", predictions_file);
    ngc_summary_line(&self->run->summary, "These are predictions, not simulations. All %zu rows are in %s.",
                     self->csv->row_count, path);
    free(path);
    ngc_text_free(&text);
    return status;
}

static ngc_status predict(predictor *self, ngc_error *error) {
    NGC_TRY(load_model(self, error));
    NGC_TRY(read_points(self, error));
    self->values = ngc_alloc(self->csv->row_count * self->measures->count, sizeof *self->values);
    for (size_t m = 0; m < self->measures->count; m++)
        predict_measure(self, m);
    summarise(self);
    return self->run->folder ? write_predictions(self, error) : NGC_OK;
}

ngc_status ngc_fit_predict(ngc_run *run, const ngc_csv *csv, ngc_error *error) {
    predictor self = {.run = run, .csv = csv};
    ngc_status status = predict(&self, error);
    for (size_t m = 0; self.surfaces && m < self.measures->count; m++)
        ngc_surface_free(&self.surfaces[m]);
    void *blocks[] = {self.surfaces, self.x, self.row_modes, self.outside, self.values};
    for (size_t i = 0; i < NGC_COUNT(blocks); i++)
        free(blocks[i]);
    ngc_node_free(self.model);
    return status;
}
