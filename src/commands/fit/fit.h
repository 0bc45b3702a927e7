/* What the parts of `ngcorner fit` share. */
#ifndef NGC_COMMANDS_FIT_FIT_H
#define NGC_COMMANDS_FIT_FIT_H

#include "base/csv.h"
#include "commands/run.h"
#include "surface/fit.h"

#define NGC_MODEL_FORMAT 1
/* The error that a fit aims at by default. No warning concerns a smaller one. */
#define NGC_FIT_GOAL 0.05

/* The three kinds of input: a deck or a caller's evaluator, a table of samples, and a table of points. */
ngc_status ngc_fit_simulated(ngc_run *run, ngc_error *error);
ngc_status ngc_fit_table(ngc_run *run, const ngc_csv *csv, ngc_error *error);
ngc_status ngc_fit_predict(ngc_run *run, const ngc_csv *csv, ngc_error *error);

ngc_fit_options ngc_fit_options_of(ngc_run *run);
size_t ngc_fit_count(const ngc_run *run, const char *key); /* 0 where the study does not give it */

/* The results of one run: model.yaml as it grows, and the summary's table. */
typedef struct ngc_fit_results {
    ngc_run *run;
    ngc_node *model;
    ngc_table *table;
} ngc_fit_results;

ngc_fit_results ngc_fit_results_new(ngc_run *run);
/* Describes the next input, with its range among the samples, and returns its map. Inputs come first. */
ngc_node *ngc_fit_results_input(const ngc_fit_results *results, const char *name, const ngc_samples *samples);
/* Reports and judges one target. `fit` has no surface where too many samples failed. */
void ngc_fit_results_add(const ngc_fit_results *results, const ngc_samples *samples, const ngc_fit *fit);
/* figures.c. `inputs` is the model's list of them, and order[dimension] ranks them. */
void ngc_fit_plot(ngc_figures *figures, const ngc_samples *samples, const ngc_fit *fit,
                  const ngc_node *inputs, const size_t *order);
/* Saves the model unless `status` is an error, frees the results, and returns the status. */
ngc_status ngc_fit_results_close(ngc_fit_results *results, ngc_status status, ngc_error *error);

#endif
