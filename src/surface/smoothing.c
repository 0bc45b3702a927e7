/* Finds the transformation that makes a measure smooth. Each that the values allow is fitted with a quick
 * sparse model on four fifths of the training samples, and judged on the last fifth in the measure's own
 * unit. The best stays unless the model that was asked for does clearly better on the measure as it is. */
#include "surface/fit.h"

#include "base/memory.h"
#include "surface/data.h"
#include "surface/signs.h"

#include <math.h>

enum {
    FEWEST_SAMPLES = 50, /* below this, a fifth of them cannot tell two fits apart */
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

/* Sets *relative to the error on the held-out part of `split`; infinite where the rest is too few to fit on.
 */
static ngc_status try_on(const ngc_samples *split, const ngc_fit_options *options, ngc_transform_kind kind,
                         double *relative, ngc_error *error) {
    ngc_fit fit;
    ngc_status status = train_as(split, options, kind, &fit, error);
    if (status == NGC_OK)
        ngc_fit_test(split, &fit);
    *relative = status == NGC_OK && !isnan(fit.expected_error) ? fit.expected_error : INFINITY;
    ngc_fit_free(&fit);
    return status == NGC_BAD_INPUT ? NGC_OK : status;
}

static ngc_status choose(const ngc_samples *split, const ngc_fit_options *options, const bool *worth,
                         ngc_transform_kind *best, ngc_error *error) {
    ngc_fit_options quick = quick_options(split, options);
    double errors[NGC_TRANSFORM_KINDS];
    NGC_TRY(try_on(split, &quick, NGC_TRANSFORM_NONE, &errors[NGC_TRANSFORM_NONE], error));
    for (ngc_transform_kind kind = 1; kind < NGC_TRANSFORM_KINDS && errors[*best] > good_error; kind++) {
        if (!worth[kind])
            continue;
        NGC_TRY(try_on(split, &quick, kind, &errors[kind], error));
        if (errors[kind] < errors[*best] && errors[kind] < needed_gain * errors[NGC_TRANSFORM_NONE])
            *best = kind;
    }
    if (*best != NGC_TRANSFORM_NONE && quick.kind != options->kind && options->kind != NGC_SURFACE_NETWORK) {
        quick.kind = options->kind;
        NGC_TRY(try_on(split, &quick, NGC_TRANSFORM_NONE, &errors[NGC_TRANSFORM_NONE], error));
        NGC_TRY(try_on(split, &quick, *best, &errors[*best], error));
        if (!(needed_gain * errors[*best] < errors[NGC_TRANSFORM_NONE]) ||
            errors[NGC_TRANSFORM_NONE] <= good_error)
            *best = NGC_TRANSFORM_NONE;
    }
    return NGC_OK;
}

/* Sets *kind and *validation from the training samples alone, of which every fifth of each mode is held out.
 */
static ngc_status validate_transforms(const ngc_samples *samples, const ngc_fit_options *options,
                                      ngc_transform_kind *kind, double *validation, ngc_error *error) {
    double *y = NGC_NEW(double, samples->count);
    bool *held_out = NGC_NEW(bool, samples->count), worth[NGC_TRANSFORM_KINDS] = {false}, any = false;
    size_t *seen = NGC_NEW(size_t, samples->grid.count), count = 0;
    for (size_t row = 0; row < samples->count; row++) {
        y[row] = is_training(samples, row) ? samples->y[row] : NAN;
        count += is_training(samples, row);
        held_out[row] = is_training(samples, row) && ++seen[ngc_samples_mode(samples, row)] % NGC_FOLDS == 0;
    }
    ngc_samples split = *samples;
    split.y = y;
    split.held_out = held_out;
    for (ngc_transform_kind k = 1;
         k < NGC_TRANSFORM_KINDS && options->find_transform && count >= FEWEST_SAMPLES; k++)
        any |= worth[k] = is_worth_trying(samples, k);
    ngc_status status = NGC_OK;
    if (any)
        status = choose(&split, options, worth, kind, error);
    if (status == NGC_OK && *kind != NGC_TRANSFORM_NONE && options->validate)
        status = try_on(&split, options, *kind, validation, error);
    free(y);
    free(held_out);
    free(seen);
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
