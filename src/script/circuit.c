/* The commands that change or simulate the circuit. */
#include "base/number.h"
#include "script/trace.h"

#include <math.h>
#include <string.h>
#include <strings.h>

ngc_value ngc_trace_read_circuit(ngc_tracer *t) {
    ngc_value circuit = t->circuit.base->value;
    uint64_t sum = circuit.hash; /* the order of the alterations does not matter */
    ngc_trace_read(t, t->circuit.base);
    for (size_t i = 0; i < t->circuit.count; i++) {
        const ngc_symbol *symbol = t->circuit.alterations[i].symbol;
        ngc_trace_read(t, symbol);
        ngc_value_absorb(&circuit, &symbol->value);
        sum += symbol->value.hash;
    }
    circuit.hash = sum;
    return circuit;
}

static ngc_overriding *overriding_of(ngc_tracer *t, const char *name) {
    const ngc_script_options *options = t->plan->options;
    for (size_t i = 0; i < options->overridden_count; i++)
        if (strcasecmp(options->overridden[i], name) == 0)
            return &t->overridings[i];
    return NULL;
}

/* Notes what the last step gave to a name, in case an option also gives it a value. */
static void note_override(ngc_tracer *t, const char *name, const ngc_value *value, bool at_reset) {
    ngc_overriding *overriding = overriding_of(t, name);
    if (!overriding)
        return;
    *(at_reset ? &overriding->pending : &overriding->now) = value->hash | 1;
    overriding->varies |= t->region || value->result;
    overriding->nominal = value->known ? *value->known : NAN;
    *NGC_ARENA_PUSH(t->arena, overriding->steps, overriding->step_count) = t->script->step_count - 1;
}

static void check_source(ngc_tracer *t, const ngc_value *value) {
    t->steered |= value->result > t->loop_tick && value->result < t->sweep_tick;
    if (value->pooled)
        ngc_trace_note(
            t, NGC_NOTE_WARNING,
            "the circuit is changed by a value from other passes of the Monte Carlo loop, which are not run");
}

static void note_change(ngc_tracer *t, const char *line) {
    if (!strchr(line, NGC_HOLE_OPEN) && (!t->changes || strlen(t->changes) < 100))
        t->changes = t->changes ? ngc_arena_printf(t->arena, "%s, %s", t->changes, line) : line;
}

static bool add_alteration(ngc_tracer *t, const char *target, const char *line, ngc_value value) {
    ngc_circuit_state *circuit = &t->circuit;
    size_t i = 0;
    while (i < circuit->count && ngc_trace_spend(t, 1) && strcmp(circuit->alterations[i].target, target) != 0)
        i++;
    ngc_symbol *symbol = i < circuit->count ? circuit->alterations[i].symbol : ngc_trace_symbol(t);
    /* In a loop, an analysis further up may see it too. */
    ngc_trace_read(t, t->region ? circuit->base : NULL);
    if (!ngc_trace_emit(t, NGC_STEP_ALTER, line, symbol, t->region ? circuit->base : NULL))
        return false;
    if (i == circuit->count)
        *NGC_ARENA_PUSH(t->arena, circuit->alterations, circuit->count) = (ngc_alteration){target, symbol};
    check_source(t, &value);
    note_change(t, line);
    symbol->value = value;
    symbol->value.hash = ngc_hash_mix(ngc_hash_text(target), value.hash);
    return true;
}

/* Splits `@m1[w]=v`, `m1 w=v`, `r1=v` and the same without '='. Returns the value, or NULL. */
static const char *split_alteration(ngc_tracer *t, ngc_words arguments, ngc_words *names) {
    char *line = ngc_words_join(arguments, t->arena);
    char *cut = strchr(line, '=');
    if (!cut)
        cut = ngc_ends_with(line, " ]") ? strstr(line, " [") : strrchr(line, ' ');
    if (!cut)
        return NULL;
    *cut = '\0';
    if (*line == '@' || *line == '#') {
        *line = ' ';
        char *open = strrchr(line, '['), *close = strrchr(line, ']');
        if (open && close)
            *open = *close = ' ';
    }
    *names = ngc_words_split(line, t->arena);
    return names->count == 1 || names->count == 2 ? ngc_trim(cut + 1) : NULL;
}

void ngc_trace_alter(ngc_tracer *t, const char *command, ngc_words arguments) {
    ngc_words names = {0};
    const char *expression = split_alteration(t, arguments, &names);
    if (!expression) {
        ngc_trace_reject(t, "`%s` needs a device, one parameter and a value", command);
        return;
    }
    const char *device = names.items[0], *parameter = names.count == 2 ? names.items[1] : NULL;
    if (strcmp(command, "altermod") == 0 &&
        strstr(ngc_arena_printf(t->arena, " %s", ngc_words_join(arguments, t->arena)), " file")) {
        ngc_trace_fail(t, "`altermod` from a file is not supported; name the models with .include or .lib");
        return;
    }
    t->draw_owner = parameter ? ngc_arena_printf(t->arena, "%s.%s", device, parameter) : device;
    t->draw_device = strcmp(command, "alter") == 0 ? device : NULL;
    ngc_value value = ngc_trace_text_value(t, expression);
    const char *text =
        *expression == '['
            ? ngc_arena_printf(t->arena, "[ %.*s ]", (int)strcspn(expression + 1, "]"), expression + 1)
            : ngc_trace_translate(t, expression, &value);
    if (!text)
        return;
    if (value.known && value.length == 1) {
        t->read_count = 0;
        text = ngc_arena_strdup(t->arena, ngc_exact(*value.known).text);
    }
    const char *target = ngc_arena_printf(t->arena, "%s %s", command, ngc_words_join(names, t->arena));
    if (add_alteration(t, target, ngc_arena_printf(t->arena, "%s = %s", target, text), value) &&
        t->draw_device &&
        (!parameter || ngc_is_listed(parameter, "dc resistance r capacitance c cap inductance gain")))
        note_override(t, device, &value, false);
}

void ngc_trace_option(ngc_tracer *t, const char *name, ngc_words words) {
    const char *text = words.count ? ngc_unquoted(words.items[0], t->arena) : "";
    double number = 0;
    bool numeric = ngc_trace_number(t, text, &number);
    ngc_value value = numeric ? ngc_fold_number(t, number) : ngc_trace_text_value(t, text);
    if (words.count && (!*text || strpbrk(text, " \"=,") ||
                        (strcmp(name, "temp") == 0 && !numeric && *text != NGC_HOLE_OPEN))) {
        ngc_trace_reject(t, "'%s' is no value for the option %s", text, name);
        return;
    }
    const char *target = ngc_arena_printf(t->arena, "option %s", name);
    if (add_alteration(t, target, ngc_arena_printf(t->arena, "%s%s%s", target, *text ? "=" : "", text),
                       value) &&
        strcmp(name, "temp") == 0)
        note_override(t, name, &value, false);
}

static size_t parameter_index(ngc_tracer *t, const char *name) {
    ngc_script *script = t->script;
    for (size_t i = 0; i < script->parameter_count && ngc_trace_spend(t, 1); i++)
        if (strcmp(script->parameters[i], name) == 0)
            return i;
    *NGC_ARENA_PUSH(t->arena, script->parameters, script->parameter_count) = name;
    return script->parameter_count - 1;
}

void ngc_trace_alterparam(ngc_tracer *t, const char *command, ngc_words arguments) {
    ngc_words names = {0};
    const char *text = split_alteration(t, arguments, &names);
    bool named = text && *text;
    for (size_t i = 0; named && i < names.count; i++)
        named = ngc_is_identifier(names.items[i]);
    if (!named) {
        ngc_trace_reject(t, "`%s` needs a parameter and a value", command);
        return;
    }
    text = ngc_unquoted(text, t->arena);
    ngc_script_hole hole;
    double number = 0;
    bool numeric = ngc_trace_number(t, text, &number);
    ngc_value value = numeric ? ngc_fold_number(t, number) : ngc_trace_text_value(t, text);
    if (numeric) {
        text = ngc_arena_strdup(t->arena, ngc_exact(number).text);
    } else if (!ngc_hole_find(text, &hole)) {
        text = ngc_trace_expression(t, text);
    } else if (hole.start > text + (*text == '-') || (*hole.end && !ngc_is_identifier(hole.end))) {
        ngc_trace_fail(t, "`%s` can take a result only as it is; compute the value with `let` first",
                       command);
        return;
    }
    const char *name = ngc_words_join(names, t->arena);
    size_t index = parameter_index(t, name);
    ngc_trace_read(t, t->parameters);
    ngc_script_step *step = ngc_trace_emit(t, NGC_STEP_PARAMETER, text, t->parameters, NULL);
    if (!step)
        return;
    step->index = index;
    check_source(t, &value);
    note_override(t, name, &value, true);
    note_change(t, ngc_arena_printf(t->arena, "%s %s = %s", command, name, text));
    t->parameters_changed = true;

    /* The parameters' hash is a sum with one term for each. A new seed makes no other circuit. */
    const char *key = ngc_arena_printf(t->arena, "alterparam %s", name);
    size_t before = 0, now = strstr(name, "seed") ? 0 : (size_t)ngc_hash_mix(ngc_hash_text(name), value.hash);
    ngc_map_get(&t->saved, key, &before);
    ngc_map_put(&t->saved, key, now);
    uint64_t sum = t->parameters->value.hash - before + now;
    ngc_value_absorb(&t->parameters->value, &value);
    t->parameters->value.hash = sum;
}

void ngc_trace_reset(ngc_tracer *t, const char *command, ngc_words arguments) {
    (void)arguments;
    const ngc_variable *scale = ngc_variable_find(t, "scale");
    if (scale && scale->defined && strcmp(command, "reset") == 0)
        ngc_trace_note(t, NGC_NOTE_WARNING,
                       "the script's `scale` is not applied at this `reset`; give it on an .option card");
    t->resets++;
    t->solution = NULL;
    for (size_t i = 0; i < t->plan->options->overridden_count; i++)
        t->overridings[i].now = t->overridings[i].pending;
    if (!t->region && !t->circuit.count && !t->parameters_changed)
        return;
    if (!t->region) {
        if (!t->reset_last)
            t->before_reset = t->circuit;
        t->reset_last = true;
        t->circuit = (ngc_circuit_state){.base = ngc_trace_symbol(t)};
        t->parameters_changed = false;
    }
    for (size_t i = 0; i < t->circuit.count; i++)
        t->circuit.alterations[i].symbol->value = (ngc_value){0};
    t->circuit.base->value = t->parameters->value;
    ngc_trace_read(t, t->parameters);
    ngc_trace_emit(t, NGC_STEP_RESET, "", t->circuit.base, NULL);
}

static bool same_number(ngc_words arguments, size_t first) {
    double a = 0, b = 1;
    return first + 1 < arguments.count && ngc_word_number(arguments.items[first], &a) &&
           ngc_word_number(arguments.items[first + 1], &b) && a == b;
}

/* Gives the plot of an analysis its axis and the shape of its vectors. Returns whether it has one point. */
static bool shape_plot(ngc_plot *plot, ngc_words arguments) {
    size_t sweep = 0;
    while (sweep < arguments.count && !ngc_is_listed(arguments.items[sweep], "dec oct lin"))
        sweep++;
    bool single = ngc_is_listed(plot->type, "op tf pz sens");
    if (sweep + 1 < arguments.count && !ngc_is_listed(plot->type, "dc tran")) {
        plot->scale = "frequency";
        plot->scale_unit = "Hz";
        plot->logarithmic = *arguments.items[sweep] != 'l';
        single = same_number(arguments, sweep + 2) ||
                 (!plot->logarithmic && strcmp(arguments.items[sweep + 1], "1") == 0);
    } else if (strcmp(plot->type, "dc") == 0 && arguments.count) {
        char source = *arguments.items[0];
        plot->scale = source == 'v'   ? "v-sweep"
                      : source == 'i' ? "i-sweep"
                      : source == 't' ? "temp-sweep"
                                      : "res-sweep";
        plot->scale_unit = source == 'v' ? "V" : source == 'i' ? "A" : source == 't' ? "degC" : "Ohm";
        single = arguments.count == 4 && same_number(arguments, 1);
    } else if (!single) {
        plot->scale = "time";
        plot->scale_unit = "s";
    }
    bool complex = strcmp(plot->type, "pz") == 0 ||
                   (sweep < arguments.count && ngc_is_listed(plot->type, "ac sp sens disto"));
    plot->data->value.length = single;
    plot->data->value.complexity = complex ? NGC_COMPLEX : NGC_REAL;
    return single;
}

static void add_spectra(ngc_tracer *t, ngc_symbol *data, ngc_words arguments) {
    ngc_plot *plot = ngc_scope_new_plot(t, "noise", data);
    shape_plot(plot, arguments);
    plot->output = arguments.items[0];
    plot->source = arguments.items[1];
}

/* A sweep of `noise` makes two plots, the spectra and then their integrals, and the second is current. */
static void add_noise_plots(ngc_tracer *t, ngc_symbol *data, ngc_words arguments) {
    ngc_plot shape = {.type = "noise", .data = data};
    if (shape_plot(&shape, arguments)) {
        add_spectra(t, data, arguments);
        return;
    }
    ngc_symbol *totals = ngc_trace_symbol(t);
    totals->value = data->value;
    totals->value.length = 1;
    ngc_trace_read(t, t->cursor);
    ngc_trace_emit(t, NGC_STEP_COMMAND, "setplot previous", t->cursor, NULL);
    add_spectra(t, data, arguments);
    ngc_trace_read(t, t->cursor);
    ngc_trace_emit(t, NGC_STEP_COMMAND, "setplot next", t->cursor, totals);
    ngc_scope_new_plot(t, "noise", totals)->scalars = "inoise_total onoise_total";
}

/* ngspice names the impedances after the two arguments. */
static const char *transfer_scalars(ngc_tracer *t, ngc_words arguments) {
    const char *output = arguments.items[0], *input = arguments.items[arguments.count - 1];
    bool plain = arguments.count == 2 && ngc_starts_with(output, "v(") && !strchr(output, ',');
    return ngc_arena_printf(t->arena, "transfer_function %s#input_impedance %s%s", input,
                            plain ? "output_impedance_at_" : "", plain ? output : "");
}

static void note_conditions(ngc_tracer *t, const ngc_value *simulated) {
    t->simulated = ngc_hash_mix(t->simulated, simulated->hash);
    t->saw_draw |= simulated->random;
    t->last_changes = t->changes ? t->changes : t->last_changes;
    t->changes = NULL;
    for (size_t i = 0; i < t->plan->options->overridden_count && !t->warm_up; i++) {
        ngc_overriding *overriding = &t->overridings[i];
        overriding->varies |= overriding->analysed && overriding->seen != overriding->now;
        overriding->seen = overriding->now;
        overriding->analysed = true;
    }
}

void ngc_trace_analysis(ngc_tracer *t, const char *command, ngc_words arguments) {
    const char *line = ngc_arena_printf(t->arena, "%s%s%s", command, arguments.count ? " " : "",
                                        ngc_words_join(arguments, t->arena));
    size_t least = ngc_is_listed(command, "dc ac noise sp disto pz") ? 4
                   : ngc_is_listed(command, "tran tf")               ? 2
                                                                     : 0;
    if (arguments.count < least) {
        ngc_trace_reject(t, "`%s` lacks an argument", line);
        return;
    }
    ngc_value circuit = ngc_trace_read_circuit(t);
    ngc_symbol *data = ngc_trace_symbol(t);
    data->value = ngc_trace_text_value(t, line);
    check_source(t, &data->value);
    ngc_value_absorb(&data->value, &circuit);
    ngc_script_step *step = ngc_trace_emit(t, NGC_STEP_ANALYSIS, line, data, t->cursor);
    if (!step)
        return;
    step->index = strcmp(command, "tran") == 0 && !t->region ? data->id : NGC_NONE;
    note_conditions(t, &data->value);
    ngc_draws_use_whole(t, &data->value);
    data->value = (ngc_value){.result = t->tick, .earlier = data->value.earlier, .hash = data->value.hash};
    t->solution = data;
    t->analyses++;
    t->reset_last = false;
    t->save_all |= !ngc_is_listed(command, "op dc ac tran");
    if (strcmp(command, "noise") == 0)
        add_noise_plots(t, data, arguments);
    else
        shape_plot(ngc_scope_new_plot(t, command, data), arguments);
    if (strcmp(command, "tf") == 0)
        t->current->scalars = transfer_scalars(t, arguments);
    ngc_saturation_after(t, command);
    ngc_cards_measure(t, command);
}
