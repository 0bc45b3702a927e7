/* Another tool's table. A CSV row is first made into the map that a YAML row is, so that one reader serves.
 */
#include "compare/sheet.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

/* What a column holds, where it is not a field. */
enum { MEASURE = NGC_FIELDS, SIDE, STATUS, REMARK, VARIABLE };

typedef struct column {
    int holds;
    double scale;
    bool numeric; /* in a CSV file: text in it is a mistake */
} column;

/* Compares in lower case, and takes blanks, hyphens and underscores as alike. */
static bool same_words(const char *text, const char *words) {
    for (; *text && *words; text++, words++)
        if (tolower((unsigned char)*text) != *words && !(*words == '_' && strchr(" -", *text)))
            return false;
    return !*text && !*words;
}

static column column_of(const char *header, ngc_names *names) {
    static const struct {
        const char *name;
        int holds;
    } others[] = {{"measure", MEASURE},
                  {"performance", MEASURE},
                  {"name", MEASURE},
                  {"side", SIDE},
                  {"type", SIDE},
                  {"status", STATUS},
                  {"note", REMARK},
                  {"unit", REMARK},
                  {"passes", REMARK},
                  {"worst", NGC_FIELD_VALUE},
                  {"wc", NGC_FIELD_VALUE},
                  {"wcd", NGC_FIELD_DISTANCE},
                  {"evals", NGC_FIELD_SIMULATIONS},
                  {"wcd_evals", NGC_FIELD_DISTANCE_SIMULATIONS}};
    ngc_alias alias = ngc_names_find(names, header);
    for (int f = 0; f < NGC_FIELDS; f++)
        if (same_words(alias.ours, ngc_field_names[f]))
            return (column){f, alias.scale};
    for (size_t i = 0; i < NGC_COUNT(others); i++)
        if (same_words(alias.ours, others[i].name))
            return (column){others[i].holds, alias.scale};
    return (column){strcmp(alias.ours, "-") == 0 ? REMARK : VARIABLE, 1};
}

static ngc_status read_side(const ngc_node *node, ngc_side *side, ngc_error *error) {
    static const char *const words[] = {"min",   "max", "minimum",      "maximum",     "lower",
                                        "upper", "low", "high",         ">",           "<",
                                        ">=",    "<=",  "\xe2\x89\xa5", "\xe2\x89\xa4"};
    for (size_t i = 0; i < NGC_COUNT(words); i++)
        if (strcasecmp(ngc_as_string(node, ""), words[i]) == 0) {
            *side = i % 2 ? NGC_SIDE_MAX : NGC_SIDE_MIN;
            return NGC_OK;
        }
    return ngc_fail_at(error, node->place,
                       "the side must be min or max (or > or <, as in the spec), not '%s'",
                       ngc_as_string(node, ""));
}

static ngc_status read_field(const ngc_node *node, column c, ngc_row *row, ngc_error *error) {
    double *value = &row->fields[c.holds];
    NGC_TRY(ngc_expect_number(node, node->key, value, error));
    *value *= c.scale;
    if (c.holds >= NGC_FIELD_SIMULATIONS && !(*value >= 0 && *value < 1e15 && *value == floor(*value)))
        return ngc_fail_at(error, node->place, "%s must be a whole number, not %g", node->key, *value);
    return NGC_OK;
}

static ngc_status read_variables(ngc_sheet *result, ngc_row *row, const ngc_node *node, ngc_names *names,
                                 ngc_error *error) {
    static const char *const groups[] = {[NGC_ROLE_UNKNOWN] = "corner",
                                         [NGC_ROLE_STATISTICAL] = "statistical",
                                         [NGC_ROLE_OPERATING] = "operating"};
    for (ngc_role role = NGC_ROLE_UNKNOWN; role <= NGC_ROLE_OPERATING && node->kind == NGC_NODE_MAP; role++) {
        if (strcmp(node->key, groups[role]) != 0)
            continue;
        for (size_t i = 0; i < node->count; i++)
            NGC_TRY(ngc_sheet_add_coordinate(result, row, node->items[i], role, names, error));
        return NGC_OK;
    }
    return ngc_sheet_add_coordinate(result, row, node, NGC_ROLE_UNKNOWN, names, error);
}

static ngc_status check_corner(const ngc_row *row, ngc_place place, ngc_error *error) {
    ngc_map seen = {0};
    size_t i = 0;
    for (; i < row->corner_count && !ngc_map_get(&seen, row->corner[i].name, NULL); i++)
        ngc_map_put(&seen, row->corner[i].name, i);
    ngc_map_free(&seen);
    return i < row->corner_count
               ? ngc_fail_at(error, place, "the variable '%s' is given twice", row->corner[i].name)
               : NGC_OK;
}

static ngc_status read_row(ngc_sheet *result, const ngc_node *map, ngc_names *names, ngc_error *error) {
    NGC_TRY(ngc_expect_kind(map, NGC_NODE_MAP, "a row", error));
    ngc_row *row = ngc_sheet_add_row(result, map->place.line);
    const ngc_node *given[VARIABLE] = {NULL};
    for (size_t i = 0; i < map->count; i++) {
        const ngc_node *node = map->items[i];
        column c = column_of(node->key, names);
        if (node->kind == NGC_NODE_NULL || c.holds == REMARK)
            continue;
        if (c.holds == VARIABLE) {
            NGC_TRY(read_variables(result, row, node, names, error));
            continue;
        }
        if (given[c.holds])
            return ngc_fail_at(error, node->place,
                               "'%s' and '%s' mean the same; leave one out with --map '%s=-'",
                               given[c.holds]->key, node->key, node->key);
        given[c.holds] = node;
        if (c.holds < NGC_FIELDS)
            NGC_TRY(read_field(node, c, row, error));
    }
    row->has_side = given[SIDE];
    if (row->has_side)
        NGC_TRY(read_side(given[SIDE], &row->side, error));
    if (given[STATUS] && given[STATUS]->string)
        row->status = ngc_arena_strdup(&result->arena, given[STATUS]->string);
    ngc_sheet_name_row(result, row, ngc_as_string(given[MEASURE], ""), names);
    if (!*row->measure || !row->has_side)
        row->flaw = *row->measure ? "it has no side" : "it has no measure";
    return check_corner(row, map->place, error);
}

/* Without a total of its own, a table has that of its rows. */
static ngc_status finish(ngc_sheet *result, ngc_error *error) {
    double total = NAN;
    bool any = false;
    for (const ngc_row *row = result->rows; row < result->rows + result->row_count; row++) {
        any |= *row->measure && row->has_side;
        for (size_t f = NGC_FIELD_SIMULATIONS; f < NGC_FIELDS && !row->flaw; f++)
            if (!isnan(row->fields[f]))
                total = fmax(total, 0) + row->fields[f];
    }
    if (isnan(result->simulations))
        result->simulations = total;
    return any ? NGC_OK
               : ngc_fail_at(error, ((ngc_place){result->path, 0}),
                             "the table has no row with a measure and a side");
}

ngc_status ngc_sheet_read_yaml_table(const ngc_sheet_options *options, ngc_sheet *result, ngc_error *error) {
    static const char *const keys[] = {"tool", "simulations", "map", "rows", NULL};
    const ngc_node *table = result->document, *rows = table, *total = ngc_get(table, "simulations");
    if (table->kind == NGC_NODE_MAP) {
        NGC_TRY(ngc_expect_keys(table, keys, "a table", error));
        rows = ngc_get(table, "rows");
    }
    NGC_TRY(ngc_expect_kind(rows, NGC_NODE_LIST, "'rows'", error));
    NGC_TRY(ngc_names_add(options->names, ngc_get(table, "map"), error));
    if (total)
        NGC_TRY(ngc_expect_number(total, "'simulations'", &result->simulations, error));
    result->tool = ngc_as_string(ngc_get(table, "tool"), NULL);
    for (size_t i = 0; i < rows->count; i++)
        NGC_TRY(read_row(result, rows->items[i], options->names, error));
    return finish(result, error);
}

static ngc_status check_header(const ngc_csv *csv, const column *columns, ngc_error *error) {
    ngc_place place = {csv->path, csv->header_line};
    bool has[VARIABLE + 1] = {false};
    for (size_t c = 0; c < csv->column_count; c++) {
        has[columns[c].holds] = true;
        for (size_t earlier = 0; earlier < c && columns[c].holds != REMARK; earlier++)
            if (strcasecmp(csv->names[earlier], csv->names[c]) == 0)
                return ngc_fail_at(error, place, "two columns are named '%s'", csv->names[c]);
    }
    const char *missing = !has[MEASURE] ? "measure" : !has[SIDE] ? "side" : NULL;
    if (!missing && !has[NGC_FIELD_VALUE] && !has[NGC_FIELD_DISTANCE] && !has[NGC_FIELD_FAILURE])
        missing = "value";
    if (missing)
        return ngc_fail_at(error, place, "the table has no column '%s'; name one with --map 'COLUMN=%s'",
                           missing, missing);
    return NGC_OK;
}

static ngc_status fill_map(const ngc_csv *csv, size_t row, const column *columns, ngc_node *map,
                           ngc_error *error) {
    ngc_node_set_place(map, ngc_csv_place(csv, row));
    for (size_t c = 0; c < csv->column_count; c++) {
        const char *cell = ngc_csv_cell(csv, row, c);
        int holds = columns[c].holds;
        if (!*cell || holds == REMARK)
            continue;
        ngc_cell_kind kind = ngc_csv_kind(cell);
        bool numeric = holds == VARIABLE
                           ? kind == NGC_CELL_NUMBER || (kind == NGC_CELL_TEXT && columns[c].numeric)
                           : holds < NGC_FIELDS;
        double value = NAN;
        if (numeric)
            NGC_TRY(ngc_csv_number(csv, row, c, &value, error));
        ngc_node *node =
            numeric ? ngc_put_number(map, csv->names[c], value) : ngc_put_string(map, csv->names[c], cell);
        ngc_node_set_place(node, map->place);
    }
    return NGC_OK;
}

static ngc_status read_rows(const ngc_csv *csv, ngc_names *names, ngc_sheet *result, ngc_error *error) {
    column *columns = ngc_arena_alloc(&result->arena, csv->column_count, sizeof *columns);
    for (size_t c = 0; c < csv->column_count; c++) {
        columns[c] = *csv->names[c] ? column_of(csv->names[c], names) : (column){REMARK, 1};
        columns[c].numeric = ngc_csv_is_numeric(csv, c);
    }
    ngc_status status = check_header(csv, columns, error);
    for (size_t row = 0; row < csv->row_count && status == NGC_OK; row++) {
        ngc_node *map = ngc_node_new(NGC_NODE_MAP);
        status = fill_map(csv, row, columns, map, error);
        if (status == NGC_OK)
            status = read_row(result, map, names, error);
        ngc_node_free(map);
    }
    return status == NGC_OK ? finish(result, error) : status;
}

ngc_status ngc_sheet_read_csv(const ngc_sheet_options *options, ngc_sheet *result, ngc_error *error) {
    ngc_csv csv = {0};
    result->is_table = true;
    ngc_status status =
        ngc_csv_read(result->path, (ngc_place){0}, options->decimal, options->notes, &csv, error);
    if (status == NGC_OK)
        status = read_rows(&csv, options->names, result, error);
    ngc_csv_free(&csv);
    return status;
}
