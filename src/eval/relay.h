/* Carries stream sockets over messages between ranks, so that a remote worker looks like a local one.
 *
 *     pool <-socket-> relay on rank 0 <-messages-> relay on rank r <-socket-> worker
 */
#ifndef NGC_EVAL_RELAY_H
#define NGC_EVAL_RELAY_H

#include "base/text.h"
#include "eval/transport.h"

#include <poll.h>
#include <stdint.h>

typedef enum ngc_message_kind {
    NGC_MESSAGE_START, /* to a rank: start a worker in the seat */
    NGC_MESSAGE_STOP,  /* to a rank: kill it */
    NGC_MESSAGE_QUIT,  /* to a rank: the job is over; and its answer, the last message that it sends */
    NGC_MESSAGE_DATA,  /* either way: bytes of the stream */
    NGC_MESSAGE_CLOSED /* to rank 0: the worker has died */
} ngc_message_kind;

/* What comes before a message's bytes. */
typedef struct ngc_envelope {
    uint32_t kind;
    uint32_t seat;       /* on its rank */
    uint64_t generation; /* of the worker: messages about an earlier one are dropped */
} ngc_envelope;

/* One end of one worker's stream. */
typedef struct ngc_channel {
    int socket; /* -1 while closed; borrowed */
    int rank;   /* of the other end */
    uint32_t seat;
    uint64_t generation;
    ngc_text unsent; /* to the socket, from `sent` on */
    size_t sent;
    bool ended; /* the other end has closed */
} ngc_channel;

void ngc_relay_send(const ngc_transport *transport, const ngc_channel *channel, ngc_message_kind kind);
void ngc_channel_reset(ngc_channel *channel, int socket, uint64_t generation);
/* Queues the bytes of a DATA message. */
void ngc_channel_accept(ngc_channel *channel, const char *message, size_t length);
/* Moves what can move between the socket and the other rank, and sets *moved if anything did. False once the
 * socket has ended. */
bool ngc_channel_pump(ngc_channel *channel, const ngc_transport *transport, bool *moved);
struct pollfd ngc_channel_interest(const ngc_channel *channel);

/* MPI gives nothing to wait on, so a relay sleeps on its sockets for a twentieth of the time that it has been
 * idle, between 20 microseconds and 20 milliseconds: short simulations see little delay, long ones no load.
 */
void ngc_relay_rest(struct pollfd *sockets, size_t count, double idle_seconds);

#endif
