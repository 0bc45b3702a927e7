/* A simulator's output file as lines of words. */
#ifndef NGC_COMPARE_WORDS_H
#define NGC_COMPARE_WORDS_H

#include "compare/units.h"

typedef struct ngc_word_line {
    const char *text; /* trimmed */
    const char **words;
    size_t count;
    int number;
} ngc_word_line;

typedef struct ngc_word_lines {
    ngc_word_line *items; /* those with a word */
    size_t count;
} ngc_word_lines;

/* Everything lives in the arena. */
ngc_word_lines ngc_word_lines_of(const char *text, const char *separators, ngc_arena *arena);
/* A number as SPICE writes it: with a decimal point, and M for milli. `failed` gives NaN. */
ngc_status ngc_read_spice_number(const char *word, const char *what, ngc_place place, ngc_printed *value,
                                 ngc_error *error);

#endif
