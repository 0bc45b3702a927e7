/* An elaborated circuit: the part of a deck that is reached, with each number that varies compiled to a
 * function of the inputs.
 *
 *     inputs --evaluate--> slots --write--> a deck with no random call   (the re-parse path, corner decks)
 *                                \--------> set on the loaded circuit    (the in-place path)
 */
#ifndef NGC_NETLIST_CIRCUIT_H
#define NGC_NETLIST_CIRCUIT_H

#include "base/pack.h"
#include "base/space.h"
#include "netlist/deck.h"

typedef struct ngc_circuit ngc_circuit;

typedef enum ngc_input_kind {
    NGC_INPUT_DRAW,  /* its value is a coordinate in sigmas; the circuit applies the distribution */
    NGC_INPUT_RANGE, /* an operating variable, in its own unit */
    NGC_INPUT_SCRIPT /* a .param that the script sets with `alterparam`; NaN means the deck's definition */
} ngc_input_kind;

/* The draw that a circuit with trnoise or trrandom sources has for the seed of ngspice's generator. */
#define NGC_NOISE_SEED "noise_seed"

typedef struct ngc_input {
    ngc_input_kind kind;
    const char *name;   /* unique in its kind, and the same in every deck that holds the same device */
    const char *device; /* as in ngc_statistical */
    ngc_distribution distribution;
    double nominal;  /* 0 for a draw, NaN for a script parameter */
    ngc_place place; /* for a range, the card that gives its value: a .param, an instance or an element */
    bool idle;       /* a range or script parameter that reaches nothing in this circuit */
    bool shared;     /* a range's card is in a subcircuit with several instances */
} ngc_input;

typedef enum ngc_slot_kind {
    NGC_SLOT_INSTANCE,    /* alter owner parameter */
    NGC_SLOT_MODEL,       /* altermod owner parameter */
    NGC_SLOT_TEMPERATURE, /* of the circuit, in degrees Celsius */
    NGC_SLOT_ELEMENT,     /* item `index` of the `length` in a list parameter of an instance: pulse, pwl */
    NGC_SLOT_TEXT,        /* anything else in the deck: a change needs a new parse */
    NGC_SLOT_VALUE        /* options->expressions[index], which is not in the deck */
} ngc_slot_kind;

/* One varying number in the written deck. A list with one varying item has a slot for every item, in order.
 */
typedef struct ngc_slot {
    ngc_slot_kind kind;
    const char *owner; /* the instance or model as ngspice names it once loaded; for text, what it is in */
    const char *parameter; /* as `alter` or `altermod` names it */
    size_t index, length;
} ngc_slot;

typedef struct ngc_tolerance {
    const char *pattern; /* a glob over names: r*, gain, m*.w, small.bf */
    double amount;       /* the half-width; for a normal tolerance, the variation at `sigmas` */
    bool relative;       /* `amount` is a fraction of the value */
    double sigmas;       /* 0 for uniform */
    ngc_place place;
    bool ppm;     /* it was typed in ppm, which on tc1 and tc2 is an amount and no share */
    bool unequal; /* `amount` is the way up, and `below` the way down */
    double below;
    bool lot;                /* all that match share one draw */
    double tracking;         /* in a lot, the half-width of each part's own draw; may be 0 */
    const char *text;        /* as typed; may be NULL */
    const char *amount_text; /* one amount of it, with its unit; may be NULL */
} ngc_tolerance;

typedef struct ngc_circuit_options {
    const ngc_setting *settings; /* --set */
    size_t setting_count;
    const ngc_tolerance *tolerances; /* --vary */
    size_t tolerance_count;
    const char *const *ranges; /* --range: a .param, an element, a parameter of one, or "temp" */
    size_t range_count;
    const char *const *script_parameters; /* the names that `alterparam` sets; "subckt param" inside one */
    size_t script_parameter_count;
    ngc_lines expressions; /* over the deck's parameters, such as vdd/2; each gets a slot, also if constant */
    /* out, or NULL: whether each name was found. One that is not is no error here, since another testbench
     * may have it. */
    bool *settings_found, *tolerances_found, *ranges_found;
} ngc_circuit_options;

ngc_status ngc_circuit_build(const ngc_deck *deck, const ngc_circuit_options *options, ngc_notes *notes,
                             ngc_circuit **circuit, ngc_error *error);
void ngc_circuit_free(ngc_circuit *circuit);

const ngc_input *ngc_circuit_inputs(const ngc_circuit *circuit, size_t *count);
const ngc_slot *ngc_circuit_slots(const ngc_circuit *circuit, size_t *count);

/* The doubles of scratch space that ngc_circuit_evaluate needs. */
size_t ngc_circuit_scratch(const ngc_circuit *circuit);
void ngc_circuit_evaluate(const ngc_circuit *circuit, const double *inputs, double *scratch, double *slots);
/* Marks the slots whose cards are not in the deck with these slot values, such as those of a bin that no
 * device is in. ngspice cannot alter them. */
void ngc_circuit_absent(const ngc_circuit *circuit, const double *slots, bool *absent);
/* Appends the cards of the deck with these slot values, which must be finite: flat, in lower case, one card a
 * line, with no title, request for results, control block or .end. */
void ngc_circuit_write(const ngc_circuit *circuit, const double *slots, ngc_text *out);
/* The same for plain ngspice, where `alterparam` must work: each script parameter stays a .param, and what
 * depends on it stays an expression. "subckt param" is written as subckt__param. */
void ngc_circuit_write_open(const ngc_circuit *circuit, const double *inputs, ngc_text *out);

/* Offers the names that --set, --range and --vary can take. Not after unpacking. */
void ngc_circuit_suggest(const ngc_circuit *circuit, ngc_suggestion *suggestion);
/* The first of the top level's elements and parameters that a pattern matches, or NULL. Not after unpacking.
 */
const char *ngc_circuit_first_match(const ngc_circuit *circuit, const char *pattern);
/* " v(in) v(out) i(v1)": the top level's node voltages, and the currents of its voltage sources and
 * inductors, that every point has. Not after unpacking. */
const char *ngc_circuit_solution(const ngc_circuit *circuit);
/* NULL, or a sentence with file and line about the first device that needs a Verilog-A model (OSDI). Not
 * after unpacking. */
const char *ngc_circuit_osdi(const ngc_circuit *circuit);

/* Packing leaves places out, and equal circuits pack to equal bytes. An unpacked circuit needs no deck. */
void ngc_circuit_pack(const ngc_circuit *circuit, ngc_text *out);
ngc_circuit *ngc_circuit_unpack(ngc_unpacker *in); /* NULL where broken */

#endif
