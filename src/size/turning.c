/* How a worst-case corner turns with the sizes.
 *
 * A corner's draws are in proportion to their effects on the measure. An effect is the circuit's sensitivity
 * to a threshold, say, times that threshold's deviation, and the deviation follows the device's area by a
 * formula of the model. So that part of the turn is known without a simulation. Without it the optimiser
 * would shrink every device that the last corner happens to leave alone.
 */
#include "size/sizer.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <xxhash.h>

const double *ngc_sizer_deviations(ngc_sizer *sizer, const double *x) {
    const ngc_size_problem *problem = sizer->problem;
    if (!problem->deviations || !sizer->sigma_varies)
        return NULL;
    char key[24];
    size_t row = 0;
    snprintf(key, sizeof key, "%llx", (unsigned long long)XXH3_64bits(x, problem->size_count * sizeof *x));
    if (ngc_map_get(&sizer->known_designs, key, &row))
        return sizer->deviations[row];
    double *deviations =
        ngc_arena_alloc(&sizer->arena, sizer->pinned->space.statistical_count, sizeof *deviations);
    double *point = ngc_sizer_nominal_point(sizer, x);
    problem->deviations(problem->context, point, deviations);
    free(point);
    ngc_map_put(&sizer->known_designs, key, sizer->deviation_count);
    return *NGC_PUSH(sizer->deviations, sizer->deviation_count) = deviations;
}

void ngc_corner_turn(ngc_sizer *sizer, const ngc_size_corner *corner, const double *x, double *point) {
    const ngc_space *space = &sizer->pinned->space;
    memcpy(point, corner->point, ngc_space_dimension(space) * sizeof *point);
    if (!corner->deviations)
        return;
    const double *then = corner->deviations, *now = ngc_sizer_deviations(sizer, x);
    double before = 0, after = 0;
    for (size_t i = 0; i < space->statistical_count; i++) {
        if (space->statistical[i].distribution != NGC_NORMAL)
            continue;
        before += point[i] * point[i];
        point[i] *= then[i] > 0 && now[i] > 0 && isfinite(now[i] / then[i]) ? now[i] / then[i] : 1;
        after += point[i] * point[i];
    }
    for (size_t i = 0; i < space->statistical_count && after > 0; i++)
        if (space->statistical[i].distribution == NGC_NORMAL)
            point[i] *= sqrt(before / after);
}
