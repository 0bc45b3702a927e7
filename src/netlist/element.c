/* Writes one element: evaluates its values, says how each can be altered, and applies --range, --vary and the
 * multiplier of its subcircuit. */
#include "netlist/element.h"

#include <math.h>
#include <string.h>

/* Of each kind of element: its value, as `alter` and as the card name it, and what else `alter` sets just as
 * a new parse would. */
static const struct kind {
    const char *letters, *value, *keys, *alterable;
} kinds[] = {
    {"r", "resistance", "r resistance", "w l m tc1 tc2 temp dtemp scale ac"},
    {"c", "capacitance", "c cap capacitance q", "w l m tc1 tc2 temp dtemp scale ic"},
    {"l", "inductance", "l inductance", "m tc1 tc2 temp dtemp scale ic"},
    {"k", "k", "k coefficient", ""},
    {"efgh", "gain", "gain", ""},
    {"dqjz", "area", "area", "temp dtemp"},
    {"m", NULL, "", "w l m ad as pd ps nrd nrs sa sb sd sca scb scc sc delvto delvt0 mulu0 temp dtemp"},
    {"b", NULL, "", ""},
};

static const struct kind *kind_of(char letter) {
    static const struct kind other = {"", NULL, "", ""};
    for (size_t i = 0; i < NGC_COUNT(kinds); i++)
        if (strchr(kinds[i].letters, letter))
            return &kinds[i];
    return &other;
}

bool ngc_names_value(char letter, ngc_span key) {
    return ngc_span_among(key, strchr("vi", letter) ? "dc" : kind_of(letter)->keys);
}

bool ngc_is_alterable(char letter, ngc_span key) {
    return letter == 'n' || ngc_span_among(key, kind_of(letter)->alterable) || ngc_names_value(letter, key);
}

static ngc_field *main_field(const ngc_element *e) {
    return e->main ? &e->fields.items[e->main - 1] : NULL;
}

static bool is_flag(const ngc_field *field) {
    return ngc_span_among(field->text, "on off thermal tnodeout noiseless table");
}

/* A word by position is a flag, a model of a resistor, capacitor or inductor, or a parameter. */
static void classify_word(ngc_builder *b, ngc_element *e, ngc_field *field) {
    double number = 0;
    bool passive = strchr("rcl", e->letter) != NULL, name = ngc_starts_name(field->text.start[0]);
    ngc_model_reference model = passive && !e->model.scope && !ngc_literal(field->text, &number)
                                    ? ngc_model_find(e->scope, field->text)
                                    : (ngc_model_reference){0};
    if (name && !is_flag(field) && ngc_is_parameter(e->scope, field->text)) {
        field->expression = true;
    } else if (model.scope && !model.binned) {
        e->model = model;
    } else if (ngc_span_is(field->text, "noiseless")) {
        field->text = ngc_span_of("noisy=0");
    } else if (name && !is_flag(field) && !e->main && kind_of(e->letter)->value && !e->nonlinear &&
               !(b->dialect.ltspice && field->text.length > 1 &&
                 strchr("0123456789", field->text.start[1]))) {
        ngc_refuse(b, "undefined parameter or model '%.*s'", NGC_SHOW(field->text));
    }
}

/* tc=a,b is tc1=a tc2=b. */
static void split_coefficients(ngc_element *e) {
    ngc_field *field = strchr("rcl", e->letter) ? ngc_fields_find(&e->fields, "tc") : NULL;
    if (!field)
        return;
    field->key = ngc_span_of("tc1");
    if (++field < e->fields.items + e->fields.count && field->key.length == 0 &&
        field->before.start[0] == ',') {
        field->before = ngc_span_of(" ");
        field->key = ngc_span_of("tc2");
        field->expression = field->expression || ngc_is_parameter(e->scope, field->text);
    }
}

static void classify(ngc_builder *b, ngc_element *e) {
    split_coefficients(e);
    const struct kind *kind = kind_of(e->letter);
    bool keyed = false;
    for (size_t i = 0; i < e->fields.count; i++) {
        ngc_field *field = &e->fields.items[i];
        if (field->text.length == 0 || field->behavioral)
            continue;
        keyed = keyed || field->key.length > 0;
        if (field->key.length == 0 && !field->expression)
            classify_word(b, e, field);
        bool word = field->text.start == e->model.name.start ||
                    (!field->expression && ngc_starts_name(field->text.start[0]));
        bool value = field->key.length > 0 ? ngc_span_among(field->key, kind->keys) : !keyed && !word;
        if (value && kind->value && !e->nonlinear) {
            if (e->main && field->key.length == 0) { /* the coefficients of a polynomial */
                e->nonlinear = true;
                main_field(e)->slot.kind = NGC_SLOT_TEXT;
                e->main = 0;
                continue;
            }
            if (e->main)
                main_field(e)->dropped = true;
            e->main = i + 1;
            field->slot = (ngc_slot){NGC_SLOT_INSTANCE, .parameter = kind->value};
        } else if (field->key.length > 0 &&
                   (e->letter == 'n' || ngc_span_among(field->key, kind->alterable))) {
            field->slot.kind = NGC_SLOT_INSTANCE;
        }
    }
}

/* LTspice writes 4.7k as 4k7. */
bool ngc_element_value(ngc_builder *b, const ngc_field *field, ngc_term *value) {
    if (ngc_field_value(b, field, value))
        return true;
    const char *text = field->text.start, *letter = text + strspn(text, "0123456789");
    size_t letters = ngc_starts_with(letter, "meg") ? 3 : 1;
    if (!b->dialect.ltspice || letter + letters >= ngc_span_end(field->text))
        return false;
    int decimals = (int)strspn(letter + letters, "0123456789");
    const char *plain = ngc_arena_format(&b->scratch, "%.*s.%.*s%.*s", (int)(letter - text), text, decimals,
                                         letter + letters, (int)letters, letter);
    return ngc_literal(ngc_span_of(plain), &value->number);
}

static void warn_of_value(ngc_builder *b, ngc_element *e) {
    double number = 0;
    for (const ngc_field *field = e->fields.items; field < e->fields.items + e->fields.count; field++)
        if (strchr("cli", e->letter) && !field->expression && ngc_literal(field->text, &number))
            ngc_check_atto(b, field->text);
    if (!strchr("rcl", e->letter))
        return;
    if (!e->main && ngc_value_tolerance(b, e))
        ngc_note_add(b->notes, NGC_NOTE_WARNING, ngc_here(b),
                     "%.*s takes its value from its model, so --vary passes over it; vary a parameter of its "
                     "card, such as %.*s.l",
                     NGC_SHOW(b->holder.name), NGC_SHOW(b->holder.name));
    ngc_span text = e->main ? main_field(e)->text : ngc_span_of("");
    const char *letter = text.start + strspn(text.start, "0123456789");
    if (!b->dialect.ltspice && letter > text.start && letter + 1 < ngc_span_end(text) &&
        strchr("rkmunp", *letter) && letter[1] >= '1' && letter[1] <= '9')
        ngc_note_add(b->notes, NGC_NOTE_WARNING, ngc_here(b),
                     "ngspice drops the digits after the letter in %.*s; --compat lta reads them as decimals",
                     NGC_SHOW(text));
}

/* ngspice appends m={m} to the cards of a subcircuit that is called with `m`. In HSPICE mode it multiplies.
 */
static void apply_multiplier(ngc_builder *b, ngc_element *e) {
    bool current = e->letter == 'b' && e->fields.count > 0 && e->fields.items[0].before.start[1] == 'i';
    if ((strchr("bvehaknopstuwy", e->letter) && !current) || !ngc_takes_multiplier(b, e->scope))
        return;
    ngc_term m = ngc_name_value(b, ngc_context_of(e->scope), ngc_span_of("m")), own = ngc_constant(1);
    bool one = ngc_is_constant(m) && m.number == 1;
    if (current && b->dialect.release < NGC_SINCE_B_SOURCE_M) {
        if (!one)
            ngc_note_add(
                b->notes, NGC_NOTE_WARNING, ngc_here(b),
                "before release %d ngspice does not multiply a B source by the m of its subcircuit, so "
                "neither is %.*s multiplied here",
                NGC_SINCE_B_SOURCE_M, NGC_SHOW(b->holder.name));
        return;
    }
    ngc_field *field = ngc_fields_find(&e->fields, "m");
    if (field && ngc_field_value(b, field, &own) && b->dialect.hspice)
        m = ngc_binary(b, NGC_OP_MULTIPLY, m, own);
    else if (!ngc_is_constant(own) || own.number != 1)
        ngc_note_add(b->notes, NGC_NOTE_WARNING, ngc_here(b),
                     "the m of the subcircuit replaces that of %.*s, as in ngspice; with ngbehavior=hs they "
                     "multiply",
                     NGC_SHOW(b->holder.name));
    if (!field && one)
        return;
    field = field ? field : ngc_fields_add(&e->fields, "m", ngc_span_of("m"));
    ngc_field_set(field, m);
}

static void read_values(ngc_builder *b, ngc_element *e) {
    bool source = e->letter == 'v' || e->letter == 'i';
    ngc_find_value_changes(b, e);
    if (e->letter == 'b' || (e->nonlinear && e->word_count == 2))
        ngc_read_formula(b, e);
    ngc_fields_read(e->rest, &e->fields);
    if (source)
        ngc_classify_source(b, e, e->range || e->setting);
    else
        classify(b, e);
    ngc_drop_ratings(b, e);
    ngc_prepare_element(b, e);
    ngc_fields_evaluate(b, e->scope, &e->fields, main_field(e));
    warn_of_value(b, e);
    ngc_vary_element(b, e);
    ngc_apply_own_tolerance(b, e);
    apply_multiplier(b, e);
    ngc_term temperature;
    const ngc_field *own = ngc_fields_find(&e->fields, "temp");
    if (own && ngc_field_value(b, own, &temperature))
        ngc_note_own_temperature(b, e->path, b->holder.card->place, temperature);
    if (source)
        ngc_list_waveform(b, e);
    else
        ngc_settle_formula(b, e);
}

/* The card up to its values. A PSpice switch or an LTspice diode with a code model is an A device. */
static const char *head_of(ngc_builder *b, const ngc_element *e, const ngc_choice *choice) {
    const char *const *w = e->words;
    if (choice && choice->code && e->letter == 's')
        return ngc_arena_format(&b->scratch, "a%s %%gd(%s %s) %%gd(%s %s) %s", e->name, w[2], w[3], w[0],
                                w[1], choice->name);
    if (choice && choice->code && e->letter == 'w')
        return ngc_arena_format(&b->scratch, "a%s %%vnam(%s) %%gd(%s %s) %s", e->name, w[2], w[0], w[1],
                                choice->name);
    ngc_text head = {0};
    ngc_text_add(&head, choice && choice->code && e->letter != 'a' ? "a" : "");
    ngc_text_add(&head, e->name);
    for (size_t i = 0; i < e->word_count + (choice != NULL); i++) {
        ngc_text_char(&head, ' ');
        ngc_text_add(&head, i < e->word_count ? w[i] : choice->name);
    }
    const char *text = ngc_arena_strdup(&b->scratch, head.data);
    ngc_text_free(&head);
    return text;
}

static void write_with_model(ngc_builder *b, ngc_element *e, uint32_t guard) {
    ngc_model_reference model = e->model;
    /* Of an element with a formula ngspice makes others, which may not use the model. */
    uint32_t used = e->nonlinear ? NGC_NEVER : guard;
    size_t count = 1;
    ngc_choice single = {0}, *choices = &single;
    b->model_user = e;
    if (model.binned)
        choices = ngc_choose_bins(b, model, &e->fields, used, &count);
    else
        single = ngc_model_use(b, model.scope, model.index, used);
    b->model_user = NULL;
    if (!b->failed)
        ngc_list_transistor(b, e, guard);
    if (e->letter == 'n' && !b->circuit->osdi)
        b->circuit->osdi = ngc_arena_format(
            &b->circuit->strings, "%s:%d: %s is a Verilog-A device of type %.*s", ngc_here(b).file,
            ngc_here(b).line, e->name, NGC_SHOW(ngc_model_type(model.scope, model.index)));
    if (e->letter == 'a' && ngc_starts_with(ngc_model_type(model.scope, model.index).start, "d_")) {
        b->digital = true;
        if (e->scope->caller && ngc_block_parameter(e->scope->block, ngc_span_of("vcc")))
            ngc_note_add(
                b->notes, NGC_NOTE_WARNING, ngc_here(b),
                "automatic bridges take their level from the top-level vcc here, not from that of %.*s",
                NGC_SHOW(e->scope->block->name));
    }
    bool in_head = !strchr("rcl", e->letter);
    for (size_t i = 0; i < e->fields.count; i++) {
        ngc_field *field = &e->fields.items[i];
        if (field->text.start == model.name.start && single.name)
            field->text = ngc_span_of(single.name);
        /* With the family's name on the card, the bin is chosen when the deck is parsed. */
        if (model.binned && b->script_alters_size)
            field->slot.kind = NGC_SLOT_TEXT;
        field->dropped = field->dropped || single.code;
    }
    for (size_t i = 0; i < count && !b->failed; i++)
        ngc_write_card(b, ngc_both(b, guard, choices[i].guard), e->name,
                       head_of(b, e, in_head ? &choices[i] : NULL), &e->fields);
}

/* LTspice couples any number of inductors on a card. They become pairs, which every release reads. */
static void write_couplings(ngc_builder *b, ngc_element *e, uint32_t guard) {
    enum { MOST_COUPLED = 100 };
    if (b->dialect.release < NGC_SINCE_MANY_COUPLED)
        ngc_differs(b, ngc_here(b), "a K card couples more than two inductors");
    if (e->word_count > MOST_COUPLED)
        ngc_refuse(b, "a K card couples at most %d inductors", MOST_COUPLED);
    for (size_t i = 0; i < e->word_count && !b->failed; i++) {
        for (size_t j = i + 1; j < e->word_count; j++) {
            const char *name = ngc_arena_format(&b->scratch, "%s_%zu_%zu", e->name, i + 1, j + 1);
            for (size_t k = 0; k < e->fields.count; k++)
                e->fields.items[k].made = 0;
            ngc_write_card(b, guard, name,
                           ngc_arena_format(&b->scratch, "%s %s %s", name, e->words[i], e->words[j]),
                           &e->fields);
        }
    }
}

void ngc_write_element(ngc_builder *b, ngc_scope *scope, const ngc_card *card, uint32_t guard) {
    ngc_element e = {scope, card->text[0], .certain = guard == NGC_ALWAYS, .rest = card->text};
    ngc_span name = ngc_next_word(&e.rest, " (");
    ngc_hold(b, NGC_HOLDER_ELEMENT, scope, name, card);
    e.name = ngc_instance_name(b, scope, name);
    e.path = ngc_path_name(&b->scratch, scope, name);
    ngc_read_wiring(b, &e);
    if (!b->failed)
        read_values(b, &e);
    ngc_write_parasitics(b, &e, guard);
    for (size_t i = 0; i < e.fields.count && (e.nonlinear || guard != NGC_ALWAYS); i++)
        e.fields.items[i].slot.kind = NGC_SLOT_TEXT;
    if (!b->failed && e.model.scope)
        write_with_model(b, &e, guard);
    else if (!b->failed && e.letter == 'k' && e.word_count > 2)
        write_couplings(b, &e, guard);
    else if (!b->failed)
        ngc_write_card(b, guard, e.name, head_of(b, &e, NULL), &e.fields);
    free(e.words);
    free(e.fields.items);
}
