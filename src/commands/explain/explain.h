/* Why a corner is bad, and the plots that every command gets: what the run adds to a command's own results.
 */
#ifndef NGC_COMMANDS_EXPLAIN_EXPLAIN_H
#define NGC_COMMANDS_EXPLAIN_EXPLAIN_H

#include "commands/run_state.h"

/* Call it once, when the corners are confirmed. It asks `evaluator` for a few points, as far as the budget
 * goes: each range's ends, and each worst corner's ranges, with no statistical variation. */
ngc_status ngc_run_explain(ngc_run *run, ngc_evaluator *evaluator, ngc_error *error);

/* Adds to the run's side points those of these points that the run has not yet simulated. */
void ngc_plan_side_points(ngc_run *run);

/* As ngc_shown_measures, in the order of run->space. */
bool *ngc_run_shown_measures(const ngc_run *run);

/* Adds to a corner of `measure`'s testbench the operating points of its transistors, from a confirming
 * simulation's `devices`. Those whose region is not the nominal one come first. */
void ngc_put_transistors(ngc_run *run, size_t measure, const ngc_node *devices, ngc_node *corner);

/* Adds to a corner `shifts`: what each statistical variable comes to in its own unit. The report's `shift_of`
 * and `shift_units` say what those are. */
void ngc_put_shifts(ngc_run *run, const double *circuit_point, ngc_node *corner);

/* ---- The parts of ngc_run_explain. `shown` is [measures]: those that a person is shown. ---- */

/* Whether this is the worst corner of its side, and not a further one. */
bool ngc_is_main_corner(const ngc_corner *corner);

ngc_status ngc_explain_shifts(ngc_run *run, ngc_evaluator *evaluator, const bool *shown, ngc_error *error);
void ngc_explain_regions(ngc_run *run, const bool *shown);
void ngc_plot_waveforms(ngc_run *run, const bool *shown);
void ngc_plot_samples(ngc_run *run, const bool *shown);

/* Draws a measure's limits across a figure. */
void ngc_plot_limits(const ngc_run *run, size_t measure, bool vertical, ngc_figure *figure);

/* A figure whose x axis is the range's, with the names of a list's entries where they are words. */
ngc_figure *ngc_figure_against_range(ngc_run *run, size_t measure, const ngc_operating *range);

#endif
