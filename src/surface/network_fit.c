/* Trains the network by Bayesian regularisation (MacKay 1992): Levenberg-Marquardt steps on
 *
 *     Σ residual² / noise + Σ precision · weight²,
 *
 * between which the noise and the precisions are set to their likeliest values. All weights from one input
 * share a precision, so inputs that do nothing drop out. Each step has the second-order correction of
 * Transtrum and Sethna (2012), which follows curved valleys in about half the steps.
 *
 * Where the measure hides the sign of y, the first steps fit a rounded |y|, which lets the null move past
 * samples; in one start they trust the signs that y comes with. After that each sample takes the sign that
 * the others predict for it.
 *
 * A start can stay on a plateau, so a few are tried. The best trains on four fifths of the samples for as
 * long as the last fifth gains, and then a little on all. */
#include "surface/methods.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/random.h"
#include "surface/layers.h"

#include <math.h>
#include <string.h>

enum {
    FEWEST_UNITS = 4,
    MOST_UNITS = 48, /* a step takes the square of the weights times the samples */
    MOST_PROJECTIONS = 16,
    MOST_SAMPLES = 10000, /* more would be too slow, and of little use to so few weights */
    STARTS = 4,
    FEW_SAMPLES = 400,
    MOST_FOR_STARTS = 1000, /* samples */
    STEPS_A_CHECK = 12,
    FIXED_PRIOR_STEPS = 2 * STEPS_A_CHECK, /* before the network fits roughly, the evidence would empty it */
    FIRST_SIGN_STEPS = 3 * STEPS_A_CHECK,  /* before the prior has settled, left-out predictions are wild */
    STEPS_A_PRIOR = 4,
    MOST_CHECKS = 16,
    PATIENCE = 3, /* checks without a gain */
    FINAL_CHECKS = 2,
    FEWEST_TO_VALIDATE = 80, /* in the last fifth, for it to stand in for cross-validation */
    MOST_TRIES = 12          /* to find a damping that gains */
};

/* The weights that share a precision. Those from input j are family INPUTS + j. */
enum { UNIT_WEIGHTS, BIASES, INTO_FACTOR, INTO_EXPONENT, CONSTANT, INPUTS };

/* The units over the cube root of the samples: 24 for a thousand. */
static const double unit_growth = 2.4;
/* A check must bring the squared error on the last fifth down to this share. */
static const double needed_gain = 0.95;
/* The first start assumes little noise, and a later one this share of the squared error that the best has
 * left. */
static const double noise_share = 0.2;
static const double first_noise = 0.003, least_noise = 1e-12;
/* The damping grows after a try that fails, and is relieved after one that gains. */
static const double first_damping = 10, least_damping = 1e-12, damping_growth = 4, damping_relief = 3;
/* Floors that keep the estimates of the prior finite: of a family's resolved weights, and of the share of the
 * samples that is left to tell the noise. */
static const double least_resolved = 0.01, least_free_share = 0.05;
static const double least_precision = 0.1, most_precision = 1e8, most_leverage = 0.99;
/* The random weights to start from: the length of a projection, a bias, and a unit's weight in the factor. */
static const double first_projection = 0.35, first_bias = 0.5, first_output = 0.05;
/* Stands for the median size where most values are 0. */
static const double least_scale = 1e-3;
/* The rounded magnitude of v is √(v² + this²). */
static const double fold_width = 2;
/* The part of a step over which the curvature along it is measured. */
static const double probe_length = 0.1;

typedef struct trainer {
    ngc_layers layers;
    double *weights;    /* [weight_count] */
    size_t *families;   /* [weight_count] */
    double *precisions; /* [INPUTS + dimension] */
    double noise, damping;
    size_t steps;
    double origin, scale; /* the network stands for (y - origin) / scale */
    ngc_transform_kind transform;
    bool trusting; /* the first steps take the signs of y as they come, and are not folded */
} trainer;

/* The problem made linear at the present weights. */
typedef struct tangent {
    double *targets, *values; /* [samples] compressed */
    double *residual;         /* [samples] their difference */
    double *jacobian;         /* [weight_count x samples] of the compressed values */
    double *gram, *factor;    /* [weight_count x weight_count] */
} tangent;

static bool is_folded(const trainer *self) {
    return ngc_transform_hides_sign(self->transform) && self->steps < FIRST_SIGN_STEPS && !self->trusting;
}

/* The scale on which errors count: in decibels, relative to a value that is above the median size. */
static double compressed(const trainer *self, double value, double *slope) {
    bool decibels = ngc_transform_is_decibels(self->transform);
    double result = decibels ? asinh(value) : value, folded = hypot(result, fold_width);
    if (slope)
        *slope = (decibels ? 1 / hypot(value, 1) : 1) * (is_folded(self) ? result / folded : 1);
    return is_folded(self) ? folded : result;
}

/* What the network should give for y, with the sign of its `value` where the measure hides that. */
static double target(const trainer *self, double y, double value) {
    double own = (y - self->origin) / self->scale;
    return ngc_transform_hides_sign(self->transform) ? copysign(own, value) : own;
}

static double precision_of(const trainer *self, size_t w) {
    return self->precisions[self->families[w]];
}

/* What the steps minimise, times the noise. Fills values[samples], compressed. */
static double objective(const trainer *self, const ngc_data *data, const tangent *local,
                        const double *weights, double *values) {
    double sum = 0;
    ngc_layers_evaluate(&self->layers, weights, data, values, NULL);
    for (size_t i = 0; i < data->count; i++) {
        values[i] = compressed(self, values[i], NULL);
        sum += pow(local->targets[i] - values[i], 2);
    }
    for (size_t w = 0; w < self->layers.weight_count; w++)
        sum += self->noise * precision_of(self, w) * weights[w] * weights[w];
    return sum;
}

static void linearise(const trainer *self, const ngc_data *data, const tangent *local) {
    size_t n = data->count, count = self->layers.weight_count;
    double *slopes = NGC_NEW(double, n);
    ngc_layers_evaluate(&self->layers, self->weights, data, local->values, local->jacobian);
    for (size_t i = 0; i < n; i++) {
        local->values[i] = compressed(self, local->values[i], &slopes[i]);
        local->residual[i] = local->targets[i] - local->values[i];
    }
    for (size_t w = 0; w < count; w++)
        for (size_t i = 0; i < n; i++)
            local->jacobian[w * n + i] *= slopes[i];
    ngc_gram(count, n, local->jacobian, local->gram);
    free(slopes);
}

static bool factorise(const trainer *self, const tangent *local, double damping) {
    size_t count = self->layers.weight_count;
    memcpy(local->factor, local->gram, count * count * sizeof *local->factor);
    for (size_t w = 0; w < count; w++)
        local->factor[w * count + w] += self->noise * precision_of(self, w) + damping;
    return ngc_cholesky(count, local->factor);
}

/* Turns a target's sign where the network, without that sample, would predict the opposite value at least
 * twice as well. A wild prediction turns none. `local` holds the inverse of the undamped factor. */
static void revise_signs(const trainer *self, size_t samples, const tangent *local) {
    double *leverages = NGC_NEW(double, samples);
    ngc_cholesky_leverages(self->layers.weight_count, local->factor, samples, local->jacobian, leverages);
    for (size_t i = 0; i < samples; i++) {
        double left_out = local->targets[i] - local->residual[i] / (1 - fmin(leverages[i], most_leverage));
        if (2 * fabs(left_out + local->targets[i]) < fabs(left_out - local->targets[i]))
            local->targets[i] = -local->targets[i];
        local->residual[i] = local->targets[i] - local->values[i];
    }
    free(leverages);
}

/* A family's precision is the number of its weights that the samples resolve over their sum of squares, and
 * the noise is the squared residual over the samples that are left. That of the units' weights stays, since
 * the projections can make up for it. */
static void estimate_prior(trainer *self, size_t samples, const tangent *local) {
    if (!factorise(self, local, 0))
        return;
    size_t count = self->layers.weight_count, families = INPUTS + self->layers.dimension;
    double *variances = NGC_NEW(double, count), freedom = (double)samples;
    double *resolved = NGC_NEW(double, families), *squares = NGC_NEW(double, families);
    ngc_cholesky_inverse_diagonal(count, local->factor, variances);
    for (size_t w = 0; w < count; w++) {
        double share = 1 - self->noise * precision_of(self, w) * variances[w];
        resolved[self->families[w]] += share;
        squares[self->families[w]] += self->weights[w] * self->weights[w];
        freedom -= share;
    }
    for (size_t f = UNIT_WEIGHTS + 1; f < families; f++)
        self->precisions[f] =
            fmin(fmax((resolved[f] + least_resolved) / squares[f], least_precision), most_precision);
    self->noise = fmax(ngc_dot(samples, local->residual, local->residual) /
                           fmax(freedom, least_free_share * (double)samples),
                       least_noise);
    if (ngc_transform_hides_sign(self->transform) && self->steps >= FIRST_SIGN_STEPS)
        revise_signs(self, samples, local);
    free(variances);
    free(resolved);
    free(squares);
}

/* Fills moved[weight_count] with the weights after a step, given the damped factor. */
static void propose(const trainer *self, const ngc_data *data, const tangent *local, double *moved) {
    size_t n = data->count, count = self->layers.weight_count;
    double *step = NGC_NEW(double, count), *bend = NGC_NEW(double, n);
    ngc_project(count, n, local->jacobian, local->residual, step);
    for (size_t w = 0; w < count; w++)
        step[w] -= self->noise * precision_of(self, w) * self->weights[w];
    ngc_cholesky_solve(count, local->factor, step);

    for (size_t w = 0; w < count; w++)
        moved[w] = self->weights[w] + probe_length * step[w];
    objective(self, data, local, moved, bend);
    ngc_axpy(n, -1, local->values, bend);
    ngc_add_rows(count, n, local->jacobian, -probe_length, step, bend);
    ngc_project(count, n, local->jacobian, bend, moved);
    ngc_cholesky_solve(count, local->factor, moved);
    for (size_t w = 0; w < count; w++)
        moved[w] = self->weights[w] + step[w] - moved[w] / (probe_length * probe_length);
    free(step);
    free(bend);
}

static void take_step(trainer *self, const ngc_data *data, const tangent *local) {
    size_t count = self->layers.weight_count;
    double *moved = NGC_NEW(double, count), *values = NGC_NEW(double, data->count);
    linearise(self, data, local);
    if (self->steps >= FIXED_PRIOR_STEPS && self->steps % STEPS_A_PRIOR == 0)
        estimate_prior(self, data->count, local);
    double before = objective(self, data, local, self->weights, values), damping = self->damping;
    for (int try = 0; try < MOST_TRIES; try++, damping *= damping_growth) {
        if (!factorise(self, local, damping))
            continue;
        propose(self, data, local, moved);
        if (objective(self, data, local, moved, values) < before) {
            memcpy(self->weights, moved, count * sizeof *moved);
            self->damping = fmax(damping / damping_relief, least_damping);
            break;
        }
    }
    self->steps++;
    free(moved);
    free(values);
}

/* Takes the steps between two checks, and returns the network as a formula of y. */
static ngc_formula train(trainer *self, const ngc_data *data, const ngc_fit_options *options) {
    size_t n = data->count, count = self->layers.weight_count;
    tangent local = {NGC_NEW(double, n),
                     NGC_NEW(double, n),
                     NGC_NEW(double, n),
                     ngc_alloc(count * n, sizeof(double)),
                     ngc_alloc(count * count, sizeof(double)),
                     ngc_alloc(count * count, sizeof(double))};
    ngc_layers_evaluate(&self->layers, self->weights, data, local.values, NULL);
    for (size_t i = 0; i < n; i++) {
        double sign = self->steps < FIRST_SIGN_STEPS ? data->y[i] - self->origin : local.values[i];
        local.targets[i] = compressed(self, target(self, data->y[i], sign), NULL);
    }
    for (size_t i = 0; i < STEPS_A_CHECK && !ngc_fit_interrupted(options); i++)
        take_step(self, data, &local);
    void *blocks[] = {local.targets, local.values, local.residual, local.jacobian, local.gram, local.factor};
    for (size_t i = 0; i < NGC_COUNT(blocks); i++)
        free(blocks[i]);
    ngc_formula formula = {.network = ngc_layers_network(&self->layers, self->weights, data)};
    ngc_formula_rescale(&formula, data->dimension, self->origin, self->scale);
    return formula;
}

/* Mean squared errors on held-out samples. */
typedef struct misfit {
    double plain;      /* of y */
    double compressed; /* of asinh in decibels */
} misfit;

static misfit train_and_check(trainer *self, const ngc_data *rest, const ngc_data *held,
                              const ngc_fit_options *options) {
    ngc_formula formula = train(self, rest, options);
    double *u = NGC_NEW(double, held->dimension);
    misfit result = {0};
    for (size_t i = 0; i < held->count; i++) {
        for (size_t j = 0; j < held->dimension; j++)
            u[j] = held->u[j * held->count + i];
        double value = (ngc_formula_value(&formula, held->dimension, u, NULL) - self->origin) / self->scale;
        double wanted = target(self, held->y[i], value), plain = wanted - value;
        double felt = ngc_transform_is_decibels(self->transform) ? asinh(wanted) - asinh(value) : plain;
        result.plain += pow(self->scale * plain, 2) / (double)held->count;
        result.compressed += felt * felt / (double)held->count;
    }
    ngc_formula_free(&formula);
    free(u);
    return result;
}

/* Gives `count` weights from `first` on a family, and random values of this deviation. */
static void start_part(trainer *self, size_t first, size_t count, size_t family, double deviation,
                       ngc_random *random) {
    for (size_t w = first; w < first + count; w++) {
        self->families[w] = family == INPUTS ? INPUTS + (w - first) % self->layers.dimension : family;
        self->weights[w] = deviation * ngc_random_normal(random);
    }
}

/* Small random units, beside the plane that fits best. */
static void start_weights(trainer *self, const ngc_data *data, size_t start) {
    const ngc_layers *layers = &self->layers;
    size_t d = layers->dimension, units = layers->unit_count, projections = layers->projection_count;
    ngc_random random = ngc_random_stream(1, "network", start);
    start_part(self, layers->projections, projections * d, INPUTS, first_projection / sqrt((double)d),
               &random);
    start_part(self, layers->units, units * projections, UNIT_WEIGHTS, 1 / sqrt((double)projections),
               &random);
    start_part(self, layers->biases, units, BIASES, first_bias, &random);
    start_part(self, layers->from_inputs[NGC_FACTOR], d, INPUTS, 0, &random);
    start_part(self, layers->from_inputs[NGC_EXPONENT], d, INPUTS, 0, &random);
    start_part(self, layers->from_units[NGC_FACTOR], units, INTO_FACTOR, first_output, &random);
    start_part(self, layers->from_units[NGC_EXPONENT], units, INTO_EXPONENT, 0, &random);
    start_part(self, layers->constant, 1, CONSTANT, 0, &random);
    for (size_t f = 0; f < INPUTS + d; f++)
        self->precisions[f] = f >= INPUTS ? (double)d : f == UNIT_WEIGHTS ? (double)projections : 1;

    double *targets = NGC_NEW(double, data->count);
    for (size_t i = 0; i < data->count; i++)
        targets[i] = asinh((data->y[i] - self->origin) / self->scale); /* so that no outlier rules */
    self->weights[layers->constant] = ngc_centre(data->count, targets);
    if (data->count > 2 * d)
        ngc_regress(d, data->count, data->u, targets, self->weights + layers->from_inputs[NGC_FACTOR]);
    free(targets);
}

static trainer trainer_new(const ngc_data *data) {
    size_t d = data->dimension;
    size_t units =
        (size_t)fmin(fmax(round(unit_growth * cbrt((double)data->count)), FEWEST_UNITS), MOST_UNITS);
    size_t projections = (size_t)fmin(fmin((double)d, MOST_PROJECTIONS), floor((double)units / 2));
    trainer self = {ngc_layers_of(d, projections, units), .noise = first_noise, .damping = first_damping,
                    .scale = 1, .transform = data->transform};
    if (ngc_transform_hides_sign(data->transform)) {
        self.origin = data->nulls[0];
        self.scale = fmax(ngc_median_distance(data->count, data->y, self.origin), least_scale);
    }
    self.weights = NGC_NEW(double, self.layers.weight_count);
    self.families = NGC_NEW(size_t, self.layers.weight_count);
    self.precisions = NGC_NEW(double, INPUTS + d);
    return self;
}

static void trainer_free(trainer *self) {
    free(self->weights);
    free(self->families);
    free(self->precisions);
}

static trainer best_start(const ngc_data *data, const ngc_data *rest, const ngc_data *held,
                          const ngc_fit_options *options) {
    ngc_data some = ngc_data_first(rest, MOST_FOR_STARTS);
    /* Few samples leave more signs wrong, and are cheap: there a start is judged after its signs are revised.
     */
    size_t length = some.count < FEW_SAMPLES ? FIRST_SIGN_STEPS + STEPS_A_CHECK : FIXED_PRIOR_STEPS;
    trainer best = {0};
    double least = INFINITY;
    for (size_t start = 0; start < STARTS; start++) {
        trainer tried = trainer_new(data);
        tried.trusting = start == STARTS - 1;
        if (start > 0)
            tried.noise = fmax(first_noise, noise_share * fmin(least, 1 / noise_share));
        start_weights(&tried, &some, start);
        double error = INFINITY;
        for (size_t steps = 0; steps < length; steps += STEPS_A_CHECK)
            error = train_and_check(&tried, &some, held, options).compressed;
        if (start > 0 && !(error < least)) {
            trainer_free(&tried);
            continue;
        }
        trainer_free(&best);
        best = tried;
        least = error;
    }
    ngc_data_free(&some);
    return best;
}

double ngc_fit_network(const ngc_data *data, const ngc_fit_options *options, ngc_formula *formulas) {
    ngc_data used = ngc_data_first(data, MOST_SAMPLES);
    ngc_data rest = ngc_data_fold(&used, 0, true), held = ngc_data_fold(&used, 0, false);
    trainer self = best_start(&used, &rest, &held, options);
    misfit last = {0};
    double best = INFINITY;
    for (size_t checks = 0, idle = 0; checks < MOST_CHECKS && idle < PATIENCE; checks++) {
        last = train_and_check(&self, &rest, &held, options);
        idle = last.compressed < needed_gain * best ? 0 : idle + 1;
        best = fmin(best, last.compressed);
    }
    for (size_t checks = 0; checks < FINAL_CHECKS; checks++) {
        ngc_formula_free(formulas);
        *formulas = train(&self, &used, options);
    }
    bool validated = options->trial || held.count >= FEWEST_TO_VALIDATE;
    ngc_data_free(&used);
    ngc_data_free(&rest);
    ngc_data_free(&held);
    trainer_free(&self);
    return validated ? last.plain : NAN;
}
