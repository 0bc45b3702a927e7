/* The largest input that is read. docs/decks.md states the same figures. */
#ifndef NGC_NETLIST_DECK_LIMITS_H
#define NGC_NETLIST_DECK_LIMITS_H

enum {
    NGC_MAX_DECK_BYTES = 512 << 20, /* of all files together; also of the flat deck */
    NGC_MAX_INCLUDE_DEPTH = 64,
    NGC_MAX_INCLUDES = 20000,
    NGC_MAX_CARDS = 5000000,     /* after includes */
    NGC_MAX_INSTANCES = 5000000, /* after subcircuits are expanded */
    NGC_MAX_STEPS = 100000,      /* values of one .step */
    NGC_MAX_SUBCIRCUIT_DEPTH = 100,
    NGC_MAX_EXPRESSION_DEPTH = 1000, /* parentheses, calls and parameters that refer to others */
    NGC_MAX_CARD_TERMS = 1000000,    /* of one card, beyond its own length, once functions are expanded */
    NGC_MAX_DECK_TERMS = 10000000,   /* the same for the deck, and for each instance in it: */
    NGC_MAX_INSTANCE_TERMS = 2000
};

#endif
