/* A full, checked worst-case analysis on a batch evaluator: all that the `worst` command computes.
 *
 *   1. Search    the worst value of each side, and the distance of each spec (src/worst).
 *   2. Check     whether the planes at the design points predict a few dozen random samples (check.h).
 *   3. Estimate  the probabilities that the check did not uphold, to a factor of two (src/yield).
 *
 * It writes no report and says nothing, so a caller may repeat it; commands/worst/worst.h reports one.
 */
#ifndef NGC_CHECK_ANALYSIS_H
#define NGC_CHECK_ANALYSIS_H

#include "check/evidence.h"
#include "worst/worst.h"

/* One side of one measure. */
typedef struct ngc_side_analysis {
    ngc_spec spec;        /* its limit is NaN where there is none */
    ngc_finding value;    /* a sample of the check that was worse has gone into it */
    ngc_finding distance; /* read it only with `has_distance` */
    bool has_distance;    /* one was searched; its status says whether one was found */
    ngc_spec_evidence evidence;
} ngc_side_analysis;

/* Release with ngc_analysis_free. */
typedef struct ngc_analysis {
    const ngc_space *space;
    double sigma;
    bool noisy;
    ngc_side_analysis *sides; /* in the order of the specs given */
    size_t side_count;

    bool checked;         /* the probabilities have 95 % intervals */
    bool short_of_budget; /* the check was asked for, but the budget covered only the search */
    /* Of all specs together; all NaN where none follows. Unchecked, its bounds are only those for any
     * correlation between the specs. */
    ngc_probability yield;
    size_t search_points, check_points, estimate_points;
} ngc_analysis;

typedef enum ngc_analysis_depth {
    NGC_DEPTH_CHECKED,
    NGC_DEPTH_FIRST_ORDER, /* step 1 only */
    NGC_DEPTH_VALUES       /* step 1, without the distances */
} ngc_analysis_depth;

typedef struct ngc_analysis_options {
    ngc_search_options search;
    ngc_analysis_depth depth;
    bool noisy; /* the circuit has a source of noise, which no distance accounts for */

    /* May be NULL. Another way to the worst values: fills findings[count] as ngc_worst_search does. */
    ngc_status (*find_values)(void *context, const ngc_goal *goals, size_t count, ngc_finding *findings,
                              ngc_error *error);
    /* May be NULL. Called before step 3, which takes at most `most_points`, with what is known by then. */
    void (*before_estimate)(void *context, const ngc_analysis *so_far, size_t most_points);
    void *context;
} ngc_analysis_options;

/* Analyses specs[count], of which either all or none have a limit. Leaves room in the evaluator's budget to
 * confirm each corner. A spent budget gives NGC_OK. The analysis is good with NGC_CANCELLED too, and must be
 * freed whatever is returned. */
ngc_status ngc_analyse(ngc_evaluator *evaluator, const ngc_analysis_options *options, const ngc_spec *specs,
                       size_t count, ngc_analysis *analysis, ngc_error *error);
void ngc_analysis_free(ngc_analysis *analysis);

typedef enum ngc_side_verdict {
    NGC_VERDICT_NO_SPEC,
    NGC_VERDICT_MET,
    NGC_VERDICT_OPEN,             /* nothing was seen to miss, but a search or an estimate did not end */
    NGC_VERDICT_MISSED,           /* a circuit in the ball misses the limit */
    NGC_VERDICT_MISSED_NO_VALUE,  /* a circuit in the ball has no value */
    NGC_VERDICT_MISSED_TOO_OFTEN, /* the ball holds no failure, yet failures are surely too likely */
} ngc_side_verdict;

/* `worst` is the side's worst value: that of its finding, or what the corner's own deck gave. */
ngc_side_verdict ngc_side_verdict_of(const ngc_analysis *analysis, const ngc_side_analysis *side,
                                     double worst);
/* The same by the value of its finding. */
ngc_side_verdict ngc_side_verdict_found(const ngc_analysis *analysis, const ngc_side_analysis *side);
bool ngc_verdict_is_miss(ngc_side_verdict verdict);
/* Whether a search ran to its end, and neither gave up nor was stopped. */
bool ngc_finding_has_ended(ngc_finding_status status);
bool ngc_finding_gave_up(ngc_finding_status status);
/* Where the search for a distance gave up: the sigmas of the nearest circuit that missed the limit. Else NaN.
 */
double ngc_distance_at_most(const ngc_side_analysis *side);

/* The failure probability above which a spec is missed at `sigma`: 2 Φ(-sigma), which a measure that fails
 * in two opposite directions just reaches. */
double ngc_allowed_failure(double sigma);

#endif
