/* Where workers run. The pool sees each as one stream socket, whether it is local or on another rank. */
#ifndef NGC_EVAL_LAUNCHER_H
#define NGC_EVAL_LAUNCHER_H

#include "base/error.h"

typedef struct ngc_launcher ngc_launcher;

/* An implementation embeds this as its first member. */
struct ngc_launcher {
    size_t seats; /* the workers that may run at once */
    /* Starts a worker in an empty seat. The launcher owns *socket, which reads end-of-file once it has died.
     */
    ngc_status (*start)(ngc_launcher *self, size_t seat, int *socket, ngc_error *error);
    /* Kills the seat's worker, if any, and closes its socket. */
    void (*stop)(ngc_launcher *self, size_t seat);
    /* Stops every worker. */
    void (*free)(ngc_launcher *self);
};

/* Workers on this machine, each in a private folder. They die with this process, however it ends. */
ngc_status ngc_local_launcher(size_t seats, ngc_launcher **launcher, ngc_error *error);

#endif
