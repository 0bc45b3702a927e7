/* The search for failure regions that the model lacks. */
#ifndef NGC_YIELD_REGION_SEARCH_H
#define NGC_YIELD_REGION_SEARCH_H

#include "yield/context.h"

/* A failure at less than this clearance belongs to a known surface; the sampler covers it. */
#define NGC_EXPLAINED 0.2

/* A failing sample that may lead to a region. */
typedef struct ngc_start_point {
    ngc_witness witness;
    double inflation; /* of the deviations that it was drawn with */
    double slack;     /* the clearance up to which it belongs to a known surface */
    double mass;      /* the probability that it stands for, where that is known; else 0 */
    bool followed;
} ngc_start_point;

/* Start from {0}. */
typedef struct ngc_region_search {
    size_t samples;
    ngc_start_point *starts;
    size_t start_count;
    /* Following stopped after several new regions, with start points left. They may all be one boundary that
     * curves around nominal, which a fit would show. */
    bool paused;
    bool overrun; /* there are more regions than the search can follow */
} ngc_region_search;

void ngc_region_search_free(ngc_region_search *region_search);

/* Adds a start point with a copy of the witness. */
void ngc_add_start_point(ngc_region_search *region_search, const ngc_space *space, ngc_witness witness,
                         double inflation);

/* Simulates `count` samples that are spread far enough to meet any region as near as `distance`, and that the
 * model holds to be safe. Those that fail become start points. */
ngc_status ngc_sample_inflated(ngc_rare_context *context, ngc_region_search *region_search, double distance,
                               size_t count, ngc_error *error);

/* Follows the start points that the model does not explain, the most surprising first, until none is left,
 * `most_fruitless` of them have taught it nothing, or it pauses. */
ngc_status ngc_search_from_starts(ngc_rare_context *context, ngc_region_search *region_search,
                                  size_t most_fruitless, ngc_error *error);

/* The start points that the model does not explain and that were not followed. */
size_t ngc_unexplained_count(const ngc_rare_context *context, const ngc_region_search *region_search);
/* The probability that the start points show to lie where the model expects no failure. */
double ngc_unexplained_mass(const ngc_rare_context *context, const ngc_region_search *region_search);

#endif
