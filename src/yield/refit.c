/* Each facet chooses among its present fit, its plane, a regression on the margins and one on the verdicts.
 * Margins say much more than verdicts, but mislead at a kink or a step, so the verdicts decide: each
 * candidate g gets the shift and the roughness τ under which P(fail) = Φ(-g / τ) makes them likeliest, and
 * the likeliest candidate wins. */
#include "yield/refit.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "yield/bend.h"

#include <math.h>

enum { LEAST_ROWS = 16, MOST_ROWS = 1500, MISFIT_ROWS = 300 };

/* The least roughness in folds: of a flat facet, and what a search by verdicts and bending add at most. */
static const double flat_roughness = 0.06, verdict_roughness = 0.4, bent_roughness = 0.35;
static const double outlier_share = 0.002;
/* In log likelihood: the lead that margins start with, and the price of a term fitted to verdicts. */
static const double margin_lead = 3, term_price = 2;
static const double growth_price = 0.5; /* for each factor e by which a fit raises the probability */

/* The samples that one facet bounds. */
typedef struct neighbourhood {
    size_t count;
    const double **draws;
    double *margins, *squares;
    double *values; /* of the present fit */
    double *others; /* the chance of failing by another facet */
    double fold, log_probability;
    bool smooth;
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
                          ngc_facet_fold(own),
                          own->saddle.log_probability,
                          own->smooth};
    for (size_t i = hunt->log.count; i-- > 0 && near.count < most;) {
        const double *row = values + i * atlas->facet_count;
        double folds = INFINITY, deviations = INFINITY;
        for (size_t f = 0; f < atlas->facet_count; f++) {
            if (f == facet)
                continue;
            /* Facets of one region overlap; another region's samples say nothing about this one. */
            double slack = atlas->facets[f].region == own->region ? 1 : -1;
            folds = fmin(folds, row[f] / ngc_facet_fold(&atlas->facets[f]) + slack);
            deviations = fmin(deviations, ngc_deviations(atlas->facets[f].roughness, row[f]));
        }
        bool sounds_alarm = row[facet] > 0 && row[facet] < fmin(deviations, 4) * own->roughness.outer;
        if ((row[facet] / near.fold > folds && !sounds_alarm) ||
            fabs(row[facet]) > 10 * near.fold + 4 * own->roughness.outer)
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
    double residual, score;
    ngc_roughness roughness;
} candidate;

/* The log likelihood of the verdicts, with weak priors: against a large shift, against a roughness smaller
 * than the samples can show, and against unlike roughnesses. */
static double likelihood(const neighbourhood *near, const double *values, double shift,
                         ngc_roughness roughness) {
    double sum = log(fmin(roughness.outer / near->fold, 1)) - 0.5 * pow(shift / (10 * near->fold), 2) -
                 pow(log(roughness.outer / roughness.inner), 2);
    double product = 1;
    for (size_t i = 0; i < near->count; i++) {
        double z = ngc_deviations(roughness, values[i] + shift);
        double chance = fmax(z > 5 ? 0 : z < -5 ? 1 : ngc_normal_cdf(-z), near->others[i]);
        product *= outlier_share + (1 - 2 * outlier_share) * (near->margins[i] < 0 ? chance : 1 - chance);
        if (product < 1e-200) {
            sum += log(product);
            product = 1;
        }
    }
    return sum + log(product);
}

/* A quadric that bends towards nominal draws probability to its rim, where it is least to be trusted. */
static double least_roughness(const neighbourhood *near, const ngc_quadric *quadric) {
    double bend = 0;
    for (size_t k = 0; k < quadric->axis_count; k++)
        bend = fmax(bend, -2 * quadric->curvatures[k] / near->fold);
    /* A search by verdicts leaves a small error in every variable, which no term of a fit picks up. */
    double scattered =
        near->smooth ? 0 : verdict_roughness * fmin(0.25 + (double)quadric->space->statistical_count / 80, 1);
    return near->fold * (flat_roughness + scattered + bent_roughness * fmin(bend, 1));
}

/* A compass search over the shift and the logarithms of the roughnesses. */
static void calibrate(const neighbourhood *near, candidate *c) {
    static const double moves[][3] = {{1, 0, 0}, {0, 0.7, 0.7}, {-0.4, -0.5, 0.3}};
    double *values = NGC_NEW(double, near->count);
    for (size_t i = 0; i < near->count; i++)
        values[i] = ngc_quadric_value(&c->quadric, near->draws[i], near->squares[i]);
    /* The more verdicts there are, the less the margins have to say. */
    double least =
        fmax(c->residual * fmin(sqrt(100 / (double)near->count), 1), least_roughness(near, &c->quadric));
    double shift = 0, step = 1;
    c->roughness.inner = c->roughness.outer = fmax(least, near->fold);
    double best = likelihood(near, values, shift, c->roughness);
    for (size_t round = 0; round < 40 && step > 0.1; round++) {
        bool moved = false;
        for (size_t i = 0; i < 2 * NGC_COUNT(moves); i++) {
            const double *move = moves[i / 2];
            double size = i % 2 == 0 ? step : -step, next_shift = shift + size * move[0] * c->roughness.outer;
            ngc_roughness next = {fmax(c->roughness.outer * exp(size * move[1]), least),
                                  fmax(c->roughness.inner * exp(size * move[2]), least)};
            double score = likelihood(near, values, next_shift, next);
            if (score > best + 0.01) {
                best = score;
                shift = next_shift;
                c->roughness = next;
                moved = true;
            }
        }
        step /= moved ? 1 : 2;
    }
    c->quadric.constant += shift;
    /* A fit can also predict failures far from its samples, where nothing contradicts it. */
    double growth =
        ngc_quadric_saddle(&c->quadric, c->roughness.outer).log_probability - near->log_probability;
    c->score += best - growth_price * fmax(growth - 1, 0);
    free(values);
}

static void consider(const neighbourhood *near, candidate next, candidate *best) {
    if (!isnan(next.residual))
        calibrate(near, &next);
    if (!isnan(next.residual) && next.score > best->score) {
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
    double width = 3 * near->fold + 2 * facet->roughness.inner;
    for (size_t i = 0; i < near->count; i++) {
        if (!isfinite(near->margins[i]))
            continue;
        rows.draws[rows.count] = near->draws[i];
        rows.responses[rows.count] = near->margins[i];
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
    double width = (best->roughness.outer + best->roughness.inner) / 3.4;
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
    consider(near,
             (candidate){bend.quadric, isnan(bend.residual) ? NAN : 0,
                         -term_price * (double)(bend.term_count - 1)},
             best);
}

static void refit_facet(const ngc_atlas *atlas, ngc_facet *facet, const neighbourhood *near,
                        ngc_arena *arena) {
    candidate best = {ngc_quadric_copy(&facet->fitted), facet->residual};
    calibrate(near, &best);
    consider(near, (candidate){ngc_quadric_copy(&facet->plane)}, &best);
    consider_margins(atlas, facet, near, &best, arena);
    if (best.roughness.inner > 0.3 * near->fold)
        consider_verdicts(atlas, facet, near, &best, arena);
    facet->residual = best.residual;
    facet->is_fitted = true;
    ngc_facet_set_fit(facet, best.quadric, best.roughness);
}

static bool has_moved(const ngc_facet *before, const ngc_facet *after, double likeliest) {
    double rise = after->saddle.log_probability - before->saddle.log_probability;
    double allowed = before->roughness.outer / ngc_facet_fold(before);
    return fmax(before->saddle.log_probability, after->saddle.log_probability) >
               likeliest + log(NGC_LEAST_WEIGHTY) &&
           (rise > allowed + 0.2 || -rise > allowed + 0.7);
}

bool ngc_refit(ngc_hunt *hunt) {
    ngc_atlas *atlas = &hunt->atlas;
    size_t d = atlas->space->statistical_count, count = hunt->log.count, facets = atlas->facet_count;
    double *squares = NGC_NEW(double, count), *values = NGC_NEW(double, count *facets);
    for (size_t i = 0; i < count; i++) {
        const double *draws = hunt->log.draws + i * d;
        squares[i] = ngc_normal_square(atlas->space, draws);
        for (size_t f = 0; f < facets; f++)
            values[i * facets + f] = ngc_quadric_value(&atlas->facets[f].fitted, draws, squares[i]);
    }
    bool moved = false;
    double likeliest = ngc_atlas_log_probability(atlas);
    for (size_t f = 0; f < facets && count >= LEAST_ROWS; f++) {
        ngc_arena arena = {0};
        neighbourhood near = gather(hunt, f, squares, values, &arena);
        if (near.count >= LEAST_ROWS) {
            ngc_facet before = atlas->facets[f];
            refit_facet(atlas, &atlas->facets[f], &near, &arena);
            moved |= has_moved(&before, &atlas->facets[f], likeliest);
            for (size_t i = 0; i < count; i++)
                values[i * facets + f] =
                    ngc_quadric_value(&atlas->facets[f].fitted, hunt->log.draws + i * d, squares[i]);
        }
        ngc_arena_free(&arena);
    }
    free(squares);
    free(values);
    return moved;
}

const double *ngc_worst_misfit(const ngc_hunt *hunt, size_t rank, size_t *facet) {
    const ngc_atlas *atlas = &hunt->atlas;
    size_t d = atlas->space->statistical_count,
           count = hunt->log.count < MISFIT_ROWS ? hunt->log.count : MISFIT_ROWS;
    const double *draws = hunt->log.draws + (hunt->log.count - count) * d;
    const double *margins = hunt->log.margins + hunt->log.count - count;
    double misfits[MISFIT_ROWS] = {0};
    size_t facets[MISFIT_ROWS] = {0}, order[MISFIT_ROWS];
    for (size_t i = 0; i < count; i++) {
        ngc_atlas_clearance(atlas, draws + i * d, &facets[i]);
        const ngc_facet *own = &atlas->facets[facets[i]];
        double value =
            ngc_quadric_value(&own->fitted, draws + i * d, ngc_normal_square(atlas->space, draws + i * d));
        if (own->roughness.inner > 0.3 * ngc_facet_fold(own) && isfinite(margins[i]) &&
            fabs(value) < 2 * ngc_facet_fold(own) && (own->smooth || margins[i] < 0))
            misfits[i] = fabs(margins[i]);
    }
    ngc_rank_descending(count, misfits, order);
    if (rank >= count || !(misfits[order[rank]] > 0))
        return NULL;
    *facet = facets[order[rank]];
    return draws + order[rank] * d;
}
