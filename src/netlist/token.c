#include "netlist/token.h"

#include "netlist/cards.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

ngc_span ngc_span_of(const char *string) {
    return (ngc_span){string, strlen(string)};
}

ngc_span ngc_span_between(const char *start, const char *end) {
    return (ngc_span){start, (size_t)(end - start)};
}

const char *ngc_span_end(ngc_span span) {
    return span.start + span.length;
}

bool ngc_span_equals(ngc_span a, ngc_span b) {
    return a.length == b.length && (a.length == 0 || memcmp(a.start, b.start, a.length) == 0);
}

bool ngc_span_is(ngc_span span, const char *word) {
    if (span.length == 0)
        return word[0] == '\0';
    return span.start[0] == word[0] && strncmp(span.start, word, span.length) == 0 && !word[span.length];
}

bool ngc_span_among(ngc_span span, const char *words) {
    for (const char *c = words; span.length > 0 && (c = strchr(c, span.start[0])); c++)
        if ((c == words || c[-1] == ' ') && strncmp(c, span.start, span.length) == 0 &&
            (c[span.length] == ' ' || c[span.length] == '\0'))
            return true;
    return false;
}

ngc_span ngc_word_after(const char *text, const char *separators) {
    text += strspn(text, separators);
    return (ngc_span){text, strcspn(text, separators)};
}

ngc_span ngc_next_word(const char **cursor, const char *separators) {
    ngc_span word = ngc_word_after(*cursor, separators);
    *cursor = ngc_span_end(word);
    return word;
}

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

bool ngc_starts_name(char c) {
    return (c >= 'a' && c <= 'z') || c == '_' || (unsigned char)c >= 0x80;
}

bool ngc_in_name(char c) {
    return ngc_starts_name(c) || is_digit(c) || c == '.' || c == '[' || c == ']';
}

ngc_span ngc_next_name(const char **cursor, const char *end) {
    for (const char *c = *cursor; c < end;) {
        const char *start = c++;
        if (!ngc_starts_name(*start) && !is_digit(*start))
            continue;
        while (c < end && ngc_in_name(*c))
            c++;
        if (!is_digit(*start)) {
            *cursor = c;
            return ngc_span_between(start, c);
        }
    }
    *cursor = end;
    return (ngc_span){end, 0};
}

const char *ngc_skip_balanced(const char *text, const char *end, const char *stops) {
    size_t depth = 0;
    bool string = false;
    const char *c = text;
    for (; c != end && *c; c++) {
        string ^= *c == '"';
        if (string || ngc_starts_name(*c) || is_digit(*c))
            continue;
        if (*c == '(' || *c == '{')
            depth++;
        else if (*c == ')' || *c == '}' ? depth-- == 0 : depth == 0 && strchr(stops, *c))
            break;
    }
    return c;
}

static int suffix_exponent(const char *c) {
    static const char letters[] = "tgkmunpf";
    static const int exponents[] = {12, 9, 3, -3, -6, -9, -12, -15};
    if (strncmp(c, "meg", 3) == 0)
        return 6;
    const char *letter = *c ? strchr(letters, *c) : NULL;
    return letter ? exponents[letter - letters] : 0;
}

const char *ngc_scan_number(const char *text, unsigned suffixes, double *value) {
    enum { LONGEST = 400, LARGEST_EXPONENT = 9999 };
    const char *c = text + strspn(text, "0123456789");
    if (*c == '.')
        c += 1 + strspn(c + 1, "0123456789");
    size_t length = (size_t)(c - text);
    if (length == (size_t)(*text == '.') || length > LONGEST)
        return text;
    long exponent = 0;
    if (*c == 'e' && is_digit(c[c[1] == '-' || c[1] == '+' ? 2 : 1])) {
        char *end = NULL;
        exponent = strtol(c + 1, &end, 10);
        exponent = exponent > LARGEST_EXPONENT    ? LARGEST_EXPONENT
                   : exponent < -LARGEST_EXPONENT ? -LARGEST_EXPONENT
                                                  : exponent;
        c = end;
    }
    char digits[LONGEST + 16];
    memcpy(digits, text, length);
    digits[length] = '\0';
    if (exponent != 0)
        snprintf(digits + length, sizeof digits - length, "e%ld", exponent);
    /* The suffix is a factor, as in ngspice, so that comparisons of equal numbers come out the same. */
    static const double factors[] = {1e-15, 1e-12, 1e-9, 1e-6, 1e-3, 1, 1e3, 1e6, 1e9, 1e12};
    *value = strtod(digits, NULL);
    *value *= (suffixes & NGC_SUFFIX_MIL) && strncmp(c, "mil", 3) == 0 ? 25.4e-6
              : (suffixes & NGC_SUFFIX_ATTO) && *c == 'a'              ? 1e-18
                                                                       : factors[suffix_exponent(c) / 3 + 5];
    while (ngc_starts_name(*c))
        c++;
    return c;
}

bool ngc_literal_with(ngc_span span, unsigned suffixes, double *value) {
    if (span.length == 0)
        return false;
    const char *digits = span.start + (span.start[0] == '-' || span.start[0] == '+');
    const char *end = ngc_scan_number(digits, suffixes, value);
    if (end == digits || end != ngc_span_end(span))
        return false;
    if (span.start[0] == '-')
        *value = -*value;
    return true;
}

bool ngc_literal(ngc_span span, double *value) {
    return ngc_literal_with(span, NGC_SUFFIX_MIL, value);
}

ngc_span ngc_without_braces(ngc_span text) {
    if (text.length > 2 && text.start[0] == '{' &&
        ngc_skip_balanced(text.start + 1, ngc_span_end(text), "") == ngc_span_end(text) - 1 &&
        text.start[text.length - 1] == '}')
        text = (ngc_span){text.start + 1, text.length - 2};
    return text;
}

/* The first = outside brackets that is no comparison. */
static const char *find_equals(const char *text) {
    for (const char *c = text; *(c = ngc_skip_balanced(c, NULL, "=")); c++) {
        if (*c == '=' && c[1] == '=')
            c++;
        else if (*c == '=' && c > text && !strchr("!<>", c[-1]))
            return c;
    }
    return NULL;
}

static const char *name_before(const char *text, const char *equals) {
    const char *c = equals;
    if (c[-1] == ')')
        while (c > text && *c != '(')
            c--;
    while (c > text && c[-1] != ' ' && c[-1] != ',' && c[-1] != ':' && c[-1] != '}')
        c--;
    return c;
}

const char *ngc_find_assignment(const char *text) {
    const char *equals = find_equals(text);
    return equals ? name_before(text, equals) : text + strlen(text);
}

bool ngc_next_assignment(const char **cursor, ngc_key_value *assignment) {
    const char *equals = find_equals(*cursor);
    if (!equals)
        return false;
    const char *name = name_before(*cursor, equals), *open = memchr(name, '(', (size_t)(equals - name));
    const char *end = *cursor = ngc_find_assignment(equals + 1);
    while (end > equals + 1 && (end[-1] == ' ' || end[-1] == ','))
        end--;
    *assignment =
        (ngc_key_value){ngc_span_between(name, open ? open : equals), ngc_span_between(equals + 1, end)};
    if (open && equals[-1] == ')')
        assignment->formals = ngc_span_between(open + 1, equals - 1);
    return true;
}

bool ngc_opens_block(const char *card) {
    return ngc_starts_with(card, ".subckt") || ngc_card_is(card, ".macro");
}

bool ngc_closes_block(const char *card) {
    return ngc_starts_with(card, ".ends") || ngc_card_is(card, ".eom");
}
