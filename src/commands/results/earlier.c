/* Maps the corners of an earlier result onto the present circuit. */
#include "commands/results/earlier.h"

#include "base/file.h"
#include "base/number.h"
#include "commands/commands.h"
#include "commands/run_state.h"
#include "report/verdict.h"
#include "study/study_terms.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* A message names this many variables or devices; the report has all. */
enum { MOST_NAMED = 8 };

/* Nominal values this close, as ngspice's default reltol allows, are those of one circuit. */
static const double SAME_NOMINAL = 1e-3;

typedef struct mapping {
    ngc_run *run;
    const ngc_space *circuit; /* with the decks' own variables, also where the analysis sees components */
    const ngc_node *report;
    ngc_earlier_corner *corners;
    size_t count;
    ngc_node *statistical, *operating; /* sets: the names that the earlier corners have */
    bool moved;
} mapping;

ngc_node *ngc_run_attachment(ngc_run *run) {
    if (!run->state->attachment)
        run->state->attachment = ngc_node_new(NGC_NODE_MAP);
    return run->state->attachment;
}

/* Users name ranges and measures in any case. */
static const ngc_node *entry_named(const ngc_node *map, const char *name) {
    for (size_t i = 0; i < ngc_count(map); i++)
        if (map->items[i]->key && strcasecmp(map->items[i]->key, name) == 0)
            return map->items[i];
    return NULL;
}

/* Fills ends[2] with those that a range had; NaN where it had none. The first reports have them only in their
 * study, where they are never a share of nominal. */
static void read_earlier_ends(const mapping *self, const char *name, double *ends) {
    const ngc_node *settled = entry_named(ngc_get(self->report, "range_ends"), name);
    const ngc_node *asked = entry_named(ngc_get(ngc_get(self->report, "study"), "ranges"), name);
    ngc_range range = {0};
    ngc_error unread;
    bool parsed = !settled && asked &&
                  ngc_parse_range(asked, &self->run->state->arena, &range, &unread) == NGC_OK &&
                  range.level_count == 0;
    ends[0] = parsed ? range.low : ngc_as_number(ngc_item(settled, 0), NAN);
    ends[1] = parsed ? range.high : ngc_as_number(ngc_item(settled, 1), NAN);
}

/* A worst corner lies at "the low supply" rather than at 3.0 V, so an end of a range stays an end. */
static double follow_range(const mapping *self, const ngc_operating *range, double value) {
    double ends[2];
    read_earlier_ends(self, range->name, ends);
    if (value == ends[0] || value == ends[1])
        return value == ends[0] ? range->low : range->high;
    /* A named corner leaves a range at the deck's own value, which may lie outside it. */
    bool left_nominal = value == range->nominal && (value < ends[0] || value > ends[1]);
    return left_nominal ? value : fmin(fmax(value, range->low), range->high);
}

/* NaN where the range has nothing like the earlier value. */
static double coordinate_of(const mapping *self, const ngc_operating *range, const ngc_node *earlier) {
    double value = ngc_as_number(earlier, NAN), nearest = NAN;
    if (range->level_count == 0)
        return isnan(value) ? NAN : follow_range(self, range, value);
    for (size_t level = 0; level < range->level_count; level++) {
        if (range->labels && strcasecmp(range->labels[level], ngc_as_string(earlier, "")) == 0)
            return (double)level;
        if (!range->labels && !isnan(value) &&
            (isnan(nearest) ||
             fabs(range->levels[level] - value) < fabs(range->levels[(size_t)nearest] - value)))
            nearest = (double)level;
    }
    return nearest;
}

static double place_operating(mapping *self, const ngc_operating *range, const ngc_node *earlier) {
    double nominal = fmin(fmax(range->nominal, range->low), range->high);
    if (!earlier)
        return nominal;
    double coordinate = coordinate_of(self, range, earlier);
    bool found = !isnan(coordinate);
    coordinate = found ? coordinate : nominal;
    double value = range->levels ? range->levels[(size_t)coordinate] : coordinate;
    if (found && (range->labels || value == ngc_as_number(earlier, NAN)))
        return coordinate;
    self->moved = true;
    ngc_note_add(&self->run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                 "the range of %s has changed: corners at %s=%s move to %s", range->name, range->name,
                 ngc_as_string(earlier, "null"),
                 range->labels ? range->labels[(size_t)coordinate] : ngc_engineering(value, 5).text);
    return coordinate;
}

static const double *place_corner(mapping *self, const ngc_node *node) {
    const ngc_space *circuit = self->circuit;
    ngc_run_state *state = self->run->state;
    double *point = ngc_arena_alloc(&state->arena, ngc_space_dimension(circuit), sizeof *point);
    for (size_t i = 0; i < circuit->statistical_count; i++) {
        double z = ngc_as_number(ngc_get(ngc_get(node, "statistical"), circuit->statistical[i].name), 0);
        if (isinf(z) && circuit->statistical[i].distribution == NGC_NORMAL) {
            self->moved = true;
            ngc_note_add(&self->run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                         "%s was at the limit of its tolerance, and has no limit now: it stays nominal",
                         circuit->statistical[i].name);
            z = 0;
        }
        point[i] = z;
    }
    for (size_t i = 0; i < circuit->operating_count; i++)
        point[circuit->statistical_count + i] =
            place_operating(self, &circuit->operating[i],
                            entry_named(ngc_get(node, "operating"), circuit->operating[i].name));
    if (!state->correlation)
        return point;
    double *reduced = ngc_arena_alloc(&state->arena, ngc_space_dimension(self->run->space), sizeof *reduced);
    if (!ngc_correlation_reduce(state->correlation, point, reduced)) {
        self->moved = true;
        ngc_note_add(&self->run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "the correlation rules out some earlier corners; the nearest possible ones stand in");
    }
    return reduced;
}

static void note_names(ngc_node *set, const ngc_node *map) {
    for (size_t i = 0; i < ngc_count(map); i++)
        if (map->items[i]->key && !ngc_get(set, map->items[i]->key))
            ngc_put_bool(set, map->items[i]->key, true);
}

/* `corner` has its name, kind, measure and side. */
static void add_corner(mapping *self, const ngc_node *node, ngc_earlier_corner corner) {
    if (!ngc_get(node, "operating"))
        return;
    const ngc_space *space = self->run->space;
    ngc_arena *arena = &self->run->state->arena;
    double *values = ngc_arena_alloc(arena, space->measure_count, sizeof *values);
    for (size_t m = 0; m < space->measure_count; m++)
        values[m] =
            ngc_as_number(m == corner.measure ? ngc_get(node, "value")
                                              : entry_named(ngc_get(node, "values"), space->measures[m].name),
                          NAN);
    corner.name = ngc_arena_strdup(arena, corner.name);
    corner.node = node;
    corner.values = values;
    corner.point = place_corner(self, node);
    *NGC_PUSH(self->corners, self->count) = corner;
    note_names(self->statistical, ngc_get(node, "statistical"));
    note_names(self->operating, ngc_get(node, "operating"));
}

static ngc_earlier_kind kind_of(const ngc_node *node, ngc_earlier_kind otherwise) {
    return strcmp(ngc_as_string(ngc_get(node, "kind"), ""), "region") == 0 ? NGC_EARLIER_REGION : otherwise;
}

static void add_side(mapping *self, const ngc_node *measure, size_t index, ngc_side side) {
    const ngc_node *node = ngc_get(measure, ngc_side_name(side)), *worst = ngc_get(node, "worst"),
                   *others = ngc_get(node, "others");
    char *name = ngc_format("%s.%s", measure->key, ngc_side_name(side)),
         *limit = ngc_format("%s.limit", name);
    add_corner(self, worst, (ngc_earlier_corner){name, kind_of(worst, NGC_EARLIER_WORST), index, side});
    add_corner(self, ngc_get(node, "worst_sample"),
               (ngc_earlier_corner){name, NGC_EARLIER_SAMPLE, index, side});
    for (size_t k = 0; k < ngc_count(others); k++) {
        char *numbered = ngc_format("%s.%zu", name, k + 2);
        add_corner(self, others->items[k],
                   (ngc_earlier_corner){numbered, kind_of(others->items[k], NGC_EARLIER_TIE), index, side});
        free(numbered);
    }
    add_corner(self, ngc_get(node, "at_limit"),
               (ngc_earlier_corner){limit, NGC_EARLIER_AT_LIMIT, index, side});
    free(limit);
    free(name);
}

static void add_corners(mapping *self) {
    const ngc_node *rows = ngc_get(self->report, "corners"), *measures = ngc_get(self->report, "measures");
    const ngc_space *space = self->run->space;
    for (size_t i = 0; i < ngc_count(rows); i++)
        add_corner(self, rows->items[i],
                   (ngc_earlier_corner){ngc_as_string(ngc_get(rows->items[i], "name"), "corner"),
                                        NGC_EARLIER_ROW, NGC_ABSENT});
    /* A table's worst corners are among its rows. */
    for (size_t i = 0; !rows && i < ngc_count(measures) && measures->kind == NGC_NODE_MAP; i++) {
        size_t index = NGC_ABSENT;
        for (size_t m = 0; m < space->measure_count; m++)
            if (strcasecmp(space->measures[m].name, measures->items[i]->key) == 0)
                index = m;
        add_side(self, measures->items[i], index, NGC_SIDE_MIN);
        add_side(self, measures->items[i], index, NGC_SIDE_MAX);
    }
}

/* ---- What has gone, and what is new ---- */

/* The names of `names` that `other` lacks go to the report's from.KEY. Where `other` has nothing of a
 * variable's device, the device is named in its place. */
static void put_difference(ngc_run *run, const char *key, const ngc_node *names, const ngc_node *other) {
    ngc_map other_devices = {0}, named = {0};
    for (size_t i = 0; i < other->count; i++) {
        const char *name = other->items[i]->key, *dot = strrchr(name, '.');
        ngc_map_put_bytes(&other_devices, name, dot ? (size_t)(dot - name) : strlen(name), 0);
    }
    ngc_node *list = ngc_put_list(ngc_put_map(run->report, "from"), key);
    for (size_t i = 0; i < names->count; i++) {
        const char *name = names->items[i]->key, *dot = strrchr(name, '.');
        if (ngc_get(other, name))
            continue;
        bool whole_device = dot && !ngc_map_get_bytes(&other_devices, name, (size_t)(dot - name), NULL);
        char *shown = ngc_strndup(name, whole_device ? (size_t)(dot - name) : strlen(name));
        if (!ngc_map_get(&named, shown, NULL))
            ngc_put_string(list, NULL, shown);
        ngc_map_put(&named, shown, 0);
        free(shown);
    }
    ngc_map_free(&other_devices);
    ngc_map_free(&named);
}

/* Returns whether the list has any name. */
static bool warn_of(ngc_run *run, const char *key, const char *what) {
    const ngc_node *list = ngc_get(ngc_get(run->report, "from"), key);
    ngc_text names = {0};
    for (size_t i = 0; i < list->count && i < MOST_NAMED; i++)
        ngc_text_printf(&names, "%s%s", i ? ", " : "", list->items[i]->string);
    if (list->count > MOST_NAMED)
        ngc_text_printf(&names, " and %zu more", list->count - MOST_NAMED);
    if (list->count > 0)
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0}, "%s: %s", what, names.data);
    ngc_text_free(&names);
    return list->count > 0;
}

/* Returns whether any variable has gone or is new. */
static bool report_variables(mapping *self) {
    const ngc_space *circuit = self->circuit;
    ngc_node *earlier = self->statistical, *present = ngc_node_new(NGC_NODE_MAP);
    /* The rows of a PVT table name no statistical variable, though the circuit had them. */
    bool listed = earlier->count > 0 || !ngc_get(self->report, "corners");
    for (size_t i = 0; listed && i < circuit->statistical_count; i++)
        ngc_put_bool(present, circuit->statistical[i].name, true);
    for (size_t i = 0; i < circuit->operating_count; i++) {
        ngc_put_bool(present, circuit->operating[i].name, true);
        ngc_node_respell(self->operating, circuit->operating[i].name);
    }
    note_names(earlier, self->operating);
    put_difference(self->run, "gone", earlier, present);
    put_difference(self->run, "new", present, earlier);
    ngc_node_free(present);
    bool gone = warn_of(self->run, "gone", "gone since the earlier result");
    return warn_of(self->run, "new", "new since the earlier result, and nominal in its corners") || gone;
}

/* Options are merged into what the earlier run lent, so a list or a map may keep some of it, or none. */
static bool is_partly_lent(const ngc_saved_result *saved, const ngc_node *node) {
    bool lent = node->count == 0 && ngc_saved_result_lent(saved, node);
    for (size_t i = 0; i < node->count && !lent; i++)
        lent = ngc_saved_result_lent(saved, node->items[i]);
    return lent;
}

/* Says what the run took over, since an inherited `set` hides an edit of that parameter in the deck. */
static void report_lent_keys(ngc_run *run) {
    const ngc_node *root = run->study->root, *set = ngc_get(root, "set");
    const ngc_saved_result *saved = run->state->request->earlier;
    ngc_text taken = {0};
    for (size_t i = 0; i < root->count; i++)
        if (root->items[i] != set &&
            ngc_find_key(ngc_keys_of(run->state->command).tables, root->items[i]->key) &&
            is_partly_lent(saved, root->items[i]))
            ngc_text_printf(&taken, "%s%s", taken.length ? ", " : ", with its ", root->items[i]->key);
    for (size_t i = 0; i < ngc_count(set); i++)
        if (ngc_saved_result_lent(saved, set->items[i]))
            ngc_text_printf(&taken, "%s--set %s=%s", taken.length ? ", " : ", with its ", set->items[i]->key,
                            set->items[i]->string);
    ngc_summary_line(&run->summary, "From the result of %s in %s%s.",
                     ngc_as_string(ngc_get(saved->report, "command"), ""),
                     ngc_as_string(ngc_get(root, "from"), saved->path), ngc_text_string(&taken));
    if (saved->passed_over)
        ngc_summary_line(&run->summary, "--from can also name %s.", saved->passed_over)->terminal_only = true;
    ngc_text_free(&taken);
}

static bool has_earlier_nominal_values(const ngc_run *run, const ngc_node *report) {
    for (size_t s = 0; s < run->spec_count; s++) {
        const ngc_spec *spec = &run->specs[s];
        const ngc_node *measure =
            entry_named(ngc_get(report, "measures"), run->space->measures[spec->measure].name);
        double before = ngc_as_number(ngc_get(measure, "nominal"), NAN);
        if (fabs(run->nominal_values[spec->measure] - before) >
            SAME_NOMINAL * fmax(fabs(before), fabs(spec->limit)))
            return false;
    }
    return true;
}

/* --from does not apply the sizes of a sizing, since they would hide any later edit of them in the deck. */
static void warn_of_other_sizes(ngc_run *run, const ngc_saved_result *saved) {
    if (!ngc_get(saved->report, "sizes") || ngc_report_is(run->report, "size") ||
        has_earlier_nominal_values(run, saved->report))
        return;
    const char *deck = ngc_as_string(ngc_item(ngc_get(ngc_get(saved->report, "files"), "decks"), 0), NULL);
    char *folder = ngc_path_folder(saved->path), *path = deck ? ngc_path_join(folder, deck) : NULL;
    ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                 "the input is not the circuit that size ended with, and --from does not apply its sizes%s%s",
                 path ? "; the sized deck is " : "", path ? path : "");
    free(path);
    free(folder);
}

const ngc_earlier *ngc_run_earlier(ngc_run *run) {
    ngc_run_state *state = run->state;
    const ngc_saved_result *saved = state->request->earlier;
    if (state->earlier || !saved || !saved->report)
        return state->earlier;
    mapping self = {.run = run,
                    .circuit = state->correlation ? ngc_correlation_circuit(state->correlation) : run->space,
                    .report = saved->report,
                    .statistical = ngc_node_new(NGC_NODE_MAP),
                    .operating = ngc_node_new(NGC_NODE_MAP)};
    add_corners(&self);
    ngc_earlier_corner *corners = ngc_arena_alloc(&state->arena, self.count, sizeof *corners);
    for (size_t i = 0; i < self.count; i++)
        corners[i] = self.corners[i];

    const char *command = ngc_as_string(ngc_get(saved->report, "command"), "");
    ngc_put_string(ngc_put_map(run->report, "from"), "report", saved->path);
    ngc_put_string(ngc_put_map(run->report, "from"), "command", command);
    bool changed = report_variables(&self) || self.moved;
    report_lent_keys(run);
    warn_of_other_sizes(run, saved);
    ngc_run_show_warnings(run);

    state->earlier = ngc_arena_alloc(&state->arena, 1, sizeof *state->earlier);
    *state->earlier = (ngc_earlier){.path = saved->path,
                                    .command = command,
                                    .report = saved->report,
                                    .attachment = saved->attachment,
                                    .sigma = ngc_as_number(ngc_get(saved->report, "sigma"), NAN),
                                    .corners = corners,
                                    .corner_count = self.count,
                                    .same_variables = !changed};
    free(self.corners);
    ngc_node_free(self.statistical);
    ngc_node_free(self.operating);
    return state->earlier;
}
