/* Strings and growing buffers. Strings are UTF-8; numbers use a decimal point whatever the locale. */
#ifndef NGC_BASE_TEXT_H
#define NGC_BASE_TEXT_H

#include "base/memory.h"

#include <stdarg.h>

/* Bytes with a NUL after the last. Start from {0}; `data` is NULL until the first append. */
typedef struct ngc_text {
    char *data;
    size_t length;
    size_t capacity;
} ngc_text;

void ngc_text_append(ngc_text *text, const void *bytes, size_t length);
void ngc_text_add(ngc_text *text, const char *string);
void ngc_text_char(ngc_text *text, char c);
void ngc_text_printf(ngc_text *text, const char *format, ...) NGC_PRINTF(2, 3);
void ngc_text_clear(ngc_text *text);
NGC_NONNULL const char *ngc_text_string(const ngc_text *text); /* "" where empty */
NGC_NONNULL char *ngc_text_release(ngc_text *text);            /* the caller frees; `text` is empty again */
void ngc_text_free(ngc_text *text);

/* The caller frees these. */
NGC_NONNULL char *ngc_strdup(const char *string);
NGC_NONNULL char *ngc_strndup(const char *string, size_t length);
NGC_NONNULL char *ngc_format(const char *format, ...) NGC_PRINTF(1, 2);
NGC_NONNULL char *ngc_vformat(const char *format, va_list arguments) NGC_PRINTF(1, 0);

char *ngc_lower(char *string); /* ASCII, in place */
char *ngc_trim(char *string);  /* in place; returns the first character that is not white space */
bool ngc_starts_with(const char *string, const char *prefix);
bool ngc_ends_with(const char *string, const char *suffix); /* ignores case */
/* Whether a name is `pattern`, or matches it as a glob, in any case. */
bool ngc_name_matches(const char *pattern, const char *name);

/* Finds the candidate that a mistyped word most likely meant. Start from {.word = word}. */
typedef struct ngc_suggestion {
    const char *word;
    const char *best; /* borrowed; NULL while nothing is close */
    size_t distance;
    char hint[160]; /* "; did you mean 'best'?" or "" */
} ngc_suggestion;

void ngc_suggest(ngc_suggestion *suggestion, const char *candidate);

#endif
