/* Some keep ngspice from acting outside the simulation. The others are cheaper forms of what it calls in its
 * inner loops: none changes a result, and on a small circuit they save about a tenth of a sample. */
#include "shims.h"

#include <errno.h>
#include <limits.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#define EXPORTED __attribute__((visibility("default")))

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's names are reserved */

/* No deck has ngspice start a shell. */
EXPORTED int system(const char *command) {
    (void)command;
    errno = EPERM;
    return -1;
}

EXPORTED FILE *popen(const char *command, const char *mode) {
    (void)command, (void)mode;
    errno = EPERM;
    return NULL;
}

static bool drops_output;
static FILE *(*serve_file)(const char *path);

void ngc_shim_files(FILE *(*serve)(const char *path)) {
    drops_output = true;
    serve_file = serve;
}

static char spinit_path[PATH_MAX];

const char *ngc_shim_spinit(void) {
    return spinit_path;
}

/* Our own code is built for large files, so its fopen() is fopen64(), which stays the C library's. */
FILE *ngspice_fopen(const char *path, const char *mode) __asm__("fopen");
EXPORTED FILE *ngspice_fopen(const char *path, const char *mode) {
    bool reads = mode[0] == 'r' && !strchr(mode, '+');
    const char *name = strrchr(path, '/');
    if (reads && name && strcmp(name, "/spinit") == 0 && access(path, R_OK) == 0)
        snprintf(spinit_path, sizeof spinit_path, "%s", path);
    if (reads && serve_file)
        return serve_file(path);
    return fopen64(reads || !drops_output ? path : "/dev/null", mode);
}

/* Several system calls in each Newton iteration and one for each saved point, for statistics that nobody
 * reads. */
EXPORTED int getrusage(__rusage_who_t who, struct rusage *usage) {
    (void)who;
    *usage = (struct rusage){0};
    return 0;
}

EXPORTED clock_t clock(void) {
    return 0;
}

/* A team of one thread, without building one for each evaluation of the devices. */
void GOMP_parallel(void (*body)(void *), void *data, unsigned threads, unsigned flags);
EXPORTED void GOMP_parallel(void (*body)(void *), void *data, unsigned threads, unsigned flags) {
    (void)threads, (void)flags;
    body(data);
}

#if defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
/* ngspice allocates everything with calloc, which in glibc passes by the cache of small blocks. */
EXPORTED void *calloc(size_t count, size_t size) {
    size_t bytes = 0;
    if (__builtin_mul_overflow(count, size, &bytes)) {
        errno = ENOMEM;
        return NULL;
    }
    /* Volatile, or the compiler makes a call of calloc out of these two. */
    void *volatile block = malloc(bytes);
    return block ? memset(block, 0, bytes) : NULL;
}
#endif

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
