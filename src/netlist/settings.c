/* Dot cards that set up the simulation: options, initial conditions. */
#include "netlist/fields.h"

#include <ctype.h>
#include <string.h>

/* An option can set any variable of ngspice, and some of those name files or programs. These do not. */
static const char simulator_options[] =
    "abstol absdv reldv reltol vntol chgtol trtol pivtol pivrel gmin gshunt rshunt cshunt rseries "
    "diode_cj0 diode_rser tnom scale scalm wnflag method maxord xmu minbreak itl1 itl2 itl3 itl4 itl5 "
    "itl6 srcsteps gminsteps gminfactor noopiter noopac noopalter oldlimit badmos3 trytocompact "
    "copynodesets nodedamping keepopinfo bypass defl defw defm defad defas epsmin ramptime convlimit "
    "convstep convabsstep maxopalter maxevtiter autopartial xtrtol interp klu sparse klu_memgrow_factor "
    "klu_btf seed indverbosity ltereltol lteabstol ltetrtol newtrunc dyngmin topo_reduce sqrnoise units "
    "nostepsizelimit enable_noisy_r auto_bridge";

static bool is_bare_name(ngc_span text) {
    return text.length > 0 && (isalpha((unsigned char)text.start[0]) || text.start[0] == '_');
}

static void read_option(ngc_builder *b, ngc_field *field) {
    ngc_span name = field->key.length > 0 ? field->key : field->text;
    bool temperature = ngc_span_is(field->key, "temp");
    if (field->key.length > 0 && is_bare_name(field->text) && !ngc_span_among(name, "method units seed") &&
        (temperature || ngc_is_parameter(b->top, field->text))) {
        ngc_note_add(b->notes, NGC_NOTE_WARNING, ngc_here(b), "ngspice ignores %.*s=%.*s; write {%.*s}",
                     NGC_SHOW(name), NGC_SHOW(field->text), NGC_SHOW(field->text));
        return;
    }
    if (temperature) {
        ngc_set_temperature(b, field->text);
        return;
    }
    if (!ngc_span_among(name, simulator_options)) {
        if (name.length > 0 &&
            !ngc_starts_with(name.start, "savecurrents")) /* the script saves what it reads */
            ngc_note_add(b->notes, NGC_NOTE_IGNORED, ngc_here(b),
                         "the option %.*s does not bear on the circuit's results", NGC_SHOW(name));
        return;
    }
    field->expression = field->expression && memchr(field->text.start, '{', field->text.length);
    if (!field->expression && strcspn(field->text.start, "$<>!\\\"{") < field->text.length)
        ngc_refuse(b, "the option %.*s cannot be '%.*s'", NGC_SHOW(name), NGC_SHOW(field->text));
    if (ngc_span_is(name, "seed") && field->text.start[0] == 'r')
        return; /* a seed from the clock would make runs differ */
    ngc_fields one = {field, 1};
    field->before = ngc_span_of(" ");
    ngc_fields_evaluate(b, b->top, &one, NULL);
    ngc_term value;
    bool number = ngc_field_value(b, field, &value);
    if (field->value.first || (ngc_span_among(name, "scale wnflag") && field->value.step))
        ngc_refuse(b, "the option %.*s must be a constant", NGC_SHOW(name));
    if (number && ngc_span_is(name, "scale"))
        b->dialect.scale = value.number;
    if (number && ngc_span_is(name, "wnflag"))
        b->dialect.per_finger = value.number != 0;
    ngc_write_card(b, NGC_ALWAYS, ".options", ".options", &one);
}

/* Wherever they stand. Cards without an expression win against those with one, and .temp against all. */
void ngc_read_options(ngc_builder *b) {
    for (int round = 0; round < 2; round++) {
        for (size_t i = 0; i < b->deck->card_count && !b->failed; i++) {
            const ngc_card *card = &b->deck->cards[i];
            if (card->text[0] != '.' || !ngc_starts_with(card->text, ".opt") ||
                !b->library.owners[i]->reached || (strchr(card->text, '{') == NULL) != round)
                continue;
            ngc_fields fields = {0};
            ngc_fields_read(card->text + strcspn(card->text, " "), &fields);
            for (size_t k = 0; k < fields.count; k++) {
                ngc_hold(b, NGC_HOLDER_PARAMETER, b->top, fields.items[k].key, card);
                read_option(b, &fields.items[k]);
            }
            free(fields.items);
        }
    }
}

/* ngspice bridges digital and analog nodes by itself, at the level of the parameter vcc. */
void ngc_write_logic_supply(ngc_builder *b) {
    ngc_span name = ngc_span_of("vcc");
    const ngc_definition *vcc = ngc_block_parameter(b->top->block, name);
    if (!b->digital || !vcc || vcc->random || vcc->script)
        return;
    ngc_hold(b, NGC_HOLDER_PARAMETER, b->top, name, vcc->card);
    ngc_field field = {ngc_span_of(" "), name, .slot = {NGC_SLOT_TEXT}};
    ngc_field_set(&field, ngc_evaluate_number(b, ngc_context_of(b->top), name));
    ngc_write_card(b, NGC_ALWAYS, ".param", ".param", &(ngc_fields){&field, 1});
}

/* .ic and .nodeset: v(node)=value, several on a card. */
static void write_voltages(ngc_builder *b, ngc_scope *scope, ngc_span card, uint32_t guard) {
    ngc_fields fields = {0};
    const char *cursor = ngc_span_end(card);
    for (ngc_key_value a; ngc_next_assignment(&cursor, &a);) {
        ngc_span node = a.formals.start ? ngc_word_after(a.formals.start, " ,)") : a.name;
        const char *name = a.formals.start || !ngc_span_is(node, "all")
                               ? ngc_arena_format(&b->scratch, "v(%s)", ngc_node_name(b, scope, node))
                               : "all";
        if (a.formals.start && !ngc_span_is(a.name, "v")) {
            ngc_note_add(b->notes, NGC_NOTE_WARNING, ngc_here(b), "ngspice takes only node voltages on %.*s",
                         NGC_SHOW(card));
            continue;
        }
        ngc_field *field = ngc_fields_add(&fields, name, a.value);
        double number = 0;
        field->expression = !ngc_literal(a.value, &number);
    }
    ngc_fields_evaluate(b, scope, &fields, NULL);
    const char *head = ngc_arena_strndup(&b->scratch, card.start, card.length);
    if (fields.count > 0)
        ngc_write_card(b, guard, head, head, &fields);
    else
        ngc_note_add(b->notes, NGC_NOTE_WARNING, ngc_here(b), "this %s has no v(node)=value", head);
    free(fields.items);
}

static void leave_out(ngc_builder *b, ngc_span word) {
    ngc_note_add(b->notes, NGC_NOTE_WARNING, ngc_here(b), "ngspice has no %.*s card, so it is left out",
                 NGC_SHOW(word));
    ngc_differs(b, ngc_here(b), "ngspice has no %.*s card", NGC_SHOW(word));
}

void ngc_write_dot_card(ngc_builder *b, ngc_scope *scope, const ngc_card *card, uint32_t guard) {
    ngc_span word = ngc_word_after(card->text, " =(");
    const char *rest = ngc_span_end(word);
    if (ngc_span_among(word, ".model .cmodel .if .elseif .else .endif .end .title .request") ||
        ngc_starts_with(word.start, ".para") || ngc_starts_with(word.start, ".func") ||
        ngc_starts_with(word.start, ".opt"))
        return;
    ngc_hold(b, NGC_HOLDER_PARAMETER, scope, (ngc_span){word.start + 1, word.length - 1}, card);
    if (ngc_span_is(word, ".temp"))
        ngc_read_temp_card(b, rest, guard);
    else if (ngc_span_among(word, ".ic .nodeset"))
        write_voltages(b, scope, word, guard);
    else if (ngc_span_is(word, ".probe") && !scope->caller)
        ngc_write_probes(b, rest, guard);
    else if (ngc_span_among(
                 word, ".backanno .width .probe .protect .unprotect .prot .unprot .distribution .biaswarn"))
        ngc_note_add(b->notes, NGC_NOTE_IGNORED, card->place, "%.*s does not bear on the results",
                     NGC_SHOW(word));
    else if (ngc_span_is(word, ".step"))
        ngc_note_step(b, card);
    else
        leave_out(b, word);
}
