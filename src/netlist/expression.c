/* Reads an expression and evaluates it in the same pass.
 *
 * ngspice has two grammars. In parameter expressions all comparisons share one level, `!` takes only the next
 * operand, and a minus after an operator belongs to the next plain number: 2*-3**2 is 18. In B sources,
 * equality is below order, and `-` and `!` take a whole power. In both, powers group from the left.
 */
#include "netlist/builder.h"
#include "netlist/deck_limits.h"

#include <math.h>
#include <string.h>

typedef struct parser {
    ngc_builder *b;
    ngc_context context;
    ngc_span text;
    const char *next, *end;
    bool first;  /* the next operand opens its parentheses */
    bool negate; /* a minus waits for the next plain number */
} parser;

enum { LEVEL_OR = 1, LEVEL_AND, LEVEL_EQUALITY, LEVEL_ORDER, LEVEL_SUM, LEVEL_PRODUCT, LEVEL_POWER };

static const struct operator{
    char text[3];
    uint32_t op;
    int level;
}
operators[] = {{"**", NGC_OP_POWER, LEVEL_POWER},      {"*", NGC_OP_MULTIPLY, LEVEL_PRODUCT},
               {"+", NGC_OP_ADD, LEVEL_SUM},           {"-", NGC_OP_SUBTRACT, LEVEL_SUM},
               {"/", NGC_OP_DIVIDE, LEVEL_PRODUCT},    {"^", NGC_OP_POWER, LEVEL_POWER},
               {"%", NGC_OP_REMAINDER, LEVEL_PRODUCT}, {"\\", NGC_OP_QUOTIENT, LEVEL_PRODUCT},
               {"==", NGC_OP_EQUAL, LEVEL_EQUALITY},   {"!=", NGC_OP_UNEQUAL, LEVEL_EQUALITY},
               {"<>", NGC_OP_UNEQUAL, LEVEL_EQUALITY}, {"=", NGC_OP_EQUAL, LEVEL_EQUALITY},
               {"<=", NGC_OP_AT_MOST, LEVEL_ORDER},    {">=", NGC_OP_AT_LEAST, LEVEL_ORDER},
               {"<", NGC_OP_LESS, LEVEL_ORDER},        {">", NGC_OP_GREATER, LEVEL_ORDER},
               {"&&", NGC_OP_AND, LEVEL_AND},          {"||", NGC_OP_OR, LEVEL_OR},
               {"&", NGC_OP_AND, LEVEL_AND},           {"|", NGC_OP_OR, LEVEL_OR}};

static ngc_term conditional(parser *p);
static ngc_term operation(parser *p, int level);

static char peek(parser *p) {
    while (p->next < p->end && *p->next == ' ')
        p->next++;
    return (char)(p->next < p->end && !p->b->failed ? *p->next : '\0');
}

static ngc_term malformed(parser *p, const char *expected) {
    ngc_span rest = ngc_span_between(p->next, p->end);
    if (rest.length > 0)
        ngc_refuse(p->b, "bad expression '%.*s': expected %s before '%.*s'", NGC_SHOW(p->text), expected,
                   NGC_SHOW(rest));
    else
        ngc_refuse(p->b, "bad expression '%.*s': expected %s at its end", NGC_SHOW(p->text), expected);
    return ngc_constant(1);
}

static bool starts_number(char c) {
    return (c >= '0' && c <= '9') || c == '.';
}

/* 1A is a current to a designer and 500aF a capacitance, and each release reads only one of them so. */
void ngc_check_atto(ngc_builder *b, ngc_span number) {
    size_t digits = strspn(number.start, "0123456789.+-e");
    if (digits >= number.length || number.start[digits] != 'a' || strtod(number.start, NULL) == 0)
        return;
    ngc_span suffix = ngc_span_between(number.start + digits, ngc_span_end(number));
    int letter = b->holder.kind == NGC_HOLDER_ELEMENT ? b->holder.name.start[0] : 0;
    bool known = b->dialect.suffixes & NGC_SUFFIX_ATTO;
    if (!known && (letter == 'c' || letter == 'l' || ngc_span_among(suffix, "af ah")))
        ngc_note_add(
            b->notes, NGC_NOTE_WARNING, ngc_here(b),
            "before release %d ngspice has no suffix for atto, and reads %.*s as %.*s; write %.*se-18",
            NGC_SINCE_ATTO, NGC_SHOW(number), (int)digits, number.start, (int)digits, number.start);
    else if (known && (letter == 'i' || ngc_starts_with(suffix.start, "amp")))
        ngc_note_add(b->notes, NGC_NOTE_WARNING, ngc_here(b),
                     "since release %d ngspice reads the a of %.*s as atto, 1e-18; for amperes leave it out",
                     NGC_SINCE_ATTO, NGC_SHOW(number));
}

static ngc_term number(parser *p) {
    double value = 0;
    unsigned suffixes = p->b->dialect.suffixes;
    const char *end = ngc_scan_number(
        p->next, p->context.behavioral ? suffixes : suffixes & ~(unsigned)NGC_SUFFIX_MIL, &value);
    if (end == p->next || end > p->end)
        return malformed(p, "a number");
    ngc_check_atto(p->b, ngc_span_between(p->next, end));
    p->next = end;
    value = p->negate ? -value : value;
    p->negate = false;
    return ngc_constant(value);
}

/* Whether a plain number follows within the same parentheses. */
static bool number_follows(const parser *p) {
    for (const char *c = p->next; c < p->end && *c != ')' && *c != '}';) {
        if (starts_number(*c))
            return true;
        if (*c == '(' || *c == '{')
            c = ngc_skip_balanced(c + 1, p->end, "") + 1;
        else if (ngc_starts_name(*c))
            ngc_next_name(&c, p->end);
        else
            c++;
        p->b->card_terms--;
    }
    return false;
}

static ngc_term operand(parser *p);

static ngc_term negation(parser *p, bool first) {
    if (p->context.behavioral)
        return ngc_unary(p->b, NGC_OP_NEGATE, operation(p, LEVEL_POWER));
    if (first)
        return ngc_unary(p->b, NGC_OP_NEGATE, operation(p, LEVEL_PRODUCT));
    bool adjacent = starts_number(peek(p));
    if (!adjacent && !number_follows(p))
        return ngc_unary(p->b, NGC_OP_NEGATE, operation(p, LEVEL_POWER));
    size_t formulas = p->b->formulas;
    p->negate = true;
    ngc_term value = operand(p);
    if (!adjacent && formulas == p->b->formulas && !p->b->failed)
        ngc_note_add(
            p->b->notes, NGC_NOTE_WARNING, ngc_here(p->b),
            "in '%.*s' ngspice gives the minus after an operator to the next plain number, and so does "
            "ngcorner; write (-x) if that is not meant",
            NGC_SHOW(p->text));
    return value;
}

static ngc_term group(parser *p) {
    char close = *p->next++ == '(' ? ')' : '}';
    bool negate = p->negate;
    p->negate = false;
    p->first = true;
    ngc_term value = conditional(p);
    p->negate = negate;
    if (peek(p) != close)
        return malformed(p,
                         close == ')' ? "an operator or ')'" : "an operator or the closing brace or quote");
    p->next++;
    return ngc_parenthesize(p->b, value);
}

/* Only a parameter can be a string. Elsewhere ngspice drops the quotes. */
static ngc_term string(parser *p) {
    const char *start = p->next + 1, *end = memchr(start, '"', (size_t)(p->end - start));
    if (!end)
        return malformed(p, "a whole string");
    p->next = end + 1;
    char *text = ngc_arena_strndup(&p->b->scratch, start, (size_t)(end - start));
    if (p->b->holder.kind != NGC_HOLDER_PARAMETER) {
        ngc_card_normalize(text);
        return ngc_expand(p->b, p->context, ngc_span_of(text));
    }
    ngc_term value = ngc_formula(p->b, text);
    value.string = true;
    return value;
}

static ngc_term too_deep(ngc_builder *b) {
    ngc_refuse(b, "this expression is nested deeper than the limit of %d, or a function calls itself",
               NGC_MAX_EXPRESSION_DEPTH);
    return ngc_constant(1);
}

/* Each level of calls reads its arguments' text again, so a long one is looked at before the descent. */
static bool is_too_deep(ngc_span text) {
    long depth = 0;
    for (size_t i = 0; i < text.length && text.length > NGC_MAX_EXPRESSION_DEPTH; i++) {
        depth += (text.start[i] == '(') - (text.start[i] == ')');
        if (depth >= NGC_MAX_EXPRESSION_DEPTH)
            return true;
    }
    return false;
}

static ngc_term named(parser *p) {
    ngc_span name = ngc_next_name(&p->next, p->end);
    ngc_term value;
    if (peek(p) != '(')
        return ngc_formal_value(p->b, p->context, name, &value) ? value
                                                                : ngc_name_value(p->b, p->context, name);
    const char *start = p->next + 1;
    p->next = ngc_skip_balanced(start, p->end, "");
    if (peek(p) != ')')
        return malformed(p, "')'");
    ngc_span arguments = ngc_span_between(start, p->next++);
    p->b->card_terms -= (long long)(arguments.length / 16);
    p->b->deck_terms -= (long long)(arguments.length / 64);
    return is_too_deep(arguments) ? too_deep(p->b) : ngc_call_function(p->b, p->context, name, arguments);
}

static bool may_descend(ngc_builder *b) {
    if (b->depth >= NGC_MAX_EXPRESSION_DEPTH)
        too_deep(b);
    if (--b->card_terms < 0)
        ngc_refuse(b, "this card expands to more terms than the limit of %d", NGC_MAX_CARD_TERMS);
    if (--b->deck_terms < 0)
        ngc_refuse(b, "the deck expands to more terms than the limit of %d and %d for each instance",
                   NGC_MAX_DECK_TERMS, NGC_MAX_INSTANCE_TERMS);
    return !b->failed;
}

static ngc_term prefixed(parser *p, bool first) {
    char sign = *p->next++;
    if (sign == '-')
        return negation(p, first);
    if (sign == '+')
        return operand(p);
    return ngc_unary(p->b, NGC_OP_NOT, p->context.behavioral ? operation(p, LEVEL_POWER) : operand(p));
}

static ngc_term operand(parser *p) {
    char c = peek(p);
    bool first = p->first;
    p->first = false;
    if (!may_descend(p->b))
        return ngc_constant(1);
    p->b->depth++;
    ngc_term value = starts_number(c)         ? number(p)
                     : ngc_starts_name(c)     ? named(p)
                     : c == '(' || c == '{'   ? group(p)
                     : c == '"'               ? string(p)
                     : c && strchr("-+!~", c) ? prefixed(p, first)
                                              : malformed(p, "a value");
    p->b->depth--;
    return value;
}

static const struct operator* next_operator(parser *p) {
    char c = peek(p);
    for (size_t i = 0; c && c != ')' && c != '}' && i < NGC_COUNT(operators); i++) {
        const char *text = operators[i].text;
        if (c == text[0] && (!text[1] || (p->next + 1 < p->end && p->next[1] == text[1])))
            return &operators[i];
    }
    return NULL;
}

static ngc_term combine(parser *p, uint32_t op, ngc_term left, ngc_term right) {
    const ngc_dialect *dialect = &p->b->dialect;
    if (op == NGC_OP_POWER)
        op = dialect->hspice ? NGC_OP_POWER_HSPICE : dialect->ltspice ? NGC_OP_POWER_LTSPICE : op;
    /* A B source survives a division by zero, in a way that depends on gmin. */
    if (p->context.behavioral && op == NGC_OP_DIVIDE && !right.first && right.number == 0)
        return ngc_join(p->b, left, "/", right);
    bool order = op == NGC_OP_LESS || op == NGC_OP_AT_MOST || op == NGC_OP_GREATER || op == NGC_OP_AT_LEAST;
    bool coin = order && left.number == right.number &&
                ((ngc_is_constant(right) && ngc_make_two_point(p->b, left)) ||
                 (ngc_is_constant(left) && ngc_make_two_point(p->b, right)));
    ngc_term result = ngc_binary(p->b, op, left, right);
    result.tie = coin ? ngc_binary(p->b, NGC_OP_EQUAL, left, right).step : 0;
    return result;
}

static ngc_term operation(parser *p, int level) {
    ngc_term left = operand(p);
    for (const struct operator* o; (o = next_operator(p));) {
        int own = o->level == LEVEL_EQUALITY && !p->context.behavioral ? LEVEL_ORDER : o->level;
        if (own < level)
            break;
        p->next += strlen(o->text);
        left = combine(p, o->op, left, operation(p, own + 1));
    }
    return left;
}

static ngc_term conditional(parser *p) {
    ngc_term condition = operation(p, LEVEL_OR);
    if (peek(p) != '?' || !may_descend(p->b))
        return condition;
    p->next++;
    p->b->depth++;
    ngc_term yes = conditional(p), no;
    if (peek(p) == ':') {
        p->next++;
        no = conditional(p);
    } else {
        no = malformed(p, "':'");
    }
    p->b->depth--;
    return ngc_select(p->b, condition, yes, no);
}

static ngc_term parse(ngc_builder *b, ngc_context context, ngc_span text) {
    text = ngc_without_braces(text);
    parser p = {b, context, text, text.start, ngc_span_end(text), .first = true};
    ngc_term value = conditional(&p);
    if (peek(&p))
        malformed(&p, "an operator");
    return b->failed ? ngc_constant(1) : value;
}

ngc_term ngc_expand(ngc_builder *b, ngc_context context, ngc_span text) {
    return ngc_parenthesize(b, parse(b, context, text));
}

ngc_context ngc_context_of(ngc_scope *scope) {
    return (ngc_context){scope, scope->block};
}

ngc_term ngc_evaluate_text(ngc_builder *b, ngc_context context, ngc_span text) {
    text = ngc_without_braces(text);
    size_t formulas = b->formulas;
    ngc_term value = parse(b, context, text);
    if (formulas != b->formulas && !context.behavioral) {
        context.behavioral = true;
        value = parse(b, context, text);
    }
    if (!value.first && !isfinite(value.number))
        ngc_refuse(b, "'%.*s' comes to %s at the nominal point", NGC_SHOW(text),
                   isnan(value.number) ? "no number" : "infinity");
    return b->failed ? ngc_constant(1) : value;
}

ngc_term ngc_evaluate_number(ngc_builder *b, ngc_context context, ngc_span text) {
    ngc_term value = ngc_evaluate_text(b, context, text);
    if (value.first)
        ngc_refuse(b, "'%.*s' must be a number that is known before the simulation", NGC_SHOW(text));
    return b->failed ? ngc_constant(1) : value;
}
