/* The quadratic surface, from a saturated design: the centre, a step up and down each axis, and one point for
 * each pair. Beyond a few dozen variables that is too many, so the steps up screen them: only those that
 * matter get a step down, and only the strongest get products. */
#include "commands/sdp/search.h"

#include "base/matrix.h"
#include "sampling/design.h"

#include <math.h>
#include <string.h>

enum { MOST_FOR_FULL = 40, SCREENED_PAIRED = 16, MOST_KEPT = 200, TESTS = 30, RETRIES = 2 };

/* The share of the variance that the variables which are not kept may have. They keep their slopes. */
#define NEGLIGIBLE_SHARE 2e-3
/* A miss of the surface that may hide another corner, over the corner's shift. */
#define SURPRISE 0.25

double *ngc_sdp_vector(ngc_sdp_search *search, size_t count) {
    return ngc_arena_alloc(&search->arena, count, sizeof(double));
}

double *ngc_sdp_copies(ngc_sdp_search *search, const double *point, size_t count) {
    double *points = ngc_sdp_vector(search, count * search->dimension);
    for (size_t i = 0; i < count; i++)
        memcpy(points + i * search->dimension, point, search->dimension * sizeof *point);
    return points;
}

static void observe(ngc_sdp_search *search, const double *point, double value, uint8_t outcome) {
    ngc_finding *finding = search->finding;
    double sigma = ngc_norm(search->n, point);
    if (!(sigma <= search->radius * (1 + 1e-9)))
        return;
    if (value > search->best_value) {
        search->best_value = value;
        memcpy(search->best, point, search->dimension * sizeof *point);
    }
    finding->failed_count += ngc_outcome_failed(outcome);
    if (ngc_outcome_failed(outcome) &&
        (!finding->failed_point || sigma < ngc_norm(search->n, finding->failed_point))) {
        free(finding->failed_point);
        finding->failed_point = ngc_copy(point, search->dimension, sizeof *point);
    }
}

ngc_status ngc_sdp_simulate(ngc_sdp_search *search, size_t count, const double *points, double *values,
                            ngc_error *error) {
    size_t measures = search->space->measure_count;
    bool *wanted = ngc_alloc(count * measures, sizeof *wanted);
    uint8_t *outcomes = ngc_alloc(count * measures, sizeof *outcomes);
    double *all = ngc_alloc(count * measures, sizeof *all);
    for (size_t i = 0; i < count; i++)
        wanted[i * measures + search->measure] = true;
    ngc_status status =
        ngc_evaluate(search->evaluator, &(ngc_batch){count, points, wanted, all, outcomes}, error);
    for (size_t i = 0; i < count; i++) {
        values[i] = search->sign * all[i * measures + search->measure];
        observe(search, points + i * search->dimension, values[i], outcomes[i * measures + search->measure]);
    }
    search->finding->simulations += count;
    free(wanted);
    free(outcomes);
    free(all);
    return status;
}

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

static void screen(ngc_sdp_search *search, const double *chords, ngc_sdp_model *model) {
    size_t n = search->n, count = n, paired = n <= MOST_FOR_FULL ? n : SCREENED_PAIRED;
    double *squares = ngc_sdp_vector(search, n), total = ngc_dot(n, chords, chords), dropped = 0;
    for (size_t i = 0; i < n; i++)
        squares[i] = chords[i] * chords[i];
    model->kept = ngc_arena_alloc(&search->arena, n, sizeof *model->kept);
    ngc_rank_descending(n, squares, model->kept);
    while (count > paired &&
           ((dropped += squares[model->kept[count - 1]]) <= NEGLIGIBLE_SHARE * total || count > MOST_KEPT))
        count--;
    while (paired > 1 && n + 3 * count + TESTS + paired * (paired - 1) / 2 > search->allowance)
        paired--;
    model->kept_count = count;
    model->paired_count = paired;
}

/* ups and downs are [n]: the steps that worked. */
static ngc_status fit_axes(ngc_sdp_search *search, ngc_sdp_model *model, double *ups, double *downs,
                           ngc_error *error) {
    ngc_quadratic *f = &model->f;
    size_t n = search->n;
    NGC_TRY(step_along(search, model->centre, f->c, NULL, n, search->step, ups, f->b, error));
    screen(search, f->b, model);
    double *steps = ngc_sdp_vector(search, n), *chords = ngc_sdp_vector(search, n);
    NGC_TRY(step_along(search, model->centre, f->c, model->kept, model->kept_count, -search->step, steps,
                       chords, error));
    for (size_t k = 0; k < model->kept_count; k++) {
        size_t i = model->kept[k];
        downs[i] = steps[k];
        if (downs[i] == 0)
            continue;
        double curvature = ups[i] != 0 ? (f->b[i] - chords[k]) / (ups[i] - downs[i]) : 0;
        f->a[i * n + i] = curvature;
        f->b[i] = chords[k] - curvature * downs[i];
    }
    return NGC_OK;
}

static ngc_status fit_products(ngc_sdp_search *search, ngc_sdp_model *model, const double *ups,
                               const double *downs, ngc_error *error) {
    size_t n = search->n, paired = model->paired_count, count = 0;
    size_t *pairs = ngc_arena_alloc(&search->arena, paired * paired, sizeof *pairs);
    double *points = ngc_sdp_copies(search, model->centre, paired * paired / 2);
    for (size_t k = 0; k < paired; k++)
        for (size_t l = 0; l < paired; l++) {
            size_t i = model->kept[k], j = model->kept[l];
            double *point = points + count * search->dimension, sign_i = 0, sign_j = 0;
            if (i <= j)
                continue;
            ngc_quadratic_quadrant(i, j, &sign_i, &sign_j);
            point[i] = (sign_i > 0 && ups[i] != 0) || downs[i] == 0 ? ups[i] : downs[i];
            point[j] = (sign_j > 0 && ups[j] != 0) || downs[j] == 0 ? ups[j] : downs[j];
            pairs[count++] = i * n + j;
        }
    double *values = ngc_sdp_vector(search, count), *a = model->f.a;
    ngc_announce(search->evaluator, "sampling the surface", count);
    NGC_TRY(ngc_sdp_simulate(search, count, points, values, error));
    for (size_t k = 0; k < count; k++) {
        size_t i = pairs[k] / n, j = pairs[k] % n;
        double x = points[k * search->dimension + i], y = points[k * search->dimension + j];
        double axes =
            model->f.c + x * (model->f.b[i] + a[i * n + i] * x) + y * (model->f.b[j] + a[j * n + j] * y);
        if (!isnan(values[k]) && x * y != 0)
            a[i * n + j] = a[j * n + i] = (values[k] - axes) / (2 * x * y);
    }
    return NGC_OK;
}

/* A full set of products is measured once, at nominal, and serves all operating points; refits correct it. */
static ngc_status borrow_products(ngc_sdp_search *search, ngc_sdp_model *model, bool *borrowed,
                                  ngc_error *error) {
    size_t n = search->n;
    ngc_sdp_model nominal;
    ngc_status status = ngc_sdp_fit(search, search->nominal, &nominal, error);
    *borrowed = !isnan(nominal.f.c);
    for (size_t k = 0; k < n * n && status == NGC_OK; k++)
        if (k / n != k % n)
            model->f.a[k] = nominal.f.a[k];
    ngc_quadratic_free(&nominal.f);
    return status;
}

ngc_status ngc_sdp_fit(ngc_sdp_search *search, const double *centre, ngc_sdp_model *model, ngc_error *error) {
    size_t n = search->n;
    *model = (ngc_sdp_model){
        .centre = ngc_sdp_copies(search, centre, 1), .f = ngc_quadratic_new(n), .error = NAN, .rms = NAN};
    memset(model->centre, 0, n * sizeof *centre);
    NGC_TRY(ngc_sdp_simulate(search, 1, model->centre, &model->f.c, error));
    if (isnan(model->f.c))
        return NGC_OK;
    double *ups = ngc_sdp_vector(search, n), *downs = ngc_sdp_vector(search, n);
    NGC_TRY(fit_axes(search, model, ups, downs, error));
    bool borrowed = false;
    if (model->paired_count > SCREENED_PAIRED &&
        ngc_distance(search->dimension, model->centre, search->nominal) > 0)
        NGC_TRY(borrow_products(search, model, &borrowed, error));
    if (!borrowed)
        NGC_TRY(fit_products(search, model, ups, downs, error));
    model->deviation = sqrt(ngc_dot(n, model->f.b, model->f.b) + 2 * ngc_dot(n * n, model->f.a, model->f.a));
    return NGC_OK;
}

ngc_status ngc_sdp_test(ngc_sdp_search *search, ngc_sdp_model *model, ngc_error *error) {
    size_t n = search->n, dimension = search->dimension;
    double *points = ngc_sdp_copies(search, model->centre, TESTS), *drawn = ngc_sdp_vector(search, TESTS * n);
    ngc_space statistical = {.statistical = search->space->statistical, .statistical_count = n};
    ngc_design_sample(&statistical, &(ngc_design_region){0}, true, search->seed, "sdp test", 0, TESTS, drawn);
    for (size_t i = 0; i < TESTS; i++)
        memcpy(points + i * dimension, drawn + i * n, n * sizeof *drawn);
    double values[TESTS], squares = 0, sum = 0, spread = 0;
    ngc_announce(search->evaluator, "testing the surface", TESTS);
    NGC_TRY(ngc_sdp_simulate(search, TESTS, points, values, error));
    for (size_t i = 0; i < TESTS; i++)
        if (!isnan(values[i])) {
            squares += pow(values[i] - ngc_quadratic_value(&model->f, points + i * dimension), 2);
            sum += values[i] - model->f.c;
            spread += pow(values[i] - model->f.c, 2);
            model->tested++;
        }
    double count = (double)model->tested;
    model->rms = sqrt(squares / count);
    bool rounding = model->rms <= 1e-12 * fabs(model->f.c);
    model->error = rounding ? 0 : model->rms / sqrt((spread - sum * sum / count) / (count - 1));
    return NGC_OK;
}

ngc_status ngc_sdp_look_out(ngc_sdp_search *search, const ngc_sdp_model *model, double radius, double level,
                            const double **surprise, ngc_error *error) {
    size_t count = 2 * model->paired_count, dimension = search->dimension;
    *surprise = NULL;
    if (ngc_remaining(search->evaluator) < 4 * count)
        return NGC_OK;
    double *points = ngc_sdp_copies(search, model->centre, count), *values = ngc_sdp_vector(search, count);
    for (size_t k = 0; k < count; k++)
        points[k * dimension + model->kept[k / 2]] = k % 2 ? -radius : radius;
    ngc_announce(search->evaluator, "looking along the axes", count);
    NGC_TRY(ngc_sdp_simulate(search, count, points, values, error));
    double margin = SURPRISE * fmax(level - model->f.c, model->deviation), worst = -INFINITY;
    for (size_t k = 0; k < count; k++) {
        double excess = values[k] - ngc_quadratic_value(&model->f, points + k * dimension);
        if (excess > margin && values[k] > fmax(worst, level - margin)) {
            worst = values[k];
            *surprise = points + k * dimension;
        }
    }
    return NGC_OK;
}
