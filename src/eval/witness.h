/* The witness: libngspice reads the user's original files itself, and what it makes of them is compared with
 * our flat decks. It is a worker of its own on this machine, and runs beside the other work.
 *
 *     request   {library, version, spiceinit, folder, userinit, home, compat, include_path, full,
 *                testbenches: [{deck, set: {name: value}, flat}]}
 *     findings  {files: {path: hash}, testbenches: [{difference} or {obstacle} or {}]}
 *
 * A testbench without `flat` is passed over.
 */
#ifndef NGC_EVAL_WITNESS_H
#define NGC_EVAL_WITNESS_H

#include "eval/simulator.h"
#include "eval/store.h"

/* Start from {0}. */
typedef struct ngc_verifier {
    const ngc_problem *problem;
    const ngc_study *study;
    ngc_store *store;
    ngc_notes *notes;
    bool full;              /* --verify */
    char key[17];           /* a hash of the request */
    ngc_launcher *launcher; /* not NULL while it is at work */
    int socket;
    ngc_text outbox, inbox;
    size_t sent;

    /* Once it has ended. With none of these, it was not asked. */
    bool agrees;
    char *difference; /* the first */
    char *obstacle;   /* why a testbench was not compared, as "deck: reason" */
} ngc_verifier;

/* Takes the findings from the store where the files are as they were, and else sets to work. The arguments
 * must outlive the witness. A difference becomes a warning. */
void ngc_verifier_start(ngc_verifier *witness, const ngc_problem *problem, const ngc_study *study,
                        const ngc_simulator *simulator, ngc_store *store, ngc_notes *notes);
/* Waits up to this long for news. True while it is still at work. */
bool ngc_verifier_poll(ngc_verifier *witness, int milliseconds);
void ngc_verifier_free(ngc_verifier *witness);

#endif
