/* The functions of `define` and .func. translate.c writes their calls out. */
#include "script/trace.h"

#include <string.h>

static bool is_formal(const ngc_script_term *head, const char *name) {
    for (size_t i = 0; i < head->count; i++)
        if (strcmp(head->arguments[i]->text, name) == 0)
            return true;
    return false;
}

/* The term that stands for the present value of a vector. */
static const ngc_script_term *snapshot(ngc_tracer *t, const ngc_script_term *name, ngc_symbol *vector) {
    const ngc_value *value = &vector->value;
    const char *text = NULL;
    if (value->known && value->length == 1)
        text = ngc_exact_text(t, *value->known);
    else if (vector->builtin)
        text = "(0, 1)";
    else if ((vector = ngc_trace_assign(t, ngc_arena_printf(t->arena, "ngc_kept%zu", t->tick), name->text)))
        text = ngc_arena_printf(t->arena, "%s.%s", vector->plot->name, vector->name);
    const ngc_script_term *term = text ? ngc_term_parse(text, t->arena) : NULL;
    return term ? term : name;
}

/* ngspice copies into a `define` each vector that exists by then, even one that has the name of a formal. */
static const ngc_script_term *capture_vectors(ngc_tracer *t, const ngc_script_term *head,
                                              const ngc_script_term *term) {
    ngc_symbol *vector = term->kind == NGC_TERM_NAME ? ngc_reference_symbol(t, term) : NULL;
    if (vector && is_formal(head, term->text))
        ngc_trace_note(t, NGC_NOTE_WARNING,
                       "'%s' is a vector already, so in %s() ngspice takes that vector and not the argument; "
                       "so does this run",
                       term->text, head->text);
    if (vector)
        return snapshot(t, term, vector);
    if (term->count == 0 || term->kind == NGC_TERM_PROBE)
        return term;
    ngc_script_term *copy = ngc_arena_alloc(t->arena, 1, sizeof *copy);
    *copy = *term;
    copy->arguments = ngc_arena_alloc(t->arena, term->count, sizeof *copy->arguments);
    for (size_t i = 0; i < term->count; i++)
        copy->arguments[i] = capture_vectors(t, head, term->arguments[i]);
    return copy;
}

bool ngc_trace_define(ngc_tracer *t, const char *text, bool captures) {
    const char *close = strchr(text, ')');
    if (!close || !ngc_trace_spend(t, 30 * strlen(text)))
        return true;
    const ngc_script_term *head =
        ngc_term_parse(ngc_arena_strndup(t->arena, text, (size_t)(close + 1 - text)), t->arena);
    const ngc_script_term *body = ngc_term_parse(close + 1 + strspn(close + 1, " ="), t->arena);
    if (!head || head->kind != NGC_TERM_CALL || !body)
        return false;
    if (captures && !ngc_starts_with(head->text, "ngc_"))
        body = capture_vectors(t, head, body);
    *NGC_ARENA_PUSH(t->arena, t->definitions, t->definition_count) =
        (ngc_script_function){head->text, head, body};
    return true;
}

bool ngc_trace_defines(const ngc_tracer *t, const char *name) {
    for (size_t i = 0; i < t->definition_count; i++)
        if (t->definitions[i].body && strcmp(t->definitions[i].name, name) == 0)
            return true;
    return false;
}
