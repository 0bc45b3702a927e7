/* The pool, against forked workers that misbehave as their jobs tell them. */
#include "check.h"

#include "eval/pool.h"

#include <signal.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SEATS = 3, MAX_JOBS = 2000 };
typedef enum behaviour {
    BEHAVE,
    CRASH,
    CRASH_ONCE,
    GIVE_UP,
    HANG,
    GROW,
    DROP_ONCE,
    WAIT_FOR_THE_REST
} behaviour;

typedef struct shared_state {
    _Atomic int crashes, drops, ended;
} shared_state;

typedef struct rig {
    ngc_launcher launcher;
    pid_t processes[SEATS];
    int sockets[SEATS];
    size_t starts;
    bool stillborn;
    shared_state *shared;

    ngc_pool *pool;
    size_t count, cancel_at;
    behaviour behaviours[MAX_JOBS];
    int endings[MAX_JOBS];
    ngc_outcome outcomes[MAX_JOBS];
    char last_words[64];
} rig;

static void reply(int socket, ngc_frame_kind kind, bool grown, size_t job) {
    ngc_text out = {0};
    size_t start = ngc_frame_begin(&out, kind);
    if (kind == NGC_FRAME_LAST_WORDS) {
        ngc_pack_string(&out, "no more");
    } else if (kind == NGC_FRAME_RESULT) {
        ngc_pack_double(&out, 1e-4);
        ngc_pack_size(&out, grown);
        ngc_pack_size(&out, job);
    }
    ngc_frame_end(&out, start);
    if (write(socket, out.data, out.length) < 0)
        _exit(1);
    ngc_text_free(&out);
}

static void act(const rig *self, int socket, ngc_unpacker *body) {
    size_t job = ngc_unpack_size(body), count = ngc_unpack_size(body);
    behaviour order = (behaviour)ngc_unpack_size(body);
    if (order == GIVE_UP)
        reply(socket, NGC_FRAME_LAST_WORDS, false, job);
    if (order == CRASH || order == GIVE_UP || (order == CRASH_ONCE && self->shared->crashes++ == 0))
        _exit(1);
    while (order == HANG || (order == WAIT_FOR_THE_REST && (size_t)self->shared->ended < count - 1))
        usleep(2000);
    bool drop = order == DROP_ONCE && self->shared->drops++ == 0;
    reply(socket, drop ? NGC_FRAME_DROPPED : NGC_FRAME_RESULT, order == GROW, job);
}

static _Noreturn void serve(const rig *self, int socket) {
    ngc_text inbox = {0};
    char bytes[4096];
    for (ssize_t count; !self->stillborn && (count = read(socket, bytes, sizeof bytes)) > 0;) {
        ngc_text_append(&inbox, bytes, (size_t)count);
        ngc_unpacker stream = {inbox.data, inbox.length, false}, body;
        for (ngc_frame_kind kind; ngc_frame_take(&stream, &kind, &body);)
            if (kind == NGC_FRAME_SETUP)
                reply(socket, NGC_FRAME_READY, false, 0);
            else if (kind == NGC_FRAME_JOB)
                act(self, socket, &body);
        ngc_frame_discard(&inbox, &stream);
    }
    _exit(0);
}

static ngc_status start(ngc_launcher *launcher, size_t seat, int *socket, ngc_error *error) {
    (void)error;
    rig *self = (rig *)launcher;
    int pair[2];
    assert_int_equal(self->processes[seat], 0);
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, pair), 0);
    self->processes[seat] = fork();
    if (self->processes[seat] == 0) {
        close(pair[0]);
        serve(self, pair[1]);
    }
    close(pair[1]);
    *socket = self->sockets[seat] = pair[0];
    self->starts++;
    return NGC_OK;
}

static void stop(ngc_launcher *launcher, size_t seat) {
    rig *self = (rig *)launcher;
    assert_true(self->processes[seat] > 0);
    kill(self->processes[seat], SIGKILL);
    waitpid(self->processes[seat], NULL, 0);
    close(self->sockets[seat]);
    self->processes[seat] = 0;
}

static void write_job(void *context, size_t job, ngc_text *out) {
    const rig *self = context;
    ngc_pack_size(out, job);
    ngc_pack_size(out, self->count);
    ngc_pack_size(out, self->behaviours[job]);
}

static void lost(void *context, size_t job, ngc_outcome outcome, const char *last_words) {
    rig *self = context;
    self->endings[job]++;
    self->outcomes[job] = outcome;
    self->shared->ended++;
    if (last_words)
        strncpy(self->last_words, last_words, sizeof self->last_words - 1);
}

static void answered(void *context, size_t job, ngc_unpacker *answer) {
    assert_int_equal(ngc_unpack_size(answer), job);
    lost(context, job, NGC_VALUE, NULL);
}

static ngc_status tick(void *context, ngc_error *error) {
    const rig *self = context;
    if (self->cancel_at && (size_t)self->shared->ended >= self->cancel_at)
        return ngc_fail(error, NGC_CANCELLED, "cancelled");
    return NGC_OK;
}

static ngc_status open_pool(rig *self, ngc_error *error) {
    ngc_text setup = {0}, ready = {0};
    ngc_frame_end(&setup, ngc_frame_begin(&setup, NGC_FRAME_SETUP));
    ngc_status status = ngc_pool_open(&self->launcher, &setup, &ready, NULL, &self->pool, error);
    ngc_text_free(&setup);
    ngc_text_free(&ready);
    return status;
}

static ngc_status run(rig *self, size_t count, double timeout) {
    ngc_error error;
    if (!self->pool)
        assert_ok(open_pool(self, &error));
    self->count = count;
    self->shared->ended = 0;
    memset(self->endings, 0, sizeof self->endings);
    ngc_work work = {self, count, timeout, write_job, answered, lost, tick};
    return ngc_pool_run(self->pool, &work, &error);
}

/* Each job ended once, and all but `odd` with a value. */
static void assert_only(const rig *self, size_t odd, ngc_outcome outcome) {
    for (size_t job = 0; job < self->count; job++) {
        assert_int_equal(self->endings[job], 1);
        assert_int_equal(self->outcomes[job], job == odd ? outcome : NGC_VALUE);
    }
}

static int set_up(void **state) {
    rig *self = NGC_NEW(rig, 1);
    self->launcher = (ngc_launcher){SEATS, start, stop, NULL};
    self->shared =
        mmap(NULL, sizeof(shared_state), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    *state = self;
    return 0;
}

static int tear_down(void **state) {
    rig *self = *state;
    ngc_pool_close(self->pool);
    for (size_t seat = 0; seat < SEATS; seat++)
        assert_int_equal(self->processes[seat], 0);
    munmap(self->shared, sizeof(shared_state));
    free(self);
    return 0;
}

TEST(workers_start_only_for_enough_work) {
    rig *self = *state;
    assert_int_equal(run(self, 5, INFINITY), NGC_OK);
    assert_only(self, 0, NGC_VALUE);
    assert_true(self->starts < SEATS);
    assert_int_equal(run(self, MAX_JOBS, INFINITY), NGC_OK);
    assert_only(self, 0, NGC_VALUE);
    assert_int_equal(self->starts, SEATS);
}

TEST(many_small_runs_are_enough_work) {
    rig *self = *state;
    for (int i = 0; i < 100; i++)
        assert_int_equal(run(self, 10, INFINITY), NGC_OK);
    assert_int_equal(self->starts, SEATS);
}

TEST(a_crash_costs_one_job) {
    rig *self = *state;
    self->behaviours[700] = CRASH;
    assert_int_equal(run(self, MAX_JOBS, INFINITY), NGC_OK);
    assert_only(self, 700, NGC_CRASHED);
}

TEST(a_crash_that_does_not_repeat_costs_nothing) {
    rig *self = *state;
    self->behaviours[40] = CRASH_ONCE;
    assert_int_equal(run(self, 100, INFINITY), NGC_OK);
    assert_only(self, 40, NGC_VALUE);
    assert_int_equal(self->shared->crashes, 2);
}

TEST(a_job_that_is_dropped_unasked_is_sent_again) {
    rig *self = *state;
    self->behaviours[7] = DROP_ONCE;
    assert_int_equal(run(self, 20, INFINITY), NGC_OK);
    assert_only(self, 7, NGC_VALUE);
}

TEST(last_words_reach_the_caller) {
    rig *self = *state;
    self->behaviours[0] = GIVE_UP;
    assert_int_equal(run(self, 3, INFINITY), NGC_OK);
    assert_only(self, 0, NGC_CRASHED);
    assert_string_equal(self->last_words, "no more");
}

TEST(a_hang_costs_one_job) {
    rig *self = *state;
    self->launcher.seats = 1;
    self->behaviours[20] = HANG;
    assert_int_equal(run(self, 200, 1), NGC_OK);
    assert_only(self, 20, NGC_TIMED_OUT);
}

TEST(a_grown_worker_is_replaced_and_its_queue_kept) {
    rig *self = *state;
    self->launcher.seats = 1;
    self->behaviours[20] = GROW;
    assert_int_equal(run(self, 200, INFINITY), NGC_OK);
    assert_only(self, 20, NGC_VALUE);
    assert_int_equal(self->starts, 2);
}

TEST(jobs_behind_a_slow_one_go_to_other_workers) {
    rig *self = *state;
    self->behaviours[5] = WAIT_FOR_THE_REST;
    assert_int_equal(run(self, 60, 20), NGC_OK);
    assert_only(self, 5, NGC_VALUE);
    /* Late answers to the jobs that were taken back must not pass for answers to new ones. */
    self->behaviours[5] = BEHAVE;
    assert_int_equal(run(self, 300, 20), NGC_OK);
    assert_only(self, 5, NGC_VALUE);
}

TEST(the_pool_works_on_after_a_cancellation) {
    rig *self = *state;
    self->behaviours[3] = HANG;
    self->cancel_at = 9;
    assert_int_equal(run(self, 10, INFINITY), NGC_CANCELLED);
    assert_int_equal(self->endings[3], 0);
    self->behaviours[3] = BEHAVE;
    self->cancel_at = 0;
    assert_int_equal(run(self, 10, INFINITY), NGC_OK);
    assert_only(self, 3, NGC_VALUE);
}

TEST(workers_that_never_start_are_an_error) {
    rig *self = *state;
    ngc_error error;
    self->stillborn = true;
    assert_int_equal(open_pool(self, &error), NGC_SYSTEM);
    assert_contains(error.message, "while starting");
}

#define RIGGED(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void) {
    const struct CMUnitTest tests[] = {
        RIGGED(workers_start_only_for_enough_work),
        RIGGED(many_small_runs_are_enough_work),
        RIGGED(a_crash_costs_one_job),
        RIGGED(a_crash_that_does_not_repeat_costs_nothing),
        RIGGED(a_job_that_is_dropped_unasked_is_sent_again),
        RIGGED(last_words_reach_the_caller),
        RIGGED(a_hang_costs_one_job),
        RIGGED(a_grown_worker_is_replaced_and_its_queue_kept),
        RIGGED(jobs_behind_a_slow_one_go_to_other_workers),
        RIGGED(the_pool_works_on_after_a_cancellation),
        RIGGED(workers_that_never_start_are_an_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
