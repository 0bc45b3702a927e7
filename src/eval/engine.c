/* A resumed run must decide as an unbroken one does. So an analysis sees exactly the groups of measures that
 * it asked for, however many the store holds, and a stored point is charged to the budget like a simulated
 * one. */
#include "eval/engine.h"

#include <math.h>
#include <string.h>

enum { NOT_REACHED = -1 };

/* Arrays over the batch's points, and over its misses: the distinct points that need the simulator. */
typedef struct ngc_engine_work {
    const ngc_batch *batch;
    size_t dimension, measures;
    ptrdiff_t *entries; /* [count] in the store, or NOT_REACHED */
    uint64_t *groups;   /* [count] wanted */

    size_t miss_count;
    size_t *miss_entries;
    double *points;
    bool *wanted;
    double *values, *known_values; /* from the source; from the store, joined by the former as they finish */
    uint8_t *outcomes, *known_outcomes;

    ngc_error failure; /* of the store, inside a callback */
} work;

/* Groups past the 64th share the last bit, and so come together. */
static uint64_t group_of(const ngc_engine *engine, size_t measure) {
    size_t group = engine->evaluator.space->measures[measure].group;
    return (uint64_t)1 << (group < 63 ? group : 63);
}

static uint64_t wanted_groups(const ngc_engine *engine, const work *w, size_t i) {
    uint64_t groups = 0;
    for (size_t m = 0; m < w->measures; m++)
        if (!w->batch->wanted || w->batch->wanted[i * w->measures + m])
            groups |= group_of(engine, m);
    return groups;
}

static void finished(void *context, size_t miss) {
    ngc_engine *engine = context;
    work *w = engine->work;
    if (!w || w->failure.status != NGC_OK)
        return;
    size_t at = miss * w->measures;
    for (size_t m = at; m < at + w->measures; m++)
        if (w->wanted[m]) {
            w->known_values[m] = w->values[m];
            w->known_outcomes[m] = w->outcomes[m];
        }
    ngc_store_entry *entry = ngc_store_at(engine->store, w->miss_entries[miss]);
    engine->monitor->progress.simulated += !entry->simulated;
    engine->monitor->progress.done++;
    entry->simulated = true;
    ngc_store_write(engine->store, w->miss_entries[miss], w->points + miss * w->dimension,
                    w->known_values + at, w->known_outcomes + at, &w->failure);
}

static ngc_status tick(void *context, ngc_error *error) {
    ngc_engine *engine = context;
    if (engine->work && engine->work->failure.status != NGC_OK) {
        *error = engine->work->failure;
        return error->status;
    }
    if (engine->store)
        NGC_TRY(ngc_store_save(engine->store, false, error));
    return ngc_monitor_poll(engine->monitor, error);
}

/* Reads what the store has of point i into the batch, and asks the source for the rest. */
static void look_up(ngc_engine *engine, work *w, size_t i, bool first_time) {
    size_t number = (size_t)w->entries[i], measures = w->measures;
    double *values = w->batch->values + i * measures;
    uint8_t *outcomes = w->batch->outcomes + i * measures;
    ngc_store_read(engine->store, number, values, outcomes);
    ngc_store_entry *entry = ngc_store_at(engine->store, number);
    for (size_t m = 0; m < measures; m++) {
        if (outcomes[m] != NGC_SKIPPED || !(w->groups[i] & group_of(engine, m)))
            continue;
        if (entry->pending == 0) {
            size_t miss = w->miss_count++;
            entry->pending = (uint32_t)w->miss_count;
            w->miss_entries[miss] = number;
            memcpy(w->points + miss * w->dimension, w->batch->points + i * w->dimension,
                   w->dimension * sizeof(double));
            memcpy(w->known_values + miss * measures, values, measures * sizeof *values);
            memcpy(w->known_outcomes + miss * measures, outcomes, measures);
        }
        w->wanted[(entry->pending - 1) * measures + m] = true;
    }
    if (first_time && entry->pending == 0) {
        engine->monitor->progress.reused++;
        engine->monitor->progress.done++;
    }
}

/* Charges each new point to the budget, in order. False where some did not fit. */
static bool plan(ngc_engine *engine, work *w) {
    bool fits = true;
    for (size_t i = 0; i < w->batch->count; i++) {
        w->groups[i] = wanted_groups(engine, w, i);
        if (w->groups[i] == 0)
            continue;
        size_t number = ngc_store_find(engine->store, w->batch->points + i * w->dimension);
        ngc_store_entry *entry = ngc_store_at(engine->store, number);
        bool first_time = !entry->charged;
        if (first_time && ngc_remaining(&engine->evaluator) == 0) {
            fits = false;
            continue;
        }
        entry->charged = true;
        engine->evaluator.spent += first_time;
        w->entries[i] = (ptrdiff_t)number;
        look_up(engine, w, i, first_time);
    }
    return fits;
}

static void count_failure(ngc_engine *engine, ngc_store_entry *entry, const double *point,
                          const uint8_t *outcomes) {
    const ngc_space *space = engine->evaluator.space;
    size_t gravest = ngc_gravest_failure_except(space->measure_count, outcomes, engine->excused);
    if (entry->failed || gravest == space->measure_count)
        return;
    entry->failed = true;
    engine->monitor->progress.failed++;
    ngc_failures *failures = &engine->failures[outcomes[gravest]];
    if (failures->count++ == 0) {
        failures->measure = gravest;
        failures->point = ngc_copy(point, ngc_space_dimension(space), sizeof *point);
    }
}

/* Leaves in the batch the wanted results of point i, and no others. */
static void deliver(ngc_engine *engine, work *w, size_t i) {
    ngc_store_entry *entry = ngc_store_at(engine->store, (size_t)w->entries[i]);
    const double *point = w->batch->points + i * w->dimension;
    double *values = w->batch->values + i * w->measures;
    uint8_t *outcomes = w->batch->outcomes + i * w->measures;
    if (entry->pending) {
        memcpy(values, w->known_values + (entry->pending - 1) * w->measures, w->measures * sizeof *values);
        memcpy(outcomes, w->known_outcomes + (entry->pending - 1) * w->measures, w->measures);
    }
    uint64_t given = 0;
    for (size_t m = 0; m < w->measures; m++) {
        if (!(w->groups[i] & group_of(engine, m)))
            outcomes[m] = NGC_SKIPPED;
        if (outcomes[m] != NGC_VALUE)
            values[m] = NAN;
        if (outcomes[m] != NGC_SKIPPED)
            given |= group_of(engine, m);
    }
    if ((given & ~entry->asked) == 0)
        return;
    entry->asked |= given;
    count_failure(engine, entry, point, outcomes);
    if (engine->recorder.record)
        engine->recorder.record(engine->recorder.context, point, values, outcomes);
}

static ngc_status simulate(ngc_engine *engine, work *w, ngc_error *error) {
    ngc_batch misses = {w->miss_count, w->points, w->wanted, w->values, w->outcomes};
    if (misses.count == 0)
        return NGC_OK;
    for (size_t i = 0; i < misses.count * w->measures; i++) {
        misses.values[i] = NAN;
        misses.outcomes[i] = NGC_SKIPPED;
    }
    engine->monitor->batch_end = engine->monitor->progress.done + misses.count;
    return engine->source.run(engine->source.context, &misses, &engine->watch, error);
}

static ngc_status run_batch(ngc_engine *engine, work *w, ngc_error *error) {
    NGC_TRY(tick(engine, error));
    bool short_of_budget = !plan(engine, w);
    ngc_status status = simulate(engine, w, error);
    for (size_t i = 0; i < w->batch->count; i++)
        if (w->entries[i] != NOT_REACHED)
            deliver(engine, w, i);
    for (size_t miss = 0; miss < w->miss_count; miss++)
        ngc_store_at(engine->store, w->miss_entries[miss])->pending = 0;
    NGC_TRY(status);
    NGC_TRY(tick(engine, error));
    if (short_of_budget)
        return ngc_fail(error, NGC_BUDGET, "the budget of %zu simulations is spent",
                        engine->evaluator.budget);
    return NGC_OK;
}

static ngc_status evaluate(ngc_evaluator *evaluator, const ngc_batch *batch, ngc_error *error) {
    ngc_engine *engine = (ngc_engine *)evaluator;
    size_t count = batch->count, dimension = ngc_space_dimension(evaluator->space);
    size_t cells = count * evaluator->space->measure_count;
    work w = {.batch = batch,
              .dimension = dimension,
              .measures = evaluator->space->measure_count,
              .entries = NGC_NEW(ptrdiff_t, count),
              .groups = NGC_NEW(uint64_t, count),
              .miss_entries = NGC_NEW(size_t, count),
              .points = NGC_NEW(double, count *dimension),
              .wanted = NGC_NEW(bool, cells),
              .values = NGC_NEW(double, cells),
              .known_values = NGC_NEW(double, cells),
              .outcomes = NGC_NEW(uint8_t, cells),
              .known_outcomes = NGC_NEW(uint8_t, cells)};
    for (size_t i = 0; i < count; i++)
        w.entries[i] = NOT_REACHED;
    engine->work = &w;
    ngc_status status = run_batch(engine, &w, error);
    engine->work = NULL;
    void *arrays[] = {w.entries, w.groups,       w.miss_entries, w.points,        w.wanted,
                      w.values,  w.known_values, w.outcomes,     w.known_outcomes};
    for (size_t i = 0; i < NGC_COUNT(arrays); i++)
        free(arrays[i]);
    return status;
}

static void announce(ngc_evaluator *evaluator, const char *stage, size_t expected) {
    size_t remaining = ngc_remaining(evaluator);
    ngc_monitor_stage(((ngc_engine *)evaluator)->monitor, stage, expected < remaining ? expected : remaining);
}

void ngc_engine_init(ngc_engine *engine, const ngc_space *space, ngc_monitor *monitor) {
    *engine = (ngc_engine){
        .evaluator = {.space = space, .evaluate = evaluate, .announce = announce, .budget = SIZE_MAX},
        .monitor = monitor,
        .watch = {engine, finished, tick}};
}

void ngc_engine_free(ngc_engine *engine) {
    for (size_t i = 0; i < NGC_COUNT(engine->failures); i++)
        free(engine->failures[i].point);
    free(engine->excused);
    ngc_store_close(engine->store);
    *engine = (ngc_engine){0};
}

ngc_status ngc_engine_adopt(ngc_engine *engine, const double *point, const double *values,
                            const uint8_t *outcomes, ngc_error *error) {
    size_t number = ngc_store_find(engine->store, point);
    ngc_store_entry *entry = ngc_store_at(engine->store, number);
    entry->charged = true;
    count_failure(engine, entry, point, outcomes);
    return ngc_store_write(engine->store, number, point, values, outcomes, error);
}

void ngc_engine_record(ngc_engine *engine, const double *point, const double *values,
                       const uint8_t *outcomes) {
    count_failure(engine, ngc_store_at(engine->store, ngc_store_find(engine->store, point)), point, outcomes);
    if (engine->recorder.record)
        engine->recorder.record(engine->recorder.context, point, values, outcomes);
}
