/* What to do with a loaded circuit to get one sample: the deck's control block and .meas cards, and the
 * user's own measures, reduced to commands that are known to touch nothing outside the simulator. */
#ifndef NGC_SCRIPT_SCRIPT_H
#define NGC_SCRIPT_SCRIPT_H

#include "base/evaluator.h"
#include "base/node.h"
#include "base/pack.h"
#include "netlist/circuit.h"

typedef struct ngc_script ngc_script;

typedef struct ngc_measure_request {
    const char *name;
    const char *definition; /* "tran find v(out) at=1u" or "v(a)-v(b)" */
    ngc_place place;
} ngc_measure_request;

/* One transistor under --saturation. */
typedef struct ngc_margin_request {
    const char *name, *family; /* of the measure */
    const char *device;        /* as ngspice names it: m.xdut.x1.m0 */
    const char *vdsat;         /* its model's name for the saturation voltage */
} ngc_margin_request;

typedef struct ngc_script_options {
    const ngc_measure_request *measures; /* --measure */
    size_t measure_count;
    const char
        *loop; /* --loop: the lines of the Monte Carlo loops ("12" or "12,30"), or "none"; NULL to decide */
    /* The names under --range and --set. Where the script gives one of them a single value (`set temp=85`,
     * `alter vdd 1.8`, `alterparam`), that command is left out, so that it does not undo the option. */
    const char *const *overridden;
    size_t overridden_count;
    const char *definitions; /* those of the .spiceinit; may be NULL */
    const char *solution;    /* ngc_circuit_solution: the names of the nodes; may be NULL */
    int version;             /* of ngspice, where releases read a script differently; 0 means 39 */
    ngc_lines
        cards; /* the circuit's sources, .param and .option cards, of the top level and in normal form */
    const ngc_margin_request *margins;
    size_t margin_count;
    const char *const *only; /* --only: globs of the measures to keep; with none, all are kept */
    size_t only_count;
    bool tries_proposals; /* where there is no measure, ngc_script_proposals become measures */
    /* May be NULL. Otherwise a reading that needs `solution` sets it, and gives no script and no notes. */
    bool *wants_solution;
} ngc_script_options;

/* Whether a source or a parameter is named like a supply. */
bool ngc_is_supply_name(const char *name);

ngc_status ngc_script_read(ngc_lines control, ngc_lines requests, const ngc_script_options *options,
                           ngc_notes *notes, ngc_script **script, ngc_error *error);
void ngc_script_free(ngc_script *script);

const ngc_measure *ngc_script_measures(const ngc_script *script, size_t *count);  /* groups count from 0 */
const ngc_statistical *ngc_script_draws(const ngc_script *script, size_t *count); /* sgauss and sunif */
/* For ngc_circuit_options. */
const char *const *ngc_script_parameters(const ngc_script *script, size_t *count);
/* The expressions of .meas and analysis cards (vdd/2, tstop), in the deck's syntax and top scope. The script
 * runs those cards as commands, so the loaded circuit holds none of them, and no .save card. */
ngc_lines ngc_script_expressions(const ngc_script *script);
/* What to put after ".save " when the circuit is loaded: all that the measures read. May start with "all". */
const char *ngc_script_saves(const ngc_script *script);
/* The value that the script gave to one of options->overridden, which is then its nominal; otherwise NaN. */
double ngc_script_nominal(const ngc_script *script, const char *name);
/* Of a script with no measure: a map from names to definitions that suit what it plots. Otherwise NULL. */
const ngc_node *ngc_script_proposals(const ngc_script *script);
/* The list of the measures that options->only has left out; may be NULL. */
const ngc_node *ngc_script_left_out(const ngc_script *script);
/* Whether the script, or the text of its .spiceinit, has `optran` find the operating point at once. */
bool ngc_script_chooses_optran(const ngc_script *script, const char *spiceinit);
/* Warns where the script overwrites a value that a variable of the circuit sets. */
void ngc_script_check(const ngc_script *script, const ngc_circuit *circuit, ngc_notes *notes);
/* Fills a map with how the script was read, for `inspect`. */
void ngc_script_describe(const ngc_script *script, ngc_node *map);

/* Something that must have happened before a transient may stop: a time point past `time` and, where
 * `vector` is not NULL, its `count`th crossing of `level` among the points from `time` on. Stop two points
 * late. */
typedef struct ngc_event {
    double time;
    const char *vector; /* as `meas` names it: v(out), i(vdd) */
    double level;
    int direction; /* +1 rising, -1 falling, 0 either */
    size_t count;
} ngc_event;

/* The simulator, as a running script sees it. An implementation embeds this as its first member. */
typedef struct ngc_host ngc_host;
struct ngc_host {
    /* Runs one allowed command, all substitutions made. False where ngspice reports an error. */
    bool (*command)(ngc_host *host, const char *line);
    /* The same for an analysis or `run`. False where it did not finish. */
    bool (*analysis)(ngc_host *host, const char *line);
    /* The same for `alter`, `altermod`, `option` and the like, which the host undoes before the next sample.
     */
    bool (*alter)(ngc_host *host, const char *line);
    /* A vector's real parts, valid until the next call; NULL where there is no such vector. */
    const double *(*vector)(ngc_host *host, const char *name, size_t *length);
    /* `alterparam` of ngc_script_parameters()[index], in effect from the next reset. */
    void (*set_parameter)(ngc_host *host, size_t index, double value);
    /* `reset` within a sample: alterations are undone and the draws stay. */
    bool (*reset)(ngc_host *host);
    /* The name of the current plot. */
    const char *(*plot)(ngc_host *host);
    /* The present value of ngc_script_expressions()[index]. */
    double (*expression)(ngc_host *host, size_t index);
    /* May be NULL. The next analysis is a transient that may stop once all of these have happened. They stay
     * valid until it returns. */
    void (*stop_after)(ngc_host *host, const ngc_event *events, size_t count);
};

/* Runs one sample. `draws` are in sigmas; `wanted` is [measures] or NULL. A measure's value does not depend
 * on which others are wanted, nor on earlier samples. It starts with `destroy all`, and leaves its plots. */
void ngc_script_run(ngc_script *script, ngc_host *host, const double *draws, const bool *wanted,
                    double *values, uint8_t *outcomes);

/* After ngc_script_run: the names for host->vector of the waveform that a measure read and of its axis. They
 * may be complex. False where it read none. */
typedef struct ngc_waveform {
    char x[256], y[256];
    const char *x_label, *y_label;
    char form; /* of a complex y: 'd' decibels, 'p' phase, 'm' magnitude, 'i' imaginary, 'r' real part */
    bool logarithmic;
    /* What the measure is: 'x' a place on the axis, 'y' a value that the waveform takes, 'l' a level such as
     * its mean; otherwise 0. */
    char reads;
} ngc_waveform;
bool ngc_script_waveform(const ngc_script *script, size_t measure, ngc_waveform *waveform);

/* Appends the lines between .control and .endc with which plain ngspice runs this sample and prints
 * NAME = VALUE for each wanted measure. Of the host it calls only set_parameter, reset and expression, and
 * only where the script has expressions. `alterparam NAME=VALUE` and `reset` stand in the lines as they are,
 * so the deck must keep those parameters. */
void ngc_script_write(const ngc_script *script, ngc_host *host, const double *draws, const bool *wanted,
                      ngc_text *out);

/* Packing leaves places out, and equal scripts pack to equal bytes. */
void ngc_script_pack(const ngc_script *script, ngc_text *out);
ngc_script *ngc_script_unpack(ngc_unpacker *in); /* NULL where broken */

#endif
