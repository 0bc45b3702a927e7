/* What the routines of this folder minimise.
 *
 * A cost is a measure, or a margin, with the sign that makes the worst point its minimum. The routines ask
 * for costs in batches, and cannot fail: a caller whose simulations have stopped keeps the reason, and
 * answers INFINITY from then on, which soon ends every loop.
 */
#ifndef NGC_SEARCH_COST_H
#define NGC_SEARCH_COST_H

#include <stddef.h>

/* Sets costs[count] for points[count x dimension]; INFINITY where a simulation fails. */
typedef void (*ngc_cost_function)(void *context, size_t count, const double *points, double *costs);

#endif
