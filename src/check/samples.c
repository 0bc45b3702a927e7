#include "check/samples.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

size_t ngc_check_samples_add(ngc_check_samples *set, const double *z, const double *operating,
                             size_t measure) {
    const ngc_space *space = set->evaluator->space;
    size_t dimension = ngc_space_dimension(space), n = space->statistical_count;
    set->points = ngc_grow(set->points, set->count, dimension * sizeof *set->points);
    set->wanted = ngc_grow(set->wanted, set->count, space->measure_count * sizeof *set->wanted);
    set->values = ngc_grow(set->values, set->count, space->measure_count * sizeof *set->values);
    set->outcomes = ngc_grow(set->outcomes, set->count, space->measure_count * sizeof *set->outcomes);
    double *point = set->points + set->count * dimension;
    if (z)
        memcpy(point, z, n * sizeof *z);
    memcpy(point + n, operating, space->operating_count * sizeof *operating);
    ngc_check_samples_want(set, set->count, measure);
    return set->count++;
}

void ngc_check_samples_want(ngc_check_samples *set, size_t sample, size_t measure) {
    set->wanted[sample * set->evaluator->space->measure_count + measure] = true;
}

ngc_status ngc_check_samples_evaluate(ngc_check_samples *set, ngc_error *error) {
    if (set->evaluated == set->count)
        return NGC_OK;
    size_t first = set->evaluated * set->evaluator->space->measure_count;
    ngc_batch batch = {set->count - set->evaluated, ngc_check_point(set, set->evaluated), set->wanted + first,
                       set->values + first, set->outcomes + first};
    set->evaluated = set->count;
    return ngc_evaluate(set->evaluator, &batch, error);
}

void ngc_check_samples_free(ngc_check_samples *set) {
    free(set->points);
    free(set->wanted);
    free(set->values);
    free(set->outcomes);
    *set = (ngc_check_samples){0};
}

const double *ngc_check_point(const ngc_check_samples *set, size_t sample) {
    return set->points + sample * ngc_space_dimension(set->evaluator->space);
}

double ngc_check_value(const ngc_check_samples *set, size_t sample, size_t measure) {
    return set->values[sample * set->evaluator->space->measure_count + measure];
}

double ngc_check_margin(const ngc_check_samples *set, size_t sample, const ngc_spec *spec) {
    double value = ngc_check_value(set, sample, spec->measure);
    return isnan(value) ? -INFINITY : ngc_spec_margin(spec, value);
}
