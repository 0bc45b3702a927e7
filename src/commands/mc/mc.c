/* `ngcorner mc`: Monte Carlo statistics of each measure, and the yield that the samples show. */
#include "base/matrix.h"
#include "commands/commands.h"
#include "commands/mc/plots.h"
#include "commands/mc/results.h"
#include "yield/montecarlo.h"

#include <math.h>
#include <string.h>

enum { DEFAULT_SAMPLES = 1000 };

static const char method[] = "monte_carlo";

/* The median, the usual percentiles, and ±1, 2 and 3 sigma of a normal distribution. */
static const double reported_quantiles[] = {0.00135, 0.01,    0.02275, 0.05,    0.15866, 0.25,   0.5,
                                            0.75,    0.84134, 0.95,    0.97725, 0.99,    0.99865};

/* Each quantile with a sample beyond it, and the order statistics that enclose it with 95 % confidence. */
static void put_quantiles(ngc_node *map, ngc_tally *values) {
    double n = (double)values->count;
    for (size_t i = 0; i < NGC_COUNT(reported_quantiles); i++) {
        double p = reported_quantiles[i], arm = 1.96 * sqrt(n * p * (1 - p));
        if (n * fmin(p, 1 - p) < 1)
            continue;
        ngc_node *entry = ngc_put_map(ngc_put_list(map, "quantiles"), NULL);
        ngc_put_number(entry, "p", p);
        ngc_put_number(entry, "value", ngc_tally_quantile(values, p));
        double low = ngc_tally_at_rank(values, floor(n * p - arm - 0.5));
        double high = ngc_tally_at_rank(values, ceil(n * p + arm - 0.5));
        ngc_put_number(entry, "low", isnan(low) ? -INFINITY : low);
        ngc_put_number(entry, "high", isnan(high) ? INFINITY : high);
    }
}

/* Cpk: the distance from the mean to the limit in three deviations. */
static double capability_of(const ngc_tally *values, const ngc_spec *spec) {
    double deviation = ngc_tally_deviation(values);
    return deviation > 0 ? ngc_spec_margin(spec, values->mean) / (3 * deviation) : NAN;
}

/* With each sample at its worst operating point. */
static double capability(const ngc_mc *mc, size_t spec) {
    return capability_of(&mc->results[spec].values, &mc->specs[spec]);
}

static void put_capability(ngc_node *map, double cpk) {
    if (!isnan(cpk))
        ngc_put_number(map, "cpk", cpk);
}

static void cell_capability(ngc_table *table, double cpk) {
    ngc_cell_text(table, isnan(cpk) ? "-" : "%.2f", cpk);
}

/* At the nominal operating point, against the nearer limit; NaN where the measure has no spec. */
static double measure_capability(const ngc_mc *mc, size_t measure) {
    double cpk = NAN;
    for (size_t s = 0; s < mc->spec_count; s++)
        cpk = mc->specs[s].measure == measure
                  ? fmin(cpk, capability_of(&mc->measures[measure].values, &mc->specs[s]))
                  : cpk;
    return cpk;
}

static bool has_spec(const ngc_mc *mc, size_t measure) {
    for (size_t s = 0; s < mc->spec_count; s++)
        if (mc->specs[s].measure == measure)
            return true;
    return false;
}

static bool is_worse(const ngc_mc *mc, size_t spec, size_t than) {
    size_t failures = mc->results[spec].failures, others = mc->results[than].failures;
    return failures != others ? failures > others : capability(mc, spec) < capability(mc, than);
}

/* Of the specs of one family of measures, the tables show only the worst. */
static bool shows_spec(const ngc_run *run, const ngc_mc *mc, size_t spec) {
    const char *family = run->space->measures[mc->specs[spec].measure].family;
    for (size_t s = 0; s < mc->spec_count && family; s++) {
        const char *other = run->space->measures[mc->specs[s].measure].family;
        if (other && strcmp(other, family) == 0 &&
            (is_worse(mc, s, spec) || (s < spec && !is_worse(mc, spec, s))))
            return false;
    }
    return true;
}

/* Helpers, copies, and measures that have neither a value nor a spec stay in the report alone. */
static bool shows_measure(const ngc_run *run, const ngc_mc *mc, size_t measure) {
    for (size_t s = 0; s < mc->spec_count; s++)
        if (mc->specs[s].measure == measure && shows_spec(run, mc, s))
            return true;
    return !has_spec(mc, measure) && mc->measures[measure].values.count > 0 &&
           !ngc_measure_folded(&run->space->measures[measure], measure, mc->specs, mc->spec_count);
}

static void cell_count(ngc_table *table, size_t count) {
    ngc_cell_text(table, count > 0 ? "%zu" : "-", count);
}

static void report_failed(ngc_run *run, const ngc_mc *mc, size_t measure, ngc_node *map) {
    bool counted = mc->required[measure] || has_spec(mc, measure);
    const ngc_mc_measure *result = &mc->measures[measure];
    size_t failed = mc->count - result->values.count;
    ngc_put_count(map, "failed", failed);
    for (size_t outcome = NGC_SKIPPED; outcome <= NGC_CRASHED; outcome++)
        if (result->outcomes[outcome] > 0)
            ngc_put_count(ngc_put_map(map, "failed_by"), ngc_outcome_name((uint8_t)outcome),
                          result->outcomes[outcome]);
    if (failed > 0 && (counted || shows_measure(run, mc, measure)))
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "%s has no value in %zu of %zu samples; its statistics are those of the others, and %s",
                     run->space->measures[measure].name, failed, mc->count,
                     counted ? "these count against the yield"
                             : "without a spec it does not count against the yield");
}

static void report_measure(ngc_run *run, ngc_mc *mc, size_t measure, ngc_table *table) {
    ngc_tally *values = &mc->measures[measure].values;
    ngc_node *map = ngc_run_measure(run, run->space->measures[measure].name);
    bool any = values->count > 0;
    double deviation = ngc_tally_deviation(values), cpk = measure_capability(mc, measure);
    const char *const keys[] = {"mean", "std", "lowest", "highest", "skewness", "excess_kurtosis"};
    const double numbers[] = {any ? values->mean : NAN,   deviation,
                              any ? values->lowest : NAN, any ? values->highest : NAN,
                              ngc_tally_skewness(values), ngc_tally_kurtosis(values)};
    for (size_t i = 0; i < NGC_COUNT(keys); i++)
        if (!isnan(numbers[i]))
            ngc_put_number(map, keys[i], numbers[i]);
    put_capability(map, cpk);
    report_failed(run, mc, measure, map);
    put_quantiles(map, values);
    if (!shows_measure(run, mc, measure))
        return;
    ngc_cell_text(table, "%s", run->space->measures[measure].name);
    ngc_cell_number(table, run->nominal_values[measure]);
    ngc_cell_number(table, numbers[0]);
    ngc_cell_number(table, deviation);
    ngc_cell_number(table, numbers[2]);
    ngc_cell_number(table, numbers[3]);
    cell_capability(table, cpk);
    cell_count(table, mc->count - values->count);

    ngc_plot_distribution(run, measure, values);
}

static void report_spec(ngc_run *run, const ngc_mc *mc, size_t spec, ngc_table *table) {
    const ngc_spec *s = &run->specs[spec];
    const ngc_mc_spec *result = &mc->results[spec];
    ngc_node *side = ngc_run_side(run, run->space->measures[s->measure].name, s->side);
    ngc_probability failure = ngc_binomial_interval(result->failures, mc->count);
    ngc_node *map = ngc_put_map(side, "failure");
    ngc_put_failure(map, failure, method);
    ngc_put_count(map, "count", result->failures);
    ngc_put_causes(map, failure.value, (double)result->unsimulated / fmax((double)result->failures, 1));
    if (run->space->operating_count > 0 && result->values.count > 0) {
        ngc_node *ranged = ngc_put_map(side, "over_ranges");
        ngc_put_number(ranged, "mean", result->values.mean);
        ngc_put_number(ranged, "std", ngc_tally_deviation(&result->values));
        ngc_report_watched(run, mc->solver, spec);
    }
    if (result->extreme.point) {
        ngc_node *corner = ngc_put_map(side, "worst_sample");
        ngc_put_bool(corner, "sampled", true);
        ngc_run_corner(run, corner, s->measure, ngc_side_name(s->side), result->extreme.point,
                       result->extreme.value);
    }
    put_capability(side, capability(mc, spec));
    if (!shows_spec(run, mc, spec))
        return;

    char *label = ngc_spec_label(run, spec);
    ngc_cell_toned(table, result->failures > 0 ? NGC_TONE_BAD : NGC_TONE_GOOD, label);
    free(label);
    ngc_cell_number(table, result->extreme.point ? result->extreme.value : NAN);
    cell_capability(table, capability(mc, spec));
    ngc_cell_text(table, "%zu", result->failures - result->unsimulated);
    cell_count(table, result->unsimulated);
    ngc_failure_cells(table, failure);
}

static bool has_shares(size_t count, const double *shares) {
    return ngc_norm(count, shares) > 0;
}

static void report_contributions(ngc_run *run, const ngc_mc *mc) {
    size_t d = run->space->statistical_count, needed = ngc_samples_for_shares(run->space);
    ngc_table *table = ngc_contribution_table(run);
    double *shares = NGC_NEW(double, d);
    bool unranked = false;
    for (size_t m = 0; m < run->space->measure_count; m++) {
        ngc_table *shown = shows_measure(run, mc, m) ? table : NULL;
        if (ngc_mc_measure_shares(mc, m, shares)) {
            ngc_report_variance(run, shown, m, shares, mc->head_count);
            unranked |= shown && !has_shares(d, shares);
        }
        for (size_t s = 0; s < run->spec_count; s++)
            if (run->specs[s].measure == m && ngc_failure_shares(run->space, &mc->results[s].moments, shares))
                ngc_report_failure_shares(run, shown, s, shares);
    }
    free(shares);
    if (unranked && mc->count < needed)
        ngc_summary_line(&run->summary,
                         "Too few samples to rank the contributions of %zu variables; take -n %zu.", d,
                         needed);
}

static void report_samples(ngc_run *run, ngc_mc *mc) {
    bool ranged = run->space->operating_count > 0;
    char *title =
        ngc_format("%zu %s sample%s%s", mc->count, mc->options.latin_count > 0 ? "Latin-hypercube" : "random",
                   mc->count > 1 ? "s" : "", ranged ? " at the nominal operating point" : "");
    ngc_table *table = ngc_summary_table(&run->summary, title,
                                         "measure|>nominal|>mean|>std|>lowest|>highest|>Cpk|>no value");
    table->terminal_only = true;
    free(title);
    for (size_t m = 0; m < run->space->measure_count; m++)
        report_measure(run, mc, m, table);
    table = ngc_summary_table(&run->summary,
                              ranged ? "Specs, with each sample at its worst operating point" : "Specs",
                              "spec|>worst|>Cpk|>missed|>no value|>failure|>95 % interval|>sigma");
    table->terminal_only = true;
    for (size_t s = 0; s < run->spec_count; s++)
        report_spec(run, mc, s, table);
    report_contributions(run, mc);
    for (size_t s = 0; s < run->spec_count; s++)
        for (size_t i = 0; i < mc->results[s].failing_count; i++)
            if (ngc_report_no_value(run, s, mc->results[s].failing[i]))
                break;
    if (run->spec_count > 0 || mc->failures > 0 || ngc_get(run->study->root, "min_yield")) {
        ngc_probability failure = ngc_binomial_interval(mc->failures, mc->count);
        ngc_node *map = ngc_report_yield(run, failure, method);
        ngc_put_count(map, "count", mc->failures);
        ngc_put_causes(map, failure.value, (double)mc->unsimulated / fmax((double)mc->failures, 1));
    }
}

static void add_warnings(ngc_run *run, const ngc_mc *mc) {
    if (run->spec_count == 0 && run->space->operating_count > 0)
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "without a spec the operating ranges are not used: all samples are at the nominal "
                     "operating point");
    if (run->spec_count == 0 && ngc_get(run->study->root, "min_yield"))
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, ngc_study_place(run->study, "min_yield"),
                     "without a spec the yield is only the share of samples that simulate");
    if (run->spec_count > 0 && !ngc_margin_covers_corners(mc->solver))
        ngc_note_add(
            &run->notes, NGC_NOTE_WARNING, (ngc_place){0},
            "the ranges have more than 16 corners: each sample was simulated at the worst ones found, and "
            "the others took turns");
}

static ngc_status execute(ngc_run *run, ngc_error *error) {
    NGC_TRY(ngc_run_open(run, false, error));
    const ngc_node *root = run->study->root;
    size_t wanted = (size_t)ngc_as_number(ngc_get(root, "samples"), DEFAULT_SAMPLES);
    const char *design = ngc_as_string(ngc_get(root, "design"), "random");
    ngc_mc_options options = {run->study->seed, strcmp(design, "lhs") == 0 ? wanted : 0, NGC_COVER_CORNERS,
                              true};
    ngc_margin_solver *solver =
        ngc_margin_solver_new(run->evaluator, run->specs, run->spec_count, options.seed);
    /* With no spec, a sample passes if it gives every measure that the nominal circuit gives. */
    bool *required = NGC_NEW(bool, run->space->measure_count);
    for (size_t m = 0; m < run->space->measure_count; m++)
        required[m] = run->spec_count == 0 && isfinite(run->nominal_values[m]);
    ngc_mc mc = {run->evaluator, solver, run->specs, run->spec_count, options, .required = required};

    ngc_status status = ngc_mc_extend(&mc, wanted, error);
    if (status == NGC_OK || status == NGC_BUDGET || status == NGC_CANCELLED) {
        ngc_node *map = ngc_put_map(run->report, "sampling");
        ngc_put_string(map, "design", design);
        ngc_put_count(map, "requested", wanted);
        ngc_put_count(map, "samples", mc.count);
        ngc_put_string(map, "stopped_by",
                       status == NGC_OK       ? "samples"
                       : status == NGC_BUDGET ? "budget"
                                              : "cancelled");
        if (mc.count > 0)
            report_samples(run, &mc);
        add_warnings(run, &mc);
    }
    if (status == NGC_BUDGET) {
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "the budget ended the run after %zu of %zu samples", mc.count, wanted);
        ngc_run_judge(run, mc.count > 1 ? NGC_RUN_MET : NGC_RUN_UNTRUSTED);
        status = NGC_OK;
    }
    ngc_mc_free(&mc);
    ngc_margin_solver_free(solver);
    free(required);
    return status;
}

static const ngc_key keys[] = {{"design", "design", 0, NGC_KEY_CHOICE, "random|lhs", 0, 0,
                                "independent samples, or a Latin hypercube; default random"},
                               NGC_CELLS_KEY,
                               {0}};

const ngc_command ngc_mc_command = {
    .name = "mc",
    .arguments = "INPUT",
    .brief = "Monte Carlo statistics and yield",
    .description =
        "Simulates -n samples (default 1000) and gives each measure's mean, deviation, quantiles and Cpk, "
        "the yield with a 95 % interval, and the variables and devices that matter. Statistics are taken "
        "at the nominal operating point. A sample fails if it misses a spec anywhere in the operating "
        "ranges or does not simulate, so with ranges and specs it costs several simulations.",
    .example = "ngcorner mc amplifier.cir -n 3000 --spec 'vos<=5m' --min-yield 0.95",
    .input_count = 1,
    .keys = keys,
    .execute = execute};
