/* What a run comes to, in a few words. The terminal ends with it, and the page begins with it. */
#ifndef NGC_REPORT_VERDICT_H
#define NGC_REPORT_VERDICT_H

#include "base/node.h"
#include "report/summary.h"

/* Appends a sentence without its full stop, and returns its tone: plain where there was nothing to judge. */
ngc_tone ngc_report_verdict(const ngc_node *report, ngc_text *out);

bool ngc_report_is(const ngc_node *report, const char *command);
/* Whether the command judges each spec at corners, as worst, size and corners do, and not by its yield. */
bool ngc_report_judges_corners(const ngc_node *report);

/* Whether the corners are random samples: those of mc, also where `corners` has taken them over. */
bool ngc_corners_are_samples(const ngc_node *report);

/* Whether a measure's `min` or `max` misses its spec: at a corner, in a sample of mc, or by a yield under
 * `min_yield`, or without that under `sigma`. */
bool ngc_side_is_missed(const ngc_node *report, const ngc_node *side);

#endif
