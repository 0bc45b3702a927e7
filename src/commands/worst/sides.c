/* A side in the report. */
#include "commands/worst/sides.h"

#include "base/matrix.h"
#include "commands/run_state.h"
#include "commands/worst/failure.h"
#include "commands/worst/shares.h"
#include "commands/worst/words.h"

#include <math.h>
#include <string.h>

/* A circuit nearer to nominal than this, in sigmas, has no variation. */
static const double no_variation = 1e-9;
/* Two points whose directions have a larger cosine belong to one failure region. */
static const double same_direction = 0.95;

/* ---- What the analysis means for each side ---- */

static bool fails_without_variation(const ngc_space *space, const ngc_finding *value) {
    return value->failed_point && space->operating_count > 0 &&
           ngc_norm(space->statistical_count, value->failed_point) < no_variation;
}

/* How far the worst value's operating point lies from the failed one, with each range as 1 wide. */
static double gap_to_failure(const ngc_space *space, const ngc_finding *value) {
    double gap = 0;
    for (size_t j = 0; j < space->operating_count && value->point_count > 0; j++) {
        size_t at = space->statistical_count + j;
        double width = space->operating[j].high - space->operating[j].low;
        gap += width > 0 ? fabs(value->points[0].point[at] - value->failed_point[at]) / width : 0;
    }
    return gap;
}

/* A spec is missed by any failure. With no spec, the failure belongs to the side that was heading for it,
 * as a delay's maximum is for an edge that comes too late; the other side keeps its value. */
static bool failure_is_worst(const ngc_analysis *analysis, const ngc_side_analysis *side) {
    if (!fails_without_variation(analysis->space, &side->value) || side->value.point_count == 0)
        return false;
    for (size_t s = 0; s < analysis->side_count && isnan(side->spec.limit); s++) {
        const ngc_side_analysis *other = &analysis->sides[s];
        if (other->spec.measure == side->spec.measure && other->value.failed_point &&
            gap_to_failure(analysis->space, &other->value) < gap_to_failure(analysis->space, &side->value))
            return false;
    }
    return true;
}

ngc_side_result *ngc_side_results(const ngc_run *run, const ngc_analysis *analysis) {
    ngc_side_result *sides = NGC_NEW(ngc_side_result, analysis->side_count);
    for (size_t s = 0; s < analysis->side_count; s++) {
        const ngc_side_analysis *found = &analysis->sides[s];
        double worst = found->value.point_count > 0 ? found->value.points[0].value : NAN;
        const double *no_value_at = failure_is_worst(analysis, found) ? found->value.failed_point : NULL;
        sides[s] = (ngc_side_result){.found = found,
                                     .name = run->space->measures[found->spec.measure].name,
                                     .no_value_at = no_value_at,
                                     .never_has_value = found->value.status == NGC_FINDING_NO_VALUE &&
                                                        isnan(found->spec.limit),
                                     .worst = no_value_at ? NAN : worst};
        sides[s].verdict = ngc_side_verdict_of(analysis, found, sides[s].worst);
    }
    return sides;
}

static ngc_finding_status search_status(const ngc_side_analysis *found) {
    return found->has_distance && found->value.status == NGC_FINDING_CONVERGED ? found->distance.status
                                                                               : found->value.status;
}

/* A search that gave up leaves no doubt where the spec is plainly missed, or samples have settled it. */
bool ngc_side_is_trusted(const ngc_side_result *side) {
    ngc_finding_status status = search_status(side->found);
    if (side->refuted)
        return false;
    if (ngc_finding_gave_up(status))
        return side->verdict == NGC_VERDICT_MET || ngc_verdict_is_miss(side->verdict);
    return side->never_has_value || (status != NGC_FINDING_BUDGET && status != NGC_FINDING_NO_VALUE &&
                                     side->verdict != NGC_VERDICT_OPEN);
}

const char *ngc_side_status(const ngc_side_result *side) {
    ngc_finding_status status = search_status(side->found);
    if (ngc_finding_gave_up(status) &&
        (side->verdict == NGC_VERDICT_MET || ngc_verdict_is_miss(side->verdict)))
        return side->verdict == NGC_VERDICT_MET ? "sampled" : "missed";
    if (status == NGC_FINDING_MISSED) /* but no longer, now that the corner has been confirmed */
        return ngc_finding_status_name(NGC_FINDING_STALLED);
    if (ngc_finding_has_ended(status) && side->verdict == NGC_VERDICT_OPEN)
        return "unsettled";
    return ngc_finding_status_name(status);
}

/* ---- The report's keys ---- */

static const char *extreme_of(const ngc_side_result *side) {
    return side->found->spec.side == NGC_SIDE_MIN ? "minimum" : "maximum";
}

/* `tag`, where given, follows the side in the deck's name. */
static void put_corner(ngc_run *run, const ngc_side_result *side, ngc_node *node, const double *point,
                       double value, const char *tag) {
    const ngc_spec *spec = &side->found->spec;
    char *suffix = ngc_format("%s%s%s", ngc_side_name(spec->side), tag ? "." : "", tag ? tag : "");
    double sigma = ngc_norm(run->space->statistical_count, point);
    ngc_run_corner(run, node, spec->measure, suffix, point, value);
    ngc_put_number(node, "sigma", round(1e9 * sigma) / 1e9); /* 3, not 3.0000000000000004 */
    free(suffix);
}

static void put_worst(ngc_run *run, const ngc_side_result *side) {
    const ngc_worst_point *at = side->found->value.points;
    if (side->no_value_at) {
        put_corner(run, side, ngc_put_map(side->node, "worst"), side->no_value_at, NAN, NULL);
        put_corner(run, side, ngc_put_map(side->node, "worst_with_value"), at->point, at->value, "value");
    } else {
        put_corner(run, side, ngc_put_map(side->node, "worst"), at->point, at->value, NULL);
    }
    ngc_shares shares = ngc_shares_at(run, at);
    ngc_node *map = ngc_put_map(side->node, "contributions");
    for (size_t k = 0; k < shares.count; k++)
        ngc_put_number(map, shares.items[k].name, round(1e4 * shares.items[k].share) / 1e4);
}

/* Whether a failure region lies behind one of several worst points that tie, and are reported anyway. */
static bool is_behind_a_tie(const ngc_run *run, const ngc_finding *value, const ngc_worst_point *region) {
    for (size_t k = 0; value->tie_count > 0 && k <= value->tie_count; k++) {
        const ngc_worst_point *tie = &value->points[k];
        if (ngc_dot(run->space->statistical_count, tie->point, region->point) >
            same_direction * tie->sigma * region->sigma)
            return true;
    }
    return false;
}

static void put_other(ngc_run *run, const ngc_side_result *side, const char *kind,
                      const ngc_worst_point *at) {
    ngc_node *others = ngc_put_list(side->node, "others"), *other = ngc_put_map(others, NULL);
    char *number = ngc_format("%zu", others->count + 1);
    ngc_put_string(other, "kind", kind);
    put_corner(run, side, other, at->point, at->value, number);
    free(number);
}

static void put_others(ngc_run *run, const ngc_side_result *side) {
    const ngc_side_analysis *found = side->found;
    ngc_put_list(side->node, "others");
    for (size_t k = 1; k <= found->value.tie_count; k++)
        put_other(run, side, "tie", &found->value.points[k]);
    for (size_t k = 1; k < found->distance.point_count; k++)
        if (!is_behind_a_tie(run, &found->value, &found->distance.points[k]))
            put_other(run, side, "region", &found->distance.points[k]);
}

static void put_distance(ngc_run *run, const ngc_side_result *side) {
    const ngc_finding *finding = &side->found->distance;
    if (finding->status == NGC_FINDING_BEYOND_REACH)
        ngc_put_number(side->node, "distance_at_least", NGC_WORST_REACH);
    if (finding->status == NGC_FINDING_FAILS_EVERYWHERE)
        ngc_put_number(side->node, "distance_at_most", -NGC_WORST_REACH);
    if (!isnan(ngc_distance_at_most(side->found)))
        ngc_put_number(side->node, "distance_at_most", ngc_distance_at_most(side->found));
    if (finding->status != NGC_FINDING_CONVERGED)
        return;
    const ngc_worst_point *at = finding->points, *worst = side->found->value.points;
    ngc_put_number(side->node, "distance", finding->distance);
    if (worst && !side->no_value_at &&
        ngc_distance(ngc_space_dimension(run->space), at->point, worst->point) == 0)
        ngc_put(side->node, "at_limit", ngc_node_clone(ngc_get(side->node, "worst")));
    else
        put_corner(run, side, ngc_put_map(side->node, "at_limit"), at->point, at->value, "limit");
}

static void warn_of_failures(ngc_run *run, const ngc_side_result *side, const ngc_finding *finding) {
    double sigma = ngc_norm(run->space->statistical_count, finding->failed_point);
    ngc_text text = {0};
    if (sigma < no_variation)
        ngc_text_printf(&text, "%s has no value", side->name);
    else
        ngc_text_printf(&text,
                        "%s could not be simulated in some circuits, the nearest %.3g sigma from nominal",
                        side->name, sigma);
    if (run->space->operating_count > 0) {
        ngc_text_add(&text, " at ");
        ngc_add_operating(&text, run, finding->failed_point);
    }
    if (sigma < no_variation && run->space->statistical_count > 0)
        ngc_text_add(&text, ", even with no variation");
    ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0}, "%s", ngc_text_string(&text));
    ngc_text_free(&text);
}

static void put_failed(ngc_run *run, const ngc_side_result *side) {
    const ngc_side_analysis *found = side->found;
    /* The distance looks further for failed simulations, where it lies outside the ball. */
    const ngc_finding *finding =
        found->distance.failed_count > found->value.failed_count ? &found->distance : &found->value;
    size_t n = run->space->statistical_count;
    if (!finding->failed_point)
        return;
    ngc_node *failed = ngc_put_map(side->node, "failed");
    ngc_put_count(failed, "count", finding->failed_count);
    ngc_put_number(failed, "sigma", ngc_norm(n, finding->failed_point));
    ngc_run_operating(run, finding->failed_point, ngc_put_map(failed, "operating"));
    ngc_node *statistical = ngc_put_map(failed, "statistical");
    for (size_t i = 0; i < n; i++)
        ngc_put_number(statistical, run->space->statistical[i].name, finding->failed_point[i]);
    if (found->value.status != NGC_FINDING_NO_VALUE)
        warn_of_failures(run, side, finding);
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
    const ngc_side_analysis *found = side->found;
    side->node = ngc_run_side(run, side->name, found->spec.side);
    ngc_put_string(side->node, "status", ngc_side_status(side));
    if (found->value.narrow && found->evidence.doubt != NGC_DOUBT_NOISE) {
        ngc_put_bool(side->node, "narrow", true);
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "the %s of %s lies on a very narrow peak, as where two effects cancel, and may go "
                     "further than reported",
                     extreme_of(side), side->name);
    }
    if (found->value.point_count > 0)
        put_worst(run, side);
    put_others(run, side);
    if (found->has_distance && found->value.status != NGC_FINDING_BUDGET) {
        put_distance(run, side);
        ngc_report_evidence(side);
    }
    const ngc_witness *quantile = &found->evidence.quantile;
    if (quantile->point)
        put_corner(run, side, ngc_put_map(side->node, "at_quantile"), quantile->point, quantile->value,
                   "quantile");
    put_failed(run, side);
    put_effort(side->node, "worst", &found->value);
    if (found->has_distance)
        put_effort(side->node, "distance", &found->distance);
}

/* ---- The verdict ---- */

static void explain_status(ngc_run *run, const ngc_analysis *analysis, const ngc_side_result *side) {
    static const char *const reasons[] = {
        [NGC_FINDING_MISSED] = "stopped at a miss that the corner's own deck does not repeat",
        [NGC_FINDING_BUDGET] = "was cut short by the budget or an interrupt",
        [NGC_FINDING_STALLED] =
            "stalled on a ragged measure; tighten the tolerances, or try another --method",
        [NGC_FINDING_BLOCKED] = "is blocked by simulations that fail; it may be worse beyond them",
        [NGC_FINDING_NO_VALUE] = "found no point at which the measure has a value",
    };
    ngc_finding_status status = search_status(side->found);
    const ngc_side_analysis *found = side->found;
    const char *reason = reasons[status];
    if (found->value.refuted)
        reason = "fell short: the corner shown is a worse circuit that turned up by chance";
    else if (found->distance.refuted && ngc_finding_has_ended(found->value.status))
        reason = analysis->checked ? NULL /* the estimate has its own words */
                                   : "found no distance: a circuit nearer than its own misses the limit";
    if (!ngc_side_is_trusted(side) && reason)
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0}, "the search for the %s of %s %s",
                     extreme_of(side), side->name, reason);
    else if (ngc_finding_gave_up(side->found->value.status) && side->verdict == NGC_VERDICT_MISSED)
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "%s misses its spec at the corner shown, and may get worse still", side->name);
}

static bool has_refuted_corner(const ngc_run *run, const ngc_side_result *side) {
    const ngc_spec *spec = &side->found->spec;
    const char *name = ngc_side_name(spec->side); /* with which the suffixes of its corners begin */
    for (size_t i = 0; i < run->state->corner_count; i++) {
        const ngc_corner *corner = &run->state->corners[i];
        if (corner->refuted && corner->measure == spec->measure &&
            strncmp(corner->suffix, name, strlen(name)) == 0)
            return true;
    }
    return false;
}

void ngc_judge_side(ngc_run *run, const ngc_analysis *analysis, ngc_side_result *side) {
    const ngc_node *worst = ngc_get(side->node, "worst"), *at_limit = ngc_get(side->node, "at_limit");
    const char *deck = ngc_as_string(ngc_get(worst, "corner"), NULL);
    if (ngc_get(worst, "confirmed") && at_limit && !ngc_get(at_limit, "confirmed") && deck &&
        strcmp(deck, ngc_as_string(ngc_get(at_limit, "corner"), "")) == 0)
        ngc_put(side->node, "at_limit", ngc_node_clone(worst)); /* one corner serves as both */
    side->worst = ngc_as_number(ngc_get(worst, "value"), NAN);
    side->verdict = ngc_side_verdict_of(analysis, side->found, side->worst);
    /* Beyond its jump a phase reads as passing, so nothing shows that its spec is met. */
    side->wraps = ngc_phase_wraps(&run->state->phases, run->space, side->found->spec.measure);
    if (side->verdict == NGC_VERDICT_MET && side->wraps)
        side->verdict = NGC_VERDICT_OPEN;
    side->refuted = has_refuted_corner(run, side);
    ngc_put_string(side->node, "status", ngc_side_status(side));
    explain_status(run, analysis, side);
    if (!ngc_side_is_trusted(side))
        ngc_run_judge(run, NGC_RUN_UNTRUSTED);
    if (!worst || side->verdict == NGC_VERDICT_NO_SPEC)
        return;

    bool missed = ngc_verdict_is_miss(side->verdict);
    ngc_put_number(side->node, "margin", ngc_spec_margin(&side->found->spec, side->worst));
    if (missed || side->verdict == NGC_VERDICT_MET)
        ngc_put_bool(side->node, "met", !missed);
    if (side->verdict == NGC_VERDICT_MISSED_TOO_OFTEN)
        ngc_put_string(side->node, "missed_by", "probability");
    if (missed)
        ngc_run_judge(run, NGC_RUN_MISSED);
}
