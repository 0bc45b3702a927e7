/* The check's samples. Its parts each add theirs, and all that were added go to the simulator as one batch.
 */
#ifndef NGC_CHECK_SAMPLES_H
#define NGC_CHECK_SAMPLES_H

#include "base/evaluator.h"

/* Set `evaluator`, zero the rest, and release with ngc_check_samples_free. */
typedef struct ngc_check_samples {
    ngc_evaluator *evaluator;
    size_t count;
    size_t evaluated; /* the first samples, which have been sent */
    double *points;   /* [count x dimension] */
    bool *wanted;     /* [count x measures] */
    double *values;   /* [count x measures] */
    uint8_t *outcomes;
} ngc_check_samples;

/* Adds the circuit z[statistical_count], or the nominal one for NULL, at operating[operating_count], for one
 * measure. Neither may point into the set. Returns the sample's index. */
size_t ngc_check_samples_add(ngc_check_samples *set, const double *z, const double *operating,
                             size_t measure);
/* Has a sample that is not yet evaluated give a further measure. */
void ngc_check_samples_want(ngc_check_samples *set, size_t sample, size_t measure);

/* Simulates the samples that were added since the last call. */
ngc_status ngc_check_samples_evaluate(ngc_check_samples *set, ngc_error *error);
void ngc_check_samples_free(ngc_check_samples *set);

/* Good until the next sample is added. */
const double *ngc_check_point(const ngc_check_samples *set, size_t sample);
/* NaN where the measure has none. */
double ngc_check_value(const ngc_check_samples *set, size_t sample, size_t measure);
/* Negative where the sample fails the spec, and -inf where that is for want of a value. */
double ngc_check_margin(const ngc_check_samples *set, size_t sample, const ngc_spec *spec);

#endif
