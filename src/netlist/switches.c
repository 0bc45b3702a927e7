/* Parameters that switch random variation on and off. */
#include "netlist/builder.h"

#define SWITCH_WORDS "switch sw ok enable enabled en on flag use do"
#define STATISTICS_WORDS "stat statistics mc mm mismatch monte montecarlo process"

/* Whether one of the parts between the underscores of a name is among `words`. */
static bool has_word(ngc_span name, const char *words) {
    const char *end = ngc_span_end(name);
    for (const char *start = name.start, *c = start; c <= end; c++) {
        if (c < end && *c != '_')
            continue;
        if (ngc_span_among(ngc_span_between(start, c), words))
            return true;
        start = c + 1;
    }
    return false;
}

bool ngc_is_switch(const ngc_definition *definition) {
    return has_word(definition->name, SWITCH_WORDS) ||
           ngc_span_among(definition->name, STATISTICS_WORDS " mismatch_factor process_mc_factor");
}

/* PDKs are full of coefficients that are 0. Only what looks like a switch, or is the user's, is a trap. */
void ngc_report_switch(ngc_builder *b, const ngc_definition *cause) {
    bool top = ngc_block_parameter(b->top->block, cause->name) == cause, is_switch = ngc_is_switch(cause);
    bool chosen = cause->card->kind == NGC_CARD_CONTROL;
    if (chosen || (!is_switch && !(top && cause->card->origin == NGC_ORIGIN_DECK)) ||
        ngc_map_get_bytes(&b->switched_off, &cause, sizeof cause, NULL))
        return;
    ngc_map_put_bytes(&b->switched_off, &cause, sizeof cause, 0);
    if (!is_switch)
        ngc_note_add(
            b->notes, NGC_NOTE_WARNING, cause->card->place,
            "%.*s is 0, which leaves the random calls that it scales without effect; --set %.*s=VALUE gives "
            "it a value",
            NGC_SHOW(cause->name), NGC_SHOW(cause->name));
    else if (top)
        ngc_note_add(b->notes, NGC_NOTE_WARNING, cause->card->place,
                     "%.*s is 0, which switches random variation off; --set %.*s=1 switches it on",
                     NGC_SHOW(cause->name), NGC_SHOW(cause->name));
    else
        ngc_note_add(b->notes, NGC_NOTE_WARNING, cause->card->place,
                     "%.*s is 0 for instances of this subcircuit, which switches their random variation off",
                     NGC_SHOW(cause->name));
}

/* A name of one word, such as mc, may count runs in a deck; given 1 by --set, it is meant as a switch. */
static bool is_turned_on(const ngc_builder *b, size_t index) {
    const ngc_definition *definition = &b->top->block->parameters[index];
    double value = 0;
    if (definition->card->origin != NGC_ORIGIN_DECK || b->top->bindings[index].range ||
        !has_word(definition->name, STATISTICS_WORDS) ||
        !ngc_literal(ngc_without_braces(definition->body), &value))
        return false;
    if (has_word(definition->name, SWITCH_WORDS))
        return value != 0;
    return definition->card->kind == NGC_CARD_CONTROL && value == 1 && ngc_is_switch(definition);
}

void ngc_list_switches(ngc_builder *b) {
    ngc_circuit *circuit = b->circuit;
    const ngc_block *top = b->top->block;
    for (size_t i = 0; i < top->parameter_count; i++) {
        ngc_span name = top->parameters[i].name;
        if (is_turned_on(b, i))
            *NGC_PUSH(circuit->switches, circuit->switch_count) =
                (ngc_setting){ngc_arena_strndup(&circuit->strings, name.start, name.length), NULL,
                              top->parameters[i].card->place};
    }
}
