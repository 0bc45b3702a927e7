/* Reads and checks the study's `uncertain` and `dependence`. */
#include "base/csv.h"
#include "base/file.h"
#include "base/matrix.h"
#include "base/number.h"
#include "commands/bounds/model.h"
#include "study/correlation.h"

#include <float.h>
#include <fnmatch.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

typedef struct reader {
    ngc_bounds_model *model;
    const char *name;
    ngc_error *error;
    char what[256];
} reader;

/* Names a key of the entry for a message. */
static const char *what(reader *r, const char *key) {
    snprintf(r->what, sizeof r->what, "'%s' of the variable '%.200s'", key, r->name);
    return r->what;
}

/* A number, or a pair of them. */
static ngc_status read_interval(reader *r, const ngc_node *node, const char *key, bool finite,
                                ngc_interval *x) {
    bool pair = node->kind == NGC_NODE_LIST;
    if (node->kind == NGC_NODE_MAP || (pair && node->count != 2))
        return ngc_fail_at(r->error, node->place, "%s must be a number or a pair [low, high]", what(r, key));
    NGC_TRY(ngc_expect_number(pair ? node->items[0] : node, what(r, key), &x->low, r->error));
    NGC_TRY(ngc_expect_number(pair ? node->items[1] : node, what(r, key), &x->high, r->error));
    if (x->low > x->high)
        return ngc_fail_at(r->error, node->place, "%s is reversed: %s is above %s", what(r, key),
                           ngc_exact(x->low).text, ngc_exact(x->high).text);
    if ((finite || x->low == x->high) && !(ngc_interval_magnitude(*x) < 1e150))
        return ngc_fail_at(r->error, node->place, "%s is unbounded; it needs finite ends", what(r, key));
    return NGC_OK;
}

static ngc_status read_range(reader *r, const ngc_node *node, ngc_uncertain *input) {
    const ngc_node *range = ngc_get(node, "range");
    return range ? read_interval(r, range, "range", false, &input->range) : NGC_OK;
}

static ngc_status read_uniform(reader *r, const ngc_node *node, ngc_uncertain *input) {
    input->kind = NGC_UNCERTAIN_UNIFORM;
    if (node->kind != NGC_NODE_LIST || node->count != 2)
        return ngc_fail_at(r->error, node->place, "%s must be [low, high]; each end may be a pair",
                           what(r, "uniform"));
    NGC_TRY(read_interval(r, node->items[0], "uniform", true, &input->from));
    NGC_TRY(read_interval(r, node->items[1], "uniform", true, &input->to));
    if (input->from.low > input->to.low || input->from.high > input->to.high)
        return ngc_fail_at(r->error, node->place, "%s is reversed: its low end is above its high end",
                           what(r, "uniform"));
    return NGC_OK;
}

static ngc_status read_mean_and_sigma(reader *r, const ngc_node *node, ngc_uncertain *input) {
    const ngc_node *mean = ngc_get(node, "mean"), *sigma = ngc_get(node, "sigma");
    const ngc_node *spread = sigma ? sigma : ngc_get(node, "variance");
    if (!mean || !spread || (sigma && ngc_get(node, "variance")))
        return ngc_fail_at(r->error, node->place,
                           "the variable '%s' needs 'mean', and 'sigma' or else 'variance'", r->name);
    NGC_TRY(read_interval(r, mean, "mean", true, &input->mean));
    NGC_TRY(read_interval(r, spread, spread->key, true, &input->sigma));
    if (input->sigma.low < 0)
        return ngc_fail_at(r->error, spread->place, "%s is negative: %s", what(r, spread->key),
                           ngc_exact(input->sigma.low).text);
    if (!sigma)
        input->sigma = ngc_interval_apply((ngc_unary){NGC_UNARY_POWER, 0.5}, input->sigma);
    return NGC_OK;
}

static ngc_status read_normal(reader *r, const ngc_node *node, ngc_uncertain *input) {
    static const char *const keys[] = {"mean", "sigma", "variance", "truncate", NULL};
    input->kind = NGC_UNCERTAIN_NORMAL;
    NGC_TRY(ngc_expect_keys(node, keys, what(r, "normal"), r->error));
    NGC_TRY(read_mean_and_sigma(r, node, input));
    const ngc_node *truncate = ngc_get(node, "truncate");
    input->truncate = truncate ? ngc_as_number(truncate, NAN) : INFINITY;
    if (!(input->truncate > 0))
        return ngc_fail_at(r->error, truncate ? truncate->place : node->place,
                           "%s must be one positive number of sigmas", what(r, "truncate"));
    return NGC_OK;
}

static ngc_status read_moments(reader *r, const ngc_node *node, ngc_uncertain *input) {
    static const char *const keys[] = {"mean", "sigma", "variance", "range", NULL};
    input->kind = NGC_UNCERTAIN_MOMENTS;
    NGC_TRY(ngc_expect_keys(node, keys, what(r, "moments"), r->error));
    NGC_TRY(read_mean_and_sigma(r, node, input));
    NGC_TRY(read_range(r, node, input));
    ngc_interval range = input->range;
    if (input->mean.low < range.low || input->mean.high > range.high)
        return ngc_fail_at(r->error, node->place, "%s lies outside its range", what(r, "mean"));
    /* A variance is at most (mean - low)(high - mean). */
    double mean = fmax(input->mean.low, fmin(input->mean.high, ngc_interval_middle(range)));
    double most = ngc_multiply_up(mean - range.low, range.high - mean);
    if (input->sigma.low * input->sigma.low > most * (1 + 16 * DBL_EPSILON))
        return ngc_fail_at(r->error, node->place,
                           "no distribution in the range of the variable '%s' has that mean and deviation",
                           r->name);
    return NGC_OK;
}

static double *new_samples(reader *r, ngc_uncertain *input, size_t count) {
    double *samples = ngc_arena_alloc(&r->model->formulas.arena, count + 1, sizeof *samples);
    input->samples = samples;
    input->sample_count = count;
    return samples;
}

static ngc_status read_listed(reader *r, const ngc_node *list, ngc_uncertain *input) {
    NGC_TRY(ngc_expect_kind(list, NGC_NODE_LIST, what(r, "values"), r->error));
    double *samples = new_samples(r, input, list->count);
    for (size_t i = 0; i < list->count; i++) {
        ngc_interval value;
        NGC_TRY(ngc_expect_kind(list->items[i], NGC_NODE_STRING, what(r, "samples"), r->error));
        NGC_TRY(read_interval(r, list->items[i], "samples", true, &value));
        samples[i] = value.low;
    }
    ngc_sort(list->count, samples);
    return NGC_OK;
}

/* The label of a row that a spreadsheet adds below its data; NULL for any other row. */
static const char *summary_label(const ngc_csv *csv, size_t row) {
    static const char *const labels[] = {"total", "sum", "mean", "average", "median", "stdev"};
    for (size_t column = 0; column < csv->column_count; column++)
        for (size_t i = 0; i < NGC_COUNT(labels); i++)
            if (strcasecmp(ngc_csv_cell(csv, row, column), labels[i]) == 0)
                return ngc_csv_cell(csv, row, column);
    return NULL;
}

static ngc_status read_column(reader *r, const ngc_csv *csv, const ngc_node *node, ngc_uncertain *input) {
    const ngc_node *named = ngc_get(node, "column");
    size_t column = 0, count = 0;
    if (named || csv->column_count > 1)
        NGC_TRY(ngc_csv_column(csv, ngc_as_string(named, r->name), (named ? named : node)->place, &column,
                               r->error));
    double *samples = new_samples(r, input, csv->row_count);
    for (size_t row = 0; row < csv->row_count; row++) {
        const char *cell = ngc_csv_cell(csv, row, column);
        if (!*cell)
            continue;
        if (summary_label(csv, row))
            return ngc_fail_at(r->error, ngc_csv_place(csv, row),
                               "the row '%s' is no sample of the variable '%s'; remove it",
                               summary_label(csv, row), r->name);
        NGC_TRY(ngc_csv_number(csv, row, column, &samples[count], r->error));
        if (!isfinite(samples[count++]))
            return ngc_fail_at(r->error, ngc_csv_place(csv, row),
                               "a sample of the variable '%s' is '%s'; a bound needs every value", r->name,
                               cell);
    }
    input->sample_count = count;
    ngc_sort(count, samples);
    return NGC_OK;
}

static ngc_status read_file(reader *r, const ngc_node *node, const ngc_node *file, ngc_uncertain *input) {
    NGC_TRY(ngc_expect_kind(file, NGC_NODE_STRING, what(r, "file"), r->error));
    ngc_run *run = r->model->run;
    char *folder = ngc_path_folder(file->place.file ? file->place.file : "");
    char *path = ngc_path_join(folder, file->string);
    ngc_decimal decimal = ngc_decimal_named(ngc_as_string(ngc_get(run->study->root, "decimal"), NULL));
    ngc_csv csv = {0};
    ngc_status status = ngc_csv_read(path, file->place, decimal, &run->notes, &csv, r->error);
    if (status == NGC_OK)
        status = read_column(r, &csv, node, input);
    ngc_csv_free(&csv);
    free(path);
    free(folder);
    return status;
}

static ngc_status read_samples(reader *r, const ngc_node *node, ngc_uncertain *input) {
    static const char *const keys[] = {"values", "file", "column", "confidence", "range", NULL};
    input->kind = NGC_UNCERTAIN_SAMPLES;
    const ngc_node *values = node->kind == NGC_NODE_LIST ? node : ngc_get(node, "values");
    const ngc_node *file = node->kind == NGC_NODE_STRING ? node : ngc_get(node, "file");
    const ngc_node *confidence = ngc_get(node, "confidence");
    if (node->kind == NGC_NODE_MAP)
        NGC_TRY(ngc_expect_keys(node, keys, what(r, "samples"), r->error));
    if (!values == !file)
        return ngc_fail_at(r->error, node->place, "%s needs either 'values' or 'file'", what(r, "samples"));
    NGC_TRY(values ? read_listed(r, values, input) : read_file(r, node, file, input));
    NGC_TRY(read_range(r, node, input));
    input->confidence = confidence ? ngc_as_number(confidence, NAN) : 0.95;
    if (!(input->confidence > 0 && input->confidence < 1))
        return ngc_fail_at(r->error, node->place, "%s must lie strictly between 0 and 1",
                           what(r, "confidence"));
    if (input->sample_count == 0)
        return ngc_fail_at(r->error, node->place, "the variable '%s' has no samples", r->name);
    if (input->samples[0] < input->range.low || input->samples[input->sample_count - 1] > input->range.high)
        return ngc_fail_at(r->error, node->place, "a sample of the variable '%s' lies outside its range",
                           r->name);
    if (!ngc_interval_bounded(input->range))
        ngc_note_add(
            &r->model->run->notes, NGC_NOTE_WARNING, node->place,
            "samples say nothing of the far tails: without a finite 'range', the outer quantiles and "
            "the mean of '%s' are unbounded",
            r->name);
    return NGC_OK;
}

ngc_status ngc_bounds_read_input(ngc_bounds_model *model, const ngc_node *entry, ngc_uncertain *input,
                                 ngc_error *error) {
    static const char *const kinds[] = {"interval", "uniform", "normal", "moments", "samples", NULL};
    reader r = {model, entry->key, error, ""};
    *input = (ngc_uncertain){.name = entry->key, .range = {-INFINITY, INFINITY}};
    if (entry->kind != NGC_NODE_MAP)
        return read_interval(&r, entry, "interval", true, &input->range);
    if (ngc_get(entry, "mean"))
        return read_moments(&r, entry, input);
    snprintf(r.what, sizeof r.what, "the variable '%.200s'", r.name);
    NGC_TRY(ngc_expect_keys(entry, kinds, r.what, error));
    if (entry->count != 1)
        return ngc_fail_at(error, entry->place,
                           "%s needs just one of interval, uniform, normal, moments and samples", r.what);
    const ngc_node *node = entry->items[0];
    if (strcmp(node->key, "interval") == 0)
        return read_interval(&r, node, "interval", true, &input->range);
    if (strcmp(node->key, "uniform") == 0)
        return read_uniform(&r, node, input);
    if (strcmp(node->key, "normal") == 0)
        return read_normal(&r, node, input);
    return strcmp(node->key, "moments") == 0 ? read_moments(&r, node, input) : read_samples(&r, node, input);
}

static bool is_pattern(const char *key) {
    return strpbrk(key, "*?");
}

static bool matches(const char *pattern, const char *name) {
    return strcmp(pattern, name) == 0 || fnmatch(pattern, name, FNM_CASEFOLD | FNM_NOESCAPE) == 0;
}

const ngc_node *ngc_bounds_find_entry(const ngc_bounds_model *model, const char *name, bool patterns) {
    const ngc_node *entries = ngc_get(model->run->study->root, "uncertain"), *found = NULL;
    for (size_t e = 0; e < ngc_count(entries); e++) {
        const ngc_node *entry = entries->items[e];
        if (matches(entry->key, name) && !is_pattern(entry->key))
            return entry;
        found = patterns && matches(entry->key, name) ? entry : found;
    }
    return found;
}

/* A correlated variable is no input, since its components are. An entry for it would be passed over. */
static ngc_status check_uncorrelated(const ngc_run *run, const ngc_node *entry, ngc_error *error) {
    const ngc_correlation *correlation = ngc_correlation_behind(run->evaluator);
    const ngc_space *circuit = correlation ? ngc_correlation_circuit(correlation) : NULL;
    for (size_t v = 0; circuit && v < circuit->statistical_count; v++)
        if (ngc_correlation_holds(correlation, v) && matches(entry->key, circuit->statistical[v].name))
            return ngc_fail_at(
                error, entry->place,
                "'%s' in 'uncertain' covers %s, whose correlation is given as known; put the "
                "uncertainty on the components, 'pc*', or use 'dependence' in place of the correlation",
                entry->key, circuit->statistical[v].name);
    return NGC_OK;
}

ngc_status ngc_bounds_add_inputs(ngc_bounds_model *model, size_t patterned, ngc_error *error) {
    const ngc_node *root = model->run->study->root, *entries = ngc_get(root, "uncertain");
    size_t of_deck = model->formulas.input_count;
    for (size_t e = 0; e < ngc_count(entries); e++) {
        const ngc_node *entry = entries->items[e];
        NGC_TRY(check_uncorrelated(model->run, entry, error));
        ngc_suggestion nearest = {.word = entry->key};
        size_t i = 0, candidates = is_pattern(entry->key) ? patterned : of_deck;
        for (; i < candidates && !matches(entry->key, model->formulas.inputs[i].name); i++)
            ngc_suggest(&nearest, model->formulas.inputs[i].name);
        if (i < candidates)
            continue;
        if (is_pattern(entry->key))
            return ngc_fail_at(error, entry->place,
                               "the pattern '%s' in 'uncertain' matches no statistical variable of a deck",
                               entry->key);
        if (model->run->space && !ngc_get(root, "formulas"))
            return ngc_fail_at(
                error, entry->place, "'%s' in 'uncertain' is no variable of the deck%s", entry->key,
                *nearest.hint ? nearest.hint
                              : "; 'ngcorner inspect' lists them, and 'ranges' makes one of a .param");
        if (model->run->space && !ngc_get(root, "leakage"))
            ngc_summary_line(&model->run->summary,
                             "'%s' is no variable of the deck: it enters the formulas, but no simulation.",
                             entry->key);
        ngc_uncertain input;
        NGC_TRY(ngc_bounds_read_input(model, entry, &input, error));
        ngc_formulas_add_input(&model->formulas, &input);
    }
    return NGC_OK;
}

size_t ngc_bounds_add_residual(ngc_bounds_model *model, const char *measure, ngc_interval range) {
    if (model->residual_count++ == 0)
        model->first_residual = model->formulas.input_count;
    char *name = ngc_format("%s.error", measure);
    ngc_formulas_add_input(
        &model->formulas,
        &(ngc_uncertain){.name = name, .range = model->widen ? range : ngc_interval_point(0)});
    free(name);
    return model->formulas.part_count - 1;
}

static void merge_groups(ngc_formulas *formulas, size_t from, size_t into) {
    for (size_t i = 0; i < formulas->input_count; i++)
        if (formulas->inputs[i].group == from)
            formulas->inputs[i].group = into;
}

static ngc_status read_group(ngc_formulas *formulas, const ngc_node *group, ngc_error *error) {
    NGC_TRY(ngc_expect_kind(group, NGC_NODE_LIST, "each group in 'dependence'", error));
    const ngc_uncertain *first = NULL;
    for (size_t n = 0; n < group->count; n++) {
        NGC_TRY(ngc_expect_kind(group->items[n], NGC_NODE_STRING, "a name in 'dependence'", error));
        ngc_suggestion nearest = {.word = group->items[n]->string};
        bool found = false;
        for (const ngc_uncertain *input = formulas->inputs; input < formulas->inputs + formulas->input_count;
             input++) {
            ngc_suggest(&nearest, input->name);
            if (!matches(nearest.word, input->name))
                continue;
            found = true;
            first = first ? first : input;
            merge_groups(formulas, input->group, first->group);
        }
        if (!found)
            return ngc_fail_at(error, group->items[n]->place, "'%s' in 'dependence' is no variable%s",
                               nearest.word, nearest.hint);
    }
    return NGC_OK;
}

ngc_status ngc_bounds_read_dependence(ngc_bounds_model *model, bool independent_by_default,
                                      ngc_error *error) {
    ngc_run *run = model->run;
    const ngc_node *node = ngc_get(run->study->root, "dependence"), *groups = ngc_get(node, "unknown");
    const char *word = node ? ngc_as_string(node, "") : independent_by_default ? "independent" : "unknown";
    bool grouped = groups && ngc_count(node) == 1 && groups->kind == NGC_NODE_LIST,
         unknown = strcmp(word, "unknown") == 0;
    if (!grouped && !unknown && strcmp(word, "independent") != 0)
        return ngc_fail_at(error, ngc_study_place(run->study, "dependence"),
                           "'dependence' must be unknown, independent, or {unknown: [[NAME, ...], ...]}");
    for (size_t i = 0; i < model->formulas.input_count; i++) {
        bool residual = i >= model->first_residual && i < model->first_residual + model->residual_count;
        model->formulas.inputs[i].group = unknown ? 0 : residual ? model->first_residual : i;
    }
    ngc_put_string(run->report, "dependence", grouped ? "grouped" : word);
    if (grouped && groups->count > 0 && groups->items[0]->kind == NGC_NODE_STRING)
        return read_group(&model->formulas, groups, error);
    for (size_t g = 0; grouped && g < groups->count; g++)
        NGC_TRY(read_group(&model->formulas, groups->items[g], error));
    return NGC_OK;
}
