#include "report/page.h"

#include "report/page_datasheet.h"
#include "report/page_text.h"
#include "report/svg.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

/* report.yaml holds what lies beyond these. */
enum { MOST_ROWS = 200, MOST_FIGURES = 240, MOST_WARNINGS = 30, MOST_VARIABLES = 4 };

static const char *const SIDES[] = {"min", "max"};

static const char PAGE_STYLE[] =
    "body{font:14px/1.45 system-ui,'Segoe UI',Helvetica,Arial,sans-serif;color:#1c2430;background:#fff;"
    "max-width:1240px;margin:0 auto;padding:24px 28px;overflow-wrap:anywhere}\n"
    "header{display:flex;flex-wrap:wrap;gap:8px 24px;justify-content:space-between;align-items:center;"
    "margin-bottom:16px}\n"
    "h1{font-size:24px;margin:0}\n"
    "h2{font-size:17px;margin:32px 0 10px;padding-bottom:4px;border-bottom:1px solid "
    "#1c2430;break-after:avoid}\n"
    "h3{font-size:14px;margin:18px 0 4px;break-after:avoid}\n"
    "p{margin:6px 0}header "
    "p{margin:0}a{color:#0b5a9d;text-decoration:none}a:hover{text-decoration:underline}\n"
    ".quiet,small,dt{color:#5a6472}small{display:block;font-size:11px}\n"
    ".good{color:#166534}.bad{color:#b3261e}.doubt{color:#8a5300}td.bad,td.doubt{font-weight:600}\n"
    ".verdict{font-size:15px;font-weight:600;padding:6px 14px;border:2px solid;border-radius:6px}\n"
    ".scroll{overflow-x:auto;margin-bottom:10px}\n"
    "table{border-collapse:collapse;font-variant-numeric:tabular-nums;font-size:13px;overflow-wrap:normal}\n"
    "th,td{padding:4px 10px;text-align:left;vertical-align:baseline;border-bottom:1px solid #dde1e7}\n"
    "thead th{background:#eef1f5;border-bottom:1px solid #9aa3af;white-space:nowrap}\n"
    ".r{text-align:right;white-space:nowrap}tr,figure,dl{break-inside:avoid}\n"
    ".datasheet,section table{width:100%}.datasheet{font-size:14px}.datasheet td{white-space:nowrap}\n"
    ".datasheet:not(:has(thead th:nth-child(5))){width:auto;min-width:min(480px,100%)}\n"
    ".total>*{background:#eef1f5;font-weight:600}.total small{font-weight:400}\n"
    ".gauge{width:60px;height:12px;margin-left:8px;vertical-align:-1px}.track{fill:#dde1e7}.tick{stroke:#"
    "1c2430}\n"
    ".warnings{border-left:3px solid #8a5300;padding:0 0 0 12px;margin:16px 0}.error{white-space:pre-wrap}\n"
    "dl{display:grid;grid-template-columns:max-content 1fr;gap:3px 18px}dd{margin:0}\n"
    "code{font:13px ui-monospace,Menlo,Consolas,monospace;white-space:pre-wrap}\n"
    "@page{margin:14mm}\n"
    "@media print{body{max-width:none;padding:0 2px;font-size:11px;print-color-adjust:exact}"
    "table,.datasheet,code,body figcaption,body .legend{font-size:10px}th,td{padding:3px 5px}"
    ".scroll{overflow:visible}a{color:inherit}small{font-size:8px}section .scroll{break-after:avoid}"
    "body .figures{grid-template-columns:1fr 1fr}}\n";

/* The colours are those of Okabe and Ito, which the colour-blind can tell apart. */
static const char FIGURE_STYLE[] =
    ".figures{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(360px,100%),1fr));gap:18px 28px;"
    "margin-top:14px}\n"
    "figure{margin:0}figcaption{font-weight:600;font-size:13px;margin-bottom:2px}\n"
    ".plot{width:100%;display:block;overflow:visible}\n"
    ".plot text{font-size:12px;fill:#39424f}.middle{text-anchor:middle}.end{text-anchor:end}\n"
    ".plot .note{fill:#1c2430;stroke:#fff;stroke-width:3;stroke-linejoin:round;paint-order:stroke}\n"
    ".grid{stroke:#e3e7ec}.frame{fill:none;stroke:#9aa3af}.bar{fill:#0072b2}\n"
    ".rule{stroke:#1c2430;stroke-width:1.2;stroke-dasharray:4 3}\n"
    ".line,.points,.bins{stroke:currentColor;fill:currentColor;fill-opacity:.3;stroke-linejoin:round}\n"
    ".line{fill:none;stroke-width:1.8}\n"
    ".s0{color:#0072b2}.s1{color:#d55e00;stroke-dasharray:7 3}.s2{color:#009e73;stroke-dasharray:2 2.5}\n"
    ".s3{color:#cc79a7;stroke-dasharray:9 3 2 3}.s4{color:#1c2430;stroke-dasharray:13 4}\n"
    ".s5{color:#e69f00;stroke-dasharray:7 2 2 2 2 2}.points{stroke-dasharray:none}\n"
    ".legend{display:flex;flex-wrap:wrap;justify-content:center;gap:0 16px;font-size:12px;color:#39424f}\n"
    ".legend svg{width:30px;height:12px;margin-right:6px;vertical-align:-1px}\n";

static const char *string_of(const ngc_node *map, const char *key) {
    return ngc_as_string(ngc_get(map, key), "");
}

static bool is_worst(const ngc_node *report) {
    return strcmp(string_of(report, "command"), "worst") == 0;
}

static const char *analysis_name(const char *command) {
    static const char *const names[][2] = {
        {"worst", "Worst-case analysis"}, {"inspect", "Variables and measures"},
        {"mc", "Monte Carlo analysis"},   {"yield", "Yield estimate"},
        {"fit", "Response surfaces"},     {"bounds", "Guaranteed bounds"},
        {"compare", "Comparison"},        {"campaign", "Campaign"},
    };
    for (size_t i = 0; i < NGC_COUNT(names); i++)
        if (strcmp(command, names[i][0]) == 0)
            return names[i][1];
    return command;
}

/* The inputs' names, without their folders. */
static void write_title(const ngc_node *report, ngc_text *out) {
    const ngc_node *inputs = ngc_get(report, "inputs");
    for (size_t i = 0; i < ngc_count(inputs); i++) {
        const char *path = ngc_as_string(ngc_item(inputs, i), ""), *slash = strrchr(path, '/');
        ngc_text_add(out, i > 0 ? " and " : "");
        ngc_page_text(out, slash && slash[1] ? slash + 1 : path);
    }
    ngc_text_add(out, ngc_count(inputs) > 0 ? "" : "ngcorner");
}

static bool has_limit(const ngc_node *report) {
    const ngc_node *measures = ngc_get(report, "measures");
    for (size_t m = 0; m < ngc_count(measures); m++)
        if (ngc_get(ngc_get(ngc_item(measures, m), "min"), "limit") ||
            ngc_get(ngc_get(ngc_item(measures, m), "max"), "limit"))
            return true;
    return false;
}

/* A run that was asked to meet nothing gets no verdict. */
static void write_verdict(const ngc_node *report, ngc_text *out) {
    double status = ngc_as_number(ngc_get(report, "exit_status"), NAN);
    bool worst = is_worst(report);
    if (strcmp(string_of(report, "status"), "partial") == 0)
        ngc_page_element(out, "p class=\"verdict doubt\"", "? Partial: the run was stopped");
    else if (status == 1)
        ngc_page_element(out, "p class=\"verdict bad\"",
                         ngc_get(report, "yield") && !worst ? "✗ The yield is too low"
                                                            : "✗ A spec is missed");
    else if (status > 1)
        ngc_page_element(out, "p class=\"verdict doubt\"", "? No trustworthy result");
    else if (status == 0 && worst && has_limit(report))
        ngc_page_element(out, "p class=\"verdict good\"", "✓ Every spec is met");
    else if (status == 0 && ngc_get(report, "min_yield") && ngc_get(report, "yield"))
        ngc_page_element(out, "p class=\"verdict good\"", "✓ The yield is met");
}

static void write_count(const ngc_node *map, const char *key, const char *before, const char *after,
                        ngc_text *out) {
    double count = ngc_as_number(ngc_get(map, key), 0);
    if (count > 0)
        ngc_text_printf(out, "%s%.0f %s", before, count, after);
}

static void write_goal(const ngc_node *report, ngc_text *out) {
    double percentile = ngc_as_number(ngc_get(ngc_get(report, "study"), "percentile"), NAN);
    double sigma = ngc_as_number(ngc_get(report, "sigma"), NAN);
    if (!is_worst(report)) {
        if (ngc_get(report, "min_yield") && ngc_get(report, "yield")) {
            ngc_text_add(out, " for a yield of ");
            ngc_page_quantity(out, 100 * ngc_as_number(ngc_get(report, "min_yield"), NAN), 15, "%");
        }
    } else if (!isnan(percentile)) {
        ngc_text_printf(out, " at percentile %s", ngc_exact(percentile).text);
    } else if (isinf(sigma)) {
        ngc_text_add(out, " within the tolerances");
    } else if (!isnan(sigma)) {
        ngc_text_printf(out, " at %s σ", ngc_exact(sigma).text);
    }
}

static void write_header(const ngc_node *report, ngc_text *out) {
    const ngc_node *variables = ngc_get(report, "variables"), *simulations = ngc_get(report, "simulations");
    bool statistical = ngc_as_number(ngc_get(variables, "statistical"), 0) > 0;
    ngc_text_add(out, "<header><div><h1>");
    write_title(report, out);
    ngc_text_add(out, "</h1><p class=\"quiet\">");
    ngc_page_text(out, analysis_name(string_of(report, "command")));
    write_goal(report, out);
    write_count(variables, "statistical", " · variables: ", "statistical", out);
    write_count(variables, "operating", statistical ? ", " : " · variables: ", "operating", out);
    write_count(simulations, "total", " · ", "simulated", out);
    write_count(simulations, "reused", " · ", "reused", out);
    write_count(simulations, "failed", " · <b class=\"doubt\">", "failed</b>", out);
    ngc_text_add(out, "</p></div>");
    write_verdict(report, out);
    ngc_text_add(out, "</header>\n");
    if (ngc_get(report, "error"))
        ngc_page_element(out, "p class=\"warnings error\"", string_of(report, "error"));
}

static void write_warnings(const ngc_node *warnings, ngc_text *out) {
    size_t count = ngc_count(warnings);
    if (count == 0)
        return;
    ngc_text_add(out, "<div class=\"warnings\"><h3>Warnings</h3>");
    for (size_t i = 0; i < count && i < MOST_WARNINGS; i++) {
        ngc_text_add(out, "<p>");
        ngc_page_value(out, ngc_item(warnings, i));
        ngc_text_add(out, "</p>\n");
    }
    if (count > MOST_WARNINGS)
        ngc_text_printf(out, "<p class=\"quiet\">report.yaml has %zu more.</p>", count - MOST_WARNINGS);
    ngc_text_add(out, "</div>\n");
}

static void write_table(const ngc_table *table, ngc_text *out) {
    static const char *const tones[] = {"", " good", " bad", " doubt"};
    size_t columns = table->column_count, rows = (table->cell_count + columns - 1) / columns;
    bool *used = NGC_NEW(bool, columns);
    if (table->title)
        ngc_page_element(out, "h3", table->title);
    ngc_text_add(out, "<div class=\"scroll\"><table><thead><tr>");
    for (size_t c = 0; c < columns; c++) {
        used[c] = ngc_table_column_used(table, c);
        if (used[c])
            ngc_page_element(out, table->right[c] ? "th class=\"r\"" : "th", table->headers[c]);
    }
    ngc_text_add(out, "</tr></thead><tbody>\n");
    for (size_t r = 0; r < rows && r < MOST_ROWS; r++) {
        ngc_text_add(out, "<tr>");
        for (size_t c = 0, i = r * columns; c < columns && i < table->cell_count; c++, i++) {
            if (!used[c])
                continue;
            ngc_text_printf(out, "<td class=\"%s%s\">", table->right[c] ? "r" : "l",
                            tones[table->cells[i].tone]);
            ngc_page_text(out, table->cells[i].text);
            ngc_text_add(out, "</td>");
        }
        ngc_text_add(out, "</tr>\n");
    }
    ngc_text_add(out, "</tbody></table></div>\n");
    if (rows > MOST_ROWS)
        ngc_text_printf(out, "<p class=\"quiet\">The first %d of %zu rows.</p>\n", MOST_ROWS, rows);
    free(used);
}

/* The terminal's form of the datasheet. */
static bool repeats_datasheet(const ngc_table *table) {
    size_t found = 0;
    for (size_t c = 0; c < table->column_count; c++)
        found += strcmp(table->headers[c], "worst") == 0 || strcmp(table->headers[c], "verdict") == 0;
    return found == 2;
}

static void write_summary(const ngc_node *report, const ngc_summary *summary, ngc_text *out) {
    bool worst = is_worst(report);
    if (summary->count > 0)
        ngc_text_add(out, "<h2>Summary</h2>\n");
    for (size_t t = 0; t < summary->count; t++) {
        const ngc_table *table = summary->items[t];
        if (table->column_count == 0)
            ngc_page_element(out, "p", table->title);
        else if (table->cell_count > 0 && !(worst && repeats_datasheet(table)))
            write_table(table, out);
    }
}

/* The variables that lie furthest from nominal, in falling order. */
static void write_largest(const ngc_node *statistical, ngc_text *out) {
    size_t count = ngc_count(statistical);
    bool *shown = NGC_NEW(bool, count);
    double least = 0.005;
    for (size_t rank = 0; rank < MOST_VARIABLES; rank++) {
        size_t best = count;
        double value = 0;
        for (size_t i = 0; i < count; i++) {
            double candidate = ngc_as_number(ngc_item(statistical, i), 0);
            if (!shown[i] && fabs(candidate) > fmax(least, fabs(value))) {
                best = i;
                value = candidate;
            }
        }
        if (best == count)
            break;
        shown[best] = true;
        least = fmax(least, isfinite(value) ? fabs(value) / 10 : 0);
        ngc_text_add(out, rank > 0 ? ", " : "");
        ngc_page_text(out, ngc_item(statistical, best)->key);
        ngc_text_printf(out, "\xc2\xa0%s", value > 0 ? "+" : "");
        if (isfinite(value))
            ngc_text_add(out, ngc_page_fixed(value, 2).text);
        else
            ngc_page_quantity(out, value, 1, "");
    }
    free(shown);
}

static void write_corner(const ngc_node *corner, const char *side, const char *kind, const char *unit,
                         ngc_text *out) {
    if (!corner)
        return;
    ngc_text_printf(out, "<tr><td>%s%s</td><td class=\"r\">", side, kind);
    ngc_page_quantity(out, ngc_as_number(ngc_get(corner, "value"), NAN), 5, unit);
    ngc_text_add(out, "</td><td class=\"r\">");
    ngc_page_quantity(out, ngc_as_number(ngc_get(corner, "sigma"), NAN), 3, "σ");
    ngc_text_add(out, "</td><td>");
    ngc_page_value(out, ngc_count(ngc_get(corner, "operating")) > 0 ? ngc_get(corner, "operating") : NULL);
    ngc_text_add(out, "</td><td>");
    write_largest(ngc_get(corner, "statistical"), out);
    ngc_text_add(out, "</td><td>");
    if (string_of(corner, "corner")[0])
        ngc_page_file_link(out, string_of(corner, "corner"));
    ngc_text_add(out, "</td></tr>\n");
}

static bool has_corners(const ngc_node *measure) {
    for (size_t k = 0; k < NGC_COUNT(SIDES); k++)
        if (ngc_get(ngc_get(measure, SIDES[k]), "worst") ||
            ngc_get(ngc_get(measure, SIDES[k]), "worst_sample"))
            return true;
    return false;
}

static void write_corners(const ngc_node *measure, ngc_text *out) {
    const char *unit = string_of(measure, "unit");
    ngc_text_add(out, "<div class=\"scroll\"><table><thead><tr><th>Corner</th><th class=\"r\">Value</th>"
                      "<th class=\"r\">At</th><th>Operating point</th><th>Largest variables, in σ</th>"
                      "<th>Deck</th></tr></thead><tbody>\n");
    for (size_t k = 0; k < NGC_COUNT(SIDES); k++) {
        const ngc_node *side = ngc_get(measure, SIDES[k]), *others = ngc_get(side, "others");
        write_corner(ngc_get(side, "worst"), SIDES[k], "", unit, out);
        write_corner(ngc_get(side, "worst_sample"), SIDES[k], ", worst sample", unit, out);
        write_corner(ngc_get(side, "at_limit"), SIDES[k], ", at the limit", unit, out);
        for (size_t i = 0; i < ngc_count(others); i++)
            write_corner(ngc_item(others, i), SIDES[k], ", another", unit, out);
    }
    ngc_text_add(out, "</tbody></table></div>\n");
}

/* The unit of an axis whose label names a sweep or a measure: "time", "gain (dB)", "predicted". */
static const char *unit_of(const ngc_node *measures, const char *section, const char *label) {
    if (!ngc_get(measures, label) && (strcmp(label, "time") == 0 || strcmp(label, "frequency") == 0))
        return label[0] == 't' ? "s" : "Hz";
    if (strcmp(label, "simulated") == 0 || strcmp(label, "predicted") == 0)
        label = section;
    const char *end = strstr(label, " (");
    char *name = ngc_strndup(label, end ? (size_t)(end - label) : strlen(label));
    const char *unit = string_of(ngc_get(measures, name), "unit");
    free(name);
    return end && !ngc_starts_with(end + 2, unit) ? "" : unit;
}

static size_t shown_figures(const ngc_figures *figures) {
    return figures->count < MOST_FIGURES ? figures->count : MOST_FIGURES;
}

/* The index of a section's first figure; SIZE_MAX where it has none. */
static size_t first_figure(const ngc_figures *figures, const char *section) {
    for (size_t i = 0; i < shown_figures(figures); i++)
        if (strcmp(figures->items[i]->section, section) == 0)
            return i;
    return SIZE_MAX;
}

static void write_figures(const ngc_node *measures, const ngc_figures *figures, const char *section,
                          ngc_text *out) {
    ngc_text_add(out, "<div class=\"figures\">\n");
    for (size_t i = 0; i < shown_figures(figures); i++) {
        const ngc_figure *figure = figures->items[i];
        if (strcmp(figure->section, section) == 0)
            ngc_svg_figure(figure, unit_of(measures, section, figure->x_label),
                           unit_of(measures, section, figure->y_label), out);
    }
    ngc_text_add(out, "</div></section>\n");
}

/* First the sections that concern the whole run, then one for each measure. */
static void write_sections(const ngc_node *measures, const ngc_figures *figures, const bool *detailed,
                           ngc_text *out) {
    for (size_t i = 0; i < shown_figures(figures); i++) {
        const char *section = figures->items[i]->section;
        if (first_figure(figures, section) == i && !ngc_get(measures, section)) {
            ngc_text_add(out, "<section>");
            ngc_page_element(out, "h2", section[0] ? section : "Plots");
            write_figures(measures, figures, section, out);
        }
    }
    for (size_t m = 0; m < ngc_count(measures); m++) {
        const ngc_node *measure = ngc_item(measures, m);
        if (!detailed[m])
            continue;
        ngc_text_printf(out, "<section id=\"m%zu\">", m);
        ngc_page_element(out, "h2", measure->key);
        if (has_corners(measure))
            write_corners(measure, out);
        write_figures(measures, figures, measure->key, out);
    }
    if (figures->count > MOST_FIGURES)
        ngc_text_printf(out, "<p class=\"quiet\">The first %d of %zu plots.</p>\n", MOST_FIGURES,
                        figures->count);
}

/* A campaign's report holds the headline figures of each analysis, in the form of a report of its own. */
static void write_analyses(const ngc_node *campaign, ngc_text *out) {
    for (size_t i = 0; i < ngc_count(campaign) && i < MOST_ROWS; i++) {
        const ngc_node *analysis = ngc_item(campaign, i);
        const char *path = string_of(analysis, "report"), *slash = strrchr(path, '/');
        if (!slash)
            continue;
        char *page = ngc_format("%.*s/report.html", (int)(slash - path), path);
        bool *linked = NGC_NEW(bool, ngc_count(ngc_get(analysis, "measures")));
        ngc_text_add(out, "<section>");
        ngc_page_element(out, "h2", analysis->key);
        ngc_text_add(out, "<p class=\"quiet\">");
        ngc_page_text(out, analysis_name(string_of(analysis, "command")));
        ngc_text_add(out, " · ");
        ngc_page_file_link(out, page);
        ngc_text_add(out, "</p>\n");
        ngc_page_datasheet(analysis, linked, out);
        ngc_text_add(out, "</section>\n");
        free(linked);
        free(page);
    }
}

static void write_reproduction(const ngc_node *run, ngc_text *out) {
    static const char *const terms[][2] = {
        {"command", "Command"}, {"folder", "In the folder"}, {"seed", "Seed"}, {"versions", "Versions"}};
    ngc_text_add(out, "<section><h2>Reproduce this run</h2><dl>\n");
    for (size_t i = 0; i < NGC_COUNT(terms); i++) {
        if (!ngc_get(run, terms[i][0]))
            continue;
        ngc_text_printf(out, "<dt>%s</dt><dd><code>", terms[i][1]);
        ngc_page_value(out, ngc_get(run, terms[i][0]));
        ngc_text_add(out, "</code></dd>\n");
    }
    ngc_text_add(out, "<dt>All figures</dt><dd>");
    ngc_page_file_link(out, "report.yaml");
    ngc_text_add(out, "</dd></dl></section>\n");
}

static const char NAVIGATION[] = "<nav class=\"quiet\">", NAVIGATION_END[] = "</nav>";

static void write_navigation(const ngc_node *others, ngc_text *out) {
    ngc_text_add(out, NAVIGATION);
    for (size_t i = 0; i < ngc_count(others); i++) {
        ngc_text_add(out, i > 0 ? " · " : "Earlier results in this folder: ");
        ngc_page_link(out, others->items[i]->string, analysis_name(others->items[i]->key));
    }
    ngc_text_printf(out, "%s\n", NAVIGATION_END);
}

bool ngc_page_mark_as_kept(ngc_text *page, const char *last) {
    const char *start = strstr(ngc_text_string(page), NAVIGATION);
    const char *end = start ? strstr(start, NAVIGATION_END) : NULL;
    if (!end)
        return false;
    ngc_text marked = {0};
    ngc_text_append(&marked, page->data, (size_t)(start - page->data));
    ngc_text_printf(&marked, "%sThis is an earlier result. <a href=\"./%s\">The folder's last one</a>%s",
                    NAVIGATION, last, end);
    ngc_text_free(page);
    *page = marked;
    return true;
}

void ngc_page_render(const ngc_node *report, const ngc_summary *summary, const ngc_figures *figures,
                     const ngc_node *others, ngc_text *out) {
    const ngc_node *measures = ngc_get(report, "measures");
    bool *detailed = NGC_NEW(bool, ngc_count(measures));
    for (size_t m = 0; m < ngc_count(measures); m++) {
        const ngc_node *measure = ngc_item(measures, m);
        detailed[m] = has_corners(measure) || first_figure(figures, measure->key) != SIZE_MAX;
    }

    ngc_text_add(out, "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"/>\n"
                      "<meta http-equiv=\"Content-Security-Policy\" "
                      "content=\"default-src 'none'; style-src 'unsafe-inline'\"/>\n"
                      "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\"/>\n<title>");
    write_title(report, out);
    ngc_text_add(out, ": ");
    ngc_page_text(out, analysis_name(string_of(report, "command")));
    ngc_text_printf(out, "</title>\n<style>\n%s%s</style></head><body>\n", PAGE_STYLE, FIGURE_STYLE);
    write_navigation(others, out);
    write_header(report, out);
    ngc_page_datasheet(report, detailed, out);
    write_warnings(ngc_get(report, "warnings"), out);
    /* A worst-case summary only repeats the sections in brief. Any other holds the command's results. */
    if (!is_worst(report))
        write_summary(report, summary, out);
    write_analyses(ngc_get(report, "campaign"), out);
    write_sections(measures, figures, detailed, out);
    if (is_worst(report))
        write_summary(report, summary, out);
    write_reproduction(ngc_get(report, "run"), out);
    ngc_text_add(out, "</body></html>\n");
    free(detailed);
}
