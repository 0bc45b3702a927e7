/* ngcorner corners. */
#include "commands/commands.h"

static ngc_status execute(ngc_run *run, ngc_error *error) {
    (void)run;
    return ngc_fail(error, NGC_BAD_INPUT, "this build does not have the command corners");
}

const ngc_command ngc_corners_command = {
    .name = "corners",
    .arguments = "INPUT",
    .brief = "Every measure at each PVT corner, or at the corners of an earlier result",
    .description = "Every measure at each PVT corner, or at the corners of an earlier result.",
    .example = "ngcorner corners study.yaml",
    .input_count = 1,
    .execute = execute,
};
