/* The course of one spec's estimate: finding its regions, then sampling them until the interval is narrow. */
#ifndef NGC_YIELD_QUEST_H
#define NGC_YIELD_QUEST_H

#include "yield/estimate.h"
#include "yield/explore.h"
#include "yield/importance.h"
#include "yield/subset.h"

/* Set `hunt`, `pilot`, `estimator`, `accuracy`, and `distance` to NaN; zero the rest. */
typedef struct ngc_quest {
    ngc_hunt hunt;
    ngc_mc *pilot;
    ngc_estimator estimator;
    bool may_switch; /* from importance sampling to subset simulation */
    double accuracy;
    double distance;      /* from the worst-case search */
    double from_distance; /* the failure probability that follows from it */

    ngc_estimate_status status; /* NGC_ESTIMATE_BUDGET while it is under way */
    bool searched;
    ngc_exploration exploration;
    double surveyed_distance;
    size_t surveyed_regions;

    ngc_importance sampler;
    size_t restarts, detours, bends;
    double cost; /* simulations for each sample of the last round */
    ngc_subset subset;
} ngc_quest;

void ngc_quest_free(ngc_quest *quest);

/* For a rare failure: finds the regions and the worst-case distance. */
ngc_status ngc_quest_search(ngc_quest *quest, ngc_error *error);

/* For a common one: finds the distance, and the regions of the failures that `samples` holds. */
ngc_status ngc_quest_chart(ngc_quest *quest, const ngc_mc *samples, ngc_error *error);

/* One round or run, of at most about `allowance` simulations; sets the status once the estimate is finished.
 */
ngc_status ngc_quest_step(ngc_quest *quest, size_t allowance, ngc_error *error);

ngc_weighing ngc_quest_weighing(const ngc_quest *quest);

#endif
