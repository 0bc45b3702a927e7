/* The transport over MPI. A module of its own, so that only runs under mpirun load MPI. */
#include "eval/transport.h"

#include <mpi.h>
#include <stdlib.h>

/* MPI is one state for the whole process, and so is this. */
static struct {
    MPI_Comm ranks;
    bool initialised_here;
    MPI_Request *requests; /* sends under way */
    void **buffers;
    size_t count, capacity;
} world;

static bool join(int *rank, int *size) {
    int initialised = 0, threads = 0;
    MPI_Initialized(&initialised);
    world.initialised_here = !initialised;
    int code = initialised ? MPI_Query_thread(&threads)
                           : MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &threads);
    return code == MPI_SUCCESS && threads >= MPI_THREAD_SERIALIZED &&
           MPI_Comm_dup(MPI_COMM_WORLD, &world.ranks) == MPI_SUCCESS &&
           MPI_Comm_rank(world.ranks, rank) == MPI_SUCCESS && MPI_Comm_size(world.ranks, size) == MPI_SUCCESS;
}

static void collect_sends(void) {
    for (size_t i = 0; i < world.count;) {
        int done = 0;
        MPI_Test(&world.requests[i], &done, MPI_STATUS_IGNORE);
        if (!done) {
            i++;
            continue;
        }
        free(world.buffers[i]);
        world.count--;
        world.requests[i] = world.requests[world.count];
        world.buffers[i] = world.buffers[world.count];
    }
}

static bool make_room(void) {
    size_t capacity = world.capacity ? 2 * world.capacity : 64;
    MPI_Request *requests = realloc(world.requests, capacity * sizeof *requests);
    world.requests = requests ? requests : world.requests;
    void **buffers = realloc(world.buffers, capacity * sizeof *buffers);
    world.buffers = buffers ? buffers : world.buffers;
    world.capacity = requests && buffers ? capacity : world.capacity;
    return requests && buffers;
}

static bool send_message(int rank, void *bytes, size_t length) {
    if (world.count == world.capacity && !make_room()) {
        free(bytes);
        return false;
    }
    world.buffers[world.count] = bytes;
    return MPI_Isend(bytes, (int)length, MPI_BYTE, rank, 0, world.ranks, &world.requests[world.count++]) ==
           MPI_SUCCESS;
}

static void *receive_message(int *rank, size_t *length) {
    MPI_Status status;
    int arrived = 0, count = 0;
    collect_sends();
    /* A probe that finds nothing takes in what has come, for the next one to find. */
    for (int attempt = 0; attempt < 2 && !arrived; attempt++)
        MPI_Iprobe(MPI_ANY_SOURCE, 0, world.ranks, &arrived, &status);
    if (!arrived)
        return NULL;
    MPI_Get_count(&status, MPI_BYTE, &count);
    void *bytes = malloc((size_t)count);
    if (bytes)
        MPI_Recv(bytes, count, MPI_BYTE, status.MPI_SOURCE, 0, world.ranks, MPI_STATUS_IGNORE);
    *rank = status.MPI_SOURCE;
    *length = (size_t)count;
    return bytes;
}

static void leave(void) {
    while (world.count > 0)
        collect_sends();
    free(world.requests);
    free(world.buffers);
    MPI_Comm_free(&world.ranks);
    if (world.initialised_here)
        MPI_Finalize();
}

const ngc_transport ngc_mpi_transport = {join, send_message, receive_message, leave};
