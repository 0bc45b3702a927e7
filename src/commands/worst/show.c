#include "commands/worst/show.h"

#include "base/clock.h"
#include "base/number.h"
#include "commands/run_state.h"
#include "commands/worst/shares.h"
#include "commands/worst/words.h"
#include "yield/draw.h"

#include <math.h>
#include <string.h>

enum { NAMED_DEVICES = 3, MOST_PLOTTED = 200 };

/* Beside the largest share, smaller ones than this are not named in a table. */
static const double least_named_share = 0.03;

/* ---- Which sides have a row ---- */

static const ngc_measure *measure_of(const ngc_run *run, const ngc_side_result *side) {
    return &run->space->measures[side->found->spec.measure];
}

static bool is_of_one_family(const ngc_run *run, const ngc_side_result *a, const ngc_side_result *b) {
    const char *family = measure_of(run, a)->family, *other = measure_of(run, b)->family;
    return family && other && strcmp(family, other) == 0 && a->found->spec.side == b->found->spec.side;
}

/* A miss is worse than an open verdict, and that than a spec that is met. Then the values decide. */
static bool is_worse(const ngc_side_result *a, const ngc_side_result *b) {
    int rank = ngc_verdict_is_miss(a->verdict) ? 2 : a->verdict == NGC_VERDICT_OPEN;
    int other = ngc_verdict_is_miss(b->verdict) ? 2 : b->verdict == NGC_VERDICT_OPEN;
    if (rank != other || isnan(a->worst) || isnan(b->worst))
        return rank != other ? rank > other : !isnan(b->worst);
    if (!isnan(a->found->spec.limit))
        return ngc_spec_margin(&a->found->spec, a->worst) < ngc_spec_margin(&b->found->spec, b->worst);
    return a->found->spec.side == NGC_SIDE_MIN ? a->worst < b->worst : a->worst > b->worst;
}

bool *ngc_shown_sides(const ngc_run *run, const ngc_side_result *sides, size_t count) {
    bool *shown = NGC_NEW(bool, count);
    for (size_t s = 0; s < count; s++) {
        shown[s] = !sides[s].never_has_value &&
                   !ngc_measure_folded(measure_of(run, &sides[s]), sides[s].found->spec.measure, run->specs,
                                       run->spec_count);
        for (size_t earlier = 0; earlier < s && shown[s]; earlier++)
            if (shown[earlier] && is_of_one_family(run, &sides[s], &sides[earlier]))
                shown[is_worse(&sides[s], &sides[earlier]) ? earlier : s] = false;
    }
    return shown;
}

static void say_what_is_folded(ngc_run *run, const ngc_side_result *sides, size_t count, const bool *shown) {
    for (size_t s = 0; s < count; s++) {
        size_t members = 0;
        for (size_t other = 0; other < count && shown[s]; other++)
            members += is_of_one_family(run, &sides[s], &sides[other]);
        if (members > 1)
            ngc_summary_line(&run->summary, "%s is the worst of %zu transistors.", sides[s].name, members)
                ->terminal_only = true;
    }
    size_t folded = 0;
    for (size_t m = 0; m < run->space->measure_count && run->spec_count == 0; m++)
        folded += ngc_measure_folded(&run->space->measures[m], m, NULL, 0);
    if (folded > 0)
        ngc_summary_line(&run->summary, "%zu %s in report.yaml.", folded,
                         folded > 1 ? "helpers and copies are" : "helper or copy is")
            ->terminal_only = true;
}

/* ---- Cells ---- */

static void cells_name(ngc_table *table, const ngc_side_result *side) {
    ngc_cell_text(table, "%s", side->name);
    ngc_cell_text(table, "%s", ngc_side_name(side->found->spec.side));
}

static void cell_worst(ngc_table *table, const ngc_side_result *side) {
    if (side->no_value_at)
        ngc_cell_toned(table, NGC_TONE_BAD, "no value");
    else
        ngc_cell_number(table, side->worst);
}

static void cell_distance(ngc_table *table, const ngc_run *run, const ngc_side_analysis *found) {
    bool known =
        found->has_distance && run->space->statistical_count > 0 && found->value.status != NGC_FINDING_BUDGET;
    /* Two-point variables take no part in a distance. */
    known = known && ngc_count_kind(run->space, NGC_TWO_POINT) < run->space->statistical_count;
    /* Only plain samples count for a measure that noise moves. */
    known = known && !(found->evidence.doubt == NGC_DOUBT_NOISE &&
                       found->evidence.estimator != NGC_ESTIMATOR_IMPORTANCE);
    if (known && found->distance.status == NGC_FINDING_CONVERGED)
        ngc_cell_text(table, "%.2f", found->distance.distance == 0 ? 0 : found->distance.distance);
    else if (known && !isnan(ngc_distance_at_most(found)))
        ngc_cell_text(table, "<%.2f", ceil(100 * ngc_distance_at_most(found)) / 100);
    else if (known && found->distance.status == NGC_FINDING_BEYOND_REACH)
        ngc_cell_text(table, ">%g", NGC_WORST_REACH);
    else if (known && found->distance.status == NGC_FINDING_FAILS_EVERYWHERE)
        ngc_cell_text(table, "<%g", -NGC_WORST_REACH);
    else
        ngc_cell_text(table, "-");
}

/* Checked probabilities have a table of their own. */
static void cell_unchecked_failure(ngc_table *table, const ngc_run *run, const ngc_side_analysis *found) {
    bool known = found->evidence.basis == NGC_BASIS_UNCHECKED && run->space->statistical_count > 0 &&
                 found->value.status != NGC_FINDING_BUDGET;
    ngc_text text = {0};
    ngc_add_probability(&text, known ? found->evidence.from_distance : NAN, 2);
    ngc_cell_text(table, "%s", ngc_text_string(&text));
    ngc_text_free(&text);
}

static void cell_verdict(ngc_table *table, const ngc_side_result *side) {
    if (side->refuted)
        ngc_cell_toned(table, NGC_TONE_DOUBT, "unconfirmed");
    else if (!ngc_side_is_trusted(side))
        ngc_cell_toned(table, NGC_TONE_DOUBT, ngc_side_status(side));
    else if (side->verdict == NGC_VERDICT_NO_SPEC)
        ngc_cell_text(table, "-");
    else if (side->verdict == NGC_VERDICT_MET)
        ngc_cell_toned(table, NGC_TONE_GOOD, "met");
    else
        ngc_cell_toned(table, NGC_TONE_BAD, "missed");
}

static void cell_operating(ngc_table *table, const ngc_run *run, const ngc_side_result *side) {
    const ngc_finding *value = &side->found->value;
    ngc_text text = {0};
    if (value->point_count > 0)
        ngc_add_operating(&text, run, side->no_value_at ? side->no_value_at : value->points[0].point);
    ngc_cell_text(table, "%s", ngc_text_string(&text));
    ngc_text_free(&text);
}

static void cell_shares(ngc_table *table, const ngc_shares *shares) {
    ngc_text text = {0};
    for (size_t k = 0; k < shares->count && k < NAMED_DEVICES; k++)
        if (k == 0 || shares->items[k].share >= least_named_share)
            ngc_text_printf(&text, "%s%s %.0f%%", k ? ", " : "", shares->items[k].name,
                            100 * shares->items[k].share);
    ngc_cell_text(table, "%s", ngc_text_string(&text));
    ngc_text_free(&text);
}

/* ---- Figures ---- */

static ngc_figure *add_figure(ngc_run *run, const ngc_side_result *side, const char *subject,
                              const char *x_label, const char *y_label) {
    char *title = ngc_format("%s (%s)", subject, ngc_side_name(side->found->spec.side));
    ngc_figure *figure = ngc_figure_add(&run->figures, side->name, title, x_label, y_label);
    free(title);
    return figure;
}

static void plot_shares(ngc_run *run, const ngc_side_result *side, const ngc_shares *shares) {
    if (shares->count < 2)
        return;
    ngc_figure *figure = add_figure(run, side, "Contributions to the worst corner", "share (%)", "");
    for (size_t k = 0; k < shares->count; k++)
        ngc_figure_bar(figure, shares->items[k].name, 100 * shares->items[k].share);
}

static void plot_convergence(ngc_run *run, const ngc_side_result *side) {
    const ngc_finding *finding = &side->found->value;
    if (finding->history_count < 2)
        return;
    double x[MOST_PLOTTED], y[MOST_PLOTTED];
    size_t count = finding->history_count < MOST_PLOTTED ? finding->history_count : MOST_PLOTTED;
    for (size_t k = 0; k < count; k++) {
        const ngc_progress *step = &finding->history[k * (finding->history_count - 1) / (count - 1)];
        x[k] = fmax((double)step->spent, k ? x[k - 1] : 0);
        y[k] = step->result;
    }
    ngc_figure *figure = add_figure(run, side, "Convergence of the search", "simulations", side->name);
    figure->folded = true;
    ngc_figure_series(figure, "worst so far", NGC_SERIES_LINE, count, x, y);
    if (!isnan(side->found->spec.limit))
        ngc_figure_rule(figure, "limit", side->found->spec.limit, false);
}

/* ---- Tables ---- */

static char *title_of(const ngc_run *run, double sigma) {
    const ngc_node *percentile = ngc_get(run->study->root, "percentile");
    const char *ranges = run->space->operating_count ? ", over the operating ranges" : "";
    if (percentile)
        return ngc_format("Corners at percentile %g%s", ngc_as_number(percentile, NAN), ranges);
    if (run->space->statistical_count == 0)
        return ngc_strdup("Worst cases over the operating ranges");
    if (isinf(sigma))
        return ngc_format("Worst cases within the tolerances%s", ranges);
    return ngc_format("Worst cases within %g sigma%s", sigma, ranges);
}

static void add_result_row(ngc_table *table, const ngc_run *run, const ngc_side_result *side) {
    const char *unit = measure_of(run, side)->unit;
    cells_name(table, side);
    ngc_cell_number(table, run->nominal_values[side->found->spec.measure]);
    cell_worst(table, side);
    ngc_cell_number(table, side->found->spec.limit);
    ngc_cell_text(table, "%s", unit ? unit : "");
    cell_distance(table, run, side->found);
    cell_unchecked_failure(table, run, side->found);
    cell_verdict(table, side);
}

static void add_corner(ngc_table *table, ngc_run *run, const ngc_side_result *side) {
    ngc_shares shares = side->no_value_at ? (ngc_shares){0} : ngc_shares_at(run, side->found->value.points);
    size_t others = ngc_count(ngc_get(side->node, "others"));
    if (shares.count + others + run->space->operating_count == 0)
        return;
    cells_name(table, side);
    cell_operating(table, run, side);
    cell_shares(table, &shares);
    ngc_cell_text(table, others ? "%zu" : "-", others);
    plot_shares(run, side, &shares);
}

void ngc_show_sides(ngc_run *run, const ngc_analysis *analysis, const ngc_side_result *sides,
                    const bool *shown) {
    char *title = title_of(run, analysis->sigma);
    ngc_table *results = ngc_summary_table(
        &run->summary, title, "measure|side|>nominal|>worst|>limit|unit|>distance|>failure|verdict");
    free(title);
    say_what_is_folded(run, sides, analysis->side_count, shown);
    ngc_table *corners =
        ngc_summary_table(&run->summary, "Corners", "measure|side|operating point|what matters most|>others");
    results->terminal_only = corners->terminal_only = true;
    for (size_t s = 0; s < analysis->side_count; s++) {
        if (!shown[s])
            continue;
        add_result_row(results, run, &sides[s]);
        if (sides[s].found->value.point_count > 0)
            add_corner(corners, run, &sides[s]);
        plot_convergence(run, &sides[s]);
    }
}

/* ---- Before an estimate ---- */

/* As in the check just ended, whose batch was as wide as those to come; 0 where nothing was simulated. */
static double seconds_per_point(const ngc_monitor *monitor) {
    size_t simulated = monitor->progress.simulated, in_stage = simulated - monitor->simulated_before;
    if (in_stage > 0)
        return (ngc_seconds() - monitor->stage_started) / (double)in_stage;
    return simulated > 0 ? (ngc_seconds() - monitor->started) / (double)simulated : 0;
}

static void add_duration(ngc_text *text, double seconds) {
    if (seconds < 90)
        ngc_text_printf(text, "%.0f s", ceil(seconds));
    else if (seconds < 90 * 60)
        ngc_text_printf(text, "%.0f min", seconds / 60);
    else
        ngc_text_printf(text, "%.1f h", seconds / 3600);
}

void ngc_show_before_estimate(ngc_run *run, const ngc_analysis *analysis, size_t most_points) {
    ngc_side_result *sides = ngc_side_results(run, analysis);
    bool *shown = ngc_shown_sides(run, sides, analysis->side_count);
    ngc_summary part = {0};
    ngc_table *table =
        ngc_summary_table(&part, "Corners so far", "measure|side|>worst|>limit|>distance|operating point");
    ngc_text text = {0};
    for (size_t s = 0; s < analysis->side_count; s++) {
        if (shown[s]) {
            cells_name(table, &sides[s]);
            cell_worst(table, &sides[s]);
            ngc_cell_number(table, sides[s].found->spec.limit);
            cell_distance(table, run, sides[s].found);
            cell_operating(table, run, &sides[s]);
        }
    }
    ngc_say_doubts(&part, sides, analysis->side_count);
    double seconds = (double)most_points * seconds_per_point(run->state->request->monitor);
    ngc_text_printf(&text, "Sampling on for the probability: at most %zu more simulations", most_points);
    if (seconds > 0) {
        ngc_text_add(&text, ", about ");
        add_duration(&text, seconds);
    }
    ngc_summary_line(&part, "%s. Ctrl-C keeps the corners; --first-order skips this.",
                     ngc_text_string(&text));
    ngc_run_show(run, &part);
    ngc_text_free(&text);
    ngc_summary_free(&part);
    free(shown);
    free(sides);
}
