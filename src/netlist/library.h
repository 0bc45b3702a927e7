/* The definitions of a deck: subcircuits, and in each its parameters, functions and models. A subcircuit's
 * are looked at only once it is reached. */
#ifndef NGC_NETLIST_LIBRARY_H
#define NGC_NETLIST_LIBRARY_H

#include "base/map.h"
#include "netlist/cards.h"
#include "netlist/token.h"

/* A parameter or a function. */
typedef struct ngc_definition {
    ngc_span name, body;
    ngc_span formals; /* of a function */
    const ngc_card *card;
    const struct ngc_block *block; /* of a function */
    const ngc_card *overruled;     /* a plain definition that this random one wins against */
    bool random;                   /* the body calls agauss or the like, so every use draws again */
    bool cut;                      /* more was written after the body, which ngspice does not read */
    bool used;
    const ngc_card *readers[2]; /* of a random parameter: the first two elements that read it */
    uint32_t rank;   /* among a subcircuit's parameters, in the order in which ngspice sets them, from 1 */
    uint32_t script; /* the step of the input that `alterparam` sets, or 0 */
} ngc_definition;

typedef struct ngc_model {
    ngc_span name;
    size_t item;        /* its card among the block's */
    size_t twin;        /* the next model of the same name, plus 1 */
    size_t next_bin;    /* plus 1 */
    size_t last_bin;    /* in a family's first */
    bool measured;      /* the two below are filled */
    ngc_span limits[4]; /* lmin, lmax, wmin and wmax; empty where absent */
    double literals[4]; /* NaN where one is an expression */
} ngc_model;

/* The top level, or a subcircuit. */
typedef struct ngc_block {
    ngc_span name;
    const ngc_card *card; /* NULL for the top level */
    struct ngc_block *parent;
    const ngc_card **items;
    size_t item_count;
    ngc_map children; /* name -> index in the library */
    /* Filled by ngc_block_index: */
    bool indexed, conditional;
    size_t port_count;
    ngc_definition *parameters, *functions;
    size_t parameter_count, function_count;
    ngc_model *models;
    size_t model_count;
    ngc_map ports, parameter_names, function_names, model_names, families;
    /* Filled by ngc_library_survey: */
    bool visiting, reached, ranked;
    bool shared; /* it has more than one instance */
    /* ngspice hands `m` down to its cards before this one; NULL where to none. See ngc_block_multiplies. */
    const ngc_card *multiplied_end;
    size_t instances, height;
    bool written; /* its cards for PSpice's U devices are in the flat deck */
} ngc_block;

typedef struct ngc_library {
    const ngc_deck *deck;
    ngc_block **blocks; /* the first is the top level */
    size_t block_count;
    ngc_block **owners; /* of each of the deck's cards */
    ngc_map globals;    /* the nodes of .global cards */
} ngc_library;

/* Free the library after a failure too. */
ngc_status ngc_library_read(const ngc_deck *deck, ngc_library *library, ngc_error *error);
/* Refuses recursion and sizes past the limits, and finds the subcircuits that `m` multiplies. */
ngc_status ngc_library_survey(ngc_library *library, ngc_error *error);
void ngc_library_free(ngc_library *library);
/* The subcircuit that `name` means inside `block`, or NULL. */
ngc_block *ngc_library_find(const ngc_library *library, const ngc_block *block, ngc_span name);

void ngc_block_index(ngc_block *block);
void ngc_block_rank(ngc_block *block);
/* Adds or replaces a parameter. Pointers to the block's others are void afterwards. */
ngc_definition *ngc_block_define(ngc_block *block, ngc_span name, ngc_span body, const ngc_card *card);
ngc_definition *ngc_block_parameter(const ngc_block *block, ngc_span name);
/* These two also look in the blocks around. */
const ngc_definition *ngc_block_function(const ngc_block *block, ngc_span name);
ngc_definition *ngc_block_random(const ngc_block *block, ngc_span name, const ngc_block **owner);

bool ngc_has_random_call(ngc_span expression);
/* The part of a value that ngspice reads where several stand on one card: up to the first space. */
ngc_span ngc_value_as_read(ngc_span value);

/* An X card, or a .subckt card. */
typedef struct ngc_call {
    ngc_span words; /* the nodes and the subcircuit's name */
    ngc_span last;
    const char *assignments;
} ngc_call;

#define NGC_NODE_SEPARATORS " (),"
ngc_call ngc_call_of(const ngc_card *card);
/* Whether ngspice appends m={m} to this card of the block. */
bool ngc_block_multiplies(const ngc_block *block, const ngc_card *card);

#endif
