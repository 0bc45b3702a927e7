#include "yield/repeat.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "yield/probe.h"

#include <math.h>
#include <string.h>

enum {
    MOST_PAIRS = 6,
    NOISY_PAIRS = 2 /* one pair could straddle a jump of the measure */
};

/* The relative move: far below anything that a circuit responds to, and far above rounding. */
static const double hair = 1e-9;
/* In deviations of the measure: a pair that differs by less than the first repeats, as a solver's results do,
 * and one that differs by more than the second is noisy enough to move a tail. */
static const double exact_gap = 1e-4, noisy_gap = 0.05;

ngc_status ngc_check_repeats(const ngc_mc *samples, size_t spec, bool noisy, bool *repeats,
                             ngc_error *error) {
    const ngc_space *space = samples->evaluator->space;
    size_t d = space->statistical_count, width = ngc_space_dimension(space), differing = 0;
    double deviation = ngc_tally_deviation(&samples->results[spec].values);
    bool exact =
        !(deviation > 0) || (!noisy && ngc_mc_unexplained(samples, spec) < noisy_gap * noisy_gap / 4);
    double *points = NGC_NEW(double, 2 * width);
    ngc_status status = NGC_OK;
    for (size_t i = 0; i < MOST_PAIRS && !exact && differing < NOISY_PAIRS && status == NGC_OK; i++) {
        double values[2];
        ngc_plain_sample(samples->options.seed, i, d, points);
        if (width > d)
            memcpy(points + d, ngc_margin_watched(samples->solver, spec, 0), (width - d) * sizeof *points);
        memcpy(points + width, points, width * sizeof *points);
        ngc_scale(d, 1 + hair, points + width);
        status =
            ngc_simulate_measure(samples->evaluator, samples->specs[spec].measure, 2, points, values, error);
        double gap = fabs(values[1] - values[0]) / deviation;
        exact = gap < exact_gap && differing == 0;
        differing += gap > (noisy ? exact_gap : noisy_gap);
    }
    free(points);
    *repeats = differing < NOISY_PAIRS && (deviation > 0 || !noisy);
    return status;
}
