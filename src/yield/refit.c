/* Each surface has four candidates: its present fit, its plane, a regression on the samples' margins, and a
 * logistic regression on whether they pass. Margins say much more than pass or fail, but mislead at a kink or
 * a step, so pass or fail decides: each candidate g gets the shift and the roughness τ under which P(fail) =
 * Φ(-g / τ) explains the samples best, and the candidate with the highest likelihood wins. */
#include "yield/refit.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "yield/quadric_fit.h"

#include <math.h>

enum {
    LEAST_ROWS = 16, /* samples near a surface, below which it keeps its fit */
    LEAST_SHARED_ROWS =
        48,              /* likewise among many regions, where one wild fit would take the samples of all */
    CROWDED_REGIONS = 8, /* fewer may still be one boundary that curves around nominal */
    MOST_COMPASS_ROUNDS = 40,
    MOST_ROWS = 1500, /* more would cost time and hardly better the fit */
    MISFIT_ROWS = 300 /* the latest samples, among which the worst misfit is sought */
};

/* The least roughness, in decay lengths: that of a flat surface, the most that a search by pass or fail adds,
 * and the most that bending towards nominal adds. */
static const double flat_roughness = 0.06, pass_fail_roughness = 0.4, bent_roughness = 0.35;
/* A surface with more inner roughness than this, in decay lengths, is worth another kind of fit. */
static const double poor_roughness = 0.3;
/* The chance that a sample contradicts any model, so that one outlier cannot veto a candidate. */
static const double outlier_share = 0.002;
/* In log likelihood: the head start of the fit to margins, and the price of a term fitted to pass or fail. */
static const double margin_bonus = 3, term_price = 2;
/* Likewise, for each factor e by which a fit raises the probability: alone, and among many regions. */
static const double growth_price = 0.5, shared_growth_price = 4;
/* How far the logarithm of a surface's probability may rise or fall in a refit, beyond what its roughness
 * allows, before the samples so far count as drawn in the wrong place. A rise is the more dangerous. */
static const double allowed_rise = 0.2, allowed_fall = 0.7;
/* A search by pass or fail adds this share of its most roughness at once, and the rest over so many
 * variables.
 */
static const double least_scatter = 0.25, scattering_variables = 80;
/* In decay lengths: the deviation of the weak prior on a surface's shift. */
static const double shift_prior = 10;
/* The compass search ends at this step, and takes no move that gains less log likelihood than this. */
static const double least_step = 0.1, least_gain = 0.01;
/* A logistic curve fits a normal one whose deviation is this many of its widths. */
static const double logistic_scale = 1.7;
/* The least variance of a verdict: a surprise far from the surface must not get an endless response. */
static const double least_variance = 0.03;

/* The samples that one surface bounds. */
typedef struct neighbourhood {
    size_t count;
    const double **draws;
    double *margins, *squares;
    double *values; /* of the present fit */
    double *others; /* the chance of failing by another surface */
    double decay, log_probability;
    bool smooth;
    bool crowded; /* there are many regions */
} neighbourhood;

static neighbourhood gather(const ngc_rare_context *context, size_t surface, const double *squares,
                            const double *values, ngc_arena *arena) {
    const ngc_limit_state *model = &context->model;
    const ngc_limit_surface *own = &model->surfaces[surface];
    size_t most = context->log.count < MOST_ROWS ? context->log.count : MOST_ROWS;
    double *room = ngc_arena_alloc(arena, 4 * most, sizeof(double));
    neighbourhood near = {0,
                          ngc_arena_alloc(arena, most, sizeof(double *)),
                          room,
                          room + most,
                          room + 2 * most,
                          room + 3 * most,
                          ngc_limit_surface_decay(own),
                          own->saddle.log_probability,
                          own->smooth,
                          model->region_count >= CROWDED_REGIONS};
    for (size_t i = context->log.count; i-- > 0 && near.count < most;) {
        const double *row = values + i * model->surface_count;
        if (fabs(row[surface]) > 10 * near.decay + 4 * own->roughness.outer)
            continue;
        double decays = INFINITY, deviations = INFINITY;
        for (size_t f = 0; f < model->surface_count; f++) {
            if (f == surface)
                continue;
            /* Surfaces of one region overlap; another region's samples say nothing about this one. */
            double slack = model->surfaces[f].region == own->region ? 1 : -1;
            decays = fmin(decays, row[f] / ngc_limit_surface_decay(&model->surfaces[f]) + slack);
            deviations = fmin(deviations, ngc_deviations(model->surfaces[f].roughness, row[f]));
        }
        /* A sample at which only this surface predicts a failure is what can refute that prediction. */
        bool only_suspect = row[surface] > 0 && row[surface] < fmin(deviations, 4) * own->roughness.outer;
        if (row[surface] / near.decay > decays && !only_suspect)
            continue;
        near.draws[near.count] = context->log.draws + i * model->space->statistical_count;
        near.margins[near.count] = context->log.margins[i];
        near.squares[near.count] = squares[i];
        near.values[near.count] = row[surface];
        near.others[near.count++] = ngc_normal_cdf(-deviations);
    }
    return near;
}

typedef struct surface_fit {
    ngc_quadric quadric;
    double residual, score;
    ngc_roughness roughness;
} surface_fit;

/* The log likelihood of the passes and failures, with weak priors: against a large shift, against a roughness
 * smaller than the samples can show, and against unlike roughnesses. */
static double likelihood(const neighbourhood *near, const double *values, double shift,
                         ngc_roughness roughness) {
    double sum = log(fmin(roughness.outer / near->decay, 1)) -
                 0.5 * pow(shift / (shift_prior * near->decay), 2) -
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

/* Where a quadric bends towards nominal, much of its probability lies far from the design point, where the
 * fit is least certain. So its roughness has a higher floor. */
static double least_roughness(const neighbourhood *near, const ngc_quadric *quadric) {
    double bend = 0;
    for (size_t k = 0; k < quadric->axis_count; k++)
        bend = fmax(bend, -2 * quadric->curvatures[k] / near->decay);
    /* A search by pass or fail leaves a small error in every variable, which no term of a fit picks up. */
    double scattered =
        near->smooth
            ? 0
            : pass_fail_roughness *
                  fmin(least_scatter + (double)quadric->space->statistical_count / scattering_variables, 1);
    return near->decay * (flat_roughness + scattered + bent_roughness * fmin(bend, 1));
}

/* A compass search over the shift and the logarithms of the roughnesses. */
static void calibrate(const neighbourhood *near, surface_fit *c) {
    static const double moves[][3] = {{1, 0, 0}, {0, 0.7, 0.7}, {-0.4, -0.5, 0.3}};
    double *values = NGC_NEW(double, near->count);
    for (size_t i = 0; i < near->count; i++)
        values[i] = ngc_quadric_value(&c->quadric, near->draws[i], near->squares[i]);
    /* With many samples, pass or fail shows the roughness, and the margins' residual bounds it less. */
    double least =
        fmax(c->residual * fmin(sqrt(100 / (double)near->count), 1), least_roughness(near, &c->quadric));
    double shift = 0, step = 1;
    c->roughness.inner = c->roughness.outer = fmax(least, near->decay);
    double best = likelihood(near, values, shift, c->roughness);
    for (size_t round = 0; round < MOST_COMPASS_ROUNDS && step > least_step; round++) {
        bool moved = false;
        for (size_t i = 0; i < 2 * NGC_COUNT(moves); i++) {
            const double *move = moves[i / 2];
            double size = i % 2 == 0 ? step : -step, next_shift = shift + size * move[0] * c->roughness.outer;
            ngc_roughness next = {fmax(c->roughness.outer * exp(size * move[1]), least),
                                  fmax(c->roughness.inner * exp(size * move[2]), least)};
            double score = likelihood(near, values, next_shift, next);
            if (score > best + least_gain) {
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
    c->score += best - (near->crowded ? shared_growth_price : growth_price) * fmax(growth - 1, 0);
    free(values);
}

static void consider(const neighbourhood *near, surface_fit next, surface_fit *best) {
    if (!isnan(next.residual))
        calibrate(near, &next);
    if (!isnan(next.residual) && next.score > best->score) {
        surface_fit worse = *best;
        *best = next;
        next = worse;
    }
    ngc_quadric_free(&next.quadric);
}

static ngc_fit_rows new_rows(size_t most, ngc_arena *arena) {
    double *room = ngc_arena_alloc(arena, 3 * most, sizeof(double));
    return (ngc_fit_rows){0, ngc_arena_alloc(arena, most, sizeof(double *)), room, room + most,
                          room + 2 * most};
}

static void consider_margins(const ngc_limit_state *model, const ngc_limit_surface *surface,
                             const neighbourhood *near, surface_fit *best, ngc_arena *arena) {
    ngc_fit_rows rows = new_rows(near->count, arena);
    double width = 3 * near->decay + 2 * surface->roughness.inner;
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
    ngc_quadric_fit fit = ngc_fit_quadric(model, &surface->plane, &rows);
    consider(near, (surface_fit){fit.quadric, fit.residual, .score = margin_bonus}, best);
}

/* One step of logistic regression from the best candidate, as weighted least squares. */
static void consider_pass_fail(const ngc_limit_state *model, const ngc_limit_surface *surface,
                               const neighbourhood *near, surface_fit *best, ngc_arena *arena) {
    ngc_fit_rows rows = new_rows(near->count, arena);
    double width = (best->roughness.outer + best->roughness.inner) / (2 * logistic_scale);
    rows.count = near->count;
    rows.nuisance = NULL;
    for (size_t i = 0; i < near->count; i++) {
        double value = ngc_quadric_value(&best->quadric, near->draws[i], near->squares[i]);
        double pass = 1 / (1 + exp(-value / width)), spread = fmax(pass * (1 - pass), least_variance);
        rows.draws[i] = near->draws[i];
        rows.responses[i] = value + width * ((near->margins[i] >= 0) - pass) / spread;
        rows.weights[i] = sqrt(spread);
    }
    ngc_quadric_fit fit = ngc_fit_quadric(model, &surface->plane, &rows);
    consider(
        near,
        (surface_fit){fit.quadric, isnan(fit.residual) ? NAN : 0, -term_price * (double)(fit.term_count - 1)},
        best);
}

static void refit_surface(const ngc_limit_state *model, ngc_limit_surface *surface, const neighbourhood *near,
                          ngc_arena *arena) {
    surface_fit best = {ngc_quadric_copy(&surface->fitted), surface->residual};
    calibrate(near, &best);
    consider(near, (surface_fit){ngc_quadric_copy(&surface->plane)}, &best);
    consider_margins(model, surface, near, &best, arena);
    if (best.roughness.inner > poor_roughness * near->decay)
        consider_pass_fail(model, surface, near, &best, arena);
    surface->residual = best.residual;
    surface->is_fitted = true;
    ngc_limit_surface_set_fit(surface, best.quadric, best.roughness);
}

static bool has_moved(const ngc_limit_surface *before, const ngc_limit_surface *after, double likeliest) {
    double rise = after->saddle.log_probability - before->saddle.log_probability;
    double allowed = before->roughness.outer / ngc_limit_surface_decay(before);
    return fmax(before->saddle.log_probability, after->saddle.log_probability) >
               likeliest + log(NGC_LEAST_WEIGHTY) &&
           (rise > allowed + allowed_rise || -rise > allowed + allowed_fall);
}

bool ngc_refit(ngc_rare_context *context) {
    ngc_limit_state *model = &context->model;
    size_t d = model->space->statistical_count, count = context->log.count, surfaces = model->surface_count;
    double *squares = NGC_NEW(double, count), *values = NGC_NEW(double, count *surfaces);
    for (size_t i = 0; i < count; i++) {
        const double *draws = context->log.draws + i * d;
        squares[i] = ngc_normal_square(model->space, draws);
        for (size_t f = 0; f < surfaces; f++)
            values[i * surfaces + f] = ngc_quadric_value(&model->surfaces[f].fitted, draws, squares[i]);
    }
    bool moved = false;
    double likeliest = ngc_limit_state_log_probability(model);
    for (size_t f = 0; f < surfaces && count >= LEAST_ROWS; f++) {
        ngc_arena arena = {0};
        neighbourhood near = gather(context, f, squares, values, &arena);
        if (near.count >= (near.crowded ? LEAST_SHARED_ROWS : LEAST_ROWS)) {
            ngc_limit_surface before = model->surfaces[f];
            refit_surface(model, &model->surfaces[f], &near, &arena);
            moved |= has_moved(&before, &model->surfaces[f], likeliest);
            for (size_t i = 0; i < count; i++)
                values[i * surfaces + f] =
                    ngc_quadric_value(&model->surfaces[f].fitted, context->log.draws + i * d, squares[i]);
        }
        ngc_arena_free(&arena);
    }
    free(squares);
    free(values);
    return moved;
}

const double *ngc_worst_misfit(const ngc_rare_context *context, size_t rank, size_t *surface) {
    const ngc_limit_state *model = &context->model;
    size_t d = model->space->statistical_count,
           count = context->log.count < MISFIT_ROWS ? context->log.count : MISFIT_ROWS;
    const double *draws = context->log.draws + (context->log.count - count) * d;
    const double *margins = context->log.margins + context->log.count - count;
    double misfits[MISFIT_ROWS] = {0};
    size_t surfaces[MISFIT_ROWS] = {0}, order[MISFIT_ROWS];
    for (size_t i = 0; i < count; i++) {
        ngc_limit_state_clearance(model, draws + i * d, &surfaces[i]);
        const ngc_limit_surface *own = &model->surfaces[surfaces[i]];
        double value =
            ngc_quadric_value(&own->fitted, draws + i * d, ngc_normal_square(model->space, draws + i * d));
        if (own->roughness.inner > poor_roughness * ngc_limit_surface_decay(own) && isfinite(margins[i]) &&
            fabs(value) < 2 * ngc_limit_surface_decay(own) && (own->smooth || margins[i] < 0))
            misfits[i] = fabs(margins[i]);
    }
    ngc_rank_descending(count, misfits, order);
    if (rank >= count || !(misfits[order[rank]] > 0))
        return NULL;
    *surface = surfaces[order[rank]];
    return draws + order[rank] * d;
}
