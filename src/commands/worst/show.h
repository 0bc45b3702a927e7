/* The tables and figures of the worst command. */
#ifndef NGC_COMMANDS_WORST_SHOW_H
#define NGC_COMMANDS_WORST_SHOW_H

#include "commands/worst/sides.h"

/* Which of sides[count] get a row: no helper or copy without a spec, no measure that never has a value, and
 * of a family its worst member only. The caller frees the flags. */
bool *ngc_shown_sides(const ngc_run *run, const ngc_side_result *sides, size_t count);

/* After the sides have been judged: the worst values, the corners, and the figures. */
void ngc_show_sides(ngc_run *run, const ngc_analysis *analysis, const ngc_side_result *sides,
                    const bool *shown);

/* Before an estimate of at most `most_points`: the corners so far, why the run goes on, and for how long. */
void ngc_show_before_estimate(ngc_run *run, const ngc_analysis *analysis, size_t most_points);

#endif
