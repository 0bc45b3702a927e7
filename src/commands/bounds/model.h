/* What a `bounds` study comes to: formulas over uncertain inputs, some of them fitted to a deck. */
#ifndef NGC_COMMANDS_BOUNDS_MODEL_H
#define NGC_COMMANDS_BOUNDS_MODEL_H

#include "bounds/bounds.h"
#include "commands/run.h"

/* A formula or a measure that is reported. */
typedef struct ngc_bounded {
    const char *name;
    size_t part;
    bool empirical; /* it rests on a fit */
    double failed;  /* the share of the fit's samples that did not simulate */
    const ngc_box *box;
} ngc_bounded;

typedef struct ngc_bounds_model {
    ngc_run *run;
    ngc_formulas formulas;
    ngc_bounds_options options;
    ngc_bounded *results;
    size_t result_count;
    /* Inputs that stand for the errors of fits. */
    size_t first_residual, residual_count;
    /* Of the leakage model: the input for the inter-chip length. */
    size_t global_length;
    double *levels; /* [level_count] probabilities of the reported quantiles */
    size_t level_count;
} ngc_bounds_model;

/* inputs.c */

/* Reads an entry of `uncertain`. Samples are kept in the arena of the model's formulas. */
ngc_status ngc_bounds_read_input(ngc_bounds_model *model, const ngc_node *entry, ngc_uncertain *input,
                                 ngc_error *error);
/* The entry that gives a deck's name, in any case; or else, with `patterns`, the last one whose * and ?
 * match. */
const ngc_node *ngc_bounds_find_entry(const ngc_bounds_model *model, const char *name, bool patterns);
/* Adds the entries of `uncertain` that are not inputs yet. Patterns stand for the first `patterned` inputs.
 */
ngc_status ngc_bounds_add_inputs(ngc_bounds_model *model, size_t patterned, ngc_error *error);
/* Adds an interval for the error of a fit, and gives its part. All of them must be added in a row. */
size_t ngc_bounds_add_residual(ngc_bounds_model *model, const char *measure, ngc_interval range);
/* Sets the inputs' groups from `dependence`. */
ngc_status ngc_bounds_read_dependence(ngc_bounds_model *model, bool independent_by_default, ngc_error *error);

/* surfaces.c and leakage_study.c: each adds inputs and results for the open deck. */
ngc_status ngc_bounds_fit_surfaces(ngc_bounds_model *model, ngc_error *error);
ngc_status ngc_bounds_fit_leakage(ngc_bounds_model *model, ngc_error *error);
ngc_status ngc_bounds_report_contours(ngc_bounds_model *model, ngc_error *error);

/* results.c */

/* The result that a spec limits. */
ngc_status ngc_bounds_find_result(const ngc_bounds_model *model, const ngc_limit *limit, size_t *index,
                                  ngc_error *error);
ngc_node *ngc_bounds_put_quantiles(const ngc_bounds_model *model, ngc_node *parent, const ngc_box *box);
/* Needs each result's box. */
ngc_status ngc_bounds_report(const ngc_bounds_model *model, ngc_error *error);

#endif
