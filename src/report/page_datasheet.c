#include "report/page_datasheet.h"

#include "report/page_text.h"

#include <math.h>
#include <string.h>

static const double FULL_GAUGE = 10; /* sigmas: as far as distances are searched */

typedef struct row {
    const ngc_node *report, *measure;
    const ngc_node *side; /* NULL where the measure has neither */
    const char *unit;
    double sign; /* of the direction in which the side is safe: 1 for min, -1 for max */
} row;

/* A cell that appends nothing is empty. A column of empty cells is left out. */
typedef struct column {
    const char *header;
    void (*cell)(const row *r, ngc_text *out);
    bool numeric;
} column;

static double number(const ngc_node *map, const char *key) {
    return ngc_as_number(ngc_get(map, key), NAN);
}

static bool is_command(const ngc_node *report, const char *name) {
    return strcmp(ngc_as_string(ngc_get(report, "command"), ""), name) == 0;
}

static void quantity(const row *r, double value, int digits, ngc_text *out) {
    if (!isnan(value))
        ngc_page_quantity(out, value, digits, r->unit);
}

/* Under `yield` the key holds the likeliest failure, which lies on the limit and so has no margin to show. */
static double worst_of(const row *r) {
    return is_command(r->report, "yield") ? NAN : number(ngc_get(r->side, "worst"), "value");
}

static double margin_of(const row *r) {
    return r->sign * (worst_of(r) - number(r->side, "limit"));
}

/* Enough to tell the worst value from its limit and from nominal. */
static int digits_of(const row *r) {
    double worst = worst_of(r);
    double gap = fmin(fabs(margin_of(r)), fabs(worst - number(r->measure, "nominal")));
    return gap > 0 && worst != 0 ? (int)fmax(4, fmin(9, ceil(log10(fabs(worst) / gap)) + 1)) : 4;
}

static void spec_cell(const row *r, ngc_text *out) {
    double limit = number(r->side, "limit");
    if (!isnan(limit)) {
        ngc_text_add(out, r->sign > 0 ? "≥\xc2\xa0" : "≤\xc2\xa0");
        quantity(r, limit, 7, out);
    } else if (r->side) {
        ngc_page_element(out, "span class=\"quiet\"", r->sign > 0 ? "lowest" : "highest");
    }
}

static void nominal_cell(const row *r, ngc_text *out) {
    quantity(r, number(r->measure, "nominal"), digits_of(r), out);
}

static void mean_cell(const row *r, ngc_text *out) {
    quantity(r, number(r->measure, "mean"), 4, out);
}

static void deviation_cell(const row *r, ngc_text *out) {
    quantity(r, number(r->measure, "std"), 3, out);
}

/* Rounds up where `direction` is 1 and down where it is -1, so that an interval never shrinks. */
static double outward(double value, int digits, double direction) {
    if (!(fabs(value) > 1e-290 && isfinite(value)))
        return value;
    double step = direction * pow(10, floor(log10(fabs(value))) + 1 - digits);
    return step * ceil(value / step - 1e-6);
}

/* Only bounds have a median that is an interval. */
static void median_cell(const row *r, ngc_text *out) {
    const ngc_node *quantiles = ngc_get(r->measure, "quantiles");
    for (size_t i = 0; i < ngc_count(quantiles) && is_command(r->report, "bounds"); i++) {
        const ngc_node *quantile = ngc_item(quantiles, i);
        if (number(quantile, "p") == 0.5) {
            ngc_page_quantity(out, outward(number(quantile, "low"), 4, -1), 4, r->unit);
            ngc_text_add(out, " to ");
            ngc_page_quantity(out, outward(number(quantile, "high"), 4, 1), 4, r->unit);
        }
    }
}

static void model_cell(const row *r, ngc_text *out) {
    ngc_page_text(out, ngc_as_string(ngc_get(ngc_get(r->measure, "model"), "kind"), ""));
}

static void model_error_cell(const row *r, ngc_text *out) {
    double error = number(ngc_get(r->measure, "model"), "error");
    if (!isnan(error))
        ngc_page_quantity(out, 100 * error, 3, "%");
}

static void worst_cell(const row *r, ngc_text *out) {
    quantity(r, worst_of(r), digits_of(r), out);
}

static void worst_sample_cell(const row *r, ngc_text *out) {
    quantity(r, number(ngc_get(r->side, "worst_sample"), "value"), 4, out);
}

static void margin_cell(const row *r, ngc_text *out) {
    ngc_text_add(out, margin_of(r) > 0 ? "+" : "");
    quantity(r, margin_of(r), 3, out);
}

/* With a gauge from 0 to FULL_GAUGE, on which a tick marks the radius that was asked for. */
static void distance_cell(const row *r, ngc_text *out) {
    static const char *const kinds[][2] = {
        {"distance", ""}, {"distance_at_least", "&gt; "}, {"distance_at_most", "&lt; "}};
    size_t k = 0;
    while (k < NGC_COUNT(kinds) && !isfinite(number(r->side, kinds[k][0])))
        k++;
    if (k == NGC_COUNT(kinds))
        return;
    double distance = number(r->side, kinds[k][0]), required = number(r->report, "sigma");
    ngc_text_printf(out, "%s%s σ<svg class=\"gauge\" viewBox=\"0 0 60 12\" aria-hidden=\"true\">",
                    kinds[k][1], ngc_page_fixed(distance, k == 0 ? 2 : 0).text);
    ngc_text_printf(out,
                    "<path class=\"track\" d=\"M0 3h60v6H0z\"/><path class=\"bar\" d=\"M0 3h%.1fv6H0z\"/>",
                    60 * fmax(0, fmin(1, distance / FULL_GAUGE)));
    if (required > 0 && required <= FULL_GAUGE && is_command(r->report, "worst"))
        ngc_text_printf(out, "<path class=\"tick\" d=\"M%.1f 0v12\"/>", 60 * required / FULL_GAUGE);
    ngc_text_add(out, "</svg>");
}

/* The arguments are failure probabilities; any may be NaN. Bounds have no estimate within their interval, nor
 * has a sample without a failure. */
static void write_yield(const ngc_node *report, double failure, double least, double most, ngc_text *out) {
    bool estimate = failure >= 0 && !is_command(report, "bounds") && !(failure == 0 && most > 0);
    if (estimate)
        ngc_page_yield(out, failure);
    if (least >= 0 && most >= least && (!estimate || most > 1.01 * least)) {
        ngc_text_add(out, estimate ? "<small>" : "");
        ngc_page_yield(out, fmin(1, outward(most, most < 0.1 ? 2 : 3, 1)));
        ngc_text_add(out, " to ");
        ngc_page_yield(out, outward(least, least < 0.1 ? 2 : 3, -1));
        ngc_text_add(out, estimate ? "</small>" : "");
    }
}

static void yield_cell(const row *r, ngc_text *out) {
    const ngc_node *failure = ngc_get(r->side, "failure");
    write_yield(r->report, number(failure, "probability"), number(failure, "low"), number(failure, "high"),
                out);
}

static void write_result(bool pass, ngc_text *out) {
    ngc_text_add(out, pass ? "<b class=\"good\">✓ pass</b>" : "<b class=\"bad\">✗ fail</b>");
}

/* The command's own verdict stands. Where a search gave none, its status says why. A sampled or bounded yield
 * is judged against min_yield, and not at all without it. */
static void result_cell(const row *r, ngc_text *out) {
    const char *status = ngc_as_string(ngc_get(r->side, "status"), "converged");
    const ngc_node *met = ngc_get(r->side, "met"), *failure = ngc_get(r->side, "failure");
    double estimate = ngc_as_number(ngc_get(failure, "probability"), number(failure, "high"));
    double required = number(r->report, "min_yield");
    if (met && !ngc_as_bool(met, false)) {
        bool unsimulated = margin_of(r) >= 0 && ngc_get(r->side, "failed");
        ngc_page_element(out, "b class=\"bad\"", unsimulated ? "✗ fails to simulate" : "✗ fail");
    } else if (strcmp(status, "converged") != 0 && strcmp(status, "beyond_reach") != 0) {
        char *words = ngc_format("? %s", status);
        for (char *c = strchr(words, '_'); c; c = strchr(c, '_'))
            *c = ' ';
        ngc_page_element(out, "b class=\"doubt\"", words);
        free(words);
    } else if (!ngc_as_bool(ngc_get(ngc_get(r->side, "worst"), "confirmed"), true) &&
               number(r->report, "exit_status") > 1) {
        ngc_page_element(out, "b class=\"doubt\"", "? not confirmed");
    } else if (met) {
        write_result(true, out);
    } else if (!isnan(estimate + required) && !is_command(r->report, "worst")) {
        write_result(1 - estimate >= required, out);
    }
}

static const column COLUMNS[] = {
    {"Spec", spec_cell, true},
    {"Nominal", nominal_cell, true},
    {"Mean", mean_cell, true},
    {"Deviation", deviation_cell, true},
    {"Median", median_cell, true},
    {"Model", model_cell, true},
    {"Model error", model_error_cell, true},
    {"Worst", worst_cell, true},
    {"Worst sample", worst_sample_cell, true},
    {"Margin", margin_cell, true},
    {"Distance", distance_cell, true},
    {"Yield", yield_cell, true},
    {"Result", result_cell, false},
};

typedef struct sheet {
    row *rows;
    size_t *measures; /* [count] each row's index in the report */
    size_t count;
    bool used[NGC_COUNT(COLUMNS)];
} sheet;

/* Measures with a side come first: the others are only there for reference. */
static void collect_rows(const ngc_node *report, sheet *s) {
    const ngc_node *measures = ngc_get(report, "measures");
    s->rows = NGC_NEW(row, 2 * ngc_count(measures));
    s->measures = NGC_NEW(size_t, 2 * ngc_count(measures));
    for (int sided = 1; sided >= 0; sided--) {
        for (size_t m = 0; m < ngc_count(measures); m++) {
            const ngc_node *measure = ngc_item(measures, m);
            const ngc_node *sides[] = {ngc_get(measure, "min"), ngc_get(measure, "max")};
            const char *unit = ngc_as_string(ngc_get(measure, "unit"), "");
            for (int k = 0; k < 2; k++) {
                if (sided ? sides[k] != NULL : k == 0 && !sides[0] && !sides[1]) {
                    s->measures[s->count] = m;
                    s->rows[s->count++] = (row){report, measure, sides[k], unit, k == 0 ? 1 : -1};
                }
            }
        }
    }
}

static void find_used_columns(sheet *s) {
    ngc_text cell = {0};
    for (size_t c = 0; c < NGC_COUNT(COLUMNS); c++) {
        ngc_text_clear(&cell);
        for (size_t i = 0; i < s->count && cell.length == 0; i++)
            COLUMNS[c].cell(&s->rows[i], &cell);
        s->used[c] = cell.length > 0;
    }
    ngc_text_free(&cell);
}

static void write_row(const sheet *s, size_t i, bool linked, ngc_text *out) {
    ngc_text_add(out, "<tr><th scope=\"row\">");
    if (linked)
        ngc_text_printf(out, "<a href=\"#m%zu\">", s->measures[i]);
    ngc_page_text(out, s->rows[i].measure->key);
    ngc_text_add(out, linked ? "</a></th>" : "</th>");
    for (size_t c = 0; c < NGC_COUNT(COLUMNS); c++) {
        if (!s->used[c])
            continue;
        ngc_text_add(out, COLUMNS[c].numeric ? "<td class=\"r\">" : "<td>");
        COLUMNS[c].cell(&s->rows[i], out);
        ngc_text_add(out, "</td>");
    }
    ngc_text_add(out, "</tr>\n");
}

static void write_total(const sheet *s, const ngc_node *report, ngc_text *out) {
    const ngc_node *total = ngc_get(report, "yield");
    double status = number(report, "exit_status");
    bool judged = is_command(report, "worst") || ngc_get(report, "min_yield");
    ngc_text_add(out, "<tr class=\"total\"><th scope=\"row\">All specs</th>");
    for (size_t c = 0; c < NGC_COUNT(COLUMNS); c++) {
        if (!s->used[c])
            continue;
        ngc_text_add(out, COLUMNS[c].numeric ? "<td class=\"r\">" : "<td>");
        if (COLUMNS[c].cell == yield_cell)
            write_yield(report, 1 - number(total, "value"), 1 - number(total, "high"),
                        1 - number(total, "low"), out);
        if (COLUMNS[c].cell == result_cell && (status == 0 || status == 1) && judged)
            write_result(status == 0, out);
        ngc_text_add(out, "</td>");
    }
    ngc_text_add(out, "</tr>\n");
}

static void write_unsearched(const row *rows, size_t count, ngc_text *out) {
    for (size_t i = 0; i < count; i++) {
        ngc_text_add(out, i == 0 ? "<p class=\"quiet\">Not searched, at nominal: " : ", ");
        ngc_page_text(out, rows[i].measure->key);
        ngc_text_add(out, "\xc2\xa0");
        ngc_page_quantity(out, number(rows[i].measure, "nominal"), 4, rows[i].unit);
    }
    ngc_text_add(out, count > 0 ? "</p>\n" : "");
}

void ngc_page_datasheet(const ngc_node *report, const bool *linked, ngc_text *out) {
    sheet s = {0};
    collect_rows(report, &s);
    find_used_columns(&s);
    bool any = false;
    for (size_t c = 0; c < NGC_COUNT(COLUMNS); c++)
        any |= s.used[c];
    if (any) {
        ngc_text_add(out, "<div class=\"scroll\"><table class=\"datasheet\"><thead><tr><th>Measure</th>");
        for (size_t c = 0; c < NGC_COUNT(COLUMNS); c++)
            if (s.used[c])
                ngc_page_element(out, COLUMNS[c].numeric ? "th class=\"r\"" : "th", COLUMNS[c].header);
        ngc_text_add(out, "</tr></thead><tbody>\n");
        size_t i = 0;
        for (; i < s.count && s.rows[i].side; i++)
            write_row(&s, i, linked[s.measures[i]], out);
        if (ngc_get(report, "yield") && i > 0)
            write_total(&s, report, out);
        for (; i < s.count && !is_command(report, "worst"); i++)
            write_row(&s, i, linked[s.measures[i]], out);
        ngc_text_add(out, "</tbody></table></div>\n");
        write_unsearched(s.rows + i, s.count - i, out);
    }
    free(s.rows);
    free(s.measures);
}
