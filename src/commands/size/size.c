/* ngcorner size. */
#include "commands/commands.h"

static ngc_status execute(ngc_run *run, ngc_error *error) {
    (void)run;
    return ngc_fail(error, NGC_BAD_INPUT, "this build does not have the command size");
}

const ngc_command ngc_size_command = {
    .name = "size",
    .arguments = "INPUT",
    .brief = "Sizes that meet every spec at --sigma, with the best objective",
    .description = "Sizes that meet every spec at --sigma, with the best objective.",
    .example = "ngcorner size study.yaml",
    .input_count = 1,
    .execute = execute,
};
