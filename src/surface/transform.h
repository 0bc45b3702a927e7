/* A measure y as a function of the smooth quantity f that a surface is fitted to. */
#ifndef NGC_SURFACE_TRANSFORM_H
#define NGC_SURFACE_TRANSFORM_H

#include <stdbool.h>

typedef enum ngc_transform_kind {
    NGC_TRANSFORM_NONE,      /* y = f */
    NGC_TRANSFORM_LOG,       /* y = sign · exp(f): a leakage current */
    NGC_TRANSFORM_MAGNITUDE, /* y = sign · |f|: an offset without its sign */
    NGC_TRANSFORM_DB,        /* y = 20 log10 |f|: a gain with a null */
    NGC_TRANSFORM_REJECTION, /* y = -20 log10 |f|: CMRR, whose denominator f passes through zero */
    NGC_TRANSFORM_KINDS
} ngc_transform_kind;

typedef struct ngc_transform {
    ngc_transform_kind kind;
    double sign; /* 1 or -1 */
    double
        floor; /* in decibels |f| stands for √(f² + floor²), since the surface knows f no better than that */
} ngc_transform;

const char *ngc_transform_name(ngc_transform_kind kind);
ngc_transform_kind ngc_transform_named(const char *name); /* NGC_TRANSFORM_KINDS for any other word */
/* Whether y leaves the sign of f open. */
bool ngc_transform_hides_sign(ngc_transform_kind kind);
bool ngc_transform_is_decibels(ngc_transform_kind kind);

/* y for f. Sets *slope to dy/df. */
double ngc_transform_apply(const ngc_transform *transform, double f, double *slope);
/* f for y, or |f| where the sign is hidden. NaN where no f gives y. */
double ngc_transform_invert(const ngc_transform *transform, double y);

#endif
