/* The ngcorner program: a client of ngcorner.h that prints, catches signals and gives the exit status. */
#include "cli/display.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <unistd.h>

enum { EXIT_BAD_INPUT = 2, EXIT_UNTRUSTED = 3, GRACE_MICROSECONDS = 400000 };

static ngc_job *volatile running_job;
/* The job is still reading its input, which it does not break off, and has nothing to save. */
static volatile sig_atomic_t reading;

static void give_up_reading(int signal_number) {
    static const char message[] = "ngcorner: error: interrupted\n";
    (void)signal_number;
    if (!reading)
        return;
    ssize_t written = write(STDERR_FILENO, message, sizeof message - 1);
    (void)written;
    _exit(EXIT_UNTRUSTED);
}

static void cancel(int signal_number) {
    (void)signal_number;
    if (!running_job)
        return;
    // NOLINTBEGIN(bugprone-signal-handler): an atomic flag, and a plain system call
    ngc_job_cancel(running_job);
    setitimer(ITIMER_REAL, &(struct itimerval){.it_value = {0, GRACE_MICROSECONDS}}, NULL);
    // NOLINTEND(bugprone-signal-handler)
}

static bool on_progress(void *context, const ngc_job_progress *progress) {
    if (strcmp(progress->stage, "reading") != 0)
        reading = false;
    return display_progress(context, progress);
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
    action.sa_handler = give_up_reading;
    sigaction(SIGALRM, &action, NULL);
    /* A closed log or a file size limit becomes an error, not the end of a night's work. */
    action.sa_handler = SIG_IGN;
    sigaction(SIGPIPE, &action, NULL);
    sigaction(SIGXFSZ, &action, NULL);
}

/* As it is loaded, OpenBLAS starts a thread for each core that the process may run on. They would spin beside
 * the workers, and hang under a limit on memory. So the process has one core until main() begins. */
static cpu_set_t own_cores;

static void hide_cores(void) {
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    if (sched_getaffinity(0, sizeof own_cores, &own_cores) == 0)
        sched_setaffinity(0, sizeof one, &one);
}

__attribute__((section(".preinit_array"), used)) static void (*const before_libraries)(void) = hide_cores;

static void restore_cores(void) {
    if (CPU_COUNT(&own_cores) > 0)
        sched_setaffinity(0, sizeof own_cores, &own_cores);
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

/* `status`, unless something printed has not arrived. */
static int finish_output(int status) {
    errno = 0;
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    char message[200];
    snprintf(message, sizeof message, "cannot write to standard output%s%s", errno ? ": " : "",
             errno ? strerror(errno) : "");
    display_error(message);
    return EXIT_BAD_INPUT;
}

static int print_text(ngc_topic topic, const char *command) {
    ngc_error error;
    char *text = NULL;
    if (ngc_describe(topic, command, &text, &error) != NGC_OK)
        return fail(&error);
    fputs(text, stdout);
    free(text);
    return finish_output(EXIT_SUCCESS);
}

static int run(int count, char **arguments, ngc_cluster *cluster) {
    ngc_error error;
    ngc_job *job = NULL;
    ngc_result *result = NULL;
    if (ngc_job_parse((size_t)count, (const char *const *)arguments, &job, &error) != NGC_OK)
        return fail(&error);
    display progress = display_open();
    ngc_job_on_progress(job, on_progress, &progress);
    ngc_job_use_cluster(job, cluster);
    running_job = job;
    reading = true;
    catch_signals();
    ngc_status status = ngc_job_run(job, &result, &error);
    reading = false;
    running_job = NULL;
    ngc_job_free(&job);
    display_clear(&progress);
    if (!result)
        return fail(&error);
    if (status != NGC_OK)
        display_error(error.message);
    fputs(ngc_result_summary(result, display_in_colour(stdout)), stdout);
    int verdict = ngc_result_verdict(result);
    ngc_result_free(&result);
    return finish_output(verdict);
}

int main(int argc, char **argv) {
    int count = argc - 1;
    char **arguments = argv + 1;
    setvbuf(stderr, NULL, _IOLBF, 0);
    restore_cores();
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
