/* The caller's view of a run: progress, warnings, and the way to cancel. */
#ifndef NGC_EVAL_PROGRESS_H
#define NGC_EVAL_PROGRESS_H

#include "base/note.h"

#include <stdatomic.h>

typedef struct ngc_monitor {
    ngc_progress_callback callback; /* may be NULL */
    void *context;
    atomic_bool *cancelled;
    const char *prefix; /* of each stage: the analysis of a campaign; may be NULL */

    ngc_job_progress progress; /* the engine keeps its counts */
    char stage[160];
    size_t announced, batch_end; /* where `done` will stand at the end of this stage, and of this batch */
    size_t simulated_before;     /* this stage */
    double started, stage_started, shown;
} ngc_monitor;

/* Clears the counts. */
void ngc_monitor_start(ngc_monitor *monitor);
void ngc_monitor_stage(ngc_monitor *monitor, const char *stage, size_t expected);
void ngc_monitor_warn(ngc_monitor *monitor, const char *warning);
void ngc_monitor_tell(ngc_monitor *monitor, const char *notice); /* lines with no final newline */
void ngc_monitor_show(ngc_monitor *monitor, const char *interim);
/* Shows progress where it is due. NGC_CANCELLED once the caller has asked. */
ngc_status ngc_monitor_poll(ngc_monitor *monitor, ngc_error *error);

#endif
