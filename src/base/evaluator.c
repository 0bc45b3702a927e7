#include "base/evaluator.h"

#include <math.h>

ngc_status ngc_evaluate(ngc_evaluator *evaluator, const ngc_batch *batch, ngc_error *error) {
    for (size_t i = 0; i < batch->count * evaluator->space->measure_count; i++) {
        batch->values[i] = NAN;
        batch->outcomes[i] = NGC_SKIPPED;
    }
    return batch->count > 0 ? evaluator->evaluate(evaluator, batch, error) : NGC_OK;
}

void ngc_announce(ngc_evaluator *evaluator, const char *stage, size_t expected) {
    if (evaluator->announce)
        evaluator->announce(evaluator, stage, expected);
}

size_t ngc_remaining(const ngc_evaluator *evaluator) {
    return evaluator->budget > evaluator->spent ? evaluator->budget - evaluator->spent : 0;
}

bool ngc_outcome_failed(uint8_t outcome) {
    return outcome != NGC_VALUE && outcome != NGC_SKIPPED;
}

size_t ngc_gravest_failure(size_t count, const uint8_t *outcomes) {
    return ngc_gravest_failure_except(count, outcomes, NULL);
}

size_t ngc_gravest_failure_except(size_t count, const uint8_t *outcomes, const bool *excused) {
    size_t gravest = count;
    for (size_t m = 0; m < count; m++)
        if (ngc_outcome_failed(outcomes[m]) && !(excused && excused[m] && outcomes[m] == NGC_NO_MEASURE) &&
            (gravest == count || outcomes[m] > outcomes[gravest]))
            gravest = m;
    return gravest;
}

const char *ngc_outcome_name(uint8_t outcome) {
    static const char *const names[] = {"ok",        "skipped", "no_measure", "no_convergence",
                                        "timed_out", "crashed"};
    return outcome <= NGC_CRASHED ? names[outcome] : "unknown";
}

static ngc_status call_function(ngc_evaluator *evaluator, const ngc_batch *batch, ngc_error *error) {
    const ngc_function_evaluator *self = (const ngc_function_evaluator *)evaluator;
    size_t dimension = ngc_space_dimension(evaluator->space), measures = evaluator->space->measure_count;
    for (size_t i = 0; i < batch->count; i++) {
        if (ngc_remaining(evaluator) == 0)
            return ngc_fail(error, NGC_BUDGET, "the budget of %zu simulations is spent", evaluator->budget);
        evaluator->spent++;
        double *values = batch->values + i * measures;
        self->function(self->context, batch->points + i * dimension, values);
        for (size_t m = 0; m < measures; m++) {
            batch->outcomes[i * measures + m] = isfinite(values[m]) ? NGC_VALUE : NGC_NO_MEASURE;
            if (!isfinite(values[m]))
                values[m] = NAN;
        }
    }
    return NGC_OK;
}

ngc_function_evaluator ngc_evaluator_of(const ngc_space *space, ngc_function function, void *context) {
    return (ngc_function_evaluator){
        {.space = space, .evaluate = call_function, .budget = SIZE_MAX}, function, context};
}
