/* The transistors' operating points at nominal and at each corner. */
#include "base/number.h"
#include "commands/explain/explain.h"

#include <math.h>
#include <string.h>

/* For each corner in the report, and in all on the terminal. */
enum { MOST_REPORTED = 100, MOST_PRINTED = 8 };

static const char *region_of(const ngc_node *device) {
    return ngc_as_string(ngc_get(device, "region"), "");
}

/* How much a change of region matters. */
enum { SAME_REGION, OTHER_REGION, STOPS_AMPLIFYING };

static int region_change(const ngc_node *device, const ngc_node *nominal) {
    if (!nominal || strcmp(region_of(device), region_of(nominal)) == 0)
        return SAME_REGION;
    bool bipolar = ngc_get(device, "ic");
    return strcmp(region_of(device), bipolar ? "saturation" : "linear") == 0 ||
                   strcmp(region_of(device), "off") == 0
               ? STOPS_AMPLIFYING
               : OTHER_REGION;
}

static void put_transistor(const ngc_node *device, const ngc_node *nominal, ngc_node *map) {
    bool bipolar = ngc_get(device, "ic");
    double current = ngc_get_number(device, bipolar ? "ic" : "id");
    ngc_put_string(map, "region", ngc_as_string(ngc_get(device, "region"), NULL));
    if (region_change(device, nominal) != SAME_REGION)
        ngc_put_string(map, "nominal_region", region_of(nominal));
    ngc_put_number(map, bipolar ? "ic" : "id", current);
    if (bipolar) {
        ngc_put_number(map, "vce", ngc_get_number(device, "vce"));
        ngc_put_number(map, "vbe", ngc_get_number(device, "vbe"));
    } else {
        ngc_put_number(map, "vds_minus_vdsat",
                       ngc_get_number(device, "vds") - ngc_get_number(device, "vdsat"));
        ngc_put_number(map, "vgs_minus_vth", ngc_get_number(device, "vgs") - ngc_get_number(device, "vth"));
    }
    ngc_put_number(map, bipolar ? "gm_over_ic" : "gm_over_id",
                   current != 0 ? fabs(ngc_get_number(device, "gm") / current) : NAN);
}

static void put_all(const ngc_node *devices, const ngc_node *nominal, ngc_node *parent) {
    ngc_node *map = ngc_put_map(parent, "transistors");
    for (int wanted = STOPS_AMPLIFYING; wanted >= SAME_REGION; wanted--)
        for (size_t i = 0; i < devices->count && map->count < MOST_REPORTED; i++) {
            const ngc_node *device = devices->items[i], *before = ngc_get(nominal, device->key);
            if (region_change(device, before) == wanted)
                put_transistor(device, before, ngc_put_map(map, device->key));
        }
    if (map->count < devices->count)
        ngc_put_count(parent, "transistors_left_out", devices->count - map->count);
}

void ngc_put_transistors(ngc_run *run, size_t measure, const ngc_node *devices, ngc_node *corner) {
    if (ngc_count(devices) > 0)
        put_all(devices, ngc_run_nominal_devices(run, measure), corner);
}

/* The report's `nominal`: for each testbench its deck with no variation, and its transistors. */
static void put_nominal(ngc_run *run) {
    for (size_t b = 0; run->problem && b < ngc_problem_bench_count(run->problem); b++) {
        size_t measure = ngc_problem_first_measure(run->problem, b);
        if (measure == ngc_problem_first_measure(run->problem, b + 1))
            continue;
        ngc_node *entry = ngc_put_map(ngc_put_list(run->report, "nominal"), NULL);
        ngc_put_string(entry, "testbench", ngc_run_bench_name(run, b));
        if (run->folder)
            ngc_put_string(entry, "corner", ngc_run_add_nominal_deck(run, b));
        if (ngc_count(ngc_run_nominal_devices(run, measure)) > 0)
            put_all(ngc_run_nominal_devices(run, measure), NULL, entry);
    }
}

static void add_row(const char *corner, const ngc_node *transistor, ngc_table *table) {
    ngc_cell_text(table, "%s", transistor->key);
    ngc_cell_text(table, "%s", corner);
    ngc_cell_text(table, "%s", ngc_as_string(ngc_get(transistor, "nominal_region"), ""));
    ngc_cell_toned(table, NGC_TONE_DOUBT, region_of(transistor));
    static const char *const keys[] = {"vds_minus_vdsat", "vgs_minus_vth", "vce"};
    for (size_t k = 0; k < NGC_COUNT(keys); k++)
        ngc_cell_text(table, "%s", ngc_engineering(ngc_get_number(transistor, keys[k]), 3).text);
}

/* Adds to the set `off` the transistors of a corner that are off, and whose margin is a measure. */
static void collect_off(const ngc_run *run, const ngc_node *corner, ngc_node *off) {
    const ngc_node *transistors = ngc_get(corner, "transistors");
    for (size_t i = 0; i < ngc_count(transistors); i++) {
        const ngc_node *transistor = transistors->items[i];
        char *margin = ngc_format("saturation(%s)", transistor->key);
        if (strcmp(region_of(transistor), "off") == 0 && ngc_get(ngc_get(run->report, "measures"), margin))
            ngc_put_bool(off, transistor->key, true);
        free(margin);
    }
}

/* A transistor that is off has the whole supply across it, and so the best margin of all. */
static void warn_of_idle_margins(ngc_run *run) {
    const ngc_node *lists[] = {ngc_get(run->report, "nominal"), ngc_get(run->report, "corners")};
    ngc_node *off = ngc_node_new(NGC_NODE_MAP);
    for (size_t k = 0; k < NGC_COUNT(lists); k++)
        for (size_t i = 0; i < ngc_count(lists[k]); i++)
            collect_off(run, lists[k]->items[i], off);
    for (size_t i = 0; i < run->state->corner_count; i++)
        collect_off(run, run->state->corners[i].node, off);
    ngc_text names = {0};
    for (size_t i = 0; i < off->count && i < MOST_PRINTED; i++)
        ngc_text_printf(&names, "%s%s", i > 0 ? ", " : "", off->items[i]->key);
    if (off->count > 0)
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "off at a corner, where --saturation passes it although it amplifies nothing: %s%s",
                     names.data, off->count > MOST_PRINTED ? " and more" : "");
    ngc_text_free(&names);
    ngc_node_free(off);
}

/* Each change is told once, at the first corner that has it. */
void ngc_explain_regions(ngc_run *run, const bool *shown) {
    const ngc_run_state *state = run->state;
    if (state->corner_count == 0 || state->other_study)
        return;
    put_nominal(run);
    warn_of_idle_margins(run);
    ngc_table *table = ngc_summary_table(&run->summary, "Transistors that change region",
                                         "transistor|corner|nominal|there|>Vds-Vdsat|>Vgs-Vth|>Vce");
    table->terminal_only = true;
    ngc_map told = {0};
    size_t changes = 0;
    for (const ngc_corner *corner = state->corners; corner < state->corners + state->corner_count; corner++) {
        if (!ngc_is_main_corner(corner) || !shown[corner->measure])
            continue;
        const ngc_node *transistors = ngc_get(corner->node, "transistors");
        char *name = ngc_format("%s.%s", run->space->measures[corner->measure].name, corner->suffix);
        for (size_t i = 0; ngc_get(ngc_item(transistors, i), "nominal_region"); i++) {
            const ngc_node *transistor = transistors->items[i];
            char *change = ngc_format("%s %s", transistor->key, region_of(transistor));
            if (!ngc_map_get(&told, change, NULL) && ++changes <= MOST_PRINTED)
                add_row(ngc_as_string(ngc_get(corner->node, "name"), name), transistor, table);
            ngc_map_put(&told, change, 0);
            free(change);
        }
        free(name);
    }
    if (changes > MOST_PRINTED)
        ngc_summary_line(&run->summary, "The page has %zu more.", changes - MOST_PRINTED)->terminal_only =
            true;
    ngc_map_free(&told);
}
