/* The random calls of a script, as variables.
 *
 * A call on a vector draws once for each element, and a Monte Carlo loop often takes one of thousands a pass.
 * So values remember which calls they come from, the plan learns which elements a sample uses, and the next
 * trace draws those and leaves the others at 0. */
#include "script/trace.h"

#include <math.h>
#include <string.h>

#define MAX_DRAWN_ELEMENTS 2000

const char *ngc_draws_scalar(ngc_tracer *t, const char *function) {
    const char *owner = t->draw_owner ? t->draw_owner : "script";
    *NGC_ARENA_PUSH(t->arena, t->draws, t->draw_count) =
        (ngc_script_draw){{ngc_arena_printf(t->arena, "%s.%s", owner, function), t->draw_device,
                           strcmp(function, "sgauss") == 0 ? NGC_NORMAL : NGC_UNIFORM},
                          t->place,
                          t->kept_loops > 0};
    return ngc_trace_hole(t, NGC_HOLE_DRAW, t->draw_count - 1);
}

/* The calls of one line share a site, and so do all past the last: that only draws more than is needed. */
static size_t find_site(ngc_tracer *t) {
    ngc_draw_site *sites = t->plan->sites;
    size_t i = 0;
    while (i + 1 < NGC_DRAW_SITES && sites[i].line && sites[i].line != t->place.line)
        i++;
    sites[i].line = t->place.line;
    return i;
}

static bool is_used(const ngc_draw_site *site, size_t element) {
    for (size_t i = 0; i < site->count; i++)
        if (site->elements[i] == element)
            return true;
    return false;
}

static void draw_element(ngc_tracer *t, const char *function, ngc_symbol *vector, size_t element) {
    ngc_value value = ngc_scope_read(t, vector);
    const char *draw = ngc_draws_scalar(t, function);
    ngc_scope_assign(t, vector->name,
                     ngc_arena_printf(t->arena, "let %s[%zu] = %s", vector->name, element, draw), value,
                     false);
}

/* As in ngspice, an index past the end means the last element. */
static void draw_elements(ngc_tracer *t, const char *function, ngc_symbol *vector,
                          const ngc_draw_site *site) {
    size_t length = vector->value.length, last = length ? length - 1 : NGC_NONE;
    if (site->whole && (length == 0 || length > MAX_DRAWN_ELEMENTS)) {
        ngc_trace_fail(t,
                       "a sample uses all of this random vector, whose length must then be known beforehand "
                       "and at most %d",
                       MAX_DRAWN_ELEMENTS);
        return;
    }
    bool beyond = false;
    for (size_t i = 0; i < (site->whole ? length : site->count) && !ngc_trace_stopped(t); i++) {
        size_t element = site->whole ? i : site->elements[i];
        beyond |= element >= last;
        if (element < last)
            draw_element(t, function, vector, element);
    }
    if (beyond)
        draw_element(t, function, vector, last);
    if (!site->whole && site->count == 0)
        ngc_draws_scalar(t, function); /* which still makes its loop one that draws */
}

const char *ngc_draws_vector(ngc_tracer *t, const char *function, const char *argument, ngc_value *value) {
    size_t site = find_site(t), read_count = t->read_count;
    const size_t *reads = t->reads;
    const char *name = ngc_arena_printf(t->arena, "ngc_draws%zu", t->tick);
    const char *zeros = ngc_arena_printf(t->arena, "let %s = 0 * vector(length(%s))", name, argument);
    ngc_symbol *vector = ngc_scope_assign(t, name, zeros, *value, false);
    if (!vector)
        return NULL;
    draw_elements(t, function, vector, &t->plan->sites[site]);
    for (size_t i = 0; i < read_count; i++)
        ngc_trace_read(t, t->symbols[reads[i]]);
    ngc_trace_read(t, vector);
    ngc_trace_read(t, t->cursor);
    value->aligned = (uint64_t)1 << site;
    return name;
}

bool ngc_draws_are_pooled(const ngc_tracer *t, const ngc_value *value) {
    return (value->aligned | value->mixed) && (!value->result || (t->after_sample && !t->pass_tick));
}

static bool is_learning(const ngc_tracer *t) {
    return !t->warm_up && !ngc_trace_in_trial(t);
}

void ngc_draws_use_element(ngc_tracer *t, ngc_value *value, double index) {
    size_t element = (size_t)fmin(fmax(floor(index + 0.5), 0), 1e9);
    uint64_t sites = value->aligned;
    value->aligned = 0;
    if (t->after_sample && !t->pass_tick) { /* the script may be listing the draws of all passes */
        value->mixed |= sites;
        return;
    }
    for (size_t i = 0; i < NGC_DRAW_SITES && sites && is_learning(t); i++) {
        ngc_draw_site *site = &t->plan->sites[i];
        if (!(sites >> i & 1) || site->whole || !ngc_trace_spend(t, site->count) || is_used(site, element))
            continue;
        *NGC_ARENA_PUSH(&t->plan->arena, site->elements, site->count) = element;
        t->stale = true;
    }
}

void ngc_draws_use_whole(ngc_tracer *t, const ngc_value *value) {
    uint64_t sites = value->aligned | value->mixed;
    for (size_t i = 0; i < NGC_DRAW_SITES && sites && is_learning(t); i++) {
        t->stale |= (sites >> i & 1) && !t->plan->sites[i].whole;
        t->plan->sites[i].whole |= sites >> i & 1;
    }
}
