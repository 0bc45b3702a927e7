/* m devices in parallel have 1 / sqrt(m) of one's mismatch. ngspice's m copies a device with its draws, so a
 * PDK must divide by sqrt(m) itself, and most take the count from a parameter of their own (par, mult)
 * instead. */
#include "commands/size/plan.h"

#include <math.h>
#include <string.h>

/* The shift of each draw at one sigma, with the sizes of one entry at `factor` times their start. The caller
 * frees them. */
static ngc_shift *shifts_at(const ngc_circuit *circuit, const ngc_size_entry *entry, double factor) {
    size_t count = 0;
    const ngc_input *inputs = ngc_circuit_inputs(circuit, &count);
    double *at = NGC_NEW(double, count), *to = NGC_NEW(double, count);
    ngc_shift *shifts = NGC_NEW(ngc_shift, count);
    for (size_t i = 0; i < count; i++) {
        at[i] = inputs[i].nominal;
        for (size_t m = 0; m < entry->size.member_count && inputs[i].kind == NGC_INPUT_RANGE; m++)
            at[i] *= strcmp(inputs[i].name, entry->names[m]) == 0 ? factor : 1;
        to[i] = 1;
    }
    ngc_circuit_shifts(circuit, at, to, shifts);
    free(at);
    free(to);
    return shifts;
}

static bool belongs_to(const ngc_input *input, const char *device) {
    return input->kind == NGC_INPUT_DRAW && input->device && ngc_starts_with(input->device, device) &&
           strchr(".", input->device[strlen(device)]);
}

/* Whether the transistor has draws of its own, and none of them moves it less at four times the multiplier.
 */
static bool ignores_multiplier(const ngc_circuit *circuit, const ngc_transistor *transistor,
                               const ngc_size_entry *entry) {
    size_t count = 0, draws = 0, unchanged = 0;
    const ngc_input *inputs = ngc_circuit_inputs(circuit, &count);
    ngc_shift *one = shifts_at(circuit, entry, 1), *four = shifts_at(circuit, entry, 4);
    for (size_t i = 0; i < count; i++)
        if (belongs_to(&inputs[i], transistor->name) && one[i].of) {
            draws++;
            unchanged += fabs(four[i].amount) > 0.9 * fabs(one[i].amount);
        }
    free(one);
    free(four);
    return draws > 0 && unchanged == draws;
}

static const char *sized_name(const ngc_size_plan *plan, const ngc_dimension *dimension) {
    if (ngc_plan_find(plan, dimension->name))
        return dimension->name;
    return dimension->source && ngc_plan_find(plan, dimension->source) ? dimension->source : NULL;
}

void ngc_warn_of_multipliers(ngc_run *run, const ngc_size_plan *plan) {
    for (size_t b = 0; b < ngc_problem_bench_count(run->problem); b++) {
        const ngc_circuit *circuit = ngc_problem_bench(run->problem, b)->variants[0].circuit;
        size_t count = 0;
        const ngc_transistor *transistors = ngc_circuit_transistors(circuit, &count);
        for (const ngc_transistor *t = transistors; t < transistors + count; t++) {
            const char *name = sized_name(plan, &t->multiplier);
            if (name && ignores_multiplier(circuit, t, ngc_plan_find(plan, name)))
                ngc_note_add(
                    &run->notes, NGC_NOTE_WARNING, ngc_plan_find(plan, name)->place,
                    "%s does not reach the mismatch of %s, so more devices will not match better; size w "
                    "instead, or the model's own count (par, mult) in one group with m",
                    name, t->model);
        }
    }
}
