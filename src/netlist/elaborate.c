/* Walks down a deck's hierarchy and builds its circuit. */
#include "netlist/deck_limits.h"
#include "netlist/element.h"

#include <string.h>

static void walk(ngc_builder *b, ngc_scope *scope);

static uint32_t guard_of(ngc_term condition) {
    return condition.step ? condition.step : condition.number != 0 ? NGC_ALWAYS : NGC_NEVER;
}

/* One open .if. */
typedef struct branch {
    const ngc_card *card;
    uint32_t outer;
    ngc_term taken; /* whether a branch so far holds */
} branch;

static uint32_t enter_branch(ngc_builder *b, ngc_scope *scope, const ngc_card *card, branch *open) {
    ngc_span word = ngc_word_after(card->text, " ({");
    ngc_term condition = ngc_constant(1);
    ngc_hold(b, NGC_HOLDER_PARAMETER, scope, ngc_span_of("if"), card);
    if (open->outer == NGC_NEVER)
        return NGC_NEVER;
    if (!ngc_span_is(word, ".else") && guard_of(open->taken) != NGC_ALWAYS)
        condition = ngc_evaluate_number(b, ngc_context_of(scope), ngc_span_of(ngc_span_end(word)));
    ngc_term holds = ngc_binary(b, NGC_OP_AND, ngc_unary(b, NGC_OP_NOT, open->taken), condition);
    open->taken =
        guard_of(condition) == NGC_ALWAYS ? condition : ngc_binary(b, NGC_OP_OR, open->taken, condition);
    return ngc_both(b, open->outer, guard_of(holds));
}

static void check_branch_card(ngc_builder *b, const ngc_card *card, uint32_t guard, const branch *open) {
    const ngc_definition *cause = open->taken.cause;
    if (card->kind == NGC_CARD_REQUEST) {
        bool read = strcmp(card->text, NGC_REQUEST_READ) == 0;
        if (guard != (read ? NGC_ALWAYS : NGC_NEVER))
            ngc_note_add(b->notes, NGC_NOTE_WARNING, card->place,
                         "this card is %s, although the .if around it can change",
                         read ? "always read" : "never read");
    } else if (guard != NGC_ALWAYS && ngc_starts_with(card->text, ".para"))
        ngc_note_add(b->notes, card->origin == NGC_ORIGIN_LIBRARY ? NGC_NOTE_IGNORED : NGC_NOTE_WARNING,
                     card->place,
                     "ngspice reads a .param whatever the .if around it says, and so does ngcorner");
    else if (guard == NGC_NEVER && cause && ngc_has_random_call(ngc_span_of(card->text)))
        ngc_report_switch(b, cause);
}

/* Gives each card of a block its guard. */
static void evaluate_conditions(ngc_builder *b, ngc_scope *scope) {
    const ngc_block *block = scope->block;
    scope->guards = ngc_arena_alloc(&scope->arena, block->item_count, sizeof *scope->guards);
    branch *open = NULL;
    size_t depth = 0;
    uint32_t guard = NGC_ALWAYS;
    for (size_t i = 0; i < block->item_count && !b->failed; i++) {
        const ngc_card *card = block->items[i];
        ngc_span word = ngc_word_after(card->text, " ({");
        if (ngc_span_is(word, ".if"))
            *NGC_PUSH(open, depth) = (branch){card, guard};
        if (!ngc_span_among(word, ".if .elseif .else .endif")) {
            scope->guards[i] = guard;
            if (depth > 0)
                check_branch_card(b, card, guard, &open[depth - 1]);
        } else if (depth == 0) {
            ngc_hold(b, NGC_HOLDER_PARAMETER, scope, word, card);
            ngc_refuse(b, "this %.*s has no .if", NGC_SHOW(word));
        } else {
            guard = ngc_span_is(word, ".endif") ? open[--depth].outer
                                                : enter_branch(b, scope, card, &open[depth - 1]);
        }
    }
    if (depth > 0 && !b->failed) {
        b->holder.card = open[depth - 1].card;
        ngc_refuse(b, "this .if has no .endif");
    }
    free(open);
}

static void refuse_subcircuit(ngc_builder *b, ngc_span name) {
    ngc_suggestion suggestion = {.word = ngc_arena_strndup(&b->scratch, name.start, name.length)};
    for (size_t i = 1; i < b->library.block_count; i++) {
        ngc_span other = b->library.blocks[i]->name;
        if (!ngc_span_equals(other, name))
            ngc_suggest(&suggestion, ngc_arena_strndup(&b->scratch, other.start, other.length));
    }
    ngc_refuse(b, "%.*s calls the subcircuit '%.*s', which is not defined%s", NGC_SHOW(b->holder.name),
               NGC_SHOW(name), suggestion.hint);
}

static void connect_ports(ngc_builder *b, ngc_scope *scope, ngc_call call) {
    size_t count = 0;
    const char *cursor = call.words.start;
    for (ngc_span node; (node = ngc_next_word(&cursor, NGC_NODE_SEPARATORS)).start < call.last.start; count++)
        if (count < scope->block->port_count)
            scope->nodes[count] = ngc_arena_strdup(&scope->arena, ngc_node_name(b, scope->caller, node));
    if (count != scope->block->port_count)
        ngc_refuse(b, "%.*s has %zu nodes, but the subcircuit '%.*s' has %zu", NGC_SHOW(b->holder.name),
                   count, NGC_SHOW(call.last), scope->block->port_count);
}

static void note_size(ngc_scope *scope, ngc_span name, ngc_span value) {
    if (name.length <= 2 && ngc_span_among(name, "l w nf"))
        *(name.length == 2 ? &scope->fingers : name.start[0] == 'l' ? &scope->length : &scope->width) = value;
}

static void bind_arguments(ngc_builder *b, ngc_scope *scope, const ngc_card *card, const char *cursor) {
    const ngc_block *block = scope->block;
    for (ngc_key_value a; ngc_next_assignment(&cursor, &a);) {
        const ngc_definition *definition = ngc_block_parameter(block, a.name);
        ngc_span value = ngc_value_as_read(a.value);
        note_size(scope, a.name, value);
        if (value.length < a.value.length)
            ngc_note_add(b->notes, NGC_NOTE_WARNING, card->place,
                         "ngspice reads %.*s as '%.*s' and stops at the space; put the whole value in braces",
                         NGC_SHOW(a.name), NGC_SHOW(value));
        if (!definition)
            ngc_note_add(b->notes, NGC_NOTE_IGNORED, block->card->place,
                         "the subcircuit %.*s is given '%.*s', which is none of its parameters",
                         NGC_SHOW(block->name), NGC_SHOW(a.name));
        else if (definition->random)
            ngc_note_add(b->notes, NGC_NOTE_WARNING, card->place,
                         "this does not change %.*s: in ngspice its random definition in %.*s wins",
                         NGC_SHOW(a.name), NGC_SHOW(block->name));
        else
            scope->bindings[definition - block->parameters] = (ngc_binding){value, card};
    }
}

/* An instance of a subcircuit that is defined inside the caller gets the caller's m from its .subckt card. */
static bool calls_inner_subcircuit(ngc_builder *b, const ngc_scope *scope) {
    const ngc_card *card = b->holder.card;
    const ngc_block *callee =
        card->text[0] == 'x' ? ngc_library_find(&b->library, scope->block, ngc_call_of(card).last) : NULL;
    return callee && callee->multiplied_end == scope->block->multiplied_end;
}

bool ngc_takes_multiplier(ngc_builder *b, ngc_scope *scope) {
    bool takes = ngc_block_multiplies(scope->block, b->holder.card);
    if (takes || !scope->block->multiplied_end || calls_inner_subcircuit(b, scope))
        return takes;
    ngc_term m = ngc_name_value(b, ngc_context_of(scope), ngc_span_of("m"));
    if (!ngc_is_constant(m) || m.number != 1)
        ngc_note_add(
            b->notes, NGC_NOTE_WARNING, ngc_here(b),
            "the m of the subcircuit does not reach %.*s: ngspice hands it down only as far as the first "
            ".ends; move the inner .subckt out",
            NGC_SHOW(b->holder.name));
    return false;
}

/* The caller's m, where ngspice appends m={m} to the X card. */
static void bind_multiplier(ngc_builder *b, ngc_scope *scope, const ngc_card *card) {
    ngc_span name = ngc_span_of("m");
    const ngc_definition *definition = ngc_block_parameter(scope->block, name);
    if (definition && !definition->random) {
        ngc_binding *binding = &scope->bindings[definition - scope->block->parameters];
        bool own = binding->given.start && !ngc_span_is(binding->given, "1");
        if (own && !b->dialect.hspice)
            ngc_note_add(
                b->notes, NGC_NOTE_WARNING, card->place,
                "the m of the subcircuit replaces that of %.*s, as in ngspice; with ngbehavior=hs they "
                "multiply",
                NGC_SHOW(b->holder.name));
        *binding = (ngc_binding){own && b->dialect.hspice ? binding->given : ngc_span_of("1"), card, true};
        return;
    }
    ngc_term m = ngc_name_value(b, ngc_context_of(scope->caller), name);
    if (!scope->block->multiplied_end && (!ngc_is_constant(m) || m.number != 1))
        ngc_note_add(b->notes, NGC_NOTE_WARNING, card->place,
                     "the m of the subcircuit does not reach %.*s: ngspice hands m down only to "
                     "subcircuits defined after the call, so move that definition down",
                     NGC_SHOW(b->holder.name));
}

static void instantiate(ngc_builder *b, ngc_scope *caller, const ngc_card *card, uint32_t guard) {
    ngc_span name = ngc_word_after(card->text, " (");
    ngc_hold(b, NGC_HOLDER_ELEMENT, caller, name, card);
    ngc_call call = ngc_call_of(card);
    ngc_block *block = ngc_library_find(&b->library, caller->block, call.last);
    if (!block) {
        refuse_subcircuit(b, call.last);
        return;
    }
    if (ngc_is_digital_block(block)) {
        ngc_write_digital_instance(b, caller, block, guard);
        return;
    }
    ngc_block_rank(block);
    ngc_scope scope;
    ngc_scope_open(&scope, block, caller);
    scope.path = ngc_path_name(&scope.arena, caller, name);
    scope.card = card;
    scope.guard = guard;
    b->deck_terms -= (long long)(block->item_count + block->parameter_count + strlen(card->text) / 32);
    connect_ports(b, &scope, call);
    bind_arguments(b, &scope, card, call.assignments);
    if (ngc_takes_multiplier(b, caller))
        bind_multiplier(b, &scope, card);
    ngc_expose_ports(b, &scope);
    ngc_overrides_bind(b, &scope);
    size_t transistors = b->circuit->transistor_count;
    walk(b, &scope);
    ngc_overrides_close(b, &scope);
    ngc_adopt_transistor(b, &scope, transistors);
    b->holder = (ngc_holder){.scope = caller, .card = card};
    ngc_arena_free(&scope.arena);
}

static void walk(ngc_builder *b, ngc_scope *scope) {
    const ngc_block *block = scope->block;
    if (block->conditional)
        evaluate_conditions(b, scope);
    for (size_t i = 0; i < block->item_count && !b->failed; i++) {
        const ngc_card *card = block->items[i];
        uint32_t guard = ngc_both(b, scope->guard, scope->guards ? scope->guards[i] : NGC_ALWAYS);
        if (guard == NGC_NEVER)
            continue;
        ngc_arena_free(&b->scratch);
        b->deck_terms += card->text[0] == '.' ? 0 : NGC_MAX_INSTANCE_TERMS;
        if (b->deck_terms < 0)
            ngc_refuse(b, "the deck expands to more terms than the limit of %d and %d for each instance",
                       NGC_MAX_DECK_TERMS, NGC_MAX_INSTANCE_TERMS);
        else if (card->text[0] == '.')
            ngc_write_dot_card(b, scope, card, guard);
        else if (card->text[0] == 'x')
            instantiate(b, scope, card, guard);
        else
            ngc_write_element(b, scope, card, guard);
    }
}

/* A script that alters models needs each instance's own, and one that alters sizes needs all bins. */
static void read_script_needs(ngc_builder *b) {
    for (size_t i = 0; i < b->deck->control_count; i++) {
        char *line = ngc_arena_strdup(&b->scratch, b->deck->control[i].text);
        ngc_card_normalize(line);
        const char *cursor = line, *at = strchr(line, '@');
        ngc_span command = ngc_next_word(&cursor, " "), device = ngc_next_word(&cursor, " @[=");
        ngc_span key = ngc_next_word(&cursor, " []=");
        if (ngc_span_among(command, "altermod showmod") || (at && strchr(at, ':')))
            b->script_alters_models = true;
        if (ngc_span_is(command, "alter") && device.length > 0 && strchr("m$", device.start[0]) &&
            ngc_span_among(key, "w l"))
            b->script_alters_size = true;
        if (ngc_span_is(command, "alter") && ngc_span_is(key, "temp"))
            ngc_note_own_temperature(b, ngc_arena_strndup(&b->scratch, device.start, device.length),
                                     b->deck->control[i].place, ngc_constant(0));
    }
}

static void add_expressions(ngc_builder *b) {
    ngc_lines lines = b->options->expressions;
    for (size_t i = 0; i < lines.count && !b->failed; i++) {
        char *text = ngc_arena_strdup(&b->arena, lines.items[i].text);
        ngc_card_normalize(text);
        ngc_card card = {text, lines.items[i].place};
        ngc_hold(b, NGC_HOLDER_PARAMETER, b->top, ngc_span_of("script"), &card);
        ngc_term value = ngc_evaluate_number(b, ngc_context_of(b->top), ngc_span_of(text));
        ngc_add_slot(b, (ngc_slot){NGC_SLOT_VALUE, "script", text, i}, value);
        b->holder.card = NULL;
    }
}

/* A mistake in one of the deck's own parameters stops ngspice even where nothing reads it. */
static void check_own_parameters(ngc_builder *b) {
    const ngc_block *top = b->top->block;
    for (size_t i = 0; i < top->parameter_count && !b->failed; i++) {
        const ngc_definition *definition = &top->parameters[i];
        ngc_arena_free(&b->scratch);
        if (definition->card->origin == NGC_ORIGIN_DECK && !definition->random)
            ngc_parameter_value(b, b->top, i);
    }
}

static void collect_names(ngc_builder *b) {
    ngc_circuit *circuit = b->circuit;
    const ngc_block *top = b->top->block;
    for (size_t i = 0; i < top->parameter_count + top->item_count; i++) {
        bool parameter = i < top->parameter_count;
        ngc_span name = parameter ? top->parameters[i].name
                                  : ngc_word_after(top->items[i - top->parameter_count]->text, " (");
        if (parameter ? top->parameters[i].card->kind == NGC_CARD_CIRCUIT : name.start[0] != '.')
            *NGC_PUSH(circuit->names, circuit->name_count) =
                ngc_arena_strndup(&circuit->strings, name.start, name.length);
    }
    *NGC_PUSH(circuit->names, circuit->name_count) = "temp";
}

static void elaborate(ngc_builder *b) {
    ngc_scope top;
    if (b->deck->own_reading)
        ngc_differs(b, (ngc_place){0}, "%s", b->deck->own_reading);
    ngc_overrides_start(b);
    ngc_scope_open(&top, b->library.blocks[0], NULL);
    b->top = &top;
    ngc_overrides_bind(b, &top);
    read_script_needs(b);
    ngc_read_options(b);
    ngc_find_probes(b);
    walk(b, &top);
    add_expressions(b);
    ngc_write_logic_supply(b);
    ngc_write_temperature(b);
    ngc_overrides_close(b, &top);
    ngc_report_random_parameters(b);
    check_own_parameters(b);
    if (!b->failed) {
        ngc_list_switches(b);
        ngc_finish_models(b);
        ngc_finish_variables(b);
        collect_names(b);
    }
    ngc_arena_free(&top.arena);
    b->top = NULL;
    b->holder.scope = NULL;
}

static void free_builder(ngc_builder *b) {
    ngc_library_free(&b->library);
    ngc_tape_free(&b->tape);
    ngc_arena_free(&b->arena);
    ngc_arena_free(&b->scratch);
    ngc_map_free(&b->switched_off);
    ngc_map_free(&b->model_texts);
    ngc_map_free(&b->probed);
    ngc_map_free(&b->listed);
    free(b->draws);
    free(b->losses);
    free(b->inert);
    free(b->controls);
    free(b->changes);
    free(b->own_temperatures);
    free(b->tolerance_uses);
    ngc_map_free(&b->tolerance_draws);
    ngc_map_free(&b->model_draws);
    free(b->models);
}

ngc_status ngc_circuit_build(const ngc_deck *deck, const ngc_circuit_options *options, ngc_notes *notes,
                             ngc_circuit **circuit, ngc_error *error) {
    static const ngc_circuit_options defaults;
    ngc_builder b = {deck,
                     options ? options : &defaults,
                     deck->dialect,
                     .circuit = NGC_NEW(ngc_circuit, 1),
                     .notes = notes,
                     .error = error,
                     .deck_terms = NGC_MAX_DECK_TERMS};
    ngc_status status = ngc_library_read(deck, &b.library, error);
    if (status == NGC_OK)
        status = ngc_library_survey(&b.library, error);
    if (status == NGC_OK) {
        elaborate(&b);
        status = b.failed ? NGC_BAD_INPUT : NGC_OK;
    }
    free_builder(&b);
    if (status != NGC_OK)
        ngc_circuit_free(b.circuit);
    *circuit = status == NGC_OK ? b.circuit : NULL;
    return status;
}

/* An error leaves the requests as they are, and comes up again when the circuit is built. */
void ngc_choose_requests(ngc_deck *deck, const ngc_deck_options *options) {
    ngc_circuit_options settings = {options->settings, options->setting_count};
    ngc_notes notes = {0};
    ngc_error error;
    ngc_builder b = {
        deck, &settings, deck->dialect, .notes = &notes, .error = &error, .deck_terms = NGC_MAX_DECK_TERMS};
    if (ngc_library_read(deck, &b.library, &error) == NGC_OK) {
        ngc_block *block = b.library.blocks[0];
        ngc_scope top;
        ngc_block_index(block);
        ngc_overrides_start(&b);
        ngc_scope_open(&top, block, NULL);
        b.top = &top;
        evaluate_conditions(&b, &top);
        for (size_t i = 0; i < block->item_count && !b.failed; i++)
            if (block->items[i]->kind == NGC_CARD_REQUEST && top.guards[i] == NGC_NEVER)
                deck->cards[block->items[i] - deck->cards].text = NGC_REQUEST_LEFT;
        ngc_arena_free(&top.arena);
    }
    free_builder(&b);
    ngc_notes_free(&notes);
}
