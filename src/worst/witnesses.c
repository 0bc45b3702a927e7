#include "worst/witnesses.h"

#include "base/memory.h"
#include "search/ball.h"

#include <math.h>

static double sign_of(const ngc_goal *goal) {
    return goal->spec.side == NGC_SIDE_MIN ? 1 : -1;
}

/* NaN unless the entry has a value, and is a circuit that can be made. */
static double value_of(const ngc_archive *archive, const ngc_archive_entry *entry, const ngc_goal *goal) {
    return ngc_ball_can_be_made(archive->evaluator->space, entry->x) ? entry->values[goal->spec.measure]
                                                                     : NAN;
}

/* NULL where no point of the ball has a value. */
static const ngc_archive_entry *worst_entry(const ngc_archive *archive, const ngc_goal *goal, double sigma) {
    const ngc_archive_entry *worst = NULL;
    double least = INFINITY;
    for (size_t k = 0; k < archive->count; k++) {
        const ngc_archive_entry *entry = &archive->entries[k];
        double cost = sign_of(goal) * value_of(archive, entry, goal);
        if (cost < least && ngc_ball_holds(sigma, entry->radius)) {
            worst = entry;
            least = cost;
        }
    }
    return worst;
}

static double nearest_miss(const ngc_archive *archive, const ngc_goal *goal) {
    double nearest = INFINITY;
    for (size_t k = 0; k < archive->count; k++)
        if (sign_of(goal) * (value_of(archive, &archive->entries[k], goal) - goal->spec.limit) < 0)
            nearest = fmin(nearest, archive->entries[k].radius);
    return nearest;
}

bool ngc_archive_refutes(const ngc_archive *archive, const ngc_goal *goal, double sigma,
                         const ngc_finding *finding) {
    if (goal->kind == NGC_GOAL_DISTANCE)
        return ngc_miss_refutes(finding, nearest_miss(archive, goal));
    const ngc_archive_entry *worst = worst_entry(archive, goal, sigma);
    return worst && ngc_value_refutes(finding, goal->spec.side, worst->values[goal->spec.measure]);
}

void ngc_withdraw_finding(const ngc_archive *archive, const ngc_goal *goal, double sigma,
                          ngc_finding *finding) {
    finding->status = NGC_FINDING_STALLED;
    finding->refuted = true;
    finding->distance = NAN;
    finding->tie_count = 0;
    if (goal->kind == NGC_GOAL_DISTANCE)
        return;
    const ngc_space *space = archive->evaluator->space;
    const ngc_archive_entry *worst = worst_entry(archive, goal, sigma);
    double *point = NGC_NEW(double, ngc_space_dimension(space));
    ngc_ball_to_point(space, worst->x, point);
    ngc_finding_put_first(finding, space, point, worst->values[goal->spec.measure]);
    free(point);
}

void ngc_read_witnesses(const ngc_archive *archive, const ngc_goal *goal, double sigma,
                        ngc_finding *finding) {
    const ngc_space *space = archive->evaluator->space;
    size_t measure = goal->spec.measure;
    bool is_value = goal->kind == NGC_GOAL_VALUE;
    double ball = is_value ? sigma : fmin(fabs(finding->distance), NGC_WORST_REACH), best = INFINITY;
    const ngc_archive_entry *nearest = NULL;
    for (size_t k = 0; k < archive->count; k++) {
        const ngc_archive_entry *entry = &archive->entries[k];
        if (ngc_outcome_failed(entry->outcomes[measure]) && ngc_ball_holds(ball, entry->radius)) {
            finding->failed_count++;
            nearest = !nearest || entry->radius < nearest->radius ? entry : nearest;
        }
        double value = entry->values[measure], merit = is_value ? sign_of(goal) * value : entry->radius;
        bool counts = is_value ? ngc_ball_holds(ball, entry->radius)
                               : finding->distance > 0 && ngc_spec_margin(&goal->spec, value) <= 0;
        if (counts && merit < best) {
            *NGC_PUSH(finding->history, finding->history_count) =
                (ngc_progress){entry->spent, is_value ? value : merit};
            best = merit;
        }
    }
    if (nearest) {
        finding->failed_point = NGC_NEW(double, ngc_space_dimension(space));
        ngc_ball_to_point(space, nearest->x, finding->failed_point);
    }
    finding->nearest_miss = is_value ? INFINITY : nearest_miss(archive, goal);
}
