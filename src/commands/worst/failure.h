/* Failure probabilities and the yield, in the worst command's report and summary. */
#ifndef NGC_COMMANDS_WORST_FAILURE_H
#define NGC_COMMANDS_WORST_FAILURE_H

#include "commands/worst/sides.h"

/* Writes a side's `failure` and `check`. */
void ngc_report_evidence(const ngc_side_result *side);

/* After the sides have been judged: the table of the checked probabilities, what needs saying of each, and
 * the yield. shown[side_count] marks the sides that have a row. */
void ngc_report_failures(ngc_run *run, const ngc_analysis *analysis, const ngc_side_result *sides,
                         const bool *shown);

#endif
