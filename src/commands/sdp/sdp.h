/* `--method sdp`: corners from a quadratic surface and a semidefinite program. */
#ifndef NGC_COMMANDS_SDP_SDP_H
#define NGC_COMMANDS_SDP_SDP_H

#include "commands/run.h"
#include "worst/worst.h"

/* Fills findings[count] for value goals on an open run, by the study's `sigma` or `percentile`, and puts each
 * side's `model` and `percentile` into the report. A spent budget gives NGC_OK and NGC_FINDING_BUDGET. The
 * findings are good, and must be freed, whatever is returned. */
ngc_status ngc_sdp_find(ngc_run *run, const ngc_goal *goals, size_t count, ngc_finding *findings,
                        ngc_error *error);

#endif
