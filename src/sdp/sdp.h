/* Worst-case corners from a quadratic response surface and a semidefinite program (Zhang, Chen, Ting and Li
 * 2009). A corner is the worst point within a radius, or the likeliest point at a percentile of the measure.
 */
#ifndef NGC_SDP_SDP_H
#define NGC_SDP_SDP_H

#include "worst/worst.h"

/* From this error on, over the measure's deviation, a surface may hide a worse corner. */
#define NGC_SDP_POOR_ERROR 0.25

typedef struct ngc_sdp_options {
    double sigma; /* the radius; finite, and read only where `tail` is NaN */
    double
        tail; /* the probability beyond each corner, at most one half; NaN for the worst point in the ball */
    uint64_t seed;
} ngc_sdp_options;

/* What a side's corner rests on. Values are in the measure's own sign and unit. */
typedef struct ngc_sdp_evidence {
    size_t tested;     /* fresh samples that tested the surface; where 0, there is no surface */
    double rms, error; /* of the surface on them; the second is over their deviation */
    size_t squared;    /* variables with a square term */
    size_t paired;     /* variables with product terms */
    double predicted;  /* the corner's value by the surface, before any refit */
    size_t refits;
    double percentile, uncertainty; /* corrected by simulation, with its standard error; NaN in the ball */
    bool sampled;                   /* the percentile comes from importance sampling, not from the surface */
} ngc_sdp_evidence;

/* Fills findings[count] and evidence[count] for value goals. A spent budget gives NGC_OK and
 * NGC_FINDING_BUDGET. The findings are good, and must be freed, whatever is returned. */
ngc_status ngc_sdp_corners(ngc_evaluator *evaluator, const ngc_sdp_options *options, const ngc_goal *goals,
                           size_t count, ngc_finding *findings, ngc_sdp_evidence *evidence, ngc_error *error);

#endif
