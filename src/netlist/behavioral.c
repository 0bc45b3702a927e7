/* Elements with a formula, which ngspice evaluates as it simulates.
 *
 * A number inside a formula can only be changed by a new parse. But what varies is usually a factor of the
 * whole, as in every resistor of the open PDKs, and that becomes the B source's multiplier, which `alter`
 * sets.
 */
#include "netlist/element.h"

#include <math.h>
#include <string.h>

/* The formula of a B, E or G card runs to the next assignment, with or without braces. */
void ngc_read_formula(ngc_builder *b, ngc_element *e) {
    const char *cursor = e->rest;
    ngc_span key = ngc_next_word(&cursor, " ={(");
    cursor += strspn(cursor, " =");
    bool table = ngc_span_among(key, "table laplace freq");
    const char *end = ngc_find_assignment(cursor);
    if (table) {
        end = ngc_skip_balanced(cursor + (*cursor != '\0'), NULL, "");
        end += *end != '\0';
    }
    ngc_span text = ngc_span_between(cursor, end);
    while (text.length > 0 && text.start[text.length - 1] == ' ')
        text.length--;
    if (e->letter == 'b' && !ngc_span_among(key, "v i"))
        ngc_refuse(b, "%.*s needs v=EXPRESSION or i=EXPRESSION", NGC_SHOW(b->holder.name));
    ngc_field *field = ngc_fields_add(&e->fields, "", text);
    field->before = ngc_span_of(ngc_arena_format(&b->scratch, " %.*s%c", NGC_SHOW(key), table ? ' ' : '='));
    field->expression = field->behavioral = true;
    field->bare = e->letter == 'b';
    field->braced = true;
    field->slot.parameter = "expression";
    e->main = table ? 0 : 1;
    e->rest = ngc_span_end(text);
}

static bool is_noisy(const ngc_builder *b, const ngc_fields *fields) {
    const ngc_field *field = ngc_fields_find(fields, "noisy");
    field = field ? field : ngc_fields_find(fields, "noise");
    ngc_term value;
    return field && ngc_field_value(b, field, &value) ? value.number != 0 : b->dialect.noisy_resistors;
}

/* The B source that ngspice would make, under the same name. Of the card it reads only tc1, tc2 and m. */
static void convert_resistor(ngc_builder *b, ngc_element *e) {
    ngc_field *main = &e->fields.items[e->main - 1];
    for (size_t i = 0; i < e->fields.count; i++) {
        ngc_field *field = &e->fields.items[i];
        field->dropped = field->dropped || (field != main && !ngc_span_among(field->key, "tc1 tc2 m"));
        field->before = ngc_span_of(field->dropped ? "" : " ");
        if (i + 1 < e->main && !field->dropped) { /* the formula comes first */
            ngc_field moved = *field;
            field->dropped = true;
            *ngc_fields_add(&e->fields, "", moved.text) = moved;
            main = &e->fields.items[e->main - 1];
        }
    }
    ngc_term voltage = ngc_formula(b, ngc_arena_format(&b->scratch, "v(%s,%s)", e->words[0], e->words[1]));
    ngc_term resistance = ngc_parenthesize(b, main->value);
    *main = (ngc_field){ngc_span_of(" i="), {"", 0},      main->text,
                        .expression = true, .bare = true, .slot = {NGC_SLOT_TEXT, .parameter = "expression"}};
    main->value = !resistance.first && resistance.number == 0
                      ? ngc_join(b, voltage, "/", resistance)
                      : ngc_binary(b, NGC_OP_DIVIDE, voltage, resistance);
    ngc_fields_add(&e->fields, "reciproctc", ngc_span_of("1"));
    const char *name =
        ngc_arena_format(&b->scratch, "b%.*s", (int)b->holder.name.length, b->holder.name.start);
    e->name = ngc_instance_name(b, e->scope, ngc_span_of(name));
    e->letter = 'b';
    e->model = (ngc_model_reference){0};
}

static void factor_out(ngc_builder *b, ngc_element *e) {
    ngc_term *formula = &e->fields.items[e->main - 1].value, m = ngc_constant(1);
    uint32_t factor = formula->step ? formula->step : formula->factor;
    ngc_field *field = ngc_fields_find(&e->fields, "m");
    if (ngc_fields_find(&e->fields, "reciprocm") || (field && (!ngc_field_value(b, field, &m) || m.first)))
        return;
    if (factor) {
        *formula =
            formula->step ? ngc_constant(1) : (ngc_term){.first = formula->first, .last = formula->last};
        field = field ? field : ngc_fields_add(&e->fields, "m", ngc_span_of("m"));
        ngc_field_set(field, ngc_binary(b, NGC_OP_MULTIPLY, m, ngc_term_of(b, factor)));
    }
    if (field)
        field->slot.kind = NGC_SLOT_INSTANCE;
}

void ngc_settle_formula(ngc_builder *b, ngc_element *e) {
    if (e->letter == 'r' && e->main && e->fields.items[e->main - 1].behavioral && !is_noisy(b, &e->fields))
        convert_resistor(b, e);
    if (e->letter == 'b' && e->main)
        factor_out(b, e);
    if (!strchr("rcl", e->letter))
        return;
    /* ngspice replaces these by other elements, also where the formula came to a number here. */
    for (size_t i = 0; i < e->fields.count; i++) {
        ngc_field *field = &e->fields.items[i];
        bool charge = ngc_span_is(field->key, "q");
        e->nonlinear = e->nonlinear || charge || field->behavioral || field->value.first;
        field->braced = charge;
        if (field->behavioral && !field->value.first)
            field->value = ngc_join(b, field->value, "+0*", ngc_formula(b, "temper"));
    }
}
