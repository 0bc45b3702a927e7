/* The `meas` command: which vectors it reads, its unit, and how much of a transient it needs. */
#include "base/number.h"
#include "script/settings.h"
#include "script/trace.h"

#include <math.h>
#include <string.h>

#define FUNCTIONS "trig targ delay find when avg min max min_at max_at rms pp integ deriv"
#define PARAMETERS "val td from to at rise fall cross"

/* From one function's name to the next: trig v(a) val=1 rise=2. */
typedef struct clause {
    const char *function;
    const char *vector; /* NULL unless it is one of the simulator's, as it stands */
    ngc_value value;
    const char *level, *delay, *from, *to, *at; /* NULL where not given; "" where not known beforehand */
    int direction;
    double count; /* NaN for `last` */
} clause;

typedef struct measurement {
    ngc_tracer *t;
    ngc_text line;
    ngc_value value;
    clause clauses[2];
    size_t count;
    bool takes_names_only; /* after '=', in plain ngspice */
} measurement;

/* `meas` takes a vector by name only, so anything else is computed first. What was read so far is kept. */
static const char *as_vector(ngc_tracer *t, const char *expression, ngc_value *value) {
    size_t *reads = t->reads, read_count = t->read_count;
    t->reads = NULL;
    t->read_count = 0;
    ngc_symbol *vector = ngc_trace_assign(t, ngc_arena_printf(t->arena, "ngc_part%zu", t->tick), expression);
    t->reads = reads;
    t->read_count = read_count;
    if (vector)
        *value = ngc_scope_read(t, vector);
    return vector ? vector->name : NULL;
}

static const char *read_operand(ngc_tracer *t, const char *word, ngc_value *value, bool *simulated) {
    const ngc_script_term *term = ngc_term_parse(word, t->arena);
    *simulated = false;
    if (strchr(word, '@') && term && term->count <= 1) /* only a saved one has a waveform */
        ngc_trace_save(t, "save", (ngc_words){&word, 1});
    bool plain = term && (term->kind == NGC_TERM_NAME || (term->kind == NGC_TERM_PROBE && term->count == 1 &&
                                                          !ngc_is_listed(term->text, "vg gd")));
    if (!plain)
        return as_vector(t, word, value);
    size_t read_count = t->read_count;
    const char *text = ngc_trace_term(t, term, value);
    if (text && (strchr(text, '"') || *text == '(')) {
        t->read_count = read_count < t->read_count ? read_count : t->read_count;
        return as_vector(t, word, value);
    }
    *simulated = text && t->current->data && t->read_count &&
                 t->reads[t->read_count - 1] == t->current->data->id &&
                 (term->kind == NGC_TERM_NAME || ngc_is_listed(term->text, "v i"));
    return text;
}

/* What the author meant is computed, so the run says where that is not what plain ngspice gives. */
static void warn_of_expression(ngc_tracer *t, const char *word) {
    const ngc_script_term *term = ngc_term_parse(word, t->arena);
    double first = 0;
    if (ngc_leading_number(word + (*word == '-'), &first))
        ngc_trace_note(t, NGC_NOTE_WARNING,
                       "ngspice's `meas` would read only the first number of `%s`; here all of it counts",
                       word);
    else if (term && term->kind != NGC_TERM_NAME && term->kind != NGC_TERM_PROBE &&
             !ngc_reference_call(t, term))
        ngc_trace_note(
            t, NGC_NOTE_WARNING,
            "before release 45, ngspice's `meas` does not evaluate `%s`, and gives another value or "
            "none; here it is evaluated. Compute it with `let` first, and both agree",
            word);
}

/* Reads what follows '='. *number is its text where it is known before the analysis, and otherwise "". */
static const char *read_setting(measurement *m, const char *word, const char **number) {
    ngc_tracer *t = m->t;
    ngc_script_hole hole;
    double first = 0;
    ngc_value value = ngc_trace_text_value(t, word);
    bool simulated = false;
    *number = "";
    if (ngc_trace_number(t, word, &first)) {
        *number = ngc_arena_strdup(t->arena, ngc_exact(first).text);
    } else if (ngc_hole_find(word, &hole) && hole.start == word &&
               (!*hole.end || ngc_is_identifier(hole.end))) {
        *number = hole.kind == NGC_HOLE_EXPRESSION ? word : "";
    } else if (strcmp(word, "last") != 0) {
        if (m->takes_names_only)
            warn_of_expression(t, word);
        word = read_operand(t, word, &value, &simulated);
        if (word && value.known && value.length == 1)
            *number = ngc_arena_printf(t->arena, "%.7g", *value.known);
    }
    ngc_value_absorb(&m->value, &value);
    return word;
}

static void set_parameter(clause *c, const char *name, const char *number) {
    if (ngc_is_listed(name, "rise fall cross")) {
        c->direction = *name == 'r' ? 1 : *name == 'f' ? -1 : 0;
        if (!ngc_word_number(number, &c->count))
            c->count = NAN;
        return;
    }
    *(*name == 'v'     ? &c->level
      : *name == 'f'   ? &c->from
      : *name == 'a'   ? &c->at
      : name[1] == 'd' ? &c->delay
                       : &c->to) = number;
}

static bool read_word(measurement *m, const char *word) {
    ngc_tracer *t = m->t;
    clause *c = &m->clauses[m->count ? m->count - 1 : 0];
    bool opens = m->count == 0 || (m->count == 1 && ngc_is_listed(word, "targ when"));
    if (opens && !ngc_is_listed(word, FUNCTIONS))
        return ngc_trace_reject(t, "`meas` has no function '%s'; it has " FUNCTIONS, word);
    if (opens || strcmp(word, "last") == 0) {
        if (opens)
            m->clauses[m->count++] = (clause){.function = word, .count = 1};
        else
            c->count = NAN;
        ngc_text_printf(&m->line, " %s", word);
        m->value.hash = ngc_hash_mix(m->value.hash, ngc_hash_text(word));
        return true;
    }
    const char *equals = strchr(word, '=');
    const char *left = equals ? ngc_arena_strndup(t->arena, word, (size_t)(equals - word)) : word;
    bool parameter = equals && ngc_is_listed(left, PARAMETERS), simulated = false;
    if (parameter) {
        m->value.hash = ngc_hash_mix(m->value.hash, ngc_hash_text(left));
    } else if (c->value.hash) {
        return ngc_trace_reject(t, "`meas` does not know '%s' here; it takes " PARAMETERS, left);
    } else if ((left = read_operand(t, left, &c->value, &simulated))) {
        if (c->value.complexity == NGC_COMPLEX)
            ngc_trace_note(t, NGC_NOTE_WARNING,
                           "ngspice's `meas` takes the real part of a complex value, not its magnitude; "
                           "vm(), vdb() and vr() say which is meant");
        c->vector = simulated ? left : NULL;
        ngc_value_absorb(&m->value, &c->value);
    }
    const char *number = "";
    const char *right = left && equals ? read_setting(m, equals + 1, &number) : "";
    if (!left || !right)
        return false;
    if (equals)
        set_parameter(c, parameter ? left : "val", number);
    ngc_text_printf(&m->line, " %s%s%s", left, equals ? "=" : "", right);
    return true;
}

/* False where the clause needs the whole transient. */
static bool find_wait(const clause *c, const char *from, ngc_wait *wait) {
    *wait = (ngc_wait){.time = c->at ? c->at : c->to};
    if (!c->vector && c->value.hash)
        return false;
    if (!c->at && ngc_is_listed(c->function, "trig targ delay when")) {
        if ((from && c->delay) || !c->level || !*c->level || !(c->count >= 1 && c->count < 1e9))
            return false;
        *wait = (ngc_wait){from       ? from
                           : c->delay ? c->delay
                                      : "0",
                           c->vector, c->level, c->direction, (size_t)floor(c->count + 0.5)};
    }
    return wait->time && *wait->time && (wait->vector || strcmp(wait->time, "0") != 0 || c->at);
}

static void add_waits(const measurement *m, ngc_script_step *step) {
    ngc_wait *waits = ngc_arena_alloc(m->t->arena, 2, sizeof *waits);
    size_t count = 0;
    for (const clause *c = m->clauses; c < m->clauses + m->count; c++) {
        const clause *other = &m->clauses[m->count - 1 - (size_t)(c - m->clauses)];
        if (m->count == 2 && c == m->clauses && strcmp(other->function, "when") == 0 && !c->at && c->vector)
            continue; /* find ... when */
        if (!find_wait(c, c->from ? c->from : other->from, &waits[count++]))
            return;
    }
    step->waits = waits;
    step->wait_count = count;
}

static ngc_unit unit_of(const measurement *m) {
    const clause *c = m->clauses;
    ngc_unit scale = ngc_unit_named(m->t->current->scale_unit);
    if (ngc_is_listed(c->function, "trig targ delay when min_at max_at"))
        return scale;
    if (ngc_is_listed(c->function, "integ deriv"))
        return ngc_unit_product(c->value.unit, scale, *c->function == 'i' ? 1 : -1);
    /* `meas` takes vp() in radians whatever `set units` says. */
    return c->value.unit.kind == NGC_UNIT_RADIAN && strstr(m->line.data, " find vp(") ? ngc_unit_named("rad")
                                                                                      : c->value.unit;
}

static bool check(ngc_tracer *t, const char *type, const char *vector) {
    if (!ngc_is_listed(type, "tran ac dc sp"))
        return ngc_trace_reject(t, "`meas` works on tran, ac, dc and sp, and not on '%s'", type);
    if (!*vector || strchr("0123456789.", *vector) || strpbrk(vector, " @\"=[]"))
        return ngc_trace_reject(t, "'%s' cannot be the name of a result", vector);
    const ngc_plot *plot = t->current;
    if (plot->missing || plot->merged || (plot->data && ngc_is_listed(plot->type, "tran ac dc sp")))
        return true;
    return ngc_trace_reject(t, "`meas %s` needs the plot of such an analysis, and %s is current", type,
                            plot->name);
}

/* ngspice 39 reduces a DC sweep only along a vector named v-sweep. */
static void name_axis(const measurement *m) {
    ngc_tracer *t = m->t;
    const char *scale = t->current->scale;
    if (!scale || !ngc_is_listed(scale, "i-sweep temp-sweep res-sweep") ||
        !ngc_is_listed(m->clauses[0].function, "avg min max min_at max_at rms pp integ"))
        return;
    size_t *reads = t->reads, read_count = t->read_count;
    t->reads = NULL;
    t->read_count = 0;
    const ngc_symbol *axis = ngc_trace_assign(t, "v-sweep", ngc_arena_printf(t->arena, "\"%s\"", scale));
    t->reads = reads;
    t->read_count = read_count;
    ngc_trace_read(t, axis);
}

ngc_symbol *ngc_trace_meas(ngc_tracer *t, const char *type, const char *vector, ngc_words clauses,
                           bool command) {
    if (!check(t, type, vector))
        return NULL;
    measurement m = {.t = t,
                     .takes_names_only = command && t->plan->options->version < NGC_SINCE_MEAS_EXPRESSIONS};
    ngc_text_printf(&m.line, "meas %s %s", type, vector);
    bool read = true;
    for (size_t i = 0; i < clauses.count && read; i++)
        read = ngc_trace_spend(t, 30 * strlen(clauses.items[i])) && read_word(&m, clauses.items[i]);
    bool trigger = m.count && ngc_is_listed(m.clauses[0].function, "trig targ delay");
    if (read && (m.count == 0 || (trigger && m.count < 2) || !m.clauses[m.count - 1].value.hash))
        read = ngc_trace_reject(t, trigger ? "`trig` needs a `targ` with a vector"
                                           : "`meas` needs a vector to measure");
    ngc_symbol *result = NULL;
    if (read) {
        if (trigger)
            m.value.probe = m.clauses[1].value.probe;
        name_axis(&m);
        m.value.length = 1;
        m.value.unit = unit_of(&m);
        m.value.result =
            m.value.result || !t->current->data ? m.value.result : t->current->data->value.result;
        ngc_trace_read(t, t->cursor);
        ngc_trace_read(t, t->current->data);
        /* A `meas` that finds nothing leaves the value that the script put there to test for. */
        const ngc_symbol *preset = ngc_scope_find(t, t->current, vector);
        ngc_trace_read(t, preset && !preset->value.result ? preset : NULL);
        result = ngc_scope_assign(t, vector, m.line.data, m.value, false);
    }
    if (result && strcmp(type, "tran") == 0)
        add_waits(&m, &t->script->steps[t->script->step_count - 1]);
    ngc_text_free(&m.line);
    return result;
}
