/* What the user and the script change in a deck: --set, --range, --vary and `alterparam`. A name with a dot,
 * such as xdut.x1.w, means a parameter or element of that instance. */
#include "netlist/builder.h"

#include <fnmatch.h>
#include <math.h>
#include <string.h>

static const char *normal_form(ngc_arena *arena, const char *text) {
    char *copy = ngc_arena_strdup(arena, text);
    ngc_card_normalize(copy);
    return copy;
}

static void mark(bool *found, size_t index) {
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

void ngc_overrides_start(ngc_builder *b) {
    const ngc_circuit_options *options = b->options;
    ngc_block *top = b->library.blocks[0];
    b->settings = ngc_arena_alloc(&b->arena, options->setting_count, sizeof *b->settings);
    for (size_t i = 0; i < options->setting_count; i++) {
        const ngc_setting *setting = &options->settings[i];
        ngc_span name = ngc_span_of(normal_form(&b->arena, setting->name));
        b->settings[i] = (ngc_card){normal_form(&b->arena, setting->value), setting->place, NGC_CARD_CONTROL};
        if (ngc_block_parameter(top, name))
            mark(options->settings_found, i);
        ngc_block_define(top, name, ngc_span_of(b->settings[i].text), &b->settings[i]);
    }
    for (size_t i = 0; i < options->range_count; i++)
        NGC_PUSH(b->controls, b->control_count)->input =
            (ngc_input){NGC_INPUT_RANGE, normal_form(&b->arena, options->ranges[i])};
    for (size_t i = 0; i < options->script_parameter_count; i++)
        add_script_parameter(b, options->script_parameters[i]);
}

/* The parameter of this instance that a full name means, or NULL. */
static ngc_binding *binding_named(ngc_scope *scope, const char *name) {
    size_t length = strlen(scope->path);
    if (length > 0 && (strncmp(name, scope->path, length) != 0 || name[length++] != '.'))
        return NULL;
    const ngc_definition *definition = ngc_block_parameter(scope->block, ngc_span_of(name + length));
    return definition ? &scope->bindings[definition - scope->block->parameters] : NULL;
}

static bool matches(const char *pattern, const char *name) {
    return strcasecmp(pattern, name) == 0 || fnmatch(pattern, name, FNM_CASEFOLD) == 0;
}

static size_t count_dots(const char *text) {
    size_t count = 0;
    for (; (text = strchr(text, '.')); text++)
        count++;
    return count;
}

/* Whether `pattern` names the parameter `key` of `owner`. The key is spelt out and the levels are as many, so
 * that one width is not varied again on each level that hands it down. */
static bool matches_key(ngc_builder *b, const char *pattern, const char *owner, ngc_span key) {
    const char *dot = strrchr(pattern, '.');
    if (!dot || strlen(dot + 1) != key.length || strncasecmp(dot + 1, key.start, key.length) != 0)
        return false;
    const char *head = ngc_arena_strndup(&b->scratch, pattern, (size_t)(dot - pattern));
    return count_dots(head) == count_dots(owner) && matches(head, owner);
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
        if (matches(pattern, ngc_arena_strndup(&b->scratch, name.start, name.length)))
            mark_feeders(top, ngc_span_of(cursor), feeds, 0);
    }
    return feeds;
}

/* A wildcard passes over a library's parameters, and over those whose elements get the tolerance. */
static void bind_top_tolerance(ngc_builder *b, ngc_scope *scope, size_t index) {
    const char *pattern = b->options->tolerances[index].pattern;
    const bool *feeds = strpbrk(pattern, "*?[") ? find_feeders(b, pattern) : NULL;
    for (size_t i = 0; i < scope->block->parameter_count; i++) {
        const ngc_definition *definition = &scope->block->parameters[i];
        if ((feeds && (feeds[i] || definition->random || definition->card->origin == NGC_ORIGIN_LIBRARY)) ||
            !matches(pattern, ngc_path_name(&b->scratch, scope, definition->name)))
            continue;
        scope->bindings[i].tolerance = index + 1;
        scope->bindings[i].pinned = true;
        mark(b->options->tolerances_found, index);
    }
}

static void bind_tolerance(ngc_builder *b, ngc_scope *scope, size_t index) {
    for (size_t i = 0; i < scope->block->parameter_count; i++) {
        if (!matches_key(b, b->options->tolerances[index].pattern, scope->path,
                         scope->block->parameters[i].name))
            continue;
        scope->bindings[i].tolerance = index + 1;
        scope->bindings[i].pinned = true;
        mark(b->options->tolerances_found, index);
    }
}

void ngc_overrides_bind(ngc_builder *b, ngc_scope *scope) {
    const ngc_circuit_options *options = b->options;
    for (size_t i = 0; i < options->setting_count && scope->caller; i++) {
        ngc_binding *binding = binding_named(scope, normal_form(&b->scratch, options->settings[i].name));
        if (binding) {
            *binding = (ngc_binding){ngc_span_of(b->settings[i].text), &b->settings[i], .pinned = true};
            mark(options->settings_found, i);
        }
    }
    for (size_t i = 0; i < options->range_count; i++) {
        ngc_binding *binding =
            b->controls[i].claimed ? NULL : binding_named(scope, b->controls[i].input.name);
        if (binding) {
            binding->range = i + 1;
            binding->pinned = b->controls[i].claimed = true;
        }
    }
    for (size_t i = 0; i < options->tolerance_count; i++)
        (scope->caller ? bind_tolerance : bind_top_tolerance)(b, scope, i);
}

void ngc_overrides_close(ngc_builder *b, ngc_scope *scope) {
    const ngc_circuit_options *options = b->options;
    for (size_t i = 0; i < options->range_count; i++) {
        const ngc_binding *binding =
            b->controls[i].step ? NULL : binding_named(scope, b->controls[i].input.name);
        if (binding)
            ngc_parameter_value(b, scope, (size_t)(binding - scope->bindings));
    }
    /* A setting may supply a parameter that the deck uses and does not define. */
    for (size_t i = 0; i < options->setting_count && !scope->caller; i++) {
        ngc_span name = ngc_span_of(normal_form(&b->scratch, options->settings[i].name));
        const ngc_definition *definition = ngc_block_parameter(scope->block, name);
        if (definition && definition->used)
            mark(options->settings_found, i);
    }
}

ngc_term ngc_apply_range(ngc_builder *b, size_t range, ngc_term value) {
    ngc_control *control = &b->controls[range];
    if (value.first || !isfinite(value.number))
        ngc_refuse(b, "'%s' is no plain number, so it cannot take a range", control->input.name);
    ngc_lose(b, value, NULL, control->input.name);
    mark(b->options->ranges_found, range);
    if (!control->step) {
        control->input.nominal = strtod(ngc_tidy(value.number).text, NULL);
        control->input.place = ngc_here(b);
        control->step = ngc_tape_add(
            &b->tape, (ngc_step){NGC_OP_INPUT, (uint32_t)range + 1, .value = control->input.nominal});
    }
    return ngc_term_of(b, control->step);
}

ngc_term ngc_apply_tolerance(ngc_builder *b, size_t index, ngc_term value) {
    const ngc_tolerance *tolerance = &b->options->tolerances[index];
    mark(b->options->tolerances_found, index);
    bool normal = tolerance->sigmas > 0;
    ngc_term z = ngc_new_draw(b, normal ? NGC_NORMAL : NGC_UNIFORM, tolerance->pattern);
    ngc_term spread = ngc_constant(normal ? tolerance->amount / tolerance->sigmas : tolerance->amount);
    ngc_term shift = ngc_binary(b, NGC_OP_MULTIPLY, spread, z);
    if (!tolerance->relative)
        return ngc_binary(b, NGC_OP_ADD, ngc_parenthesize(b, value), shift);
    return ngc_binary(b, NGC_OP_MULTIPLY, ngc_parenthesize(b, value),
                      ngc_binary(b, NGC_OP_ADD, ngc_constant(1), shift));
}

size_t ngc_element_range(ngc_builder *b, const char *flat_name) {
    for (size_t i = 0; i < b->options->range_count; i++) {
        const char *name = b->controls[i].input.name;
        if (!b->controls[i].claimed &&
            (strcmp(name, flat_name) == 0 ||
             strcmp(name, ngc_path_name(&b->scratch, b->holder.scope, b->holder.name)) == 0))
            return i + 1;
    }
    return 0;
}

/* A pattern without a dot also matches in the deck's own subcircuits, but not inside others' models. */
static bool matches_element(ngc_builder *b, const ngc_tolerance *tolerance, const char *path) {
    const ngc_holder *h = &b->holder;
    const char *pattern = tolerance->pattern;
    if (!h->scope->caller)
        return matches(pattern, path);
    if (strchr(pattern, '.'))
        return matches(pattern, path) || matches(pattern, ngc_instance_name(b, h->scope, h->name));
    if (!matches(pattern, path + strlen(h->scope->path) + 1))
        return false;
    if (h->card->origin == NGC_ORIGIN_INCLUDE)
        ngc_note_add(
            b->notes, NGC_NOTE_WARNING, tolerance->place,
            "'%s' leaves the elements inside the included subcircuit %.*s alone; '*.%s' would match them",
            pattern, NGC_SHOW(h->scope->block->name), pattern);
    return h->card->origin == NGC_ORIGIN_DECK;
}

size_t ngc_element_tolerance(ngc_builder *b, ngc_span key) {
    size_t i = b->options->tolerance_count;
    const char *path = i > 0 ? ngc_path_name(&b->scratch, b->holder.scope, b->holder.name) : "";
    for (; i > 0; i--) {
        const ngc_tolerance *tolerance = &b->options->tolerances[i - 1];
        if (key.length ? matches_key(b, tolerance->pattern, path, key) : matches_element(b, tolerance, path))
            break;
    }
    return i;
}
