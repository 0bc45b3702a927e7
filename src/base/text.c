#include "base/text.h"

#include <ctype.h>
#include <fnmatch.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

static void reserve(ngc_text *text, size_t more) {
    size_t needed = text->length + more + 1;
    if (text->data && needed <= text->capacity)
        return;
    size_t capacity = needed > 2 * text->capacity ? needed : 2 * text->capacity;
    text->data = ngc_resize(text->data, capacity, 1);
    text->capacity = capacity;
}

void ngc_text_append(ngc_text *text, const void *bytes, size_t length) {
    reserve(text, length);
    if (length > 0)
        memcpy(text->data + text->length, bytes, length);
    text->length += length;
    text->data[text->length] = '\0';
}

void ngc_text_add(ngc_text *text, const char *string) {
    ngc_text_append(text, string, strlen(string));
}

void ngc_text_char(ngc_text *text, char c) {
    ngc_text_append(text, &c, 1);
}

static void append_formatted(ngc_text *text, const char *format, va_list arguments) {
    va_list again;
    va_copy(again, arguments);
    reserve(text, 32);
    size_t room = text->capacity - text->length;
    int length = vsnprintf(text->data + text->length, room, format, arguments);
    if (length > 0 && (size_t)length >= room) {
        reserve(text, (size_t)length);
        vsnprintf(text->data + text->length, (size_t)length + 1, format, again);
    }
    va_end(again);
    if (length > 0)
        text->length += (size_t)length;
    text->data[text->length] = '\0';
}

void ngc_text_printf(ngc_text *text, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    append_formatted(text, format, arguments);
    va_end(arguments);
}

void ngc_text_clear(ngc_text *text) {
    text->length = 0;
    if (text->data)
        text->data[0] = '\0';
}

const char *ngc_text_string(const ngc_text *text) {
    return text->data ? text->data : "";
}

char *ngc_text_release(ngc_text *text) {
    char *data = text->data ? text->data : ngc_strdup("");
    *text = (ngc_text){0};
    return data;
}

void ngc_text_free(ngc_text *text) {
    free(text->data);
    *text = (ngc_text){0};
}

char *ngc_strdup(const char *string) {
    return ngc_copy(string, strlen(string) + 1, 1);
}

char *ngc_strndup(const char *string, size_t length) {
    char *copy = ngc_alloc(length + 1, 1);
    if (length > 0)
        memcpy(copy, string, length);
    return copy;
}

char *ngc_vformat(const char *format, va_list arguments) {
    ngc_text text = {0};
    append_formatted(&text, format, arguments);
    return ngc_text_release(&text);
}

char *ngc_format(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *string = ngc_vformat(format, arguments);
    va_end(arguments);
    return string;
}

char *ngc_lower(char *string) {
    for (char *c = string; *c; c++)
        if (*c >= 'A' && *c <= 'Z')
            *c = (char)(*c - 'A' + 'a');
    return string;
}

char *ngc_trim(char *string) {
    while (isspace((unsigned char)*string))
        string++;
    size_t length = strlen(string);
    while (length > 0 && isspace((unsigned char)string[length - 1]))
        string[--length] = '\0';
    return string;
}

bool ngc_starts_with(const char *string, const char *prefix) {
    return strncmp(string, prefix, strlen(prefix)) == 0;
}

bool ngc_name_matches(const char *pattern, const char *name) {
    return strcasecmp(pattern, name) == 0 || fnmatch(pattern, name, FNM_CASEFOLD) == 0;
}

bool ngc_ends_with(const char *string, const char *suffix) {
    size_t length = strlen(string), tail = strlen(suffix);
    return length >= tail && strcasecmp(string + length - tail, suffix) == 0;
}

enum { LONGEST_WORD = 96 };

static size_t smaller(size_t a, size_t b) {
    return a < b ? a : b;
}

static bool same_letter(char a, char b) {
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Edits from a to b, where swapping two neighbours is one. */
static size_t edit_distance(const char *a, size_t m, const char *b, size_t n) {
    size_t rows[3][LONGEST_WORD + 1] = {{0}};
    for (size_t j = 0; j <= n; j++)
        rows[0][j] = j;
    for (size_t i = 1; i <= m; i++) {
        size_t *row = rows[i % 3];
        const size_t *above = rows[(i + 2) % 3], *two_above = rows[(i + 1) % 3];
        row[0] = i;
        for (size_t j = 1; j <= n; j++) {
            row[j] =
                smaller(smaller(above[j], row[j - 1]) + 1, above[j - 1] + !same_letter(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) && same_letter(a[i - 2], b[j - 1]))
                row[j] = smaller(row[j], two_above[j - 2] + 1);
        }
    }
    return rows[m % 3][n];
}

void ngc_suggest(ngc_suggestion *suggestion, const char *candidate) {
    size_t m = strlen(suggestion->word), n = strlen(candidate);
    if (m > LONGEST_WORD || n > LONGEST_WORD)
        return;
    size_t distance = edit_distance(suggestion->word, m, candidate, n);
    size_t shorter = smaller(m, n);
    bool prefix = shorter >= 3 && strncasecmp(suggestion->word, candidate, shorter) == 0;
    bool close = distance <= 1 + m / 4 && distance < (m > n ? m : n);
    if ((!close && !prefix) || (suggestion->best && distance >= suggestion->distance))
        return;
    suggestion->best = candidate;
    suggestion->distance = distance;
    snprintf(suggestion->hint, sizeof suggestion->hint, "; did you mean '%s'?", candidate);
}
