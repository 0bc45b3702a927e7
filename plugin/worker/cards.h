/* A deck or model file cut into cards, with just enough known of each to tell whether anything uses it. */
#ifndef NGC_WORKER_CARDS_H
#define NGC_WORKER_CARDS_H

#include "base/node.h"

typedef enum ngc_raw_kind {
    NGC_RAW_PLAIN,
    NGC_RAW_INCLUDE,    /* .include, or .lib with a file */
    NGC_RAW_SECTION,    /* .lib with a name alone, or .endl */
    NGC_RAW_DEFINITION, /* .model, .param or .func outside subcircuits: idle unless one of its names is used
                         */
    NGC_RAW_COMMAND,    /* a line of a control block */
    NGC_RAW_END
} ngc_raw_kind;

typedef struct ngc_raw_card {
    char *text; /* its continuation lines still follow a line feed */
    ngc_raw_kind kind;
    const char *section; /* the name of the .lib section around it, in lower case; NULL for none */
    const char *subckt;  /* the first word of the name of the outermost subcircuit around it, likewise */
    bool used;
} ngc_raw_card;

typedef struct ngc_raw_file {
    char *path;
    ngc_raw_card *cards; /* without comment lines */
    size_t count;
    ngc_arena arena;
} ngc_raw_file;

/* Cuts up `text`, which must outlive the file. A deck's first line is its title. */
void ngc_raw_file_cut(ngc_raw_file *file, char *text, bool is_deck);

/* A word is a run of letters, digits and underscores, in lower case. Adds those of `text` to `words`. */
void ngc_add_words(const char *text, ngc_map *words);
/* Adds to the map `names` the words that stand before an equals sign. */
void ngc_add_assigned(const char *text, ngc_node *names);
/* Whether a card of kind NGC_RAW_DEFINITION defines one of `words`. */
bool ngc_raw_defines(const ngc_raw_card *card, const ngc_map *words);

/* Appends `text` with each draw's spread set to zero, as in agauss(1k,0,1). Calls of `functions`, which the
 * deck defines itself, stay. */
void ngc_write_at_mean(const char *text, size_t length, const ngc_map *functions, ngc_text *out);

#endif
