/* `ngcorner yield`: sampled failure probabilities, however rare, with their regions. */
#include "base/matrix.h"
#include "commands/commands.h"
#include "commands/mc/plots.h"
#include "commands/mc/results.h"
#include "commands/run_state.h"
#include "commands/yield/noise.h"
#include "worst/worst.h"
#include "yield/estimate.h"

#include <math.h>
#include <string.h>

enum { MOST_NAMED = 2, MOST_SHOWN_REGIONS = 6 };

static const double default_accuracy = 0.1;
/* Beside the variable that a region moves most, those that move by less than this share are not named. */
static const double least_named_share = 0.2;

/* Why a spec was not left to importance sampling: for the report, and for people. */
static const struct {
    const char *key, *reason;
} fallbacks[] = {
    [NGC_FALLBACK_MANY_REGIONS] = {"many_regions", "fails in more ways than are worth finding one by one"},
    [NGC_FALLBACK_THIN_REGION] =
        {"thin_region",
         "fails in a thin band with passing circuits on both sides, as a metastable latch does"},
    [NGC_FALLBACK_SLOW] = {"irregular", "has a failure boundary that no smooth surface fits"},
    [NGC_FALLBACK_CONTRADICTED] = {"contradicted", "also fails outside the regions that were found"},
    [NGC_FALLBACK_NOISE] = {"noise",
                            "does not repeat from one simulation to the next, as under transient noise"},
};

static const char *measure_name(const ngc_run *run, size_t spec) {
    return run->space->measures[run->specs[spec].measure].name;
}

static ngc_node *side_of(ngc_run *run, size_t spec) {
    return ngc_run_side(run, measure_name(run, spec), run->specs[spec].side);
}

static const char *status_name(ngc_estimate_status status, bool cancelled) {
    return status == NGC_ESTIMATE_BUDGET && cancelled ? "cancelled" : ngc_estimate_status_name(status);
}

static bool is_trusted(ngc_estimate_status status) {
    return status == NGC_ESTIMATE_CONVERGED || status == NGC_ESTIMATE_BEYOND_REACH;
}

static void put_stop(ngc_node *map, ngc_estimate_status status, bool cancelled) {
    ngc_put_string(map, "stopped_by",
                   status == NGC_ESTIMATE_CONVERGED ? "accuracy" : status_name(status, cancelled));
}

static void put_regions(ngc_run *run, size_t spec, const ngc_spec_estimate *estimate) {
    const ngc_spec *s = &run->specs[spec];
    ngc_node *side = side_of(run, spec);
    for (size_t r = 0; r < estimate->region_count; r++) {
        const ngc_failure_region *region = &estimate->regions[r];
        ngc_node *node =
            r == 0 ? ngc_put_map(side, "worst") : ngc_put_map(ngc_put_list(side, "others"), NULL);
        char *suffix =
            r == 0 ? ngc_strdup(ngc_side_name(s->side)) : ngc_format("%s.%zu", ngc_side_name(s->side), r + 1);
        ngc_put_string(node, "kind", "region");
        ngc_put_number(node, "share", region->share);
        if (region->sampled)
            ngc_put_bool(node, "sampled", true);
        ngc_put_string(node, "cause", isnan(region->witness.value) ? "not_simulated" : "missed");
        ngc_run_corner(run, node, s->measure, suffix, region->witness.point, region->witness.value);
        free(suffix);
    }
    if (estimate->region_count > 0)
        ngc_put_list(side, "others");
}

static void put_spec(ngc_run *run, size_t spec, const ngc_estimate *all, bool cancelled) {
    const ngc_spec_estimate *estimate = &all->specs[spec];
    ngc_node *side = side_of(run, spec);
    ngc_put_string(side, "status", status_name(estimate->status, cancelled));
    if (estimate->status == NGC_ESTIMATE_BEYOND_REACH)
        ngc_put_number(side, "distance_at_least", NGC_WORST_REACH);
    if (!isnan(estimate->distance))
        ngc_put_number(side, "distance", estimate->distance);
    ngc_node *failure = ngc_put_map(side, "failure");
    ngc_put_failure(failure, estimate->failure, ngc_estimator_name(estimate->estimator));
    if (!isnan(estimate->distance))
        ngc_put_number(failure, "from_distance", estimate->from_distance);
    if (estimate->fallback_cause != NGC_FALLBACK_NONE)
        ngc_put_string(failure, "method_because", fallbacks[estimate->fallback_cause].key);
    put_stop(failure, estimate->status, cancelled);
    ngc_put_count(failure, "samples", estimate->samples);
    ngc_put_number(failure, "effective_samples", estimate->effective_samples);
    ngc_put_causes(failure, estimate->failure.value, estimate->unsimulated_share);
    if (estimate->search_samples > 0) {
        ngc_node *search = ngc_put_map(side, "search");
        ngc_put_bool(search, "finished", estimate->searched);
        ngc_put_count(search, "samples", estimate->search_samples);
        ngc_put_count(search, "unexplained", estimate->unexplained);
        ngc_put_count(search, "isolated", estimate->isolated);
        ngc_put_number(search, "unseen", estimate->unseen_share);
    }
    ngc_report_watched(run, all->solver, spec);
    put_regions(run, spec, estimate);
}

static void add_spec_row(ngc_table *table, const char *label, const ngc_spec_estimate *estimate,
                         bool cancelled) {
    ngc_cell_text(table, "%s", label);
    ngc_failure_cells(table, estimate->failure);

    double unsimulated = estimate->failure.value * estimate->unsimulated_share;
    ngc_cell_text(table, "%s", ngc_probability_text(unsimulated > 0 ? unsimulated : NAN).text);
    ngc_cell_text(table, "%s",
                  estimate->status == NGC_ESTIMATE_BEYOND_REACH ? "-"
                                                                : ngc_estimator_name(estimate->estimator));
    ngc_cell_toned(table, NGC_TONE_DOUBT,
                   is_trusted(estimate->status) ? "-" : status_name(estimate->status, cancelled));
}

/* The variables that a region moves most: "xl.xpd.vth +3.9, ...". */
static void cell_leading(const ngc_run *run, ngc_table *table, const ngc_failure_region *region) {
    const double *point = region->witness.point;
    size_t d = run->space->statistical_count, *order = NGC_NEW(size_t, d);
    double *sizes = NGC_NEW(double, d);
    for (size_t j = 0; j < d; j++)
        sizes[j] = fabs(point[j]);
    ngc_rank_descending(d, sizes, order);
    ngc_text text = {0};
    for (size_t i = 0;
         !region->sampled && i < d && i < MOST_NAMED && sizes[order[i]] > least_named_share * sizes[order[0]];
         i++)
        ngc_text_printf(&text, "%s%s %+.1f", i > 0 ? ", " : "", run->space->statistical[order[i]].name,
                        point[order[i]]);
    ngc_cell_text(table, "%s%s", region->sampled ? "a random sample" : ngc_text_string(&text),
                  isnan(region->witness.value) ? " (no value)" : "");
    ngc_text_free(&text);
    free(order);
    free(sizes);
}

static void add_region_rows(ngc_run *run, ngc_table *table, size_t spec, const char *label,
                            const ngc_spec_estimate *estimate) {
    const ngc_node *side = side_of(run, spec);
    char *title = ngc_format("Failure regions of %s", label);
    ngc_figure *figure = estimate->region_count > 1
                             ? ngc_figure_add(&run->figures, measure_name(run, spec), title, "share (%)", "")
                             : NULL;
    free(title);
    for (size_t r = 0; r < estimate->region_count && r < MOST_SHOWN_REGIONS; r++) {
        const ngc_failure_region *region = &estimate->regions[r];
        const ngc_node *node = r == 0 ? ngc_get(side, "worst") : ngc_item(ngc_get(side, "others"), r - 1);
        const char *deck = ngc_as_string(ngc_get(node, "corner"), "-");
        ngc_cell_text(table, "%s", r == 0 ? label : "");
        ngc_cell_text(table, "%.1f %%", 100 * region->share);
        ngc_cell_text(table, region->sampled ? "-" : "%.2f",
                      ngc_norm(run->space->statistical_count, region->witness.point));

        cell_leading(run, table, region);
        ngc_cell_text(table, "%s", deck);
        if (figure)
            ngc_figure_bar(figure, deck, 100 * region->share);
    }
    if (estimate->region_count <= MOST_SHOWN_REGIONS)
        return;
    double rest = 0;
    for (size_t r = MOST_SHOWN_REGIONS; r < estimate->region_count; r++)
        rest += estimate->regions[r].share;
    ngc_cell_text(table, "%s", "");
    ngc_cell_text(table, "%.1f %%", 100 * rest);
    ngc_cell_text(table, "%s", "");
    ngc_cell_text(table, "%zu more regions", estimate->region_count - MOST_SHOWN_REGIONS);
    ngc_cell_text(table, "%s", "");
}

static void add_contributions(ngc_run *run, ngc_table *table, size_t spec,
                              const ngc_spec_estimate *estimate) {
    if (estimate->variance_shares && !ngc_get(ngc_run_measure(run, measure_name(run, spec)), "contributions"))
        ngc_report_variance(run, table, run->specs[spec].measure, estimate->variance_shares,
                            estimate->variance_samples);
    if (estimate->failure_shares)
        ngc_report_failure_shares(run, table, spec, estimate->failure_shares);
}

static bool is_wrapped(const ngc_run *run, size_t spec) {
    return ngc_phase_wraps(&run->state->phases, run->space, run->specs[spec].measure);
}

/* Beyond its jump a phase reads as passing, so nothing bounds its failures from above. */
static void doubt_wrapped_phases(const ngc_run *run, ngc_estimate *estimate) {
    for (size_t s = 0; s < run->spec_count; s++) {
        if (!is_wrapped(run, s))
            continue;
        estimate->specs[s].failure.high = estimate->failure.high = 1;
        if (is_trusted(estimate->specs[s].status))
            estimate->specs[s].status = NGC_ESTIMATE_UNSETTLED;
        if (is_trusted(estimate->status))
            estimate->status = NGC_ESTIMATE_UNSETTLED;
    }
}

static void warn_of_doubt(ngc_run *run, const char *label, const ngc_spec_estimate *estimate) {
    const char *doubt = NULL;
    if (estimate->fallback_cause == NGC_FALLBACK_NOISE && estimate->status == NGC_ESTIMATE_UNSETTLED)
        doubt = "its failures are too rare for random samples to count; a --budget takes more of them, and "
                "lowers the bound";
    else if (estimate->status == NGC_ESTIMATE_DEGENERATE)
        doubt = "a few samples carry all the weight, so the estimate cannot be trusted";
    else if (estimate->status == NGC_ESTIMATE_UNSETTLED)
        doubt = "the interval did not settle; give a larger --accuracy, or a --budget to sample further";
    else if (estimate->status == NGC_ESTIMATE_BUDGET && estimate->search_samples > 0 && !estimate->searched &&
             estimate->fallback_cause == NGC_FALLBACK_NONE)
        doubt = "the search for further failure regions did not finish, so only plain samples bound the "
                "failures from above";
    if (doubt)
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0}, "%s: %s", label, doubt);
    if (estimate->isolated > 0 && estimate->estimator == NGC_ESTIMATOR_IMPORTANCE)
        ngc_note_add(
            &run->notes, NGC_NOTE_WARNING, (ngc_place){0},
            "%s: isolated failures were seen among passing samples, far from nominal; the estimate leaves "
            "such failures out, and %zu random samples would have shown them only at a rate above %s",
            label, estimate->plain_samples, ngc_probability_text(3 / (double)estimate->plain_samples).text);
}

/* A change of method makes a run much longer, so the user is told what in the circuit has caused it. */
static void explain_method(ngc_run *run, const char *label, const ngc_spec_estimate *estimate) {
    if (estimate->fallback_cause == NGC_FALLBACK_NONE)
        return;
    const char *remedy =
        estimate->fallback_cause == NGC_FALLBACK_NOISE ? "only random samples can count its failures"
        : estimate->status == NGC_ESTIMATE_UNSETTLED && estimate->estimator == NGC_ESTIMATOR_IMPORTANCE
            ? "importance sampling does not suit it"
            : "it takes a slower method that needs no regions";
    ngc_summary_line(&run->summary, "%s %s, so %s.", label, fallbacks[estimate->fallback_cause].reason,
                     remedy);
}

static void report(ngc_run *run, const ngc_estimate *estimate, double accuracy, bool cancelled) {
    ngc_table *specs = ngc_summary_table(&run->summary, "Failure probabilities",
                                         "spec|>failure|>95 % interval|>sigma|>no value|method|stopped");
    ngc_table *regions = ngc_summary_table(&run->summary, "Failure regions",
                                           "spec|>share|>distance|moves most (sigma)|corner");
    ngc_table *contributions = ngc_contribution_table(run);
    specs->terminal_only = regions->terminal_only = true;
    for (size_t s = 0; s < run->spec_count; s++) {
        char *label = ngc_spec_label(run, s);
        put_spec(run, s, estimate, cancelled);
        add_spec_row(specs, label, &estimate->specs[s], cancelled);
        add_region_rows(run, regions, s, label, &estimate->specs[s]);
        add_contributions(run, contributions, s, &estimate->specs[s]);
        ngc_plot_tail(run, s, &estimate->specs[s]);
        for (size_t r = 0; r < estimate->specs[s].region_count; r++)
            if (ngc_report_no_value(run, s, estimate->specs[s].regions[r].witness))
                break;
        explain_method(run, label, &estimate->specs[s]);
        if (is_wrapped(run, s))
            ngc_summary_line(&run->summary, "%s is on a phase that wraps, so its failures cannot be counted.",
                             label)
                ->tone = NGC_TONE_DOUBT;
        else
            warn_of_doubt(run, label, &estimate->specs[s]);
        free(label);
    }
    if (run->spec_count > 1)
        add_spec_row(specs, "any spec",
                     &(ngc_spec_estimate){estimate->status, estimate->estimator, estimate->failure,
                                          .unsimulated_share = estimate->unsimulated_share},
                     cancelled);
    ngc_node *failure = ngc_report_yield(run, estimate->failure, ngc_estimator_name(estimate->estimator));
    put_stop(failure, estimate->status, cancelled);
    ngc_put_causes(failure, estimate->failure.value, estimate->unsimulated_share);
    ngc_put_string(ngc_put_map(run->report, "yield"), "status", status_name(estimate->status, cancelled));
    ngc_put_number(run->report, "accuracy", accuracy);
    if (estimate->status == NGC_ESTIMATE_CONVERGED)
        ngc_summary_line(&run->summary, "Stopped at the accuracy of %g %%.", 100 * accuracy);
    else if (estimate->status == NGC_ESTIMATE_BUDGET && !cancelled)
        ngc_summary_line(&run->summary, "Stopped at the budget, short of the accuracy of %g %%.",
                         100 * accuracy);
    ngc_run_judge(run, is_trusted(estimate->status) ? NGC_RUN_MET : NGC_RUN_UNTRUSTED);
}

static ngc_estimator chosen_estimator(const ngc_node *root) {
    const char *name = ngc_as_string(ngc_get(root, "estimator"), "auto");
    for (int estimator = NGC_ESTIMATOR_MONTE_CARLO; estimator <= NGC_ESTIMATOR_SUBSET; estimator++)
        if (strcmp(name, ngc_estimator_name((ngc_estimator)estimator)) == 0)
            return (ngc_estimator)estimator;
    return NGC_ESTIMATOR_AUTO;
}

static ngc_status execute(ngc_run *run, ngc_error *error) {
    const ngc_study *study = run->study;
    NGC_TRY(ngc_run_open(run, false, error));
    if (run->spec_count == 0)
        return ngc_fail_at(error, ngc_study_place(study, "specs"),
                           "yield needs a spec; add one such as --spec '%s<=LIMIT'",
                           run->space->measures[0].name);
    if (run->space->statistical_count == 0)
        return ngc_fail_at(error, ngc_study_place(study, "vary"),
                           "yield needs a statistical variable; add a random call such as agauss to the "
                           "deck, or use --vary");
    ngc_estimate_options options = {chosen_estimator(study->root),
                                    ngc_as_number(ngc_get(study->root, "accuracy"), default_accuracy),
                                    study->seed, ngc_has_noise_source(run->space)};
    ngc_estimate estimate;
    ngc_status status =
        ngc_estimate_failure(run->evaluator, &options, run->specs, run->spec_count, &estimate, error);
    if (status == NGC_OK || status == NGC_CANCELLED) {
        doubt_wrapped_phases(run, &estimate);
        report(run, &estimate, options.accuracy, status == NGC_CANCELLED);
    }
    ngc_estimate_free(&estimate);
    return status;
}

static const ngc_key keys[] = {
    {"accuracy", "accuracy", 0, NGC_KEY_NUMBER, "FRACTION", 0, 1,
     "stop when each 95 % interval is within this fraction of its probability; default 0.1"},
    {"estimator", "estimator", 0, NGC_KEY_CHOICE, "auto|monte_carlo|importance|subset", 0, 0,
     "how to sample; default auto, which chooses for each spec"},
    NGC_CELLS_KEY,
    {0}};

const ngc_command ngc_yield_command = {
    .name = "yield",
    .arguments = "INPUT",
    .brief = "Failure probabilities, however rare, with 95 % intervals",
    .description =
        "Estimates the probability that each spec, and any spec, fails: by random samples where that is "
        "common, else by importance sampling about every failure region that a search finds, and by subset "
        "simulation where the regions are too many or too thin. A sample fails if it misses a spec anywhere "
        "in the operating ranges or has no value. Each region gets its share and a corner deck. A run that "
        "ends "
        "short of --accuracy exits 3.",
    .example = "ngcorner yield cell.cir --spec 'snm>=120m' --cells 1meg --min-yield 0.99",
    .input_count = 1,
    .keys = keys,
    .execute = execute};
