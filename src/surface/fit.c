/* From samples as users have them to standardised data and back. */
#include "surface/fit.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/random.h"
#include "surface/choice.h"

#include <math.h>
#include <string.h>

enum { MOST_COEFFICIENTS = 12000 };

/* Slopes are means over up to so many rows, or mixes of rows, which hold up to so many numbers. */
enum { MOST_FOR_SLOPES = 1000, MOST_MIXES = 20000, MIXED_NUMBERS = 500000 };

/* The half-width of the differences that give slopes in decibels, over the median |f|. */
static const double slope_step = 0.3;

/* The samples that are fitted, sorted by mode. */
typedef struct training {
    const ngc_samples *samples;
    size_t *rows;
    size_t count;
    size_t *start;  /* [modes + 1] */
    size_t *inputs; /* those that are usable and vary */
    size_t input_count;
    double *deviations; /* [dimension] */
} training;

size_t ngc_samples_mode(const ngc_samples *samples, size_t row) {
    return samples->modes ? samples->modes[row] : 0;
}

static void sort_rows(training *set) {
    const ngc_samples *samples = set->samples;
    size_t modes = samples->grid.count, *next = NGC_NEW(size_t, modes);
    set->rows = NGC_NEW(size_t, samples->count);
    set->start = NGC_NEW(size_t, modes + 1);
    for (size_t row = 0; row < samples->count; row++)
        next[ngc_samples_mode(samples, row)] += !samples->held_out[row] && !isnan(samples->y[row]);
    for (size_t mode = 0; mode < modes; mode++) {
        set->start[mode + 1] = set->start[mode] + next[mode];
        next[mode] = set->start[mode];
    }
    for (size_t row = 0; row < samples->count; row++)
        if (!samples->held_out[row] && !isnan(samples->y[row]))
            set->rows[next[ngc_samples_mode(samples, row)]++] = row;
    set->count = set->start[modes];
    free(next);
}

/* Inputs that are as good as standard already, such as variables in sigmas, are left as they are. */
static void standardise_inputs(training *set, const bool *usable, ngc_surface *surface) {
    size_t d = surface->dimension;
    double n = (double)set->count, *centre = surface->centre;
    set->inputs = NGC_NEW(size_t, d);
    set->deviations = NGC_NEW(double, d);
    for (size_t i = 0; i < set->count; i++) {
        const double *x = set->samples->x + set->rows[i] * d;
        for (size_t j = 0; j < d; j++) {
            double step = x[j] - centre[j];
            centre[j] += step / (double)(i + 1);
            set->deviations[j] += step * (x[j] - centre[j]);
        }
    }
    for (size_t j = 0; j < d; j++) {
        double deviation = set->deviations[j] = sqrt(set->deviations[j] / n);
        bool varies = deviation > 1e-14 * fabs(centre[j]);
        surface->scale[j] = !varies || fabs(log(deviation)) < 0.3 ? 1 : deviation;
        if (fabs(centre[j]) < fmin(0.5, 4 / sqrt(n)) * deviation)
            centre[j] = 0;
        if (varies && (!usable || usable[j]))
            set->inputs[set->input_count++] = j;
    }
}

ngc_status ngc_fit_check_size(ngc_surface_kind kind, size_t dimension, ngc_error *error) {
    if (ngc_fit_minimum(kind, dimension) <= MOST_COEFFICIENTS)
        return NGC_OK;
    return ngc_fail(error, NGC_BAD_INPUT,
                    "the model '%s' in %zu inputs is too large, and would need at least %zu samples; use "
                    "--model lar, or --screen",
                    ngc_surface_kind_name(kind), dimension, ngc_fit_minimum(kind, dimension));
}

static ngc_status check_count(const training *set, const ngc_fit_options *options, ngc_error *error) {
    const ngc_samples *samples = set->samples;
    size_t modes = samples->grid.count, least = set->count,
           needed = ngc_fit_minimum(options->kind, set->input_count);
    for (size_t mode = 0; mode < modes; mode++)
        if (set->start[mode + 1] - set->start[mode] < least)
            least = set->start[mode + 1] - set->start[mode];
    const char *kind = ngc_surface_kind_name(options->kind);
    if (least < needed)
        return ngc_fail(
            error, NGC_BAD_INPUT,
            "too few samples of %s: the model '%s' in %zu inputs needs at least %zu to fit on%s, besides "
            "those held out to test it, and %s %zu; give more samples%s",
            samples->name, kind, set->input_count, needed, modes > 1 ? " in each mode" : "",
            modes > 1 ? "one mode has" : "there are", least,
            needed <= ngc_fit_minimum(NGC_SURFACE_LAR, 0) ? ""
            : modes > 1                                   ? ", or use --model msr, which needs fewer"
                                                          : ", or use --model lar, which needs fewer");
    return ngc_fit_check_size(options->kind, set->input_count, error);
}

/* Fills means[modes], and returns the target's deviation about them; 0 where that is only rounding. */
static double deviation_within_modes(const training *set, double *means) {
    size_t modes = set->samples->grid.count;
    double *y = NGC_NEW(double, set->count);
    for (size_t i = 0; i < set->count; i++)
        y[i] = set->samples->y[set->rows[i]];
    double size = ngc_norm(set->count, y);
    for (size_t mode = 0; mode < modes; mode++)
        means[mode] = ngc_centre(set->start[mode + 1] - set->start[mode], y + set->start[mode]);
    double spread = ngc_norm(set->count, y);
    free(y);
    return spread > 1e-13 * size ? spread / sqrt((double)(set->count - modes)) : 0;
}

static ngc_data standard_data(const training *set, const ngc_surface *surface, const double *means,
                              double deviation) {
    const ngc_samples *samples = set->samples;
    ngc_data data = ngc_data_new(set->count, set->input_count, samples->grid);
    memcpy(data.start, set->start, samples->grid.count * sizeof *data.start);
    for (size_t i = 0; i < set->count; i++) {
        size_t row = set->rows[i];
        data.y[i] = (samples->y[row] - means[ngc_samples_mode(samples, row)]) / deviation;
        for (size_t k = 0; k < set->input_count; k++) {
            size_t j = set->inputs[k];
            data.u[k * set->count + i] =
                (samples->x[row * samples->dimension + j] - surface->centre[j]) / surface->scale[j];
        }
    }
    return data;
}

static ngc_status fit_standardised(const training *set, const ngc_fit_options *options, const double *means,
                                   double deviation, ngc_fit *fit, ngc_error *error) {
    ngc_data data = standard_data(set, &fit->surface, means, deviation);
    const char **names = set->samples->names ? NGC_NEW(const char *, set->input_count) : NULL;
    double *nulls = NGC_NEW(double, data.grid.count);
    for (size_t k = 0; names && k < set->input_count; k++)
        names[k] = set->samples->names[set->inputs[k]];
    for (size_t mode = 0; mode < data.grid.count; mode++)
        nulls[mode] = -means[mode] / deviation;
    data.names = names;
    data.transform = fit->surface.transform.kind;
    data.nulls = nulls;
    ngc_status status = ngc_choose_surface(&data, options, fit, error);
    ngc_data_free(&data);
    free(names);
    free(nulls);
    return status;
}

/* Where the surface says 0, |f| is only known to be as small as its error; and the geometric mean of |error|
 * is about half its RMS. That is taken over the quarter of the samples that lie nearest to the null. */
static double floor_of(const training *set, const ngc_surface *surface) {
    const ngc_samples *samples = set->samples;
    size_t *order = NGC_NEW(size_t, set->count), count = (set->count + 3) / 4;
    double *nearness = NGC_NEW(double, set->count), squares = 0;
    for (size_t i = 0; i < set->count; i++)
        nearness[i] = -fabs(samples->y[set->rows[i]]);
    ngc_rank_descending(set->count, nearness, order);
    for (size_t k = 0; k < count; k++) {
        size_t row = set->rows[order[k]];
        double f = ngc_surface_smooth(surface, ngc_samples_mode(samples, row),
                                      samples->x + row * samples->dimension, NULL);
        squares += pow(fabs(samples->y[row]) - fabs(f), 2);
    }
    free(order);
    free(nearness);
    return sqrt(squares / (double)count) / 2;
}

/* The measure's slope with respect to f. In decibels it has a pole at the null, where a mean over samples
 * would not converge, so there it is a difference over f ± step. */
static double transform_slope(const ngc_transform *transform, double f, double step) {
    double slope = 1;
    if (ngc_transform_is_decibels(transform->kind))
        return (ngc_transform_apply(transform, f + step, &slope) -
                ngc_transform_apply(transform, f - step, &slope)) /
               (2 * step);
    ngc_transform_apply(transform, f, &slope);
    return slope;
}

/* The measure's slope with respect to f is a difference over f ± this in decibels. */
static double slope_step_of(const training *set) {
    double *values = NGC_NEW(double, set->count);
    for (size_t i = 0; i < set->count; i++)
        values[i] = set->samples->y[set->rows[i]];
    double step = slope_step * ngc_median_distance(set->count, values, 0);
    free(values);
    return step;
}

/* Means over the training rows, or where the inputs are independent over many more mixes of them: at a null
 * or a step, a few hundred points would give little but noise. The shares are those of f, since near a null
 * the measure's own gradient has no bound. */
static void find_sensitivities(const training *set, ngc_fit *fit) {
    const ngc_samples *samples = set->samples;
    size_t d = samples->dimension, count = set->count < MOST_FOR_SLOPES ? set->count : MOST_FOR_SLOPES;
    bool mixed = samples->independent && d > 0 && d * count < MIXED_NUMBERS;
    if (mixed)
        count = MIXED_NUMBERS / d < MOST_MIXES ? MIXED_NUMBERS / d : MOST_MIXES;
    double *gradient = NGC_NEW(double, d), *x = NGC_NEW(double, d), step = slope_step_of(set), total = 0;
    ngc_random random = ngc_random_stream(1, "slopes", 0);
    for (size_t i = 0; i < count; i++) {
        size_t row = set->rows[i * set->count / count];
        for (size_t j = 0; j < d; j++)
            x[j] = samples->x[(mixed ? set->rows[ngc_random_below(&random, set->count)] : row) * d + j];
        double f = ngc_surface_smooth(&fit->surface, ngc_samples_mode(samples, row), x, gradient);
        double slope = transform_slope(&fit->surface.transform, f, step);
        for (size_t j = 0; j < d; j++) {
            double effect = gradient[j] * set->deviations[j];
            fit->slopes[j] += slope * gradient[j];
            fit->shares[j] += effect * effect;
            total += effect * effect;
        }
    }
    ngc_scale(d, 1 / (double)count, fit->slopes);
    ngc_scale(d, total > 0 ? 1 / total : 0, fit->shares);
    free(gradient);
    free(x);
}

static ngc_status fit_training(const training *set, const ngc_fit_options *options, ngc_fit *fit,
                               ngc_error *error) {
    ngc_surface *surface = &fit->surface;
    double *means = NGC_NEW(double, surface->mode_count), deviation = deviation_within_modes(set, means);
    ngc_status status = NGC_OK;
    fit->constant = deviation == 0;
    if (fit->constant || set->input_count == 0) {
        fit->validation = fit->constant ? 0 : 1;
    } else {
        status = fit_standardised(set, options, means, deviation, fit, error);
    }
    fit->validation_rms = fit->validation * deviation;
    if (surface->kind == NGC_SURFACE_AUTO)
        surface->kind = NGC_SURFACE_LINEAR;
    for (size_t mode = 0; mode < surface->mode_count; mode++) {
        ngc_formula_rescale(&surface->formulas[mode], set->input_count, means[mode], deviation);
        ngc_formula_embed(&surface->formulas[mode], set->inputs, set->input_count, surface->dimension);
    }
    if (ngc_transform_is_decibels(surface->transform.kind))
        surface->transform.floor = floor_of(set, surface);
    find_sensitivities(set, fit);
    free(means);
    return status;
}

ngc_status ngc_fit_train_smooth(const ngc_samples *samples, const ngc_fit_options *options,
                                ngc_transform transform, ngc_fit *fit, ngc_error *error) {
    size_t d = samples->dimension, modes = samples->grid.count;
    *fit = (ngc_fit){.validation = INFINITY, .error = NAN, .rms = NAN, .slopes = NGC_NEW(double, d)};
    fit->shares = NGC_NEW(double, d);
    fit->surface = (ngc_surface){options->kind,      d,     NGC_NEW(double, d),
                                 NGC_NEW(double, d), modes, NGC_NEW(ngc_formula, modes),
                                 transform};
    for (size_t kind = 0; kind < NGC_SURFACE_KINDS; kind++)
        fit->candidates[kind] = INFINITY;
    training set = {.samples = samples};
    sort_rows(&set);
    fit->trained = set.count;
    standardise_inputs(&set, options->usable, &fit->surface);
    ngc_status status = check_count(&set, options, error);
    if (status == NGC_OK)
        status = fit_training(&set, options, fit, error);
    free(set.rows);
    free(set.start);
    free(set.inputs);
    free(set.deviations);
    return status;
}

double ngc_fit_value(const ngc_fit *fit, const ngc_samples *samples, size_t row) {
    return ngc_surface_value(&fit->surface, ngc_samples_mode(samples, row),
                             samples->x + row * samples->dimension, NULL);
}

void ngc_fit_free(ngc_fit *fit) {
    ngc_surface_free(&fit->surface);
    free(fit->slopes);
    free(fit->shares);
    *fit = (ngc_fit){0};
}
