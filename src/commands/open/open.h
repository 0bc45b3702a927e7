/* The opening of a run, beyond run.h: studies that a command has amended, and the check of the outcome.
 * `keys` is a map as in a study file, and is borrowed. */
#ifndef NGC_COMMANDS_OPEN_OPEN_H
#define NGC_COMMANDS_OPEN_OPEN_H

#include "commands/run.h"

/* The user's study with `keys` laid over it. The run owns it. */
ngc_status ngc_run_amend_study(ngc_run *run, const ngc_node *keys, const ngc_study **study, ngc_error *error);

/* As ngc_run_open, on that study. run->study stays the user's. */
ngc_status ngc_run_open_amended(ngc_run *run, const ngc_node *keys, bool lenient, ngc_error *error);

/* As a lenient ngc_run_open, for `inspect` and `init`: a deck that measures nothing gets proposed measures,
 * which are not among the report's, and a slow deck's nominal values are shown as soon as they are known. */
ngc_status ngc_run_open_to_show(ngc_run *run, ngc_error *error);

/* After the command: warns of each range, tolerance and statistical switch that the run varied and that moves
 * no measure, and of limits that are absurd beside all that it saw. May simulate a few points. */
ngc_status ngc_run_check_outcome(ngc_run *run, ngc_error *error);
/* Has that check try those too which the command leaves at nominal. */
void ngc_run_try_all(ngc_run *run);

/* For people: "27" and "-40 to 125", or "tt" and "tt, ss, ff". `nominal` may be NULL. */
void ngc_operating_describe(const ngc_operating *variable, ngc_text *nominal, ngc_text *range);

#endif
