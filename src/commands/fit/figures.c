/* The plots of one fitted measure. */
#include "commands/fit/fit.h"

#include <math.h>
#include <string.h>

enum { MOST_POINTS = 200, CURVE_POINTS = 61, MOST_BARS = 12, MOST_RESPONSES = 3 };

/* Inputs with a smaller share get no bar, and no response. */
static const double least_bar_share = 0.001, least_response_share = 0.01;

static void plot_predictions(ngc_figures *figures, const ngc_samples *samples, const ngc_fit *fit) {
    double simulated[MOST_POINTS], predicted[MOST_POINTS], ends[] = {INFINITY, -INFINITY};
    size_t count = 0;
    for (size_t row = 0; row < samples->count && count < MOST_POINTS; row++) {
        if (!samples->held_out[row] || isnan(samples->y[row]))
            continue;
        simulated[count] = samples->y[row];
        predicted[count++] = ngc_fit_value(fit, samples, row);
        ends[0] = fmin(ends[0], samples->y[row]);
        ends[1] = fmax(ends[1], samples->y[row]);
    }
    ngc_figure *figure =
        ngc_figure_add(figures, samples->name, "Predicted against simulated", "simulated", "predicted");
    figure->log_x = figure->log_y = fit->surface.transform.kind == NGC_TRANSFORM_LOG && ends[0] > 0;
    ngc_figure_series(figure, "held-out samples", NGC_SERIES_POINTS, count, simulated, predicted);
    ngc_figure_series(figure, "no error", NGC_SERIES_LINE, 2, ends, ends);
}

/* The surface along one input, with the others at their centre, over the samples. With modes, of the middle
 * one. */
static void plot_response(ngc_figures *figures, const ngc_samples *samples, const ngc_fit *fit,
                          const ngc_node *input, size_t j) {
    const ngc_surface *surface = &fit->surface;
    const char *name = ngc_as_string(ngc_get(input, "name"), "");
    size_t mode = surface->mode_count / 2, count = 0;
    double x[MOST_POINTS], y[MOST_POINTS];
    for (size_t row = 0; row < samples->count && count < MOST_POINTS; row++)
        if (!isnan(samples->y[row]) && (!samples->modes || samples->modes[row] == mode)) {
            x[count] = samples->x[row * samples->dimension + j];
            y[count++] = samples->y[row];
        }
    char *title = surface->mode_count > 1
                      ? ngc_format("Response to %s, in mode %zu of %zu", name, mode + 1, surface->mode_count)
                      : ngc_format("Response to %s", name);
    bool in_sigmas = strcmp(ngc_as_string(ngc_get(input, "distribution"), ""), "normal") == 0;
    char *x_label = ngc_format("%s%s", name, in_sigmas ? ", in sigmas" : "");
    ngc_figure *figure = ngc_figure_add(figures, samples->name, title, x_label, samples->name);
    figure->log_y = surface->transform.kind == NGC_TRANSFORM_LOG && surface->transform.sign > 0;
    ngc_figure_series(figure, "samples", NGC_SERIES_POINTS, count, x, y);

    double low = ngc_as_number(ngc_get(input, "low"), 0), high = ngc_as_number(ngc_get(input, "high"), 0);
    double *point = ngc_copy(surface->centre, surface->dimension, sizeof *point);
    for (size_t i = 0; i < CURVE_POINTS; i++) {
        x[i] = point[j] = low + (high - low) * (double)i / (CURVE_POINTS - 1);
        y[i] = ngc_surface_value(surface, mode, point, NULL);
    }
    ngc_figure_series(figure, "surface, other inputs at centre", NGC_SERIES_LINE, CURVE_POINTS, x, y);
    free(point);
    free(title);
    free(x_label);
}

void ngc_fit_plot(ngc_figures *figures, const ngc_samples *samples, const ngc_fit *fit,
                  const ngc_node *inputs, const size_t *order) {
    size_t d = fit->surface.dimension;
    for (size_t k = 0; k < d && k < MOST_RESPONSES && fit->shares[order[k]] >= least_response_share; k++)
        plot_response(figures, samples, fit, ngc_item(inputs, order[k]), order[k]);
    plot_predictions(figures, samples, fit);
    ngc_figure *figure = NULL;
    for (size_t k = 0; k < d && k < MOST_BARS && fit->shares[order[k]] >= least_bar_share; k++) {
        figure = figure
                     ? figure
                     : ngc_figure_add(figures, samples->name, "What the surface depends on", "share, %", "");
        ngc_figure_bar(figure, ngc_as_string(ngc_get(ngc_item(inputs, order[k]), "name"), ""),
                       100 * fit->shares[order[k]]);
    }
}
