#include "worst/relay.h"

#include "base/memory.h"

#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <string.h>

enum { MOST_RUNNERS = 64 };

typedef struct relay {
    ngc_archive *archive;
    const ngc_relay_plan *plan;
    size_t next, finished; /* jobs */
    sem_t turn;            /* of the caller's thread */
    ngc_error *error;
} relay;

struct ngc_runner {
    relay *relay;
    pthread_t thread;
    sem_t turn;
    bool done;
};

static void await(sem_t *turn) {
    while (sem_wait(turn) != 0)
        continue; /* a signal */
}

void ngc_relay_wait(ngc_runner *runner) {
    sem_post(&runner->relay->turn);
    await(&runner->turn);
}

static ngc_status take_jobs(void *context, ngc_error *error) {
    ngc_runner *runner = context;
    relay *self = runner->relay;
    (void)error;
    for (; self->next < self->plan->count; self->finished++)
        self->plan->job(runner, self->next++, self->plan->context);
    return NGC_OK;
}

static void guarded(relay *self, ngc_status (*body)(void *, ngc_error *), void *context) {
    ngc_status status = ngc_guard(body, context, self->error);
    if (status != NGC_OK)
        self->archive->stopped = status;
}

static void *run_thread(void *context) {
    ngc_runner *runner = context;
    await(&runner->turn);
    guarded(runner->relay, take_jobs, runner);
    runner->done = true;
    sem_post(&runner->relay->turn);
    return NULL;
}

static ngc_status flush(void *archive, ngc_error *error) {
    ngc_archive_flush(archive, error);
    return NGC_OK;
}

/* Signals stay with the caller's thread. Returns how many runners were started. */
static size_t start_runners(relay *self, ngc_runner *runners, size_t count) {
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    size_t started = 0;
    for (; started < count; started++) {
        ngc_runner *runner = &runners[started];
        runner->relay = self;
        sem_init(&runner->turn, 0, 0);
        int cause = pthread_create(&runner->thread, NULL, run_thread, runner);
        if (cause != 0) {
            sem_destroy(&runner->turn);
            self->archive->stopped = ngc_fail(self->error, NGC_SYSTEM,
                                              "cannot start a thread for the search: %s", strerror(cause));
            break;
        }
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return started;
}

/* A job that has outrun its estimate is expected to need a third of it more. */
static void announce(const relay *self) {
    const ngc_relay_plan *plan = self->plan;
    const ngc_archive *archive = self->archive;
    size_t left = plan->count - self->finished, done = archive->count - archive->queue_count;
    size_t whole = plan->shared_cost + plan->count * plan->own_cost;
    size_t most = (done < plan->shared_cost ? plan->shared_cost - done : 0) + left * plan->own_cost;
    size_t least = archive->queue_count + left * plan->own_cost / 3,
           expected = whole > done ? whole - done : 0;
    expected = expected < most ? expected : most;
    ngc_announce(archive->evaluator, "searching", expected > least ? expected : least);
}

ngc_status ngc_relay_run(ngc_archive *archive, const ngc_relay_plan *plan, ngc_error *error) {
    relay self = {.archive = archive, .plan = plan, .error = error};
    size_t count = plan->count;
    ngc_runner runners[MOST_RUNNERS] = {0};
    sem_init(&self.turn, 0, 0);
    size_t started = start_runners(&self, runners, count < MOST_RUNNERS ? count : MOST_RUNNERS);
    for (size_t running = started; running > 0;) {
        for (size_t i = 0; i < started; i++) {
            if (runners[i].done)
                continue;
            sem_post(&runners[i].turn);
            await(&self.turn);
            running -= runners[i].done;
        }
        if (running > 0)
            announce(&self);
        guarded(&self, flush, archive);
    }
    for (size_t i = 0; i < started; i++) {
        pthread_join(runners[i].thread, NULL);
        sem_destroy(&runners[i].turn);
    }
    sem_destroy(&self.turn);
    return archive->stopped;
}
