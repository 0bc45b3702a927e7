/* Each facet chooses among its present fit, its plane, a regression on the margins and one on the verdicts.
 * Margins say much more than verdicts, but mislead at a kink or a step, so the verdicts decide: each
 * candidate g gets the shift and the roughness τ under which P(fail) = Φ(-g / τ) makes them likeliest, and
 * the likeliest candidate wins. */
#include "yield/refit.h"

#include "base/memory.h"
#include "base/normal.h"
#include "yield/bend.h"

#include <math.h>

enum { LEAST_ROWS = 16, MOST_ROWS = 1500 };

static const double least_roughness = 0.06; /* in folds */
static const double outlier_share = 0.002;
/* In log likelihood: the lead that margins start with, and the price of a term fitted to verdicts. */
static const double margin_lead = 3, term_price = 2;

/* The samples that one facet bounds. */
typedef struct neighbourhood {
    size_t count;
    const double **draws;
    double *margins, *squares;
    double *values; /* of the present fit */
    double *others; /* the chance of failing by another facet */
    double fold;
} neighbourhood;

static neighbourhood gather(const ngc_hunt *hunt, size_t facet, const double *squares, const double *values,
                            ngc_arena *arena) {
    const ngc_atlas *atlas = &hunt->atlas;
    const ngc_facet *own = &atlas->facets[facet];
    size_t most = hunt->log.count < MOST_ROWS ? hunt->log.count : MOST_ROWS;
    double *room = ngc_arena_alloc(arena, 4 * most, sizeof(double));
    neighbourhood near = {0,
                          ngc_arena_alloc(arena, most, sizeof(double *)),
                          room,
                          room + most,
                          room + 2 * most,
                          room + 3 * most,
                          ngc_facet_fold(own)};
    for (size_t i = hunt->log.count; i-- > 0 && near.count < most;) {
        const double *row = values + i * atlas->facet_count;
        double folds = INFINITY, deviations = INFINITY;
        for (size_t f = 0; f < atlas->facet_count; f++) {
            if (f == facet)
                continue;
            /* Facets of one region overlap; another region's samples say nothing about this one. */
            double slack = atlas->facets[f].region == own->region ? 1 : -1;
            folds = fmin(folds, row[f] / ngc_facet_fold(&atlas->facets[f]) + slack);
            deviations = fmin(deviations, row[f] / atlas->facets[f].roughness);
        }
        if (row[facet] / near.fold > folds || fabs(row[facet]) > 10 * near.fold + 3 * own->roughness)
            continue;
        near.draws[near.count] = hunt->log.draws + i * atlas->space->statistical_count;
        near.margins[near.count] = hunt->log.margins[i];
        near.squares[near.count] = squares[i];
        near.values[near.count] = row[facet];
        near.others[near.count++] = ngc_normal_cdf(-deviations);
    }
    return near;
}

typedef struct candidate {
    ngc_quadric quadric;
    double residual, roughness, score;
} candidate;

/* The log likelihood of the verdicts, with weak priors: against a large shift, and against a roughness
 * smaller than the samples can show. */
static double likelihood(const neighbourhood *near, const double *values, double shift, double roughness) {
    double sum = log(fmin(roughness / near->fold, 1)) - 0.5 * pow(shift / (10 * near->fold), 2), product = 1;
    for (size_t i = 0; i < near->count; i++) {
        double z = (values[i] + shift) / roughness;
        double chance = fmax(z > 5 ? 0 : z < -5 ? 1 : ngc_normal_cdf(-z), near->others[i]);
        product *= outlier_share + (1 - 2 * outlier_share) * (near->margins[i] < 0 ? chance : 1 - chance);
        if (product < 1e-200) {
            sum += log(product);
            product = 1;
        }
    }
    return sum + log(product);
}

/* A compass search over the shift and the logarithm of the roughness. */
static void calibrate(const neighbourhood *near, candidate *c) {
    double *values = NGC_NEW(double, near->count);
    for (size_t i = 0; i < near->count; i++)
        values[i] = ngc_quadric_value(&c->quadric, near->draws[i], near->squares[i]);
    double least = fmax(c->residual, least_roughness * near->fold), shift = 0, step = 1;
    c->roughness = fmax(least, near->fold);
    double best = likelihood(near, values, shift, c->roughness);
    for (size_t round = 0; round < 40 && step > 0.1; round++) {
        bool moved = false;
        for (size_t move = 0; move < 4; move++) {
            double sign = move % 2 == 0 ? step : -step;
            double next_shift = shift + (move < 2 ? sign * c->roughness : 0);
            double next_roughness = fmax(c->roughness * (move < 2 ? 1 : exp(0.7 * sign)), least);
            double score = likelihood(near, values, next_shift, next_roughness);
            if (score > best + 0.01) {
                best = score;
                shift = next_shift;
                c->roughness = next_roughness;
                moved = true;
            }
        }
        step /= moved ? 1 : 2;
    }
    c->quadric.constant += shift;
    c->score += best;
    free(values);
}

static void consider(const neighbourhood *near, candidate next, candidate *best) {
    calibrate(near, &next);
    if (next.score > best->score) {
        candidate worse = *best;
        *best = next;
        next = worse;
    }
    ngc_quadric_free(&next.quadric);
}

static ngc_bend_rows new_rows(size_t most, ngc_arena *arena) {
    double *room = ngc_arena_alloc(arena, 3 * most, sizeof(double));
    return (ngc_bend_rows){0, ngc_arena_alloc(arena, most, sizeof(double *)), room, room + most,
                           room + 2 * most};
}

static void consider_margins(const ngc_atlas *atlas, const ngc_facet *facet, const neighbourhood *near,
                             candidate *best, ngc_arena *arena) {
    ngc_bend_rows rows = new_rows(near->count, arena);
    double width = 3 * near->fold + 2 * facet->roughness;
    for (size_t i = 0; i < near->count; i++) {
        if (!isfinite(near->margins[i]))
            continue;
        rows.draws[rows.count] = near->draws[i];
        rows.responses[rows.count] = near->margins[i] / facet->scale;
        rows.nuisance[rows.count] = near->values[i] * near->values[i];
        rows.weights[rows.count++] = 1 / (1 + pow(near->values[i] / width, 2));
    }
    if (rows.count < LEAST_ROWS)
        return;
    ngc_bend bend = ngc_bend_plane(atlas, &facet->plane, &rows);
    consider(near, (candidate){bend.quadric, bend.residual, .score = margin_lead}, best);
}

/* One step of logistic regression from the best candidate, as weighted least squares. */
static void consider_verdicts(const ngc_atlas *atlas, const ngc_facet *facet, const neighbourhood *near,
                              candidate *best, ngc_arena *arena) {
    ngc_bend_rows rows = new_rows(near->count, arena);
    double width = best->roughness / 1.7;
    rows.count = near->count;
    rows.nuisance = NULL;
    for (size_t i = 0; i < near->count; i++) {
        double value = ngc_quadric_value(&best->quadric, near->draws[i], near->squares[i]);
        double pass = 1 / (1 + exp(-value / width)), spread = fmax(pass * (1 - pass), 0.03);
        rows.draws[i] = near->draws[i];
        rows.responses[i] = value + width * ((near->margins[i] >= 0) - pass) / spread;
        rows.weights[i] = sqrt(spread);
    }
    ngc_bend bend = ngc_bend_plane(atlas, &facet->plane, &rows);
    consider(near, (candidate){bend.quadric, .score = -term_price * (double)(bend.term_count - 1)}, best);
}

static void refit_facet(const ngc_atlas *atlas, ngc_facet *facet, const neighbourhood *near,
                        ngc_arena *arena) {
    candidate best = {ngc_quadric_copy(&facet->fitted), facet->residual};
    calibrate(near, &best);
    consider(near, (candidate){ngc_quadric_copy(&facet->plane)}, &best);
    if (facet->scale > 0)
        consider_margins(atlas, facet, near, &best, arena);
    if (best.roughness > 0.3 * near->fold)
        consider_verdicts(atlas, facet, near, &best, arena);
    facet->residual = best.residual;
    ngc_facet_set_fit(facet, best.quadric, best.roughness);
}

void ngc_refit(ngc_hunt *hunt) {
    ngc_atlas *atlas = &hunt->atlas;
    size_t d = atlas->space->statistical_count, count = hunt->log.count, facets = atlas->facet_count;
    double *squares = NGC_NEW(double, count), *values = NGC_NEW(double, count *facets);
    for (size_t i = 0; i < count; i++) {
        const double *draws = hunt->log.draws + i * d;
        squares[i] = ngc_normal_square(atlas->space, draws);
        for (size_t f = 0; f < facets; f++)
            values[i * facets + f] = ngc_quadric_value(&atlas->facets[f].fitted, draws, squares[i]);
    }
    for (size_t f = 0; f < facets && count >= LEAST_ROWS; f++) {
        ngc_arena arena = {0};
        neighbourhood near = gather(hunt, f, squares, values, &arena);
        if (near.count >= LEAST_ROWS) {
            refit_facet(atlas, &atlas->facets[f], &near, &arena);
            for (size_t i = 0; i < count; i++)
                values[i * facets + f] =
                    ngc_quadric_value(&atlas->facets[f].fitted, hunt->log.draws + i * d, squares[i]);
        }
        ngc_arena_free(&arena);
    }
    free(squares);
    free(values);
}
