/* Simulates the table. Each corner is simulated once, from the deck that the user gets, which also gives its
 * waveforms and operating points. A large grid takes the faster path of the searches instead, and only its
 * worst corners are then simulated that way too. */
#include "commands/corners/table.h"

#include <math.h>
#include <string.h>

enum { MOST_DETAILED = 200, BATCH = 4096 };

static ngc_status simulate_quickly(ngc_corner_table *table, ngc_table_row *rows, size_t count,
                                   ngc_error *error) {
    const ngc_space *space = table->run->space;
    size_t dimension = ngc_space_dimension(space), measures = space->measure_count;
    double *points = NGC_NEW(double, (count * dimension));
    double *values = ngc_arena_alloc(&table->arena, count * measures, sizeof *values);
    uint8_t *outcomes = NGC_NEW(uint8_t, count * measures);
    for (size_t i = 0; i < count; i++)
        ngc_row_point(space, &rows[i], points + i * dimension);
    ngc_status status =
        ngc_evaluate(table->run->evaluator, &(ngc_batch){count, points, NULL, values, outcomes}, error);
    for (size_t i = 0; i < count; i++) {
        rows[i].values = values + i * measures;
        rows[i].reached = !memchr(outcomes + i * measures, NGC_SKIPPED, measures);
    }
    free(outcomes);
    free(points);
    return status;
}

static void take_document(ngc_corner_table *table, ngc_table_row *row, const ngc_node *document) {
    size_t measures = table->run->space->measure_count;
    row->document = ngc_node_clone(document);
    row->reached = true;
    row->values = ngc_arena_alloc(&table->arena, measures, sizeof *row->values);
    for (size_t m = 0; m < measures; m++)
        row->values[m] = ngc_as_number(ngc_item(ngc_get(document, "values"), m), NAN);
}

/* Simulates the rows that `chosen` marks. Rows at one point share its simulation. */
static ngc_status simulate_in_detail(ngc_corner_table *table, const bool *chosen, ngc_error *error) {
    ngc_run *run = table->run;
    size_t dimension = ngc_space_dimension(run->state->session.engine.evaluator.space), count = 0;
    size_t *numbers = NGC_NEW(size_t, table->count), *measures = NGC_NEW(size_t, table->count);
    double *point = NGC_NEW(double, ngc_space_dimension(run->space)), *points = NULL;
    ngc_map seen = {0};
    for (size_t i = 0; i < table->count; i++) {
        if (!chosen[i])
            continue;
        ngc_row_point(run->space, &table->rows[i], point);
        double *circuit_point = ngc_run_circuit_point(run, point);
        numbers[i] = count;
        if (!ngc_map_get_bytes(&seen, circuit_point, dimension * sizeof *point, &numbers[i])) {
            ngc_map_put_bytes(&seen, circuit_point, dimension * sizeof *point, count);
            points = ngc_grow(points, count, dimension * sizeof *points);
            memcpy(points + count * dimension, circuit_point, dimension * sizeof *points);
            measures[count++] = NGC_ABSENT;
        }
        free(circuit_point);
    }
    ngc_node **documents = NGC_NEW(ngc_node *, count);
    ngc_status status = ngc_session_confirm(&run->state->session, count, points, measures, documents, error);
    for (size_t i = 0; i < table->count; i++)
        if (chosen[i] && documents[numbers[i]])
            take_document(table, &table->rows[i], documents[numbers[i]]);
    for (size_t k = 0; k < count; k++)
        ngc_node_free(documents[k]);
    free((void *)documents);
    ngc_map_free(&seen);
    free(points);
    free(point);
    free(measures);
    free(numbers);
    return status;
}

static void choose_worst_rows(const ngc_corner_table *table, bool *chosen) {
    for (size_t m = 0; m < table->run->space->measure_count; m++)
        for (ngc_side side = NGC_SIDE_MIN; side <= NGC_SIDE_MAX; side++) {
            const ngc_table_row *row = ngc_worst_row(table, m, side);
            if (row)
                chosen[row - table->rows] = true;
        }
}

ngc_status ngc_corner_table_simulate(ngc_corner_table *table, ngc_error *error) {
    bool has_decks = table->run->problem, quickly = !has_decks || table->count > MOST_DETAILED;
    ngc_status status = NGC_OK;
    ngc_announce(table->run->evaluator, "corners", table->count);
    for (size_t first = 0; quickly && first < table->count && status == NGC_OK; first += BATCH)
        status = simulate_quickly(table, table->rows + first,
                                  table->count - first < BATCH ? table->count - first : BATCH, error);
    if (status != NGC_OK || !has_decks)
        return status;
    bool *chosen = NGC_NEW(bool, table->count);
    for (size_t i = 0; i < table->count; i++)
        chosen[i] = !quickly;
    choose_worst_rows(table, chosen);
    status = simulate_in_detail(table, chosen, error);
    free(chosen);
    return status;
}
