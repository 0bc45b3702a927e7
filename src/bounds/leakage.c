#include "bounds/leakage.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "sampling/latin.h"

#include <math.h>

/* The corners take no part in the fit, but the model is furthest off there. */
enum { CORNERS = 1 << NGC_LEAKAGE_PARAMETERS };

static const ngc_leakage_current forms[NGC_LEAKAGE_CURRENTS] = {
    {.terms = {{"a", NGC_LEAKAGE_LENGTH, 2},
               {"b", NGC_LEAKAGE_LENGTH, 1},
               {"c", NGC_LEAKAGE_THRESHOLD, 1},
               {"d", NGC_LEAKAGE_SUPPLY, 1},
               {"e", NGC_LEAKAGE_TEMPERATURE, 1}},
     .term_count = 5},
    {.terms = {{"h", NGC_LEAKAGE_OXIDE, 1}, {"k", NGC_LEAKAGE_SUPPLY, 1}}, .term_count = 2}};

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

/* A term at a deviation of the whole range. Columns are scaled by it, since lengths and volts differ by 1e9.
 */
static double scale_of(const ngc_space *space, const ngc_leakage_setup *setup, const ngc_leakage_term *term) {
    const ngc_operating *range = &space->operating[setup->operating[term->parameter]];
    return pow(range->high - range->low, term->power);
}

static void fill_row(const ngc_space *space, const ngc_leakage_setup *setup,
                     const ngc_leakage_current *current, const double *point, double *row) {
    for (size_t t = 0; t < current->term_count; t++) {
        const ngc_leakage_term *term = &current->terms[t];
        size_t v = setup->operating[term->parameter];
        double deviation = point[space->statistical_count + v] - space->operating[v].nominal;
        row[t] = pow(deviation, term->power) / scale_of(space, setup, term);
    }
    row[current->term_count] = 1;
}

static ngc_status fit_current(const ngc_space *space, const ngc_leakage_setup *setup, const ngc_batch *batch,
                              size_t measure, ngc_leakage_current *current, ngc_error *error) {
    size_t columns = current->term_count + 1, unusable = 0;
    double *rows = NGC_NEW(double, batch->count *columns), *logs = NGC_NEW(double, batch->count);
    double solution[NGC_LEAKAGE_MOST_TERMS + 1];
    for (size_t i = 0; i < batch->count; i++) {
        fill_row(space, setup, current, batch->points + i * ngc_space_dimension(space), rows + i * columns);
        logs[i] = log(batch->values[i * space->measure_count + measure]);
        unusable += !isfinite(logs[i]);
    }
    bool fitted = unusable == 0 && ngc_least_squares(setup->samples, columns, rows, logs, solution);
    for (size_t i = 0; i < batch->count && fitted; i++) {
        double residual = logs[i] - ngc_dot(columns, rows + i * columns, solution);
        current->residual = ngc_interval_hull(current->residual, ngc_interval_point(residual));
        current->rms = hypot(current->rms, residual / sqrt((double)batch->count));
    }
    free(rows);
    free(logs);
    if (!fitted)
        return ngc_fail(
            error, NGC_NO_RESULT,
            "the leakage model cannot be fitted: %s fails or is not positive at %zu of %zu points",
            space->measures[measure].name, unusable, batch->count);
    for (size_t t = 0; t < current->term_count; t++)
        current->terms[t].coefficient = solution[t] / scale_of(space, setup, &current->terms[t]);
    current->nominal = exp(solution[current->term_count]);
    current->samples = batch->count;
    return NGC_OK;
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
