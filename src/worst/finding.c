#include "worst/worst.h"

#include "base/matrix.h"
#include "base/memory.h"

#include <string.h>

/* A miss within this share of a distance is nearer by more than the search's own error. */
static const double CLEARLY_NEARER = 0.97;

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

void ngc_finding_put_first(ngc_finding *finding, const ngc_space *space, const double *point, double value) {
    ngc_finding_add_point(finding, space, point, value, NULL);
    ngc_worst_point added = finding->points[finding->point_count - 1];
    memmove(finding->points + 1, finding->points, (finding->point_count - 1) * sizeof added);
    finding->points[0] = added;
    finding->tie_count = 0;
}

bool ngc_value_refutes(const ngc_finding *finding, ngc_side side, double value) {
    if (finding->status != NGC_FINDING_CONVERGED || finding->point_count == 0)
        return false;
    return (side == NGC_SIDE_MIN ? 1 : -1) * (finding->points[0].value - value) > finding->leeway;
}

bool ngc_miss_refutes(const ngc_finding *finding, double sigma) {
    bool beyond_reach = finding->status == NGC_FINDING_BEYOND_REACH;
    return sigma < CLEARLY_NEARER * (beyond_reach ? NGC_WORST_REACH : finding->distance);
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
