/* A sizing in the report, on the terminal, on the page and in files. */
#ifndef NGC_COMMANDS_SIZE_RESULTS_H
#define NGC_COMMANDS_SIZE_RESULTS_H

#include "commands/size/plan.h"
#include "size/size.h"

typedef struct ngc_sizing {
    ngc_size_plan plan;
    ngc_size_problem problem;
    ngc_size_result result;
    const char *objective;  /* its name; NULL for none */
    double objective_start; /* with the deck's own values */
} ngc_sizing;

/* The value that the sizing found for member `member` of the plan's entry `entry`. */
double ngc_sizing_value(const ngc_sizing *sizing, size_t entry, size_t member);

/* results.c. The first comes before the report of the worst cases, and the second after it. */
void ngc_report_sizes(ngc_run *run, const ngc_sizing *sizing);
void ngc_report_ending(ngc_run *run, const ngc_sizing *sizing);
/* The groups that `auto` made. */
void ngc_show_groups(const ngc_size_plan *plan, ngc_summary *summary);

/* plots.c: the objective and the margins against the simulations. */
void ngc_plot_sizing(ngc_run *run, const ngc_sizing *sizing);

/* files.c: sizes.inc and the sized decks. `point` is the sized circuit's nominal one, in the problem's space.
 */
ngc_status ngc_write_sized_files(ngc_run *run, const ngc_sizing *sizing, const double *point,
                                 ngc_error *error);

#endif
