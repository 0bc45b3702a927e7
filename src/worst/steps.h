/* The steps of the default search, from the whole down to its parts. */
#ifndef NGC_WORST_STEPS_H
#define NGC_WORST_STEPS_H

#include "worst/track.h"

/* value.c. `start` may be NULL. */
void ngc_find_value(ngc_track *track, double radius, const double *start, ngc_answer *answer);
/* Takes up a better point or direction that the search for the distance came across. */
void ngc_review_value(ngc_track *track, const ngc_answer *distance, ngc_answer *answer);
/* A first guess at the best point of the ball, from the stock. */
ngc_spot *ngc_first_spot(ngc_track *track, double radius);
/* Takes a spot to a local optimum. It is given up where it cannot match `rivals`, which may be NULL. */
void ngc_refine(ngc_track *track, ngc_spot *spot, double radius, const ngc_optima *rivals);
ngc_finding_status ngc_status_of(const ngc_track *track, const ngc_spot *spot, double radius);

/* distance.c. `start` and `value`, the answer for the same side, may be NULL. */
void ngc_find_distance(ngc_track *track, double limit, const double *start, const ngc_answer *value,
                       ngc_answer *answer);

/* ray.c */
typedef enum ngc_ray_end { NGC_RAY_CROSSED, NGC_RAY_CLEAR, NGC_RAY_WALLED } ngc_ray_end;
/* Moves the spot along its ray to where the cost crosses the track's level, or else to its lowest cost. */
ngc_ray_end ngc_follow_ray(ngc_track *track, ngc_spot *spot);

/* stock.c */
/* Simulates the survey and sets the track's last fields. Without `scouting`, it only does what a local search
 * needs. False where the measure fails everywhere. */
bool ngc_take_stock(ngc_track *track, double radius, bool scouting);
/* Gives the survey's pairs at `size` sigmas a variable, or for a small survey within the ball. */
ngc_scout_pair *ngc_send_scouts(ngc_track *track, double radius, double size);
/* The best site, with its switches thrown the worse way. */
ngc_spot *ngc_origin(ngc_track *track);

/* explore.c. Looks for optima other than those given, which must hold at least one. */
void ngc_explore(ngc_track *track, ngc_optima *optima);
/* Whether the cost rises between two spots. */
bool ngc_are_distinct(ngc_track *track, const ngc_spot *a, const ngc_spot *b, double radius);

/* descent.c. Moves the statistical draws, and sets the spot's gradient and ending. */
void ngc_descend(ngc_track *track, ngc_spot *spot, double radius, const ngc_optima *rivals);

/* corner.c. Both return the gain. */
double ngc_worsen_corner(ngc_track *track, ngc_spot *spot, double radius); /* moves the operating point */
double ngc_throw_switches(ngc_track *track, ngc_spot *spot);               /* also sets their slopes */

/* runner_up.c. The spot's draws are the best for the operating point of `settled`. Moves it to a vertex that
 * is about as bad, if other draws do more harm there, and returns the gain. */
double ngc_try_runners_up(ngc_track *track, ngc_spot *spot, const double *settled, double radius);

/* rough.c: where gradients do not help. */
double ngc_polish(ngc_track *track, ngc_spot *spot, double radius); /* by MADS; returns the gain */

/* Zeroes as many draws of x as it can while cost - slope·x stays below `level`, or for INFINITY while x
 * fails. `slope` may be NULL. */
void ngc_prune(ngc_track *track, double *x, const double *slope, double level);

/* Follows the nearest failed point so far, often a scout far out, inwards: the report should have the
 * failures within `radius`. */
void ngc_trace_failures(ngc_track *track, double radius);

/* edge.c: for jumps of the cost, and the rims of failures. */
/* Turns a spot on stairs, or on the edge at a limit, to face the edge. */
void ngc_follow_edge(ngc_track *track, ngc_spot *spot, double radius);
/* Moves the spot up to the cliff or the failures between it and `beyond`, and sets normal[n] to their unit
 * normal, which points away. False where there is no such wall. */
bool ngc_find_wall(ngc_track *track, ngc_spot *spot, const double *beyond, double radius, double *normal);

/* stairs.c: for a track with a `jump`. */
/* Whether it has one, and no uniform variable, which bends the edges. The next two need that. */
bool ngc_stairs_apply(const ngc_track *track);
/* The unit normal, towards the lower cost, of the edge at `level` next to x; NULL if it is not found. */
const double *ngc_face_step(ngc_track *track, const double *x, const double *direction, double level);
/* Takes the spot to the nearest point of the step that crosses the level. False where that is no plain step:
 * the limit lies on a tread, or simulations fail. */
bool ngc_climb_stairs(ngc_track *track, ngc_spot *spot, ngc_finding_status *status);
/* Whether the slope around the spot is too small, beside a step, to be worth a descent. */
bool ngc_is_on_flat_tread(ngc_track *track, const ngc_spot *spot, double radius);
/* Whether one edge has had all the points that it is worth, since the track's `asked_count` was `since`. */
bool ngc_stairs_exhausted(const ngc_track *track, size_t since);

/* passes.c: the published method in place of all the above. */
void ngc_mads_value(ngc_track *track, double radius, const double *start, ngc_answer *answer);
void ngc_mads_distance(ngc_track *track, double limit, const double *start, ngc_answer *answer);

#endif
