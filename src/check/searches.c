#include "check/searches.h"

#include "base/memory.h"
#include "worst/probability.h"

#include <float.h>
#include <math.h>

enum {
    MOST_STARTS = 6, /* for one side */
    /* Searching again takes at most this part of the points that are left: the rest is for the estimate. */
    BUDGET_PARTS = 3,
    /* And at most half the points of the first search, or this many if that is more. */
    LEAST_ALLOWANCE = 400
};

/* The value goals of some sides, and then their distance goals if those are searched. */
typedef struct goal_list {
    ngc_side_analysis **sides;
    size_t side_count, count;
    ngc_goal *goals;
    ngc_finding *findings;
} goal_list;

/* A value equal to its limit, to rounding, meets it. So a distance is that to the first value which does not.
 */
static ngc_spec first_miss(ngc_spec spec) {
    ngc_spec moved = spec;
    double step = fmax(DBL_EPSILON * fabs(spec.limit), DBL_MIN);
    while (ngc_spec_margin(&spec, moved.limit) >= 0 && isfinite(moved.limit)) {
        moved.limit += spec.side == NGC_SIDE_MIN ? -step : step;
        step *= 2;
    }
    return moved;
}

/* chosen[side_count], or NULL for all. */
static goal_list list_goals(ngc_analysis *analysis, const bool *chosen) {
    size_t most = analysis->side_count;
    goal_list list = {NGC_NEW(ngc_side_analysis *, most), .goals = NGC_NEW(ngc_goal, 2 * most),
                      .findings = NGC_NEW(ngc_finding, 2 * most)};
    for (size_t s = 0; s < most; s++)
        if (!chosen || chosen[s]) {
            list.sides[list.side_count++] = &analysis->sides[s];
            list.goals[list.count++] = (ngc_goal){NGC_GOAL_VALUE, analysis->sides[s].spec};
        }
    for (size_t k = 0; k < list.side_count; k++)
        if (list.sides[k]->has_distance)
            list.goals[list.count++] = (ngc_goal){NGC_GOAL_DISTANCE, first_miss(list.sides[k]->spec)};
    for (size_t g = 0; g < 2 * most; g++)
        list.findings[g].distance = NAN;
    return list;
}

static void free_goals(goal_list *list) {
    free(list->sides);
    free(list->goals);
    free(list->findings);
}

static void note_probability(const ngc_space *space, ngc_side_analysis *side) {
    if (side->has_distance)
        side->evidence.from_distance = ngc_distance_failure(space, &side->spec, &side->distance);
}

/* The caller's own worst points start the searches of the distances. */
static ngc_status find_values_elsewhere(const ngc_analysis_options *options, goal_list *list,
                                        ngc_error *error) {
    NGC_TRY(options->find_values(options->context, list->goals, list->side_count, list->findings, error));
    for (size_t g = list->side_count; g < list->count; g++) {
        const ngc_finding *value = &list->findings[g - list->side_count];
        if (value->point_count > 0)
            ngc_worst_memory_add_corner(options->search.memory, &list->goals[g], value->points[0].point);
    }
    return NGC_OK;
}

ngc_status ngc_search_sides(ngc_evaluator *evaluator, const ngc_analysis_options *options,
                            ngc_analysis *analysis, ngc_error *error) {
    goal_list list = list_goals(analysis, NULL);
    size_t done = options->find_values ? list.side_count : 0;
    ngc_status status = options->find_values ? find_values_elsewhere(options, &list, error) : NGC_OK;
    if (status == NGC_OK)
        status = ngc_worst_search(evaluator, &options->search, list.goals + done, list.count - done,
                                  list.findings + done, error);
    for (size_t k = 0; k < list.side_count; k++) {
        ngc_side_analysis *side = list.sides[k];
        side->value = list.findings[k];
        side->distance = list.findings[list.side_count + k];
        note_probability(analysis->space, side);
        side->evidence.failure.value = side->evidence.from_distance;
    }
    free_goals(&list);
    return status;
}

/* A sample with no value leads to no worst value. False where no start was given. */
static bool give_starts(ngc_worst_memory *memory, const ngc_extremes *extremes, size_t index) {
    const ngc_side_analysis *side = &extremes->analysis->sides[index];
    const ngc_spec_evidence *evidence = &side->evidence;
    size_t given = 0;
    if (ngc_extremes_refute_value(extremes, index)) {
        ngc_worst_memory_add_sample(memory, &side->spec, extremes->worst[index].point);
        given++;
    }
    if (ngc_extremes_refute_distance(extremes, index) && !extremes->analysis->noisy) {
        ngc_worst_memory_add_sample(memory, &side->spec, extremes->missed[index].point);
        given++;
    }
    for (size_t i = 0; i < evidence->surprise_count && given < MOST_STARTS; i++)
        if (!isnan(evidence->surprises[i].value)) {
            ngc_worst_memory_add_sample(memory, &side->spec, evidence->surprises[i].point);
            given++;
        }
    return given > 0;
}

/* Keeps one of two findings in `kept`, with the points that both asked for, and frees the other. */
static void keep_finding(ngc_finding *kept, ngc_finding *later, bool later_is_better) {
    size_t simulations = kept->simulations + later->simulations;
    if (later_is_better && later->status != NGC_FINDING_BUDGET) {
        ngc_finding_free(kept);
        *kept = *later;
    } else {
        ngc_finding_free(later);
    }
    kept->simulations = simulations;
}

static bool has_worse_value(const ngc_side_analysis *side, const ngc_finding *later) {
    if (later->point_count == 0 || side->value.point_count == 0)
        return later->point_count > 0;
    return ngc_spec_margin(&side->spec, later->points[0].value) <=
           ngc_spec_margin(&side->spec, side->value.points[0].value);
}

ngc_status ngc_search_from_surprises(ngc_extremes *extremes, const ngc_analysis_options *options,
                                     ngc_analysis *analysis, ngc_error *error) {
    if (options->find_values) /* the user chose that way to the corners */
        return NGC_OK;
    ngc_evaluator *evaluator = &extremes->evaluator;
    bool *chosen = NGC_NEW(bool, analysis->side_count);
    for (size_t s = 0; s < analysis->side_count; s++)
        chosen[s] = give_starts(options->search.memory, extremes, s);
    goal_list list = list_goals(analysis, chosen);
    free(chosen);

    ngc_status status = NGC_OK;
    size_t budget = evaluator->budget;
    size_t allowance =
        analysis->search_points / 2 > LEAST_ALLOWANCE ? analysis->search_points / 2 : LEAST_ALLOWANCE;
    size_t part = ngc_remaining(evaluator) / BUDGET_PARTS;
    evaluator->budget = evaluator->spent + (part < allowance ? part : allowance);
    if (list.count > 0)
        status = ngc_worst_search(evaluator, &options->search, list.goals, list.count, list.findings, error);
    evaluator->budget = budget;
    ngc_extremes_doubt_planes(extremes, analysis); /* while the distances are still those that were checked */
    for (size_t k = 0; k < list.side_count; k++) {
        ngc_side_analysis *side = list.sides[k];
        ngc_finding *value = &list.findings[k], *distance = &list.findings[list.side_count + k];
        keep_finding(&side->value, value, has_worse_value(side, value));
        bool is_nearer = !isnan(distance->distance) && !(distance->distance > side->distance.distance);
        bool is_upheld = ngc_planes_hold(&side->evidence) && !isnan(side->distance.distance);
        keep_finding(&side->distance, distance, is_nearer && !is_upheld);
        note_probability(analysis->space, side);
    }
    free_goals(&list);
    return status;
}
