/* The search of one side of one measure: its objective, and what it has learnt.
 *
 * The objective is a cost, the measure with the sign that makes the worst point its minimum. A failed point
 * costs INFINITY. Points are draws (ball.h). Vectors and spots live as long as their track.
 */
#ifndef NGC_WORST_TRACK_H
#define NGC_WORST_TRACK_H

#include "base/memory.h"
#include "base/random.h"
#include "worst/gradient.h"
#include "worst/relay.h"
#include "worst/survey.h"
#include "worst/worst.h"

typedef enum ngc_ending {
    NGC_ENDED_SETTLED,
    NGC_ENDED_ROUGH,   /* the gradient promises more than steps give */
    NGC_ENDED_WALLED,  /* the way on leads into failed simulations */
    NGC_ENDED_AT_WALL, /* the same, at the best point of their rim */
    NGC_ENDED_OUTDONE  /* given up: it leads to a known optimum, or cannot match the best */
} ngc_ending;

/* A simulated point on its way to an optimum. */
typedef struct ngc_spot {
    double *x; /* [dimension] */
    double cost;
    double *gradient; /* [statistical_count] of the cost, at or near x; zero until taken */
    ngc_ending ending;
    bool kinked;     /* it lies on a ridge or an edge, so its direction changes quickly with the radius */
    bool narrow;     /* a step of a fiftieth of a sigma loses much of its shift */
    double promise;  /* the gain that the last gradient predicted */
    double distance; /* of the limit along its ray, unsigned */
} ngc_spot;

/* The local optima within one ball, best first. Start from {.radius = radius}. */
typedef struct ngc_optima {
    double radius;
    ngc_spot *spots[32];
    size_t count;
} ngc_optima;

/* Two of the survey's points, on opposite sides of nominal. */
typedef struct ngc_scout_pair {
    double *x[2];
    double costs[2];
    double base; /* the cost between them, at nominal statistics */
    double size; /* root mean square of their draws */
} ngc_scout_pair;

/* What a method makes of one goal. */
typedef struct ngc_answer {
    ngc_finding_status status;
    ngc_optima optima;
    size_t tie_count, passes;
    bool negative; /* of a distance */
} ngc_answer;

typedef struct ngc_track {
    ngc_archive *archive;
    ngc_runner *runner;
    const ngc_space *space;
    const ngc_worst_survey *survey;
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

    double level;         /* the cost below which a distance search has crossed its limit; else -INFINITY */
    bool on_edge;         /* the measure crosses that limit in a jump */
    bool climbed;         /* the search at hand has followed the edge of a step */
    bool cut_short;       /* and has left one while it was still gaining */
    const ngc_spot *foot; /* the nearest point of those that it has finished, or NULL */
    bool wants_others;    /* optima a little short of the best matter too, as they add to a probability */

    /* From ngc_take_stock. */
    double *site_costs;           /* [site_count], never with the sign of relief */
    const ngc_scout_pair *scouts; /* [pair_count]; NULL for a local search */
    ngc_spot *anchor;             /* the survey's centre, or a point at which the measure does not fail */
    double spread;                /* typical change of the cost for one sigma */
    double noise;                 /* deviation of one cost */
    bool curved;          /* the scouts saw curvature that can turn the gradient far within the ball */
    const double *facing; /* [n] the normal of the first step that was followed, or NULL */
    double jump;          /* height of the steps of a measure that is flat between them; else 0 */
    double tread_slope;   /* between them, for one sigma; 0 until measured */
} ngc_track;

double *ngc_track_vectors(ngc_track *track, size_t count); /* [count x dimension], zeroed */
double *ngc_track_copy(ngc_track *track, const double *x); /* [dimension] */
bool ngc_track_stopped(const ngc_track *track);            /* if so, new points cost INFINITY at once */

void ngc_track_costs(ngc_track *track, size_t count, const double *points, double *costs);
double ngc_track_cost(ngc_track *track, const double *x);
/* Whether an entry of the archive has a value, and is a circuit that can be made: its switches are thrown. */
bool ngc_track_admits(const ngc_track *track, const ngc_entry *entry);
/* The best entry within the ball, or NULL. Not for relief. */
const ngc_entry *ngc_track_best_seen(const ngc_track *track, double radius);

/* The cost at the draws of x, a simulated point, and the operating point of `site`: from what the two
 * operating points gave at similar draws. NaN where that is not known. */
double ngc_track_recall(const ngc_track *track, const double *x, const double *site);

/* Simulates x. `like`, which may be NULL, lends its gradient. */
ngc_spot *ngc_spot_at(ngc_track *track, const double *x, const ngc_spot *like);
/* Moves the spot to the best of points[count], if that is better. Returns the gain. */
double ngc_spot_try(ngc_track *track, ngc_spot *spot, size_t count, const double *points, double *costs);
void ngc_spot_move(const ngc_track *track, ngc_spot *spot, const double *x, double cost);
bool ngc_spot_is_walled(const ngc_spot *spot);
void ngc_optima_add(ngc_optima *optima, ngc_spot *spot); /* where they are full, the last gives way */

/* The length of the ball's radius in draws, for scaling: finite, unlike the radius. */
double ngc_track_span(const ngc_track *track, double radius);
/* The cost at nominal statistics and the site nearest to x's operating point. */
double ngc_track_base(const ngc_track *track, const double *x);
/* The gain below which a search around the spot ends: about 0.2 % of the shift from nominal. */
double ngc_track_tolerance(const ngc_track *track, const ngc_spot *spot, double radius);
/* How far short of the best another optimum ties with it, about 1 % of the shift, and is still of interest.
 */
double ngc_track_tie(const ngc_track *track, const ngc_optima *optima);
double ngc_track_window(const ngc_track *track, const ngc_optima *optima);

/* A request for the gradient at x, with a step well above the noise and at least `least_step`. */
ngc_gradient_request ngc_track_request(ngc_track *track, const double *x, double cost, double least_step);
/* The deviation of the cost from a smooth curve, from four more points along a line. NaN if one fails. */
double ngc_track_noise(ngc_track *track, const double *x, double spacing);
/* The point of the ball that a linear cost makes best; x gives the rest, and variables without slope. */
double *ngc_track_downhill(ngc_track *track, const double *x, const double *gradient, double radius);

#endif
