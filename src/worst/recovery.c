/* The negative distance of a spec that is missed at nominal: the nearest draws that meet it at every
 * operating point. That is a max-min problem. It is solved for the operating points collected so far, and one
 * that violates the solution joins them. */
#include "worst/method.h"

#include "base/matrix.h"

#include <math.h>
#include <string.h>

enum { MOST_CORNERS = 8 };

/* A copy of the search that looks for draws which meet the limit at corners[count]. */
static ngc_search recovering(const ngc_search *search, const double *corners, size_t count) {
    ngc_search copy = *search;
    copy.mode.objective = NGC_OBJECTIVE_RECOVERY;
    copy.mode.corners = corners;
    copy.mode.corner_count = count;
    copy.mode.level = nextafter(-search->mode.level, INFINITY);
    if (search->mode.probes)
        copy.mode.probes = ngc_arena_alloc(search->work->arena, 1, sizeof *copy.mode.probes);
    ngc_iterate *reference =
        ngc_iterate_at(&copy, search->mode.reference->x, search->mode.reference->gradient);
    ngc_scale(search->n, -1, reference->gradient);
    copy.mode.reference = reference;
    return copy;
}

/* A solution with the measure's own cost, at the worst of the corners. */
static ngc_iterate *at_worst_corner(const ngc_search *search, const ngc_iterate *solution,
                                    const double *corners, size_t count) {
    size_t operating = search->dimension - search->n;
    double *points = ngc_search_vectors(search, count);
    for (size_t c = 0; c < count; c++) {
        memcpy(points + c * search->dimension, solution->x, search->n * sizeof *points);
        memcpy(points + c * search->dimension + search->n, corners + c * operating,
               operating * sizeof *points);
    }
    ngc_iterate *plain = ngc_iterate_at(search, points, solution->gradient);
    ngc_iterate_try(search, plain, count, points, NULL);
    ngc_scale(search->n, -1, plain->gradient);
    plain->distance = solution->distance;
    return plain;
}

/* An operating point that is worse for a solution than its own, or NULL. */
static const double *find_violation(const ngc_search *search, const ngc_iterate *solution) {
    ngc_search unlimited = *search;
    unlimited.mode.level = -INFINITY;
    ngc_iterate *worst = ngc_iterate_copy(search, solution);
    double tolerance = ngc_search_tolerance(&unlimited, worst, solution->distance);
    return ngc_worsen_operating_point(&unlimited, worst, solution->distance) > tolerance ? worst->x : NULL;
}

void ngc_find_recovery(const ngc_search *search, const ngc_iterate *nominal, const double *start,
                       ngc_goal_result *result) {
    size_t operating = search->dimension - search->n;
    double *corners = ngc_search_vectors(search, MOST_CORNERS);
    const double *violation = nominal->x;
    result->negative = true;
    for (size_t count = 1; violation && count <= MOST_CORNERS; count++) {
        memcpy(corners + (count - 1) * operating, violation + search->n, operating * sizeof *corners);
        ngc_search recovery = recovering(search, corners, count);
        ngc_find_regions(&recovery, start, NULL, result);
        for (size_t s = 0; s < result->optima.count; s++)
            result->optima.iterates[s] = at_worst_corner(search, result->optima.iterates[s], corners, count);
        violation = result->status == NGC_FINDING_CONVERGED
                        ? find_violation(search, result->optima.iterates[0])
                        : NULL;
    }
    if (violation)
        result->status = NGC_FINDING_STALLED;
    if (result->status == NGC_FINDING_BEYOND_REACH)
        result->status = NGC_FINDING_FAILS_EVERYWHERE;
}
