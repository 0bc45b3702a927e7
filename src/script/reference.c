/* What a name in an expression refers to: a vector of the script, one of the simulator, or a device's
 * parameter. */
#include "script/trace.h"

#include <ctype.h>
#include <string.h>

#define SCALES "time frequency v-sweep i-sweep temp-sweep res-sweep"

static bool needs_quotes(const char *name) {
    if (isdigit((unsigned char)*name) || *name == '.' || ngc_is_listed(name, "and or not eq ne gt lt ge le"))
        return true;
    for (const char *c = name; *c; c++)
        if (!isalnum((unsigned char)*c) && !strchr("_.#@!\1\2", *c) &&
            !(strchr("[]", *c) && strchr(name, '@')))
            return true;
    return false;
}

const char *ngc_reference_text(ngc_tracer *t, const ngc_plot *plot, const char *name) {
    if (plot) {
        const char *prefix = plot == t->constants || plot->missing
                                 ? "const"
                                 : ngc_trace_hole(t, NGC_HOLE_TEXT, plot->handle->id);
        name = ngc_arena_printf(t->arena, "%s.%s", prefix, name);
    }
    return needs_quotes(name) ? ngc_arena_printf(t->arena, "\"%s\"", name) : name;
}

static void save(ngc_tracer *t, const char *name) {
    if (ngc_map_get(&t->saves, name, NULL))
        return;
    ngc_map_put(&t->saves, name, 0);
    if (ngc_is_inert(name) && !strpbrk(name, "\1 \",=!") && t->save_list.length < 4000)
        ngc_text_printf(&t->save_list, " %s", name);
    else if (*name != '@')
        t->save_all = true;
}

static const char *unit_of_parameter(const char *name) {
    const char *bracket = strrchr(name, '[');
    char *parameter = bracket ? ngc_strndup(bracket + 1, strcspn(bracket + 1, "]")) : ngc_strdup("");
    static const char *const units[][2] = {{"i id is ig ib ic ie ids current", "A"},
                                           {"vth von vdsat vds vgs vbs vbe vbc vd", "V"},
                                           {"gm gds gmbs gmb go gpi", "S"},
                                           {"cgg cgs cgd cdd cgb cpi cmu capacitance", "F"},
                                           {"resistance", "Ohm"},
                                           {"p power", "W"}};
    const char *unit = NULL;
    for (size_t i = 0; i < NGC_COUNT(units); i++)
        if (ngc_is_listed(parameter, units[i][0]))
            unit = units[i][1];
    free(parameter);
    return unit;
}

static const char *unit_of_vector(const ngc_plot *plot, const char *name) {
    if (ngc_is_listed(name, SCALES))
        return plot->scale_unit;
    if (*name == '@')
        return unit_of_parameter(name);
    if (ngc_ends_with(name, "#branch"))
        return "A";
    if (ngc_ends_with(name, ":power")) /* of `.probe p()` */
        return "W";
    if (strstr(name, "impedance"))
        return "Ohm";
    return ngc_is_listed(plot->type, "op dc ac tran") ? "V" : NULL;
}

/* `saved` is how a .save card would name it. */
static ngc_value simulated(ngc_tracer *t, const ngc_plot *plot, const char *name, const char *saved) {
    ngc_trace_read(t, plot->data);
    ngc_value value = plot->data->value;
    value.hash = ngc_hash_mix(value.hash, ngc_hash_text(name));
    value.unit = ngc_unit_named(unit_of_vector(plot, name));
    if (ngc_is_listed(name, SCALES)) {
        value.complexity = value.complexity ? NGC_REAL_AS_COMPLEX : NGC_REAL;
        return value;
    }
    save(t, saved);
    if (plot->scale && value.length != 1 && !strchr(name, NGC_HOLE_OPEN))
        value.probe = (ngc_probe){ngc_trace_hole(t, NGC_HOLE_TEXT, plot->handle->id),
                                  plot->scale,
                                  name,
                                  saved,
                                  value.complexity ? 'm' : 'r',
                                  plot->logarithmic};
    return value;
}

/* What @device[parameter] depends on. A draw around the present value makes one more pass of the same kind.
 */
static uint64_t state_hash(ngc_tracer *t, const char *name) {
    const char *device = ngc_arena_printf(t->arena, " %.*s", (int)strcspn(name + 1, "["), name + 1);
    uint64_t hash = t->circuit.base->value.hash;
    for (size_t i = 0; i < t->circuit.count; i++) {
        const ngc_alteration *alteration = &t->circuit.alterations[i];
        if (alteration->symbol->value.random && strstr(alteration->target, device))
            return 0;
        hash += alteration->symbol->value.random ? 0 : alteration->symbol->value.hash;
    }
    return hash;
}

/* Saved, it is a vector of the plot. Otherwise ngspice asks the device, which holds its last solution. */
static ngc_value device_parameter(ngc_tracer *t, const ngc_plot *plot, bool named, const char *name) {
    const char *unit = unit_of_parameter(name);
    bool current = unit && strcmp(unit, "A") == 0; /* as `.options savecurrents` keeps them */
    if (plot->data && (named || t->for_user || ngc_map_get(&t->saved, name, NULL) ||
                       (current && ngc_is_listed(plot->type, "tran dc"))))
        return simulated(t, plot, name, name);
    bool list =
        strstr(name, "[pulse]") || strstr(name, "[pwl]") || strstr(name, "[sin]") || strstr(name, "[all]");
    ngc_trace_read_circuit(t);
    ngc_value value = {.length = !list, .hash = ngc_hash_text(name), .unit = ngc_unit_named(unit)};
    value.hash = ngc_hash_mix(value.hash, state_hash(t, name));
    ngc_trace_read(t, t->solution);
    ngc_trace_read(t, t->region || t->any_merged ? t->cursor : NULL);
    value.result = t->solution ? t->solution->value.result : 0;
    return value;
}

/* In a plot that stands for several, a name means any vector that has it. */
static bool read_namesakes(ngc_tracer *t, const char *name, ngc_value *value) {
    ngc_symbol *newest = ngc_scope_namesake(t, name);
    if (!newest)
        return false;
    *value = ngc_scope_read(t, newest);
    value->known = NULL;
    for (ngc_symbol *other = newest->namesake; other && ngc_trace_spend(t, 1); other = other->namesake)
        ngc_trace_read(t, other);
    return true;
}

static bool is_left_behind(ngc_tracer *t, const ngc_plot *plot, const char *name) {
    const ngc_symbol *other = ngc_scope_namesake(t, name);
    if (!other || other->removed || plot->copied || other->value.length != 1 ||
        ngc_map_get(&t->saves, ngc_arena_printf(t->arena, "v(%s)", name), NULL))
        return false;
    ngc_trace_note(
        t, NGC_NOTE_WARNING,
        "'%s' is a vector of plot %s, which ngspice does not search here; unless it is also a node, "
        "write %s.%s. Nothing that rests on it is a measure",
        name, other->plot->name, other->plot->name, name);
    return true;
}

/* For ngspice, `let out = ...` and `let v(out) = ...` write one vector. */
static ngc_symbol *find_written(ngc_tracer *t, const ngc_plot *plot, const char *name, const char *saved) {
    bool bare = strcmp(name, saved) == 0;
    ngc_symbol *vector = bare || !plot->data ? ngc_scope_find(t, plot, name) : ngc_scope_own(t, plot, name);
    ngc_symbol *probe = ngc_scope_own(t, plot, bare ? ngc_arena_printf(t->arena, "v(%s)", name) : saved);
    return probe && (!vector || probe->written > vector->written) ? probe : vector;
}

static bool read_vector(ngc_tracer *t, const ngc_plot *named, const char *name, const char *saved,
                        ngc_value *value) {
    const ngc_plot *plot = named ? named : t->current;
    bool bare = strcmp(name, saved) == 0;
    ngc_symbol *vector = find_written(t, plot, name, saved);
    if (!named && !(vector && vector->plot == t->constants) && *name != '@')
        ngc_trace_read(t, t->cursor);
    if (vector) {
        *value = ngc_scope_read(t, vector);
    } else if (plot->missing || ngc_is_listed(name, "all allv alli ally") ||
               (t->after_sample && !t->pass_tick && !plot->data && strpbrk(name, "0123456789"))) {
        *value = (ngc_value){.pooled = true};
    } else if (*name == '@') {
        ngc_trace_read(t, named || !plot->data ? NULL : t->cursor);
        *value = device_parameter(t, plot, named != NULL, name);
    } else if (plot->merged && bare && read_namesakes(t, name, value)) {
        ngc_trace_read(t, plot->handle);
    } else if (plot->data) {
        bool left_behind = bare && is_left_behind(t, plot, name);
        *value = simulated(t, plot, name, saved);
        value->pooled |= left_behind;
    } else {
        return ngc_trace_reject(t, "there is no vector '%s' here", saved);
    }
    return true;
}

/* ngspice numbers the results of `fourier` over its whole life. */
static const char *fourier_name(ngc_tracer *t, const char *name) {
    const char *digits = name + strcspn(name, "0123456789");
    size_t call = (size_t)(*digits - '0'), letters = (size_t)(digits - name);
    bool result =
        (letters == 7 && ngc_starts_with(name, "fourier")) || (letters == 3 && ngc_starts_with(name, "thd"));
    if (!result || strlen(digits) != 2 || !t->fourier[call])
        return NULL;
    return ngc_arena_printf(t->arena, "%.*s%s%s", (int)letters, name,
                            ngc_trace_hole(t, NGC_HOLE_TEXT, t->fourier[call]->id), digits + 1);
}

bool ngc_reference_name(ngc_tracer *t, const char *name, ngc_text *out, ngc_value *value) {
    size_t index = 0;
    if (t->for_user && ngc_map_get(&t->measure_names, name, &index)) {
        const ngc_symbol *result = t->candidates[index]->symbol;
        *value = result->value;
        ngc_text_printf(out, "(%s)", ngc_trace_hole(t, NGC_HOLE_RESULT, result->id));
        return true;
    }
    if (ngc_user_means_parameter(t, name)) {
        const char *hole = ngc_trace_expression(t, name);
        *value = ngc_trace_text_value(t, hole);
        ngc_text_printf(out, "(%s)", hole);
        return true;
    }
    ngc_plot *plot = NULL;
    name = ngc_scope_split(t, name, &plot);
    const char *fourier = fourier_name(t, name);
    ngc_text_add(out, ngc_reference_text(t, plot, fourier ? fourier : name));
    if (!read_vector(t, plot, name, name, value))
        return false;
    if (fourier)
        *value = (ngc_value){
            .length = *name == 't', .result = value->result, .hash = value->hash, .probe.form = 'f'};
    return true;
}

const char *ngc_reference_call(ngc_tracer *t, const ngc_script_term *call) {
    if (call->kind != NGC_TERM_CALL || call->count != 1 || call->arguments[0]->count)
        return NULL;
    const char *whole = ngc_arena_printf(t->arena, "%s(%s)", call->text, call->arguments[0]->text);
    ngc_plot *plot = NULL;
    const char *name = ngc_scope_split(t, whole, &plot);
    bool simulated = ngc_starts_with(name, "pole(") || ngc_starts_with(name, "zero(") ||
                     ngc_starts_with(name, "output_impedance_at_v(");
    return simulated || ngc_scope_find(t, plot ? plot : t->current, name) ? whole : NULL;
}

ngc_symbol *ngc_reference_symbol(ngc_tracer *t, const ngc_script_term *term) {
    const char *whole = term->kind == NGC_TERM_NAME ? term->text : ngc_reference_call(t, term);
    if (!whole)
        return NULL;
    ngc_plot *plot = NULL;
    const char *name = ngc_scope_split(t, whole, &plot);
    return ngc_scope_find(t, plot ? plot : t->current, name);
}

static bool read_node(ngc_tracer *t, ngc_plot *plot, const char *name, ngc_text *out, ngc_value *value) {
    if (!plot)
        name = ngc_scope_split(t, name, &plot);
    ngc_text_add(out, ngc_reference_text(t, plot, name));
    return read_vector(t, plot, name, *name == '@' ? name : ngc_arena_printf(t->arena, "v(%s)", name), value);
}

/* Without a .probe, a resistor, capacitor or diode has no branch, but the device knows its current. */
static const char *current_of(ngc_tracer *t, const ngc_plot *plot, const char *device) {
    if (t->has_probes || !ngc_is_identifier(device) || !strchr("rcd", *device) ||
        !ngc_is_listed(plot->type, "op dc tran") ||
        ngc_scope_own(t, plot, ngc_arena_printf(t->arena, "i(%s)", device)))
        return device;
    return ngc_arena_printf(t->arena, "@%s[%s]", device, *device == 'd' ? "id" : "i");
}

static bool read_current(ngc_tracer *t, const ngc_plot *plot, const char *device, ngc_text *out,
                         ngc_value *value) {
    device = current_of(t, plot ? plot : t->current, device);
    const char *saved = *device == '@' ? device : ngc_arena_printf(t->arena, "i(%s)", device);
    const char *name = *device == '@' ? device : ngc_arena_printf(t->arena, "%s#branch", device);
    ngc_text_add(out, plot || !ngc_is_identifier(device) ? ngc_reference_text(t, plot, name) : saved);
    return read_vector(t, plot, name, saved, value);
}

bool ngc_reference_probe(ngc_tracer *t, const ngc_script_term *probe, ngc_text *out, ngc_value *value) {
    static const char *const forms[][2] = {{"vdb", "db"},        {"vm", "mag"}, {"vp", "ph"},
                                           {"vr", "re"},         {"vi", "im"},  {"vg", "group_delay"},
                                           {"gd", "group_delay"}};
    ngc_plot *plot = NULL;
    const char *function = ngc_scope_split(t, probe->text, &plot);
    if (strchr(function, '.'))
        return ngc_trace_reject(t, "there is no plot for %s()", function);
    if (strcmp(function, "i") == 0)
        return read_current(t, plot, probe->arguments[0]->text, out, value);
    ngc_text_printf(out, "%s(", function);
    if (!read_node(t, plot, probe->arguments[0]->text, out, value))
        return false;
    if (probe->count == 2 && !ngc_is_listed(probe->arguments[1]->text, "0 gnd")) {
        ngc_value other;
        ngc_text_char(out, ',');
        if (!read_node(t, plot, probe->arguments[1]->text, out, &other))
            return false;
        *value = ngc_fold_operator(t, "-", value, &other);
    }
    ngc_text_char(out, ')');
    for (size_t i = 0; i < NGC_COUNT(forms); i++) {
        ngc_value voltage = *value;
        if (strcmp(function, forms[i][0]) == 0)
            ngc_fold_function(t, forms[i][1], &voltage, value);
    }
    return true;
}
