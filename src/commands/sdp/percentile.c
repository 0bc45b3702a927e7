/* The percentile of a measure f, from its surface q.
 *
 * To first order their percentiles differ by the mean of f - q over the points where q is at its percentile,
 * so a few such points are simulated. Where they scatter, or the surface tests badly, that expansion is not
 * to be trusted, and the percentile comes from importance sampling around the corner instead.
 */
#include "commands/sdp/search.h"

#include "base/matrix.h"
#include "sampling/latin.h"
#include "surface/tail.h"

#include <math.h>

enum { CHECK_BATCH = 16, MOST_CHECKS = 96, SAMPLE_BATCH = 300, MOST_SAMPLES = 3000, SHIFTS = 6 };

#define GOOD_ERROR 0.1
/* Uncertainties in tolerances, which are a quarter of a per cent of the shift. */
enum { WANTED_UNCERTAINTY = 4, MOST_UNCERTAINTY = 20 };

/* The sampling density is an even mixture of normal ones at these multiples of the corner. */
static const double shifts[SHIFTS] = {1, 1, 1, 0, 0, -1};

static ngc_status correct(ngc_sdp_search *search, const ngc_sdp_model *model, const ngc_tail *tail,
                          ngc_sdp_percentile *level, ngc_error *error) {
    double *points = ngc_sdp_copies(search, model->centre, CHECK_BATCH), values[CHECK_BATCH];
    double sum = 0, squares = 0, count = 0, variance = NAN, tolerance = ngc_sdp_tolerance(model, tail->value);
    ngc_announce(search->evaluator, "checking the percentile", MOST_CHECKS);
    for (size_t drawn = 0; drawn < MOST_CHECKS && !(sqrt(variance / count) <= tolerance);
         drawn += CHECK_BATCH) {
        ngc_tail_points(tail, search->seed, drawn, CHECK_BATCH, search->dimension, points);
        NGC_TRY(ngc_sdp_simulate(search, CHECK_BATCH, points, values, error));
        for (size_t i = 0; i < CHECK_BATCH; i++) {
            double residual = values[i] - ngc_quadratic_value(&model->f, points + i * search->dimension);
            sum += residual;
            squares += residual * residual;
            count++;
        }
        if (isnan(sum))
            return NGC_OK;
        variance = fmax(squares - sum * sum / count, 0) / (count - 1);
    }
    /* The scatter of f - q widens the tail too; that second-order term is only roughly known. */
    double widening = tail->decay * variance / 2;
    level->value = tail->value + sum / count + widening;
    level->uncertainty = sqrt(variance / count + widening * widening);
    level->trusted = level->uncertainty <= WANTED_UNCERTAINTY * tolerance;
    return NGC_OK;
}

/* The value that weighted samples, in this descending order, exceed with a probability. */
static double exceeded(size_t count, const double *values, const double *weights, const size_t *order,
                       double probability, double *standard_error) {
    double sum = 0, squares = 0, n = (double)count;
    size_t k = 0;
    for (; k + 1 < count && sum + weights[order[k]] / 2 < probability * n; k++) {
        sum += weights[order[k]];
        squares += weights[order[k]] * weights[order[k]];
    }
    *standard_error = k > 0 ? sqrt(squares - sum * sum / n) / n : INFINITY;
    return values[order[k]];
}

/* A failed point counts as beyond the percentile. */
static void estimate(size_t count, double *values, const double *weights, ngc_sdp_percentile *level) {
    size_t *order = NGC_NEW(size_t, count);
    for (size_t i = 0; i < count; i++)
        values[i] = isnan(values[i]) ? INFINITY : values[i];
    ngc_rank_descending(count, values, order);
    double spread = 0, unused = 0, value = exceeded(count, values, weights, order, level->tail, &spread);
    level->value = isfinite(value) ? value : NAN;
    level->uncertainty = (exceeded(count, values, weights, order, level->tail - 2 * spread, &unused) -
                          exceeded(count, values, weights, order, level->tail + 2 * spread, &unused)) /
                         4;
    free(order);
}

static ngc_status sample(ngc_sdp_search *search, const ngc_sdp_model *model, const double *corner,
                         ngc_sdp_percentile *level, ngc_error *error) {
    size_t n = search->n, each = SAMPLE_BATCH / SHIFTS;
    double *points = ngc_sdp_copies(search, model->centre, SAMPLE_BATCH), length = ngc_dot(n, corner, corner);
    double *values = ngc_sdp_vector(search, MOST_SAMPLES), *weights = ngc_sdp_vector(search, MOST_SAMPLES);
    level->sampled = true;
    for (size_t count = 0; count < MOST_SAMPLES;) {
        for (size_t i = 0; i < SAMPLE_BATCH; i++) {
            double *point = points + i * search->dimension, density = 0;
            ngc_latin design = ngc_latin_design(search->seed, "sdp percentile", (count + i) / each, each, n);
            ngc_latin_normals(&design, i % each, point);
            ngc_axpy(n, shifts[i / each], corner, point);
            for (size_t k = 0; k < SHIFTS; k++)
                density += exp(shifts[k] * (ngc_dot(n, corner, point) - shifts[k] * length / 2)) / SHIFTS;
            weights[count + i] = 1 / density;
        }
        ngc_announce(search->evaluator, "sampling the percentile", MOST_SAMPLES - count);
        NGC_TRY(ngc_sdp_simulate(search, SAMPLE_BATCH, points, values + count, error));
        count += SAMPLE_BATCH;
        estimate(count, values, weights, level);
        double tolerance = ngc_sdp_tolerance(model, level->value);
        level->trusted = level->uncertainty <= MOST_UNCERTAINTY * tolerance;
        if (isnan(level->value) || level->uncertainty <= WANTED_UNCERTAINTY * tolerance ||
            ngc_remaining(search->evaluator) < 2 * (SAMPLE_BATCH + n))
            break;
    }
    return NGC_OK;
}

ngc_status ngc_sdp_find_percentile(ngc_sdp_search *search, const ngc_sdp_model *model,
                                   ngc_sdp_percentile *level, ngc_quadratic *start, ngc_error *error) {
    ngc_tail tail;
    bool known = ngc_tail_of(&model->f, level->tail, &tail);
    *level = (ngc_sdp_percentile){level->tail, known ? tail.value : NAN, NAN, NAN};
    *start = model->f;
    ngc_status status =
        known && model->error <= GOOD_ERROR ? correct(search, model, &tail, level, error) : NGC_OK;
    ngc_tail_free(&tail);
    if (status != NGC_OK || level->trusted)
        return status;
    ngc_sdp_corner corner;
    NGC_TRY(ngc_sdp_extract(search, model, &model->f, NAN, &corner, error));
    *start = corner.refitted;
    return corner.point ? sample(search, model, corner.point, level, error) : NGC_OK;
}
