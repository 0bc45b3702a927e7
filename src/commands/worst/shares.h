/* What matters most at a corner. */
#ifndef NGC_COMMANDS_WORST_SHARES_H
#define NGC_COMMANDS_WORST_SHARES_H

#include "commands/run.h"
#include "worst/worst.h"

enum { NGC_MOST_SHARES = 12 };

/* A device, or a process variable, with its share of a corner. */
typedef struct ngc_share {
    const char *name;
    double share;
} ngc_share;

typedef struct ngc_shares {
    ngc_share items[NGC_MOST_SHARES]; /* the largest first */
    size_t count;
} ngc_shares;

ngc_shares ngc_shares_at(const ngc_run *run, const ngc_worst_point *at);

#endif
