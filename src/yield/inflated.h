/* Samples with inflated deviations, drawn where the model expects no failure, to meet the regions that it
 * lacks. */
#ifndef NGC_YIELD_INFLATED_H
#define NGC_YIELD_INFLATED_H

#include "yield/region_search.h"

/* Fills z[count x statistical_count] with samples that meet regions as near as `distance`, and plans[count]
 * with the start point that each would be if it failed, less its witness. */
void ngc_draw_inflated(ngc_rare_context *context, double distance, size_t count, double *z,
                       ngc_start_point *plans);

/* As ngc_limit_state_clearance, but 0 already within a surface's roughness or on its plane. */
double ngc_safe_clearance(const ngc_limit_state *model, const double *draws);

#endif
