#include "search/batcher.h"

#include "base/memory.h"

#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <string.h>

enum { MOST_TASKS = 64 };

typedef struct batcher {
    ngc_archive *archive;
    const ngc_batcher_jobs *plan;
    size_t next, finished; /* jobs */
    sem_t turn;            /* of the caller's thread */
    ngc_error *error;
} batcher;

struct ngc_task {
    batcher *batcher;
    pthread_t thread;
    sem_t turn;
    bool done;
};

static void await(sem_t *turn) {
    while (sem_wait(turn) != 0)
        continue; /* a signal */
}

void ngc_batcher_wait(ngc_task *task) {
    sem_post(&task->batcher->turn);
    await(&task->turn);
}

static ngc_status take_jobs(void *context, ngc_error *error) {
    ngc_task *task = context;
    batcher *self = task->batcher;
    (void)error;
    for (; self->next < self->plan->count; self->finished++)
        self->plan->job(task, self->next++, self->plan->context);
    return NGC_OK;
}

static void guarded(batcher *self, ngc_status (*body)(void *, ngc_error *), void *context) {
    ngc_status status = ngc_guard(body, context, self->error);
    if (status != NGC_OK)
        self->archive->stopped = status;
}

static void *run_thread(void *context) {
    ngc_task *task = context;
    await(&task->turn);
    guarded(task->batcher, take_jobs, task);
    task->done = true;
    sem_post(&task->batcher->turn);
    return NULL;
}

static ngc_status flush(void *archive, ngc_error *error) {
    ngc_archive_flush(archive, error);
    return NGC_OK;
}

/* Signals stay with the caller's thread. Returns how many tasks were started. */
static size_t start_tasks(batcher *self, ngc_task *tasks, size_t count) {
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    size_t started = 0;
    for (; started < count; started++) {
        ngc_task *task = &tasks[started];
        task->batcher = self;
        sem_init(&task->turn, 0, 0);
        int cause = pthread_create(&task->thread, NULL, run_thread, task);
        if (cause != 0) {
            sem_destroy(&task->turn);
            self->archive->stopped = ngc_fail(self->error, NGC_SYSTEM,
                                              "cannot start a thread for the search: %s", strerror(cause));
            break;
        }
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return started;
}

/* A job that has outrun its estimate is expected to need a third of it more. */
static void announce(const batcher *self) {
    const ngc_batcher_jobs *plan = self->plan;
    const ngc_archive *archive = self->archive;
    size_t left = plan->count - self->finished, done = archive->count - archive->queue_count;
    size_t whole = plan->shared_cost + plan->count * plan->own_cost;
    size_t most = (done < plan->shared_cost ? plan->shared_cost - done : 0) + left * plan->own_cost;
    size_t least = archive->queue_count + left * plan->own_cost / 3,
           expected = whole > done ? whole - done : 0;
    expected = expected < most ? expected : most;
    ngc_announce(archive->evaluator, "searching", expected > least ? expected : least);
}

ngc_status ngc_batcher_run(ngc_archive *archive, const ngc_batcher_jobs *plan, ngc_error *error) {
    batcher self = {.archive = archive, .plan = plan, .error = error};
    size_t count = plan->count;
    ngc_task tasks[MOST_TASKS] = {0};
    sem_init(&self.turn, 0, 0);
    size_t started = start_tasks(&self, tasks, count < MOST_TASKS ? count : MOST_TASKS);
    for (size_t running = started; running > 0;) {
        for (size_t i = 0; i < started; i++) {
            if (tasks[i].done)
                continue;
            sem_post(&tasks[i].turn);
            await(&self.turn);
            running -= tasks[i].done;
        }
        if (running == 0)
            break; /* what is still queued was asked for in advance, and is no longer needed */
        announce(&self);
        guarded(&self, flush, archive);
    }
    for (size_t i = 0; i < started; i++) {
        pthread_join(tasks[i].thread, NULL);
        sem_destroy(&tasks[i].turn);
    }
    sem_destroy(&self.turn);
    return archive->stopped;
}
