/* Finds the transformation that makes a measure smooth. Each that the values allow is fitted with a quick
 * sparse model on four fifths of the training samples, and judged on the last fifth in the measure's own
 * unit. The best stays if it also wins with the model that was asked for. */
#include "surface/fit.h"

#include "base/memory.h"
#include "surface/data.h"
#include "surface/signs.h"

#include <math.h>

enum {
    FEWEST_SAMPLES = 50,           /* below this, a fifth of them cannot tell two fits apart */
    MOST_SAMPLES_TO_CHOOSE = 1000, /* in each mode, besides twice what the model needs: more only take time */
    SIGN_REFINEMENTS = 3 /* fits whose signs replace the plane's, which misses the curvature of the null */
};

/* A transformation must bring the error down to this share: beyond the scatter of the two estimates. */
static const double needed_gain = 0.85;
/* Below this error nothing is worth transforming. */
static const double good_error = 0.005;
/* Below this deviation of the logarithm, the logarithm is as good as linear. */
static const double least_log_spread = 0.1;
/* No ratio in a circuit scatters by more nepers than this, so such values are no decibels. */
static const double most_decibel_spread = 5;

static bool is_training(const ngc_samples *samples, size_t row) {
    return !samples->held_out[row] && !isnan(samples->y[row]);
}

/* The training rows' f or |f|, and NaN elsewhere. NULL where a value rules the transformation out. */
static double *inverted_values(const ngc_samples *samples, ngc_transform *transform) {
    double *f = NGC_NEW(double, samples->count), sum = 0;
    for (size_t row = 0; row < samples->count; row++)
        sum += is_training(samples, row) ? samples->y[row] : 0;
    transform->sign = sum < 0 ? -1 : 1;
    for (size_t row = 0; row < samples->count; row++) {
        f[row] = is_training(samples, row) ? ngc_transform_invert(transform, samples->y[row]) : NAN;
        if (isnan(f[row]) && is_training(samples, row)) {
            free(f);
            return NULL;
        }
    }
    return f;
}

static bool is_worth_trying(const ngc_samples *samples, ngc_transform_kind kind) {
    ngc_transform transform = {kind};
    double *logarithms = inverted_values(samples, &transform);
    if (!logarithms)
        return false;
    for (size_t row = 0; row < samples->count && kind != NGC_TRANSFORM_LOG; row++)
        logarithms[row] = logarithms[row] == 0 ? NAN : log(logarithms[row]);
    ngc_samples logged = *samples;
    logged.y = logarithms;
    double spread = ngc_samples_deviation(&logged);
    free(logarithms);
    return spread > least_log_spread && !(ngc_transform_is_decibels(kind) && spread > most_decibel_spread);
}

static ngc_fit_options quick_options(const ngc_samples *samples, const ngc_fit_options *options) {
    ngc_fit_options quick = *options;
    quick.validate = false;
    quick.quick = true;
    if (options->kind == NGC_SURFACE_AUTO || options->kind >= NGC_SURFACE_PROBE)
        quick.kind = samples->grid.count > 1 ? NGC_SURFACE_MSR : NGC_SURFACE_LAR;
    return quick;
}

/* `smooth` holds f[count] as its values. */
static ngc_status refine_signs(const ngc_samples *smooth, const ngc_fit_options *options, double *f,
                               ngc_error *error) {
    ngc_fit_options quick = quick_options(smooth, options);
    ngc_status status = NGC_OK;
    bool changed = true;
    for (int pass = 0; pass < SIGN_REFINEMENTS && changed && status == NGC_OK; pass++) {
        ngc_fit fit;
        status = ngc_fit_train_smooth(smooth, &quick, (ngc_transform){NGC_TRANSFORM_NONE}, &fit, error);
        changed = false;
        for (size_t row = 0; row < smooth->count && status == NGC_OK; row++)
            if (!isnan(f[row]) && f[row] * ngc_fit_value(&fit, smooth, row) < 0) {
                f[row] = -f[row];
                changed = true;
            }
        ngc_fit_free(&fit);
    }
    return status;
}

static ngc_status train_as(const ngc_samples *samples, const ngc_fit_options *options,
                           ngc_transform_kind kind, ngc_fit *fit, ngc_error *error) {
    ngc_transform transform = {kind};
    *fit = (ngc_fit){0};
    if (kind == NGC_TRANSFORM_NONE)
        return ngc_fit_train_smooth(samples, options, transform, fit, error);
    double *f = inverted_values(samples, &transform);
    if (!f) {
        for (size_t row = 0; row < samples->count; row++)
            fit->trained += !samples->held_out[row];
        return ngc_fail(error, NGC_BAD_INPUT,
                        "--transform %s does not suit %s, whose values %s; leave it out",
                        ngc_transform_name(kind), samples->name,
                        ngc_transform_is_decibels(kind) ? "are too large for decibels"
                                                        : "reach zero or change their sign");
    }
    ngc_samples smooth = *samples;
    smooth.y = f;
    ngc_status status = NGC_OK;
    if (ngc_transform_hides_sign(kind)) {
        ngc_recover_signs(samples, f);
        status = refine_signs(&smooth, options, f, error);
    }
    if (status == NGC_OK)
        status = ngc_fit_train_smooth(&smooth, options, transform, fit, error);
    free(f);
    return status;
}

/* Relative errors on the held-out part of a split; infinite where the rest is too few to fit on. */
typedef struct trial {
    double error;    /* on those very samples, which compares two fits fairly */
    double expected; /* see ngc_fit.expected_error */
} trial;

static ngc_status try_on(const ngc_samples *split, const ngc_fit_options *options, ngc_transform_kind kind,
                         trial *result, ngc_error *error) {
    ngc_fit_options tried = *options;
    tried.trial = true;
    ngc_fit fit;
    ngc_status status = train_as(split, &tried, kind, &fit, error);
    if (status == NGC_OK)
        ngc_fit_test(split, &fit);
    bool known = status == NGC_OK && !isnan(fit.error) && !isnan(fit.expected_error);
    *result = known ? (trial){fit.error, fit.expected_error} : (trial){INFINITY, INFINITY};
    ngc_fit_free(&fit);
    return status == NGC_BAD_INPUT ? NGC_OK : status;
}

/* Leaves *best alone where no transformation gains. Otherwise *chosen is its trial with `options`. */
static ngc_status choose(const ngc_samples *samples, const ngc_samples *split, const ngc_fit_options *options,
                         ngc_transform_kind *best, trial *chosen, ngc_error *error) {
    bool worth[NGC_TRANSFORM_KINDS] = {false}, any = false;
    for (ngc_transform_kind kind = 1; kind < NGC_TRANSFORM_KINDS; kind++)
        any |= worth[kind] = is_worth_trying(samples, kind);
    if (!any)
        return NGC_OK;
    ngc_fit_options quick = quick_options(split, options);
    trial plain, other;
    NGC_TRY(try_on(split, &quick, NGC_TRANSFORM_NONE, &plain, error));
    *chosen = plain;
    for (ngc_transform_kind kind = 1; kind < NGC_TRANSFORM_KINDS && chosen->error > good_error; kind++) {
        if (!worth[kind])
            continue;
        NGC_TRY(try_on(split, &quick, kind, &other, error));
        if (other.error < fmin(chosen->error, needed_gain * plain.error)) {
            *best = kind;
            *chosen = other;
        }
    }
    if (*best == NGC_TRANSFORM_NONE || (quick.kind == options->kind && quick.kind != NGC_SURFACE_MSR))
        return NGC_OK;
    NGC_TRY(try_on(split, options, NGC_TRANSFORM_NONE, &plain, error));
    NGC_TRY(try_on(split, options, *best, chosen, error));
    if (!(chosen->error < plain.error) || plain.error <= good_error)
        *best = NGC_TRANSFORM_NONE;
    return NGC_OK;
}

/* Up to `most` training samples of each mode, with every fifth held out. Free its y and held_out. */
static ngc_samples split_of(const ngc_samples *samples, size_t most, size_t *count) {
    double *y = NGC_NEW(double, samples->count);
    bool *held_out = NGC_NEW(bool, samples->count);
    size_t *seen = NGC_NEW(size_t, samples->grid.count);
    *count = 0;
    for (size_t row = 0; row < samples->count; row++) {
        size_t *in_mode = &seen[ngc_samples_mode(samples, row)];
        bool used = is_training(samples, row) && *in_mode < most;
        y[row] = used ? samples->y[row] : NAN;
        held_out[row] = used && ++*in_mode % NGC_FOLDS == 0;
        *count += used;
    }
    free(seen);
    ngc_samples split = *samples;
    split.y = y;
    split.held_out = held_out;
    return split;
}

static void split_free(ngc_samples *split) {
    free((void *)split->y);
    free((void *)split->held_out);
}

/* Sets *kind and *validation from the training samples alone. */
static ngc_status validate_transforms(const ngc_samples *samples, const ngc_fit_options *options,
                                      ngc_transform_kind *kind, double *validation, ngc_error *error) {
    size_t some_count = 0, all_count = 0;
    size_t most = MOST_SAMPLES_TO_CHOOSE + 2 * ngc_fit_minimum(options->kind, samples->dimension);
    ngc_samples some = split_of(samples, most, &some_count), all = split_of(samples, SIZE_MAX, &all_count);
    trial chosen = {INFINITY, INFINITY};
    ngc_status status = NGC_OK;
    if (options->find_transform && some_count >= FEWEST_SAMPLES)
        status = choose(samples, &some, options, kind, &chosen, error);
    bool tried = options->find_transform && some_count == all_count;
    if (status == NGC_OK && *kind != NGC_TRANSFORM_NONE && options->validate && !tried)
        status = try_on(&all, options, *kind, &chosen, error);
    *validation = chosen.expected;
    split_free(&some);
    split_free(&all);
    return status;
}

ngc_status ngc_fit_train(const ngc_samples *samples, const ngc_fit_options *options, ngc_fit *fit,
                         ngc_error *error) {
    ngc_transform_kind kind = options->find_transform ? NGC_TRANSFORM_NONE : options->transform;
    double validation = INFINITY;
    *fit = (ngc_fit){0};
    NGC_TRY(validate_transforms(samples, options, &kind, &validation, error));
    NGC_TRY(train_as(samples, options, kind, fit, error));
    if (kind != NGC_TRANSFORM_NONE)
        fit->validation = validation; /* the method's own is that of f, not of the measure */
    return NGC_OK;
}
