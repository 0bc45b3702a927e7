/* Which widths and lengths must move together: differential pairs, current mirrors and their cascodes, found
 * from the connections (after Massier, Graeb and Schlichtmann 2008), and whatever else is symmetric about a
 * pair.
 */
#ifndef NGC_SIZE_STRUCTURE_H
#define NGC_SIZE_STRUCTURE_H

#include "base/memory.h"
#include "netlist/inventory.h"

/* From the weakest reason to the strongest. A group is named after the strongest that joins it. */
typedef enum ngc_structure {
    NGC_STRUCTURE_SINGLE,
    NGC_STRUCTURE_SHARED, /* the deck ties them: one parameter, or one card of a subcircuit */
    NGC_STRUCTURE_SYMMETRIC,
    NGC_STRUCTURE_MIRROR,
    NGC_STRUCTURE_CASCODE,
    NGC_STRUCTURE_CROSS_COUPLED,
    NGC_STRUCTURE_PAIR
} ngc_structure;

/* Widths, or lengths, that keep their ratios. */
typedef struct ngc_dimension_group {
    ngc_structure structure;
    const ngc_dimension **dimensions; /* in the order of the deck; several may have one source */
    size_t count;
} ngc_dimension_group;

/* Groups the widths and lengths of the MOSFETs. Each that has a value is in one group. Both the groups and
 * their lists live in `arena`. */
ngc_dimension_group *ngc_group_dimensions(const ngc_transistor *transistors, size_t count, ngc_arena *arena,
                                          size_t *group_count);

const char *ngc_structure_name(ngc_structure structure); /* "differential pair"; "" for a single one */

#endif
