/* A libngspice that misbehaves as NGCORNER_FAULT says, at each `op` with the source vtrap above 2 V. With
 * "misread", it changes the text NGCORNER_MISREAD in our flat decks by its last character, to a 9. Each
 * process that loads it adds a line to the file NGCORNER_STARTS. */
#include <stdbool.h>

#include <dlfcn.h>
#include <ngspice/sharedspice.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

__attribute__((constructor)) static void count_start(void) {
    const char *path = getenv("NGCORNER_STARTS");
    FILE *file = path ? fopen(path, "a") : NULL;
    if (file) {
        fputs("start\n", file);
        fclose(file);
    }
}

static bool is_trapped(void) {
    char name[] = "@vtrap[dc]";
    const vector_info *trap = ngGet_Vec_Info(name);
    return trap && trap->v_realdata && trap->v_realdata[0] > 2;
}

int ngSpice_Command(char *command) {
    const char *fault = getenv("NGCORNER_FAULT");
    if (fault && strcmp(fault, "misread") != 0 && command && strcmp(command, "op") == 0 && is_trapped()) {
        if (strcmp(fault, "crash") == 0)
            raise(SIGKILL);
        if (strcmp(fault, "leak") == 0 &&
            mmap(NULL, 8 << 20, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0) !=
                MAP_FAILED)
            usleep(20000);
        while (strcmp(fault, "hang") == 0)
            pause();
    }
    int (*real)(char *) = NULL;
    void *address = dlsym(RTLD_NEXT, "ngSpice_Command");
    memcpy(&real, &address, sizeof address);
    return real(command);
}

static SendChar *print_for_caller;

static int print_with_release(char *line, int library, void *context) {
    char *name = strstr(line, "** ngspice-");
    const char *release = getenv("NGCORNER_RELEASE");
    if (name && release)
        memcpy(name + strlen("** ngspice-"), release, 2);
    return print_for_caller(line, library, context);
}

/* Its banner names the two-digit release NGCORNER_RELEASE, if that is set. */
int ngSpice_Init(SendChar *print, SendStat *status, ControlledExit *quit, SendData *data, SendInitData *plot,
                 BGThreadRunning *running, void *context) {
    int (*real)(SendChar *, SendStat *, ControlledExit *, SendData *, SendInitData *, BGThreadRunning *,
                void *) = NULL;
    void *address = dlsym(RTLD_NEXT, "ngSpice_Init");
    memcpy(&real, &address, sizeof address);
    print_for_caller = print;
    return real(print_with_release, status, quit, data, plot, running, context);
}

int ngSpice_Circ(char **lines) {
    const char *fault = getenv("NGCORNER_FAULT"), *text = getenv("NGCORNER_MISREAD");
    for (char **line = lines; fault && strcmp(fault, "misread") == 0 && text && *line; line++)
        if (strstr(*line, text))
            strstr(*line, text)[strlen(text) - 1] = '9';
    int (*real)(char **) = NULL;
    void *address = dlsym(RTLD_NEXT, "ngSpice_Circ");
    memcpy(&real, &address, sizeof address);
    return real(lines);
}
