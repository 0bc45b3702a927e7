/* `inspect`: how the input was read. The terminal gets the first rows of long tables, the report all. */
#include "base/quantity.h"
#include "commands/commands.h"
#include "commands/open/open.h"

#include <math.h>
#include <string.h>

enum { MAX_ROWS = 60, MAX_FOLDED = 12, MAX_ANALYSES = 6 };

static const char *file_name(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static void show_rest(ngc_run *run, size_t count) {
    if (count > MAX_ROWS)
        ngc_summary_line(&run->summary, "... and %zu more, in report.yaml.", count - MAX_ROWS);
}

/* "2.6 mV", or for a bounded variable its limits: "+-1 %", or "-2 kOhm +8 kOhm". */
static void show_deviation(const ngc_node *variable, ngc_table *table) {
    const ngc_node *bound = ngc_get(variable, "half_width");
    const char *unit = ngc_as_string(ngc_get(variable, "unit"), "");
    double size = ngc_as_number(bound ? bound : ngc_get(variable, "deviation"), NAN);
    double down = ngc_as_number(ngc_get(variable, "down"), NAN),
           up = ngc_as_number(ngc_get(variable, "up"), NAN);
    if (!isnan(up))
        ngc_cell_text(table, "%s %s%s", ngc_quantity_text(down, 3, unit).text, up < 0 ? "" : "+",
                      ngc_quantity_text(up, 3, unit).text);
    else
        ngc_cell_text(table, "%s%s", bound ? "+-" : "", ngc_quantity_text(size, 3, unit).text);
}

static void show_statistical(ngc_run *run, const ngc_node *variables) {
    size_t count = ngc_count(variables);
    if (count == 0) {
        ngc_summary_line(&run->summary, "No statistical variable: switch the PDK's statistics on with --set, "
                                        "or give tolerances with --vary.");
        return;
    }
    ngc_table *table =
        ngc_summary_table(&run->summary, "Statistical variables", "variable|kind|>deviation|of|drawn at");
    for (size_t i = 0; i < count && i < MAX_ROWS; i++) {
        const ngc_node *variable = variables->items[i];
        const char *file = file_name(ngc_as_string(ngc_get(variable, "file"), "-"));
        const char *kind = ngc_as_string(ngc_get(variable, "distribution"), "-");
        ngc_cell_text(table, "%s", variable->key);
        ngc_cell_text(table, "%s", strcmp(kind, "two_point") == 0 ? "two-point" : kind);
        show_deviation(variable, table);
        ngc_cell_text(table, "%s", ngc_as_string(ngc_get(variable, "of"), "-"));
        if (ngc_get(variable, "line"))
            ngc_cell_text(table, "%s:%.0f", file, ngc_as_number(ngc_get(variable, "line"), 0));
        else
            ngc_cell_text(table, "%s", file);
    }
    show_rest(run, count);
}

static void show_operating(ngc_run *run) {
    ngc_table *table = ngc_summary_table(&run->summary, "Operating variables", "variable|>nominal|range");
    for (size_t i = 0; i < run->space->operating_count; i++) {
        ngc_text nominal = {0}, range = {0};
        ngc_operating_describe(&run->space->operating[i], &nominal, &range);
        ngc_cell_text(table, "%s", run->space->operating[i].name);
        ngc_cell_text(table, "%s", nominal.data);
        ngc_cell_text(table, "%s", range.data);
        ngc_text_free(&nominal);
        ngc_text_free(&range);
    }
}

static void show_limits(const ngc_run *run, size_t measure, ngc_table *table) {
    ngc_text limits = {0};
    bool met = true;
    for (const ngc_spec *spec = run->specs; spec < run->specs + run->spec_count; spec++)
        if (spec->measure == measure) {
            ngc_text_printf(&limits, "%s%s %s", limits.length ? ", " : "",
                            spec->side == NGC_SIDE_MIN ? ">=" : "<=", ngc_engineering(spec->limit, 6).text);
            met &= ngc_spec_margin(spec, run->nominal_values[measure]) >= 0;
        }
    ngc_cell_toned(table, met ? NGC_TONE_PLAIN : NGC_TONE_BAD, ngc_text_string(&limits));
    ngc_text_free(&limits);
}

/* "meas at line 12", and with several testbenches, whose. */
static void show_origin(const ngc_run *run, size_t measure, const ngc_node *testbenches, ngc_table *table) {
    size_t bench = run->problem ? ngc_problem_bench_of(run->problem, measure) : 0;
    const ngc_node *testbench = ngc_item(testbenches, bench);
    const ngc_node *origins = ngc_get(ngc_get(testbench, "script"), "measures");
    const char *origin =
        testbench
            ? ngc_as_string(ngc_item(origins, measure - ngc_problem_first_measure(run->problem, bench)), "")
            : "";
    if (ngc_count(testbenches) > 1)
        ngc_cell_text(table, "%s", file_name(ngc_as_string(ngc_get(testbench, "deck"), "")));
    else
        ngc_cell_text(table, "%s", origin);
}

/* Of a family, the member with the least value stands for all. */
static bool leads_family(const ngc_run *run, size_t measure) {
    const char *family = run->space->measures[measure].family;
    for (size_t m = 0; family && m < run->space->measure_count; m++) {
        const char *other = run->space->measures[m].family;
        double value = run->nominal_values[m], own = run->nominal_values[measure];
        bool lower = isnan(value) || isnan(own) ? isnan(value) && (!isnan(own) || m < measure)
                                                : value < own || (value == own && m < measure);
        if (other && strcmp(other, family) == 0 && lower)
            return false;
    }
    return true;
}

static void show_folded(ngc_run *run) {
    ngc_text names = {0};
    size_t count = 0;
    for (size_t m = 0; m < run->space->measure_count; m++) {
        const ngc_measure *measure = &run->space->measures[m];
        if (!ngc_measure_folded(measure, m, run->specs, run->spec_count) || ++count > MAX_FOLDED)
            continue;
        ngc_text_printf(&names, "%s%s", names.length ? ", " : "", measure->name);
        if (measure->copy)
            ngc_text_printf(&names, " (= %s)", run->space->measures[measure->original].name);
    }
    if (count > MAX_FOLDED)
        ngc_text_printf(&names, " and %zu more", count - MAX_FOLDED);
    if (count)
        ngc_summary_line(&run->summary, "Helpers and copies, in report.yaml: %s.", names.data);
    ngc_text_free(&names);
}

static void show_measures(ngc_run *run, const ngc_node *testbenches) {
    ngc_table *table = ngc_summary_table(&run->summary, "Measures", "measure|>nominal|unit|limits|from");
    for (size_t m = 0; m < run->space->measure_count; m++) {
        const ngc_measure *measure = &run->space->measures[m];
        if (ngc_measure_folded(measure, m, run->specs, run->spec_count) || !leads_family(run, m))
            continue;
        ngc_cell_text(table, "%s", measure->name);
        ngc_cell_text(table, "%s", ngc_engineering(run->nominal_values[m], 6).text);
        ngc_cell_text(table, "%s", measure->unit ? measure->unit : "");
        show_limits(run, m, table);
        if (measure->family)
            ngc_cell_text(table, "least of %s", measure->family);
        else
            show_origin(run, m, testbenches, table);
    }
    show_folded(run);
}

/* Those that have no value at nominal do not suit the circuit, as a gain margin does not suit one pole. */
static void show_proposals(ngc_run *run) {
    ngc_node *proposals = ngc_put_map(run->report, "proposals");
    ngc_table *table = ngc_summary_table(
        &run->summary,
        "The deck measures nothing. These options would measure what it shows:", "option|>nominal|unit");
    for (size_t m = 0; m < run->space->measure_count; m++) {
        const ngc_measure *measure = &run->space->measures[m];
        if (isnan(run->nominal_values[m]))
            continue;
        ngc_node *node = ngc_put_map(proposals, measure->name);
        ngc_put_string(node, "definition", measure->proposed);
        ngc_put_number(node, "nominal", run->nominal_values[m]);
        if (measure->unit)
            ngc_put_string(node, "unit", measure->unit);
        ngc_cell_text(table, "--measure '%s=%s'", measure->name, measure->proposed);
        ngc_cell_text(table, "%s", ngc_engineering(run->nominal_values[m], 6).text);
        ngc_cell_text(table, "%s", measure->unit ? measure->unit : "");
    }
    if (proposals->count == 0)
        ngc_summary_line(&run->summary,
                         "No measure: add a .meas card, or one such as --measure 'vout=v(out)'.");
}

static void show_script(ngc_run *run, const ngc_node *testbench) {
    const char *deck = file_name(ngc_as_string(ngc_get(testbench, "deck"), ""));
    const ngc_node *script = ngc_get(testbench, "script"), *loops = ngc_get(script, "loops");
    const ngc_node *analyses = ngc_get(script, "analyses");
    ngc_text list = {0};
    for (size_t i = 0; i < ngc_count(analyses) && i < MAX_ANALYSES; i++)
        ngc_text_printf(&list, "%s%s", i ? "; " : "", analyses->items[i]->string);
    if (ngc_count(analyses) > MAX_ANALYSES)
        ngc_text_printf(&list, "; and %zu more", ngc_count(analyses) - MAX_ANALYSES);
    if (list.length)
        ngc_summary_line(&run->summary, "One sample of %s runs: %s.", deck, list.data);
    for (size_t i = 0; i < ngc_count(loops); i++)
        ngc_summary_line(&run->summary, "Line %.0f of %s starts %s.",
                         ngc_as_number(ngc_get(loops->items[i], "line"), 0), deck,
                         ngc_as_string(ngc_get(loops->items[i], "reading"), ""));
    ngc_text_free(&list);
}

static void list_notes(ngc_run *run, ngc_note_kind kind, const char *key, const char *title) {
    ngc_node *list = ngc_put_list(run->report, key);
    ngc_table *table = ngc_summary_table(&run->summary, title, "where|what");
    for (const ngc_note *note = run->notes.items; note < run->notes.items + run->notes.count; note++) {
        if (note->kind != kind)
            continue;
        ngc_node *item = ngc_put_map(list, NULL);
        if (note->place)
            ngc_put_string(item, "place", note->place);
        ngc_put_string(item, "text", note->text);
        if (list->count <= MAX_ROWS) {
            ngc_cell_text(table, "%s", note->place ? file_name(note->place) : "-");
            ngc_cell_text(table, "%s", note->text);
        }
    }
    show_rest(run, list->count);
}

static ngc_status execute(ngc_run *run, ngc_error *error) {
    ngc_status status = ngc_run_open_to_show(run, error);
    if (!run->space || (status != NGC_OK && status != NGC_NO_RESULT))
        return status;
    /* How the deck was read helps most where it does not simulate. */
    ngc_node *problem = ngc_put_map(run->report, "problem");
    if (run->problem)
        ngc_problem_describe(run->problem, problem);
    const ngc_node *testbenches = ngc_get(problem, "testbenches");
    if (run->problem)
        show_statistical(run, ngc_get(problem, "statistical"));
    show_operating(run);
    bool measures = run->space->measure_count > 0 && !run->space->measures[0].proposed;
    if (status == NGC_OK && measures)
        show_measures(run, testbenches);
    else if (status == NGC_OK)
        show_proposals(run);
    for (size_t b = 0; b < ngc_count(testbenches); b++)
        show_script(run, testbenches->items[b]);
    list_notes(run, NGC_NOTE_DROPPED, "dropped", "Random calls that are not variables");
    list_notes(run, NGC_NOTE_IGNORED, "ignored", "Ignored");
    ngc_run_try_all(run);
    return status;
}

const ngc_command ngc_inspect_command = {
    .name = "inspect",
    .arguments = "INPUT",
    .brief = "The variables, measures and nominal values found",
    .description =
        "Reads the input and simulates the nominal circuit. Shows each variable, its deviation and where it "
        "is drawn, "
        "each measure's nominal value, how the control script was read, and what was dropped or "
        "ignored, and why. For a deck that measures nothing, it proposes measures of what the deck plots.",
    .example = "ngcorner inspect amplifier.cir --range temp=-40:125",
    .input_count = 1,
    .execute = execute};
