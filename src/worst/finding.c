#include "worst/worst.h"

#include "base/matrix.h"
#include "base/memory.h"

void ngc_finding_add_point(ngc_finding *finding, const ngc_space *space, const double *point, double value,
                           const double *gradient) {
    size_t n = space->statistical_count;
    *NGC_PUSH(finding->points, finding->point_count) = (ngc_worst_point){
        .point = ngc_copy(point, ngc_space_dimension(space), sizeof *point),
        .value = value,
        .sigma = ngc_norm(n, point),
        .gradient = gradient ? ngc_copy(gradient, n, sizeof *gradient) : NULL,
    };
}

void ngc_finding_free(ngc_finding *finding) {
    for (size_t i = 0; i < finding->point_count; i++) {
        free(finding->points[i].point);
        free(finding->points[i].gradient);
    }
    free(finding->points);
    free(finding->failed_point);
    free(finding->history);
    *finding = (ngc_finding){0};
}

const char *ngc_finding_status_name(ngc_finding_status status) {
    static const char *const names[] = {"budget",  "converged", "beyond_reach", "fails_everywhere",
                                        "stalled", "blocked",   "no_value",     "missed"};
    return names[status];
}
