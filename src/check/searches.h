/* The worst-case searches of an analysis: the first, and those that go on from the check's samples. */
#ifndef NGC_CHECK_SEARCHES_H
#define NGC_CHECK_SEARCHES_H

#include "check/extremes.h"

/* Fills each side's findings, and the probability from its distance. The options must have a memory. */
ngc_status ngc_search_sides(ngc_evaluator *evaluator, const ngc_analysis_options *options,
                            ngc_analysis *analysis, ngc_error *error);

/* Restarts the search of each side from its surprises, and from the extremes that refute it, with a share of
 * the budget of `extremes`. Keeps a worse value or a nearer distance. It simulates nothing where no side has
 * any. */
ngc_status ngc_search_from_surprises(ngc_extremes *extremes, const ngc_analysis_options *options,
                                     ngc_analysis *analysis, ngc_error *error);

#endif
