/* The values of an independent source: DC, AC and a waveform, in any order, with or without parentheses. */
#include "netlist/element.h"

#include <math.h>
#include <string.h>

#define WAVEFORMS "pulse sin sine exp pwl sffm am"
#define KEYWORDS                                                                                             \
    WAVEFORMS                                                                                                \
    " dc ac acmag acphase trnoise trrandom distof1 distof2 external portnum z0 pwr freq phase r td m"

static bool is_keyword(const ngc_field *field) {
    return field->key.length > 0 || (!field->expression && ngc_span_among(field->text, KEYWORDS));
}

static void insert_dc(ngc_element *e) {
    ngc_fields_add(&e->fields, "", ngc_span_of("0"));
    ngc_field *items = e->fields.items, added = items[e->fields.count - 1];
    memmove(items + 1, items, (e->fields.count - 1) * sizeof *items);
    items[0] = added;
    items[0].before = ngc_span_of(" dc ");
    items[0].slot = (ngc_slot){NGC_SLOT_INSTANCE, .parameter = "dc"};
    e->main = 1;
}

void ngc_classify_source(ngc_builder *b, ngc_element *e, bool needs_dc) {
    ngc_span keyword = ngc_span_of("dc"), waveform = {"", 0};
    size_t position = 0;
    for (size_t i = 0; i < e->fields.count; i++) {
        ngc_field *field = &e->fields.items[i];
        if (is_keyword(field)) {
            keyword = field->key.length > 0 ? field->key : field->text;
            position = 0;
            if (ngc_span_among(keyword, WAVEFORMS))
                waveform = keyword;
            if (ngc_span_among(keyword, "trnoise trrandom") && !b->noisy)
                b->noisy = b->holder.card;
            if (field->key.length == 0)
                continue;
        }
        if (field->text.length == 0)
            continue;
        if (ngc_starts_name(field->text.start[0]))
            field->expression = true;
        if (ngc_span_is(keyword, "dc") && position == 0) {
            if (e->main)
                e->fields.items[e->main - 1].slot.kind = NGC_SLOT_TEXT;
            field->slot = (ngc_slot){NGC_SLOT_INSTANCE, .parameter = "dc"};
            e->main = i + 1;
        } else if (ngc_span_is(keyword, "acphase") && position == 0) {
            field->slot = (ngc_slot){NGC_SLOT_INSTANCE, .parameter = "acphase"};
        } else if (ngc_span_among(keyword, "ac acmag") && position < 2) {
            field->slot = (ngc_slot){NGC_SLOT_INSTANCE, .parameter = position ? "acphase" : "acmag"};
        } else {
            field->slot.parameter = ngc_arena_strndup(&b->scratch, keyword.start, keyword.length);
            field->slot.index = position;
        }
        position++;
    }
    if (needs_dc && waveform.length > 0 && !e->main)
        ngc_refuse(b,
                   "%.*s is a %.*s source with no DC value; give the range or value to a .param that it uses",
                   NGC_SHOW(b->holder.name), NGC_SHOW(waveform));
    else if (needs_dc && waveform.length > 0)
        ngc_note_add(b->notes, NGC_NOTE_WARNING, ngc_here(b),
                     "%s sets the DC value of %.*s, which a transient does not use: there it follows "
                     "its %.*s",
                     e->range ? "the range" : "--set", NGC_SHOW(b->holder.name), NGC_SHOW(waveform));
    else if (needs_dc && !e->main)
        insert_dc(e);
}

static bool in_waveform(const ngc_field *field) {
    return field->slot.parameter && ngc_span_among(ngc_span_of(field->slot.parameter), WAVEFORMS);
}

/* Whether a number of the waveform is a voltage or current, and not a time or frequency. */
static bool is_level(const ngc_builder *b, const ngc_field *field) {
    if (!in_waveform(field))
        return false;
    size_t index = field->slot.index;
    if (strcmp(field->slot.parameter, "am") == 0)
        return index < (b->dialect.release >= NGC_SINCE_AM_LEVELS ? 3 : 1);
    return strcmp(field->slot.parameter, "pwl") == 0 ? index % 2 == 1 : index < 2;
}

bool ngc_waveform_peak(ngc_builder *b, const ngc_element *e, ngc_term *peak) {
    bool found = false;
    for (const ngc_field *field = e->fields.items; field < e->fields.items + e->fields.count; field++) {
        ngc_term value;
        if (is_level(b, field) && ngc_field_value(b, field, &value) && !value.first &&
            (!found || fabs(value.number) > fabs(peak->number))) {
            *peak = value;
            found = true;
        }
    }
    return found;
}

void ngc_scale_waveform(ngc_builder *b, ngc_element *e, ngc_tolerance_draw draw) {
    ngc_term peak, value;
    if (!ngc_waveform_peak(b, e, &peak))
        return;
    for (ngc_field *field = e->fields.items; field < e->fields.items + e->fields.count; field++) {
        if (!is_level(b, field) || !ngc_field_value(b, field, &value))
            continue;
        bool sine = ngc_span_among(ngc_span_of(field->slot.parameter), "sin sine sffm");
        ngc_tolerance_draw own = draw;
        if (!draw.relative && !sine && peak.number != 0)
            own = (ngc_tolerance_draw){ngc_binary(b, NGC_OP_DIVIDE, draw.shift, peak), true};
        if (own.relative || !sine || field->slot.index == 0)
            ngc_field_set(field, ngc_with_tolerance(b, value, own));
    }
}

void ngc_list_waveform(ngc_builder *b, ngc_element *e) {
    size_t length = 0;
    bool varies = false, alterable = true;
    for (size_t i = 0; i < e->fields.count; i++) {
        const ngc_field *field = &e->fields.items[i];
        ngc_term value;
        if (in_waveform(field)) {
            alterable =
                alterable && ngc_field_value(b, field, &value) && !value.first && field->slot.index == length;
            varies = varies || field->value.step;
            length++;
        } else if (field->slot.parameter && strcmp(field->slot.parameter, "r") == 0) {
            alterable = false; /* a repeat point is looked up in the list when the card is read */
        }
    }
    for (size_t i = 0; i < e->fields.count && varies && alterable; i++) {
        ngc_field *field = &e->fields.items[i];
        ngc_term value;
        if (!in_waveform(field) || !ngc_field_value(b, field, &value))
            continue;
        field->value = value;
        field->slot.kind = NGC_SLOT_ELEMENT;
        field->slot.length = length;
        if (field->slot.parameter && strcmp(field->slot.parameter, "sine") == 0)
            field->slot.parameter = "sin";
    }
}
