/* A run reaches the failures through nested sets {score <= b_1} ⊃ {score <= b_2} ⊃ ..., each of which holds a
 * fifth of the one before, and multiplies those shares. The samples of a set come from Markov chains that
 * start at its members among the samples before, with the proposal z' = sqrt(1 - s²) z + s ε, which keeps the
 * normal distribution in any number of variables (Papaioannou, Betz, Zwirglmaier and Straub 2015).
 *
 * The score is the margin over its typical value, or the atlas's clearance where that is less: so the chains
 * also approach known regions that the margin hides. Samples within a run are correlated in ways that are
 * hard to estimate, so the variance comes from independent runs. */
#include "yield/subset.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "yield/draw.h"

#include <math.h>
#include <string.h>

enum {
    CHAINS = 200,
    CHAIN_LENGTH = 5,
    SAMPLES = CHAINS * CHAIN_LENGTH,
    MOST_LEVELS = 34,
    MOST_FAILING = 400
};

static const double best_acceptance = 0.4;

typedef struct member {
    double score, margin, value;
    bool earlier;
} member;

/* The samples of one level. */
typedef struct level {
    member *members; /* [SAMPLES] */
    double *points;  /* [SAMPLES x dimension] with the worst operating point */
} level;

typedef struct run {
    ngc_hunt *hunt;
    size_t d, width;
    ngc_random random;
    double typical; /* margin; 0 until the first level is known */
    double step;
    size_t samples;
} run;

static double median_margin(const ngc_hunt *hunt, const ngc_trial *trial) {
    double *margins = NGC_NEW(double, trial->count);
    for (size_t i = 0; i < trial->count; i++)
        margins[i] = trial->margins[i * hunt->spec_count + hunt->spec];
    ngc_sort(trial->count, margins);
    double median = margins[trial->count / 2];
    free(margins);
    return median > 0 ? median : 1;
}

/* Judges z[count x d] into the first members of `out`. */
static ngc_status score(run *r, size_t count, const double *z, level *out, ngc_error *error) {
    const ngc_hunt *hunt = r->hunt;
    ngc_trial trial = {count, z, hunt->judged, NGC_SCRUTINY_WATCHED};
    ngc_status status = ngc_judge_samples(hunt->judge, &trial, error);
    double *draws = NGC_NEW(double, r->d);
    if (status == NGC_OK && r->typical == 0)
        r->typical = median_margin(hunt, &trial);
    for (size_t i = 0; i < count && status == NGC_OK; i++) {
        size_t at = i * hunt->spec_count + hunt->spec, k = r->width - r->d;
        ngc_draws_of(hunt->atlas.space, z + i * r->d, draws);
        double clearance = fmax(ngc_atlas_clearance(&hunt->atlas, draws, NULL), 0);
        out->members[i] = (member){fmin(trial.margins[at] / r->typical, clearance), trial.margins[at],
                                   trial.values[at], ngc_hunt_counted_earlier(hunt, &trial, i)};
        memcpy(out->points + i * r->width, z + i * r->d, r->d * sizeof *z);
        memcpy(out->points + i * r->width + r->d, trial.operating + at * k, k * sizeof *z);
    }
    r->samples += count;
    free(draws);
    ngc_trial_free(&trial);
    return status;
}

static void copy_member(const run *r, level *to, size_t at, const level *from, size_t index) {
    to->members[at] = from->members[index];
    memcpy(to->points + at * r->width, from->points + index * r->width, r->width * sizeof(double));
}

/* The bound of the next set; where scores tie, the largest that leaves some sample out. Not positive once the
 * failures are in reach, and NaN where all scores are equal. */
static double next_bound(const level *now) {
    double scores[SAMPLES];
    for (size_t i = 0; i < SAMPLES; i++)
        scores[i] = now->members[i].score;
    ngc_sort(SAMPLES, scores);
    if (scores[CHAINS - 1] < scores[SAMPLES - 1] || scores[CHAINS - 1] < 0)
        return scores[CHAINS - 1];
    return scores[0] < scores[SAMPLES - 1] ? nextafter(scores[SAMPLES - 1], -INFINITY) : NAN;
}

/* Fills `next` with chains within `bound`, from the members of `now` inside it; `now` is used up. */
static ngc_status advance(run *r, level *now, double bound, level *next, double *share, ngc_error *error) {
    size_t order[SAMPLES], inside = 0;
    ngc_random_permutation(&r->random, SAMPLES, order);
    for (size_t i = 0; i < SAMPLES; i++)
        if (now->members[order[i]].score <= bound)
            order[inside++] = order[i];
    *share = (double)inside / SAMPLES;
    for (size_t c = 0; c < CHAINS && inside > 0; c++)
        copy_member(r, next, c, now, order[c % inside]);
    double *z = NGC_NEW(double, CHAINS * r->d);
    size_t accepted = 0;
    ngc_status status = NGC_OK;
    for (size_t first = CHAINS; first < SAMPLES && status == NGC_OK; first += CHAINS) {
        ngc_random_normals(&r->random, CHAINS * r->d, z);
        ngc_scale(CHAINS * r->d, r->step, z);
        for (size_t c = 0; c < CHAINS; c++)
            ngc_axpy(r->d, sqrt(1 - r->step * r->step), next->points + (first - CHAINS + c) * r->width,
                     z + c * r->d);
        status = score(r, CHAINS, z, now, error);
        for (size_t c = 0; c < CHAINS && status == NGC_OK; c++) {
            bool moves = now->members[c].score <= bound;
            copy_member(r, next, first + c, moves ? now : next, moves ? c : first - CHAINS + c);
            accepted += moves;
        }
    }
    r->step = fmin(r->step * exp((double)accepted / (SAMPLES - CHAINS) - best_acceptance - 0.08), 0.95);
    free(z);
    return status;
}

/* Enters a run whose last level stands for `probability`. */
static void conclude(run *r, const level *last, double probability, ngc_subset *subset) {
    size_t failures = 0, unsimulated = 0, earlier = 0, example = 0;
    for (size_t i = 0; i < SAMPLES; i++) {
        if (!(last->members[i].margin < 0))
            continue;
        unsimulated += isinf(last->members[i].margin) != 0;
        earlier += last->members[i].earlier;
        example = ngc_random_below(&r->random, ++failures) == 0 ? i : example;
    }
    subset->runs++;
    subset->samples += r->samples;
    if (failures == 0)
        return;
    double estimate = probability * (double)failures / SAMPLES, shared = (double)earlier / (double)failures;
    ngc_evidence one = {1, 1, (double)unsimulated / (double)failures, shared, shared};
    ngc_evidence_merge(&subset->evidence, &one, estimate);
    const double *point = last->points + example * r->width;
    double *draws = NGC_NEW(double, r->d);
    ngc_draws_of(r->hunt->atlas.space, point, draws);
    ngc_failure_moments_add(&subset->moments, r->d, draws);
    free(draws);
    if (subset->failing_count < MOST_FAILING) {
        subset->weights = ngc_grow(subset->weights, subset->failing_count, sizeof(double));
        subset->weights[subset->failing_count] = estimate;
        *NGC_PUSH(subset->failing, subset->failing_count) =
            (ngc_witness){ngc_copy(point, r->width, sizeof *point), last->members[example].value};
    }
}

ngc_status ngc_subset_run(ngc_hunt *hunt, ngc_subset *subset, ngc_error *error) {
    const ngc_space *space = hunt->atlas.space;
    run r = {hunt, space->statistical_count, ngc_space_dimension(space), ngc_hunt_random(hunt), .step = 0.7};
    level now = {NGC_NEW(member, SAMPLES), NGC_NEW(double, SAMPLES *r.width)};
    level next = {NGC_NEW(member, SAMPLES), NGC_NEW(double, SAMPLES *r.width)};
    ngc_random_normals(&r.random, SAMPLES * r.d, next.points);
    ngc_status status = score(&r, SAMPLES, next.points, &now, error);
    double probability = 1;
    for (size_t depth = 0; depth < MOST_LEVELS && !subset->plain && status == NGC_OK; depth++) {
        double bound = next_bound(&now), share = 0;
        /* A margin of exactly 0 passes, and is a level of its own where the measure is stepped. */
        if (!(bound >= 0))
            break;
        status = advance(&r, &now, bound, &next, &share, error);
        probability *= share;
        level used = now;
        now = next;
        next = used;
    }
    if (status == NGC_OK)
        conclude(&r, &now, probability, subset);
    free(now.members);
    free(now.points);
    free(next.members);
    free(next.points);
    return status;
}

ngc_weighing ngc_subset_result(const ngc_subset *subset) {
    ngc_weighing result = {.samples = subset->samples};
    if (subset->runs == 0)
        return result;
    double runs = (double)subset->runs;
    ngc_evidence_merge(&result.evidence, &subset->evidence, 1 / runs);
    result.value = result.evidence.sum;
    /* The last term widens the interval of few runs, as Student's t would. */
    double scatter = fmax(result.evidence.squares - result.value * result.value / runs, 0);
    result.variance = scatter * runs / fmax(runs - 1, 1) + pow(result.value / runs, 2);
    return result;
}

void ngc_subset_free(ngc_subset *subset) {
    for (size_t i = 0; i < subset->failing_count; i++)
        free(subset->failing[i].point);
    free(subset->failing);
    free(subset->weights);
    ngc_failure_moments_free(&subset->moments);
}
