/* What the worst command has found, and the ways in which it shows it. */
#ifndef NGC_COMMANDS_WORST_SIDES_H
#define NGC_COMMANDS_WORST_SIDES_H

#include "commands/run.h"
#include "worst/probability.h"

/* One side of one measure. */
typedef struct ngc_side_result {
    const ngc_spec *spec; /* its limit is NaN where there is none */
    const ngc_finding *value;
    const ngc_finding *distance; /* NULL where none was searched */
    ngc_node *node;              /* of the report */
} ngc_side_result;

/* A device, or a process variable, with its share of a corner. */
typedef struct ngc_contribution {
    const char *name;
    double share;
} ngc_contribution;

/* The largest first; the caller frees them. */
ngc_contribution *ngc_contributions_at(const ngc_space *space, const ngc_worst_point *at, size_t *count);

/* Writes a side's keys and corner decks, and its warnings. */
void ngc_report_side(ngc_run *run, ngc_side_result *side);
/* After the corners have been confirmed: adds `margin` and `met`, and raises the run's verdict. */
void ngc_judge_side(ngc_run *run, const ngc_side_result *side);
/* Adds the tables and figures. `title` says what the corners are. */
void ngc_show_sides(ngc_run *run, const char *title, const ngc_side_result *sides, size_t count);

#endif
