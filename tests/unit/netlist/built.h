/* A circuit built from text, for the tests of the front end. */
#ifndef NGC_TESTS_NETLIST_BUILT_H
#define NGC_TESTS_NETLIST_BUILT_H

#include "netlist/circuit.h"

typedef struct built {
    ngc_status status;
    ngc_error error;
    ngc_deck *deck;
    ngc_circuit *circuit;
    ngc_notes notes;
    ngc_text text; /* what the functions below return */
} built;

/* A cmocka group's set-up and tear-down: the tests run in a new folder. */
int enter_folder(void **state);
int leave_folder(void **state);
void save(const char *path, const char *text);

/* `cards` follow a title in deck.cir. Either options may be NULL. Frees what `b` held. */
void build(built *b, const char *cards, const ngc_deck_options *reading, const ngc_circuit_options *options);
void discard(built *b);

const char *input_names(built *b); /* with spaces between */
const char *slot_list(built *b);   /* "kind owner parameter;" for each */
const char *notes_of(built *b, ngc_note_kind kind);
/* The flat deck with these inputs; NULL for the nominal ones. */
const char *written(built *b, const double *inputs);

#endif
