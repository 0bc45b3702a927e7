/* How far each measure strays, from a few simulations: enough to propose limits of the right size. */
#ifndef NGC_COMMANDS_INIT_SPREAD_H
#define NGC_COMMANDS_INIT_SPREAD_H

#include "commands/run.h"

typedef struct ngc_measure_spread {
    double mean, deviation; /* over the statistical variables; NaN where too few samples have a value */
    double down, up;        /* the sums of what each range adds; `down` is at most 0 */
} ngc_measure_spread;

/* Fills spreads[measures]. Where the budget has no room, the deviations are NaN. */
ngc_status ngc_spread_estimate(ngc_run *run, ngc_measure_spread *spreads, ngc_error *error);

#endif
