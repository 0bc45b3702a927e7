#include "report/page.h"

#include "report/measures.h"
#include "report/page_assets.h"
#include "report/page_corners.h"
#include "report/page_datasheet.h"
#include "report/page_figures.h"
#include "report/page_text.h"
#include "report/verdict.h"

#include <math.h>
#include <string.h>

/* report.yaml holds what lies beyond these. */
enum { MOST_ROWS = 200, MOST_FIGURES = 240, MOST_WARNINGS = 30 };

static const char *const TONES[] = {"", " good", " bad", " doubt"};

static const char *analysis_name(const char *command) {
    static const char *const names[][2] = {
        {"worst", "Worst-case analysis"},
        {"inspect", "Variables and measures"},
        {"mc", "Monte Carlo analysis"},
        {"yield", "Yield estimate"},
        {"fit", "Response surfaces"},
        {"bounds", "Guaranteed bounds"},
        {"compare", "Comparison"},
        {"campaign", "Campaign"},
        {"corners", "Corner analysis"},
        {"size", "Sizing"},
        {"corners-from", "Earlier corners, checked again"},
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

/* A run that was asked to meet nothing gets no verdict. */
static void write_verdict(const ngc_node *report, ngc_text *out) {
    static const char *const signs[] = {"", "✓", "✗", "?"};
    ngc_text words = {0};
    ngc_tone tone = ngc_report_verdict(report, &words);
    if (tone != NGC_TONE_PLAIN) {
        ngc_text_printf(out, "<p class=\"verdict%s\">%s ", TONES[tone], signs[tone]);
        ngc_page_text(out, ngc_text_string(&words));
        ngc_text_add(out, "</p>");
    }
    ngc_text_free(&words);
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
    if (ngc_report_is(report, "corners")) {
        ngc_text_printf(out, " · %zu corners", ngc_count(ngc_get(report, "corners")));
    } else if (!ngc_report_judges_corners(report)) {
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
    const ngc_node *variables = ngc_get(report, "opening") ? NULL : ngc_get(report, "variables"),
                   *simulations = ngc_get(report, "simulations");
    bool statistical = ngc_as_number(ngc_get(variables, "statistical"), 0) > 0;
    ngc_text_add(out, "<header><div><h1>");
    write_title(report, out);
    ngc_text_add(out, "</h1><p class=\"quiet\">");
    ngc_page_text(out, analysis_name(ngc_get_string(report, "command")));
    write_goal(report, out);
    write_count(ngc_get(report, "sampling"), "samples", " · ", "samples", out);
    write_count(variables, "statistical", " · variables: ", "statistical", out);
    write_count(variables, "operating", statistical ? ", " : " · variables: ", "operating", out);
    write_count(simulations, "total", " · ", "simulated", out);
    write_count(simulations, "reused", " · ", "reused", out);
    write_count(simulations, "failed", " · <b class=\"doubt\">", "failed</b>", out);
    ngc_text_add(out, "</p></div>");
    write_verdict(report, out);
    ngc_text_add(out, "</header>\n");
    if (ngc_get(report, "error"))
        ngc_page_element(out, "p class=\"warnings error\"", ngc_get_string(report, "error"));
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

/* The sentences with which the run began. */
static void write_opening(const ngc_node *opening, ngc_text *out) {
    for (size_t i = 0; i < ngc_count(opening); i++) {
        ngc_text_add(out, i > 0 ? "<br/>" : "<p class=\"quiet opening\">");
        ngc_page_text(out, ngc_as_string(opening->items[i], ""));
    }
    ngc_text_add(out, ngc_count(opening) > 0 ? "</p>\n" : "");
}

static void write_table(const ngc_table *table, ngc_text *out) {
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
                            TONES[table->cells[i].tone]);
            ngc_page_text(out, table->cells[i].text);
            ngc_text_add(out, "</td>");
        }
        ngc_text_add(out, "</tr>\n");
    }
    ngc_page_close_table(out);
    if (rows > MOST_ROWS)
        ngc_text_printf(out, "<p class=\"quiet\">The first %d of %zu rows.</p>\n", MOST_ROWS, rows);
    free(used);
}

static void write_sentences(const ngc_summary *summary, ngc_text *out) {
    for (size_t t = 0; t < summary->count; t++) {
        const ngc_table *sentence = summary->items[t];
        if (sentence->terminal_only || sentence->column_count > 0)
            continue;
        ngc_text_printf(out, "<p class=\"l%s\">", TONES[sentence->tone]);
        ngc_page_element(out, sentence->command ? "code" : "span", sentence->title);
        ngc_text_add(out, "</p>\n");
    }
}

/* Side by side, as far as there is room. */
static void write_tables(const ngc_summary *summary, ngc_text *out) {
    ngc_text_add(out, "<div class=\"beside\">");
    for (size_t t = 0; t < summary->count; t++) {
        const ngc_table *table = summary->items[t];
        if (table->terminal_only || table->cell_count == 0)
            continue;
        ngc_text_add(out, "<div>");
        write_table(table, out);
        ngc_text_add(out, "</div>");
    }
    ngc_text_add(out, "</div>\n");
}

/* The sections that concern the whole run. */
static void write_common_sections(const ngc_node *measures, const ngc_figures *figures, size_t *allowance,
                                  ngc_text *out) {
    ngc_map written = {0};
    for (size_t i = 0; i < figures->count; i++) {
        const char *section = figures->items[i]->section;
        if (ngc_get(measures, section) || ngc_map_get(&written, section, NULL))
            continue;
        ngc_map_put(&written, section, 0);
        ngc_text_add(out, "<section>");
        ngc_page_element(out, "h2", section[0] ? section : "Plots");
        ngc_page_figures(measures, figures, section, allowance, out);
        ngc_text_add(out, "</section>\n");
    }
    ngc_map_free(&written);
}

/* Measures with a spec come first, as in the datasheet. */
static void write_measure_sections(const ngc_node *report, const ngc_figures *figures, const bool *detailed,
                                   size_t *allowance, ngc_text *out) {
    const ngc_node *measures = ngc_get(report, "measures");
    for (int specified = 1; specified >= 0; specified--)
        for (size_t m = 0; m < ngc_count(measures); m++) {
            const ngc_node *measure = measures->items[m];
            if (!detailed[m] || ngc_has_limit(measure) != specified)
                continue;
            ngc_text_printf(out, "<section id=\"m%zu\">", m);
            ngc_page_element(out, "h2", measure->key);
            ngc_page_measure_corners(report, measure, out);
            ngc_page_figures(measures, figures, measure->key, allowance, out);
            ngc_text_add(out, "</section>\n");
        }
}

/* A campaign's report holds the headline figures of each analysis, in the form of a report of its own. */
static void write_analyses(const ngc_node *campaign, ngc_text *out) {
    for (size_t i = 0; i < ngc_count(campaign) && i < MOST_ROWS; i++) {
        const ngc_node *analysis = ngc_item(campaign, i);
        const char *path = ngc_get_string(analysis, "report"), *slash = strrchr(path, '/');
        if (!slash)
            continue;
        char *page = ngc_format("%.*s/report.html", (int)(slash - path), path);
        bool *linked = NGC_NEW(bool, ngc_count(ngc_get(analysis, "measures")));
        ngc_text_add(out, "<section>");
        ngc_page_element(out, "h2", analysis->key);
        ngc_text_add(out, "<p class=\"quiet\">");
        ngc_page_text(out, analysis_name(ngc_get_string(analysis, "command")));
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

static void write_head(const ngc_node *report, ngc_text *out) {
    ngc_text_printf(out,
                    "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"/>\n"
                    "<meta http-equiv=\"Content-Security-Policy\" "
                    "content=\"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-%s'\"/>\n"
                    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\"/>\n<title>",
                    (const char *)ngc_page_script_hash);
    write_title(report, out);
    ngc_text_add(out, ": ");
    ngc_page_text(out, analysis_name(ngc_get_string(report, "command")));
    ngc_text_printf(out, "</title>\n<style>\n%s</style></head><body>\n", (const char *)ngc_page_style);
}

void ngc_page_render(const ngc_node *report, const ngc_summary *summary, const ngc_figures *figures,
                     const ngc_node *others, ngc_text *out) {
    const ngc_node *measures = ngc_get(report, "measures");
    bool *shown = ngc_shown_measures(report), *detailed = NGC_NEW(bool, ngc_count(measures));
    for (size_t m = 0; m < ngc_count(measures); m++)
        detailed[m] = shown[m] && (ngc_page_has_corners(measures->items[m]) ||
                                   ngc_page_has_figures(figures, measures->items[m]->key));
    size_t allowance = MOST_FIGURES;
    bool pairs_last = ngc_report_is(report, "mc"); /* a measure's own histogram matters more */

    write_head(report, out);
    write_navigation(others, out);
    write_header(report, out);
    write_opening(ngc_get(report, "opening"), out);
    ngc_page_datasheet(report, detailed, out);
    write_warnings(ngc_get(report, "warnings"), out);
    write_sentences(summary, out);
    write_tables(summary, out);
    ngc_page_nominal_transistors(report, out);
    ngc_page_corner_table(report, shown, out);
    write_analyses(ngc_get(report, "campaign"), out);
    if (!pairs_last)
        write_common_sections(measures, figures, &allowance, out);
    write_measure_sections(report, figures, detailed, &allowance, out);
    if (pairs_last)
        write_common_sections(measures, figures, &allowance, out);
    write_reproduction(ngc_get(report, "run"), out);
    ngc_text_printf(out, "<script>%s</script></body></html>\n", (const char *)ngc_page_script);
    free(detailed);
    free(shown);
}
