/* `inspect`: how the input was read. The terminal gets the first rows of long tables, the report all. */
#include "base/number.h"
#include "base/yaml.h"
#include "commands/commands.h"

#include <string.h>

enum { MAX_ROWS = 60 };

static const char *file_name(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static void show_rest(ngc_run *run, size_t count) {
    if (count > MAX_ROWS)
        ngc_summary_line(&run->summary, "... and %zu more, in report.yaml.", count - MAX_ROWS);
}

static void show_statistical(ngc_run *run, const ngc_node *variables) {
    size_t count = ngc_count(variables), process = 0;
    for (size_t i = 0; i < count; i++)
        process += !ngc_get(variables->items[i], "device");
    if (count == 0) {
        ngc_summary_line(&run->summary, "No statistical variable: switch the PDK's statistics on with --set, "
                                        "or give tolerances with --vary.");
        return;
    }
    char *title =
        ngc_format("Statistical variables: %zu global, %zu of single devices", process, count - process);
    ngc_table *table = ngc_summary_table(&run->summary, title, "variable|distribution|drawn at");
    free(title);
    for (size_t i = 0; i < count && i < MAX_ROWS; i++) {
        const ngc_node *variable = variables->items[i];
        const char *file = file_name(ngc_as_string(ngc_get(variable, "file"), "-"));
        ngc_cell_text(table, "%s", variable->key);
        ngc_cell_text(table, "%s", ngc_as_string(ngc_get(variable, "distribution"), "-"));
        if (ngc_get(variable, "line"))
            ngc_cell_text(table, "%s:%.0f", file, ngc_as_number(ngc_get(variable, "line"), 0));
        else
            ngc_cell_text(table, "%s", file);
    }
    show_rest(run, count);
}

static void add_level(const ngc_operating *variable, double coordinate, ngc_text *out) {
    if (variable->labels)
        ngc_text_add(out, variable->labels[(size_t)coordinate]);
    else
        ngc_text_add(
            out,
            ngc_engineering(variable->levels ? variable->levels[(size_t)coordinate] : coordinate, 6).text);
}

static void show_operating(ngc_run *run) {
    ngc_table *table = ngc_summary_table(&run->summary, "Operating variables", "variable|>nominal|range");
    for (size_t i = 0; i < run->space->operating_count; i++) {
        const ngc_operating *variable = &run->space->operating[i];
        ngc_text nominal = {0}, range = {0};
        add_level(variable, variable->nominal, &nominal);
        add_level(variable, variable->low, &range);
        for (size_t level = 1; level + 1 < variable->level_count; level++) {
            ngc_text_add(&range, ", ");
            add_level(variable, (double)level, &range);
        }
        if (variable->level_count != 1) {
            ngc_text_add(&range, variable->level_count ? ", " : " to ");
            add_level(variable, variable->high, &range);
        }
        ngc_cell_text(table, "%s", variable->name);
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

static void show_measures(ngc_run *run, const ngc_node *testbenches) {
    if (run->space->measure_count == 0)
        ngc_summary_line(&run->summary,
                         "No measure: add a .meas card, or one such as --measure 'vout=v(out)'.");
    ngc_table *table = ngc_summary_table(&run->summary, "Measures", "measure|>nominal|unit|limits|testbench");
    for (size_t m = 0; m < run->space->measure_count; m++) {
        const ngc_measure *measure = &run->space->measures[m];
        const ngc_node *testbench =
            ngc_count(testbenches) > 1 ? ngc_item(testbenches, ngc_problem_bench_of(run->problem, m)) : NULL;
        ngc_cell_text(table, "%s", measure->name);
        ngc_cell_text(table, "%s", ngc_engineering(run->nominal_values[m], 6).text);
        ngc_cell_text(table, "%s", measure->unit ? measure->unit : "");
        show_limits(run, m, table);
        ngc_cell_text(table, "%s", file_name(ngc_as_string(ngc_get(testbench, "deck"), "")));
    }
}

static void show_script(ngc_run *run, const ngc_node *testbench) {
    char *title = ngc_format("How %s is run", file_name(ngc_as_string(ngc_get(testbench, "deck"), "")));
    ngc_table *table = ngc_summary_table(&run->summary, title, "script");
    free(title);
    ngc_text text = {0};
    if (ngc_count(ngc_get(testbench, "script")) > 0)
        ngc_yaml_emit(ngc_get(testbench, "script"), &text);
    size_t count = 0;
    char *rest = NULL;
    for (char *line = text.data ? strtok_r(text.data, "\n", &rest) : NULL; line;
         line = strtok_r(NULL, "\n", &rest))
        if (count++ < MAX_ROWS)
            ngc_cell_text(table, "%s", line);
    show_rest(run, count);
    ngc_text_free(&text);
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
    ngc_status status = ngc_run_open(run, true, error);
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
    if (status == NGC_OK)
        show_measures(run, testbenches);
    for (size_t b = 0; b < ngc_count(testbenches); b++)
        show_script(run, testbenches->items[b]);
    list_notes(run, NGC_NOTE_DROPPED, "dropped", "Draws that are not variables");
    list_notes(run, NGC_NOTE_IGNORED, "ignored", "Ignored");
    return status;
}

const ngc_command ngc_inspect_command = {
    .name = "inspect",
    .arguments = "INPUT",
    .brief = "The variables, measures and nominal values found",
    .description =
        "Reads the input and simulates the nominal circuit. Shows each variable and where it is drawn, "
        "each measure's nominal value, how the control script was read, and what was dropped or "
        "ignored, and why.",
    .example = "ngcorner inspect amplifier.cir --range temp=-40:125",
    .input_count = 1,
    .execute = execute};
