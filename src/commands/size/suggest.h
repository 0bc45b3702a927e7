/* The groups of `--size auto`, for `init` to write into a study. */
#ifndef NGC_COMMANDS_SIZE_SUGGEST_H
#define NGC_COMMANDS_SIZE_SUGGEST_H

#include "study/problem.h"

/* Appends the entries of the key `sizes`, one a line, each after `indent`, which may make it a comment:
 *
 *     xdut.x1.w,xdut.x2.w: "3u:48u:5n"   # differential pair
 *
 * Returns their number, which is 0 for a circuit without MOSFETs. */
size_t ngc_suggest_sizes(const ngc_problem *problem, const ngc_study *study, const char *indent,
                         ngc_text *out);

#endif
