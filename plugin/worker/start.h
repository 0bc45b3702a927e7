/* Starts for Newton's method, as .nodeset cards: warm ones, and those that lead to another solution. */
#ifndef NGC_WORKER_START_H
#define NGC_WORKER_START_H

#include "loaded.h"
#include "transistors.h"

typedef struct ngc_start {
    char *cards;   /* NULL where there is no warm start */
    double *volts; /* [count] the nominal solution */
    size_t count;
} ngc_start;

/* Gives none where a cold start of `target` fails or is quick anyway. The caller frees the members. */
ngc_start ngc_find_start(ngc_loaded *loaded, const ngc_target *target);

/* The solution of `target`, with the nodes beyond `limit` volts put back among the others. NULL where there
 * is none; otherwise the caller frees. */
char *ngc_start_inside(ngc_loaded *loaded, const ngc_target *target, double limit);

/* The caller frees the strings. */
typedef struct ngc_other_state {
    bool switched; /* the circuit is in another state than the nominal one */
    char *cards;   /* that lead to a second solution; NULL where none was found */
    char *node;    /* that differs most between the two */
    double volts, other_volts;
    bool twin; /* the second has the same voltages on other nodes, as in a latch */
} ngc_other_state;

/* Unless `thorough`, only the mirrored start is tried. `transistors` tell a false cold solution; may be NULL.
 */
ngc_other_state ngc_find_other_state(ngc_loaded *loaded, const ngc_target *target,
                                     const ngc_flat_transistors *transistors, const ngc_start *nominal,
                                     bool thorough);

#endif
