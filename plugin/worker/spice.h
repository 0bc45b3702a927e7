/* The binding to libngspice, which a process can load once. The library reports by printing, so this reads
 * what it prints. */
#ifndef NGC_WORKER_SPICE_H
#define NGC_WORKER_SPICE_H

#include "base/node.h"

#include <ngspice/sharedspice.h>
#include <stdint.h>

/* The library cuts longer commands short. */
#define NGC_MAX_COMMAND 1023

/* Settings that change no result: one thread, and no work for a reader who is not there. */
#define NGC_OWN_SETTINGS "set num_threads=1\nset no_mem_check\noption noinit norefvalue\n"

/* What the latest command printed. */
typedef struct ngc_heard {
    bool error;
    bool aborted;     /* an analysis failed */
    bool interrupted; /* an analysis was stopped */
    bool stepped;     /* an operating point needed more than Newton's method */
    bool last_resort; /* an operating point needed source stepping or a transient */
    int breakpoint;   /* the number of the `stop` that was met; 0 for none */
} ngc_heard;

typedef struct ngc_spice {
    int (*command)(char *line);
    int (*circuit)(char **lines);
    vector_info *(*vector)(char *name);
    char *(*plot)(void);
    char **(*vectors)(char *plot);

    char version[200];
    int major;
    bool has_osdi;

    ngc_heard heard;
    ngc_text complaints; /* since the caller last cleared them, without the routine notes */
    ngc_text *output;    /* where not NULL, receives all that is printed */
    ngc_node *warnings;  /* where not NULL, a list that receives each warning once */
    char warned_model[64];
    bool muted;
    size_t commands, analyses, questions;

    /* Set before opening; on_point needs it. */
    bool sends_points;
    /* Where not NULL, gets each point of an analysis. */
    void (*on_point)(void *context, const vecvaluesall *point);
    void *point_context;
    /* For the library's users to call where a job begins another simulation, with a time limit of its own. */
    void (*begin_again)(struct ngc_spice *spice);
    /* Called where ngspice gives up. Must not return. */
    void (*on_exit)(const char *complaints);
} ngc_spice;

/* Writes the working folder's .spiceinit: `settings`, and then our own. */
ngc_status ngc_write_spiceinit(const char *settings, ngc_error *error);

/* Loads the library at `path`, or the system's where that is NULL. It runs the working folder's .spiceinit.
 */
ngc_status ngc_spice_open(ngc_spice *spice, const char *path, ngc_error *error);

/* A hash of the code models and Verilog-A models that are loaded. */
uint64_t ngc_spice_libraries_hash(void);
/* Of the settings in the installation's start-up file, spinit; 0 where it has none that could change a value.
 */
uint64_t ngc_spice_spinit_hash(void);

/* False where ngspice reports an error. */
bool ngc_spice_command(ngc_spice *spice, const char *line);
bool ngc_spice_commandf(ngc_spice *spice, const char *format, ...) NGC_PRINTF(2, 3);
/* The same, keeping the complaints to itself. */
bool ngc_spice_try(ngc_spice *spice, const char *line);
/* False where the analysis failed or was interrupted. */
bool ngc_spice_analysis(ngc_spice *spice, const char *line);
/* Sets the circuit up as an analysis does, and simulates nothing. */
void ngc_spice_set_up(ngc_spice *spice);
/* Loads a whole deck, whose text it cuts up. False where ngspice reports an error. */
bool ngc_spice_load(ngc_spice *spice, ngc_text *deck);

/* Valid until the next call; NULL where there is no such vector or it is empty. */
const vector_info *ngc_spice_vector(ngc_spice *spice, const char *name);
/* The same for a parameter or an operating-point value of a device or a model; and its first number, or NaN.
 */
const vector_info *ngc_spice_ask(ngc_spice *spice, const char *owner, const char *parameter);
double ngc_spice_parameter(ngc_spice *spice, const char *device, const char *parameter);
/* The names in a plot, NULL-terminated and valid until the next call. `plot` is NULL for the current one. */
char *const *ngc_spice_vectors(ngc_spice *spice, const char *plot);

#endif
