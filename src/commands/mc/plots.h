/* The figures of a sampled distribution. */
#ifndef NGC_COMMANDS_MC_PLOTS_H
#define NGC_COMMANDS_MC_PLOTS_H

#include "commands/run.h"
#include "yield/tally.h"

/* Adds a histogram and a normal-quantile plot of a measure, with its limits. */
void ngc_plot_distribution(ngc_run *run, size_t measure, ngc_tally *values);

#endif
