#include "worst/plan.h"

#include "base/memory.h"
#include "base/random.h"
#include "search/ball.h"
#include "search/operating.h"

#include <math.h>

enum { MOST_VERTICES = 64, SAMPLED_VERTICES = 32, AXIS_POINTS = 2, FEWEST_PAIRS = 6, MOST_VERTEX_PAIRS = 16 };
static const double SMALLEST_SIZE = 0.5; /* of a variable in a pattern; the largest is 1 more */

bool ngc_is_continuous(const ngc_operating *range) {
    return range->level_count == 0 && range->high > range->low;
}

/* Appends a copy of the centre, and returns its operating part. */
static double *add_grid_point(ngc_screening_plan *plan) {
    const ngc_space *space = plan->space;
    size_t dimension = ngc_space_dimension(space);
    plan->grid = ngc_grow(plan->grid, plan->grid_count, (dimension + !dimension) * sizeof(double));
    double *operating = plan->grid + plan->grid_count++ * dimension + space->statistical_count;
    for (size_t j = 0; j < space->operating_count; j++) {
        const ngc_operating *range = &space->operating[j];
        operating[j] = fmax(range->low, fmin(range->nominal, range->high));
    }
    return operating;
}

static void add_vertices(ngc_screening_plan *plan, uint64_t seed) {
    plan->complete = ngc_vertex_count(plan->space) <= MOST_VERTICES;
    plan->vertex_count = plan->complete ? ngc_vertex_count(plan->space) : SAMPLED_VERTICES;
    ngc_random random = ngc_random_stream(seed, "worst vertices", 0);
    for (size_t v = 0; v < plan->vertex_count; v++)
        if (plan->complete)
            ngc_vertex_at(plan->space, v, add_grid_point(plan));
        else
            ngc_random_vertex(plan->space, &random, add_grid_point(plan));
}

/* With one range, the diagonal is its axis. Where the vertices are only sampled, the axes have their ends. */
static void add_axes_and_diagonal(ngc_screening_plan *plan) {
    const ngc_space *space = plan->space;
    size_t ranges = 0;
    for (size_t j = 0; j < space->operating_count; j++)
        ranges += ngc_is_continuous(&space->operating[j]);
    for (size_t j = 0; j < space->operating_count; j++) {
        const ngc_operating *range = &space->operating[j];
        for (size_t k = 0; ranges > 1 && ngc_is_continuous(range) && k < AXIS_POINTS; k++)
            add_grid_point(plan)[j] =
                range->low + (range->high - range->low) * ((double)k + 0.5) / AXIS_POINTS;
        for (size_t end = 0; !plan->complete && end < ngc_end_count(range); end++)
            add_grid_point(plan)[j] = ngc_end_at(range, end);
    }
    plan->diagonal_count = ranges == 2 ? 2 : ranges > 0;
    for (size_t k = 0; k < plan->diagonal_count * NGC_FINE_SCAN; k++) {
        double *operating = add_grid_point(plan);
        /* On the second diagonal, the first range runs backwards. */
        size_t at = k < NGC_FINE_SCAN ? k : 2 * NGC_FINE_SCAN - 1 - k;
        for (size_t j = 0; j < space->operating_count; j++) {
            if (!ngc_is_continuous(&space->operating[j]))
                continue;
            operating[j] = ngc_fine_scan_at(&space->operating[j], at);
            at = k % NGC_FINE_SCAN;
        }
    }
}

/* Each variable has its own word of signs, so that any two agree in some pair and differ in another: no
 * product x y goes unseen. */
static void add_patterns(ngc_screening_plan *plan, uint64_t seed) {
    size_t n = plan->space->statistical_count, bits = FEWEST_PAIRS;
    ngc_random random = ngc_random_stream(seed, "worst scouts", 0);
    while ((size_t)1 << (bits - 2) < n)
        bits++;
    size_t vertices = plan->vertex_count < MOST_VERTEX_PAIRS ? plan->vertex_count : MOST_VERTEX_PAIRS;
    size_t pairs = plan->pair_count = bits > vertices ? bits : vertices;
    size_t *words = NGC_NEW(size_t, (size_t)1 << (bits - 1)), *sizes = NGC_NEW(size_t, pairs);
    plan->patterns = NGC_NEW(double, (pairs * n));
    ngc_random_permutation(&random, (size_t)1 << (bits - 1), words);
    for (size_t i = 0; i < n; i++) {
        uint64_t signs = ngc_random_bits(&random) << bits | words[i];
        signs = ngc_random_below(&random, 2) ? ~signs : signs;
        ngc_random_permutation(&random, pairs, sizes);
        for (size_t p = 0; p < pairs && !ngc_ball_is_two_point(plan->space, i); p++)
            plan->patterns[p * n + i] =
                (signs >> p & 1 ? 1 : -1) * (SMALLEST_SIZE + (double)sizes[p] / (double)(pairs - 1));
    }
    free(words);
    free(sizes);
}

ngc_screening_plan ngc_plan_screening(const ngc_space *space, uint64_t seed, bool local) {
    ngc_screening_plan plan = {.space = space};
    add_grid_point(&plan);
    add_vertices(&plan, seed);
    if (!local)
        add_axes_and_diagonal(&plan);
    if (!local && space->statistical_count > 0)
        add_patterns(&plan, seed);
    return plan;
}

void ngc_screening_plan_free(ngc_screening_plan *plan) {
    free(plan->grid);
    free(plan->patterns);
    *plan = (ngc_screening_plan){0};
}

const double *ngc_plan_grid_point(const ngc_screening_plan *plan, size_t node) {
    return plan->grid + node * ngc_space_dimension(plan->space);
}

size_t ngc_plan_vertex_of_pair(const ngc_screening_plan *plan, size_t pair) {
    size_t vertices = plan->vertex_count, pairs = plan->pair_count;
    /* With too many vertices, a stride that shares no factor with their number mixes the variables. */
    size_t stride = vertices <= pairs ? 1 : vertices % 7 ? 7 : 11;
    return 1 + pair * stride % vertices;
}

size_t ngc_plan_nearest(const ngc_screening_plan *plan, const double *x) {
    size_t nearest = 0;
    double least = INFINITY;
    for (size_t node = 0; node < plan->grid_count; node++) {
        double gap = ngc_operating_gap(plan->space, x, ngc_plan_grid_point(plan, node));
        nearest = gap < least ? node : nearest;
        least = fmin(gap, least);
    }
    return nearest;
}

double ngc_operating_gap(const ngc_space *space, const double *x, const double *y) {
    double sum = 0;
    for (size_t j = 0; j < space->operating_count; j++) {
        const ngc_operating *range = &space->operating[j];
        double difference = fabs(x[space->statistical_count + j] - y[space->statistical_count + j]);
        if (difference > 0)
            sum += range->level_count ? 1 : difference / (range->high - range->low);
    }
    return sum;
}

size_t ngc_operating_differences(const ngc_space *space, const double *x, const double *y) {
    size_t count = 0;
    for (size_t i = space->statistical_count; i < ngc_space_dimension(space); i++)
        count += x[i] != y[i];
    return count;
}

bool ngc_is_inside_a_range(const ngc_space *space, const double *x) {
    for (size_t j = 0; j < space->operating_count; j++) {
        const ngc_operating *range = &space->operating[j];
        double value = x[space->statistical_count + j];
        if (!range->level_count && value > range->low && value < range->high)
            return true;
    }
    return false;
}
