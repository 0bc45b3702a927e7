/* Does the circuit fail anywhere else? Samples with inflated deviations tell.
 *
 * A failure region at 5 sigma never shows in a few dozen plain samples. With every deviation multiplied by s,
 * a sample lies in a half-space at the distance d with the probability Φ(-d / s), whatever its direction, the
 * number of variables, and how well the measure hides it. So with s as large as the distance that matters,
 * the reach, one in six meets such a region, and of a sample and its mirror image one in three. The samples
 * keep clear of the known planes, so each one that fails is news.
 */
#ifndef NGC_CHECK_INFLATED_H
#define NGC_CHECK_INFLATED_H

#include "base/random.h"
#include "check/planes.h"
#include "check/samples.h"

/* A spec that is judged by inflated samples. */
typedef struct ngc_inflated_spec {
    const ngc_spec *spec;
    const ngc_planes *planes;
    const double *operating; /* [operating_count] its worst operating point */
    double reach;            /* in sigmas: a region further out does not count for it */
    double scale;            /* the factor on the deviations that it needs: about its reach */
} ngc_inflated_spec;

/* Samples that specs of about one distance share. */
typedef struct ngc_inflated {
    double scale;        /* the largest of theirs */
    size_t first, count; /* in the set */
    size_t inside;       /* the last so many of them lie inside the ranges */
} ngc_inflated;

/* Adds mirrored pairs of samples for specs[spec_count] to the set: at the specs' worst operating points, and
 * at the corners of the ranges. */
ngc_inflated ngc_inflated_sample(ngc_check_samples *set, const ngc_inflated_spec *specs, size_t spec_count,
                                 size_t pairs, ngc_random *random);

/* Adds `count` more to `samples`, which must be the last of the set, spread over the insides of the ranges: a
 * measure may have a dip there that no corner shows. It adds none where no range is continuous. */
void ngc_inflated_sample_inside(ngc_check_samples *set, const ngc_inflated_spec *specs, size_t spec_count,
                                size_t count, ngc_random *random, ngc_inflated *samples);

/* Samples that far out also fail in regions that are too remote to count. This measures the limit's tangent
 * plane at a few of those that fail the spec, and sets `remote` where that accounts for them. It simulates
 * nothing where none fails. */
ngc_status ngc_inflated_follow(ngc_check_samples *set, const ngc_inflated *samples,
                               const ngc_inflated_spec *judged, bool *remote, ngc_error *error);

/* A 95 % bound on the probability of the regions that the planes leave out, from how many of the samples
 * fail: that of the half-space which as many could have met. It is 1 where most of them fail. */
double ngc_inflated_bound(const ngc_check_samples *set, const ngc_inflated *samples, const ngc_spec *spec);

#endif
