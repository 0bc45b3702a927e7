/* The operating point of a corner. Ranges are wide and lists have no order, so a quadratic would serve them
 * badly: they are searched by simulation, in turn with the surface in the statistical variables. */
#include "sdp/search.h"

#include "base/matrix.h"
#include "base/random.h"
#include "search/operating.h"

#include <math.h>
#include <string.h>

enum {
    STRONGEST = 24, /* variables whose slopes are measured along the ranges; the others keep nominal's */
    GRID = 3,       /* values of a range at which that is done: its ends and its middle */
    MOST_COMBINATIONS = 4096, /* of those that are predicted; beyond it, a random choice */
    MOST_VERTICES = 32        /* that are simulated: those of five ranges */
};

static size_t grid_count(const ngc_operating *axis) {
    return axis->level_count > 0 ? axis->level_count : GRID;
}

static double grid_value(const ngc_operating *axis, size_t index) {
    if (axis->level_count > 0)
        return (double)index;
    return index + 1 == GRID ? axis->high : axis->low + (axis->high - axis->low) * (double)index / (GRID - 1);
}

static double combination_count(const ngc_space *space) {
    double product = 1;
    for (size_t j = 0; j < space->operating_count; j++)
        product *= (double)grid_count(&space->operating[j]);
    return product;
}

/* How the value and the strongest slopes differ from nominal at each grid value of each axis, as rows of 1 +
 * count. */
static ngc_status measure_axis_effects(ngc_sdp_search *search, const size_t *strongest, size_t count,
                                       const double *base, double **changes, ngc_error *error) {
    for (size_t j = 0; j < search->space->operating_count; j++) {
        const ngc_operating *axis = &search->space->operating[j];
        double *point = ngc_sdp_copies(search, search->nominal, 1);
        changes[j] = ngc_sdp_vector(search, grid_count(axis) * (1 + count));
        for (size_t k = 0; k < grid_count(axis); k++) {
            double *row = changes[j] + k * (1 + count);
            point[search->n + j] = grid_value(axis, k);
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

    double total = combination_count(space), worst = -INFINITY, *trial = ngc_sdp_copies(search, point, 1);
    ngc_random random = ngc_random_stream(search->seed, "sdp operating", 0);
    for (size_t combination = 0; combination < (size_t)fmin(total, MOST_COMBINATIONS); combination++) {
        double sum[1 + STRONGEST];
        memcpy(sum, base, (1 + count) * sizeof *sum);
        for (size_t j = 0, rest = combination; j < space->operating_count; j++) {
            size_t grid_size = grid_count(&space->operating[j]);
            size_t k = total > MOST_COMBINATIONS ? ngc_random_below(&random, grid_size) : rest % grid_size;
            rest /= grid_size;
            trial[n + j] = grid_value(&space->operating[j], k);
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

static void operating_costs(void *context, size_t count, const double *trials, const size_t *owners,
                            double *costs) {
    (void)owners;
    ngc_sdp_simulate_or_stop(context, count, trials, costs);
    for (size_t i = 0; i < count; i++)
        costs[i] = isnan(costs[i]) ? INFINITY : -costs[i];
}

ngc_status ngc_sdp_worst_operating(ngc_sdp_search *search, double tolerance, double *point, double *value,
                                   ngc_error *error) {
    ngc_sdp_callback callback = {search, NGC_OK, error};
    ngc_operating_search operating = {.space = search->space,
                                      .costs = operating_costs,
                                      .context = &callback,
                                      .tolerance = tolerance,
                                      .most_vertices = MOST_VERTICES,
                                      .scan = NGC_SCAN_FINE};
    double cost = -*value;
    ngc_announce(search->evaluator, "searching the operating ranges", 0);
    ngc_worsen_operating(&operating, 1, point, &cost);
    *value = -cost;
    return callback.status;
}
