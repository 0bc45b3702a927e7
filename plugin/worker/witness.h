/* Has ngspice read the user's files and our flat deck, and compares what it makes of them. */
#ifndef NGC_WORKER_WITNESS_H
#define NGC_WORKER_WITNESS_H

#include "base/node.h"

/* Takes the request of eval/witness.h, and gives its findings, which the caller frees. */
ngc_node *ngc_bear_witness(const ngc_node *request);

#endif
