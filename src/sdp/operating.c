/* The operating point of a corner. Ranges are wide and lists have no order, so a quadratic would serve them
 * badly: they are searched by simulation, in turn with the surface in the statistical variables. */
#include "sdp/search.h"

#include "base/matrix.h"
#include "base/random.h"

#include <math.h>
#include <string.h>

enum { STRONGEST = 24, MOST_COMBINATIONS = 4096, MOST_VERTICES = 32, SCAN = 5, PASSES = 3, PARABOLAS = 4 };

/* A list's levels, or `count` even steps of a range. */
static size_t grid_count(const ngc_operating *axis, size_t count) {
    return axis->level_count > 0 ? axis->level_count : count;
}

static double grid_value(const ngc_operating *axis, size_t count, size_t index) {
    if (axis->level_count > 0)
        return (double)index;
    return index + 1 == count ? axis->high
                              : axis->low + (axis->high - axis->low) * (double)index / (double)(count - 1);
}

static double combination_count(const ngc_space *space, size_t count) {
    double product = 1;
    for (size_t j = 0; j < space->operating_count; j++)
        product *= (double)grid_count(&space->operating[j], count);
    return product;
}

/* How the value and the strongest slopes differ from nominal at each station of each axis, as rows of 1 +
 * count. */
static ngc_status measure_axis_effects(ngc_sdp_search *search, const size_t *strongest, size_t count,
                                       const double *base, double **changes, ngc_error *error) {
    for (size_t j = 0; j < search->space->operating_count; j++) {
        const ngc_operating *axis = &search->space->operating[j];
        double *point = ngc_sdp_copies(search, search->nominal, 1);
        changes[j] = ngc_sdp_vector(search, grid_count(axis, 3) * (1 + count));
        for (size_t k = 0; k < grid_count(axis, 3); k++) {
            double *row = changes[j] + k * (1 + count);
            point[search->n + j] = grid_value(axis, 3, k);
            NGC_TRY(ngc_sdp_slopes(search, point, strongest, count, row, row + 1, error));
            ngc_axpy(1 + count, -1, base, row);
        }
    }
    return NGC_OK;
}

/* Adds up the axes' effects on a linear surface, whose worst value is c + radius · |b|. */
ngc_status ngc_sdp_predict_operating(ngc_sdp_search *search, double *point, ngc_error *error) {
    const ngc_space *space = search->space;
    size_t n = search->n, count = n < STRONGEST ? n : STRONGEST;
    size_t *order = ngc_arena_alloc(&search->arena, n, sizeof *order);
    double *slopes = ngc_sdp_vector(search, n), *sizes = ngc_sdp_vector(search, n), base[1 + STRONGEST],
           weak = 0;
    NGC_TRY(ngc_sdp_slopes(search, search->nominal, NULL, n, &base[0], slopes, error));
    for (size_t i = 0; i < n; i++)
        sizes[i] = fabs(slopes[i]);
    ngc_rank_descending(n, sizes, order);
    for (size_t k = 0; k < n; k++)
        if (k < count)
            base[1 + k] = slopes[order[k]];
        else
            weak = hypot(weak, slopes[order[k]]);
    base[0] = isnan(base[0]) ? 0 : base[0];
    double **changes = ngc_arena_alloc(&search->arena, space->operating_count, sizeof *changes);
    NGC_TRY(measure_axis_effects(search, order, count, base, changes, error));

    double total = combination_count(space, 3), worst = -INFINITY, *trial = ngc_sdp_copies(search, point, 1);
    ngc_random random = ngc_random_stream(search->seed, "sdp operating", 0);
    for (size_t combination = 0; combination < (size_t)fmin(total, MOST_COMBINATIONS); combination++) {
        double sum[1 + STRONGEST];
        memcpy(sum, base, (1 + count) * sizeof *sum);
        for (size_t j = 0, rest = combination; j < space->operating_count; j++) {
            size_t grid_size = grid_count(&space->operating[j], 3);
            size_t k = total > MOST_COMBINATIONS ? ngc_random_below(&random, grid_size) : rest % grid_size;
            rest /= grid_size;
            trial[n + j] = grid_value(&space->operating[j], 3, k);
            ngc_axpy(1 + count, 1, changes[j] + k * (1 + count), sum);
        }
        double predicted = sum[0] + search->radius * hypot(ngc_norm(count, sum + 1), weak);
        if (predicted > worst) {
            worst = predicted;
            memcpy(point, trial, search->dimension * sizeof *point);
        }
    }
    return NGC_OK;
}

/* Simulates trials[count x dimension], and moves `point` to the worst of them if that is worse. */
static ngc_status take_worst(ngc_sdp_search *search, size_t count, const double *trials, double *values,
                             double *point, double *value, ngc_error *error) {
    NGC_TRY(ngc_sdp_simulate(search, count, trials, values, error));
    for (size_t i = 0; i < count; i++)
        if (values[i] > *value || (isnan(*value) && !isnan(values[i]))) {
            *value = values[i];
            memcpy(point, trials + i * search->dimension, search->dimension * sizeof *point);
        }
    return NGC_OK;
}

/* Successive parabolas through x[3] and y[3], for as long as their top lies inside the three. */
static ngc_status climb(ngc_sdp_search *search, size_t coordinate, double x[3], double y[3], double *point,
                        double *value, ngc_error *error) {
    double *trial = ngc_sdp_copies(search, point, 1), resolution = 2e-3 * (x[2] - x[0]);
    for (int pass = 0; pass < PARABOLAS; pass++) {
        double left = (y[1] - y[0]) / (x[1] - x[0]),
               bend = ((y[2] - y[1]) / (x[2] - x[1]) - left) / (x[2] - x[0]);
        double top = trial[coordinate] = (x[0] + x[1] - left / bend) / 2, found = NAN;
        if (!(bend < 0 && top > x[0] && top < x[2] && fabs(top - x[1]) > resolution))
            break;
        NGC_TRY(take_worst(search, 1, trial, &found, point, value, error));
        size_t near = top < x[1] ? 0 : 2;
        if (found > y[1]) {
            x[2 - near] = x[1];
            y[2 - near] = y[1];
            near = 1;
        }
        x[near] = top;
        y[near] = found;
    }
    return NGC_OK;
}

static ngc_status polish_axis(ngc_sdp_search *search, size_t j, double *point, double *value,
                              ngc_error *error) {
    const ngc_operating *axis = &search->space->operating[j];
    size_t count = grid_count(axis, SCAN), coordinate = search->n + j, top = 0;
    double *trials = ngc_sdp_copies(search, point, count), *values = ngc_sdp_vector(search, count);
    for (size_t k = 0; k < count; k++)
        trials[k * search->dimension + coordinate] = grid_value(axis, SCAN, k);
    NGC_TRY(take_worst(search, count, trials, values, point, value, error));
    if (axis->level_count > 0)
        return NGC_OK;
    for (size_t k = 1; k < count; k++)
        top = values[k] > values[top] || isnan(values[top]) ? k : top;
    size_t first = top == 0 ? 0 : top == SCAN - 1 ? SCAN - 3 : top - 1;
    double x[] = {grid_value(axis, SCAN, first), grid_value(axis, SCAN, first + 1),
                  grid_value(axis, SCAN, first + 2)};
    return climb(search, coordinate, x, values + first, point, value, error);
}

ngc_status ngc_sdp_worst_operating(ngc_sdp_search *search, double *point, double *value, ngc_error *error) {
    const ngc_space *space = search->space;
    size_t count = combination_count(space, 2) <= MOST_VERTICES ? (size_t)combination_count(space, 2) : 0;
    double *vertices = ngc_sdp_copies(search, point, count), values[MOST_VERTICES];
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0, rest = i; j < space->operating_count; j++) {
            size_t grid_size = grid_count(&space->operating[j], 2);
            vertices[i * search->dimension + search->n + j] =
                grid_value(&space->operating[j], 2, rest % grid_size);
            rest /= grid_size;
        }
    ngc_announce(search->evaluator, "searching the operating ranges", 0);
    NGC_TRY(take_worst(search, count, vertices, values, point, value, error));
    for (int pass = 0; pass < PASSES; pass++) {
        double before = *value;
        for (size_t j = 0; j < space->operating_count; j++)
            NGC_TRY(polish_axis(search, j, point, value, error));
        if (!(*value > before))
            break;
    }
    return NGC_OK;
}
