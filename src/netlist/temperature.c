/* The circuit's temperature: .temp, the option, the range `temp`, and the devices that keep their own. */
#include "netlist/fields.h"

#include <string.h>

void ngc_set_temperature(ngc_builder *b, ngc_span text) {
    b->holder.name = ngc_span_of("temp");
    b->temperature = ngc_evaluate_number(b, ngc_context_of(b->top), text);
    b->has_temperature = true;
}

/* An expression in braces, or a number without a suffix. */
static bool is_temperature(ngc_span text) {
    size_t digits = strspn(text.start, "0123456789+-.e");
    return memchr(text.start, '{', text.length) || (text.start[0] != 'e' && digits >= text.length);
}

void ngc_read_temp_card(ngc_builder *b, const char *rest, uint32_t guard) {
    ngc_term before = b->has_temperature ? b->temperature : ngc_constant(b->dialect.temperature);
    rest += strspn(rest, " =");
    ngc_span text = ngc_value_as_read(ngc_span_of(rest));
    if (*ngc_span_end(text)) {
        ngc_note_add(
            b->notes, NGC_NOTE_WARNING, ngc_here(b),
            "ngspice takes one temperature and uses 27 C for a list; --range temp=LOW:HIGH sweeps it");
        text = ngc_span_of("27");
    } else if (!is_temperature(text)) {
        ngc_note_add(b->notes, NGC_NOTE_WARNING, ngc_here(b),
                     "ngspice cannot read '.temp %.*s' and uses 27 C; write a plain number, or .temp {%.*s}",
                     NGC_SHOW(text), NGC_SHOW(text));
        text = ngc_span_of("27");
    }
    ngc_set_temperature(b, text);
    if (guard != NGC_ALWAYS)
        b->temperature = ngc_select(b, ngc_term_of(b, guard), b->temperature, before);
}

typedef struct ngc_own_temperature {
    const char *name;
    ngc_place place;
    uint32_t step; /* 0 where it is constant */
} own_temperature;

static size_t temperature_range(const ngc_builder *b) {
    for (size_t i = 0; i < b->options->range_count; i++)
        if (strcmp(b->controls[i].input.name, "temp") == 0)
            return i + 1;
    return 0;
}

void ngc_note_own_temperature(ngc_builder *b, const char *name, ngc_place place, ngc_term value) {
    if (temperature_range(b) && !value.first)
        *NGC_PUSH(b->own_temperatures, b->own_temperature_count) =
            (own_temperature){ngc_arena_strdup(&b->arena, name), place, value.step};
}

static void warn_of_own_temperatures(ngc_builder *b, const bool *follows) {
    ngc_name_list names = {0};
    ngc_place place = {0};
    for (size_t i = 0; i < b->own_temperature_count; i++) {
        const own_temperature *own = &b->own_temperatures[i];
        if (follows[own->step])
            continue;
        place = names.count == 0 ? own->place : place;
        ngc_name_list_add(&names, own->name);
    }
    if (names.count > 0)
        ngc_note_add(b->notes, NGC_NOTE_WARNING, place,
                     "the range of temp does not reach %s: temp= gives a device a temperature of its own; "
                     "dtemp= would follow the circuit's",
                     ngc_name_list_text(&b->scratch, &names));
}

/* The range `temp` sets the temperature, and with it a parameter of that name. Where the deck works out the
 * temperature from that parameter, as in .temp {temp+10}, the formula stays. */
static ngc_term ranged_temperature(ngc_builder *b, size_t range, ngc_term value) {
    const ngc_control *control = &b->controls[range];
    bool is_parameter = control->step != 0;
    if (!is_parameter)
        value = ngc_apply_range(b, range, value);
    bool *follows = ngc_tape_dependents(&b->tape, control->step);
    if (!follows[value.step]) {
        if (ngc_tidy_value(value.number) != control->input.nominal)
            ngc_note_add(b->notes, NGC_NOTE_WARNING, control->input.place,
                         "the range of temp sets both this parameter and the temperature, so the nominal "
                         "circuit is at %g C, and not at the deck's %g C",
                         control->input.nominal, value.number);
        value = ngc_apply_range(b, range, value);
    }
    warn_of_own_temperatures(b, follows);
    free(follows);
    return value;
}

/* In a deck with no parameter of that name, --set temp means the temperature itself. */
static void take_setting(ngc_builder *b) {
    for (size_t i = 0; i < b->options->setting_count && !b->failed; i++) {
        const ngc_applied_setting *setting = &b->settings[i];
        if (setting->claimed || strcmp(setting->name, "temp") != 0)
            continue;
        ngc_hold(b, NGC_HOLDER_PARAMETER, b->top, ngc_span_of("temp"), &setting->card);
        ngc_set_temperature(b, ngc_span_of("temp"));
        ngc_mark_found(b->options->settings_found, i);
        ngc_differs(b, setting->card.place, "the temperature is not the deck's");
    }
}

void ngc_write_temperature(ngc_builder *b) {
    take_setting(b);
    ngc_term value = b->has_temperature ? b->temperature : ngc_constant(b->dialect.temperature);
    size_t range = temperature_range(b);
    b->holder = (ngc_holder){.scope = b->top};
    if (range && !b->failed) {
        value = ranged_temperature(b, range - 1, value);
        b->has_temperature = true;
    }
    ngc_field field = {ngc_span_of(" "), ngc_span_of("temp"), .expression = true, .value = value,
                       .slot = {NGC_SLOT_TEMPERATURE}};
    if (b->has_temperature)
        ngc_write_card(b, NGC_ALWAYS, ".options", ".options", &(ngc_fields){&field, 1});
}
