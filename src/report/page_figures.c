#include "report/page_figures.h"

#include "report/svg.h"

#include <string.h>

typedef enum group { GROUP_LARGE, GROUP_PLAIN, GROUP_BARS, GROUP_FOLDED, GROUP_COUNT } group;

static const char *unit_of_measure(const ngc_node *measures, const char *name) {
    return ngc_as_string(ngc_get(ngc_get(measures, name), "unit"), "");
}

/* The unit of an axis, from its label: a measure ("gain", "gain (dB)"), a sweep, a signal, or a word that
 * stands for the section's measure. */
static const char *unit_of_axis(const ngc_node *measures, const char *section, const char *label) {
    static const char *const sweeps[][2] = {
        {"time", "s"}, {"frequency", "Hz"}, {"temp", "°C"}, {"v-sweep", "V"}};
    static const char *const of_section[] = {"simulated", "predicted", "shift"};
    for (size_t i = 0; i < NGC_COUNT(sweeps) && !ngc_get(measures, label); i++)
        if (strcmp(label, sweeps[i][0]) == 0)
            return sweeps[i][1];
    if (ngc_ends_with(label, " (dB)") || ngc_ends_with(label, " (deg)"))
        return ngc_ends_with(label, " (dB)") ? "dB" : "deg";
    for (size_t i = 0; i < NGC_COUNT(of_section); i++)
        if (strcmp(label, of_section[i]) == 0)
            return unit_of_measure(measures, section);
    bool signal = (label[0] == 'v' || label[0] == 'i') && label[1] == '(' && strchr(label, ')') &&
                  strchr(label, ')')[1] == '\0';
    if (signal)
        return label[0] == 'v' ? "V" : "A";
    const char *end = strstr(label, " (");
    char *name = ngc_strndup(label, end ? (size_t)(end - label) : strlen(label));
    const char *unit = unit_of_measure(measures, name);
    free(name);
    return end && !ngc_starts_with(end + 2, unit) ? "" : unit;
}

bool ngc_page_has_figures(const ngc_figures *figures, const char *section) {
    for (size_t i = 0; i < figures->count; i++)
        if (strcmp(figures->items[i]->section, section) == 0)
            return true;
    return false;
}

static group group_of(const ngc_figure *figure) {
    return figure->folded          ? GROUP_FOLDED
           : figure->waveform      ? GROUP_LARGE
           : figure->bar_count > 0 ? GROUP_BARS
                                   : GROUP_PLAIN;
}

void ngc_page_figures(const ngc_node *measures, const ngc_figures *figures, const char *section,
                      size_t *allowance, ngc_text *out) {
    static const char *const marks[GROUP_COUNT][2] = {
        {"<div class=\"figures large\">\n", "</div>\n"},
        {"<div class=\"figures\">\n", "</div>\n"},
        {"<div class=\"figures\">\n", "</div>\n"},
        {"<details><summary>How the search went</summary><div class=\"figures\">\n", "</div></details>\n"}};
    size_t left_out = 0;
    for (group g = 0; g < GROUP_COUNT; g++) {
        size_t drawn = 0;
        for (size_t i = 0; i < figures->count; i++) {
            const ngc_figure *figure = figures->items[i];
            if (strcmp(figure->section, section) != 0 || group_of(figure) != g)
                continue;
            left_out += *allowance == 0;
            if (*allowance == 0)
                continue;
            --*allowance;
            ngc_text_add(out, drawn++ == 0 ? marks[g][0] : "");
            ngc_svg_figure(figure,
                           (ngc_svg_units){unit_of_axis(measures, section, figure->x_label),
                                           unit_of_axis(measures, section, figure->y_label),
                                           unit_of_measure(measures, section)},
                           out);
        }
        ngc_text_add(out, drawn > 0 ? marks[g][1] : "");
    }
    if (left_out > 0)
        ngc_text_printf(out, "<p class=\"quiet\">The page has no room for %zu more plots.</p>\n", left_out);
}
