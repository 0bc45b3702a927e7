/* The failure probability of each spec, and of all together, by the method that suits it. */
#ifndef NGC_YIELD_ESTIMATE_H
#define NGC_YIELD_ESTIMATE_H

#include "worst/worst.h"
#include "yield/interval.h"
#include "yield/montecarlo.h"
#include "yield/tail.h"

typedef enum ngc_estimator {
    NGC_ESTIMATOR_AUTO, /* as an option; as a result, that the specs took different ones */
    NGC_ESTIMATOR_MONTE_CARLO,
    NGC_ESTIMATOR_IMPORTANCE,
    NGC_ESTIMATOR_SUBSET
} ngc_estimator;

typedef struct ngc_estimate_options {
    ngc_estimator estimator;
    /* Sampling stops when the longer arm of each 95 % interval is this share of its probability: at 1, that
     * is known to a factor of two. It also stops at the evaluator's budget. */
    double accuracy;
    uint64_t seed;
    bool noisy; /* the circuit is known to have a source of noise; it is looked for in any case */

    /* What the caller knows already; all of it may be NULL. Plain samples that it has simulated with
     * ngc_plain_sample and this seed are used again at no cost. */
    const ngc_finding *const
        *distances;              /* [spec_count], each NULL or the finding of the spec's distance goal */
    const ngc_witness *failures; /* [failure_count] failing points that may lie in further regions */
    const size_t *failure_specs; /* [failure_count] the spec that each of them fails */
    size_t failure_count;
} ngc_estimate_options;

typedef enum ngc_estimate_status {
    NGC_ESTIMATE_BUDGET, /* the simulations ran out, or the user cancelled, short of the accuracy */
    NGC_ESTIMATE_CONVERGED,
    NGC_ESTIMATE_BEYOND_REACH, /* no failure within NGC_WORST_REACH: only `high` is known */
    NGC_ESTIMATE_DEGENERATE,   /* a few weights carry the estimate */
    NGC_ESTIMATE_UNSETTLED     /* the interval did not narrow within the estimator's own limit */
} ngc_estimate_status;

/* Why importance sampling gave way to another estimator. */
typedef enum ngc_fallback_cause {
    NGC_FALLBACK_NONE,
    NGC_FALLBACK_MANY_REGIONS, /* more kept coming than were worth finding */
    NGC_FALLBACK_THIN_REGION,
    NGC_FALLBACK_SLOW,
    NGC_FALLBACK_CONTRADICTED, /* by other samples */
    NGC_FALLBACK_NOISE         /* the measure does not repeat, so only plain samples count */
} ngc_fallback_cause;

typedef struct ngc_failure_region {
    ngc_witness witness; /* its likeliest known point */
    double share;
    bool sampled; /* no search has found the region: the witness is a random sample of it */
} ngc_failure_region;

typedef struct ngc_spec_estimate {
    ngc_estimate_status status;
    ngc_estimator estimator;
    ngc_probability failure; /* its value is NaN where no failure was seen */
    ngc_fallback_cause fallback_cause;
    double unsimulated_share;
    size_t samples;           /* that the estimate rests on */
    double effective_samples; /* of those that fail */
    double distance;          /* signed; NaN where unknown */
    double from_distance;     /* the failure probability that follows from it */

    ngc_failure_region *regions; /* largest first */
    size_t region_count;
    bool searched; /* the search for further regions ran to its end */

    size_t search_samples; /* of that search */
    size_t unexplained;    /* its failures that no region explains and that were not followed */

    double unseen_share; /* the regions that it is likely to have missed, over those that it found */

    size_t isolated;      /* failures that were followed and belong to no region */
    size_t plain_samples; /* that the estimate was checked against */

    double *variance_shares, *failure_shares; /* [statistical_count], or NULL where unknown */
    size_t variance_samples;

    ngc_tail_curve body, tail; /* from the plain samples, and from the weighted ones */
} ngc_spec_estimate;

typedef struct ngc_estimate {
    ngc_spec_estimate *specs;
    size_t spec_count;
    ngc_estimate_status status;
    ngc_estimator estimator;
    ngc_probability failure; /* of any spec */
    double unsimulated_share;
    ngc_margin_solver *solver; /* which knows the worst operating points */
} ngc_estimate;

/* Needs a spec and a statistical variable. A spent budget gives NGC_OK. The estimate is good with
 * NGC_CANCELLED too, and must be freed whatever is returned, before the evaluator and the specs. */
ngc_status ngc_estimate_failure(ngc_evaluator *evaluator, const ngc_estimate_options *options,
                                const ngc_spec *specs, size_t spec_count, ngc_estimate *estimate,
                                ngc_error *error);
void ngc_estimate_free(ngc_estimate *estimate);

/* As in the report. */
const char *ngc_estimator_name(ngc_estimator estimator);
const char *ngc_estimate_status_name(ngc_estimate_status status);

#endif
