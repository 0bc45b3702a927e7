/* PSpice's digital U devices. ngspice turns them into code models a whole subcircuit at a time, so such a
 * subcircuit goes into the flat deck as it is, and its instance stays an X card. Nothing inside can vary. */
#include "netlist/model.h"

#include <string.h>

#define PRIMITIVES                                                                                           \
    "buf inv and nand or nor xor nxor bufa inva anda nanda ora nora xora nxora ao oa aoi oai buf3 inv3 "     \
    "and3 nand3 or3 nor3 xor3 nxor3 buf3a inv3a and3a nand3a or3a nor3a xor3a nxor3a dff jkff dltch srff "   \
    "pullup pulldn dlyline logicexp pindly constraint stim"
#define MODEL_TYPES "ugate utgate ueff ugff udly uio"

/* ngspice's own U card, a line of resistors and capacitors, has only three nodes and a model. */
static bool is_digital_card(const ngc_card *card) {
    if (card->text[0] != 'u')
        return false;
    const char *cursor = card->text + strcspn(card->text, " "), *end = ngc_find_assignment(cursor);
    ngc_span kind = ngc_next_word(&cursor, NGC_NODE_SEPARATORS);
    size_t words = 0;
    while (ngc_next_word(&cursor, NGC_NODE_SEPARATORS).start < end)
        words++;
    return ngc_span_among(kind, PRIMITIVES) && words > 3;
}

bool ngc_is_digital_block(const ngc_block *block) {
    for (size_t i = 0; i < block->item_count; i++)
        if (is_digital_card(block->items[i]))
            return true;
    return strstr(block->card->text, " optional:") != NULL;
}

void ngc_refuse_lone_digital(ngc_builder *b) {
    if (is_digital_card(b->holder.card))
        ngc_refuse(b, "%.*s is a digital U device of PSpice, which ngspice reads only inside a subcircuit",
                   NGC_SHOW(b->holder.name));
}

static bool is_digital_model(const ngc_card *card) {
    const char *cursor = card->text;
    ngc_next_word(&cursor, " ");
    ngc_next_word(&cursor, " (");
    return ngc_card_is(card->text, ".model") && ngc_span_among(ngc_next_word(&cursor, " ("), MODEL_TYPES);
}

static void write_as_is(ngc_builder *b, const char *text) {
    if (ngc_has_random_call(ngc_span_of(text)))
        ngc_refuse(b, "nothing can vary inside a subcircuit of PSpice's U devices");
    ngc_write_card(b, NGC_ALWAYS, "", text, &(ngc_fields){0});
}

static ngc_block *digital_callee(const ngc_builder *b, const ngc_block *block, const ngc_card *card) {
    ngc_block *callee =
        card->text[0] == 'x' ? ngc_library_find(&b->library, block, ngc_call_of(card).last) : NULL;
    return callee && ngc_is_digital_block(callee) ? callee : NULL;
}

static void write_definition(ngc_builder *b, ngc_block *block) {
    if (block->written)
        return;
    block->written = true;
    for (size_t i = 0; i < block->item_count; i++) {
        const ngc_card *card = block->items[i];
        ngc_block *callee = digital_callee(b, block, card);
        if (callee) {
            write_definition(b, callee);
        } else if (card->text[0] != 'u' && !is_digital_model(card) && !ngc_starts_with(card->text, ".para")) {
            b->holder.card = card;
            ngc_refuse(b,
                       "a subcircuit with PSpice's U devices or optional pins, as %.*s, can hold nothing "
                       "but U devices, their models and other such subcircuits",
                       NGC_SHOW(block->name));
        }
    }
    write_as_is(b, block->card->text);
    for (size_t i = 0; i < block->item_count; i++)
        write_as_is(b, block->items[i]->text);
    write_as_is(b, ".ends");
}

/* PSpice's libraries keep some timing models outside the subcircuits. */
static void write_shared_models(ngc_builder *b) {
    ngc_block *top = b->top->block;
    for (size_t i = 0; i < top->model_count && !top->written; i++)
        if (is_digital_model(top->items[top->models[i].item]))
            write_as_is(b, top->items[top->models[i].item]->text);
    top->written = true;
}

void ngc_write_digital_instance(ngc_builder *b, ngc_scope *caller, ngc_block *block, uint32_t guard) {
    if (!b->dialect.pspice || !b->dialect.whole) {
        ngc_refuse(b,
                   "%.*s is made of PSpice's digital U devices, which need --compat psa, or kiltpsa for a "
                   "deck from KiCad",
                   NGC_SHOW(block->name));
        return;
    }
    ngc_call call = ngc_call_of(b->holder.card);
    const char *name = ngc_instance_name(b, caller, b->holder.name), *head = name, *cursor = call.words.start;
    for (ngc_span node; (node = ngc_next_word(&cursor, NGC_NODE_SEPARATORS)).start < call.last.start;)
        head = ngc_arena_format(&b->scratch, "%s %s", head, ngc_node_name(b, caller, node));
    head = ngc_arena_format(&b->scratch, "%s %.*s ", head, NGC_SHOW(call.last));
    ngc_fields fields = {0};
    ngc_fields_read(call.assignments, &fields);
    ngc_fields_evaluate(b, caller, &fields, NULL);
    write_shared_models(b);
    write_definition(b, block);
    ngc_write_card(b, guard, name, head, &fields);
    free(fields.items);
    b->digital = true;
}
