/* The grammar of formulas:
 *
 *     sum     = product {("+" | "-") product}
 *     product = signed {("*" | "/") signed}
 *     signed  = {"+" | "-"} primary [("^" | "**") {"+" | "-"} primary]
 *     primary = number | name | name "(" sum {"," sum} ")" | "(" sum ")"
 */
#include "bounds/formula.h"

#include "base/number.h"

#include <ctype.h>
#include <math.h>
#include <stdint.h>
#include <string.h>
#include <strings.h>

typedef struct parser {
    ngc_formulas *formulas;
    const char *name, *at;
    ngc_place place;
    int depth;
    ngc_error *error;
} parser;

static const struct function {
    const char *name;
    ngc_part_kind kind;
    ngc_unary unary;
    size_t least, most; /* arguments */
} functions[] = {
    {"exp", NGC_PART_UNARY, {NGC_UNARY_EXP, 0}, 1, 1},
    {"log", NGC_PART_UNARY, {NGC_UNARY_LOG, 0}, 1, 1},
    {"ln", NGC_PART_UNARY, {NGC_UNARY_LOG, 0}, 1, 1},
    {"log10", NGC_PART_UNARY, {NGC_UNARY_LOG, 0}, 1, 1},
    {"sqrt", NGC_PART_UNARY, {NGC_UNARY_POWER, 0.5}, 1, 1},
    {"sqr", NGC_PART_UNARY, {NGC_UNARY_POWER, 2}, 1, 1},
    {"abs", NGC_PART_UNARY, {NGC_UNARY_ABS, 0}, 1, 1},
    {"pow", NGC_PART_POWER, {NGC_UNARY_POWER, 0}, 2, 2},
    {"min", NGC_PART_MIN, {NGC_UNARY_POWER, 0}, 2, SIZE_MAX},
    {"max", NGC_PART_MAX, {NGC_UNARY_POWER, 0}, 2, SIZE_MAX},
};

static ngc_status parse_sum(parser *p, size_t *part);

static char peek(parser *p) {
    while (isspace((unsigned char)*p->at))
        p->at++;
    return *p->at;
}

static bool take(parser *p, const char *token) {
    peek(p);
    if (!ngc_starts_with(p->at, token))
        return false;
    p->at += strlen(token);
    return true;
}

static ngc_status expected(parser *p, const char *what) {
    if (!peek(p))
        return ngc_fail_at(p->error, p->place, "formula '%s' ends where %s should follow", p->name, what);
    return ngc_fail_at(p->error, p->place, "formula '%s': expected %s at '%.40s'", p->name, what, p->at);
}

static void add_operand(ngc_part *part, size_t operand, bool inverse) {
    *NGC_PUSH(part->operands, part->count) = (ngc_operand){operand, inverse};
}

/* Takes the part's operands. Its text runs from `start` to where the parser stands. */
static size_t add_part(parser *p, ngc_part part, const char *start) {
    const char *end = p->at;
    while (end > start && isspace((unsigned char)end[-1]))
        end--;
    part.text = start;
    part.length = (int)(end - start);
    part.formula = p->name;
    part.place = p->place;
    for (size_t i = 0; i < part.count; i++)
        part.varies |= p->formulas->parts[part.operands[i].part].varies;
    *NGC_PUSH(p->formulas->parts, p->formulas->part_count) = part;
    return p->formulas->part_count - 1;
}

static size_t add_number(parser *p, double value, const char *start) {
    return add_part(p, (ngc_part){.kind = NGC_PART_NUMBER, .number = value}, start);
}

static double constant_value(const ngc_formulas *formulas, size_t part) {
    if (formulas->parts[part].kind == NGC_PART_NUMBER)
        return formulas->parts[part].number;
    double *values = NGC_NEW(double, part + 1);
    for (size_t i = 0; i <= part; i++)
        if (!formulas->parts[i].varies)
            values[i] = ngc_part_value(&formulas->parts[i], values);
    double value = values[part];
    free(values);
    return value;
}

/* A power with a constant exponent is a function of its base alone. */
static size_t add_power(parser *p, ngc_part power, const char *start) {
    size_t exponent = power.operands[1].part;
    if (!p->formulas->parts[exponent].varies) {
        power.kind = NGC_PART_UNARY;
        power.function = (ngc_unary){NGC_UNARY_POWER, constant_value(p->formulas, exponent)};
        power.count = 1;
    }
    return add_part(p, power, start);
}

static bool in_name(char c) {
    return isalnum((unsigned char)c) || c == '_' || c == '.' || (unsigned char)c >= 0x80;
}

static ngc_status parse_number(parser *p, size_t *part) {
    const char *start = p->at;
    p->at += strspn(p->at, "0123456789.");
    if (tolower((unsigned char)*p->at) == 'e') {
        const char *digits = p->at + (p->at[1] == '-' || p->at[1] == '+' ? 2 : 1);
        if (isdigit((unsigned char)*digits))
            p->at = digits + strspn(digits, "0123456789");
    }
    const char *suffix = p->at;
    while (in_name(*p->at))
        p->at++;
    const char *word = ngc_arena_strndup(&p->formulas->arena, start, (size_t)(p->at - start));
    const char *letters = word + (suffix - start);
    if (*letters && ngc_map_get(&p->formulas->names, letters, NULL))
        return ngc_fail_at(p->error, p->place, "formula '%s': write '%s' as %.*s*%s, or with an exponent",
                           p->name, word, (int)(suffix - start), word, letters);
    double value = 0;
    if (!ngc_parse_number(word, &value))
        return ngc_fail_at(p->error, p->place, "formula '%s': '%s' is not a number", p->name, word);
    *part = add_number(p, value, start);
    return NGC_OK;
}

static ngc_status parse_arguments(parser *p, const struct function *function, ngc_part *call) {
    do {
        size_t argument = 0;
        NGC_TRY(parse_sum(p, &argument));
        add_operand(call, argument, false);
    } while (take(p, ","));
    if (!take(p, ")"))
        return expected(p, "')'");
    if (call->count < function->least || call->count > function->most)
        return ngc_fail_at(p->error, p->place, "formula '%s': %s takes %s%zu argument%s, not %zu", p->name,
                           function->name, function->most > function->least ? "at least " : "",
                           function->least, function->least > 1 ? "s" : "", call->count);
    return NGC_OK;
}

static ngc_status parse_call(parser *p, const char *word, const char *start, size_t *part) {
    const struct function *function = functions;
    while (function < functions + NGC_COUNT(functions) && strcasecmp(function->name, word) != 0)
        function++;
    if (function == functions + NGC_COUNT(functions))
        return ngc_fail_at(p->error, p->place,
                           "formula '%s': unknown function '%s'; there are exp, log, log10, sqrt, sqr, abs, "
                           "pow, min and max",
                           p->name, word);
    ngc_part call = {.kind = function->kind, .function = function->unary};
    ngc_status status = parse_arguments(p, function, &call);
    if (status != NGC_OK) {
        free(call.operands);
        return status;
    }
    *part = call.kind == NGC_PART_POWER ? add_power(p, call, start) : add_part(p, call, start);
    if (strcmp(function->name, "log10") == 0) {
        ngc_part scaled = {.kind = NGC_PART_PRODUCT};
        add_operand(&scaled, *part, false);
        add_operand(&scaled, add_number(p, M_LOG10E, start), false);
        *part = add_part(p, scaled, start);
    }
    return NGC_OK;
}

static ngc_status parse_name(parser *p, size_t *part) {
    const char *start = p->at;
    while (in_name(*p->at))
        p->at++;
    const char *word = ngc_arena_strndup(&p->formulas->arena, start, (size_t)(p->at - start));
    if (take(p, "("))
        return parse_call(p, word, start, part);
    if (ngc_map_get(&p->formulas->names, word, part))
        return NGC_OK;
    if (strcmp(word, "pi") == 0) {
        *part = add_number(p, M_PI, start);
        return NGC_OK;
    }
    ngc_suggestion nearest = {.word = word};
    for (size_t i = 0; i < p->formulas->input_count; i++)
        ngc_suggest(&nearest, p->formulas->inputs[i].name);
    return ngc_fail_at(p->error, p->place,
                       "formula '%s': '%s' is neither in 'uncertain' nor an earlier formula%s", p->name, word,
                       nearest.hint);
}

static ngc_status parse_primary(parser *p, size_t *part) {
    if (take(p, "(")) {
        NGC_TRY(parse_sum(p, part));
        return take(p, ")") ? NGC_OK : expected(p, "')'");
    }
    if (isdigit((unsigned char)*p->at) || *p->at == '.')
        return parse_number(p, part);
    return in_name(*p->at) ? parse_name(p, part) : expected(p, "a number, a name or '('");
}

static ngc_status parse_signed(parser *p, bool is_exponent, size_t *part) {
    peek(p);
    const char *start = p->at;
    bool negative = false;
    for (; peek(p) == '-' || *p->at == '+'; p->at++)
        negative ^= *p->at == '-';
    const char *base = p->at;
    NGC_TRY(parse_primary(p, part));
    if (take(p, "^") || take(p, "**")) {
        if (is_exponent)
            return ngc_fail_at(p->error, p->place,
                               "formula '%s': a^b^c can be read two ways; add parentheses", p->name);
        size_t exponent = 0;
        NGC_TRY(parse_signed(p, true, &exponent));
        ngc_part power = {.kind = NGC_PART_POWER};
        add_operand(&power, *part, false);
        add_operand(&power, exponent, false);
        *part = add_power(p, power, base);
    }
    if (negative) {
        ngc_part negation = {.kind = NGC_PART_SUM};
        add_operand(&negation, *part, true);
        *part = add_part(p, negation, start);
    }
    return NGC_OK;
}

/* A sum of products, or a product of signed values. */
static ngc_status parse_chain(parser *p, ngc_part_kind kind, size_t *part) {
    const char *signs = kind == NGC_PART_SUM ? "+-" : "*/";
    peek(p);
    const char *start = p->at;
    ngc_part chain = {.kind = kind};
    for (bool inverse = false;; inverse = *p->at++ == signs[1]) {
        ngc_status status =
            kind == NGC_PART_SUM ? parse_chain(p, NGC_PART_PRODUCT, part) : parse_signed(p, false, part);
        if (status != NGC_OK) {
            free(chain.operands);
            return status;
        }
        add_operand(&chain, *part, inverse);
        if (peek(p) != signs[0] && *p->at != signs[1])
            break;
    }
    if (chain.count > 1)
        *part = add_part(p, chain, start);
    else
        free(chain.operands);
    return NGC_OK;
}

static ngc_status parse_sum(parser *p, size_t *part) {
    if (++p->depth > NGC_MAX_FORMULA_DEPTH)
        return ngc_fail_at(p->error, p->place, "formula '%s' is nested more than %d deep", p->name,
                           NGC_MAX_FORMULA_DEPTH);
    NGC_TRY(parse_chain(p, NGC_PART_SUM, part));
    p->depth--;
    return NGC_OK;
}

ngc_status ngc_formulas_define(ngc_formulas *formulas, const char *name, const char *text, ngc_place place,
                               size_t *part, ngc_error *error) {
    if (ngc_map_get(&formulas->names, name, NULL))
        return ngc_fail_at(error, place, "formula '%s' has the name of a variable or a measure", name);
    parser p = {.formulas = formulas,
                .name = ngc_arena_strdup(&formulas->arena, name),
                .at = ngc_arena_strdup(&formulas->arena, text),
                .place = place,
                .error = error};
    NGC_TRY(parse_sum(&p, part));
    if (peek(&p))
        return expected(&p, "an operator");
    ngc_map_put(&formulas->names, name, *part);
    return NGC_OK;
}
