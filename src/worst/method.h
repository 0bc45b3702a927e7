/* The steps of the default search, from the whole down to its parts. */
#ifndef NGC_WORST_METHOD_H
#define NGC_WORST_METHOD_H

#include "worst/state.h"

/* value.c. `start` may be NULL. */
void ngc_find_value(ngc_search *search, double radius, const double *start, ngc_goal_result *result);
/* Takes up a better point or direction that the search for the distance came across. */
void ngc_review_value(ngc_search *search, const ngc_goal_result *distance, ngc_goal_result *result);
/* A first guess at the best point of the ball, from the stock. */
ngc_iterate *ngc_first_iterate(ngc_search *search, double radius);
/* Takes a iterate to a local optimum. It is given up where it cannot match `incumbents`, which may be NULL.
 */
void ngc_refine(ngc_search *search, ngc_iterate *iterate, double radius, const ngc_optima *incumbents);
ngc_finding_status ngc_status_of(const ngc_search *search, const ngc_iterate *iterate, double radius);

/* distance.c. `start` and `value`, the answer for the same side, may be NULL. */
void ngc_find_distance(ngc_search *search, double limit, const double *start, const ngc_goal_result *value,
                       ngc_goal_result *result);

/* ray.c */
typedef enum ngc_ray_end { NGC_RAY_CROSSED, NGC_RAY_CLEAR, NGC_RAY_BLOCKED } ngc_ray_end;
/* Moves the iterate along its ray to where the cost crosses the search's level, or else to its lowest cost.
 */
ngc_ray_end ngc_follow_ray(ngc_search *search, ngc_iterate *iterate);

/* stock.c */
/* Simulates the screening and sets the search's last fields. Without `scouting`, it only does what a local
 * search needs. False where the measure fails everywhere. */
bool ngc_screen(ngc_search *search, double radius, bool global);
/* Gives the screening's pairs at `size` sigmas a variable, or for a small screening within the ball. */
ngc_antithetic_pair *ngc_probe_pairs(ngc_search *search, double radius, double size);
/* The best site, with its switches thrown the worse way. */
ngc_iterate *ngc_origin(ngc_search *search);

/* explore.c. Looks for optima other than those given, which must hold at least one. */
void ngc_restart(ngc_search *search, ngc_optima *optima);
/* Whether the cost rises between two iterates. */
bool ngc_are_distinct(ngc_search *search, const ngc_iterate *a, const ngc_iterate *b, double radius);

/* descent.c. Moves the statistical draws, and sets the iterate's gradient and ending. */
void ngc_descend(ngc_search *search, ngc_iterate *iterate, double radius, const ngc_optima *incumbents);

/* corner.c. Both return the gain. */
double ngc_worsen_operating_point(ngc_search *search, ngc_iterate *iterate,
                                  double radius);                       /* moves the operating point */
double ngc_worsen_two_points(ngc_search *search, ngc_iterate *iterate); /* also sets their slopes */

/* runner_up.c. The iterate's draws are the best for the operating point of `settled`. Moves it to a vertex
 * that is about as bad, if other draws do more harm there, and returns the gain. */
double ngc_try_runners_up(ngc_search *search, ngc_iterate *iterate, const double *settled, double radius);

/* rough.c: where gradients do not help. */
double ngc_polish(ngc_search *search, ngc_iterate *iterate, double radius); /* by MADS; returns the gain */

/* Zeroes as many draws of x as it can while cost - slope·x stays below `level`, or for INFINITY while x
 * fails. `slope` may be NULL. */
void ngc_prune(ngc_search *search, double *x, const double *slope, double level);

/* Follows the nearest failed point so far, often a probe far out, inwards: the report should have the
 * failures within `radius`. */
void ngc_trace_failures(ngc_search *search, double radius);

/* edge.c: for jumps of the cost, and the rims of failures. */
/* Turns a iterate on stairs, or on the edge at a limit, to face the edge. */
void ngc_follow_edge(ngc_search *search, ngc_iterate *iterate, double radius);
/* Moves the iterate up to the cliff or the failures between it and `beyond`, and sets normal[n] to their unit
 * normal, which points away. False where there is no such wall. */
bool ngc_find_barrier(ngc_search *search, ngc_iterate *iterate, const double *beyond, double radius,
                      double *normal);

/* stairs.c: for a search with a `jump`. */
/* Whether it has one, and no uniform variable, which bends the edges. The next two need that. */
bool ngc_stairs_apply(const ngc_search *search);
/* The unit normal, towards the lower cost, of the edge at `level` next to x; NULL if it is not found. */
const double *ngc_step_normal(ngc_search *search, const double *x, const double *direction, double level);
/* Takes the iterate to the nearest point of the step that crosses the level. False where that is no plain
 * step: the limit lies on a plateau, or simulations fail. */
bool ngc_reach_step(ngc_search *search, ngc_iterate *iterate, ngc_finding_status *status);
/* Whether the slope around the iterate is too small, beside a step, to be worth a descent. */
bool ngc_is_on_plateau(ngc_search *search, const ngc_iterate *iterate, double radius);
/* Whether one edge has had all the points that it is worth, since the search's `asked_count` was `since`. */
bool ngc_stairs_exhausted(const ngc_search *search, size_t since);

/* passes.c: the published method in place of all the above. */
void ngc_mads_value(ngc_search *search, double radius, const double *start, ngc_goal_result *result);
void ngc_mads_distance(ngc_search *search, double limit, const double *start, ngc_goal_result *result);

#endif
