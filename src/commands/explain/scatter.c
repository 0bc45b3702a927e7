/* Scatter plots of the recorded samples: each measure against its strongest variables and, where the samples
 * are random, the measures against each other. */
#include "base/matrix.h"
#include "commands/explain/explain.h"
#include "report/verdict.h"

#include <math.h>
#include <string.h>

enum {
    MOST_PLOTTED = 300,
    MOST_VARIABLES = 3,
    MOST_PAIRED_MEASURES = 12,
    MOST_PAIRS = 6,
    FEWEST_SAMPLES = 10
};

/* A variable with less than this share of the strongest one's weight gets no plot. */
static const double LEAST_WEIGHT = 0.3;
/* Standard errors; a weaker correlation may be chance. */
static const double SIGNIFICANCE = 4;
/* A correlation this strong is plotted however few the samples are. */
static const double PLAIN_CORRELATION = 0.7;

/* The recorded samples that one plot draws on. A row is the point and then the measures. */
typedef struct cloud {
    ngc_run *run;
    const ngc_space *space; /* the simulator's */
    bool random;
    const double **rows;
    size_t count;
} cloud;

static size_t column_of(const cloud *self, size_t measure) {
    return ngc_space_dimension(self->space) + measure;
}

/* Takes the samples at these operating values. */
static void gather(cloud *self, const double *operating) {
    const ngc_samples_file *samples = &self->run->state->samples;
    size_t width = column_of(self, self->space->measure_count), statistical = self->space->statistical_count;
    self->count = 0;
    for (size_t i = 0; i < samples->kept_count; i++) {
        const double *row = samples->kept + i * width;
        if (ngc_distance(self->space->operating_count, row + statistical, operating) == 0 &&
            !(self->random && ngc_norm(statistical, row) == 0))
            self->rows[self->count++] = row;
    }
}

static double correlation(const cloud *self, size_t a, size_t b) {
    double n = 0, mean_a = 0, mean_b = 0, aa = 0, bb = 0, ab = 0;
    for (size_t i = 0; i < self->count; i++) { /* Welford's update */
        double da = self->rows[i][a] - mean_a, db = self->rows[i][b] - mean_b;
        if (!isfinite(da + db))
            continue;
        n++;
        mean_a += da / n;
        mean_b += db / n;
        aa += da * (self->rows[i][a] - mean_a);
        bb += db * (self->rows[i][b] - mean_b);
        ab += da * (self->rows[i][b] - mean_b);
    }
    return aa > 0 && bb > 0 ? ab / sqrt(aa) / sqrt(bb) : 0;
}

static bool misses(const cloud *self, const double *row, size_t column) {
    const ngc_run *run = self->run;
    for (const ngc_spec *spec = run->specs; spec < run->specs + run->spec_count; spec++)
        if (column_of(self, spec->measure) == column && ngc_spec_margin(spec, row[column]) < 0)
            return true;
    return false;
}

/* Those that miss a spec of either axis stand out. Random samples are taken from the start, and a search's
 * evenly from all, so that the plot has the same share of misses as the whole. */
static void add_points(const cloud *self, size_t a, size_t b, ngc_figure *figure) {
    size_t taken = self->count < MOST_PLOTTED ? self->count : MOST_PLOTTED;
    for (int missing = 0; missing <= 1; missing++) {
        double x[MOST_PLOTTED], y[MOST_PLOTTED];
        size_t count = 0;
        for (size_t i = 0; i < taken; i++) {
            const double *row = self->rows[self->random ? i : i * self->count / taken];
            if (isfinite(row[a] + row[b]) && (misses(self, row, a) || misses(self, row, b)) == missing) {
                x[count] = row[a];
                y[count++] = row[b];
            }
        }
        char *label = missing ? ngc_strdup("misses a spec")
                      : !self->random
                          ? ngc_strdup("simulated at the corner's ranges")
                          : ngc_format(taken < MOST_PLOTTED ? "%zu samples" : "first %zu samples", taken);
        if (count > 0)
            ngc_figure_series(figure, label, missing ? NGC_SERIES_MISSES : NGC_SERIES_POINTS, count, x, y);
        free(label);
    }
}

/* `weights` is [statistical_count]; no variable under `least` is plotted. */
static void plot_variables(const cloud *self, size_t measure, const double *weights, double least) {
    size_t count = self->space->statistical_count, *order = NGC_NEW(size_t, count);
    const char *name = self->space->measures[measure].name;
    ngc_rank_descending(count, weights, order);
    for (size_t k = 0; k < count && k < MOST_VARIABLES; k++) {
        if (!(weights[order[k]] > fmax(least, LEAST_WEIGHT * weights[order[0]])))
            break;
        const char *variable = self->space->statistical[order[k]].name;
        char *title = ngc_format("Against %s", variable), *axis = ngc_format("%s (σ)", variable);
        ngc_figure *figure = ngc_figure_add(&self->run->figures, name, title, axis, name);
        add_points(self, order[k], column_of(self, measure), figure);
        ngc_plot_limits(self->run, measure, false, figure);
        free(axis);
        free(title);
    }
    free(order);
}

static void plot_pair(const cloud *self, size_t a, size_t b) {
    const char *x = self->space->measures[a].name, *y = self->space->measures[b].name;
    char *title = ngc_format("%s against %s (correlation %.2f)", y, x,
                             correlation(self, column_of(self, a), column_of(self, b)));
    ngc_figure *figure = ngc_figure_add(&self->run->figures, "Measures against each other", title, x, y);
    add_points(self, column_of(self, a), column_of(self, b), figure);
    ngc_plot_limits(self->run, a, true, figure);
    ngc_plot_limits(self->run, b, false, figure);
    free(title);
}

static bool has_spec(const ngc_run *run, size_t measure) {
    for (size_t s = 0; s < run->spec_count; s++)
        if (run->specs[s].measure == measure)
            return true;
    return false;
}

/* Pairs with specs come first, and among equals the most correlated. */
static void plot_pairs(const cloud *self, const bool *shown) {
    size_t chosen[MOST_PAIRED_MEASURES], count = 0;
    for (int specified = 1; specified >= 0; specified--)
        for (size_t m = 0; m < self->space->measure_count && count < MOST_PAIRED_MEASURES; m++)
            if (shown[m] && has_spec(self->run, m) == specified &&
                correlation(self, column_of(self, m), column_of(self, m)) > 0)
                chosen[count++] = m;
    double interest[MOST_PAIRED_MEASURES * MOST_PAIRED_MEASURES] = {0};
    size_t order[NGC_COUNT(interest)];
    for (size_t a = 0; a < count; a++)
        for (size_t b = a + 1; b < count; b++)
            interest[a * count + b] =
                1 + has_spec(self->run, chosen[a]) + has_spec(self->run, chosen[b]) +
                fabs(correlation(self, column_of(self, chosen[a]), column_of(self, chosen[b])));
    ngc_rank_descending(count * count, interest, order);
    for (size_t k = 0; k < MOST_PAIRS && k < count * count && interest[order[k]] > 0; k++)
        plot_pair(self, chosen[order[k] / count], chosen[order[k] % count]);
}

static void plot_random(cloud *self, const bool *shown, double *weights) {
    gather(self, self->run->state->session.nominal_point + self->space->statistical_count);
    if (self->count < FEWEST_SAMPLES)
        return;
    for (size_t m = 0; m < self->space->measure_count; m++) {
        for (size_t i = 0; shown[m] && i < self->space->statistical_count; i++)
            weights[i] = fabs(correlation(self, i, column_of(self, m)));
        if (shown[m])
            plot_variables(self, m, weights,
                           fmin(SIGNIFICANCE / sqrt((double)self->count), PLAIN_CORRELATION));
    }
    plot_pairs(self, shown);
}

/* A search's points are not random, so a variable's strength is how far the corner moves it. */
static void plot_searched(cloud *self, const bool *shown, double *weights) {
    const ngc_run_state *state = self->run->state;
    bool *plotted = NGC_NEW(bool, self->space->measure_count);
    for (const ngc_corner *corner = state->corners; corner < state->corners + state->corner_count; corner++) {
        if (!ngc_is_main_corner(corner) || !shown[corner->measure] || plotted[corner->measure])
            continue;
        plotted[corner->measure] = true;
        gather(self, corner->circuit_point + self->space->statistical_count);
        for (size_t i = 0; i < self->space->statistical_count; i++)
            weights[i] = fabs(corner->circuit_point[i]);
        if (self->count >= FEWEST_SAMPLES)
            plot_variables(self, corner->measure, weights, 0);
    }
    free(plotted);
}

void ngc_plot_samples(ngc_run *run, const bool *shown) {
    const ngc_samples_file *samples = &run->state->samples;
    if (samples->kept_count == 0 || ngc_report_is(run->report, "corners"))
        return;
    cloud self = {run, samples->space, ngc_report_is(run->report, "mc"),
                  NGC_NEW(const double *, samples->kept_count)};
    double *weights = NGC_NEW(double, self.space->statistical_count);
    if (self.random)
        plot_random(&self, shown, weights);
    else
        plot_searched(&self, shown, weights);
    free(weights);
    free((void *)self.rows);
}
