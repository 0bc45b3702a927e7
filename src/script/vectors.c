/* The commands that make, change and print vectors. */
#include "base/number.h"
#include "script/trace.h"

#include <math.h>
#include <string.h>

static bool is_vector_name(const char *name) {
    return *name && !strchr("0123456789.-", *name) && !strpbrk(name, " @\"=,+*/^%|") &&
           strcmp(name, "all") != 0;
}

static const char *target_text(ngc_tracer *t, const char *name) {
    ngc_plot *plot = NULL;
    const char *bare = ngc_scope_split(t, name, &plot);
    return plot ? ngc_unquoted(ngc_reference_text(t, plot, bare), t->arena) : name;
}

static ngc_symbol *assign(ngc_tracer *t, const char *name, const char *expression, bool *refines) {
    ngc_value value;
    t->draw_owner = name;
    const char *text = ngc_trace_translate(t, expression, &value);
    if (!text)
        return NULL;
    *refines = ngc_trace_has_read(
        t, ngc_reference_symbol(t, &(ngc_script_term){.kind = NGC_TERM_NAME, .text = name}));
    /* In a simulated plot a node hides a constant of its name, so there only ngspice can say what a name is.
     */
    if (value.known && value.length == 1 && (!t->current->data || *refines)) {
        t->read_count = 0;
        text = ngc_arena_strdup(t->arena, ngc_exact(*value.known).text);
    }
    return ngc_scope_assign(t, name, ngc_arena_printf(t->arena, "let %s = %s", target_text(t, name), text),
                            value, false);
}

ngc_symbol *ngc_trace_assign(ngc_tracer *t, const char *name, const char *expression) {
    bool refines = false;
    return assign(t, name, expression, &refines);
}

static ngc_value with_element(ngc_tracer *t, ngc_symbol *vector, double at, const ngc_value *index,
                              const ngc_value *element) {
    ngc_value whole = ngc_scope_read(t, vector);
    at = floor(at + 0.5);
    if (whole.known && element->known && element->length == 1 && at >= 0 && at < (double)whole.length) {
        ngc_trace_spend(t, whole.length);
        vector->store[(size_t)at] = *element->known;
        return ngc_fold_numbers(vector->store, whole.length);
    }
    whole.known = NULL;
    whole.unit = element->unit;
    whole.pooled = false;
    ngc_value_absorb(&whole, element);
    ngc_value_absorb(&whole, index);
    /* An array from before the Monte Carlo loop that gets one element a pass holds the other samples. */
    vector->elements_in_pass = vector->element_tick < t->pass_tick ? 1 : vector->elements_in_pass + 1;
    vector->elements_in_pass += t->kept_loops && !index->known; /* one in each pass of that loop */
    whole.pooled |= t->pass_tick ? vector->read_in_pass == t->pass_tick && vector->elements_in_pass == 1
                                 : vector->value.pooled;
    return whole;
}

/* The subscripts of `term` as text, or NULL. *index is the first. */
static const char *read_subscripts(ngc_tracer *t, const ngc_script_term *term, ngc_value *index) {
    const char *subscripts = "";
    for (; term->kind == NGC_TERM_INDEX; term = term->arguments[0]) {
        const char *text = ngc_trace_term(t, term->arguments[1], index);
        if (!text)
            return NULL;
        ngc_symbol *counter = ngc_reference_symbol(t, term->arguments[1]);
        if (counter)
            counter->is_index = true;
        subscripts = ngc_arena_printf(t->arena, "[%s]%s", text, subscripts);
    }
    return subscripts;
}

/* A result that goes into an array is a measure under the array's name. What was read stays read. */
static ngc_candidate *offer_element(ngc_tracer *t, const ngc_symbol *vector, const char *text,
                                    ngc_value element) {
    size_t count = t->read_count, *reads = t->reads;
    ngc_candidate *candidate =
        vector->measure ? ngc_results_offer(t, vector->measure, "array", text, element) : NULL;
    t->reads = NULL;
    t->read_count = 0;
    for (size_t i = 0; i < count; i++)
        ngc_trace_read(t, t->symbols[reads[i]]);
    return candidate;
}

static void assign_element(ngc_tracer *t, const char *target, const char *expression) {
    const char *name = ngc_trim(ngc_arena_strndup(t->arena, target, strcspn(target, "[")));
    const ngc_script_term *term =
        ngc_term_parse(ngc_arena_printf(t->arena, "x%s", strchr(target, '[')), t->arena);
    ngc_symbol *vector = ngc_reference_symbol(t, &(ngc_script_term){.kind = NGC_TERM_NAME, .text = name});
    if (!vector || !term || term->kind != NGC_TERM_INDEX) {
        if (!t->current->missing)
            ngc_trace_reject(t, "`%s` is not an element of a vector that is there", target);
        return;
    }
    ngc_value index = {0}, element;
    t->draw_owner = vector->name;
    const char *text = ngc_trace_translate(t, expression, &element);
    if (!text)
        return;
    ngc_candidate *candidate = offer_element(t, vector, text, element);
    const char *subscripts = read_subscripts(t, term, &index);
    if (!subscripts)
        return;
    double at = index.known && term->arguments[0]->kind != NGC_TERM_INDEX ? *index.known : NAN;
    if (candidate && vector->candidate && vector->candidate->element == at)
        vector->candidate->dropped = true;
    if (candidate) {
        candidate->element = at;
        vector->candidate = candidate;
    }
    const char *line = ngc_arena_printf(t->arena, "let %s%s = %s", target_text(t, name), subscripts, text);
    if (ngc_scope_assign(t, name, line, with_element(t, vector, at, &index, &element), false)) {
        vector->element = element;
        vector->element_index = at;
        vector->element_tick = vector->written;
    }
}

void ngc_trace_let(ngc_tracer *t, const char *command, ngc_words arguments) {
    char *name = ngc_words_join(arguments, t->arena);
    char *expression = strchr(name, '=');
    if (!expression) {
        if (*name)
            ngc_trace_reject(t, "`%s` needs an '='", command);
        return;
    }
    *expression++ = '\0';
    name = ngc_trim(name);
    bool refines = false;
    ngc_symbol *vector = NULL;
    if (strchr(name, '['))
        assign_element(t, name, expression);
    else if (!is_vector_name(name))
        ngc_trace_reject(t, "'%s' cannot be the name of a vector", name);
    else
        vector = assign(t, name, expression, &refines);
    if (vector && vector->value.length != 1)
        vector->view_of = ngc_proposals_view_of(t, expression);
    if (vector)
        ngc_results_offer_vector(t, vector, "let", refines);
}

void ngc_trace_unlet(ngc_tracer *t, const char *command, ngc_words arguments) {
    for (size_t i = 0; i < arguments.count; i++) {
        ngc_symbol *vector = ngc_scope_own(t, t->current, arguments.items[i]);
        if (!vector || vector->builtin)
            continue;
        ngc_trace_read(t, t->cursor);
        ngc_trace_read(t, vector->existence);
        const char *line = ngc_arena_printf(t->arena, "%s %s", command, vector->name);
        ngc_trace_emit(t, NGC_STEP_COMMAND, line, vector, vector->existence);
        vector->removed = !t->region;
        vector->value.known = NULL;
    }
}

/* `which` is all, allv or alli. */
static void print_solution(ngc_tracer *t, const char *which) {
    enum { MOST_PRINTED = 100 };
    const char *solution = ngc_deck_solution(t);
    bool listed = solution && strcmp(t->current->type, "op") == 0 && ngc_trace_spend(t, 4 * strlen(solution));
    ngc_words probes = ngc_card_split(listed ? solution : "", t->arena); /* which leaves d<0> whole */
    if (probes.count == 0 || probes.count > MOST_PRINTED) {
        ngc_trace_note(t, NGC_NOTE_IGNORED, "`print %s`: name the values that matter, here or with --measure",
                       which);
        return;
    }
    char letter = which[strlen("all")];
    for (size_t i = 0; i < probes.count; i++)
        if (!letter || letter == probes.items[i][0])
            ngc_trace_print(t, "print", (ngc_words){probes.items + i, 1});
}

/* What is made of parameters alone is a measure where it is printed, but not where `echo` labels a result
 * with it. */
static void print_term(ngc_tracer *t, const ngc_script_term *term, const char *written, bool echoed) {
    ngc_symbol *vector = ngc_reference_symbol(t, term);
    ngc_symbol *array = term->kind == NGC_TERM_INDEX ? ngc_reference_symbol(t, term->arguments[0]) : NULL;
    ngc_candidate *candidate = vector ? vector->candidate : NULL;
    ngc_value value;
    t->read_count = 0;
    const char *text = ngc_trace_term(t, term, &value);
    if (!text || (array && array->candidate && value.hash == array->element.hash))
        return;
    if (term->kind == NGC_TERM_NAME && ngc_is_listed(term->text, "all allv alli") && t->current->data) {
        if (t->current->scalars)
            ngc_trace_print(t, "print", ngc_words_split(t->current->scalars, t->arena));
        else
            print_solution(t, term->text);
    } else if (!candidate && !(vector && t->region) && (value.result || value.random || !echoed)) {
        candidate =
            ngc_results_offer(t, vector && vector->measure ? vector->measure : written, "print", text, value);
    }
    if (candidate)
        candidate->printed = true;
    if (vector)
        vector->candidate = candidate;
}

void ngc_trace_print(ngc_tracer *t, const char *command, ngc_words arguments) {
    if (arguments.count && ngc_is_listed(arguments.items[0], "col line"))
        arguments = ngc_words_from(arguments, 1);
    if (strcmp(command, "print") == 0 && t->current->scale)
        ngc_proposals_note(t, t->current->type, arguments);
    const char *next = ngc_words_join(arguments, t->arena);
    while (*next && ngc_trace_spend(t, 100)) {
        const char *start = next;
        const ngc_script_term *term = ngc_term_read(&next, t->arena);
        if (!term) {
            ngc_trace_reject(t, "`%s` cannot read `%.200s`", command, start);
            return;
        }
        ngc_text name = {0};
        for (const char *c = start; c < next; c++)
            if (!strchr(" \"", *c))
                ngc_text_char(&name, *c);
        ngc_trace_spend(t, 30 * name.length);
        print_term(t, term, ngc_arena_take(t->arena, &name), strcmp(command, "echo") == 0);
    }
}

static ngc_value compose_values(ngc_tracer *t, ngc_words values, ngc_text *line) {
    double *numbers = ngc_arena_alloc(t->arena, values.count + 1, sizeof *numbers);
    ngc_value whole = {.length = values.count};
    bool known = values.count > 0 && values.count <= NGC_MAX_KNOWN_LENGTH;
    ngc_text_add(line, " values");
    for (size_t i = 0; i < values.count; i++) {
        ngc_value value;
        const char *text = ngc_trace_translate(t, values.items[i], &value);
        ngc_text_printf(line, " (%s)", text ? text : "0");
        ngc_value_absorb(&whole, &value);
        known = known && value.known && value.length == 1;
        numbers[i] = known ? *value.known : 0;
    }
    return known ? ngc_fold_numbers(numbers, values.count) : whole;
}

static const char *argument_of(ngc_words arguments, const char *name, const char *otherwise) {
    for (size_t i = 0; i < arguments.count; i++)
        if (ngc_starts_with(arguments.items[i], name))
            return arguments.items[i] + strlen(name);
    return otherwise;
}

static double number_argument(const ngc_tracer *t, ngc_words arguments, const char *name) {
    double number = NAN;
    return ngc_trace_number(t, argument_of(arguments, name, ""), &number) ? number : NAN;
}

/* An even series from any three of start, stop, step and lin. */
static ngc_value compose_series(ngc_tracer *t, ngc_words arguments, ngc_value unknown) {
    double start = number_argument(t, arguments, "start="), stop = number_argument(t, arguments, "stop=");
    double step = number_argument(t, arguments, "step="), count = number_argument(t, arguments, "lin=");
    if (isnan(count))
        count = floor((stop - start) / step + 1 + 1e-9);
    if (isnan(step))
        step = count > 1 ? (stop - start) / (count - 1) : 0;
    if (isnan(start))
        start = stop - step * (count - 1);
    if (!(count >= 1 && count <= NGC_MAX_KNOWN_LENGTH) || !isfinite(start + step))
        return unknown;
    double *numbers = ngc_arena_alloc(t->arena, (size_t)count, sizeof *numbers);
    for (size_t i = 0; i < (size_t)count; i++)
        numbers[i] = start + (double)i * step;
    ngc_trace_spend(t, (size_t)count * sizeof *numbers);
    return ngc_fold_numbers(numbers, (size_t)count);
}

/* The expression for `compose gauss=N` or `unif=N`, or NULL. */
static const char *compose_draws(ngc_tracer *t, ngc_words arguments) {
    const char *normal = argument_of(arguments, "gauss=", NULL),
               *uniform = argument_of(arguments, "unif=", NULL);
    const char *start = argument_of(arguments, "start=", NULL), *stop = argument_of(arguments, "stop=", NULL);
    if (normal)
        return ngc_arena_printf(t->arena, "%s + (%s) * sgauss(vector(%s))",
                                argument_of(arguments, "mean=", "0"), argument_of(arguments, "sd=", "1"),
                                normal);
    if (uniform && start && stop)
        return ngc_arena_printf(t->arena, "%s + (%s - (%s)) * (1 + sunif(vector(%s))) / 2", start, stop,
                                start, uniform);
    if (uniform)
        return ngc_arena_printf(t->arena, "%s + (%s) * sunif(vector(%s)) / 2",
                                argument_of(arguments, "mean=", argument_of(arguments, "center=", "0.5")),
                                argument_of(arguments, "span=", "1"), uniform);
    return NULL;
}

void ngc_trace_compose(ngc_tracer *t, const char *command, ngc_words arguments) {
    if (arguments.count < 2 || !is_vector_name(arguments.items[0])) {
        ngc_trace_reject(t, "`%s` needs a name and values", command);
        return;
    }
    const char *name = arguments.items[0];
    ngc_words rest = ngc_words_from(arguments, 1);
    const char *draws = compose_draws(t, rest);
    if (draws) {
        ngc_trace_assign(t, name, draws);
        return;
    }
    ngc_text line = {0};
    ngc_text_printf(&line, "%s %s", command, name);
    ngc_value value;
    if (strcmp(rest.items[0], "values") == 0) {
        value = compose_values(t, ngc_words_from(rest, 1), &line);
    } else {
        ngc_text_printf(&line, " %s", ngc_words_join(rest, t->arena));
        value = ngc_trace_text_value(t, line.data);
        value.length = 0;
        value = compose_series(t, rest, value);
    }
    ngc_scope_assign(t, name, ngc_arena_take(t->arena, &line), value, true);
}

/* The command with its arguments, whose vectors are read. NULL after a warning. */
static const char *read_arguments(ngc_tracer *t, const char *command, ngc_words arguments, ngc_value *all) {
    ngc_text line = {0};
    ngc_text_add(&line, command);
    *all = (ngc_value){.hash = ngc_hash_text(command)};
    const char *text = "";
    for (size_t i = 0; i < arguments.count && text; i++) {
        ngc_value value = ngc_trace_text_value(t, arguments.items[i]);
        text = strpbrk(arguments.items[i], "[=") && !strchr(arguments.items[i], '@')
                   ? arguments.items[i]
                   : ngc_trace_translate(t, arguments.items[i], &value);
        ngc_value_absorb(all, &value);
        ngc_text_printf(&line, " %s", text ? text : "");
    }
    ngc_trace_read(t, t->cursor);
    const char *whole = ngc_arena_take(t->arena, &line);
    return text ? whole : NULL;
}

void ngc_trace_reshape(ngc_tracer *t, const char *command, ngc_words arguments) {
    ngc_value value;
    const char *line = arguments.count ? read_arguments(t, command, arguments, &value) : NULL;
    if (!line)
        return;
    ngc_symbol *vector = ngc_scope_find(t, t->current, arguments.items[0]);
    if (*command == 's' &&
        (arguments.count == 1 || !vector)) { /* all that is done in the plot depends on it */
        ngc_trace_emit(t, NGC_STEP_COMMAND, line, t->cursor, t->current->handle);
        t->current->scale = t->current->scale_unit = NULL;
    } else if (vector && ngc_trace_emit(t, NGC_STEP_COMMAND, line, vector, NULL)) {
        vector->value.known = NULL;
        vector->value.mixed |= vector->value.aligned;
        vector->value.probe.form = (char)(*command == 'r' ? 'f' : vector->value.probe.form);
    }
}

void ngc_trace_transform(ngc_tracer *t, const char *command, ngc_words arguments) {
    const ngc_plot *source = t->current;
    ngc_value value;
    if (!source->data && !source->missing)
        ngc_trace_reject(t, "`%s` needs the results of a transient", command);
    const char *line = source->data ? read_arguments(t, command, arguments, &value) : NULL;
    if (!line)
        return;
    for (const ngc_symbol *vector = source->newest; vector; vector = vector->neighbour)
        ngc_trace_read(t, vector);
    for (const ngc_symbol *vector = t->constants->newest; vector; vector = vector->neighbour)
        ngc_trace_read(t, strchr(vector->name, '-') ? vector : NULL); /* lin-tstep, cut-tstart */
    ngc_trace_read(t, source->data);
    ngc_value_absorb(&value, &source->data->value);
    ngc_symbol *data = ngc_trace_symbol(t);
    if (!ngc_trace_emit(t, NGC_STEP_COMMAND, line, data, t->cursor))
        return;
    bool spectrum = !ngc_is_listed(command, "linearize cutout");
    data->value = (ngc_value){.result = value.result,
                              .earlier = value.earlier,
                              .mixed = value.mixed,
                              .pooled = value.pooled,
                              .hash = value.hash,
                              .complexity = spectrum && *command != 'p' ? NGC_COMPLEX : NGC_REAL};
    ngc_plot *plot = ngc_scope_new_plot(t, spectrum ? "sp" : "tran", data);
    plot->copied = true;
    plot->scale = spectrum ? "frequency" : "time";
    plot->scale_unit = spectrum ? "Hz" : "s";
}

void ngc_trace_fourier(ngc_tracer *t, const char *command, ngc_words arguments) {
    ngc_value value;
    const char *line = read_arguments(t, command, arguments, &value);
    ngc_symbol *number = ngc_trace_symbol(t);
    if (line && ngc_trace_emit(t, NGC_STEP_COUNT, line, number, NULL) &&
        ++t->fouriers < NGC_COUNT(t->fourier))
        t->fourier[t->fouriers] = number;
}

/* The script's own calls count from 1, so the name with 0 is free. */
const char *ngc_trace_spectrum(ngc_tracer *t, const char *frequency, const char *vector) {
    ngc_trace_read(t, ngc_scope_find(t, t->current, vector));
    ngc_trace_read(t, t->current->data);
    ngc_trace_read(t, t->cursor);
    t->fourier[0] = ngc_trace_symbol(t);
    const char *line = ngc_arena_printf(t->arena, "fourier %s %s", frequency, vector);
    return ngc_trace_emit(t, NGC_STEP_COUNT, line, t->fourier[0], NULL) ? "fourier01" : NULL;
}

void ngc_trace_save(ngc_tracer *t, const char *command, ngc_words arguments) {
    ngc_proposals_note(t, command, arguments);
    for (size_t i = 0; i < arguments.count; i++) {
        const char *device = strchr(arguments.items[i], '@');
        if (device)
            ngc_map_put_bytes(&t->saved, device, strcspn(device, ")\""), 0);
    }
}
