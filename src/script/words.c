#include "script/words.h"

#include "base/number.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

void *ngc_arena_extend(ngc_arena *arena, const void *items, size_t count, size_t size) {
    bool full = count == 0 || (count >= 4 && (count & (count - 1)) == 0);
    if (!full)
        return (void *)items;
    void *larger = ngc_arena_alloc(arena, count ? 2 * count : 4, size);
    if (count)
        memcpy(larger, items, count * size);
    return larger;
}

char *ngc_arena_printf(ngc_arena *arena, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *string = ngc_vformat(format, arguments);
    va_end(arguments);
    char *copy = ngc_arena_strdup(arena, string);
    free(string);
    return copy;
}

char *ngc_arena_take(ngc_arena *arena, ngc_text *text) {
    char *copy = ngc_arena_strdup(arena, ngc_text_string(text));
    ngc_text_free(text);
    return copy;
}

void ngc_words_add(ngc_words *words, ngc_arena *arena, const char *word, size_t length) {
    *NGC_ARENA_PUSH(arena, words->items, words->count) = ngc_arena_strndup(arena, word, length);
}

static bool is_blank(char c) {
    return c != '\0' && (unsigned char)c <= ' ';
}

static const char *skip_blanks(const char *text) {
    while (is_blank(*text))
        text++;
    return text;
}

static void end_word(ngc_words *words, ngc_arena *arena, ngc_text *word) {
    if (word->length)
        ngc_words_add(words, arena, word->data, word->length);
    ngc_text_clear(word);
}

/* Copies the quotation that starts at `text`, and returns what follows it. */
static const char *copy_quotation(const char *text, ngc_text *word) {
    char quote = *text++;
    if (quote != '\'')
        ngc_text_char(word, quote);
    for (; *text && *text != quote; text++)
        ngc_text_char(word, (char)(is_blank(*text) ? ' ' : *text));
    if (quote != '\'')
        ngc_text_char(word, quote);
    return *text ? text + 1 : text;
}

ngc_words ngc_words_split(const char *line, ngc_arena *arena) {
    ngc_words words = {0};
    ngc_text word = {0};
    long depth = 0;
    const char *c = line;
    while (*c && *c != ';') {
        if (strchr("'\"`", *c)) {
            c = copy_quotation(c, &word);
        } else if (is_blank(*c)) {
            c = skip_blanks(c);
            if (*c != '=')
                end_word(&words, arena, &word);
        } else if (*c == '=') {
            ngc_text_char(&word, '=');
            c = skip_blanks(c + 1);
        } else if (*c == ',' && depth < 1) {
            end_word(&words, arena, &word);
            c++;
        } else if (strchr("<>&", *c) && !(c > line && c[-1] == '$')) {
            end_word(&words, arena, &word);
            ngc_words_add(&words, arena, c++, 1);
        } else {
            if (*c == '\\' && c[1] && !is_blank(c[1]))
                c++;
            depth += (*c == '(' || *c == '[') - (*c == ')' || *c == ']');
            ngc_text_char(&word, *c++);
        }
    }
    end_word(&words, arena, &word);
    ngc_text_free(&word);
    return words;
}

ngc_words ngc_words_from(ngc_words words, size_t first) {
    if (first >= words.count)
        return (ngc_words){0};
    return (ngc_words){words.items + first, words.count - first};
}

char *ngc_words_join(ngc_words words, ngc_arena *arena) {
    ngc_text line = {0};
    for (size_t i = 0; i < words.count; i++) {
        if (i)
            ngc_text_char(&line, ' ');
        ngc_text_add(&line, words.items[i]);
    }
    return ngc_arena_take(arena, &line);
}

const char *ngc_unquoted(const char *word, ngc_arena *arena) {
    size_t length = strlen(word);
    if (length >= 2 && word[0] == '"' && word[length - 1] == '"')
        return ngc_arena_strndup(arena, word + 1, length - 2);
    return word;
}

const char *ngc_words_assignment(ngc_words words, size_t *next, ngc_arena *arena, ngc_words *value) {
    const char *word = words.items[(*next)++];
    const char *equals = strchr(word, '=');
    *value = (ngc_words){0};
    if (!equals)
        return word;
    if (strcmp(equals + 1, "(") != 0) {
        ngc_words_add(value, arena, equals + 1, strlen(equals + 1));
    } else {
        for (; *next < words.count && strcmp(words.items[*next], ")") != 0; ++*next)
            ngc_words_add(value, arena, words.items[*next], strlen(words.items[*next]));
        *next += *next < words.count;
    }
    return ngc_arena_strndup(arena, word, (size_t)(equals - word));
}

bool ngc_is_listed(const char *word, const char *list) {
    size_t length = strlen(word);
    if (length == 0 || strchr(word, ' '))
        return false;
    for (const char *at = strstr(list, word); at; at = strstr(at + 1, word))
        if ((at == list || at[-1] == ' ') && (at[length] == ' ' || at[length] == '\0'))
            return true;
    return false;
}

bool ngc_is_identifier(const char *word) {
    if (!*word || isdigit((unsigned char)*word))
        return false;
    for (; *word; word++)
        if (!isalnum((unsigned char)*word) && *word != '_')
            return false;
    return true;
}

static const char *skip_digits(const char *text) {
    while (isdigit((unsigned char)*text))
        text++;
    return text;
}

static double suffix_scale(const char *suffix) {
    static const struct {
        const char *suffix;
        double scale;
    } scales[] = {{"meg", 1e6}, {"mil", 25.4e-6}, {"t", 1e12}, {"g", 1e9},   {"k", 1e3},
                  {"m", 1e-3},  {"u", 1e-6},      {"n", 1e-9}, {"p", 1e-12}, {"f", 1e-15}};
    for (size_t i = 0; i < NGC_COUNT(scales); i++)
        if (ngc_starts_with(suffix, scales[i].suffix))
            return scales[i].scale;
    return 1;
}

size_t ngc_leading_number(const char *text, double *value) {
    const char *end = skip_digits(text);
    if (end == text && !(*end == '.' && isdigit((unsigned char)end[1])))
        return 0;
    if (*end == '.')
        end = skip_digits(end + 1);
    if (*end == 'e') {
        const char *exponent = end + 1 + (end[1] == '+' || end[1] == '-');
        if (isdigit((unsigned char)*exponent))
            end = skip_digits(exponent);
    }
    char digits[64];
    size_t length = (size_t)(end - text);
    if (length >= sizeof digits)
        return 0;
    memcpy(digits, text, length);
    digits[length] = '\0';
    if (!ngc_parse_number(digits, value))
        return 0;
    *value *= suffix_scale(end);
    while (isalpha((unsigned char)*end) || *end == '_')
        end++;
    return (size_t)(end - text);
}

bool ngc_word_number(const char *word, double *value) {
    bool negative = *word == '-';
    word += negative || *word == '+';
    size_t length = ngc_leading_number(word, value);
    if (length && negative)
        *value = -*value;
    return length && word[length] == '\0' && isfinite(*value);
}
