/* The syntax of dot cards, turned into that of commands. What depends only on the deck's parameters is left
 * to the circuit, as a hole. */
#include "script/trace.h"

#include <ctype.h>
#include <string.h>

#define PROBES "v i vdb vm vp vr vi"
/* Of .func calls in one expression. Past them it is too long for a command, and is rejected as that. */
#define MAX_CALLS 200
#define MAX_EXPANDED 8000

/* The end of the word, or with `side` of its part before '=', that starts at `c`. */
static const char *end_of_word(const char *c, bool side) {
    bool quoted = false;
    for (int depth = 0; *c && (quoted || depth > 0 || *c != (side ? '=' : ' ')); c++) {
        quoted ^= *c == '\'';
        depth += (*c == '(' || *c == '{') - (*c == ')' || *c == '}');
    }
    return c;
}

ngc_words ngc_card_split(const char *line, ngc_arena *arena) {
    ngc_words words = {0};
    ngc_text word = {0};
    for (const char *c = ngc_script_line(line, arena); *(c += strspn(c, " "));) {
        const char *end = end_of_word(c, false);
        ngc_text_append(&word, c, (size_t)(end - c));
        c = end + strspn(end, " ");
        if (!*c || (*c != '=' && end[-1] != '=')) {
            ngc_words_add(&words, arena, word.data, word.length);
            ngc_text_clear(&word);
        }
    }
    ngc_text_free(&word);
    return words;
}

static size_t name_length(const char *c) {
    size_t length = 0;
    if (isalpha((unsigned char)*c) || *c == '_' || *c == '@')
        while (isalnum((unsigned char)c[length]) ||
               (c[length] && strchr(*c == '@' ? "@_.[]" : "_", c[length])))
            length++;
    return length;
}

/* The name in the control language of a result that `name` stands for; NULL where it is the deck's. */
static const char *result_named(ngc_tracer *t, const char *name) {
    const char *own = ngc_arena_printf(t->arena, "ngc_%s", name);
    const ngc_symbol *vector = t->for_user ? ngc_scope_find(t, t->current, name) : NULL;
    if ((t->for_user && ngc_map_get(&t->measure_names, name, NULL)) || (vector && !vector->builtin) ||
        *name == '@' || ngc_is_listed(name, "time frequency"))
        return name;
    if (strcmp(name, "hertz") == 0)
        return "frequency";
    if (ngc_scope_own(t, t->current, own))
        return own;
    const ngc_symbol *other = ngc_scope_namesake(t, own);
    return other && !other->plot->destroyed ? ngc_arena_printf(t->arena, "%s.%s", other->plot->name, own)
                                            : NULL;
}

static bool holds_result(ngc_tracer *t, const char *c, const char *end) {
    while (c < end && ngc_trace_spend(t, 30)) {
        double number = 0;
        size_t digits = ngc_leading_number(c, &number), letters = name_length(c);
        const char *name = letters ? ngc_arena_strndup(t->arena, c, letters) : NULL;
        if (name && (c[letters] == '(' ? ngc_is_listed(name, PROBES) : result_named(t, name) != NULL))
            return true;
        c += digits ? digits : letters ? letters : 1;
    }
    return false;
}

const char *ngc_after_parentheses(const char *c) {
    int depth = 0;
    do
        depth += (*c == '(') - (*c == ')');
    while (*++c && depth > 0);
    return c;
}

static const char *deck_part(ngc_tracer *t, const char *start, const char *end) {
    ngc_text text = {0};
    bool wrapped =
        end - start > 2 && strchr("'{", *start) && !memchr(start + 1, end[-1], (size_t)(end - start - 2));
    bool opens = true;
    for (const char *c = start + wrapped; c < end - wrapped; c++) {
        ngc_text_char(&text, (char)(*c == '{' || (*c == '\'' && opens) ? '('
                                    : *c == '}' || *c == '\''          ? ')'
                                                                       : *c));
        opens ^= *c == '\'';
    }
    char *expression = ngc_trim(ngc_arena_take(t->arena, &text));
    double number = 0;
    return ngc_word_number(expression, &number) ? expression : ngc_trace_expression(t, expression);
}

/* The deck's last `.func name(`, from its parenthesis on; NULL where there is none. */
static const char *find_function(ngc_tracer *t, const char *name) {
    for (size_t i = t->plan->requests.count; i-- > 0 && ngc_trace_spend(t, 5);) {
        const char *c = t->plan->requests.items[i].text;
        if (!ngc_starts_with(c, ".func "))
            continue;
        c += strlen(".func") + strspn(c + strlen(".func"), " ");
        const char *open = c + name_length(c) + strspn(c + name_length(c), " ");
        if (name_length(c) == strlen(name) && ngc_starts_with(c, name) && *open == '(')
            return open;
    }
    return NULL;
}

bool ngc_card_is_function(ngc_tracer *t, const char *name) {
    return find_function(t, name) != NULL;
}

ngc_words ngc_card_list(ngc_tracer *t, const char *c) {
    ngc_words items = {0};
    const char *start = ++c;
    for (int depth = 0; *c && depth >= 0; c++) {
        depth += (*c == '(' || *c == '{') - (*c == ')' || *c == '}');
        if (depth < 0 || (depth == 0 && *c == ',')) {
            *NGC_ARENA_PUSH(t->arena, items.items, items.count) =
                ngc_trim(ngc_arena_strndup(t->arena, start, (size_t)(c - start)));
            start = c + 1;
        }
    }
    return items;
}

static void write_body(ngc_tracer *t, const char *function, const char *call, ngc_text *out) {
    ngc_words formals = ngc_card_list(t, function), actuals = ngc_card_list(t, call);
    const char *c = ngc_after_parentheses(function);
    ngc_text_char(out, '(');
    for (c += strspn(c, " ="); *c && ngc_trace_spend(t, 10 + formals.count) && out->length < MAX_EXPANDED;) {
        double number = 0;
        size_t digits = ngc_leading_number(c, &number), letters = name_length(c), i = 0;
        size_t length = digits ? digits : letters ? letters : 1;
        while (i < formals.count &&
               !(strlen(formals.items[i]) == length && ngc_starts_with(c, formals.items[i])))
            i++;
        if (i < formals.count && i < actuals.count)
            ngc_text_printf(out, "(%s)", actuals.items[i]);
        else if (!strchr("{}'", *c))
            ngc_text_append(out, c, length);
        c += length;
    }
    ngc_text_char(out, ')');
}

/* Writes out each call of a .func that is given a result, which the circuit cannot evaluate. */
static const char *expand_functions(ngc_tracer *t, const char *expression) {
    size_t calls = 0;
    for (const char *c = expression; *c && calls < MAX_CALLS && strlen(expression) < MAX_EXPANDED;) {
        size_t length = name_length(c);
        const char *end = length && c[length] == '(' ? ngc_after_parentheses(c + length) : NULL;
        const char *function = end ? find_function(t, ngc_arena_strndup(t->arena, c, length)) : NULL;
        if (!function || !holds_result(t, c, end)) {
            c += length ? length : 1;
            continue;
        }
        size_t offset = (size_t)(c - expression);
        ngc_text out = {0};
        ngc_text_append(&out, expression, offset);
        write_body(t, function, c + length, &out);
        ngc_text_add(&out, end);
        expression = ngc_arena_take(t->arena, &out);
        c = expression + offset;
        calls++;
    }
    return expression;
}

/* Writes the name, or the call, at `c` and returns what follows it. */
static const char *write_name(ngc_tracer *t, const char *c, ngc_text *out) {
    size_t length = name_length(c);
    const char *name = ngc_arena_strndup(t->arena, c, length);
    const char *end = c[length] == '(' ? ngc_after_parentheses(c + length) : c + length;
    if (!holds_result(t, c, end) && !ngc_starts_with(c, "par(")) {
        ngc_text_printf(out, "(%s)", strcmp(name, "pi") == 0 ? name : deck_part(t, c, end));
    } else if (c[length] != '(') {
        ngc_text_add(out, result_named(t, name));
    } else if (ngc_is_listed(name, PROBES)) {
        ngc_text_append(out, c, (size_t)(end - c));
    } else {
        bool ours =
            ngc_is_listed(name, "pow pwr sgn int ternary_fcn sqr sin cos tan atan arctan asin acos if");
        ngc_text_printf(out, "%s%s", ours ? "ngc_" : "", strcmp(name, "par") == 0 ? "" : name);
        return c + length;
    }
    return end;
}

static const char *write_operator(const char *c, bool *opens, ngc_text *out) {
    static const char *const operators[][2] = {{"**", "^"},    {"==", " eq "}, {"!=", " ne "}, {"<=", " le "},
                                               {">=", " ge "}, {"&&", " & "},  {"||", " | "},  {"!", " not "},
                                               {"?", " ? "},   {":", " : "},   {"{", "("},     {"}", ")"}};
    for (size_t i = 0; i < NGC_COUNT(operators); i++) {
        if (ngc_starts_with(c, operators[i][0])) {
            ngc_text_add(out, operators[i][1]);
            return c + strlen(operators[i][0]);
        }
    }
    ngc_text_char(out, (char)(*c != '\'' ? *c : *opens ? '(' : ')'));
    *opens ^= *c == '\'';
    return c + 1;
}

/* In an expression `2mil` is 2m, but not in par(), which is the formula of a B source. */
static const char *read_mil(ngc_tracer *t, const char *expression) {
    double number = 0;
    if (!strstr(expression, "mil") || ngc_word_number(expression, &number) ||
        ngc_starts_with(expression, "par("))
        return expression;
    ngc_text out = {0};
    for (const char *c = expression; *c;) {
        size_t digits = ngc_leading_number(c, &number), letters = name_length(c);
        size_t length = digits ? digits : letters ? letters : 1;
        const char *mil = memmem(c, digits, "mil", strlen("mil"));
        if (mil)
            ngc_trace_note(t, NGC_NOTE_WARNING,
                           "in an expression ngspice reads %.*s as %.*s, not as 25.4u each", (int)digits, c,
                           (int)(mil + 1 - c), c);
        ngc_text_append(&out, c, mil ? (size_t)(mil + 1 - c) : length);
        c += length;
    }
    return ngc_arena_take(t->arena, &out);
}

const char *ngc_card_expression(ngc_tracer *t, const char *expression) {
    expression = read_mil(t, expression);
    const char *end = expression + strlen(expression);
    if (!holds_result(t, expression, end))
        return deck_part(t, expression, end);
    expression = expand_functions(t, expression);
    if (strchr(expression, '%'))
        ngc_trace_note(t, NGC_NOTE_WARNING,
                       "on a result, '%%' is the remainder of the operands' whole parts");
    ngc_text out = {0};
    bool opens = true;
    for (const char *c = expression; *c && ngc_trace_spend(t, 10);) {
        double number = 0;
        size_t digits = ngc_leading_number(c, &number);
        ngc_text_append(&out, c, digits);
        c = digits ? c + digits : name_length(c) ? write_name(t, c, &out) : write_operator(c, &opens, &out);
    }
    return ngc_arena_take(t->arena, &out);
}

ngc_words ngc_card_clauses(ngc_tracer *t, ngc_words clauses) {
    ngc_words result = {0};
    for (size_t i = 0; i < clauses.count; i++) {
        const char *word = clauses.items[i];
        if (i > 1 && i + 1 < clauses.count &&
            ngc_is_listed(word, "at from to td")) /* as LTspice writes them */
            word = ngc_arena_printf(t->arena, "%s=%s", word, clauses.items[++i]);
        const char *equals = end_of_word(word, true);
        const char *left = ngc_arena_strndup(t->arena, word, (size_t)(equals - word));
        const char *right = *equals ? equals + 1 : "";
        if (strpbrk(left, "'{"))
            left = ngc_card_expression(t, left);
        if (*right && strcmp(right, "last") != 0)
            right = ngc_card_expression(t, right);
        word = ngc_arena_printf(t->arena, "%s%s%s", left, *equals ? "=" : "", right);
        ngc_words_add(&result, t->arena, word, strlen(word));
    }
    return result;
}
