/* The two results of `compare`: reads them, and says what they are and how their names were matched. */
#include "base/number.h"
#include "base/yaml.h"
#include "commands/compare/comparison.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* Values that agree to this share but for a power of 1000 are most likely in different units. */
static const double same_digits = 0.5;

static ngc_status read_names(ngc_comparison *c, ngc_error *error) {
    const ngc_node *root = c->run->study->root, *file = ngc_get(root, "map_file");
    NGC_TRY(ngc_names_add(&c->names, ngc_get(root, "map"), error));
    if (!file)
        return NGC_OK;
    ngc_node *map = NULL;
    NGC_TRY(ngc_yaml_read(file->string, file->place, &map, error));
    ngc_status status = ngc_names_add(&c->names, map, error);
    ngc_node_free(map);
    return status;
}

static ngc_status read_results(ngc_comparison *c, ngc_error *error) {
    const ngc_study *study = c->run->study;
    NGC_TRY(read_names(c, error));
    const char *runs = ngc_as_string(ngc_get(study->root, "runs"), "");
    ngc_sheet_options options = {.names = &c->names,
                                 .decimal =
                                     ngc_decimal_named(ngc_as_string(ngc_get(study->root, "decimal"), NULL)),
                                 .runs = strcmp(runs, "samples") == 0   ? NGC_RUNS_SAMPLES
                                         : strcmp(runs, "corners") == 0 ? NGC_RUNS_CORNERS
                                                                        : NGC_RUNS_DETECT,
                                 .notes = &c->run->notes};
    /* The second to be read takes the names and units of the first, so a report goes first. */
    size_t first = ngc_sheet_is_report(study->inputs[1]) && !ngc_sheet_is_report(study->inputs[0]);
    NGC_TRY(ngc_sheet_read(study->inputs[first], &options, &c->results[first], error));
    options.other = &c->results[first];
    NGC_TRY(ngc_sheet_read(study->inputs[1 - first], &options, &c->results[1 - first], error));
    for (size_t s = 0; s < NGC_RESULTS; s++)
        ngc_sheet_count_failures(&c->results[s], &c->results[1 - s]);
    for (const ngc_alias *alias = c->names.aliases; alias < c->names.aliases + c->names.count; alias++)
        if (!alias->used)
            ngc_note_add(&c->run->notes, NGC_NOTE_WARNING, alias->place, "'%s' is mapped, but occurs nowhere",
                         alias->theirs);
    return NGC_OK;
}

static void warn_of_different_goals(ngc_comparison *c) {
    double radii[NGC_RESULTS], percentiles[NGC_RESULTS];
    for (size_t s = 0; s < NGC_RESULTS; s++) {
        radii[s] = ngc_as_number(ngc_get(c->results[s].document, "sigma"), NAN);
        percentiles[s] = ngc_as_number(ngc_get(ngc_get(c->results[s].document, "study"), "percentile"), 0);
    }
    if (percentiles[0] != percentiles[1] && !c->results[0].is_table && !c->results[1].is_table)
        ngc_note_add(&c->run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "the results differ in --percentile, so their corners answer different questions");
    else if (radii[0] < radii[1] || radii[0] > radii[1])
        ngc_note_add(&c->run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "the worst values are for %g sigma and for %g", radii[0], radii[1]);
}

static void describe_results(ngc_comparison *c) {
    const char *tools[] = {c->results[0].tool, c->results[1].tool};
    for (size_t s = 0; s < NGC_RESULTS; s++) {
        const ngc_sheet *result = &c->results[s];
        bool distinct = tools[s] && !(tools[1 - s] && strcmp(tools[0], tools[1]) == 0);
        c->labels[s] = distinct ? tools[s] : c->run->study->inputs[s];
        ngc_node *node = ngc_put_map(ngc_put_map(c->run->report, "results"), ngc_result_keys[s]);
        ngc_put_string(node, "file", result->path);
        ngc_put_string(node, "kind", result->is_table ? "table" : "report");
        ngc_put_string(node, "tool", c->labels[s]);
        size_t rows = 0;
        for (size_t r = 0; r < result->row_count; r++)
            rows += !result->rows[r].implied;
        ngc_put_count(node, "rows", rows);
        if (result->layout)
            ngc_put_string(node, "layout", result->layout);
        if (result->sample_count > 0)
            ngc_put_count(node, "samples", result->sample_count);
        if (result->corner_count > 0)
            ngc_put_count(node, "corners", result->corner_count);
    }
}

static bool differ_by_prefix(double a, double b) {
    double thousands = log10(b / a) / 3;
    return fabs(thousands) > 0.5 && fabs(b / a / pow(1000, round(thousands)) - 1) < same_digits;
}

/* An offset's nominal value and mean are near 0, and their ratio is chance, so they come last. */
static void warn_of_other_unit(ngc_comparison *c, const ngc_row *a, const ngc_row *b) {
    double pairs[][NGC_RESULTS] = {{a->moments.deviation, b->moments.deviation},
                                   {a->fields[NGC_FIELD_VALUE], b->fields[NGC_FIELD_VALUE]},
                                   {a->fields[NGC_FIELD_NOMINAL], b->fields[NGC_FIELD_NOMINAL]}};
    size_t i = 0;
    while (i < NGC_COUNT(pairs) && isnan(pairs[i][0] + pairs[i][1]))
        i++;
    if (i < NGC_COUNT(pairs) && differ_by_prefix(pairs[i][0], pairs[i][1]))
        ngc_note_add(
            &c->run->notes, NGC_NOTE_WARNING, (ngc_place){0},
            "%s is about %g times as large in B as in A; if their units differ, give --map 'THEIRS=%s*SCALE'",
            a->measure, pow(1000, round(log10(pairs[i][1] / pairs[i][0]) / 3)), a->measure);
}

static void list_matches(ngc_comparison *c) {
    ngc_node *list = ngc_put_list(c->run->report, "matched");
    ngc_map listed = {0};
    for (const ngc_row *a = c->results[0].rows; a < c->results[0].rows + c->results[0].row_count; a++) {
        const ngc_row *rows[NGC_RESULTS] = {a, ngc_compare_partner(&c->results[1], a)};
        if (!rows[1] || ngc_map_get(&listed, a->measure, NULL))
            continue;
        ngc_map_put(&listed, a->measure, 0);
        warn_of_other_unit(c, a, rows[1]);
        ngc_node *match = ngc_put_map(list, NULL);
        ngc_put_string(match, "measure", a->measure);
        for (size_t s = 0; s < NGC_RESULTS; s++) {
            ngc_node *source = ngc_put_map(match, ngc_result_keys[s]);
            ngc_put_string(source, "name", rows[s]->original);
            ngc_put_string(source, "unit", rows[s]->unit);
            ngc_put_number(source, "scale", rows[s]->scale);
        }
    }
    ngc_map_free(&listed);
}

ngc_status ngc_compare_read(ngc_comparison *c, ngc_error *error) {
    NGC_TRY(read_results(c, error));
    describe_results(c);
    warn_of_different_goals(c);
    list_matches(c);
    return NGC_OK;
}

static void show_source(const ngc_comparison *c, size_t s) {
    const ngc_sheet *result = &c->results[s];
    ngc_text text = {0};
    ngc_text_printf(&text, "%c is %s", "AB"[s], result -> path);
    if (result->layout)
        ngc_text_printf(&text, ", read as %s", result->layout);
    if (result->sample_count > 0)
        ngc_text_printf(&text, ": %zu random samples", result->sample_count);
    else if (result->corner_count > 1)
        ngc_text_printf(&text, ": the extremes of %zu corners or sweep points", result->corner_count);
    else if (result->corner_count == 1)
        ngc_text_add(&text, ": one run");
    else if (ngc_as_string(ngc_get(result->document, "method"), NULL) &&
             !ngc_get(ngc_get(result->document, "study"), "percentile"))
        ngc_text_printf(&text, ": worst cases within %g sigma",
                        ngc_as_number(ngc_get(result->document, "sigma"), 3));
    ngc_summary_line(&c->run->summary, "%s.", text.data);
    ngc_text_free(&text);
}

void ngc_compare_show_sources(const ngc_comparison *c) {
    const ngc_node *matches = ngc_get(c->run->report, "matched");
    for (size_t s = 0; s < NGC_RESULTS; s++)
        show_source(c, s);
    ngc_table *table = ngc_summary_table(&c->run->summary, "Matched names and units", "measure|in|is|>times");
    for (size_t i = 0; i < matches->count; i++)
        for (size_t s = 0; s < NGC_RESULTS; s++) {
            const ngc_node *source = ngc_get(matches->items[i], ngc_result_keys[s]);
            const char *measure = ngc_as_string(ngc_get(matches->items[i], "measure"), "");
            const char *name = ngc_as_string(ngc_get(source, "name"), "");
            double scale = ngc_as_number(ngc_get(source, "scale"), 1);
            if (strcmp(name, measure) == 0 && scale == 1)
                continue;
            ngc_cell_text(table, "%s", measure);
            ngc_cell_text(table, "%c", "AB"[s]);
            ngc_cell_text(table, "%s", name);
            ngc_cell_text(table, scale == 1 ? "-" : "%g", scale);
        }
}
