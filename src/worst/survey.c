#include "worst/survey.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/random.h"
#include "worst/ball.h"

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
static double *add_site(ngc_worst_survey *survey) {
    const ngc_space *space = survey->space;
    size_t dimension = ngc_space_dimension(space);
    survey->sites = ngc_grow(survey->sites, survey->site_count, (dimension + !dimension) * sizeof(double));
    double *operating = survey->sites + survey->site_count++ * dimension + space->statistical_count;
    for (size_t j = 0; j < space->operating_count; j++) {
        const ngc_operating *range = &space->operating[j];
        operating[j] = fmax(range->low, fmin(range->nominal, range->high));
    }
    return operating;
}

static void add_vertices(ngc_worst_survey *survey, uint64_t seed) {
    const ngc_space *space = survey->space;
    size_t all = 1;
    for (size_t j = 0; j < space->operating_count && all <= MOST_VERTICES; j++)
        all *= level_count(&space->operating[j]);
    survey->complete = all <= MOST_VERTICES;
    survey->vertex_count = survey->complete ? all : SAMPLED_VERTICES;
    ngc_random random = ngc_random_stream(seed, "worst vertices", 0);
    for (size_t v = 0; v < survey->vertex_count; v++) {
        double *operating = add_site(survey);
        for (size_t j = 0, rest = v; j < space->operating_count; j++) {
            size_t levels = level_count(&space->operating[j]);
            size_t level = survey->complete ? rest % levels : ngc_random_below(&random, levels);
            operating[j] = level_at(&space->operating[j], level);
            rest /= levels;
        }
    }
}

static void add_axes(ngc_worst_survey *survey) {
    const ngc_space *space = survey->space;
    size_t count = survey->small ? 8 : space->operating_count < 3 ? 4 : 2;
    for (size_t j = 0; j < space->operating_count; j++) {
        const ngc_operating *range = &space->operating[j];
        for (size_t k = 0; !range->level_count && range->high > range->low && k < count; k++)
            add_site(survey)[j] = range->low + (range->high - range->low) * ((double)k + 0.5) / (double)count;
        for (size_t level = 0; !survey->complete && level < level_count(range); level++)
            add_site(survey)[j] = level_at(range, level);
    }
}

/* Each variable has its own word of signs, so that any two agree in some pair and differ in another: no
 * product x y goes unseen. Its sizes cover 0.5 to 1.5. */
static void plan_wide_patterns(ngc_worst_survey *survey, ngc_random *random) {
    size_t n = survey->space->statistical_count, bits = 6;
    while ((size_t)1 << (bits - 2) < n)
        bits++;
    size_t vertices = survey->vertex_count < MOST_VERTEX_PAIRS ? survey->vertex_count : MOST_VERTEX_PAIRS;
    size_t pairs = survey->pair_count = bits > vertices ? bits : vertices;
    size_t *words = NGC_NEW(size_t, (size_t)1 << (bits - 1)), *sizes = NGC_NEW(size_t, pairs);
    survey->patterns = NGC_NEW(double, (pairs * n));
    ngc_random_permutation(random, (size_t)1 << (bits - 1), words);
    for (size_t i = 0; i < n; i++) {
        uint64_t signs = ngc_random_bits(random) << bits | words[i];
        signs = ngc_random_below(random, 2) ? ~signs : signs;
        ngc_random_permutation(random, pairs, sizes);
        for (size_t p = 0; p < pairs; p++)
            survey->patterns[p * n + i] =
                (signs >> p & 1 ? 1 : -1) * (0.5 + (double)sizes[p] / (double)(pairs - 1));
    }
    free(words);
    free(sizes);
}

/* The axes, directions of length 1, and shorter ones. */
static void plan_small_patterns(ngc_worst_survey *survey, ngc_random *random) {
    size_t n = survey->space->statistical_count;
    size_t random_pairs = SMALL_PAIRS + 4 * (survey->vertex_count < 8 ? survey->vertex_count - 1 : 7);
    survey->pair_count = n ? n + random_pairs : 0;
    survey->patterns = NGC_NEW(double, (survey->pair_count * n));
    for (size_t p = 0; p < survey->pair_count; p++) {
        double *pattern = survey->patterns + p * n;
        if (p < n) {
            pattern[p] = 1;
            continue;
        }
        ngc_random_normals(random, n, pattern);
        double inside = ((double)(p - n) + ngc_random_uniform(random)) / (double)random_pairs;
        ngc_scale(n, (n > 1 && p % 3 ? 1 : pow(inside, 1 / (double)n)) / ngc_norm(n, pattern), pattern);
    }
}

ngc_worst_survey ngc_worst_survey_plan(const ngc_space *space, uint64_t seed) {
    size_t n = space->statistical_count;
    ngc_worst_survey survey = {.space = space, .small = n <= MOST_SMALL};
    add_site(&survey);
    add_vertices(&survey, seed);
    add_axes(&survey);
    ngc_random random = ngc_random_stream(seed, "worst scouts", 0);
    (survey.small ? plan_small_patterns : plan_wide_patterns)(&survey, &random);
    for (size_t k = 0; k < survey.pair_count * n; k++)
        if (ngc_ball_is_switch(space, k % n))
            survey.patterns[k] = 0;
    return survey;
}

void ngc_worst_survey_free(ngc_worst_survey *survey) {
    free(survey->sites);
    free(survey->patterns);
    *survey = (ngc_worst_survey){0};
}

const double *ngc_survey_site(const ngc_worst_survey *survey, size_t site) {
    return survey->sites + site * ngc_space_dimension(survey->space);
}

size_t ngc_survey_site_of_pair(const ngc_worst_survey *survey, size_t pair) {
    size_t vertices = survey->vertex_count, pairs = survey->pair_count;
    /* With too many vertices, a stride that shares no factor with their number mixes the variables. */
    size_t stride = vertices <= pairs ? 1 : vertices % 7 ? 7 : 11;
    return 1 + pair * stride % vertices;
}

double ngc_survey_gap(const ngc_worst_survey *survey, const double *x, const double *y) {
    const ngc_space *space = survey->space;
    double sum = 0;
    for (size_t j = 0; j < space->operating_count; j++) {
        const ngc_operating *range = &space->operating[j];
        double difference = fabs(x[space->statistical_count + j] - y[space->statistical_count + j]);
        if (difference > 0)
            sum += range->level_count ? 1 : difference / (range->high - range->low);
    }
    return sum;
}

size_t ngc_survey_nearest(const ngc_worst_survey *survey, const double *x) {
    size_t nearest = 0;
    double least = INFINITY;
    for (size_t site = 0; site < survey->site_count; site++) {
        double gap = ngc_survey_gap(survey, x, ngc_survey_site(survey, site));
        nearest = gap < least ? site : nearest;
        least = fmin(gap, least);
    }
    return nearest;
}
