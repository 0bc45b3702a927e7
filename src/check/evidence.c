#include "check/evidence.h"

#include "base/memory.h"

#include <math.h>

ngc_spec_evidence ngc_no_evidence(void) {
    return (ngc_spec_evidence){.failure = {NAN, 0, 1}, .from_distance = NAN, .shift = NAN, .scatter = NAN};
}

void ngc_add_surprise(ngc_spec_evidence *evidence, const ngc_space *space, const double *point,
                      double value) {
    *NGC_PUSH(evidence->surprises, evidence->surprise_count) =
        (ngc_witness){ngc_copy(point, ngc_space_dimension(space), sizeof *point), value};
}

void ngc_forget_surprises(ngc_spec_evidence *evidence) {
    for (size_t i = 0; i < evidence->surprise_count; i++)
        free(evidence->surprises[i].point);
    free(evidence->surprises);
    evidence->surprises = NULL;
    evidence->surprise_count = 0;
}

void ngc_spec_evidence_free(ngc_spec_evidence *evidence) {
    ngc_forget_surprises(evidence);
    free(evidence->quantile.point);
    *evidence = ngc_no_evidence();
}

bool ngc_planes_hold(const ngc_spec_evidence *evidence) {
    return evidence->basis == NGC_BASIS_UPHELD || evidence->basis == NGC_BASIS_CORRECTED;
}

const char *ngc_evidence_method(const ngc_spec_evidence *evidence) {
    bool sampled = evidence->basis == NGC_BASIS_SAMPLED || evidence->basis == NGC_BASIS_CORRECTED;
    return sampled ? ngc_estimator_name(evidence->estimator) : "distance";
}

const char *ngc_doubt_name(ngc_doubt doubt) {
    static const char *const names[] = {[NGC_DOUBT_NONE] = "none",
                                        [NGC_DOUBT_NO_DISTANCE] = "no_distance",
                                        [NGC_DOUBT_NOISE] = "noise",
                                        [NGC_DOUBT_NO_VALUE] = "no_value",
                                        [NGC_DOUBT_OTHER_REGIONS] = "other_regions",
                                        [NGC_DOUBT_CURVED] = "curved",
                                        [NGC_DOUBT_BOUNDED] = "bounded_variables",
                                        [NGC_DOUBT_UNFINISHED] = "unfinished"};
    return names[doubt];
}
