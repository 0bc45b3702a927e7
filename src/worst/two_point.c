/* Two-point variables have no gradient: each is tried at its other level. */
#include "worst/method.h"

#include "search/ball.h"

#include <math.h>
#include <string.h>

enum { MOST_SWEEPS = 12 };

/* Returns points[*count], each with another two-point variable of the iterate at its other level, or at +1
 * where it is still at nominal. Fills variables[n] with their indices. */
static double *flip_each(const ngc_search *search, const ngc_iterate *iterate, size_t *variables,
                         size_t *count) {
    *count = 0;
    for (size_t i = 0; i < search->n; i++)
        if (ngc_ball_is_two_point(search->space, i))
            variables[(*count)++] = i;
    double *points = NGC_NEW(double, (*count * search->dimension));
    for (size_t k = 0; k < *count; k++) {
        double *x = memcpy(points + k * search->dimension, iterate->x, search->dimension * sizeof *x);
        x[variables[k]] = x[variables[k]] > 0 ? -1 : 1;
    }
    return points;
}

/* Sets the slopes. With `moves`, flips all the variables at once that do harm alone, or else the one that
 * does most, and returns whether that has changed anything. Those still at nominal must take a level. */
static bool sweep(const ngc_search *search, ngc_iterate *iterate, bool moves) {
    size_t *variables = NGC_NEW(size_t, search->n), count = 0;
    double *points = flip_each(search, iterate, variables, &count), *costs = NGC_NEW(double, count);
    double *joint = ngc_search_copy(search, iterate->x), before = iterate->cost;
    bool undecided = count > 0 && iterate->x[variables[0]] == 0;
    ngc_search_costs(search, count, points, costs);
    for (size_t k = 0; k < count; k++) {
        size_t i = variables[k];
        double other = points[k * search->dimension + i],
               slope = (costs[k] - before) / (other - iterate->x[i]);
        iterate->gradient[i] = isfinite(slope) ? slope : 0;
        joint[i] = costs[k] < before - 2 * search->memory->noise ? other : -other;
    }
    if (moves && undecided)
        ngc_iterate_move(search, iterate, joint, ngc_search_cost(search, joint));
    else if (moves && count > 0 && ngc_iterate_try(search, iterate, 1, joint, NULL) == 0)
        ngc_iterate_try(search, iterate, count, points, costs);
    free(variables);
    free(points);
    free(costs);
    return undecided || iterate->cost < before;
}

double ngc_worsen_two_points(const ngc_search *search, ngc_iterate *iterate) {
    double before = iterate->cost;
    for (size_t done = 0; done < MOST_SWEEPS; done++)
        if (!sweep(search, iterate, true))
            break;
    return iterate->cost < before ? before - iterate->cost : 0;
}

void ngc_add_two_point_slopes(const ngc_search *search, ngc_iterate *iterate) {
    sweep(search, iterate, false);
}
