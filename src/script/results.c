/* Which values are measures, and what they are called. */
#include "script/trace.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

/* A sweep with more passes gives no measure for each, unless there is no other. */
#define MAX_INSTANCES 32

static bool qualifies(ngc_tracer *t, const char *name, const char *source, const ngc_value *value) {
    bool printed = strcmp(source, "print") == 0;
    if (t->warm_up || !(value->result || t->for_user || (printed && (value->random || value->of_deck))))
        return false;
    if (value->pooled && value->length == 1)
        ngc_trace_note(t, NGC_NOTE_IGNORED, "'%s' is no measure: it is not the result of one sample", name);
    else if (value->length == 1 && value->complexity == NGC_COMPLEX)
        ngc_trace_note(t, NGC_NOTE_IGNORED,
                       "'%s' is no measure: it is complex; take mag(), db(), ph() or real()", name);
    else if (value->length == 1 && t->region)
        ngc_trace_note(t, NGC_NOTE_IGNORED,
                       "'%s' is no measure here, under a condition or in a loop that depends on results; "
                       "give the value to a scalar with `let`",
                       name);
    else
        return !value->pooled && value->length == 1 && !strchr(name, NGC_HOLE_OPEN);
    return false;
}

/* A --measure replaces a measure of the deck that has its name. */
static void register_name(ngc_tracer *t, size_t index) {
    const char *key = ngc_script_line(t->candidates[index]->name, t->arena);
    size_t other = 0;
    if (ngc_map_get(&t->measure_names, key, &other)) {
        t->candidates[other]->dropped = true;
        ngc_trace_note(t, NGC_NOTE_IGNORED, "the earlier measure '%s': this one replaces it", key);
    }
    ngc_map_put(&t->measure_names, key, index);
}

ngc_candidate *ngc_results_offer(ngc_tracer *t, const char *name, const char *source, const char *text,
                                 ngc_value value) {
    value.pooled |= ngc_draws_are_pooled(t, &value);
    if (!qualifies(t, name, source, &value)) {
        t->read_count = 0;
        return NULL;
    }
    ngc_draws_use_whole(t, &value);
    if (value.earlier && t->pass_tick && value.result > t->pass_tick)
        ngc_trace_note(t, NGC_NOTE_WARNING,
                       "'%s' uses a result from before this pass of the Monte Carlo loop. ngspice would draw "
                       "anew at the `reset` between them; here both see the same devices",
                       name);
    ngc_symbol *result = ngc_trace_symbol(t);
    result->value = value;
    result->value.known = NULL;
    result->value.complexity = NGC_REAL;
    if (value.complexity != NGC_REAL)
        text = ngc_arena_printf(t->arena, "real(%s)", text);
    for (ngc_script_hole hole = {.end = value.probe.plot}; hole.end && ngc_hole_find(hole.end, &hole);)
        ngc_trace_read(t, t->symbols[hole.index]);
    if (!ngc_trace_emit(t, NGC_STEP_RECORD, text, result, NULL))
        return NULL;
    ngc_candidate *candidate = ngc_arena_alloc(t->arena, 1, sizeof *candidate);
    *candidate = (ngc_candidate){name,
                                 source,
                                 t->last_changes,
                                 t->place,
                                 t->script->step_count - 1,
                                 t->analyses,
                                 result,
                                 NAN,
                                 .in_sample = t->pass_tick != 0};
    *NGC_ARENA_PUSH(t->arena, t->candidates, t->candidate_count) = candidate;
    t->measured = ngc_hash_mix(t->measured, value.hash);
    if (t->for_user && strcmp(source, "--measure") == 0)
        register_name(t, t->candidate_count - 1);
    return candidate;
}

ngc_candidate *ngc_results_offer_vector(ngc_tracer *t, ngc_symbol *vector, const char *source, bool refines) {
    if (!vector->measure || t->region)
        return NULL;
    bool here = vector->plot == t->current || vector->plot == t->constants;
    ngc_trace_read(t, vector->plot == t->current && vector->plot != t->constants ? t->cursor : NULL);
    ngc_value value = ngc_scope_read(t, vector);
    const char *text = ngc_reference_text(t, here ? NULL : vector->plot, vector->name);
    ngc_candidate *earlier = vector->candidate;
    vector->candidate = ngc_results_offer(t, vector->measure, source, text, value);
    if (vector->candidate)
        vector->candidate->vector = vector;
    if (earlier && vector->candidate && (refines || (earlier->analyses == t->analyses && !earlier->printed)))
        earlier->dropped = true;
    return vector->candidate;
}

const ngc_symbol *ngc_results_keep(ngc_tracer *t, ngc_symbol *vector) {
    ngc_symbol *result = ngc_trace_symbol(t);
    ngc_trace_read(t, t->cursor);
    result->value = ngc_scope_read(t, vector);
    return ngc_trace_emit(t, NGC_STEP_RECORD, vector->name, result, NULL) ? result : NULL;
}

void ngc_results_keep_last(ngc_tracer *t, size_t first) {
    ngc_map later = {0};
    for (size_t i = t->candidate_count; i-- > first;) {
        ngc_candidate *candidate = t->candidates[i];
        if (candidate->dropped)
            continue;
        candidate->dropped = ngc_map_get(&later, candidate->name, NULL);
        ngc_map_put(&later, candidate->name, 0);
    }
    ngc_map_free(&later);
}

/* Drops a value that is computed again alike, and a trial run's before the Monte Carlo loop. Counts the rest.
 */
static void count_instances(ngc_tracer *t, ngc_map *counts) {
    ngc_map later = {0}, sampled = {0};
    for (size_t i = t->candidate_count; i-- > 0;) {
        ngc_candidate *candidate = t->candidates[i];
        const char *key =
            ngc_arena_printf(t->arena, "%s %jx", candidate->name, (uintmax_t)candidate->symbol->value.hash);
        candidate->dropped |= ngc_map_get(&later, key, NULL) ||
                              (!candidate->in_sample && ngc_map_get(&sampled, candidate->name, NULL));
        if (candidate->dropped)
            continue;
        size_t count = 0;
        ngc_map_get(counts, candidate->name, &count);
        ngc_map_put(counts, candidate->name, count + 1);
        ngc_map_put(&later, key, 0);
        if (candidate->in_sample)
            ngc_map_put(&sampled, candidate->name, 0);
    }
    ngc_map_free(&later);
    ngc_map_free(&sampled);
}

/* gain_2, v_out_2: a name that nothing else has. */
static const char *instance_name(ngc_tracer *t, const char *name, size_t number, const ngc_map *taken) {
    ngc_text text = {0};
    for (const char *c = name; *c; c++)
        if (isalnum((unsigned char)*c) || *c == '_' || (text.length && text.data[text.length - 1] != '_'))
            ngc_text_char(&text, (char)(isalnum((unsigned char)*c) ? *c : '_'));
    ngc_text_printf(&text, text.length && text.data[text.length - 1] == '_' ? "%zu" : "_%zu", number);
    while (ngc_map_get(taken, text.data, NULL) || ngc_map_get(&t->measure_names, text.data, NULL))
        ngc_text_char(&text, '_');
    return ngc_arena_take(t->arena, &text);
}

void ngc_results_name(ngc_tracer *t) {
    ngc_map counts = {0}, numbers = {0};
    count_instances(t, &counts);
    bool others = t->plan->options->measure_count > 0;
    for (size_t i = 0; i < t->candidate_count; i++) {
        size_t count = 0;
        ngc_map_get(&counts, t->candidates[i]->name, &count);
        others |= !t->candidates[i]->dropped && count <= MAX_INSTANCES;
    }
    for (size_t i = 0; i < t->candidate_count; i++) {
        ngc_candidate *candidate = t->candidates[i];
        size_t count = 0, number = 0;
        if (candidate->dropped || !ngc_map_get(&counts, candidate->name, &count))
            continue;
        t->place = candidate->place;
        if (count > MAX_INSTANCES && others) {
            ngc_trace_note(t, NGC_NOTE_IGNORED, "'%s' is no measure: it has %zu values in one sample",
                           candidate->name, count);
            candidate->dropped = true;
            continue;
        }
        if (count > 1) {
            ngc_map_get(&numbers, candidate->name, &number);
            ngc_map_put(&numbers, candidate->name, ++number);
            candidate->numbered = true;
            candidate->name = instance_name(t, candidate->name, number, &counts);
        }
        register_name(t, i);
    }
    ngc_map_free(&counts);
    ngc_map_free(&numbers);
}
