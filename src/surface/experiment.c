/* Each round fits on all samples so far. Only when cross-validation finds the surfaces good enough, or
 * nothing more can be spent, are fresh samples drawn to test them. If those disappoint they join the others,
 * and the next test is fresh again. */
#include "surface/experiment.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "surface/screening.h"

#include <math.h>
#include <string.h>

enum { MOST_MODES = 100000, FEWEST_TESTS = 3, USUAL_TESTS = 100 };

typedef struct job {
    ngc_evaluator *evaluator;
    const ngc_space *space;
    const ngc_experiment_options *options;
    ngc_experiment *experiment;
    size_t dimension;
    bool *good; /* [measures] needs no further fit */
} job;

static bool is_wanted(const job *self, size_t measure) {
    return !self->options->wanted || self->options->wanted[measure];
}

static void lay_out(const job *self) {
    const ngc_space *space = self->space;
    ngc_experiment *experiment = self->experiment;
    size_t modes = self->options->whole_point ? 1 : ngc_mode_count(space), axes = 0;
    size_t *lists = NGC_NEW(size_t, self->dimension);
    double *point = NGC_NEW(double, self->dimension);
    experiment->coordinates = NGC_NEW(size_t, self->dimension);
    for (size_t i = 0; i < self->dimension; i++) {
        bool list =
            i >= space->statistical_count && space->operating[i - space->statistical_count].level_count > 0;
        if (list && !self->options->whole_point)
            lists[axes++] = i;
        else
            experiment->coordinates[experiment->input_count++] = i;
    }
    experiment->names = NGC_NEW(const char *, experiment->input_count);
    for (size_t k = 0; k < experiment->input_count; k++) {
        size_t j = experiment->coordinates[k], n = space->statistical_count;
        experiment->names[k] = j < n ? space->statistical[j].name : space->operating[j - n].name;
    }
    experiment->levels = ngc_alloc(modes * axes, sizeof *experiment->levels);
    for (size_t mode = 0; mode < modes; mode++) {
        ngc_mode_set(space, mode, point);
        for (size_t axis = 0; axis < axes; axis++)
            experiment->levels[mode * axes + axis] = (size_t)point[lists[axis]];
    }
    experiment->grid = (ngc_mode_grid){modes, axes, experiment->levels};
    free(lists);
    free(point);
}

/* Returns values[count x measures] through `values`; the caller frees. */
static ngc_status simulate(const job *self, const char *stage, size_t count, const double *points,
                           double **values, ngc_error *error) {
    size_t measures = self->space->measure_count;
    bool *wanted = ngc_alloc(count * measures, sizeof *wanted);
    uint8_t *outcomes = ngc_alloc(count * measures, sizeof *outcomes);
    *values = ngc_alloc(count * measures, sizeof **values);
    for (size_t i = 0; i < count * measures; i++)
        wanted[i] = is_wanted(self, i % measures);
    ngc_announce(self->evaluator, stage, count);
    ngc_status status =
        ngc_evaluate(self->evaluator, &(ngc_batch){count, points, wanted, *values, outcomes}, error);
    free(wanted);
    free(outcomes);
    return status;
}

static ngc_status add_points(const job *self, size_t count, const double *points, bool held_out,
                             ngc_error *error) {
    ngc_experiment *experiment = self->experiment;
    size_t measures = experiment->measure_count, inputs = experiment->input_count,
           total = experiment->count + count;
    double *values = NULL;
    ngc_status status = simulate(self, held_out ? "testing" : "sampling", count, points, &values, error);
    experiment->x = ngc_resize(experiment->x, total * inputs, sizeof *experiment->x);
    experiment->modes = ngc_resize(experiment->modes, total, sizeof *experiment->modes);
    experiment->held_out = ngc_resize(experiment->held_out, total, sizeof *experiment->held_out);
    for (size_t m = 0; m < measures; m++)
        experiment->y[m] = ngc_resize(experiment->y[m], total, sizeof(double));
    for (size_t i = 0; i < count && status == NGC_OK; i++) {
        const double *point = points + i * self->dimension;
        size_t row = experiment->count++;
        for (size_t k = 0; k < inputs; k++) {
            size_t j = experiment->coordinates[k];
            bool draw = j < self->space->statistical_count && !self->options->whole_point;
            experiment->x[row * inputs + k] =
                draw ? ngc_draw(self->space->statistical[j].distribution, point[j]) : point[j];
        }
        for (size_t m = 0; m < measures; m++)
            experiment->y[m][row] = values[i * measures + m];
        experiment->modes[row] = self->options->whole_point ? 0 : ngc_mode_of(self->space, point);
        experiment->held_out[row] = held_out;
    }
    free(values);
    return status;
}

/* Tests are independent points, as later predictions will be. */
static ngc_status add_samples(const job *self, size_t count, bool test, ngc_error *error) {
    const ngc_experiment_options *options = self->options;
    double *points = ngc_alloc(count * self->dimension, sizeof *points);
    ngc_design_sample(self->space, &options->region, !test && options->design != NGC_EXPERIMENT_RANDOM,
                      options->seed, test ? "fit test" : "fit", self->experiment->rounds, count, points);
    ngc_status status = add_points(self, count, points, test, error);
    free(points);
    return status;
}

/* A coordinate's value at level -1, 0 or 1 of a structured design. */
static double level_value(const job *self, size_t coordinate, double sign, double sigmas) {
    if (coordinate < self->space->statistical_count)
        return sign * (self->options->region.spread > 0 ? self->options->region.spread / 3 : 1) * sigmas;
    const ngc_operating *range = &self->space->operating[coordinate - self->space->statistical_count];
    return sign < 0 ? range->low : sign > 0 ? range->high : (range->low + range->high) / 2;
}

static ngc_status add_quadratic_design(const job *self, ngc_error *error) {
    const ngc_experiment *experiment = self->experiment;
    size_t inputs = experiment->input_count, runs = ngc_quadratic_runs(inputs),
           count = runs * experiment->grid.count;
    double *signs = ngc_alloc(runs * inputs, sizeof *signs),
           *points = ngc_alloc(count * self->dimension, sizeof *points);
    ngc_quadratic_design(inputs, signs);
    for (size_t i = 0; i < count; i++) {
        double *point = points + i * self->dimension;
        for (size_t k = 0; k < inputs; k++)
            point[experiment->coordinates[k]] =
                level_value(self, experiment->coordinates[k], signs[i % runs * inputs + k], sqrt(3));
        ngc_mode_set(self->space, i / runs, point);
    }
    ngc_status status = add_points(self, count, points, false, error);
    free(signs);
    free(points);
    return status;
}

static void keep_largest_effects(const job *self, size_t measure, const double *values) {
    ngc_experiment *experiment = self->experiment;
    size_t n = self->space->statistical_count, *order = NGC_NEW(size_t, n), inputs = experiment->input_count;
    double *effects = NGC_NEW(double, n), dropped = 0;
    bool *usable = experiment->usable + measure * inputs;
    ngc_screening_effects(n, values + measure, self->space->measure_count, effects);
    ngc_rank_descending(n, effects, order);
    for (size_t k = 0; k < inputs; k++)
        usable[k] = true;
    for (const size_t *j = order + self->options->screen; j < order + n; j++) {
        usable[*j] = false;
        dropped += effects[*j] * effects[*j];
    }
    experiment->left_out[measure] = sqrt(dropped) / ngc_norm(n, effects);
    free(order);
    free(effects);
}

static ngc_status screen(const job *self, ngc_error *error) {
    size_t n = self->space->statistical_count, count = ngc_screening_count(n),
           inputs = self->experiment->input_count, measures = self->space->measure_count;
    if (ngc_remaining(self->evaluator) < count)
        return ngc_fail(error, NGC_BAD_INPUT, "screening %zu variables takes %zu simulations; raise --budget",
                        n, count);
    double *points = ngc_alloc(count * self->dimension, sizeof *points), *values = NULL;
    for (size_t i = 0; i < count; i++) {
        double *point = points + i * self->dimension;
        ngc_space_nominal(self->space, point);
        ngc_screening_point(n, i, point);
        ngc_scale(n, level_value(self, 0, 1, 1), point);
    }
    ngc_status status = simulate(self, "screening", count, points, &values, error);
    self->experiment->usable = ngc_alloc(measures * inputs, sizeof(bool));
    self->experiment->left_out = NGC_NEW(double, measures);
    for (size_t m = 0; m < measures; m++)
        keep_largest_effects(self, m, values);
    free(points);
    free(values);
    return status;
}

static size_t usable_inputs(const job *self) {
    size_t dropped = self->experiment->usable ? self->space->statistical_count - self->options->screen : 0;
    return self->experiment->input_count - dropped;
}

static size_t default_training(const job *self) {
    ngc_surface_kind kind = self->options->fit.kind;
    size_t d = usable_inputs(self), modes = self->experiment->grid.count,
           each = (size_t)fmin(400, 80 + 4 * (double)d);
    if (self->options->design == NGC_EXPERIMENT_QUADRATIC)
        return modes * ngc_quadratic_runs(self->experiment->input_count);
    if (kind == NGC_SURFACE_AUTO || kind == NGC_SURFACE_MSR)
        return each > 12 * modes ? each : 12 * modes;
    if (kind == NGC_SURFACE_PROBE || kind == NGC_SURFACE_P2M || kind == NGC_SURFACE_NETWORK)
        each = (size_t)fmax(fmin(1000, 200 + 30 * (double)d), 6 * (double)d);
    else if (kind != NGC_SURFACE_LAR)
        each = 2 * ngc_fit_minimum(kind, d) + 20;
    return modes * each;
}

/* Sizes the first round within the budget, before anything is spent on it. */
static ngc_status plan(const job *self, size_t *training, size_t *tests, ngc_error *error) {
    const ngc_experiment_options *options = self->options;
    size_t modes = self->experiment->grid.count, total = options->samples,
           remaining = ngc_remaining(self->evaluator);
    NGC_TRY(ngc_fit_check_size(options->fit.kind, usable_inputs(self), error));
    if (options->design == NGC_EXPERIMENT_QUADRATIC)
        NGC_TRY(ngc_fit_check_size(NGC_SURFACE_QUADRATIC, self->experiment->input_count, error));
    *tests = options->test_samples;
    if (total == 0) {
        total = default_training(self);
        total += *tests > 0 ? *tests : total / 4 > USUAL_TESTS ? total / 4 : USUAL_TESTS;
        *tests = *tests > 0 || total > remaining ? *tests : total - default_training(self);
    }
    total = total < remaining ? total : remaining;
    if (*tests == 0)
        *tests = total / 5 > FEWEST_TESTS ? total / 5 : FEWEST_TESTS;
    *training = total > *tests ? total - *tests : 0;
    size_t needed = modes * ngc_fit_minimum(options->fit.kind, usable_inputs(self));
    if (options->design == NGC_EXPERIMENT_QUADRATIC && needed < default_training(self))
        needed = default_training(self);
    if (*training >= needed)
        return NGC_OK;
    size_t enough =
        needed + (options->test_samples > 0 ? *tests : (size_t)fmax(ceil((double)needed / 4), FEWEST_TESTS));
    return ngc_fail(
        error, NGC_BAD_INPUT,
        "too few samples: the model '%s' in %zu inputs%s needs %zu to fit on, and %zu with those held out "
        "to test it, not %zu; raise %s%s",
        ngc_surface_kind_name(options->fit.kind), usable_inputs(self), modes > 1 ? ", in every mode," : "",
        needed, enough, total, total == remaining ? "--budget" : "-n",
        needed <= 5 * modes ? ""
        : modes > 1         ? ", or use --model msr, which needs fewer"
                            : ", or use --model lar, which needs fewer");
}

ngc_samples ngc_experiment_samples(const ngc_experiment *experiment, const ngc_space *space, size_t measure) {
    return (ngc_samples){space->measures[measure].name,
                         experiment->count,
                         experiment->input_count,
                         experiment->x,
                         experiment->y[measure],
                         experiment->held_out,
                         experiment->modes,
                         experiment->grid,
                         experiment->names,
                         true};
}

/* Fits the measures that are not good yet. *improving says whether more samples promise to help any of them.
 */
static ngc_status train(const job *self, bool *improving, ngc_error *error) {
    ngc_experiment *experiment = self->experiment;
    *improving = false;
    for (size_t m = 0; m < experiment->measure_count; m++) {
        if (!is_wanted(self, m) || self->good[m])
            continue;
        ngc_fit *fit = &experiment->fits[m];
        ngc_fit_options options = self->options->fit;
        options.validate |= self->options->goal > 0;
        options.usable = experiment->usable ? experiment->usable + m * experiment->input_count : NULL;
        double before = fit->surface.formulas ? fit->validation : INFINITY;
        ngc_samples samples = ngc_experiment_samples(experiment, self->space, m);
        ngc_fit_free(fit);
        ngc_status status = ngc_fit_train(&samples, &options, fit, error);
        if (status != NGC_OK && (status != NGC_BAD_INPUT || fit->trained == experiment->count))
            return status;
        if (status != NGC_OK) { /* too many have failed */
            ngc_surface_free(&fit->surface);
            *improving |= fit->trained > 0;
            continue;
        }
        self->good[m] = fit->validation <= 0.9 * self->options->goal;
        /* A sparse or ridge model can stand still for a while before it finds its terms. */
        *improving |= !self->good[m] && (!(fit->validation > 0.95 * before) || experiment->count < 1000);
    }
    return NGC_OK;
}

/* Returns whether every surface that was thought good is so. */
static bool test(const job *self) {
    bool confirmed = true;
    for (size_t m = 0; m < self->experiment->measure_count; m++) {
        ngc_fit *fit = &self->experiment->fits[m];
        ngc_samples samples = ngc_experiment_samples(self->experiment, self->space, m);
        if (fit->surface.formulas)
            ngc_fit_test(&samples, fit);
        if (self->good[m] && !ngc_fit_reaches(fit, self->options->goal))
            confirmed = self->good[m] = false;
    }
    return confirmed;
}

/* The samples that a further round may add, with `tests` kept back; 0 where they are not worth a fit. */
static size_t next_round(const job *self, size_t tests) {
    size_t count = self->experiment->count, most = self->options->most_samples;
    size_t room = most > count ? most - count : 0;
    room = room < ngc_remaining(self->evaluator) ? room : ngc_remaining(self->evaluator);
    if (!(self->options->goal > 0) || room < tests + count / 10 + 1)
        return 0;
    return room - tests < count ? room - tests : count;
}

static ngc_status run_rounds(const job *self, size_t training, size_t tests, ngc_error *error) {
    ngc_experiment *experiment = self->experiment;
    if (self->options->design == NGC_EXPERIMENT_QUADRATIC) {
        NGC_TRY(add_quadratic_design(self, error));
        training -= experiment->count;
    }
    do {
        bool improving = false;
        for (size_t i = 0; i < experiment->count; i++)
            experiment->held_out[i] = false;
        NGC_TRY(add_samples(self, training, false, error));
        NGC_TRY(train(self, &improving, error));
        training = improving ? next_round(self, tests) : 0;
        if (training == 0) {
            NGC_TRY(add_samples(self, tests, true, error));
            training = test(self) ? 0 : next_round(self, tests);
        }
        experiment->rounds++;
    } while (training > 0);
    return NGC_OK;
}

ngc_status ngc_experiment_run(ngc_evaluator *evaluator, const ngc_experiment_options *options,
                              ngc_experiment *experiment, ngc_error *error) {
    const ngc_space *space = evaluator->space;
    size_t measures = space->measure_count, training = 0, tests = 0;
    *experiment = (ngc_experiment){
        .measure_count = measures, .y = NGC_NEW(double *, measures), .fits = NGC_NEW(ngc_fit, measures)};
    if (ngc_mode_count(space) > MOST_MODES)
        return ngc_fail(error, NGC_BAD_INPUT,
                        "the operating lists make more than %d modes; give some as ranges", MOST_MODES);
    job self = {evaluator, space, options, experiment, ngc_space_dimension(space), NGC_NEW(bool, measures)};
    lay_out(&self);
    ngc_status status = NGC_OK;
    if (options->screen > 0 && options->screen < space->statistical_count)
        status = screen(&self, error);
    if (status == NGC_OK)
        status = plan(&self, &training, &tests, error);
    if (status == NGC_OK)
        status = run_rounds(&self, training, tests, error);
    free(self.good);
    return status;
}

void ngc_experiment_free(ngc_experiment *experiment) {
    for (size_t m = 0; m < experiment->measure_count; m++) {
        free(experiment->y[m]);
        ngc_fit_free(&experiment->fits[m]);
    }
    void *blocks[] = {experiment->coordinates, experiment->names,    experiment->x,      experiment->y,
                      experiment->modes,       experiment->held_out, experiment->levels, experiment->usable,
                      experiment->left_out,    experiment->fits};
    for (size_t i = 0; i < NGC_COUNT(blocks); i++)
        free(blocks[i]);
    *experiment = (ngc_experiment){0};
}
