#include "yield/tail.h"

#include "base/matrix.h"
#include "base/memory.h"

#include <math.h>

/* A point rests on at least this many effective samples, and so is good to a factor of two or so. */
static const double least_effective = 5;

void ngc_weighted_values_add(ngc_weighted_values *list, double value, double weight) {
    if (list->count == list->capacity) {
        list->capacity = 2 * list->capacity + 64;
        list->values = ngc_resize(list->values, list->capacity, sizeof value);
        list->weights = ngc_resize(list->weights, list->capacity, sizeof weight);
    }
    list->values[list->count] = value;
    list->weights[list->count++] = weight;
}

void ngc_weighted_values_merge(ngc_weighted_values *list, const ngc_weighted_values *more, double scale) {
    for (size_t i = 0; i < more->count; i++)
        ngc_weighted_values_add(list, more->values[i], scale * more->weights[i]);
}

void ngc_weighted_values_free(ngc_weighted_values *list) {
    free(list->values);
    free(list->weights);
    *list = (ngc_weighted_values){0};
}

ngc_tail_curve ngc_tail_curve_of(const ngc_weighted_values *list, ngc_side side, double most) {
    double *badness = NGC_NEW(double, list->count), sum = 0, squares = 0, next = 0, ratio = 0;
    size_t *order = NGC_NEW(size_t, list->count);
    for (size_t i = 0; i < list->count; i++)
        badness[i] = isnan(list->values[i]) ? INFINITY
                     : side == NGC_SIDE_MAX ? list->values[i]
                                            : -list->values[i];
    ngc_rank_descending(list->count, badness, order);
    ngc_tail_curve curve = {0};
    for (size_t rank = 0; rank < list->count && curve.count < NGC_TAIL_POINTS && sum < most; rank++) {
        size_t i = order[rank];
        sum += list->weights[i];
        squares += list->weights[i] * list->weights[i];
        bool tied = rank + 1 < list->count && badness[order[rank + 1]] == badness[i];
        if (tied || isnan(list->values[i]) || sum < next || sum * sum < least_effective * squares)
            continue;
        /* The points are spread evenly in the logarithm of the probability. */
        ratio = curve.count == 0 ? pow(most / sum, 1.0 / (NGC_TAIL_POINTS - 1)) : ratio;
        next = ratio * sum;
        curve.values[curve.count] = list->values[i];
        curve.probabilities[curve.count++] = fmin(sum, 1);
    }
    free(badness);
    free(order);
    return curve;
}
