/* What all the simulated points, whichever side asked for them, say about a finding. */
#ifndef NGC_WORST_WITNESSES_H
#define NGC_WORST_WITNESSES_H

#include "search/archive.h"
#include "worst/worst.h"

/* Whether a point shows that a finished search fell short: one in the ball of radius `sigma` that is clearly
 * worse than its value, or one that misses the limit clearly nearer than its distance. */
bool ngc_archive_refutes(const ngc_archive *archive, const ngc_goal *goal, double sigma,
                         const ngc_finding *finding);
/* Marks such a finding as stalled. A value gives way to the worst point, and a distance is withdrawn. */
void ngc_withdraw_finding(const ngc_archive *archive, const ngc_goal *goal, double sigma,
                          ngc_finding *finding);
/* Fills in the finding's failed simulations, its nearest miss and its history. */
void ngc_read_witnesses(const ngc_archive *archive, const ngc_goal *goal, double sigma, ngc_finding *finding);

#endif
