/* The quadratic surface, from a saturated design: the centre, a step up and down each axis, and one point for
 * each pair. Beyond a few dozen variables that is too many, so the steps up screen them: only those that
 * matter get a step down, and only the strongest get products. */
#include "sdp/search.h"

#include "base/matrix.h"
#include "sampling/design.h"

#include <math.h>
#include <string.h>

enum {
    MOST_FOR_FULL = 40,   /* variables for which the whole design is affordable: 861 points */
    SCREENED_PAIRED = 16, /* variables with products beyond that: 120 points */
    MOST_SQUARED = 200,   /* each costs a point in the design, and one or two in every refit */
    TESTS = 30,           /* fresh samples; they give the error to about 13 % */
    RETRIES = 2           /* halvings of a step that does not simulate */
};

/* The share of the variance that the variables without a square may have. They keep their slopes. */
#define NEGLIGIBLE_SHARE 2e-3
/* Where the surface misses by this share of the corner's shift, another corner may lie there. */
#define OUTLIER_SHARE 0.25

/* Steps along some axes from a centre whose value is known. A step that fails is tried again at half its
 * length. Fills steps[count] and chords[count], the slopes of the secants; both are 0 where all tries fail.
 */
static ngc_status step_along(ngc_sdp_search *search, const double *centre, double value,
                             const size_t *variables, size_t count, double step, double *steps,
                             double *chords, ngc_error *error) {
    double *points = ngc_alloc(count * search->dimension, sizeof *points), *values = NGC_NEW(double, count);
    ngc_status status = NGC_OK;
    ngc_announce(search->evaluator, "sampling the surface", count);
    for (int attempt = 0; attempt <= RETRIES && status == NGC_OK; attempt++, step /= 2) {
        size_t open = 0;
        for (size_t k = 0; k < count; k++)
            if (steps[k] == 0) {
                double *point =
                    memcpy(points + open++ * search->dimension, centre, search->dimension * sizeof *centre);
                point[variables ? variables[k] : k] += step;
            }
        status = ngc_sdp_simulate(search, open, points, values, error);
        for (size_t k = 0, next = 0; k < count; k++)
            if (steps[k] == 0 && !isnan(values[next++])) {
                steps[k] = step;
                chords[k] = (values[next - 1] - value) / step;
            }
    }
    free(points);
    free(values);
    return status;
}

ngc_status ngc_sdp_slopes(ngc_sdp_search *search, const double *centre, const size_t *variables, size_t count,
                          double *value, double *slopes, ngc_error *error) {
    memset(slopes, 0, count * sizeof *slopes);
    NGC_TRY(ngc_sdp_simulate(search, 1, centre, value, error));
    if (isnan(*value))
        return NGC_OK;
    return step_along(search, centre, *value, variables, count, search->step, ngc_sdp_vector(search, count),
                      slopes, error);
}

/* Ranks the variables by their slopes, and decides how many get a square and how many get products. */
static void screen(ngc_sdp_search *search, const double *chords, ngc_sdp_surface *surface) {
    size_t n = search->n, count = n, paired = n <= MOST_FOR_FULL ? n : SCREENED_PAIRED;
    double *squares = ngc_sdp_vector(search, n), total = ngc_dot(n, chords, chords), dropped = 0;
    for (size_t i = 0; i < n; i++)
        squares[i] = chords[i] * chords[i];
    surface->ranked = ngc_arena_alloc(&search->arena, n, sizeof *surface->ranked);
    ngc_rank_descending(n, squares, surface->ranked);
    while (count > paired && ((dropped += squares[surface->ranked[count - 1]]) <= NEGLIGIBLE_SHARE * total ||
                              count > MOST_SQUARED))
        count--;
    while (paired > 1 && n + 3 * count + TESTS + paired * (paired - 1) / 2 > search->allowance)
        paired--;
    surface->squared_count = count;
    surface->paired_count = paired;
}

/* The slopes and squares, from a parabola along each axis. Fills ups[n] and downs[n] with the steps that
 * simulated. */
static ngc_status fit_axes(ngc_sdp_search *search, ngc_sdp_surface *surface, double *ups, double *downs,
                           ngc_error *error) {
    ngc_quadratic *f = &surface->f;
    size_t n = search->n;
    NGC_TRY(step_along(search, surface->centre, f->c, NULL, n, search->step, ups, f->b, error));
    screen(search, f->b, surface);
    double *steps = ngc_sdp_vector(search, n), *chords = ngc_sdp_vector(search, n);
    NGC_TRY(step_along(search, surface->centre, f->c, surface->ranked, surface->squared_count, -search->step,
                       steps, chords, error));
    for (size_t k = 0; k < surface->squared_count; k++) {
        size_t i = surface->ranked[k];
        downs[i] = steps[k];
        if (downs[i] == 0)
            continue;
        double curvature = ups[i] != 0 ? (f->b[i] - chords[k]) / (ups[i] - downs[i]) : 0;
        f->a[i * n + i] = curvature;
        f->b[i] = chords[k] - curvature * downs[i];
    }
    return NGC_OK;
}

/* Each product is what the axes leave unexplained at one point in the plane of its pair. */
static ngc_status fit_products(ngc_sdp_search *search, ngc_sdp_surface *surface, const double *ups,
                               const double *downs, ngc_error *error) {
    size_t n = search->n, paired = surface->paired_count, count = 0;
    size_t *pairs = ngc_arena_alloc(&search->arena, paired * paired, sizeof *pairs);
    double *points = ngc_sdp_copies(search, surface->centre, paired * paired / 2);
    for (size_t k = 0; k < paired; k++)
        for (size_t l = 0; l < paired; l++) {
            size_t i = surface->ranked[k], j = surface->ranked[l];
            double *point = points + count * search->dimension, sign_i = 0, sign_j = 0;
            if (i <= j)
                continue;
            ngc_quadratic_quadrant(i, j, &sign_i, &sign_j);
            point[i] = (sign_i > 0 && ups[i] != 0) || downs[i] == 0 ? ups[i] : downs[i];
            point[j] = (sign_j > 0 && ups[j] != 0) || downs[j] == 0 ? ups[j] : downs[j];
            pairs[count++] = i * n + j;
        }
    double *values = ngc_sdp_vector(search, count), *a = surface->f.a;
    ngc_announce(search->evaluator, "sampling the surface", count);
    NGC_TRY(ngc_sdp_simulate(search, count, points, values, error));
    for (size_t k = 0; k < count; k++) {
        size_t i = pairs[k] / n, j = pairs[k] % n;
        double x = points[k * search->dimension + i], y = points[k * search->dimension + j];
        double axes = surface->f.c + x * (surface->f.b[i] + a[i * n + i] * x) +
                      y * (surface->f.b[j] + a[j * n + j] * y);
        if (!isnan(values[k]) && x * y != 0)
            a[i * n + j] = a[j * n + i] = (values[k] - axes) / (2 * x * y);
    }
    return NGC_OK;
}

/* A full set of products is measured once, at nominal, and serves all operating points; refits correct it. */
static ngc_status borrow_products(ngc_sdp_search *search, ngc_sdp_surface *surface, bool *borrowed,
                                  ngc_error *error) {
    size_t n = search->n;
    ngc_sdp_surface nominal;
    ngc_status status = ngc_sdp_fit(search, search->nominal, &nominal, error);
    *borrowed = !isnan(nominal.f.c);
    for (size_t k = 0; k < n * n && status == NGC_OK; k++)
        if (k / n != k % n)
            surface->f.a[k] = nominal.f.a[k];
    ngc_quadratic_free(&nominal.f);
    return status;
}

ngc_status ngc_sdp_fit(ngc_sdp_search *search, const double *centre, ngc_sdp_surface *surface,
                       ngc_error *error) {
    size_t n = search->n;
    *surface = (ngc_sdp_surface){
        .centre = ngc_sdp_copies(search, centre, 1), .f = ngc_quadratic_new(n), .error = NAN, .rms = NAN};
    memset(surface->centre, 0, n * sizeof *centre);
    NGC_TRY(ngc_sdp_simulate(search, 1, surface->centre, &surface->f.c, error));
    if (isnan(surface->f.c))
        return NGC_OK;
    double *ups = ngc_sdp_vector(search, n), *downs = ngc_sdp_vector(search, n);
    NGC_TRY(fit_axes(search, surface, ups, downs, error));
    bool borrowed = false;
    if (surface->paired_count > SCREENED_PAIRED &&
        ngc_distance(search->dimension, surface->centre, search->nominal) > 0)
        NGC_TRY(borrow_products(search, surface, &borrowed, error));
    if (!borrowed)
        NGC_TRY(fit_products(search, surface, ups, downs, error));
    surface->deviation =
        sqrt(ngc_dot(n, surface->f.b, surface->f.b) + 2 * ngc_dot(n * n, surface->f.a, surface->f.a));
    return NGC_OK;
}

ngc_status ngc_sdp_test(ngc_sdp_search *search, ngc_sdp_surface *surface, ngc_error *error) {
    size_t n = search->n, dimension = search->dimension;
    double *points = ngc_sdp_copies(search, surface->centre, TESTS),
           *drawn = ngc_sdp_vector(search, TESTS * n);
    ngc_space statistical = {.statistical = search->space->statistical, .statistical_count = n};
    ngc_design_sample(&statistical, &(ngc_design_region){0}, true, search->seed, "sdp test", 0, TESTS, drawn);
    for (size_t i = 0; i < TESTS; i++)
        memcpy(points + i * dimension, drawn + i * n, n * sizeof *drawn);
    double values[TESTS], squares = 0, sum = 0, spread = 0;
    ngc_announce(search->evaluator, "testing the surface", TESTS);
    NGC_TRY(ngc_sdp_simulate(search, TESTS, points, values, error));
    for (size_t i = 0; i < TESTS; i++)
        if (!isnan(values[i])) {
            squares += pow(values[i] - ngc_quadratic_value(&surface->f, points + i * dimension), 2);
            sum += values[i] - surface->f.c;
            spread += pow(values[i] - surface->f.c, 2);
            surface->tested++;
        }
    double count = (double)surface->tested;
    surface->rms = sqrt(squares / count);
    bool rounding = surface->rms <= 1e-12 * fabs(surface->f.c);
    surface->error = rounding ? 0 : surface->rms / sqrt((spread - sum * sum / count) / (count - 1));
    return NGC_OK;
}

ngc_status ngc_sdp_check_axes(ngc_sdp_search *search, const ngc_sdp_surface *surface, double radius,
                              double level, const double **outlier, ngc_error *error) {
    size_t count = 2 * surface->paired_count, dimension = search->dimension;
    *outlier = NULL;
    if (ngc_remaining(search->evaluator) < 4 * count) /* the corner needs what is left */
        return NGC_OK;
    double *points = ngc_sdp_copies(search, surface->centre, count), *values = ngc_sdp_vector(search, count);
    for (size_t k = 0; k < count; k++)
        points[k * dimension + surface->ranked[k / 2]] = k % 2 ? -radius : radius;
    ngc_announce(search->evaluator, "looking along the axes", count);
    NGC_TRY(ngc_sdp_simulate(search, count, points, values, error));
    double margin = OUTLIER_SHARE * fmax(level - surface->f.c, surface->deviation), worst = -INFINITY;
    for (size_t k = 0; k < count; k++) {
        double excess = values[k] - ngc_quadratic_value(&surface->f, points + k * dimension);
        if (excess > margin && values[k] > fmax(worst, level - margin)) {
            worst = values[k];
            *outlier = points + k * dimension;
        }
    }
    return NGC_OK;
}
