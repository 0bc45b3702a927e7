/* A prior for thousands of regression weights, learnt from the weights themselves (empirical Bayes).
 *
 * Weight m is normal with the variance base_m · Π_g factor(family g of m) · c, where c is one of a ladder of
 * multipliers, drawn with probabilities that are common to all weights. The families say which weights are
 * alike: all those of one transistor, say, or all thresholds. The ladder gives the prior long tails, so that
 * a weight can still be far larger than its families suggest. */
#ifndef NGC_SURFACE_PRIOR_H
#define NGC_SURFACE_PRIOR_H

#include <stddef.h>

#define NGC_PRIOR_RUNGS 10

/* The ways of sorting weights into families. Under the last two, family 0 means none. */
enum { NGC_BY_TERM, NGC_BY_PARAMETER, NGC_BY_INSTANCE, NGC_GROUPINGS };

typedef struct ngc_weight {
    size_t families[NGC_GROUPINGS];
    double base;
    /* What the samples say of this weight, whatever its own prior: an estimate and its variance. */
    double estimate, uncertainty;
    /* Set by ngc_prior_learn. */
    double variance;    /* of the normal prior that shrinks the estimate as far as the true prior does */
    double mean_square; /* of the posterior */
} ngc_weight;

typedef struct ngc_prior {
    size_t family_counts[NGC_GROUPINGS];
    double *factors[NGC_GROUPINGS];
    double rungs[NGC_PRIOR_RUNGS]; /* the probability of each multiplier */
} ngc_prior;

/* All factors start at 1. */
ngc_prior ngc_prior_new(const size_t family_counts[NGC_GROUPINGS]);
/* Takes some steps towards the factors and probabilities that make the estimates likeliest. */
void ngc_prior_learn(ngc_prior *prior, size_t count, ngc_weight *weights);
void ngc_prior_free(ngc_prior *prior);

/* Sorts names[count] such as `xdut.x5.vth` into families by their last part, the parameter, and by all before
 * it, the instance. A name that shares a part with no other gets family 0. Fills weights[count].families and
 * family_counts for those two groupings; `names` may be NULL. */
void ngc_families_by_name(const char *const *names, size_t count, ngc_weight *weights,
                          size_t family_counts[NGC_GROUPINGS]);

#endif
