/* A draw in the unit of what it moves. A PDK writes agauss(0,1,1) and scales it by area somewhere else, so
 * the draw itself says nothing: its effect is read off the most telling slot that depends on it. */
#include "netlist/flat.h"

#include <string.h>

#define THRESHOLDS "delvto delvt0 vth0 vtho vto vt0"

/* How much a slot tells a designer. */
typedef enum rank { NOTHING, FORMULA, PARAMETER, VALUE, THRESHOLD } rank;

static rank rank_of(const ngc_slot *slot) {
    ngc_span name = ngc_span_of(slot->parameter);
    if (ngc_span_is(name, "if"))
        return NOTHING;
    if (slot->kind == NGC_SLOT_VALUE || name.length == 0 || ngc_span_is(name, "expression"))
        return FORMULA;
    if (ngc_span_among(name, THRESHOLDS))
        return THRESHOLD;
    return ngc_span_among(name, "resistance capacitance inductance dc gain") ? VALUE : PARAMETER;
}

const char *ngc_element_unit(char letter) {
    static const char *const units[][2] = {{"r", "Ohm"}, {"c", "F"}, {"l", "H"}, {"v", "V"}, {"i", "A"}};
    for (size_t i = 0; i < NGC_COUNT(units); i++)
        if (*units[i][0] == letter)
            return units[i][1];
    return NULL;
}

static const char *unit_of(const ngc_slot *slot) {
    static const char *const units[][2] = {{"V", THRESHOLDS " voff vfb vfbo vaf bv vt"},
                                           {"Ohm", "resistance rsh rs rd rb re rc ron"},
                                           {"F", "capacitance cjo cj0 cje cjc"},
                                           {"H", "inductance"},
                                           {"m", "toxe toxp toxm tox toxo xl xw lint wint xj dlc dwc"},
                                           {"A", "is"},
                                           {"K", "temp dtemp"},
                                           {"1/K", "tc1"}};
    ngc_span name = ngc_span_of(slot->parameter);
    for (size_t i = 0; i < NGC_COUNT(units); i++)
        if (ngc_span_among(name, units[i][1]))
            return units[i][0];
    /* The first two numbers of these waveforms are levels, and every second one of a pwl. */
    bool level = ngc_span_among(name, "dc acmag") ||
                 (ngc_span_among(name, "pulse sin exp sffm") && slot->index < 2) ||
                 (ngc_span_is(name, "pwl") && slot->index % 2 == 1);
    return !level ? NULL : slot->owner[0] == 'v' ? "V" : "A";
}

static bool tells_more(const ngc_circuit *circuit, size_t slot, size_t other) {
    if (!slot || !other)
        return slot != 0;
    rank one = rank_of(&circuit->slots[slot - 1]), two = rank_of(&circuit->slots[other - 1]);
    return one > two || (one == two && slot < other);
}

/* For each step, the most telling slot in the deck that depends on it, plus 1. */
static size_t *find_telling_slots(const ngc_circuit *circuit, const double *slots) {
    size_t *best = NGC_NEW(size_t, circuit->step_count);
    bool *absent = NGC_NEW(bool, circuit->slot_count);
    ngc_circuit_absent(circuit, slots, absent);
    for (size_t s = 0; s < circuit->slot_count; s++)
        if (!absent[s] && rank_of(&circuit->slots[s]) != NOTHING &&
            tells_more(circuit, s + 1, best[circuit->slot_steps[s]]))
            best[circuit->slot_steps[s]] = s + 1;
    for (size_t i = circuit->step_count; i-- > 1;) {
        const ngc_step *step = &circuit->steps[i];
        const uint32_t operands[] = {step->a, step->b, step->c};
        for (unsigned k = 0; k < ngc_op_arity(step->op) && k < NGC_COUNT(operands); k++)
            if (tells_more(circuit, best[i], best[operands[k]]))
                best[operands[k]] = best[i];
    }
    free(absent);
    return best;
}

/* Evaluates again only what one slot is made of, so that all draws together cost about one evaluation. */
typedef struct cone {
    const ngc_circuit *circuit;
    const double *values; /* of every step at the point */
    double *moved;        /* the same, with one draw elsewhere */
    uint32_t *visitor;    /* the draw's step that last gathered each step */
    uint32_t *steps;      /* [count], rising */
    size_t count;
} cone;

static int compare_steps(const void *a, const void *b) {
    uint32_t x = *(const uint32_t *)a, y = *(const uint32_t *)b;
    return (x > y) - (x < y);
}

/* Steps before the draw cannot depend on it. */
static void gather(cone *c, uint32_t draw, uint32_t top) {
    c->count = 0;
    c->steps[c->count++] = top;
    for (size_t i = 0; i < c->count; i++) {
        const ngc_step *step = &c->circuit->steps[c->steps[i]];
        const uint32_t operands[] = {step->a, step->b, step->c};
        for (unsigned k = 0; k < ngc_op_arity(step->op) && k < NGC_COUNT(operands); k++) {
            if (operands[k] > draw && c->visitor[operands[k]] != draw) {
                c->visitor[operands[k]] = draw;
                c->steps[c->count++] = operands[k];
            }
        }
    }
    qsort(c->steps, c->count, sizeof *c->steps, compare_steps);
}

static double value_with(cone *c, uint32_t draw, double z) {
    const ngc_step *steps = c->circuit->steps;
    double *moved = c->moved;
    moved[draw] = ngc_draw((ngc_distribution)steps[draw].b, z);
    for (size_t i = 0; i < c->count; i++) {
        const ngc_step *step = &steps[c->steps[i]];
        if (ngc_op_arity(step->op) > 0)
            moved[c->steps[i]] = ngc_op_apply(step->op, moved[step->a], moved[step->b], moved[step->c]);
    }
    double value = moved[c->steps[c->count - 1]];
    moved[draw] = c->values[draw];
    for (size_t i = 0; i < c->count; i++)
        moved[c->steps[i]] = c->values[c->steps[i]];
    return value;
}

static ngc_shift shift_of(cone *c, uint32_t draw, size_t slot_index, double z) {
    const ngc_slot *slot = &c->circuit->slots[slot_index];
    gather(c, draw, c->circuit->slot_steps[slot_index]);
    double from = value_with(c, draw, 0), to = value_with(c, draw, z);
    ngc_shift shift = {rank_of(slot) == FORMULA ? "value" : slot->parameter, unit_of(slot), false, to - from};
    /* A B source's multiplier is a factor of its formula, and `scale` hides the unit of a size. */
    bool factor = slot->owner[0] == 'b' && strcmp(slot->parameter, "m") == 0;
    shift.of = factor ? "output" : shift.of;
    shift.relative =
        from != 0 && (factor || ngc_span_among(ngc_span_of(slot->parameter), "w l mulu0 factuo"));
    shift.amount /= shift.relative ? from : 1;
    return shift;
}

void ngc_circuit_shifts(const ngc_circuit *circuit, const double *inputs, const double *to,
                        ngc_shift *shifts) {
    size_t count = circuit->step_count;
    double *values = NGC_NEW(double, count), *slots = NGC_NEW(double, circuit->slot_count);
    ngc_circuit_evaluate(circuit, inputs, values, slots);
    size_t *telling = find_telling_slots(circuit, slots);
    cone c = {circuit, values, ngc_copy(values, count, sizeof *values), NGC_NEW(uint32_t, count),
              NGC_NEW(uint32_t, count)};
    memset(shifts, 0, circuit->input_count * sizeof *shifts);
    for (uint32_t i = 1; i < count; i++) {
        const ngc_step *step = &circuit->steps[i];
        if (step->op == NGC_OP_DRAW && telling[i])
            shifts[step->a] = shift_of(&c, i, telling[i] - 1, to[step->a]);
    }
    free(c.steps);
    free(c.visitor);
    free(c.moved);
    free(telling);
    free(slots);
    free(values);
}
