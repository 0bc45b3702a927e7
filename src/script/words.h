/* Command lines as lists of words, split as ngspice's own shell splits them. */
#ifndef NGC_SCRIPT_WORDS_H
#define NGC_SCRIPT_WORDS_H

#include "base/text.h"

/* The words and their array live in an arena. Start from {0}. */
typedef struct ngc_words {
    const char **items;
    size_t count;
} ngc_words;

void ngc_words_add(ngc_words *words, ngc_arena *arena, const char *word, size_t length);
/* White space around '=' goes, as it does when ngspice reads a deck, and so does all from a ';' on. Single
 * quotes are removed and double quotes kept; '<', '>' and '&' are words of their own. */
ngc_words ngc_words_split(const char *line, ngc_arena *arena);
ngc_words ngc_words_from(ngc_words words, size_t first); /* a view: nothing may be added to it */
NGC_NONNULL char *ngc_words_join(ngc_words words, ngc_arena *arena);

/* Reads `name`, `name=value` or `name=( a b )` at *next, as `set` does, and moves past it. Returns the name.
 */
NGC_NONNULL const char *ngc_words_assignment(ngc_words words, size_t *next, ngc_arena *arena,
                                             ngc_words *value);

NGC_NONNULL const char *ngc_unquoted(const char *word, ngc_arena *arena);
/* Whether `word` is one of the words of `list`, which single spaces divide. */
bool ngc_is_listed(const char *word, const char *list);
bool ngc_is_identifier(const char *word);
/* The length of the number that `text` starts with, suffix and unit included; 0 where there is none. */
size_t ngc_leading_number(const char *text, double *value);
/* The same for a whole word, which may have a sign. */
bool ngc_word_number(const char *word, double *value);

NGC_NONNULL char *ngc_arena_printf(ngc_arena *arena, const char *format, ...) NGC_PRINTF(2, 3);
NGC_NONNULL char *ngc_arena_take(ngc_arena *arena, ngc_text *text); /* and frees `text` */
/* Appends a zeroed element to an array in an arena, as NGC_PUSH does on the heap. */
NGC_NONNULL void *ngc_arena_extend(ngc_arena *arena, const void *items, size_t count, size_t size);
#define NGC_ARENA_PUSH(arena, items, count)                                                                  \
    ((items) = ngc_arena_extend(arena, items, count, sizeof *(items)), &(items)[(count)++])

#endif
