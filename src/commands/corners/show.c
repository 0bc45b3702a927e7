/* The terminal's tables of `corners`, and its plots. The page makes its own tables from the report. */
#include "base/number.h"
#include "commands/corners/table.h"
#include "commands/explain/explain.h"
#include "report/measures.h"

#include <math.h>
#include <string.h>

/* A longer table shows only the corners that miss a spec. */
enum { MOST_ROWS = 100, MOST_PLOTTED = 500 };

static const ngc_node *measure_node(const ngc_run *run, size_t measure) {
    return ngc_get(ngc_get(run->report, "measures"), run->space->measures[measure].name);
}

static ngc_table *add_table(ngc_run *run, const char *title, const char *columns) {
    ngc_table *table = ngc_summary_table(&run->summary, title, columns);
    table->terminal_only = true;
    return table;
}

/* A star marks a miss without colour. Other values get a space there, to keep the digits aligned. */
static void cell_value(ngc_table *table, double value, const char *member, bool missed) {
    char *text = ngc_format("%s%s%s%s", member, member[0] ? " " : "",
                            isnan(value) ? "none" : ngc_engineering(value, 4).text, missed ? "*" : " ");
    ngc_cell_toned(table, missed ? NGC_TONE_BAD : isnan(value) ? NGC_TONE_DOUBT : NGC_TONE_PLAIN, text);
    free(text);
}

static void add_corner_row(const ngc_run *run, const ngc_table_row *row, const size_t *columns, size_t count,
                           ngc_table *table) {
    const ngc_node *operating = ngc_get(row->node, "operating");
    ngc_cell_text(table, "%s", row->name);
    for (size_t j = 0; j < operating->count; j++) {
        const ngc_node *item = operating->items[j];
        ngc_cell_text(table, "%s", ngc_as_string(item, ngc_engineering(item->number, 4).text));
    }
    for (size_t c = 0; c < count; c++) {
        ngc_corner_cell cell = ngc_corner_cell_of(run->report, row->node, measure_node(run, columns[c]));
        char *member = ngc_member_name(cell.measure);
        cell_value(table, cell.value, member, cell.missed);
        free(member);
    }
}

/* Those with a spec come first. Fills columns[measures] with the measures, and returns their number. */
static size_t add_measure_columns(const ngc_run *run, const bool *shown, size_t *columns, ngc_table *table) {
    size_t count = 0;
    for (int specified = 1; specified >= 0; specified--)
        for (size_t m = 0; m < run->space->measure_count; m++) {
            const ngc_measure *measure = &run->space->measures[m];
            if (!shown[m] || ngc_has_limit(measure_node(run, m)) != specified)
                continue;
            char *header = ngc_format("%s ", measure->family ? measure->family : measure->name);
            ngc_table_column(table, header, true);
            free(header);
            columns[count++] = m;
        }
    return count;
}

static void show_corners(const ngc_corner_table *self, const bool *shown) {
    ngc_run *run = self->run;
    size_t reached = ngc_count(ngc_get(run->report, "corners")), printed = 0, missed = 0;
    ngc_table *table = add_table(run, NULL, "corner");
    for (size_t j = 0; j < run->space->operating_count; j++)
        ngc_table_column(table, run->space->operating[j].name, !run->space->operating[j].labels);
    size_t *columns = NGC_NEW(size_t, run->space->measure_count);
    size_t count = add_measure_columns(run, shown, columns, table);
    for (const ngc_table_row *row = self->rows; row < self->rows + self->count; row++) {
        bool misses = ngc_row_misses(run, row, NGC_ABSENT);
        missed += misses;
        if (row->reached && (reached <= MOST_ROWS || misses) && printed < MOST_ROWS) {
            add_corner_row(run, row, columns, count, table);
            printed++;
        }
    }
    free(columns);
    if (missed > 0)
        ngc_summary_line(&run->summary, "* %zu of %zu corner%s %s a spec.", missed, reached,
                         reached > 1 ? "s" : "", missed > 1 ? "miss" : "misses")
            ->terminal_only = true;
    if (printed < reached && run->folder)
        ngc_summary_line(&run->summary, "All %zu corners are in %s/corners.csv.", reached, run->folder)
            ->terminal_only = true;
}

/* An earlier search has one measure at each corner. An earlier table has them all, so there each measure's
 * worst corners stand for it. */
static bool is_change_shown(const ngc_corner_table *self, const ngc_table_row *row, size_t measure) {
    if (strcmp(ngc_run_earlier(self->run)->command, "corners") != 0)
        return !isnan(row->before[measure]) ||
               (isnan(row->values[measure]) && ngc_row_misses(self->run, row, measure));
    return row == ngc_worst_row(self, measure, NGC_SIDE_MIN) ||
           row == ngc_worst_row(self, measure, NGC_SIDE_MAX);
}

static void show_changes(const ngc_corner_table *self, const bool *shown) {
    ngc_run *run = self->run;
    ngc_table *table = add_table(run, "Before and now", "corner|measure|>before|>now |>change|unit");
    for (const ngc_table_row *row = self->rows; row < self->rows + self->count; row++)
        for (size_t m = 0; row->reached && m < run->space->measure_count; m++) {
            const ngc_measure *measure = &run->space->measures[m];
            if (!shown[m] || !is_change_shown(self, row, m))
                continue;
            double change = row->values[m] - row->before[m];
            ngc_cell_text(table, "%s", row->name);
            ngc_cell_text(table, "%s", measure->name);
            ngc_cell_text(table, "%s", ngc_engineering(row->before[m], 4).text);
            cell_value(table, row->values[m], "", ngc_row_misses(run, row, m));
            ngc_cell_text(table, "%s%s", change > 0 ? "+" : "", ngc_engineering(change, 3).text);
            ngc_cell_text(table, "%s", measure->unit ? measure->unit : "");
        }
}

static void add_side_row(const ngc_node *measure, const ngc_node *side, ngc_table *table) {
    const ngc_node *worst = ngc_get(side, "worst"), *met = ngc_get(side, "met");
    ngc_cell_text(table, "%s", measure->key);
    ngc_cell_text(table, "%s", side->key);
    ngc_cell_number(table, ngc_as_number(ngc_get(measure, "nominal"), NAN));
    double value = ngc_as_number(ngc_get(worst, "value"), NAN);
    ngc_cell_text(table, "%s", worst && isnan(value) ? "none" : ngc_engineering(value, 5).text);
    ngc_cell_number(table, ngc_as_number(ngc_get(side, "limit"), NAN));
    ngc_cell_text(table, "%s", ngc_as_string(ngc_get(measure, "unit"), ""));
    ngc_cell_text(table, "%s", ngc_as_string(ngc_get(worst, "name"), "-"));
    if (strcmp(ngc_as_string(ngc_get(side, "status"), ""), "no_corner") == 0)
        ngc_cell_toned(table, NGC_TONE_DOUBT, "no corner");
    else if (met)
        ngc_cell_toned(table, met->number != 0 ? NGC_TONE_GOOD : NGC_TONE_BAD,
                       met->number != 0 ? "met" : "missed");
    else
        ngc_cell_text(table, "-");
}

/* With specs, their sides; without, both sides of each measure. */
static void show_worst(ngc_run *run, const bool *shown) {
    ngc_table *table =
        add_table(run, "Worst of these corners", "measure|side|>nominal|>worst|>limit|unit|at|verdict");
    for (size_t m = 0; m < run->space->measure_count; m++)
        for (size_t k = 0; shown[m] && k < NGC_COUNT(ngc_side_keys); k++) {
            const ngc_node *side = ngc_get(measure_node(run, m), ngc_side_keys[k]);
            if (side && (run->spec_count == 0 || ngc_get(side, "limit")))
                add_side_row(measure_node(run, m), side, table);
        }
}

static void plot_range(const ngc_corner_table *self, size_t measure, size_t index) {
    const ngc_operating *range = &self->run->space->operating[index];
    for (int missing = 0; missing <= 1; missing++) {
        double x[MOST_PLOTTED], y[MOST_PLOTTED];
        size_t count = 0;
        for (const ngc_table_row *row = self->rows; row < self->rows + self->count; row++)
            if (row->reached && !isnan(row->values[measure]) &&
                ngc_row_misses(self->run, row, measure) == missing) {
                x[count] =
                    range->levels ? range->levels[(size_t)row->operating[index]] : row->operating[index];
                y[count++] = row->values[measure];
            }
        if (count > 0)
            ngc_figure_series(ngc_figure_against_range(self->run, measure, range),
                              missing ? "misses its spec" : "corners",
                              missing ? NGC_SERIES_MISSES : NGC_SERIES_POINTS, count, x, y);
    }
}

void ngc_corner_table_show(const ngc_corner_table *table, const bool *shown) {
    ngc_run *run = table->run;
    show_corners(table, shown);
    if (table->source == NGC_TABLE_EARLIER)
        show_changes(table, shown);
    show_worst(run, shown);
}

void ngc_corner_table_plot(const ngc_corner_table *table, const bool *shown) {
    const ngc_space *space = table->run->space;
    for (size_t m = 0;
         table->source == NGC_TABLE_GRID && table->count <= MOST_PLOTTED && m < space->measure_count; m++)
        for (size_t j = 0; shown[m] && j < space->operating_count; j++)
            plot_range(table, m, j);
}
