/* Writes an expression anew for ngspice, with `define`s expanded and each random call replaced by a draw. */
#include "script/trace.h"

#include <math.h>
#include <string.h>

#define MAX_TEXT 4000

/* The call of a `define` whose body is being written. */
typedef struct frame {
    const ngc_script_function *definition;
    const ngc_script_term *call;
    const struct frame *caller;
} frame;

typedef struct translator {
    ngc_tracer *t;
    ngc_text out;
    size_t depth;
} translator;

static bool write_term(translator *x, const ngc_script_term *term, const frame *in, ngc_value *value);

/* In parentheses unless it binds at least as tightly as `least`. */
static bool write_operand(translator *x, const ngc_script_term *term, const frame *in, int least,
                          ngc_value *value) {
    bool loose = ngc_term_precedence(term) < least;
    ngc_text_add(&x->out, loose ? "(" : "");
    bool done = write_term(x, term, in, value);
    ngc_text_add(&x->out, loose ? ")" : "");
    return done;
}

static bool write_whole(translator *x, const ngc_script_term *term, const frame *in, ngc_value *value) {
    return write_operand(x, term, in, ngc_term_precedence(&(ngc_script_term){.kind = NGC_TERM_NAME}), value);
}

static bool is_parameter(const frame *in, const char *name, size_t *index) {
    for (*index = 0; in && *index < in->call->count; ++*index)
        if (strcmp(in->definition->head->arguments[*index]->text, name) == 0)
            return true;
    return false;
}

/* In a `define`, v(x) may take its node from the caller. */
static bool write_probe(translator *x, const ngc_script_term *term, const frame *in, ngc_value *value) {
    const ngc_script_term *nodes[2] = {term->arguments[0], term->arguments[term->count - 1]};
    for (size_t n = 0; n < 2; n++) {
        size_t index = 0;
        for (const frame *f = in; nodes[n]->count == 0 && is_parameter(f, nodes[n]->text, &index);
             f = f->caller)
            nodes[n] = f->call->arguments[index];
    }
    ngc_script_term probe = {
        .kind = NGC_TERM_PROBE, .text = term->text, .arguments = nodes, .count = term->count};
    return ngc_reference_probe(x->t, &probe, &x->out, value);
}

/* With u uniform in ±1, rnd(n) is floor(floor(n) (1 + u) / 2) and exponential(m) is -m ln((1 - u) / 2). */
static bool write_draw(translator *x, const ngc_script_term *call, const frame *in, ngc_value *value) {
    const char *function = call->text;
    size_t start = x->out.length;
    ngc_value argument;
    if (!write_term(x, call->arguments[0], in, &argument))
        return false;
    const char *text = ngc_arena_strdup(x->t->arena, ngc_text_string(&x->out) + start);
    x->out.length = start;
    *value = (ngc_value){.length = argument.length,
                         .random = true,
                         .hash = ngc_hash_text(function),
                         .unit = ngc_unit_constant(1)};
    const char *draw = argument.length == 1 ? ngc_draws_scalar(x->t, function)
                                            : ngc_draws_vector(x->t, function, text, value);
    if (!draw)
        return false;
    if (*function == 'r')
        ngc_text_printf(&x->out, "floor(0.499999999999 * (1 + (%s)) * floor(%s))", draw, text);
    else if (*function == 'e')
        ngc_text_printf(&x->out, "(-ln(0.5 - 0.499999999999 * (%s)) * (%s))", draw, text);
    else
        ngc_text_printf(&x->out, "(%s)", draw);
    if (*function != 's')
        ngc_value_follow(value, &argument);
    return true;
}

static bool reject_call(ngc_tracer *t, const ngc_script_term *call) {
    ngc_suggestion nearest = {.word = call->text};
    if (t->for_user)
        ngc_named_suggest(&nearest);
    return ngc_trace_reject(t, "ngspice has no function %s() of %zu argument%s%s", call->text, call->count,
                            call->count == 1 ? "" : "s", nearest.hint);
}

static bool write_call(translator *x, const ngc_script_term *call, const frame *in, ngc_value *value) {
    ngc_tracer *t = x->t;
    for (size_t i = t->definition_count; i-- > 0 && ngc_trace_spend(t, 1);) {
        const ngc_script_function *definition = &t->definitions[i];
        if (definition->body && strcmp(definition->name, call->text) == 0 &&
            definition->head->count == call->count)
            return write_whole(x, definition->body, &(frame){definition, call, in}, value);
    }
    if (call->count == 1 && ngc_is_listed(call->text, "sgauss sunif rnd exponential"))
        return write_draw(x, call, in, value);
    const char *name = ngc_reference_call(t, call);
    if (name)
        return ngc_reference_name(t, name, &x->out, value);
    if (strcmp(call->text, "poisson") == 0) {
        ngc_trace_fail(t, "poisson() cannot be made a variable; use sgauss() or sunif()");
        return false;
    }

    ngc_value a, b;
    if (call->count == 0)
        return reject_call(t, call);
    bool pair = call->count == 2 && ngc_is_listed(call->text, "min max");
    ngc_text_printf(&x->out, "%s(", call->text);
    if (!write_term(x, call->arguments[0], in, &a))
        return false;
    if (pair) {
        ngc_text_add(&x->out, ", ");
        if (!write_term(x, call->arguments[1], in, &b))
            return false;
        *value = ngc_fold_operator(t, call->text, &a, &b);
    } else if (call->count != 1 || !ngc_fold_function(t, call->text, &a, value)) {
        return reject_call(t, call);
    }
    ngc_text_char(&x->out, ')');
    return true;
}

static bool is_zero(const ngc_value *value) {
    return value->known && value->length == 1 && *value->known == 0;
}

static bool write_binary(translator *x, const ngc_script_term *term, const frame *in, ngc_value *value) {
    int own = ngc_term_precedence(term);
    bool power = *term->text == '^', comma = *term->text == ',';
    size_t start = x->out.length;
    ngc_value a, b;
    const ngc_script_term *left = term->arguments[0];
    size_t draws = x->t->draw_count;
    ngc_text_add(&x->out, comma ? "(" : "");
    if (!write_operand(x, left, in, own + power, &a))
        return false;
    ngc_text_printf(&x->out, " %s ", term->text);
    if (!write_operand(x, term->arguments[1], in, own + 1, &b))
        return false;
    ngc_text_add(&x->out, comma ? ")" : "");
    *value = ngc_fold_operator(x->t, term->text, &a, &b);
    if (left->kind == NGC_TERM_CALL && ngc_is_listed(left->text, "sgauss sunif") &&
        x->t->draw_count == draws + 1 && ngc_is_listed(term->text, "gt ge lt le") && is_zero(&b))
        x->t->draws[draws].variable.distribution = NGC_TWO_POINT; /* only its sign counts */
    if (*term->text == '*' && value->random && !value->result && value->length == 1 &&
        (is_zero(&a) || is_zero(&b))) {
        x->out.length = start; /* a draw that is multiplied by zero is no variable */
        ngc_text_char(&x->out, '0');
        *value = ngc_fold_number(x->t, 0);
    }
    return true;
}

static bool write_choice(translator *x, const ngc_script_term *term, const frame *in, ngc_value *value) {
    static const char *const before[] = {"", " ? ", " : "};
    ngc_value parts[3];
    for (size_t i = 0; i < 3; i++) {
        ngc_text_add(&x->out, before[i]);
        if (!write_whole(x, term->arguments[i], in, &parts[i]))
            return false;
    }
    if (parts[0].known) {
        *value = parts[*parts[0].known != 0 ? 1 : 2];
        return true;
    }
    *value = ngc_fold_operator(x->t, "?", &parts[1], &parts[2]);
    value->unit = ngc_unit_sum(parts[1].unit, parts[2].unit);
    ngc_value_absorb(value, &parts[0]);
    return true;
}

static bool write_index(translator *x, const ngc_script_term *term, const frame *in, ngc_value *value) {
    ngc_tracer *t = x->t;
    bool range = term->kind == NGC_TERM_RANGE;
    ngc_value whole, index;
    if (!write_whole(x, term->arguments[0], in, &whole))
        return false;
    ngc_text_add(&x->out, range ? "[[" : "[");
    if (!write_term(x, term->arguments[1], in, &index))
        return false;
    ngc_text_add(&x->out, range ? "]]" : "]");
    ngc_symbol *vector = ngc_reference_symbol(t, term->arguments[0]);
    ngc_symbol *counter = ngc_reference_symbol(t, term->arguments[1]);
    if (counter)
        counter->is_index = true;
    *value = whole;
    value->known = NULL;
    value->length = index.complexity == NGC_COMPLEX || whole.probe.form == 'f' ? 0 : 1;
    if (whole.probe.form == 'f') /* a row of `fourier` */
        value->probe.form = 0;
    if (!range && index.known && value->length == 1)
        ngc_draws_use_element(t, value, *index.known);
    value->mixed |= value->aligned | index.mixed;
    value->aligned = 0;
    if (whole.random && !whole.result && !index.result) /* each pass takes its own: the index says nothing */
        return true;
    ngc_value_absorb(value, &index);
    if (range || !index.known)
        return true;
    if (whole.known) {
        double at = fmin(fmax(floor(*index.known + 0.5), 0), (double)whole.length - 1);
        *value = ngc_fold_number(t, whole.known[(size_t)at]);
        value->pooled = whole.pooled;
    } else if (vector && t->pass_tick && vector->element_tick == vector->written &&
               vector->element_index == *index.known) {
        *value = vector->element;
        value->known = NULL;
    }
    return true;
}

static bool write_kind(translator *x, const ngc_script_term *term, const frame *in, ngc_value *value) {
    size_t index = 0;
    ngc_value operand;
    double number = term->number;
    switch (term->kind) {
    case NGC_TERM_NUMBER:
        ngc_text_add(&x->out, term->text);
        ngc_trace_number(x->t, term->text, &number);
        *value = ngc_fold_number(x->t, number);
        return isfinite(term->number) || ngc_trace_reject(x->t, "%s is too large", term->text);
    case NGC_TERM_HOLE:
        ngc_text_printf(&x->out, term->text[1] == NGC_HOLE_TEXT ? "%s" : "(%s)", term->text);
        *value = ngc_trace_text_value(x->t, term->text);
        return true;
    case NGC_TERM_NAME:
        if (is_parameter(in, term->text, &index))
            return write_whole(x, in->call->arguments[index], in->caller, value);
        return ngc_reference_name(x->t, term->text, &x->out, value);
    case NGC_TERM_PROBE:
        return write_probe(x, term, in, value);
    case NGC_TERM_CALL:
        return write_call(x, term, in, value);
    case NGC_TERM_UNARY:
        ngc_text_add(&x->out, *term->text == '-' ? "-" : "not ");
        return write_whole(x, term->arguments[0], in, &operand) &&
               ngc_fold_function(x->t, term->text, &operand, value);
    case NGC_TERM_BINARY:
        return write_binary(x, term, in, value);
    case NGC_TERM_CHOICE:
        return write_choice(x, term, in, value);
    default:
        return write_index(x, term, in, value);
    }
}

static bool write_term(translator *x, const ngc_script_term *term, const frame *in, ngc_value *value) {
    *value = (ngc_value){0};
    if (x->depth >= 2 * (size_t)NGC_MAX_TERM_DEPTH || x->out.length > MAX_TEXT)
        return ngc_trace_reject(x->t, "the expression is too long, or a `define` calls itself");
    x->depth++;
    bool done = ngc_trace_spend(x->t, 40) && write_kind(x, term, in, value);
    x->depth--;
    return done;
}

const char *ngc_trace_term(ngc_tracer *t, const ngc_script_term *term, ngc_value *value) {
    translator x = {.t = t};
    bool done = write_term(&x, term, NULL, value);
    const char *text = ngc_arena_take(t->arena, &x.out);
    return done ? text : NULL;
}

const char *ngc_trace_translate(ngc_tracer *t, const char *expression, ngc_value *value) {
    *value = (ngc_value){0};
    if (!ngc_trace_spend(t, 30 * strlen(expression)))
        return NULL;
    const ngc_script_term *term = ngc_term_parse(expression, t->arena);
    if (term)
        return ngc_trace_term(t, term, value);
    ngc_trace_reject(t, "`%.200s` is not an expression that ngspice can read", expression);
    return NULL;
}
