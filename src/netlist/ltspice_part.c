/* What LTspice lets the card of a resistor, capacitor, inductor or voltage source say beyond its value.
 *
 *     a --+-- Rser -- Lser -- part --+-- b        Each parasitic becomes an element of its own, named after
 *         +---------- Rpar ----------+            the part: rc1_rser. The part keeps its name, so that its
 *         +---------- Cpar ----------+            current is found under it.
 *
 * `tol=` is a tolerance in percent. Ratings and catalogue entries do not bear on the circuit.
 */
#include "netlist/element.h"

#include <string.h>

static const struct parasitic {
    const char *key;
    char letter;
    const char *owners; /* the letters of the parts that take it */
    bool series;
} parasitics[] = {{"rser", 'r', "clv", true},
                  {"lser", 'l', "c", true},
                  {"rpar", 'r', "cl", false},
                  {"cpar", 'c', "clv", false}};

static void write_parasitic(ngc_builder *b, const ngc_element *e, const struct parasitic *kind,
                            ngc_field field, const char *from, const char *to, uint32_t guard) {
    const char *name = ngc_arena_format(&b->scratch, "%c%s_%s", kind->letter, e->name, kind->key);
    field.before = ngc_span_of(" ");
    field.key = (ngc_span){"", 0};
    field.slot = (ngc_slot){guard == NGC_ALWAYS ? NGC_SLOT_INSTANCE : NGC_SLOT_TEXT,
                            .parameter = kind->letter == 'r'   ? "resistance"
                                         : kind->letter == 'c' ? "capacitance"
                                                               : "inductance"};
    ngc_write_card(b, guard, name, ngc_arena_format(&b->scratch, "%s %s %s", name, from, to),
                   &(ngc_fields){&field, 1});
}

void ngc_write_parasitics(ngc_builder *b, ngc_element *e, uint32_t guard) {
    if (!strchr("clv", e->letter) || b->failed)
        return;
    const char *outer = e->words[0];
    for (const struct parasitic *kind = parasitics; kind < parasitics + NGC_COUNT(parasitics); kind++) {
        ngc_field *field = strchr(kind->owners, e->letter) ? ngc_fields_find(&e->fields, kind->key) : NULL;
        if (!field)
            continue;
        ngc_term value;
        if (!ngc_element_value(b, field, &value) || value.first)
            ngc_refuse(b, "the %s of %.*s must be a number", kind->key, NGC_SHOW(b->holder.name));
        ngc_differs(b, b->holder.card->place, "LTspice's %s becomes an element", kind->key);
        ngc_field_set(field, value);
        const char *inner = ngc_arena_format(&b->scratch, "%s_%s", e->name, kind->key);
        /* 0 stands for none, also in parallel. */
        if (!ngc_is_constant(value) || value.number != 0) {
            write_parasitic(b, e, kind, *field, kind->series ? e->words[0] : outer,
                            kind->series ? inner : e->words[1], guard);
            e->words[0] = kind->series ? inner : e->words[0];
        }
        field->dropped = true;
    }
}

void ngc_drop_ratings(ngc_builder *b, ngc_element *e) {
    for (size_t i = 0; i < e->fields.count && strchr("rcl", e->letter); i++) {
        ngc_field *field = &e->fields.items[i];
        if (!ngc_span_among(field->key, "pwr v irms ipk mfg pn type"))
            continue;
        field->dropped = true;
        ngc_differs(b, b->holder.card->place, "LTspice's %.*s= is left out", NGC_SHOW(field->key));
    }
    /* The percent sign is optional. */
    ngc_field *tolerance = strchr("rcl", e->letter) ? ngc_fields_find(&e->fields, "tol") : NULL;
    if (tolerance && tolerance->text.length > 1 && ngc_span_end(tolerance->text)[-1] == '%')
        tolerance->text.length--;
}

void ngc_apply_own_tolerance(ngc_builder *b, ngc_element *e) {
    const double percent = 0.01;
    ngc_field *field = strchr("rcl", e->letter) ? ngc_fields_find(&e->fields, "tol") : NULL;
    ngc_term amount, value;
    if (!field)
        return;
    field->dropped = true;
    ngc_differs(b, b->holder.card->place, "LTspice's tol= is a tolerance");
    if (!ngc_field_value(b, field, &amount) || amount.first || amount.number < 0)
        ngc_refuse(b, "the tol of %.*s must be a number of percent", NGC_SHOW(b->holder.name));
    /* --vary takes its place. */
    if (!e->main || ngc_value_tolerance(b, e) || (ngc_is_constant(amount) && amount.number == 0) ||
        !ngc_element_value(b, &e->fields.items[e->main - 1], &value))
        return;
    b->holder.key = (ngc_span){"", 0};
    ngc_term z = ngc_new_draw(b, NGC_UNIFORM, field->text.start);
    ngc_term width = ngc_binary(b, NGC_OP_MULTIPLY, amount, ngc_constant(percent));
    ngc_tolerance_draw draw = {ngc_binary(b, NGC_OP_MULTIPLY, width, z), true};
    ngc_field_set(&e->fields.items[e->main - 1], ngc_with_tolerance(b, value, draw));
}
