/* Where a cost crosses a level along a line: the limit along a ray, the edge of a step, the rim of failures.
 *
 * The search knows only a position on the line, and the caller turns that into a point. It widens a bracket
 * in doubling strides and then narrows it: by interpolation where the cost is smooth, by bisection where only
 * the side of the level can be trusted. Of several crossings among its samples it keeps the lowest position.
 */
#ifndef NGC_SEARCH_CROSSING_H
#define NGC_SEARCH_CROSSING_H

#include <stdbool.h>
#include <stddef.h>

enum { NGC_MOST_CROSSING_SAMPLES = 48 };

typedef enum ngc_crossing_status {
    NGC_CROSSING_FOUND,
    NGC_CROSSING_NONE,         /* the cost stays at or above the level up to `most` */
    NGC_CROSSING_ALREADY_PAST, /* it is below the level even at `least` */
    NGC_CROSSING_BLOCKED       /* simulations failed, and no crossing was found */
} ngc_crossing_status;

typedef struct ngc_line_sample {
    double position, cost;
} ngc_line_sample;

/* Set the question and zero the rest. To go on with a finer resolution, change it and search again. */
typedef struct ngc_crossing {
    /* The question. */
    double level;       /* a position is past the crossing where its cost is below this */
    double least, most; /* the positions that may be tried; the cost should fall towards `most` */
    double guess;       /* the first position */
    double stride;      /* the first step from there, while only one side has been seen */
    /* The crossing is wanted to within resolution + relative_resolution * |position|. */
    double resolution, relative_resolution;
    bool smooth;         /* interpolate; else only the side of the level is used */
    double slope;        /* of a smooth cost at the guess; 0 where it is not known */
    double noise;        /* deviation of one smooth cost */
    bool skips_failures; /* look beyond a failed position; else the first one ends the search */
    size_t extra_cuts;   /* further positions in each batch of a bisection: more points in fewer batches */

    /* The answer. */
    ngc_crossing_status status;
    double position;      /* of the crossing, where it was found */
    ngc_line_sample last; /* the sample that stands for it: `past`, unless it was interpolated */
    bool interpolated;    /* a smooth cost came near enough to the level, from either side */
    /* The bracket. An end that was not seen has the position -INFINITY or INFINITY. */
    ngc_line_sample before, past;
    bool failures_between; /* simulations fail inside the bracket */

    ngc_line_sample samples[NGC_MOST_CROSSING_SAMPLES];
    size_t sample_count;
} ngc_crossing;

/* Sets costs[count]; costs[k] is that of line lines[k] at positions[k], INFINITY where it fails. */
typedef void (*ngc_line_function)(void *context, size_t count, const size_t *lines, const double *positions,
                                  double *costs);

/* Tells a search a cost that is known already. It then starts from its samples, not from its guess. */
void ngc_crossing_note(ngc_crossing *line, double position, double cost);

/* The lines advance together, and share their batches. */
void ngc_find_crossings(size_t count, ngc_crossing *lines, ngc_line_function costs, void *context);

#endif
