/* Quadratic models of a failure boundary, and the sampling densities that they suggest.
 *
 * With y the standard draws, n their normal part and v_k orthonormal axes within that part,
 *
 *   g(y) = constant + slopes . y + radial |n|² + Σ curvatures_k (v_k . y)²
 *
 * and the model predicts failure where g < 0.
 */
#ifndef NGC_YIELD_QUADRIC_H
#define NGC_YIELD_QUADRIC_H

#include "base/random.h"
#include "base/space.h"

typedef struct ngc_quadric {
    const ngc_space *space;
    double constant;
    double *slopes; /* [statistical_count] */
    double radial;
    size_t axis_count;
    double *axes;       /* [axis_count x statistical_count] */
    double *curvatures; /* [axis_count] */
} ngc_quadric;

/* offset - direction . y */
ngc_quadric ngc_plane(const ngc_space *space, const double *direction, double offset);
ngc_quadric ngc_quadric_copy(const ngc_quadric *quadric);
void ngc_quadric_free(ngc_quadric *quadric);

/* |n|², which the functions below take as `square`, so that many quadrics share it. */
double ngc_normal_square(const ngc_space *space, const double *draws);
double ngc_quadric_value(const ngc_quadric *quadric, const double *draws, double square);
/* The mean of g over all samples. */
double ngc_quadric_mean(const ngc_quadric *quadric);

/* Where the probability of g + noise < 0 lies, for normal noise of deviation `roughness`. */
typedef struct ngc_saddle {
    double rate;     /* λ: the probability changes by a factor e when g changes by 1 / λ */
    double distance; /* the probability's equivalent in sigmas; exact for a plane in normal variables */
    double log_probability;
} ngc_saddle;

ngc_saddle ngc_quadric_saddle(const ngc_quadric *quadric, double roughness);
ngc_saddle ngc_plane_saddle(const ngc_space *space, const double *direction, double offset);

/* The density q(y) ∝ p(y) exp(-rate g(y) + widening |n|² / 2), with p that of the draws. */
typedef struct ngc_tilt {
    const ngc_quadric *quadric; /* borrowed */
    double rate, widening;
    double log_norm;
    double *centre; /* [statistical_count] the mean of a normal variable, the exponent of a bounded one */
} ngc_tilt;

/* `rate` must not exceed (1 - widening) times that of a saddle of the quadric. Free `centre`. */
ngc_tilt ngc_tilt_of(const ngc_quadric *quadric, double rate, double widening);
void ngc_tilt_draw(const ngc_tilt *tilt, ngc_random *random, double *draws);
/* log(q / p) at a point where the quadric is `value`. */
double ngc_tilt_log_ratio(const ngc_tilt *tilt, double value, double square);
/* Fills shares[statistical_count] with how far q has moved each variable, in squared sigmas. */
void ngc_tilt_shifts(const ngc_tilt *tilt, double *shifts);

#endif
