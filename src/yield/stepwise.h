/* Forward stepwise regression that admits only terms too strong to be chance. */
#ifndef NGC_YIELD_STEPWISE_H
#define NGC_YIELD_STEPWISE_H

#include <stdbool.h>
#include <stddef.h>

typedef struct ngc_stepwise {
    size_t rows, terms;
    const double *columns; /* [terms x rows]: one term after another */
    size_t forced;         /* the first terms, which are always in */
    size_t most;           /* terms in all */
    size_t spent;          /* degrees of freedom that the response has lost already */
    bool strict;           /* chance admits a term once in a thousand fits, however few the rows */
} ngc_stepwise;

/* Fills coefficients[terms], 0 for the terms left out, and turns response[rows] into the residual. Returns
 * the number of terms taken. */
size_t ngc_stepwise_fit(const ngc_stepwise *problem, double *response, double *coefficients);

/* The same with the `most` strongest terms, significant or not. Returns the share that they leave of what the
 * forced terms leave. */
double ngc_stepwise_explain(const ngc_stepwise *problem, double *response, double *coefficients);

#endif
