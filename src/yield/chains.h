/* The levels of subset simulation (Au and Beck 2001): samples of ever rarer sets, each within the one before.
 */
#ifndef NGC_YIELD_CHAINS_H
#define NGC_YIELD_CHAINS_H

#include "base/random.h"
#include "base/space.h"

enum {
    NGC_CHAIN_LENGTH = 8
}; /* so each level holds an eighth of the one before; shorter chains mix too little */

typedef struct ngc_chain_sample {
    double margin;    /* -INFINITY where the simulation failed */
    double value;     /* that gave the margin */
    double clearance; /* a second guide towards failure, which is predicted below 0; INFINITY for none */
    bool earlier;     /* it fails a spec that is counted before this one */
    size_t root;      /* its ancestor in the first level; set by the chains */
} ngc_chain_sample;

/* Simulates the draws of points[count x dimension]; fills their operating parts, and samples[count]. */
typedef ngc_status (*ngc_chain_function)(void *context, size_t count, double *points,
                                         ngc_chain_sample *samples, ngc_error *error);

/* Set the first seven members and zero the others. */
typedef struct ngc_chains {
    const ngc_space *space;
    size_t chain_count;
    ngc_random random;
    ngc_chain_function simulate;
    void *context;
    double goal;           /* every level keeps all samples with a margin below this */
    bool trusts_clearance; /* more than the margin */

    size_t count;                         /* of a level: chain_count * NGC_CHAIN_LENGTH */
    ngc_chain_sample *samples;            /* [count] of the present level */
    double *points;                       /* [count x dimension] */
    double probability;                   /* of the set that they are drawn from */
    double margin_bound, clearance_bound; /* that set holds the points that are below either */
    double step;                          /* of the proposals */
    size_t simulated;
} ngc_chains;

void ngc_chains_free(ngc_chains *chains);

/* The first level: plain samples. */
ngc_status ngc_chains_begin(ngc_chains *chains, ngc_error *error);

/* The next level. `advanced` is false, and nothing changes, where an eighth of the samples have reached the
 * goal or nothing tells them apart. */
ngc_status ngc_chains_advance(ngc_chains *chains, bool *advanced, ngc_error *error);

/* The levels, a real number, on the way to a probability. */
double ngc_chain_levels(double probability);
/* The number of chains with which that way takes `allowance` simulations. */
double ngc_chains_within(double allowance, double probability);

#endif
