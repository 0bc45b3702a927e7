/* The search of one side of one measure.
 *
 * It minimises a cost: the measure, with the sign that makes the worst point its minimum. A failed point
 * costs INFINITY. Points are draws (search/ball.h). Vectors and iterates live as long as the search.
 *
 *   base      the cost at nominal statistics and a point's own operating point
 *   shift     how far the draws of a point take the cost below its base
 *   span      the radius of the ball in draws, which is finite even where sigma is not
 *   spread    the typical change of the cost for one sigma
 *   probe     a point far out in every variable at once; a tier is all those of one size
 *   tie       how far behind the best an optimum counts as equal; within the window it is still reported
 *   drift     how far the probes have changed since an earlier search; what is not affected "holds"
 *   preview   running a step early, only to queue its points
 *
 * An ngc_search never changes. A step that needs another mode makes a copy with that mode, and what any copy
 * learns goes into the memory that they share.
 */
#ifndef NGC_WORST_STATE_H
#define NGC_WORST_STATE_H

#include "base/random.h"
#include "search/batcher.h"
#include "search/gradient.h"
#include "search/operating.h"
#include "worst/memory.h"
#include "worst/plan.h"

/* Two optima whose draws are nearer than this share of the radius are taken for one. */
#define NGC_SAME_OPTIMUM 0.3
/* The radius for first steps and tolerances, where no goal gives one. */
#define NGC_USUAL_RADIUS 3.0

/* What stays the same from the first step to the last. */
typedef struct ngc_search_context {
    ngc_archive *archive;
    ngc_task *task;
    const ngc_screening_plan *plan;
    size_t measure;
    double sign; /* of the cost */
    uint64_t seed;
    double accuracy;   /* as a share of the shift from nominal */
    bool local;        /* no probes, and no restarts */
    bool wants_others; /* optima a little short of the best matter too, as they add to a probability */
    /* A point within this radius that fails, or whose cost is below this level, settles the verdict. The
     * radius is NaN where the search is to go on regardless. */
    double verdict_radius, verdict_level;
    const ngc_side_memory *earlier; /* never NULL, but it may be empty */
} ngc_search_context;

/* Two probes on opposite sides of nominal, and what restarts have made of each. */
typedef struct ngc_antithetic_pair {
    double *x[2];
    double costs[2];
    double base; /* the cost between them, at nominal statistics */
    double size; /* root mean square of their draws */
    /* The probe without its part along the known gradient, and how far its cost fell below what was expected.
     */
    double *confirmed[2], drops[2];
    ngc_iterate *differentiated[2]; /* the probe, or that confirming one, with its gradient */
} ngc_antithetic_pair;

/* The probes at 2, 4 and 8 sigmas a variable, as far as they have been simulated. */
typedef struct ngc_probe_tiers {
    ngc_antithetic_pair *pairs[3];
} ngc_probe_tiers;

typedef enum ngc_objective {
    NGC_OBJECTIVE_MEASURE, /* the cost at the point itself */
    /* For a spec that is missed at nominal, where the search is for the nearest circuit that meets it: the
     * cost at the worst of some operating points, whatever the point's own, with its sign turned. */
    NGC_OBJECTIVE_RECOVERY,
    NGC_OBJECTIVE_ENVELOPE /* for a sawtooth: the cost on the worst crest within a period of the point */
} ngc_objective;

/* What is being minimised, and to what end. */
typedef struct ngc_search_mode {
    ngc_objective objective;
    const double *corners; /* [corner_count x operating_count] of NGC_OBJECTIVE_RECOVERY */
    size_t corner_count;
    const ngc_iterate *reference; /* the objective at the centre, or at a point where it does not fail */
    ngc_probe_tiers *probes;      /* of the objective; NULL where none are sent */
    double level; /* the cost below which a distance search has crossed its limit; else -INFINITY */
} ngc_search_mode;

/* The costs along one range at nominal statistics, through the centre, in ascending order of the range. */
typedef struct ngc_axis_profile {
    ngc_line_sample *samples;
    size_t count;
} ngc_axis_profile;

/* Bookkeeping that ends with the search. */
typedef struct ngc_search_work {
    ngc_arena *arena;
    ngc_random random;
    ngc_axis_profile *axes; /* [operating_count] */
    bool restarts_hold;     /* the circuit is so like the earlier one that it has no new optima */
    bool corners_hold;      /* and that the old ones have not moved */
    bool is_ragged; /* even the envelope of a sawtooth has ripples, and no search of it will converge */
    double scale;   /* of its statistical shifts, against the earlier one's */

    /* For the goal at hand. */
    ngc_map asked; /* entries of the archive */
    size_t asked_count;
    bool met_failure, polished;
    bool is_preview;
    bool has_ended; /* a preview has queued its points, or the verdict is settled and the allowance spent */
} ngc_search_work;

typedef struct ngc_search {
    const ngc_space *space;
    size_t n, dimension; /* its statistical variables, and all */
    const ngc_search_context *context;
    ngc_search_mode mode;
    ngc_side_memory *memory;
    ngc_search_work *work;
} ngc_search;

/* ---- Costs ---- */

bool ngc_search_stopped(const ngc_search *search); /* if so, new points cost INFINITY at once */
void ngc_search_costs(const ngc_search *search, size_t count, const double *points, double *costs);
double ngc_search_cost(const ngc_search *search, const double *x);
void ngc_search_costs_of(void *search, size_t count, const double *points,
                         double *costs); /* an ngc_cost_function */

/* A copy on which a step can be run ahead of its time. The step queues the first points that it needs, finds
 * the search stopped, and leaves no other trace; hand it copies of the iterates that it would move. The
 * points join the next batch, so that the real step does not have to wait for them. */
const ngc_search *ngc_search_preview(const ngc_search *search);

/* ---- What has been simulated. None of these knows anything under another objective than the measure. ----
 */

double ngc_search_known_cost(const ngc_search *search, const double *x); /* NaN if there is none */
/* The cost of an entry that has a value and is a circuit that can be made, with no two-point variable left at
 * nominal; else NaN. */
double ngc_search_entry_cost(const ngc_search *search, const ngc_archive_entry *entry);
const ngc_archive_entry *ngc_search_best_seen(const ngc_search *search, double radius); /* or NULL */
/* The nearest point whose cost is below `level`, if it is nearer than `radius`; else NULL. */
const ngc_archive_entry *ngc_search_nearest_miss(const ngc_search *search, double level, double radius);
bool ngc_search_is_missed(const ngc_search *search); /* a point has settled the verdict */
/* The cost at the draws of x, a simulated point, and the operating point of `other`: from what the two
 * operating points gave at similar draws. NaN where that is not known. */
double ngc_search_predict_at(const ngc_search *search, const double *x, const double *other);

/* ---- Vectors and iterates ---- */

double *ngc_search_vectors(const ngc_search *search, size_t count); /* [count x dimension], zeroed */
double *ngc_search_copy(const ngc_search *search, const double *x); /* [dimension] */
/* The draws of x at the operating point of `other`. */
double *ngc_search_combine(const ngc_search *search, const double *x, const double *other);
/* x with its continuous draws at nominal. */
double *ngc_search_origin_of(const ngc_search *search, const double *x);
/* x with each normal draw moved at random, by about `size`. */
double *ngc_search_nudge(const ngc_search *search, const double *x, double size, ngc_random *random);
/* The point of the ball that a linear cost makes best; x gives the rest, and variables without slope. */
double *ngc_linear_optimum(const ngc_search *search, const double *x, const double *gradient, double radius);
/* gradient·(to - from), over the continuous draws. */
double ngc_search_rise(const ngc_search *search, const double *gradient, const double *from,
                       const double *to);

/* An iterate that has not been simulated, and costs 0. `gradient` may be NULL. */
ngc_iterate *ngc_iterate_new(const ngc_search *search, const double *x, const double *gradient);
ngc_iterate *ngc_iterate_at(const ngc_search *search, const double *x,
                            const double *gradient); /* simulated */
ngc_iterate *ngc_iterate_copy(const ngc_search *search, const ngc_iterate *iterate);
/* Moves the iterate to the best of points[count], if that is better, and returns the gain. `costs` may be
 * NULL. */
double ngc_iterate_try(const ngc_search *search, ngc_iterate *iterate, size_t count, const double *points,
                       double *costs);
void ngc_iterate_move(const ngc_search *search, ngc_iterate *iterate, const double *x, double cost);

#endif
