/* Runs a benchmark's own command on a study, as the program would run one of its commands. */
#ifndef NGC_TESTS_BENCH_LAUNCH_H
#define NGC_TESTS_BENCH_LAUNCH_H

#include "commands/launch.h"

#include <stdio.h>

/* Takes `options`, a map of study keys. Uses one worker, and returns the exit status. */
static inline int bench_launch(const ngc_command *command, const char *input, const char *output,
                               ngc_node *options) {
    ngc_put_string(options, "output", output);
    ngc_put_string(options, "jobs", "1");
    atomic_bool cancelled = false;
    ngc_monitor monitor = {.cancelled = &cancelled};
    ngc_request request = {command, &input, 1, options, "", .monitor = &monitor};
    ngc_findings findings = {0};
    ngc_error error = {0};
    ngc_status status = ngc_launch(&request, &findings, &error);
    if (status != NGC_OK)
        fprintf(stderr, "%s\n", error.message);
    ngc_findings_free(&findings);
    ngc_node_free(options);
    return status != NGC_OK;
}

#endif
