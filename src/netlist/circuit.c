/* Evaluates, writes and packs a circuit. */
#include "base/number.h"
#include "netlist/flat.h"

#include <fnmatch.h>
#include <string.h>

void ngc_circuit_free(ngc_circuit *circuit) {
    if (!circuit)
        return;
    ngc_text_free(&circuit->text);
    free(circuit->holes);
    free(circuit->steps);
    free(circuit->inputs);
    free(circuit->slots);
    free(circuit->slot_steps);
    free(circuit->names);
    free(circuit->transistors);
    free(circuit->gates);
    free(circuit->matches);
    free(circuit->switches);
    free(circuit->stepped);
    free(circuit->data_files);
    ngc_text_free(&circuit->solution);
    ngc_arena_free(&circuit->strings);
    free(circuit);
}

const ngc_input *ngc_circuit_inputs(const ngc_circuit *circuit, size_t *count) {
    *count = circuit->input_count;
    return circuit->inputs;
}

const ngc_slot *ngc_circuit_slots(const ngc_circuit *circuit, size_t *count) {
    *count = circuit->slot_count;
    return circuit->slots;
}

void ngc_circuit_suggest(const ngc_circuit *circuit, ngc_suggestion *suggestion) {
    for (size_t i = 0; i < circuit->name_count; i++)
        ngc_suggest(suggestion, circuit->names[i]);
    for (size_t i = 0; i < circuit->transistor_count && strchr(suggestion->word, '.'); i++) {
        const ngc_transistor *t = &circuit->transistors[i];
        if (t->kind == NGC_MOSFET) {
            ngc_suggest(suggestion, t->width.name);
            ngc_suggest(suggestion, t->length.name);
        }
    }
}

const char *ngc_circuit_first_match(const ngc_circuit *circuit, const char *pattern) {
    for (size_t i = 0; i < circuit->name_count; i++)
        if (fnmatch(pattern, circuit->names[i], FNM_CASEFOLD) == 0)
            return circuit->names[i];
    return NULL;
}

const char *ngc_circuit_solution(const ngc_circuit *circuit) {
    return ngc_text_string(&circuit->solution);
}

const char *ngc_circuit_osdi(const ngc_circuit *circuit) {
    return circuit->osdi;
}

size_t ngc_circuit_scratch(const ngc_circuit *circuit) {
    return circuit->step_count;
}

void ngc_circuit_evaluate(const ngc_circuit *circuit, const double *inputs, double *scratch, double *slots) {
    ngc_tape_run(circuit->steps, circuit->step_count, inputs, scratch);
    for (size_t i = 0; i < circuit->slot_count; i++)
        slots[i] = scratch[circuit->slot_steps[i]];
}

void ngc_circuit_absent(const ngc_circuit *circuit, const double *slots, bool *absent) {
    for (size_t s = 0; s < circuit->slot_count; s++)
        absent[s] = circuit->slots[s].kind != NGC_SLOT_VALUE;
    size_t left_out_until = 0;
    for (const ngc_hole *hole = circuit->holes; hole < circuit->holes + circuit->hole_count; hole++) {
        if (hole->offset < left_out_until)
            continue;
        absent[hole->slot] = false;
        if (hole->guarded && slots[hole->slot] == 0)
            left_out_until = hole->offset + hole->guarded;
    }
    /* The constant items of a list have slots but no holes. */
    for (size_t s = 0; s < circuit->slot_count; s++)
        absent[s] = absent[s] && circuit->slots[s].kind != NGC_SLOT_ELEMENT;
}

/* `open` is NULL, or says of each step whether it is left for ngspice to compute. */
static void write_cards(const ngc_circuit *circuit, const double *slots, const bool *open, ngc_text *out) {
    const char *text = ngc_text_string(&circuit->text);
    size_t done = 0, condition_end = 0;
    for (size_t i = 0; i <= circuit->hole_count; i++) {
        ngc_hole hole = i < circuit->hole_count ? circuit->holes[i] : (ngc_hole){circuit->text.length};
        if (condition_end > 0 && condition_end <= hole.offset) {
            ngc_text_append(out, text + done, condition_end - done);
            ngc_text_add(out, ".endif\n");
            done = condition_end;
            condition_end = 0;
        }
        if (hole.offset < done)
            continue;
        ngc_text_append(out, text + done, hole.offset - done);
        done = hole.offset;
        if (i == circuit->hole_count)
            break;
        uint32_t step = circuit->slot_steps[hole.slot];
        if (open && open[step]) {
            ngc_text_printf(out, hole.guarded ? ".if (ngc_%u != 0)\n" : "{ngc_%u}", (unsigned)step);
            condition_end = hole.guarded ? hole.offset + hole.guarded : condition_end;
        } else if (!hole.guarded) {
            ngc_text_add(out, ngc_exact(slots[hole.slot]).text);
        } else if (slots[hole.slot] == 0) {
            done += hole.guarded;
        }
    }
}

void ngc_circuit_write(const ngc_circuit *circuit, const double *slots, ngc_text *out) {
    write_cards(circuit, slots, NULL, out);
}

typedef struct open_deck {
    const ngc_circuit *circuit;
    const double *values;
    bool *open;
    ngc_text *out;
} open_deck;

/* Stands for "not set" where a parameter of a subcircuit has no single default. */
#define UNSET "(-1e99)"

static void write_operand(const open_deck *deck, const char *before, uint32_t step) {
    const ngc_step *source = &deck->circuit->steps[step];
    ngc_text_add(deck->out, before);
    if (!deck->open[step]) {
        ngc_text_printf(deck->out, "(%s)", ngc_exact(deck->values[step]).text);
    } else if (source->op != NGC_OP_INPUT) {
        ngc_text_printf(deck->out, "ngc_%u", (unsigned)step);
    } else {
        for (const char *c = deck->circuit->inputs[source->a].name; *c; c++)
            if (*c == ' ')
                ngc_text_add(deck->out, "__");
            else
                ngc_text_char(deck->out, *c);
    }
}

static void write_formula(const open_deck *deck, const ngc_step *step) {
    const char *spelling = ngc_op_spelling(step->op);
    unsigned arity = ngc_op_arity(step->op);
    if (step->op == NGC_OP_OVERRIDE) {
        write_operand(deck, "ternary_fcn(", step->a);
        write_operand(deck, "<" UNSET "/2,", step->b);
        write_operand(deck, ",", step->a);
        ngc_text_char(deck->out, ')');
    } else if (arity == 2 && step->op < NGC_OP_POW) {
        write_operand(deck, "", step->a);
        write_operand(deck, spelling, step->b);
    } else {
        ngc_text_add(deck->out, spelling);
        const uint32_t operands[] = {step->a, step->b, step->c};
        for (unsigned k = 0; k < arity && k < NGC_COUNT(operands); k++)
            write_operand(deck, k == 0 ? "(" : ",", operands[k]);
        ngc_text_char(deck->out, ')');
    }
}

void ngc_circuit_write_open(const ngc_circuit *circuit, const double *inputs, ngc_text *out) {
    double *values = NGC_NEW(double, circuit->step_count), *slots = NGC_NEW(double, circuit->slot_count);
    ngc_circuit_evaluate(circuit, inputs, values, slots);
    open_deck deck = {circuit, values, NGC_NEW(bool, circuit->step_count), out};
    for (uint32_t i = 1; i < circuit->step_count; i++) {
        const ngc_step *step = &circuit->steps[i];
        if (step->op == NGC_OP_INPUT)
            deck.open[i] = circuit->inputs[step->a].kind == NGC_INPUT_SCRIPT;
        else if (ngc_op_arity(step->op) > 0)
            deck.open[i] = deck.open[step->a] || deck.open[step->b] || deck.open[step->c];
        if (!deck.open[i])
            continue;
        write_operand(&deck, ".param ", i);
        ngc_text_add(out, "={");
        if (step->op == NGC_OP_INPUT)
            ngc_text_add(out, UNSET);
        else
            write_formula(&deck, step);
        ngc_text_add(out, "}\n");
    }
    write_cards(circuit, slots, deck.open, out);
    free(deck.open);
    free(slots);
    free(values);
}

void ngc_circuit_pack(const ngc_circuit *circuit, ngc_text *out) {
    ngc_pack_string(out, ngc_text_string(&circuit->text));
    ngc_pack_array(out, circuit->holes, circuit->hole_count, sizeof *circuit->holes);
    ngc_pack_array(out, circuit->steps, circuit->step_count, sizeof *circuit->steps);
    ngc_pack_array(out, circuit->slot_steps, circuit->slot_count, sizeof *circuit->slot_steps);
    for (size_t i = 0; i < circuit->slot_count; i++) {
        const ngc_slot *slot = &circuit->slots[i];
        ngc_pack_size(out, slot->kind);
        ngc_pack_string(out, slot->owner);
        ngc_pack_string(out, slot->parameter);
        ngc_pack_size(out, slot->index);
        ngc_pack_size(out, slot->length);
    }
    ngc_pack_size(out, circuit->input_count);
    for (size_t i = 0; i < circuit->input_count; i++) {
        const ngc_input *input = &circuit->inputs[i];
        ngc_pack_size(out, input->kind);
        ngc_pack_string(out, input->name);
        ngc_pack_string(out, input->device);
        ngc_pack_size(out, input->distribution);
        ngc_pack_double(out, input->nominal);
        ngc_pack_size(out, input->idle);
    }
}

static const char *unpack_name(ngc_circuit *circuit, ngc_unpacker *in, bool optional) {
    char *string = ngc_unpack_string(in);
    const char *name = string ? ngc_arena_strdup(&circuit->strings, string) : NULL;
    in->broken = in->broken || (!name && !optional);
    free(string);
    return name;
}

static bool is_sound_step(const ngc_circuit *circuit, size_t i) {
    const ngc_step *step = &circuit->steps[i];
    if (step->op == NGC_OP_INPUT || step->op == NGC_OP_DRAW)
        return step->a < circuit->input_count;
    return step->op == NGC_OP_CONSTANT ||
           (ngc_op_spelling(step->op) && step->a < i && step->b < i && step->c < i);
}

static bool is_sound(const ngc_circuit *circuit) {
    bool sound = true;
    for (size_t i = 0; i < circuit->step_count; i++)
        sound = sound && is_sound_step(circuit, i);
    for (size_t i = 0; i < circuit->slot_count; i++)
        sound = sound && circuit->slot_steps[i] < circuit->step_count;
    for (size_t i = 0; i < circuit->hole_count; i++) {
        const ngc_hole *hole = &circuit->holes[i];
        sound = sound && hole->slot < circuit->slot_count && hole->offset <= circuit->text.length &&
                hole->guarded <= circuit->text.length - hole->offset;
    }
    return sound;
}

ngc_circuit *ngc_circuit_unpack(ngc_unpacker *in) {
    ngc_circuit *circuit = NGC_NEW(ngc_circuit, 1);
    char *text = ngc_unpack_string(in);
    ngc_text_add(&circuit->text, text ? text : "");
    free(text);
    circuit->holes = ngc_unpack_array(in, &circuit->hole_count, sizeof *circuit->holes);
    circuit->steps = ngc_unpack_array(in, &circuit->step_count, sizeof *circuit->steps);
    circuit->slot_steps = ngc_unpack_array(in, &circuit->slot_count, sizeof *circuit->slot_steps);
    circuit->slots = NGC_NEW(ngc_slot, circuit->slot_count);
    for (size_t i = 0; i < circuit->slot_count; i++) {
        ngc_slot *slot = &circuit->slots[i];
        slot->kind = (ngc_slot_kind)ngc_unpack_size(in);
        slot->owner = unpack_name(circuit, in, false);
        slot->parameter = unpack_name(circuit, in, false);
        slot->index = ngc_unpack_size(in);
        slot->length = ngc_unpack_size(in);
    }
    for (size_t left = ngc_unpack_size(in); left > 0 && !in->broken; left--) {
        ngc_input *input = NGC_PUSH(circuit->inputs, circuit->input_count);
        input->kind = (ngc_input_kind)ngc_unpack_size(in);
        input->name = unpack_name(circuit, in, false);
        input->device = unpack_name(circuit, in, true);
        input->distribution = (ngc_distribution)ngc_unpack_size(in);
        input->nominal = ngc_unpack_double(in);
        input->idle = ngc_unpack_size(in) != 0;
    }
    if (!in->broken && is_sound(circuit))
        return circuit;
    ngc_circuit_free(circuit);
    return NULL;
}
