#include "compare/words.h"

#include <string.h>

static size_t count_words(const char *text, const char *separators) {
    size_t count = 0;
    for (text += strspn(text, separators); *text; text += strspn(text, separators), count++)
        text += strcspn(text, separators);
    return count;
}

ngc_word_lines ngc_word_lines_of(const char *text, const char *separators, ngc_arena *arena) {
    ngc_word_lines lines = {ngc_arena_alloc(arena, count_words(text, "\n"), sizeof *lines.items), 0};
    char *rest = ngc_arena_strdup(arena, text);
    for (int number = 1; rest; number++) {
        const char *whole = ngc_trim(strsep(&rest, "\n"));
        size_t count = count_words(whole, separators);
        if (count == 0)
            continue;
        ngc_word_line line = {whole, ngc_arena_alloc(arena, count, sizeof *line.words), count, number};
        char *copy = ngc_arena_strdup(arena, whole), *state = NULL;
        for (size_t i = 0; i < count; i++)
            line.words[i] = strtok_r(i == 0 ? copy : NULL, separators, &state);
        lines.items[lines.count++] = line;
    }
    return lines;
}

ngc_status ngc_read_spice_number(const char *word, const char *what, ngc_place place, ngc_printed *value,
                                 ngc_error *error) {
    static const ngc_csv notation = {.decimal = NGC_DECIMAL_POINT, .capital_m = -3};
    return ngc_printed_read(&notation, word, what, place, value, error);
}
