/* What ngspice's sources say cannot be done to a loaded circuit. The check of each run finds the rest. */
#ifndef NGC_WORKER_HAZARDS_H
#define NGC_WORKER_HAZARDS_H

#include "netlist/circuit.h"

/* Whether a change of this slot's value needs a new parse. */
bool ngc_slot_needs_parse(const ngc_slot *slot);

typedef struct ngc_hazards {
    /* Why an analysis leaves the circuit other than it found it; NULL where none does. A static string. */
    const char *memory;
    bool coupled;  /* it has mutual inductors */
    bool noise;    /* a source draws random numbers during a transient */
    bool unseeded; /* it draws white or 1/f noise, whose generator takes no seed */
    bool nonlinear;
    bool undefined; /* a behavioural source calls a function that has no value for some arguments */
} ngc_hazards;

/* `cards` are in lower case, one a line; `major` is ngspice's version. */
ngc_hazards ngc_find_hazards(const char *cards, int major);

#endif
