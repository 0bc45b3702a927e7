/* The settings of the user's .spiceinit, without its side effects. */
#ifndef NGC_SCRIPT_SPICEINIT_H
#define NGC_SCRIPT_SPICEINIT_H

#include "netlist/deck.h"

typedef struct ngc_spiceinit {
    char *path;        /* the file that was read; NULL where there is none */
    char *behavior;    /* its `ngbehavior`; NULL where unset */
    char *text;        /* the allowed lines: a .spiceinit for workers and corner decks. Never NULL. */
    char *definitions; /* the lines that the script's reader needs, for ngc_script_options; NULL where it has
                          none */
    int version;       /* of ngspice */
} ngc_spiceinit;

/* Reads the .spiceinit that this release of ngspice would: beside the deck, in $SPICE_USERINIT_DIR, in the
 * working folder or at home. `behavior`, where not NULL, replaces the file's. */
ngc_status ngc_spiceinit_load(const char *deck_path, const char *behavior, int version, ngc_notes *notes,
                              ngc_spiceinit *init, ngc_error *error);
/* Adds what the control block does before the circuit loads: pre_osdi, codemodel and pre_set. Libraries
 * become lines such as `osdi '/absolute/path'`. */
void ngc_spiceinit_add_control(ngc_spiceinit *init, ngc_lines control, ngc_notes *notes);
void ngc_spiceinit_free(ngc_spiceinit *init);

#endif
