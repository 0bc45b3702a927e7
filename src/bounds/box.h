/* Probability boxes: all that is known of a distribution, as bounds on its quantiles and moments.
 * Functions that return a box give the caller a new one, and leave their operands alone. */
#ifndef NGC_BOUNDS_BOX_H
#define NGC_BOUNDS_BOX_H

#include "base/memory.h"
#include "base/space.h"
#include "bounds/curve.h"

enum { NGC_BOX_UPPER, NGC_BOX_LOWER, NGC_BOX_SIDES };

typedef struct ngc_box {
    const ngc_grid *grid;         /* borrowed */
    double *curve[NGC_BOX_SIDES]; /* of X and of -X */
    ngc_interval mean;
    /* X lies within `mean` of a variable with mean zero and at most this deviation; inf where unknown. */
    double deviation;
} ngc_box;

/* Any distribution on `range`. Release with free(). */
NGC_NONNULL ngc_box *ngc_box_new(const ngc_grid *grid, ngc_interval range);
NGC_NONNULL ngc_box *ngc_box_linear(const ngc_box *x, ngc_interval factor, ngc_interval shift);
/* f(X), where f is monotone on the range of X. */
NGC_NONNULL ngc_box *ngc_box_monotone(const ngc_box *x, ngc_unary f);
/* The sum of `count` >= 1 terms: all independent, or with any dependence. */
NGC_NONNULL ngc_box *ngc_box_sum(ngc_box *const *terms, size_t count, bool independent);
/* The product of two bounded factors, neither of which changes sign. */
NGC_NONNULL ngc_box *ngc_box_product(const ngc_box *x, const ngc_box *y, bool independent);

/* The mean of a product of two bounded factors under any dependence. */
ngc_interval ngc_box_product_mean(const ngc_box *x, const ngc_box *y);

/* Each tightens a box in place: by a second box of the same quantity, by a range, by Cantelli's inequality on
 * its mean and deviation, and the mean by the curves. */
void ngc_box_meet(ngc_box *box, const ngc_box *other);
void ngc_box_clip(ngc_box *box, ngc_interval range);
void ngc_box_use_moments(ngc_box *box);
void ngc_box_settle_mean(ngc_box *box);

ngc_interval ngc_box_range(const ngc_box *box);
bool ngc_box_is_interval(const ngc_box *box); /* it says no more than its range */
bool ngc_box_changes_sign(const ngc_box *box);
ngc_interval ngc_box_quantile(const ngc_box *box, double p);
/* The probability of a value strictly beyond a limit. */
ngc_interval ngc_box_failure(const ngc_box *box, ngc_side side, double limit);

#endif
