/* The steps of the default search, from the whole down to its parts. */
#ifndef NGC_WORST_METHOD_H
#define NGC_WORST_METHOD_H

#include "worst/scale.h"

/* ---- screening.c: what a side learns from the points that all sides share ---- */

/* Fills the memory and sets the mode's reference. `has_start` spares a local search the gradient at nominal.
 * False where the measure fails everywhere. */
bool ngc_screen(ngc_search *search, double radius, bool has_start);
/* The plan's antithetic pairs of one of the mode's tiers, simulated. */
ngc_antithetic_pair *ngc_probe_pairs(const ngc_search *search, size_t tier);
/* How far the pairs of the first tier lie below and above the cost between them, summed. */
typedef struct ngc_curvature {
    double harm, good;
} ngc_curvature;
ngc_curvature ngc_probe_curvature(const ngc_search *search);
double ngc_tier_size(size_t tier); /* in sigmas a variable */

/* ---- value.c: the worst value in a ball ---- */

/* `start` may be NULL. */
void ngc_find_value(const ngc_search *search, double radius, const double *start, ngc_goal_result *result);
/* Takes up a better point or direction that the search for the distance came across. Returns whether that has
 * led to a new optimum. */
bool ngc_review_value(const ngc_search *search, const ngc_goal_result *distance, ngc_goal_result *result);
/* Where the gradient at nominal points in the ball, at the worst point of the grid. */
ngc_iterate *ngc_first_iterate(const ngc_search *search, double radius);
/* Whether the cost rises between two iterates. */
bool ngc_are_distinct(const ngc_search *search, const ngc_iterate *a, const ngc_iterate *b, double radius);

/* ---- distance.c: the worst-case distance ---- */

/* `start` and `value`, the result for the same side, may be NULL. */
void ngc_find_distance(const ngc_search *search, double limit, const double *start,
                       const ngc_goal_result *value, ngc_goal_result *result);
/* Goes on with a finished search for a positive distance, from a worst value that has been found since. */
void ngc_review_distance(const ngc_search *search, double limit, const ngc_goal_result *value,
                         ngc_goal_result *result);
/* The nearest points at which the mode's objective crosses its level. */
void ngc_find_regions(const ngc_search *search, const double *start, const ngc_optima *value,
                      ngc_goal_result *result);
/* recovery.c. The distance of a spec that `nominal`, at its worst operating point, misses. */
void ngc_find_recovery(const ngc_search *search, const ngc_iterate *nominal, const double *start,
                       ngc_goal_result *result);
/* ray.c. Moves the iterate along its ray to where the cost crosses the mode's level, to this share of the
 * radius, and sets its distance. Else it returns false, and moves it to its lowest cost. */
bool ngc_follow_ray(const ngc_search *search, ngc_iterate *iterate, double accuracy);
/* The accuracy that will do for a crossing from which the search goes on. */
#define NGC_ROUGH_CROSSING 0.02
/* Queues the first point that this would simulate. */
void ngc_preview_ray(const ngc_search *search, const ngc_iterate *iterate, double level);

/* ---- trough.c: a limit that is missed only in a narrow trough ---- */

/* Whether the optimum of a sphere seems to lie in one, given the distance of the crossing on its ray. */
bool ngc_is_in_trough(const ngc_search *search, const ngc_iterate *optimum, double distance);
/* Moves an iterate that is at its crossing along the limit, as long as that brings it nearer. */
void ngc_slide_along_flank(const ngc_search *search, ngc_iterate *iterate);

/* ---- resume.c: what still holds of an earlier search ---- */

/* Sets the memory's drift, and the work's scale, from the probes of this search and of the earlier one. */
void ngc_measure_drift(const ngc_search *search);
/* Whether the earlier gradient at nominal can stand in for a new one. */
bool ngc_gradient_holds(const ngc_search *search);
/* The remembered optima of a goal, moved to this radius unless it is NaN, simulated, and sorted anew. */
ngc_optima ngc_recall(const ngc_search *search, const ngc_goal_result *earlier, double radius);
/* Whether the circuit is so like the earlier one that these recalled worst values are all its optima; and,
 * given that, so like it that they need no descent. */
bool ngc_restarts_hold(const ngc_search *search, const ngc_optima *recalled);
bool ngc_corners_hold(const ngc_search *search, const ngc_optima *recalled);
/* Whether the operating point of a recalled iterate is still the worst. Tries the closest rivals. */
bool ngc_operating_point_holds(const ngc_search *search, ngc_iterate *iterate, double radius);
/* Puts all optima of the value goal into the memory. */
void ngc_remember_optima(const ngc_search *search, const ngc_optima *found, ngc_finding_status status);

/* ---- refine.c: the local search, by turns in the draws and the operating point ---- */

/* It is given up where it cannot match `incumbents`, which may be NULL. */
void ngc_refine(const ngc_search *search, ngc_iterate *iterate, double radius, const ngc_optima *incumbents);
/* Queues the first points that this would simulate, without incumbents. */
void ngc_preview_refine(const ngc_search *search, const ngc_iterate *iterate, double radius);
ngc_finding_status ngc_status_of(const ngc_search *search, const ngc_iterate *iterate, double radius);
/* descent.c. Moves the statistical draws, and sets the iterate's gradient and ending. */
void ngc_descend(const ngc_search *search, ngc_iterate *iterate, double radius, const ngc_optima *incumbents);
/* polish.c. MADS in the few directions that matter, where gradients do not help. Returns the gain. */
double ngc_polish(const ngc_search *search, ngc_iterate *iterate, double radius);
/* operating.c. Moves the operating point, and returns the gain. */
double ngc_worsen_operating_point(const ngc_search *search, ngc_iterate *iterate, double radius);
/* Whether the screening gives no reason to scan a range at this iterate. */
bool ngc_is_likely_at_a_vertex(const ngc_search *search, const ngc_iterate *iterate, double radius);
/* runner_up.c. The iterate's draws are the best for the operating point of `settled`. Moves it to a vertex
 * that is about as bad, if other draws do more harm there, and returns the gain. */
double ngc_try_runners_up(const ngc_search *search, ngc_iterate *iterate, const double *settled,
                          double radius);
/* two_point.c. Puts each two-point variable at its worse level, and returns the gain. */
double ngc_worsen_two_points(const ngc_search *search, ngc_iterate *iterate);
/* Sets their slopes, which differences leave out. */
void ngc_add_two_point_slopes(const ngc_search *search, ngc_iterate *iterate);

/* ---- restarts.c: other optima. `optima` must hold at least one. ---- */

void ngc_restart(const ngc_search *search, ngc_optima *optima);
/* Only from mirror images and from the caller's samples: for optima that an earlier search has explored. */
void ngc_restart_briefly(const ngc_search *search, ngc_optima *optima);
/* Queues the probes that restarts on a sphere of this radius will need. */
void ngc_preview_probes(const ngc_search *search, double radius);

/* dips.c. Adds the optima in narrow dips of the ranges, where the screening has met a flank of one. */
void ngc_search_dips(const ngc_search *search, ngc_optima *optima);

/* ---- failures.c ---- */

/* Zeroes as many draws of x as it can while cost - slope·x stays below `level`, or for INFINITY while x
 * fails. `slope` may be NULL. */
void ngc_prune(const ngc_search *search, double *x, const double *slope, double level);
/* Follows the nearest failed point so far, often a probe far out, inwards: the report should have the
 * failures within `radius`. */
void ngc_trace_failures(const ngc_search *search, double radius);

/* ---- edge.c: jumps of the cost, and the rims of failures ---- */

/* Turns an iterate on stairs, or on the edge at a limit, to face the edge. */
void ngc_follow_edge(const ngc_search *search, ngc_iterate *iterate, double radius);
/* Moves the iterate up to the cliff or the failures between it and `beyond`, and sets normal[n] to their unit
 * normal, which points away. False where there is no such barrier. */
bool ngc_find_barrier(const ngc_search *search, ngc_iterate *iterate, const double *beyond, double radius,
                      double *normal);

/* ---- stairs.c: measures that move in steps ---- */

/* What one distance search has seen of the steps. Start from {0}. */
typedef struct ngc_step_history {
    bool followed;              /* it has followed the edge of a step */
    bool cut_short;             /* and has left one while it was still gaining */
    const ngc_iterate *nearest; /* of the design points on the steps that it has finished, or NULL */
} ngc_step_history;

/* Whether the measure has steps, and no uniform variable, which bends the edges. The next two need that. */
bool ngc_stairs_apply(const ngc_search *search);
/* The unit normal, towards the lower cost, of the edge at `level` next to x; NULL if it is not found. */
const double *ngc_step_normal(const ngc_search *search, const double *x, const double *direction,
                              double level);
/* Takes the iterate to the nearest point of the step that crosses the level. False where that is no plain
 * step: the limit lies on a plateau, or simulations fail. */
bool ngc_reach_step(const ngc_search *search, ngc_step_history *history, ngc_iterate *iterate,
                    ngc_finding_status *status);
/* Whether the slope around the iterate is too small, beside a step, to be worth a descent. */
bool ngc_is_on_plateau(const ngc_search *search, const ngc_iterate *iterate, double radius);
/* Whether one edge has had all the points that it is worth, since the work's `asked_count` was `since`. */
bool ngc_edge_is_exhausted(const ngc_search *search, size_t since);

/* ---- sawtooth.c: measures that a trim or a quantiser folds back again and again ---- */

/* Looks for a ripple along the local gradient, and puts it into the memory. `trend` is the typical change of
 * the cost for one sigma, over several. */
void ngc_find_ripple(const ngc_search *search, double trend);
/* A copy of the search whose objective is the envelope of the crests. */
const ngc_search *ngc_on_envelope(const ngc_search *search);
void ngc_envelope_costs(const ngc_search *search, size_t count, const double *points, double *costs);
/* A start on the envelope: where its gradient points in the ball. */
ngc_iterate *ngc_first_envelope_iterate(const ngc_search *envelope, double radius);
/* Marks the search as ragged if the envelope has a ripple of its own around an optimum. That is clear of the
 * kink of an abs(), so longer lines can be used there than at the start, and they miss fewer. */
void ngc_look_for_second_ripple(const ngc_search *envelope, const ngc_iterate *optimum, double radius);
/* Moves optima of the envelope to the crests that they stand for. */
void ngc_move_to_crests(const ngc_search *envelope, ngc_optima *optima);

/* teeth.c. Takes an iterate on the envelope to the best of the teeth around it. */
void ngc_walk_teeth(const ngc_search *envelope, ngc_iterate *iterate, double radius);
/* Whether it would: the iterate lies on a sphere of normal variables, and the envelope is not ragged. */
bool ngc_can_walk_teeth(const ngc_search *envelope, const ngc_iterate *iterate, double radius);
/* Tries a tooth half way out on either side: an error of the trim itself has no slope until it corrects
 * something. */
void ngc_try_outer_teeth(const ngc_search *envelope, ngc_iterate *iterate, double radius);

/* ---- mads/goals.c: the published method, in place of all the above ---- */

void ngc_mads_value(const ngc_search *search, double radius, const double *start, ngc_goal_result *result);
void ngc_mads_distance(const ngc_search *search, double limit, const double *start, ngc_goal_result *result);

#endif
