/* The opening of a run, beyond run.h: studies that a command has amended. `keys` is a map as in a study file,
 * and is borrowed. */
#ifndef NGC_COMMANDS_OPEN_OPEN_H
#define NGC_COMMANDS_OPEN_OPEN_H

#include "commands/run.h"

/* Before the run is opened: lays `keys` under the user's. run->study becomes the result, which the report
 * records. */
ngc_status ngc_run_take_defaults(ngc_run *run, const ngc_node *keys, ngc_error *error);

/* The user's study with `keys` laid over it. The run owns it. */
ngc_status ngc_run_amend_study(ngc_run *run, const ngc_node *keys, const ngc_study **study, ngc_error *error);

/* As ngc_run_open, on that study. run->study stays the user's. */
ngc_status ngc_run_open_amended(ngc_run *run, const ngc_node *keys, bool lenient, ngc_error *error);

#endif
