/* An evaluator that passes everything on, and keeps for each side the samples that the search should have
 * found: the worst one inside the ball, the nearest one there that has no value, and how near the nearest
 * one anywhere lies that misses the limit. */
#ifndef NGC_CHECK_EXTREMES_H
#define NGC_CHECK_EXTREMES_H

#include "check/analysis.h"

typedef struct ngc_extremes {
    ngc_evaluator evaluator; /* its budget may be set below that of `inner` */
    ngc_evaluator *inner;
    const ngc_analysis *analysis;
    ngc_witness *worst;   /* [side_count] the point is NULL until there is one */
    ngc_witness *failed;  /* likewise */
    size_t *failed_count; /* [side_count] */
    ngc_witness *missed;  /* [side_count] the nearest that misses the limit */
    double *nearest_miss; /* [side_count] its sigmas; infinite until there is one */
} ngc_extremes;

/* Release with ngc_extremes_free, before the analysis. */
ngc_extremes ngc_extremes_watch(ngc_evaluator *inner, const ngc_analysis *analysis);
void ngc_extremes_free(ngc_extremes *extremes);

/* Whether the worst sample, or the nearest miss, shows that the search of this side fell short. */
bool ngc_extremes_refute_value(const ngc_extremes *extremes, size_t side);
bool ngc_extremes_refute_distance(const ngc_extremes *extremes, size_t side);
/* Doubts each probability that rests on a refuted distance. Returns whether there was one. */
bool ngc_extremes_doubt_planes(const ngc_extremes *extremes, ngc_analysis *analysis);

/* Makes each side's worst sample its worst point where it is the worse, and likewise for failed samples. A
 * search that is still refuted then counts as stalled. */
void ngc_extremes_enter(const ngc_extremes *extremes, ngc_analysis *analysis);
/* Gives each side's distance its nearest miss, and withdraws those that it refutes. */
void ngc_extremes_bound_distances(const ngc_extremes *extremes, ngc_analysis *analysis);

#endif
