/* Which .lib section, or which included file, is read in place of the one that the deck names. */
#include "netlist/cards.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

static const char *swapped(ngc_deck *deck, const ngc_deck_options *options, const char *name,
                           ngc_place place) {
    for (size_t i = 0; i < options->swap_count; i++) {
        const ngc_setting *swap = &options->swaps[i];
        if (strcasecmp(swap->name, name) != 0)
            continue;
        deck->swaps_made[i] = true;
        ngc_deck_differs(deck, place, "%s is read in place of %s", swap->value, name);
        return swap->value;
    }
    return name;
}

/* What list `index` puts in place of `name`; NULL where that is none of its entries. */
static const char *from_list(ngc_deck *deck, const ngc_deck_options *options, size_t index,
                             const char *name) {
    const ngc_section_list *list = &options->lists[index];
    for (size_t i = 0; i < list->count; i++) {
        if (strcasecmp(list->sections[i], name) != 0)
            continue;
        if (deck->own_entries[index] == SIZE_MAX)
            deck->own_entries[index] = i;
        return list->chosen ? list->chosen : name;
    }
    return NULL;
}

static const char *from_lists(ngc_deck *deck, const ngc_deck_options *options, const char *name) {
    const char *chosen = NULL;
    for (size_t i = 0; i < options->list_count && !chosen; i++)
        chosen = options->lists[i].in_file_names ? NULL : from_list(deck, options, i, name);
    return chosen;
}

/* A list may hold the deck's own section, or the one that --section puts in its place. */
const char *ngc_choose_section(ngc_deck *deck, const ngc_deck_options *options, const char *named,
                               ngc_place place) {
    const char *replaced = swapped(deck, options, named, place),
               *chosen = from_lists(deck, options, replaced);
    if (chosen || replaced == named)
        return chosen ? chosen : named;
    chosen = from_lists(deck, options, named);
    return chosen && strcasecmp(chosen, named) != 0 ? chosen : replaced;
}

static bool is_whole_word(const char *path, const char *word, size_t length) {
    return (word == path || !isalnum((unsigned char)word[-1])) && !isalnum((unsigned char)word[length]);
}

/* The last place at or after `from` where `word` stands between other characters than letters and digits. */
static const char *last_word(const char *path, const char *from, const char *word) {
    const char *found = NULL;
    for (const char *c = from; *word && (c = strcasestr(c, word)); c++)
        found = is_whole_word(path, c, strlen(word)) ? c : found;
    return found;
}

/* Where the last `count` parts of a path start. */
static const char *tail_of(const char *path, size_t count) {
    const char *c = path + strlen(path);
    while (c > path && (!strchr("/\\", c[-1]) || --count > 0))
        c--;
    return c;
}

static const char *with_word(ngc_deck *deck, const char *path, const char *at, size_t length,
                             const char *word) {
    return ngc_arena_format(&deck->arena, "%.*s%s%s", (int)(at - path), path, word, at + length);
}

/* corners/tt.spice, models_tt.inc and tt/cells.spice all name the corner tt. The longest entry wins, so that
 * tt_mm.spice is not taken for tt. */
static const char *file_from_list(ngc_deck *deck, const ngc_deck_options *options, size_t index,
                                  const char *path) {
    const ngc_section_list *list = &options->lists[index];
    const char *entry = "", *at = NULL;
    for (size_t i = 0; i < list->count; i++) {
        const char *found = last_word(path, tail_of(path, 2), list->sections[i]);
        if (found && strlen(list->sections[i]) > strlen(entry)) {
            entry = list->sections[i];
            at = found;
        }
    }
    return at ? with_word(deck, path, at, strlen(entry), from_list(deck, options, index, entry)) : path;
}

const char *ngc_choose_file(ngc_deck *deck, const ngc_deck_options *options, const char *path,
                            ngc_place place) {
    const char *name = tail_of(path, 1);
    size_t length = strcspn(name, ".");
    const char *stem = ngc_arena_strndup(&deck->arena, name, length),
               *other = swapped(deck, options, stem, place);
    if (other != stem)
        path = with_word(deck, path, name, length, other);
    for (size_t i = 0; i < options->list_count; i++)
        if (options->lists[i].in_file_names)
            path = file_from_list(deck, options, i, path);
    return path;
}

size_t ngc_deck_own_entry(const ngc_deck *deck, size_t list) {
    return deck->own_entries[list];
}

bool ngc_deck_swapped(const ngc_deck *deck, size_t swap) {
    return deck->swaps_made[swap];
}

const ngc_library_use *ngc_deck_libraries(const ngc_deck *deck, size_t *count) {
    *count = deck->library_count;
    return deck->libraries;
}
