/* Points simulated as their corner decks would be, with their waveforms and transistors. The store keeps them
 * apart from the other points, whose last digits may differ. */
#include "eval/session.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

typedef struct record_name {
    char text[80];
} record_name;

/* `index` tells apart the records of one point. */
static record_name name_of(const ngc_session *session, const double *point, size_t index) {
    record_name name;
    ngc_point_key key = ngc_point_key_of(point, ngc_space_dimension(session->engine.evaluator.space));
    snprintf(name.text, sizeof name.text, "corner %016" PRIx64 "%016" PRIx64 " %zu", key.high, key.low,
             index);
    return name;
}

static const ngc_node *unless_null(const ngc_node *node) {
    return ngc_count(node) > 0 ? node : NULL;
}

static const ngc_node *devices_of(const ngc_node *document, size_t measure) {
    double table = ngc_as_number(ngc_item(ngc_get(document, "device_tables"), measure), NAN);
    return isnan(table) ? NULL : ngc_item(ngc_get(document, "devices"), (size_t)table);
}

const ngc_node *ngc_session_nominal_trace(const ngc_session *session, size_t measure) {
    return unless_null(ngc_item(ngc_get(session->checks, "traces"), measure));
}

const ngc_node *ngc_session_nominal_devices(const ngc_session *session, size_t measure) {
    return devices_of(session->checks, measure);
}

static void put_copy(ngc_node *map, const char *key, const ngc_node *node) {
    ngc_put(map, key, node ? ngc_node_clone(node) : ngc_node_new(NGC_NODE_NULL));
}

/* From the simulator's document, which this takes, to the session's. */
static ngc_node *reshape(ngc_node *whole, size_t measure) {
    if (measure == NGC_ABSENT) {
        put_copy(whole, "all_devices", ngc_get(whole, "devices"));
        put_copy(whole, "devices", ngc_item(ngc_get(whole, "all_devices"), 0));
        return whole;
    }
    ngc_node *document = ngc_node_new(NGC_NODE_MAP);
    put_copy(document, "value", ngc_item(ngc_get(whole, "values"), measure));
    put_copy(document, "trace", ngc_item(ngc_get(whole, "traces"), measure));
    put_copy(document, "devices", devices_of(whole, measure));
    put_copy(document, "nodesets", ngc_get(whole, "nodesets"));
    ngc_node_free(whole);
    return document;
}

/* The points that the store does not have. */
typedef struct missing {
    ngc_session *session;
    size_t count;
    const double **points;
    size_t *measures;
    ngc_node ***documents; /* where each goes */
} missing;

static void finished(void *context, size_t index, ngc_node *document) {
    const missing *self = context;
    ngc_engine *engine = &self->session->engine;
    bool lasting = ngc_document_lasts(document);
    document = *self->documents[index] = reshape(document, self->measures[index]);
    engine->monitor->progress.simulated++;
    engine->monitor->progress.done++;
    if (lasting)
        ngc_store_write_check(
            engine->store, name_of(self->session, self->points[index], self->measures[index]).text, document);
}

/* Notes what the point's decks will need, and hands a point with all its measures to the engine. */
static void accept(ngc_session *session, const double *point, size_t measure, const ngc_node *document) {
    const ngc_node *nodesets = ngc_get(document, "nodesets");
    if (!session->nodesets)
        session->nodesets = ngc_node_new(NGC_NODE_MAP);
    for (size_t b = 0; b < ngc_count(nodesets); b++)
        if (ngc_as_string(nodesets->items[b], NULL))
            put_copy(session->nodesets, name_of(session, point, b).text, nodesets->items[b]);
    if (measure != NGC_ABSENT)
        return;
    size_t measures = session->engine.evaluator.space->measure_count;
    double *values = NGC_NEW(double, measures);
    uint8_t *outcomes = NGC_NEW(uint8_t, measures);
    ngc_document_results(document, measures, values, outcomes);
    ngc_engine_record(&session->engine, point, values, outcomes);
    free(values);
    free(outcomes);
}

/* NULL where the point is to be simulated. A document without `nodesets` is from the first release: it lacks
 * the transistors, and may hold a false solution. */
static ngc_node *stored_document(const ngc_session *session, const double *point, size_t measure) {
    ngc_node *document = NULL;
    ngc_error unreadable;
    ngc_store_read_check(session->engine.store, name_of(session, point, measure).text, &document,
                         &unreadable);
    if (!document || ngc_get(document, "nodesets") || !ngc_simulator_has_transistors(session->simulator))
        return document;
    ngc_node_free(document);
    return NULL;
}

static ngc_status confirm_missing(missing *self, ngc_error *error) {
    if (self->count == 0)
        return NGC_OK;
    NGC_TRY(ngc_session_start(self->session, error));
    ngc_confirmation asked = {self->count, self->points, self->measures, finished, self};
    return ngc_simulator_confirm(self->session->simulator, &asked, error);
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
    ngc_monitor_stage(engine->monitor, measures[0] == NGC_ABSENT ? "corners" : "confirming corners", count);

    missing rest = {session, 0, NGC_NEW(const double *, count), NGC_NEW(size_t, count),
                    NGC_NEW(ngc_node **, count)};
    for (size_t i = 0; i < count; i++) {
        const double *point = points + i * dimension;
        documents[i] = stored_document(session, point, measures[i]);
        engine->monitor->progress.reused += documents[i] != NULL;
        engine->monitor->progress.done += documents[i] != NULL;
        if (documents[i])
            continue;
        rest.points[rest.count] = point;
        rest.measures[rest.count] = measures[i];
        rest.documents[rest.count++] = &documents[i];
    }
    ngc_status status = confirm_missing(&rest, error);
    for (size_t i = 0; i < count; i++)
        if (documents[i])
            accept(session, points + i * dimension, measures[i], documents[i]);
    free(rest.points);
    free(rest.measures);
    free(rest.documents);
    return status;
}

void ngc_session_write_deck(const ngc_session *session, size_t measure, const double *point,
                            const char *title, ngc_text *out) {
    size_t bench = ngc_problem_bench_of(session->problem, measure);
    const char *cards = ngc_as_string(ngc_get(session->nodesets, name_of(session, point, bench).text), NULL);
    ngc_text deck = {0};
    ngc_problem_write_deck(session->problem, measure, point, title, &deck);
    const char *script = strstr(deck.data, "\n.control\n") + 1;
    ngc_text_append(out, deck.data, (size_t)(script - deck.data));
    if (cards)
        ngc_text_printf(out, "* From a cold start, ngspice finds no operating point inside the rails.\n%s",
                        cards);
    ngc_text_add(out, script);
    ngc_text_free(&deck);
}
