/* Each worker has a queue of jobs that were sent and not yet answered; it works on the first.
 *
 * Quick jobs are sent several at a time, about QUEUED_SECONDS of work, so that a worker never waits for the
 * pool. Where one of them turns out slow, those behind it are taken back and go to other workers.
 *
 * A worker that dies has its job tried once more on another, so that a kill from outside or the damage of
 * earlier jobs does not pass for a property of the point. A time-out is final.
 */
#include "eval/pool.h"

#include "base/clock.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

enum { MAX_QUEUE = 128, MAX_FALSE_STARTS = 3, TICK_MILLISECONDS = 50 };
#define QUEUED_SECONDS 0.015
#define START_SECONDS 0.02      /* about what a new worker costs */
#define START_LIMIT_SECONDS 120 /* for it to become ready */
#define TAKEN_BACK SIZE_MAX     /* in a queue, in place of a job whose answer is no longer wanted */

typedef struct ticket {
    size_t job;
    bool second_try;
} ticket;

typedef struct seat {
    bool taken, ready;
    int socket;
    ngc_text inbox, outbox;
    size_t sent; /* bytes of the outbox */
    ticket queue[MAX_QUEUE];
    size_t first, queued;
    double since; /* the start of the worker, or of its first job */
    char *last_words;
} seat;

struct ngc_pool {
    ngc_launcher *launcher;
    seat *seats;
    struct pollfd *polls;
    ngc_text greeting, ready;
    double job_seconds; /* a moving mean; 0 until known */
    double waited;      /* seconds of work that found no free worker, in the runs since the last start */
    size_t false_starts, rounds;

    const ngc_work *work;
    size_t next, ended;
    ticket *returned; /* jobs to send again */
    size_t returned_count;
};

static ticket *queued_ticket(seat *worker, size_t position) {
    return &worker->queue[(worker->first + position) % MAX_QUEUE];
}

static size_t unsent(const ngc_pool *pool) {
    return pool->work->count - pool->next + pool->returned_count;
}

static void take_back(ngc_pool *pool, seat *worker, size_t from) {
    for (size_t position = worker->queued; position-- > from;) {
        ticket *entry = queued_ticket(worker, position);
        if (entry->job != TAKEN_BACK)
            *NGC_PUSH(pool->returned, pool->returned_count) = *entry;
        entry->job = TAKEN_BACK;
    }
}

static void vacate(ngc_pool *pool, seat *worker) {
    if (worker->taken)
        pool->launcher->stop(pool->launcher, (size_t)(worker - pool->seats));
    ngc_text_free(&worker->inbox);
    ngc_text_free(&worker->outbox);
    free(worker->last_words);
    *worker = (seat){0};
}

static ngc_status start_worker(ngc_pool *pool, seat *worker, ngc_error *error) {
    NGC_TRY(pool->launcher->start(pool->launcher, (size_t)(worker - pool->seats), &worker->socket, error));
    worker->taken = true;
    worker->since = ngc_seconds();
    ngc_text_append(&worker->outbox, pool->greeting.data, pool->greeting.length);
    return NGC_OK;
}

/* Ends a worker that died or ran out of time. Only the job that it was working on pays. */
static ngc_status lose_worker(ngc_pool *pool, seat *worker, ngc_outcome outcome, ngc_error *error) {
    ngc_status status = NGC_OK;
    if (!worker->ready && (worker->last_words || ++pool->false_starts >= MAX_FALSE_STARTS))
        status = ngc_fail(error, NGC_SYSTEM, "%s",
                          worker->last_words ? worker->last_words : "a worker ended while starting ngspice");
    ticket *running = worker->ready && worker->queued ? queued_ticket(worker, 0) : NULL;
    if (running && running->job != TAKEN_BACK) {
        if (outcome == NGC_TIMED_OUT || running->second_try) {
            pool->work->lost(pool->work->context, running->job, outcome, worker->last_words);
            pool->ended++;
            running->job = TAKEN_BACK;
        }
        running->second_try = true;
    }
    take_back(pool, worker, 0);
    vacate(pool, worker);
    return status;
}

/* A failure to send shows as the end of the worker's output. */
static void flush(seat *worker) {
    while (worker->sent < worker->outbox.length) {
        ssize_t count = send(worker->socket, worker->outbox.data + worker->sent,
                             worker->outbox.length - worker->sent, MSG_NOSIGNAL | MSG_DONTWAIT);
        if (count < 0 && (errno == EAGAIN || errno == EINTR))
            return;
        if (count < 0)
            break;
        worker->sent += (size_t)count;
    }
    ngc_text_clear(&worker->outbox);
    worker->sent = 0;
}

static void send_job(ngc_pool *pool, seat *worker) {
    ticket entry =
        pool->returned_count ? pool->returned[--pool->returned_count] : (ticket){pool->next++, false};
    if (worker->ready && worker->queued == 0)
        worker->since = ngc_seconds();
    *queued_ticket(worker, worker->queued++) = entry;
    size_t start = ngc_frame_begin(&worker->outbox, NGC_FRAME_JOB);
    pool->work->write(pool->work->context, entry.job, &worker->outbox);
    ngc_frame_end(&worker->outbox, start);
}

static size_t queue_depth(const ngc_pool *pool) {
    if (!(pool->job_seconds > 0))
        return 1;
    return (size_t)fmin(1 + QUEUED_SECONDS / pool->job_seconds, MAX_QUEUE);
}

static bool stalled(const seat *worker, double now) {
    return worker->ready && worker->queued > 0 && now - worker->since > 2 * NGC_SLOW_JOB;
}

/* Deals jobs round the table, one at a time, so that a small batch is spread evenly. */
static void deal(ngc_pool *pool, double now) {
    size_t depth = queue_depth(pool);
    for (size_t level = 0; level < depth && unsent(pool) > 0; level++)
        for (size_t i = 0; i < pool->launcher->seats && unsent(pool) > 0; i++) {
            seat *worker = &pool->seats[i];
            if (worker->ready && worker->queued == level && !stalled(worker, now))
                send_job(pool, worker);
        }
}

/* Starts workers while the jobs that wait, and those that waited in earlier runs, outweigh the cost of a
 * start. */
static ngc_status recruit(ngc_pool *pool, double now, ngc_error *error) {
    size_t working = 0, starting = 0, idle = 0;
    for (size_t i = 0; i < pool->launcher->seats; i++) {
        starting += pool->seats[i].taken && !pool->seats[i].ready;
        idle += pool->seats[i].ready && pool->seats[i].queued == 0;
        working += pool->seats[i].ready && !stalled(&pool->seats[i], now);
    }
    for (size_t i = 0; i < pool->launcher->seats && starting + idle < unsent(pool); i++) {
        double backlog = pool->waited + (double)unsent(pool) * pool->job_seconds;
        if (working + starting > 0 && backlog < START_SECONDS * (double)(working + starting))
            break;
        if (pool->seats[i].taken)
            continue;
        NGC_TRY(start_worker(pool, &pool->seats[i], error));
        pool->waited = 0;
        starting++;
    }
    return NGC_OK;
}

ngc_status ngc_pool_reserve(ngc_pool *pool, size_t count, ngc_error *error) {
    for (size_t i = 0; i < count && i < pool->launcher->seats; i++)
        if (!pool->seats[i].taken)
            NGC_TRY(start_worker(pool, &pool->seats[i], error));
    return NGC_OK;
}

/* Returns false where the worker is to be replaced. */
static bool accept_result(ngc_pool *pool, seat *worker, ngc_frame_kind kind, ngc_unpacker *body) {
    ticket first = *queued_ticket(worker, 0);
    size_t job = first.job;
    worker->first = (worker->first + 1) % MAX_QUEUE;
    worker->queued--;
    worker->since = ngc_seconds();
    /* A worker that was held up before it began its first job drops that one too. */
    if (kind == NGC_FRAME_DROPPED && job != TAKEN_BACK)
        *NGC_PUSH(pool->returned, pool->returned_count) = first;
    if (kind == NGC_FRAME_DROPPED)
        return true;
    double seconds = ngc_unpack_double(body);
    bool grown = ngc_unpack_size(body);
    pool->job_seconds += (pool->job_seconds > 0 ? 0.2 : 1) * (seconds - pool->job_seconds);
    if (job == TAKEN_BACK)
        return !grown;
    /* The worker's own clock decides, so that the outcome does not depend on when the pool looked. */
    if (seconds > pool->work->timeout)
        pool->work->lost(pool->work->context, job, NGC_TIMED_OUT, NULL);
    else
        pool->work->answered(pool->work->context, job, body);
    pool->ended++;
    return !grown;
}

static ngc_status accept_ready(ngc_pool *pool, seat *worker, const ngc_unpacker *body, ngc_error *error) {
    if (pool->ready.length == 0)
        ngc_text_append(&pool->ready, body->next, body->left);
    if (pool->ready.length != body->left || memcmp(pool->ready.data, body->next, body->left) != 0)
        return ngc_fail(error, NGC_SYSTEM, "the workers do not all have the same build of libngspice");
    worker->ready = true;
    pool->false_starts = 0;
    return NGC_OK;
}

static ngc_status receive(ngc_pool *pool, seat *worker, ngc_error *error) {
    char bytes[1 << 16];
    ssize_t count = recv(worker->socket, bytes, sizeof bytes, MSG_DONTWAIT);
    if (count < 0 && (errno == EAGAIN || errno == EINTR))
        return NGC_OK;
    if (count <= 0)
        return lose_worker(pool, worker, NGC_CRASHED, error);
    ngc_text_append(&worker->inbox, bytes, (size_t)count);

    ngc_unpacker stream = {worker->inbox.data, worker->inbox.length, false}, body;
    for (ngc_frame_kind kind; ngc_frame_take(&stream, &kind, &body);) {
        if (kind == NGC_FRAME_READY) {
            NGC_TRY(accept_ready(pool, worker, &body, error));
        } else if (kind == NGC_FRAME_AGAIN) {
            worker->since = ngc_seconds();
        } else if ((kind == NGC_FRAME_RESULT || kind == NGC_FRAME_DROPPED) && worker->queued > 0) {
            if (accept_result(pool, worker, kind, &body))
                continue;
            take_back(pool, worker, 0);
            vacate(pool, worker);
            return NGC_OK;
        } else {
            if (kind == NGC_FRAME_LAST_WORDS)
                worker->last_words = ngc_unpack_string(&body);
            return lose_worker(pool, worker, NGC_CRASHED, error);
        }
    }
    ngc_frame_discard(&worker->inbox, &stream);
    return NGC_OK;
}

static ngc_status watch_clock(ngc_pool *pool, seat *worker, double now, ngc_error *error) {
    double limit = !worker->ready ? START_LIMIT_SECONDS : worker->queued ? pool->work->timeout : INFINITY;
    if (now - worker->since > limit)
        return lose_worker(pool, worker, NGC_TIMED_OUT, error);
    if (!stalled(worker, now))
        return NGC_OK;
    size_t before = pool->returned_count;
    take_back(pool, worker, 1);
    if (pool->returned_count > before)
        ngc_frame_end(&worker->outbox, ngc_frame_begin(&worker->outbox, NGC_FRAME_CANCEL));
    return NGC_OK;
}

/* While every worker has plenty queued, lets answers gather: waking for each would cost a tenth of a core. */
static void doze(const ngc_pool *pool) {
    size_t least = MAX_QUEUE;
    for (size_t i = 0; i < pool->launcher->seats; i++) {
        const seat *worker = &pool->seats[i];
        if (worker->taken && (worker->queued < least || worker->outbox.length > 0))
            least = worker->outbox.length > 0 ? 0 : worker->queued;
    }
    if (least >= 4 && unsent(pool) > 0) {
        double seconds = fmin((double)least * pool->job_seconds, QUEUED_SECONDS) / 2;
        nanosleep(&(struct timespec){0, (long)(1e9 * seconds)}, NULL);
    }
}

/* Sends what can be sent, waits for news, and acts on it. */
static ngc_status exchange(ngc_pool *pool, ngc_error *error) {
    size_t seats = pool->launcher->seats;
    for (size_t i = 0; i < seats; i++) {
        seat *worker = &pool->seats[i];
        if (worker->taken)
            flush(worker);
        short events = (short)(POLLIN | (worker->outbox.length ? POLLOUT : 0));
        pool->polls[i] = (struct pollfd){worker->taken ? worker->socket : -1, events, 0};
    }
    doze(pool);
    /* Read before the poll: a worker is late only if it was silent after this moment. */
    double now = ngc_seconds();
    if (poll(pool->polls, seats, TICK_MILLISECONDS) < 0)
        return errno == EINTR ? NGC_OK
                              : ngc_fail(error, NGC_SYSTEM, "cannot wait for workers: %s", strerror(errno));
    for (size_t i = 0; i < seats; i++) {
        if (pool->polls[i].revents & ~POLLOUT)
            NGC_TRY(receive(pool, &pool->seats[i], error));
        else if (pool->seats[i].taken)
            NGC_TRY(watch_clock(pool, &pool->seats[i], now, error));
    }
    return NGC_OK;
}

static ngc_status advance(ngc_pool *pool, double *last_tick, ngc_error *error) {
    double now = ngc_seconds();
    if (now - *last_tick >= 0.5e-3 * TICK_MILLISECONDS) {
        *last_tick = now;
        NGC_TRY(pool->work->tick(pool->work->context, error));
    }
    NGC_TRY(recruit(pool, now, error));
    deal(pool, now);
    return exchange(pool, error);
}

ngc_status ngc_pool_run(ngc_pool *pool, const ngc_work *work, ngc_error *error) {
    pool->work = work;
    pool->rounds += work->count > 0;
    pool->next = pool->ended = pool->returned_count = 0;
    ngc_status status = NGC_OK;
    double last_tick = 0;
    while (status == NGC_OK && pool->ended < work->count)
        status = advance(pool, &last_tick, error);
    for (size_t i = 0; status != NGC_OK && i < pool->launcher->seats; i++)
        if (pool->seats[i].queued > 0)
            vacate(pool, &pool->seats[i]);
    size_t taken = 0;
    for (size_t i = 0; i < pool->launcher->seats; i++)
        taken += pool->seats[i].taken;
    pool->waited += work->count > taken ? (double)(work->count - taken) * pool->job_seconds : 0;
    pool->work = NULL;
    return status;
}

ngc_status ngc_pool_open(ngc_launcher *launcher, const ngc_text *setup, ngc_text *ready,
                         const ngc_work *waiting, ngc_pool **pool, ngc_error *error) {
    static const ngc_work nothing = {.timeout = INFINITY};
    ngc_pool *made = NGC_NEW(ngc_pool, 1);
    *made = (ngc_pool){.launcher = launcher,
                       .seats = NGC_NEW(seat, launcher->seats),
                       .polls = NGC_NEW(struct pollfd, launcher->seats),
                       .work = &nothing};
    ngc_text_append(&made->greeting, setup->data, setup->length);
    ngc_status status = NGC_OK;
    while (status == NGC_OK && !made->seats[0].ready) {
        status = made->seats[0].taken ? exchange(made, error) : start_worker(made, &made->seats[0], error);
        if (status == NGC_OK && waiting)
            status = waiting->tick(waiting->context, error);
    }
    if (status != NGC_OK) {
        ngc_pool_close(made);
        return status;
    }
    ngc_text_append(ready, made->ready.data, made->ready.length);
    *pool = made;
    return NGC_OK;
}

void ngc_pool_close(ngc_pool *pool) {
    if (!pool)
        return;
    for (size_t i = 0; i < pool->launcher->seats; i++)
        vacate(pool, &pool->seats[i]);
    ngc_text_free(&pool->greeting);
    ngc_text_free(&pool->ready);
    free(pool->returned);
    free(pool->polls);
    free(pool->seats);
    free(pool);
}

void ngc_pool_tell(ngc_pool *pool, const ngc_text *frames) {
    ngc_text_append(&pool->greeting, frames->data, frames->length);
    for (size_t i = 0; i < pool->launcher->seats; i++)
        if (pool->seats[i].taken)
            ngc_text_append(&pool->seats[i].outbox, frames->data, frames->length);
}

double ngc_pool_rate(const ngc_pool *pool) {
    return pool->job_seconds > 0 ? (double)pool->launcher->seats / pool->job_seconds : 0;
}

size_t ngc_pool_rounds(const ngc_pool *pool) {
    return pool->rounds;
}
