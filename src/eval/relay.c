#include "eval/relay.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <sys/socket.h>

static void post(const ngc_transport *transport, const ngc_channel *channel, ngc_message_kind kind,
                 const char *bytes, size_t length) {
    ngc_envelope envelope = {kind, channel->seat, channel->generation};
    char *message = ngc_resize(NULL, sizeof envelope + length, 1);
    memcpy(message, &envelope, sizeof envelope);
    if (length > 0)
        memcpy(message + sizeof envelope, bytes, length);
    if (!transport->send(channel->rank, message, sizeof envelope + length) && channel->socket >= 0)
        shutdown(channel->socket, SHUT_RDWR); /* a stream with a gap must end */
}

void ngc_relay_send(const ngc_transport *transport, const ngc_channel *channel, ngc_message_kind kind) {
    post(transport, channel, kind, NULL, 0);
}

void ngc_channel_reset(ngc_channel *channel, int socket, uint64_t generation) {
    channel->socket = socket;
    channel->generation = generation;
    channel->ended = false;
    channel->sent = 0;
    ngc_text_free(&channel->unsent);
}

void ngc_channel_accept(ngc_channel *channel, const char *message, size_t length) {
    ngc_text_append(&channel->unsent, message + sizeof(ngc_envelope), length - sizeof(ngc_envelope));
}

static bool would_block(void) {
    return errno == EAGAIN || errno == EINTR;
}

bool ngc_channel_pump(ngc_channel *channel, const ngc_transport *transport, bool *moved) {
    if (channel->sent < channel->unsent.length) {
        ssize_t sent = send(channel->socket, channel->unsent.data + channel->sent,
                            channel->unsent.length - channel->sent, MSG_DONTWAIT | MSG_NOSIGNAL);
        *moved |= sent > 0;
        channel->sent += sent > 0 ? (size_t)sent : 0;
        /* After an error the other side may still have left something to read. */
        if (channel->sent == channel->unsent.length || (sent < 0 && !would_block())) {
            ngc_text_clear(&channel->unsent);
            channel->sent = 0;
        }
    }
    char bytes[1 << 15];
    ssize_t got = recv(channel->socket, bytes, sizeof bytes, MSG_DONTWAIT);
    if (got <= 0)
        return got < 0 && would_block();
    post(transport, channel, NGC_MESSAGE_DATA, bytes, (size_t)got);
    *moved = true;
    return true;
}

struct pollfd ngc_channel_interest(const ngc_channel *channel) {
    return (struct pollfd){channel->socket, (short)(POLLIN | (channel->unsent.length > 0 ? POLLOUT : 0)), 0};
}

void ngc_relay_rest(struct pollfd *sockets, size_t count, double idle_seconds) {
    struct timespec pause = {0, (long)(1e9 * fmin(20e-3, fmax(20e-6, idle_seconds / 20)))};
    if (ppoll(sockets, count, &pause, NULL) < 0)
        for (size_t i = 0; i < count; i++)
            sockets[i].revents = 0;
}
