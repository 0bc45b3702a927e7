/* A worst-case analysis in the run's report and summary. */
#include "commands/worst/failure.h"
#include "commands/worst/show.h"
#include "commands/worst/worst.h"

/* With no spec, a copy is not searched: its results are its original's. */
static void report_copies(ngc_run *run) {
    const ngc_space *space = run->space;
    for (size_t m = 0; m < space->measure_count && run->spec_count == 0; m++) {
        const ngc_measure *measure = &space->measures[m];
        for (int side = NGC_SIDE_MIN; side <= NGC_SIDE_MAX && measure->copy; side++) {
            const ngc_node *original =
                ngc_run_side(run, space->measures[measure->original].name, (ngc_side)side);
            ngc_put(ngc_run_measure(run, measure->name), ngc_side_name((ngc_side)side),
                    ngc_node_clone(original));
        }
    }
}

/* A measure that never has a value is left out, but a run that has left out all of them has no result. */
static void judge_if_empty(ngc_run *run, const ngc_side_result *sides, size_t count) {
    for (size_t s = 0; s < count; s++)
        if (!sides[s].never_has_value)
            return;
    ngc_summary_line(&run->summary, "No measure has a value in any circuit that was tried.")->tone =
        NGC_TONE_DOUBT;
    ngc_run_judge(run, NGC_RUN_UNTRUSTED);
}

ngc_status ngc_worst_report(ngc_run *run, const ngc_analysis *analysis, ngc_status status, ngc_error *error) {
    ngc_side_result *sides = ngc_side_results(run, analysis);
    for (size_t s = 0; s < analysis->side_count; s++)
        ngc_report_side(run, &sides[s]);
    if (status == NGC_OK)
        status = ngc_run_confirm(run, error);
    for (size_t s = 0; s < analysis->side_count; s++)
        ngc_judge_side(run, analysis, &sides[s]);
    judge_if_empty(run, sides, analysis->side_count);
    report_copies(run);

    bool *shown = ngc_shown_sides(run, sides, analysis->side_count);
    ngc_show_sides(run, analysis, sides, shown);
    ngc_report_failures(run, analysis, sides, shown);
    free(shown);
    free(sides);
    return status == NGC_BUDGET ? NGC_OK : status;
}
