#include "netlist/fields.h"

#include "netlist/deck_limits.h"

#include <string.h>

#define GLUE " (),=[]<>"

static bool starts_literal(const char *c) {
    const char *digits = c + (*c == '-' || *c == '+');
    return (*digits >= '0' && *digits <= '9') || *digits == '.' || *c == '"' ||
           ngc_span_among((ngc_span){c, strcspn(c, GLUE)}, "true false");
}

/* A word ends at any separator, unless it has braces or quotes. */
static const char *read_word(const char *start, ngc_field *field) {
    const char *end = start + strcspn(start, GLUE "{\"");
    field->expression = *end == '{';
    if (*end == '{' || *end == '"') {
        while (*end == '{' || *end == '"' || (*end && !strchr(GLUE, *end))) {
            const char *close = *end == '{'   ? ngc_skip_balanced(end + 1, NULL, "")
                                : *end == '"' ? end + 1 + strcspn(end + 1, "\"")
                                              : end;
            end = close + (*close != '\0');
        }
    }
    field->text = ngc_span_between(start, end);
    return end;
}

/* After a key, whatever is no number is an expression, with or without braces. */
static const char *read_value(const char *start, ngc_field *field) {
    if (starts_literal(start) || strchr("[<", *start))
        return read_word(start, field);
    field->text = ngc_span_between(start, ngc_skip_balanced(start, NULL, " ,"));
    field->expression = true;
    return ngc_span_end(field->text);
}

void ngc_fields_read(const char *text, ngc_fields *fields) {
    bool vector = false;
    for (const char *c = text; *c;) {
        ngc_field *field = ngc_fields_add(fields, "", (ngc_span){c, 0});
        field->before = (ngc_span){c, strspn(c, GLUE)};
        for (; c < ngc_span_end(field->before); c++)
            vector = *c == '[' || *c == '<' || (vector && *c != ']');
        c = read_word(c, field);
        if (*c == '=' && !field->expression) {
            field->key = field->text;
            c = read_value(c + 1, field);
            vector = false;
        } else if (vector && field->text.length > 0 && !starts_literal(field->text.start)) {
            field->expression = true;
        }
    }
}

ngc_field *ngc_fields_add(ngc_fields *fields, const char *key, ngc_span text) {
    ngc_field *field = NGC_PUSH(fields->items, fields->count);
    *field = (ngc_field){{" ", 1}, ngc_span_of(key), text, .slot = {NGC_SLOT_TEXT}};
    return field;
}

ngc_field *ngc_fields_find(const ngc_fields *fields, const char *key) {
    for (size_t i = fields->count; i-- > 0;)
        if (!fields->items[i].dropped && ngc_span_is(fields->items[i].key, key))
            return &fields->items[i];
    return NULL;
}

void ngc_fields_evaluate(ngc_builder *b, ngc_scope *scope, ngc_fields *fields, const ngc_field *main) {
    ngc_map varying = {0}; /* key -> field */
    for (size_t i = 0; i < fields->count && !b->failed; i++) {
        ngc_field *field = &fields->items[i];
        size_t earlier = 0;
        if (field->dropped)
            continue;
        if (varying.entries && ngc_map_get_bytes(&varying, field->key.start, field->key.length, &earlier))
            fields->items[earlier].dropped = true;
        if (!field->expression)
            continue;
        ngc_context context = ngc_context_of(scope);
        context.behavioral = field->behavioral;
        b->holder.key = field == main ? (ngc_span){"", 0} : field->key;
        b->holder.draws = 0;
        size_t formulas = b->formulas;
        field->value = ngc_evaluate_text(b, context, field->text);
        field->behavioral = field->behavioral || (formulas != b->formulas && field == main);
        if (field->value.step && field->key.length > 0)
            ngc_map_put_bytes(&varying, field->key.start, field->key.length, i);
    }
    ngc_map_free(&varying);
}

bool ngc_field_value(const ngc_builder *b, const ngc_field *field, ngc_term *value) {
    *value = field->expression ? field->value : ngc_constant(0);
    return field->expression || ngc_literal_with(field->text, b->dialect.suffixes, &value->number);
}

void ngc_field_set(ngc_field *field, ngc_term value) {
    field->expression = true;
    field->value = value;
}

size_t ngc_add_slot(ngc_builder *b, ngc_slot slot, ngc_term value) {
    ngc_circuit *circuit = b->circuit;
    size_t index = circuit->slot_count;
    const char *last = index > 0 ? circuit->slots[index - 1].owner : "";
    slot.owner = strcmp(last, slot.owner) == 0 ? last : ngc_arena_strdup(&circuit->strings, slot.owner);
    slot.parameter = ngc_arena_strdup(&circuit->strings, slot.parameter);
    circuit->slot_steps = ngc_grow(circuit->slot_steps, index, sizeof *circuit->slot_steps);
    circuit->slot_steps[index] = ngc_step_of(b, value);
    *NGC_PUSH(circuit->slots, circuit->slot_count) = slot;
    return index;
}

static void add_hole(ngc_circuit *circuit, size_t slot) {
    *NGC_PUSH(circuit->holes, circuit->hole_count) = (ngc_hole){circuit->text.length, slot};
}

static void write_span(ngc_builder *b, ngc_span span) {
    ngc_text_append(&b->circuit->text, span.start, span.length);
}

static void write_formula(ngc_builder *b, const ngc_field *field, ngc_slot slot) {
    slot.kind = NGC_SLOT_TEXT;
    for (const ngc_piece *piece = ngc_as_formula(b, field->value).first; piece; piece = piece->next) {
        write_span(b, piece->text);
        if (piece->step)
            add_hole(b->circuit, ngc_add_slot(b, slot, ngc_term_of(b, piece->step)));
    }
}

static void write_field(ngc_builder *b, const char *owner, ngc_field *field) {
    ngc_text *text = &b->circuit->text;
    ngc_term value = field->value;
    ngc_slot slot = field->slot;
    bool listed = slot.kind == NGC_SLOT_ELEMENT;
    if (listed || !ngc_is_constant(value)) {
        slot.owner = owner;
        if (!slot.parameter)
            slot.parameter = ngc_arena_strndup(&b->scratch, field->key.start, field->key.length);
    }
    if ((listed || value.step) && !field->made)
        field->made = ngc_add_slot(b, slot, value) + 1;
    write_span(b, field->key);
    if (field->key.length > 0)
        ngc_text_char(text, '=');
    bool braces = field->expression && !value.string && !field->bare && (value.first || field->braced);
    if (braces)
        ngc_text_char(text, '{');
    if (!field->expression)
        write_span(b, field->text);
    else if (value.first)
        write_formula(b, field, slot);
    else if (value.step)
        add_hole(b->circuit, field->made - 1);
    else
        ngc_text_add(text, ngc_tidy(value.number).text);
    if (braces)
        ngc_text_char(text, '}');
}

void ngc_write_card(ngc_builder *b, uint32_t guard, const char *owner, const char *head, ngc_fields *fields) {
    ngc_circuit *circuit = b->circuit;
    size_t start = circuit->text.length, hole = circuit->hole_count;
    if (b->failed || guard == NGC_NEVER)
        return;
    if (guard != NGC_ALWAYS)
        add_hole(circuit, ngc_add_slot(b, (ngc_slot){NGC_SLOT_TEXT, owner, "if"}, ngc_term_of(b, guard)));
    ngc_text_add(&circuit->text, head);
    for (size_t i = 0; i < fields->count; i++) {
        write_span(b, fields->items[i].before);
        if (!fields->items[i].dropped)
            write_field(b, owner, &fields->items[i]);
    }
    /* ngspice passes some cards through its command line, where these run programs or open files. */
    const char *card = circuit->text.data + start;
    if (strchr(card, '`') || ngc_ends_with(card, "\\"))
        ngc_refuse(b, "a card may not hold a backquote or end in a backslash");
    ngc_text_char(&circuit->text, '\n');
    if (guard != NGC_ALWAYS)
        circuit->holes[hole].guarded = circuit->text.length - start;
    if (circuit->text.length > NGC_MAX_DECK_BYTES)
        ngc_refuse(b, "the expanded circuit is larger than the limit of %d MiB", NGC_MAX_DECK_BYTES >> 20);
}
