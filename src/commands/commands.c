#include "commands/commands.h"

#include "study/correlation.h"

#include <strings.h>

const ngc_command *const *ngc_commands(void) {
    static const ngc_command *const all[] = {&ngc_worst_command,
                                             &ngc_inspect_command,
                                             &ngc_mc_command,
                                             &ngc_yield_command,
                                             &ngc_corners_command,
                                             &ngc_size_command,
                                             &ngc_fit_command,
                                             &ngc_bounds_command,
                                             &ngc_compare_command,
                                             &ngc_init_command,
                                             NULL};
    return all;
}

const ngc_command *ngc_find_command(const char *name) {
    const ngc_command *const *command = ngc_commands();
    while (*command && strcasecmp((*command)->name, name) != 0)
        command++;
    return *command;
}

ngc_status ngc_command_named(const char *name, ngc_place place, const ngc_command **command,
                             ngc_error *error) {
    *command = ngc_find_command(name);
    if (*command)
        return NGC_OK;
    ngc_suggestion nearest = {.word = name};
    for (const ngc_command *const *known = ngc_commands(); *known; known++)
        ngc_suggest(&nearest, (*known)->name);
    return ngc_fail_at(error, place, "unknown command '%s'%s", name, nearest.hint);
}

static void add_table(ngc_key_tables *keys, const ngc_key *table) {
    size_t at = 0;
    while (keys->tables[at] && keys->tables[at] != table)
        at++;
    keys->tables[at] = table;
}

ngc_key_tables ngc_keys_of(const ngc_command *command) {
    ngc_key_tables keys = {{command ? command->keys : NULL}};
    add_table(&keys, ngc_common_keys);
    add_table(&keys, ngc_problem_keys);
    add_table(&keys, ngc_correlation_keys);
    return keys;
}

ngc_key_tables ngc_all_keys(const ngc_command *command) {
    ngc_key_tables keys = ngc_keys_of(command);
    for (const ngc_command *const *other = ngc_commands(); *other; other++)
        add_table(&keys, (*other)->keys);
    return keys;
}
