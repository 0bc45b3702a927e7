/* A clocked comparator in closed form. With a unit vector a whose weights decay, and b across it:
 *
 *   offset = a·s + bend (b·s)² + bend (a·s) (b·s) + drift o
 *   f      = 5 + 0.125 ceil((offset - near) / width) + a tiny unrelated slope + noise
 */
#ifndef NGC_TESTS_WORST_COMPARATOR_H
#define NGC_TESTS_WORST_COMPARATOR_H

#include "worst/worst.h"

typedef struct comparator {
    size_t n;
    double near, far; /* the offsets of the edge next to nominal, and of the one that fails */
    size_t treads;    /* between those two */
    double bend;
    double drift;  /* 0 for no operating variable; else o goes from -1 to 1 */
    double jitter; /* of the offset: the edges are ragged by this much */
    uint64_t seed;
} comparator;

typedef struct comparator_result {
    ngc_finding_status status;
    double distance, truth;
    size_t spent, added; /* points in all, and those that the distance added to the value's */
    bool on_top;         /* the worst value is that of the highest step within 3 sigma */
} comparator_result;

comparator_result comparator_search(const comparator *model);

#endif
