/* Each step computes every weight's posterior over the ladder. It then rescales the factors of one grouping
 * by MacKay's rule, the squared weights that a family shows over those that its variances lead one to expect,
 * and gives each rung its mean posterior probability. */
#include "surface/prior.h"

#include "base/map.h"
#include "base/memory.h"

#include <math.h>
#include <string.h>

enum { STEPS = 2 * NGC_GROUPINGS };

/* The ladder in natural logarithms, and the deviation of the bell over it that the probabilities start as. */
static const double lowest_rung = -6, rung_step = 2, first_width = 1.5;
/* No rung starts less likely than the first of these, or ever gets less likely than the second. */
static const double first_least_chance = 1e-4, least_chance = 1e-6;
/* A factor is held back as if by so many weights that agree with it, or for a family of names, with 1. */
static const double inertia = 0.3;

ngc_prior ngc_prior_new(const size_t family_counts[NGC_GROUPINGS]) {
    ngc_prior prior;
    for (size_t g = 0; g < NGC_GROUPINGS; g++) {
        prior.family_counts[g] = family_counts[g];
        prior.factors[g] = NGC_NEW(double, family_counts[g]);
        for (size_t f = 0; f < family_counts[g]; f++)
            prior.factors[g][f] = 1;
    }
    for (size_t r = 0; r < NGC_PRIOR_RUNGS; r++)
        prior.rungs[r] =
            exp(-pow((lowest_rung + rung_step * (double)r) / first_width, 2) / 2) + first_least_chance;
    return prior;
}

/* Sets the weight's results and fills chances[rungs]. Returns the shrinkage, which is the share of its
 * estimate that the weight keeps; *shown is its square over its prior variance, which should be as large. */
static double infer(const ngc_prior *prior, ngc_weight *weight, double *chances, double *shown) {
    double variance = weight->base * exp(lowest_rung), square = weight->estimate * weight->estimate;
    for (size_t g = 0; g < NGC_GROUPINGS; g++)
        variance *= prior->factors[g][weight->families[g]];
    double totals[NGC_PRIOR_RUNGS], variances[NGC_PRIOR_RUNGS], ratio = exp(rung_step), sum = 0;
    for (size_t r = 0; r < NGC_PRIOR_RUNGS; r++, variance *= ratio) {
        variances[r] = variance;
        totals[r] = variance + weight->uncertainty;
    }
    /* The least of the exponents is taken out of all, so that they cannot all vanish. */
    double least = square / totals[NGC_PRIOR_RUNGS - 1];
    for (size_t r = 0; r < NGC_PRIOR_RUNGS; r++)
        sum += chances[r] = prior->rungs[r] * exp((least - square / totals[r]) / 2) / sqrt(totals[r]);
    double shrinkage = 0, rest = 0;
    *shown = weight->mean_square = 0;
    for (size_t r = 0; r < NGC_PRIOR_RUNGS; r++) {
        double kept = variances[r] / totals[r];
        chances[r] /= sum;
        shrinkage += chances[r] * kept;
        rest += chances[r] / totals[r];
        *shown += chances[r] * kept * square / totals[r];
        weight->mean_square += chances[r] * kept * (kept * square + weight->uncertainty);
    }
    weight->variance = shrinkage / rest;
    return shrinkage;
}

static void step(ngc_prior *prior, size_t grouping, size_t count, ngc_weight *weights) {
    size_t families = prior->family_counts[grouping];
    double *shown = NGC_NEW(double, families), *expected = NGC_NEW(double, families);
    double rungs[NGC_PRIOR_RUNGS] = {0};
    for (ngc_weight *weight = weights; weight < weights + count; weight++) {
        double chances[NGC_PRIOR_RUNGS], square = 0;
        expected[weight->families[grouping]] += infer(prior, weight, chances, &square);
        shown[weight->families[grouping]] += square;
        for (size_t r = 0; r < NGC_PRIOR_RUNGS; r++)
            rungs[r] += chances[r] / (double)count;
    }
    bool named = grouping != NGC_BY_TERM;
    for (size_t f = named; f < families; f++) {
        double *factor = &prior->factors[grouping][f];
        *factor *= (shown[f] + inertia) / (expected[f] + inertia * (named ? sqrt(*factor) : 1));
    }
    for (size_t r = 0; r < NGC_PRIOR_RUNGS; r++)
        prior->rungs[r] = rungs[r] + least_chance;
    free(shown);
    free(expected);
}

void ngc_prior_learn(ngc_prior *prior, size_t count, ngc_weight *weights) {
    for (size_t i = 0; i < STEPS; i++)
        step(prior, i % NGC_GROUPINGS, count, weights);
}

void ngc_prior_free(ngc_prior *prior) {
    for (size_t g = 0; g < NGC_GROUPINGS; g++)
        free(prior->factors[g]);
}

/* The part of a name that a grouping goes by, which may be empty. */
static const char *part_of(const char *name, size_t grouping, size_t *length) {
    const char *dot = strrchr(name, '.'), *parameter = dot ? dot + 1 : name;
    *length = grouping == NGC_BY_PARAMETER ? strlen(parameter) : (size_t)(parameter - name);
    return grouping == NGC_BY_PARAMETER ? parameter : name;
}

void ngc_families_by_name(const char *const *names, size_t count, ngc_weight *weights,
                          size_t family_counts[NGC_GROUPINGS]) {
    for (size_t grouping = NGC_BY_PARAMETER; grouping < NGC_GROUPINGS; grouping++) {
        ngc_map founders = {0}; /* the first name with each part */
        family_counts[grouping] = 1;
        for (size_t j = 0; names && j < count; j++) {
            size_t length = 0, founder = j;
            const char *part = part_of(names[j], grouping, &length);
            if (!ngc_map_get_bytes(&founders, part, length, &founder)) {
                ngc_map_put_bytes(&founders, part, length, j);
                continue;
            }
            if (weights[founder].families[grouping] == 0)
                weights[founder].families[grouping] = family_counts[grouping]++;
            weights[j].families[grouping] = weights[founder].families[grouping];
        }
        ngc_map_free(&founders);
    }
}
