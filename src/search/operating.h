/* The worst operating point for given statistical draws.
 *
 * The vertices of the ranges come first. Then each range in turn is scanned, and narrowed by parabolas around
 * its lowest cost and around any dip that might go lower still. A list is tried at all its levels. Sweeps
 * over the ranges repeat while they gain. Only the operating part of a point is read or changed.
 */
#ifndef NGC_SEARCH_OPERATING_H
#define NGC_SEARCH_OPERATING_H

#include "base/random.h"
#include "base/space.h"
#include "search/crossing.h"

/* A fine scan has this many points inside a range, and so sees a dip that is a tenth of it wide. */
enum { NGC_FINE_SCAN = 8 };

typedef enum ngc_scan {
    NGC_SCAN_FINE,
    NGC_SCAN_COARSE, /* the ends and three points between: enough for a cost that is known to be smooth */
    NGC_SCAN_NONE
} ngc_scan;

typedef struct ngc_operating_search {
    const ngc_space *space;
    /* Sets costs[count] for trials[count x dimension]; trial k has the draws of point owners[k]. INFINITY is
     * a failure to keep away from. -INFINITY is one that counts as the worst, and ends the search of its
     * point. */
    void (*costs)(void *context, size_t count, const double *trials, const size_t *owners, double *costs);
    void *context;
    double tolerance;     /* a gain of the cost that is not worth another simulation */
    size_t most_vertices; /* the vertices are simulated if there are no more than this */
    ngc_scan scan;
    /* May be NULL. Before each sweep of a point, overrides scans[operating_count], which start as `scan`. */
    void (*choose_scans)(void *context, const double *point, double cost, ngc_scan *scans);
} ngc_operating_search;

/* Moves each of points[count x dimension], whose costs[count] are known, to its worst operating point, and
 * lowers its cost. The points advance together, and share their batches. */
void ngc_worsen_operating(const ngc_operating_search *search, size_t count, double *points, double *costs);

/* The value of a range at point k of a fine scan. */
double ngc_fine_scan_at(const ngc_operating *range, size_t k);
/* The scan that a range needs, to judge by samples[count] along it at other draws, in ascending order. */
ngc_scan ngc_scan_needed(size_t count, const ngc_line_sample *samples, double tolerance);
/* The lowest point of the parabola through samples[3]. False where that does not lie between them. */
bool ngc_parabola_minimum(const ngc_line_sample *samples, ngc_line_sample *minimum);

/* The ends of a range, or the levels of a list. */
size_t ngc_end_count(const ngc_operating *range);
double ngc_end_at(const ngc_operating *range, size_t end);
/* The vertices are all combinations of those. Their number saturates at SIZE_MAX. */
size_t ngc_vertex_count(const ngc_space *space);
void ngc_vertex_at(const ngc_space *space, size_t index, double *operating);
void ngc_random_vertex(const ngc_space *space, ngc_random *random, double *operating);

#endif
