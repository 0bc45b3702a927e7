/* The state of the optimiser, shared by the files that implement size.h.
 *
 * A design x holds the coordinates of the sizes, and last the "demand": the sigma at which the specs must
 * hold. That is fixed while there is an objective, and is the objective during centring. A circuit with no
 * sigma to vary is centred on its least margin, and the demand is then that margin.
 *
 * Measures are compared as "levels": asinh(value / scale), with the sign that makes more better. That is a
 * logarithm for values of the limit's size and above, and stays smooth through zero. Margins and gradients
 * are those of levels, so a margin of 0.01 is about 1 % of the limit.
 *
 * The "cost" is the objective's level. A corner's "aim" is its limit with a small reserve, and its "surprise"
 * at a trial is the level seen less the level predicted. The "pull" of the cost or of a constraint is the
 * length of its term in the Lagrangian's gradient.
 */
#ifndef NGC_SIZE_SIZER_H
#define NGC_SIZE_SIZER_H

#include "base/map.h"
#include "size/qp.h"
#include "size/size.h"

enum { NGC_CORNERS_A_SPEC = 5, NGC_CUTS_A_CORNER = 3, NGC_SECANT_PAIRS = 8 };

/* Of the finite differences, in coordinates: well above ngspice's noise, and well below any curvature. */
#define NGC_DIFFERENCE_STEP 0.015
/* A staleness from this on is that of a design under way, which rough gradients serve. */
#define NGC_TRAVELLING 0.9
/* A design that has settled further than this from the last search needs another. */
#define NGC_FINAL_SEARCH_DISTANCE 0.3
/* Sigmas in one unit of the demand. Two thirds more sigma cost about as much area as one unit of a size. */
#define NGC_SIGMA_UNIT 4.0

/* A tangent plane of a level. */
typedef struct ngc_cut {
    double *x, *gradient; /* [n] */
    double level;
} ngc_cut;

/* A spec at one worst-case corner: one constraint. */
typedef struct ngc_size_corner {
    size_t spec;
    double *point;            /* of the pinned space. The draws are for a sigma of 1, where sigma can vary. */
    const double *deviations; /* [statistical_count] of the draws at the design where it was found */
    double value;             /* at the design; NaN where it fails there */
    const double *simulated_at; /* [n] where that was last simulated; since then it is an estimate */
    double aim;                 /* the level that it should reach: the limit's, and a small reserve */

    /* [n] At the design: differenced there, or carried along from where it was. Until it is first
     * differenced, which makes the first cut, it is the gradient at nominal. */
    double *gradient;
    bool doubted;    /* the gradient has since mispredicted a step */
    double coupling; /* how far changes of the gradient at nominal carry over to this one */
    /* The first is the last plane that was differenced. The others are earlier ones that differ much from it:
     * the other pieces of a measure that is a minimum of several, as a saturation margin is. */
    ngc_cut cuts[NGC_CUTS_A_CORNER];
    size_t cut_count;

    double multiplier; /* in the last subproblem */
    double penalty;    /* of its violation, in the merit function */
    size_t idle;       /* searches since it last mattered */
} ngc_size_corner;

/* What is known of a spec apart from its corners. */
typedef struct ngc_size_side {
    double scale;       /* of its levels */
    double *gradient;   /* [n] of its level at nominal */
    double extra;       /* sigmas beyond the demand at which it must hold, for the sake of the yield */
    double least_extra; /* that it needs by itself, since it fails more often than its distance says */
    double slope;       /* change of the measure for one sigma, at its worst corner; NaN where unknown */
    double raw_slope;   /* length of the gradient of the measure itself at nominal */

    const double *searched_at; /* [n] where its corner was last searched; NULL before that */
    double searched_shift;     /* of the measure from nominal, at the corner that was found there */
    double drift;              /* the level that its corners lose in a move of 1; INFINITY where unknown */
    double reserve;            /* the level that its aims keep for that loss, if more than the usual */
} ngc_size_side;

/* A simulated design. */
typedef struct ngc_trial {
    double *x;       /* [n] */
    double *nominal; /* [measures] */
    double objective;
    double *values;  /* [corner_count] */
    bool *simulated; /* [corner_count] the other values are estimates */
} ngc_trial;

typedef struct ngc_sizer {
    const ngc_size_problem *problem;
    ngc_size_result *result;
    ngc_pinned *pinned; /* at the design, once ngc_sizer_hold was called */
    ngc_arena arena;
    size_t n;          /* sizes, and the demand */
    bool sigma_varies; /* there are draws, and sigma is finite */
    bool centring;
    size_t budget; /* limit on the evaluator's count for the work at hand */

    double *x;          /* [n] the design */
    double *low, *high; /* [n] */
    double *nominal;    /* [measures] at the design */
    double objective, objective_scale;
    double *cost_gradient;  /* [n] */
    double *differenced_at; /* [n] where the gradients at nominal were taken; NaN before that */
    ngc_size_side *sides;   /* [spec_count] */
    ngc_size_corner *corners;
    size_t corner_count;
    ngc_map known_designs; /* -> row of `deviations` */
    const double **deviations;
    size_t deviation_count;
    double *searched_at; /* [n] */

    double outer_radius; /* how far the design may go from there: a second trust region, for the corners; 0 at
                            first */
    bool collapses;      /* a step has made the circuit collapse, so steps and searches are more wary */
    double radius;       /* of the trust region, a box */
    /* Steps, and the changes of the Lagrangian's gradient over them, oldest first. */
    double *secant_steps, *secant_changes; /* [NGC_SECANT_PAIRS x n] */
    size_t secant_count;
} ngc_sizer;

/* A proposal of the model. */
typedef struct ngc_size_step {
    double *x;        /* [n] the new design */
    double gain;      /* the predicted fall of the merit function */
    double shortfall; /* the part of the merit function that the predicted violations keep */
} ngc_size_step;

/* design.c: simulating designs, and reading their values. */

double *ngc_sizer_vector(ngc_sizer *sizer); /* [n], zeroed; it lives as long as the sizer */
double *ngc_sizer_keep(ngc_sizer *sizer, const double *vector); /* the same, with a copy of vector[n] */
double ngc_sizer_gap(const ngc_sizer *sizer, const double *a, const double *b); /* largest difference */
double ngc_sizer_sigma(const ngc_sizer *sizer, const double *x);
void ngc_sizer_hold(ngc_sizer *sizer, const double *x);             /* sets the sizes of sizer->pinned */
double *ngc_sizer_nominal_point(ngc_sizer *sizer, const double *x); /* of the evaluator; the caller frees */
bool ngc_sizer_same_bins(ngc_sizer *sizer, const double *a, const double *b);
/* Narrows a box around the design so that no size, moved alone, changes a bin. */
void ngc_sizer_keep_bins(ngc_sizer *sizer, double *low, double *high);

double ngc_sizer_level(const ngc_sizer *sizer, size_t spec, double value);
/* The objective as a level to be minimised; under centring, minus the demand. */
double ngc_sizer_cost(const ngc_sizer *sizer, const double *x, double objective);
/* How far a value at the design x lies above the corner's aim. */
double ngc_corner_margin(const ngc_sizer *sizer, const ngc_size_corner *corner, const double *x,
                         double value);
/* The same above the least that is accepted, which leaves a part of the reserve. */
double ngc_corner_clearance(const ngc_sizer *sizer, const ngc_size_corner *corner);
size_t ngc_sizer_failures(const ngc_sizer *sizer);
/* The sum over the specs of how far the worst corner is below its aim: at a trial, or at the design where
 * that is NULL. A failed measure counts as far below. */
double ngc_sizer_violation(const ngc_sizer *sizer, const ngc_trial *trial);
bool ngc_sizer_is_feasible(const ngc_sizer *sizer);

/* A design at one corner, or at nominal where that is NULL. */
typedef struct ngc_size_probe {
    const double *x;
    const ngc_size_corner *corner;
} ngc_size_probe;

/* Fills values[count x measures] in one batch. With `all_specs`, corners too get every spec's measure. */
ngc_status ngc_sizer_simulate(ngc_sizer *sizer, size_t count, const ngc_size_probe *probes, bool all_specs,
                              double *values, ngc_error *error);
double ngc_sizer_objective(ngc_sizer *sizer, const double *x, const double *nominal);
void ngc_sizer_set_aims(ngc_sizer *sizer);
void ngc_sizer_record(ngc_sizer *sizer); /* adds the design to the history */

/* trial.c: trying a design. */

/* Simulates x at nominal, and at each corner that may be near its limit there. */
ngc_status ngc_sizer_try(ngc_sizer *sizer, const double *x, ngc_trial *trial, ngc_error *error);
/* The same at every corner, for when their values are out of date. */
ngc_status ngc_sizer_try_all(ngc_sizer *sizer, const double *x, ngc_trial *trial, ngc_error *error);
/* Simulates the design at those corners of chosen[corner_count] whose values are estimates. */
ngc_status ngc_sizer_confirm(ngc_sizer *sizer, const bool *chosen, ngc_error *error);
/* Makes the trial the design. */
void ngc_sizer_move(ngc_sizer *sizer, const ngc_trial *trial);
/* Simulates x at every corner, and moves there. Also renews the values after the corners have changed. */
ngc_status ngc_sizer_go(ngc_sizer *sizer, const double *x, ngc_error *error);

/* turning.c: how corners turn with the sizes. */

/* The problem's deviations[statistical_count] at a design; they live as long as the sizer. NULL if it has
 * none. */
const double *ngc_sizer_deviations(ngc_sizer *sizer, const double *x);
/* Fills a point of the pinned space with the corner as it is expected at the design x, for a sigma of 1. */
void ngc_corner_turn(ngc_sizer *sizer, const ngc_size_corner *corner, const double *x, double *point);

/* corners.c: the set of worst-case corners. */

/* Searches for the worst corner of each spec at the design, and takes it into the set. */
ngc_status ngc_sizer_search(ngc_sizer *sizer, ngc_error *error);
/* Takes the points of a finding, made at the design with draws within `sigma`, into the set. */
void ngc_sizer_adopt(ngc_sizer *sizer, size_t spec, const ngc_finding *finding, double sigma);

/* Of a spec's corners, the one with the least room; NULL if it has none. */
const ngc_size_corner *ngc_sizer_worst_corner(const ngc_sizer *sizer, size_t spec);
/* Sets the scale of each spec anew, where it no longer suits the values and slopes at the design. */
void ngc_sizer_rescale(ngc_sizer *sizer);

/* Puts corners[count], of an earlier set, back into this one where there is room. Their values are then out
 * of date. */
void ngc_sizer_restore(ngc_sizer *sizer, const ngc_size_corner *corners, size_t count);

/* ageing.c: which corners a move has made stale. */

/* Whether every corner of a spec has so much room that no turn of it would reach the limit. */
bool ngc_sizer_has_ample_room(const ngc_sizer *sizer, size_t spec);
/* Every spec without ample room does; with `sparing`, only one whose drift could use up its room. That is for
 * dear searches far from the end, since the steps lean on whatever a corner overlooks. */
bool ngc_sizer_needs_search(const ngc_sizer *sizer, size_t spec, bool sparing);
/* Whether no spec is expected to have lost its room since its search. */
bool ngc_sizer_corners_hold(const ngc_sizer *sizer);
/* Learns from a search at the design. Call it before the finding is adopted. */
void ngc_sizer_note_drift(ngc_sizer *sizer, size_t spec, const ngc_finding *finding);
void ngc_sizer_set_reserves(ngc_sizer *sizer);

/* gradients.c: what the model knows of slopes and curvature. */

/* Differences the nominal circuit, unless that was done nearby, and the corners for which chosen[] is set.
 * `chosen` may be NULL. */
ngc_status ngc_sizer_difference(ngc_sizer *sizer, const bool *chosen, ngc_error *error);
/* Differences corner k at a rejected trial, and keeps the plane as a cut if it is another piece. */
ngc_status ngc_sizer_cut(ngc_sizer *sizer, size_t k, const ngc_trial *trial, bool *added, ngc_error *error);
/* Moves to the trial, and carries the gradients along. */
ngc_status ngc_sizer_advance(ngc_sizer *sizer, const ngc_trial *trial, ngc_error *error);
/* By how much the level of corner k at the trial exceeds the prediction of its gradient. */
double ngc_sizer_surprise(const ngc_sizer *sizer, size_t k, const ngc_trial *trial);
/* How far the design has moved since the corner was differenced; INFINITY if it never was. */
double ngc_sizer_staleness(const ngc_sizer *sizer, const ngc_size_corner *corner);
void ngc_sizer_hessian(const ngc_sizer *sizer, double *hessian);
/* Drops all slopes and curvature, after a jump or a change of the objective. */
void ngc_sizer_forget(ngc_sizer *sizer);

/* model.c: the subproblem. */

typedef struct ngc_size_model {
    ngc_qp qp;
    size_t *owners; /* [row_count] the corner of each row */
    double *multipliers;
    ngc_arena arena;
} ngc_size_model;

/* The model within the trust region and the box low..high. Release it with ngc_arena_free. */
ngc_size_model ngc_sizer_model(const ngc_sizer *sizer, const double *low, const double *high);
/* Solves the model, and updates the multipliers and penalties. First differences the corners that the step
 * leans on, if their gradients are doubted or staler than `staleness`. */
ngc_status ngc_sizer_propose(ngc_sizer *sizer, const double *low, const double *high, double staleness,
                             ngc_size_step *step, ngc_error *error);
/* The step once more, with each margin corrected by what the trial showed: a second-order correction. */
void ngc_sizer_correct(ngc_sizer *sizer, const double *low, const double *high, const ngc_trial *trial,
                       ngc_size_step *step);
/* The cost and the penalties for violations: of a trial, or of the design where that is NULL. */
double ngc_sizer_merit(const ngc_sizer *sizer, const ngc_trial *trial);
/* A change of the cost too small to pursue. */
double ngc_sizer_tolerance(const ngc_sizer *sizer);
/* Whether the corner's constraint held the last step back. */
bool ngc_sizer_is_active(const ngc_sizer *sizer, const ngc_size_corner *corner);

/* descent.c: the continuous optimum. */

/* Steps and searches until neither changes the design. *settled is false where they ran out before that. */
ngc_status ngc_sizer_descend(ngc_sizer *sizer, bool *settled, ngc_error *error);

/* jump.c: moves that need no gradient. */

/* Samples designs within `radius`, and moves to the best: at the first failing corner if that has a value
 * there, or with an infinite radius, at nominal, in any case. */
ngc_status ngc_sizer_jump(ngc_sizer *sizer, double radius, bool *moved, ngc_error *error);

/* allowance.c: more sigmas for some specs, so that they fail rarely enough. */

/* Shares the failures that the yield allows out among the specs, at the least cost. `correction` is the true
 * probability of failing over that which the corners predict. Returns the largest change, in sigmas. */
double ngc_sizer_share_failures(ngc_sizer *sizer, double correction);
double ngc_sizer_predicted_failure(const ngc_sizer *sizer);
/* How fast the cost rises as a spec's limit is tightened, in the measure's unit. */
double ngc_sizer_price(const ngc_sizer *sizer, size_t spec);

/* rounding.c: allowed values. */

/* Moves to the best design nearby whose sizes are all allowed values. */
ngc_status ngc_sizer_round(ngc_sizer *sizer, ngc_error *error);
/* Puts each size of x on its nearest allowed value. */
void ngc_sizer_snap(const ngc_sizer *sizer, double *x);

#endif
