/* A copy of a deck with some values changed, and everything else as its author wrote it. */
#ifndef NGC_COMMANDS_SIZE_COPY_H
#define NGC_COMMANDS_SIZE_COPY_H

#include "study/study.h"

typedef struct ngc_edit {
    const char *name; /* as --set takes it: w1, xdut.x1.w, r1 */
    const char *value;
    ngc_place place; /* of the card that gives the old value */
} ngc_edit;

typedef struct ngc_copied_file {
    char *original; /* absolute */
    char *name;     /* of the copy, within `folder` */
} ngc_copied_file;

/* Start from the fields above `files`. Several decks may be copied with one, and then share their included
 * files. */
typedef struct ngc_deck_copier {
    const char *folder; /* that the copies go to */
    const ngc_edit *edits;
    size_t edit_count;
    const char *const *search_path;
    size_t search_path_count;
    const ngc_section_swap *swaps; /* of the sections that .lib cards name */
    size_t swap_count;

    ngc_copied_file *files; /* that were written */
    size_t file_count;
} ngc_deck_copier;

/* Writes the copy of `deck`, with `last_cards` before its end, and of each file that it includes and that an
 * edit falls in. Other files are included from where they are. *name is that of the deck's copy, and is the
 * copier's. */
ngc_status ngc_copy_deck(ngc_deck_copier *copier, const char *deck, const char *last_cards, const char **name,
                         ngc_error *error);
void ngc_deck_copier_free(ngc_deck_copier *copier);

/* Changes the value of `name` in one card, given with its continuation lines. A parameter that the card
 * leaves out is added. */
void ngc_edit_card(ngc_text *card, const char *name, const char *value);

#endif
