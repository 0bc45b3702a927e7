/* What a name means inside an instance, by ngspice's rules.
 *
 * A random parameter is a macro. It hides every plain parameter of its name, and its body is read where it is
 * used. Any other name is looked up in the instance, then in its caller, and so on up. The arguments of an X
 * card are evaluated inside the new instance: they see its parameters that are plain numbers or set earlier.
 */
#include "netlist/builder.h"

#include <math.h>
#include <string.h>

void ngc_scope_open(ngc_scope *scope, ngc_block *block, ngc_scope *caller) {
    *scope = (ngc_scope){block, caller, .path = ""};
    scope->bindings = ngc_arena_alloc(&scope->arena, block->parameter_count, sizeof *scope->bindings);
    scope->models = ngc_arena_alloc(&scope->arena, block->model_count, sizeof *scope->models);
    scope->nodes = ngc_arena_alloc(&scope->arena, block->port_count, sizeof *scope->nodes);
}

ngc_scope *ngc_scope_around(ngc_scope *scope, const ngc_block *block) {
    while (scope->block != block && scope->caller)
        scope = scope->caller;
    return scope;
}

bool ngc_is_parameter(const ngc_scope *scope, ngc_span name) {
    for (; scope; scope = scope->caller)
        if (ngc_block_parameter(scope->block, name))
            return true;
    return false;
}

static ngc_span body_of(const ngc_scope *scope, size_t index) {
    ngc_span given = scope->bindings[index].given;
    return given.start ? given : scope->block->parameters[index].body;
}

static ngc_context context_for(ngc_scope *scope, size_t index) {
    bool from_caller = scope->caller && scope->bindings[index].given.start;
    return (ngc_context){scope, from_caller ? scope->caller->block : scope->block,
                         scope->block->parameters[index].rank};
}

static ngc_term set_by_script(ngc_builder *b, const ngc_definition *definition, ngc_term value) {
    if (!definition->script || value.first)
        return value;
    return ngc_binary(b, NGC_OP_OVERRIDE, ngc_term_of(b, definition->script), value);
}

static ngc_term adjust(ngc_builder *b, ngc_scope *scope, size_t index, ngc_term value) {
    const ngc_binding *binding = &scope->bindings[index];
    const ngc_definition *definition = &scope->block->parameters[index];
    if (binding->multiplied) {
        ngc_term outer = ngc_name_value(b, ngc_context_of(scope->caller), definition->name);
        value = ngc_binary(b, NGC_OP_MULTIPLY, outer, value);
    }
    if (binding->range)
        value = ngc_apply_range(b, binding->range - 1, value);
    value = set_by_script(b, definition, value);
    if (binding->tolerance) {
        ngc_varied_part part = {ngc_path_name(&b->scratch, scope, definition->name), definition->name,
                                .is_parameter = !scope->caller};
        value = ngc_with_tolerance(b, value, ngc_draw_tolerance(b, binding->tolerance - 1, &part, value));
    }
    if (ngc_is_constant(value) && value.number == 0 && !value.inert &&
        (!value.cause || (ngc_is_switch(definition) && !ngc_is_switch(value.cause))))
        value.cause = definition;
    value.inert = 0;
    return value;
}

ngc_term ngc_parameter_value(ngc_builder *b, ngc_scope *scope, size_t index) {
    ngc_binding *binding = &scope->bindings[index];
    ngc_definition *definition = &scope->block->parameters[index];
    if (binding->state == NGC_BUSY)
        ngc_refuse(b, "the parameter '%.*s' is defined in terms of itself", NGC_SHOW(definition->name));
    if (binding->state != NGC_UNKNOWN || b->failed)
        return binding->state == NGC_KNOWN ? binding->value : ngc_constant(1);
    ngc_holder outer = b->holder;
    ngc_map *bin_draws = b->bin_draws;
    size_t formulas = b->formulas;
    ngc_span body = body_of(scope, index);
    b->bin_draws = NULL;
    ngc_hold(b, NGC_HOLDER_PARAMETER, scope, definition->name,
             binding->card ? binding->card : definition->card);
    if (definition->cut && !binding->given.start)
        ngc_note_add(b->notes, NGC_NOTE_WARNING, ngc_here(b),
                     "ngspice reads %.*s as '%.*s' and stops at the space; put the whole value in braces",
                     NGC_SHOW(definition->name), NGC_SHOW(body));
    binding->state = NGC_BUSY;
    definition->used = true;
    ngc_term value = ngc_expand(b, context_for(scope, index), body);
    binding->state = value.first || formulas != b->formulas ? NGC_FORMULA : NGC_KNOWN;
    if (binding->state == NGC_KNOWN)
        binding->value = adjust(b, scope, index, value);
    else if (binding->range || binding->tolerance)
        ngc_refuse(b, "'%.*s' is no plain number, so it cannot be varied", NGC_SHOW(definition->name));
    b->holder = outer;
    b->bin_draws = bin_draws;
    return binding->value;
}

/* A parameter that reads temper is a macro too. */
static ngc_term bound_value(ngc_builder *b, ngc_context context, ngc_scope *scope, size_t index) {
    ngc_term value = ngc_parameter_value(b, scope, index);
    if (scope->bindings[index].state != NGC_FORMULA)
        return value;
    ngc_context inside = scope == context.scope || scope->bindings[index].given.start
                             ? context_for(scope, index)
                             : (ngc_context){context.scope, context.block, context.rank};
    inside.behavioral = context.behavioral;
    return ngc_expand(b, inside, body_of(scope, index));
}

static ngc_term random_value(ngc_builder *b, ngc_context context, const ngc_block *owner,
                             ngc_definition *definition) {
    ngc_scope *scope = ngc_scope_around(context.scope, owner);
    size_t index = (size_t)(definition - owner->parameters);
    if (scope->bindings[index].pinned)
        return bound_value(b, context, scope, index);
    if (definition->overruled && !definition->used)
        ngc_note_add(b->notes, NGC_NOTE_WARNING, definition->overruled->place,
                     "this does not change %.*s: in ngspice its random definition at %s:%d wins; --set "
                     "replaces both",
                     NGC_SHOW(definition->name), definition->card->place.file, definition->card->place.line);
    definition->used = true;
    const ngc_card **readers = definition->readers, *reader = b->holder.card;
    if (b->holder.kind == NGC_HOLDER_ELEMENT && !b->holder.via && reader != readers[0] && !readers[1])
        readers[readers[0] != NULL] = reader;
    const ngc_definition *via = b->holder.via;
    bool via_is_local = b->holder.via_is_local;
    b->holder.via = definition;
    b->holder.via_is_local = owner->parent != NULL;
    context.frame = NULL;
    context.block = owner;
    ngc_term value = ngc_expand(b, context, definition->body);
    b->holder.via = via;
    b->holder.via_is_local = via_is_local;
    return value;
}

static bool is_plain_number(ngc_span text) {
    double number = 0;
    if (text.length > 2 && text.start[0] == '{')
        text = (ngc_span){text.start + 1, text.length - 2};
    return ngc_literal(text, &number);
}

static ngc_term undefined(ngc_builder *b, ngc_context context, ngc_span name) {
    ngc_suggestion suggestion = {.word = ngc_arena_strndup(&b->scratch, name.start, name.length)};
    for (const ngc_scope *scope = context.scope; scope && !b->failed; scope = scope->caller)
        for (size_t i = 0; i < scope->block->parameter_count; i++) {
            ngc_span other = scope->block->parameters[i].name;
            if (!ngc_span_equals(other, name))
                ngc_suggest(&suggestion, ngc_arena_strndup(&b->scratch, other.start, other.length));
        }
    const char *cure = suggestion.hint;
    if (ngc_span_among(name, "temp vt gmin"))
        cure = "; PSpice defines it, and --compat psa reads the deck as PSpice would";
    else if (!*cure && context.scope == b->top)
        cure = ngc_arena_format(&b->scratch, "; --set %.*s=VALUE supplies it", NGC_SHOW(name));
    ngc_refuse(b, "undefined parameter '%.*s'%s", NGC_SHOW(name), cure);
    return ngc_constant(1);
}

static ngc_term predefined(ngc_builder *b, ngc_context context, ngc_span name) {
    bool foreign = b->dialect.pspice || b->dialect.ltspice;
    if (ngc_span_among(name, "temper time hertz") || (foreign && ngc_span_is(name, "temp"))) {
        b->formulas++;
        return ngc_formula(b, name.start[0] == 'h' ? "hertz" : name.start[1] == 'i' ? "time" : "temper");
    }
    if (ngc_span_is(name, "pi"))
        return ngc_constant(M_PI);
    if (ngc_span_is(name, "e") && (context.behavioral || foreign))
        return ngc_constant(M_E);
    if (b->dialect.pspice && ngc_span_among(name, "vt gmin"))
        return ngc_expand(b, context,
                          ngc_span_of(name.length == 2 ? "(temper+273.15)*8.6173303e-5" : "1e-12"));
    return undefined(b, context, name);
}

ngc_term ngc_name_value(ngc_builder *b, ngc_context context, ngc_span name) {
    if (ngc_span_is(name, "temper") || (context.behavioral && ngc_span_among(name, "time hertz pi e")))
        return predefined(b, context, name);
    const ngc_block *owner = NULL;
    ngc_definition *random = ngc_block_random(context.block, name, &owner), *later = NULL;
    if (random)
        return random_value(b, context, owner, random);
    for (ngc_scope *scope = context.scope; scope; scope = scope->caller) {
        ngc_definition *definition = ngc_block_parameter(scope->block, name);
        if (!definition)
            continue;
        size_t index = (size_t)(definition - scope->block->parameters);
        if (scope == context.scope && context.rank && definition->rank >= context.rank &&
            !is_plain_number(body_of(scope, index)))
            later = definition->rank > context.rank ? definition : NULL;
        else if (!definition->random)
            return bound_value(b, context, scope, index);
    }
    if (later)
        return bound_value(b, context, context.scope, (size_t)(later - context.scope->block->parameters));
    return predefined(b, context, name);
}

const char *ngc_path_name(ngc_arena *arena, const ngc_scope *scope, ngc_span name) {
    size_t length = strlen(scope->path);
    if (length == 0)
        return ngc_arena_strndup(arena, name.start, name.length);
    char *path = ngc_arena_alloc(arena, length + name.length + 2, 1);
    memcpy(path, scope->path, length + 1);
    path[length] = '.';
    memcpy(path + length + 1, name.start, name.length);
    return path;
}

static bool gnd_is_ground(const ngc_builder *b, const ngc_scope *scope) {
    return !b->dialect.keep_gnd &&
           !(b->dialect.pspice && b->dialect.release >= NGC_SINCE_LOCAL_GND && scope->caller);
}

const char *ngc_node_name(ngc_builder *b, const ngc_scope *scope, ngc_span node) {
    size_t port = 0;
    if (ngc_span_is(node, "0") || (ngc_span_is(node, "gnd") && gnd_is_ground(b, scope)))
        return "0";
    /* PSpice's $g_dpwr and $d_hi are global. */
    if (ngc_map_get_bytes(&b->library.globals, node.start, node.length, NULL) ||
        (b->dialect.pspice && (ngc_starts_with(node.start, "$g_") || ngc_starts_with(node.start, "$d_"))))
        scope = b->top;
    else if (ngc_map_get_bytes(&scope->block->ports, node.start, node.length, &port))
        return scope->nodes[port];
    return ngc_path_name(&b->scratch, scope, node);
}

/* A subcircuit that is defined inside another is expanded there first, so names in it are prefixed twice. */
static const char *prefixed_name(ngc_builder *b, const ngc_scope *scope, const char *name, bool model) {
    while (scope->caller) {
        const ngc_scope *outer = scope->caller;
        while (outer->block != scope->block->parent && outer->caller)
            outer = outer->caller;
        const char *path = scope->path + strlen(outer->path) + (outer->caller != NULL);
        name = model ? ngc_arena_format(&b->scratch, "%s:%s", path, name)
                     : ngc_arena_format(&b->scratch, "%c.%s.%s", name[0], path, name);
        scope = outer;
    }
    return name;
}

const char *ngc_instance_name(ngc_builder *b, const ngc_scope *scope, ngc_span name) {
    return prefixed_name(b, scope, ngc_arena_strndup(&b->scratch, name.start, name.length), false);
}

const char *ngc_model_name(ngc_builder *b, const ngc_scope *scope, ngc_span name) {
    return prefixed_name(b, scope, ngc_arena_strndup(&b->scratch, name.start, name.length), true);
}
