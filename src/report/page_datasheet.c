#include "report/page_datasheet.h"

#include "report/measures.h"
#include "report/page_text.h"
#include "report/verdict.h"

#include <math.h>
#include <string.h>

static const double FULL_GAUGE = 10; /* sigmas: as far as distances are searched */

typedef struct row {
    const ngc_node *report, *measure;
    const ngc_node *side; /* NULL where the measure has neither */
    const char *unit;
    size_t index; /* of the measure in the report */
    double sign;  /* of the direction in which the side is safe: 1 for min, -1 for max */
} row;

/* A cell that appends nothing is empty. A column of empty cells is left out. */
typedef struct column {
    const char *header;
    void (*cell)(const row *r, ngc_text *out);
    bool numeric;
} column;

/* With ranges alone a spec is met or not, and has no distance or yield. */
static bool is_statistical(const ngc_node *report) {
    return !ngc_report_judges_corners(report) ||
           ngc_get_number(ngc_get(report, "variables"), "statistical") != 0;
}

static bool is_missed(const row *r) {
    return ngc_get(r->side, "limit") && ngc_side_is_missed(r->report, r->side);
}

static void quantity(const row *r, double value, int digits, ngc_text *out) {
    if (!isnan(value))
        ngc_page_quantity(out, value, digits, r->unit);
}

/* Under `yield` the key holds the likeliest failure, which lies on the limit and so has no margin to show. */
static double worst_of(const row *r) {
    return ngc_report_is(r->report, "yield") ? NAN : ngc_get_number(ngc_get(r->side, "worst"), "value");
}

static double margin_of(const row *r) {
    return r->sign * (worst_of(r) - ngc_get_number(r->side, "limit"));
}

/* Enough to tell the worst value from its limit and from nominal. */
static int digits_of(const row *r) {
    double worst = worst_of(r);
    double gap = fmin(fabs(margin_of(r)), fabs(worst - ngc_get_number(r->measure, "nominal")));
    return gap > 0 && worst != 0 ? (int)fmax(4, fmin(9, ceil(log10(fabs(worst) / gap)) + 1)) : 4;
}

static void spec_cell(const row *r, ngc_text *out) {
    double limit = ngc_get_number(r->side, "limit");
    if (!isnan(limit)) {
        ngc_text_add(out, r->sign > 0 ? "≥\xc2\xa0" : "≤\xc2\xa0");
        quantity(r, limit, 7, out);
    } else if (r->side) {
        ngc_page_element(out, "span class=\"quiet\"", r->sign > 0 ? "lowest" : "highest");
    }
}

static void nominal_cell(const row *r, ngc_text *out) {
    quantity(r, ngc_get_number(r->measure, "nominal"), digits_of(r), out);
}

static void mean_cell(const row *r, ngc_text *out) {
    quantity(r, ngc_get_number(r->measure, "mean"), 4, out);
}

static void deviation_cell(const row *r, ngc_text *out) {
    quantity(r, ngc_get_number(r->measure, "std"), 3, out);
}

/* The table of `corners` has both extremes of each measure, and mc those of its samples. */
static void extreme_cell(const row *r, const char *side, const char *key, ngc_text *out) {
    if (!ngc_report_is(r->report, "corners")) {
        quantity(r, ngc_get_number(r->measure, key), 4, out);
        return;
    }
    const ngc_node *extreme = ngc_get(r->measure, side);
    bool no_value = ngc_get(extreme, "worst") && isnan(ngc_get_number(ngc_get(extreme, "worst"), "value"));
    bool missed = extreme == r->side && (no_value || margin_of(r) < 0);
    ngc_text_add(out, missed ? "<b class=\"bad\">" : "");
    ngc_text_add(out, no_value ? "no value" : "");
    quantity(r, ngc_get_number(ngc_get(extreme, "worst"), "value"), digits_of(r), out);
    ngc_text_add(out, missed ? "</b>" : "");
    if (ngc_get(extreme, "worst"))
        ngc_page_element(out, "small", ngc_as_string(ngc_get(ngc_get(extreme, "worst"), "name"), ""));
}

static void lowest_cell(const row *r, ngc_text *out) {
    extreme_cell(r, "min", "lowest", out);
}

static void highest_cell(const row *r, ngc_text *out) {
    extreme_cell(r, "max", "highest", out);
}

static void capability_cell(const row *r, ngc_text *out) {
    if (isfinite(ngc_get_number(r->side, "cpk")))
        ngc_text_add(out, ngc_page_fixed(ngc_get_number(r->side, "cpk"), 2).text);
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
    for (size_t i = 0; i < ngc_count(quantiles) && ngc_report_is(r->report, "bounds"); i++) {
        const ngc_node *quantile = ngc_item(quantiles, i);
        if (ngc_get_number(quantile, "p") == 0.5) {
            ngc_page_quantity(out, outward(ngc_get_number(quantile, "low"), 4, -1), 4, r->unit);
            ngc_text_add(out, " to ");
            ngc_page_quantity(out, outward(ngc_get_number(quantile, "high"), 4, 1), 4, r->unit);
        }
    }
}

static void model_cell(const row *r, ngc_text *out) {
    ngc_page_text(out, ngc_as_string(ngc_get(ngc_get(r->measure, "model"), "kind"), ""));
}

static void model_error_cell(const row *r, ngc_text *out) {
    double error = ngc_get_number(ngc_get(r->measure, "model"), "error");
    if (!isnan(error))
        ngc_page_quantity(out, 100 * error, 3, "%");
}

static void write_worst(const row *r, const ngc_node *corner, ngc_text *out) {
    double value = ngc_get_number(corner, "value");
    bool missed =
        corner && ngc_get(r->side, "limit") && !(r->sign * (value - ngc_get_number(r->side, "limit")) >= 0);
    ngc_text_add(out, missed ? "<b class=\"bad\">" : "");
    ngc_text_add(out, corner && isnan(value) ? "no value" : "");
    quantity(r, value, digits_of(r), out);
    ngc_text_add(out, missed ? "</b>" : "");
}

static void worst_cell(const row *r, ngc_text *out) {
    if (!ngc_report_is(r->report, "yield") && !ngc_report_is(r->report, "corners"))
        write_worst(r, ngc_get(r->side, "worst"), out);
}

static void worst_sample_cell(const row *r, ngc_text *out) {
    write_worst(r, ngc_get(r->side, "worst_sample"), out);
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
    while (k < NGC_COUNT(kinds) && !isfinite(ngc_get_number(r->side, kinds[k][0])))
        k++;
    if (k == NGC_COUNT(kinds) || !is_statistical(r->report))
        return;
    double distance = ngc_get_number(r->side, kinds[k][0]), required = ngc_get_number(r->report, "sigma");
    ngc_text_printf(out, "%s%s σ<svg class=\"gauge\" viewBox=\"0 0 60 12\" aria-hidden=\"true\">",
                    kinds[k][1], ngc_page_fixed(distance, k == 0 ? 2 : 0).text);
    ngc_text_printf(out,
                    "<path class=\"track\" d=\"M0 3h60v6H0z\"/><path class=\"bar\" d=\"M0 3h%.1fv6H0z\"/>",
                    60 * fmax(0, fmin(1, distance / FULL_GAUGE)));
    if (required > 0 && required <= FULL_GAUGE && ngc_report_judges_corners(r->report))
        ngc_text_printf(out, "<path class=\"tick\" d=\"M%.1f 0v12\"/>", 60 * required / FULL_GAUGE);
    ngc_text_add(out, "</svg>");
}

/* The arguments are failure probabilities; any may be NaN. Bounds have no estimate within their interval, nor
 * has a sample without a failure. */
static void write_yield(const ngc_node *report, double failure, double least, double most, ngc_text *out) {
    bool estimate = failure >= 0 && !ngc_report_is(report, "bounds") && !(failure == 0 && most > 0);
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

/* `node` is a side or a total. Where a search found no failure, its bound is no measured probability. */
static bool is_beyond_reach(const ngc_node *node) {
    return strcmp(ngc_as_string(ngc_get(node, "status"), ""), "beyond_reach") == 0 &&
           !(ngc_get_number(ngc_get(node, "failure"), "probability") > 0);
}

static void write_no_failure(ngc_text *out) {
    ngc_text_printf(out, "no failure found<small>within %g\xc2\xa0σ</small>", FULL_GAUGE);
}

static void yield_cell(const row *r, ngc_text *out) {
    const ngc_node *failure = ngc_get(r->side, "failure");
    if (!is_statistical(r->report))
        return;
    if (is_beyond_reach(r->side))
        write_no_failure(out);
    else
        write_yield(r->report, ngc_get_number(failure, "probability"), ngc_get_number(failure, "low"),
                    ngc_get_number(failure, "high"), out);
}

/* The sampled yield as the sigmas of a normal distribution with that tail. A search has the distance instead.
 */
static void sigma_cell(const row *r, ngc_text *out) {
    const ngc_node *failure = ngc_get(r->side, "failure");
    double sigma = ngc_as_number(ngc_get(failure, "sigma"), ngc_get_number(failure, "sigma_at_least"));
    if (isfinite(sigma) && !ngc_report_judges_corners(r->report) && !is_beyond_reach(r->side))
        ngc_text_printf(out, "%s%s\xc2\xa0σ", ngc_get(failure, "sigma") ? "" : "&gt; ",
                        ngc_page_fixed(sigma, 2).text);
}

static void write_result(bool pass, ngc_text *out) {
    ngc_text_add(out, pass ? "<b class=\"good\">✓ pass</b>" : "<b class=\"bad\">✗ fail</b>");
}

static void write_miss(const row *r, ngc_text *out) {
    double corners = ngc_get_number(r->side, "missed_corners"),
           samples = ngc_get_number(ngc_get(r->side, "failure"), "count");
    ngc_text_add(out, "<b class=\"bad\">✗ ");
    if (corners > 0)
        ngc_text_printf(out, "fails at %.0f corner%s", corners, corners > 1 ? "s" : "");
    else if (ngc_get(r->side, "missed_by"))
        ngc_text_add(out, "fails too often");
    else if (margin_of(r) >= 0 && ngc_get(r->side, "failed"))
        ngc_text_add(out, "fails to simulate");
    else if (ngc_get(r->side, "met") || ngc_get(r->report, "min_yield"))
        ngc_text_add(out, "fail");
    else if (ngc_report_is(r->report, "mc"))
        ngc_text_printf(out, "%.0f %s", samples, samples > 1 ? "fail" : "fails");
    else
        ngc_text_printf(out, "under %g\xc2\xa0σ", ngc_get_number(r->report, "sigma"));
    ngc_text_add(out, "</b>");
}

static bool is_settled(const char *status) {
    return strcmp(status, "converged") == 0 || strcmp(status, "beyond_reach") == 0 ||
           strcmp(status, "sampled") == 0;
}

/* The command's own verdict stands. Where a search gave none, its status says why. A sampled or bounded yield
 * passes only against min_yield. */
static void result_cell(const row *r, ngc_text *out) {
    const char *status = ngc_as_string(ngc_get(r->side, "status"), "converged");
    const ngc_node *failure = ngc_get(r->side, "failure");
    double estimate = ngc_as_number(ngc_get(failure, "probability"), ngc_get_number(failure, "high"));
    if (is_missed(r)) {
        write_miss(r, out);
    } else if (!is_settled(status)) {
        char *words = ngc_format("? %s", status);
        for (char *c = strchr(words, '_'); c; c = strchr(c, '_'))
            *c = ' ';
        ngc_page_element(out, "b class=\"doubt\"", words);
        free(words);
    } else if (!ngc_as_bool(ngc_get(ngc_get(r->side, "worst"), "confirmed"), true) &&
               ngc_get_number(r->report, "exit_status") > 1) {
        ngc_page_element(out, "b class=\"doubt\"", "? not confirmed");
    } else if (ngc_get(r->side, "met") || (!isnan(estimate + ngc_get_number(r->report, "min_yield")) &&
                                           !ngc_report_judges_corners(r->report))) {
        write_result(true, out);
    } else if (ngc_get_number(failure, "count") == 0) {
        ngc_text_add(out, "none fails");
    }
}

static const column COLUMNS[] = {
    {"Spec", spec_cell, true},      {"Nominal", nominal_cell, true},
    {"Mean", mean_cell, true},      {"Deviation", deviation_cell, true},
    {"Lowest", lowest_cell, true},  {"Highest", highest_cell, true},
    {"Cpk", capability_cell, true}, {"Median", median_cell, true},
    {"Model", model_cell, true},    {"Model error", model_error_cell, true},
    {"Worst", worst_cell, true},    {"Worst sample", worst_sample_cell, true},
    {"Margin", margin_cell, true},  {"Distance", distance_cell, true},
    {"Yield", yield_cell, true},    {"In sigmas", sigma_cell, true},
    {"Result", result_cell, false},
};

typedef struct sheet {
    row *rows;
    size_t count;
    bool used[NGC_COUNT(COLUMNS)];
} sheet;

/* The table of `corners` has both extremes in every row, so there only a spec makes a side. And a measure
 * that never has a value has nothing to show on either. */
static const ngc_node *side_with_a_row(const ngc_node *report, const ngc_node *measure, const char *key) {
    const ngc_node *side = ngc_get(measure, key);
    bool idle = ngc_report_is(report, "corners") ||
                strcmp(ngc_as_string(ngc_get(side, "status"), ""), "no_value") == 0;
    return idle && !ngc_get(side, "limit") ? NULL : side;
}

/* Measures with a side come first: the others are only there for reference. */
static void collect_rows(const ngc_node *report, sheet *s) {
    const ngc_node *measures = ngc_get(report, "measures");
    bool *shown = ngc_shown_measures(report);
    s->rows = NGC_NEW(row, 2 * ngc_count(measures));
    for (int sided = 1; sided >= 0; sided--) {
        for (size_t m = 0; m < ngc_count(measures); m++) {
            const ngc_node *measure = ngc_item(measures, m);
            const ngc_node *sides[] = {side_with_a_row(report, measure, "min"),
                                       side_with_a_row(report, measure, "max")};
            const char *unit = ngc_as_string(ngc_get(measure, "unit"), "");
            for (int k = 0; k < 2 && shown[m]; k++)
                if (sided ? sides[k] != NULL : k == 0 && !sides[0] && !sides[1])
                    s->rows[s->count++] = (row){report, measure, sides[k], unit, m, k == 0 ? 1 : -1};
        }
    }
    free(shown);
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

/* On a phone the header is hidden, and each cell shows its own label. */
static void open_cell(const column *c, ngc_text *out) {
    ngc_text_printf(out, "<td%s data-label=\"%s\">", c->numeric ? " class=\"r\"" : "", c->header);
}

/* A family's row is that of its worst member, which it names. */
static void write_name(const row *r, bool linked, ngc_text *out) {
    char *member = ngc_member_name(r->measure);
    if (linked)
        ngc_text_printf(out, "<a href=\"#m%zu\">", r->index);
    ngc_page_text(out, ngc_as_string(ngc_get(r->measure, "family"), r->measure->key));
    ngc_text_add(out, linked ? "</a>" : "");
    if (member[0]) {
        ngc_text_add(out, "<small>worst: ");
        ngc_page_text(out, member);
        ngc_text_add(out, "</small>");
    }
    free(member);
}

static void write_row(const sheet *s, size_t i, const bool *linked, ngc_text *out) {
    ngc_text_printf(out, "<tr%s><th scope=\"row\">", is_missed(&s->rows[i]) ? " class=\"missed\"" : "");
    write_name(&s->rows[i], linked[s->rows[i].index], out);
    ngc_text_add(out, "</th>");
    for (size_t c = 0; c < NGC_COUNT(COLUMNS); c++) {
        if (!s->used[c])
            continue;
        open_cell(&COLUMNS[c], out);
        COLUMNS[c].cell(&s->rows[i], out);
        ngc_text_add(out, "</td>");
    }
    ngc_text_add(out, "</tr>\n");
}

/* `total` is the report's `yield`, or the array's within it. A yield of 1 - 1e-17 is 1 as a double, so the
 * failure's own figures serve where there are any. */
static void write_total(const sheet *s, const ngc_node *report, const ngc_node *total, ngc_text *out) {
    const ngc_node *failure = ngc_get(total, "failure");
    double status = ngc_get_number(report, "exit_status");
    bool by_corners = ngc_report_judges_corners(report) && (status == 0 || status == 1);
    ngc_text_add(out, "<tr class=\"total\"><th scope=\"row\">");
    if (ngc_get(total, "cells"))
        ngc_text_printf(out, "Array of %.0f cells</th>", ngc_get_number(total, "cells"));
    else
        ngc_text_add(out, "All specs</th>");
    for (size_t c = 0; c < NGC_COUNT(COLUMNS); c++) {
        if (!s->used[c])
            continue;
        open_cell(&COLUMNS[c], out);
        if (COLUMNS[c].cell == yield_cell && is_beyond_reach(ngc_get(report, "yield")))
            write_no_failure(out);
        else if (COLUMNS[c].cell == yield_cell)
            write_yield(report,
                        ngc_as_number(ngc_get(failure, "probability"), 1 - ngc_get_number(total, "value")),
                        ngc_as_number(ngc_get(failure, "low"), 1 - ngc_get_number(total, "high")),
                        ngc_as_number(ngc_get(failure, "high"), 1 - ngc_get_number(total, "low")), out);
        if (COLUMNS[c].cell == sigma_cell)
            sigma_cell(&(row){.report = report, .side = total}, out);
        if (COLUMNS[c].cell == result_cell && by_corners)
            write_result(status == 0, out);
        else if (COLUMNS[c].cell == result_cell && ngc_get(total, "met") && status < 2)
            write_result(ngc_as_bool(ngc_get(total, "met"), false), out);
        ngc_text_add(out, "</td>");
    }
    ngc_text_add(out, "</tr>\n");
}

static void write_nominal(const ngc_node *measure, ngc_text *out) {
    ngc_page_text(out, measure->key);
    ngc_text_add(out, "\xc2\xa0");
    ngc_page_quantity(out, ngc_get_number(measure, "nominal"), 4,
                      ngc_as_string(ngc_get(measure, "unit"), ""));
}

static void write_minor(const ngc_node *measures, ngc_text *out) {
    size_t count = 0;
    for (size_t m = 0; m < ngc_count(measures); m++) {
        if (!ngc_is_minor(measures->items[m]))
            continue;
        ngc_text_add(out, count++ > 0 ? ", "
                                      : "<details><summary>The deck's helper values and copies</summary>"
                                        "<p class=\"quiet\">At nominal: ");
        write_nominal(measures->items[m], out);
    }
    ngc_text_add(out, count > 0 ? ". report.yaml has their results.</p></details>\n" : "");
}

static void write_unsearched(const row *rows, size_t count, ngc_text *out) {
    for (size_t i = 0; i < count; i++) {
        ngc_text_add(out, i == 0 ? "<p class=\"quiet\">Not searched, at nominal: " : ", ");
        write_nominal(rows[i].measure, out);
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
        const ngc_node *yield = ngc_get(report, "yield");
        bool searched = ngc_report_is(report, "worst") || ngc_report_is(report, "size");
        size_t i = 0;
        for (; i < s.count && s.rows[i].side; i++)
            write_row(&s, i, linked, out);
        if (yield && i > 0 && is_statistical(report))
            write_total(&s, report, yield, out);
        if (ngc_get(yield, "array") && i > 0)
            write_total(&s, report, ngc_get(yield, "array"), out);
        for (; i < s.count && !searched; i++)
            write_row(&s, i, linked, out);
        ngc_page_close_table(out);
        write_unsearched(s.rows + i, s.count - i, out);
        if (ngc_report_is(report, "mc") && yield &&
            ngc_get_number(ngc_get(report, "variables"), "operating") > 0)
            ngc_text_add(out,
                         "<p class=\"quiet\">Mean, deviation, lowest and highest are at the nominal "
                         "conditions. The columns from Cpk on take each sample at its worst ones.</p>\n");
        write_minor(ngc_get(report, "measures"), out);
    }
    free(s.rows);
}
