/* Sampling in two phases. M candidates y_i come from a mixture q of the facets' tilts, at no simulation. Each
 * has the weight w_i = p(y_i) / q(y_i) and the atlas's chance of failing π_i. Candidate i is then simulated
 * with probability a_i, and gives F_i = 1 if it fails. The difference estimator (Särndal, Swensson and
 * Wretman 1992)
 *
 *   P = (1 / M) Σ w_i [ π_i + simulated_i (F_i - π_i) / a_i ]
 *
 * is unbiased for any π, since every a_i is positive; the better π, the smaller its variance. The a_i share
 * the simulations between the predicted boundary, a wider band about it, the predicted failures, and all
 * candidates alike. The last two check the atlas where it is sure.
 *
 * A few samples cannot show a rare error of the atlas, so the variance is the larger of the observed and the
 * predicted one, plus that of errors that could have gone unseen. */
#include "yield/importance.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "yield/draw.h"

#include <math.h>
#include <string.h>

enum { BOUNDARY, BAND, FAILING, ANY, PURPOSES };
enum { FITTED, WIDE, WIDE_PLANE, TILTS };

static const double purpose_shares[PURPOSES] = {0.33, 0.2, 0.3, 0.17};
static const double tilt_shares[TILTS] = {0.75, 0.15, 0.1};
static const double band_width = 0.7; /* in folds, beyond the roughness */
static const double least_pool_ratio = 6, most_pool_ratio = 64;
static const double unseen_errors = 1.5;
/* A surprise has less than this chance, and more than this share of its round's estimate. */
static const double surprise_chance = 0.02, surprise_share = 0.04;

typedef struct component {
    ngc_tilt tilt;
    double share;
} component;

typedef struct mixture {
    const ngc_atlas *atlas;
    size_t *facets; /* [count] that matter */
    size_t count;
    component *components; /* [count x TILTS] */
} mixture;

static mixture mix(const ngc_atlas *atlas) {
    mixture q = {atlas, NGC_NEW(size_t, atlas->facet_count), 0,
                 NGC_NEW(component, TILTS * atlas->facet_count)};
    double normals = (double)ngc_count_kind(atlas->space, NGC_NORMAL),
           likeliest = ngc_atlas_log_probability(atlas), total = 0;
    double widening = 1 - 1 / (1 + fmin(1, 2 / sqrt(normals))), slowing = 0.9 * (1 - widening);

    for (size_t f = 0; f < atlas->facet_count; f++) {
        const ngc_facet *facet = &atlas->facets[f];
        if (!ngc_atlas_matters(atlas, facet))
            continue;
        component *own = q.components + TILTS * q.count;
        own[FITTED].tilt = ngc_tilt_of(&facet->fitted, facet->saddle.rate, 0);
        double cautious = slowing * ngc_quadric_saddle(&facet->fitted, 2 * facet->roughness.outer).rate;
        own[WIDE].tilt = ngc_tilt_of(&facet->fitted, cautious, widening);
        own[WIDE_PLANE].tilt = ngc_tilt_of(
            &facet->plane, slowing * fmin(facet->saddle.rate, facet->plane_saddle.rate), widening);
        double share = exp(0.8 * (facet->saddle.log_probability - likeliest));
        for (size_t t = 0; t < TILTS; t++)
            own[t].share = share * tilt_shares[t];
        total += share;
        q.facets[q.count++] = f;
    }
    for (size_t c = 0; c < TILTS * q.count; c++)
        q.components[c].share /= total;
    return q;
}

static void mixture_free(mixture *q) {
    for (size_t c = 0; c < TILTS * q->count; c++)
        free(q->components[c].tilt.centre);
    free(q->components);
    free(q->facets);
}

/* Returns the uniform number that decides whether the candidate is simulated. */
static double draw_candidate(const mixture *q, ngc_random random, double *draws) {
    double lot = ngc_random_uniform(&random), pick = ngc_random_uniform(&random);
    size_t c = 0;
    while (c + 1 < TILTS * q->count && (pick -= q->components[c].share) > 0)
        c++;
    ngc_tilt_draw(&q->components[c].tilt, &random, draws);
    return lot;
}

typedef struct candidate {
    double weight, chance;
    double needs[PURPOSES];
    double lot, inclusion;
    size_t facet;
} candidate;

static candidate assess(const mixture *q, const double *draws, double lot) {
    double square = ngc_normal_square(q->atlas->space, draws), density = 0, narrow = INFINITY,
           wide = INFINITY;
    candidate c = {.lot = lot};
    for (size_t i = 0; i < q->count; i++) {
        const ngc_facet *facet = &q->atlas->facets[q->facets[i]];
        const component *own = q->components + TILTS * i;
        double value = ngc_quadric_value(&facet->fitted, draws, square);
        double flat = ngc_quadric_value(&facet->plane, draws, square);
        for (size_t t = 0; t < TILTS; t++)
            density +=
                own[t].share * exp(ngc_tilt_log_ratio(&own[t].tilt, t == WIDE_PLANE ? flat : value, square));
        double banded = value / (facet->roughness.outer + band_width * ngc_facet_fold(facet));
        c.facet = banded < wide ? q->facets[i] : c.facet;
        wide = fmin(wide, banded);
        narrow = fmin(narrow, ngc_deviations(facet->roughness, value));
    }
    double band = ngc_normal_cdf(-wide);
    c.weight = 1 / density;
    c.chance = ngc_normal_cdf(-narrow);
    c.needs[BOUNDARY] = c.weight * sqrt(c.chance * (1 - c.chance));
    c.needs[BAND] = c.weight * sqrt(band * (1 - band));
    c.needs[FAILING] = c.weight * c.chance;
    c.needs[ANY] = 1;
    return c;
}

typedef struct pool {
    candidate *candidates;
    size_t count;
    uint64_t first_stream;
    size_t *chosen;
    size_t chosen_count;
} pool;

/* Sets the inclusion probabilities so that about `wanted` candidates are chosen, and chooses. */
static void choose(pool *p, size_t wanted) {
    double totals[PURPOSES] = {0}, factor = (double)wanted;
    for (size_t i = 0; i < p->count; i++)
        for (size_t purpose = 0; purpose < PURPOSES; purpose++)
            totals[purpose] += p->candidates[i].needs[purpose];
    for (candidate *c = p->candidates; c < p->candidates + p->count; c++)
        for (size_t purpose = 0; purpose < PURPOSES; purpose++)
            c->inclusion +=
                totals[purpose] > 0 ? purpose_shares[purpose] * c->needs[purpose] / totals[purpose] : 0;
    for (size_t pass = 0; pass < 3; pass++) {
        double expected = 0;
        for (size_t i = 0; i < p->count; i++)
            expected += fmin(factor * p->candidates[i].inclusion, 1);
        factor *= (double)wanted / expected;
    }
    for (size_t i = 0; i < p->count; i++) {
        candidate *c = &p->candidates[i];
        c->inclusion = fmin(factor * c->inclusion, 1);
        if (c->lot < c->inclusion)
            *NGC_PUSH(p->chosen, p->chosen_count) = i;
    }
}

static pool fill_pool(ngc_hunt *hunt, const mixture *q, size_t count, size_t wanted) {
    pool p = {NGC_NEW(candidate, count), count, ngc_hunt_reserve(hunt, count)};
    double *draws = NGC_NEW(double, hunt->atlas.space->statistical_count);
    for (size_t i = 0; i < count; i++) {
        double lot = draw_candidate(q, ngc_hunt_stream(hunt, p.first_stream + i), draws);
        p.candidates[i] = assess(q, draws, lot);
    }
    free(draws);
    choose(&p, wanted);
    return p;
}

static bool has_failed(const ngc_hunt *hunt, const ngc_trial *trial, size_t sample) {
    return trial->margins[sample * hunt->spec_count + hunt->spec] < 0;
}

static ngc_round weigh(const ngc_hunt *hunt, const pool *p, const ngc_trial *trial) {
    size_t facets = hunt->atlas.facet_count;
    ngc_round round = {p->chosen_count, .masses = NGC_NEW(double, facets), .facet_count = facets};
    double count = (double)p->count, predicted = 0;
    for (size_t i = 0, sample = 0; i < p->count; i++) {
        const candidate *c = &p->candidates[i];
        double weight = c->weight / count, term = weight * c->chance;
        predicted += term;
        round.pool_variance += weight * term;
        round.error_variance += weight * term * (1 - c->chance) * (1 / c->inclusion - 1);
        if (sample < p->chosen_count && p->chosen[sample] == i) {
            bool failed = has_failed(hunt, trial, sample);
            term += weight * (failed - c->chance) / c->inclusion;
            if (failed)
                ngc_evidence_add(&round.evidence, weight / c->inclusion,
                                 isinf(trial->margins[sample * hunt->spec_count + hunt->spec]),
                                 ngc_hunt_counted_earlier(hunt, trial, sample));
            sample++;
        }
        round.value += term;
        round.variance += term * term;
        round.masses[c->facet] += term;
    }
    round.variance = fmax(round.variance - round.value * round.value / count, 0);
    round.pool_variance = fmax(round.pool_variance - predicted * predicted / count, 0);
    return round;
}

static void forget_surprises(ngc_importance *sampler) {
    while (sampler->surprise_count > 0)
        free(sampler->surprises[--sampler->surprise_count].point);
}

/* Keeps the surprises, and offers the other failures to their regions. */
static void review_failures(ngc_hunt *hunt, ngc_importance *sampler, const pool *p, const ngc_trial *trial,
                            double value) {
    double *weights = NGC_NEW(double, p->chosen_count);
    size_t *order = NGC_NEW(size_t, p->chosen_count);
    for (size_t i = 0; i < p->chosen_count; i++)
        weights[i] =
            p->candidates[p->chosen[i]].weight / p->candidates[p->chosen[i]].inclusion / (double)p->count;
    ngc_rank_descending(p->chosen_count, weights, order);
    forget_surprises(sampler);
    for (size_t rank = 0; rank < p->chosen_count; rank++) {
        size_t i = order[rank];
        const candidate *c = &p->candidates[p->chosen[i]];
        if (!has_failed(hunt, trial, i))
            continue;
        ngc_witness witness = ngc_trial_witness(trial, hunt->atlas.space, hunt->spec_count, i, hunt->spec);
        if (c->chance >= surprise_chance) {
            ngc_atlas_offer(&hunt->atlas, hunt->atlas.facets[c->facet].region, witness);
        } else if (weights[i] > surprise_share * value &&
                   sampler->surprise_count < NGC_COUNT(sampler->surprises)) {
            sampler->surprises[sampler->surprise_count++] = witness;
            continue;
        }
        free(witness.point);
    }
    free(weights);
    free(order);
}

/* Candidates are cheap but not free: enough that they add about a third to the variance. */
static void size_pool(ngc_importance *sampler, const ngc_round *round, size_t d) {
    double size = fmax(ngc_evidence_size(&round->evidence), 1);
    double rest = round->error_variance + unseen_errors * pow(round->value / size, 2);
    double most = fmax(fmin(most_pool_ratio, 4000 / (double)d), 0.5 * most_pool_ratio);
    sampler->pool_ratio =
        fmax(fmin(sampler->pool_ratio * 3 * round->pool_variance / rest, most), least_pool_ratio);
}

ngc_status ngc_importance_round(ngc_hunt *hunt, ngc_importance *sampler, size_t count, ngc_error *error) {
    const ngc_space *space = hunt->atlas.space;
    size_t d = space->statistical_count;
    sampler->pool_ratio = fmax(sampler->pool_ratio, 2 * least_pool_ratio * (sampler->samples == 0));
    mixture q = mix(&hunt->atlas);
    pool p = fill_pool(hunt, &q, (size_t)(sampler->pool_ratio * (double)count), count);
    double *draws = NGC_NEW(double, p.chosen_count *d), *z = NGC_NEW(double, p.chosen_count *d);
    for (size_t i = 0; i < p.chosen_count; i++) {
        draw_candidate(&q, ngc_hunt_stream(hunt, p.first_stream + p.chosen[i]), draws + i * d);
        ngc_coordinates_of(space, draws + i * d, z + i * d);
    }
    ngc_trial trial = {p.chosen_count, z, hunt->judged, NGC_SCRUTINY_WATCHED};
    ngc_status status = ngc_judge_samples(hunt->judge, &trial, error);
    if (status == NGC_OK) {
        ngc_round round = weigh(hunt, &p, &trial);
        *NGC_PUSH(sampler->rounds, sampler->round_count) = round;
        sampler->samples += round.samples;
        size_pool(sampler, &round, d);
        review_failures(hunt, sampler, &p, &trial, round.value);
        ngc_hunt_remember(hunt, trial.count, draws, trial.margins + hunt->spec, hunt->spec_count);
    }
    ngc_trial_free(&trial);
    free(draws);
    free(z);
    free(p.candidates);
    free(p.chosen);
    mixture_free(&q);
    return status;
}

/* The variance of one sample of a round, as the atlas predicted it before the round was simulated. */
static double predicted_scatter(const ngc_round *round) {
    return (double)round->samples * (round->pool_variance + round->error_variance);
}

/* Fills shares[count]. Rounds count by their samples, but one that a poor fit was bound to spoil counts less.
 */
static void share_rounds(size_t count, const ngc_round *rounds, double *shares) {
    for (size_t r = 0; r < count; r++)
        shares[r] = predicted_scatter(&rounds[r]);
    ngc_sort(count, shares);
    double usual = 2 * shares[count / 2];
    for (size_t r = 0; r < count; r++)
        shares[r] = (double)rounds[r].samples * fmin(usual / predicted_scatter(&rounds[r]), 1);
    ngc_normalise_shares(count, shares);
}

ngc_weighing ngc_importance_result(const ngc_importance *sampler, double *masses) {
    ngc_weighing result = {0};
    size_t first = sampler->demoted < sampler->round_count ? sampler->demoted : 0, total = 0;
    for (size_t r = first; r < sampler->round_count; r++)
        total += sampler->rounds[r].samples;
    result.samples = total;
    while (first + 1 < sampler->round_count &&
           5 * (result.samples - sampler->rounds[first].samples) >= 3 * total)
        result.samples -= sampler->rounds[first++].samples;
    double observed = 0, predicted = 0, *shares = NGC_NEW(double, sampler->round_count);
    if (first < sampler->round_count)
        share_rounds(sampler->round_count - first, sampler->rounds + first, shares);
    for (size_t r = first; r < sampler->round_count; r++) {
        const ngc_round *round = &sampler->rounds[r];
        double share = shares[r - first];
        result.value += share * round->value;
        observed += share * share * round->variance;
        predicted += share * share * (round->pool_variance + round->error_variance);
        ngc_evidence_merge(&result.evidence, &round->evidence, share);
        if (masses)
            ngc_axpy(round->facet_count, share, round->masses, masses);
    }
    free(shares);
    double typical = result.value / fmax(ngc_evidence_size(&result.evidence), 1);
    result.variance = fmax(observed, predicted) + unseen_errors * typical * typical;
    return result;
}

void ngc_importance_restart(ngc_importance *sampler) {
    for (size_t r = 0; r < sampler->round_count; r++)
        free(sampler->rounds[r].masses);
    free(sampler->rounds);
    sampler->rounds = NULL;
    sampler->round_count = sampler->demoted = 0;
}

void ngc_importance_demote(ngc_importance *sampler) {
    sampler->demoted = sampler->round_count;
}

void ngc_importance_keep_last(ngc_importance *sampler) {
    ngc_round last = sampler->rounds[--sampler->round_count];
    ngc_importance_restart(sampler);
    *NGC_PUSH(sampler->rounds, sampler->round_count) = last;
}

const ngc_witness *ngc_importance_surprise(const ngc_importance *sampler, const ngc_atlas *atlas) {
    double *draws = NGC_NEW(double, atlas->space->statistical_count);
    const ngc_witness *found = NULL;
    for (size_t i = 0; i < sampler->surprise_count && !found; i++) {
        ngc_draws_of(atlas->space, sampler->surprises[i].point, draws);
        found = ngc_atlas_chance(atlas, draws) < surprise_chance ? &sampler->surprises[i] : NULL;
    }
    free(draws);
    return found;
}

void ngc_importance_free(ngc_importance *sampler) {
    ngc_importance_restart(sampler);
    forget_surprises(sampler);
}
