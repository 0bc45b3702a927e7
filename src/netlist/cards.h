/* The inside of a deck: its cards, and how files become cards. */
#ifndef NGC_NETLIST_CARDS_H
#define NGC_NETLIST_CARDS_H

#include "base/text.h"
#include "netlist/deck.h"
#include "netlist/release.h"

#include <stdint.h>

typedef enum ngc_origin {
    NGC_ORIGIN_DECK,    /* the deck's own file */
    NGC_ORIGIN_INCLUDE, /* a file that is included whole */
    NGC_ORIGIN_LIBRARY  /* a .lib section, or what that includes: a PDK */
} ngc_origin;

typedef enum ngc_card_kind {
    NGC_CARD_CIRCUIT, /* in normal form: lower case, braces for quotes, single spaces, none around = */
    NGC_CARD_CONTROL, /* this and the next two are as written */
    NGC_CARD_REQUEST,
    NGC_CARD_FILE /* .include, .lib or .endl */
} ngc_card_kind;

typedef struct ngc_card {
    const char *text;
    ngc_place place;
    ngc_card_kind kind;
    ngc_origin origin;
    bool in_control; /* an include that stands in a control block */
} ngc_card;

/* The settings of ngspice that change how it reads a deck. */
typedef struct ngc_dialect {
    bool hspice, pspice, ltspice;
    bool spectre;
    bool whole; /* PSpice and LTspice rules hold for the deck's own file too */
    bool keep_gnd, noisy_resistors;
    bool per_finger; /* wnflag: bins are chosen by w / nf */
    double scale;
    double temperature; /* of a deck that names none */
    int release;        /* of ngspice; see release.h */
    unsigned suffixes;  /* for numbers on cards; see token.h */
} ngc_dialect;

struct ngc_deck {
    ngc_card *cards; /* the circuit's */
    size_t card_count;
    ngc_line *control, *requests;
    size_t control_count, request_count;
    const char *path;
    bool has_steps, has_conditions;
    size_t *own_entries; /* [options->list_count] */
    bool *swaps_made;    /* [options->swap_count] */
    ngc_library_use *libraries;
    size_t library_count;
    const char *own_reading; /* as ngc_circuit_own_reading */
    ngc_dialect dialect;
    const char **folders; /* the search path, while the deck is read */
    size_t folder_count;
    ngc_deck_files *own_files; /* which the cards point into, where the options bring none */
    ngc_arena arena;
};

/* Among a deck's cards, each request under an .if has a stand-in, which says whether it is read. */
#define NGC_REQUEST_READ ".request read"
#define NGC_REQUEST_LEFT ".request left"

/* elaborate.c. Gives NGC_REQUEST_LEFT to the stand-ins in branches that are not taken. */
void ngc_choose_requests(ngc_deck *deck, const ngc_deck_options *options);

typedef struct ngc_card_file {
    const char *path;
    ngc_card *cards;
    size_t count, bytes;
    bool script; /* it starts with *ng_script */
} ngc_card_file;

/* How a file starts. */
typedef enum ngc_file_start {
    NGC_START_TITLE,
    NGC_START_CARDS,
    NGC_START_COMMANDS /* it is included in a control block */
} ngc_file_start;

/* Splits `text` in place into cards, and stops once there are more than NGC_MAX_CARDS. */
void ngc_cards_split(char *text, ngc_file_start start, const ngc_dialect *dialect, ngc_notes *notes,
                     ngc_card_file *file);
void ngc_card_normalize(char *text);
/* Takes the next word or quoted string of a card as written; "" at its end. */
char *ngc_next_argument(ngc_arena *arena, const char **cursor);
/* term.c */
const char *ngc_arena_format(ngc_arena *arena, const char *format, ...) NGC_PRINTF(2, 3);
const char *ngc_placed(ngc_arena *arena, ngc_place place, const char *text); /* "file:line: text" */
/* deck.c. As ngc_differs. */
void ngc_deck_differs(ngc_deck *deck, ngc_place place, const char *format, ...) NGC_PRINTF(3, 4);
/* corner_choice.c. What the options have read in place of a section or an included file of the user's. */
const char *ngc_choose_section(ngc_deck *deck, const ngc_deck_options *options, const char *named,
                               ngc_place place);
const char *ngc_choose_file(ngc_deck *deck, const ngc_deck_options *options, const char *path,
                            ngc_place place);
/* modes.c. Fills the deck's dialect and folders. */
void ngc_read_modes(ngc_deck *deck, const ngc_deck_options *options);
/* Whether the first word of `text` is `word`, in any case. */
bool ngc_card_is(const char *text, const char *word);

typedef struct ngc_path_search {
    const char *deck_folder, *folder; /* of the deck, and of the file that names the path */
    const char *const *folders;
    size_t folder_count;
} ngc_path_search;

/* The file that a deck means by `name`, which the caller frees; or NULL, with the reason in `why`. Where the
 * file is found under another folder than the one named, `why` says so. `respelt` may be NULL, and tells
 * whether its name had to be given other capitals or slashes. */
char *ngc_include_find(const char *name, const ngc_path_search *search, ngc_text *why, bool *respelt);

#endif
