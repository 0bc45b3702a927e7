/* What an elaborated circuit holds, in the designer's terms: its transistors, what each draw shifts, what
 * each tolerance reached, and the files that it needs. None of this survives packing. */
#ifndef NGC_NETLIST_INVENTORY_H
#define NGC_NETLIST_INVENTORY_H

#include "netlist/circuit.h"

/* A transistor's w, l, m or nf. */
typedef struct ngc_dimension {
    const char *name;   /* as --set and --range take it: xdut.x1.w */
    const char *source; /* what sets it: `name` where the card has a number or nothing; the parameter that it
                           copies, such as w1; NULL where it is a formula */
    double value;       /* nominal, as --set takes it; NaN where the card gives no w or l */
    double low, high;   /* what the model's bins cover together, in the same unit; else 0 and infinity */
} ngc_dimension;

typedef enum ngc_transistor_kind { NGC_MOSFET, NGC_BIPOLAR, NGC_JFET } ngc_transistor_kind;

/* A PDK's subcircuit around one transistor counts as that transistor. */
typedef struct ngc_transistor {
    const char *name;      /* as the designer knows it: xdut.x1 */
    const char *flat_name; /* as ngspice's @name[gm] takes it: m.xdut.x1.m0 */
    const char *model;     /* the subcircuit or model that the designer's card names */
    const char *type;      /* of the .model card: nmos, pnp, vdmos, psp103va */
    int level;             /* of the .model card; 1 where it names none, 0 for Verilog-A */
    ngc_transistor_kind kind;
    int polarity; /* 1 for n-channel and npn, -1 for p-channel and pnp */
    const char
        *nodes[4]; /* flat: drain, gate, source, bulk, or collector, base, emitter; NULL where absent */
    ngc_dimension width, length, multiplier, fingers;
    ngc_place place; /* of the designer's card */
    bool shared;     /* that card is in a subcircuit with several instances */
} ngc_transistor;

/* Those that the nominal circuit has, in the order of the deck. */
const ngc_transistor *ngc_circuit_transistors(const ngc_circuit *circuit, size_t *count);
/* The sum of w l m over the MOSFETs, in square metres. `scratch` is as ngc_circuit_evaluate left it. */
double ngc_circuit_gate_area(const ngc_circuit *circuit, const double *scratch);

/* What a draw does to the value in the circuit that says most about it: a threshold where it moves one. */
typedef struct ngc_shift {
    const char *of;   /* vth0, delvto, resistance; NULL where the draw moves nothing at this point */
    const char *unit; /* V, Ohm, F; NULL where it has none, or none is known */
    bool relative;    /* `amount` is a fraction of the value */
    double amount;
} ngc_shift;

/* Fills shifts[i] for each input i that is a draw: what changes as that draw alone goes from 0 to to[i],
 * with all others as in `inputs`. */
void ngc_circuit_shifts(const ngc_circuit *circuit, const double *inputs, const double *to,
                        ngc_shift *shifts);

/* The unit of the value of an element with this letter: Ohm for r. NULL where it is a gain, or has none. */
const char *ngc_element_unit(char letter);

/* A part or parameter that varies because of a tolerance. */
typedef struct ngc_tolerance_match {
    size_t tolerance; /* among the options' */
    const char *name; /* r1, x1.r2, small.bf */
    size_t inputs[2]; /* its own draw and that of its lot; SIZE_MAX where it has none */
} ngc_tolerance_match;

const ngc_tolerance_match *ngc_circuit_matches(const ngc_circuit *circuit, size_t *count);

/* The statistical switches that the user's deck or a setting turns on. The values are NULL. */
const ngc_setting *ngc_circuit_switches(const ngc_circuit *circuit, size_t *count);

/* A parameter that only LTspice's .step defines. Unless it has a range, the circuit has its first value. */
typedef struct ngc_stepped {
    const char *name;
    ngc_place place;
    const double *values;
    size_t count;
} ngc_stepped;

const ngc_stepped *ngc_circuit_stepped(const ngc_circuit *circuit, size_t *count);

/* The absolute paths of the files that its devices read while ngspice simulates. */
const char *const *ngc_circuit_data_files(const ngc_circuit *circuit, size_t *count);

/* NULL where plain ngspice reads the same files to the same circuit. Otherwise the first reason why it does
 * not, as "file:line: cause". */
const char *ngc_circuit_own_reading(const ngc_circuit *circuit);

#endif
