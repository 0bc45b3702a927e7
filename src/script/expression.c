/* Precedence climbing, with ngspice's order: ?: or and comparison not , +- * / % minus ^ index. */
#include "script/expression.h"

#include "script/program.h"

#include <ctype.h>
#include <string.h>

#define DELIMITERS " %()-^+*,/|&<>~="

enum { CHOICE = 1, OR, AND, COMPARISON, NOT, COMMA, SUM, PRODUCT, MINUS, POWER, OPERAND };

typedef struct binary {
    const char *written, *name;
    int precedence;
} binary;

static const binary binaries[] = {
    {"< >", "ne", COMPARISON}, {"> <", "ne", COMPARISON}, {"<>", "ne", COMPARISON}, {"< =", "le", COMPARISON},
    {"> =", "ge", COMPARISON}, {"<=", "le", COMPARISON},  {">=", "ge", COMPARISON}, {"<", "lt", COMPARISON},
    {">", "gt", COMPARISON},   {"=", "eq", COMPARISON},   {"ne", "ne", COMPARISON}, {"le", "le", COMPARISON},
    {"ge", "ge", COMPARISON},  {"lt", "lt", COMPARISON},  {"gt", "gt", COMPARISON}, {"eq", "eq", COMPARISON},
    {"|", "or", OR},           {"or", "or", OR},          {"&", "and", AND},        {"and", "and", AND},
    {",", ",", COMMA},         {"+", "+", SUM},           {"-", "-", SUM},          {"*", "*", PRODUCT},
    {"/", "/", PRODUCT},       {"%", "%", PRODUCT},       {"^", "^", POWER}};

typedef struct parser {
    const char *next;
    ngc_arena *arena;
    size_t depth;
    bool in_call; /* a comma ends an argument */
} parser;

static bool looking_at(parser *p, const char *token) {
    while (*p->next == ' ')
        p->next++;
    return ngc_starts_with(p->next, token) &&
           (!isalpha((unsigned char)*token) || strchr(DELIMITERS, p->next[strlen(token)]));
}

static bool accept(parser *p, const char *token) {
    if (!looking_at(p, token))
        return false;
    p->next += strlen(token);
    return true;
}

static ngc_script_term *new_term(parser *p, ngc_term_kind kind, const char *text) {
    ngc_script_term *term = ngc_arena_alloc(p->arena, 1, sizeof *term);
    *term = (ngc_script_term){.kind = kind, .text = text};
    return term;
}

/* Both pass a failure on. */
static ngc_script_term *with(parser *p, ngc_script_term *term, const ngc_script_term *argument) {
    if (!term || !argument)
        return NULL;
    *NGC_ARENA_PUSH(p->arena, term->arguments, term->count) = argument;
    return term;
}

static const ngc_script_term *closed_by(parser *p, const ngc_script_term *term, const char *token) {
    return term && accept(p, token) ? term : NULL;
}

static const ngc_script_term *read_above(parser *p, int floor);

static const ngc_script_term *read_inner(parser *p, bool in_call) {
    bool outer = p->in_call;
    p->in_call = in_call;
    const ngc_script_term *term = read_above(p, 0);
    p->in_call = outer;
    return term;
}

/* Node names hold what would be operators elsewhere: /out, in-, d<0>, 3v3. */
static const ngc_script_term *read_probe(parser *p, const char *function) {
    ngc_script_term *probe = new_term(p, NGC_TERM_PROBE, function);
    do {
        ngc_text name = {0};
        for (int depth = 0; *p->next && (depth > 0 || !strchr(",)", *p->next)); p->next++) {
            depth += (*p->next == '(') - (*p->next == ')');
            if (!strchr(" \"", *p->next))
                ngc_text_char(&name, *p->next);
        }
        bool empty = name.length == 0;
        probe = with(p, probe, empty ? NULL : new_term(p, NGC_TERM_NAME, ngc_arena_take(p->arena, &name)));
    } while (probe && probe->count < 2 && accept(p, ","));
    return closed_by(p, probe, ")");
}

static const ngc_script_term *read_call(parser *p, const char *function) {
    const char *dot = strrchr(function, '.');
    if (ngc_is_listed(dot ? dot + 1 : function, "v i vdb vm vp vr vi vg gd"))
        return read_probe(p, function);
    ngc_script_term *call = new_term(p, NGC_TERM_CALL, function);
    if (accept(p, ")"))
        return call;
    do
        call = with(p, call, read_inner(p, true));
    while (call && accept(p, ","));
    return closed_by(p, call, ")");
}

static const char *end_of_name(const char *c) {
    bool device = false;
    for (; !strchr(DELIMITERS "\"", *c); c++) {
        device = device || *c == '@';
        if (*c == ']')
            return c + device;
        if (*c == '[' && !device)
            break;
    }
    return c;
}

static const ngc_script_term *read_operand(parser *p) {
    if (accept(p, "("))
        return closed_by(p, read_inner(p, false), ")");
    if (accept(p, "-"))
        return with(p, new_term(p, NGC_TERM_UNARY, "-"), read_above(p, MINUS));
    if (accept(p, "~") || accept(p, "not"))
        return with(p, new_term(p, NGC_TERM_UNARY, "not"), read_above(p, NOT));
    const char *start = p->next;
    if (*start == '"') {
        const char *end = strchr(start + 1, '"');
        if (!end || end == start + 1)
            return NULL;
        p->next = end + 1;
        return new_term(p, NGC_TERM_NAME, ngc_arena_strndup(p->arena, start + 1, (size_t)(end - start - 1)));
    }
    double number = 0;
    size_t length = ngc_leading_number(start, &number);
    p->next = length ? start + length : end_of_name(start);
    if (p->next == start || strchr("?:", *start))
        return NULL;
    const char *text = ngc_arena_strndup(p->arena, start, (size_t)(p->next - start));
    ngc_script_term *term = new_term(p,
                                     length                   ? NGC_TERM_NUMBER
                                     : *text == NGC_HOLE_OPEN ? NGC_TERM_HOLE
                                                              : NGC_TERM_NAME,
                                     text);
    term->number = number;
    return term->kind == NGC_TERM_NAME && accept(p, "(") ? read_call(p, text) : term;
}

static const binary *next_binary(parser *p) {
    for (size_t i = 0; i < NGC_COUNT(binaries); i++)
        if (looking_at(p, binaries[i].written))
            return binaries[i].precedence == COMMA && p->in_call ? NULL : &binaries[i];
    return NULL;
}

/* Reads an operand and the operators after it that bind tighter than `floor`. */
static const ngc_script_term *read_above(parser *p, int floor) {
    size_t depth = p->depth;
    const ngc_script_term *left = ++p->depth < NGC_MAX_TERM_DEPTH ? read_operand(p) : NULL;
    while (left) {
        const binary *operator= next_binary(p);
        if (++p->depth >= NGC_MAX_TERM_DEPTH) {
            left = NULL;
        } else if (accept(p, "[")) {
            bool range = accept(p, "[");
            ngc_script_term *index = with(p, new_term(p, range ? NGC_TERM_RANGE : NGC_TERM_INDEX, ""), left);
            left = closed_by(p, with(p, index, read_inner(p, false)), "]");
            left = range ? closed_by(p, left, "]") : left;
        } else if (operator&& operator->precedence> floor) {
            accept(p, operator->written);
            bool rightwards = operator->precedence == POWER || operator->precedence == COMMA;
            ngc_script_term *term = with(p, new_term(p, NGC_TERM_BINARY, operator->name), left);
            left = with(p, term, read_above(p, operator->precedence - rightwards));
        } else if (floor < CHOICE && accept(p, "?")) {
            ngc_script_term *choice = with(p, new_term(p, NGC_TERM_CHOICE, ""), left);
            choice = with(p, choice, closed_by(p, read_above(p, 0), ":"));
            left = choice ? with(p, choice, read_above(p, 0)) : NULL;
        } else {
            break;
        }
    }
    p->depth = depth;
    return left;
}

const ngc_script_term *ngc_term_read(const char **text, ngc_arena *arena) {
    parser p = {.next = *text, .arena = arena};
    const ngc_script_term *term = read_above(&p, 0);
    *text = p.next + strspn(p.next, " ");
    return term;
}

const ngc_script_term *ngc_term_parse(const char *text, ngc_arena *arena) {
    const ngc_script_term *term = ngc_term_read(&text, arena);
    return *text ? NULL : term;
}

int ngc_term_precedence(const ngc_script_term *term) {
    if (term->kind == NGC_TERM_UNARY)
        return *term->text == '-' ? MINUS : NOT;
    for (size_t i = 0; term->kind == NGC_TERM_BINARY && i < NGC_COUNT(binaries); i++)
        if (strcmp(binaries[i].name, term->text) == 0)
            return binaries[i].precedence;
    return term->kind == NGC_TERM_CHOICE ? CHOICE : OPERAND;
}
