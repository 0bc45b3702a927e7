/* Turns points into jobs, one for each testbench that a point needs, and answers into values. */
#include "eval/simulator_parts.h"

#include <math.h>
#include <string.h>

/* Jobs of one circuit are kept together for this long: a worker parses anew to change circuits, while a point
 * is stored only once all its testbenches are done. */
#define GROUPING_SECONDS 0.3

static ngc_status tick(const ngc_simulator *self, ngc_error *error) {
    return self->watch.tick ? self->watch.tick(self->watch.context, error) : NGC_OK;
}

/* `wanted` is over the space's measures, or NULL. */
static void write_job(ngc_simulator *self, const ngc_order *order, const bool *wanted, ngc_text *out) {
    const ngc_bench *bench = ngc_problem_bench(self->problem, order->bench);
    size_t first = ngc_problem_first_measure(self->problem, order->bench);
    ngc_sample_job *job = &self->job;
    job->bench = order->bench;
    job->variant = ngc_problem_variant(self->problem, order->bench, order->point);
    job->shortcuts = order->shortcuts;
    job->extras = order->extras;
    ngc_circuit_inputs(bench->variants[job->variant].circuit, &job->input_count);
    ngc_script_draws(bench->script, &job->draw_count);
    ngc_script_measures(bench->script, &job->measure_count);
    ngc_problem_inputs(self->problem, order->bench, order->point, job->inputs, job->draws);
    for (size_t m = 0; m < job->measure_count; m++)
        job->wanted[m] =
            wanted ? wanted[first + m] : order->measure == NGC_ABSENT || order->measure == first + m;
    ngc_sample_job_pack(job, out);
}

size_t ngc_simulator_measures_of(const ngc_simulator *simulator, size_t bench) {
    return ngc_problem_first_measure(simulator->problem, bench + 1) -
           ngc_problem_first_measure(simulator->problem, bench);
}

static ngc_answer read_answer(const ngc_simulator *self, size_t bench, ngc_unpacker *in) {
    ngc_answer answer;
    ngc_answer_unpack(in, &answer);
    if (in->broken || answer.measure_count != ngc_simulator_measures_of(self, bench)) {
        ngc_answer_free(&answer);
        return ngc_answer_blank(ngc_simulator_measures_of(self, bench), NGC_CRASHED);
    }
    return answer;
}

typedef struct ordering {
    ngc_simulator *simulator;
    ngc_order *orders;
    void (*ended)(struct ordering *self, size_t order); /* may be NULL */
} ordering;

static void write_order(void *context, size_t job, ngc_text *out) {
    const ordering *self = context;
    write_job(self->simulator, &self->orders[job], NULL, out);
}

static void end_order(ordering *self, size_t job, ngc_answer answer) {
    ngc_answer_free(&self->orders[job].answer);
    self->orders[job].answer = answer;
    self->simulator->analyses += answer.analyses;
    if (self->ended)
        self->ended(self, job);
}

static void order_answered(void *context, size_t job, ngc_unpacker *in) {
    ordering *self = context;
    end_order(self, job, read_answer(self->simulator, self->orders[job].bench, in));
}

static void order_lost(void *context, size_t job, ngc_outcome outcome, const char *last_words) {
    ordering *self = context;
    ngc_answer answer = ngc_answer_blank(ngc_simulator_measures_of(self->simulator, self->orders[job].bench),
                                         (uint8_t)outcome);
    answer.details = ngc_node_new(NGC_NODE_MAP);
    ngc_put_string(answer.details, "reason", last_words);
    end_order(self, job, answer);
}

static ngc_status order_tick(void *context, ngc_error *error) {
    return tick(((const ordering *)context)->simulator, error);
}

static ngc_status run_orders(ordering *self, size_t count, ngc_error *error) {
    ngc_work work = {self,       count,     self->simulator->timeout, write_order, order_answered,
                     order_lost, order_tick};
    return ngc_pool_run(self->simulator->pool, &work, error);
}

ngc_status ngc_simulator_order(ngc_simulator *simulator, ngc_order *orders, size_t count, ngc_error *error) {
    return run_orders(&(ordering){simulator, orders}, count, error);
}

typedef struct task {
    size_t window, bench, variant, point;
} task;

typedef struct held_answer {
    size_t task;
    ngc_answer answer;
} held_answer;

/* The pool's jobs are the check orders that are due, and then the tasks. Those take the shortcuts on trust,
 * so their answers are held until the checks uphold them. */
typedef struct batching {
    ordering checks; /* first, so that its callback finds the rest */
    size_t check_count, open_checks;
    bool trusted, refuted;
    held_answer *held;
    size_t held_count;

    ngc_simulator *simulator;
    const ngc_batch *batch;
    task *tasks;
    size_t task_count;
    size_t *open_tasks; /* [points] */
} batching;

static const bool *wanted_at(const batching *self, size_t point) {
    return self->batch->wanted ? self->batch->wanted + point * self->simulator->space->measure_count : NULL;
}

static bool needs_bench(const batching *self, size_t point, size_t bench) {
    const ngc_problem *problem = self->simulator->problem;
    const bool *wanted = wanted_at(self, point);
    for (size_t m = ngc_problem_first_measure(problem, bench);
         m < ngc_problem_first_measure(problem, bench + 1); m++)
        if (!wanted || wanted[m])
            return true;
    return false;
}

static int compare_tasks(const void *left, const void *right) {
    const task *a = left, *b = right;
    const size_t keys[][2] = {
        {a->window, b->window}, {a->bench, b->bench}, {a->variant, b->variant}, {a->point, b->point}};
    for (size_t k = 0; k < NGC_COUNT(keys); k++)
        if (keys[k][0] != keys[k][1])
            return keys[k][0] < keys[k][1] ? -1 : 1;
    return 0;
}

static void list_tasks(batching *self) {
    const ngc_simulator *simulator = self->simulator;
    size_t benches = ngc_problem_bench_count(simulator->problem);
    size_t dimension = ngc_space_dimension(simulator->space);
    size_t window = 1 + (size_t)(GROUPING_SECONDS * ngc_pool_rate(simulator->pool) / (double)benches);
    bool several_circuits = benches > 1 || ngc_problem_bench(simulator->problem, 0)->variant_count > 1;
    for (size_t p = 0; p < self->batch->count; p++)
        for (size_t b = 0; b < benches; b++)
            if (needs_bench(self, p, b)) {
                size_t variant =
                    ngc_problem_variant(simulator->problem, b, self->batch->points + p * dimension);
                *NGC_PUSH(self->tasks, self->task_count) = (task){p / window, b, variant, p};
                self->open_tasks[p]++;
            }
    if (several_circuits && self->task_count > 1)
        qsort(self->tasks, self->task_count, sizeof(task), compare_tasks);
}

static void write_task(void *context, size_t job, ngc_text *out) {
    batching *self = context;
    if (job < self->check_count) {
        write_order(&self->checks, job, out);
        return;
    }
    ngc_simulator *simulator = self->simulator;
    const task *next = &self->tasks[job - self->check_count];
    size_t dimension = ngc_space_dimension(simulator->space);
    const double *point = self->batch->points + next->point * dimension;
    /* The nominal point has one value, the one that ngc_simulator_nominal gave. */
    bool nominal = true;
    for (size_t i = 0; i < dimension && nominal; i++)
        nominal = point[i] == simulator->nominal_point[i];
    ngc_order order = {next->bench, point, nominal ? 0 : simulator->benches[next->bench].shortcuts, 0,
                       NGC_ABSENT};
    write_job(simulator, &order, wanted_at(self, next->point), out);
}

static void report_finished(const ngc_simulator *simulator, size_t point) {
    if (simulator->watch.finished)
        simulator->watch.finished(simulator->watch.context, point);
}

static bool group_is_wanted(const ngc_space *space, const bool *wanted, size_t measure) {
    if (!wanted || wanted[measure])
        return true;
    for (size_t m = 0; m < space->measure_count; m++)
        if (wanted[m] && space->measures[m].group == space->measures[measure].group)
            return true;
    return false;
}

static void finish_task(batching *self, size_t number, ngc_answer *answer) {
    if (!self->trusted) {
        *NGC_PUSH(self->held, self->held_count) = (held_answer){number, *answer};
        return;
    }
    ngc_simulator *simulator = self->simulator;
    const task *done = &self->tasks[number];
    simulator->analyses += answer->analyses;
    simulator->rails[answer->rails]++;
    size_t first = ngc_problem_first_measure(simulator->problem, done->bench);
    size_t row = done->point * simulator->space->measure_count;
    const bool *wanted = wanted_at(self, done->point);
    for (size_t m = 0; m < answer->measure_count; m++)
        if (group_is_wanted(simulator->space, wanted, first + m)) {
            self->batch->values[row + first + m] = answer->values[m];
            self->batch->outcomes[row + first + m] =
                answer->outcomes[m] == NGC_SKIPPED ? NGC_NO_MEASURE : answer->outcomes[m];
        }
    ngc_answer_free(answer);
    if (--self->open_tasks[done->point] == 0)
        report_finished(simulator, done->point);
}

static void check_ended(ordering *checks, size_t order) {
    (void)order;
    batching *self = (batching *)checks;
    if (--self->open_checks > 0)
        return;
    self->trusted = ngc_checks_uphold(self->simulator);
    self->refuted = !self->trusted;
    for (size_t i = 0; i < self->held_count && self->trusted; i++)
        finish_task(self, self->held[i].task, &self->held[i].answer);
}

static void task_answered(void *context, size_t job, ngc_unpacker *in) {
    batching *self = context;
    if (job < self->check_count) {
        order_answered(&self->checks, job, in);
        return;
    }
    ngc_answer answer = read_answer(self->simulator, self->tasks[job - self->check_count].bench, in);
    finish_task(self, job - self->check_count, &answer);
}

static void task_lost(void *context, size_t job, ngc_outcome outcome, const char *last_words) {
    batching *self = context;
    if (job < self->check_count) {
        order_lost(&self->checks, job, outcome, last_words);
        return;
    }
    size_t bench = self->tasks[job - self->check_count].bench;
    ngc_answer answer = ngc_answer_blank(ngc_simulator_measures_of(self->simulator, bench), (uint8_t)outcome);
    finish_task(self, job - self->check_count, &answer);
}

static ngc_status task_tick(void *context, ngc_error *error) {
    const batching *self = context;
    return self->refuted ? ngc_fail(error, NGC_NO_RESULT, "a shortcut failed its check")
                         : tick(self->simulator, error);
}

static void clear_point(const ngc_batch *batch, size_t measures, size_t point) {
    for (size_t i = point * measures; i < (point + 1) * measures; i++) {
        batch->values[i] = NAN;
        batch->outcomes[i] = NGC_SKIPPED;
    }
}

/* *refuted says that the checks have not upheld the shortcuts, and that the batch is still to be simulated.
 */
static ngc_status run_batch(ngc_simulator *simulator, const ngc_batch *batch, bool *refuted,
                            ngc_error *error) {
    size_t checks = simulator->checked ? 0 : simulator->check_order_count;
    batching context = {.checks = {simulator, simulator->check_orders, check_ended},
                        .check_count = checks,
                        .open_checks = checks,
                        .trusted = checks == 0,
                        .simulator = simulator,
                        .batch = batch,
                        .open_tasks = NGC_NEW(size_t, batch->count)};
    list_tasks(&context);
    for (size_t p = 0; p < batch->count; p++) {
        clear_point(batch, simulator->space->measure_count, p);
        if (context.open_tasks[p] == 0)
            report_finished(simulator, p);
    }
    ngc_work work = {
        &context, checks + context.task_count, simulator->timeout, write_task, task_answered, task_lost,
        task_tick};
    ngc_status status = ngc_pool_run(simulator->pool, &work, error);
    for (size_t p = 0; p < batch->count; p++)
        if (context.open_tasks[p] > 0)
            clear_point(batch, simulator->space->measure_count, p);
    for (size_t i = 0; i < context.held_count; i++)
        ngc_answer_free(&context.held[i].answer);
    free(context.held);
    free(context.tasks);
    free(context.open_tasks);
    *refuted = context.refuted;
    return status;
}

ngc_status ngc_simulator_run(ngc_simulator *simulator, const ngc_batch *batch, ngc_error *error) {
    bool refuted = false;
    if (simulator->check_order_count == 0)
        NGC_TRY(ngc_simulator_check(simulator, error));
    ngc_status status = run_batch(simulator, batch, &refuted, error);
    if (!refuted)
        return status;
    NGC_TRY(ngc_checks_conclude(simulator, error));
    return run_batch(simulator, batch, &refuted, error);
}

static void put_or_null(ngc_node *list, const ngc_node *item) {
    ngc_put(list, NULL, item ? ngc_node_clone(item) : ngc_node_new(NGC_NODE_NULL));
}

/* `answer` is NULL for a testbench that was not simulated. */
static void document_bench(const ngc_answer *answer, size_t measures, ngc_node *document) {
    const ngc_node *details = answer ? answer->details : NULL;
    ngc_node *devices = ngc_put_list(document, "devices");
    for (size_t m = 0; m < measures; m++) {
        ngc_put_number(ngc_put_list(document, "values"), NULL, answer ? answer->values[m] : NAN);
        ngc_put_count(ngc_put_list(document, "outcomes"), NULL, answer ? answer->outcomes[m] : NGC_SKIPPED);
        put_or_null(ngc_put_list(document, "traces"), ngc_item(ngc_get(details, "traces"), m));
        ngc_put_number(ngc_put_list(document, "device_tables"), NULL,
                       (double)devices->count +
                           ngc_as_number(ngc_item(ngc_get(details, "device_tables"), m), NAN));
    }
    for (size_t t = 0; t < ngc_count(ngc_get(details, "devices")); t++)
        put_or_null(devices, ngc_item(ngc_get(details, "devices"), t));
    put_or_null(ngc_put_list(document, "nodesets"), ngc_get(details, "nodeset"));
}

void ngc_simulator_document(const ngc_simulator *simulator, const ngc_order *orders, size_t count,
                            ngc_node *document) {
    for (size_t b = 0, next = 0; b < ngc_problem_bench_count(simulator->problem); b++) {
        bool ordered = next < count && orders[next].bench == b;
        document_bench(ordered ? &orders[next++].answer : NULL, ngc_simulator_measures_of(simulator, b),
                       document);
    }
}

void ngc_document_results(const ngc_node *document, size_t measures, double *values, uint8_t *outcomes) {
    for (size_t m = 0; m < measures; m++) {
        outcomes[m] = (uint8_t)ngc_as_number(ngc_item(ngc_get(document, "outcomes"), m), NGC_SKIPPED);
        values[m] =
            outcomes[m] == NGC_VALUE ? ngc_as_number(ngc_item(ngc_get(document, "values"), m), NAN) : NAN;
    }
}

bool ngc_document_lasts(const ngc_node *document) {
    const ngc_node *outcomes = ngc_get(document, "outcomes");
    for (size_t m = 0; m < ngc_count(outcomes); m++)
        if (ngc_as_number(outcomes->items[m], 0) >= NGC_TIMED_OUT)
            return false;
    return true;
}

/* The orders of one point follow one another. */
typedef struct confirming {
    ordering orders; /* first, so that its callback finds the rest */
    const ngc_confirmation *asked;
    size_t *point_of;    /* [orders] */
    size_t *first_order; /* [points + 1] */
    size_t *open_orders; /* [points] */
} confirming;

static void confirmation_ended(ordering *orders, size_t order) {
    const confirming *self = (const confirming *)orders;
    size_t point = self->point_of[order], first = self->first_order[point],
           end = self->first_order[point + 1];
    if (--self->open_orders[point] > 0)
        return;
    ngc_node *document = ngc_node_new(NGC_NODE_MAP);
    ngc_simulator_document(orders->simulator, orders->orders + first, end - first, document);
    for (size_t i = first; i < end; i++)
        ngc_answer_free(&orders->orders[i].answer);
    self->asked->finished(self->asked->context, point, document);
}

ngc_status ngc_simulator_confirm(ngc_simulator *simulator, const ngc_confirmation *confirmation,
                                 ngc_error *error) {
    size_t benches = ngc_problem_bench_count(simulator->problem), points = confirmation->count, count = 0;
    ngc_order *orders = NGC_NEW(ngc_order, points * benches);
    confirming context = {{simulator, orders, confirmation_ended},
                          confirmation,
                          NGC_NEW(size_t, points * benches),
                          NGC_NEW(size_t, points + 1),
                          NGC_NEW(size_t, points)};
    for (size_t p = 0; p < points; p++) {
        size_t measure = confirmation->measures[p];
        for (size_t b = 0; b < benches; b++) {
            if (measure == NGC_ABSENT ? ngc_simulator_measures_of(simulator, b) == 0
                                      : b != ngc_problem_bench_of(simulator->problem, measure))
                continue;
            context.point_of[count] = p;
            context.open_orders[p]++;
            orders[count++] = (ngc_order){b, confirmation->points[p], 0, NGC_EXTRA_VIEW, measure};
        }
        context.first_order[p + 1] = count;
    }
    ngc_status status = run_orders(&context.orders, count, error);
    for (size_t i = 0; i < count; i++)
        ngc_answer_free(&orders[i].answer);
    free(orders);
    free(context.point_of);
    free(context.first_order);
    free(context.open_orders);
    return status;
}
