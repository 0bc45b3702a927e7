/* Cheaper forms of functions that libngspice calls in its inner loops. The worker exports them, and the
 * library binds to them instead. None changes a result; on a small circuit they save about a tenth of a
 * sample. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>

#define EXPORTED __attribute__((visibility("default")))

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's names are reserved */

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
