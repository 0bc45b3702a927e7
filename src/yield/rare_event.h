/* The estimate of one spec's rare failures: finding its regions, then sampling them until the interval is
 * narrow. */
#ifndef NGC_YIELD_RARE_EVENT_H
#define NGC_YIELD_RARE_EVENT_H

#include "yield/estimate.h"
#include "yield/importance.h"
#include "yield/region_search.h"
#include "yield/subset.h"

/* Set `context`, `pilot`, `estimator`, `may_switch`, `accuracy`, `given`, and `distance` to NaN; zero the
 * rest. */
typedef struct ngc_rare_event {
    ngc_rare_context context;
    ngc_mc *pilot;
    ngc_estimator estimator;
    bool may_switch; /* from importance sampling to subset simulation */
    double accuracy;
    const ngc_finding *given; /* the caller's worst-case distance, or NULL */
    double distance;          /* from the worst-case search */
    double from_distance;     /* the failure probability that follows from it */

    ngc_estimate_status status; /* NGC_ESTIMATE_BUDGET while it is under way */
    ngc_fallback_cause fallback_cause;
    size_t spent; /* simulations of the steps that have ended */

    bool searched; /* the search for further regions has run to its end */

    /* The budget has ended it early, so that something is left to sample with; and the regions that were then
     * still to come, over those found. */
    bool search_cut;
    double share_to_come;

    ngc_region_search region_search;
    double searched_reach;   /* of its last samples, in sigmas, */
    size_t searched_regions; /* and the regions that were known then */

    ngc_importance sampler;
    size_t restarts, late_searches, extra_normals;
    double cost; /* simulations for each sample of the last round or run */
    ngc_subset subset;
    double counted_bound; /* of the probability, by plain samples that were given up for subset simulation;
                             else 0 */
} ngc_rare_event;

void ngc_rare_event_free(ngc_rare_event *event);

/* For a rare failure: finds the regions and the worst-case distance. `allowance` is this spec's share of the
 * budget, for sampling too. */
ngc_status ngc_rare_event_find_regions(ngc_rare_event *event, size_t allowance, ngc_error *error);

/* For a common one: finds the distance, and the regions of the failures that `samples` holds. */
ngc_status ngc_rare_event_describe_common(ngc_rare_event *event, const ngc_mc *samples, ngc_error *error);

/* One round or run, of at most about `allowance` simulations; sets the status once the estimate is finished.
 */
ngc_status ngc_rare_event_step(ngc_rare_event *event, size_t allowance, ngc_error *error);

ngc_weighted_estimate ngc_rare_event_weighted(const ngc_rare_event *event);

/* The regions that the search is likely to have missed, over those that it has found. */
double ngc_rare_event_missing_share(const ngc_rare_event *event);
/* The interval of the weighted samples, with room for the regions that it may have missed. */
ngc_probability ngc_rare_event_interval(const ngc_rare_event *event, const ngc_weighted_estimate *weighted);

#endif
