/* What the user and the script change in a deck: --set, --range, --vary and `alterparam`. A name with a dot,
 * such as xdut.x1.w, means a parameter or element of that instance. */
#include "netlist/builder.h"

#include <math.h>
#include <string.h>

static const char *normal_form(ngc_arena *arena, const char *text) {
    char *copy = ngc_arena_strdup(arena, text);
    ngc_card_normalize(copy);
    return copy;
}

void ngc_mark_found(bool *found, size_t index) {
    if (found)
        found[index] = true;
}

static void add_script_parameter(ngc_builder *b, const char *name) {
    ngc_control *control = NGC_PUSH(b->controls, b->control_count);
    control->input = (ngc_input){NGC_INPUT_SCRIPT, name, .nominal = NAN};
    control->step =
        ngc_tape_add(&b->tape, (ngc_step){NGC_OP_INPUT, (uint32_t)b->control_count, .value = NAN});
    const char *cursor = normal_form(&b->arena, name);
    ngc_span first = ngc_next_word(&cursor, " "), second = ngc_next_word(&cursor, " ");
    ngc_block *block = b->library.blocks[0];
    if (second.length > 0)
        block = ngc_library_find(&b->library, block, first);
    ngc_definition *definition = block ? ngc_block_parameter(block, second.length ? second : first) : NULL;
    if (definition && definition->random) {
        ngc_note_add(
            b->notes, NGC_NOTE_WARNING, definition->card->place,
            "`alterparam %s` is skipped, as in ngspice, which cannot alter a random parameter; --set "
            "replaces it",
            name);
    } else if (definition) {
        definition->script = control->step;
        control->input.place = definition->card->place;
    } else {
        ngc_note_add(b->notes, NGC_NOTE_WARNING, (ngc_place){b->deck->path, 0},
                     "alterparam sets '%s', which is no parameter of the circuit", name);
    }
}

/* v(vdd) and i(vdd) read no parameter. */
static bool is_probed(const char *card, ngc_span word) {
    const char *c = word.start;
    return c - card >= 3 && c[-1] == '(' && strchr("vi", c[-2]) && !ngc_in_name(c[-3]);
}

/* Whether some card has the name in braces. */
static bool is_read(const ngc_deck *deck, const char *name) {
    for (const ngc_card *card = deck->cards; card < deck->cards + deck->card_count; card++) {
        for (const char *c = strstr(card->text, name) ? card->text : ""; (c = strchr(c, '{'));) {
            const char *end = ngc_skip_balanced(++c, NULL, "");
            for (ngc_span word; (word = ngc_next_name(&c, end)).length;)
                if (ngc_span_is(word, name) && !is_probed(card->text, word))
                    return true;
        }
    }
    return false;
}

static void add_keyed_change(ngc_builder *b, ngc_change_kind kind, size_t index, const char *name,
                             const bool *claimed) {
    const char *dot = strrchr(name, '.');
    if (!dot || !dot[1] || ngc_is_pattern(dot))
        return;
    const char *owner = ngc_arena_strndup(&b->arena, name, (size_t)(dot - name));
    *NGC_PUSH(b->changes, b->change_count) = (ngc_keyed_change){
        kind, index, owner, ngc_span_of(dot + 1), kind == NGC_CHANGE_VARY && ngc_is_pattern(owner), claimed};
}

static void list_keyed_changes(ngc_builder *b) {
    const ngc_circuit_options *options = b->options;
    for (size_t i = 0; i < options->setting_count; i++)
        add_keyed_change(b, NGC_CHANGE_SET, i, b->settings[i].name, &b->settings[i].claimed);
    for (size_t i = 0; i < options->range_count; i++)
        add_keyed_change(b, NGC_CHANGE_RANGE, i, b->controls[i].input.name, &b->controls[i].claimed);
    for (size_t i = 0; i < options->tolerance_count; i++)
        add_keyed_change(b, NGC_CHANGE_VARY, i, normal_form(&b->arena, options->tolerances[i].pattern), NULL);
}

void ngc_overrides_start(ngc_builder *b) {
    const ngc_circuit_options *options = b->options;
    ngc_block *top = b->library.blocks[0];
    for (size_t i = 0; i < options->range_count; i++) {
        const char *name = normal_form(&b->arena, options->ranges[i]);
        const ngc_definition *definition = ngc_block_parameter(top, ngc_span_of(name));
        NGC_PUSH(b->controls, b->control_count)->input = (ngc_input){
            NGC_INPUT_RANGE, name, .place = definition ? definition->card->place : (ngc_place){0}};
    }
    b->settings = ngc_arena_alloc(&b->arena, options->setting_count, sizeof *b->settings);
    for (size_t i = 0; i < options->setting_count; i++) {
        const ngc_setting *given = &options->settings[i];
        const char *name = normal_form(&b->arena, given->name);
        b->settings[i] =
            (ngc_applied_setting){name,
                                  {normal_form(&b->arena, given->value), given->place, NGC_CARD_CONTROL},
                                  ngc_block_parameter(top, ngc_span_of(name)) != NULL};
    }
    for (size_t i = 0; i < options->setting_count; i++) {
        ngc_applied_setting *setting = &b->settings[i];
        if (setting->claimed)
            ngc_mark_found(options->settings_found, i);
        setting->claimed = setting->claimed || is_read(b->deck, setting->name);
        if (setting->claimed || !strchr(setting->name, '.'))
            ngc_block_define(top, ngc_span_of(setting->name), ngc_span_of(setting->card.text),
                             &setting->card);
    }
    ngc_define_stepped(b);
    for (size_t i = 0; i < options->script_parameter_count; i++)
        add_script_parameter(b, options->script_parameters[i]);
    list_keyed_changes(b);
}

/* The parameter of this instance that a full name means, or NULL. */
static ngc_binding *binding_named(ngc_scope *scope, const char *name) {
    size_t length = strlen(scope->path);
    if (length > 0 && (strncmp(name, scope->path, length) != 0 || name[length++] != '.'))
        return NULL;
    const ngc_definition *definition = ngc_block_parameter(scope->block, ngc_span_of(name + length));
    return definition ? &scope->bindings[definition - scope->block->parameters] : NULL;
}

bool ngc_is_pattern(const char *name) {
    return strpbrk(name, "*?[") != NULL;
}

static size_t count_dots(const char *text) {
    size_t count = 0;
    for (; (text = strchr(text, '.')); text++)
        count++;
    return count;
}

/* The levels must be as many, so that one width is not varied again on each level that hands it down. */
bool ngc_change_names(const ngc_keyed_change *change, const char *owner) {
    if (!change->wildcard)
        return strcmp(change->owner, owner) == 0;
    return count_dots(change->owner) == count_dots(owner) && ngc_name_matches(change->owner, owner);
}

static void mark_feeders(const ngc_block *top, ngc_span text, bool *feeds, size_t depth) {
    enum { DEEPEST = 100 };
    const char *cursor = text.start;
    for (ngc_span name; depth < DEEPEST && (name = ngc_next_name(&cursor, ngc_span_end(text))).length;) {
        const ngc_definition *definition = ngc_block_parameter(top, name);
        if (definition && !feeds[definition - top->parameters]) {
            feeds[definition - top->parameters] = true;
            mark_feeders(top, definition->body, feeds, depth + 1);
        }
    }
}

/* Marks the parameters that give the value of an element which `pattern` matches. */
static bool *find_feeders(ngc_builder *b, const char *pattern) {
    const ngc_block *top = b->library.blocks[0];
    bool *feeds = ngc_arena_alloc(&b->scratch, top->parameter_count, sizeof *feeds);
    for (size_t i = 0; i < b->deck->card_count; i++) {
        const char *cursor = b->deck->cards[i].text;
        if (!b->library.owners[i]->reached || !*cursor || !strchr("rclviefghk", *cursor))
            continue;
        ngc_span name = ngc_next_word(&cursor, " (");
        ngc_next_word(&cursor, NGC_NODE_SEPARATORS);
        ngc_next_word(&cursor, NGC_NODE_SEPARATORS);
        if (ngc_name_matches(pattern, ngc_arena_strndup(&b->scratch, name.start, name.length)))
            mark_feeders(top, ngc_span_of(cursor), feeds, 0);
    }
    return feeds;
}

/* A wildcard passes over a library's parameters, and over those whose elements get the tolerance. */
static void bind_top_tolerance(ngc_builder *b, ngc_scope *scope, size_t index) {
    const char *pattern = b->options->tolerances[index].pattern;
    const bool *feeds = ngc_is_pattern(pattern) ? find_feeders(b, pattern) : NULL;
    for (size_t i = 0; i < scope->block->parameter_count; i++) {
        const ngc_definition *definition = &scope->block->parameters[i];
        if ((feeds && (feeds[i] || definition->random || definition->card->origin == NGC_ORIGIN_LIBRARY)) ||
            !ngc_name_matches(pattern, ngc_path_name(&b->scratch, scope, definition->name)))
            continue;
        if (ngc_tolerance_outranks(b, index, scope->bindings[i].tolerance))
            scope->bindings[i].tolerance = index + 1;
        scope->bindings[i].pinned = true;
    }
}

static void bind_instance_tolerance(ngc_builder *b, ngc_scope *scope, const ngc_keyed_change *change) {
    const ngc_definition *definition = ngc_block_parameter(scope->block, change->key);
    if (!definition || !ngc_change_names(change, scope->path))
        return;
    ngc_binding *binding = &scope->bindings[definition - scope->block->parameters];
    if (ngc_tolerance_outranks(b, change->index, binding->tolerance))
        binding->tolerance = change->index + 1;
    binding->pinned = true;
}

static void bind_setting(ngc_builder *b, ngc_scope *scope, size_t index) {
    ngc_applied_setting *setting = &b->settings[index];
    ngc_binding *binding = binding_named(scope, setting->name);
    if (!binding)
        return;
    *binding = (ngc_binding){ngc_span_of(setting->card.text), &setting->card, .pinned = true};
    setting->claimed = true;
    ngc_mark_found(b->options->settings_found, index);
    ngc_differs(b, setting->card.place, "%s is not what its card says", setting->name);
}

/* A --set of an element's value also defines a parameter of that name, which a range must pass over. */
static bool is_unclaimed_setting(const ngc_builder *b, const char *name) {
    const ngc_block *top = b->library.blocks[0];
    bool unclaimed = false;
    for (size_t i = 0; i < b->options->setting_count; i++)
        unclaimed = unclaimed || (!b->settings[i].claimed && strcmp(b->settings[i].name, name) == 0);
    for (size_t i = 0; i < top->item_count && unclaimed; i++)
        if (ngc_span_is(ngc_word_after(top->items[i]->text, " ("), name))
            return true;
    return false;
}

void ngc_place_range_on_call(ngc_builder *b, size_t range, const ngc_scope *scope) {
    b->controls[range].input.place = scope->card->place;
    b->controls[range].input.shared = scope->caller->block->shared;
}

static void bind_range(ngc_builder *b, ngc_scope *scope, size_t index) {
    ngc_control *control = &b->controls[index];
    ngc_binding *binding = control->claimed ? NULL : binding_named(scope, control->input.name);
    if (!binding || is_unclaimed_setting(b, control->input.name))
        return;
    binding->range = index + 1;
    binding->pinned = control->claimed = true;
    if (scope->caller)
        ngc_place_range_on_call(b, index, scope);
}

void ngc_overrides_bind(ngc_builder *b, ngc_scope *scope) {
    const ngc_circuit_options *options = b->options;
    for (size_t i = 0; i < options->setting_count && scope->caller; i++)
        bind_setting(b, scope, i);
    for (size_t i = 0; i < options->range_count; i++)
        bind_range(b, scope, i);
    for (size_t i = 0; i < options->tolerance_count && !scope->caller; i++)
        bind_top_tolerance(b, scope, i);
    for (size_t i = 0; i < b->change_count && scope->caller; i++)
        if (b->changes[i].kind == NGC_CHANGE_VARY)
            bind_instance_tolerance(b, scope, &b->changes[i]);
}

void ngc_overrides_close(ngc_builder *b, ngc_scope *scope) {
    const ngc_circuit_options *options = b->options;
    for (size_t i = 0; i < options->range_count; i++) {
        const ngc_binding *binding =
            b->controls[i].step ? NULL : binding_named(scope, b->controls[i].input.name);
        if (binding && binding->range)
            ngc_parameter_value(b, scope, (size_t)(binding - scope->bindings));
    }
    /* A setting may supply a parameter that the deck uses and does not define. */
    for (size_t i = 0; i < options->setting_count && !scope->caller; i++) {
        ngc_span name = ngc_span_of(b->settings[i].name);
        const ngc_definition *definition = ngc_block_parameter(scope->block, name);
        if (definition && definition->used)
            ngc_mark_found(options->settings_found, i);
    }
}

ngc_term ngc_apply_range(ngc_builder *b, size_t range, ngc_term value) {
    ngc_control *control = &b->controls[range];
    if (value.first || !isfinite(value.number))
        ngc_refuse(b, "'%s' is no plain number, so it cannot take a range", control->input.name);
    ngc_lose(b, value, NULL, control->input.name);
    ngc_mark_found(b->options->ranges_found, range);
    if (!control->step) {
        control->input.nominal = ngc_tidy_value(value.number);
        if (!control->input.place.file) {
            control->input.place = ngc_here(b);
            control->input.shared = b->holder.scope->block->shared;
        }
        control->step = ngc_tape_add(
            &b->tape, (ngc_step){NGC_OP_INPUT, (uint32_t)range + 1, .value = control->input.nominal});
    }
    return ngc_term_of(b, control->step);
}
