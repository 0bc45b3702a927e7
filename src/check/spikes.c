#include "check/spikes.h"

#include "base/matrix.h"
#include "base/memory.h"

#include <math.h>

enum {
    FEWEST_PAIRS = 3, /* at one operating point, for a median */
    HALVINGS = 12     /* of the way around a peak: to about a thousandth of a sigma */
};

/* A pair stands out where it lies this many times as far below the median as the others lie from it. Noise
 * can too where the pairs are few, so the line through it is then tested. */
static const double outlier = 6;
/* Of a margin: differences below this are rounding. */
static const double rounding = 1e-9;
/* Of a sample's way from nominal: how far before and behind it a band is looked for. */
static const double window = 0.2;
/* Of what a pair stands out by: a spike keeps this share against its neighbours on the line, where a bend
 * that grows with the square keeps the square of the window. */
static const double sharp_share = 0.5;

/* The mean margin of the pair that begins at `first`; NaN unless its samples mirror each other, at
 * `operating`. */
static double mean_margin(const ngc_check_samples *set, size_t first, const ngc_spec *spec,
                          const double *operating) {
    const ngc_space *space = set->evaluator->space;
    size_t n = space->statistical_count;
    const double *one = ngc_check_point(set, first), *other = ngc_check_point(set, first + 1);
    for (size_t i = 0; i < n; i++)
        if (one[i] != -other[i])
            return NAN;
    if (ngc_distance(space->operating_count, one + n, operating) > 0)
        return NAN;
    return (ngc_check_margin(set, first, spec) + ngc_check_margin(set, first + 1, spec)) / 2;
}

/* How far a pair lies below the others at its operating point, if it stands out; else 0. */
static double depth_of(const ngc_check_samples *set, const ngc_inflated *samples, const ngc_spec *spec,
                       size_t first) {
    const double *operating = ngc_check_point(set, first) + set->evaluator->space->statistical_count;
    size_t pairs = (samples->count - samples->inside) / 2, count = 0;
    double *means = NGC_NEW(double, pairs), depth = 0;
    for (size_t pair = 0; pair < pairs; pair++) {
        means[count] = mean_margin(set, samples->first + 2 * pair, spec, operating);
        count += isfinite(means[count]) != 0;
    }
    if (count >= FEWEST_PAIRS) {
        double usual = ngc_median(count, means), below = usual - mean_margin(set, first, spec, operating);
        if (isfinite(below) &&
            below > outlier * ngc_median_distance(count, means, usual) + rounding * fabs(usual))
            depth = below;
    }
    free(means);
    return depth;
}

/* The line from nominal, at 0, through a sample, at 1. */
typedef struct line {
    ngc_check_samples *set;
    const ngc_spec *spec;
    size_t sample;
    size_t ends; /* the two samples at 1 - window and 1 + window */
} line;

/* Adds samples at `centre - step` and `centre + step`, and returns the first. */
static size_t add_around(const line *self, double centre, double step) {
    const ngc_space *space = self->set->evaluator->space;
    size_t n = space->statistical_count, first = self->set->count;
    for (int way = -1; way <= 1; way += 2) {
        double *point =
            ngc_copy(ngc_check_point(self->set, self->sample), ngc_space_dimension(space), sizeof *point);
        ngc_scale(n, centre + way * step, point);
        ngc_check_samples_add(self->set, point, point + n, self->spec->measure);
        free(point);
    }
    return first;
}

/* How far the margin of a sample at `position` lies below the chord between the ends. */
static double sag_of(const line *self, size_t sample, double position) {
    double before = ngc_check_margin(self->set, self->ends, self->spec),
           behind = ngc_check_margin(self->set, self->ends + 1, self->spec);
    double chord = before + (behind - before) * (position - 1 + window) / (2 * window);
    return chord - ngc_check_margin(self->set, sample, self->spec);
}

static ngc_status climb_peak(const line *self, size_t *failing, ngc_error *error) {
    double centre = 1, step = window, sag = sag_of(self, self->sample, centre);
    for (size_t halving = 0; halving < HALVINGS && *failing == SIZE_MAX; halving++) {
        step /= 2;
        size_t first = add_around(self, centre, step);
        NGC_TRY(ngc_check_samples_evaluate(self->set, error));
        const double positions[2] = {centre - step, centre + step};
        for (size_t k = 0; k < 2; k++) {
            if (ngc_check_margin(self->set, first + k, self->spec) < 0)
                *failing = first + k;
            if (sag_of(self, first + k, positions[k]) > sag) {
                centre = positions[k];
                sag = sag_of(self, first + k, centre);
            }
        }
    }
    return NGC_OK;
}

ngc_status ngc_follow_spike(ngc_check_samples *set, const ngc_inflated *samples, const ngc_spec *spec,
                            size_t *failing, ngc_error *error) {
    size_t deepest = 0;
    double most = 0;
    *failing = SIZE_MAX;
    for (size_t first = samples->first; first < samples->first + samples->count - samples->inside;
         first += 2) {
        double depth = depth_of(set, samples, spec, first);
        deepest = depth > most ? first : deepest;
        most = fmax(depth, most);
    }
    if (most == 0)
        return NGC_OK;
    line lines[2] = {{set, spec, deepest}, {set, spec, deepest + 1}};
    for (size_t k = 0; k < 2; k++)
        lines[k].ends = add_around(&lines[k], 1, window);
    NGC_TRY(ngc_check_samples_evaluate(set, error));
    for (size_t k = 0; k < 2 && *failing == SIZE_MAX; k++) {
        double sag = sag_of(&lines[k], lines[k].sample, 1);
        if (isfinite(sag) && sag > sharp_share * most)
            NGC_TRY(climb_peak(&lines[k], failing, error));
    }
    return NGC_OK;
}
