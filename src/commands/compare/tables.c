/* What `compare` shows to people. */
#include "base/number.h"
#include "commands/compare/comparison.h"

#include <math.h>
#include <string.h>

/* A table of samples may have a column for each of thousands of variables. */
enum { MOST_WITHOUT_SPEC = 8 };

/* Values that differ by less than this share print alike. */
static const double SAME_DIGITS = 1e-6;

static double number_at(const ngc_node *node, const char *key, const char *inner) {
    return ngc_as_number(ngc_get(ngc_get(node, key), inner), NAN);
}

static void add_names(ngc_table *table, const ngc_node *row) {
    ngc_cell_text(table, "%s", ngc_as_string(ngc_get(row, "measure"), ""));
    ngc_cell_text(table, "%s", ngc_as_string(ngc_get(row, "side"), "-"));
}

static void add_marked(ngc_table *table, const char *text, const ngc_node *pair) {
    bool marked = ngc_as_bool(ngc_get(pair, "marked"), false);
    char *cell = ngc_format("%s%s", marked ? "*" : "", text);
    ngc_cell_toned(table, marked ? NGC_TONE_DOUBT : NGC_TONE_PLAIN, cell);
    free(cell);
}

/* Two cells; the second carries the mark. */
static void add_pair(ngc_table *table, const ngc_node *row, ngc_sheet_field field) {
    const char *key = ngc_field_names[field];
    for (size_t s = 0; s < NGC_RESULTS; s++) {
        double value = number_at(row, key, ngc_result_keys[s]);
        double least =
            field == NGC_FIELD_DISTANCE ? number_at(row, "distance_at_least", ngc_result_keys[s]) : NAN;
        char *text = !isnan(least)                    ? ngc_format(">%g", least)
                     : isnan(value)                   ? ngc_strdup("-")
                     : field >= NGC_FIELD_SIMULATIONS ? ngc_format("%.0f", value)
                     : field == NGC_FIELD_DISTANCE    ? ngc_format("%.2f", value)
                                                      : ngc_strdup(ngc_engineering(value, 5).text);
        add_marked(table, text, s == 1 ? ngc_get(row, key) : NULL);
        free(text);
    }
}

static void add_fixed(ngc_table *table, int decimals, double value) {
    if (isnan(value))
        ngc_cell_number(table, value);
    else
        ngc_cell_text(table, "%.*f", decimals, value);
}

static const char *worse_label(const ngc_node *row) {
    const char *worse = ngc_as_string(ngc_get(row, "worse"), "-");
    return strcmp(worse, "a") == 0 ? "A" : strcmp(worse, "b") == 0 ? "B" : worse;
}

/* Statuses that a reader must know of: a search that did not end well. */
static void add_doubts(ngc_table *table, const ngc_node *row) {
    ngc_text text = {0};
    for (size_t s = 0; s < NGC_RESULTS; s++) {
        const char *status = ngc_as_string(ngc_get(ngc_get(row, "status"), ngc_result_keys[s]), "converged");
        if (strcmp(status, "converged") != 0 && strcmp(status, "beyond_reach") != 0)
            ngc_text_printf(&text, "%s%c: %s", text.length ? ", " : "", "AB"[s], status);
    }
    ngc_cell_toned(table, NGC_TONE_DOUBT, ngc_text_string(&text));
    ngc_text_free(&text);
}

static bool has_both(const ngc_node *row, const char *key) {
    return !isnan(number_at(row, key, "a") + number_at(row, key, "b"));
}

static void show_rows(ngc_run *run, const ngc_node *rows) {
    ngc_table *nominals = ngc_summary_table(&run->summary, "Nominal values", "measure|>A|>B");
    ngc_table *values = ngc_summary_table(&run->summary, "Worst values",
                                          "measure|side|>A|>B|>runs A|>runs B|>angle|worse|status");
    ngc_table *places = ngc_summary_table(&run->summary, "Where the worst values lie", "measure|side|in|at");
    ngc_table *distances =
        ngc_summary_table(&run->summary, "Distances", "measure|side|>A|>B|>runs A|>runs B");
    const char *previous = "";
    for (size_t r = 0; r < rows->count; r++) {
        const ngc_node *row = rows->items[r];
        const char *measure = ngc_as_string(ngc_get(row, "measure"), "");
        /* Equal nominal values, as of two runs on one deck, are not worth a table. */
        if (fabs(number_at(row, "nominal", "difference")) > SAME_DIGITS && strcmp(measure, previous) != 0) {
            ngc_cell_text(nominals, "%s", measure);
            add_pair(nominals, row, NGC_FIELD_NOMINAL);
        }
        previous = measure;
        if (ngc_get(row, "value") || ngc_get(row, "simulations")) {
            add_names(values, row);
            add_pair(values, row, NGC_FIELD_VALUE);
            add_pair(values, row, NGC_FIELD_SIMULATIONS);
            add_fixed(values, 1, ngc_as_number(ngc_get(row, "angle"), NAN));
            ngc_cell_text(values, "%s", worse_label(row));
            add_doubts(values, row);
        }
        for (size_t s = 0; s < NGC_RESULTS; s++) {
            const char *place = ngc_as_string(ngc_get(ngc_get(row, "found_at"), ngc_result_keys[s]), NULL);
            if (!place)
                continue;
            add_names(places, row);
            ngc_cell_text(places, "%c", "AB"[s]);
            ngc_cell_text(places, "%s", place);
        }
        if (ngc_get(row, "distance") || ngc_get(row, "distance_at_least") ||
            ngc_get(row, "distance_simulations")) {
            add_names(distances, row);
            add_pair(distances, row, NGC_FIELD_DISTANCE);
            add_pair(distances, row, NGC_FIELD_DISTANCE_SIMULATIONS);
        }
    }
}

static const char *remark_on(const ngc_node *corner) {
    if (ngc_get(corner, "not_simulated") || ngc_get(corner, "failed"))
        return ngc_as_string(ngc_get(corner, "not_simulated"), "it does not simulate");
    if (!ngc_as_bool(ngc_get(corner, "complete"), true))
        return "the deck lacks some of its variables";
    return ngc_as_bool(ngc_get(corner, "inside"), true) ? "" : "beyond --sigma or outside the ranges";
}

static void show_corners(const ngc_comparison *c) {
    ngc_table *table = ngc_summary_table(&c->run->summary, "Corners, simulated on the deck",
                                         "measure|side|found by|>claimed|>simulated|>sigma|remark");
    for (const ngc_pairing *pair = c->pairings; pair < c->pairings + c->pairing_count; pair++)
        for (size_t s = 0; s < NGC_RESULTS; s++) {
            const ngc_node *corner = ngc_get(ngc_get(pair->node, "corners"), ngc_result_keys[s]);
            if (!corner)
                continue;
            add_names(table, pair->node);
            ngc_cell_text(table, "%c", "AB"[s]);
            ngc_cell_number(table, pair->rows[s]->fields[NGC_FIELD_VALUE]);
            add_marked(table, ngc_engineering(ngc_as_number(ngc_get(corner, "value"), NAN), 5).text, corner);
            add_fixed(table, 2, ngc_as_number(ngc_get(corner, "sigma"), NAN));
            ngc_cell_toned(table, NGC_TONE_DOUBT, remark_on(corner));
        }
}

static void show_unmatched(ngc_run *run, const ngc_node *rows) {
    ngc_table *table =
        ngc_summary_table(&run->summary, "Rows that do not match", "measure|side|in|>line|>value|why");
    size_t sideless = 0;
    for (size_t r = 0; r < rows->count; r++) {
        const ngc_node *row = rows->items[r];
        if (!ngc_as_string(ngc_get(row, "side"), NULL) && ++sideless > MOST_WITHOUT_SPEC)
            continue;
        add_names(table, row);
        ngc_cell_text(table, "%s", strcmp(ngc_as_string(ngc_get(row, "result"), ""), "a") == 0 ? "A" : "B");
        add_fixed(table, 0, ngc_as_number(ngc_get(row, "line"), NAN));
        ngc_cell_number(table, ngc_as_number(ngc_get(row, "value"), NAN));
        ngc_cell_text(table, "%s", ngc_as_string(ngc_get(row, "reason"), ""));
    }
    if (sideless > MOST_WITHOUT_SPEC)
        ngc_summary_line(&run->summary,
                         "%zu more columns or outputs with no spec have no partner; the report lists them.",
                         sideless - MOST_WITHOUT_SPEC);
}

static size_t count_worse(const ngc_node *rows, const char *which) {
    size_t count = 0;
    for (size_t r = 0; r < rows->count; r++)
        count += strcmp(ngc_as_string(ngc_get(rows->items[r], "worse"), ""), which) == 0;
    return count;
}

/* The tool's name where it tells the two apart. */
static const char *short_label(const ngc_comparison *c, size_t s) {
    return c->labels[s] == c->results[s].tool ? c->labels[s] : s == 0 ? "A" : "B";
}

/* Whether both results give some figure of some measure, its nominal value aside. */
static bool has_common_figure(const ngc_node *report) {
    const ngc_node *rows = ngc_get(report, "rows"), *moments = ngc_get(report, "statistics");
    static const char *const keys[] = {"value", "distance", "distance_at_least", "failure"};
    bool found = false;
    for (size_t i = 0; i < rows->count * NGC_COUNT(keys); i++)
        found |= has_both(rows->items[i / NGC_COUNT(keys)], keys[i % NGC_COUNT(keys)]);
    for (size_t i = 0; i < ngc_count(moments); i++)
        found |= has_both(moments->items[i], "mean");
    return found;
}

static bool is_sampled(const ngc_comparison *c, size_t s) {
    return c->results[s].sample_count > 0;
}

static void conclude(const ngc_comparison *c, const ngc_node *rows) {
    ngc_run *run = c->run;
    const ngc_node *totals = ngc_get(run->report, "total_simulations");
    ngc_node *worse = ngc_put_map(run->report, "worse");
    size_t counts[] = {count_worse(rows, "a"), count_worse(rows, "b"), count_worse(rows, "tie")};
    ngc_put_count(worse, "a", counts[0]);
    ngc_put_count(worse, "b", counts[1]);
    ngc_put_count(worse, "tie", counts[2]);
    if (ngc_count(ngc_get(run->report, "matched")) == 0)
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "no row matches; rename with --map THEIRS=OURS");
    else if (is_sampled(c, 0) != is_sampled(c, 1) && !has_common_figure(run->report))
        ngc_note_add(
            &run->notes, NGC_NOTE_WARNING, (ngc_place){0},
            "%c holds the statistics of random samples and %c does not, so they have nothing to compare; "
            "set samples against mc or yield, and corners against corners or worst",
            "AB"[is_sampled(c, 1)], "AB"[is_sampled(c, 0)]);
    if (counts[0] + counts[1] + counts[2] > 0)
        ngc_summary_line(&run->summary, "Rows with the worse point: %zu for %s, %zu for %s, and %zu tied.",
                         counts[0], short_label(c, 0), counts[1], short_label(c, 1), counts[2]);
    if (ngc_get(totals, "marked"))
        ngc_summary_line(&run->summary, "Simulations in all: %.0f for A, %s%.0f for B.",
                         c->results[0].simulations, ngc_as_bool(ngc_get(totals, "marked"), false) ? "*" : "",
                         c->results[1].simulations);
    bool any_mark = ngc_as_bool(ngc_get(totals, "marked"), false) || run->space;
    for (size_t i = 0; i < rows->count * NGC_FIELDS; i++)
        any_mark |= ngc_as_bool(
            ngc_get(ngc_get(rows->items[i / NGC_FIELDS], ngc_field_names[i % NGC_FIELDS]), "marked"), false);
    if (any_mark)
        ngc_summary_line(&run->summary,
                         "A * marks values more than 5 %% apart, and counts more than 20 %% apart.");
}

/* Bars of a pair of numbers, or of their difference in per cent. */
static void add_bars(const ngc_comparison *c, const ngc_node *rows, ngc_sheet_field field, const char *title,
                     const char *axis) {
    ngc_figure *figure = NULL;
    bool difference = field == NGC_FIELD_VALUE;
    for (size_t r = 0; r < rows->count; r++)
        for (size_t s = 0; s < (difference ? 1 : NGC_RESULTS); s++) {
            const ngc_node *row = rows->items[r];
            double value =
                number_at(row, ngc_field_names[field], difference ? "difference" : ngc_result_keys[s]);
            if (!isfinite(value))
                continue;
            figure = figure ? figure : ngc_figure_add(&c->run->figures, "Comparison", title, axis, "");
            char *label = ngc_format("%s %s%s", ngc_as_string(ngc_get(row, "measure"), ""),
                                     ngc_as_string(ngc_get(row, "side"), ""),
                                     difference ? ""
                                     : s        ? ", B"
                                                : ", A");
            ngc_figure_bar(figure, label, difference ? 100 * value : value);
            free(label);
        }
}

/* Where both found the same corner, its variables lie on the diagonal. */
static void plot_corners(const ngc_comparison *c, const ngc_pairing *pair) {
    const ngc_row *a = pair->rows[0], *b = pair->rows[1];
    double *x = NGC_NEW(double, a->corner_count), *y = NGC_NEW(double, a->corner_count), diagonal[] = {0, 0};
    size_t count = 0;
    for (const ngc_coordinate *in_a = a->corner; in_a < a->corner + a->corner_count; in_a++) {
        x[count] = in_a->value;
        y[count] = 0;
        for (size_t j = 0; j < b->corner_count; j++)
            y[count] = strcmp(b->corner[j].name, in_a->name) == 0 ? b->corner[j].value : y[count];
        if (in_a->role != NGC_ROLE_STATISTICAL || !isfinite(x[count] + y[count]))
            continue;
        diagonal[0] = fmin(diagonal[0], x[count]);
        diagonal[1] = fmax(diagonal[1], x[count++]);
    }
    char *title = ngc_format("The two %s corners, variable by variable", ngc_side_name(a->side));
    ngc_figure *figure = ngc_figure_add(&c->run->figures, ngc_as_string(ngc_get(pair->node, "measure"), ""),
                                        title, "A, in sigmas", "B, in sigmas");
    ngc_figure_series(figure, "equal", NGC_SERIES_LINE, 2, diagonal, diagonal);
    ngc_figure_series(figure, "variables", NGC_SERIES_POINTS, count, x, y);
    free(title);
    free(x);
    free(y);
}

void ngc_compare_show(const ngc_comparison *c) {
    ngc_run *run = c->run;
    const ngc_node *rows = ngc_get(run->report, "rows");
    ngc_compare_show_sources(c);
    show_rows(run, rows);
    show_corners(c);
    show_unmatched(run, ngc_get(run->report, "unmatched"));
    ngc_compare_show_statistics(c);
    conclude(c, rows);
    add_bars(c, rows, NGC_FIELD_VALUE, "Worst values: B against A", "difference, %");
    add_bars(c, rows, NGC_FIELD_DISTANCE, "Distances", "sigmas");
    add_bars(c, rows, NGC_FIELD_SIMULATIONS, "Simulations for the worst values", "simulations");
    for (const ngc_pairing *pair = c->pairings; pair < c->pairings + c->pairing_count; pair++)
        if (!isnan(ngc_as_number(ngc_get(pair->node, "angle"), NAN)))
            plot_corners(c, pair);
}
