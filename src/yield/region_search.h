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

/* A passing sample from which the margin may lead to a failure. */
typedef struct ngc_narrow_pass {
    double *point;     /* [dimension] */
    double narrowness; /* its margin over what its distance from the known regions suggests */
    bool behind;       /* it lies behind a known failure, so only a thin slab would be news */
} ngc_narrow_pass;

/* Start from {0}. */
typedef struct ngc_region_search {
    size_t samples, rounds;
    ngc_start_point *starts;
    size_t start_count;
    /* Following stopped after several new regions, with start points left. They may all be one boundary that
     * curves around nominal, which a fit would show. */
    bool paused;
    size_t pause_at;  /* it also pauses once the evaluator has spent this much; 0 for never */
    size_t fruitless; /* searches before such a pause, in thirds */
    bool overrun;     /* there are more regions than the search can follow */

    /* Of all searches that found a region: their number, their simulations, and the start points they
     * explained. */
    size_t finds, find_cost, explained;
    /* Of the last round of samples that gave new regions: those that one sample met, and those that two did.
     */
    size_t met_once, met_twice;
    size_t quiet_rounds; /* since then */

    double typical_margin; /* of plain samples */
    ngc_narrow_pass *narrow;
    size_t narrow_count, climbed;
    double slab_probability; /* a rough estimate, where a thin slab that matters was found */
} ngc_region_search;

void ngc_region_search_free(ngc_region_search *region_search);

/* Adds a start point with a copy of the witness. */
void ngc_add_start_point(ngc_region_search *region_search, const ngc_space *space, ngc_witness witness,
                         double inflation);

/* Notes a narrow pass just behind a failing point[dimension]. If the point lies in a thin slab, the margin
 * leads back into it from there. */
void ngc_note_behind(ngc_region_search *region_search, const ngc_space *space, const double *point);

/* Takes the typical margin and the narrowest pass from plain samples. */
void ngc_note_pilot(const ngc_rare_context *context, ngc_region_search *region_search, ngc_mc *pilot);

/* Simulates `count` samples that are spread far enough to meet any region as near as `distance`, and that the
 * model holds to be safe. Those that fail become start points, and the narrowest passes are noted. */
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

/* With many known `regions`: the expected number of unseen ones over theirs. Else 0. */
double ngc_unseen_share(const ngc_region_search *region_search, size_t regions);
/* The number of regions that are still to come: those of the open start points, and the unseen ones. */
double ngc_regions_to_come(const ngc_rare_context *context, const ngc_region_search *region_search);

#endif
