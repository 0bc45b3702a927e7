#include "eval/rank.h"

#include "base/clock.h"
#include "eval/launcher.h"
#include "eval/relay.h"

#include <string.h>

typedef struct host {
    const ngc_transport *transport;
    ngc_channel *channels;    /* by seat */
    ngc_launcher **launchers; /* by seat, of one seat each: rank 0 decides how many there are */
    size_t seats;
    ngc_error *error;
} host;

static void stop_worker(host *h, size_t seat) {
    if (h->launchers[seat])
        h->launchers[seat]->stop(h->launchers[seat], 0);
    ngc_channel_reset(&h->channels[seat], -1, h->channels[seat].generation);
}

static void start_worker(host *h, size_t seat, uint64_t generation) {
    ngc_launcher **launcher = &h->launchers[seat];
    int socket = -1;
    stop_worker(h, seat);
    bool started = (*launcher || ngc_local_launcher(1, launcher, h->error) == NGC_OK) &&
                   (*launcher)->start(*launcher, 0, &socket, h->error) == NGC_OK;
    ngc_channel_reset(&h->channels[seat], started ? socket : -1, generation);
    if (!started)
        ngc_relay_send(h->transport, &h->channels[seat], NGC_MESSAGE_CLOSED);
}

/* False for QUIT. */
static bool obey(host *h, const char *message, size_t length) {
    ngc_envelope envelope;
    memcpy(&envelope, message, sizeof envelope);
    while (h->seats <= envelope.seat) {
        h->launchers = ngc_grow(h->launchers, h->seats, sizeof *h->launchers);
        ngc_channel added = {.socket = -1, .seat = (uint32_t)h->seats};
        *NGC_PUSH(h->channels, h->seats) = added;
    }
    ngc_channel *channel = &h->channels[envelope.seat];
    if (envelope.kind == NGC_MESSAGE_START)
        start_worker(h, envelope.seat, envelope.generation);
    else if (envelope.kind == NGC_MESSAGE_STOP)
        stop_worker(h, envelope.seat);
    else if (envelope.kind == NGC_MESSAGE_DATA && channel->socket >= 0 &&
             envelope.generation == channel->generation)
        ngc_channel_accept(channel, message, length);
    return envelope.kind != NGC_MESSAGE_QUIT;
}

static void pump_workers(host *h, struct pollfd *sockets, bool *moved) {
    for (size_t seat = 0; seat < h->seats; seat++) {
        ngc_channel *channel = &h->channels[seat];
        if (channel->socket >= 0 && !ngc_channel_pump(channel, h->transport, moved)) {
            ngc_relay_send(h->transport, channel, NGC_MESSAGE_CLOSED);
            stop_worker(h, seat);
        }
        sockets[seat] = ngc_channel_interest(channel);
    }
}

ngc_status ngc_rank_serve(const ngc_transport *transport, ngc_error *error) {
    host h = {.transport = transport, .error = error};
    struct pollfd *sockets = NULL;
    double active = ngc_seconds();
    error->status = NGC_OK;
    for (bool serving = true; serving;) {
        bool moved = false;
        int from = 0;
        size_t length = 0;
        for (char *message = NULL; serving && (message = transport->receive(&from, &length)); moved = true) {
            serving = obey(&h, message, length);
            free(message);
        }
        sockets = ngc_resize(sockets, h.seats, sizeof *sockets);
        pump_workers(&h, sockets, &moved);
        if (moved)
            active = ngc_seconds();
        else
            ngc_relay_rest(sockets, h.seats, ngc_seconds() - active);
    }
    for (size_t seat = 0; seat < h.seats; seat++) {
        stop_worker(&h, seat);
        if (h.launchers[seat])
            h.launchers[seat]->free(h.launchers[seat]);
    }
    ngc_relay_send(transport, &(ngc_channel){.socket = -1}, NGC_MESSAGE_QUIT);
    free(sockets);
    free(h.channels);
    free(h.launchers);
    return error->status;
}
