/* One command under way: what it is given, and where it puts its results.
 *
 * A command reads the study, runs an analysis on the evaluator, and fills `report`, `summary` and `figures`.
 * The run adds the keys that all commands share (format, command, inputs, status, run, variables,
 * simulations, warnings, and each measure's nominal value, unit and limits) and writes the files.
 */
#ifndef NGC_COMMANDS_RUN_H
#define NGC_COMMANDS_RUN_H

#include "base/evaluator.h"
#include "base/note.h"
#include "report/figure.h"
#include "report/summary.h"
#include "study/problem.h"

/* The values are exit statuses. */
typedef enum ngc_run_verdict { NGC_RUN_MET = 0, NGC_RUN_MISSED = 1, NGC_RUN_UNTRUSTED = 3 } ngc_run_verdict;

typedef struct ngc_run {
    const ngc_study *study;
    const char *folder; /* of the output; NULL where nothing is written */
    ngc_node *report;
    ngc_summary summary;
    ngc_figures figures;
    ngc_notes notes;

    /* Set by ngc_run_open. */
    const ngc_problem *problem; /* NULL under a caller's own evaluator */
    ngc_evaluator *evaluator;
    const ngc_space *space;
    const ngc_spec *specs;
    size_t spec_count;
    const double *nominal_point;  /* [dimension] */
    const double *nominal_values; /* [measures]; NaN where one fails there */

    struct ngc_run_state *state;
} ngc_run;

typedef struct ngc_command {
    const char *name;
    const char *arguments;   /* for --help: "INPUT" */
    const char *brief;       /* one line */
    const char *description; /* a paragraph */
    const char *example;
    size_t input_count;
    const ngc_key *keys; /* beyond the common ones; may be NULL */
    /* On NGC_CANCELLED, put what is known into the report first: it is written, marked as partial. A spent
     * budget is a result, not an error: give it a status and a verdict, and return NGC_OK. */
    ngc_status (*execute)(ngc_run *run, ngc_error *error);
    bool no_folder; /* it writes no report and keeps no store, and run->folder is NULL */
} ngc_command;

/* Reads the decks, starts the simulator and simulates the nominal point. Fails where there is nothing to vary
 * or to measure, unless `lenient`. A command that needs no simulator does not call it. */
ngc_status ngc_run_open(ngc_run *run, bool lenient, ngc_error *error);

/* The same on another study than the command's own: the deck or study at `path`, or where that is NULL the
 * `study` map that a report recorded. The report's `measures` are left to the command. */
ngc_status ngc_run_open_other(ngc_run *run, const char *path, const ngc_node *recorded, ngc_error *error);

/* Raises the verdict; 3 outranks 1. */
void ngc_run_judge(ngc_run *run, ngc_run_verdict verdict);

/* The maps measures.NAME and measures.NAME.min or .max of the report, made on demand. */
ngc_node *ngc_run_measure(ngc_run *run, const char *name);
ngc_node *ngc_run_side(ngc_run *run, const char *name, ngc_side side);

/* Fills `node`, which must stay in the report, with a corner: value, sigma, operating, statistical, and the
 * deck corners/NAME.SUFFIX.cir. `value` must have been simulated at `point`. */
void ngc_run_corner(ngc_run *run, ngc_node *node, size_t measure, const char *suffix, const double *point,
                    double value);

/* Simulates each new corner once more, as its deck stands, and plots its waveform: one simulation a corner,
 * as far as the budget goes. Where the deck gives another value, that replaces the corner's `value`. The run
 * calls this after the command; a command that shows corner values calls it first and reads them back. */
ngc_status ngc_run_confirm(ngc_run *run, ngc_error *error);

/* Fills a map with a point's operating values by name: numbers, or words for sections. */
void ngc_run_operating(const ngc_run *run, const double *point, ngc_node *map);

/* Shows results so far on the terminal, before a long step. The run's own summary is another, so repeat there
 * what must stay. */
void ngc_run_show(ngc_run *run, const ngc_summary *part);

/* For long steps that do not simulate: shows `stage`, and gives NGC_CANCELLED once the user has asked. */
ngc_status ngc_run_poll(ngc_run *run, const char *stage, ngc_error *error);

#endif
