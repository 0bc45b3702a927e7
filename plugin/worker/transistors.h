/* The circuit's transistors: their operating points, and whether a solution puts one far outside the rails.
 */
#ifndef NGC_WORKER_TRANSISTORS_H
#define NGC_WORKER_TRANSISTORS_H

#include "spice.h"

typedef struct ngc_flat_transistor {
    const char *name; /* as ngspice has it: m.xdut.x5.m0 */
    bool p_type;
    bool driven; /* a current source feeds its channel, and no voltage source holds that node */
} ngc_flat_transistor;

typedef struct ngc_flat_transistors {
    ngc_flat_transistor *items;
    size_t count;
    const char **supplies; /* the independent voltage sources */
    size_t supply_count;
    bool supplies_known; /* their DC values are all that drives a voltage */
    char **driven_nodes; /* the first few of such nodes, as v(node); they must be saved */
    size_t driven_count;
    bool has_current_source, has_inductor;
    char *text; /* holds the names */
} ngc_flat_transistors;

/* `cards` are those of a flat deck. The result lasts as long as the process. */
ngc_flat_transistors ngc_find_transistors(const char *cards);

/* After an operating point: a map from each transistor to {kind, region, ...}, with the signs of an n-type
 * device. NULL where there is none, or too many to list. */
ngc_node *ngc_read_transistors(ngc_spice *spice, const ngc_flat_transistors *transistors);

/* The largest voltage that a sound solution may hold. */
double ngc_voltage_limit(ngc_spice *spice, const ngc_flat_transistors *transistors);

/* After an analysis: whether a transistor has more than that across it or on a driven node. */
bool ngc_is_outside_rails(ngc_spice *spice, const ngc_flat_transistors *transistors);

#endif
