#include "surface/choice.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "sampling/design.h"
#include "surface/methods.h"

#include <math.h>

/* `auto` keeps dense least squares and projection pursuit to sizes that fit in seconds. */
enum { MOST_DENSE_TERMS = 2000, MOST_RIDGE_INPUTS = 60, MOST_RIDGE_MODES = 12 };
/* It tries ridges from so many samples in each mode, with at most one input for so many. */
enum { FEWEST_FOR_RIDGES = 30, SAMPLES_A_RIDGE_INPUT = 6 };

/* A network needs so many samples in each mode, and `auto` tries one from so many on. */
enum { FEWEST_FOR_NETWORK = 30, USUAL_FOR_NETWORK = 150 };

/* A more intricate kind must bring the error down to this share; none is tried once it is negligible. */
#define GAIN 0.95
#define NEGLIGIBLE 1e-3
/* A network takes seconds, and is not tried below this error, unless decibels will magnify it. */
#define GOOD_WITHOUT_NETWORK 0.02

typedef double (*method)(const ngc_data *data, const ngc_fit_options *options, ngc_formula *formulas);

static const method methods[NGC_SURFACE_KINDS] = {[NGC_SURFACE_LINEAR] = ngc_fit_least_squares,
                                                  [NGC_SURFACE_QUADRATIC] = ngc_fit_least_squares,
                                                  [NGC_SURFACE_LAR] = ngc_fit_lar,
                                                  [NGC_SURFACE_MSR] = ngc_fit_msr,
                                                  [NGC_SURFACE_PROBE] = ngc_fit_ridges,
                                                  [NGC_SURFACE_P2M] = ngc_fit_ridges,
                                                  [NGC_SURFACE_NETWORK] = ngc_fit_network};

size_t ngc_fit_minimum(ngc_surface_kind kind, size_t dimension) {
    switch (kind) {
    case NGC_SURFACE_LINEAR:
        return dimension + 1;
    case NGC_SURFACE_QUADRATIC:
        return ngc_quadratic_runs(dimension);
    case NGC_SURFACE_PROBE:
    case NGC_SURFACE_P2M: /* a step of PROBE on four fifths of the samples, with some to spare */
        return 3 * (dimension + 3);
    case NGC_SURFACE_NETWORK:
        return FEWEST_FOR_NETWORK;
    case NGC_SURFACE_LAR:
        return NGC_FOLDS;
    default:
        return 3;
    }
}

static size_t smallest_mode(const ngc_data *data) {
    size_t least = data->count;
    for (size_t mode = 0; mode < data->grid.count; mode++)
        if (data->start[mode + 1] - data->start[mode] < least)
            least = data->start[mode + 1] - data->start[mode];
    return least;
}

static void free_formulas(ngc_formula *formulas, size_t count) {
    for (size_t mode = 0; formulas && mode < count; mode++)
        ngc_formula_free(&formulas[mode]);
    free(formulas);
}

static double cross_validate(const ngc_data *data, const ngc_fit_options *options) {
    double squares = 0;
    size_t count = 0, least = smallest_mode(data);
    if (options->kind != NGC_SURFACE_MSR &&
        least - (least + NGC_FOLDS - 1) / NGC_FOLDS < ngc_fit_minimum(options->kind, data->dimension))
        return INFINITY;
    for (size_t fold = 0; fold < ngc_data_turns(data); fold++) {
        ngc_data rest = ngc_data_fold(data, fold, true), held = ngc_data_fold(data, fold, false);
        ngc_formula *formulas = NGC_NEW(ngc_formula, data->grid.count);
        methods[options->kind](&rest, options, formulas);
        squares += ngc_data_misfit(&held, formulas);
        count += held.count;
        free_formulas(formulas, data->grid.count);
        ngc_data_free(&rest);
        ngc_data_free(&held);
    }
    return squares / (double)count;
}

/* One kind on all modes. Returns its RMS error in validation, or INFINITY where that is not known. */
static double run_method(const ngc_data *data, const ngc_fit_options *options, ngc_formula *formulas) {
    bool together = options->kind == NGC_SURFACE_MSR || data->grid.count == 1;
    double squares = 0;
    for (size_t mode = 0; mode < (together ? 1 : data->grid.count) && !ngc_fit_interrupted(options); mode++) {
        ngc_data part = together ? *data : ngc_data_mode(data, mode);
        double mean_square = methods[options->kind](&part, options, &formulas[mode]);
        if (isnan(mean_square))
            mean_square = options->validate || options->kind == NGC_SURFACE_NETWORK
                              ? cross_validate(&part, options)
                              : INFINITY;
        squares += mean_square * (double)part.count;
        if (!together)
            ngc_data_free(&part);
    }
    return sqrt(squares / (double)data->count);
}

/* The same in the `count` inputs that weigh most in the best surface so far. */
static double run_on_heaviest(const ngc_data *data, const ngc_fit_options *options, const ngc_formula *best,
                              size_t count, ngc_formula *formulas) {
    double *weights = NGC_NEW(double, data->dimension);
    size_t *order = NGC_NEW(size_t, data->dimension);
    for (size_t mode = 0; mode < data->grid.count; mode++) {
        for (const ngc_monomial *term = best[mode].terms;
             term && term < best[mode].terms + best[mode].term_count; term++) {
            weights[term->first] += term->coefficient * term->coefficient;
            if (term->second != NGC_LINEAR_TERM)
                weights[term->second] += term->coefficient * term->coefficient;
        }
        for (size_t k = 0; k < best[mode].ridge_count; k++)
            for (size_t j = 0; j < data->dimension; j++)
                weights[j] += pow(best[mode].ridges[k].curvature * best[mode].ridges[k].direction[j], 2);
    }
    ngc_rank_descending(data->dimension, weights, order);
    ngc_data part = ngc_data_inputs(data, order, count);
    double validation = run_method(&part, options, formulas);
    for (size_t mode = 0; mode < data->grid.count; mode++)
        ngc_formula_embed(&formulas[mode], order, count, data->dimension);
    ngc_data_free(&part);
    free(weights);
    free(order);
    return validation;
}

/* The inputs with which `auto` tries a kind; 0 where it does not. */
static size_t inputs_for(const ngc_data *data, const ngc_fit_options *options, ngc_surface_kind kind) {
    size_t d = data->dimension, least = smallest_mode(data), needed = ngc_fit_minimum(kind, d);
    size_t whole = options->trial ? least * NGC_FOLDS / (NGC_FOLDS - 1) : least; /* that a trial stands for */
    switch (kind) {
    case NGC_SURFACE_LINEAR:
    case NGC_SURFACE_QUADRATIC:
        if (options->degree == 1 && kind == NGC_SURFACE_QUADRATIC)
            return 0;
        return needed <= MOST_DENSE_TERMS && 4 * least >= 5 * needed ? d : 0;
    case NGC_SURFACE_LAR:
        return least >= needed ? d : 0;
    case NGC_SURFACE_MSR:
        return data->grid.count > 1 || least < NGC_FOLDS || d > MOST_RIDGE_INPUTS ? d : 0;
    default:
        if (kind == NGC_SURFACE_NETWORK &&
            (options->quick || options->published || whole < USUAL_FOR_NETWORK))
            return 0;
        if (options->polynomial || options->degree == 1 || data->grid.count > MOST_RIDGE_MODES ||
            least < FEWEST_FOR_RIDGES)
            return 0;
        return (size_t)fmin((double)d, fmin(MOST_RIDGE_INPUTS, floor((double)least / SAMPLES_A_RIDGE_INPUT)));
    }
}

/* The error below which `auto` does not try a kind. */
static double good_enough(const ngc_data *data, ngc_surface_kind kind) {
    if (kind == NGC_SURFACE_NETWORK && !ngc_transform_is_decibels(data->transform))
        return GOOD_WITHOUT_NETWORK;
    return kind == NGC_SURFACE_QUADRATIC ? 1e-6 : NEGLIGIBLE;
}

static void try_kinds(const ngc_data *data, const ngc_fit_options *options, ngc_fit *fit) {
    ngc_surface *surface = &fit->surface;
    for (ngc_surface_kind kind = NGC_SURFACE_LINEAR; kind < NGC_SURFACE_KINDS; kind++) {
        size_t inputs = inputs_for(data, options, kind);
        if (inputs == 0 || fit->validation < good_enough(data, kind) || ngc_fit_interrupted(options))
            continue;
        ngc_fit_options one = *options;
        one.kind = kind;
        one.validate = true;
        ngc_formula *formulas = NGC_NEW(ngc_formula, data->grid.count);
        fit->candidates[kind] = inputs < data->dimension
                                    ? run_on_heaviest(data, &one, surface->formulas, inputs, formulas)
                                    : run_method(data, &one, formulas);
        if (fit->candidates[kind] < GAIN * fit->validation) {
            ngc_formula *former = surface->formulas;
            surface->formulas = formulas;
            surface->kind = kind;
            fit->validation = fit->candidates[kind];
            formulas = former;
        }
        free_formulas(formulas, data->grid.count);
    }
}

/* Stands between the methods and the caller's poll, and keeps the first status that is not NGC_OK. */
typedef struct interruption {
    const ngc_fit_options *options;
    ngc_status status;
    ngc_error *error;
} interruption;

static ngc_status poll_once(void *context, ngc_error *unused) {
    (void)unused;
    interruption *self = context;
    if (self->status == NGC_OK && self->options->poll)
        self->status = self->options->poll(self->options->context, self->error);
    return self->status;
}

bool ngc_fit_interrupted(const ngc_fit_options *options) {
    ngc_error unused;
    return options->poll && options->poll(options->context, &unused) != NGC_OK;
}

ngc_status ngc_choose_surface(const ngc_data *data, const ngc_fit_options *options, ngc_fit *fit,
                              ngc_error *error) {
    interruption watch = {options, NGC_OK, error};
    ngc_fit_options watched = *options;
    watched.poll = poll_once;
    watched.context = &watch;
    if (options->kind == NGC_SURFACE_AUTO)
        try_kinds(data, &watched, fit);
    else
        fit->validation = run_method(data, &watched, fit->surface.formulas);
    return watch.status;
}
