/* Interval arithmetic, rounded outwards. A result that floating point holds exactly is not widened, so that
 * 1 - [0, 1] still ends at 0. */
#ifndef NGC_BOUNDS_INTERVAL_H
#define NGC_BOUNDS_INTERVAL_H

#include <stdbool.h>

typedef struct ngc_interval {
    double low, high;
} ngc_interval;

/* A function of one variable. A square root is the power 0.5, and a reciprocal the power -1. */
typedef enum ngc_unary_kind { NGC_UNARY_EXP, NGC_UNARY_LOG, NGC_UNARY_ABS, NGC_UNARY_POWER } ngc_unary_kind;

typedef struct ngc_unary {
    ngc_unary_kind kind;
    double exponent;
} ngc_unary;

/* Rounded towards +inf. Zero times infinity is zero. */
double ngc_add_up(double a, double b);
double ngc_multiply_up(double a, double b);

ngc_interval ngc_interval_point(double x);
ngc_interval ngc_interval_negate(ngc_interval x);
ngc_interval ngc_interval_add(ngc_interval x, ngc_interval y);
ngc_interval ngc_interval_multiply(ngc_interval x, ngc_interval y);
/* The whole line where `x` leaves the function's domain; a pole at an end of `x` gives a half line. */
ngc_interval ngc_interval_apply(ngc_unary f, ngc_interval x);
ngc_interval ngc_interval_hull(ngc_interval x, ngc_interval y);
/* The common part of two enclosures of one quantity. */
ngc_interval ngc_interval_meet(ngc_interval x, ngc_interval y);

bool ngc_interval_bounded(ngc_interval x);
bool ngc_interval_is(ngc_interval x, double value);
double ngc_interval_middle(ngc_interval x);
double ngc_interval_radius(ngc_interval x); /* about the middle, rounded up */
double ngc_interval_magnitude(ngc_interval x);

double ngc_unary_value(ngc_unary f, double x);
bool ngc_unary_even(ngc_unary f); /* f(-x) = f(x) */

#endif
