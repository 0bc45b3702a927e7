/* The ngcorner program: a client of ngcorner.h that prints, catches signals and gives the exit status. */
#include "cli/display.h"

#include <dlfcn.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

enum { EXIT_BAD_INPUT = 2 };

static ngc_job *volatile running_job;

static void cancel(int signal_number) {
    (void)signal_number;
    if (running_job)
        ngc_job_cancel(running_job); // NOLINT(bugprone-signal-handler): it only sets an atomic flag
}

static void catch_signals(void) {
    static const int endings[] = {SIGINT, SIGTERM, SIGHUP};
    struct sigaction action = {.sa_handler = cancel, .sa_flags = SA_RESTART}, inherited;
    for (size_t i = 0; i < sizeof endings / sizeof endings[0]; i++) {
        bool under_nohup = endings[i] == SIGHUP && sigaction(SIGHUP, NULL, &inherited) == 0 &&
                           inherited.sa_handler == SIG_IGN;
        if (!under_nohup)
            sigaction(endings[i], &action, NULL);
    }
    /* A closed log or a file size limit becomes an error, not the end of a night's work. */
    action.sa_handler = SIG_IGN;
    sigaction(SIGPIPE, &action, NULL);
    sigaction(SIGXFSZ, &action, NULL);
}

/* OpenBLAS starts a thread for each core when it is loaded, and they spin beside the workers. */
static void stop_blas_threads(void) {
    void (*set_threads)(int) = NULL;
    int (*shut_down)(void) = NULL;
    *(void **)&set_threads = dlsym(RTLD_DEFAULT, "openblas_set_num_threads");
    *(void **)&shut_down = dlsym(RTLD_DEFAULT, "blas_thread_shutdown_");
    if (set_threads && shut_down) {
        set_threads(1);
        shut_down();
    }
}

/* Each worker takes a descriptor or two. */
static void allow_many_workers(void) {
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0 && files.rlim_cur < 16384) {
        files.rlim_cur = files.rlim_max < 16384 ? files.rlim_max : 16384;
        setrlimit(RLIMIT_NOFILE, &files);
    }
}

static bool asks_for_text(int count, char **arguments, ngc_topic *topic) {
    static const struct {
        const char *option;
        ngc_topic topic;
    } texts[] = {{"--help", NGC_TOPIC_HELP},         {"-h", NGC_TOPIC_HELP},
                 {"--version", NGC_TOPIC_VERSIONS},  {"--schema", NGC_TOPIC_SCHEMA},
                 {"--man-page", NGC_TOPIC_MAN_PAGE}, {"--completion", NGC_TOPIC_COMPLETION}};
    *topic = NGC_TOPIC_HELP;
    for (int i = 0; i < count && strcmp(arguments[i], "--") != 0; i++)
        for (size_t t = 0; t < sizeof texts / sizeof texts[0]; t++)
            if (strcmp(arguments[i], texts[t].option) == 0) {
                *topic = texts[t].topic;
                return true;
            }
    return count > 0 && strcmp(arguments[0], "help") == 0;
}

static int fail(const ngc_error *error) {
    display_error(error->message);
    return EXIT_BAD_INPUT;
}

static int print_text(ngc_topic topic, const char *command) {
    ngc_error error;
    char *text = NULL;
    if (ngc_describe(topic, command, &text, &error) != NGC_OK)
        return fail(&error);
    fputs(text, stdout);
    free(text);
    return EXIT_SUCCESS;
}

static int run(int count, char **arguments, ngc_cluster *cluster) {
    ngc_error error;
    ngc_job *job = NULL;
    ngc_result *result = NULL;
    if (ngc_job_parse((size_t)count, (const char *const *)arguments, &job, &error) != NGC_OK)
        return fail(&error);
    display progress = display_open();
    ngc_job_on_progress(job, display_progress, &progress);
    ngc_job_use_cluster(job, cluster);
    running_job = job;
    catch_signals();
    ngc_status status = ngc_job_run(job, &result, &error);
    running_job = NULL;
    ngc_job_free(&job);
    display_clear(&progress);
    if (!result)
        return fail(&error);
    if (status != NGC_OK)
        display_error(error.message);
    fputs(ngc_result_summary(result, display_in_colour(stdout)), stdout);
    fflush(stdout);
    int verdict = ngc_result_verdict(result);
    ngc_result_free(&result);
    return verdict;
}

int main(int argc, char **argv) {
    int count = argc - 1;
    char **arguments = argv + 1;
    setvbuf(stderr, NULL, _IOLBF, 0);
    stop_blas_threads();
    allow_many_workers();
    ngc_topic topic = NGC_TOPIC_HELP;
    if (asks_for_text(count, arguments, &topic))
        return print_text(topic,
                          count > 1 && strcmp(arguments[0], "help") == 0 ? arguments[1] : arguments[0]);

    ngc_error error;
    ngc_cluster *cluster = NULL;
    bool served = false;
    if (under_mpi_launcher())
        catch_signals(); /* the other ranks stay until rank 0 has written its report */
    if (ngc_cluster_join(&cluster, &served, &error) != NGC_OK)
        return fail(&error);
    int status = served ? EXIT_SUCCESS : run(count, arguments, cluster);
    ngc_cluster_leave(&cluster);
    return status;
}
