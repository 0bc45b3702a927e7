/* The commands, each defined in its own folder. */
#ifndef NGC_COMMANDS_COMMANDS_H
#define NGC_COMMANDS_COMMANDS_H

#include "commands/run.h"

extern const ngc_command ngc_worst_command, ngc_inspect_command, ngc_mc_command, ngc_yield_command,
    ngc_fit_command, ngc_bounds_command, ngc_compare_command, ngc_init_command;

/* All of them, NULL-terminated. */
const ngc_command *const *ngc_commands(void);
const ngc_command *ngc_find_command(const char *name); /* NULL where there is none */

#endif
