/* What the worst command has found, and the ways in which it shows it. */
#ifndef NGC_COMMANDS_WORST_SIDES_H
#define NGC_COMMANDS_WORST_SIDES_H

#include "check/analysis.h"
#include "commands/run.h"

/* One side of one measure. */
typedef struct ngc_side_result {
    const ngc_side_analysis *found;
    const char *name; /* of the measure */
    /* [dimension] or NULL: an operating point at which even the nominal circuit has no value. That counts as
     * worse than any value. */
    const double *no_value_at;
    bool never_has_value; /* and has no spec: left out, as the warning at nominal has said */
    bool wraps;           /* it is a phase that jumps by a turn, so its failures cannot be counted */
    bool refuted;         /* the deck of one of its corners contradicts the search */
    double worst;         /* the search's value, and after the confirmation that of the corner's deck */
    ngc_side_verdict verdict;
    ngc_node *node; /* of the report; NULL until it is there */
} ngc_side_result;

/* [analysis->side_count], with the verdicts as they stand; the caller frees them. */
ngc_side_result *ngc_side_results(const ngc_run *run, const ngc_analysis *analysis);

/* False where the run must exit 3 for this side. */
bool ngc_side_is_trusted(const ngc_side_result *side);

/* As in the report: how the side's searches ended, or what made up for one that did not end. */
const char *ngc_side_status(const ngc_side_result *side);

/* Writes a side's keys and corner decks, and its warnings. */
void ngc_report_side(ngc_run *run, ngc_side_result *side);
/* After the corners have been confirmed: adds `margin` and `met`, and raises the run's verdict. */
void ngc_judge_side(ngc_run *run, const ngc_analysis *analysis, ngc_side_result *side);

#endif
