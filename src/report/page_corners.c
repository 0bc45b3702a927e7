#include "report/page_corners.h"

#include "base/matrix.h"
#include "report/measures.h"
#include "report/page_text.h"
#include "report/verdict.h"

#include <math.h>
#include <string.h>

/* report.yaml and corners.csv hold what lies beyond these. */
enum { MOST_CORNERS = 500, MOST_TRANSISTORS = 40, MOST_NAMED_VARIABLES = 3, MOST_LISTED_VARIABLES = 12 };

/* A variable that lies nearer to nominal than this share of the largest is not named. */
static const double LEAST_SHARE = 0.1;

static void quantity_cell(double value, int digits, const char *unit, ngc_text *out) {
    ngc_text_add(out, "<td class=\"r\">");
    ngc_page_quantity(out, value, digits, unit);
    ngc_text_add(out, "</td>");
}

/* ---- A corner's variables ---- */

/* Fills order[most] with the variables that move the measure most at a corner, and returns their number. A
 * search moves each variable by as much as it matters. A random sample does not, so there a variable's sigmas
 * are weighted by its share of the measure's deviation, and none is named where the shares are not known. */
static size_t largest_variables(const ngc_node *report, const ngc_node *measure, const ngc_node *statistical,
                                size_t most, size_t *order) {
    const ngc_node *shares = ngc_get(ngc_get(measure, "contributions"), "variables");
    bool sampled = ngc_corners_are_samples(report);
    size_t count = ngc_count(statistical), *ranked = NGC_NEW(size_t, count), taken = 0;
    double *sizes = NGC_NEW(double, count);
    for (size_t i = 0; i < count; i++) {
        sizes[i] = fmin(fabs(ngc_as_number(statistical->items[i], 0)), 1e3); /* a limit is infinite */
        sizes[i] *= sampled ? sqrt(ngc_as_number(ngc_get(shares, statistical->items[i]->key), 0)) : 1;
    }
    ngc_rank_descending(count, sizes, ranked);
    for (; taken < count && taken < most && sizes[ranked[taken]] > LEAST_SHARE * sizes[ranked[0]]; taken++)
        order[taken] = ranked[taken];
    free(sizes);
    free(ranked);
    return taken;
}

static void write_sigmas(double sigmas, ngc_text *out) {
    if (isinf(sigmas))
        ngc_text_add(out, sigmas > 0 ? "upper\xc2\xa0limit" : "lower\xc2\xa0limit");
    else
        ngc_text_printf(out, "%s%s\xc2\xa0σ", sigmas > 0 ? "+" : "", ngc_page_fixed(sigmas, 2).text);
}

/* Appends nothing where the variable's own unit is not known. */
static void write_shift(const ngc_node *report, const ngc_node *corner, const char *variable, ngc_text *out) {
    double shift = ngc_get_number(ngc_get(corner, "shifts"), variable);
    if (isnan(shift))
        return;
    ngc_text_add(out, shift > 0 ? "+" : "");
    ngc_page_quantity(out, shift, 3, ngc_get_string(ngc_get(report, "shift_units"), variable));
}

static void write_largest(const ngc_node *report, const ngc_node *measure, const ngc_node *corner,
                          ngc_text *out) {
    const ngc_node *statistical = ngc_get(corner, "statistical");
    size_t order[MOST_NAMED_VARIABLES],
        count = largest_variables(report, measure, statistical, NGC_COUNT(order), order);
    for (size_t k = 0; k < count; k++) {
        const ngc_node *variable = statistical->items[order[k]];
        bool shifted = ngc_get(ngc_get(corner, "shifts"), variable->key);
        ngc_text_add(out, k > 0 ? ", <span class=\"n\">" : "<span class=\"n\">");
        ngc_page_text(out, variable->key);
        ngc_text_char(out, ' ');
        write_sigmas(ngc_as_number(variable, 0), out);
        ngc_text_add(out, shifted ? " (" : "");
        write_shift(report, corner, variable->key, out);
        ngc_text_add(out, shifted ? ")</span>" : "</span>");
    }
}

static void write_variables(const ngc_node *report, const ngc_node *measure, const ngc_node *corner,
                            ngc_text *out) {
    const ngc_node *statistical = ngc_get(corner, "statistical");
    size_t order[MOST_LISTED_VARIABLES],
        count = largest_variables(report, measure, statistical, NGC_COUNT(order), order);
    bool shifted = ngc_count(ngc_get(corner, "shifts")) > 0;
    if (count == 0)
        return;
    ngc_page_open_table(out, "", shifted ? "Variable|>In sigmas|>Shift|Of" : "Variable|>In sigmas");
    for (size_t k = 0; k < count; k++) {
        const ngc_node *variable = statistical->items[order[k]];
        ngc_text_add(out, "<tr>");
        ngc_page_element(out, "td", variable->key);
        ngc_text_add(out, "<td class=\"r\">");
        write_sigmas(ngc_as_number(variable, 0), out);
        ngc_text_add(out, shifted ? "</td><td class=\"r\">" : "");
        write_shift(report, corner, variable->key, out);
        ngc_text_add(out, "</td>");
        if (shifted)
            ngc_page_element(out, "td", ngc_get_string(ngc_get(report, "shift_of"), variable->key));
        ngc_text_add(out, "</tr>\n");
    }
    ngc_page_close_table(out);
}

/* ---- Transistors ---- */

static void write_transistor(const ngc_node *transistor, bool bipolar, ngc_text *out) {
    const ngc_node *before = ngc_get(transistor, "nominal_region");
    ngc_text_add(out, "<tr>");
    ngc_page_element(out, "td", transistor->key);
    ngc_text_add(out, before ? "<td class=\"n doubt\">" : "<td>");
    if (before) {
        ngc_page_value(out, before);
        ngc_text_add(out, " → ");
    }
    ngc_page_value(out, ngc_get(transistor, "region"));
    ngc_text_add(out, "</td>");
    quantity_cell(ngc_get_number(transistor, bipolar ? "ic" : "id"), 3, "A", out);
    quantity_cell(ngc_get_number(transistor, bipolar ? "vce" : "vds_minus_vdsat"), 3, "V", out);
    quantity_cell(ngc_get_number(transistor, bipolar ? "vbe" : "vgs_minus_vth"), 3, "V", out);
    quantity_cell(ngc_get_number(transistor, bipolar ? "gm_over_ic" : "gm_over_id"), 3, "/V", out);
    ngc_text_add(out, "</tr>\n");
}

/* One table for the MOS transistors of a corner, and one for the bipolar ones. */
static void write_transistors(const ngc_node *corner, ngc_text *out) {
    static const char *const headers[] = {"Transistor|Region|>Id|>Vds − Vdsat|>Vgs − Vth|>gm/Id",
                                          "Transistor|Region|>Ic|>Vce|>Vbe|>gm/Ic"};
    const ngc_node *transistors = ngc_get(corner, "transistors");
    size_t count = ngc_count(transistors), shown = count < MOST_TRANSISTORS ? count : MOST_TRANSISTORS;
    for (int bipolar = 0; bipolar <= 1; bipolar++) {
        size_t rows = 0;
        for (size_t i = 0; i < shown; i++) {
            if ((ngc_get(transistors->items[i], "ic") != NULL) != bipolar)
                continue;
            if (rows++ == 0)
                ngc_page_open_table(out, "", headers[bipolar]);
            write_transistor(transistors->items[i], bipolar, out);
        }
        if (rows > 0)
            ngc_page_close_table(out);
    }
    double all = (double)count + ngc_as_number(ngc_get(corner, "transistors_left_out"), 0);
    if (all > (double)shown)
        ngc_text_printf(out, "<p class=\"quiet\">The first %zu of %.0f transistors.</p>\n", shown, all);
}

static size_t region_changes(const ngc_node *corner) {
    size_t count = 0;
    while (ngc_get(ngc_item(ngc_get(corner, "transistors"), count), "nominal_region"))
        count++;
    return count;
}

void ngc_page_nominal_transistors(const ngc_node *report, ngc_text *out) {
    const ngc_node *benches = ngc_get(report, "nominal");
    for (size_t b = 0; b < ngc_count(benches); b++) {
        if (!ngc_get(benches->items[b], "transistors"))
            continue;
        ngc_text_add(out, "<details><summary>The transistors at nominal");
        if (benches->count > 1) {
            ngc_text_add(out, ", in ");
            ngc_page_text(out, ngc_get_string(benches->items[b], "testbench"));
        }
        ngc_text_add(out, "</summary>");
        write_transistors(benches->items[b], out);
        ngc_text_add(out, "</details>\n");
    }
}

/* ---- A measure's corners ---- */

typedef struct listed_corner {
    const ngc_node *node, *side;
    const char *kind; /* what follows the side's name */
    bool main;        /* the side's worst */
} listed_corner;

/* Of `corners`, which reports both extremes of every measure, only the sides that matter. */
static size_t list_corners(const ngc_node *report, const ngc_node *measure, listed_corner **corners) {
    size_t count = 0;
    bool likeliest = ngc_report_is(report, "yield");
    for (size_t k = 0; k < NGC_COUNT(ngc_side_keys); k++) {
        const ngc_node *side = ngc_get(measure, ngc_side_keys[k]), *others = ngc_get(side, "others");
        const listed_corner own[] = {
            {ngc_get(side, "worst"), side, likeliest ? ", likeliest failure" : "", true},
            {ngc_get(side, "worst_sample"), side, ", worst sample", true},
            {ngc_get(side, "worst_with_value"), side, ", worst with a value"},
            {ngc_get(side, "at_quantile"), side, ", a likely failure"},
            {ngc_get(side, "at_limit"), side, ", at the limit"}};
        if (ngc_has_limit(measure) && !ngc_get(side, "limit"))
            continue;
        for (size_t i = 0; i < NGC_COUNT(own); i++)
            if (own[i].node)
                *NGC_PUSH(*corners, count) = own[i];
        for (size_t i = 0; i < ngc_count(others); i++) {
            bool tie = strcmp(ngc_get_string(others->items[i], "kind"), "tie") == 0;
            *NGC_PUSH(*corners, count) =
                (listed_corner){others->items[i], side, tie ? ", as bad" : ", another way to fail"};
        }
    }
    return count;
}

bool ngc_page_has_corners(const ngc_node *measure) {
    for (size_t k = 0; k < NGC_COUNT(ngc_side_keys); k++) {
        const ngc_node *side = ngc_get(measure, ngc_side_keys[k]);
        if (ngc_get(side, "worst") || ngc_get(side, "worst_sample"))
            return true;
    }
    return false;
}

typedef struct corner_columns {
    bool sigma, share, operating, variables, deck;
} corner_columns;

/* A random sample's distance from nominal only reflects the number of variables, so it is not shown. */
static corner_columns columns_of(const ngc_node *report, const listed_corner *corners, size_t count) {
    corner_columns used = {0};
    bool sampled = ngc_corners_are_samples(report);
    for (size_t i = 0; i < count; i++) {
        double sigma = ngc_get_number(corners[i].node, "sigma");
        used.variables |= sigma > 0 && (!sampled || ngc_report_is(report, "mc"));
        used.sigma |= sigma > 0 && isfinite(sigma) && !sampled;
        used.share |= ngc_get(corners[i].node, "share") != NULL;
        used.operating |= ngc_count(ngc_get(corners[i].node, "operating")) > 0;
        used.deck |= ngc_get(corners[i].node, "corner") != NULL;
    }
    return used;
}

static void write_deck_link(const ngc_node *corner, ngc_text *out) {
    const char *path = ngc_get_string(corner, "corner"), *slash = strrchr(path, '/');
    if (slash)
        ngc_page_link(out, path, slash + 1);
}

static void write_corner(const ngc_node *report, const ngc_node *measure, const listed_corner *corner,
                         corner_columns used, ngc_text *out) {
    const ngc_node *node = corner->node;
    ngc_text_printf(out, "<tr><td class=\"n\">%s%s</td>", corner->side->key, corner->kind);
    quantity_cell(ngc_get_number(node, "value"), 5, ngc_get_string(measure, "unit"), out);
    if (used.sigma && ngc_as_bool(ngc_get(node, "sampled"), false))
        ngc_text_add(out, "<td class=\"r\">a random sample</td>");
    else if (used.sigma)
        quantity_cell(ngc_get_number(node, "sigma"), 3, "σ", out);
    if (used.share)
        quantity_cell(100 * ngc_get_number(node, "share"), 3, "%", out);
    if (used.operating) {
        ngc_text_add(out, "<td class=\"n\">");
        ngc_page_value(out, ngc_get(node, "operating"));
        ngc_text_add(out, "</td>");
    }
    if (used.variables) {
        ngc_text_add(out, "<td class=\"w\">");
        write_largest(report, measure, node, out);
        ngc_text_add(out, "</td>");
    }
    if (used.deck) {
        ngc_text_add(out, "<td class=\"n\">");
        write_deck_link(node, out);
        ngc_text_add(out, "</td>");
    }
    ngc_text_add(out, "</tr>\n");
}

/* It stands open where a spec is missed and a transistor has changed its region, the likely cause. */
static void write_details(const ngc_node *report, const ngc_node *measure, const listed_corner *corner,
                          ngc_text *out) {
    bool transistors = ngc_get(corner->node, "transistors"),
         varied = ngc_get_number(corner->node, "sigma") > 0;
    size_t changes = region_changes(corner->node);
    if (!transistors && !varied)
        return;
    ngc_text_printf(out, "<details%s><summary>The %s at %s",
                    changes > 0 && ngc_side_is_missed(report, corner->side) ? " open=\"\"" : "",
                    !transistors ? "variables"
                    : varied     ? "transistors and variables"
                                 : "transistors",
                    corner->side->key);
    if (changes > 0)
        ngc_text_printf(out, ": <b class=\"doubt\">%zu %s region</b>", changes,
                        changes > 1 ? "change" : "changes");
    ngc_text_add(out, "</summary><div class=\"beside\">");
    write_transistors(corner->node, out);
    write_variables(report, measure, corner->node, out);
    ngc_text_add(out, "</div></details>\n");
}

void ngc_page_measure_corners(const ngc_node *report, const ngc_node *measure, ngc_text *out) {
    listed_corner *corners = NULL;
    size_t count = list_corners(report, measure, &corners);
    if (count == 0)
        return;
    corner_columns used = columns_of(report, corners, count);
    char *headers = ngc_format("Corner|>Value%s%s%s%s%s", used.sigma ? "|>From nominal" : "",
                               used.share ? "|>Share of failures" : "", used.operating ? "|Conditions" : "",
                               used.variables ? "|What matters most" : "", used.deck ? "|Deck" : "");
    ngc_page_open_table(out, used.variables ? "wide" : "", headers);
    for (size_t i = 0; i < count; i++)
        write_corner(report, measure, &corners[i], used, out);
    ngc_page_close_table(out);
    for (size_t i = 0; i < count; i++)
        if (corners[i].main)
            write_details(report, measure, &corners[i], out);
    free(headers);
    free(corners);
}

/* ---- The table of `corners` ---- */

static void write_table_header(const ngc_node *report, const bool *shown, bool changes, ngc_text *out) {
    const ngc_node *measures = ngc_get(report, "measures");
    const ngc_node *operating = ngc_get(ngc_item(ngc_get(report, "corners"), 0), "operating");
    ngc_text_add(out, "<div class=\"scroll\"><table class=\"wide\"><thead><tr><th>Corner</th>");
    for (size_t j = 0; j < ngc_count(operating); j++)
        ngc_page_element(out, operating->items[j]->kind == NGC_NODE_STRING ? "th" : "th class=\"r\"",
                         operating->items[j]->key);
    for (size_t m = 0; m < ngc_count(measures); m++)
        if (shown[m])
            ngc_page_element(out, "th class=\"r\"",
                             ngc_as_string(ngc_get(measures->items[m], "family"), measures->items[m]->key));
    ngc_text_printf(out, "%s</tr></thead><tbody>\n", changes ? "<th>Changes region</th>" : "");
}

static void write_table_cell(const ngc_node *report, const ngc_node *row, const ngc_node *measure,
                             ngc_text *out) {
    ngc_corner_cell cell = ngc_corner_cell_of(report, row, measure);
    const char *unit = ngc_get_string(measure, "unit");
    char *member = ngc_member_name(cell.measure);
    double before = ngc_get_number(ngc_get(row, "before"), cell.measure->key);
    ngc_text_add(out, cell.missed ? "<td class=\"r bad\">✗\xc2\xa0" : "<td class=\"r\">");
    if (isnan(cell.value))
        ngc_text_add(out, "no value");
    else
        ngc_page_quantity(out, cell.value, 4, unit);
    if (member[0])
        ngc_page_element(out, "small", member);
    if (!isnan(before)) {
        ngc_text_add(out, "<small>was ");
        ngc_page_quantity(out, before, 4, unit);
        ngc_text_add(out, "</small>");
    }
    ngc_text_add(out, "</td>");
    free(member);
}

static void write_changed_regions(const ngc_node *row, ngc_text *out) {
    enum { MOST_NAMED = 3 };
    size_t count = region_changes(row);
    ngc_text_add(out, "<td>");
    for (size_t i = 0; i < count && i < MOST_NAMED; i++) {
        const ngc_node *transistor = ngc_item(ngc_get(row, "transistors"), i);
        ngc_text_add(out, i > 0 ? ", " : "");
        ngc_page_text(out, transistor->key);
        ngc_text_add(out, "\xc2\xa0");
        ngc_page_element(out, "span class=\"quiet\"", ngc_get_string(transistor, "region"));
    }
    if (count > MOST_NAMED)
        ngc_text_printf(out, " and %zu more", count - MOST_NAMED);
    ngc_text_add(out, "</td>");
}

static void write_table_row(const ngc_node *report, const ngc_node *row, const bool *shown, bool changes,
                            ngc_text *out) {
    const ngc_node *measures = ngc_get(report, "measures"), *operating = ngc_get(row, "operating");
    ngc_text_add(out, "<tr><th scope=\"row\">");
    if (ngc_get(row, "corner"))
        ngc_page_link(out, ngc_get_string(row, "corner"), ngc_get_string(row, "name"));
    else
        ngc_page_text(out, ngc_get_string(row, "name"));
    ngc_text_add(out, "</th>");
    for (size_t j = 0; j < ngc_count(operating); j++) {
        ngc_text_add(out, operating->items[j]->kind == NGC_NODE_STRING ? "<td>" : "<td class=\"r\">");
        ngc_page_value(out, operating->items[j]);
        ngc_text_add(out, "</td>");
    }
    for (size_t m = 0; m < ngc_count(measures); m++)
        if (shown[m])
            write_table_cell(report, row, measures->items[m], out);
    if (changes)
        write_changed_regions(row, out);
    ngc_text_add(out, "</tr>\n");
}

/* Of a table that is too long, the corners that miss a spec come first. */
void ngc_page_corner_table(const ngc_node *report, const bool *shown, ngc_text *out) {
    const ngc_node *rows = ngc_get(report, "corners");
    size_t count = ngc_count(rows), written = 0;
    bool changes = false, cut = count > MOST_CORNERS;
    if (count == 0)
        return;
    for (size_t i = 0; i < count; i++)
        changes |= region_changes(rows->items[i]) > 0;
    ngc_text_add(out, "<section><h2>Corners</h2>");
    write_table_header(report, shown, changes, out);
    for (int met = 0; met <= cut; met++)
        for (size_t i = 0; i < count && written < MOST_CORNERS; i++)
            if (!cut || ngc_as_bool(ngc_get(rows->items[i], "met"), true) == met) {
                write_table_row(report, rows->items[i], shown, changes, out);
                written++;
            }
    ngc_page_close_table(out);
    ngc_text_add(out, "<p class=\"quiet\">");
    if (cut)
        ngc_text_printf(out, "%zu of %zu corners, those that miss a spec first. ", written, count);
    ngc_text_add(out, "A corner's name leads to its deck. For a spreadsheet: ");
    ngc_page_file_link(out, ngc_get_string(report, "table"));
    ngc_text_add(out, "</p></section>\n");
}
