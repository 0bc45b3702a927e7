/* Words, numbers and assignments of a card in normal form. */
#ifndef NGC_NETLIST_TOKEN_H
#define NGC_NETLIST_TOKEN_H

#include <stdbool.h>
#include <stddef.h>

/* Part of a string that ends in a NUL somewhere after it. */
typedef struct ngc_span {
    const char *start;
    size_t length;
} ngc_span;

/* For "%.*s" in a message. */
#define NGC_SHOW(span) (int)((span).length < 200 ? (span).length : 200), (span).start

ngc_span ngc_span_of(const char *string);
ngc_span ngc_span_between(const char *start, const char *end);
const char *ngc_span_end(ngc_span span);
bool ngc_span_equals(ngc_span a, ngc_span b);
bool ngc_span_is(ngc_span span, const char *word);
bool ngc_span_among(ngc_span span, const char *words); /* words with spaces between */

/* Skips `separators`, and takes what comes before the next of them. Empty at the end of the card. */
ngc_span ngc_word_after(const char *text, const char *separators);
ngc_span ngc_next_word(const char **cursor, const char *separators);

bool ngc_starts_name(char c);
bool ngc_in_name(char c);
/* Takes the next name in an expression, before `end`. Empty where there is none. */
ngc_span ngc_next_name(const char **cursor, const char *end);

/* The first of `stops` outside brackets and strings, a bracket that closes nothing, or `end`. A NULL `end` is
 * the card's. */
const char *ngc_skip_balanced(const char *text, const char *end, const char *stops);

/* The suffixes that ngspice knows only in places: `mil` not in expressions, and `a` not in old releases. */
enum { NGC_SUFFIX_MIL = 1, NGC_SUFFIX_ATTO = 2 };

/* Reads an unsigned number with its suffix and unit, and returns what follows; `text` where there is none. */
const char *ngc_scan_number(const char *text, unsigned suffixes, double *value);
/* Whether the span is one number, with or without a sign. */
bool ngc_literal_with(ngc_span span, unsigned suffixes, double *value);
/* The same for a word that only has to be told from a name, or is a count. */
bool ngc_literal(ngc_span span, double *value);
ngc_span ngc_without_braces(ngc_span text);

typedef struct ngc_key_value {
    ngc_span name, value;
    ngc_span formals; /* of f(x,y)=...; `start` is NULL where it is no function */
} ngc_key_value;

/* Where the first `name=` at or after `text` starts, outside brackets; the card's end where there is none. */
const char *ngc_find_assignment(const char *text);
/* Takes the next `name=value`, whose value runs up to the one after it. */
bool ngc_next_assignment(const char **cursor, ngc_key_value *assignment);

bool ngc_opens_block(const char *card);  /* .subckt */
bool ngc_closes_block(const char *card); /* .ends */

#endif
