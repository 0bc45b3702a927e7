/* The tables and figures of the worst command. They read the report, which has the confirmed values. */
#include "commands/worst/sides.h"

#include "base/number.h"

#include <math.h>
#include <string.h>

enum { NAMED_DEVICES = 3, MOST_PLOTTED = 200 };

static double number_at(const ngc_node *map, const char *key) {
    return ngc_as_number(ngc_get(map, key), NAN);
}

static void cell_value(ngc_table *table, double value) {
    ngc_cell_text(table, "%s", ngc_engineering(value, 5).text);
}

static void cell_distance(ngc_table *table, const ngc_node *node) {
    if (ngc_get(node, "distance"))
        ngc_cell_text(table, "%.2f", number_at(node, "distance"));
    else if (ngc_get(node, "distance_at_least"))
        ngc_cell_text(table, ">%g", number_at(node, "distance_at_least"));
    else if (ngc_get(node, "distance_at_most"))
        ngc_cell_text(table, "<%g", number_at(node, "distance_at_most"));
    else
        ngc_cell_text(table, "-");
}

static void cell_verdict(ngc_table *table, const ngc_side_result *side) {
    const char *status = ngc_as_string(ngc_get(side->node, "status"), "");
    const ngc_node *met = ngc_get(side->node, "met");
    if (strcmp(status, "fails_everywhere") == 0)
        ngc_cell_toned(table, NGC_TONE_BAD, "fails everywhere");
    else if (strcmp(status, "converged") != 0 && strcmp(status, "beyond_reach") != 0)
        ngc_cell_toned(table, NGC_TONE_DOUBT, status);
    else if (!met)
        ngc_cell_text(table, "-");
    else if (ngc_as_bool(met, false))
        ngc_cell_toned(table, NGC_TONE_GOOD, "met");
    else
        ngc_cell_toned(table, NGC_TONE_BAD,
                       side->value->failed_point && number_at(side->node, "margin") >= 0 ? "fails to simulate"
                                                                                         : "missed");
}

static void add_result_row(const ngc_run *run, const ngc_side_result *side, ngc_table *table) {
    const ngc_measure *measure = &run->space->measures[side->spec->measure];
    double probability = number_at(ngc_get(side->node, "failure"), "probability");
    ngc_cell_text(table, "%s", measure->name);
    ngc_cell_text(table, "%s", ngc_side_name(side->spec->side));
    cell_value(table, run->nominal_values[side->spec->measure]);
    cell_value(table, number_at(ngc_get(side->node, "worst"), "value"));
    cell_value(table, side->spec->limit);
    ngc_cell_text(table, "%s", measure->unit ? measure->unit : "");
    cell_distance(table, side->node);
    if (probability > 0.9995 && probability < 1)
        ngc_cell_text(table, "1-%.3g", 1 - probability);
    else
        ngc_cell_text(table, isnan(probability) ? "-" : "%.3g", probability);
    cell_verdict(table, side);
}

static void cell_operating(ngc_table *table, const ngc_node *operating) {
    ngc_text text = {0};
    for (size_t j = 0; j < ngc_count(operating); j++) {
        const ngc_node *item = ngc_item(operating, j);
        ngc_text_printf(&text, "%s%s=%s", j ? " " : "", item->key,
                        item->kind == NGC_NODE_STRING ? item->string : ngc_engineering(item->number, 4).text);
    }
    ngc_cell_text(table, "%s", ngc_text_string(&text));
    ngc_text_free(&text);
}

static void add_corner_row(const ngc_run *run, const ngc_side_result *side, ngc_table *table) {
    const ngc_node *shares = ngc_get(side->node, "contributions");
    ngc_text text = {0};
    for (size_t k = 0; k < ngc_count(shares) && k < NAMED_DEVICES; k++)
        if (k == 0 || ngc_item(shares, k)->number >= 0.03)
            ngc_text_printf(&text, "%s%s %.0f%%", k ? ", " : "", ngc_item(shares, k)->key,
                            100 * ngc_item(shares, k)->number);
    ngc_cell_text(table, "%s", run->space->measures[side->spec->measure].name);
    ngc_cell_text(table, "%s", ngc_side_name(side->spec->side));
    cell_operating(table, ngc_get(ngc_get(side->node, "worst"), "operating"));
    ngc_cell_text(table, "%s", ngc_text_string(&text));
    size_t others = ngc_count(ngc_get(side->node, "others"));
    ngc_cell_text(table, others ? "%zu" : "-", others);
    ngc_text_free(&text);
}

static ngc_figure *add_figure(ngc_run *run, const ngc_side_result *side, const char *subject,
                              const char *x_label, const char *y_label) {
    char *title = ngc_format("%s (%s)", subject, ngc_side_name(side->spec->side));
    ngc_figure *figure = ngc_figure_add(&run->figures, run->space->measures[side->spec->measure].name, title,
                                        x_label, y_label);
    free(title);
    return figure;
}

static void plot_contributions(ngc_run *run, const ngc_side_result *side) {
    const ngc_node *shares = ngc_get(side->node, "contributions");
    if (ngc_count(shares) < 2)
        return;
    ngc_figure *figure = add_figure(run, side, "Contributions to the worst corner", "share (%)", "");
    for (size_t k = 0; k < shares->count; k++)
        ngc_figure_bar(figure, shares->items[k]->key, 100 * shares->items[k]->number);
}

static void plot_convergence(ngc_run *run, const ngc_side_result *side) {
    const ngc_finding *finding = side->value;
    if (finding->history_count < 2)
        return;
    double x[MOST_PLOTTED], y[MOST_PLOTTED];
    size_t count = finding->history_count < MOST_PLOTTED ? finding->history_count : MOST_PLOTTED;
    for (size_t k = 0; k < count; k++) {
        const ngc_progress *step = &finding->history[k * (finding->history_count - 1) / (count - 1)];
        x[k] = fmax((double)step->spent, k ? x[k - 1] : 0);
        y[k] = step->result;
    }
    const char *name = run->space->measures[side->spec->measure].name;
    ngc_figure *figure = add_figure(run, side, "Convergence of the search", "simulations", name);
    ngc_figure_series(figure, "worst so far", NGC_SERIES_LINE, count, x, y);
    if (!isnan(side->spec->limit))
        ngc_figure_rule(figure, "limit", side->spec->limit, false);
}

void ngc_show_sides(ngc_run *run, const char *title, const ngc_side_result *sides, size_t count) {
    ngc_table *results = ngc_summary_table(
        &run->summary, title, "measure|side|>nominal|>worst|>limit|unit|>distance|>failure|verdict");
    ngc_table *corners =
        ngc_summary_table(&run->summary, "Corners", "measure|side|operating point|what matters most|>others");
    for (size_t s = 0; s < count; s++) {
        add_result_row(run, &sides[s], results);
        if (sides[s].value->point_count > 0)
            add_corner_row(run, &sides[s], corners);
        plot_contributions(run, &sides[s]);
        plot_convergence(run, &sides[s]);
    }
}
