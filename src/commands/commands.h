/* The commands, each defined in its own folder. */
#ifndef NGC_COMMANDS_COMMANDS_H
#define NGC_COMMANDS_COMMANDS_H

#include "commands/run.h"

extern const ngc_command ngc_worst_command, ngc_inspect_command, ngc_mc_command, ngc_yield_command,
    ngc_fit_command, ngc_bounds_command, ngc_compare_command, ngc_init_command, ngc_corners_command,
    ngc_size_command;

/* All of them, NULL-terminated. */
const ngc_command *const *ngc_commands(void);
const ngc_command *ngc_find_command(const char *name); /* NULL where there is none */
/* The same for a name that a user gave at `place`. */
ngc_status ngc_command_named(const char *name, ngc_place place, const ngc_command **command,
                             ngc_error *error);

typedef struct ngc_key_tables {
    const ngc_key *tables[16]; /* NULL-terminated */
} ngc_key_tables;

/* The keys that `command` takes, its own first. It may be NULL. */
ngc_key_tables ngc_keys_of(const ngc_command *command);
/* Those, and then every other command's: one study serves them all. */
ngc_key_tables ngc_all_keys(const ngc_command *command);

#endif
