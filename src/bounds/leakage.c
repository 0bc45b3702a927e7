#include "bounds/leakage.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "sampling/latin.h"

#include <math.h>
#include <string.h>

/* The corners give no coefficient, but the model is furthest off there. */
enum { CORNERS = 1 << NGC_LEAKAGE_PARAMETERS };
/* With fewer samples for each term, the errors that they show would understate those elsewhere. */
enum { SAMPLES_A_TERM = 8, HIGHEST_DEGREE = 3 };
enum { LEAST_TESTS = 20, MOST_TEST_ROUNDS = 3 };

/* A rest below this share of the total at every point is rounding. */
#define ROUNDING_SHARE 1e-12
/* One below this share of the least total may be the simulator's noise, and is worth no terms. */
#define TINY_SHARE 1e-3
/* Wang's model has no terms for the rest, so it gets them until it is this accurate, also with no max_error.
 */
#define REST_ERROR 0.05

static const ngc_leakage_part forms[NGC_LEAKAGE_CURRENTS] = {
    {.terms = {{"a", {[NGC_LEAKAGE_LENGTH] = 2}},
               {"b", {[NGC_LEAKAGE_LENGTH] = 1}},
               {"c", {[NGC_LEAKAGE_THRESHOLD] = 1}},
               {"d", {[NGC_LEAKAGE_SUPPLY] = 1}},
               {"e", {[NGC_LEAKAGE_TEMPERATURE] = 1}}},
     .term_count = 5},
    {.terms = {{"h", {[NGC_LEAKAGE_OXIDE] = 1}}, {"k", {[NGC_LEAKAGE_SUPPLY] = 1}}}, .term_count = 2},
    {.term_count = 0}};

/* The simulated points: the samples, the corners, and then each round of tests. */
typedef struct leakage_data {
    ngc_evaluator *evaluator;
    const ngc_leakage_setup *setup;
    size_t count;
    size_t seen;    /* the points before the last test, which alone set coefficients */
    double *points; /* [count x dimension] */
    double *currents[NGC_LEAKAGE_CURRENTS]; /* [count] */
} leakage_data;

static double *point_of(const leakage_data *data, size_t i) {
    return data->points + i * ngc_space_dimension(data->evaluator->space);
}

/* Appends the point that lies at shares[operating_count] of the ranges; for NULL, the nominal one. */
static void add_point(leakage_data *data, const double *shares) {
    const ngc_space *space = data->evaluator->space;
    data->points = ngc_resize(data->points, (data->count + 1) * ngc_space_dimension(space), sizeof(double));
    double *point = point_of(data, data->count++);
    ngc_space_nominal(space, point);
    for (size_t v = 0; v < space->operating_count; v++) {
        const ngc_operating *range = &space->operating[v];
        double value = shares ? (1 - shares[v]) * range->low + shares[v] * range->high
                              : fmin(fmax(range->nominal, range->low), range->high);
        point[space->statistical_count + v] = range->level_count > 0 ? round(value) : value;
    }
}

/* At the corners, ranges that are no parameter of the model lie at either end, by chance. */
static void add_samples_and_corners(leakage_data *data) {
    const ngc_leakage_setup *setup = data->setup;
    size_t ranges = data->evaluator->space->operating_count;
    double *shares = NGC_NEW(double, ranges);
    ngc_latin design = ngc_latin_design(setup->seed, "leakage", 0, setup->samples, ranges);
    for (size_t i = 0; i < setup->samples; i++) {
        ngc_latin_uniforms(&design, i, shares);
        add_point(data, shares);
    }
    design = ngc_latin_design(setup->seed, "leakage corners", 0, CORNERS, ranges);
    for (size_t corner = 0; corner < CORNERS; corner++) {
        ngc_latin_uniforms(&design, corner, shares);
        for (size_t v = 0; v < ranges; v++)
            shares[v] = round(shares[v]);
        for (size_t p = 0; p < NGC_LEAKAGE_PARAMETERS; p++)
            shares[setup->operating[p]] = (double)(corner >> p & 1);
        add_point(data, shares);
    }
    free(shares);
}

/* The first of all is the nominal circuit. */
static void add_tests(leakage_data *data, size_t round, size_t count) {
    size_t ranges = data->evaluator->space->operating_count;
    double *shares = NGC_NEW(double, ranges);
    ngc_latin design = ngc_latin_design(data->setup->seed, "leakage test", round, count, ranges);
    data->seen = data->count;
    for (size_t i = 0; i < count; i++) {
        ngc_latin_uniforms(&design, i, shares);
        add_point(data, round == 0 && i == 0 ? NULL : shares);
    }
    free(shares);
}

/* Simulates the points from `first` on. */
static ngc_status simulate(leakage_data *data, size_t first, ngc_error *error) {
    const ngc_space *space = data->evaluator->space;
    size_t count = data->count - first, measures = space->measure_count;
    ngc_batch batch = {count, point_of(data, first), NULL, NGC_NEW(double, count *measures),
                       NGC_NEW(uint8_t, count * measures)};
    ngc_announce(data->evaluator, "leakage model", count);
    ngc_status status = ngc_evaluate(data->evaluator, &batch, error);
    for (size_t c = 0; c < NGC_LEAKAGE_CURRENTS && status == NGC_OK; c++) {
        size_t m = data->setup->measures[c], unusable = 0;
        data->currents[c] = ngc_resize(data->currents[c], data->count, sizeof(double));
        for (size_t i = 0; i < count; i++) {
            data->currents[c][first + i] = batch.values[i * measures + m];
            unusable += !isfinite(log(batch.values[i * measures + m]));
        }
        if (unusable > 0)
            status = ngc_fail(
                error, NGC_NO_RESULT,
                "the leakage model cannot be fitted: %s fails or is not positive at %zu of %zu points",
                space->measures[m].name, unusable, data->count);
    }
    free(batch.values);
    free(batch.outcomes);
    return status;
}

/* A term at a point; or without one at a deviation of the whole range. Columns are divided by that, since
 * lengths and volts differ by 1e9. */
static double term_at(const leakage_data *data, const ngc_leakage_term *term, const double *point) {
    const ngc_space *space = data->evaluator->space;
    double product = 1;
    for (size_t p = 0; p < NGC_LEAKAGE_PARAMETERS; p++) {
        size_t v = data->setup->operating[p];
        const ngc_operating *range = &space->operating[v];
        double deviation =
            point ? point[space->statistical_count + v] - range->nominal : range->high - range->low;
        for (int k = 0; k < term->powers[p]; k++)
            product *= deviation;
    }
    return product;
}

static double part_at(const leakage_data *data, const ngc_leakage_part *part, size_t i) {
    double exponent = 0;
    for (const ngc_leakage_term *term = part->terms; term < part->terms + part->term_count; term++)
        exponent += term->coefficient * term_at(data, term, point_of(data, i));
    return part->nominal * exp(exponent);
}

/* Of simulated[] against the sum of parts[count], at the points from `first` up to `end`. */
static ngc_leakage_errors errors_of(const leakage_data *data, const double *simulated,
                                    const ngc_leakage_part *parts, size_t count, size_t first, size_t end) {
    ngc_leakage_errors errors = {{0, 0}, 0};
    for (size_t i = first; i < end; i++) {
        double model = 0;
        for (size_t p = 0; p < count; p++)
            model += part_at(data, &parts[p], i);
        double residual = simulated[i] / model > 0 ? log(simulated[i] / model) : INFINITY;
        errors.range = (ngc_interval){fmin(errors.range.low, residual), fmax(errors.range.high, residual)};
        errors.rms = hypot(errors.rms, residual / sqrt((double)(end - first)));
    }
    return errors;
}

/* Fits the coefficients of the part's terms to the samples of simulated[], which all have one sign. */
static bool fit_terms(const leakage_data *data, const double *simulated, ngc_leakage_part *part) {
    size_t terms = part->term_count, columns = terms + 1, count = data->setup->samples;
    double *rows = ngc_alloc(count * columns, sizeof *rows), *logs = NGC_NEW(double, count);
    double solution[NGC_LEAKAGE_MOST_TERMS + 1];
    for (size_t t = 0; t < columns; t++) {
        double scale = t < terms ? term_at(data, &part->terms[t], NULL) : 1;
        for (size_t i = 0; i < count; i++)
            rows[i * columns + t] = t < terms ? term_at(data, &part->terms[t], point_of(data, i)) / scale : 1;
    }
    for (size_t i = 0; i < count; i++)
        logs[i] = log(fabs(simulated[i]));
    bool fitted = ngc_least_squares(count, columns, rows, logs, solution);
    for (size_t t = 0; t < terms && fitted; t++)
        part->terms[t].coefficient = solution[t] / term_at(data, &part->terms[t], NULL);
    part->nominal = fitted ? copysign(exp(solution[terms]), simulated[0]) : NAN;
    free(rows);
    free(logs);
    return fitted;
}

double ngc_leakage_error(ngc_interval logarithms) {
    return fmax(expm1(logarithms.high), -expm1(logarithms.low));
}

/* The powers are the digits of `index`. False where it is no candidate: too high a degree, or a term already.
 */
static bool candidate_term(const ngc_leakage_part *part, size_t index, ngc_leakage_term *term) {
    int degree = 0;
    *term = (ngc_leakage_term){0};
    for (size_t p = 0; p < NGC_LEAKAGE_PARAMETERS; p++, index /= HIGHEST_DEGREE + 1)
        degree += term->powers[p] = (int)(index % (HIGHEST_DEGREE + 1));
    for (size_t t = 0; t < part->term_count; t++)
        if (memcmp(part->terms[t].powers, term->powers, sizeof term->powers) == 0)
            return false;
    return degree <= HIGHEST_DEGREE;
}

/* Forward selection: adds the term that lowers the RMS error most. Each repeats variables, which widens the
 * bounds, so no more are added than `goal` asks for. */
static void add_terms(const leakage_data *data, const double *simulated, double goal,
                      ngc_leakage_part *part) {
    size_t indices = (size_t)pow(HIGHEST_DEGREE + 1, NGC_LEAKAGE_PARAMETERS);
    ngc_leakage_errors least = errors_of(data, simulated, part, 1, 0, data->seen);
    while (ngc_leakage_error(least.range) > goal && part->term_count < NGC_LEAKAGE_MOST_TERMS &&
           SAMPLES_A_TERM * (part->term_count + 1) <= data->setup->samples) {
        ngc_leakage_part best = *part;
        for (size_t index = 1; index < indices; index++) {
            ngc_leakage_part trial = *part;
            if (!candidate_term(part, index, &trial.terms[trial.term_count++]) ||
                !fit_terms(data, simulated, &trial))
                continue;
            ngc_leakage_errors errors = errors_of(data, simulated, &trial, 1, 0, data->seen);
            if (errors.rms < least.rms) {
                best = trial;
                least = errors;
            }
        }
        if (best.term_count == part->term_count)
            return;
        *part = best;
    }
}

static bool fit_part(const leakage_data *data, const double *simulated, double goal, size_t c,
                     ngc_leakage_model *model) {
    model->parts[c] = forms[c];
    if (!fit_terms(data, simulated, &model->parts[c]))
        return false;
    add_terms(data, simulated, goal, &model->parts[c]);
    model->residuals[c] = errors_of(data, simulated, &model->parts[c], 1, 0, data->count).range;
    return true;
}

static bool fit_rest(const leakage_data *data, ngc_leakage_model *model) {
    const double *total = data->currents[NGC_LEAKAGE_TOTAL];
    double *rest = NGC_NEW(double, data->count), least_total = INFINITY, largest_share = 0, mean = 0;
    ngc_interval range = {INFINITY, -INFINITY};
    for (size_t i = 0; i < data->count; i++) {
        rest[i] =
            total[i] - data->currents[NGC_LEAKAGE_SUBTHRESHOLD][i] - data->currents[NGC_LEAKAGE_GATE][i];
        range = (ngc_interval){fmin(range.low, rest[i]), fmax(range.high, rest[i])};
        least_total = fmin(least_total, total[i]);
        largest_share = fmax(largest_share, fabs(rest[i]) / total[i]);
        mean += i < data->setup->samples ? rest[i] / (double)data->setup->samples : 0;
    }
    bool keeps_sign = range.low > 0 || range.high < 0, fitted = true;
    model->parts[NGC_LEAKAGE_TOTAL] = forms[NGC_LEAKAGE_TOTAL];
    if (largest_share < ROUNDING_SHARE) {
        model->rest = NGC_REST_NONE;
    } else if (keeps_sign && ngc_interval_magnitude(range) > TINY_SHARE * least_total) {
        model->rest = NGC_REST_EXPONENTIAL;
        fitted = fit_part(data, rest, fmin(data->setup->max_error, REST_ERROR), NGC_LEAKAGE_TOTAL, model);
    } else {
        model->rest = NGC_REST_CONSTANT;
        model->parts[NGC_LEAKAGE_TOTAL].nominal = mean;
        model->residuals[NGC_LEAKAGE_TOTAL] = ngc_interval_add(range, ngc_interval_point(-mean));
    }
    free(rest);
    return fitted;
}

/* *surprised says whether a current that seemed accurate enough is not so at the held-out points. */
static ngc_status fit_and_test(const leakage_data *data, ngc_leakage_model *model, bool *surprised,
                               ngc_error *error) {
    const ngc_leakage_setup *setup = data->setup;
    *surprised = false;
    for (size_t c = 0; c < NGC_LEAKAGE_CURRENTS; c++) {
        bool total = c == NGC_LEAKAGE_TOTAL;
        const double *simulated = data->currents[c];
        if (!(total ? fit_rest(data, model) : fit_part(data, simulated, setup->max_error, c, model)))
            return ngc_fail(error, NGC_NO_RESULT,
                            "the leakage model of %s cannot be fitted: each of its five ranges needs a width",
                            data->evaluator->space->measures[setup->measures[c]].name);
        const ngc_leakage_part *parts = total ? model->parts : &model->parts[c];
        size_t count = total ? NGC_LEAKAGE_CURRENTS : 1;
        ngc_leakage_errors seen = errors_of(data, simulated, parts, count, 0, data->seen);
        model->everywhere[c] = errors_of(data, simulated, parts, count, 0, data->count);
        model->held_out[c] = errors_of(data, simulated, parts, count, data->seen, data->count);
        *surprised |= ngc_leakage_error(seen.range) <= setup->max_error &&
                      ngc_leakage_error(model->held_out[c].range) > setup->max_error;
    }
    model->trained = setup->samples;
    model->guiding = data->seen - setup->samples;
    model->tested = data->count - data->seen;
    return NGC_OK;
}

/* A test that disappoints helps to choose more terms, and the next test is fresh again. */
static ngc_status run_rounds(leakage_data *data, ngc_leakage_model *model, ngc_error *error) {
    size_t tests = data->setup->samples / 2 > LEAST_TESTS ? data->setup->samples / 2 : LEAST_TESTS;
    add_samples_and_corners(data);
    size_t left = ngc_remaining(data->evaluator) - data->count;
    add_tests(data, 0, tests < left ? tests : left);
    for (size_t round = 1, first = 0;; round++) {
        bool surprised = false;
        NGC_TRY(simulate(data, first, error));
        NGC_TRY(fit_and_test(data, model, &surprised, error));
        if (!surprised || round == MOST_TEST_ROUNDS || ngc_remaining(data->evaluator) < tests)
            return NGC_OK;
        first = data->count;
        add_tests(data, round, tests);
    }
}

ngc_status ngc_leakage_fit(ngc_evaluator *evaluator, const ngc_leakage_setup *setup, ngc_leakage_model *model,
                           ngc_error *error) {
    if (setup->samples + CORNERS > ngc_remaining(evaluator))
        return ngc_fail(error, NGC_NO_RESULT,
                        "the leakage fit takes %zu simulations, and the budget leaves %zu",
                        setup->samples + CORNERS, ngc_remaining(evaluator));
    leakage_data data = {evaluator, setup};
    *model = (ngc_leakage_model){0};
    ngc_status status = run_rounds(&data, model, error);
    free(data.points);
    for (size_t c = 0; c < NGC_LEAKAGE_CURRENTS; c++)
        free(data.currents[c]);
    return status;
}
