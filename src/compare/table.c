/* A table with a row for each side of each measure. A CSV row is first made into the map that a YAML row is,
 * so that one reader serves. */
#include "compare/reader.h"

#include "compare/words.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* What a column holds, where it is not a field. */
enum {
    MEAN = NGC_FIELDS,
    DEVIATION,
    SAMPLES,
    NUMBERS,
    MEASURE = NUMBERS,
    SIDE,
    STATUS,
    UNIT,
    REMARK,
    VARIABLE
};

typedef struct column {
    int holds;
    double scale;
    bool numeric; /* in a CSV file: text in it is a mistake */
} column;

static column column_of(const ngc_sheet_reader *reader, const char *header) {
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
                  {"unit", UNIT},
                  {"units", UNIT},
                  {"mean", MEAN},
                  {"std", DEVIATION},
                  {"std_dev", DEVIATION},
                  {"samples", SAMPLES},
                  {"passes", REMARK},
                  {"worst", NGC_FIELD_VALUE},
                  {"wc", NGC_FIELD_VALUE},
                  {"wcd", NGC_FIELD_DISTANCE},
                  {"evals", NGC_FIELD_SIMULATIONS},
                  {"wcd_evals", NGC_FIELD_DISTANCE_SIMULATIONS}};
    ngc_alias alias = ngc_names_find(reader->options->names, header);
    const char *name = ngc_label_of(alias.ours, false, &reader->result->arena).name;
    for (int f = 0; f < NGC_FIELDS; f++)
        if (ngc_names_alike(name, ngc_field_names[f]))
            return (column){f, alias.scale};
    for (size_t i = 0; i < NGC_COUNT(others); i++)
        if (ngc_names_alike(name, others[i].name))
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

/* `csv` gives the notation, and is NULL for a YAML table. */
static ngc_status read_number(const ngc_sheet_reader *reader, const ngc_csv *csv, const ngc_node *node,
                              ngc_printed *number, ngc_error *error) {
    *number = ngc_printed_exact(NAN);
    if (!node)
        return NGC_OK;
    if (csv) {
        NGC_TRY(ngc_printed_read(csv, node->string, node->key, node->place, number, error));
    } else if (!node->string ||
               ngc_read_spice_number(node->string, node->key, node->place, number, error) != NGC_OK ||
               isnan(number->value)) {
        NGC_TRY(ngc_expect_number(node, node->key, &number->value, error));
    }
    column c = column_of(reader, node->key);
    number->value *= c.scale;
    number->rounding *= c.holds == NGC_FIELD_LIMIT ? 0 : fabs(c.scale); /* a limit is typed, not rounded */
    bool is_count =
        c.holds == NGC_FIELD_SIMULATIONS || c.holds == NGC_FIELD_DISTANCE_SIMULATIONS || c.holds == SAMPLES;
    double value = number->value;
    if (is_count && !isnan(value) && !(value >= 0 && value < 1e15 && value == floor(value)))
        return ngc_fail_at(error, node->place, "%s must be a whole number, not %g", node->key, value);
    number->rounding = is_count ? 0 : number->rounding;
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

/* Fills given[VARIABLE] with the row's entry for each kind of column. */
static ngc_status sort_entries(const ngc_sheet_reader *reader, const ngc_node *map, const ngc_node **given,
                               ngc_error *error) {
    for (size_t i = 0; i < map->count; i++) {
        const ngc_node *node = map->items[i];
        int holds = column_of(reader, node->key).holds;
        if (node->kind == NGC_NODE_NULL || holds >= REMARK)
            continue;
        if (given[holds])
            return ngc_fail_at(error, node->place,
                               "'%s' and '%s' mean the same; leave one out with --map '%s=-'",
                               given[holds]->key, node->key, node->key);
        given[holds] = node;
    }
    return NGC_OK;
}

/* The unit stands in the measure's name, in a column of its own, or in the header of the values. */
static ngc_match match_row(const ngc_sheet_reader *reader, const ngc_node *const *given) {
    const ngc_node *value = given[NGC_FIELD_VALUE] ? given[NGC_FIELD_VALUE] : given[MEAN];
    const char *unit = value ? ngc_label_of(value->key, false, &reader->result->arena).unit : NULL;
    bool scaled_by_map = value && column_of(reader, value->key).scale != 1;
    ngc_match match =
        ngc_match_measure(reader, ngc_as_string(given[MEASURE], ""), NULL, ngc_as_string(given[UNIT], unit));
    match.unit_scale = scaled_by_map ? 1 : match.unit_scale;
    return match;
}

static void set_numbers(ngc_row *row, const ngc_match *match, const ngc_printed *numbers) {
    for (ngc_sheet_field f = 0; f < NGC_FIELDS; f++)
        ngc_row_set(row, match, f, numbers[f]);
    ngc_printed mean = ngc_match_convert(match, numbers[MEAN]),
                deviation = ngc_match_convert(match, numbers[DEVIATION]);
    double samples = numbers[SAMPLES].value, failure = numbers[NGC_FIELD_FAILURE].value;
    row->moments =
        (ngc_moments){samples, mean.value, fabs(deviation.value), NAN, mean.rounding, deviation.rounding};
    if (samples > 0 && failure >= 0 && failure <= 1)
        row->failure = ngc_binomial_interval((size_t)round(failure * samples), (size_t)samples);
}

static ngc_status read_row(const ngc_sheet_reader *reader, const ngc_csv *csv, const ngc_node *map,
                           ngc_error *error) {
    ngc_sheet *result = reader->result;
    const ngc_node *given[VARIABLE] = {NULL};
    ngc_printed numbers[NUMBERS];
    ngc_side side = NGC_SIDE_MIN;
    NGC_TRY(ngc_expect_kind(map, NGC_NODE_MAP, "a row", error));
    NGC_TRY(sort_entries(reader, map, given, error));
    for (int i = 0; i < NUMBERS; i++)
        NGC_TRY(read_number(reader, csv, given[i], &numbers[i], error));
    if (given[SIDE])
        NGC_TRY(read_side(given[SIDE], &side, error));
    ngc_match match = match_row(reader, given);
    if (!given[SIDE] && given[MEAN] && *match.measure) { /* statistics belong to both sides */
        ngc_printed none[NGC_SIDES] = {ngc_printed_exact(NAN), ngc_printed_exact(NAN)};
        ngc_row *rows = ngc_sheet_add_sides(result, &match, none, map->place.line);
        for (ngc_sheet_field f = NGC_FIELD_LIMIT; f < NGC_FIELDS; f++)
            numbers[f] = none[0];
        set_numbers(&rows[0], &match, numbers);
        set_numbers(&rows[1], &match, numbers);
        return NGC_OK;
    }
    ngc_row *row = ngc_sheet_add_row(result, &match, side, map->place.line);
    set_numbers(row, &match, numbers);
    row->has_side = given[SIDE];
    if (given[STATUS] && given[STATUS]->string)
        row->status = ngc_arena_strdup(&result->arena, given[STATUS]->string);
    if (!*row->measure || !row->has_side)
        row->flaw = *row->measure ? "it has no side" : "it has no measure";
    for (size_t i = 0; i < map->count; i++)
        if (map->items[i]->kind != NGC_NODE_NULL && column_of(reader, map->items[i]->key).holds == VARIABLE)
            NGC_TRY(read_variables(result, row, map->items[i], reader->options->names, error));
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

ngc_status ngc_read_yaml_table(const ngc_sheet_reader *reader, ngc_error *error) {
    ngc_sheet *result = reader->result;
    static const char *const keys[] = {"tool", "simulations", "map", "rows", NULL};
    const ngc_node *table = result->document, *rows = table, *total = ngc_get(table, "simulations");
    if (table->kind == NGC_NODE_MAP) {
        NGC_TRY(ngc_expect_keys(table, keys, "a table", error));
        rows = ngc_get(table, "rows");
    }
    NGC_TRY(ngc_expect_kind(rows, NGC_NODE_LIST, "'rows'", error));
    NGC_TRY(ngc_names_add(reader->options->names, ngc_get(table, "map"), error));
    if (total)
        NGC_TRY(ngc_expect_number(total, "'simulations'", &result->simulations, error));
    result->tool = ngc_as_string(ngc_get(table, "tool"), NULL);
    for (size_t i = 0; i < rows->count; i++)
        NGC_TRY(read_row(reader, NULL, rows->items[i], error));
    return finish(result, error);
}

static ngc_status check_header(const ngc_csv *csv, const column *columns, const bool *has, ngc_error *error) {
    ngc_place place = {csv->path, csv->header_line};
    for (size_t c = 0; c < csv->column_count; c++) {
        for (size_t earlier = 0; earlier < c && columns[c].holds != REMARK; earlier++)
            if (strcasecmp(csv->names[earlier], csv->names[c]) == 0)
                return ngc_fail_at(error, place, "two columns are named '%s'", csv->names[c]);
    }
    const char *missing = !has[MEASURE] ? "measure" : !has[SIDE] && !has[MEAN] ? "side" : NULL;
    if (!missing && !has[NGC_FIELD_VALUE] && !has[NGC_FIELD_DISTANCE] && !has[NGC_FIELD_FAILURE] &&
        !has[MEAN])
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
        bool numeric =
            holds == VARIABLE && (kind == NGC_CELL_NUMBER || (kind == NGC_CELL_TEXT && columns[c].numeric));
        double value = NAN;
        if (numeric)
            NGC_TRY(ngc_csv_number(csv, row, c, &value, error));
        ngc_node *node =
            numeric ? ngc_put_number(map, csv->names[c], value) : ngc_put_string(map, csv->names[c], cell);
        ngc_node_set_place(node, map->place);
    }
    return NGC_OK;
}

static ngc_status read_rows(const ngc_sheet_reader *reader, const ngc_csv *csv, ngc_error *error) {
    column *columns = ngc_arena_alloc(&reader->result->arena, csv->column_count, sizeof *columns);
    bool has[VARIABLE + 1] = {false};
    for (size_t c = 0; c < csv->column_count; c++) {
        columns[c] = *csv->names[c] ? column_of(reader, csv->names[c]) : (column){REMARK, 1};
        columns[c].numeric = ngc_csv_is_numeric(csv, c);
        has[columns[c].holds] = true;
    }
    if (!has[MEASURE] && !has[SIDE] && !has[NGC_FIELD_VALUE] && !has[MEAN] && csv->row_count > 0)
        return ngc_read_run_table(reader, csv, error);
    ngc_status status = check_header(csv, columns, has, error);
    for (size_t row = 0; row < csv->row_count && status == NGC_OK; row++) {
        ngc_node *map = ngc_node_new(NGC_NODE_MAP);
        status = fill_map(csv, row, columns, map, error);
        if (status == NGC_OK)
            status = read_row(reader, csv, map, error);
        ngc_node_free(map);
    }
    return status == NGC_OK ? finish(reader->result, error) : status;
}

ngc_status ngc_read_csv_table(const ngc_sheet_reader *reader, const char *text, ngc_error *error) {
    ngc_csv csv = {0};
    ngc_status status = ngc_csv_parse(text, reader->result->path, reader->options->decimal,
                                      reader->options->notes, &csv, error);
    if (status == NGC_OK)
        status = read_rows(reader, &csv, error);
    ngc_csv_free(&csv);
    return status;
}
