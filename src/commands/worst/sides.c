/* A side in the report. */
#include "commands/worst/sides.h"

#include "base/matrix.h"
#include "base/number.h"
#include "study/correlation.h"

#include <math.h>

enum { MOST_CONTRIBUTIONS = 12 };

/* A variable's share is that of the squared radius. Variables at their limits have no radius to share, so
 * where there are any, it is that of the change which the gradient gives. */
static void weigh_variables(const ngc_space *space, const ngc_worst_point *at, double *weights) {
    bool by_change = isinf(at->sigma);
    for (size_t i = 0; i < space->statistical_count; i++)
        by_change = by_change || space->statistical[i].distribution == NGC_TWO_POINT;
    for (size_t i = 0; i < space->statistical_count; i++) {
        ngc_distribution kind = space->statistical[i].distribution;
        double z = isinf(at->sigma) || kind == NGC_TWO_POINT ? ngc_draw(kind, at->point[i]) : at->point[i];
        weights[i] = by_change && at->gradient ? fabs(at->gradient[i] * z) : z * z;
    }
}

ngc_contribution *ngc_contributions_at(const ngc_space *space, const ngc_worst_point *at, size_t *count) {
    size_t n = space->statistical_count, groups = 0, *order = NGC_NEW(size_t, n);
    double *weights = NGC_NEW(double, n), *sums = NGC_NEW(double, n), total = 0;
    const char **names = NGC_NEW(const char *, n);
    ngc_map index = {0};
    weigh_variables(space, at, weights);
    for (size_t i = 0; i < n; i++) {
        const ngc_statistical *variable = &space->statistical[i];
        size_t group = groups;
        names[groups] = variable->device ? variable->device : variable->name;
        if (!ngc_map_get(&index, names[groups], &group))
            ngc_map_put(&index, names[group], groups++);
        sums[group] += weights[i];
        total += weights[i];
    }
    ngc_rank_descending(groups, sums, order);
    ngc_contribution *found = NGC_NEW(ngc_contribution, MOST_CONTRIBUTIONS);
    for (*count = 0; *count < groups && *count < MOST_CONTRIBUTIONS && sums[order[*count]] > 0.005 * total;
         ++*count)
        found[*count] = (ngc_contribution){names[order[*count]], sums[order[*count]] / total};
    ngc_map_free(&index);
    free(order);
    free(weights);
    free(sums);
    free(names);
    return found;
}

static const char *name_of(const ngc_run *run, const ngc_side_result *side) {
    return run->space->measures[side->spec->measure].name;
}

static const char *extreme_of(const ngc_side_result *side) {
    return side->spec->side == NGC_SIDE_MIN ? "minimum" : "maximum";
}

/* `tag` and `number`, where given, follow the side in the deck's name. */
static void put_corner(ngc_run *run, const ngc_side_result *side, ngc_node *node, const ngc_worst_point *at,
                       const char *tag, size_t number) {
    const char *name = ngc_side_name(side->spec->side);
    char *suffix = number ? ngc_format("%s.%zu", name, number)
                   : tag  ? ngc_format("%s.%s", name, tag)
                          : ngc_strdup(name);
    ngc_run_corner(run, node, side->spec->measure, suffix, at->point, at->value);
    ngc_put_number(node, "sigma", round(1e9 * at->sigma) / 1e9); /* 3, not 3.0000000000000004 */
    free(suffix);
}

/* A principal component means nothing to a designer, so its share goes to the circuit's own variables. */
static ngc_contribution *circuit_contributions(const ngc_run *run, ngc_worst_point at, size_t *count) {
    const ngc_correlation *correlation = ngc_correlation_behind(run->evaluator);
    if (!correlation || !isfinite(at.sigma))
        return ngc_contributions_at(run->space, &at, count);
    const ngc_space *circuit = ngc_correlation_circuit(correlation);
    double *aligned = NGC_NEW(double, ngc_space_dimension(circuit));
    ngc_correlation_align(correlation, at.point, aligned);
    at.point = aligned;
    at.gradient = NULL;
    ngc_contribution *shares = ngc_contributions_at(circuit, &at, count);
    free(aligned);
    return shares;
}

static void put_contributions(const ngc_run *run, const ngc_side_result *side) {
    size_t count = 0;
    ngc_contribution *shares = circuit_contributions(run, side->value->points[0], &count);
    ngc_node *map = ngc_put_map(side->node, "contributions");
    for (size_t k = 0; k < count; k++)
        ngc_put_number(map, shares[k].name, round(1e4 * shares[k].share) / 1e4);
    free(shares);
}

/* Whether a failure region lies behind one of several worst points that tie, and are reported anyway. */
static bool is_behind_a_tie(const ngc_run *run, const ngc_side_result *side, const ngc_worst_point *region) {
    for (size_t k = 0; side->value->tie_count > 0 && k <= side->value->tie_count; k++) {
        const ngc_worst_point *tie = &side->value->points[k];
        if (ngc_dot(run->space->statistical_count, tie->point, region->point) >
            0.95 * tie->sigma * region->sigma)
            return true;
    }
    return false;
}

static void put_others(ngc_run *run, const ngc_side_result *side) {
    ngc_node *others = ngc_put_list(side->node, "others");
    for (size_t k = 1; k <= side->value->tie_count; k++) {
        ngc_node *other = ngc_put_map(others, NULL);
        ngc_put_string(other, "kind", "tie");
        put_corner(run, side, other, &side->value->points[k], NULL, others->count + 1);
    }
    for (size_t k = 1; side->distance && k < side->distance->point_count; k++) {
        if (is_behind_a_tie(run, side, &side->distance->points[k]))
            continue;
        ngc_node *other = ngc_put_map(others, NULL);
        ngc_put_string(other, "kind", "region");
        put_corner(run, side, other, &side->distance->points[k], NULL, others->count + 1);
    }
}

static void put_distance(ngc_run *run, const ngc_side_result *side) {
    const ngc_finding *finding = side->distance;
    if (finding->status == NGC_FINDING_BEYOND_REACH)
        ngc_put_number(side->node, "distance_at_least", NGC_WORST_REACH);
    if (finding->status == NGC_FINDING_FAILS_EVERYWHERE)
        ngc_put_number(side->node, "distance_at_most", -NGC_WORST_REACH);
    if (finding->status == NGC_FINDING_CONVERGED) {
        const ngc_worst_point *at = &finding->points[0], *worst = side->value->points;
        ngc_put_number(side->node, "distance", finding->distance);
        if (worst && ngc_distance(ngc_space_dimension(run->space), at->point, worst->point) == 0)
            ngc_put(side->node, "at_limit", ngc_node_clone(ngc_get(side->node, "worst")));
        else
            put_corner(run, side, ngc_put_map(side->node, "at_limit"), at, "limit", 0);
    }
    double probability = ngc_distance_failure(run->space, side->spec, finding);
    if (!isnan(probability)) {
        ngc_node *failure = ngc_put_map(side->node, "failure");
        ngc_put_number(failure, "probability", probability);
        ngc_put_string(failure, "method", "distance");
    }
}

/* The finding that looked further for failed simulations. */
static const ngc_finding *with_failures(const ngc_side_result *side) {
    bool further = side->distance && side->distance->failed_count > side->value->failed_count;
    return further ? side->distance : side->value;
}

static void put_failed(ngc_run *run, const ngc_side_result *side) {
    const ngc_finding *finding = with_failures(side);
    size_t n = run->space->statistical_count;
    if (!finding->failed_point)
        return;
    ngc_node *failed = ngc_put_map(side->node, "failed");
    double sigma = ngc_norm(n, finding->failed_point);
    ngc_put_count(failed, "count", finding->failed_count);
    ngc_put_number(failed, "sigma", sigma);
    ngc_run_operating(run, finding->failed_point, ngc_put_map(failed, "operating"));
    ngc_node *statistical = ngc_put_map(failed, "statistical");
    for (size_t i = 0; i < n; i++)
        ngc_put_number(statistical, run->space->statistical[i].name, finding->failed_point[i]);
    ngc_note_add(
        &run->notes, NGC_NOTE_WARNING, (ngc_place){0},
        "%s could not be simulated at %zu %s %s, the nearest at %.3g sigma; such circuits count against "
        "the yield",
        name_of(run, side), finding->failed_count, finding->failed_count == 1 ? "point" : "points",
        finding == side->value ? "within the ball" : "nearer than its limit", sigma);
}

static void explain(ngc_run *run, const ngc_side_result *side, ngc_finding_status status) {
    static const char *const reasons[] = {
        [NGC_FINDING_BUDGET] = "was cut short by the budget or an interrupt",
        [NGC_FINDING_STALLED] =
            "stalled on a ragged measure; tighten the tolerances, or try another --method",
        [NGC_FINDING_BLOCKED] = "is blocked by simulations that fail; it may be worse beyond them",
        [NGC_FINDING_NO_VALUE] = "found no point at which the measure has a value",
    };
    if (reasons[status])
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0}, "the search for the %s of %s %s",
                     extreme_of(side), name_of(run, side), reasons[status]);
}

static ngc_finding_status status_of(const ngc_side_result *side) {
    return side->distance && side->value->status == NGC_FINDING_CONVERGED ? side->distance->status
                                                                          : side->value->status;
}

static void put_effort(ngc_node *side, const char *goal, const ngc_finding *finding) {
    ngc_put_count(ngc_put_map(side, "simulations"), goal, finding->simulations);
    ngc_node *search = ngc_put_map(ngc_put_map(side, "search"), goal);
    ngc_put_string(search, "status", ngc_finding_status_name(finding->status));
    if (finding->method)
        ngc_put_string(search, "method", finding->method);
    if (finding->passes > 0)
        ngc_put_count(search, "passes", finding->passes);
}

void ngc_report_side(ngc_run *run, ngc_side_result *side) {
    side->node = ngc_run_side(run, name_of(run, side), side->spec->side);
    ngc_put_string(side->node, "status", ngc_finding_status_name(status_of(side)));
    explain(run, side, status_of(side));
    if (side->value->narrow) {
        ngc_put_bool(side->node, "narrow", true);
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "the %s of %s lies on a very narrow peak, as where two effects cancel, and may go "
                     "further than reported",
                     extreme_of(side), name_of(run, side));
    }
    if (side->value->point_count > 0) {
        put_corner(run, side, ngc_put_map(side->node, "worst"), &side->value->points[0], NULL, 0);
        put_contributions(run, side);
    }
    put_others(run, side);
    if (side->distance && side->value->status != NGC_FINDING_BUDGET)
        put_distance(run, side);
    put_failed(run, side);
    put_effort(side->node, "worst", side->value);
    if (side->distance)
        put_effort(side->node, "distance", side->distance);
}

void ngc_judge_side(ngc_run *run, const ngc_side_result *side) {
    ngc_finding_status status = status_of(side);
    bool trusted = status == NGC_FINDING_CONVERGED || status == NGC_FINDING_BEYOND_REACH ||
                   status == NGC_FINDING_FAILS_EVERYWHERE;
    if (!trusted)
        ngc_run_judge(run, NGC_RUN_UNTRUSTED);
    const ngc_node *worst = ngc_get(side->node, "worst"), *at_limit = ngc_get(side->node, "at_limit");
    if (at_limit && ngc_get(worst, "confirmed") && !ngc_get(at_limit, "confirmed") &&
        ngc_as_number(ngc_get(at_limit, "sigma"), NAN) == ngc_as_number(ngc_get(worst, "sigma"), NAN))
        ngc_put(side->node, "at_limit", ngc_node_clone(worst));
    double margin = ngc_spec_margin(side->spec, ngc_as_number(ngc_get(worst, "value"), NAN));
    if (isnan(margin))
        return;
    /* A circuit of the ball that cannot be simulated does not meet its spec either. */
    bool missed = margin < 0 || side->value->failed_point;
    if (side->distance && side->distance->distance < 0.99 * side->value->points[0].sigma)
        missed = true;
    ngc_put_number(side->node, "margin", margin);
    if (missed || trusted)
        ngc_put_bool(side->node, "met", !missed);
    if (missed)
        ngc_run_judge(run, NGC_RUN_MISSED);
}
