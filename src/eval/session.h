/* An engine with its source attached, ngspice or a caller's own, and its nominal point known.
 *
 * The store keeps the checks and the confirmed corners too, so a run that finds all its points there
 * simulates nothing.
 */
#ifndef NGC_EVAL_SESSION_H
#define NGC_EVAL_SESSION_H

#include "eval/engine.h"
#include "eval/witness.h"

/* Start from {0}, and keep it where it is. */
typedef struct ngc_session {
    ngc_engine engine;
    double *nominal_point;  /* [dimension] */
    double *nominal_values; /* [measures] */
    /* May be set before opening. Called once the nominal point is simulated; NaN marks a failed measure. */
    struct {
        void (*call)(void *context, const double *values);
        void *context;
    } on_nominal;
    /* May be set. Called often while ngspice works, so that new notes can be shown. */
    struct {
        void (*call)(void *context);
        void *context;
    } on_tick;

    const ngc_own_circuit *own;
    size_t own_rounds; /* the batches that it was given */
    ngc_launcher *launcher;
    ngc_simulator *simulator; /* NULL under a caller's own circuit */
    const ngc_problem *problem;
    ngc_notes *notes;
    ngc_verifier witness;
    bool started; /* the simulator has run the nominal point in this process */
    ngc_node
        *checks; /* the record of that and of the checks: `summary` is the path taken, once they have ended */
    ngc_node *
        outside_rails; /* {solved_again, outside}: the samples, stored ones too, that left the supply rails */
    bool warned_of_rails;
    ngc_node *nodesets; /* by point: the cards that confirmed corners needed to stay inside the rails */
} ngc_session;

/* Takes `launcher`; `notes` must outlive the session. A NULL `store_path` keeps no store. Close the session
 * whatever the status. */
ngc_status ngc_session_open(ngc_session *session, const ngc_problem *problem, const ngc_study *study,
                            ngc_launcher *launcher, const char *store_path, ngc_monitor *monitor,
                            ngc_notes *notes, ngc_error *error);
ngc_status ngc_session_open_own(ngc_session *session, const ngc_space *space, const ngc_own_circuit *circuit,
                                ngc_monitor *monitor, ngc_error *error);
void ngc_session_close(ngc_session *session);

/* Ends the checks that no batch has carried, waits for the witness, and adds the warnings about the whole
 * run. */
ngc_status ngc_session_settle(ngc_session *session, ngc_error *error);
/* Simulates the nominal point, unless this process has. */
ngc_status ngc_session_start(ngc_session *session, ngc_error *error);

/* Simulates points as their corner decks would be, charged to the budget. Each of documents[count] becomes
 * {value, trace, devices}, or NULL where the point was not reached; the caller frees them. ngc_answer
 * describes traces and devices, and either may be null. Where measures[i] is NGC_ABSENT, all measures are
 * simulated, the document is that of ngc_confirmation, but with the list of tables in `all_devices` and the
 * first of them in `devices`, and the engine's recorder hears of the point. */
ngc_status ngc_session_confirm(ngc_session *session, size_t count, const double *points,
                               const size_t *measures, ngc_node **documents, ngc_error *error);
/* Both give NULL for none. The devices are those at the operating point that the measure reads. */
const ngc_node *ngc_session_nominal_trace(const ngc_session *session, size_t measure);
const ngc_node *ngc_session_nominal_devices(const ngc_session *session, size_t measure);

/* ngc_problem_write_deck, with the .nodeset cards that a confirmed point needed to stay inside the rails. */
void ngc_session_write_deck(const ngc_session *session, size_t measure, const double *point,
                            const char *title, ngc_text *out);

/* False where a point may give another value each time: its testbench has white or 1/f noise in a transient,
 * for which ngspice takes no seed. */
bool ngc_session_repeats(const ngc_session *session, size_t measure);

/* The batches that were simulated one after the other: what a run takes on as many cores as it can use. */
size_t ngc_session_rounds(const ngc_session *session);

#endif
