/* The table in the report, in corners.csv and as decks. */
#include "base/number.h"
#include "commands/corners/table.h"
#include "commands/explain/explain.h"

#include <math.h>
#include <string.h>

/* Of a large grid, the worst corners and this many that miss a spec get decks. */
enum { MOST_FURTHER_DECKS = 50 };

/* One deck for each testbench, each of which prints all its measures. */
static void put_decks(ngc_run *run, const ngc_table_row *row, const double *point) {
    size_t benches = run->problem && run->folder ? ngc_problem_bench_count(run->problem) : 0;
    for (size_t b = 0; b < benches; b++) {
        size_t measure = ngc_problem_first_measure(run->problem, b);
        if (measure == ngc_problem_first_measure(run->problem, b + 1))
            continue;
        const char *bench = ngc_run_bench_name(run, b);
        const char *deck = ngc_run_add_deck(run, row->name, benches > 1 ? bench : NULL, measure, point);
        if (!ngc_get(row->node, "corner"))
            ngc_put_string(row->node, "corner", deck);
        if (benches > 1)
            ngc_put_string(ngc_put_map(row->node, "decks"), bench, deck);
    }
}

static void put_row(ngc_run *run, ngc_table_row *row, const double *point) {
    const ngc_space *space = run->space;
    row->node = ngc_put_map(ngc_put_list(run->report, "corners"), NULL);
    ngc_put_string(row->node, "name", row->name);
    ngc_run_put_point(run, row->node, point, row->statistical != NULL);
    ngc_node *values = ngc_put_map(row->node, "values");
    for (size_t m = 0; m < space->measure_count; m++) {
        ngc_put_number(values, space->measures[m].name, row->values[m]);
        if (row->before && !isnan(row->before[m]))
            ngc_put_number(ngc_put_map(row->node, "before"), space->measures[m].name, row->before[m]);
    }
    ngc_put_bool(row->node, "met", !ngc_row_misses(run, row, NGC_ABSENT));
    for (size_t m = 0; m < space->measure_count; m++)
        if (ngc_row_misses(run, row, m))
            ngc_put_string(ngc_put_list(row->node, "missed"), NULL, space->measures[m].name);
}

static void put_rows(ngc_corner_table *table) {
    ngc_run *run = table->run;
    double *point = NGC_NEW(double, ngc_space_dimension(run->space));
    size_t further_decks = 0;
    ngc_put_list(run->report, "corners");
    for (ngc_table_row *row = table->rows; row < table->rows + table->count; row++) {
        if (!row->reached)
            continue;
        ngc_row_point(run->space, row, point);
        put_row(run, row, point);
        if (row->document || (ngc_row_misses(run, row, NGC_ABSENT) && ++further_decks <= MOST_FURTHER_DECKS))
            put_decks(run, row, point);
        ngc_put_transistors(run, NGC_ABSENT, ngc_get(row->document, "devices"), row->node);
    }
    free(point);
}

/* The transistors at the operating point under which `measure` was taken; a script may have several. */
static const ngc_node *devices_of(const ngc_table_row *row, size_t measure) {
    double table = ngc_as_number(ngc_item(ngc_get(row->document, "device_tables"), measure), NAN);
    return isnan(table) ? NULL : ngc_item(ngc_get(row->document, "all_devices"), (size_t)table);
}

/* The row as measures.NAME.SIDE.KEY. With `explained` the run plots and explains it as any corner. */
static void put_worst(ngc_run *run, const ngc_table_row *row, size_t measure, ngc_side side, const char *key,
                      bool explained) {
    const char *name = run->space->measures[measure].name;
    const char *bench =
        run->problem ? ngc_run_bench_name(run, ngc_problem_bench_of(run->problem, measure)) : "";
    const ngc_node *decks = ngc_get(row->node, "decks");
    const ngc_node *deck = decks ? ngc_get(decks, bench) : ngc_get(row->node, "corner");
    ngc_node *node = ngc_put_map(ngc_run_side(run, name, side), key);
    double *point = NGC_NEW(double, ngc_space_dimension(run->space));
    ngc_row_point(run->space, row, point);
    ngc_put_string(node, "name", row->name);
    ngc_put_number(node, "value", row->values[measure]);
    ngc_run_put_point(run, node, point, row->statistical != NULL);
    if (deck)
        ngc_put_string(node, "corner", deck->string);
    if (explained) {
        const ngc_node *trace = ngc_item(ngc_get(row->document, "traces"), measure);
        ngc_run_add_simulated_corner(run, node, measure, ngc_side_name(side), point, trace);
        ngc_put_transistors(run, measure, devices_of(row, measure), node);
    }
    free(point);
}

static void judge_spec(const ngc_corner_table *table, const ngc_spec *spec, bool complete) {
    ngc_run *run = table->run;
    ngc_node *side = ngc_run_side(run, run->space->measures[spec->measure].name, spec->side);
    size_t missed = 0, failed = 0;
    for (const ngc_table_row *row = table->rows; row < table->rows + table->count; row++) {
        failed += row->reached && isnan(row->values[spec->measure]);
        missed += row->reached && !(ngc_spec_margin(spec, row->values[spec->measure]) >= 0);
    }
    double worst = ngc_as_number(ngc_get(ngc_get(side, "worst"), "value"), NAN);
    if (!isnan(worst))
        ngc_put_number(side, "margin", ngc_spec_margin(spec, worst));
    ngc_put_count(side, "missed_corners", missed);
    if (failed > 0)
        ngc_put_count(ngc_put_map(side, "failed"), "count", failed);
    if (missed > 0 || complete)
        ngc_put_bool(side, "met", missed == 0);
    else
        ngc_put_string(side, "status", "budget_spent");
    ngc_run_judge(run, missed > 0 ? NGC_RUN_MISSED : NGC_RUN_MET);
}

static void put_measure(const ngc_corner_table *table, size_t measure, bool complete) {
    ngc_run *run = table->run;
    bool specified =
        ngc_spec_of_side(run, measure, NGC_SIDE_MIN) || ngc_spec_of_side(run, measure, NGC_SIDE_MAX);
    for (ngc_side side = NGC_SIDE_MIN; side <= NGC_SIDE_MAX; side++) {
        const ngc_table_row *row = ngc_worst_row(table, measure, side),
                            *extreme = ngc_extreme_row(table, measure, side);
        const ngc_spec *spec = ngc_spec_of_side(run, measure, side);
        if (row)
            put_worst(run, row, measure, side, "worst", spec || !specified);
        if (extreme && extreme != row)
            put_worst(run, extreme, measure, side, "worst_with_value", false);
        if (spec)
            judge_spec(table, spec, complete);
    }
    size_t failed = 0;
    for (const ngc_table_row *row = table->rows; row < table->rows + table->count; row++)
        failed += row->reached && isnan(row->values[measure]);
    if (failed > 0)
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0}, "%s has no value at %zu of the corners%s",
                     run->space->measures[measure].name, failed, specified ? ", which miss its spec" : "");
}

/* ---- corners.csv ---- */

/* Appends a comma and the scalar; nothing stands for null. */
static void add_field(ngc_text *csv, const ngc_node *node) {
    ngc_text_char(csv, ',');
    if (node && node->kind == NGC_NODE_STRING)
        ngc_csv_add_text(csv, node->string);
    else if (node && node->kind != NGC_NODE_NULL)
        ngc_text_add(csv, ngc_exact(node->number).text);
}

static void add_header(ngc_text *csv, const char *name, const char *suffix) {
    char *header = ngc_format("%s%s", name, suffix);
    ngc_text_char(csv, ',');
    ngc_csv_add_text(csv, header);
    free(header);
}

static void add_csv_row(const ngc_space *space, const ngc_node *row, bool earlier, ngc_text *csv) {
    const ngc_node *missed = ngc_get(row, "missed");
    ngc_csv_add_text(csv, ngc_get(row, "name")->string);
    for (size_t j = 0; j < space->operating_count; j++)
        add_field(csv, ngc_get(ngc_get(row, "operating"), space->operating[j].name));
    for (size_t m = 0; m < space->measure_count; m++) {
        if (earlier)
            add_field(csv, ngc_get(ngc_get(row, "before"), space->measures[m].name));
        add_field(csv, ngc_get(ngc_get(row, "values"), space->measures[m].name));
    }
    ngc_text names = {0};
    for (size_t i = 0; i < ngc_count(missed); i++)
        ngc_text_printf(&names, "%s%s", i > 0 ? " " : "", missed->items[i]->string);
    ngc_text_printf(csv, ",%s,", missed ? "false" : "true");
    ngc_csv_add_text(csv, ngc_text_string(&names));
    ngc_text_char(csv, '\n');
    ngc_text_free(&names);
}

static void put_csv(const ngc_corner_table *table) {
    ngc_run *run = table->run;
    const ngc_node *rows = ngc_get(run->report, "corners");
    bool earlier = table->source == NGC_TABLE_EARLIER;
    ngc_text csv = {0};
    ngc_text_add(&csv, "name");
    for (size_t j = 0; j < run->space->operating_count; j++)
        add_header(&csv, run->space->operating[j].name, "");
    for (size_t m = 0; m < run->space->measure_count; m++) {
        if (earlier)
            add_header(&csv, run->space->measures[m].name, "_before");
        add_header(&csv, run->space->measures[m].name, "");
    }
    ngc_text_add(&csv, ",met,missed\n");
    for (size_t i = 0; i < rows->count; i++)
        add_csv_row(run->space, rows->items[i], earlier, &csv);
    ngc_run_add_file(run, NGC_CORNER_TABLE_NAME, csv.data);
    ngc_put_string(run->report, "table", NGC_CORNER_TABLE_NAME);
    ngc_text_free(&csv);
}

void ngc_corner_table_report(ngc_corner_table *table) {
    ngc_run *run = table->run;
    put_rows(table);
    size_t reached = ngc_count(ngc_get(run->report, "corners"));
    for (size_t m = 0; m < run->space->measure_count; m++)
        put_measure(table, m, reached == table->count);
    if (reached < table->count) {
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "the budget or an interrupt ended the run after %zu of %zu corners", reached,
                     table->count);
        ngc_run_judge(run, NGC_RUN_UNTRUSTED);
    }
    if (run->folder)
        put_csv(table);
}
