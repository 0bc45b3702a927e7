/* An engine with its source attached, ngspice or a caller's own, and its nominal point known.
 *
 * The store keeps the checks and the confirmed corners too, so a run that finds all its points there
 * simulates nothing.
 */
#ifndef NGC_EVAL_SESSION_H
#define NGC_EVAL_SESSION_H

#include "eval/engine.h"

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

    const ngc_own_circuit *own;
    size_t own_rounds; /* the batches that it was given */
    ngc_launcher *launcher;
    ngc_simulator *simulator; /* NULL under a caller's own circuit */
    bool prepared;            /* the simulator has run its checks in this process */
    ngc_node *checks;         /* their record: `summary` is the path taken */
} ngc_session;

/* Takes `launcher`. A NULL `store_path` keeps no store. Close the session whatever the status. */
ngc_status ngc_session_open(ngc_session *session, const ngc_problem *problem, const ngc_study *study,
                            ngc_launcher *launcher, const char *store_path, ngc_monitor *monitor,
                            ngc_notes *notes, ngc_error *error);
ngc_status ngc_session_open_own(ngc_session *session, const ngc_space *space, const ngc_own_circuit *circuit,
                                ngc_monitor *monitor, ngc_error *error);
void ngc_session_close(ngc_session *session);

/* As ngc_simulator_confirm, charged to the budget. Each of documents[count] becomes {value, trace}, or NULL
 * where the point was not reached; the caller frees them. A trace is {x_name, y_name, logarithmic, x, y}. */
ngc_status ngc_session_confirm(ngc_session *session, size_t count, const double *points,
                               const size_t *measures, ngc_node **documents, ngc_error *error);
const ngc_node *ngc_session_nominal_trace(const ngc_session *session, size_t measure); /* NULL for none */

/* The batches that were simulated one after the other: what a run takes on as many cores as it can use. */
size_t ngc_session_rounds(const ngc_session *session);

#endif
