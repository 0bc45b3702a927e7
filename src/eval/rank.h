/* What every rank but 0 does: host workers for rank 0. */
#ifndef NGC_EVAL_RANK_H
#define NGC_EVAL_RANK_H

#include "base/error.h"
#include "eval/transport.h"

/* Returns when rank 0 says so. A worker that cannot start looks dead to rank 0, and the cause is returned at
 * the end. */
ngc_status ngc_rank_serve(const ngc_transport *transport, ngc_error *error);

#endif
