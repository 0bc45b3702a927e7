/* Whether a spec is met, by all that the analysis has seen. */
#include "check/analysis.h"

#include "base/normal.h"

#include <math.h>

/* A distance this far inside the ball shows a miss that the search for the worst value overlooked. */
static const double inside_ball = 0.99;

double ngc_allowed_failure(double sigma) {
    return 2 * ngc_normal_cdf(-sigma);
}

bool ngc_verdict_is_miss(ngc_side_verdict verdict) {
    return verdict == NGC_VERDICT_MISSED || verdict == NGC_VERDICT_MISSED_NO_VALUE ||
           verdict == NGC_VERDICT_MISSED_TOO_OFTEN;
}

bool ngc_finding_has_ended(ngc_finding_status status) {
    return status == NGC_FINDING_CONVERGED || status == NGC_FINDING_BEYOND_REACH ||
           status == NGC_FINDING_FAILS_EVERYWHERE;
}

bool ngc_finding_gave_up(ngc_finding_status status) {
    return status == NGC_FINDING_BLOCKED || status == NGC_FINDING_STALLED || status == NGC_FINDING_MISSED;
}

double ngc_distance_at_most(const ngc_side_analysis *side) {
    const ngc_finding *distance = &side->distance;
    return ngc_finding_gave_up(distance->status) && isfinite(distance->nearest_miss) ? distance->nearest_miss
                                                                                     : NAN;
}

/* Samples can stand in for a distance that was not found, but not for a worst value. */
static bool is_decided(const ngc_analysis *analysis, const ngc_side_analysis *side) {
    const ngc_spec_evidence *evidence = &side->evidence;
    if (!ngc_finding_has_ended(side->value.status))
        return false;
    if (evidence->basis == NGC_BASIS_UNCHECKED)
        return !side->has_distance || ngc_finding_has_ended(side->distance.status);
    return evidence->settled || evidence->failure.high <= ngc_allowed_failure(analysis->sigma);
}

ngc_side_verdict ngc_side_verdict_of(const ngc_analysis *analysis, const ngc_side_analysis *side,
                                     double worst) {
    if (isnan(side->spec.limit))
        return NGC_VERDICT_NO_SPEC;
    if (ngc_spec_margin(&side->spec, worst) < 0)
        return NGC_VERDICT_MISSED;
    if (side->value.failed_point)
        return NGC_VERDICT_MISSED_NO_VALUE;
    /* A measure that is clamped at its limit reaches it early, and never misses it. */
    if (side->has_distance && side->value.point_count > 0 && ngc_spec_margin(&side->spec, worst) != 0 &&
        side->distance.distance < inside_ball * side->value.points[0].sigma)
        return NGC_VERDICT_MISSED;
    if (side->evidence.basis != NGC_BASIS_UNCHECKED &&
        side->evidence.failure.low > ngc_allowed_failure(analysis->sigma))
        return NGC_VERDICT_MISSED_TOO_OFTEN;
    return is_decided(analysis, side) ? NGC_VERDICT_MET : NGC_VERDICT_OPEN;
}

ngc_side_verdict ngc_side_verdict_found(const ngc_analysis *analysis, const ngc_side_analysis *side) {
    return ngc_side_verdict_of(analysis, side,
                               side->value.point_count > 0 ? side->value.points[0].value : NAN);
}
