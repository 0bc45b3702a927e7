#include "worst/iterate.h"

#include "base/memory.h"

bool ngc_iterate_is_blocked(const ngc_iterate *iterate) {
    return iterate->ending == NGC_ENDED_BLOCKED || iterate->ending == NGC_ENDED_AT_BARRIER;
}

void ngc_optima_add(ngc_optima *optima, ngc_iterate *iterate) {
    size_t at = optima->count < NGC_COUNT(optima->iterates) ? optima->count++ : optima->count - 1;
    for (; at > 0 && iterate->cost < optima->iterates[at - 1]->cost; at--)
        optima->iterates[at] = optima->iterates[at - 1];
    optima->iterates[at] = iterate;
}
