/* The distribution of a stream of values, in bounded memory.
 *
 * Moments and extremes are exact. Ranks are exact up to 32,768 values; past that, neighbours merge into
 * weighted centroids that stay far narrower than the sampling error of a quantile (after Dunning's t-digest).
 */
#ifndef NGC_YIELD_TALLY_H
#define NGC_YIELD_TALLY_H

#include <stdbool.h>
#include <stddef.h>

typedef struct ngc_centroid {
    double value, weight;
} ngc_centroid;

/* Start from {0}. */
typedef struct ngc_tally {
    size_t count;
    double mean, lowest, highest;
    double moments[3]; /* sums of the second, third and fourth powers about the mean */
    ngc_centroid *centroids;
    size_t centroid_count, capacity;
    bool sorted;
} ngc_tally;

void ngc_tally_add(ngc_tally *tally, double value); /* finite */
void ngc_tally_free(ngc_tally *tally);

/* These give NaN where the values are too few. */
double ngc_tally_deviation(const ngc_tally *tally);
double ngc_tally_skewness(const ngc_tally *tally);
double ngc_tally_kurtosis(const ngc_tally *tally); /* excess: 0 for a normal distribution */
/* The value at a rank from 0 to count - 1, linear between ranks; NaN outside them. */
double ngc_tally_at_rank(ngc_tally *tally, double rank);
double ngc_tally_quantile(ngc_tally *tally, double p);

/* Adds to counts[bins] the values in equal bins from `low` to `high`. */
void ngc_tally_histogram(const ngc_tally *tally, double low, double high, size_t bins, double *counts);

#endif
