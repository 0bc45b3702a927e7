/* A deck as read from disk: includes and library sections resolved, lines joined, nothing evaluated. */
#ifndef NGC_NETLIST_DECK_H
#define NGC_NETLIST_DECK_H

#include "base/note.h"

typedef struct ngc_deck ngc_deck;

typedef struct ngc_line {
    const char *text; /* continuation lines joined, comments removed */
    ngc_place place;
} ngc_line;

typedef struct ngc_lines {
    const ngc_line *items;
    size_t count;
} ngc_lines;

typedef struct ngc_deck_options {
    const char *behavior;           /* ngspice's `ngbehavior`, such as "hsa"; NULL for none */
    const char *const *search_path; /* folders tried for includes that are not where they say */
    size_t search_path_count;
    /* Where `section` is set, it replaces the section of each `.lib FILE SECTION` card of the deck that
     * names one of `sections`. */
    const char *section;
    const char *const *sections;
    size_t section_count;
    const char *spiceinit; /* its text, for no_auto_gnd, wnflag, scale, temp and sourcepath; NULL for none */
                           /* --set, for the .if cards around analyses and measures. */
    const struct ngc_setting *settings;
    size_t setting_count;
    int version; /* of ngspice, where releases read a deck differently; 0 means 39 */
} ngc_deck_options;

/* Where `path` is a script that loads its circuit with `source`, the deck is that circuit with the script as
 * its control block; that line stays, and one that names a script is replaced by the script. Places in the
 * deck, and in all that is built from it, live as long as the deck. */
ngc_status ngc_deck_read(const char *path, const ngc_deck_options *options, ngc_notes *notes, ngc_deck **deck,
                         ngc_error *error);
void ngc_deck_free(ngc_deck *deck);

ngc_lines ngc_deck_control(const ngc_deck *deck); /* the lines of all .control blocks, in order */
/* The cards that ask for results: analyses (.op, .tran, ...), .meas, .print, .plot, .save, .four and
 * .csparam, as written, outside subcircuits. The circuit holds none of them, but .probe and .func are in
 * both. */
ngc_lines ngc_deck_requests(const ngc_deck *deck);
/* The section that the deck itself names among options->sections; NULL where it names none. */
const char *ngc_deck_section(const ngc_deck *deck);

#endif
