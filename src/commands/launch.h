/* From a request to a finished report: picks the command, builds its study, and runs it or its campaign. */
#ifndef NGC_COMMANDS_LAUNCH_H
#define NGC_COMMANDS_LAUNCH_H

#include "commands/results/results.h"
#include "commands/run.h"
#include "eval/progress.h"

/* All borrowed. */
typedef struct ngc_request {
    const ngc_command *command; /* NULL for the study's own */
    const char *const *inputs;
    size_t input_count;
    const ngc_node *options;  /* the top layer of keys */
    const char *command_line; /* that repeats the run */
    const ngc_own_circuit *own;
    ngc_cluster *cluster;
    ngc_monitor *monitor;
    ngc_saved_result
        *earlier; /* where ngc_launch_study puts the result that `from` names; set by ngc_launch */
} ngc_request;

/* What a run leaves in memory. Start from {0}. */
typedef struct ngc_findings {
    ngc_node *report; /* NULL where the run gave none */
    ngc_summary summary;
} ngc_findings;

void ngc_findings_free(ngc_findings *findings);

/* There is a report with NGC_OK, NGC_NO_RESULT and NGC_CANCELLED. */
ngc_status ngc_launch(const ngc_request *request, ngc_findings *findings, ngc_error *error);

/* The study that `root`, which this takes, gives under the request's options; and the command to run on it.
 */
ngc_status ngc_launch_study(const ngc_request *request, ngc_node *root, const ngc_command **command,
                            ngc_study **study, ngc_error *error);

/* Runs a command with its output in `folder`, which may be NULL. */
ngc_status ngc_run_command(const ngc_request *request, const ngc_command *command, const ngc_study *study,
                           const char *folder, ngc_findings *findings, ngc_error *error);

/* Runs each analysis of the study's `campaign`, and reports on them all. */
extern const ngc_command ngc_campaign_command;

#endif
