#include "commands/corners/named.h"

#include "base/number.h"
#include "commands/open/open.h"

#include <math.h>
#include <string.h>
#include <strings.h>

static const char EXAMPLE[] = "'slow: {mos: ss, vdd: 3.0, temp: 125}'";

/* A range needs two ends, so one for a single value is this share of it wide. */
static const double LEAST_WIDTH = 1e-9;

static const char *name_of(const ngc_node *corner) {
    return corner->key ? corner->key : ngc_as_string(ngc_get(corner, "name"), "");
}

static const ngc_node *operating_of(const ngc_node *corner) {
    return ngc_get(corner, "operating") ? ngc_get(corner, "operating") : corner;
}

/* Whether an entry of operating_of(corner) gives a variable its value. */
static bool is_setting(const ngc_node *corner, const ngc_node *entry) {
    return operating_of(corner) != corner ||
           (strcmp(entry->key, "statistical") != 0 && (corner->key || strcmp(entry->key, "name") != 0));
}

static ngc_status check_corner(const ngc_node *corner, ngc_error *error) {
    static const char *const report_keys[] = {"name", "operating", "statistical", NULL};
    const ngc_node *operating = operating_of(corner), *statistical = ngc_get(corner, "statistical");
    if (corner->kind != NGC_NODE_MAP || operating->kind != NGC_NODE_MAP || name_of(corner)[0] == '\0')
        return ngc_fail_at(error, corner->place, "a corner needs a name and its values, as in %s", EXAMPLE);
    if (operating != corner)
        NGC_TRY(ngc_expect_keys(corner, report_keys, "a corner with 'operating'", error));
    if (statistical)
        NGC_TRY(ngc_expect_kind(statistical, NGC_NODE_MAP, "a corner's statistical", error));
    for (size_t i = 0; i < operating->count; i++) {
        const ngc_node *entry = operating->items[i];
        if (is_setting(corner, entry) && (!ngc_as_string(entry, "")[0] || isinf(ngc_as_number(entry, 0))))
            return ngc_fail_at(error, entry->place, "'%s' in the corner '%s' needs one number or section",
                               entry->key, name_of(corner));
    }
    return NGC_OK;
}

static ngc_status check_corners(const ngc_node *corners, ngc_error *error) {
    if (corners->count == 0)
        return ngc_fail_at(error, corners->place, "corners must name at least one, as in %s", EXAMPLE);
    for (size_t i = 0; i < corners->count; i++) {
        NGC_TRY(check_corner(corners->items[i], error));
        for (size_t k = 0; k < i; k++)
            if (strcasecmp(name_of(corners->items[i]), name_of(corners->items[k])) == 0)
                return ngc_fail_at(error, corners->items[i]->place, "two corners are named '%s'",
                                   name_of(corners->items[i]));
    }
    return NGC_OK;
}

/* A map from each variable that a corner sets, in lower case, to the list of its different values. */
static ngc_node *collect_values(const ngc_node *corners) {
    ngc_node *values = ngc_node_new(NGC_NODE_MAP);
    for (size_t i = 0; i < corners->count; i++) {
        const ngc_node *operating = operating_of(corners->items[i]);
        for (size_t k = 0; k < operating->count; k++) {
            const ngc_node *entry = operating->items[k];
            if (!entry->key || !entry->string || !is_setting(corners->items[i], entry))
                continue;
            char *name = ngc_lower(ngc_strdup(entry->key));
            ngc_node *list = ngc_put_list(values, name);
            size_t same = 0;
            while (same < list->count && strcasecmp(list->items[same]->string, entry->string) != 0)
                same++;
            if (same == list->count)
                ngc_put(list, NULL, ngc_node_clone(entry));
            free(name);
        }
    }
    return values;
}

static bool has_list(const ngc_study *study, const char *name) {
    for (size_t i = 0; i < study->range_count; i++)
        if (strcmp(study->ranges[i].name, name) == 0 && study->ranges[i].level_count > 0)
            return true;
    return false;
}

/* Words make a list of sections. Numbers make a range, which keeps the deck's value as its nominal one. */
static void put_range(const ngc_node *values, ngc_node *ranges) {
    double low = INFINITY, high = -INFINITY;
    bool words = false;
    for (size_t i = 0; i < values->count; i++) {
        double value = ngc_as_number(values->items[i], NAN);
        words |= isnan(value);
        low = fmin(low, value);
        high = fmax(high, value);
    }
    ngc_node *range = NULL;
    if (words) {
        range = ngc_put_map(ranges, values->key);
        ngc_put(range, "sections", ngc_node_clone(values));
    } else {
        range = ngc_put_list(ranges, values->key);
        ngc_put_string(range, NULL, ngc_exact(low).text);
        ngc_put_string(range, NULL,
                       ngc_exact(high > low ? high : low + LEAST_WIDTH * (low != 0 ? fabs(low) : 1)).text);
    }
    ngc_node_set_place(range, values->items[0]->place);
}

ngc_status ngc_open_with_named_corners(ngc_run *run, const ngc_node *corners, ngc_error *error) {
    NGC_TRY(check_corners(corners, error));
    if (run->state->request->own)
        return ngc_run_open(run, false, error);
    ngc_node *values = collect_values(corners), *keys = ngc_node_new(NGC_NODE_MAP);
    ngc_node *ranges = ngc_put_map(keys, "ranges");
    ngc_node_set_place(ranges, corners->place);
    for (size_t i = 0; i < values->count; i++)
        if (!has_list(run->study, values->items[i]->key))
            put_range(values->items[i], ranges);
    ngc_status status = ngc_run_open_amended(run, keys, false, error);
    ngc_node_free(keys);
    ngc_node_free(values);
    return status;
}

void ngc_span_named_corners(ngc_node *report) {
    ngc_node *study = ngc_get(report, "study"), *rows = ngc_get(report, "corners");
    if (!ngc_corners_come_from(report, NGC_CORNERS_NAMED) || !rows || !ngc_get(study, "corners"))
        return;
    /* The rows have every variable, so the ranges also hold the values that a corner left at nominal. */
    ngc_node *values = collect_values(rows), *ranges = ngc_node_new(NGC_NODE_MAP);
    ngc_node_set_place(ranges, rows->place);
    for (size_t i = 0; i < values->count; i++) {
        const char *name = values->items[i]->key;
        const ngc_node *own = ngc_get(ngc_get(study, "ranges"), name);
        bool is_list = !ngc_get(ngc_get(report, "range_ends"), name);
        if (own && is_list)
            ngc_put(ranges, name, ngc_node_clone(own));
        else
            put_range(values->items[i], ranges);
    }
    ngc_put(study, "ranges", ranges);
    ngc_node_remove(report, "range_ends");
    ngc_node_free(values);
}

static ngc_status place_setting(const ngc_space *space, const ngc_node *entry, double *operating,
                                ngc_error *error) {
    size_t j = 0;
    while (j < space->operating_count && strcasecmp(space->operating[j].name, entry->key) != 0)
        j++;
    if (j == space->operating_count)
        return ngc_fail_at(error, entry->place, "'%s' has no effect on the circuit, so no corner can set it",
                           entry->key);
    const ngc_operating *range = &space->operating[j];
    double value = ngc_as_number(entry, NAN);
    operating[j] = range->level_count > 0 ? NAN : value;
    for (size_t level = 0; level < range->level_count; level++)
        if (range->labels ? strcasecmp(range->labels[level], entry->string) == 0
                          : range->levels[level] == value)
            operating[j] = (double)level;
    if (isnan(operating[j]))
        return ngc_fail_at(error, entry->place, "the range '%s' has no entry '%s'; add it under 'ranges'",
                           range->name, entry->string);
    return NGC_OK;
}

static ngc_status place_sigmas(const ngc_space *space, const ngc_node *entry, double *statistical,
                               ngc_error *error) {
    ngc_suggestion nearest = {.word = entry->key};
    for (size_t i = 0; i < space->statistical_count; i++) {
        ngc_suggest(&nearest, space->statistical[i].name);
        if (strcasecmp(space->statistical[i].name, entry->key) != 0)
            continue;
        statistical[i] = ngc_as_number(entry, NAN);
        if (isnan(statistical[i]) ||
            (isinf(statistical[i]) && space->statistical[i].distribution == NGC_NORMAL))
            return ngc_fail_at(error, entry->place, "'%s' needs a finite number of sigmas", entry->key);
        return NGC_OK;
    }
    return ngc_fail_at(error, entry->place,
                       "unknown statistical variable '%s'%s; 'ngcorner inspect' lists them", entry->key,
                       nearest.hint);
}

static ngc_status plan_corner(ngc_corner_table *table, const ngc_node *corner, ngc_error *error) {
    const ngc_run *run = table->run;
    const ngc_correlation *correlation = run->state->correlation;
    const ngc_space *circuit = correlation ? ngc_correlation_circuit(correlation) : run->space;
    const ngc_node *operating = operating_of(corner), *statistical = ngc_get(corner, "statistical");
    double *named = ngc_arena_alloc(&table->arena, ngc_space_dimension(circuit), sizeof *named),
           *point = named;
    ngc_space_nominal(circuit, named);
    for (size_t i = 0; i < operating->count; i++)
        if (is_setting(corner, operating->items[i]))
            NGC_TRY(place_setting(circuit, operating->items[i], named + circuit->statistical_count, error));
    for (size_t i = 0; i < ngc_count(statistical); i++)
        NGC_TRY(place_sigmas(circuit, statistical->items[i], named, error));
    if (correlation) {
        point = ngc_arena_alloc(&table->arena, ngc_space_dimension(run->space), sizeof *point);
        if (!ngc_correlation_reduce(correlation, named, point))
            return ngc_fail_at(error, corner->place, "the study's correlation rules out the corner '%s'",
                               name_of(corner));
    }
    *NGC_PUSH(table->rows, table->count) = (ngc_table_row){
        name_of(corner), ngc_count(statistical) > 0 ? point : NULL, point + run->space->statistical_count};
    return NGC_OK;
}

ngc_status ngc_plan_named_corners(ngc_corner_table *table, const ngc_node *corners, ngc_error *error) {
    for (size_t i = 0; i < corners->count; i++)
        NGC_TRY(plan_corner(table, corners->items[i], error));
    return NGC_OK;
}
