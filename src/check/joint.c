#include "check/joint.h"

#include "base/memory.h"
#include "worst/probability.h"

#include <math.h>

/* Of the specs whose evidence has this basis. */
static ngc_probability yield_of_planes(const ngc_analysis *analysis, ngc_basis basis) {
    ngc_spec *specs = NGC_NEW(ngc_spec, analysis->side_count);
    ngc_finding *findings = NGC_NEW(ngc_finding, analysis->side_count);
    size_t count = 0;
    for (size_t s = 0; s < analysis->side_count; s++)
        if (analysis->sides[s].evidence.basis == basis) {
            specs[count] = analysis->sides[s].spec;
            findings[count++] = analysis->sides[s].distance;
        }
    ngc_distance_yield yield = ngc_distance_joint_yield(analysis->space, specs, findings, count);
    free(specs);
    free(findings);
    return (ngc_probability){yield.value, yield.low, yield.high};
}

ngc_probability ngc_first_order_yield(const ngc_analysis *analysis) {
    return yield_of_planes(analysis, NGC_BASIS_UNCHECKED);
}

/* The planes say how the upheld specs overlap. Their errors may all lean one way, so the union's interval is
 * relatively as wide as the sum of theirs; and a union is at least as likely as each of its members. */
static ngc_probability upheld_yield(const ngc_analysis *analysis) {
    double yield = yield_of_planes(analysis, NGC_BASIS_UPHELD).value, failure = 1 - yield;
    ngc_probability sum = {0};
    double low = 0, high = 0;
    for (size_t s = 0; s < analysis->side_count; s++) {
        const ngc_spec_evidence *evidence = &analysis->sides[s].evidence;
        if (evidence->basis != NGC_BASIS_UPHELD)
            continue;
        low = fmax(low, evidence->failure.low);
        high = fmax(high, evidence->failure.high);
        if (evidence->failure.value > 0) {
            sum.value += evidence->failure.value;
            sum.low += evidence->failure.low;
            sum.high += evidence->failure.high;
        }
    }
    if (sum.value > 0) {
        low = fmax(low, failure * sum.low / sum.value);
        high = fmin(fmax(high, failure * sum.high / sum.value), 1);
    }
    return (ngc_probability){yield, fmin(1 - high, yield), fmax(1 - low, yield)};
}

/* Nothing is known of how the sampled specs overlap the upheld ones. The value takes them as independent,
 * and the interval allows for any overlap. */
ngc_probability ngc_checked_yield(const ngc_analysis *analysis, ngc_probability sampled) {
    ngc_probability upheld = upheld_yield(analysis);
    bool any_sampled = false;
    double sum_of_highs = 0;
    for (size_t s = 0; s < analysis->side_count; s++)
        if (analysis->sides[s].evidence.basis != NGC_BASIS_UPHELD) {
            any_sampled = true;
            sum_of_highs += analysis->sides[s].evidence.failure.high;
        }
    if (!any_sampled)
        return upheld;
    sampled.high = fmin(sampled.high, sum_of_highs);
    double low = fmax(upheld.low - sampled.high, 0), high = fmin(upheld.high, 1 - sampled.low);
    double value = upheld.value * (1 - (isnan(sampled.value) ? 0 : sampled.value));
    return (ngc_probability){fmin(fmax(value, low), high), low, high};
}
