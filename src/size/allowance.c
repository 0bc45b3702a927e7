/* More sigmas for some specs, so that all together reach a yield.
 *
 * A spec at distance b fails with probability Φ(-b), and the sum of these bounds the loss of yield. The cost
 * is least where a further sigma removes as many failures for its price in every spec: φ(b) is proportional
 * to that price. So a spec that is cheap to improve is taken further out than one that costs much area.
 */
#include "size/sizer.h"

#include "base/normal.h"

#include <math.h>

/* The share of the allowed failures that is aimed at, as another analysis gives a slightly different sum. */
#define AIMED_SHARE 0.9
/* A low price holds only near the present design. So a cheap spec is taken at most this many sigmas further
 * at a time, and one with room to spare no further than it is. */
#define LONGEST_STRIDE 0.15

/* A spec this many sigmas beyond the dearest adds under 2 % to its failures. */
#define FURTHEST_BEYOND 1.2

enum { BISECTIONS = 60 };

double ngc_sizer_price(const ngc_sizer *sizer, size_t spec) {
    double multiplier = 0;
    for (const ngc_size_corner *c = sizer->corners; c < sizer->corners + sizer->corner_count; c++)
        if (c->spec == spec && ngc_sizer_is_active(sizer, c))
            multiplier += c->multiplier;
    return multiplier / hypot(sizer->problem->specs[spec].limit, sizer->sides[spec].scale);
}

/* The distance of a spec's limit, extrapolated from its worst corner. */
static double distance_of(const ngc_sizer *sizer, size_t spec) {
    double margin = INFINITY, slope = sizer->sides[spec].slope;
    for (const ngc_size_corner *c = sizer->corners; c < sizer->corners + sizer->corner_count; c++)
        if (c->spec == spec)
            margin = fmin(margin, ngc_spec_margin(&sizer->problem->specs[spec], c->value));
    return slope > 0 ? ngc_sizer_sigma(sizer, sizer->x) + sizer->sides[spec].extra + margin / slope
                     : INFINITY;
}

double ngc_sizer_predicted_failure(const ngc_sizer *sizer) {
    double sum = 0;
    for (size_t s = 0; s < sizer->problem->spec_count; s++)
        sum += ngc_normal_cdf(-distance_of(sizer, s));
    return sum;
}

/* Fills sigmas[spec_count] for the dearest spec at `dearest` sigmas, and returns the sum of the failures. */
static double spread_sigmas(const ngc_sizer *sizer, const double *shares, double dearest, double *sigmas) {
    double sum = 0;
    for (size_t s = 0; s < sizer->problem->spec_count; s++) {
        double distance = distance_of(sizer, s),
               furthest = fmax(distance + (shares[s] > 0 ? LONGEST_STRIDE : 0), dearest);
        double balanced = sqrt(dearest * dearest - 2 * log(shares[s]));
        sum +=
            ngc_normal_cdf(-(sigmas[s] = fmax(fmin(balanced, furthest), ngc_sizer_sigma(sizer, sizer->x))));
        /* What it has to spare it may still lose, down to where its failures would count. */
        sigmas[s] = fmin(sigmas[s], fmax(dearest + FURTHEST_BEYOND, ngc_sizer_sigma(sizer, sizer->x)));
    }
    return sum;
}

double ngc_sizer_share_failures(ngc_sizer *sizer, double correction) {
    size_t count = sizer->problem->spec_count;
    double *shares = NGC_NEW(double, count), *sigmas = NGC_NEW(double, count), highest = 0;
    for (size_t s = 0; s < count; s++) {
        shares[s] = fmax(ngc_sizer_price(sizer, s) * sizer->sides[s].slope, 0);
        highest = fmax(highest, shares[s]);
    }
    for (size_t s = 0; s < count && highest > 0; s++)
        shares[s] /= highest;
    double allowed = AIMED_SHARE * (1 - sizer->problem->min_yield) / correction, low = 0,
           high = NGC_WORST_REACH;
    for (size_t b = 0; b < BISECTIONS; b++) {
        double middle = (low + high) / 2;
        *(spread_sigmas(sizer, shares, middle, sigmas) > allowed ? &low : &high) = middle;
    }
    spread_sigmas(sizer, shares, low, sigmas);
    double change = 0;
    for (size_t s = 0; s < count; s++) {
        double extra = fmax(sigmas[s] - ngc_sizer_sigma(sizer, sizer->x), sizer->sides[s].least_extra);
        if (shares[s] > 0 || extra > distance_of(sizer, s) - ngc_sizer_sigma(sizer, sizer->x))
            change = fmax(change, fabs(extra - sizer->sides[s].extra));
        sigmas[s] = extra;
    }
    for (size_t s = 0; s < count; s++)
        sizer->sides[s].extra = sigmas[s];
    free(shares);
    free(sigmas);
    return change;
}
