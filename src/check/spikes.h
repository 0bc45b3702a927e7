/* Does the circuit fail in a thin band, as a comparator does where it is metastable?
 *
 * No sample falls into such a band, but one that lies near it is a little worse than the rest would suggest.
 * The mean of a sample and its mirror image has no slope in it, so that shows even where the slope is far
 * larger. The line from nominal through that sample then crosses the band close by, and leads to its peak.
 * Unlike yield/climb.h, which needs a dip of the margin itself, this takes the slope along that line out.
 */
#ifndef NGC_CHECK_SPIKES_H
#define NGC_CHECK_SPIKES_H

#include "check/inflated.h"

/* Sets *failing to a new sample of the set that fails the spec on such a peak, or to SIZE_MAX. It simulates
 * nothing where no pair of `samples` stands out, and four points where that is only a bend. */
ngc_status ngc_follow_spike(ngc_check_samples *set, const ngc_inflated *samples, const ngc_spec *spec,
                            size_t *failing, ngc_error *error);

#endif
