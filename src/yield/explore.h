/* The search for failure regions that the atlas lacks. */
#ifndef NGC_YIELD_EXPLORE_H
#define NGC_YIELD_EXPLORE_H

#include "yield/hunt.h"

/* A failure at less than this clearance belongs to a known facet; the sampler covers it. */
#define NGC_EXPLAINED 0.2

/* A failing sample that may lead to a region. */
typedef struct ngc_lead {
    ngc_witness witness;
    double inflation; /* of the deviations that it was drawn with */
    double slack;     /* the clearance up to which it belongs to a known facet */
    double mass;      /* the probability that it stands for, where that is known; else 0 */
    bool followed;
} ngc_lead;

/* Start from {0}. */
typedef struct ngc_exploration {
    size_t samples;
    ngc_lead *leads;
    size_t lead_count;
    /* Following stopped after several new regions, with leads left. They may all be one boundary that curves
     * around nominal, which a fit would show. */
    bool paused;
    bool overrun; /* there are more regions than the search can follow */
} ngc_exploration;

void ngc_exploration_free(ngc_exploration *exploration);

/* Adds a lead with a copy of the witness. */
void ngc_add_lead(ngc_exploration *exploration, const ngc_space *space, ngc_witness witness,
                  double inflation);

/* Simulates `count` samples that are spread far enough to meet any region as near as `distance`, and that the
 * atlas holds to be safe. Those that fail become leads. */
ngc_status ngc_survey(ngc_hunt *hunt, ngc_exploration *exploration, double distance, size_t count,
                      ngc_error *error);

/* Follows the leads that the atlas does not explain, the most surprising first, until none is left,
 * `patience` of them have taught it nothing, or it pauses. */
ngc_status ngc_follow_leads(ngc_hunt *hunt, ngc_exploration *exploration, size_t patience, ngc_error *error);

/* The leads that the atlas does not explain and that were not followed. */
size_t ngc_open_leads(const ngc_hunt *hunt, const ngc_exploration *exploration);
/* The probability that the leads show to lie where the atlas expects no failure. */
double ngc_uncharted_mass(const ngc_hunt *hunt, const ngc_exploration *exploration);

#endif
