/* Joining an MPI job, and rank 0's side of it: a thread that relays between the pool's sockets and the ranks.
 */
#include "eval/cluster.h"

#include "base/clock.h"
#include "base/file.h"
#include "eval/rank.h"
#include "eval/relay.h"

#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

/* With more ranks than this, rank 0 keeps its core for feeding them. */
enum { MOST_RANKS_WITH_OWN_WORKERS = 16 };

struct ngc_cluster {
    const ngc_transport *transport;
    int size;
    uint64_t generations;
};

typedef struct cluster_launcher {
    ngc_launcher launcher;
    ngc_cluster *cluster;
    ngc_launcher *local; /* the first seats; may be NULL */
    size_t local_seats, remote_seats;

    pthread_t thread;
    pthread_mutex_t mutex; /* over the transport and all below */
    int wake;
    bool ending;
    ngc_channel *channels; /* [remote_seats], dealt out to the ranks in turn */
    int *pool_ends;        /* [remote_seats] */
    struct pollfd *polled; /* [remote_seats + 1]; the thread's */
} cluster_launcher;

static void close_channel(ngc_channel *channel) {
    if (channel->socket >= 0)
        close(channel->socket);
    ngc_channel_reset(channel, -1, channel->generation);
}

static void receive_all(cluster_launcher *self, bool *moved) {
    int rank = 0;
    size_t length = 0;
    for (char *message = NULL; (message = self->cluster->transport->receive(&rank, &length)); free(message)) {
        ngc_envelope envelope;
        memcpy(&envelope, message, sizeof envelope);
        size_t index = envelope.seat * (size_t)(self->cluster->size - 1) + (size_t)(rank - 1);
        ngc_channel *channel = index < self->remote_seats ? &self->channels[index] : NULL;
        *moved = true;
        if (!channel || channel->socket < 0 || channel->generation != envelope.generation)
            continue;
        if (envelope.kind == NGC_MESSAGE_DATA)
            ngc_channel_accept(channel, message, length);
        else
            channel->ended = true;
    }
}

static void pump_channels(cluster_launcher *self, bool *moved) {
    for (size_t i = 0; i < self->remote_seats; i++) {
        ngc_channel *channel = &self->channels[i];
        bool due = channel->socket >= 0 && (self->polled[i].revents || channel->unsent.length > 0);
        bool open = !due || ngc_channel_pump(channel, self->cluster->transport, moved);
        /* What a worker said before it died still reaches the pool. */
        if (!open || (channel->ended && channel->unsent.length == 0))
            close_channel(channel);
        self->polled[i] = ngc_channel_interest(channel);
    }
}

static ngc_status relay(void *context, ngc_error *error) {
    cluster_launcher *self = context;
    (void)error;
    for (double active = ngc_seconds(); !self->ending;) {
        bool moved = false;
        eventfd_t wakes = 0;
        if (self->polled[self->remote_seats].revents)
            eventfd_read(self->wake, &wakes);
        receive_all(self, &moved);
        pump_channels(self, &moved);
        if (moved)
            active = ngc_seconds();
        pthread_mutex_unlock(&self->mutex);
        ngc_relay_rest(self->polled, self->remote_seats + 1, ngc_seconds() - active);
        pthread_mutex_lock(&self->mutex);
    }
    return NGC_OK;
}

static void *relay_thread(void *context) {
    cluster_launcher *self = context;
    ngc_error error;
    pthread_mutex_lock(&self->mutex);
    ngc_guard(relay, self, &error);
    self->ending = true;
    for (size_t i = 0; i < self->remote_seats; i++)
        close_channel(&self->channels[i]);
    pthread_mutex_unlock(&self->mutex);
    return NULL;
}

static ngc_status start_seat(ngc_launcher *launcher, size_t seat, int *socket, ngc_error *error) {
    cluster_launcher *self = (cluster_launcher *)launcher;
    if (seat < self->local_seats)
        return self->local->start(self->local, seat, socket, error);
    size_t index = seat - self->local_seats;
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return ngc_fail(error, NGC_SYSTEM,
                        "cannot open a channel to rank %d: %s; each worker takes two of `ulimit -n`",
                        self->channels[index].rank, strerror(errno));
    *socket = self->pool_ends[index] = ends[0];
    pthread_mutex_lock(&self->mutex);
    bool relaying = !self->ending;
    ngc_channel_reset(&self->channels[index], ends[1], ++self->cluster->generations);
    ngc_relay_send(self->cluster->transport, &self->channels[index], NGC_MESSAGE_START);
    pthread_mutex_unlock(&self->mutex);
    eventfd_write(self->wake, 1);
    return relaying ? NGC_OK : ngc_fail(error, NGC_SYSTEM, "out of memory");
}

static void stop_seat(ngc_launcher *launcher, size_t seat) {
    cluster_launcher *self = (cluster_launcher *)launcher;
    if (seat < self->local_seats) {
        self->local->stop(self->local, seat);
        return;
    }
    size_t index = seat - self->local_seats;
    if (self->pool_ends[index] < 0)
        return;
    pthread_mutex_lock(&self->mutex);
    close_channel(&self->channels[index]);
    ngc_relay_send(self->cluster->transport, &self->channels[index], NGC_MESSAGE_STOP);
    pthread_mutex_unlock(&self->mutex);
    close(self->pool_ends[index]);
    self->pool_ends[index] = -1;
}

static void release(cluster_launcher *self) {
    if (self->local)
        self->local->free(self->local);
    if (self->wake >= 0)
        close(self->wake);
    pthread_mutex_destroy(&self->mutex);
    free(self->channels);
    free(self->pool_ends);
    free(self->polled);
    free(self);
}

static void free_launcher(ngc_launcher *launcher) {
    cluster_launcher *self = (cluster_launcher *)launcher;
    for (size_t seat = 0; seat < launcher->seats; seat++)
        stop_seat(launcher, seat);
    pthread_mutex_lock(&self->mutex);
    self->ending = true;
    pthread_mutex_unlock(&self->mutex);
    eventfd_write(self->wake, 1);
    pthread_join(self->thread, NULL);
    release(self);
}

ngc_status ngc_cluster_launcher(ngc_cluster *cluster, size_t per_rank, ngc_launcher **launcher,
                                ngc_error *error) {
    cluster_launcher *self = NGC_NEW(cluster_launcher, 1);
    size_t others = (size_t)cluster->size - 1;
    self->cluster = cluster;
    self->local_seats = cluster->size <= MOST_RANKS_WITH_OWN_WORKERS ? per_rank : 0;
    self->remote_seats = others * per_rank;
    self->launcher = (ngc_launcher){.seats = self->local_seats + self->remote_seats,
                                    .start = start_seat,
                                    .stop = stop_seat,
                                    .free = free_launcher};
    self->channels = NGC_NEW(ngc_channel, self->remote_seats);
    self->pool_ends = NGC_NEW(int, self->remote_seats);
    self->polled = NGC_NEW(struct pollfd, self->remote_seats + 1);
    for (size_t i = 0; i < self->remote_seats; i++) {
        self->channels[i] =
            (ngc_channel){.socket = -1, .rank = 1 + (int)(i % others), .seat = (uint32_t)(i / others)};
        self->pool_ends[i] = -1;
    }
    pthread_mutex_init(&self->mutex, NULL);
    self->wake = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    self->polled[self->remote_seats] = (struct pollfd){self->wake, POLLIN, 0};
    ngc_status status =
        self->local_seats ? ngc_local_launcher(self->local_seats, &self->local, error) : NGC_OK;
    if (status == NGC_OK && (self->wake < 0 || pthread_create(&self->thread, NULL, relay_thread, self) != 0))
        status = ngc_fail(error, NGC_SYSTEM, "cannot start the thread that talks to the other ranks");
    if (status != NGC_OK)
        release(self);
    *launcher = status == NGC_OK ? &self->launcher : NULL;
    return status;
}

static bool several(const char *variable) {
    const char *value = getenv(variable);
    return value && strtol(value, NULL, 10) > 1;
}

static bool under_launcher(void) {
    return several("OMPI_COMM_WORLD_SIZE") || several("PMI_SIZE") ||
           (getenv("PMIX_RANK") && several("SLURM_STEP_NUM_TASKS"));
}

static ngc_status load_transport(const ngc_transport **transport, ngc_error *error) {
    char *path = ngc_find_part(NGC_TRANSPORT_MODULE);
    if (!path)
        return ngc_fail(
            error, NGC_SYSTEM,
            "this ngcorner was built without MPI; run it without mpirun, or build it with -Dmpi=enabled");
    void *module = dlopen(path, RTLD_NOW | RTLD_GLOBAL); /* Open MPI's own modules need its symbols */
    free(path);
    *transport = module ? dlsym(module, NGC_TRANSPORT_SYMBOL) : NULL;
    return *transport ? NGC_OK : ngc_fail(error, NGC_SYSTEM, "cannot load MPI: %s", dlerror());
}

typedef struct joining {
    ngc_cluster **cluster;
    bool *served;
} joining;

static ngc_status join(void *context, ngc_error *error) {
    const joining *out = context;
    ngc_cluster cluster = {0};
    int rank = 0;
    NGC_TRY(load_transport(&cluster.transport, error));
    if (!cluster.transport->join(&rank, &cluster.size))
        return ngc_fail(error, NGC_SYSTEM,
                        "cannot join the MPI job, or its library does not support threads");
    if (rank == 0) {
        *out->cluster = ngc_copy(&cluster, 1, sizeof cluster);
        return NGC_OK;
    }
    *out->served = true;
    ngc_status status = ngc_rank_serve(cluster.transport, error);
    cluster.transport->leave();
    return status;
}

ngc_status ngc_cluster_join(ngc_cluster **cluster, bool *served, ngc_error *error) {
    *cluster = NULL;
    *served = false;
    return under_launcher() ? ngc_guard(join, &(joining){cluster, served}, error) : NGC_OK;
}

/* Each rank answers QUIT with its last message, so that nothing is in flight when MPI ends. */
static ngc_status dismiss(void *context, ngc_error *error) {
    const ngc_cluster *cluster = context;
    (void)error;
    for (int rank = 1; rank < cluster->size; rank++)
        ngc_relay_send(cluster->transport, &(ngc_channel){.socket = -1, .rank = rank}, NGC_MESSAGE_QUIT);
    double started = ngc_seconds();
    for (int waiting = cluster->size - 1, rank = 0; waiting > 0;) {
        size_t length = 0;
        ngc_envelope *message = cluster->transport->receive(&rank, &length);
        if (message)
            waiting -= message->kind == NGC_MESSAGE_QUIT;
        else
            ngc_relay_rest(NULL, 0, ngc_seconds() - started);
        free(message);
    }
    cluster->transport->leave();
    return NGC_OK;
}

void ngc_cluster_leave(ngc_cluster **cluster) {
    ngc_error error;
    if (*cluster)
        ngc_guard(dismiss, *cluster, &error);
    free(*cluster);
    *cluster = NULL;
}
