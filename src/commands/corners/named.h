/* The corners that a study names:
 *
 *     corners:
 *       slow: {mos: ss, vdd: 3.0, temp: 125}
 *       skewed: {temp: 125, statistical: {xdut.x1.vth: 3}}
 *
 * or a list of such maps, each with its `name`. The operating values may also stand under `operating`, as in
 * a report. What a corner leaves out is nominal.
 */
#ifndef NGC_COMMANDS_CORNERS_NAMED_H
#define NGC_COMMANDS_CORNERS_NAMED_H

#include "commands/corners/table.h"

/* Opens the run with ranges that hold every value of the corners, so that the study need not repeat them. */
ngc_status ngc_open_with_named_corners(ngc_run *run, const ngc_node *corners, ngc_error *error);

/* For --from under a command that searches ranges: gives a report of named corners the ranges that span them,
 * as if its study had had those. Leaves any other report as it is. */
void ngc_span_named_corners(ngc_node *report);

ngc_status ngc_plan_named_corners(ngc_corner_table *table, const ngc_node *corners, ngc_error *error);

#endif
