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
    double value;
    double *point;         /* in run->space */
    double *circuit_point; /* in the simulator's own variables */
    ngc_node *trace;       /* the measure's waveform there; NULL where there is none */
    bool refuted;          /* its deck gives a value so far from the search's that the search is in doubt */
} ngc_corner;

/* A point that explains a corner. It is simulated in the batch that confirms the corners, to save a round. */
typedef struct ngc_side_point {
    double *circuit_point;
    ngc_node *document; /* of ngc_session_confirm, with all measures; NULL where it was not reached */
} ngc_side_point;

/* A deck that the run will write. */
typedef struct ngc_corner_deck {
    char *path; /* relative to the output folder */
    size_t measure;
    double *circuit_point;
} ngc_corner_deck;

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
    ngc_side_point *side_points;
    size_t side_point_count;
    bool explained;

    /* Nothing is written until the folder's last result has been kept. */
    ngc_corner_deck *decks;
    size_t deck_count;
    ngc_node *files; /* a map from paths to texts; may be NULL */
} ngc_run_state;

/* Passes the new warnings to the caller. */
void ngc_run_show_warnings(ngc_run *run);

/* The parts of ngc_run_corner, for a command that simulates its corners from their decks itself. Points are
 * in run->space. */
double *ngc_run_circuit_point(const ngc_run *run, const double *point); /* the caller frees */
/* Puts sigma, operating and statistical, which stays empty unless the point is `varied`. */
void ngc_run_put_point(ngc_run *run, ngc_node *node, const double *point, bool varied);
/* Returns the path of the deck, corners/NAME.SUFFIX.cir, of `measure`'s testbench. `suffix` may be NULL. */
const char *ngc_run_add_deck(ngc_run *run, const char *name, const char *suffix, size_t measure,
                             const double *point);
const char *ngc_run_add_nominal_deck(ngc_run *run, size_t bench); /* likewise, in corners/nominal */
/* Has a corner explained and plotted. `node` holds its value; `trace` may be NULL. */
void ngc_run_add_simulated_corner(ngc_run *run, ngc_node *node, size_t measure, const char *suffix,
                                  const double *point, const ngc_node *trace);
void ngc_run_free_corners(ngc_run_state *state);

/* A further file of the result; `name` is relative to the output folder. */
void ngc_run_add_file(ngc_run *run, const char *name, const char *text);

/* A testbench's name, which no other has: that of its deck, without folder and extension. */
const char *ngc_run_bench_name(const ngc_run *run, size_t bench);
/* At nominal, in `measure`'s testbench, or with NGC_ABSENT in the first that has any. NULL for none. */
const ngc_node *ngc_run_nominal_devices(const ngc_run *run, size_t measure);
const ngc_node *ngc_run_nominal_trace(const ngc_run *run, size_t measure);

/* Writes those files, the corners' decks, and one for each kind of failed point, which it adds to the report.
 */
ngc_status ngc_run_write_decks(ngc_run *run, ngc_error *error);

/* The report's first keys, so that they stand first; and then the rest of the shared ones. `error` is what
 * ended the command, or NULL. */
void ngc_run_begin_report(ngc_run *run);
void ngc_run_end_report(ngc_run *run, const ngc_error *error);

#endif
