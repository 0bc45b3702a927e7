/* Plots and their vectors, named and found as ngspice would: in the current plot, then among the constants.
 *
 * A sample that skips an analysis numbers its plots otherwise, so steps name a plot by a hole. */
#include "base/number.h"
#include "script/trace.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

static const struct {
    const char *name;
    double value;
} builtins[] = {{"yes", 1},
                {"true", 1},
                {"no", 0},
                {"false", 0},
                {"pi", M_PI},
                {"e", M_E},
                {"c", 299792458},
                {"kelvin", -273.15},
                {"echarge", 1.6021766208e-19},
                {"boltz", 1.38064852e-23},
                {"planck", 6.62607004e-34},
                {"i", NAN}};

static ngc_plot *add_plot(ngc_tracer *t, const char *name, const char *type) {
    ngc_plot *plot = ngc_arena_alloc(t->arena, 1, sizeof *plot);
    *plot =
        (ngc_plot){.name = name, .type = type, .warm_up = t->warm_up, .place = t->place, .older = t->newest};
    plot->id = t->newest ? t->newest->id + 1 : 0;
    plot->handle = ngc_trace_symbol(t);
    return t->newest = plot;
}

static char *key_of(const ngc_plot *plot, const char *name) {
    return ngc_format("%zu.%s", plot->id, name);
}

/* ngc_part7 and the like, and a recipe's ngc1_x. */
static bool is_ours(const char *name) {
    return ngc_starts_with(name, "ngc") && name[3 + strspn(name + 3, "0123456789")] == '_';
}

static ngc_symbol *add_vector(ngc_tracer *t, ngc_plot *plot, const char *name) {
    ngc_symbol *vector = ngc_trace_symbol(t);
    vector->name = ngc_arena_strdup(t->arena, name);
    vector->measure = is_ours(name) || strchr(name, NGC_HOLE_OPEN) ? NULL : vector->name;
    vector->plot = plot;
    vector->existence = ngc_trace_symbol(t);
    vector->namesake = ngc_scope_namesake(t, name);
    vector->neighbour = plot->newest;
    plot->newest = vector;
    if (!plot->oldest)
        plot->oldest = vector;
    char *key = key_of(plot, name);
    ngc_map_put(&t->vectors, key, vector->id);
    ngc_map_put(&t->namesakes, name, vector->id);
    free(key);
    return vector;
}

void ngc_scope_start(ngc_tracer *t) {
    t->cursor = ngc_trace_symbol(t);
    t->plot_number = 1;
    t->current = t->constants = add_plot(t, "const", "const");
    for (size_t i = 0; i < NGC_COUNT(builtins); i++) {
        ngc_symbol *vector = add_vector(t, t->constants, builtins[i].name);
        vector->builtin = true;
        vector->value = isnan(builtins[i].value) ? (ngc_value){.length = 1, .complexity = NGC_COMPLEX}
                                                 : ngc_fold_number(t, builtins[i].value);
    }
}

static void make_current(ngc_tracer *t, ngc_plot *plot) {
    t->current = plot;
    for (ngc_script_region *region = t->region; region; region = region->outer)
        region->moved = true;
}

static void keep_name(ngc_tracer *t, ngc_plot *plot) {
    ngc_trace_read(t, t->cursor);
    ngc_trace_emit(t, NGC_STEP_PLOT, "", plot->handle, NULL);
    make_current(t, plot);
}

ngc_plot *ngc_scope_new_plot(ngc_tracer *t, const char *type, ngc_symbol *data) {
    const char *name = ngc_arena_printf(t->arena, "%s%zu", type, t->plot_number);
    while (ngc_scope_find_plot(t, name, strlen(name)))
        name = ngc_arena_printf(t->arena, "%s%zu", type, ++t->plot_number);
    ngc_plot *plot = add_plot(t, name, type);
    plot->data = data;
    keep_name(t, plot);
    return plot;
}

ngc_plot *ngc_scope_merge(ngc_tracer *t, const ngc_plot *like, ngc_symbol *handle) {
    ngc_plot *plot = add_plot(t, ngc_arena_printf(t->arena, "_merged%zu", t->newest->id), like->type);
    plot->merged = t->any_merged = true;
    plot->scale = like->scale;
    plot->scale_unit = like->scale_unit;
    plot->logarithmic = like->logarithmic;
    plot->missing = like->missing;
    if (handle)
        plot->handle = handle;
    else
        keep_name(t, plot);
    if (like->data) {
        plot->data = plot->handle; /* which depends on every step that could have made the plot */
        plot->data->value = like->data->value;
    }
    return plot;
}

/* `tran` means the newest transient, but tran1 does not mean tran12. */
ngc_plot *ngc_scope_find_plot(ngc_tracer *t, const char *name, size_t length) {
    for (ngc_plot *plot = t->newest; plot && length && ngc_trace_spend(t, 1); plot = plot->older)
        if (!plot->destroyed && strncmp(plot->name, name, length) == 0 &&
            (!plot->name[length] ||
             (!isdigit((unsigned char)name[length - 1]) && length == strlen(plot->type))))
            return plot;
    return NULL;
}

/* A plot that only another pass of the Monte Carlo loop would have made, or all of them. */
static ngc_plot *missing_plot(ngc_tracer *t, const char *name, size_t length) {
    char *type = ngc_strndup(name, length);
    size_t letters = strspn(type, "abcdefghijklmnopqrstuvwxyz");
    bool numbered = letters < length && letters + strspn(type + letters, "0123456789") == length;
    bool all = strcmp(type, "all") == 0;
    type[letters] = '\0';
    bool missing = all || (t->after_sample && numbered && ngc_is_listed(type, NGC_ANALYSES " unknown"));
    free(type);
    if (!missing)
        return NULL;
    ngc_plot *plot = add_plot(t, "_missing", "missing");
    plot->missing = plot->destroyed = true;
    t->newest = plot->older; /* in no list, and with an id of its own */
    plot->id = NGC_NONE;
    return plot;
}

const char *ngc_scope_split(ngc_tracer *t, const char *name, ngc_plot **plot) {
    const char *dot = strchr(name, '.');
    size_t length = dot ? (size_t)(dot - name) : 0;
    *plot = ngc_scope_find_plot(t, name, length);
    if (!*plot && dot)
        *plot = missing_plot(t, name, length);
    return *plot ? dot + 1 : name;
}

void ngc_scope_select(ngc_tracer *t, ngc_plot *plot) {
    if (plot == t->current)
        return;
    const char *name =
        plot == t->constants || plot->missing ? "const" : ngc_trace_hole(t, NGC_HOLE_TEXT, plot->handle->id);
    ngc_trace_emit(t, NGC_STEP_COMMAND, ngc_arena_printf(t->arena, "setplot %s", name), t->cursor, NULL);
    make_current(t, plot);
}

static bool is_listed_plot(const ngc_plot *plot) {
    return !plot->destroyed && !plot->merged;
}

static ngc_plot *neighbour_plot(ngc_tracer *t, bool older) {
    ngc_plot *found = t->current;
    for (ngc_plot *plot = t->newest; plot && ngc_trace_spend(t, 1); plot = plot->older) {
        if (older && plot->id < t->current->id && is_listed_plot(plot))
            return plot;
        if (!older && plot->id > t->current->id && is_listed_plot(plot))
            found = plot;
    }
    return found;
}

void ngc_scope_setplot(ngc_tracer *t, const char *name) {
    if (strcmp(name, "new") == 0) {
        ngc_trace_emit(t, NGC_STEP_COMMAND, "setplot new", t->cursor, NULL);
        ngc_scope_new_plot(t, "unknown", NULL);
        return;
    }
    ngc_plot *plot = ngc_is_listed(name, "previous next") ? neighbour_plot(t, *name == 'p')
                                                          : ngc_scope_find_plot(t, name, strlen(name));
    if (!plot)
        plot = missing_plot(t, name, strlen(name));
    if (plot)
        ngc_scope_select(t, plot);
    else
        ngc_trace_reject(t, "there is no plot '%s'", name);
}

/* Plots stay until the sample ends, for measures and for the page, unless a kept loop would pile them up. */
static void destroy(ngc_tracer *t, ngc_plot *plot) {
    if (!plot || plot == t->constants || plot->destroyed)
        return;
    plot->destroyed = true;
    const ngc_script_region *outermost = t->region;
    while (outermost && outermost->outer)
        outermost = outermost->outer;
    if (!t->kept_loops || plot->merged || !plot->data || !outermost ||
        plot->data->value.result < outermost->tick)
        return;
    ngc_trace_read(t, plot->data);
    const char *name = ngc_trace_hole(t, NGC_HOLE_TEXT, plot->handle->id);
    ngc_trace_emit(t, NGC_STEP_COMMAND, ngc_arena_printf(t->arena, "destroy %s", name), plot->data, NULL);
    for (ngc_symbol *vector = plot->newest; vector; vector = vector->neighbour)
        vector->measure = NULL;
    plot->warm_up = true; /* nothing more can be measured in it */
}

void ngc_scope_destroy(ngc_tracer *t, ngc_words names) {
    if (names.count == 0)
        destroy(t, t->current);
    for (size_t i = 0; i < names.count; i++) {
        bool all = strcmp(names.items[i], "all") == 0;
        for (ngc_plot *plot = t->newest; all && plot && ngc_trace_spend(t, 1); plot = plot->older)
            destroy(t, plot);
        if (all)
            t->plot_number = 1;
        else
            destroy(t, ngc_scope_find_plot(t, names.items[i], strlen(names.items[i])));
    }
    if (!t->current->destroyed)
        return;
    ngc_plot *newest = t->newest;
    while (newest && !is_listed_plot(newest))
        newest = newest->older;
    ngc_scope_select(t, newest ? newest : t->constants);
}

static ngc_symbol *ever_in(ngc_tracer *t, const ngc_plot *plot, const char *name) {
    char *key = key_of(plot, name);
    size_t id = 0;
    bool found = ngc_map_get(&t->vectors, key, &id);
    free(key);
    return found ? t->symbols[id] : NULL;
}

ngc_symbol *ngc_scope_own(ngc_tracer *t, const ngc_plot *plot, const char *name) {
    ngc_symbol *vector = ever_in(t, plot, name);
    return vector && !vector->removed ? vector : NULL;
}

ngc_symbol *ngc_scope_find(ngc_tracer *t, const ngc_plot *plot, const char *name) {
    ngc_symbol *vector = ngc_scope_own(t, plot, name);
    return vector ? vector : ngc_scope_own(t, t->constants, name);
}

ngc_symbol *ngc_scope_namesake(ngc_tracer *t, const char *name) {
    size_t id = 0;
    return ngc_map_get(&t->namesakes, name, &id) ? t->symbols[id] : NULL;
}

ngc_value ngc_scope_read(ngc_tracer *t, ngc_symbol *vector) {
    ngc_trace_read(t, vector);
    if (vector->written < t->pass_tick)
        vector->read_in_pass = t->pass_tick;
    ngc_value value = vector->value;
    value.pooled |= vector->carried && value.result && vector->element_tick != vector->written;
    return value;
}

/* The sample changes one of ngspice's own constants, and the next one must find it as it was. */
static void restore_later(ngc_tracer *t, ngc_symbol *vector) {
    ngc_script *script = t->script;
    const char *value =
        vector->value.known ? ngc_arena_strdup(t->arena, ngc_exact(*vector->value.known).text) : "(0,1)";
    *NGC_ARENA_PUSH(t->arena, script->cleanup, script->cleanup_count) =
        ngc_arena_printf(t->arena, "let const.%s = %s", vector->name, value);
    vector->builtin = false;
}

static void store(ngc_tracer *t, ngc_symbol *vector, ngc_value value) {
    if (value.known && value.length > vector->store_length) {
        vector->store = ngc_arena_alloc(t->arena, value.length, sizeof *vector->store);
        vector->store_length = value.length;
    }
    if (value.known)
        value.known = memmove(vector->store, value.known, value.length * sizeof *vector->store);
    if (t->region && vector->value.result > value.result)
        value.result = vector->value.result;
    if (t->region) {
        value.branched = true;
        value.aligned |= vector->value.aligned;
        value.mixed |= vector->value.mixed;
    }
    if (t->region && vector->written > t->region->tick && !value.known) /* the other branch counts too */
        value.hash = ngc_hash_mix(value.hash, vector->value.hash);
    vector->value = value;
    vector->written = t->tick;
    vector->place = t->place;
}

/* A measure of a computed waveform is plotted with that waveform. `text` is the command that computes it. */
static void show_itself(ngc_tracer *t, const ngc_symbol *vector, const char *text, ngc_value *value) {
    const ngc_plot *plot = vector->plot;
    const char *equals = strchr(text, '=');
    if (value->length == 1 || !value->probe.plot || !plot->scale || strchr(vector->name, NGC_HOLE_OPEN))
        return;
    const char *label = vector->measure                          ? vector->name
                        : equals && !strchr(text, NGC_HOLE_OPEN) ? equals + 2
                                                                 : "expression";
    value->probe =
        (ngc_probe){ngc_trace_hole(t, NGC_HOLE_TEXT, plot->handle->id), plot->scale,      vector->name, label,
                    value->complexity == NGC_COMPLEX ? 'm' : 'r',       plot->logarithmic};
}

ngc_symbol *ngc_scope_assign(ngc_tracer *t, const char *name, const char *text, ngc_value value, bool here) {
    ngc_plot *plot = NULL;
    name = ngc_scope_split(t, name, &plot);
    bool named = plot != NULL;
    plot = named ? plot : t->current;
    ngc_symbol *vector = here ? ngc_scope_own(t, plot, name) : ngc_scope_find(t, plot, name);
    if (!ngc_is_inert(text) || (named && !vector)) {
        if (!plot->missing)
            ngc_trace_reject(t, "`%.80s` cannot be passed to ngspice", text);
        return NULL;
    }
    if (!named && (!vector || vector->plot != t->constants))
        ngc_trace_read(t, t->cursor);
    bool created = !vector;
    bool carried = vector && t->pass_tick && vector->read_in_pass == t->pass_tick &&
                   (t->region || ngc_trace_has_read(t, vector));
    if (created) {
        const ngc_symbol *constant = ever_in(t, t->constants, name);
        ngc_trace_read(t, constant ? constant->existence : NULL);
        ngc_trace_read(t,
                       plot->oldest && !plot->data && plot != t->constants ? plot->oldest->existence : NULL);
        vector = ever_in(t, plot, name);
        vector = vector ? vector : add_vector(t, plot, name);
        vector->removed = false;
    } else if (vector->builtin) {
        restore_later(t, vector);
    } else if (vector->plot == t->constants) { /* where it is made decides where this goes */
        ngc_trace_read(t, vector->existence);
    }
    ngc_symbol *also = created ? vector->existence : NULL;
    if (plot->data && plot->scale && strcmp(name, plot->scale) == 0) { /* each `meas` and `deriv` reads it */
        also = plot->data;
        also->value.hash = ngc_hash_mix(also->value.hash, value.hash);
        plot->scale_unit = NULL;
        ngc_trace_read(t, also);
    }
    ngc_trace_emit(t, NGC_STEP_COMMAND, text, vector, also);
    value.pooled |= vector->plot->missing;
    show_itself(t, vector, text, &value);
    store(t, vector, value);
    vector->carried = carried;
    return vector;
}
