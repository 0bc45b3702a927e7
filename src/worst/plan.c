#include "worst/plan.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/random.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

enum { MOST_VERTICES = 64, SAMPLED_VERTICES = 32, MOST_SMALL = 6, SMALL_PAIRS = 10, MOST_VERTEX_PAIRS = 16 };

static size_t level_count(const ngc_operating *range) {
    return range->level_count ? range->level_count : range->high > range->low ? 2 : 1;
}

static double level_at(const ngc_operating *range, size_t level) {
    return range->level_count ? (double)level : level ? range->high : range->low;
}

/* Appends a site at the centre, and returns its operating part. */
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
    const ngc_space *space = plan->space;
    size_t all = 1;
    for (size_t j = 0; j < space->operating_count && all <= MOST_VERTICES; j++)
        all *= level_count(&space->operating[j]);
    plan->complete = all <= MOST_VERTICES;
    plan->vertex_count = plan->complete ? all : SAMPLED_VERTICES;
    ngc_random random = ngc_random_stream(seed, "worst vertices", 0);
    for (size_t v = 0; v < plan->vertex_count; v++) {
        double *operating = add_grid_point(plan);
        for (size_t j = 0, rest = v; j < space->operating_count; j++) {
            size_t levels = level_count(&space->operating[j]);
            size_t level = plan->complete ? rest % levels : ngc_random_below(&random, levels);
            operating[j] = level_at(&space->operating[j], level);
            rest /= levels;
        }
    }
}

static void add_axes(ngc_screening_plan *plan) {
    const ngc_space *space = plan->space;
    size_t count = plan->small ? 8 : space->operating_count < 3 ? 4 : 2;
    for (size_t j = 0; j < space->operating_count; j++) {
        const ngc_operating *range = &space->operating[j];
        for (size_t k = 0; !range->level_count && range->high > range->low && k < count; k++)
            add_grid_point(plan)[j] =
                range->low + (range->high - range->low) * ((double)k + 0.5) / (double)count;
        for (size_t level = 0; !plan->complete && level < level_count(range); level++)
            add_grid_point(plan)[j] = level_at(range, level);
    }
}

/* Each variable has its own word of signs, so that any two agree in some pair and differ in another: no
 * product x y goes unseen. Its sizes cover 0.5 to 1.5. */
static void plan_wide_patterns(ngc_screening_plan *plan, ngc_random *random) {
    size_t n = plan->space->statistical_count, bits = 6;
    while ((size_t)1 << (bits - 2) < n)
        bits++;
    size_t vertices = plan->vertex_count < MOST_VERTEX_PAIRS ? plan->vertex_count : MOST_VERTEX_PAIRS;
    size_t pairs = plan->pair_count = bits > vertices ? bits : vertices;
    size_t *words = NGC_NEW(size_t, (size_t)1 << (bits - 1)), *sizes = NGC_NEW(size_t, pairs);
    plan->patterns = NGC_NEW(double, (pairs * n));
    ngc_random_permutation(random, (size_t)1 << (bits - 1), words);
    for (size_t i = 0; i < n; i++) {
        uint64_t signs = ngc_random_bits(random) << bits | words[i];
        signs = ngc_random_below(random, 2) ? ~signs : signs;
        ngc_random_permutation(random, pairs, sizes);
        for (size_t p = 0; p < pairs; p++)
            plan->patterns[p * n + i] =
                (signs >> p & 1 ? 1 : -1) * (0.5 + (double)sizes[p] / (double)(pairs - 1));
    }
    free(words);
    free(sizes);
}

/* The axes, directions of length 1, and shorter ones. */
static void plan_small_patterns(ngc_screening_plan *plan, ngc_random *random) {
    size_t n = plan->space->statistical_count;
    size_t random_pairs = SMALL_PAIRS + 4 * (plan->vertex_count < 8 ? plan->vertex_count - 1 : 7);
    plan->pair_count = n ? n + random_pairs : 0;
    plan->patterns = NGC_NEW(double, (plan->pair_count * n));
    for (size_t p = 0; p < plan->pair_count; p++) {
        double *pattern = plan->patterns + p * n;
        if (p < n) {
            pattern[p] = 1;
            continue;
        }
        ngc_random_normals(random, n, pattern);
        double inside = ((double)(p - n) + ngc_random_uniform(random)) / (double)random_pairs;
        ngc_scale(n, (n > 1 && p % 3 ? 1 : pow(inside, 1 / (double)n)) / ngc_norm(n, pattern), pattern);
    }
}

ngc_screening_plan ngc_plan_screening(const ngc_space *space, uint64_t seed) {
    size_t n = space->statistical_count;
    ngc_screening_plan plan = {.space = space, .small = n <= MOST_SMALL};
    add_grid_point(&plan);
    add_vertices(&plan, seed);
    add_axes(&plan);
    ngc_random random = ngc_random_stream(seed, "worst scouts", 0);
    (plan.small ? plan_small_patterns : plan_wide_patterns)(&plan, &random);
    for (size_t k = 0; k < plan.pair_count * n; k++)
        if (ngc_ball_is_two_point(space, k % n))
            plan.patterns[k] = 0;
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

double ngc_operating_gap(const ngc_screening_plan *plan, const double *x, const double *y) {
    const ngc_space *space = plan->space;
    double sum = 0;
    for (size_t j = 0; j < space->operating_count; j++) {
        const ngc_operating *range = &space->operating[j];
        double difference = fabs(x[space->statistical_count + j] - y[space->statistical_count + j]);
        if (difference > 0)
            sum += range->level_count ? 1 : difference / (range->high - range->low);
    }
    return sum;
}

size_t ngc_plan_nearest(const ngc_screening_plan *plan, const double *x) {
    size_t nearest = 0;
    double least = INFINITY;
    for (size_t node = 0; node < plan->grid_count; node++) {
        double gap = ngc_operating_gap(plan, x, ngc_plan_grid_point(plan, node));
        nearest = gap < least ? node : nearest;
        least = fmin(gap, least);
    }
    return nearest;
}
