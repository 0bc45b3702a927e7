/* Finds the box of a term of a graph. Internal to src/bounds. */
#ifndef NGC_BOUNDS_PROPAGATE_H
#define NGC_BOUNDS_PROPAGATE_H

#include "bounds/slice.h"

typedef struct ngc_propagation {
    ngc_graph graph;
    ngc_grid grid;
    size_t effort; /* cells of one slicing */
    size_t *tally; /* [inputs] scratch for each input or group; 0 between uses */
} ngc_propagation;

/* The graph keeps the box, and narrows the term's range to it. The operands of a product or a function must
 * be bounded and within its domain. */
const ngc_box *ngc_term_box(ngc_propagation *p, size_t term);
/* Tightens a term's box by that of its affine form, which is good where inputs repeat and vary little. */
void ngc_term_linearise(ngc_propagation *p, size_t term);

/* Whether no two of the terms hold inputs of one group. Intervals count only where `strict`: a box covers
 * every way in which an interval can follow the other inputs, but the mean of a product does not. */
bool ngc_terms_independent(ngc_propagation *p, const size_t *terms, size_t count, bool strict);

/* The box of a term as a function of the few terms below it that share no input; NULL where they are many. */
ngc_box *ngc_region_box(ngc_propagation *p, size_t term);

#endif
