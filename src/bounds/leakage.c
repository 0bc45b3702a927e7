#include "bounds/leakage.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "sampling/latin.h"

#include <math.h>
#include <string.h>

/* The corners take no part in the fit, but the model is furthest off there. */
enum { CORNERS = 1 << NGC_LEAKAGE_PARAMETERS };
/* With fewer samples for each term, the errors that they show would understate those elsewhere. */
enum { SAMPLES_A_TERM = 8, HIGHEST_DEGREE = 3 };

static const ngc_leakage_current forms[NGC_LEAKAGE_CURRENTS] = {
    {.terms = {{"a", {[NGC_LEAKAGE_LENGTH] = 2}},
               {"b", {[NGC_LEAKAGE_LENGTH] = 1}},
               {"c", {[NGC_LEAKAGE_THRESHOLD] = 1}},
               {"d", {[NGC_LEAKAGE_SUPPLY] = 1}},
               {"e", {[NGC_LEAKAGE_TEMPERATURE] = 1}}},
     .term_count = 5},
    {.terms = {{"h", {[NGC_LEAKAGE_OXIDE] = 1}}, {"k", {[NGC_LEAKAGE_SUPPLY] = 1}}}, .term_count = 2}};

static double *plan_points(const ngc_space *space, const ngc_leakage_setup *setup) {
    size_t dimension = ngc_space_dimension(space), count = setup->samples + CORNERS;
    double *points = NGC_NEW(double, count *dimension), *shares = NGC_NEW(double, space->operating_count);
    ngc_latin design = ngc_latin_design(setup->seed, "leakage", 0, setup->samples, space->operating_count);
    for (size_t i = 0; i < count; i++) {
        ngc_latin_uniforms(&design, i % setup->samples, shares);
        for (size_t p = 0; p < NGC_LEAKAGE_PARAMETERS && i >= setup->samples; p++)
            shares[setup->operating[p]] = (double)((i - setup->samples) >> p & 1);
        for (size_t v = 0; v < space->operating_count; v++) {
            const ngc_operating *range = &space->operating[v];
            double value = (1 - shares[v]) * range->low + shares[v] * range->high;
            points[i * dimension + space->statistical_count + v] =
                range->level_count > 0 ? round(value) : value;
        }
    }
    free(shares);
    return points;
}

/* One current's logarithm at the samples, and then at the corners. */
typedef struct leakage_data {
    const ngc_space *space;
    const ngc_leakage_setup *setup;
    const ngc_batch *batch;
    double *logs;
} leakage_data;

/* A term at a point; or without one at a deviation of the whole range. Columns are divided by that, since
 * lengths and volts differ by 1e9. */
static double term_at(const leakage_data *data, const ngc_leakage_term *term, const double *point) {
    double product = 1;
    for (size_t p = 0; p < NGC_LEAKAGE_PARAMETERS; p++) {
        size_t v = data->setup->operating[p];
        const ngc_operating *range = &data->space->operating[v];
        double deviation =
            point ? point[data->space->statistical_count + v] - range->nominal : range->high - range->low;
        product *= pow(deviation, term->powers[p]);
    }
    return product;
}

/* Fits the coefficients of the current's terms, and sets its errors. */
static bool fit_terms(const leakage_data *data, ngc_leakage_current *current) {
    size_t terms = current->term_count, columns = terms + 1, count = data->batch->count;
    double *rows = ngc_alloc(count * columns, sizeof *rows), solution[NGC_LEAKAGE_MOST_TERMS + 1];
    for (size_t t = 0; t < columns; t++) {
        double scale = t < terms ? term_at(data, &current->terms[t], NULL) : 1;
        for (size_t i = 0; i < count; i++) {
            const double *point = data->batch->points + i * ngc_space_dimension(data->space);
            rows[i * columns + t] = t < terms ? term_at(data, &current->terms[t], point) / scale : 1;
        }
    }
    bool fitted = ngc_least_squares(data->setup->samples, columns, rows, data->logs, solution);
    current->residual = ngc_interval_point(0);
    current->rms = 0;
    for (size_t i = 0; i < count && fitted; i++) {
        double residual = data->logs[i] - ngc_dot(columns, rows + i * columns, solution);
        current->residual = ngc_interval_hull(current->residual, ngc_interval_point(residual));
        current->rms = hypot(current->rms, residual / sqrt((double)count));
    }
    for (size_t t = 0; t < terms && fitted; t++)
        current->terms[t].coefficient = solution[t] / term_at(data, &current->terms[t], NULL);
    current->nominal = fitted ? exp(solution[terms]) : NAN;
    current->samples = count;
    free(rows);
    return fitted;
}

double ngc_leakage_error(const ngc_leakage_current *current) {
    return fmax(expm1(current->residual.high), -expm1(current->residual.low));
}

/* The powers are the digits of `index`. False where it is no candidate: too high a degree, or a term already.
 */
static bool candidate_term(const ngc_leakage_current *current, size_t index, ngc_leakage_term *term) {
    int degree = 0;
    *term = (ngc_leakage_term){0};
    for (size_t p = 0; p < NGC_LEAKAGE_PARAMETERS; p++, index /= HIGHEST_DEGREE + 1)
        degree += term->powers[p] = (int)(index % (HIGHEST_DEGREE + 1));
    for (size_t t = 0; t < current->term_count; t++)
        if (memcmp(current->terms[t].powers, term->powers, sizeof term->powers) == 0)
            return false;
    return degree <= HIGHEST_DEGREE;
}

/* Forward selection: adds the term that lowers the RMS error most. Each repeats variables, which widens the
 * bounds, so no more are added than the error asks for. */
static void add_terms(const leakage_data *data, ngc_leakage_current *current) {
    size_t indices = (size_t)pow(HIGHEST_DEGREE + 1, NGC_LEAKAGE_PARAMETERS);
    while (ngc_leakage_error(current) > data->setup->max_error &&
           current->term_count < NGC_LEAKAGE_MOST_TERMS &&
           SAMPLES_A_TERM * (current->term_count + 1) <= data->setup->samples) {
        ngc_leakage_current best = *current;
        for (size_t index = 1; index < indices; index++) {
            ngc_leakage_current trial = *current;
            if (candidate_term(current, index, &trial.terms[trial.term_count++]) && fit_terms(data, &trial) &&
                trial.rms < best.rms)
                best = trial;
        }
        if (best.term_count == current->term_count)
            return;
        *current = best;
    }
}

static ngc_status fit_current(const ngc_space *space, const ngc_leakage_setup *setup, const ngc_batch *batch,
                              size_t measure, ngc_leakage_current *current, ngc_error *error) {
    leakage_data data = {space, setup, batch, NGC_NEW(double, batch->count)};
    size_t unusable = 0;
    for (size_t i = 0; i < batch->count; i++) {
        data.logs[i] = log(batch->values[i * space->measure_count + measure]);
        unusable += !isfinite(data.logs[i]);
    }
    bool fitted = unusable == 0 && fit_terms(&data, current);
    if (fitted)
        add_terms(&data, current);
    free(data.logs);
    return fitted
               ? NGC_OK
               : ngc_fail(
                     error, NGC_NO_RESULT,
                     "the leakage model cannot be fitted: %s fails or is not positive at %zu of %zu points",
                     space->measures[measure].name, unusable, batch->count);
}

ngc_status ngc_leakage_fit(ngc_evaluator *evaluator, const ngc_leakage_setup *setup,
                           ngc_leakage_current currents[NGC_LEAKAGE_CURRENTS], ngc_error *error) {
    const ngc_space *space = evaluator->space;
    size_t count = setup->samples + CORNERS;
    if (count > ngc_remaining(evaluator))
        return ngc_fail(error, NGC_NO_RESULT,
                        "the leakage fit takes %zu simulations, and the budget leaves %zu", count,
                        ngc_remaining(evaluator));
    double *points = plan_points(space, setup);
    ngc_batch batch = {count, points, NULL, NGC_NEW(double, count * space->measure_count),
                       NGC_NEW(uint8_t, count * space->measure_count)};
    ngc_announce(evaluator, "leakage model", count);
    ngc_status status = ngc_evaluate(evaluator, &batch, error);
    for (size_t c = 0; c < NGC_LEAKAGE_CURRENTS && status == NGC_OK; c++) {
        currents[c] = forms[c];
        status = fit_current(space, setup, &batch, setup->measures[c], &currents[c], error);
    }
    free(points);
    free(batch.values);
    free(batch.outcomes);
    return status;
}
