/* Which draws make a point fail, and how near to nominal the failures begin. */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

enum { MOST_PRUNINGS = 80 };
static const double RIM_SHARE = 0.02, RIM_SIGMAS = 0.01; /* the rim is found to the sum of these */

typedef struct block {
    size_t first, count;
} block;

void ngc_prune(const ngc_search *search, double *x, const double *slope, double level) {
    block queue[2 * MOST_PRUNINGS + 2] = {{0, search->n / 2}, {search->n / 2, search->n - search->n / 2}};
    double *trial = ngc_search_vectors(search, 1);
    for (size_t next = 0, count = 2; next < count && next < MOST_PRUNINGS; next++) {
        block part = queue[next];
        memcpy(trial, x, search->dimension * sizeof *x);
        for (size_t i = part.first; i < part.first + part.count; i++)
            trial[i] = ngc_ball_is_two_point(search->space, i) ? trial[i] : 0;
        double cost = ngc_search_cost(search, trial) - (slope ? ngc_dot(search->n, slope, trial) : 0);
        if (ngc_search_stopped(search))
            break;
        if (isinf(level) ? isinf(cost) : cost < level) {
            memcpy(x, trial, search->dimension * sizeof *x);
        } else if (part.count > 1) {
            queue[count++] = (block){part.first, part.count / 2};
            queue[count++] = (block){part.first + part.count / 2, part.count - part.count / 2};
        }
    }
}

typedef struct failing_ray {
    const ngc_search *search;
    const double *through;
} failing_ray;

/* -1 where the measure fails, and 1 where it has a value. */
static void sides_on_ray(void *context, size_t count, const size_t *lines, const double *radii,
                         double *sides) {
    const failing_ray *self = context;
    const ngc_search *search = self->search;
    double *points = ngc_search_vectors(search, count);
    (void)lines;
    for (size_t k = 0; k < count; k++)
        ngc_ball_place(
            search->space,
            memcpy(points + k * search->dimension, self->through, search->dimension * sizeof *points),
            radii[k]);
    ngc_search_costs(search, count, points, sides);
    for (size_t k = 0; k < count; k++)
        sides[k] = isinf(sides[k]) ? -1 : 1;
}

void ngc_trace_failures(const ngc_search *search, double radius) {
    const ngc_archive *archive = search->context->archive;
    const ngc_archive_entry *nearest = NULL;
    for (size_t k = 0; k < archive->count; k++) {
        const ngc_archive_entry *entry = &archive->entries[k];
        if (ngc_outcome_failed(entry->outcomes[search->context->measure]) &&
            (!nearest || entry->radius < nearest->radius))
            nearest = entry;
    }
    if (!nearest || nearest->radius == 0 || isinf(nearest->radius))
        return;
    double *x = ngc_search_copy(search, nearest->x);
    ngc_prune(search, x, NULL, INFINITY);
    double failing = ngc_ball_radius(search->space, x), most = fmin(failing, radius);
    ngc_crossing rim = {.most = most,
                        .guess = most,
                        .stride = most,
                        .resolution = RIM_SIGMAS,
                        .relative_resolution = RIM_SHARE};
    ngc_crossing_note(&rim, 0, 1);
    if (failing <= radius)
        ngc_crossing_note(&rim, failing, -1);
    ngc_find_crossings(1, &rim, sides_on_ray, &(failing_ray){search, x});
}
