/* Measuring one spec's failure boundary at a fixed operating point: its normal, above all.
 * Points are in standard draws. */
#ifndef NGC_YIELD_PROBE_H
#define NGC_YIELD_PROBE_H

#include "yield/context.h"

typedef struct ngc_prober {
    ngc_rare_context *context;
    const double *operating; /* [operating_count] */
    bool only_unsimulated;   /* a sample that misses the limit counts as passing */
} ngc_prober;

/* Fills values[count] with one measure at points[count x dimension]; NaN where it fails. */
ngc_status ngc_simulate_measure(ngc_evaluator *evaluator, size_t measure, size_t count, const double *points,
                                double *values, ngc_error *error);

/* Simulates one point. Its margin is -INFINITY where it has no value. The caller frees seen->point. */
ngc_status ngc_probe_point(const ngc_prober *prober, const double *draws, ngc_witness *seen, double *margin,
                           ngc_error *error);

/* The margin as a linear function of the draws: margin + gradient . (y - centre). */
typedef struct ngc_slope {
    double *centre;   /* [statistical_count] in; moved away from the limits of uniform variables */
    double *gradient; /* [statistical_count] out */
    double margin;
    double noise; /* the share of the response that is not linear; infinite where a probe failed */
    bool tied;    /* many probes gave one value: the measure is stepped or flat here */
} ngc_slope;

/* Probes every variable by about `step`, in a few more simulations than there are variables; or in a dozen or
 * two where many regions have shown that a slope involves few of them. */
ngc_status ngc_probe_slope(const ngc_prober *prober, double step, ngc_slope *slope, ngc_error *error);

/* From a point of the boundary, probes across `direction` and fills `turn` with the way in which more probes
 * fail, of length 1. `balance` is the share of the rarer verdict; where it is 0, so is `turn`. */
ngc_status ngc_probe_pass_fail(const ngc_prober *prober, const double *centre, const double *direction,
                               double step, double *turn, double *balance, ngc_error *error);

/* Whether a failing point is alone: the points just before and behind it on its ray pass. */
ngc_status ngc_probe_isolation(const ngc_prober *prober, const double *draws, bool *isolated,
                               ngc_error *error);

/* Moves `failing` towards `passing` for as far as it goes on failing, to within half a sigma or so. Two-point
 * variables stay as they are. */
ngc_status ngc_probe_segment(const ngc_prober *prober, double *failing, const double *passing,
                             ngc_error *error);

#endif
