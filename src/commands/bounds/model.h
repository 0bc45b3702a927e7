/* What a `bounds` study comes to: formulas over uncertain inputs, some of them fitted to a deck. */
#ifndef NGC_COMMANDS_BOUNDS_MODEL_H
#define NGC_COMMANDS_BOUNDS_MODEL_H

#include "bounds/bounds.h"
#include "commands/run.h"

/* A formula or a measure that is reported. */
typedef struct ngc_bounded {
    const char *name;
    size_t part;
    size_t measure; /* of a surface */
    bool empirical; /* it rests on a fit */
    double failed;  /* the probability that the deck gives it no value */
    /* [side] The least that the upper bound on failing may be, by the simulations towards that limit. */
    double seen_failure[2];
    const ngc_box *box;
} ngc_bounded;

typedef struct ngc_bounds_model {
    ngc_run *run;
    ngc_formulas formulas;
    ngc_bounds_options options;
    ngc_bounded *results;
    size_t result_count;
    /* Inputs that stand for the errors of fits. The first results are these fits, in the same order. */
    size_t first_residual, residual_count;
    bool widen; /* the bounds include those errors */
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

/* checks.c: the model beside ngspice. Inputs of surfaces are the coordinates of the deck's points, with a
 * uniform variable's draw in place of its sigmas. */

/* Warns, and distrusts the run, where `what` was tested on too few points. */
void ngc_bounds_require_tests(ngc_run *run, const char *what, size_t tested);
/* Turns points[count] of a deck from the surfaces' coordinates into the simulator's. */
void ngc_bounds_to_sigmas(const ngc_space *space, size_t count, double *points);
/* The most simulations that the two checks below may take, for so many surfaces. */
size_t ngc_bounds_check_cost(const ngc_bounds_model *model, size_t surfaces);
/* Simulates where random samples seldom fall: at the corners of the ranges, and where each surface has its
 * outermost quantiles. Widens residuals[residual_count] by the errors there, and counts the points. */
ngc_status ngc_bounds_check_extremes(ngc_bounds_model *model, ngc_interval *residuals, size_t *count,
                                     ngc_error *error);
/* Simulates towards each limit for as far as its bounds promise that it is met. Needs each result's box. */
ngc_status ngc_bounds_check_specs(ngc_bounds_model *model, ngc_error *error);

/* results.c */

ngc_node *ngc_bounds_put_interval(ngc_node *map, ngc_interval x);
/* The tighter limit of a result's side; NaN where it has none. */
double ngc_bounds_limit(const ngc_bounds_model *model, size_t index, ngc_side side);
/* The result that a spec limits. */
ngc_status ngc_bounds_find_result(const ngc_bounds_model *model, const ngc_limit *limit, size_t *index,
                                  ngc_error *error);
ngc_node *ngc_bounds_put_quantiles(const ngc_bounds_model *model, ngc_node *parent, const ngc_box *box);
/* Needs each result's box. */
ngc_status ngc_bounds_report(const ngc_bounds_model *model, ngc_error *error);

#endif
