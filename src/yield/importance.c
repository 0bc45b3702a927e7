/* Sampling in two phases. M candidates y_i come from a mixture q of the surfaces' tilts, at no simulation.
 * Each has the weight w_i = p(y_i) / q(y_i) and the model's chance of failing π_i. Candidate i is then
 * simulated with probability a_i, and gives F_i = 1 if it fails. The difference estimator (Särndal, Swensson
 * and Wretman 1992)
 *
 *   P = (1 / M) Σ w_i [ π_i + simulated_i (F_i - π_i) / a_i ]
 *
 * is unbiased for any π, since every a_i is positive; the better π, the smaller its variance. The a_i share
 * the simulations between the predicted boundary, a wider band about it, the predicted failures, and all
 * candidates alike. The last two check the model where it is sure. The mixture may also have a defensive
 * component, whose candidates get simulations of their own where the model expects them to pass.
 *
 * A few samples cannot show a rare error of the model, so the variance is the larger of the observed and the
 * predicted one, plus that of errors that could have gone unseen. */
#include "yield/importance.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "yield/defensive.h"
#include "yield/draw.h"

#include <math.h>
#include <string.h>

enum { BOUNDARY, BAND, FAILING, ANY, UNSEEN, PURPOSES };
enum { FITTED, WIDE, WIDE_PLANE, TILTS };

/* How the simulations are shared among the purposes above. The last comes on top, with a defensive component.
 */
static const double purpose_shares[PURPOSES] = {0.33, 0.2, 0.3, 0.17, 0.25};
/* How a surface's candidates are shared: its own tilt, a wider one, and a wider one about its plane. The last
 * two bound the weights where the fit is wrong. */
static const double tilt_shares[TILTS] = {0.75, 0.15, 0.1};
/* A widened tilt has this share of the rate that would keep its centre, and so leans towards nominal. */
static const double wide_rate_share = 0.9;
/* Draws in the candidates for one sample, at most: among many variables they take more time than they save.
 */
static const double most_pool_draws = 4000;
/* Surfaces are sampled by their probability to this power, which favours the lesser ones in case they are
 * underrated. */
static const double share_power = 0.8;
static const double defensive_share = 0.2; /* of the candidates */
/* Failures in an unseen region that matters have about this many times the probability as their weight. Far
 * heavier candidates lie too near nominal to fail, and far lighter ones too far out to count. */
static const double unseen_weight = 100;
static const double band_width = 0.7; /* in decay lengths, beyond the roughness */
/* Candidates for each simulation. */
static const double least_pool_ratio = 6, most_pool_ratio = 64;
/* The variance allows for this many failures of typical weight that the model missed and no sample showed. */
static const double unseen_errors = 1.5;
/* A surprise is a failure that the model gave less than this chance, and that carries more than this share of
 * its round's estimate. */
static const double surprise_chance = 0.02, surprise_share = 0.04;

typedef struct component {
    ngc_tilt tilt;
    double share;
} component;

typedef struct tilt_mixture {
    const ngc_limit_state *model;
    size_t *surfaces; /* [count] that matter */
    size_t count;
    component *components; /* [count x TILTS] */
    ngc_defensive defensive;
    double defensive_share; /* 0 where there is none */
    double probability;     /* of all the surfaces */
} tilt_mixture;

static void add_defensive(tilt_mixture *q) {
    const double **centres = NGC_NEW(const double *, q->count);
    double *shares = NGC_NEW(double, q->count);
    for (size_t i = 0; i < q->count; i++) {
        centres[i] = q->components[TILTS * i + FITTED].tilt.centre;
        shares[i] = q->components[TILTS * i + FITTED].share / tilt_shares[FITTED];
        q->probability += exp(q->model->surfaces[q->surfaces[i]].saddle.log_probability);
    }
    q->defensive = ngc_defensive_of(q->model->space, q->count, centres, shares);
    q->defensive_share = defensive_share;
    for (size_t c = 0; c < TILTS * q->count; c++)
        q->components[c].share *= 1 - defensive_share;
    free(centres);
    free(shares);
}

static tilt_mixture mix(const ngc_limit_state *model, const ngc_importance *sampler) {
    tilt_mixture q = {model, NGC_NEW(size_t, model->surface_count), 0,
                      NGC_NEW(component, TILTS * model->surface_count)};
    double normals = (double)ngc_count_kind(model->space, NGC_NORMAL),
           likeliest = ngc_limit_state_log_probability(model), total = 0;
    double widening = 1 - 1 / (1 + fmin(1, 2 / sqrt(normals))), slowing = wide_rate_share * (1 - widening);

    for (size_t f = 0; f < model->surface_count; f++) {
        const ngc_limit_surface *surface = &model->surfaces[f];
        if (!ngc_limit_state_matters(model, surface))
            continue;
        component *own = q.components + TILTS * q.count;
        own[FITTED].tilt = ngc_tilt_of(&surface->fitted, surface->saddle.rate, 0);
        double cautious = slowing * ngc_quadric_saddle(&surface->fitted, 2 * surface->roughness.outer).rate;
        own[WIDE].tilt = ngc_tilt_of(&surface->fitted, cautious, widening);
        own[WIDE_PLANE].tilt = ngc_tilt_of(
            &surface->plane, slowing * fmin(surface->saddle.rate, surface->plane_saddle.rate), widening);
        double share = exp(share_power * (surface->saddle.log_probability - likeliest));
        for (size_t t = 0; t < TILTS; t++)
            own[t].share = share * tilt_shares[t];
        total += share;
        q.surfaces[q.count++] = f;
    }
    for (size_t c = 0; c < TILTS * q.count; c++)
        q.components[c].share /= total;
    if (sampler->defensive || ngc_limit_state_regions_that_matter(model) >= NGC_MANY_REGIONS)
        add_defensive(&q);
    return q;
}

static void mixture_free(tilt_mixture *q) {
    for (size_t c = 0; c < TILTS * q->count; c++)
        free(q->components[c].tilt.centre);
    free(q->components);
    free(q->defensive.variables);
    free(q->surfaces);
}

/* Returns the uniform number that decides whether the candidate is simulated. */
static double draw_candidate(const tilt_mixture *q, ngc_random random, double *draws) {
    double lot = ngc_random_uniform(&random), pick = ngc_random_uniform(&random);
    if ((pick -= q->defensive_share) < 0) {
        ngc_defensive_draw(&q->defensive, &random, draws);
        return lot;
    }
    size_t c = 0;
    while (c + 1 < TILTS * q->count && (pick -= q->components[c].share) > 0)
        c++;
    ngc_tilt_draw(&q->components[c].tilt, &random, draws);
    return lot;
}

typedef struct proposal {
    double weight, chance;
    double needs[PURPOSES];
    double lot, inclusion;
    size_t surface;
} proposal;

static proposal assess(const tilt_mixture *q, const double *draws, double lot) {
    double square = ngc_normal_square(q->model->space, draws), density = 0, narrow = INFINITY,
           wide = INFINITY;
    proposal c = {.lot = lot};
    for (size_t i = 0; i < q->count; i++) {
        const ngc_limit_surface *surface = &q->model->surfaces[q->surfaces[i]];
        const component *own = q->components + TILTS * i;
        double value = ngc_quadric_value(&surface->fitted, draws, square);
        double flat = ngc_quadric_value(&surface->plane, draws, square);
        for (size_t t = 0; t < TILTS; t++)
            density +=
                own[t].share * exp(ngc_tilt_log_ratio(&own[t].tilt, t == WIDE_PLANE ? flat : value, square));
        double banded = value / (surface->roughness.outer + band_width * ngc_limit_surface_decay(surface));
        c.surface = banded < wide ? q->surfaces[i] : c.surface;
        wide = fmin(wide, banded);
        narrow = fmin(narrow, ngc_deviations(surface->roughness, value));
    }
    double band = ngc_normal_cdf(-wide);
    double defensive =
        q->defensive_share > 0 ? q->defensive_share * ngc_defensive_ratio(&q->defensive, draws) : 0;
    c.weight = 1 / (density + defensive);
    c.chance = ngc_normal_cdf(-narrow);
    c.needs[BOUNDARY] = c.weight * sqrt(c.chance * (1 - c.chance));
    c.needs[BAND] = c.weight * sqrt(band * (1 - band));
    c.needs[FAILING] = c.weight * c.chance;
    c.needs[ANY] = 1;
    if (defensive > 0) {
        double heaviness = c.weight / (unseen_weight * q->probability);
        c.needs[UNSEEN] = defensive * c.weight * (1 - c.chance) * sqrt(heaviness) / (1 + heaviness);
    }
    return c;
}

typedef struct proposal_pool {
    proposal *candidates;
    size_t count;
    uint64_t first_stream;
    size_t *chosen;
    size_t chosen_count;
} proposal_pool;

/* Sets the inclusion probabilities so that about `wanted` candidates are chosen, and chooses. */
static void choose(proposal_pool *p, size_t wanted) {
    double totals[PURPOSES] = {0}, factor = (double)wanted;
    for (size_t i = 0; i < p->count; i++)
        for (size_t purpose = 0; purpose < PURPOSES; purpose++)
            totals[purpose] += p->candidates[i].needs[purpose];
    for (proposal *c = p->candidates; c < p->candidates + p->count; c++)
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
        proposal *c = &p->candidates[i];
        c->inclusion = fmin(factor * c->inclusion, 1);
        if (c->lot < c->inclusion)
            *NGC_PUSH(p->chosen, p->chosen_count) = i;
    }
}

static proposal_pool fill_pool(ngc_rare_context *context, const tilt_mixture *q, size_t count,
                               size_t wanted) {
    proposal_pool p = {NGC_NEW(proposal, count), count, ngc_rare_reserve_streams(context, count)};
    double *draws = NGC_NEW(double, context->model.space->statistical_count);
    for (size_t i = 0; i < count; i++) {
        double lot = draw_candidate(q, ngc_rare_stream(context, p.first_stream + i), draws);
        p.candidates[i] = assess(q, draws, lot);
    }
    free(draws);
    choose(&p, wanted);
    return p;
}

static bool has_failed(const ngc_rare_context *context, const ngc_sample_set *set, size_t sample) {
    return set->margins[sample * context->spec_count + context->spec] < 0;
}

static ngc_round weigh(const ngc_rare_context *context, const proposal_pool *p, const ngc_sample_set *set) {
    size_t surfaces = context->model.surface_count;
    ngc_round round = {p->chosen_count, .masses = NGC_NEW(double, surfaces), .surface_count = surfaces};
    double count = (double)p->count, predicted = 0;
    for (size_t i = 0, sample = 0; i < p->count; i++) {
        const proposal *c = &p->candidates[i];
        double weight = c->weight / count, term = weight * c->chance;
        predicted += term;
        round.pool_variance += weight * term;
        round.error_variance += weight * term * (1 - c->chance) * (1 / c->inclusion - 1);
        if (sample < p->chosen_count && p->chosen[sample] == i) {
            bool failed = has_failed(context, set, sample);
            term += weight * (failed - c->chance) / c->inclusion;
            ngc_weighted_values_add(&round.tail, set->values[sample * context->spec_count + context->spec],
                                    weight / c->inclusion);
            if (failed)
                ngc_weight_sums_add(&round.sums, weight / c->inclusion,
                                    isinf(set->margins[sample * context->spec_count + context->spec]),
                                    ngc_rare_counted_earlier(context, set, sample));
            sample++;
        }
        round.value += term;
        round.variance += term * term;
        round.masses[c->surface] += term;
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
static void review_failures(ngc_rare_context *context, ngc_importance *sampler, const proposal_pool *p,
                            const ngc_sample_set *set, double value) {
    double *weights = NGC_NEW(double, p->chosen_count);
    size_t *order = NGC_NEW(size_t, p->chosen_count);
    for (size_t i = 0; i < p->chosen_count; i++)
        weights[i] =
            p->candidates[p->chosen[i]].weight / p->candidates[p->chosen[i]].inclusion / (double)p->count;
    ngc_rank_descending(p->chosen_count, weights, order);
    forget_surprises(sampler);
    for (size_t rank = 0; rank < p->chosen_count; rank++) {
        size_t i = order[rank];
        const proposal *c = &p->candidates[p->chosen[i]];
        if (!has_failed(context, set, i))
            continue;
        ngc_witness witness =
            ngc_sample_witness(set, context->model.space, context->spec_count, i, context->spec);
        if (c->chance >= surprise_chance) {
            ngc_limit_state_offer_witness(&context->model, context->model.surfaces[c->surface].region,
                                          witness);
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
    double size = fmax(ngc_effective_size(&round->sums), 1);
    double rest = round->error_variance + unseen_errors * pow(round->value / size, 2);
    double most = fmax(fmin(most_pool_ratio, most_pool_draws / (double)d), 0.5 * most_pool_ratio);
    sampler->pool_ratio =
        fmax(fmin(sampler->pool_ratio * 3 * round->pool_variance / rest, most), least_pool_ratio);
}

ngc_status ngc_importance_round(ngc_rare_context *context, ngc_importance *sampler, size_t count,
                                ngc_error *error) {
    const ngc_space *space = context->model.space;
    size_t d = space->statistical_count;
    sampler->pool_ratio = fmax(sampler->pool_ratio, 2 * least_pool_ratio * (sampler->samples == 0));
    tilt_mixture q = mix(&context->model, sampler);
    proposal_pool p = fill_pool(context, &q, (size_t)(sampler->pool_ratio * (double)count), count);
    double *draws = NGC_NEW(double, p.chosen_count *d), *z = NGC_NEW(double, p.chosen_count *d);
    for (size_t i = 0; i < p.chosen_count; i++) {
        draw_candidate(&q, ngc_rare_stream(context, p.first_stream + p.chosen[i]), draws + i * d);
        ngc_coordinates_of(space, draws + i * d, z + i * d);
    }
    ngc_sample_set set = {p.chosen_count, z, context->judged, NGC_COVER_WATCHED};
    ngc_status status = ngc_solve_margins(context->solver, &set, error);
    if (status == NGC_OK) {
        ngc_round round = weigh(context, &p, &set);
        *NGC_PUSH(sampler->rounds, sampler->round_count) = round;
        sampler->samples += round.samples;
        size_pool(sampler, &round, d);
        review_failures(context, sampler, &p, &set, round.value);
        ngc_rare_log_samples(context, set.count, draws, set.margins + context->spec, context->spec_count);
    }
    ngc_sample_set_free(&set);
    free(draws);
    free(z);
    free(p.candidates);
    free(p.chosen);
    mixture_free(&q);
    return status;
}

/* The variance of one sample of a round, as the model predicted it before the round was simulated. */
static double predicted_scatter(const ngc_round *round) {
    return (double)round->samples * (round->pool_variance + round->error_variance);
}

/* Fills shares[count], the rounds' weights in the estimate. They go by the number of samples, and are cut for
 * a round whose predicted variance was over twice the median. Its observed variance would bias them. */
static void share_rounds(size_t count, const ngc_round *rounds, double *shares) {
    for (size_t r = 0; r < count; r++)
        shares[r] = predicted_scatter(&rounds[r]);
    ngc_sort(count, shares);
    double usual = 2 * shares[count / 2];
    for (size_t r = 0; r < count; r++)
        shares[r] = (double)rounds[r].samples * fmin(usual / predicted_scatter(&rounds[r]), 1);
    ngc_normalise_shares(count, shares);
}

ngc_weighted_estimate ngc_importance_result(const ngc_importance *sampler, double *masses,
                                            ngc_weighted_values *tail) {
    ngc_weighted_estimate result = {0};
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
        ngc_weight_sums_merge(&result.sums, &round->sums, share);
        if (masses)
            ngc_axpy(round->surface_count, share, round->masses, masses);
        if (tail)
            ngc_weighted_values_merge(tail, &round->tail, share);
    }
    free(shares);
    double typical = result.value / fmax(ngc_effective_size(&result.sums), 1);
    result.variance = fmax(observed, predicted) + unseen_errors * typical * typical;
    return result;
}

void ngc_importance_restart(ngc_importance *sampler) {
    for (size_t r = 0; r < sampler->round_count; r++) {
        free(sampler->rounds[r].masses);
        ngc_weighted_values_free(&sampler->rounds[r].tail);
    }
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

const ngc_witness *ngc_importance_surprise(const ngc_importance *sampler, const ngc_limit_state *model) {
    double *draws = NGC_NEW(double, model->space->statistical_count);
    const ngc_witness *found = NULL;
    for (size_t i = 0; i < sampler->surprise_count && !found; i++) {
        ngc_draws_of(model->space, sampler->surprises[i].point, draws);
        found =
            ngc_limit_state_failure_chance(model, draws) < surprise_chance ? &sampler->surprises[i] : NULL;
    }
    free(draws);
    return found;
}

void ngc_importance_free(ngc_importance *sampler) {
    ngc_importance_restart(sampler);
    forget_surprises(sampler);
}
