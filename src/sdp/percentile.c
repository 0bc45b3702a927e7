/* The percentile of a measure f, from its surface q.
 *
 * To first order their percentiles differ by the mean of f - q over the points where q is at its percentile,
 * so a few such points are simulated. Where they scatter, or the surface tests badly or misses
 * a region, that expansion is not to be trusted, and the percentile comes from importance sampling around the
 * corner instead.
 */
#include "sdp/search.h"

#include "base/matrix.h"
#include "sampling/latin.h"
#include "surface/tail.h"

#include <math.h>

enum {
    CHECK_BATCH = 16, /* the fewest points that give a usable variance of f - q */
    MOST_CHECKS = 96,
    SAMPLE_BATCH = 300, /* 50 from each part of the sampling density */
    MOST_SAMPLES = 3000,
    SHIFTS = 6,
    OTHER_SHIFTS = 2
};

/* Up to this error of the surface, the first-order correction is tried. */
#define GOOD_ERROR 0.1
/* The uncertainties at which sampling stops, and up to which the result is trusted: 1 % and 5 % of the
 * percentile's shift from nominal, in units of ngc_sdp_tolerance. */
enum { WANTED_UNCERTAINTY = 4, MOST_UNCERTAINTY = 20 };

/* The sampling density is an even mixture of normal ones at these multiples of the corner; the last
 * OTHER_SHIFTS are of a second corner where there is one. Those at 0 are widened to reach the corner's
 * distance in all directions, for regions that neither shows. */
static const double shifts[SHIFTS] = {1, 1, 0, 0, 1, -1};
/* A region this many sigmas beyond the percentile's own still moves it. */
static const double axis_margin = 1;

static ngc_status correct_by_residuals(ngc_sdp_search *search, const ngc_sdp_surface *surface,
                                       const ngc_tail *tail, ngc_sdp_percentile *level, ngc_error *error) {
    double *points = ngc_sdp_copies(search, surface->centre, CHECK_BATCH), values[CHECK_BATCH];
    double sum = 0, squares = 0, count = 0, variance = NAN,
           tolerance = ngc_sdp_tolerance(surface, tail->value);
    ngc_announce(search->evaluator, "checking the percentile", MOST_CHECKS);
    for (size_t drawn = 0; drawn < MOST_CHECKS && !(sqrt(variance / count) <= tolerance);
         drawn += CHECK_BATCH) {
        ngc_tail_points(tail, search->seed, drawn, CHECK_BATCH, search->dimension, points);
        NGC_TRY(ngc_sdp_simulate(search, CHECK_BATCH, points, values, error));
        for (size_t i = 0; i < CHECK_BATCH; i++) {
            double residual = values[i] - ngc_quadratic_value(&surface->f, points + i * search->dimension);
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
static double weighted_quantile(size_t count, const double *values, const double *weights,
                                const size_t *order, double probability, double *standard_error) {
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
static void estimate_percentile(size_t count, double *values, const double *weights,
                                ngc_sdp_percentile *level) {
    size_t *order = NGC_NEW(size_t, count);
    for (size_t i = 0; i < count; i++)
        values[i] = isnan(values[i]) ? INFINITY : values[i];
    ngc_rank_descending(count, values, order);
    double spread = 0, unused = 0,
           value = weighted_quantile(count, values, weights, order, level->tail, &spread);
    level->value = isfinite(value) ? value : NAN;
    level->uncertainty =
        (weighted_quantile(count, values, weights, order, level->tail - 2 * spread, &unused) -
         weighted_quantile(count, values, weights, order, level->tail + 2 * spread, &unused)) /
        4;
    free(order);
}

typedef struct proposal {
    double *centres; /* [SHIFTS x n] */
    double widths[SHIFTS];
} proposal;

static proposal proposal_around(ngc_sdp_search *search, const double *corner, const double *other) {
    size_t n = search->n;
    proposal m = {ngc_sdp_vector(search, SHIFTS * n)};
    for (size_t k = 0; k < SHIFTS; k++) {
        ngc_axpy(n, shifts[k], other && k + OTHER_SHIFTS >= SHIFTS ? other : corner, m.centres + k * n);
        m.widths[k] = shifts[k] == 0 ? sqrt(1 + search->radius * search->radius / (double)n) : 1;
    }
    return m;
}

/* The standard normal density over the mixture's. */
static double weight_of(const proposal *m, size_t n, const double *point) {
    double ratio = 0, length = ngc_dot(n, point, point);
    for (size_t k = 0; k < SHIFTS; k++) {
        double away = ngc_distance(n, point, m->centres + k * n) / m->widths[k];
        ratio += exp((length - away * away) / 2 - (double)n * log(m->widths[k]));
    }
    return SHIFTS / ratio;
}

static ngc_status importance_sample(ngc_sdp_search *search, const ngc_sdp_surface *surface, proposal m,
                                    ngc_sdp_percentile *level, ngc_error *error) {
    size_t n = search->n, each = SAMPLE_BATCH / SHIFTS;
    double *points = ngc_sdp_copies(search, surface->centre, SAMPLE_BATCH);
    double *values = ngc_sdp_vector(search, MOST_SAMPLES), *weights = ngc_sdp_vector(search, MOST_SAMPLES);
    level->sampled = true;
    for (size_t count = 0; count < MOST_SAMPLES;) {
        for (size_t i = 0; i < SAMPLE_BATCH; i++) {
            double *point = points + i * search->dimension;
            ngc_latin design = ngc_latin_design(search->seed, "sdp percentile", (count + i) / each, each, n);
            ngc_latin_normals(&design, i % each, point);
            ngc_scale(n, m.widths[i / each], point);
            ngc_axpy(n, 1, m.centres + i / each * n, point);
            weights[count + i] = weight_of(&m, n, point);
        }
        ngc_announce(search->evaluator, "sampling the percentile", MOST_SAMPLES - count);
        NGC_TRY(ngc_sdp_simulate(search, SAMPLE_BATCH, points, values + count, error));
        count += SAMPLE_BATCH;
        estimate_percentile(count, values, weights, level);
        double tolerance = ngc_sdp_tolerance(surface, level->value);
        level->trusted = level->uncertainty <= MOST_UNCERTAINTY * tolerance;
        if (isnan(level->value) || level->uncertainty <= WANTED_UNCERTAINTY * tolerance ||
            ngc_remaining(search->evaluator) < 2 * (SAMPLE_BATCH + n))
            break;
    }
    return NGC_OK;
}

ngc_status ngc_sdp_find_percentile(ngc_sdp_search *search, const ngc_sdp_surface *surface,
                                   ngc_sdp_percentile *level, ngc_quadratic *start, ngc_error *error) {
    ngc_tail tail;
    bool known = ngc_tail_of(&surface->f, level->tail, &tail);
    *level = (ngc_sdp_percentile){level->tail, known ? tail.value : NAN, NAN, NAN};
    *start = surface->f;
    const double *outlier = NULL;
    ngc_status status =
        ngc_sdp_check_axes(search, surface, search->radius + axis_margin, level->predicted, &outlier, error);
    if (status == NGC_OK && known && surface->error <= GOOD_ERROR && !outlier)
        status = correct_by_residuals(search, surface, &tail, level, error);
    ngc_tail_free(&tail);
    if (status != NGC_OK || level->trusted)
        return status;
    ngc_sdp_corner corner;
    NGC_TRY(ngc_sdp_solve_corner(search, surface, &surface->f, NAN, &corner, error));
    *start = corner.refitted;
    double *other = outlier                      ? ngc_sdp_copies(search, outlier, 1)
                    : isnan(corner.mirror_value) ? NULL
                                                 : corner.mirror;
    if (outlier)
        ngc_scale(search->n, search->radius / (search->radius + axis_margin), other);
    return corner.point ? importance_sample(search, surface, proposal_around(search, corner.point, other),
                                            level, error)
                        : NGC_OK;
}
