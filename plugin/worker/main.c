/* ngcorner-worker FOLDER: one libngspice, which answers the jobs that arrive on its socket. Only the launcher
 * starts it. It has nothing to save, and is ended by a signal. */
#include "base/clock.h"
#include "eval/folder.h"
#include "sampler.h"
#include "witness.h"

#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#define WEIGHING_SECONDS 0.25
/* A worker asks to be replaced once it has grown by half and by this much. */
#define SPARE_BYTES ((size_t)32 << 20)

static const char *private_folder;

typedef struct worker {
    ngc_spice spice; /* first, so that its callbacks find the worker */
    ngc_sampler *sampler;
    ngc_text inbox, outbox;
    size_t settled_bytes; /* 0 until the first weighing */
    double last_weighing;
    double begun; /* the simulation under way */
} worker;

static _Noreturn void leave(int signal_number) {
    (void)signal_number;
    ngc_remove_private_folder(private_folder);
    _exit(0);
}

static void send_all(ngc_text *out) {
    for (size_t sent = 0; sent < out->length;) {
        ssize_t count = send(NGC_WORKER_SOCKET, out->data + sent, out->length - sent, MSG_NOSIGNAL);
        if (count < 0 && errno != EINTR)
            leave(0);
        sent += count > 0 ? (size_t)count : 0;
    }
    ngc_text_clear(out);
}

static _Noreturn void die(const char *last_words) {
    ngc_text out = {0};
    size_t start = ngc_frame_begin(&out, NGC_FRAME_LAST_WORDS);
    ngc_pack_string(&out, last_words);
    ngc_frame_end(&out, start);
    send_all(&out);
    leave(0);
}

static void receive(worker *self, int flags) {
    char bytes[1 << 16];
    ssize_t count = recv(NGC_WORKER_SOCKET, bytes, sizeof bytes, flags);
    if (count == 0 || (count < 0 && errno != EINTR && errno != EAGAIN))
        leave(0);
    if (count > 0)
        ngc_text_append(&self->inbox, bytes, (size_t)count);
}

/* The kernel signals the closing of the lifeline, so that a worker leaves even in the midst of an analysis.
 */
static void follow_parent(void) {
    const int signals[] = {SIGIO, SIGHUP, SIGTERM};
    struct sigaction action = {.sa_handler = leave};
    sigfillset(&action.sa_mask);
    for (size_t i = 0; i < NGC_COUNT(signals); i++)
        sigaction(signals[i], &action, NULL);
    fcntl(NGC_WORKER_LIFELINE, F_SETOWN, getpid());
    fcntl(NGC_WORKER_LIFELINE, F_SETFL, O_ASYNC);
    if (poll(&(struct pollfd){NGC_WORKER_LIFELINE, POLLIN, 0}, 1, 0) != 0)
        leave(0);
}

static size_t resident_bytes(void) {
    char text[128] = "";
    int file = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return 0;
    ssize_t length = read(file, text, sizeof text - 1);
    close(file);
    const char *second = length > 0 ? strchr(text, ' ') : NULL;
    return second ? strtoul(second, NULL, 10) * (size_t)sysconf(_SC_PAGESIZE) : 0;
}

static bool has_grown(worker *self, double now) {
    if (now - self->last_weighing < WEIGHING_SECONDS)
        return false;
    self->last_weighing = now;
    size_t bytes = resident_bytes();
    if (self->settled_bytes == 0)
        self->settled_bytes = bytes;
    return bytes > self->settled_bytes + self->settled_bytes / 2 + SPARE_BYTES;
}

static ngc_status set_up(worker *self, ngc_unpacker *in, ngc_error *error) {
    char *version = ngc_unpack_string(in);
    bool same = version && strcmp(version, NGC_VERSION) == 0;
    free(version);
    if (!same)
        return ngc_fail(error, NGC_SYSTEM, "ngcorner-worker belongs to another version, " NGC_VERSION);
    char *library = ngc_unpack_string(in);
    self->spice.sends_points = ngc_unpack_size(in);
    char *users = ngc_unpack_string(in);
    char *spiceinit = ngc_format("%s\n" NGC_OWN_SETTINGS, users ? users : "");
    self->sampler = ngc_sampler_new(&self->spice, spiceinit, in);
    ngc_status status =
        in->broken ? ngc_fail(error, NGC_SYSTEM, "a worker cannot read the circuit; is it of another build?")
                   : ngc_write_spiceinit(users ? users : "", error);
    if (status == NGC_OK)
        status = ngc_spice_open(&self->spice, library, error);
    free(library);
    free(users);
    NGC_TRY(status);
    size_t start = ngc_frame_begin(&self->outbox, NGC_FRAME_READY);
    ngc_pack_string(&self->outbox, self->spice.version);
    ngc_pack_size(&self->outbox, self->spice.has_osdi);
    ngc_pack_size(&self->outbox, ngc_spice_libraries_hash());
    ngc_pack_size(&self->outbox, ngc_spice_spinit_hash());
    ngc_frame_end(&self->outbox, start);
    return NGC_OK;
}

static void begin_again(ngc_spice *spice) {
    worker *self = (worker *)spice;
    self->begun = ngc_seconds();
    ngc_frame_end(&self->outbox, ngc_frame_begin(&self->outbox, NGC_FRAME_AGAIN));
    send_all(&self->outbox);
}

/* Returns the seconds that the job took. */
static double work(worker *self, ngc_unpacker *in) {
    double begun = self->begun = ngc_seconds();
    ngc_sample_job job;
    ngc_answer answer = {0};
    ngc_sample_job_unpack(in, &job);
    if (in->broken || !ngc_sampler_run(self->sampler, &job, &answer))
        die("a worker was sent a job that it cannot read");
    double now = ngc_seconds();
    size_t start = ngc_frame_begin(&self->outbox, NGC_FRAME_RESULT);
    ngc_pack_double(&self->outbox, now - self->begun);
    ngc_pack_size(&self->outbox, has_grown(self, now));
    ngc_answer_pack(&answer, &self->outbox);
    ngc_frame_end(&self->outbox, start);
    ngc_answer_free(&answer);
    ngc_sample_job_free(&job);
    return now - begun;
}

static void bear_witness(worker *self, ngc_unpacker *in) {
    ngc_node *request = ngc_unpack_node(in), *findings = ngc_bear_witness(request);
    size_t start = ngc_frame_begin(&self->outbox, NGC_FRAME_WITNESS);
    ngc_pack_node(&self->outbox, findings);
    ngc_frame_end(&self->outbox, start);
    ngc_node_free(findings);
    ngc_node_free(request);
}

static bool cancel_follows(ngc_unpacker stream) {
    ngc_unpacker body;
    for (ngc_frame_kind kind; ngc_frame_take(&stream, &kind, &body);)
        if (kind == NGC_FRAME_CANCEL)
            return true;
    return false;
}

/* Answers the frames in the inbox. Returns true where it broke off after a slow job, to look for news. */
static bool answer_frames(worker *self) {
    ngc_unpacker stream = {self->inbox.data, self->inbox.length, false}, body;
    bool dropping = cancel_follows(stream), slow = false;
    ngc_error error;
    for (ngc_frame_kind kind; !slow && ngc_frame_take(&stream, &kind, &body);) {
        if (kind == NGC_FRAME_SETUP && !self->sampler) {
            if (set_up(self, &body, &error) != NGC_OK)
                die(error.message);
        } else if (kind == NGC_FRAME_WITNESS && !self->sampler) {
            bear_witness(self, &body);
        } else if (kind == NGC_FRAME_CANCEL) {
            dropping = cancel_follows(stream);
        } else if (kind == NGC_FRAME_JOB && dropping) {
            ngc_frame_end(&self->outbox, ngc_frame_begin(&self->outbox, NGC_FRAME_DROPPED));
        } else if (kind == NGC_FRAME_JOB && self->sampler) {
            slow = work(self, &body) > NGC_SLOW_JOB;
        } else if (kind != NGC_FRAME_PLAN || !self->sampler || !ngc_sampler_learn(self->sampler, &body)) {
            die("a worker was sent a message that it cannot read");
        }
        send_all(&self->outbox);
    }
    ngc_frame_discard(&self->inbox, &stream);
    return slow;
}

static ngc_status serve(void *context, ngc_error *error) {
    (void)error;
    worker *self = context;
    for (bool hurry = false;; hurry = answer_frames(self))
        receive(self, hurry ? MSG_DONTWAIT : 0);
    return NGC_OK;
}

int main(int count, char **arguments) {
    struct stat channel;
    if (count != 2 || fstat(NGC_WORKER_SOCKET, &channel) != 0 || !S_ISSOCK(channel.st_mode) ||
        !strstr(arguments[1], "/ngcorner-")) {
        fputs("ngcorner-worker is started by ngcorner, not by hand\n", stderr);
        return 2;
    }
    private_folder = arguments[1];
    follow_parent();
    if (chdir(private_folder) != 0)
        die("a worker cannot enter its temporary folder");
    /* Decks ask for threads, which would spin beside the other workers. */
    setenv("OMP_THREAD_LIMIT", "1", 1);
    unsetenv("SPICE_USERINIT_DIR");
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    /* Each analysis frees what the next allocates again: keep it. */
    mallopt(M_TRIM_THRESHOLD, 16 << 20);
    mallopt(M_MMAP_THRESHOLD, 4 << 20);

    static worker self = {.spice = {.begin_again = begin_again, .on_exit = die}};
    self.last_weighing = ngc_seconds();
    ngc_error error;
    ngc_guard(serve, &self, &error);
    die(error.message);
}
