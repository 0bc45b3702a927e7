/* Lists the circuit's transistors under the names that the designer gave them. */
#include "netlist/element.h"

#include <math.h>
#include <string.h>

enum { MOST_DEVICE_PORTS = 6 }; /* four terminals, a substrate and a thermal node */

bool ngc_is_device_subcircuit(const ngc_block *block) {
    return block->card && block->card->origin != NGC_ORIGIN_DECK && block->port_count <= MOST_DEVICE_PORTS &&
           (block->card->origin == NGC_ORIGIN_LIBRARY ||
            (ngc_block_parameter(block, ngc_span_of("w")) && ngc_block_parameter(block, ngc_span_of("l"))));
}

const char *ngc_device_name(const ngc_element *e) {
    return ngc_is_device_subcircuit(e->scope->block) ? e->scope->path : e->path;
}

static const char *keep(ngc_builder *b, ngc_span text) {
    return ngc_arena_strndup(&b->circuit->strings, text.start, text.length);
}

/* Follows `text` up through the parameters that merely hand it down. `name` is what holds the text. */
static const char *source_of(ngc_builder *b, const ngc_scope *scope, ngc_span text, const char *name) {
    enum { LONGEST_CHAIN = 200 };
    for (size_t link = 0; link < LONGEST_CHAIN; link++) {
        double number = 0;
        text = ngc_without_braces(text);
        if (text.length == 0 || ngc_literal(text, &number))
            return name;
        const ngc_definition *definition = NULL;
        while (scope && !(definition = ngc_block_parameter(scope->block, text)))
            scope = scope->caller;
        if (!definition || definition->random)
            return link > 0 ? name : NULL;
        const ngc_binding *binding = &scope->bindings[definition - scope->block->parameters];
        name = ngc_path_name(&b->circuit->strings, scope, definition->name);
        text = binding->given.start ? binding->given : definition->body;
        scope = binding->given.start ? scope->caller : scope;
    }
    return NULL;
}

static ngc_dimension dimension_of(ngc_builder *b, const ngc_element *e, const char *key, double fallback,
                                  ngc_term *value) {
    const ngc_field *field = ngc_fields_find(&e->fields, key);
    if (!field || !ngc_field_value(b, field, value) || value->first)
        *value = ngc_constant(fallback);
    const char *name = ngc_arena_format(&b->circuit->strings, "%s.%s", e->path, key);
    return (ngc_dimension){name, field ? source_of(b, e->scope, field->text, name) : name,
                           ngc_tidy_value(value->number), 0, INFINITY};
}

/* False where the model is none of a transistor. */
static bool read_kind(const ngc_element *e, ngc_transistor *t) {
    ngc_scope *scope = e->model.scope;
    ngc_span type = ngc_model_type(scope, e->model.index);
    t->level = e->letter == 'n' ? 0 : ngc_model_level(scope, e->model.index);
    t->kind = e->letter == 'q' ? NGC_BIPOLAR : strchr("jz", e->letter) ? NGC_JFET : NGC_MOSFET;
    t->polarity = ngc_span_among(type, "pmos pnp lpnp pjf pmf phfet psoi vdmosp") ? -1 : 1;
    if (ngc_span_is(type, "vdmos") && strstr(ngc_span_end(type), "pchan"))
        t->polarity = -1;
    if (e->letter != 'n')
        return true;
    /* The compact models written in Verilog-A give their polarity as type=1 or type=-1. */
    ngc_span sign = ngc_model_text(scope, e->model.index, ngc_span_of("type"));
    t->polarity = memchr(sign.start, '-', sign.length) ? -1 : 1;
    t->kind = ngc_fields_find(&e->fields, "l") ? NGC_MOSFET : NGC_BIPOLAR;
    return sign.length > 0 && e->word_count >= 3 && type.start[0] != 'r';
}

void ngc_list_transistor(ngc_builder *b, const ngc_element *e, uint32_t guard) {
    ngc_circuit *circuit = b->circuit;
    ngc_transistor t = {.place = b->holder.card->place, .shared = e->scope->block->shared};
    if (!strchr("mnqjz", e->letter) || (guard != NGC_ALWAYS && b->tape.steps[guard].value == 0) ||
        !read_kind(e, &t))
        return;
    t.name = keep(b, ngc_span_of(e->path));
    t.flat_name = keep(b, ngc_span_of(e->name));
    t.model = keep(b, e->model.name);
    t.type = keep(b, ngc_model_type(e->model.scope, e->model.index));
    for (size_t i = 0; i < e->word_count && i < NGC_COUNT(t.nodes); i++)
        t.nodes[i] = keep(b, ngc_span_of(e->words[i]));
    ngc_term factors[3], fingers;
    t.width = dimension_of(b, e, "w", NAN, &factors[0]);
    t.length = dimension_of(b, e, "l", NAN, &factors[1]);
    t.multiplier = dimension_of(b, e, e->letter == 'n' ? "mult" : "m", 1, &factors[2]);
    t.fingers = dimension_of(b, e, "nf", 1, &fingers);
    if (e->model.binned)
        ngc_limit_to_bins(b, e->model, &e->fields, &t.width, &t.length);
    *NGC_PUSH(circuit->transistors, circuit->transistor_count) = t;
    if (t.kind != NGC_MOSFET || isnan(t.width.value + t.length.value))
        return;
    ngc_gate *gate = NGC_PUSH(circuit->gates, circuit->gate_count);
    gate->constant = b->dialect.scale * b->dialect.scale;
    for (size_t k = 0; k < NGC_COUNT(factors); k++) {
        gate->steps[k] = factors[k].step;
        gate->constant *= factors[k].step ? 1 : factors[k].number;
    }
}

/* Moves a dimension to the first of `keys` that the subcircuit takes. */
static void hand_up(ngc_builder *b, ngc_scope *scope, const char *keys, ngc_dimension *dimension) {
    for (ngc_span key; (key = ngc_next_word(&keys, " ")).length;) {
        const ngc_definition *definition = ngc_block_parameter(scope->block, key);
        const ngc_binding *binding =
            definition ? &scope->bindings[definition - scope->block->parameters] : NULL;
        if (!binding || binding->state != NGC_KNOWN)
            continue;
        double value = ngc_tidy_value(binding->value.number), ratio = value / dimension->value;
        ratio = isfinite(ratio) && ratio > 0 ? ratio : 1;
        const char *name = ngc_path_name(&b->circuit->strings, scope, key);
        *dimension = (ngc_dimension){name, source_of(b, scope->caller, binding->given, name), value,
                                     dimension->low * ratio, dimension->high * ratio};
        return;
    }
}

static size_t count_elements(const ngc_block *block) {
    size_t count = 0;
    for (size_t i = 0; i < block->item_count; i++)
        count += block->items[i]->text[0] != '.';
    return count;
}

void ngc_adopt_transistor(ngc_builder *b, ngc_scope *scope, size_t first) {
    ngc_circuit *circuit = b->circuit;
    const ngc_block *block = scope->block;
    if (b->failed || circuit->transistor_count != first + 1 ||
        (!ngc_is_device_subcircuit(block) && count_elements(block) > 1))
        return;
    ngc_transistor *t = &circuit->transistors[first];
    t->name = keep(b, ngc_span_of(scope->path));
    t->model = keep(b, block->name);
    t->place = scope->card->place;
    t->shared = scope->caller->block->shared;
    /* A terminal behind a series resistor is known by its port. */
    size_t length = strlen(scope->path);
    for (size_t i = 0; i < block->port_count && i < NGC_COUNT(t->nodes); i++)
        if (t->nodes[i] && ngc_starts_with(t->nodes[i], scope->path) && t->nodes[i][length] == '.')
            t->nodes[i] = keep(b, ngc_span_of(scope->nodes[i]));
    hand_up(b, scope, "w", &t->width);
    hand_up(b, scope, "l", &t->length);
    /* Any X card takes `m`, also where its subcircuit has no such parameter. */
    if (t->level > 0 && ngc_is_device_subcircuit(block))
        t->multiplier.name = t->multiplier.source = ngc_path_name(&circuit->strings, scope, ngc_span_of("m"));
    hand_up(b, scope, "m", &t->multiplier);
    hand_up(b, scope, "nf ng", &t->fingers);
}
