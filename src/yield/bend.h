/* Regression of a quadric about a plane: the terms that bend and turn it, as far as the samples show them. */
#ifndef NGC_YIELD_BEND_H
#define NGC_YIELD_BEND_H

#include "yield/atlas.h"

/* Samples with a response each, in any unit. */
typedef struct ngc_bend_rows {
    size_t count;
    const double **draws; /* [count] */
    double *responses, *weights;
    /* [count] or NULL. A term that is fitted but left out of the quadric: it takes up a measure that is not
     * linear across its boundary. */
    double *nuisance;
} ngc_bend_rows;

typedef struct ngc_bend {
    ngc_quadric quadric; /* in units of the plane; the caller frees it */
    /* The deviation of the responses, as those below the fit show it. NaN where the responses do not rise
     * with the plane. */
    double residual;
    size_t term_count;
} ngc_bend;

ngc_bend ngc_bend_plane(const ngc_atlas *atlas, const ngc_quadric *plane, const ngc_bend_rows *rows);

#endif
