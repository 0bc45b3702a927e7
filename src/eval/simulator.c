/* Turns points into jobs, one for each testbench that a point needs, and answers into values. */
#include "eval/simulator_parts.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <xxhash.h>

/* Changes whenever the same input would be simulated to other bits. */
enum { METHOD = 1 };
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
    ngc_assignment *job = &self->job;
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
    ngc_assignment_pack(job, out);
}

static size_t measures_of(const ngc_simulator *self, size_t bench) {
    return ngc_problem_first_measure(self->problem, bench + 1) -
           ngc_problem_first_measure(self->problem, bench);
}

static ngc_answer read_answer(ngc_simulator *self, size_t bench, ngc_unpacker *in) {
    ngc_answer answer;
    ngc_answer_unpack(in, &answer);
    if (in->broken || answer.measure_count != measures_of(self, bench)) {
        ngc_answer_free(&answer);
        return ngc_answer_blank(measures_of(self, bench), NGC_CRASHED);
    }
    self->analyses += answer.analyses;
    return answer;
}

typedef struct ordering {
    ngc_simulator *simulator;
    ngc_order *orders;
} ordering;

static void write_order(void *context, size_t job, ngc_text *out) {
    const ordering *self = context;
    write_job(self->simulator, &self->orders[job], NULL, out);
}

static void order_answered(void *context, size_t job, ngc_unpacker *in) {
    const ordering *self = context;
    self->orders[job].answer = read_answer(self->simulator, self->orders[job].bench, in);
}

static void order_lost(void *context, size_t job, ngc_outcome outcome, const char *last_words) {
    const ordering *self = context;
    ngc_order *order = &self->orders[job];
    order->answer = ngc_answer_blank(measures_of(self->simulator, order->bench), (uint8_t)outcome);
    order->answer.reason = last_words ? ngc_strdup(last_words) : NULL;
}

static ngc_status order_tick(void *context, ngc_error *error) {
    return tick(((const ordering *)context)->simulator, error);
}

ngc_status ngc_simulator_order(ngc_simulator *simulator, ngc_order *orders, size_t count, ngc_error *error) {
    ordering context = {simulator, orders};
    ngc_work work = {&context,       count,      simulator->timeout, write_order,
                     order_answered, order_lost, order_tick};
    return ngc_pool_run(simulator->pool, &work, error);
}

typedef struct task {
    size_t window, bench, variant, point;
} task;

typedef struct batching {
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
    const batching *self = context;
    ngc_simulator *simulator = self->simulator;
    const task *next = &self->tasks[job];
    size_t dimension = ngc_space_dimension(simulator->space);
    const double *point = self->batch->points + next->point * dimension;
    /* The nominal point has one value, the one that ngc_simulator_prepare gave. */
    bool nominal = true;
    for (size_t i = 0; i < dimension && nominal; i++)
        nominal = point[i] == simulator->nominal_point[i];
    ngc_order order = {next->bench, point, nominal ? 0 : simulator->shortcuts[next->bench], 0, NGC_ABSENT};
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

static void finish_task(const batching *self, size_t job, ngc_answer *answer) {
    const ngc_simulator *simulator = self->simulator;
    const task *done = &self->tasks[job];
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

static void task_answered(void *context, size_t job, ngc_unpacker *in) {
    const batching *self = context;
    ngc_answer answer = read_answer(self->simulator, self->tasks[job].bench, in);
    finish_task(self, job, &answer);
}

static void task_lost(void *context, size_t job, ngc_outcome outcome, const char *last_words) {
    (void)last_words;
    const batching *self = context;
    ngc_answer answer =
        ngc_answer_blank(measures_of(self->simulator, self->tasks[job].bench), (uint8_t)outcome);
    finish_task(self, job, &answer);
}

static ngc_status task_tick(void *context, ngc_error *error) {
    return tick(((const batching *)context)->simulator, error);
}

static void clear_point(const ngc_batch *batch, size_t measures, size_t point) {
    for (size_t i = point * measures; i < (point + 1) * measures; i++) {
        batch->values[i] = NAN;
        batch->outcomes[i] = NGC_SKIPPED;
    }
}

ngc_status ngc_simulator_run(ngc_simulator *simulator, const ngc_batch *batch, ngc_error *error) {
    batching context = {.simulator = simulator, .batch = batch, .open_tasks = NGC_NEW(size_t, batch->count)};
    list_tasks(&context);
    for (size_t p = 0; p < batch->count; p++) {
        clear_point(batch, simulator->space->measure_count, p);
        if (context.open_tasks[p] == 0)
            report_finished(simulator, p);
    }
    ngc_work work = {&context,      context.task_count, simulator->timeout, write_task,
                     task_answered, task_lost,          task_tick};
    ngc_status status = ngc_pool_run(simulator->pool, &work, error);
    for (size_t p = 0; p < batch->count; p++)
        if (context.open_tasks[p] > 0)
            clear_point(batch, simulator->space->measure_count, p);
    free(context.tasks);
    free(context.open_tasks);
    return status;
}

ngc_status ngc_simulator_confirm(ngc_simulator *simulator, size_t count, const double *points,
                                 const size_t *measures, double *values, ngc_trace *traces,
                                 ngc_error *error) {
    ngc_order *orders = NGC_NEW(ngc_order, count);
    for (size_t i = 0; i < count; i++)
        orders[i] =
            (ngc_order){ngc_problem_bench_of(simulator->problem, measures[i]),
                        points + i * ngc_space_dimension(simulator->space), 0, NGC_EXTRA_TRACES, measures[i]};
    ngc_status status = ngc_simulator_order(simulator, orders, count, error);
    for (size_t i = 0; i < count; i++) {
        ngc_answer *answer = &orders[i].answer;
        size_t m = measures[i] - ngc_problem_first_measure(simulator->problem, orders[i].bench);
        values[i] = answer->values ? answer->values[m] : NAN;
        traces[i] = (ngc_trace){0};
        if (answer->traces) {
            traces[i] = answer->traces[m];
            answer->traces[m] = (ngc_trace){0};
        }
        ngc_answer_free(answer);
    }
    free(orders);
    return status;
}

/* Workers run elsewhere, so the path must be absolute. NULL for the system's library. `key` may be NULL. */
static ngc_status find_library(const ngc_node *key, char **path, ngc_error *error) {
    const char *named = ngc_as_string(key, NULL);
    ngc_place place = named ? key->place : (ngc_place){"NGCORNER_LIBNGSPICE", 0};
    named = named ? named : getenv("NGCORNER_LIBNGSPICE");
    *path = NULL;
    if (!named || !*named)
        return NGC_OK;
    *path = realpath(named, NULL);
    if (!*path)
        return ngc_fail_at(error, place, "cannot load libngspice from %s: %s", named, strerror(errno));
    return NGC_OK;
}

static void take_fingerprint(ngc_simulator *self, const ngc_text *benches) {
    XXH128_hash_t hash = XXH3_128bits(benches->data, benches->length);
    ngc_text all = {0};
    ngc_pack_array(&all, &hash, 1, sizeof hash);
    ngc_pack_size(&all, METHOD);
    ngc_pack_size(&all, self->reparse);
    ngc_pack_string(&all, self->version);
    for (size_t i = 0; i < self->space->statistical_count; i++)
        ngc_pack_string(&all, self->space->statistical[i].name);
    for (size_t i = 0; i < self->space->operating_count; i++) {
        const ngc_operating *variable = &self->space->operating[i];
        ngc_pack_string(&all, variable->name);
        ngc_pack_double(&all, variable->nominal);
        ngc_pack_array(&all, variable->levels, variable->levels ? variable->level_count : 0, sizeof(double));
    }
    for (size_t m = 0; m < self->space->measure_count; m++)
        ngc_pack_string(&all, self->space->measures[m].name);
    XXH128_canonical_t canonical;
    XXH128_canonicalFromHash(&canonical, XXH3_128bits(all.data, all.length));
    memcpy(self->fingerprint, canonical.digest, sizeof self->fingerprint);
    ngc_text_free(&all);
}

/* `benches` is the part of the set-up that follows the library's path. */
static ngc_status start_pool(ngc_simulator *self, const ngc_node *library_key, const ngc_text *benches,
                             ngc_launcher *launcher, ngc_error *error) {
    char *library = NULL;
    NGC_TRY(find_library(library_key, &library, error));
    ngc_text setup = {0}, ready = {0};
    size_t start = ngc_frame_begin(&setup, NGC_FRAME_SETUP);
    ngc_pack_string(&setup, NGC_VERSION);
    ngc_pack_string(&setup, library);
    ngc_text_append(&setup, benches->data, benches->length);
    ngc_frame_end(&setup, start);
    ngc_status status = ngc_pool_open(launcher, &setup, &ready, &self->pool, error);
    if (status == NGC_OK) {
        ngc_unpacker in = {ready.data, ready.length, false};
        self->version = ngc_unpack_string(&in);
        self->has_osdi = ngc_unpack_size(&in);
    } else if (library && strstr(error->message, library)) {
        status = error->status = NGC_BAD_INPUT;
    }
    ngc_text_free(&setup);
    ngc_text_free(&ready);
    free(library);
    return status;
}

static bool sweeps_temperature(const char *script) {
    for (const char *sweep = strstr(script, "dc "); sweep; sweep = strstr(sweep + 1, "dc "))
        if (memmem(sweep, strcspn(sweep, "\n"), "temp", strlen("temp")))
            return true;
    return false;
}

/* An early stop needs libngspice to send each point, which it then does in every analysis. It crashes in
 * doing so on a saved @device[parameter] that has no value, and on parameters with `temper` in a sweep of
 * temperature. */
static bool may_watch_points(const ngc_simulator *self) {
    bool useful = false, safe = true;
    for (size_t b = 0; b < ngc_problem_bench_count(self->problem); b++) {
        if (measures_of(self, b) == 0)
            continue;
        ngc_text deck = {0};
        ngc_problem_write_deck(self->problem, ngc_problem_first_measure(self->problem, b),
                               self->nominal_point, "", &deck);
        const char *script = strstr(deck.data, "\n.control\n");
        useful |= strstr(script, "tran ") != NULL;
        safe &= !strchr(ngc_script_saves(ngc_problem_bench(self->problem, b)->script), '@') &&
                !(strstr(deck.data, "temper") && sweeps_temperature(script));
        ngc_text_free(&deck);
    }
    return useful && safe;
}

static ngc_status start_workers(ngc_simulator *self, ngc_launcher *launcher, ngc_error *error) {
    ngc_text benches = {0};
    ngc_pack_size(&benches, may_watch_points(self));
    ngc_pack_string(&benches, ngc_problem_spiceinit(self->problem));
    ngc_pack_size(&benches, ngc_problem_bench_count(self->problem));
    for (size_t b = 0; b < ngc_problem_bench_count(self->problem); b++)
        ngc_bench_pack(ngc_problem_bench(self->problem, b), &benches);
    ngc_status status = start_pool(self, ngc_get(self->study->root, "libngspice"), &benches, launcher, error);
    if (status == NGC_OK)
        take_fingerprint(self, &benches);
    ngc_text_free(&benches);
    return status;
}

static ngc_status probe(const ngc_node *library_key, char **version, ngc_error *error) {
    ngc_launcher *launcher = NULL;
    NGC_TRY(ngc_local_launcher(1, &launcher, error));
    ngc_simulator bare = {0};
    ngc_text nothing = {0};
    ngc_pack_size(&nothing, false);
    ngc_pack_string(&nothing, "");
    ngc_pack_size(&nothing, 0);
    ngc_status status = start_pool(&bare, library_key, &nothing, launcher, error);
    *version = bare.version;
    ngc_pool_close(bare.pool);
    launcher->free(launcher);
    ngc_text_free(&nothing);
    return status;
}

ngc_status ngc_probe_ngspice(char **version, ngc_error *error) {
    return probe(NULL, version, error);
}

ngc_status ngc_problem_build(const ngc_study *study, ngc_notes *notes, ngc_problem **problem,
                             ngc_error *error) {
    char *version = NULL;
    NGC_TRY(probe(ngc_get(study->root, "libngspice"), &version, error));
    int major = (int)strtol(version + strcspn(version, "0123456789"), NULL, 10);
    free(version);
    return ngc_problem_new(study, major, notes, problem, error);
}

static ngc_status check_osdi(const ngc_simulator *self, ngc_error *error) {
    for (size_t b = 0; b < ngc_problem_bench_count(self->problem) && !self->has_osdi; b++) {
        const char *need = ngc_circuit_osdi(ngc_problem_bench(self->problem, b)->variants[0].circuit);
        if (need)
            return ngc_fail(error, NGC_BAD_INPUT,
                            "%s\nThis libngspice, %s, was built without OSDI. Name a build that has it with "
                            "--libngspice FILE.",
                            need, self->version);
    }
    return NGC_OK;
}

static ngc_assignment job_with_room(const ngc_problem *problem) {
    size_t most = ngc_space_dimension(ngc_problem_space(problem)), count = 0;
    for (size_t b = 0; b < ngc_problem_bench_count(problem); b++)
        for (size_t v = 0; v < ngc_problem_bench(problem, b)->variant_count; v++) {
            ngc_circuit_inputs(ngc_problem_bench(problem, b)->variants[v].circuit, &count);
            most = count > most ? count : most;
        }
    return (ngc_assignment){.inputs = NGC_NEW(double, most),
                            .draws = NGC_NEW(double, most),
                            .wanted = NGC_NEW(bool, ngc_problem_space(problem)->measure_count)};
}

ngc_status ngc_simulator_open(const ngc_problem *problem, const ngc_study *study, ngc_launcher *launcher,
                              const ngc_watch *watch, ngc_simulator **simulator, ngc_error *error) {
    const ngc_space *space = ngc_problem_space(problem);
    ngc_simulator *self = NGC_NEW(ngc_simulator, 1);
    *self = (ngc_simulator){.problem = problem,
                            .study = study,
                            .space = space,
                            .watch = watch ? *watch : (ngc_watch){0},
                            .reparse = ngc_as_bool(ngc_get(study->root, "reparse"), false),
                            .timeout = ngc_as_number(ngc_get(study->root, "timeout"), INFINITY),
                            .shortcuts = NGC_NEW(unsigned, ngc_problem_bench_count(problem)),
                            .nominal_point = NGC_NEW(double, ngc_space_dimension(space)),
                            .nominal_traces = NGC_NEW(ngc_trace, space->measure_count),
                            .job = job_with_room(problem)};
    self->own_timeout = !ngc_get(study->root, "timeout");
    ngc_space_nominal(space, self->nominal_point);
    ngc_status status = start_workers(self, launcher, error);
    if (status == NGC_OK)
        status = check_osdi(self, error);
    if (status == NGC_OK)
        *simulator = self;
    else
        ngc_simulator_close(self);
    return status;
}

void ngc_simulator_close(ngc_simulator *simulator) {
    if (!simulator)
        return;
    ngc_pool_close(simulator->pool);
    for (size_t m = 0; m < simulator->space->measure_count; m++)
        ngc_trace_free(&simulator->nominal_traces[m]);
    ngc_assignment_free(&simulator->job);
    free(simulator->nominal_traces);
    free(simulator->nominal_point);
    free(simulator->shortcuts);
    free(simulator->version);
    free(simulator);
}

const char *ngc_simulator_version(const ngc_simulator *simulator) {
    return simulator->version;
}

void ngc_simulator_fingerprint(const ngc_simulator *simulator, uint8_t fingerprint[16]) {
    memcpy(fingerprint, simulator->fingerprint, sizeof simulator->fingerprint);
}

const ngc_trace *ngc_simulator_nominal_trace(const ngc_simulator *simulator, size_t measure) {
    return &simulator->nominal_traces[measure];
}

size_t ngc_simulator_analyses(const ngc_simulator *simulator) {
    return simulator->analyses;
}

size_t ngc_simulator_rounds(const ngc_simulator *simulator) {
    return ngc_pool_rounds(simulator->pool);
}
