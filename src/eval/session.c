#include "eval/session.h"

#include "base/yaml.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

static const char NOMINAL_CHECK[] = "nominal";

static void put_trace(ngc_node *parent, const char *key, const ngc_trace *trace) {
    if (!trace || trace->count == 0) {
        ngc_put_string(parent, key, NULL);
        return;
    }
    ngc_node *map = ngc_put_map(parent, key);
    ngc_put_string(map, "x_name", trace->x_name);
    ngc_put_string(map, "y_name", trace->y_name);
    ngc_put_bool(map, "logarithmic", trace->logarithmic);
    ngc_put_numbers(map, "x", trace->count, trace->x);
    ngc_put_numbers(map, "y", trace->count, trace->y);
}

static void put_notes(ngc_node *list, const ngc_notes *notes) {
    for (size_t i = 0; i < notes->count; i++) {
        ngc_node *note = ngc_put_map(list, NULL);
        ngc_put_count(note, "kind", notes->items[i].kind);
        ngc_put_string(note, "place", notes->items[i].place);
        ngc_put_string(note, "text", notes->items[i].text);
    }
}

static size_t check_count(const ngc_session *session) {
    return (size_t)ngc_as_number(ngc_get(session->checks, "simulations"), 0);
}

/* Runs the simulator's checks, and replaces their record. */
static ngc_status prepare(ngc_session *session, ngc_error *error) {
    size_t measures = session->engine.evaluator.space->measure_count, simulations = 0;
    double *values = NGC_NEW(double, measures);
    uint8_t *outcomes = NGC_NEW(uint8_t, measures);
    ngc_notes notes = {0};
    ngc_node *record = ngc_node_new(NGC_NODE_MAP);
    ngc_status status = ngc_simulator_prepare(session->simulator, values, outcomes, &simulations,
                                              ngc_put_map(record, "summary"), &notes, error);
    ngc_job_progress *progress = &session->engine.monitor->progress;
    progress->reused -= check_count(session);
    progress->simulated += simulations;
    progress->failed += status == NGC_NO_RESULT;
    ngc_put_count(record, "simulations", simulations);
    ngc_put_numbers(record, "values", measures, values);
    put_notes(ngc_put_list(record, "notes"), &notes);
    bool lasting = true;
    for (size_t m = 0; m < measures && status == NGC_OK; m++) {
        lasting &= outcomes[m] != NGC_TIMED_OUT && outcomes[m] != NGC_CRASHED;
        ngc_put_count(ngc_put_list(record, "outcomes"), NULL, outcomes[m]);
        put_trace(ngc_put_list(record, "traces"), NULL, ngc_simulator_nominal_trace(session->simulator, m));
    }
    ngc_node_free(session->checks);
    session->checks = record;
    session->prepared = status == NGC_OK;
    if (status == NGC_OK && lasting)
        status = ngc_store_write_check(session->engine.store, NOMINAL_CHECK, record, error);
    ngc_notes_free(&notes);
    free(values);
    free(outcomes);
    return status;
}

static ngc_status run_ngspice(void *context, const ngc_batch *batch, const ngc_watch *watch,
                              ngc_error *error) {
    ngc_session *session = context;
    (void)watch; /* the simulator has had it from the start */
    if (!session->prepared) {
        struct ngc_engine_work *work = session->engine.work;
        session->engine.work = NULL; /* the checks are no points of this batch */
        ngc_status status = prepare(session, error);
        session->engine.work = work;
        NGC_TRY(status);
    }
    return ngc_simulator_run(session->simulator, batch, error);
}

static void start(ngc_session *session, const ngc_space *space, ngc_monitor *monitor) {
    ngc_engine_init(&session->engine, space, monitor);
    session->nominal_point = NGC_NEW(double, ngc_space_dimension(space));
    session->nominal_values = NGC_NEW(double, space->measure_count);
    ngc_space_nominal(space, session->nominal_point);
    ngc_monitor_stage(monitor, "nominal", 0);
}

static void restore_notes(const ngc_node *list, ngc_notes *notes) {
    for (size_t i = 0; i < ngc_count(list); i++) {
        const ngc_node *note = list->items[i];
        ngc_note_add(notes, (ngc_note_kind)ngc_as_number(ngc_get(note, "kind"), 0),
                     (ngc_place){ngc_as_string(ngc_get(note, "place"), NULL), 0}, "%s",
                     ngc_as_string(ngc_get(note, "text"), ""));
    }
}

static ngc_status adopt_nominal(ngc_session *session, ngc_error *error) {
    size_t measures = session->engine.evaluator.space->measure_count;
    uint8_t *outcomes = NGC_NEW(uint8_t, measures);
    for (size_t m = 0; m < measures; m++) {
        outcomes[m] = (uint8_t)ngc_as_number(ngc_item(ngc_get(session->checks, "outcomes"), m), NGC_SKIPPED);
        session->nominal_values[m] = outcomes[m] == NGC_VALUE
                                         ? ngc_as_number(ngc_item(ngc_get(session->checks, "values"), m), NAN)
                                         : NAN;
    }
    session->engine.evaluator.spent = check_count(session);
    ngc_status status =
        ngc_engine_adopt(&session->engine, session->nominal_point, session->nominal_values, outcomes, error);
    free(outcomes);
    return status;
}

ngc_status ngc_session_open(ngc_session *session, const ngc_problem *problem, const ngc_study *study,
                            ngc_launcher *launcher, const char *store_path, ngc_monitor *monitor,
                            ngc_notes *notes, ngc_error *error) {
    ngc_engine *engine = &session->engine;
    session->launcher = launcher;
    start(session, ngc_problem_space(problem), monitor);
    engine->source = (ngc_source){run_ngspice, session};
    NGC_TRY(ngc_simulator_open(problem, study, launcher, &engine->watch, &session->simulator, error));

    ngc_store_circuit circuit = {.space = engine->evaluator.space,
                                 .simulator = ngc_simulator_version(session->simulator),
                                 .timeout = ngc_as_number(ngc_get(study->root, "timeout"), NAN)};
    ngc_simulator_fingerprint(session->simulator, circuit.fingerprint);
    NGC_TRY(ngc_store_open(store_path, &circuit, &engine->store, error));
    NGC_TRY(ngc_store_read_check(engine->store, NOMINAL_CHECK, &session->checks, error));
    monitor->progress.reused += check_count(session);
    ngc_status status = session->checks ? NGC_OK : prepare(session, error);
    ngc_yaml_resolve(session->checks);
    restore_notes(ngc_get(session->checks, "notes"), notes);
    NGC_TRY(status);
    NGC_TRY(adopt_nominal(session, error));
    if (session->prepared && session->on_nominal.call)
        session->on_nominal.call(session->on_nominal.context, session->nominal_values);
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
    if (session->simulator)
        ngc_simulator_close(session->simulator);
    if (session->launcher)
        session->launcher->free(session->launcher);
    ngc_engine_free(&session->engine);
    ngc_node_free(session->checks);
    free(session->nominal_point);
    free(session->nominal_values);
    *session = (ngc_session){0};
}

typedef struct check_name {
    char text[80];
} check_name;

static check_name corner_check(const double *point, size_t dimension, size_t measure) {
    check_name name;
    ngc_point_key key = ngc_point_key_of(point, dimension);
    snprintf(name.text, sizeof name.text, "corner %016" PRIx64 "%016" PRIx64 " %zu", key.high, key.low,
             measure);
    return name;
}

/* Simulates the corners that have no document yet. */
static ngc_status confirm_missing(ngc_session *session, size_t count, const double *points,
                                  const size_t *measures, ngc_node **documents, ngc_error *error) {
    size_t dimension = ngc_space_dimension(session->engine.evaluator.space), missing = 0;
    double *chosen = NGC_NEW(double, count *dimension), *values = NGC_NEW(double, count);
    size_t *chosen_measures = NGC_NEW(size_t, count);
    ngc_trace *traces = NGC_NEW(ngc_trace, count);
    for (size_t i = 0; i < count; i++)
        if (!documents[i]) {
            memcpy(chosen + missing * dimension, points + i * dimension, dimension * sizeof *points);
            chosen_measures[missing++] = measures[i];
        }
    ngc_status status = missing == 0 || session->prepared ? NGC_OK : prepare(session, error);
    if (status == NGC_OK && missing > 0)
        status = ngc_simulator_confirm(session->simulator, missing, chosen, chosen_measures, values, traces,
                                       error);
    for (size_t i = 0, k = 0; i < count && status == NGC_OK; i++) {
        if (documents[i])
            continue;
        documents[i] = ngc_node_new(NGC_NODE_MAP);
        ngc_put_number(documents[i], "value", values[k]);
        put_trace(documents[i], "trace", &traces[k]);
        session->engine.monitor->progress.simulated++;
        if (!isnan(values[k++])) /* a failure may pass, so it is not kept */
            status = ngc_store_write_check(session->engine.store,
                                           corner_check(points + i * dimension, dimension, measures[i]).text,
                                           documents[i], error);
    }
    for (size_t k = 0; k < missing; k++)
        ngc_trace_free(&traces[k]);
    free(traces);
    free(chosen_measures);
    free(chosen);
    free(values);
    return status;
}

ngc_status ngc_session_confirm(ngc_session *session, size_t count, const double *points,
                               const size_t *measures, ngc_node **documents, ngc_error *error) {
    ngc_engine *engine = &session->engine;
    size_t dimension = ngc_space_dimension(engine->evaluator.space),
           remaining = ngc_remaining(&engine->evaluator);
    memset(documents, 0, count * sizeof *documents);
    if (count > remaining)
        count = remaining;
    if (!session->simulator || count == 0)
        return NGC_OK;
    engine->evaluator.spent += count;
    ngc_monitor_stage(engine->monitor, "confirming corners", 0);
    for (size_t i = 0; i < count; i++) {
        NGC_TRY(ngc_store_read_check(engine->store,
                                     corner_check(points + i * dimension, dimension, measures[i]).text,
                                     &documents[i], error));
        engine->monitor->progress.reused += documents[i] != NULL;
    }
    return confirm_missing(session, count, points, measures, documents, error);
}

const ngc_node *ngc_session_nominal_trace(const ngc_session *session, size_t measure) {
    return ngc_item(ngc_get(session->checks, "traces"), measure);
}

size_t ngc_session_rounds(const ngc_session *session) {
    return session->simulator ? ngc_simulator_rounds(session->simulator) : session->own_rounds;
}
