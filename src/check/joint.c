#include "check/joint.h"

#include "base/memory.h"
#include "worst/probability.h"

#include <math.h>

/* Of all specs, or once they are checked of those whose planes hold and give more than a bound. */
static ngc_probability yield_of_planes(const ngc_analysis *analysis) {
    ngc_spec *specs = NGC_NEW(ngc_spec, analysis->side_count);
    ngc_finding *findings = NGC_NEW(ngc_finding, analysis->side_count);
    size_t count = 0;
    for (size_t s = 0; s < analysis->side_count; s++) {
        const ngc_spec_evidence *evidence = &analysis->sides[s].evidence;
        if (!analysis->checked || (ngc_planes_hold(evidence) && !isnan(evidence->failure.value))) {
            specs[count] = analysis->sides[s].spec;
            findings[count++] = analysis->sides[s].distance;
        }
    }
    ngc_distance_yield yield = ngc_distance_joint_yield(analysis->space, specs, findings, count);
    free(specs);
    free(findings);
    return (ngc_probability){yield.value, yield.low, yield.high};
}

ngc_probability ngc_first_order_yield(const ngc_analysis *analysis) {
    return yield_of_planes(analysis);
}

/* The planes say how their specs overlap, and the union moves as the sum of its members does: with their
 * corrections, and to the ends of their intervals, since their errors may all lean one way. A union is also
 * at least as likely as each of its members. */
static ngc_probability yield_where_planes_hold(const ngc_analysis *analysis) {
    double yield = yield_of_planes(analysis).value, from_distances = 0;
    ngc_probability sum = {0}, failure = {0};
    for (size_t s = 0; s < analysis->side_count; s++) {
        const ngc_spec_evidence *evidence = &analysis->sides[s].evidence;
        if (!ngc_planes_hold(evidence))
            continue;
        failure.value = fmax(failure.value, evidence->failure.value);
        failure.low = fmax(failure.low, evidence->failure.low);
        failure.high = fmax(failure.high, evidence->failure.high);
        if (evidence->failure.value > 0) {
            from_distances += evidence->from_distance;
            sum.value += evidence->failure.value;
            sum.low += evidence->failure.low;
            sum.high += evidence->failure.high;
        }
    }
    double overlap = from_distances > 0 ? (1 - yield) / from_distances : 0;
    double low = 1 - fmin(fmax(failure.high, overlap * sum.high), 1),
           high = 1 - fmax(failure.low, overlap * sum.low);
    if (sum.value !=
        from_distances) /* else the planes' yield stands, with all its digits where it is small */
        yield = 1 - fmin(fmax(failure.value, overlap * sum.value), 1);
    return (ngc_probability){yield, fmin(low, yield), fmax(high, yield)};
}

/* Nothing is known of how the sampled specs overlap the upheld ones. The value takes them as independent,
 * and the interval allows for any overlap. */
ngc_probability ngc_checked_yield(const ngc_analysis *analysis, ngc_probability sampled) {
    ngc_probability upheld = yield_where_planes_hold(analysis);
    bool any_sampled = false;
    double sum_of_highs = 0;
    for (size_t s = 0; s < analysis->side_count; s++) {
        const ngc_spec_evidence *evidence = &analysis->sides[s].evidence;
        if (evidence->basis == NGC_BASIS_NEGLIGIBLE) {
            upheld.low = fmax(upheld.low - evidence->failure.high, 0);
        } else if (!ngc_planes_hold(evidence)) {
            any_sampled = true;
            sum_of_highs += evidence->failure.high;
        }
    }
    if (!any_sampled)
        return upheld;
    sampled.high = fmin(sampled.high, sum_of_highs);
    double low = fmax(upheld.low - sampled.high, 0), high = fmin(upheld.high, 1 - sampled.low);
    double value = upheld.value * (1 - (isnan(sampled.value) ? 0 : sampled.value));
    return (ngc_probability){fmin(fmax(value, low), high), low, high};
}
