#include "yield/montecarlo.h"

#include "base/memory.h"
#include "base/random.h"
#include "sampling/latin.h"
#include "yield/draw.h"

#include <math.h>
#include <string.h>

enum {
    FIRST_BATCH = 64, /* with ranges, so that an early stop has something audited to report */
    MOST_BATCH = 4096,
    MOST_BATCH_NUMBERS = 1 << 20, /* this and the like below bound the memory where variables are many */
    MOST_HEAD = 20000,            /* samples kept for regression */
    MOST_HEAD_NUMBERS = 3 << 20,
    MOST_FAILING = 400, /* failures kept as start points and for the regions' shares */
    MOST_FAILING_NUMBERS = 1 << 17
};

static size_t least(size_t a, size_t b) {
    return a < b ? a : b;
}

static size_t head_width(const ngc_mc *mc) {
    return mc->evaluator->space->measure_count + mc->spec_count;
}

ngc_witness ngc_sample_witness(const ngc_sample_set *set, const ngc_space *space, size_t spec_count,
                               size_t sample, size_t spec) {
    size_t d = space->statistical_count, k = space->operating_count, at = sample * spec_count + spec;
    ngc_witness witness = {NGC_NEW(double, d + k), set->values[at]};
    memcpy(witness.point, set->z + sample * d, d * sizeof(double));
    memcpy(witness.point + d, set->operating + at * k, k * sizeof(double));
    return witness;
}

void ngc_mc_free(ngc_mc *mc) {
    for (size_t m = 0; mc->measures && m < mc->evaluator->space->measure_count; m++)
        ngc_tally_free(&mc->measures[m].values);
    for (size_t s = 0; mc->results && s < mc->spec_count; s++) {
        ngc_mc_spec *result = &mc->results[s];
        ngc_tally_free(&result->values);
        ngc_failure_moments_free(&result->moments);
        free(result->extreme.point);
        for (size_t i = 0; i < result->failing_count; i++)
            free(result->failing[i].point);
        free(result->failing);
    }
    free(mc->measures);
    free(mc->results);
    free(mc->head_draws);
    free(mc->head_values);
    *mc =
        (ngc_mc){mc->evaluator, mc->solver, mc->specs, mc->spec_count, mc->options, mc->judged, mc->required};
}

static void begin(ngc_mc *mc) {
    mc->measures = NGC_NEW(ngc_mc_measure, mc->evaluator->space->measure_count);
    mc->results = NGC_NEW(ngc_mc_spec, mc->spec_count);
}

static bool is_selected(const ngc_mc *mc, size_t spec) {
    return !mc->judged || mc->judged[spec];
}

static size_t revision_now(const ngc_mc *mc) {
    size_t sum = 0;
    for (size_t s = 0; s < mc->spec_count; s++)
        sum += is_selected(mc, s) ? ngc_margin_revision(mc->solver, s) : 0;
    return sum;
}

void ngc_plain_sample(uint64_t seed, size_t index, size_t count, double *z) {
    ngc_random random = ngc_random_stream(seed, "mc", index);
    ngc_random_normals(&random, count, z);
}

static void draw_samples(const ngc_mc *mc, size_t count, double *z) {
    size_t d = mc->evaluator->space->statistical_count;
    bool latin = mc->options.latin_count > 0;
    ngc_latin design =
        latin ? ngc_latin_design(mc->options.seed, "mc", 0, mc->options.latin_count, d) : (ngc_latin){0};
    for (size_t i = 0; i < count; i++) {

        if (latin)
            ngc_latin_normals(&design, mc->count + i, z + i * d);
        else
            ngc_plain_sample(mc->options.seed, mc->count + i, d, z + i * d);
    }
}

static void tally_spec(ngc_mc *mc, const ngc_sample_set *set, size_t sample, size_t spec, double *draws) {
    const ngc_space *space = mc->evaluator->space;
    size_t d = space->statistical_count, at = sample * mc->spec_count + spec;
    ngc_mc_spec *result = &mc->results[spec];
    double margin = set->margins[at];
    if (isfinite(margin)) {
        ngc_tally_add(&result->values, set->values[at]);
        if (!result->extreme.point || margin < ngc_spec_margin(&mc->specs[spec], result->extreme.value)) {
            free(result->extreme.point);
            result->extreme = ngc_sample_witness(set, space, mc->spec_count, sample, spec);
        }
    }
    if (margin >= 0)
        return;
    result->failures++;
    result->unsimulated += !isfinite(margin);
    ngc_draws_of(space, set->z + sample * d, draws);
    ngc_failure_moments_add(&result->moments, d, draws);
    if (result->failing_count < least(MOST_FAILING, MOST_FAILING_NUMBERS / (d + 1) + 1))
        *NGC_PUSH(result->failing, result->failing_count) =
            ngc_sample_witness(set, space, mc->spec_count, sample, spec);
}

static void tally_sample(ngc_mc *mc, const ngc_sample_set *set, size_t sample, double *draws) {
    size_t measures = mc->evaluator->space->measure_count;
    double margin = INFINITY;
    for (size_t m = 0; m < measures && set->at_nominal; m++) {
        uint8_t outcome = set->nominal_outcomes[sample * measures + m];
        mc->measures[m].outcomes[outcome]++;
        if (outcome == NGC_VALUE)
            ngc_tally_add(&mc->measures[m].values, set->nominal_values[sample * measures + m]);
        else if (mc->required && mc->required[m])
            margin = -INFINITY;
    }
    for (size_t s = 0; s < mc->spec_count; s++)
        if (is_selected(mc, s)) {
            tally_spec(mc, set, sample, s, draws);
            margin = fmin(margin, set->margins[sample * mc->spec_count + s]);
        }
    mc->count++;
    mc->failures += margin < 0;
    mc->unsimulated += margin == -INFINITY;
}

static void keep_head(ngc_mc *mc, const ngc_sample_set *set) {
    const ngc_space *space = mc->evaluator->space;
    size_t d = space->statistical_count, measures = space->measure_count, width = head_width(mc);
    size_t added = least(set->judged, least(MOST_HEAD, MOST_HEAD_NUMBERS / (d + width)) - mc->head_count);
    if (added == 0)
        return;
    mc->head_draws = ngc_resize(mc->head_draws, (mc->head_count + added) * d + 1, sizeof(double));
    mc->head_values = ngc_resize(mc->head_values, (mc->head_count + added) * width, sizeof(double));
    for (size_t i = 0; i < added; i++, mc->head_count++) {
        double *row = mc->head_values + mc->head_count * width;
        ngc_draws_of(space, set->z + i * d, mc->head_draws + mc->head_count * d);
        for (size_t m = 0; m < measures; m++)
            row[m] = set->at_nominal ? set->nominal_values[i * measures + m] : NAN;
        memcpy(row + measures, set->values + i * mc->spec_count, mc->spec_count * sizeof *row);
    }
}

static ngc_status run_batch(ngc_mc *mc, size_t count, ngc_error *error) {
    size_t d = mc->evaluator->space->statistical_count;
    double *z = NGC_NEW(double, (count + 1) * d), *draws = z + count * d;
    draw_samples(mc, count, z);
    ngc_sample_set set = {count, z, mc->judged, mc->options.cover, mc->options.statistics};
    ngc_status status = ngc_solve_margins(mc->solver, &set, error);
    if (mc->count > 0 && status == NGC_OK && revision_now(mc) != mc->revision) {
        /* Earlier passes are in doubt. Judging them again simulates only the new operating points. */
        ngc_mc_free(mc);
        begin(mc);
    } else {
        keep_head(mc, &set);
        for (size_t i = 0; i < set.judged; i++)
            tally_sample(mc, &set, i, draws);
    }
    mc->revision = revision_now(mc);
    ngc_sample_set_free(&set);
    free(z);
    return status;
}

ngc_status ngc_mc_extend(ngc_mc *mc, size_t count, ngc_error *error) {
    const ngc_space *space = mc->evaluator->space;
    size_t most = least(MOST_BATCH, MOST_BATCH_NUMBERS / (space->statistical_count + 1) + FIRST_BATCH);
    bool ranged = space->operating_count > 0 && mc->spec_count > 0;
    size_t first_count = mc->count, first_spent = mc->evaluator->spent;
    if (!mc->results)
        begin(mc);
    while (mc->count < count) {
        double cost = mc->count > first_count
                          ? (double)(mc->evaluator->spent - first_spent) / (double)(mc->count - first_count)
                          : 1;
        ngc_announce(mc->evaluator, "Monte Carlo", (size_t)(cost * (double)(count - mc->count)));
        size_t batch = ranged ? least(most, FIRST_BATCH + mc->count / 2) : most;
        NGC_TRY(run_batch(mc, least(batch, count - mc->count), error));
    }
    return NGC_OK;
}

bool ngc_mc_measure_shares(const ngc_mc *mc, size_t measure, double *shares) {
    return mc->head_count > 0 && ngc_variance_shares(mc->evaluator->space, mc->head_count, mc->head_draws,
                                                     mc->head_values + measure, head_width(mc), shares, NULL);
}

double ngc_mc_unexplained(const ngc_mc *mc, size_t spec) {
    size_t d = mc->evaluator->space->statistical_count;
    double *shares = NGC_NEW(double, d), rest = ngc_mc_spec_shares(mc, spec, shares, NULL) ? 1 : 0;
    for (size_t j = 0; j < d && rest > 0; j++)
        rest -= shares[j];
    free(shares);
    return fmax(rest, 0);
}

bool ngc_mc_spec_shares(const ngc_mc *mc, size_t spec, double *shares, double *linear) {
    const ngc_space *space = mc->evaluator->space;
    return mc->head_count > 0 &&
           ngc_variance_shares(space, mc->head_count, mc->head_draws,
                               mc->head_values + space->measure_count + spec, head_width(mc), shares, linear);
}
