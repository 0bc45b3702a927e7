#include "api/job.h"

#include "commands/commands.h"
#include "study/study_layers.h"

#include <cblas.h>
#include <lapacke.h>
#include <locale.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>

const char *ngc_version(void) {
    return NGC_VERSION;
}

ngc_status ngc_api_call(ngc_status (*body)(void *context, ngc_error *error), void *context,
                        ngc_error *error) {
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain)
        return ngc_fail(error, NGC_SYSTEM, "out of memory");
    locale_t callers = uselocale(plain);
    ngc_status status = ngc_guard(body, context, error);
    uselocale(callers);
    freelocale(plain);
    error->status = status;
    if (status == NGC_OK)
        error->message[0] = '\0';
    return status;
}

ngc_job *ngc_job_create(void) {
    ngc_job *job = NGC_NEW(ngc_job, 1);
    job->options = ngc_node_new(NGC_NODE_MAP);
    atomic_init(&job->cancelled, false);
    return job;
}

void ngc_job_add_input(ngc_job *job, const char *input) {
    char *copy = ngc_strdup(input);
    *NGC_PUSH(job->inputs, job->input_count) = copy;
}

static void add_shell_word(ngc_text *line, const char *word) {
    static const char safe[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,:/@%";
    bool bare = word[0] != '\0' && word[strspn(word, safe)] == '\0';
    ngc_text_add(line, bare ? " " : " '");
    for (; *word; word++) {
        if (*word == '\'')
            ngc_text_add(line, "'\\'");
        ngc_text_char(line, *word);
    }
    if (!bare)
        ngc_text_char(line, '\'');
}

ngc_status ngc_job_add_option(ngc_job *job, const ngc_key *key, const char *value, ngc_error *error) {
    NGC_TRY(ngc_layer_option(job->options, key, value, error));
    if (strcmp(key->name, "jobs") == 0 || strcmp(key->name, "output") == 0)
        return NGC_OK;
    ngc_text_printf(&job->option_words, " --%s", key->option);
    if (value && key->type == NGC_KEY_FLAG)
        ngc_text_printf(&job->option_words, "=%s", value);
    else if (value)
        add_shell_word(&job->option_words, value);
    return NGC_OK;
}

ngc_status ngc_find_option(const ngc_job *job, const char *spelled, const ngc_key **key, ngc_error *error) {
    ngc_key_tables keys = ngc_all_keys(job->command);
    ngc_suggestion nearest = {.word = spelled + strspn(spelled, "-")};
    bool short_form = spelled[1] != '-' && strlen(spelled) == 2;
    for (const ngc_key *const *table = keys.tables; *table; table++)
        for (*key = *table; (*key)->name; ++*key) {
            if (!(*key)->option)
                continue;
            if (short_form ? (*key)->letter == spelled[1] : strcmp((*key)->option, spelled + 2) == 0)
                return NGC_OK;
            ngc_suggest(&nearest, (*key)->option);
        }
    ngc_suggest(&nearest, "help");
    ngc_suggest(&nearest, "version");
    if (nearest.best)
        return ngc_fail(error, NGC_BAD_INPUT, "unknown option '%s'; did you mean '--%s'?", spelled,
                        nearest.best);
    return ngc_fail(error, NGC_BAD_INPUT, "unknown option '%s'; see 'ngcorner --help'", spelled);
}

typedef struct call {
    ngc_job *job;
    const char *name, *value;
    ngc_result *result;
} call;

static ngc_status create(void *context, ngc_error *error) {
    call *c = context;
    c->job = ngc_job_create();
    if (c->value)
        ngc_job_add_input(c->job, c->value);
    return c->name ? ngc_command_named(c->name, (ngc_place){0}, &c->job->command, error) : NGC_OK;
}

ngc_status ngc_job_new(const char *command, const char *input, ngc_job **job, ngc_error *error) {
    call c = {.name = command, .value = input};
    ngc_status status = ngc_api_call(create, &c, error);
    if (status != NGC_OK)
        ngc_job_free(&c.job);
    *job = c.job;
    return status;
}

static ngc_status add_option(void *context, ngc_error *error) {
    const call *c = context;
    const ngc_key *key = NULL;
    char *spelled = ngc_format("%s%s", strlen(c->name) == 1 ? "-" : "--", c->name);
    ngc_status status = ngc_find_option(c->job, spelled, &key, error);
    free(spelled);
    return status == NGC_OK ? ngc_job_add_option(c->job, key, c->value, error) : status;
}

ngc_status ngc_job_option(ngc_job *job, const char *option, const char *value, ngc_error *error) {
    return ngc_api_call(add_option, &(call){job, option, value}, error);
}

void ngc_job_free(ngc_job **job) {
    if (!*job)
        return;
    for (size_t i = 0; i < (*job)->input_count; i++)
        free((*job)->inputs[i]);
    free((*job)->inputs);
    ngc_node_free((*job)->options);
    ngc_text_free(&(*job)->option_words);
    free(*job);
    *job = NULL;
}

void ngc_job_on_progress(ngc_job *job, ngc_progress_callback callback, void *context) {
    job->on_progress = callback;
    job->progress_context = context;
}

void ngc_job_cancel(ngc_job *job) {
    atomic_store(&job->cancelled, true);
}

void ngc_job_use_circuit(ngc_job *job, const ngc_own_circuit *circuit) {
    job->own = circuit;
}

void ngc_job_use_cluster(ngc_job *job, ngc_cluster *cluster) {
    job->cluster = cluster;
}

/* OpenBLAS takes a large buffer at its first need of one, keeps it, and tries for ever where there is no
 * room. So under a limit on memory it is made to take the buffer now. */
static ngc_status reserve_blas_buffer(ngc_error *error) {
    static const size_t BUFFER_BYTES = (size_t)130 << 20;
    static atomic_bool reserved;
    struct rlimit space = {RLIM_INFINITY, 0}, data = {RLIM_INFINITY, 0};
    getrlimit(RLIMIT_AS, &space);
    getrlimit(RLIMIT_DATA, &data);
    if (atomic_load(&reserved) || (space.rlim_cur == RLIM_INFINITY && data.rlim_cur == RLIM_INFINITY))
        return NGC_OK;
    void *room = mmap(NULL, BUFFER_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (room == MAP_FAILED)
        return ngc_fail(
            error, NGC_SYSTEM,
            "out of memory: the limit on this process (ulimit -v or -d) is too low; allow 500 MB or more");
    munmap(room, BUFFER_BYTES);
    double one = 1;
    LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', 1, &one, 1);
    atomic_store(&reserved, true);
    return NGC_OK;
}

static ngc_status run(void *context, ngc_error *error) {
    call *c = context;
    ngc_job *job = c->job;
    ngc_text line = {0};
    ngc_text_add(&line, "ngcorner");
    if (job->command)
        add_shell_word(&line, job->command->name);
    for (size_t i = 0; i < job->input_count; i++)
        add_shell_word(&line, job->inputs[i]);
    ngc_text_add(&line, ngc_text_string(&job->option_words));

    ngc_monitor monitor = {
        .callback = job->on_progress, .context = job->progress_context, .cancelled = &job->cancelled};
    ngc_request request = {job->command,     (const char *const *)job->inputs,
                           job->input_count, job->options,
                           line.data,        job->own,
                           job->cluster,     &monitor};
    c->result = NGC_NEW(ngc_result, 1);
    ngc_status status = ngc_launch(&request, &c->result->findings, error);
    ngc_text_free(&line);
    for (int colour = 0; colour < 2; colour++)
        ngc_summary_render(&c->result->findings.summary, colour, &c->result->summaries[colour]);
    return status;
}

ngc_status ngc_job_call(ngc_job *job, ngc_status (*body)(void *context, ngc_error *error), void *context,
                        ngc_error *error) {
    /* The workers have the cores, and sums split over threads would depend on their number. */
    int threads = openblas_get_num_threads();
    if (threads != 1)
        openblas_set_num_threads(1);
    ngc_status status = reserve_blas_buffer(error);
    if (status == NGC_OK)
        status = ngc_api_call(body, context, error);
    if (threads != 1)
        openblas_set_num_threads(threads);
    atomic_store(&job->cancelled, false);
    return status;
}

ngc_status ngc_job_run(ngc_job *job, ngc_result **result, ngc_error *error) {
    call c = {.job = job};
    ngc_status status = ngc_job_call(job, run, &c, error);
    if (status == NGC_SYSTEM || (c.result && !c.result->findings.report))
        ngc_result_free(&c.result);
    *result = c.result;
    return status;
}
