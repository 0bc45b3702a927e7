/* ngspice behind a pool of worker processes. No cache and no budget: the engine adds those. */
#ifndef NGC_EVAL_SIMULATOR_H
#define NGC_EVAL_SIMULATOR_H

#include "base/evaluator.h"
#include "eval/launcher.h"
#include "eval/protocol.h"
#include "study/problem.h"

typedef struct ngc_simulator ngc_simulator;

/* How the caller follows a batch. */
typedef struct ngc_watch {
    void *context;
    void (*finished)(void *context, size_t index); /* the batch holds this point's results */
    /* Called at least ten times a second. Any status but NGC_OK ends the batch, and is returned. */
    ngc_status (*tick)(void *context, ngc_error *error);
    void (*checked)(void *context); /* the checks of the shortcuts have ended; may be NULL */
} ngc_watch;

/* ngc_problem_new, for the version of the libngspice that the study names. */
ngc_status ngc_problem_build(const ngc_study *study, ngc_notes *notes, ngc_problem **problem,
                             ngc_error *error);

/* Starts one worker, to learn the simulator's version. Simulates nothing. Reads `timeout` and
 * ngc_problem_keys from the study. All arguments must outlive the simulator. */
ngc_status ngc_simulator_open(const ngc_problem *problem, const ngc_study *study, ngc_launcher *launcher,
                              const ngc_watch *watch, ngc_simulator **simulator, ngc_error *error);
void ngc_simulator_close(ngc_simulator *simulator);

/* The version of the libngspice that a run without --libngspice would load. The caller frees *version. */
ngc_status ngc_probe_ngspice(char **version, ngc_error *error);

const char *ngc_simulator_version(const ngc_simulator *simulator);
const char *ngc_simulator_library(const ngc_simulator *simulator); /* NULL for the system's */
/* The title and cards of a testbench with the deck's own values and sections. The caller frees. */
char *ngc_simulator_flat_deck(const ngc_simulator *simulator, size_t bench);
bool ngc_simulator_has_transistors(const ngc_simulator *simulator);
/* A hash of all that decides a point's values: circuits, scripts, data files, the order of the variables,
 * settings and the simulator's version. Not of the specs, the seed, the time-out or the number of workers. */
void ngc_simulator_fingerprint(const ngc_simulator *simulator, uint8_t fingerprint[16]);

/* The nominal point, on the re-parse path. Call it once, before all that follows. NGC_NO_RESULT, with
 * ngspice's own reason, where the circuit does not simulate; a measure that alone has no value gives a
 * warning with the reason. `record` gets the keys of ngc_simulator_confirm for all measures; `planned`,
 * the simulations that it and the checks take where all goes well; and `unseeded` of ngc_answer, as a list
 * over the testbenches. */
ngc_status ngc_simulator_nominal(ngc_simulator *simulator, ngc_node *record, ngc_notes *notes,
                                 ngc_error *error);

/* Checks each shortcut against the re-parse path, turns off those that differ, and then calls watch->checked.
 * Does nothing a second time. */
ngc_status ngc_simulator_check(ngc_simulator *simulator, ngc_error *error);
/* After the checks: `summary` gets the path taken. Returns their simulations, the nominal one included. */
size_t ngc_simulator_findings(const ngc_simulator *simulator, ngc_node *summary, ngc_notes *notes);

/* Checks that are still due run beside the batch, whose results wait for them. */
ngc_status ngc_simulator_run(ngc_simulator *simulator, const ngc_batch *batch, ngc_error *error);

/* Points to simulate on the re-parse path with no shortcut, as their corner decks would be. */
typedef struct ngc_confirmation {
    size_t count;
    const double *const *points; /* [count] */
    const size_t *measures;      /* [count] the one that is wanted, or NGC_ABSENT for all */
    /* Takes the document of a point as it finishes. That has lists over the measures: `values`, `outcomes`,
     * `traces`, and `device_tables`, which are indices into the list `devices`; and `nodesets`, a list over
     * the testbenches. See ngc_answer. */
    void (*finished)(void *context, size_t index, ngc_node *document);
    void *context;
} ngc_confirmation;

ngc_status ngc_simulator_confirm(ngc_simulator *simulator, const ngc_confirmation *confirmation,
                                 ngc_error *error);

/* Reads such a document into values[measures] and outcomes[measures]. */
void ngc_document_results(const ngc_node *document, size_t measures, double *values, uint8_t *outcomes);
/* False where it has a failure that may pass: a crash or a time-out. */
bool ngc_document_lasts(const ngc_node *document);

/* The samples of ngc_simulator_run so far that ended in this way. */
size_t ngc_simulator_rails(const ngc_simulator *simulator, ngc_rails rails);
/* The analyses (op, ac, tran, ...) that ngspice has run so far. */
size_t ngc_simulator_analyses(const ngc_simulator *simulator);
/* The batches so far that had to wait for the one before, the checks included. */
size_t ngc_simulator_rounds(const ngc_simulator *simulator);

#endif
