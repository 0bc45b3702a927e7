/* ngcorner worst: the worst value of each side, and for each spec its distance and its checked probability.
 */
#include "commands/worst/worst.h"

#include "base/normal.h"
#include "commands/commands.h"
#include "commands/results/earlier.h"
#include "commands/sdp/sdp.h"
#include "commands/worst/resume.h"
#include "commands/worst/show.h"
#include "commands/yield/noise.h"

#include <math.h>
#include <string.h>

static bool is_set(const ngc_run *run, const char *key) {
    return ngc_as_bool(ngc_get(run->study->root, key), false);
}

static bool method_is(const ngc_run *run, const char *name) {
    return strcmp(ngc_as_string(ngc_get(run->study->root, "method"), "auto"), name) == 0;
}

static void show_before_estimate(void *run, const ngc_analysis *so_far, size_t most_points) {
    ngc_show_before_estimate(run, so_far, most_points);
}

static ngc_status find_by_sdp(void *run, const ngc_goal *goals, size_t count, ngc_finding *findings,
                              ngc_error *error) {
    return ngc_sdp_find(run, goals, count, findings, error);
}

ngc_analysis_options ngc_worst_options(ngc_run *run) {
    double sigma = ngc_as_number(ngc_get(run->study->root, "sigma"), 3);
    ngc_analysis_depth depth = is_set(run, "values_only")   ? NGC_DEPTH_VALUES
                               : is_set(run, "first_order") ? NGC_DEPTH_FIRST_ORDER
                                                            : NGC_DEPTH_CHECKED;
    return (ngc_analysis_options){.search = {NGC_SEARCH_AUTO, sigma, run->study->seed},
                                  .depth = depth,
                                  .noisy = ngc_has_noise_source(run->space),
                                  .before_estimate = show_before_estimate,
                                  .context = run};
}

static ngc_analysis_options options_for_method(ngc_run *run) {
    ngc_analysis_options options = ngc_worst_options(run);
    double percentile = ngc_as_number(ngc_get(run->study->root, "percentile"), NAN);
    if (method_is(run, "mads"))
        options.search.method = NGC_SEARCH_MADS;
    if (method_is(run, "sdp"))
        options.find_values = find_by_sdp;
    if (!isnan(percentile)) /* it says how many failures a spec allows, as sigma does otherwise */
        options.search.sigma = fabs(ngc_normal_quantile(percentile / 100));
    return options;
}

/* The specs, or with none both sides of every measure that is no copy. The caller frees them. */
static ngc_spec *sides_to_search(const ngc_run *run, size_t *count) {
    ngc_spec *sides = NULL;
    *count = 0;
    for (size_t s = 0; s < run->spec_count; s++)
        *NGC_PUSH(sides, *count) = run->specs[s];
    for (size_t m = 0; run->spec_count == 0 && m < run->space->measure_count; m++) {
        if (run->space->measures[m].copy)
            continue;
        *NGC_PUSH(sides, *count) = (ngc_spec){m, NGC_SIDE_MIN, NAN};
        *NGC_PUSH(sides, *count) = (ngc_spec){m, NGC_SIDE_MAX, NAN};
    }
    return sides;
}

static ngc_status check_percentile(const ngc_run *run, ngc_error *error) {
    const ngc_node *percentile = ngc_get(run->study->root, "percentile");
    if (percentile && !method_is(run, "sdp"))
        return ngc_fail_at(error, ngc_study_place(run->study, "percentile"),
                           "a percentile needs --method sdp; the other methods search within --sigma");
    if (ngc_as_number(percentile, 0) >= 100)
        return ngc_fail_at(error, ngc_study_place(run->study, "percentile"),
                           "the percentile must be below 100");
    return NGC_OK;
}

static ngc_status execute(ngc_run *run, ngc_error *error) {
    NGC_TRY(check_percentile(run, error));
    NGC_TRY(ngc_run_open(run, false, error));
    ngc_analysis_options options = options_for_method(run);
    NGC_TRY(
        ngc_worst_check_sigma(run->space, options.search.sigma, ngc_study_place(run->study, "sigma"), error));
    ngc_put_string(run->report, "method", ngc_as_string(ngc_get(run->study->root, "method"), "auto"));

    size_t count = 0;
    ngc_spec *sides = sides_to_search(run, &count);
    options.search.memory = ngc_worst_recall(run);
    ngc_analysis analysis;
    ngc_status status = ngc_analyse(run->evaluator, &options, sides, count, &analysis, error);
    if (status == NGC_OK || status == NGC_CANCELLED)
        status = ngc_worst_report(run, &analysis, status, error);
    if (options.search.method == NGC_SEARCH_MADS && status == NGC_OK)
        ngc_summary_line(&run->summary, "MADS is local: it can miss a worse corner that the slope at nominal "
                                        "does not lead to. The default --method looks for those.")
            ->tone = NGC_TONE_DOUBT;
    ngc_worst_remember(run, options.search.memory);
    ngc_worst_memory_free(options.search.memory);
    ngc_analysis_free(&analysis);
    free(sides);
    return status;
}

static const ngc_key keys[] = {
    {"method", "method", 0, NGC_KEY_CHOICE, "auto|mads|sdp", 0, 0,
     "The search: the default, mesh adaptive direct search, or a quadratic surface and SDP"},
    {"percentile", "percentile", 0, NGC_KEY_NUMBER, "PERCENT", 0, 100,
     "With sdp: the likeliest point at this percentile, in place of the worst point within --sigma"},
    {"values_only", "values-only", 0, NGC_KEY_FLAG, NULL, 0, 0,
     "Check the specs against the worst values alone, and search no distances"},
    {"first_order", "first-order", 0, NGC_KEY_FLAG, NULL, 0, 0,
     "Take the probabilities from the distances, unchecked by random samples"},
    NGC_FROM_KEY("Start from the corners of an earlier result: an output folder or its report.yaml"),
    {NULL},
};

const ngc_command ngc_worst_command = {
    .name = "worst",
    .arguments = "INPUT",
    .brief = "Worst value and corner of each measure; distance and yield of each spec",
    .description =
        "Finds the worst value of each measure within --sigma and the operating ranges, and writes its "
        "corner as a deck. With specs it searches only in the direction of each limit, and adds each one's "
        "worst-case "
        "distance, and a failure probability and yield that random samples have checked. Exits with 1 where "
        "a spec is missed.",
    .example = "ngcorner ota.cir --range vdd=1.62:1.98 --range temp=-40:125 --spec 'gain>=60'",
    .input_count = 1,
    .keys = keys,
    .execute = execute,
};
