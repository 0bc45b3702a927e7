/* Regression of a quadric about a plane: the terms that bend and turn it, as far as the samples show them. */
#ifndef NGC_YIELD_QUADRIC_FIT_H
#define NGC_YIELD_QUADRIC_FIT_H

#include "yield/limit_state.h"

/* Samples with a response each, in any unit. */
typedef struct ngc_fit_rows {
    size_t count;
    const double **draws; /* [count] */
    double *responses, *weights;
    /* [count] or NULL. A term that is fitted but left out of the quadric: it takes up a measure that is not
     * linear across its boundary. */
    double *nuisance;
} ngc_fit_rows;

typedef struct ngc_quadric_fit {
    ngc_quadric quadric; /* in units of the plane; the caller frees it */
    /* The deviation of the responses, as those below the fit show it. NaN where the responses do not rise
     * with the plane. */
    double residual;
    size_t term_count;
} ngc_quadric_fit;

/* Fits the responses by the plane plus terms that turn and bend it. */
ngc_quadric_fit ngc_fit_quadric(const ngc_limit_state *model, const ngc_quadric *plane,
                                const ngc_fit_rows *rows);

#endif
