/* A libngspice that sleeps for NGCORNER_SLEEP_MS in each analysis. Many workers then need no more cores than
 * one, and so a small machine shows how well a search would fill a large one. */
#include <stdbool.h>

#include <dlfcn.h>
#include <ngspice/sharedspice.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool is_analysis(const char *command) {
    static const char *const analyses[] = {"op", "ac", "dc", "tran", "noise"};
    size_t length = strcspn(command, " ");
    for (size_t k = 0; k < sizeof analyses / sizeof *analyses; k++)
        if (length == strlen(analyses[k]) && strncmp(command, analyses[k], length) == 0)
            return true;
    return false;
}

int ngSpice_Command(char *command) {
    const char *milliseconds = getenv("NGCORNER_SLEEP_MS");
    if (milliseconds && command && is_analysis(command))
        usleep((useconds_t)(1000 * strtoul(milliseconds, NULL, 10)));
    int (*real)(char *) = NULL;
    void *address = dlsym(RTLD_NEXT, "ngSpice_Command");
    memcpy(&real, &address, sizeof address);
    return real(command);
}
