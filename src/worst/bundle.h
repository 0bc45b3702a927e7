/* The model of the bundle method in descent.c: tangent planes around an iterate, and the step that they
 * suggest. */
#ifndef NGC_WORST_BUNDLE_H
#define NGC_WORST_BUNDLE_H

#include "worst/method.h"

/* The optimum of the least of k margins lies where k planes meet, and some are taken twice on the way. */
enum { NGC_MOST_PLANES = 24 };

typedef struct ngc_cutting_plane {
    const double *x, *gradient;
    double cost;
    double error;    /* how far it lies below the cost at the iterate */
    bool is_barrier; /* it stands for a cliff or for failures, and rises steeply beyond them */
} ngc_cutting_plane;

typedef struct ngc_bundle {
    const ngc_search *search;
    const ngc_iterate *iterate;
    double radius, tolerance;
    bool kinked;                               /* until then, only the latest plane is kept */
    ngc_cutting_plane planes[NGC_MOST_PLANES]; /* the latest first */
    size_t count;
} ngc_bundle;

void ngc_bundle_add(ngc_bundle *bundle, ngc_cutting_plane plane);
/* Sets the planes' errors. Call it after the iterate has moved, or a plane was added. */
void ngc_bundle_update(ngc_bundle *bundle);
/* The change of the cost from the iterate to y, by the highest plane. */
double ngc_bundle_model(const ngc_bundle *bundle, const double *y);
/* Sets y[dimension] to the next point for the proximal weight `stride`, and returns the predicted gain. */
double ngc_bundle_step(const ngc_bundle *bundle, double stride, double *y);
/* The share of the step to y, up to `most`, at which the model plus bend × length² is lowest; and that
 * *change. */
double ngc_bundle_best_share(const ngc_bundle *bundle, const double *y, double bend, double most,
                             double *change);

#endif
