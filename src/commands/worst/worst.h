/* The worst command in parts, for commands that end with a full, checked worst-case analysis. */
#ifndef NGC_COMMANDS_WORST_WORST_H
#define NGC_COMMANDS_WORST_WORST_H

#include "check/analysis.h"
#include "commands/run.h"

/* From the study's sigma, seed, `first_order` and `values_only`. Before a long estimate they tell the user
 * what is known and why the run goes on; set `before_estimate` to NULL for silence. */
ngc_analysis_options ngc_worst_options(ngc_run *run);

/* Puts an analysis of the run's specs into the report, the summary and the figures, confirms its corners and
 * raises the run's verdict. Its points must be those of run->space. `status` is what ngc_analyse returned,
 * NGC_OK or NGC_CANCELLED; after the latter nothing more is simulated, and it is returned again. */
ngc_status ngc_worst_report(ngc_run *run, const ngc_analysis *analysis, ngc_status status, ngc_error *error);

#endif
