/* The inside of a run, shared by the files that implement run.h. */
#ifndef NGC_COMMANDS_RUN_STATE_H
#define NGC_COMMANDS_RUN_STATE_H

#include "check/phase_wrap.h"
#include "commands/launch.h"
#include "commands/results/earlier.h"
#include "eval/session.h"
#include "report/samples.h"
#include "study/correlation.h"

typedef struct ngc_corner {
    ngc_node *node; /* in the report */
    size_t measure;
    char *suffix;
    double *point; /* in the simulator's own variables */
} ngc_corner;

typedef struct ngc_run_state {
    const ngc_request *request;
    const ngc_command *command;
    ngc_run_verdict verdict;
    size_t notes_shown;
    int lock;
    bool made_folder;

    ngc_study *other_study; /* of ngc_run_open_other */
    ngc_problem *problem;
    ngc_correlation *correlation; /* the study's, once it stands between the analysis and the engine */
    ngc_arena arena;              /* the space with the study's units, and the specs */
    /* [the engine's operating_count] or NULL: the values of the ranges that run->space leaves out, as it does
     * the sizes of a sized circuit; NaN for the others. */
    const double *held;
    ngc_session session;
    ngc_samples_file samples;
    ngc_phase_watch phases;

    struct ngc_outcome_watch *watch; /* in the arena; NULL until the run is opened */

    ngc_earlier *earlier; /* in the arena; NULL until a command asks for it */
    ngc_node *attachment; /* likewise, but owned */

    ngc_corner *corners;
    size_t corner_count, confirmed_count;
} ngc_run_state;

/* Passes the new warnings to the caller. */
void ngc_run_show_warnings(ngc_run *run);

/* Writes the corners' decks, and one for each kind of failed point, which it adds to the report. */
ngc_status ngc_run_write_decks(ngc_run *run, ngc_error *error);

/* The report's first keys, so that they stand first; and then the rest of the shared ones. `error` is what
 * ended the command, or NULL. */
void ngc_run_begin_report(ngc_run *run);
void ngc_run_end_report(ngc_run *run, const ngc_error *error);

#endif
