/* Arithmetic on terms, with constants folded. A draw that is multiplied by zero disappears here. */
#include "netlist/builder.h"
#include "netlist/deck_limits.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

ngc_place ngc_here(const ngc_builder *b) {
    const ngc_card *card = b->holder.via ? b->holder.via->card : b->holder.card;
    return card ? card->place : (ngc_place){b->deck->path, 0};
}

void ngc_refuse(ngc_builder *b, const char *format, ...) {
    if (b->failed)
        return;
    b->failed = true;
    va_list arguments;
    va_start(arguments, format);
    char *cause = ngc_vformat(format, arguments);
    va_end(arguments);
    const char *path = b->holder.scope ? b->holder.scope->path : "";
    ngc_error_set(b->error, NGC_BAD_INPUT, ngc_here(b), "%s%s%.200s%s", cause, *path ? " (in " : "", path,
                  *path ? ")" : "");
    free(cause);
}

void ngc_differs(ngc_builder *b, ngc_place place, const char *format, ...) {
    if (!b->circuit || b->circuit->own_reading)
        return;
    va_list arguments;
    va_start(arguments, format);
    char *cause = ngc_vformat(format, arguments);
    va_end(arguments);
    b->circuit->own_reading = ngc_placed(&b->circuit->strings, place, cause);
    free(cause);
}

void ngc_name_list_add(ngc_name_list *list, const char *name) {
    if (list->count < NGC_COUNT(list->first))
        list->first[list->count] = name;
    list->count++;
}

const char *ngc_name_list_text(ngc_arena *arena, const ngc_name_list *list) {
    size_t shown = list->count < NGC_COUNT(list->first) ? list->count : NGC_COUNT(list->first);
    const char *text = "";
    for (size_t i = 0; i < shown; i++)
        text = ngc_arena_format(arena, "%s%s%s", text,
                                i == 0                 ? ""
                                : i + 1 == list->count ? " and "
                                                       : ", ",
                                list->first[i]);
    return shown < list->count ? ngc_arena_format(arena, "%s and %zu more", text, list->count - shown) : text;
}

const char *ngc_placed(ngc_arena *arena, ngc_place place, const char *text) {
    if (place.file && place.line > 0)
        return ngc_arena_format(arena, "%s:%d: %s", place.file, place.line, text);
    return ngc_arena_format(arena, "%s%s%s", place.file ? place.file : "", place.file ? ": " : "", text);
}

const char *ngc_arena_format(ngc_arena *arena, const char *format, ...) {
    char small[256];
    va_list arguments, again;
    va_start(arguments, format);
    va_copy(again, arguments);
    int printed = vsnprintf(small, sizeof small, format, arguments);
    size_t length = printed > 0 ? (size_t)printed : 0;
    char *text = length < sizeof small ? ngc_arena_strndup(arena, small, length)
                                       : ngc_arena_alloc(arena, length + 1, 1);
    if (length >= sizeof small)
        vsnprintf(text, length + 1, format, again);
    va_end(again);
    va_end(arguments);
    return text;
}

void ngc_hold(ngc_builder *b, ngc_holder_kind kind, const ngc_scope *scope, ngc_span name,
              const ngc_card *card) {
    b->holder = (ngc_holder){kind, scope, name, {"", 0}, card};
    if (b->depth == 0)
        b->card_terms = NGC_MAX_CARD_TERMS + 2 * (long long)strlen(card->text);
}

ngc_term ngc_constant(double number) {
    return (ngc_term){.number = number};
}

ngc_term ngc_term_of(const ngc_builder *b, uint32_t step) {
    return (ngc_term){.number = b->tape.steps[step].value, .step = step};
}

bool ngc_is_constant(ngc_term term) {
    return !term.step && !term.first;
}

static bool is(ngc_term term, double number) {
    return ngc_is_constant(term) && term.number == number;
}

uint32_t ngc_step_of(ngc_builder *b, ngc_term term) {
    return term.step ? term.step : ngc_tape_add(&b->tape, (ngc_step){NGC_OP_CONSTANT, .value = term.number});
}

ngc_term ngc_formula(ngc_builder *b, const char *text) {
    ngc_piece *piece = ngc_arena_alloc(&b->scratch, 1, sizeof *piece);
    piece->text = ngc_span_of(text);
    return (ngc_term){.first = piece, .last = piece};
}

static ngc_term chain(ngc_term x, ngc_term y) {
    x.last->next = y.first;
    return (ngc_term){.first = x.first, .last = y.last};
}

/* 20u is 1.9999999999999998e-05; a number that close to a shorter one is written as that. */
ngc_digits ngc_tidy(double number) {
    ngc_digits exact = ngc_exact(number), rounded;
    if (strlen(exact.text) <= DBL_DIG)
        return exact;
    snprintf(rounded.text, sizeof rounded.text, "%.*g", DBL_DIG, number);
    return fabs(strtod(rounded.text, NULL) - number) <= 2 * DBL_EPSILON * fabs(number) ? rounded : exact;
}

double ngc_tidy_value(double number) {
    return isfinite(number) ? strtod(ngc_tidy(number).text, NULL) : number;
}

ngc_term ngc_as_formula(ngc_builder *b, ngc_term x) {
    if (x.factor) {
        ngc_term factor = ngc_term_of(b, x.factor);
        x.factor = 0;
        return ngc_enclose(b, "(", ngc_join(b, factor, "*", x), ")");
    }
    if (x.first)
        return x;
    if (!isfinite(x.number))
        ngc_refuse(b, "part of this expression comes to %g", x.number);
    if (!x.step)
        return ngc_formula(
            b, ngc_arena_format(&b->scratch, signbit(x.number) ? "(%s)" : "%s", ngc_tidy(x.number).text));
    ngc_term hole = ngc_formula(b, "");
    hole.first->step = x.step;
    return ngc_enclose(b, "(", hole, ")");
}

ngc_term ngc_parenthesize(ngc_builder *b, ngc_term x) {
    if (!x.first || x.string)
        return x;
    ngc_term whole = chain(chain(ngc_formula(b, "("), x), ngc_formula(b, ")"));
    whole.factor = x.factor;
    return whole;
}

ngc_term ngc_join(ngc_builder *b, ngc_term x, const char *between, ngc_term y) {
    ngc_term left = chain(ngc_as_formula(b, x), ngc_formula(b, between));
    return chain(left, ngc_as_formula(b, y));
}

ngc_term ngc_enclose(ngc_builder *b, const char *before, ngc_term x, const char *after) {
    return chain(chain(ngc_formula(b, before), ngc_as_formula(b, x)), ngc_formula(b, after));
}

static const ngc_definition *likelier_cause(const ngc_definition *one, const ngc_definition *other) {
    return !one || (other && !ngc_is_switch(one) && ngc_is_switch(other)) ? other : one;
}

static ngc_term compute(ngc_builder *b, uint32_t op, ngc_term x, ngc_term y, ngc_term z) {
    double value = ngc_op_apply(op, x.number, y.number, z.number);
    if (!x.step && !y.step && !z.step)
        return (ngc_term){value, .inert = x.inert ? x.inert : y.inert,
                          .cause = likelier_cause(x.cause, y.cause)};
    unsigned arity = ngc_op_arity(op);
    ngc_step step = {op, ngc_step_of(b, x), .value = value};
    step.b = arity > 1 ? ngc_step_of(b, y) : 0;
    step.c = arity > 2 ? ngc_step_of(b, z) : 0;
    return (ngc_term){value, ngc_tape_add(&b->tape, step)};
}

ngc_term ngc_unary(ngc_builder *b, uint32_t op, ngc_term x) {
    if (!x.first)
        return compute(b, op, x, ngc_constant(0), ngc_constant(0));
    if (op == NGC_OP_NOT)
        return ngc_enclose(b, "(!", x, ")");
    if (op == NGC_OP_NEGATE) {
        ngc_term negative = chain(chain(ngc_formula(b, "(-"), x), ngc_formula(b, ")"));
        negative.factor = x.factor;
        return negative;
    }
    return ngc_enclose(b, ngc_op_spelling(op), ngc_enclose(b, "(", x, ")"), "");
}

/* `zero` decides the result, whatever `other` is. */
static ngc_term annul(ngc_builder *b, ngc_term zero, ngc_term other) {
    if (is(other, 0))
        zero.cause = likelier_cause(zero.cause, other.cause);
    if (other.inert && !zero.inert)
        b->inert[other.inert - 1].muted = true;
    ngc_lose(b, other, zero.cause, NULL);
    return zero;
}

/* What varies in a product stays outside the formula, where a B source can take it as its multiplier. */
static ngc_term multiply_formula(ngc_builder *b, uint32_t op, ngc_term x, ngc_term y) {
    uint32_t x_factor = x.step ? x.step : x.factor, y_factor = y.step ? y.step : y.factor;
    ngc_term one = ngc_constant(1);
    ngc_term factor = ngc_binary(b, op, x_factor ? ngc_term_of(b, x_factor) : one,
                                 y_factor ? ngc_term_of(b, y_factor) : one);
    if (!isfinite(factor.number))
        return ngc_join(b, x, ngc_op_spelling(op), y);
    x.factor = y.factor = 0;
    ngc_term product = y.step ? x
                       : x.step && op == NGC_OP_MULTIPLY
                           ? y
                           : ngc_join(b, x.step ? one : x, ngc_op_spelling(op), y);
    product.factor = factor.step;
    return product;
}

static bool is_finite(ngc_term term) {
    return !ngc_is_constant(term) || isfinite(term.number);
}

ngc_term ngc_binary(ngc_builder *b, uint32_t op, ngc_term x, ngc_term y) {
    bool product = op == NGC_OP_MULTIPLY || op == NGC_OP_AND;
    if (product && is(y, 0) && is_finite(x) && (x.inert || !is(x, 0)))
        return annul(b, y, x);
    if (is(x, 0) && ((product && is_finite(y)) || (op == NGC_OP_DIVIDE && !ngc_is_constant(y))))
        return annul(b, x, y);
    if (op == NGC_OP_SUBTRACT && x.step && x.step == y.step)
        return ngc_constant(0);
    bool sum = op == NGC_OP_ADD || op == NGC_OP_SUBTRACT,
         scaling = op == NGC_OP_MULTIPLY || op == NGC_OP_DIVIDE;
    if (!ngc_is_constant(x) && ((sum && is(y, 0)) || (scaling && is(y, 1))))
        return x;
    if (!ngc_is_constant(y) && ((op == NGC_OP_ADD && is(x, 0)) || (op == NGC_OP_MULTIPLY && is(x, 1))))
        return y;
    if (!x.first && !y.first)
        return compute(b, op, x, y, ngc_constant(0));
    if (op == NGC_OP_UNEQUAL) /* to ngspice, temper!=0 starts with the name temper! */
        x = ngc_parenthesize(b, x);
    if (scaling)
        return multiply_formula(b, op, x, y);
    if (op < NGC_OP_POW)
        return ngc_join(b, x, ngc_op_spelling(op), y);
    return ngc_enclose(b, ngc_op_spelling(op), ngc_enclose(b, "(", ngc_join(b, x, ",", y), ")"), "");
}

/* A choice by the toss of a coin. As with limit(), the nominal value lies midway. */
static ngc_term tossed(ngc_builder *b, ngc_term condition, ngc_term yes, ngc_term no) {
    ngc_differs(b, ngc_here(b), "the nominal value of a random choice lies midway between its two values");
    ngc_term middle = ngc_binary(b, NGC_OP_DIVIDE, ngc_binary(b, NGC_OP_ADD, yes, no), ngc_constant(2));
    ngc_term chosen = compute(b, NGC_OP_SELECT, condition, yes, no);
    return compute(b, NGC_OP_SELECT, ngc_term_of(b, condition.tie), middle, chosen);
}

ngc_term ngc_select(ngc_builder *b, ngc_term condition, ngc_term yes, ngc_term no) {
    if (ngc_is_constant(condition)) {
        ngc_term taken = condition.number != 0 ? yes : no;
        ngc_lose(b, condition.number != 0 ? no : yes, condition.cause, NULL);
        if (ngc_is_constant(taken))
            taken.cause = likelier_cause(condition.cause, taken.cause);
        return ngc_parenthesize(b, taken);
    }
    if (condition.tie && !yes.first && !no.first)
        return tossed(b, condition, yes, no);
    if (!condition.first && !yes.first && !no.first)
        return compute(b, NGC_OP_SELECT, condition, yes, no);
    return ngc_enclose(b, "ternary_fcn(", ngc_join(b, ngc_join(b, condition, ",", yes), ",", no), ")");
}

uint32_t ngc_both(ngc_builder *b, uint32_t guard, uint32_t other) {
    if (guard == NGC_NEVER || other == NGC_ALWAYS)
        return guard;
    if (other == NGC_NEVER || guard == NGC_ALWAYS)
        return other;
    return ngc_binary(b, NGC_OP_AND, ngc_term_of(b, guard), ngc_term_of(b, other)).step;
}
