/* Worst-case values and worst-case distances (Graeb 2007; Bűrmen and Habal 2015, equations 4 to 7).
 *
 * With s the statistical and o the operating part of a point, and "worst" meaning lowest or highest by side:
 *
 *   value      the worst f(s, o) over |s| <= sigma and the operating ranges
 *   distance   the least |s| at which the worst f(s, o) over the operating ranges reaches the limit;
 *              negative where the limit is already missed at s = 0
 *
 * All goals of one call advance together and share their simulations, so ask for them in one call. Unless a
 * search is local, no point that any of them has simulated refutes a finding that claims to be finished.
 */
#ifndef NGC_WORST_WORST_H
#define NGC_WORST_WORST_H

#include "base/evaluator.h"
#include "base/node.h"

/* Distances are searched out to this many sigmas. */
#define NGC_WORST_REACH 10.0

typedef enum ngc_goal_kind { NGC_GOAL_VALUE, NGC_GOAL_DISTANCE } ngc_goal_kind;

typedef struct ngc_goal {
    ngc_goal_kind kind;
    ngc_spec spec; /* a value goal does not read the limit */
    /* [dimension], or NULL. A search with a start is local: it gives the worst point that the start leads to,
     * and looks for no other. One without looks everywhere. */
    const double *start;
} ngc_goal;

typedef enum ngc_search_method { NGC_SEARCH_AUTO, NGC_SEARCH_MADS } ngc_search_method;

/* What searches have learnt of a circuit, for each measure and side: corners, gradients, noise, step height,
 * and the order of the operating corners. */
typedef struct ngc_worst_memory ngc_worst_memory;

typedef struct ngc_search_options {
    ngc_search_method method;
    double sigma; /* of the value goals; INFINITY needs every variable bounded */
    uint64_t seed;
    /* May be NULL. The search resumes from it, and leaves in it what it has learnt. The circuit, the sigma,
     * the limits and the goals may differ from last time: the search tests what still holds, and finds what
     * one without a memory finds. MADS only takes the best corner as its start. */
    ngc_worst_memory *memory;
    /* Look for no optimum beyond the remembered ones or, with none, the one that the gradient leads to. For
     * the inner loop of an optimiser: no verdict may rest on it. */
    bool local;
    double accuracy; /* share of the shift from nominal; 0 for the default of 0.2 % */
    /* The limits of all goals are specs. Once a point in the ball misses one, or fails, spend little more on
     * that side, if it is hard to search. */
    bool stop_when_missed;
} ngc_search_options;

typedef enum ngc_finding_status {
    NGC_FINDING_BUDGET, /* the simulations ran out, or the user cancelled, before the search ended */
    NGC_FINDING_CONVERGED,
    NGC_FINDING_BEYOND_REACH,     /* the spec holds out to NGC_WORST_REACH */
    NGC_FINDING_FAILS_EVERYWHERE, /* the spec is missed out to NGC_WORST_REACH */
    NGC_FINDING_STALLED,          /* the search ended short of a worst point */
    NGC_FINDING_BLOCKED,          /* simulations fail before the limit is reached */
    NGC_FINDING_NO_VALUE,         /* the measure failed at every point that was tried */
    NGC_FINDING_MISSED /* with stop_when_missed: it ended short, but a point in the ball misses or fails */
} ngc_finding_status;

typedef struct ngc_worst_point {
    double *point; /* [dimension] */
    double value;  /* simulated at `point` */
    double sigma;  /* length of the statistical part */
    /* [statistical_count] estimated change of the measure for one sigma at `point`, or NULL. For a
     * two-point variable, and at an infinite sigma, it is the change for a draw of 1. Where the measure jumps
     * at the limit, only its direction has a meaning. */
    double *gradient;
} ngc_worst_point;

/* One improvement of a search's best point. */
typedef struct ngc_progress {
    size_t spent;  /* simulations of the whole run by then */
    double result; /* the value, or the distance */
} ngc_progress;

/* Start from {0}; release with ngc_finding_free. */
typedef struct ngc_finding {
    ngc_finding_status status;
    /* The worst point, then other distinct local ones, worst first; the first `tie_count` of these others tie
     * with it. There may be none. Without convergence, points[0] is the best that was seen. */
    ngc_worst_point *points;
    size_t point_count;
    size_t tie_count;
    bool narrow; /* the worst value lies on a peak too narrow to measure, as at the null of a rejection ratio
                  */
    double distance; /* signed; NaN unless a distance goal has converged */
    /* Of a distance goal: the sigmas of the nearest simulated circuit that misses the limit, or INFINITY. */
    double nearest_miss;
    bool refuted;  /* it is stalled because a point from elsewhere has shown that it fell short */
    double leeway; /* of a value goal: a point that is worse by less lies within the search's accuracy */

    /* Failed simulations of the measure within the ball, or closer than the distance. */
    size_t failed_count;
    double *failed_point; /* [dimension] the nearest to nominal of them, or NULL */

    /* A resumed search has simulated its probes again, and found the circuit so little changed that it has
     * looked for no new optima. */
    bool unchanged;

    const char *method; /* that settled it: "gradient", "mads", ... */
    size_t simulations; /* that it asked for, shared ones included */
    size_t passes;      /* of MADS */
    ngc_progress *history;
    size_t history_count;
} ngc_finding;

/* Fills findings[count]. A spent budget gives NGC_OK and NGC_FINDING_BUDGET. The findings are good, and must
 * be freed, whatever is returned. A distance goal starts from the value goal of its side, if there is one. */
ngc_status ngc_worst_search(ngc_evaluator *evaluator, const ngc_search_options *options,
                            const ngc_goal *goals, size_t count, ngc_finding *findings, ngc_error *error);

/* `space` must outlive the memory, and have the variables and measures of every search that uses it. */
ngc_worst_memory *ngc_worst_memory_new(const ngc_space *space);
void ngc_worst_memory_free(ngc_worst_memory *memory);
/* Adds point[dimension] as an earlier answer to a goal, of which nothing else is known. */
void ngc_worst_memory_add_corner(ngc_worst_memory *memory, const ngc_goal *goal, const double *point);
/* Adds point[dimension], in or outside the ball, as a sample that the corners so far do not explain. The next
 * search of that side restarts from it. */
void ngc_worst_memory_add_sample(ngc_worst_memory *memory, const ngc_spec *spec, const double *point);
/* To and from a map, by the names of measures and variables. Loading passes over what the space no longer
 * has, and over what it cannot read. */
void ngc_worst_memory_save(const ngc_worst_memory *memory, ngc_node *map);
void ngc_worst_memory_load(ngc_worst_memory *memory, const ngc_node *map);

/* Fails, naming a normal variable, where `sigma` is infinite and there is one. */
ngc_status ngc_worst_check_sigma(const ngc_space *space, double sigma, ngc_place place, ngc_error *error);

/* Appends a copy of `point`, and of `gradient` unless that is NULL. */
void ngc_finding_add_point(ngc_finding *finding, const ngc_space *space, const double *point, double value,
                           const double *gradient);
/* Makes a copy of `point` the worst. The earlier points stay behind it, but no longer as ties. */
void ngc_finding_put_first(ngc_finding *finding, const ngc_space *space, const double *point, double value);
/* Whether a point of the ball with this value shows that a converged value search fell short. */
bool ngc_value_refutes(const ngc_finding *finding, ngc_side side, double value);
/* Whether a miss this many sigmas from nominal shows that a finished distance search did. */
bool ngc_miss_refutes(const ngc_finding *finding, double sigma);
void ngc_finding_free(ngc_finding *finding);
const char *ngc_finding_status_name(ngc_finding_status status); /* as in the report */

#endif
