/* The parts of the report and the summary that `mc` and `yield` share. */
#ifndef NGC_COMMANDS_MC_RESULTS_H
#define NGC_COMMANDS_MC_RESULTS_H

#include "base/number.h"
#include "commands/run.h"
#include "yield/interval.h"
#include "yield/montecarlo.h"

/* `cells`. */
#define NGC_CELLS_KEY                                                                                        \
    {                                                                                                        \
        "cells", "cells", 0, NGC_KEY_COUNT, "N", 1, 1e15,                                                    \
            "also give the yield of an array of N such cells; --min-yield then applies to the array"         \
    }

/* Fills a map with probability, low, high, sigma and method. */
void ngc_put_failure(ngc_node *map, ngc_probability failure, const char *method);

/* Adds `causes`, which parts a failure probability by the share of it that did not simulate. */
void ngc_put_causes(ngc_node *map, double probability, double unsimulated_share);

/* Writes `yield` and its sentences from the failure probability of all specs together, with the array's yield
 * where the study has `cells`, and judges --min-yield. Returns the map yield.failure. */
ngc_node *ngc_report_yield(ngc_run *run, ngc_probability failure, const char *method);

/* Lists under a spec's side the operating points at which all samples were simulated. */
void ngc_report_watched(ngc_run *run, const ngc_margin_solver *solver, size_t spec);

/* Says at which operating point a failing sample of a spec has no value, if it has none and there are ranges.
 * Returns whether it did. */
bool ngc_report_no_value(ngc_run *run, size_t spec, ngc_witness failure);

ngc_table *ngc_contribution_table(ngc_run *run);

/* Both rank shares[statistical_count] by variable, by device and by process against mismatch: in the report,
 * and unless `table` is NULL, in a row of it and in a figure. The variance's shares come from a regression on
 * `samples`. */
void ngc_report_variance(ngc_run *run, ngc_table *table, size_t measure, const double *shares,
                         size_t samples);
void ngc_report_failure_shares(ngc_run *run, ngc_table *table, size_t spec, const double *shares);

/* Whether a probability is no more than the bound of a search that found no failure within its reach. */
bool ngc_none_found(ngc_probability failure);

/* "gain >= 60"; the caller frees it. */
char *ngc_spec_label(const ngc_run *run, size_t spec);

/* For people: 0.0123 or 7.90e-07. */
ngc_digits ngc_probability_text(double probability);

/* Adds three cells: the probability, its interval and its equivalent sigma. Where no sample failed, or all
 * did, they hold the bound; where no failure was found within reach, they say that. */
void ngc_failure_cells(ngc_table *table, ngc_probability failure);

#endif
