/* ngcorner-inside FILE: does what the command in FILE asks, and replaces it with a script for ngspice. */
#include "base/file.h"
#include "base/yaml.h"
#include "inside/call.h"
#include "inside/vectors.h"

#include <errno.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { EXIT_BAD_INPUT = 2, EXIT_UNTRUSTED = 3 };

/* From where this program stands: installed, or in the build folder; otherwise on the PATH. The caller frees.
 */
static char *find_program(void) {
    static const char *const places[] = {"../../ngcorner", NGC_TO_BIN "/ngcorner"};
    char *self = realpath("/proc/self/exe", NULL);
    char *folder = ngc_path_folder(self ? self : "."), *found = NULL;
    for (size_t i = 0; i < NGC_COUNT(places) && !found; i++) {
        found = ngc_path_join(folder, places[i]);
        if (!ngc_is_file(found)) {
            free(found);
            found = NULL;
        }
    }
    free(folder);
    free(self);
    return found ? found : ngc_strdup("ngcorner");
}

/* Ctrl-C is for the program, which then reports what it has. */
static ngc_status run_program(ngc_words arguments, int *exit_status, ngc_error *error) {
    char *program = find_program();
    const char **words = NGC_NEW(const char *, arguments.count + 2);
    words[0] = program;
    for (size_t i = 0; i < arguments.count; i++)
        words[i + 1] = arguments.items[i];
    pid_t child = 0;
    int failure = posix_spawnp(&child, program, NULL, NULL, (char *const *)words, environ), ending = 0;
    signal(SIGINT, SIG_IGN);
    while (!failure && waitpid(child, &ending, 0) < 0)
        failure = errno == EINTR ? 0 : errno;
    ngc_status status = failure ? ngc_fail(error, NGC_SYSTEM, "cannot run %s: %s", program, strerror(failure))
                        : !WIFEXITED(ending) ? ngc_fail(error, NGC_SYSTEM, "%s was killed", program)
                                             : NGC_OK;
    *exit_status = status == NGC_OK ? WEXITSTATUS(ending) : EXIT_BAD_INPUT;
    free((void *)words);
    free(program);
    return status;
}

/* *folder becomes absolute, so that it outlasts a `cd`. The caller frees both. */
static ngc_status read_report(const char *output, char **folder, ngc_node **report, ngc_error *error) {
    char *path = ngc_path_join(output, NGC_REPORT_NAME);
    ngc_status status = ngc_yaml_read(path, (ngc_place){0}, report, error);
    *folder = status == NGC_OK ? realpath(output, NULL) : NULL;
    free(path);
    return status == NGC_OK && !*folder ? ngc_fail(error, NGC_SYSTEM, "cannot find %s", output) : status;
}

static ngc_status analyse(inside_call *call, ngc_text *script, ngc_error *error) {
    ngc_words arguments;
    const char *output = NULL;
    char *folder = NULL;
    ngc_node *report = NULL;
    int exit_status = EXIT_BAD_INPUT;
    ngc_status status = inside_call_arguments(call, &arguments, &output, error);
    if (status == NGC_OK)
        status = run_program(arguments, &exit_status, error);
    if (status == NGC_OK && output && exit_status != EXIT_BAD_INPUT && exit_status <= EXIT_UNTRUSTED)
        status = read_report(output, &folder, &report, error);
    if (output || status != NGC_OK)
        inside_write_vectors(report, status == NGC_OK ? exit_status : EXIT_BAD_INPUT, folder, script);
    ngc_node_free(report);
    free(folder);
    return status;
}

static ngc_status load(const inside_call *call, ngc_text *script, ngc_error *error) {
    const char *output = call->words.count > 1 ? call->words.items[1] : call->last_output;
    if (!*output)
        return ngc_fail(error, NGC_BAD_INPUT,
                        "run ngcorner first, or name its folder: ngcorner_load gain_min amp.ngcorner");
    char *folder = NULL;
    ngc_node *report = NULL;
    ngc_status status = read_report(output, &folder, &report, error);
    if (status == NGC_OK)
        status =
            inside_write_load(report, folder, call->words.count ? call->words.items[0] : "", script, error);
    ngc_node_free(report);
    free(folder);
    return status;
}

static ngc_status serve(void *path, ngc_error *error) {
    inside_call call;
    ngc_status status = inside_call_read(path, &call, error);
    if (status == NGC_OK) {
        ngc_text script = {0};
        ngc_error unwritten;
        ngc_text_add(&script, "*ng_script\n.control\n");
        status = call.load ? load(&call, &script, error) : analyse(&call, &script, error);
        ngc_text_add(&script, "unset ngcorner_word\n.endc\n");
        if (ngc_write_file(path, script.data, script.length, status == NGC_OK ? error : &unwritten) != NGC_OK)
            status = NGC_SYSTEM;
        ngc_text_free(&script);
    }
    ngc_arena_free(&call.arena);
    return status;
}

int main(int argc, char **argv) {
    ngc_error error = {.message = "this program is run by ngcorner.sp from inside ngspice"};
    if (argc == 2 && ngc_guard(serve, argv[1], &error) == NGC_OK)
        return EXIT_SUCCESS;
    fprintf(stderr, "ngcorner: error: %s\n", error.message);
    return EXIT_BAD_INPUT;
}
