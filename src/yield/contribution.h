/* Which variables a variance or a failure comes from. */
#ifndef NGC_YIELD_CONTRIBUTION_H
#define NGC_YIELD_CONTRIBUTION_H

#include "base/space.h"

/* Fills shares[statistical_count] with each variable's share of the variance of a response, from its linear
 * and square terms; what they leave of 1 is due to interactions and noise. `draws` [count x
 * statistical_count] are standard draws of plain samples, and sample i gave values[i * stride], or NaN.
 * `linear` may be NULL, or takes the fit's value at nominal and then its slopes. False where the response is
 * constant or the samples are too few. */
bool ngc_variance_shares(const ngc_space *space, size_t count, const double *draws, const double *values,
                         size_t stride, double *shares, double *linear);

/* With this many samples every variable can get its share. With fewer, only one that stands out does. */
size_t ngc_samples_for_shares(const ngc_space *space);

/* The first two moments of the standard draws of failing samples. Start from {0}. */
typedef struct ngc_failure_moments {
    size_t count;
    double *sums, *squares; /* [statistical_count] */
} ngc_failure_moments;

void ngc_failure_moments_add(ngc_failure_moments *moments, size_t dimension, const double *draws);
void ngc_failure_moments_free(ngc_failure_moments *moments);

/* Fills shares[statistical_count], which add up to 1, by how far failing samples differ from all samples in
 * each variable: the square of their mean plus their excess variance. False where none differs beyond chance.
 */
bool ngc_failure_shares(const ngc_space *space, const ngc_failure_moments *moments, double *shares);

/* Scales shares[count] to add up to 1; false where their sum is not positive. */
bool ngc_normalise_shares(size_t count, double *shares);

#endif
