/* The language of `sizes`:
 *
 *     w1: 1u:100u         or [1u, 100u]                  free
 *     w1: 1u:100u:5n      or {range: [1u, 100u], grid: 5n}
 *     r1: 1k,2.2k,4.7k    or {values: [1k, 2.2k, 4.7k]}  a list
 *     r1: 1k:100k:E24                                    the preferred values between the bounds
 *     w1,w2: 1u:100u                                     several that keep their ratio
 */
#include "commands/size/plan.h"

#include "base/matrix.h"
#include "base/number.h"

#include <math.h>
#include <string.h>
#include <strings.h>

enum { MOST_VALUES = 10000, MOST_COMMON_STEPS = 20 };

ngc_size_entry *ngc_plan_add(ngc_size_plan *plan, size_t member_count, ngc_place place) {
    ngc_size_entry *entry = NGC_PUSH(plan->entries, plan->count);
    entry->names = ngc_arena_alloc(&plan->arena, member_count, sizeof *entry->names);
    entry->starts = ngc_arena_alloc(&plan->arena, member_count, sizeof *entry->starts);
    entry->members = ngc_arena_alloc(&plan->arena, member_count, sizeof *entry->members);
    entry->members[0].ratio = 1;
    entry->size.members = entry->members;
    entry->place = place;
    return entry;
}

const ngc_size_entry *ngc_plan_find(const ngc_size_plan *plan, const char *name) {
    for (const ngc_size_entry *entry = plan->entries; entry < plan->entries + plan->count; entry++)
        for (size_t m = 0; m < entry->size.member_count; m++)
            if (strcmp(entry->names[m], name) == 0)
                return entry;
    return NULL;
}

size_t ngc_plan_common_steps(const ngc_size_entry *entry) {
    for (size_t steps = 1; steps <= MOST_COMMON_STEPS; steps++) {
        bool whole = true;
        for (size_t m = 0; m < entry->size.member_count; m++)
            whole &= fabs(remainder((double)steps * entry->members[m].ratio, 1)) < 1e-9;
        if (whole)
            return steps;
    }
    return 0;
}

void ngc_plan_free(ngc_size_plan *plan) {
    free(plan->entries);
    ngc_arena_free(&plan->arena);
}

static ngc_node *split(const char *text, const char *separator) {
    ngc_node *list = ngc_node_new(NGC_NODE_LIST);
    char *copy = ngc_strdup(text);
    for (char *rest = copy; rest;)
        ngc_put_string(list, NULL, ngc_trim(strsep(&rest, separator)));
    free(copy);
    return list;
}

static ngc_status read_number(const ngc_size_entry *entry, const ngc_node *node, const char *what,
                              double *value, ngc_error *error) {
    *value = ngc_as_number(node, NAN);
    if (!isfinite(*value))
        return ngc_fail_at(error, entry->place, "%s of the size '%s' must be a number such as 4u, not '%s'",
                           what, entry->names[0], ngc_as_string(node, ""));
    return NGC_OK;
}

/* Takes levels[count] in any order. */
static ngc_status set_levels(ngc_size_entry *entry, double *levels, size_t count, ngc_error *error) {
    if (count < 2)
        return ngc_fail_at(error, entry->place,
                           "the size '%s' needs two values or more to choose from; --set fixes one",
                           entry->names[0]);
    ngc_sort(count, levels);
    for (size_t i = 1; i < count; i++)
        if (levels[i] == levels[i - 1])
            return ngc_fail_at(error, entry->place, "the values of the size '%s' hold %s twice",
                               entry->names[0], ngc_engineering(levels[i], 6).text);
    entry->size.levels = levels;
    entry->size.level_count = count;
    entry->size.low = levels[0];
    entry->size.high = levels[count - 1];
    return NGC_OK;
}

static ngc_status read_values(ngc_size_plan *plan, ngc_size_entry *entry, const ngc_node *list,
                              ngc_error *error) {
    if (list->kind != NGC_NODE_LIST || list->count > MOST_VALUES)
        return ngc_fail_at(error, entry->place, "the values of the size '%s' must be a list of at most %d",
                           entry->names[0], MOST_VALUES);
    double *levels = ngc_arena_alloc(&plan->arena, list->count, sizeof *levels);
    for (size_t i = 0; i < list->count; i++)
        NGC_TRY(read_number(entry, list->items[i], "each value", &levels[i], error));
    return set_levels(entry, levels, list->count, error);
}

/* Value `index` of the `steps` in a decade of IEC 60063, from 1 to under 10. E24 and its subsets are older
 * than the rule that the finer series follow, and E192 has one exception to it. */
static double preferred_value(size_t steps, size_t index) {
    static const double e24[] = {1.0, 1.1, 1.2, 1.3, 1.5, 1.6, 1.8, 2.0, 2.2, 2.4, 2.7, 3.0,
                                 3.3, 3.6, 3.9, 4.3, 4.7, 5.1, 5.6, 6.2, 6.8, 7.5, 8.2, 9.1};
    if (steps <= NGC_COUNT(e24))
        return e24[index * (NGC_COUNT(e24) / steps)];
    double hundredths = round(100 * pow(10, (double)index / (double)steps));
    return (hundredths == 919 ? 920 : hundredths) / 100;
}

static ngc_status read_series(ngc_size_plan *plan, ngc_size_entry *entry, const char *name,
                              ngc_error *error) {
    static const char *const series[] = {"E3", "E6", "E12", "E24", "E48", "E96", "E192"};
    size_t steps = 0, count = 0;
    for (size_t s = 0; s < NGC_COUNT(series); s++)
        if (strcasecmp(name, series[s]) == 0)
            steps = (size_t)3 << s;
    double low = entry->size.low, high = entry->size.high;
    if (steps == 0 || low <= 0)
        return ngc_fail_at(
            error, entry->place,
            "the size '%s' can take the series E3, E6, E12, E24, E48, E96 or E192, between positive "
            "bounds",
            entry->names[0]);
    int first = (int)floor(log10(low)), last = (int)floor(log10(high)) + 1;
    double *levels = ngc_arena_alloc(&plan->arena, steps * (size_t)(last - first + 1), sizeof *levels);
    for (int decade = first; decade <= last; decade++)
        for (size_t i = 0; i < steps; i++) {
            double value = ngc_size_tidy(preferred_value(steps, i) * pow(10, decade));
            if (value >= ngc_size_tidy(low) && value <= ngc_size_tidy(high))
                levels[count++] = value;
        }
    return set_levels(entry, levels, count, error);
}

/* `grid` may be NULL. */
static ngc_status read_range(ngc_size_plan *plan, ngc_size_entry *entry, const ngc_node *ends,
                             const ngc_node *grid, ngc_error *error) {
    ngc_size *size = &entry->size;
    NGC_TRY(read_number(entry, ngc_item(ends, 0), "the low bound", &size->low, error));
    NGC_TRY(read_number(entry, ngc_item(ends, 1), "the high bound", &size->high, error));
    size->low = ngc_size_tidy(size->low);
    size->high = ngc_size_tidy(size->high);
    if (!(size->low < size->high && isfinite(size->high - size->low)))
        return ngc_fail_at(error, entry->place,
                           "the size '%s' needs a low bound below its high one, not %s:%s%s", entry->names[0],
                           ngc_engineering(size->low, 6).text, ngc_engineering(size->high, 6).text,
                           size->low == size->high ? "; --set fixes one value" : "");
    const char *text = ngc_as_string(grid, "");
    if (!grid || text[0] == 'E' || text[0] == 'e')
        return grid ? read_series(plan, entry, text, error) : NGC_OK;
    NGC_TRY(read_number(entry, grid, "the grid", &size->grid, error));
    double steps = (size->high - size->low) / size->grid;
    if (!(steps > 1 - 1e-9 && fmax(fabs(size->low), fabs(size->high)) / size->grid < 1e10))
        return ngc_fail_at(
            error, entry->place,
            "the grid of the size '%s' must be positive, fit between its bounds, and not be finer "
            "than ten digits; %s is not",
            entry->names[0], ngc_engineering(size->grid, 6).text);
    size->high = ngc_size_floor(size, size->high);
    return NGC_OK;
}

static ngc_status read_text(ngc_size_plan *plan, ngc_size_entry *entry, const char *text, ngc_error *error) {
    bool range = strchr(text, ':') != NULL;
    ngc_node *parts = split(text, range ? ":" : ",");
    ngc_status status = NGC_OK;
    if (parts->count < 2 || (range && parts->count > 3))
        status = ngc_fail_at(error, entry->place,
                             "the size '%s' must be LOW:HIGH, LOW:HIGH:GRID or a list A,B,C, not '%s'",
                             entry->names[0], text);
    else
        status = range ? read_range(plan, entry, parts, ngc_item(parts, 2), error)
                       : read_values(plan, entry, parts, error);
    ngc_node_free(parts);
    return status;
}

static ngc_status read_allowed(ngc_size_plan *plan, ngc_size_entry *entry, const ngc_node *node,
                               ngc_error *error) {
    static const char *const keys[] = {"range", "grid", "values", NULL};
    if (node->kind == NGC_NODE_LIST)
        return node->count == 2 ? read_range(plan, entry, node, NULL, error)
                                : read_values(plan, entry, node, error);
    if (node->kind != NGC_NODE_MAP)
        return read_text(plan, entry, ngc_as_string(node, ""), error);
    NGC_TRY(ngc_expect_keys(node, keys, "a size", error));
    const ngc_node *range = ngc_get(node, "range"), *values = ngc_get(node, "values");
    if (values && node->count == 1)
        return read_values(plan, entry, values, error);
    if (values || ngc_count(range) != 2)
        return ngc_fail_at(error, entry->place,
                           "the size '%s' needs either {range: [LOW, HIGH], grid: STEP} or {values: [...]}",
                           entry->names[0]);
    return read_range(plan, entry, range, ngc_get(node, "grid"), error);
}

static ngc_status add_name(ngc_size_plan *plan, ngc_size_entry *entry, const ngc_study *study,
                           const char *written, ngc_error *error) {
    const char *name = ngc_lower(ngc_arena_strdup(&plan->arena, written));
    if (name[0] == '\0')
        return ngc_fail_at(error, entry->place,
                           "a size has an empty name; give NAME=LOW:HIGH or A,B=LOW:HIGH");
    if (ngc_plan_find(plan, name))
        return ngc_fail_at(error, entry->place, "'%s' is sized twice", name);
    for (size_t r = 0; r < study->range_count; r++)
        if (strcmp(study->ranges[r].name, name) == 0)
            return ngc_fail_at(
                error, entry->place,
                "'%s' is both a size, which is chosen, and a range, over which the specs must hold", name);
    entry->names[entry->size.member_count++] = name;
    return NGC_OK;
}

ngc_status ngc_plan_read(const ngc_study *study, ngc_size_plan *plan, ngc_error *error) {
    const ngc_node *sizes = ngc_get(study->root, "sizes");
    if (ngc_count(sizes) == 0)
        return ngc_fail_at(
            error, ngc_study_place(study, "sizes"),
            "nothing to size: give --size w1=1u:100u for each design variable, or --size auto");
    for (size_t i = 0; i < sizes->count; i++) {
        const ngc_node *node = sizes->items[i];
        if (strcmp(node->key, "auto") == 0 && ngc_as_bool(node, true) == ngc_as_bool(node, false)) {
            plan->automatic = ngc_as_bool(node, false);
            continue;
        }
        ngc_node *names = split(node->key, ",");
        ngc_size_entry *entry = ngc_plan_add(plan, names->count, node->place);
        ngc_status status = NGC_OK;
        for (size_t m = 0; m < names->count && status == NGC_OK; m++)
            status = add_name(plan, entry, study, names->items[m]->string, error);
        ngc_node_free(names);
        NGC_TRY(status);
        NGC_TRY(read_allowed(plan, entry, node, error));
    }
    return NGC_OK;
}
