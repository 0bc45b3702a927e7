/* ngcorner corners: every measure at each PVT corner, at named corners, or at those of an earlier result. */
#include "commands/commands.h"
#include "commands/corners/table.h"
#include "commands/explain/explain.h"

#include <math.h>
#include <string.h>

void ngc_row_point(const ngc_space *space, const ngc_table_row *row, double *point) {
    for (size_t i = 0; i < space->statistical_count; i++)
        point[i] = row->statistical ? row->statistical[i] : 0;
    for (size_t j = 0; j < space->operating_count; j++)
        point[space->statistical_count + j] = row->operating[j];
}

bool ngc_row_misses(const ngc_run *run, const ngc_table_row *row, size_t measure) {
    for (const ngc_spec *spec = run->specs; row->reached && spec < run->specs + run->spec_count; spec++)
        if ((measure == NGC_ABSENT || spec->measure == measure) &&
            !(ngc_spec_margin(spec, row->values[spec->measure]) >= 0))
            return true;
    return false;
}

ngc_table_row *ngc_extreme_row(const ngc_corner_table *table, size_t measure, ngc_side side) {
    ngc_table_row *extreme = NULL;
    double sign = side == NGC_SIDE_MIN ? -1 : 1;
    for (ngc_table_row *row = table->rows; row < table->rows + table->count; row++)
        if (row->reached && !isnan(row->values[measure]) &&
            (!extreme || sign * row->values[measure] > sign * extreme->values[measure]))
            extreme = row;
    return extreme;
}

const ngc_spec *ngc_spec_of_side(const ngc_run *run, size_t measure, ngc_side side) {
    for (size_t s = 0; s < run->spec_count; s++)
        if (run->specs[s].measure == measure && run->specs[s].side == side)
            return &run->specs[s];
    return NULL;
}

ngc_table_row *ngc_worst_row(const ngc_corner_table *table, size_t measure, ngc_side side) {
    bool specified = ngc_spec_of_side(table->run, measure, side);
    for (ngc_table_row *row = table->rows; specified && row < table->rows + table->count; row++)
        if (row->reached && isnan(row->values[measure]))
            return row;
    return ngc_extreme_row(table, measure, side);
}

/* An evaluator that simulates nothing: it knows the nominal point and the rows without statistical variation.
 * A grid holds every point that it takes to explain a corner. */
typedef struct table_lookup {
    ngc_evaluator evaluator;
    const ngc_corner_table *table;
} table_lookup;

static ngc_status look_up(ngc_evaluator *evaluator, const ngc_batch *batch, ngc_error *error) {
    (void)error;
    const ngc_corner_table *table = ((table_lookup *)evaluator)->table;
    const ngc_space *space = evaluator->space;
    size_t bytes = space->operating_count * sizeof(double), measures = space->measure_count;
    for (size_t i = 0; i < batch->count; i++) {
        const double *operating = batch->points + i * ngc_space_dimension(space) + space->statistical_count;
        bool nominal = memcmp(operating, table->run->nominal_point + space->statistical_count, bytes) == 0;
        const double *values = nominal ? table->run->nominal_values : NULL;
        for (const ngc_table_row *row = table->rows; !values && row < table->rows + table->count; row++)
            if (row->reached && !row->statistical && memcmp(operating, row->operating, bytes) == 0)
                values = row->values;
        for (size_t m = 0; m < measures; m++) {
            batch->values[i * measures + m] = values ? values[m] : NAN;
            batch->outcomes[i * measures + m] = values && !isnan(values[m]) ? NGC_VALUE : NGC_SKIPPED;
        }
    }
    return NGC_OK;
}

static ngc_status present(ngc_corner_table *table, bool complete, ngc_error *error) {
    ngc_run *run = table->run;
    table_lookup lookup = {{.space = run->space, .evaluate = look_up, .budget = SIZE_MAX}, table};
    /* --from promises one simulation a corner, so only named corners take a few more to be explained. */
    bool may_simulate = complete && table->source == NGC_TABLE_NAMED;
    ngc_corner_table_report(table);
    ngc_corner_table_warn(table);
    bool *shown = ngc_run_shown_measures(run);
    ngc_corner_table_show(table, shown);
    ngc_corner_table_plot(table, shown);
    ngc_status status = ngc_run_explain(run, may_simulate ? run->evaluator : &lookup.evaluator, error);
    ngc_corner_table_caution(table);
    free(shown);
    return status;
}

static ngc_status execute(ngc_run *run, ngc_error *error) {
    ngc_corner_table table = {.run = run};
    ngc_status status = ngc_corner_table_plan(&table, error);
    bool planned = status == NGC_OK;
    if (planned)
        status = ngc_corner_table_simulate(&table, error);
    if (planned && (status == NGC_OK || status == NGC_BUDGET || status == NGC_CANCELLED)) {
        ngc_status presented = present(&table, status == NGC_OK, error);
        status = status == NGC_CANCELLED ? status : presented;
    }
    for (size_t i = 0; i < table.count; i++)
        ngc_node_free(table.rows[i].document);
    free(table.rows);
    ngc_arena_free(&table.arena);
    return status;
}

static const ngc_key keys[] = {
    NGC_FROM_KEY("Take the corners of an earlier result: an output folder or its report.yaml"),
    {"corners", NULL, 0, NGC_KEY_TREE, "MAP", 0, 0,
     "Named corners in place of the grid, such as slow: {mos: ss, vdd: 3.0, temp: 125}"},
    {NULL},
};

const ngc_command ngc_corners_command = {
    .name = "corners",
    .arguments = "INPUT",
    .brief = "Every measure at each PVT corner, or at the corners of an earlier result",
    .description =
        "Simulates every combination of the lists' entries and each range's low, nominal and high, or the "
        "study's named corners, and writes the table as corners.csv. With --from it takes the corners of an "
        "earlier worst, yield, mc or size, by variable name and in sigmas, and shows what an edit of the "
        "design has done there. Exits with 1 where a spec is missed at a corner.",
    .example = "ngcorner corners ota.cir --range mos=tt,ss,ff --range vdd=1.62:1.98 --spec 'gain>=60'",
    .input_count = 1,
    .keys = keys,
    .execute = execute,
};
