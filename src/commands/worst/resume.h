/* `worst --from`: what one search has learnt, saved with its result and read by a later one. */
#ifndef NGC_COMMANDS_WORST_RESUME_H
#define NGC_COMMANDS_WORST_RESUME_H

#include "commands/run.h"
#include "worst/worst.h"

/* A memory for run->space, which holds the earlier result where the study names one. The caller frees it. */
ngc_worst_memory *ngc_worst_recall(ngc_run *run);

/* Saves a memory of run->space beside the run's report. */
void ngc_worst_remember(ngc_run *run, const ngc_worst_memory *memory);

#endif
