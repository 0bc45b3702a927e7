#include "commands/init/spread.h"

#include "base/random.h"

#include <math.h>

/* The deviation of this many samples is good to about 15 %. Of a list, this many entries are tried. */
enum { SAMPLES = 24, MOST_LEVELS = 8 };

static size_t settings_of(const ngc_operating *range) {
    return !range->level_count ? 2 : range->level_count < MOST_LEVELS ? range->level_count : MOST_LEVELS;
}

/* The samples, and then each range alone from one end to the other. */
static void lay_points(const ngc_run *run, size_t samples, double *points) {
    const ngc_space *space = run->space;
    size_t dimension = ngc_space_dimension(space);
    for (size_t i = 0; i < samples; i++, points += dimension) {
        ngc_random random = ngc_random_stream(run->study->seed, "init", i);
        ngc_space_nominal(space, points);
        ngc_random_normals(&random, space->statistical_count, points);
    }
    for (size_t r = 0; r < space->operating_count; r++) {
        const ngc_operating *range = &space->operating[r];
        for (size_t k = 0, count = settings_of(range); k < count; k++, points += dimension) {
            double at = k == 0 ? range->low : range->high * (double)k / (double)(count - 1);
            ngc_space_nominal(space, points);
            points[space->statistical_count + r] = range->level_count ? round(at) : at;
        }
    }
}

/* `values` is one measure's, `stride` apart. */
static ngc_measure_spread summarise(const ngc_run *run, size_t samples, const double *values, size_t stride,
                                    double nominal) {
    double count = 0, sum = 0, squares = 0;
    for (size_t i = 0; i < samples; i++, values += stride) {
        double shift = *values - nominal;
        count += !isnan(shift);
        sum += isnan(shift) ? 0 : shift;
        squares += isnan(shift) ? 0 : shift * shift;
    }
    ngc_measure_spread spread = {nominal, samples ? NAN : 0};
    if (count > (double)samples / 2) {
        spread.deviation = sqrt(fmax(squares - sum * sum / count, 0) / (count - 1));
        /* The mean of so few is noisier than the nominal value, unless the measure is one-sided, as |vos| is.
         */
        spread.mean += fabs(sum / count) > 3 * spread.deviation / sqrt(count) ? sum / count : 0;
    }
    for (size_t r = 0; r < run->space->operating_count; r++) {
        double down = 0, up = 0;
        for (size_t k = 0; k < settings_of(&run->space->operating[r]); k++, values += stride) {
            down = fmin(down, *values - nominal);
            up = fmax(up, *values - nominal);
        }
        spread.down += down;
        spread.up += up;
    }
    return spread;
}

ngc_status ngc_spread_estimate(ngc_run *run, ngc_measure_spread *spreads, ngc_error *error) {
    const ngc_space *space = run->space;
    size_t samples = space->statistical_count ? SAMPLES : 0, count = samples, measures = space->measure_count;
    for (size_t r = 0; r < space->operating_count; r++)
        count += settings_of(&space->operating[r]);
    for (size_t m = 0; m < measures; m++)
        spreads[m] = (ngc_measure_spread){run->nominal_values[m], NAN};
    if (count == 0 || measures == 0 || count > ngc_remaining(run->evaluator))
        return NGC_OK;
    double *points = NGC_NEW(double, count *ngc_space_dimension(space));
    ngc_batch batch = {count, points, NULL, NGC_NEW(double, count *measures),
                       NGC_NEW(uint8_t, count * measures)};
    lay_points(run, samples, points);
    ngc_announce(run->evaluator, "sampling the spread", count);
    ngc_status status = ngc_evaluate(run->evaluator, &batch, error);
    for (size_t m = 0; m < measures && status == NGC_OK; m++)
        spreads[m] = summarise(run, samples, batch.values + m, measures, run->nominal_values[m]);
    free(points);
    free(batch.values);
    free(batch.outcomes);
    return status;
}
