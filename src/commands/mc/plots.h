/* The figures of a sampled distribution. */
#ifndef NGC_COMMANDS_MC_PLOTS_H
#define NGC_COMMANDS_MC_PLOTS_H

#include "commands/run.h"
#include "yield/estimate.h"

/* Adds a histogram and a normal-quantile plot of a measure, with its limits. */
void ngc_plot_distribution(ngc_run *run, size_t measure, ngc_tally *values);

/* Adds the figure of a spec's tail: the probability of a worse value, with the limit and the interval there.
 */
void ngc_plot_tail(ngc_run *run, size_t spec, const ngc_spec_estimate *estimate);

#endif
