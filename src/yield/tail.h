/* The tail of a measure's distribution, from weighted samples. */
#ifndef NGC_YIELD_TAIL_H
#define NGC_YIELD_TAIL_H

#include "base/space.h"

/* Start from {0}. */
typedef struct ngc_weighted_values {
    size_t count, capacity;
    double *values;  /* [count] NaN where the simulation failed */
    double *weights; /* [count] */
} ngc_weighted_values;

void ngc_weighted_values_add(ngc_weighted_values *list, double value, double weight);
/* Adds all of `more` with its weights scaled. */
void ngc_weighted_values_merge(ngc_weighted_values *list, const ngc_weighted_values *more, double scale);
void ngc_weighted_values_free(ngc_weighted_values *list);

enum { NGC_TAIL_POINTS = 80 };

/* The probability of a value that is this bad or worse, or of none. */
typedef struct ngc_tail_curve {
    size_t count;
    double values[NGC_TAIL_POINTS], probabilities[NGC_TAIL_POINTS];
} ngc_tail_curve;

/* The curve up to the probability `most`, where enough samples support it. The weights are probabilities. */
ngc_tail_curve ngc_tail_curve_of(const ngc_weighted_values *list, ngc_side side, double most);

#endif
