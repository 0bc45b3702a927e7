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

typedef struct ngc_setting {
    const char *name;
    const char *value; /* an expression */
    ngc_place place;
} ngc_setting;

/* Alternatives for one corner. Each `.lib FILE SECTION` card of the deck that names one reads `chosen`. */
typedef struct ngc_section_list {
    const char *const *sections;
    size_t count;
    const char *chosen; /* NULL leaves the cards as they are */
    bool in_file_names; /* they are words in the names of included files instead: corners/tt.spice */
} ngc_section_list;

/* The files that were read so far, so that several decks read and hold each only once. */
typedef struct ngc_deck_files ngc_deck_files;

ngc_deck_files *ngc_deck_files_new(void);
void ngc_deck_files_free(ngc_deck_files *files);

typedef struct ngc_deck_options {
    const char *behavior;           /* ngspice's `ngbehavior`, such as "hsa"; NULL for none */
    const char *const *search_path; /* folders tried for includes that are not where they say */
    size_t search_path_count;
    const ngc_section_list *lists;
    size_t list_count;
    const ngc_setting *swaps; /* --section: the section or included file `name` is replaced by `value` */
    size_t swap_count;
    const char *spiceinit; /* its text, for no_auto_gnd, wnflag, scale, temp and sourcepath; NULL for none */
    const ngc_setting *settings; /* --set, for the .if cards around analyses and measures */
    size_t setting_count;
    int version;           /* of ngspice, where releases read a deck differently; 0 means 39 */
    ngc_deck_files *files; /* may be NULL; must outlive the deck, and serve one `behavior` only */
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
bool ngc_deck_has_steps(const ngc_deck *deck); /* LTspice's .step cards */

/* The entry of options->lists[list] that the deck itself names; SIZE_MAX where it names none. */
size_t ngc_deck_own_entry(const ngc_deck *deck, size_t list);
/* Whether options->swaps[swap] replaced anything. */
bool ngc_deck_swapped(const ngc_deck *deck, size_t swap);

/* A `.lib FILE SECTION` card of the user's files. */
typedef struct ngc_library_use {
    const char *named;           /* the section on the card */
    const char *const *sections; /* all that the file has */
    size_t section_count;
} ngc_library_use;

const ngc_library_use *ngc_deck_libraries(const ngc_deck *deck, size_t *count);

#endif
