#include "spice.h"

#include "base/file.h"
#include "shims.h"

#include <ctype.h>
#include <dlfcn.h>
#include <errno.h>
#include <link.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <xxhash.h>

enum { MAX_COMPLAINTS = 1200, MAX_WARNINGS = 200, COMMANDS_KEPT = 64, ANSWERS_KEPT = 32 };

static bool starts_with_any(const char *line, const char *const *prefixes, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (strncasecmp(line, prefixes[i], strlen(prefixes[i])) == 0)
            return true;
    return false;
}

static void complain(ngc_spice *spice, const char *line) {
    static const char *const routine[] = {"Note:",
                                          "Trying gmin",
                                          "Supplies reduced",
                                          "Reference value",
                                          "Warning: Further gmin",
                                          "Warning: Last gmin",
                                          "Using ",
                                          "Error: ngspice.dll cannot recover"};
    if (spice->muted || !*line || spice->complaints.length > MAX_COMPLAINTS ||
        (starts_with_any(line, routine, NGC_COUNT(routine)) && !strstr(line, "Transient op")) ||
        strstr(ngc_text_string(&spice->complaints), line))
        return;
    ngc_text_printf(&spice->complaints, "%s%.300s", spice->complaints.length ? "\n" : "", line);
}

static void hear_error_stream(ngc_spice *spice, const char *line) {
    static const char *const errors[] = {"error", "fatal", "pperror", "internal error"};
    ngc_heard *heard = &spice->heard;
    if (strstr(line, ": condition met: stop")) {
        heard->breakpoint = (int)strtol(line, NULL, 10);
    } else if (heard->breakpoint && (strstr(line, "pause requested") || strstr(line, "interrupted"))) {
        heard->interrupted = true;
    } else {
        heard->interrupted |= strstr(line, "simulation interrupted") != NULL;
        heard->stepped |= strstr(line, " stepping") != NULL;
        heard->last_resort |= strstr(line, "source stepping") || strstr(line, "Transient op");
        heard->aborted |= strstr(line, "simulation(s) aborted") || strstr(line, "simulation not started") ||
                          strstr(line, "circuit not parsed") || strstr(line, "aren't any circuits");
        heard->error |= starts_with_any(line, errors, NGC_COUNT(errors)) || strstr(line, "failed!") ||
                        strstr(line, "is not available") || strstr(line, "no such command");
        complain(spice, line);
    }
}

/* Whether a warning is about the solver's way to an answer, or about what nearly every deck does. */
static bool is_routine_warning(const char *line) {
    static const char *const signs[] = {
        "stepping",       "gmin step",  "singular matrix", "DC 0 assumed",          "no DC value",
        "is less than W", "find model", "checkvalid",      "Step size potentially", "Transient op"};
    for (size_t i = 0; i < NGC_COUNT(signs); i++)
        if (strcasestr(line, signs[i]))
            return true;
    return false;
}

/* A warning about a model comes as a heading, the card, and then a line for each thing that is wrong. */
static void hear_warning(ngc_spice *spice, const char *line) {
    char *text = NULL;
    if (sscanf(line, ".model %63s", spice->warned_model) == 1 || strstr(line, "Model issue on line"))
        return;
    if (ngc_starts_with(line, "unrecognized parameter"))
        text = ngc_format("model %s: %s", spice->warned_model, line);
    else if (strncasecmp(line, "warning", strlen("warning")) == 0 && !is_routine_warning(line))
        text = ngc_strdup(line + strlen("warning") + strspn(line + strlen("warning"), ":, -"));
    bool known = !text || !*text || spice->warnings->count >= MAX_WARNINGS;
    for (size_t i = 0; i < spice->warnings->count && !known; i++)
        known = strcmp(spice->warnings->items[i]->string, text) == 0;
    if (!known)
        ngc_put_string(spice->warnings, NULL, text);
    free(text);
}

/* Lines arrive as "stdout TEXT" or "stderr TEXT". */
static int on_print(char *printed, int library, void *context) {
    (void)library;
    ngc_spice *spice = context;
    bool is_error = ngc_starts_with(printed, "stderr ");
    if (!is_error && !ngc_starts_with(printed, "stdout "))
        return 0;
    const char *line = printed + strlen("stdout ");
    while (isspace((unsigned char)*line))
        line++;
    if (spice->output)
        ngc_text_printf(spice->output, "%s\n", line);
    if (spice->warnings && !spice->muted)
        hear_warning(spice, line);
    if (is_error || ngc_starts_with(line, "Error") || ngc_starts_with(line, "Fatal") ||
        strstr(line, "failed!"))
        hear_error_stream(spice, line);
    return 0;
}

static int on_quit(int status, NG_BOOL unload, NG_BOOL asked, int library, void *context) {
    (void)status, (void)unload, (void)asked, (void)library;
    ngc_spice *spice = context;
    spice->on_exit(ngc_text_string(&spice->complaints));
    return 0;
}

static int on_data(vecvaluesall *point, int count, int library, void *context) {
    (void)count, (void)library;
    ngc_spice *spice = context;
    if (spice->on_point)
        spice->on_point(spice->point_context, point);
    return 0;
}

/* Without this callback the library sends no data. */
static int on_new_plot(vecinfoall *plot, int library, void *context) {
    (void)plot, (void)library, (void)context;
    return 0;
}

static bool bind(void *library, const char *name, void *function) {
    void *address = dlsym(library, name);
    memcpy(function, &address, sizeof address);
    return address != NULL;
}

/* "ngspice-39", with the date of the build where it has one. */
static void read_version(ngc_spice *spice, const char *banner) {
    const char *name = strstr(banner, "** ngspice-"), *date = strstr(banner, "Creation Date: ");
    name = name ? name + strlen("** ") : "ngspice-unknown";
    spice->major = (int)strtol(name + strlen("ngspice-"), NULL, 10);
    int length =
        snprintf(spice->version, sizeof spice->version, "%.*s", (int)strcspn(name, " \n") % 64, name);
    if (date) {
        date += strlen("Creation Date: ");
        snprintf(spice->version + length, sizeof spice->version - (size_t)length, " (%.*s)",
                 (int)strcspn(date, "\n") % 64, date);
    }
}

ngc_status ngc_write_spiceinit(const char *settings, ngc_error *error) {
    FILE *file = fopen(".spiceinit", "w");
    bool written = file && fprintf(file, "%s\n" NGC_OWN_SETTINGS, settings) >= 0;
    if (!file || fclose(file) != 0 || !written)
        return ngc_fail(error, NGC_SYSTEM, "a worker cannot write in its temporary folder: %s; set TMPDIR",
                        strerror(errno));
    return NGC_OK;
}

ngc_status ngc_spice_open(ngc_spice *spice, const char *path, ngc_error *error) {
    void *library = dlopen(path ? path : "libngspice.so.0", RTLD_NOW);
    if (!library)
        return ngc_fail(error, NGC_SYSTEM, "cannot load libngspice: %s%s", dlerror(),
                        path ? "" : "; install it (Debian: libngspice0), or name it with --libngspice");
    int (*init)(SendChar *, SendStat *, ControlledExit *, SendData *, SendInitData *, BGThreadRunning *,
                void *) = NULL;
    if (!bind(library, "ngSpice_Init", &init) || !bind(library, "ngSpice_Command", &spice->command) ||
        !bind(library, "ngSpice_Circ", &spice->circuit) || !bind(library, "ngGet_Vec_Info", &spice->vector) ||
        !bind(library, "ngSpice_CurPlot", &spice->plot) || !bind(library, "ngSpice_AllVecs", &spice->vectors))
        return ngc_fail(error, NGC_SYSTEM, "%s is not ngspice's shared library", path ? path : "libngspice");

    ngc_text printed = {0};
    spice->output = &printed;
    init(on_print, NULL, on_quit, spice->sends_points ? on_data : NULL,
         spice->sends_points ? on_new_plot : NULL, NULL, spice);
    read_version(spice, ngc_text_string(&printed));
    ngc_text_clear(&printed);
    ngc_spice_try(spice, "osdi");
    spice->has_osdi = !strstr(ngc_text_string(&printed), "no such command");
    spice->output = NULL;
    ngc_text_free(&printed);
    return NGC_OK;
}

static int add_library(struct dl_phdr_info *loaded, size_t size, void *hash) {
    (void)size;
    if (ngc_ends_with(loaded->dlpi_name, ".cm") || ngc_ends_with(loaded->dlpi_name, ".osdi"))
        *(uint64_t *)hash += ngc_hash_file(loaded->dlpi_name);
    return 0;
}

uint64_t ngc_spice_libraries_hash(void) {
    uint64_t hash = 0;
    dl_iterate_phdr(add_library, &hash);
    return hash;
}

uint64_t ngc_spice_spinit_hash(void) {
    /* What a stock spinit has. The libraries that it loads have a hash of their own. */
    static const char *const harmless[] = {"*",
                                           "alias ",
                                           "codemodel ",
                                           "osdi ",
                                           "if $?",
                                           "end",
                                           "set x11lineararcs",
                                           "set num_threads",
                                           "unset osdi_enabled"};
    ngc_text text = {0};
    ngc_error absent;
    uint64_t hash = 0;
    ngc_read_bytes(ngc_shim_spinit(), (ngc_place){0}, &text, &absent);
    for (char *rest = text.data, *line; (line = strsep(&rest, "\n"));) {
        line = ngc_trim(line);
        if (*line && !starts_with_any(line, harmless, NGC_COUNT(harmless)))
            hash = XXH3_64bits_withSeed(line, strlen(line), hash);
    }
    ngc_text_free(&text);
    return hash;
}

bool ngc_spice_command(ngc_spice *spice, const char *line) {
    char copy[NGC_MAX_COMMAND + 1];
    size_t length = strlen(line);
    spice->heard = (ngc_heard){0};
    if (length > NGC_MAX_COMMAND) {
        complain(spice, "Error: a command is longer than the 1023 characters that libngspice takes");
        spice->heard.error = spice->heard.aborted = true;
        return false;
    }
    /* The library keeps every command until it is told to forget them. */
    if (++spice->commands % COMMANDS_KEPT == 0)
        spice->command(NULL);
    memcpy(copy, line, length + 1);
    return spice->command(copy) == 0 && !spice->heard.error;
}

bool ngc_spice_commandf(ngc_spice *spice, const char *format, ...) {
    char line[NGC_MAX_COMMAND + 2];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    return ngc_spice_command(spice, line);
}

bool ngc_spice_try(ngc_spice *spice, const char *line) {
    bool muted = spice->muted;
    spice->muted = true;
    bool done = ngc_spice_command(spice, line);
    spice->muted = muted;
    return done;
}

bool ngc_spice_analysis(ngc_spice *spice, const char *line) {
    spice->analyses++;
    ngc_spice_command(spice, line);
    return !spice->heard.aborted && !spice->heard.interrupted;
}

/* A sweep of a source that does not exist. */
void ngc_spice_set_up(ngc_spice *spice) {
    ngc_spice_try(spice, "dc vngcorner_none 0 0 1");
}

bool ngc_spice_load(ngc_spice *spice, ngc_text *deck) {
    char **lines = NULL, *rest = NULL;
    size_t count = 0;
    for (char *line = strtok_r(deck->data, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
        *NGC_PUSH(lines, count) = line;
    *NGC_PUSH(lines, count) = NULL;
    spice->heard = (ngc_heard){0};
    int failure = spice->circuit(lines);
    free(lines);
    return !failure && !spice->heard.error;
}

const vector_info *ngc_spice_vector(ngc_spice *spice, const char *name) {
    char copy[NGC_MAX_COMMAND + 1];
    size_t length = strlen(name);
    if (length > NGC_MAX_COMMAND)
        return NULL;
    memcpy(copy, name, length + 1);
    bool muted = spice->muted;
    spice->muted = true;
    const vector_info *vector = spice->vector(copy);
    spice->muted = muted;
    return vector && vector->v_length > 0 && (vector->v_realdata || vector->v_compdata) ? vector : NULL;
}

const vector_info *ngc_spice_ask(ngc_spice *spice, const char *owner, const char *parameter) {
    /* Each answer stays in the plot, and slows the next, until a command has run. */
    if (++spice->questions % ANSWERS_KEPT == 0) {
        ngc_heard heard = spice->heard;
        ngc_spice_try(spice, "unset ngcorner_none");
        spice->heard = heard;
    }
    char name[NGC_MAX_COMMAND];
    snprintf(name, sizeof name, "@%s[%s]", owner, parameter);
    return ngc_spice_vector(spice, name);
}

double ngc_spice_parameter(ngc_spice *spice, const char *device, const char *parameter) {
    const vector_info *vector = ngc_spice_ask(spice, device, parameter);
    return vector && vector->v_realdata ? vector->v_realdata[0] : NAN;
}

char *const *ngc_spice_vectors(ngc_spice *spice, const char *plot) {
    static char *const none[] = {NULL};
    char name[64];
    snprintf(name, sizeof name, "%s", plot ? plot : spice->plot());
    char **names = spice->vectors(name);
    return names ? names : none;
}
