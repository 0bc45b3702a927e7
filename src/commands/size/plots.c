/* The course of a sizing, for the page. */
#include "commands/size/results.h"

#include <math.h>
#include <string.h>

/* Margins are cut off here, in per cent, so that a poor start does not flatten the rest of the plot. */
#define WIDEST_MARGIN 50.0

static const char SECTION[] = "Sizing";

/* In per cent of the limit; where that is 0, of the measure's last value. */
static double margin_at(const ngc_run *run, size_t spec, double worst) {
    const ngc_spec *limit = &run->specs[spec];
    double unit = fabs(limit->limit != 0 ? limit->limit : run->nominal_values[limit->measure]);
    double margin = 100 * ngc_spec_margin(limit, worst) / unit;
    return isnan(margin) ? NAN : fmin(fmax(margin, -WIDEST_MARGIN), WIDEST_MARGIN);
}

static bool same_family(const ngc_run *run, size_t a, size_t b) {
    const char *first = run->space->measures[run->specs[a].measure].family;
    const char *second = run->space->measures[run->specs[b].measure].family;
    return a == b || (first && second && strcmp(first, second) == 0);
}

/* One line for a spec, or for the worst of its family if it is the first of one. */
static void plot_margin(const ngc_run *run, const ngc_size_result *result, size_t spec, ngc_figure *figure,
                        double *x, double *y) {
    for (size_t s = 0; s < spec; s++)
        if (same_family(run, s, spec))
            return;
    size_t count = 0;
    for (const ngc_size_iterate *at = result->history; at < result->history + result->history_count; at++) {
        y[count] = NAN;
        for (size_t s = spec; s < run->spec_count; s++)
            if (same_family(run, s, spec))
                y[count] = fmin(y[count], margin_at(run, s, at->worst[s]));
        x[count] = (double)at->spent;
        count += !isnan(y[count]);
    }
    const ngc_measure *measure = &run->space->measures[run->specs[spec].measure];
    char *label = measure->family ? ngc_strdup(measure->family)
                                  : ngc_format("%s %s", measure->name, ngc_side_name(run->specs[spec].side));
    ngc_figure_series(figure, label, NGC_SERIES_LINE, count, x, y);
    free(label);
}

void ngc_plot_sizing(ngc_run *run, const ngc_sizing *sizing) {
    const ngc_size_result *result = &sizing->result;
    double *x = NGC_NEW(double, result->history_count), *y = NGC_NEW(double, result->history_count);
    size_t count = 0;
    for (const ngc_size_iterate *at = result->history; at < result->history + result->history_count; at++) {
        x[count] = (double)at->spent;
        y[count] = at->objective;
        count += !isnan(at->objective);
    }
    if (count > 0)
        ngc_figure_series(
            ngc_figure_add(&run->figures, SECTION, "Objective", "simulations", sizing->objective),
            sizing->objective, NGC_SERIES_LINE, count, x, y);
    if (result->history_count > 0 && run->spec_count > 0) {
        ngc_figure *figure = ngc_figure_add(&run->figures, SECTION, "Margins at the worst-case corners",
                                            "simulations", "margin, % of the limit");
        for (size_t s = 0; s < run->spec_count; s++)
            plot_margin(run, result, s, figure, x, y);
        ngc_figure_rule(figure, "limit", 0, false);
    }
    free(x);
    free(y);
}
