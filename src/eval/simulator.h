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
/* A hash of all that decides a point's values: circuits, scripts, the order of the variables, settings and
 * the simulator's version. Not of the specs, the seed, the time-out or the number of workers. */
void ngc_simulator_fingerprint(const ngc_simulator *simulator, uint8_t fingerprint[16]);

/* Simulates the nominal point, checks each shortcut against the re-parse path and turns off those that
 * differ. Call it once, before the two below. NGC_NO_RESULT, with ngspice's own reason, where the nominal
 * circuit does not simulate; a measure that alone has no nominal value gives a warning with the reason.
 * `values` and `outcomes` are [measures]; *simulations counts the nominal point too; `summary` gets the path
 * taken. */
ngc_status ngc_simulator_prepare(ngc_simulator *simulator, double *values, uint8_t *outcomes,
                                 size_t *simulations, ngc_node *summary, ngc_notes *notes, ngc_error *error);

ngc_status ngc_simulator_run(ngc_simulator *simulator, const ngc_batch *batch, ngc_error *error);

/* Simulates points on the re-parse path with no shortcut, as their corner decks would be. `measures` is
 * [count]; so are `values`, NaN where one fails, and `traces`, which the caller frees. */
ngc_status ngc_simulator_confirm(ngc_simulator *simulator, size_t count, const double *points,
                                 const size_t *measures, double *values, ngc_trace *traces, ngc_error *error);
/* The nominal waveform of a measure, kept by ngc_simulator_prepare. */
const ngc_trace *ngc_simulator_nominal_trace(const ngc_simulator *simulator, size_t measure);

/* The analyses (op, ac, tran, ...) that ngspice has run so far. */
size_t ngc_simulator_analyses(const ngc_simulator *simulator);
/* The batches so far that had to wait for the one before, the checks included. */
size_t ngc_simulator_rounds(const ngc_simulator *simulator);

#endif
