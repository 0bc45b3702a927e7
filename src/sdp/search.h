/* The search for one side's corner. Values are signed so that the worst is the highest. The sides share their
 * simulations through the evaluator's cache, since their designs have the same points. */
#ifndef NGC_SDP_SEARCH_H
#define NGC_SDP_SEARCH_H

#include "base/memory.h"
#include "surface/quadratic.h"
#include "worst/worst.h"

typedef struct ngc_sdp_search {
    ngc_evaluator *evaluator;
    const ngc_space *space;
    size_t n, dimension; /* statistical and all coordinates */
    size_t measure;
    double sign;
    double radius; /* of the ball, or about that of the percentile */
    double step;   /* of the design */
    uint64_t seed;
    size_t allowance; /* of simulations for one design */
    ngc_finding *finding;
    ngc_arena arena; /* of all vectors */

    double *nominal; /* [dimension], moved into the operating ranges */
    double *worst;   /* [dimension] the worst point simulated within the ball so far */
    double worst_value;
} ngc_sdp_search;

/* The surface in the statistical variables at one operating point. */
typedef struct ngc_sdp_surface {
    double *centre; /* [dimension] */
    ngc_quadratic f;
    size_t *ranked;       /* [n] the variables, from the strongest down */
    size_t squared_count; /* the first so many of them have a square */
    size_t paired_count;  /* the first so many of them have products */
    double deviation;     /* of f */
    double rms, error;    /* on fresh samples; the second is over their deviation */
    size_t tested;
} ngc_sdp_surface;

typedef struct ngc_sdp_corner {
    ngc_finding_status status;
    double *point, *gradient; /* [dimension] and [n] */
    double value;             /* simulated; NaN where there is no point */
    double predicted;         /* by the surface before any refit */
    double *mirror;           /* [dimension] the mirror image, which counts where mirror_value is not NaN */
    double mirror_value;
    size_t refits;
    ngc_quadratic refitted; /* the surface in the end */
} ngc_sdp_corner;

/* Zeros, and `count` copies of a point. Both live as long as the search. */
double *ngc_sdp_vector(ngc_sdp_search *search, size_t count);
double *ngc_sdp_copies(ngc_sdp_search *search, const double *point, size_t count);
/* Fills values[count], with NaN where a point fails. */
ngc_status ngc_sdp_simulate(ngc_sdp_search *search, size_t count, const double *points, double *values,
                            ngc_error *error);

/* For the searches of src/search, which cannot fail: after the first error every value is NaN. */
typedef struct ngc_sdp_callback {
    ngc_sdp_search *search;
    ngc_status status;
    ngc_error *error;
} ngc_sdp_callback;

void ngc_sdp_simulate_or_stop(ngc_sdp_callback *callback, size_t count, const double *points, double *values);

/* The slopes at `centre` by one step up each of variables[count], or of the first `count` where that is NULL.
 * A step that fails gives 0. */
ngc_status ngc_sdp_slopes(ngc_sdp_search *search, const double *centre, const size_t *variables, size_t count,
                          double *value, double *slopes, ngc_error *error);
/* Leaves f.c NaN where the centre fails. Free surface->f also after an error. */
ngc_status ngc_sdp_fit(ngc_sdp_search *search, const double *centre, ngc_sdp_surface *surface,
                       ngc_error *error);
/* Sets the error of the surface, from fresh random samples. */
ngc_status ngc_sdp_test(ngc_sdp_search *search, ngc_sdp_surface *surface, ngc_error *error);
/* The design stays near the centre, and misses what sets in further out, such as a device that leaves
 * saturation. This simulates both ends of each strong variable's axis at `radius`. *outlier is the worst of
 * those that come near `level` or pass it, and lie far beyond the surface; NULL where none does. */
ngc_status ngc_sdp_check_axes(ngc_sdp_search *search, const ngc_sdp_surface *surface, double radius,
                              double level, const double **outlier, ngc_error *error);

/* Sets the operating part of `point` to where a linear surface predicts the worst value in the ball. */
ngc_status ngc_sdp_predict_operating(ngc_sdp_search *search, double *point, ngc_error *error);
/* Moves the operating part of `point`, whose *value is simulated, to where it is worst. */
ngc_status ngc_sdp_worst_operating(ngc_sdp_search *search, double tolerance, double *point, double *value,
                                   ngc_error *error);

/* The worst point in the ball where `level` is NaN, and otherwise the likeliest point with that value.
 * `start` is surface->f, or a refitted form of it. */
ngc_status ngc_sdp_solve_corner(ngc_sdp_search *search, const ngc_sdp_surface *surface,
                                const ngc_quadratic *start, double level, ngc_sdp_corner *corner,
                                ngc_error *error);
/* The difference in value that does not matter, at a corner with this value. */
double ngc_sdp_tolerance(const ngc_sdp_surface *surface, double value);

typedef struct ngc_sdp_percentile {
    double tail;      /* probability */
    double predicted; /* the surface's own percentile */
    double value, uncertainty;
    bool sampled; /* it rests on importance sampling, not on the surface */
    bool trusted;
} ngc_sdp_percentile;

/* Fills all but level->tail; the value stays NaN where it cannot be found. *start becomes the surface that is
 * best near it. The surface must have been tested. */
ngc_status ngc_sdp_find_percentile(ngc_sdp_search *search, const ngc_sdp_surface *surface,
                                   ngc_sdp_percentile *level, ngc_quadratic *start, ngc_error *error);

#endif
