/* The one circuit that ngspice holds, and the cheapest way to make it another. */
#ifndef NGC_WORKER_LOADED_H
#define NGC_WORKER_LOADED_H

#include "spice.h"
#include "study/bench.h"

/* What ngspice is to hold. */
typedef struct ngc_target {
    const ngc_variant *variant;
    const double *slots;
    const char *saves; /* what follows .save */
    bool save_all;
    const char *start; /* the cards of a warm start, or NULL. Told apart by address. */
    bool in_place;
    /* Where not NULL, a new parse takes from here the slots that can be altered, so that altering is put to
     * the test. */
    const double *trial_slots;
} ngc_target;

/* A source's value as it was before the script altered it. */
typedef struct ngc_undo {
    char *source;
    const char *parameter;
    double value;
} ngc_undo;

/* Start from {.spice = spice}. */
typedef struct ngc_loaded {
    ngc_spice *spice;
    ngc_target held; /* its `variant` is NULL while nothing is loaded */
    double *slots;
    bool *needs_parse; /* [slots] */
    bool *absent;      /* [slots] its card is not in the loaded deck */
    bool used;         /* something has run since the parse */
    bool spoiled;      /* only a new parse gives a known state */
    bool integrated;   /* a transient has run since the parse */
    bool swept;        /* the last analysis left ngspice's clock above zero */
    char *refusal;     /* the first parameter that ngspice would not alter; may be NULL */
    ngc_undo *undos;
    size_t undo_count;
    char **options; /* the names that the script has set */
    size_t option_count;
} ngc_loaded;

/* Undoes what the script altered, and alters or parses as needed. A failure shows in the next analysis. */
void ngc_loaded_become(ngc_loaded *loaded, const ngc_target *target);

/* Call this before the cards of a start are freed, since other cards may get their address. */
void ngc_loaded_forget_start(ngc_loaded *loaded);

/* Runs an analysis, or one of the script's `alter`, `altermod` and `option` commands. */
bool ngc_loaded_analyse(ngc_loaded *loaded, const char *line);
bool ngc_loaded_alter(ngc_loaded *loaded, const char *line);
/* Whether such a command leaves the operating point where it is. */
bool ngc_alters_only_ac(const char *line);

/* Unsets the options that the script has set, some of which outlive the circuit, and runs the .spiceinit
 * again. */
void ngc_loaded_forget_options(ngc_loaded *loaded, const char *spiceinit);

#endif
