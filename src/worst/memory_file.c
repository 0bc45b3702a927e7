/* The memory as a document, so that a later run can resume from it.
 *
 * Vectors are lists in the order of the document's own `statistical` and `operating`, which name the
 * variables. The screening is read back only where those are still the same, since its points depend on them.
 */
#include "worst/memory.h"

#include "base/map.h"

#include <math.h>
#include <string.h>

enum { MEMORY_FORMAT = 1 };

/* How a document's variables map onto the present ones. */
typedef struct reader {
    const ngc_space *space;
    const ngc_node *operating;
    size_t *places; /* [statistical_count] in the document; SIZE_MAX for a new variable */
    size_t stored_count;
    bool same_variables;
    ngc_arena *arena;
} reader;

static char *level_name(const ngc_operating *range, size_t level) {
    if (range->labels)
        return ngc_strdup(range->labels[level]);
    return ngc_format("%.17g", range->levels ? range->levels[level] : (double)level);
}

static void save_variables(const ngc_space *space, ngc_node *map) {
    ngc_node *statistical = ngc_put_list(map, "statistical"), *operating = ngc_put_list(map, "operating");
    for (size_t i = 0; i < space->statistical_count; i++)
        ngc_put_string(statistical, NULL, space->statistical[i].name);
    for (size_t j = 0; j < space->operating_count; j++) {
        const ngc_operating *range = &space->operating[j];
        ngc_node *entry = ngc_put_map(operating, NULL);
        ngc_put_string(entry, "name", range->name);
        ngc_put_numbers(entry, "range", 3, (double[]){range->low, range->high, range->nominal});
        for (size_t level = 0; level < range->level_count; level++) {
            char *name = level_name(range, level);
            ngc_put_string(ngc_put_list(entry, "levels"), NULL, name);
            free(name);
        }
    }
}

static void save_vector(ngc_node *map, const char *key, size_t count, const double *values) {
    if (values)
        ngc_put_numbers(map, key, count, values);
}

static void save_result(const ngc_space *space, const ngc_goal_result *result, ngc_node *map) {
    ngc_put_string(map, "status", ngc_finding_status_name(result->status));
    ngc_put_number(map, "radius", result->optima.radius);
    ngc_put_bool(map, "negative", result->negative);
    for (size_t k = 0; k < result->optima.count; k++) {
        const ngc_iterate *corner = result->optima.iterates[k];
        ngc_node *entry = ngc_put_map(ngc_put_list(map, "corners"), NULL);
        save_vector(entry, "draws", ngc_space_dimension(space), corner->x);
        save_vector(entry, "gradient", space->statistical_count, corner->gradient);
        ngc_put_number(entry, "cost", corner->cost);
        ngc_put_bool(entry, "kinked", corner->kinked || corner->on_edge);
        ngc_put_bool(entry, "narrow", corner->narrow);
        ngc_put_bool(entry, "converged", corner->ending == NGC_ENDED_CONVERGED);
    }
}

static void save_side(const ngc_space *space, const ngc_side_memory *side, ngc_node *map) {
    save_vector(map, "gradient", space->statistical_count, side->gradient);
    ngc_put_number(map, "spread", side->spread);
    ngc_put_number(map, "noise", side->noise);
    ngc_put_number(map, "step_height", side->step_height);
    ngc_put_number(map, "ripple_period", side->ripple_period);
    ngc_put_bool(map, "curved", side->curved);
    ngc_put_bool(map, "many_branches", side->many_branches);
    ngc_put_count(map, "seed", side->seed);
    ngc_put_count(map, "searches", side->searches);
    save_vector(map, "grid_costs", side->grid_count, side->grid_costs);
    save_vector(map, "probe_shifts", side->probe_count, side->probe_shifts);
    save_vector(map, "vertex_lags", side->vertex_count, side->vertex_lags);
    ngc_put_number(map, "local_rise", side->local_rise);
    ngc_put_number(map, "drift", side->drift);
    save_result(space, &side->value, ngc_put_map(map, "value"));
    save_result(space, &side->distance, ngc_put_map(map, "distance"));
}

void ngc_worst_memory_save(const ngc_worst_memory *memory, ngc_node *map) {
    const ngc_space *space = memory->space;
    ngc_put_count(map, "format", MEMORY_FORMAT);
    save_variables(space, map);
    for (size_t k = 0; k < 2 * space->measure_count; k++) {
        const ngc_side_memory *side = &memory->sides[k];
        if (side->value.optima.count + side->distance.optima.count == 0)
            continue;
        ngc_node *measure = ngc_put_map(ngc_put_map(map, "measures"), space->measures[side->measure].name);
        save_side(space, side, ngc_put_map(measure, ngc_side_name(side->side)));
    }
}

/* The index of a stored level among the present ones; SIZE_MAX where it has gone. */
static size_t find_level(const ngc_operating *range, const ngc_node *stored) {
    size_t found = SIZE_MAX;
    for (size_t level = 0; level < range->level_count && found == SIZE_MAX; level++) {
        char *name = level_name(range, level);
        found = strcmp(name, ngc_as_string(stored, "")) == 0 ? level : found;
        free(name);
    }
    return found;
}

static bool is_same_range(const ngc_operating *range, const ngc_node *stored) {
    const ngc_node *ends = ngc_get(stored, "range"), *levels = ngc_get(stored, "levels");
    bool same = strcmp(range->name, ngc_as_string(ngc_get(stored, "name"), "")) == 0 &&
                ngc_as_number(ngc_item(ends, 0), NAN) == range->low &&
                ngc_as_number(ngc_item(ends, 1), NAN) == range->high &&
                ngc_count(levels) == range->level_count;
    for (size_t level = 0; same && level < range->level_count; level++)
        same = find_level(range, ngc_item(levels, level)) == level;
    return same;
}

static reader open_reader(const ngc_space *space, const ngc_node *map) {
    const ngc_node *names = ngc_get(map, "statistical");
    reader self = {space, ngc_get(map, "operating"), NGC_NEW(size_t, space->statistical_count),
                   ngc_count(names)};
    self.same_variables =
        self.stored_count == space->statistical_count && ngc_count(self.operating) == space->operating_count;
    ngc_map places = {0};
    for (size_t k = 0; k < self.stored_count; k++)
        ngc_map_put(&places, ngc_as_string(names->items[k], ""), k);
    for (size_t i = 0; i < space->statistical_count; i++) {
        if (!ngc_map_get(&places, space->statistical[i].name, &self.places[i]))
            self.places[i] = SIZE_MAX;
        self.same_variables = self.same_variables && self.places[i] == i;
    }
    for (size_t j = 0; j < space->operating_count; j++)
        self.same_variables =
            self.same_variables && is_same_range(&space->operating[j], ngc_item(self.operating, j));
    ngc_map_free(&places);
    return self;
}

static double finite_or(const ngc_node *node, double fallback) {
    double value = ngc_as_number(node, fallback);
    return isfinite(value) ? value : fallback;
}

static uint64_t count_of(const ngc_node *node) {
    return (uint64_t)fmin(fabs(finite_or(node, 0)), 0x1p53);
}

static void load_statistical(const reader *self, const ngc_node *list, double *values) {
    for (size_t i = 0; i < self->space->statistical_count; i++)
        values[i] = self->places[i] == SIZE_MAX ? 0 : finite_or(ngc_item(list, self->places[i]), 0);
}

/* A corner that stood at an end of its range stands at the same end of the present one. */
static double load_operating(const reader *self, const ngc_node *draws, const ngc_operating *range) {
    double value = range->nominal;
    for (size_t k = 0; k < ngc_count(self->operating); k++) {
        const ngc_node *stored = self->operating->items[k], *ends = ngc_get(stored, "range");
        const ngc_node *levels = ngc_get(stored, "levels");
        if (strcmp(range->name, ngc_as_string(ngc_get(stored, "name"), "")) != 0 ||
            !levels != !range->level_count)
            continue;
        value = finite_or(ngc_item(draws, self->stored_count + k), value);
        if (levels) {
            bool is_level = value >= 0 && value < (double)ngc_count(levels);
            size_t level = is_level ? find_level(range, levels->items[(size_t)value]) : SIZE_MAX;
            value = level == SIZE_MAX ? range->nominal : (double)level;
        } else if (value == ngc_as_number(ngc_item(ends, 0), NAN)) {
            value = range->low;
        } else if (value == ngc_as_number(ngc_item(ends, 1), NAN)) {
            value = range->high;
        }
    }
    return fmax(range->low, fmin(value, range->high));
}

static void load_result(const reader *self, const ngc_node *map, ngc_goal_result *result) {
    const ngc_space *space = self->space;
    const ngc_node *corners = ngc_get(map, "corners");
    for (ngc_finding_status status = NGC_FINDING_BUDGET; status <= NGC_FINDING_MISSED; status++)
        if (strcmp(ngc_finding_status_name(status), ngc_as_string(ngc_get(map, "status"), "")) == 0)
            result->status = status;
    result->optima.radius = ngc_as_number(ngc_get(map, "radius"), NAN);
    result->negative = ngc_as_bool(ngc_get(map, "negative"), false);
    for (size_t k = 0; k < ngc_count(corners); k++) {
        const ngc_node *entry = corners->items[k], *draws = ngc_get(entry, "draws");
        ngc_iterate *corner = ngc_memory_new_corner(space, self->arena, &result->optima);
        if (!corner)
            break;
        load_statistical(self, draws, corner->x);
        for (size_t j = 0; j < space->operating_count; j++)
            corner->x[space->statistical_count + j] = load_operating(self, draws, &space->operating[j]);
        load_statistical(self, ngc_get(entry, "gradient"), corner->gradient);
        corner->cost = ngc_as_number(ngc_get(entry, "cost"), NAN);
        corner->kinked = ngc_as_bool(ngc_get(entry, "kinked"), false);
        corner->narrow = ngc_as_bool(ngc_get(entry, "narrow"), false);
        corner->ending =
            ngc_as_bool(ngc_get(entry, "converged"), false) ? NGC_ENDED_CONVERGED : NGC_ENDED_DOMINATED;
    }
}

static double *load_list(const reader *self, const ngc_node *list, size_t *count) {
    *count = ngc_count(list);
    double *values = list ? ngc_arena_alloc(self->arena, *count + 1, sizeof *values) : NULL;
    for (size_t k = 0; values && k < *count; k++)
        values[k] = ngc_as_number(list->items[k], NAN);
    return values;
}

static void load_side(const reader *self, const ngc_node *map, ngc_side_memory *side) {
    side->value = side->distance = (ngc_goal_result){0};
    side->searches = (size_t)count_of(ngc_get(map, "searches"));
    load_result(self, ngc_get(map, "value"), &side->value);
    load_result(self, ngc_get(map, "distance"), &side->distance);
    if (!self->same_variables || !ngc_get(map, "gradient"))
        return;
    side->gradient = ngc_arena_alloc(self->arena, self->space->statistical_count + 1, sizeof *side->gradient);
    load_statistical(self, ngc_get(map, "gradient"), side->gradient);
    side->spread = fabs(finite_or(ngc_get(map, "spread"), 0));
    side->noise = fabs(finite_or(ngc_get(map, "noise"), 0));
    side->step_height = fabs(finite_or(ngc_get(map, "step_height"), 0));
    side->ripple_period = fabs(finite_or(ngc_get(map, "ripple_period"), 0));
    side->curved = ngc_as_bool(ngc_get(map, "curved"), true);
    side->many_branches = ngc_as_bool(ngc_get(map, "many_branches"), true);
    side->seed = count_of(ngc_get(map, "seed"));
    side->grid_costs = load_list(self, ngc_get(map, "grid_costs"), &side->grid_count);
    side->probe_shifts = load_list(self, ngc_get(map, "probe_shifts"), &side->probe_count);
    side->vertex_lags = load_list(self, ngc_get(map, "vertex_lags"), &side->vertex_count);
    side->local_rise = finite_or(ngc_get(map, "local_rise"), 0);
    side->drift = fabs(finite_or(ngc_get(map, "drift"), INFINITY));
}

void ngc_worst_memory_load(ngc_worst_memory *memory, const ngc_node *map) {
    const ngc_space *space = memory->space;
    if (ngc_as_number(ngc_get(map, "format"), 0) != MEMORY_FORMAT)
        return;
    reader self = open_reader(space, map);
    for (size_t k = 0; k < 2 * space->measure_count; k++) {
        ngc_side_memory *side = &memory->sides[k];
        const ngc_node *measure = ngc_get(ngc_get(map, "measures"), space->measures[side->measure].name);
        self.arena = ngc_memory_arena(memory, side);
        if (ngc_get(measure, ngc_side_name(side->side)))
            load_side(&self, ngc_get(measure, ngc_side_name(side->side)), side);
    }
    free(self.places);
}
