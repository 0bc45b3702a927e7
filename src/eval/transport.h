/* Messages between ranks: all that the cluster needs of MPI. The module that implements it is loaded only
 * under an MPI launcher. Its functions never block, and take one caller at a time. */
#ifndef NGC_EVAL_TRANSPORT_H
#define NGC_EVAL_TRANSPORT_H

#include <stdbool.h>
#include <stddef.h>

#define NGC_TRANSPORT_MODULE "ngcorner-mpi.so"
#define NGC_TRANSPORT_SYMBOL "ngc_mpi_transport"

typedef struct ngc_transport {
    bool (*join)(int *rank, int *size);
    /* Takes `bytes`, from malloc. Messages to one rank arrive in order. False where memory runs out. */
    bool (*send)(int rank, void *bytes, size_t length);
    /* The next message, which the caller frees; NULL where none has come. Also moves sends along. */
    void *(*receive)(int *rank, size_t *length);
    void (*leave)(void); /* waits for sends */
} ngc_transport;

#endif
