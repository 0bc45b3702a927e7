/* Things to tell the user that stop nothing. */
#ifndef NGC_BASE_NOTE_H
#define NGC_BASE_NOTE_H

#include "base/error.h"

typedef enum ngc_note_kind {
    NGC_NOTE_WARNING, /* may change what the numbers mean: every command shows it */
    NGC_NOTE_DROPPED, /* a draw that is not a variable, and why: `inspect` shows it */
    NGC_NOTE_IGNORED  /* a card or command that is not run, and why: `inspect` shows it */
} ngc_note_kind;

typedef struct ngc_note {
    ngc_note_kind kind;
    char *place; /* "file:line", or NULL */
    char *text;
} ngc_note;

/* Start from {0}. */
typedef struct ngc_notes {
    ngc_note *items;
    size_t count;
    struct ngc_map *seen;
} ngc_notes;

/* A note equal to an earlier one is left out. */
void ngc_note_add(ngc_notes *notes, ngc_note_kind kind, ngc_place place, const char *format, ...)
    NGC_PRINTF(4, 5);
char *ngc_note_line(const ngc_note *note); /* "place: text"; the caller frees */
void ngc_notes_free(ngc_notes *notes);

#endif
