/* The steps of a rare-event estimate that its files share. */
#ifndef NGC_YIELD_RARE_STEPS_H
#define NGC_YIELD_RARE_STEPS_H

#include "yield/rare_event.h"

enum { NGC_LARGEST_ROUND = 4096 }; /* samples between two refits */

/* rare_event.c */

/* One round of importance sampling. */
ngc_status ngc_rare_sample_round(ngc_rare_event *event, size_t count, ngc_error *error);
/* Refits the model; true where that has changed it so much that the rounds so far are dropped. */
bool ngc_rare_refit(ngc_rare_event *event);
/* The simulations in which subset simulation, or plain samples if they are cheaper, would reach the accuracy.
 */
double ngc_rare_fallback_cost(const ngc_rare_event *event);
/* Goes over to those; or where the user has ruled that out, ends the estimate as unsettled. */
void ngc_rare_fall_back(ngc_rare_event *event, ngc_fallback_cause cause);

/* rare_regions.c */

/* Draws inflated samples and follows their failures until they show nothing new. Falls back where regions
 * keep coming beyond what they are worth, or beyond what `allowance` can pay for. */
ngc_status ngc_rare_search_further(ngc_rare_event *event, size_t allowance, ngc_error *error);

/* rare_distance.c */

/* Enters the caller's worst-case distance and its design points. */
ngc_status ngc_rare_enter_given(ngc_rare_event *event, ngc_error *error);
/* The worst-case search: from the regions' witnesses, or everywhere. A search that wanders is cut short. */
ngc_status ngc_rare_find_distance(ngc_rare_event *event, bool everywhere, ngc_error *error);

#endif
