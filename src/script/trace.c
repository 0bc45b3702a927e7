#include "script/trace.h"

#include "base/number.h"
#include "script/settings.h"

#include <math.h>
#include <string.h>
#include <xxhash.h>

/* About a byte of memory or 20 ns each: a second or two in all. */
#define MAX_WORK 100000000
#define MAX_REMARKS 200

ngc_tracer *ngc_tracer_new(ngc_plan *plan, ngc_error *error) {
    ngc_tracer *t = NGC_NEW(ngc_tracer, 1);
    t->plan = plan;
    t->error = error;
    t->script = NGC_NEW(ngc_script, 1);
    t->arena = &t->script->arena;
    t->script->description = ngc_node_new(NGC_NODE_MAP);
    t->tick = 1;
    t->circuit.base = ngc_trace_symbol(t);
    t->parameters = ngc_trace_symbol(t);
    t->overridings = ngc_arena_alloc(t->arena, plan->options->overridden_count + 1, sizeof *t->overridings);
    ngc_scope_start(t);
    ngc_variable_set(t, "batchmode", (ngc_words){0});
    return t;
}

void ngc_tracer_free(ngc_tracer *t) {
    ngc_map *maps[] = {&t->remarked, &t->vectors, &t->namesakes,        &t->variable_index,
                       &t->saved,    &t->saves,   &t->expression_index, &t->measure_names};
    for (size_t i = 0; i < NGC_COUNT(maps); i++)
        ngc_map_free(maps[i]);
    ngc_text_free(&t->save_list);
    ngc_script_free(t->script);
    free(t);
}

bool ngc_trace_stopped(const ngc_tracer *t) {
    return t->status != NGC_OK || t->restart;
}

bool ngc_trace_spend(ngc_tracer *t, size_t work) {
    t->plan->work += work;
    if (t->plan->work > MAX_WORK)
        ngc_trace_fail(t,
                       "the script takes too long to read: a loop, a `define` or a list grows without end");
    return !ngc_trace_stopped(t);
}

/* Holes stand for numbers. */
static char *readable(char *text) {
    ngc_script_hole hole;
    while (ngc_hole_find(text, &hole)) {
        char *start = text + (hole.start - text);
        memset(start, '.', 3);
        memmove(start + 3, hole.end, strlen(hole.end) + 1);
    }
    return text;
}

static NGC_PRINTF(4, 0) void say(ngc_tracer *t, bool fatal, ngc_note_kind kind, const char *format,
                                 va_list arguments) {
    char *text = ngc_vformat(format, arguments);
    if (strlen(text) > 600)
        memcpy(text + 596, "...", 4);
    /* One remark of a kind for a line, however many passes meet it. */
    char *key = ngc_format("%s:%d:%s", t->place.file ? t->place.file : "", t->place.line,
                           t->place.line && strcmp(format, "%s") != 0 ? format : text);
    if (fatal && !ngc_trace_stopped(t)) {
        t->status = ngc_fail_at(t->error, t->place, "%s", readable(text));
    } else if (!fatal && !ngc_map_get(&t->remarked, key, NULL) &&
               (kind == NGC_NOTE_WARNING || t->remark_count < MAX_REMARKS)) {
        ngc_map_put(&t->remarked, key, 0);
        *NGC_ARENA_PUSH(t->arena, t->remarks, t->remark_count) =
            (ngc_remark){kind, t->place, ngc_arena_strdup(t->arena, readable(text))};
    }
    free(key);
    free(text);
}

void ngc_trace_fail(ngc_tracer *t, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    say(t, true, NGC_NOTE_WARNING, format, arguments);
    va_end(arguments);
}

void ngc_trace_note(ngc_tracer *t, ngc_note_kind kind, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    say(t, false, kind, format, arguments);
    va_end(arguments);
}

bool ngc_trace_reject(ngc_tracer *t, const char *format, ...) {
    char *whole = ngc_format("%s%s", format, t->for_user ? "" : "; the line is skipped");
    va_list arguments;
    va_start(arguments, format);
    say(t, t->for_user, NGC_NOTE_WARNING, whole, arguments);
    va_end(arguments);
    free(whole);
    t->read_count = 0;
    return false;
}

ngc_symbol *ngc_trace_symbol(ngc_tracer *t) {
    ngc_symbol *symbol = ngc_arena_alloc(t->arena, 1, sizeof *symbol);
    symbol->id = t->script->symbol_count;
    *NGC_ARENA_PUSH(t->arena, t->symbols, t->script->symbol_count) = symbol;
    ngc_trace_spend(t, sizeof *symbol);
    return symbol;
}

void ngc_trace_read(ngc_tracer *t, const ngc_symbol *symbol) {
    if (symbol && !(t->read_count && t->reads[t->read_count - 1] == symbol->id) &&
        ngc_trace_spend(t, 2 * sizeof *t->reads))
        *NGC_ARENA_PUSH(t->arena, t->reads, t->read_count) = symbol->id;
}

bool ngc_trace_has_read(const ngc_tracer *t, const ngc_symbol *symbol) {
    for (size_t i = 0; symbol && i < t->read_count; i++)
        if (t->reads[i] == symbol->id)
            return true;
    return false;
}

static bool holds_symbol(const ngc_script_hole *hole) {
    return hole->kind == NGC_HOLE_TEXT || hole->kind == NGC_HOLE_RESULT;
}

ngc_script_step *ngc_trace_emit(ngc_tracer *t, ngc_step_kind kind, const char *text,
                                const ngc_symbol *written, const ngc_symbol *also) {
    if (!ngc_is_inert(text)) {
        ngc_trace_reject(t, "`%.80s` is too long, or holds a character that ngspice's shell would act on",
                         text);
        return NULL;
    }
    for (ngc_script_hole hole = {.end = text}; ngc_hole_find(hole.end, &hole);)
        if (holds_symbol(&hole))
            ngc_trace_read(t, t->symbols[hole.index]);
    ngc_script_step *step = NGC_ARENA_PUSH(t->arena, t->script->steps, t->script->step_count);
    *step = (ngc_script_step){.kind = kind,
                              .text = ngc_arena_strdup(t->arena, text),
                              .index = NGC_NONE,
                              .reads = t->reads,
                              .read_count = t->read_count,
                              .place = t->place};
    if (written)
        step->writes[step->write_count++] = written->id;
    if (also)
        step->writes[step->write_count++] = also->id;
    t->reads = NULL;
    t->read_count = 0;
    t->tick++;
    ngc_trace_spend(t, 2 * sizeof *step + strlen(text));
    return step;
}

const char *ngc_trace_hole(ngc_tracer *t, ngc_hole_kind kind, size_t index) {
    return ngc_arena_printf(t->arena, "%c%c%zu%c", NGC_HOLE_OPEN, kind, index, NGC_HOLE_CLOSE);
}

const char *ngc_trace_expression(ngc_tracer *t, const char *expression) {
    ngc_script *script = t->script;
    size_t index = script->expression_count;
    if (!ngc_map_get(&t->expression_index, expression, &index)) {
        ngc_map_put(&t->expression_index, expression, index);
        *NGC_ARENA_PUSH(t->arena, script->expressions, script->expression_count) =
            (ngc_line){ngc_arena_strdup(t->arena, expression), t->place};
    }
    return ngc_trace_hole(t, NGC_HOLE_EXPRESSION, index);
}

bool ngc_trace_number(const ngc_tracer *t, const char *word, double *value) {
    if (!ngc_word_number(word, value))
        return false;
    const char *suffix = ngc_scan_decimal(word, 0, &(double){0});
    if (t->plan->options->version >= NGC_SINCE_ATTO && suffix && *suffix == 'a')
        ngc_scan_decimal(word, -18, value);
    return true;
}

const char *ngc_exact_text(ngc_tracer *t, double value) {
    return ngc_arena_strdup(t->arena, ngc_exact(value).text);
}

int ngc_trace_digits(ngc_tracer *t) {
    const ngc_variable *variable = ngc_variable_find(t, "csnumprec");
    double digits = 0;
    bool set = t->plan->options->version >= NGC_SINCE_CSNUMPREC && variable && variable->defined &&
               variable->words.count == 1 && ngc_word_number(variable->words.items[0], &digits) &&
               digits >= 1;
    return set ? (int)fmin(digits, 17) : NGC_SHELL_DIGITS;
}

uint64_t ngc_hash_mix(uint64_t hash, uint64_t more) {
    return XXH3_64bits_withSeed(&more, sizeof more, hash);
}

uint64_t ngc_hash_text(const char *text) {
    return XXH3_64bits(text, strlen(text));
}

void ngc_value_absorb(ngc_value *value, const ngc_value *other) {
    if (other->result > value->result)
        value->result = other->result;
    value->random |= other->random;
    value->pooled |= other->pooled;
    value->branched |= other->branched;
    value->of_deck |= other->of_deck;
    value->earlier |= other->earlier;
    value->mixed |= other->mixed | other->aligned;
    value->hash = ngc_hash_mix(value->hash, other->hash);
    if (!value->probe.plot)
        value->probe = other->probe;
}

void ngc_value_follow(ngc_value *value, const ngc_value *other) {
    uint64_t mixed = value->mixed | other->mixed;
    ngc_value_absorb(value, other);
    value->mixed = mixed;
    value->aligned |= other->aligned;
}

ngc_value ngc_trace_text_value(ngc_tracer *t, const char *text) {
    ngc_value value = {.length = 1};
    for (ngc_script_hole hole; ngc_hole_find(text, &hole); text = hole.end) {
        value.hash = XXH3_64bits_withSeed(text, (size_t)(hole.start - text), value.hash);
        if (holds_symbol(&hole)) {
            ngc_value_absorb(&value, &t->symbols[hole.index]->value);
            value.unit = t->symbols[hole.index]->value.unit;
        } else {
            value.hash = ngc_hash_mix(value.hash, hole.index);
            value.of_deck |= hole.kind == NGC_HOLE_EXPRESSION;
        }
    }
    value.hash = ngc_hash_mix(value.hash, ngc_hash_text(text));
    return value;
}
