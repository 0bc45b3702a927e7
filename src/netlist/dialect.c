/* Models of PSpice and LTspice. ngspice translates them in included files, and the flat deck includes
 * nothing, so the same is done here. */
#include "netlist/model.h"

#include <string.h>

static void rename_key(ngc_fields *fields, const char *key, const char *new_key, const char *fallback) {
    bool found = false;
    for (size_t i = 0; i < fields->count; i++) {
        if (ngc_span_is(fields->items[i].key, key)) {
            fields->items[i].key = ngc_span_of(new_key);
            found = true;
        }
    }
    if (!found && fallback)
        ngc_fields_add(fields, new_key, ngc_span_of(fallback));
}

static bool has_any(const ngc_fields *fields, const char *keys) {
    for (size_t i = 0; i < fields->count; i++)
        if (ngc_span_among(fields->items[i].key, keys))
            return true;
    return false;
}

/* A switch with a threshold and hysteresis is ngspice's own. One with two levels is a code model. */
static bool translate_switch(ngc_span *type, ngc_fields *fields) {
    bool voltage = type->start[0] == 'v';
    if (has_any(fields, "vt vh it ih")) {
        *type = ngc_span_of(voltage ? "sw" : "csw");
        rename_key(fields, "roff", "roff", "1e12");
        return false;
    }
    *type = ngc_span_of(voltage ? "pswitch" : "aswitch");
    rename_key(fields, "ron", "r_on", "1");
    rename_key(fields, "roff", "r_off", "1e6");
    rename_key(fields, voltage ? "von" : "ion", "cntl_on", "1");
    rename_key(fields, voltage ? "voff" : "ioff", "cntl_off", "0");
    ngc_fields_add(fields, "log", ngc_span_of("true"));
    if (!voltage)
        ngc_fields_add(fields, "limit", ngc_span_of("true"));
    return true;
}

static void translate_level(ngc_span *type, ngc_fields *fields) {
    ngc_field *field = ngc_fields_find(fields, "level");
    double level = 0;
    if (!field || !ngc_literal(field->text, &level))
        return;
    if (ngc_span_among(*type, "npn pnp") && level == 2)
        field->text = ngc_span_of("6");
    if (!ngc_span_among(*type, "nmos pmos") || !(level >= 5 && level <= 8))
        return;
    field->text = ngc_span_of(level == 5 ? "44" : level == 8 ? "14" : "8");
    if (level > 5 && !ngc_fields_find(fields, "version"))
        ngc_fields_add(fields, "version", ngc_span_of(level == 8 ? "4.5.0" : "3.2.4"));
}

static bool is_tolerance(ngc_span word) {
    return ngc_span_among(word, "dev lot") ||
           (word.length > 4 && (ngc_starts_with(word.start, "dev/") || ngc_starts_with(word.start, "lot/")));
}

static void drop_annotations(ngc_builder *b, const ngc_card *card, ngc_span type, ngc_fields *fields) {
    bool device = ngc_span_among(type, "d npn pnp nmos pmos njf pjf vdmos");
    for (size_t i = 0; i < fields->count; i++) {
        ngc_field *field = &fields->items[i];
        bool keyed = field->key.length > 0;
        if (is_tolerance(keyed ? field->key : field->text)) {
            ngc_note_add(b->notes, NGC_NOTE_WARNING, card->place,
                         "ngspice does not read PSpice's DEV and LOT tolerances; --vary gives tolerances");
            field->dropped = true;
            if (!keyed && i + 1 < fields->count)
                field[1].dropped = true;
        } else if (device && keyed && field->expression && field->text.start[0] != '{') {
            field->dropped = field->dropped || ngc_span_among(field->key, "mfg type");
        } else if (device && !keyed) {
            field->dropped = field->dropped || ngc_span_is(field->text, "noiseless");
        }
    }
}

bool ngc_translate_model(ngc_builder *b, const ngc_card *card, ngc_span *type, ngc_fields *fields) {
    const ngc_dialect *dialect = &b->dialect;
    bool included = card->origin != NGC_ORIGIN_DECK;
    bool as_pspice = dialect->pspice && (included || dialect->whole);
    drop_annotations(b, card, *type, fields);
    if (!as_pspice && ngc_span_is(*type, "lpnp"))
        ngc_refuse(b,
                   "LPNP is a model of PSpice, which needs --compat psa, or kiltpsa for a deck from KiCad");
    if (!as_pspice && (ngc_span_among(*type, "vswitch iswitch") || strstr(card->text, " ako:")))
        ngc_differs(b, card->place, "this model is one of PSpice's");
    if (ngc_span_among(*type, "vswitch iswitch"))
        return translate_switch(type, fields);
    if (dialect->ltspice && (included || dialect->whole) && ngc_span_is(*type, "d") &&
        has_any(fields, "ron roff rrev vfwd vrev epsilon revepsilon ilimit revilimit")) {
        *type = ngc_span_of("sidiode");
        return true;
    }
    if (!dialect->pspice || !included || dialect->whole)
        return false;
    translate_level(type, fields);
    if (ngc_span_is(*type, "lpnp")) {
        *type = ngc_span_of("pnp");
        ngc_fields_add(fields, "subs", ngc_span_of("-1"));
    }
    rename_key(fields, "t_abs", "temp", NULL);
    rename_key(fields, "t_rel_global", "dtemp", NULL);
    rename_key(fields, "t_measured", "tnom", NULL);
    return false;
}
