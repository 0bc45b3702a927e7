/* What to do with a loaded circuit to get one sample: the deck's control block and .meas cards, and the
 * user's own measures, reduced to commands that are known to touch nothing outside the simulator. */
#ifndef NGC_SCRIPT_SCRIPT_H
#define NGC_SCRIPT_SCRIPT_H

#include "base/evaluator.h"
#include "base/node.h"
#include "base/pack.h"
#include "netlist/deck.h"

typedef struct ngc_script ngc_script;

typedef struct ngc_measure_request {
    const char *name;
    const char *definition; /* "tran find v(out) at=1u" or "v(a)-v(b)" */
    ngc_place place;
} ngc_measure_request;

typedef struct ngc_script_options {
    const ngc_measure_request *measures; /* --measure */
    size_t measure_count;
    const char *loop; /* --loop: the line of the Monte Carlo loop, or "none"; NULL to decide */
} ngc_script_options;

ngc_status ngc_script_read(ngc_lines control, ngc_lines requests, const ngc_script_options *options,
                           ngc_notes *notes, ngc_script **script, ngc_error *error);
void ngc_script_free(ngc_script *script);

const ngc_measure *ngc_script_measures(const ngc_script *script, size_t *count);  /* groups count from 0 */
const ngc_statistical *ngc_script_draws(const ngc_script *script, size_t *count); /* sgauss and sunif */
/* For ngc_circuit_options. */
const char *const *ngc_script_parameters(const ngc_script *script, size_t *count);
ngc_lines ngc_script_extra_cards(const ngc_script *script);
/* Fills a map with how the script was read, for `inspect`. */
void ngc_script_describe(const ngc_script *script, ngc_node *map);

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
};

/* Runs one sample. `draws` are in sigmas; `wanted` is [measures] or NULL. A measure's value does not depend
 * on which others are wanted, nor on earlier samples. */
void ngc_script_run(ngc_script *script, ngc_host *host, const double *draws, const bool *wanted,
                    double *values, uint8_t *outcomes);

/* Appends the lines of a control block with which plain ngspice runs this sample and prints NAME = VALUE for
 * each measure. */
void ngc_script_write(const ngc_script *script, const double *draws, ngc_text *out);

/* Packing leaves places out, and equal scripts pack to equal bytes. */
void ngc_script_pack(const ngc_script *script, ngc_text *out);
ngc_script *ngc_script_unpack(ngc_unpacker *in); /* NULL where broken */

#endif
