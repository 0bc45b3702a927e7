#include "commands/mc/plots.h"

#include "base/normal.h"

#include <math.h>

enum { MOST_BINS = 60, MOST_POINTS = 200 };

static void add_limits(const ngc_run *run, size_t measure, ngc_figure *figure) {
    for (size_t s = 0; s < run->spec_count; s++)
        if (run->specs[s].measure == measure)
            ngc_figure_rule(figure, "limit", run->specs[s].limit, true);
}

static void plot_histogram(ngc_figure *figure, const ngc_tally *values) {
    size_t bins = (size_t)fmin(ceil(2 * cbrt((double)values->count)), MOST_BINS);
    double centres[MOST_BINS], counts[MOST_BINS] = {0};
    ngc_tally_histogram(values, values->lowest, values->highest, bins, counts);
    for (size_t b = 0; b < bins; b++)
        centres[b] = values->lowest + (values->highest - values->lowest) * ((double)b + 0.5) / (double)bins;
    ngc_figure_series(figure, "samples", NGC_SERIES_HISTOGRAM, bins, centres, counts);
}

/* Ranks are thinned evenly in sigmas, which keeps every sample of the tails. Rank r stands at (r + 1/2) / n.
 */
static void plot_quantiles(ngc_figure *figure, ngc_tally *values) {
    double n = (double)values->count, reach = -ngc_normal_quantile(0.5 / n), last = -1;
    double x[MOST_POINTS], y[MOST_POINTS];
    size_t count = 0;
    for (size_t i = 0; i < MOST_POINTS; i++) {
        double rank = floor(n * ngc_normal_cdf(reach * (2.0 * (double)i / (MOST_POINTS - 1) - 1)));
        if (rank == last)
            continue;
        x[count] = ngc_tally_at_rank(values, rank);
        y[count++] = ngc_normal_quantile((rank + 0.5) / n);
        last = rank;
    }
    ngc_figure_series(figure, "samples", NGC_SERIES_POINTS, count, x, y);
    double arm = reach * ngc_tally_deviation(values);
    ngc_figure_series(figure, "normal", NGC_SERIES_LINE, 2,
                      (double[]){values->mean - arm, values->mean + arm}, (double[]){-reach, reach});
}

static char *axis_label(const ngc_measure *measure) {
    return measure->unit ? ngc_format("%s (%s)", measure->name, measure->unit) : ngc_strdup(measure->name);
}

void ngc_plot_tail(ngc_run *run, size_t spec, const ngc_spec_estimate *estimate) {
    const ngc_spec *s = &run->specs[spec];
    const ngc_tail_curve *body = &estimate->body, *tail = &estimate->tail;
    if (body->count + tail->count < 2)
        return;
    const ngc_measure *m = &run->space->measures[s->measure];
    char *axis = axis_label(m);
    ngc_figure *figure = ngc_figure_add(&run->figures, m->name, "Tail", axis, "probability of a worse value");
    free(axis);
    figure->log_y = true;
    if (body->count > 0)
        ngc_figure_series(figure, "random samples", NGC_SERIES_LINE, body->count, body->values,
                          body->probabilities);
    if (tail->count > 0)
        ngc_figure_series(figure, "tail samples", NGC_SERIES_LINE, tail->count, tail->values,
                          tail->probabilities);
    if (estimate->failure.low > 0)
        ngc_figure_series(figure, "95 % interval", NGC_SERIES_LINE, 2, (double[]){s->limit, s->limit},
                          (double[]){estimate->failure.low, estimate->failure.high});
    ngc_figure_rule(figure, "limit", s->limit, true);
}

void ngc_plot_distribution(ngc_run *run, size_t measure, ngc_tally *values) {
    if (!(ngc_tally_deviation(values) > 0))
        return;
    const ngc_measure *m = &run->space->measures[measure];
    char *axis = axis_label(m);
    ngc_figure *figure = ngc_figure_add(&run->figures, m->name, "Histogram", axis, "samples");
    plot_histogram(figure, values);
    add_limits(run, measure, figure);
    figure = ngc_figure_add(&run->figures, m->name, "Normal quantiles", axis, "sigma");
    plot_quantiles(figure, values);
    add_limits(run, measure, figure);
    free(axis);
}
