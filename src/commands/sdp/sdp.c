/* The options of `--method sdp`, and what it adds to the report and the summary. */
#include "commands/sdp/sdp.h"

#include "base/number.h"
#include "sdp/sdp.h"

#include <math.h>

static ngc_status read_options(ngc_run *run, ngc_sdp_options *options, ngc_error *error) {
    double percent = ngc_as_number(ngc_get(run->study->root, "percentile"), NAN);
    *options = (ngc_sdp_options){.sigma = ngc_as_number(ngc_get(run->study->root, "sigma"), 3),
                                 .tail = fmin(percent, 100 - percent) / 100,
                                 .seed = run->study->seed};
    if (options->tail <= 0)
        return ngc_fail_at(error, ngc_study_place(run->study, "percentile"),
                           "a percentile lies between 0 and 100");
    if (percent > 0.5 && percent < 1)
        ngc_note_add(
            &run->notes, NGC_NOTE_WARNING, ngc_study_place(run->study, "percentile"),
            "the percentile is in per cent: these corners leave out %g %% on each side; for %g %%, give %g",
            percent, 100 * percent, 100 * percent);
    if (isnan(options->tail) && isinf(options->sigma))
        return ngc_fail_at(
            error, ngc_study_place(run->study, "sigma"),
            "--method sdp needs a finite --sigma; --method auto takes variables to their limits");
    return NGC_OK;
}

/* `percent` is NaN without --percentile. */
static void report_side(ngc_node *side, const ngc_sdp_evidence *evidence, double percent) {
    ngc_node *map = ngc_put_map(side, "model");
    ngc_put_string(map, "kind", "quadratic");
    ngc_put_number(map, "error", evidence->error);
    ngc_put_number(map, "rms", evidence->rms);
    ngc_put_count(map, "squared", evidence->squared);
    ngc_put_count(map, "paired", evidence->paired);
    ngc_put_number(map, "predicted", evidence->predicted);
    ngc_put_count(map, "refits", evidence->refits);
    if (isnan(percent))
        return;
    map = ngc_put_map(side, "percentile");
    ngc_put_number(map, "percent", round(1e12 * percent) / 1e12); /* 99.9 as typed, not 99.89999999999999 */
    ngc_put_number(map, "value", evidence->percentile);
    ngc_put_number(map, "uncertainty", evidence->uncertainty);
    ngc_put_string(map, "method", evidence->sampled ? "importance_sampling" : "surface");
}

static void show_side(ngc_table *table, const char *name, ngc_side side, const ngc_sdp_evidence *evidence,
                      double percent) {
    ngc_cell_text(table, "%s", name);
    ngc_cell_text(table, "%s", ngc_side_name(side));
    ngc_cell_text(table, evidence->error < 1e-3 ? "%.1g" : "%.3f", evidence->error);
    ngc_cell_number(table, evidence->predicted);
    ngc_cell_text(table, "%zu", evidence->refits);
    ngc_cell_text(table, isnan(percent) ? "-" : "%.10g", percent);
    ngc_cell_number(table, evidence->percentile);
    ngc_cell_text(table, isnan(percent) ? "-" : "%s", ngc_engineering(evidence->uncertainty, 2).text);
}

static void report(ngc_run *run, const ngc_goal *goals, const ngc_sdp_evidence *evidence, size_t count,
                   double tail) {
    ngc_table *table = ngc_summary_table(&run->summary, "Quadratic surfaces",
                                         "measure|side|>error|>predicted|>refits|>percentile|>corrected|>±");
    for (size_t i = 0; i < count; i++) {
        if (evidence[i].tested == 0)
            continue;
        const char *name = run->space->measures[goals[i].spec.measure].name;
        ngc_side side = goals[i].spec.side;
        double percent = side == NGC_SIDE_MAX ? 100 - 100 * tail : 100 * tail;
        report_side(ngc_run_side(run, name, side), &evidence[i], percent);
        show_side(table, name, side, &evidence[i], percent);
        if (!(evidence[i].error < NGC_SDP_POOR_ERROR))
            ngc_note_add(
                &run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                "a quadratic describes %s poorly (error %.2f of its deviation), so a worse corner may lie "
                "elsewhere; --method auto does not depend on one",
                name, evidence[i].error);
    }
}

ngc_status ngc_sdp_find(ngc_run *run, const ngc_goal *goals, size_t count, ngc_finding *findings,
                        ngc_error *error) {
    ngc_sdp_options options;
    NGC_TRY(read_options(run, &options, error));
    ngc_sdp_evidence *evidence = NGC_NEW(ngc_sdp_evidence, count);
    ngc_status status = ngc_sdp_corners(run->evaluator, &options, goals, count, findings, evidence, error);
    report(run, goals, evidence, count, options.tail);
    free(evidence);
    return status;
}
