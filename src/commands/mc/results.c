#include "commands/mc/results.h"

#include "base/matrix.h"
#include "base/normal.h"
#include "commands/worst/words.h"
#include "worst/worst.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { MOST_LISTED = 100, MOST_BARS = 12, MOST_NAMED = 3 };

/* Shares below these are left out of the report and of the terminal. */
static const double least_listed = 1e-4, least_named = 0.01;
static const double normal_quantile = 1.96; /* of a 95 % interval */

bool ngc_none_found(ngc_probability failure) {
    /* Several specs add their bounds. */
    return !(failure.value > 0) && failure.high < ngc_normal_cdf(1 - NGC_WORST_REACH);
}

char *ngc_spec_label(const ngc_run *run, size_t spec) {
    const ngc_spec *s = &run->specs[spec];
    return ngc_format("%s %s %s", run->space->measures[s->measure].name,
                      s->side == NGC_SIDE_MIN ? ">=" : "<=", ngc_engineering(s->limit, 5).text);
}

ngc_digits ngc_probability_text(double probability) {
    ngc_digits digits = {"-"};
    if (!isnan(probability))
        (void)snprintf(digits.text, sizeof digits.text,
                       probability >= 1e-3 || probability == 0 ? "%.3g" : "%.2e", probability);
    return digits;
}

/* The yield as a percentage with enough decimals to show `resolution`, the probability of the failures that
 * matter. */
static ngc_digits percent(double failure, double resolution) {
    ngc_digits digits;
    double yield = 1 - failure;
    if (resolution > 0 && resolution < 1e-12) {
        (void)snprintf(digits.text, sizeof digits.text, "1 - %.2e", failure);
        return digits;
    }
    int decimals = resolution > 0 ? (int)fmin(fmax(ceil(-log10(resolution)), 2), 12) : 2;
    (void)snprintf(digits.text, sizeof digits.text, "%.*f %%", decimals, 100 * yield);
    return digits;
}

static double equivalent_sigma(double probability) {
    return probability > 0 && probability < 1 ? -ngc_normal_quantile(probability) : NAN;
}

void ngc_failure_cells(ngc_table *table, ngc_probability failure) {
    if (ngc_none_found(failure)) {
        ngc_cell_text(table, "none found");
        ngc_cell_text(table, "-");
        ngc_cell_text(table, "> %g", NGC_WORST_REACH);
        return;
    }
    bool none = !(failure.value > 0), all = failure.value >= 1;
    double shown = none ? failure.high : all ? failure.low : failure.value, sigma = equivalent_sigma(shown);
    ngc_cell_text(table, "%s%s", none ? "< " : all ? "> " : "", ngc_probability_text(shown).text);
    if (none || all)
        ngc_cell_text(table, "-");
    else if (failure.low > 0)
        ngc_cell_text(table, "%s to %s", ngc_probability_text(failure.low).text,
                      ngc_probability_text(failure.high).text);
    else
        ngc_cell_text(table, "below %s", ngc_probability_text(failure.high).text);
    if (isnan(sigma))
        ngc_cell_text(table, "-");
    else
        ngc_cell_text(table, "%s%.2f", none ? "> " : all ? "< " : "", sigma);
}

void ngc_put_failure(ngc_node *map, ngc_probability failure, const char *method) {
    if (!isnan(failure.value))
        ngc_put_number(map, "probability", failure.value);
    ngc_put_number(map, "low", failure.low);
    ngc_put_number(map, "high", failure.high);
    ngc_put_string(map, "method", method);
    if (!isnan(equivalent_sigma(failure.value)))
        ngc_put_number(map, "sigma", equivalent_sigma(failure.value));
    else if (!(failure.value > 0) && !isnan(equivalent_sigma(failure.high)))
        ngc_put_number(map, "sigma_at_least", equivalent_sigma(failure.high));
}

void ngc_put_causes(ngc_node *map, double probability, double unsimulated_share) {
    if (!(probability > 0))
        return;
    ngc_node *causes = ngc_put_map(map, "causes");
    ngc_put_number(causes, "missed", probability * (1 - unsimulated_share));
    ngc_put_number(causes, "not_simulated", probability * unsimulated_share);
}

static void put_yield(ngc_run *run, ngc_node *map, const char *title, ngc_probability failure,
                      bool none_found) {
    ngc_probability yield = ngc_complement(failure);
    ngc_put_number(map, "value", yield.value);
    ngc_put_number(map, "low", yield.low);
    ngc_put_number(map, "high", yield.high);
    if (isnan(yield.value))
        return;
    ngc_table *line;
    if (none_found)
        line =
            ngc_summary_line(&run->summary, "%s: no failure found within %g sigma.", title, NGC_WORST_REACH);
    else if (failure.value >= 1)
        line = ngc_summary_line(&run->summary, "%s: at most %s (95 %% confidence)", title,
                                percent(failure.low, 1).text);
    else if (failure.value > 0)
        line = ngc_summary_line(&run->summary, "%s: %s (95 %% interval %s to %s)", title,
                                percent(failure.value, failure.value).text,
                                percent(failure.high, failure.value).text,
                                percent(failure.low, failure.value).text);
    else
        line = ngc_summary_line(&run->summary, "%s: at least %s (95 %% confidence); no failure was seen",
                                title, percent(failure.high, failure.high).text);
    line->terminal_only = true;
}

static void judge_minimum(ngc_run *run, ngc_node *map, ngc_probability failure) {
    double minimum = ngc_as_number(ngc_get(run->study->root, "min_yield"), NAN);
    if (isnan(minimum) || isnan(failure.value))
        return;
    ngc_probability yield = ngc_complement(failure);
    bool met = yield.value >= minimum;
    ngc_put_number(map, "required", minimum);
    ngc_put_bool(map, "met", met);
    ngc_summary_line(&run->summary, "The required yield of %s is %s.", ngc_exact(minimum).text,
                     met ? "met" : "missed")
        ->terminal_only = true;
    ngc_run_judge(run, met ? NGC_RUN_MET : NGC_RUN_MISSED);
    if (yield.low < minimum && minimum <= yield.high)
        ngc_note_add(
            &run->notes, NGC_NOTE_WARNING, (ngc_place){0},
            "the required yield lies inside the 95 %% interval, so more samples could change the verdict");
}

ngc_node *ngc_report_yield(ngc_run *run, ngc_probability failure, const char *method) {
    ngc_node *map = ngc_put_map(run->report, "yield");
    bool none_found = ngc_none_found(failure);
    put_yield(run, map, "Yield", failure, none_found);
    ngc_node *details = ngc_put_map(map, "failure");
    ngc_put_failure(details, failure, method);
    double cells = ngc_as_number(ngc_get(run->study->root, "cells"), 0);
    if (cells > 0) {
        failure = ngc_any_of(failure, cells);
        ngc_node *array = ngc_put_map(map, "array");
        ngc_put_count(array, "cells", (size_t)cells);
        char *title = ngc_format("Yield of an array of %.0f cells", cells);
        put_yield(run, array, title, failure, none_found);
        free(title);
        for (size_t j = 0; j < run->space->statistical_count; j++)
            if (!run->space->statistical[j].device)
                ngc_note_add(
                    &run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                    "the array's yield takes its cells as independent; cells that share the deck's process "
                    "variables fail together, and their array yields more");
    }
    judge_minimum(run, map, failure);
    return details;
}

void ngc_report_watched(ngc_run *run, const ngc_margin_solver *solver, size_t spec) {
    const ngc_space *space = run->space;
    ngc_node *side = ngc_run_side(run, space->measures[run->specs[spec].measure].name, run->specs[spec].side);
    double *point = NGC_NEW(double, ngc_space_dimension(space));
    const double *operating;
    for (size_t i = 0; (operating = ngc_margin_watched(solver, spec, i)); i++) {
        memcpy(point + space->statistical_count, operating, space->operating_count * sizeof *point);
        ngc_run_operating(run, point, ngc_put_map(ngc_put_list(side, "worst_operating"), NULL));
    }
    free(point);
}

bool ngc_report_no_value(ngc_run *run, size_t spec, ngc_witness failure) {
    if (!isnan(failure.value) || run->space->operating_count == 0)
        return false;
    ngc_text place = {0};
    ngc_add_operating(&place, run, failure.point);
    ngc_summary_line(&run->summary, "Circuits with no value of %s count as failures; one such is at %s.",
                     run->space->measures[run->specs[spec].measure].name, ngc_text_string(&place));
    ngc_text_free(&place);
    return true;
}

ngc_table *ngc_contribution_table(ngc_run *run) {
    ngc_table *table =
        ngc_summary_table(&run->summary, "Contributions", "of|to|>process|>mismatch|>error|largest");
    table->terminal_only = true;
    return table;
}

/* Named shares. */
typedef struct share_ranking {
    size_t count;
    const char **names;
    double *shares;
    size_t *order;
    ngc_map index;
} share_ranking;

static share_ranking new_ranking(size_t most) {
    return (share_ranking){0, NGC_NEW(const char *, most), NGC_NEW(double, most), NGC_NEW(size_t, most)};
}

static void ranking_add(share_ranking *r, const char *name, double share) {
    size_t at = r->count;
    if (!ngc_map_get(&r->index, name, &at)) {
        ngc_map_put(&r->index, name, at);
        r->names[r->count++] = name;
    }
    r->shares[at] += share;
}

static void ranking_free(share_ranking *r) {
    free(r->names);
    free(r->shares);
    free(r->order);
    ngc_map_free(&r->index);
}

/* Sorts, and returns how many of the first `most` reach `least`. */
static size_t leaders(share_ranking *r, size_t most, double least) {
    ngc_rank_descending(r->count, r->shares, r->order);
    size_t count = 0;
    while (count < r->count && count < most && r->shares[r->order[count]] >= least)
        count++;
    return count;
}

static void put_ranking(ngc_node *map, share_ranking *r) {
    for (size_t i = 0, count = leaders(r, MOST_LISTED, least_listed); i < count; i++)
        ngc_put_number(map, r->names[r->order[i]], r->shares[r->order[i]]);
}

static void show_sources(ngc_table *table, ngc_figure *figure, share_ranking *sources, double least) {
    ngc_text text = {0};
    for (size_t i = 0, count = leaders(sources, MOST_BARS, fmax(least, least_listed)); i < count; i++) {
        size_t at = sources->order[i];
        ngc_figure_bar(figure, sources->names[at], 100 * sources->shares[at]);
        if (i == 0 || (i < MOST_NAMED && sources->shares[at] >= least_named))
            ngc_text_printf(&text, "%s%s %.*f %%", i > 0 ? ", " : "", sources->names[at],
                            sources->shares[at] < 0.1, 100 * sources->shares[at]);
    }
    ngc_cell_text(table, "%s", text.length > 0 ? ngc_text_string(&text) : "none stands out");
    ngc_text_free(&text);
}

/* One row of the table, and one figure. */
typedef struct subject {
    size_t measure;
    const char *label, *what;
    double error; /* of the largest share; NaN where unknown */
    double least; /* a smaller share is within its own error */
} subject;

static ngc_node *report_shares(ngc_run *run, ngc_node *parent, ngc_table *table, subject of,
                               const double *shares) {
    size_t d = run->space->statistical_count;
    share_ranking variables = new_ranking(d), devices = new_ranking(d), sources = new_ranking(d);
    double process = 0, mismatch = 0;
    for (size_t j = 0; j < d; j++) {
        const ngc_statistical *variable = &run->space->statistical[j];
        *(variable->device ? &mismatch : &process) += shares[j];
        ranking_add(&variables, variable->name, shares[j]);
        ranking_add(&sources, variable->device ? variable->device : variable->name, shares[j]);
        if (variable->device)
            ranking_add(&devices, variable->device, shares[j]);
    }
    ngc_node *map = ngc_put_map(parent, "contributions");
    ngc_put_number(map, "process", process);
    ngc_put_number(map, "mismatch", mismatch);
    put_ranking(ngc_put_map(map, "devices"), &devices);
    put_ranking(ngc_put_map(map, "variables"), &variables);

    if (table && process + mismatch > 0) {
        ngc_cell_text(table, "%s", of.label);
        ngc_cell_text(table, "%s", of.what);
        ngc_cell_text(table, "%.0f %%", 100 * process);
        ngc_cell_text(table, "%.0f %%", 100 * mismatch);
        ngc_cell_text(table, of.error >= least_named ? "%.0f %%" : "-", 100 * of.error);
        char *title = ngc_format("Contributions to the %s of %s", of.what, of.label);
        show_sources(
            table,
            ngc_figure_add(&run->figures, run->space->measures[of.measure].name, title, "share (%)", ""),
            &sources, of.least);
        free(title);
    }
    ranking_free(&variables);
    ranking_free(&devices);
    ranking_free(&sources);
    return map;
}

void ngc_report_variance(ngc_run *run, ngc_table *table, size_t measure, const double *shares,
                         size_t samples) {
    double unexplained = 1, largest = 0, freedom = (double)samples;
    for (size_t j = 0; j < run->space->statistical_count; j++) {
        unexplained -= shares[j];
        largest = fmax(largest, shares[j]);
        freedom -= shares[j] > 0;
    }
    unexplained = fmax(unexplained, 0);
    /* A share is a squared slope, and a slope's variance is what is unexplained over the degrees of freedom.
     */
    double least = pow(2 * normal_quantile, 2) * unexplained / fmax(freedom, 1),
           error = sqrt(largest * least);
    const char *name = run->space->measures[measure].name;
    ngc_node *map = report_shares(run, ngc_run_measure(run, name), table,
                                  (subject){measure, name, "variance", error, least}, shares);
    ngc_put_number(map, "unexplained", unexplained);
    ngc_put_number(map, "error", error);
}

void ngc_report_failure_shares(ngc_run *run, ngc_table *table, size_t spec, const double *shares) {
    const ngc_spec *s = &run->specs[spec];
    char *label = ngc_spec_label(run, spec);
    ngc_node *side = ngc_run_side(run, run->space->measures[s->measure].name, s->side);
    report_shares(run, ngc_put_map(side, "failure"), table, (subject){s->measure, label, "failure", NAN, 0},
                  shares);
    free(label);
}
