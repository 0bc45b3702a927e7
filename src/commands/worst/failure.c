#include "commands/worst/failure.h"

#include "base/number.h"
#include "commands/worst/words.h"

#include <math.h>
#include <string.h>

/* An interval whose ends lie further apart than this ratio supports one digit, and a narrower one two. */
static const double one_digit_ratio = 10;

static void put_check(ngc_node *map, const ngc_spec_evidence *evidence) {
    ngc_put_bool(map, "upheld", evidence->basis == NGC_BASIS_UPHELD);
    if (evidence->basis != NGC_BASIS_UPHELD) {
        ngc_put_string(map, "reason", ngc_doubt_name(evidence->doubt));
        ngc_put_bool(map, "settled", evidence->settled);
    }
    ngc_put_count(map, "samples", evidence->samples);
    if (!isnan(evidence->shift)) {
        ngc_put_number(map, "shift", evidence->shift);
        ngc_put_number(map, "scatter", evidence->scatter);
    }
    if (evidence->basis == NGC_BASIS_NEGLIGIBLE)
        ngc_put_bool(map, "negligible", true);
    if (evidence->basis == NGC_BASIS_UPHELD && isnan(evidence->failure.value))
        ngc_put_number(map, "failure_at_most", evidence->failure.high);
}

void ngc_report_evidence(const ngc_side_result *side) {
    const ngc_spec_evidence *evidence = &side->found->evidence;
    bool checked = evidence->basis != NGC_BASIS_UNCHECKED;
    if (!isnan(evidence->failure.value) || (checked && evidence->basis != NGC_BASIS_UPHELD)) {
        ngc_node *failure = ngc_put_map(side->node, "failure");
        ngc_put_number(failure, "probability", evidence->failure.value);
        if (checked) {
            ngc_put_number(failure, "low", evidence->failure.low);
            ngc_put_number(failure, "high", evidence->failure.high);
        }
        ngc_put_string(failure, "method", ngc_evidence_method(evidence));
        if (checked)
            ngc_put_number(failure, "from_distance", evidence->from_distance);
    }
    if (checked)
        put_check(ngc_put_map(side->node, "check"), evidence);
}

/* Moves the text into the table's next cell. */
static void take_cell(ngc_table *table, ngc_text *text) {
    ngc_cell_text(table, "%s", ngc_text_string(text));
    ngc_text_free(text);
}

static void add_row(ngc_table *table, const ngc_side_result *side) {
    static const char *const estimators[] = {[NGC_ESTIMATOR_AUTO] = "-",
                                             [NGC_ESTIMATOR_MONTE_CARLO] = "Monte Carlo",
                                             [NGC_ESTIMATOR_IMPORTANCE] = "importance",
                                             [NGC_ESTIMATOR_SUBSET] = "subset"};
    const ngc_spec_evidence *evidence = &side->found->evidence;
    ngc_probability failure = evidence->failure;
    bool upheld = evidence->basis == NGC_BASIS_UPHELD;
    int digits = failure.high > one_digit_ratio * failure.low ? 1 : 2;
    ngc_text text = {0};
    ngc_add_spec(&text, side);
    take_cell(table, &text);
    /* With no lower end to its interval, a value rests on a failure or two, and supports no digit. */
    ngc_add_probability(&text, failure.low > 0 ? failure.value : NAN, digits);
    take_cell(table, &text);
    if (failure.low > 0)
        ngc_add_probability(&text, failure.low, digits);
    ngc_text_add(&text, failure.low > 0 ? " to " : "below ");
    ngc_add_probability(&text, failure.high, digits);
    take_cell(table, &text);
    ngc_cell_text(table, "%s",
                  upheld                                    ? "distance"
                  : evidence->basis == NGC_BASIS_NEGLIGIBLE ? "the check"
                                                            : estimators[evidence->estimator]);
    ngc_add_probability(&text, upheld ? NAN : evidence->from_distance, 2);
    take_cell(table, &text);
}

static void explain_too_often(ngc_run *run, const ngc_analysis *analysis, const ngc_side_result *side) {
    const ngc_node *quantile = ngc_get(side->node, "at_quantile");
    const char *deck = ngc_as_string(ngc_get(quantile, "corner"), NULL);
    double value = ngc_as_number(ngc_get(quantile, "value"), NAN);
    ngc_text text = {0};
    ngc_add_spec(&text, side);
    ngc_text_printf(
        &text,
        " is missed, although no circuit found within %g sigma misses it: at least %.2g %% of all "
        "circuits do, and %g sigma allows %.2g %%.",
        analysis->sigma, 100 * side->found->evidence.failure.low, analysis->sigma,
        100 * ngc_allowed_failure(analysis->sigma));
    if (quantile && isnan(value))
        ngc_text_printf(&text, " At its true %g sigma quantile, %s has no value", analysis->sigma,
                        side->name);
    else if (quantile)
        ngc_text_printf(&text, " The true %g sigma quantile of %s is about %s", analysis->sigma, side->name,
                        ngc_engineering(value, 3).text);
    if (quantile)
        ngc_text_printf(&text, "%s%s.", deck ? "; see " : "", deck ? deck : "");
    ngc_summary_line(&run->summary, "%s", ngc_text_string(&text))->tone = NGC_TONE_BAD;
    ngc_text_free(&text);
}

static void explain(ngc_run *run, const ngc_analysis *analysis, const ngc_side_result *side) {
    const ngc_spec_evidence *evidence = &side->found->evidence;
    ngc_text text = {0};
    if (side->verdict == NGC_VERDICT_MISSED_TOO_OFTEN)
        explain_too_often(run, analysis, side);
    if (!evidence->settled && evidence->basis != NGC_BASIS_NEGLIGIBLE) {
        ngc_add_spec(&text, side);
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "the failure probability of %s is not known to a factor of two%s; a larger --budget "
                     "goes on from here",
                     ngc_text_string(&text),
                     side->verdict == NGC_VERDICT_OPEN ? ", which leaves it undecided" : "");
        ngc_text_free(&text);
    }
}

/* "distance" where the check upheld every spec, the estimator where one gave them all, and else "mixed". */
static const char *yield_method(const ngc_analysis *analysis) {
    const char *method = ngc_evidence_method(&analysis->sides[0].evidence);
    for (size_t s = 1; s < analysis->side_count; s++)
        if (strcmp(method, ngc_evidence_method(&analysis->sides[s].evidence)) != 0)
            return ngc_estimator_name(NGC_ESTIMATOR_AUTO);
    return method;
}

static void say_unchecked_yield(ngc_run *run, ngc_probability yield) {
    ngc_text text = {0};
    ngc_add_percent(&text, yield.value);
    if (1 - yield.low > 1.01 * (1 - yield.high)) {
        ngc_text_add(&text, " (");
        ngc_add_percent(&text, yield.low);
        ngc_text_add(&text, " to ");
        ngc_add_percent(&text, yield.high);
        ngc_text_add(&text, ")");
    }
    ngc_summary_line(&run->summary, "Yield from the distances: %s", ngc_text_string(&text))->terminal_only =
        true;
    ngc_text_free(&text);
}

static void say_checked_yield(ngc_run *run, const ngc_analysis *analysis) {
    ngc_probability yield = analysis->yield;
    bool any_failure = false, any_found = false; /* by the samples, and by a search */
    for (const ngc_side_analysis *side = analysis->sides; side < analysis->sides + analysis->side_count;
         side++) {
        any_failure = any_failure || side->evidence.failure.value > 0;
        any_found = any_found || side->distance.status == NGC_FINDING_CONVERGED ||
                    ngc_verdict_is_miss(ngc_side_verdict_found(analysis, side));
    }
    ngc_text text = {0};
    if (yield.low == 0 && yield.high == 1) {
        ngc_text_add(&text, "not known");
    } else if (yield.high == 0) {
        ngc_text_add(&text, "no circuit was found that meets every spec");
    } else if (any_failure && yield.low < 1) {
        ngc_add_yield_interval(&text, yield);
    } else {
        ngc_text_add(&text, "above ");
        ngc_add_lower_bound(&text, yield.low);
        if (!any_failure && !any_found)
            ngc_text_add(&text,
                         "; no failing circuit was found. The bound is for a broad region of failure: a "
                         "thin band or a small island can escape the samples.");
    }
    ngc_summary_line(&run->summary, "Yield: %s", ngc_text_string(&text))->terminal_only = true;
    ngc_text_free(&text);
}

static bool any_wraps(const ngc_side_result *sides, size_t count) {
    for (size_t s = 0; s < count; s++)
        if (sides[s].wraps)
            return true;
    return false;
}

static void report_yield(ngc_run *run, const ngc_analysis *analysis, const ngc_side_result *sides) {
    bool varies = run->space->statistical_count > 0, wraps = any_wraps(sides, analysis->side_count);
    if (isnan(analysis->yield.value)) {
        if (varies)
            ngc_summary_line(&run->summary, "No yield follows, since a distance is not known.");
        return;
    }
    ngc_node *node = ngc_put_map(run->report, "yield");
    ngc_put_number(node, "value", analysis->yield.value);
    ngc_put_number(node, "low", wraps ? 0 : analysis->yield.low);
    ngc_put_number(node, "high", analysis->yield.high);
    ngc_put_string(node, "method", yield_method(analysis));
    if (wraps && varies)
        ngc_summary_line(&run->summary, "Yield: not known, since a phase wraps.");
    else if (analysis->checked)
        say_checked_yield(run, analysis);
    else if (varies)
        say_unchecked_yield(run, analysis->yield);
}

static void say_unchecked(ngc_run *run, const ngc_analysis *analysis) {
    const char *why = !analysis->sides[0].has_distance ? "--values-only takes no random samples"
                      : analysis->short_of_budget      ? "the budget left no room for random samples"
                                                       : "no random samples were taken";
    ngc_summary_line(&run->summary, "This is unchecked: %s. Circuits may fail far more often than %s.", why,
                     analysis->sides[0].has_distance ? "the distances say" : "the corners suggest")
        ->tone = NGC_TONE_DOUBT;
}

static void report_checked(ngc_run *run, const ngc_analysis *analysis, const ngc_side_result *sides,
                           const bool *shown) {
    ngc_table *table = ngc_summary_table(&run->summary, "Failure probabilities, checked by random samples",
                                         "spec|>failure|>95 % interval|from|>distance alone");
    table->terminal_only = true;
    for (size_t s = 0; s < analysis->side_count; s++) {
        const ngc_side_analysis *found = &analysis->sides[s];
        bool out_of_reach =
            found->evidence.basis == NGC_BASIS_UPHELD && found->distance.status != NGC_FINDING_CONVERGED;
        if (shown[s] && !out_of_reach && !sides[s].wraps)
            add_row(table, &sides[s]);
    }
    ngc_say_doubts(&run->summary, sides, analysis->side_count);
    for (size_t s = 0; s < analysis->side_count; s++)
        explain(run, analysis, &sides[s]);
    ngc_node *node = ngc_put_map(run->report, "check");
    ngc_put_count(node, "search", analysis->search_points);
    ngc_put_count(node, "samples", analysis->check_points);
    ngc_put_count(node, "estimate", analysis->estimate_points);
}

void ngc_report_failures(ngc_run *run, const ngc_analysis *analysis, const ngc_side_result *sides,
                         const bool *shown) {
    if (analysis->side_count == 0 || isnan(analysis->sides[0].spec.limit))
        return;
    if (analysis->checked)
        report_checked(run, analysis, sides, shown);
    if (analysis->sides[0].has_distance)
        report_yield(run, analysis, sides);
    if (!analysis->checked && run->space->statistical_count > 0)
        say_unchecked(run, analysis);
}
