/* What the readers share, and the reader of our own reports. */
#include "compare/sheet.h"

#include "base/file.h"
#include "base/yaml.h"

#include <math.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

const char *const ngc_field_names[NGC_FIELDS] = {
    "nominal",           "limit",   "value",       "distance",
    "distance_at_least", "failure", "simulations", "distance_simulations"};

ngc_row *ngc_sheet_add_row(ngc_sheet *result, int line) {
    ngc_row *row = NGC_PUSH(result->rows, result->row_count);
    *row = (ngc_row){.measure = "", .original = "", .line = line};
    for (size_t f = 0; f < NGC_FIELDS; f++)
        row->fields[f] = NAN;
    return row;
}

void ngc_sheet_name_row(ngc_sheet *result, ngc_row *row, const char *measure, ngc_names *names) {
    ngc_alias alias = ngc_names_find(names, measure);
    row->original = ngc_arena_strdup(&result->arena, measure);
    row->measure = ngc_arena_strdup(&result->arena, alias.ours);
    if (strcmp(alias.ours, "-") == 0) {
        row->measure = row->original;
        row->flaw = "the map leaves it out";
    }
    for (size_t f = 0; f <= NGC_FIELD_VALUE; f++)
        row->fields[f] *= alias.scale;
    if (alias.scale < 0)
        row->side = row->side == NGC_SIDE_MIN ? NGC_SIDE_MAX : NGC_SIDE_MIN;
}

/* Takes "statistical." or "operating." off a name. */
static const char *take_role(const char *name, ngc_role *role) {
    static const char *const prefixes[] = {
        [NGC_ROLE_STATISTICAL] = "statistical.", [NGC_ROLE_OPERATING] = "operating."};
    for (ngc_role named = NGC_ROLE_STATISTICAL; named <= NGC_ROLE_OPERATING; named++)
        if (strncasecmp(name, prefixes[named], strlen(prefixes[named])) == 0) {
            *role = named;
            return name + strlen(prefixes[named]);
        }
    return name;
}

ngc_status ngc_sheet_add_coordinate(ngc_sheet *result, ngc_row *row, const ngc_node *node, ngc_role role,
                                    ngc_names *names, ngc_error *error) {
    ngc_alias alias = ngc_names_find(names, node->key);
    const char *bare = take_role(node->key, &role);
    if (!alias.used)
        alias = ngc_names_find(names, bare);
    if (strcmp(alias.ours, "-") == 0 || node->kind == NGC_NODE_NULL)
        return NGC_OK;
    if (node->kind == NGC_NODE_LIST || node->kind == NGC_NODE_MAP)
        return ngc_fail_at(error, node->place, "the variable '%s' must have a single value", node->key);
    const char *name = ngc_lower(ngc_arena_strdup(&result->arena, take_role(alias.ours, &role)));
    ngc_coordinate coordinate = {name, role, alias.scale * ngc_as_number(node, NAN), NULL};
    if (isnan(coordinate.value) && role == NGC_ROLE_STATISTICAL)
        return ngc_fail_at(error, node->place, "the statistical variable '%s' must be a number of sigmas",
                           node->key);
    if (isnan(coordinate.value))
        coordinate.word = ngc_arena_strdup(&result->arena, ngc_as_string(node, ""));
    *NGC_PUSH(row->corner, row->corner_count) = coordinate;
    return NGC_OK;
}

static ngc_status read_side(ngc_sheet *result, const ngc_node *measure, ngc_side side, ngc_names *names,
                            ngc_error *error) {
    const ngc_node *node = ngc_get(measure, ngc_side_name(side));
    if (!node || node->kind != NGC_NODE_MAP)
        return NGC_OK;
    /* Under `yield` that key holds the likeliest failure, which lies on the limit and is no worst value. */
    bool sampled = strcmp(ngc_as_string(ngc_get(result->document, "command"), ""), "yield") == 0;
    const ngc_node *worst = sampled ? NULL : ngc_get(node, "worst"), *counts = ngc_get(node, "simulations");
    const ngc_node *fields[NGC_FIELDS] = {ngc_get(measure, "nominal"),
                                          ngc_get(node, "limit"),
                                          ngc_get(worst, "value"),
                                          ngc_get(node, "distance"),
                                          ngc_get(node, "distance_at_least"),
                                          ngc_get(ngc_get(node, "failure"), "probability"),
                                          ngc_get(counts, "worst"),
                                          ngc_get(counts, "distance")};
    ngc_row *row = ngc_sheet_add_row(result, node->place.line);
    row->side = side;
    row->has_side = true;
    row->status = ngc_as_string(ngc_get(node, "status"), NULL);
    for (size_t f = 0; f < NGC_FIELDS; f++)
        if (fields[f] && fields[f]->kind != NGC_NODE_NULL)
            NGC_TRY(ngc_expect_number(fields[f], ngc_field_names[f], &row->fields[f], error));
    ngc_sheet_name_row(result, row, measure->key, names);
    for (ngc_role role = NGC_ROLE_STATISTICAL; role <= NGC_ROLE_OPERATING; role++) {
        const ngc_node *map = ngc_get(worst, role == NGC_ROLE_STATISTICAL ? "statistical" : "operating");
        for (size_t i = 0; i < ngc_count(map) && map->kind == NGC_NODE_MAP; i++)
            NGC_TRY(ngc_sheet_add_coordinate(result, row, map->items[i], role, names, error));
    }
    return NGC_OK;
}

static ngc_status read_report(const ngc_sheet_options *options, ngc_sheet *result, ngc_error *error) {
    const ngc_node *report = result->document, *measures = ngc_get(report, "measures");
    const ngc_node *counts = ngc_get(report, "simulations"), *format = ngc_get(report, "format");
    if (format && ngc_as_number(format, 0) != 1)
        return ngc_fail_at(error, format->place,
                           "this report's format is not 1, the one that this version reads");
    result->tool = "ngcorner";
    /* A resumed run needed the points that it found in its store too. */
    result->simulations =
        ngc_as_number(ngc_get(counts, "total"), NAN) + ngc_as_number(ngc_get(counts, "reused"), 0);
    const char *status = ngc_as_string(ngc_get(report, "status"), "complete");
    if (strcmp(status, "complete") != 0)
        ngc_note_add(options->notes, NGC_NOTE_WARNING, (ngc_place){result->path, 0},
                     "this report's status is %s", status);
    for (size_t m = 0; m < ngc_count(measures) && measures->kind == NGC_NODE_MAP; m++)
        for (ngc_side side = NGC_SIDE_MIN; side <= NGC_SIDE_MAX; side++)
            NGC_TRY(read_side(result, measures->items[m], side, options->map_reports ? options->names : NULL,
                              error));
    if (result->row_count == 0)
        return ngc_fail_at(
            error, ((ngc_place){result->path, 0}),
            "this report has no worst values and no specs; compare takes those of 'ngcorner worst'");
    return NGC_OK;
}

static void mark_repeats(ngc_sheet *result) {
    ngc_map seen = {0};
    for (ngc_row *row = result->rows; row < result->rows + result->row_count; row++) {
        char *key = ngc_lower(ngc_format("%d%s", (int)row->side, row->measure));
        if (!row->flaw && ngc_map_get(&seen, key, NULL))
            row->flaw = "an earlier row has the same measure and side";
        if (!row->flaw)
            ngc_map_put(&seen, key, 0);
        free(key);
    }
    ngc_map_free(&seen);
}

static ngc_status read_yaml(const ngc_sheet_options *options, ngc_sheet *result, ngc_error *error) {
    NGC_TRY(ngc_yaml_read(result->path, (ngc_place){0}, &result->document, error));
    result->is_table = result->document->kind == NGC_NODE_LIST || ngc_get(result->document, "rows");
    if (result->is_table)
        return ngc_sheet_read_yaml_table(options, result, error);
    if (ngc_get(result->document, "format") ||
        ngc_get(ngc_item(ngc_get(result->document, "measures"), 0), "min") ||
        ngc_get(ngc_item(ngc_get(result->document, "measures"), 0), "max"))
        return read_report(options, result, error);
    return ngc_fail_at(error, ((ngc_place){result->path, 0}),
                       "this is neither a report nor a table with 'rows'; to compare a study, run it first");
}

ngc_status ngc_sheet_read(const char *path, const ngc_sheet_options *options, ngc_sheet *result,
                          ngc_error *error) {
    *result = (ngc_sheet){.simulations = NAN};
    char *inside = ngc_path_join(path, NGC_REPORT_NAME);
    result->path = ngc_arena_strdup(&result->arena, ngc_is_file(inside) ? inside : path);
    free(inside);
    struct stat kind;
    if (stat(result->path, &kind) == 0 && S_ISDIR(kind.st_mode))
        return ngc_fail_at(error, ((ngc_place){path, 0}), "this folder holds no report.yaml");
    bool yaml = ngc_is_yaml_path(result->path) || ngc_ends_with(result->path, ".json");
    NGC_TRY(yaml ? read_yaml(options, result, error) : ngc_sheet_read_csv(options, result, error));
    mark_repeats(result);
    return NGC_OK;
}

void ngc_sheet_free(ngc_sheet *result) {
    for (size_t i = 0; i < result->row_count; i++)
        free(result->rows[i].corner);
    free(result->rows);
    ngc_node_free(result->document);
    ngc_arena_free(&result->arena);
    *result = (ngc_sheet){0};
}
