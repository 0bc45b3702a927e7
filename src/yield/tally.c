#include "yield/tally.h"

#include "base/memory.h"

#include <math.h>

enum { MOST_CENTROIDS = 32768 };

/* A centroid at quantile q holds at most this times sqrt(q (1 - q)) of the values. */
static const double centroid_span = 4e-4;

static int by_value(const void *a, const void *b) {
    double x = ((const ngc_centroid *)a)->value, y = ((const ngc_centroid *)b)->value;
    return (x > y) - (x < y);
}

static void sort_centroids(ngc_tally *tally) {
    if (!tally->sorted)
        qsort(tally->centroids, tally->centroid_count, sizeof *tally->centroids, by_value);
    tally->sorted = true;
}

static void merge_centroids(ngc_tally *tally) {
    sort_centroids(tally);
    double total = (double)tally->count, below = 0;
    ngc_centroid *last = tally->centroids;
    for (size_t i = 1; i < tally->centroid_count; i++) {
        ngc_centroid next = tally->centroids[i];
        double joined = last->weight + next.weight;
        if (joined <= centroid_span * sqrt(below * (total - below - joined))) {
            last->value += (next.value - last->value) * next.weight / joined;
            last->weight = joined;
        } else {
            below += last->weight;
            *++last = next;
        }
    }
    tally->centroid_count = (size_t)(last - tally->centroids) + 1;
}

/* The one-pass updates of Pébay (2008). */
static void update_moments(ngc_tally *tally, double value) {
    double n = (double)++tally->count, *m = tally->moments;
    double step = (value - tally->mean) / n, gain = step * step * n * (n - 1);
    tally->mean += step;
    m[2] += gain * step * step * (n * n - 3 * n + 3) + 6 * step * step * m[0] - 4 * step * m[1];
    m[1] += gain * step * (n - 2) - 3 * step * m[0];
    m[0] += gain;
}

void ngc_tally_add(ngc_tally *tally, double value) {
    if (tally->centroid_count == MOST_CENTROIDS)
        merge_centroids(tally);
    if (tally->centroid_count == tally->capacity) {
        tally->capacity = tally->capacity > 0 ? 2 * tally->capacity : 64;
        tally->centroids = ngc_resize(tally->centroids, tally->capacity, sizeof *tally->centroids);
    }
    tally->centroids[tally->centroid_count++] = (ngc_centroid){value, 1};
    tally->sorted = false;
    tally->lowest = tally->count > 0 ? fmin(tally->lowest, value) : value;
    tally->highest = tally->count > 0 ? fmax(tally->highest, value) : value;
    update_moments(tally, value);
}

void ngc_tally_free(ngc_tally *tally) {
    free(tally->centroids);
    *tally = (ngc_tally){0};
}

double ngc_tally_deviation(const ngc_tally *tally) {
    return tally->count > 1 ? sqrt(tally->moments[0] / (double)(tally->count - 1)) : NAN;
}

double ngc_tally_skewness(const ngc_tally *tally) {
    double n = (double)tally->count;
    return tally->count > 2 ? sqrt(n) * tally->moments[1] / pow(tally->moments[0], 1.5) : NAN;
}

double ngc_tally_kurtosis(const ngc_tally *tally) {
    double n = (double)tally->count;
    return tally->count > 3 ? n * tally->moments[2] / (tally->moments[0] * tally->moments[0]) - 3 : NAN;
}

double ngc_tally_at_rank(ngc_tally *tally, double rank) {
    if (!(rank >= 0 && rank <= (double)tally->count - 1))
        return NAN;
    sort_centroids(tally);
    double below = 0, last_rank = 0, last_value = tally->lowest;
    for (size_t i = 0; i < tally->centroid_count; i++) {
        ngc_centroid next = tally->centroids[i];
        double middle = below + 0.5 * (next.weight - 1);
        if (middle == rank)
            return next.value;
        if (middle > rank)
            return last_value + (next.value - last_value) * (rank - last_rank) / (middle - last_rank);
        below += next.weight;
        last_rank = middle;
        last_value = next.value;
    }
    return tally->highest;
}

double ngc_tally_quantile(ngc_tally *tally, double p) {
    return ngc_tally_at_rank(tally, p * ((double)tally->count - 1));
}

void ngc_tally_histogram(const ngc_tally *tally, double low, double high, size_t bins, double *counts) {
    for (size_t i = 0; i < tally->centroid_count; i++) {
        double place = (tally->centroids[i].value - low) / (high - low);
        if (place >= 0 && place <= 1)
            counts[(size_t)fmin(place * (double)bins, (double)bins - 1)] += tally->centroids[i].weight;
    }
}
