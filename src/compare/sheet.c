/* Recognises a file's layout, and holds the rows that its reader adds. */
#include "compare/reader.h"

#include "base/file.h"
#include "base/yaml.h"

#include <math.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

const char *const ngc_field_names[NGC_FIELDS] = {
    "nominal",           "limit",   "value",       "distance",
    "distance_at_least", "failure", "simulations", "distance_simulations"};

static const ngc_probability unknown = {NAN, NAN, NAN};

ngc_row *ngc_sheet_add_row(ngc_sheet *result, const ngc_match *match, ngc_side side, int line) {
    ngc_row *row = NGC_PUSH(result->rows, result->row_count);
    *row = (ngc_row){.measure = match->measure,
                     .original = match->original,
                     .unit = match->their_unit,
                     .scale = match->unit_scale * match->scale,
                     .side = (side == NGC_SIDE_MIN) == (match->scale > 0) ? NGC_SIDE_MIN : NGC_SIDE_MAX,
                     .has_side = true,
                     .flaw = match->left_out ? "the map leaves it out" : NULL,
                     .line = line,
                     .moments = ngc_moments_unknown(),
                     .failure = unknown};
    for (size_t f = 0; f < NGC_FIELDS; f++)
        row->fields[f] = NAN;
    return row;
}

void ngc_row_set(ngc_row *row, const ngc_match *match, ngc_sheet_field field, ngc_printed printed) {
    printed = field <= NGC_FIELD_VALUE ? ngc_match_convert(match, printed) : printed;
    row->fields[field] = printed.value;
    row->rounding[field] = printed.rounding;
}

ngc_row *ngc_sheet_add_sides(ngc_sheet *result, const ngc_match *match, const ngc_printed limits[NGC_SIDES],
                             int line) {
    for (ngc_side side = NGC_SIDE_MIN; side <= NGC_SIDE_MAX; side++) {
        ngc_row *row = ngc_sheet_add_row(result, match, side, line);
        row->implied = isnan(limits[side].value);
        ngc_row_set(row, match, NGC_FIELD_LIMIT, limits[side]);
    }
    return result->rows + result->row_count - NGC_SIDES;
}

size_t ngc_sheet_column(const ngc_csv *csv, const char *name) {
    for (size_t c = 0; c < csv->column_count; c++)
        if (strcasecmp(csv->names[c], name) == 0)
            return c;
    return SIZE_MAX;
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

static bool holds_report(const ngc_node *document) {
    const ngc_node *first = ngc_item(ngc_get(document, "measures"), 0);
    return ngc_get(document, "format") || ngc_get(first, "min") || ngc_get(first, "max");
}

static bool holds_table(const ngc_node *document) {
    return document->kind == NGC_NODE_LIST || (ngc_get(document, "rows") && !ngc_get(document, "format"));
}

static ngc_status read_yaml(const ngc_sheet_reader *reader, ngc_error *error) {
    ngc_sheet *result = reader->result;
    NGC_TRY(ngc_yaml_read(result->path, (ngc_place){0}, &result->document, error));
    result->is_table = holds_table(result->document);
    if (result->is_table)
        return ngc_read_yaml_table(reader, error);
    if (!holds_report(result->document))
        return ngc_fail_at(
            error, ((ngc_place){result->path, 0}),
            "this is neither a report nor a table with 'rows'; to compare a study, run it first");
    /* The map is for the other tool's names, so it renames a report only against another report. */
    ngc_sheet_options options = *reader->options;
    options.names = options.other && !options.other->is_table ? options.names : NULL;
    return ngc_read_report(&(ngc_sheet_reader){&options, result}, error);
}

static ngc_status read_layouts(const ngc_sheet_reader *reader, const char *text, ngc_error *error) {
    static ngc_status (*const layouts[])(const ngc_sheet_reader *, const char *, ngc_error *) = {
        ngc_read_spectre,    ngc_read_hspice,    ngc_read_ltspice,
        ngc_read_ade_detail, ngc_read_ade_yield, ngc_read_cace};
    ngc_sheet *result = reader->result;
    for (size_t i = 0; i < NGC_COUNT(layouts) && !result->layout; i++)
        NGC_TRY(layouts[i](reader, text, error));
    if (!result->layout)
        NGC_TRY(ngc_read_csv_table(reader, text, error));
    if (result->row_count == 0)
        return ngc_fail_at(error, ((ngc_place){result->path, 0}), "this looks like %s, but holds no results",
                           result->layout);
    return NGC_OK;
}

/* Spreadsheets and web pages put no-break spaces between the words of a name. */
static void make_spaces_plain(ngc_text *text) {
    size_t kept = 0;
    for (size_t i = 0; i < text->length; i++) {
        bool no_break = ngc_starts_with(text->data + i, "\xc2\xa0");
        text->data[kept++] = (char)(no_break ? ' ' : text->data[i]);
        i += no_break;
    }
    if (text->data)
        text->data[text->length = kept] = '\0';
}

static ngc_status read_text(const ngc_sheet_reader *reader, ngc_error *error) {
    ngc_text text = {0};
    reader->result->is_table = true;
    ngc_status status = ngc_read_text(reader->result->path, (ngc_place){0}, &text, error);
    make_spaces_plain(&text);
    if (status == NGC_OK)
        status = read_layouts(reader, ngc_text_string(&text), error);
    ngc_text_free(&text);
    return status;
}

/* A folder stands for the result in it: ours, Spectre's or CACE's. The caller frees. */
static char *file_of(const char *path) {
    static const char *const names[] = {NGC_REPORT_NAME, "mcdata", "summary.md"};
    for (size_t i = 0; i < NGC_COUNT(names); i++) {
        char *inside = ngc_path_join(path, names[i]);
        if (ngc_is_file(inside))
            return inside;
        free(inside);
    }
    return ngc_strdup(path);
}

static bool is_yaml(const char *path) {
    return ngc_is_yaml_path(path) || ngc_ends_with(path, ".json");
}

bool ngc_sheet_is_report(const char *path) {
    char *file = file_of(path);
    ngc_node *document = NULL;
    ngc_error ignored;
    bool report = is_yaml(file) && ngc_yaml_read(file, (ngc_place){0}, &document, &ignored) == NGC_OK &&
                  !holds_table(document) && holds_report(document);
    ngc_node_free(document);
    free(file);
    return report;
}

ngc_status ngc_sheet_read(const char *path, const ngc_sheet_options *options, ngc_sheet *result,
                          ngc_error *error) {
    *result = (ngc_sheet){.simulations = NAN, .failure = unknown};
    char *file = file_of(path);
    result->path = ngc_arena_strdup(&result->arena, file);
    free(file);
    struct stat kind;
    if (stat(result->path, &kind) == 0 && S_ISDIR(kind.st_mode))
        return ngc_fail_at(error, ((ngc_place){path, 0}), "this folder holds no report.yaml");
    ngc_sheet_reader reader = {options, result};
    NGC_TRY(is_yaml(result->path) ? read_yaml(&reader, error) : read_text(&reader, error));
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
