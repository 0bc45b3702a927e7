/* The search of one side of one measure: its objective, and what it has learnt.
 *
 * The objective is a cost, the measure with the sign that makes the worst point its minimum. A failed point
 * costs INFINITY. Points are draws (ball.h). Vectors and iterates live as long as their search.
 */
#ifndef NGC_WORST_STATE_H
#define NGC_WORST_STATE_H

#include "base/memory.h"
#include "base/random.h"
#include "search/batcher.h"
#include "search/gradient.h"
#include "worst/plan.h"
#include "worst/worst.h"

typedef enum ngc_descent_end {
    NGC_ENDED_CONVERGED,
    NGC_ENDED_STALLED,    /* the gradient promises more than steps give */
    NGC_ENDED_BLOCKED,    /* the way on leads into failed simulations */
    NGC_ENDED_AT_BARRIER, /* the same, at the best point of their rim */
    NGC_ENDED_DOMINATED   /* given up: it leads to a known optimum, or cannot match the best */
} ngc_descent_end;

/* A simulated point on its way to an optimum. */
typedef struct ngc_iterate {
    double *x; /* [dimension] */
    double cost;
    double *gradient; /* [statistical_count] of the cost, at or near x; zero until taken */
    ngc_descent_end ending;
    bool kinked; /* it lies on a ridge or an edge, so its direction changes quickly with the radius */
    bool narrow; /* a step of a fiftieth of a sigma loses much of its shift */
    double predicted_gain; /* the gain that the last gradient predicted */
    double distance;       /* of the limit along its ray, unsigned */
} ngc_iterate;

/* The local optima within one ball, best first. Start from {.radius = radius}. */
typedef struct ngc_optima {
    double radius;
    ngc_iterate *iterates[32];
    size_t count;
} ngc_optima;

/* Two of the screening's points, on opposite sides of nominal. */
typedef struct ngc_antithetic_pair {
    double *x[2];
    double costs[2];
    double base; /* the cost between them, at nominal statistics */
    double size; /* root mean square of their draws */
} ngc_antithetic_pair;

/* What a method makes of one goal. */
typedef struct ngc_goal_result {
    ngc_finding_status status;
    ngc_optima optima;
    size_t tie_count, passes;
    bool negative; /* of a distance */
} ngc_goal_result;

typedef struct ngc_search {
    ngc_archive *archive;
    ngc_task *task;
    const ngc_space *space;
    const ngc_screening_plan *plan;
    size_t n, dimension; /* statistical variables, and all */
    size_t measure;
    double sign;
    uint64_t seed;
    ngc_random random;
    ngc_map asked;      /* entries of the archive */
    size_t asked_count; /* of them, for the goal at hand */
    bool dense;         /* groups have cost more than one difference a variable */
    bool met_failure;
    bool polished; /* MADS had a part in the goal at hand */
    ngc_arena arena;

    /* Where the spec is missed at nominal, the search is for relief: the cost changes its sign, and is that
     * of the worst of these operating points, whatever a point's own. */
    double *corners; /* [corner_count x operating_count] */
    size_t corner_count;

    double level;       /* the cost below which a distance search has crossed its limit; else -INFINITY */
    bool on_edge;       /* the measure crosses that limit in a jump */
    bool followed_step; /* the search at hand has followed the edge of a step */
    bool cut_short;     /* and has left one while it was still gaining */
    const ngc_iterate *nearest_step; /* the nearest point of those that it has finished, or NULL */
    bool wants_others; /* optima a little short of the best matter too, as they add to a probability */

    /* From ngc_screen. */
    double *grid_costs;               /* [site_count], never with the sign of relief */
    const ngc_antithetic_pair *pairs; /* [pair_count]; NULL for a local search */
    ngc_iterate *reference;    /* the screening's centre, or a point at which the measure does not fail */
    double spread;             /* typical change of the cost for one sigma */
    double noise;              /* deviation of one cost */
    bool curved;               /* the probes saw curvature that can turn the gradient far within the ball */
    const double *step_normal; /* [n] the normal of the first step that was followed, or NULL */
    double step_height;        /* height of the steps of a measure that is flat between them; else 0 */
    double plateau_slope;      /* between them, for one sigma; 0 until measured */
} ngc_search;

double *ngc_search_vectors(ngc_search *search, size_t count); /* [count x dimension], zeroed */
double *ngc_search_copy(ngc_search *search, const double *x); /* [dimension] */
bool ngc_search_stopped(const ngc_search *search);            /* if so, new points cost INFINITY at once */

void ngc_search_costs(ngc_search *search, size_t count, const double *points, double *costs);
double ngc_search_cost(ngc_search *search, const double *x);
/* Whether an entry of the archive has a value, and is a circuit that can be made: its switches are thrown. */
bool ngc_search_admits(const ngc_search *search, const ngc_archive_entry *entry);
/* The best entry within the ball, or NULL. Not for relief. */
const ngc_archive_entry *ngc_search_best_seen(const ngc_search *search, double radius);

/* The cost at the draws of x, a simulated point, and the operating point of `site`: from what the two
 * operating points gave at similar draws. NaN where that is not known. */
double ngc_search_predict_at(const ngc_search *search, const double *x, const double *node);

/* Simulates x. `like`, which may be NULL, lends its gradient. */
ngc_iterate *ngc_iterate_at(ngc_search *search, const double *x, const ngc_iterate *like);
/* Moves the iterate to the best of points[count], if that is better. Returns the gain. */
double ngc_iterate_try(ngc_search *search, ngc_iterate *iterate, size_t count, const double *points,
                       double *costs);
void ngc_iterate_move(const ngc_search *search, ngc_iterate *iterate, const double *x, double cost);
bool ngc_iterate_is_blocked(const ngc_iterate *iterate);
void ngc_optima_add(ngc_optima *optima, ngc_iterate *iterate); /* where they are full, the last gives way */

/* The length of the ball's radius in draws, for scaling: finite, unlike the radius. */
double ngc_search_span(const ngc_search *search, double radius);
/* The cost at nominal statistics and the site nearest to x's operating point. */
double ngc_search_base(const ngc_search *search, const double *x);
/* The gain below which a search around the iterate ends: about 0.2 % of the shift from nominal. */
double ngc_search_tolerance(const ngc_search *search, const ngc_iterate *iterate, double radius);
/* How far short of the best another optimum ties with it, about 1 % of the shift, and is still of interest.
 */
double ngc_search_tie(const ngc_search *search, const ngc_optima *optima);
double ngc_search_window(const ngc_search *search, const ngc_optima *optima);

/* A request for the gradient at x, with a step well above the noise and at least `least_step`. */
ngc_gradient_request ngc_search_request(ngc_search *search, const double *x, double cost, double least_step);
/* The deviation of the cost from a smooth curve, from four more points along a line. NaN if one fails. */
double ngc_search_noise(ngc_search *search, const double *x, double spacing);
/* The point of the ball that a linear cost makes best; x gives the rest, and variables without slope. */
double *ngc_linear_optimum(ngc_search *search, const double *x, const double *gradient, double radius);

#endif
