/* The gradient with respect to the statistical draws, in as few simulations as its accuracy allows. */
#ifndef NGC_SEARCH_GRADIENT_H
#define NGC_SEARCH_GRADIENT_H

#include "base/space.h"
#include "search/cost.h"

#include <stdint.h>

enum { NGC_MOST_HINTS = 3 };

/* How often to check that nothing has been missed. */
typedef enum ngc_gradient_care { NGC_CARE_USUAL, NGC_CARE_HASTY, NGC_CARE_THOROUGH } ngc_gradient_care;

typedef struct ngc_gradient_request {
    const ngc_space *space;
    ngc_cost_function costs;
    void *context;
    const double *x; /* [dimension] */
    double cost;     /* at x */
    double step;
    double noise; /* deviation of one cost */
    double share; /* of the squared gradient that may be missed; 0 for one difference a variable */
    /* A gradient that has turned far from its first hint will not be the last: it may also miss this share of
     * the squared turn. */
    double turn_share;
    const double *hints[NGC_MOST_HINTS]; /* gradients elsewhere, the most telling first; or NULL */
    bool likely;                         /* the first hint is probably right: check it before anything else */
    bool doubtful; /* the hints are probably wrong somewhere: look for the place in the first batch */
    bool frugal;   /* a cost is dear: spend batches to save points */
    ngc_gradient_care care;
    bool central;
    uint64_t seed; /* requests that differ only in their costs share their first points */
} ngc_gradient_request;

/* Fills gradient[statistical_count]; two-point variables get 0. False where failed simulations have left gaps
 * in it. */
bool ngc_estimate_gradient(const ngc_gradient_request *request, double *gradient);

#endif
