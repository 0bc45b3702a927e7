/* What is to be sized: the entries of `sizes` and the groups of `auto`, as names with their allowed values.
 */
#ifndef NGC_COMMANDS_SIZE_PLAN_H
#define NGC_COMMANDS_SIZE_PLAN_H

#include "commands/run.h"
#include "size/variable.h"
#include "study/problem_facts.h"

typedef struct ngc_size_entry {
    const char **names;       /* [size.member_count] as --set takes them */
    double *starts;           /* [size.member_count] the deck's values; 0 until they are known */
    ngc_size_member *members; /* those of `size` */
    ngc_size size;
    const char *structure; /* why `auto` made this group, or "" for a single size; NULL for the user's own */
    ngc_place place;
} ngc_size_entry;

/* Start from {0}. */
typedef struct ngc_size_plan {
    ngc_size_entry *entries;
    size_t count;
    bool automatic;
    bool unbinned; /* `auto` has sized a transistor whose model names no least width or length */
    ngc_arena arena;
} ngc_size_plan;

/* plan.c */

/* Reads the study's `sizes`. */
ngc_status ngc_plan_read(const ngc_study *study, ngc_size_plan *plan, ngc_error *error);
ngc_size_entry *ngc_plan_add(ngc_size_plan *plan, size_t member_count, ngc_place place);
const ngc_size_entry *ngc_plan_find(const ngc_size_plan *plan, const char *name); /* NULL for none */
/* The least number of grid steps of an entry that is a whole number of them for each member too; 0 if none
 * is. */
size_t ngc_plan_common_steps(const ngc_size_entry *entry);
void ngc_plan_free(ngc_size_plan *plan);

/* automatic.c */

/* Adds an entry for each group of widths or lengths in which no name is taken, by the plan or by a range of
 * `study`. */
void ngc_plan_add_groups(ngc_size_plan *plan, const ngc_problem *problem, const ngc_study *study,
                         ngc_notes *notes);
/* The transistors of all testbenches, each once. They live in `arena`, and their strings in the problem. */
const ngc_transistor *ngc_transistors_of(const ngc_problem *problem, ngc_arena *arena, size_t *count);

/* multipliers.c */

/* Warns of each size that is a transistor's m, where the model's mismatch takes no notice of it. */
void ngc_warn_of_multipliers(ngc_run *run, const ngc_size_plan *plan);

/* opening.c */

/* Opens the run with the sizes as ranges, and completes the plan: its starts, ratios and ranges. */
ngc_status ngc_plan_open(ngc_run *run, ngc_size_plan *plan, ngc_error *error);
/* From here on the run is that of the sized circuit. held[operating_count] is NaN for the true ranges. */
ngc_status ngc_run_pin(ngc_run *run, const double *held, const double *nominal_values, ngc_error *error);

#endif
