/* Workers on other MPI ranks. ngcorner.h declares how a process joins and leaves. */
#ifndef NGC_EVAL_CLUSTER_H
#define NGC_EVAL_CLUSTER_H

#include "eval/launcher.h"

/* Seats on every rank, `per_rank` of them each. A cluster serves one launcher at a time. */
ngc_status ngc_cluster_launcher(ngc_cluster *cluster, size_t per_rank, ngc_launcher **launcher,
                                ngc_error *error);

#endif
