/* Workers as child processes. Each has a process group of its own, so that the terminal's signals reach only
 * the parent, and holds the reading end of a pipe whose closing tells it that the parent is gone. */
#include "base/file.h"
#include "eval/cores.h"
#include "eval/folder.h"
#include "eval/launcher.h"
#include "eval/protocol.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

typedef struct child {
    pid_t process; /* 0 in an empty seat */
    int socket, lifeline;
    char *folder;
} child;

typedef struct local_launcher {
    ngc_launcher launcher;
    char *program;
    child *children;
} local_launcher;

/* An absolute path; NULL, with errno set, where no temporary folder can be written. */
static char *make_folder(void) {
    const char *places[] = {getenv("TMPDIR"), "/tmp", "/var/tmp", "/dev/shm"};
    for (size_t i = 0; i < NGC_COUNT(places); i++) {
        if (!places[i] || places[i][0] != '/')
            continue;
        char *path = ngc_path_join(places[i], "ngcorner-XXXXXX");
        if (mkdtemp(path))
            return path;
        free(path);
    }
    return NULL;
}

/* Ours, with a larger cache of small blocks: each analysis frees and allocates hundreds. The C library reads
 * the setting only as a program starts. The caller frees the array. */
static char **worker_environment(void) {
    size_t count = 0;
    while (environ && environ[count])
        count++;
    char **variables = NGC_NEW(char *, count + 2);
    for (size_t i = 0; i < count; i++)
        variables[i] = environ[i];
    variables[count] = getenv("GLIBC_TUNABLES") ? NULL : "GLIBC_TUNABLES=glibc.malloc.tcache_count=1024";
    return variables;
}

/* Returns 0 or an errno. */
static int spawn(char *program, child *worker, int socket, int lifeline) {
    /* Copies above the worker's fixed descriptors cannot be overwritten while those are set up. */
    int sources[] = {fcntl(socket, F_DUPFD_CLOEXEC, NGC_WORKER_LIFELINE + 1),
                     fcntl(lifeline, F_DUPFD_CLOEXEC, NGC_WORKER_LIFELINE + 1)};
    int failure = sources[0] < 0 || sources[1] < 0 ? errno : 0;
    if (!failure) {
        posix_spawn_file_actions_t actions;
        posix_spawn_file_actions_init(&actions);
        posix_spawn_file_actions_adddup2(&actions, sources[0], NGC_WORKER_SOCKET);
        posix_spawn_file_actions_adddup2(&actions, sources[1], NGC_WORKER_LIFELINE);
        posix_spawn_file_actions_addclosefrom_np(&actions, NGC_WORKER_LIFELINE + 1);
        for (int standard = 0; standard <= STDERR_FILENO; standard++)
            posix_spawn_file_actions_addopen(&actions, standard, "/dev/null", O_RDWR, 0);

        sigset_t none, all;
        sigemptyset(&none);
        sigfillset(&all);
        posix_spawnattr_t attributes;
        posix_spawnattr_init(&attributes);
        posix_spawnattr_setsigmask(&attributes, &none);
        posix_spawnattr_setsigdefault(&attributes, &all);
        posix_spawnattr_setflags(&attributes,
                                 POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);

        /* A wrapper gets the worker's command line: a debugger, or the loader of another C library. */
        char *wrapped[] = {getenv("NGCORNER_WORKER_WRAPPER"), program, worker->folder, NULL};
        char **arguments = wrapped[0] && *wrapped[0] ? wrapped : wrapped + 1;
        char **environment = worker_environment();
        failure = posix_spawn(&worker->process, arguments[0], &actions, &attributes, arguments, environment);
        free(environment);
        posix_spawnattr_destroy(&attributes);
        posix_spawn_file_actions_destroy(&actions);
    }
    for (size_t i = 0; i < NGC_COUNT(sources); i++)
        if (sources[i] >= 0)
            close(sources[i]);
    return failure;
}

static void release(child *worker) {
    if (worker->socket >= 0)
        close(worker->socket);
    if (worker->lifeline >= 0)
        close(worker->lifeline);
    if (worker->folder)
        ngc_remove_private_folder(worker->folder);
    free(worker->folder);
    *worker = (child){0};
}

static ngc_status start(ngc_launcher *self, size_t seat, int *socket, ngc_error *error) {
    local_launcher *local = (local_launcher *)self;
    int sockets[2] = {-1, -1}, lifeline[2] = {-1, -1};
    child worker = {.folder = make_folder()};
    if (!worker.folder)
        return ngc_fail(error, NGC_SYSTEM, "cannot make a temporary folder for a worker: %s; set TMPDIR",
                        strerror(errno));
    int failure = 0;
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, sockets) != 0 || pipe2(lifeline, O_CLOEXEC) != 0)
        failure = errno;
    else
        failure = spawn(local->program, &worker, sockets[1], lifeline[0]);
    if (sockets[1] >= 0)
        close(sockets[1]);
    if (lifeline[0] >= 0)
        close(lifeline[0]);
    worker.socket = sockets[0];
    worker.lifeline = lifeline[1];
    if (failure) {
        release(&worker);
        return ngc_fail(error, NGC_SYSTEM, "cannot start %s: %s", local->program, strerror(failure));
    }
    ngc_unbind_worker(worker.process, self->seats);
    local->children[seat] = worker;
    *socket = worker.socket;
    return NGC_OK;
}

static void stop(ngc_launcher *self, size_t seat) {
    child *worker = &((local_launcher *)self)->children[seat];
    if (!worker->process)
        return;
    /* Where the host program reaps children itself, the number may be another process's by now. */
    if (waitpid(worker->process, NULL, WNOHANG) == 0) {
        kill(worker->process, SIGKILL);
        while (waitpid(worker->process, NULL, 0) < 0 && errno == EINTR)
            continue;
    }
    release(worker);
}

static void free_launcher(ngc_launcher *self) {
    local_launcher *local = (local_launcher *)self;
    for (size_t seat = 0; seat < self->seats; seat++)
        stop(self, seat);
    free(local->children);
    free(local->program);
    free(local);
}

ngc_status ngc_local_launcher(size_t seats, ngc_launcher **launcher, ngc_error *error) {
    char *program = ngc_find_part("ngcorner-worker");
    if (!program)
        return ngc_fail(error, NGC_SYSTEM, "ngcorner-worker is missing: build or install ngcorner again");
    local_launcher *local = NGC_NEW(local_launcher, 1);
    *local = (local_launcher){{seats, start, stop, free_launcher}, program, NGC_NEW(child, seats)};
    *launcher = &local->launcher;
    return NGC_OK;
}
