/* Normal inputs that have no `truncate`, in nonlinear formulas. The methods work on inputs that are cut off
 * far out, and their result is then widened by all that the tails can do. Internal to src/bounds. */
#ifndef NGC_BOUNDS_FAR_TAIL_H
#define NGC_BOUNDS_FAR_TAIL_H

#include "bounds/formula.h"

typedef struct ngc_far_tails {
    ngc_uncertain *inputs;     /* [inputs] with those cut off that need it */
    bool *cut;                 /* [inputs] */
    bool *reaches;             /* [parts] it depends on an input that is cut off */
    ngc_interval *whole;       /* [parts] its range with the tails */
    struct ngc_growth *growth; /* [parts] */
} ngc_far_tails;

ngc_far_tails ngc_far_tails_of(const ngc_formulas *formulas);
void ngc_far_tails_free(ngc_far_tails *tails);

/* A new box of a part, from `near`, its box for the inputs as cut off. It depends on `count` of those. */
NGC_NONNULL ngc_box *ngc_far_tails_restore(const ngc_far_tails *tails, size_t part, const ngc_box *near,
                                           size_t count);

#endif
