/* A run reaches the failures through nested sets {score <= b_1} ⊃ {score <= b_2} ⊃ ..., each of which holds a
 * fifth of the one before, and multiplies those shares. The samples of a set come from Markov chains that
 * start at its members among the samples before, with the proposal z' = sqrt(1 - s²) z + s ε, which keeps the
 * normal distribution in any number of variables (Papaioannou, Betz, Zwirglmaier and Straub 2015).
 *
 * The score is the margin over its typical value, or the model's clearance where that is less: so the chains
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
typedef struct subset_level {
    member *members; /* [SAMPLES] */
    double *points;  /* [SAMPLES x dimension] with the worst operating point */
} subset_level;

typedef struct subset_run {
    ngc_rare_context *context;
    size_t d, width;
    ngc_random random;
    double typical; /* margin; 0 until the first level is known */
    double step;
    size_t samples;
} subset_run;

static double median_margin(const ngc_rare_context *context, const ngc_sample_set *set) {
    double *margins = NGC_NEW(double, set->count);
    for (size_t i = 0; i < set->count; i++)
        margins[i] = set->margins[i * context->spec_count + context->spec];
    ngc_sort(set->count, margins);
    double median = margins[set->count / 2];
    free(margins);
    return median > 0 ? median : 1;
}

/* Judges z[count x d] into the first members of `out`. */
static ngc_status score(subset_run *r, size_t count, const double *z, subset_level *out, ngc_error *error) {
    const ngc_rare_context *context = r->context;
    ngc_sample_set set = {count, z, context->judged, NGC_COVER_WATCHED};
    ngc_status status = ngc_solve_margins(context->solver, &set, error);
    double *draws = NGC_NEW(double, r->d);
    if (status == NGC_OK && r->typical == 0)
        r->typical = median_margin(context, &set);
    for (size_t i = 0; i < count && status == NGC_OK; i++) {
        size_t at = i * context->spec_count + context->spec, k = r->width - r->d;
        ngc_draws_of(context->model.space, z + i * r->d, draws);
        double clearance = fmax(ngc_limit_state_clearance(&context->model, draws, NULL), 0);
        out->members[i] = (member){fmin(set.margins[at] / r->typical, clearance), set.margins[at],
                                   set.values[at], ngc_rare_counted_earlier(context, &set, i)};
        memcpy(out->points + i * r->width, z + i * r->d, r->d * sizeof *z);
        memcpy(out->points + i * r->width + r->d, set.operating + at * k, k * sizeof *z);
    }
    r->samples += count;
    free(draws);
    ngc_sample_set_free(&set);
    return status;
}

static void copy_member(const subset_run *r, subset_level *to, size_t at, const subset_level *from,
                        size_t index) {
    to->members[at] = from->members[index];
    memcpy(to->points + at * r->width, from->points + index * r->width, r->width * sizeof(double));
}

/* The bound of the next set; where scores tie, the largest that leaves some sample out. Not positive once the
 * failures are in reach, and NaN where all scores are equal. */
static double next_bound(const subset_level *now) {
    double scores[SAMPLES];
    for (size_t i = 0; i < SAMPLES; i++)
        scores[i] = now->members[i].score;
    ngc_sort(SAMPLES, scores);
    if (scores[CHAINS - 1] < scores[SAMPLES - 1] || scores[CHAINS - 1] < 0)
        return scores[CHAINS - 1];
    return scores[0] < scores[SAMPLES - 1] ? nextafter(scores[SAMPLES - 1], -INFINITY) : NAN;
}

/* Fills `next` with chains within `bound`, from the members of `now` inside it; `now` is used up. */
static ngc_status advance(subset_run *r, subset_level *now, double bound, subset_level *next, double *share,
                          ngc_error *error) {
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
static void conclude(subset_run *r, const subset_level *last, double probability, ngc_subset *subset) {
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
    ngc_weight_sums one = {1, 1, (double)unsimulated / (double)failures, shared, shared};
    ngc_weight_sums_merge(&subset->sums, &one, estimate);
    const double *point = last->points + example * r->width;
    double *draws = NGC_NEW(double, r->d);
    ngc_draws_of(r->context->model.space, point, draws);
    ngc_failure_moments_add(&subset->moments, r->d, draws);
    free(draws);
    if (subset->failing_count < MOST_FAILING) {
        subset->weights = ngc_grow(subset->weights, subset->failing_count, sizeof(double));
        subset->weights[subset->failing_count] = estimate;
        *NGC_PUSH(subset->failing, subset->failing_count) =
            (ngc_witness){ngc_copy(point, r->width, sizeof *point), last->members[example].value};
    }
}

ngc_status ngc_subset_run(ngc_rare_context *context, ngc_subset *subset, ngc_error *error) {
    const ngc_space *space = context->model.space;
    subset_run r = {context, space->statistical_count, ngc_space_dimension(space),
                    ngc_rare_next_stream(context), .step = 0.7};
    subset_level now = {NGC_NEW(member, SAMPLES), NGC_NEW(double, SAMPLES *r.width)};
    subset_level next = {NGC_NEW(member, SAMPLES), NGC_NEW(double, SAMPLES *r.width)};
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
        subset_level used = now;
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

ngc_weighted_estimate ngc_subset_result(const ngc_subset *subset) {
    ngc_weighted_estimate result = {.samples = subset->samples};
    if (subset->runs == 0)
        return result;
    double runs = (double)subset->runs;
    ngc_weight_sums_merge(&result.sums, &subset->sums, 1 / runs);
    result.value = result.sums.sum;
    /* The last term widens the interval of few runs, as Student's t would. */
    double scatter = fmax(result.sums.squares - result.value * result.value / runs, 0);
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
