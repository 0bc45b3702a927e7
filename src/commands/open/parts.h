/* The steps of opening a run, for run_open.c. */
#ifndef NGC_COMMANDS_OPEN_PARTS_H
#define NGC_COMMANDS_OPEN_PARTS_H

#include "commands/run.h"

/* limits.c */
/* Gives the measures the study's units, and sets run->specs, in those units. */
ngc_status ngc_limits_resolve(ngc_run *run, const ngc_study *study, ngc_space *space, ngc_error *error);
/* Refuses a limit that can only be a slip beside the nominal value, and warns of one that is absurd. */
ngc_status ngc_limits_check_nominal(ngc_run *run, const ngc_study *study, ngc_error *error);
/* Warns of a limit that is absurd beside all that the run has seen: largest[measures] is the greatest
 * magnitude of each. */
void ngc_limits_check_seen(ngc_run *run, const ngc_study *study, const double *largest);

/* opening.c: tells the user what varies. */
void ngc_opening_tell(ngc_run *run, const ngc_study *study);
void ngc_opening_tell_nominal(ngc_run *run, const double *values);

/* outcome.c: listens to the engine's points for ngc_run_check_outcome, and passes them on to its recorder. */
void ngc_outcome_listen(ngc_run *run, const ngc_study *study);

#endif
