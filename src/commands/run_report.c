/* The keys that every report has. None depends on the clock or on the number of workers. */
#include "base/yaml.h"
#include "commands/commands.h"
#include "commands/run_state.h"
#include "commands/versions.h"
#include "study/study_layers.h"

#include <unistd.h>

enum { REPORT_FORMAT = 1 };

ngc_node *ngc_run_measure(ngc_run *run, const char *name) {
    return ngc_put_map(ngc_put_map(run->report, "measures"), name);
}

ngc_node *ngc_run_side(ngc_run *run, const char *name, ngc_side side) {
    return ngc_put_map(ngc_run_measure(run, name), ngc_side_name(side));
}

void ngc_run_begin_report(ngc_run *run) {
    ngc_node *report = run->report;
    const ngc_node *min_yield = ngc_get(run->study->root, "min_yield");
    ngc_put_count(report, "format", REPORT_FORMAT);
    ngc_put_string(report, "command", run->state->command->name);
    ngc_node *inputs = ngc_put_list(report, "inputs");
    for (size_t i = 0; i < run->study->input_count; i++)
        ngc_put_string(inputs, NULL, run->study->inputs[i]);
    ngc_put_string(report, "status", NULL);
    ngc_put_string(report, "exit_status", NULL);
    ngc_put_string(report, "error", NULL);
    ngc_put_number(report, "sigma", ngc_as_number(ngc_get(run->study->root, "sigma"), 3));
    if (min_yield)
        ngc_put_number(report, "min_yield", ngc_as_number(min_yield, 0));
    ngc_put_map(report, "variables");
    ngc_put_map(report, "simulations");
}

static void put_counts(ngc_run *run) {
    const ngc_job_progress *progress = &run->state->request->monitor->progress;
    const ngc_session *session = &run->state->session;
    ngc_node *variables = ngc_get(run->report, "variables"),
             *simulations = ngc_get(run->report, "simulations");
    if (run->space) {
        ngc_put_count(variables, "statistical", run->space->statistical_count);
        ngc_put_count(variables, "operating", run->space->operating_count);
    }
    if (variables->count == 0)
        ngc_node_remove(run->report, "variables");
    if (simulations->count > 0) /* a campaign has summed them */
        return;
    ngc_put_count(simulations, "total", progress->simulated);
    ngc_put_count(simulations, "failed", progress->failed);
    ngc_put_count(simulations, "reused", progress->reused);
    ngc_put_count(simulations, "rounds", ngc_session_rounds(session));
    if (!session->simulator)
        return;
    const ngc_node *path = ngc_get(session->checks, "summary");
    ngc_node *simulator =
        ngc_put(run->report, "simulator", path ? ngc_node_clone(path) : ngc_node_new(NGC_NODE_MAP));
    if (session->witness.agrees || session->witness.difference)
        ngc_put_bool(simulator, "verified", session->witness.agrees);
    else
        ngc_put_string(simulator, "verified", NULL);
    if (session->witness.obstacle)
        ngc_put_string(simulator, "not_verified", session->witness.obstacle);
    if (session->outside_rails)
        ngc_put(simulator, "outside_rails", ngc_node_clone(session->outside_rails));
    ngc_put_count(simulator, "analyses", ngc_simulator_analyses(session->simulator));
}

static void put_origin(ngc_run *run) {
    const ngc_run_state *state = run->state;
    char *folder = getcwd(NULL, 0);
    ngc_node *origin = ngc_put_map(run->report, "run");
    ngc_put_string(origin, "command", state->request->command_line);
    ngc_put_string(origin, "folder", folder);
    ngc_put_count(origin, "seed", run->study->seed);
    ngc_put_versions(ngc_put_map(origin, "versions"),
                     state->session.simulator ? ngc_simulator_version(state->session.simulator) : NULL);
    ngc_node *study = ngc_put(run->report, "study", ngc_node_clone(run->study->root));
    ngc_node_remove(study, "jobs");
    ngc_node_remove(study, "output");
    if (folder)
        ngc_layer_rebase(study, ngc_all_keys(state->command).tables, folder);
    ngc_yaml_resolve(study);
    free(folder);
}

static void summarise_effort(ngc_run *run) {
    const ngc_node *counts = ngc_get(run->report, "simulations"),
                   *failures = ngc_get(run->report, "failures");
    double total = ngc_as_number(ngc_get(counts, "total"), 0),
           reused = ngc_as_number(ngc_get(counts, "reused"), 0);
    if (total + reused > 0)
        ngc_summary_line(&run->summary, "Simulations: %.0f run, %.0f reused, %.0f failed.", total, reused,
                         ngc_as_number(ngc_get(counts, "failed"), 0))
            ->terminal_only = true;
    for (size_t i = 0; i < ngc_count(failures); i++) {
        const ngc_node *kind = failures->items[i];
        const char *deck = ngc_as_string(ngc_get(kind, "deck"), NULL);
        ngc_summary_line(&run->summary, "  %s: %.0f, first at the measure %s%s%s", kind->key,
                         ngc_as_number(ngc_get(kind, "points"), 0),
                         ngc_as_string(ngc_get(kind, "measure"), ""), deck ? "; see " : "", deck ? deck : "");
    }
}

void ngc_run_end_report(ngc_run *run, const ngc_error *error) {
    ngc_node *report = run->report;
    if (run->state->session.witness.difference)
        ngc_run_judge(run, NGC_RUN_UNTRUSTED);
    bool partial = error && error->status == NGC_CANCELLED;
    ngc_put_string(report, "status", partial ? "partial" : error ? "failed" : "complete");
    ngc_put_count(report, "exit_status", run->state->verdict);
    if (error)
        ngc_put_string(report, "error", error->message);
    else
        ngc_node_remove(report, "error");
    put_counts(run);
    if (run->state->correlation)
        ngc_correlation_describe(run->state->correlation, ngc_put_map(report, "components"));
    ngc_node *warnings = ngc_put_list(report, "warnings");
    for (size_t i = 0; i < run->notes.count; i++)
        if (run->notes.items[i].kind == NGC_NOTE_WARNING) {
            char *text = ngc_note_line(&run->notes.items[i]);
            ngc_put_string(warnings, NULL, text);
            free(text);
        }
    put_origin(run);
    if (run->state->session.witness.obstacle)
        ngc_summary_line(&run->summary, "Not compared with ngspice's own reading: %s.",
                         run->state->session.witness.obstacle);
    summarise_effort(run);
    if (partial)
        ngc_summary_line(&run->summary, "These results are partial.%s",
                         run->folder ? " Run the same command again to resume." : "");
}
