/* The inside of a circuit: a flat deck with holes, and the tape that fills them. */
#ifndef NGC_NETLIST_FLAT_H
#define NGC_NETLIST_FLAT_H

#include "netlist/inventory.h"
#include "netlist/tape.h"

/* Where a slot's value goes into the text; or, where `guarded` is not 0, that many bytes which are left out
 * while the slot is 0. */
typedef struct ngc_hole {
    size_t offset, slot, guarded;
} ngc_hole;

/* A MOSFET's area: `constant` times the values of those of its steps that are not 0. */
typedef struct ngc_gate {
    double constant;
    uint32_t steps[3];
} ngc_gate;

struct ngc_circuit {
    ngc_text text;
    ngc_hole *holes; /* in the order of the text */
    size_t hole_count;
    ngc_step *steps;
    size_t step_count;
    ngc_input *inputs;
    size_t input_count;
    ngc_slot *slots;
    uint32_t *slot_steps; /* [slot_count] */
    size_t slot_count;
    /* The rest is not packed. */
    const char **names; /* for suggestions */
    size_t name_count;
    const char *osdi, *own_reading;
    ngc_transistor *transistors;
    size_t transistor_count;
    ngc_gate *gates;
    size_t gate_count;
    ngc_tolerance_match *matches;
    size_t match_count;
    ngc_setting *switches;
    size_t switch_count;
    ngc_stepped *stepped;
    size_t stepped_count;
    const char **data_files;
    size_t data_file_count;
    ngc_text solution; /* see ngc_circuit_solution */
    ngc_arena strings;
};

#endif
