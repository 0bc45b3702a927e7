/* The geometry of the searches.
 *
 * They hold a point as draws: a measure is nearly linear in a uniform draw d = 2 Φ(z) - 1, but not in its z.
 * A two-point draw is a switch. Any z other than 0 throws it, so it takes up none of the radius.
 */
#ifndef NGC_SEARCH_BALL_H
#define NGC_SEARCH_BALL_H

#include "base/space.h"

bool ngc_ball_is_two_point(const ngc_space *space, size_t variable);
bool ngc_ball_is_uniform(const ngc_space *space, size_t variable);
/* False where a switch is left at nominal, as it is in no real circuit. */
bool ngc_ball_can_be_made(const ngc_space *space, const double *x);

/* Between draws and the evaluator's points, both [dimension]. */
void ngc_ball_to_point(const ngc_space *space, const double *x, double *point);
void ngc_ball_from_point(const ngc_space *space, const double *point, double *x);
/* The change of a variable's draw for one sigma; 0 for a switch. */
double ngc_ball_stretch(const ngc_space *space, size_t variable, double draw);

double ngc_ball_radius(const ngc_space *space, const double *x);
bool ngc_ball_holds(double ball, double radius);                               /* up to rounding */
bool ngc_ball_touches(const ngc_space *space, const double *x, double radius); /* x lies on the sphere */
/* The distance between the draws of two points, switches aside. */
double ngc_ball_gap(const ngc_space *space, const double *x, const double *y);

/* These move the statistical part of x, switches aside. `radius` may be infinite. */
void ngc_ball_place(const ngc_space *space, double *x, double radius);   /* along its ray, onto the sphere */
void ngc_ball_clip(const ngc_space *space, double *x, double radius);    /* along its ray, if it is outside */
void ngc_ball_project(const ngc_space *space, double *x, double radius); /* to the ball's nearest draws */

void ngc_ball_confine(const ngc_space *space, double *x); /* only keeps uniform draws inside their limits */

/* x + share (y - x), along the sphere where both lie on it. Only continuous variables move. */
void ngc_ball_between(const ngc_space *space, const double *x, const double *y, double share, double radius,
                      double *between);

#endif
