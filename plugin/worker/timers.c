/* ngspice asks the kernel for the CPU time several times in each Newton iteration and once for each point
 * that it saves, only for statistics that nobody reads here. On a small circuit that is a large part of a
 * sample. The worker exports these two, and the library binds to them instead. */
#include <sys/resource.h>
#include <time.h>

#define EXPORTED __attribute__((visibility("default")))

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
EXPORTED int getrusage(__rusage_who_t who, struct rusage *usage) {
    (void)who;
    *usage = (struct rusage){0};
    return 0;
}

EXPORTED clock_t clock(void) {
    return 0;
}
