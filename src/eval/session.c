#include "eval/session.h"

#include "base/yaml.h"
#include "eval/audit.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* The names of records in the store. */
static const char NOMINAL_CHECK[] = "nominal", OUTSIDE_RAILS[] = "outside the rails";

enum { WAIT_MILLISECONDS = 50 }; /* between two looks for a cancellation */

static size_t count_of(const ngc_node *record, const char *key) {
    return (size_t)ngc_as_number(ngc_get(record, key), 0);
}

/* Moves `notes` into the record, where they outlive the run. */
static void record_notes(ngc_node *record, ngc_notes *notes) {
    ngc_node *list = ngc_put_list(record, "notes");
    for (size_t i = 0; i < notes->count; i++) {
        ngc_node *note = ngc_put_map(list, NULL);
        ngc_put_count(note, "kind", notes->items[i].kind);
        ngc_put_string(note, "place", notes->items[i].place);
        ngc_put_string(note, "text", notes->items[i].text);
    }
    ngc_notes_free(notes);
}

static void restore_notes(const ngc_node *record, ngc_notes *notes) {
    const ngc_node *list = ngc_get(record, "notes");
    for (size_t i = 0; i < ngc_count(list); i++) {
        const ngc_node *note = list->items[i];
        ngc_note_add(notes, (ngc_note_kind)count_of(note, "kind"),
                     (ngc_place){ngc_as_string(ngc_get(note, "place"), NULL), 0}, "%s",
                     ngc_as_string(ngc_get(note, "text"), ""));
    }
}

ngc_status ngc_session_start(ngc_session *session, ngc_error *error) {
    if (session->started)
        return NGC_OK;
    ngc_notes notes = {0};
    ngc_node *record = ngc_node_new(NGC_NODE_MAP);
    ngc_status status = ngc_simulator_nominal(session->simulator, record, &notes, error);
    record_notes(record, &notes);
    ngc_job_progress *progress = &session->engine.monitor->progress;
    progress->failed += status == NGC_NO_RESULT;
    if (status != NGC_OK && session->checks) {
        ngc_node_free(record);
        return status;
    }
    progress->reused -= count_of(session->checks, "simulations");
    progress->simulated++;
    ngc_node_free(session->checks);
    session->checks = record;
    session->started = status == NGC_OK;
    restore_notes(record, session->notes);
    return status;
}

static void checks_ended(void *context) {
    ngc_session *session = context;
    ngc_notes notes = {0};
    size_t simulations =
        ngc_simulator_findings(session->simulator, ngc_put_map(session->checks, "summary"), &notes);
    session->engine.monitor->progress.simulated += simulations - 1;
    ngc_put_count(session->checks, "simulations", simulations);
    record_notes(session->checks, &notes);
    restore_notes(session->checks, session->notes);
    if (ngc_document_lasts(session->checks))
        ngc_store_write_check(session->engine.store, NOMINAL_CHECK, session->checks);
}

/* Adds the simulator's new counts to those of the store. */
static void count_outside_rails(ngc_session *session, const size_t before[static 2]) {
    size_t solved = ngc_simulator_rails(session->simulator, NGC_RAILS_SOLVED_AGAIN) - before[0];
    size_t outside = ngc_simulator_rails(session->simulator, NGC_RAILS_OUTSIDE) - before[1];
    if (solved + outside == 0)
        return;
    if (!session->outside_rails)
        session->outside_rails = ngc_node_new(NGC_NODE_MAP);
    ngc_put_count(session->outside_rails, "solved_again",
                  count_of(session->outside_rails, "solved_again") + solved);
    ngc_put_count(session->outside_rails, "outside", count_of(session->outside_rails, "outside") + outside);
    ngc_store_write_check(session->engine.store, OUTSIDE_RAILS, session->outside_rails);
}

static ngc_status run_ngspice(void *context, const ngc_batch *batch, const ngc_watch *watch,
                              ngc_error *error) {
    ngc_session *session = context;
    (void)watch; /* the simulator has had it from the start */
    NGC_TRY(ngc_session_start(session, error));
    const size_t before[] = {ngc_simulator_rails(session->simulator, NGC_RAILS_SOLVED_AGAIN),
                             ngc_simulator_rails(session->simulator, NGC_RAILS_OUTSIDE)};
    ngc_status status = ngc_simulator_run(session->simulator, batch, error);
    count_outside_rails(session, before);
    return status;
}

static void start(ngc_session *session, const ngc_space *space, ngc_monitor *monitor) {
    ngc_engine_init(&session->engine, space, monitor);
    session->nominal_point = NGC_NEW(double, ngc_space_dimension(space));
    session->nominal_values = NGC_NEW(double, space->measure_count);
    ngc_space_nominal(space, session->nominal_point);
    ngc_monitor_stage(monitor, "nominal", 0);
}

static bool has_limit(const ngc_study *study, const char *measure) {
    for (size_t i = 0; i < study->limit_count; i++)
        if (strcasecmp(study->limits[i].measure, measure) == 0)
            return true;
    return false;
}

static ngc_status adopt_nominal(ngc_session *session, const ngc_study *study, ngc_error *error) {
    ngc_engine *engine = &session->engine;
    const ngc_space *space = engine->evaluator.space;
    uint8_t *outcomes = NGC_NEW(uint8_t, space->measure_count);
    engine->excused = NGC_NEW(bool, space->measure_count);
    ngc_document_results(session->checks, space->measure_count, session->nominal_values, outcomes);
    for (size_t m = 0; m < space->measure_count; m++)
        engine->excused[m] = outcomes[m] == NGC_NO_MEASURE && !has_limit(study, space->measures[m].name);
    ngc_status status =
        ngc_engine_adopt(engine, session->nominal_point, session->nominal_values, outcomes, error);
    free(outcomes);
    return status;
}

/* The checks are charged before the first batch, so that a resumed run decides as an unbroken one does. Under
 * a budget that must be their true cost, so they cannot wait for that batch. */
static ngc_status charge_checks(ngc_session *session, const ngc_study *study, ngc_error *error) {
    bool limited = ngc_get(study->root, "budget") != NULL;
    if (limited && session->started)
        NGC_TRY(ngc_simulator_check(session->simulator, error));
    bool as_planned = !limited && ngc_get(session->checks, "planned");
    session->engine.evaluator.spent = count_of(session->checks, as_planned ? "planned" : "simulations");
    return NGC_OK;
}

static ngc_status open_store(ngc_session *session, const ngc_study *study, const char *path,
                             ngc_error *error) {
    ngc_engine *engine = &session->engine;
    ngc_store_circuit circuit = {.space = engine->evaluator.space,
                                 .simulator = ngc_simulator_version(session->simulator),
                                 .timeout = ngc_as_number(ngc_get(study->root, "timeout"), NAN),
                                 .notes = session->notes};
    ngc_simulator_fingerprint(session->simulator, circuit.fingerprint);
    NGC_TRY(ngc_store_open(path, &circuit, &engine->store, error));
    NGC_TRY(ngc_store_read_check(engine->store, OUTSIDE_RAILS, &session->outside_rails, error));
    NGC_TRY(ngc_store_read_check(engine->store, NOMINAL_CHECK, &session->checks, error));
    if (session->outside_rails)
        ngc_yaml_resolve(session->outside_rails);
    if (session->checks)
        ngc_yaml_resolve(session->checks);
    engine->monitor->progress.reused += count_of(session->checks, "simulations");
    NGC_TRY(ngc_audit_store(session, &circuit, error));
    if (!session->started)
        restore_notes(session->checks, session->notes);
    return NGC_OK;
}

static ngc_status session_tick(void *context, ngc_error *error) {
    ngc_session *session = context;
    ngc_verifier_poll(&session->witness, 0);
    if (session->on_tick.call)
        session->on_tick.call(session->on_tick.context);
    return session->engine.watch.tick(&session->engine, error);
}

static void point_finished(void *context, size_t index) {
    ngc_session *session = context;
    session->engine.watch.finished(&session->engine, index);
}

ngc_status ngc_session_open(ngc_session *session, const ngc_problem *problem, const ngc_study *study,
                            ngc_launcher *launcher, const char *store_path, ngc_monitor *monitor,
                            ngc_notes *notes, ngc_error *error) {
    session->launcher = launcher;
    session->problem = problem;
    session->notes = notes;
    start(session, ngc_problem_space(problem), monitor);
    session->engine.source = (ngc_source){run_ngspice, session};
    ngc_watch watch = {session, point_finished, session_tick, checks_ended};
    NGC_TRY(ngc_simulator_open(problem, study, launcher, &watch, &session->simulator, error));
    NGC_TRY(open_store(session, study, store_path, error));
    ngc_verifier_start(&session->witness, problem, study, session->simulator, session->engine.store, notes);
    if (!session->checks)
        NGC_TRY(ngc_session_start(session, error));
    NGC_TRY(adopt_nominal(session, study, error));
    if (session->started && session->on_nominal.call)
        session->on_nominal.call(session->on_nominal.context, session->nominal_values);
    return charge_checks(session, study, error);
}

static void warn_of_rails(ngc_session *session) {
    if (session->warned_of_rails || !session->outside_rails)
        return;
    session->warned_of_rails = true;
    size_t solved = count_of(session->outside_rails, "solved_again"),
           outside = count_of(session->outside_rails, "outside");
    if (solved > 0)
        ngc_note_add(
            session->notes, NGC_NOTE_WARNING, (ngc_place){0},
            "ngspice gave a false solution far outside the supply rails in %zu simulation%s; each was solved "
            "again from a neighbouring point, and none counts as a failure of the circuit",
            solved, solved == 1 ? "" : "s");
    if (outside > 0)
        ngc_note_add(session->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "the solution lies far outside the supply rails in %zu simulation%s, from any start, "
                     "and its values "
                     "count as they are; look for a current source that the circuit cannot feed there",
                     outside, outside == 1 ? "" : "s");
}

ngc_status ngc_session_settle(ngc_session *session, ngc_error *error) {
    warn_of_rails(session);
    if (session->started)
        NGC_TRY(ngc_simulator_check(session->simulator, error));
    while (ngc_verifier_poll(&session->witness, WAIT_MILLISECONDS)) {
        ngc_monitor_stage(session->engine.monitor, "ngspice reads the deck itself", 0);
        NGC_TRY(session_tick(session, error));
    }
    return NGC_OK;
}

/* In slices, so that progress and cancelling work however large the batch is. */
static ngc_status run_own(void *context, const ngc_batch *batch, const ngc_watch *watch, ngc_error *error) {
    enum { SLICE = 256 };
    ngc_session *session = context;
    const ngc_own_circuit *own = session->own;
    session->own_rounds++;
    size_t dimension = own->statistical_count + own->operating_count, measures = own->measure_count;
    for (size_t first = 0; first < batch->count; first += SLICE) {
        size_t count = batch->count - first < SLICE ? batch->count - first : SLICE;
        ngc_error_set(error, NGC_SYSTEM, (ngc_place){0}, "the caller's evaluator failed");
        error->status = own->evaluate(own->context, count, batch->points + first * dimension,
                                      batch->values + first * measures, error);
        NGC_TRY(error->status);
        for (size_t i = first; i < first + count; i++) {
            for (size_t m = i * measures; m < (i + 1) * measures; m++)
                batch->outcomes[m] = isfinite(batch->values[m]) ? NGC_VALUE : NGC_NO_MEASURE;
            watch->finished(watch->context, i);
        }
        NGC_TRY(watch->tick(watch->context, error));
    }
    return NGC_OK;
}

ngc_status ngc_session_open_own(ngc_session *session, const ngc_space *space, const ngc_own_circuit *circuit,
                                ngc_monitor *monitor, ngc_error *error) {
    session->own = circuit;
    start(session, space, monitor);
    session->engine.source = (ngc_source){run_own, session};
    ngc_store_circuit unnamed = {.space = space, .simulator = "", .timeout = NAN};
    NGC_TRY(ngc_store_open(NULL, &unnamed, &session->engine.store, error));
    uint8_t *outcomes = NGC_NEW(uint8_t, space->measure_count);
    ngc_batch nominal = {1, session->nominal_point, NULL, session->nominal_values, outcomes};
    ngc_status status = ngc_evaluate(&session->engine.evaluator, &nominal, error);
    if (status == NGC_OK && !memchr(outcomes, NGC_VALUE, space->measure_count))
        status = ngc_fail(error, NGC_NO_RESULT, "no measure has a value at the nominal point");
    free(outcomes);
    return status;
}

void ngc_session_close(ngc_session *session) {
    ngc_verifier_free(&session->witness);
    if (session->simulator)
        ngc_simulator_close(session->simulator);
    if (session->launcher)
        session->launcher->free(session->launcher);
    ngc_engine_free(&session->engine);
    ngc_node_free(session->checks);
    ngc_node_free(session->outside_rails);
    ngc_node_free(session->nodesets);
    free(session->nominal_point);
    free(session->nominal_values);
    *session = (ngc_session){0};
}

bool ngc_session_repeats(const ngc_session *session, size_t measure) {
    const ngc_node *unseeded = ngc_get(session->checks, "unseeded");
    return !unseeded ||
           !ngc_as_bool(ngc_item(unseeded, ngc_problem_bench_of(session->problem, measure)), false);
}

size_t ngc_session_rounds(const ngc_session *session) {
    return session->simulator ? ngc_simulator_rounds(session->simulator) : session->own_rounds;
}
