/* Points on their way to an optimum, and sets of them. Points are draws (search/ball.h). */
#ifndef NGC_WORST_ITERATE_H
#define NGC_WORST_ITERATE_H

#include "worst/worst.h"

typedef enum ngc_descent_end {
    NGC_ENDED_CONVERGED,
    NGC_ENDED_STALLED,    /* the gradient predicts more than steps give */
    NGC_ENDED_BLOCKED,    /* the way on leads into failed simulations */
    NGC_ENDED_AT_BARRIER, /* the same, at the best point of their rim */
    NGC_ENDED_DOMINATED   /* given up: it leads to a known optimum, or cannot match the best */
} ngc_descent_end;

typedef struct ngc_iterate {
    double *x; /* [dimension] */
    double cost;
    double *gradient; /* [statistical_count] of the cost, at or near x; zero until taken */
    ngc_descent_end ending;
    bool kinked;      /* it lies on a ridge or an edge, so its direction changes quickly with the radius */
    bool narrow;      /* a step of a fiftieth of a sigma loses much of its shift */
    bool on_edge;     /* the cost crosses the limit here in a jump */
    bool recalled;    /* it was an optimum of an earlier search, and has not been refined since */
    bool in_dip;      /* its operating point lies in a narrow dip, which only fine scans keep track of */
    bool was_optimum; /* of another sphere, on the same ray */
    double predicted_gain; /* by the last gradient */
    double distance;       /* of the limit along its ray, unsigned */
} ngc_iterate;

/* The local optima within one ball, best first. Start from {.radius = radius}. */
typedef struct ngc_optima {
    double radius;
    ngc_iterate *iterates[64];
    size_t count;
} ngc_optima;

/* What a method makes of one goal. */
typedef struct ngc_goal_result {
    ngc_finding_status status;
    ngc_optima optima;
    size_t tie_count, passes;
    bool negative; /* of a distance */
} ngc_goal_result;

bool ngc_iterate_is_blocked(const ngc_iterate *iterate);
void ngc_optima_add(ngc_optima *optima, ngc_iterate *iterate); /* where they are full, the last gives way */

#endif
