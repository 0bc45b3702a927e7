/* What is known of one spec's failure probability, and what that knowledge rests on. */
#ifndef NGC_CHECK_EVIDENCE_H
#define NGC_CHECK_EVIDENCE_H

#include "yield/estimate.h"

typedef enum ngc_basis {
    NGC_BASIS_UNCHECKED,  /* the distance alone, if there is one */
    NGC_BASIS_UPHELD,     /* the distance, whose planes predicted the random samples */
    NGC_BASIS_CORRECTED,  /* the distance, times the small factor that the samples around it measured */
    NGC_BASIS_DOUBTED,    /* the samples contradict the distance, and nothing has replaced it yet */
    NGC_BASIS_NEGLIGIBLE, /* doubted too, but the check's upper bound is too low to be worth an estimate */
    NGC_BASIS_SAMPLED     /* an estimator of `yield` */
} ngc_basis;

/* Why the probability of a distance does not stand. */
typedef enum ngc_doubt {
    NGC_DOUBT_NONE,
    NGC_DOUBT_NO_DISTANCE,   /* the search found none */
    NGC_DOUBT_NOISE,         /* the circuit has a source of noise */
    NGC_DOUBT_NO_VALUE,      /* the measure has no value in circuits that the planes let pass */
    NGC_DOUBT_OTHER_REGIONS, /* circuits fail away from the design points */
    NGC_DOUBT_CURVED,        /* around a design point, the limit is not where the plane has it */
    NGC_DOUBT_BOUNDED,       /* the same, with uniform or two-point variables as the likely cause */
    NGC_DOUBT_UNFINISHED     /* the first samples were unclear, and the budget allowed no more */
} ngc_doubt;

/* Start from ngc_no_evidence; release with ngc_spec_evidence_free. */
typedef struct ngc_spec_evidence {
    ngc_basis basis;
    ngc_doubt doubt;
    /* The value is NaN where there is none, as when no failure was found. Unless the basis is
     * NGC_BASIS_UNCHECKED, `low` and `high` are a 95 % interval. */
    ngc_probability failure;
    double from_distance;    /* NaN where no distance gives one */
    ngc_estimator estimator; /* with NGC_BASIS_SAMPLED and NGC_BASIS_CORRECTED */
    bool settled;            /* known to a factor of two, or no failure was found in a finished search */

    size_t samples; /* of the check, by which this spec was judged */
    /* How far beyond the planes the limit lay in the samples around the design points, in sigmas: its mean
     * and its deviation. NaN where there were no such samples, or they gave no values to tell by. */
    double shift, scatter;

    ngc_witness *surprises; /* failing samples that no plane explains */
    size_t surprise_count;
    /* Where the spec is missed by its probability alone: a sample at the measure's quantile for the sigma
     * asked for. Its point is NULL otherwise, and where no simulations were left for it. */
    ngc_witness quantile;
} ngc_spec_evidence;

ngc_spec_evidence ngc_no_evidence(void);
void ngc_spec_evidence_free(ngc_spec_evidence *evidence);

/* Adds a copy of point[dimension]. */
void ngc_add_surprise(ngc_spec_evidence *evidence, const ngc_space *space, const double *point, double value);
void ngc_forget_surprises(ngc_spec_evidence *evidence);

/* Whether the check let the planes stand, as they were or corrected. */
bool ngc_planes_hold(const ngc_spec_evidence *evidence);

/* As in the report: "distance", or the estimator's name. */
const char *ngc_evidence_method(const ngc_spec_evidence *evidence);
const char *ngc_doubt_name(ngc_doubt doubt);

#endif
