/* The inside of a simulator, for its checks. */
#ifndef NGC_EVAL_SIMULATOR_PARTS_H
#define NGC_EVAL_SIMULATOR_PARTS_H

#include "eval/pool.h"
#include "eval/simulator.h"

struct ngc_simulator {
    const ngc_problem *problem;
    const ngc_study *study;
    const ngc_space *space;
    ngc_watch watch;
    ngc_pool *pool;
    char *version;
    bool has_osdi;
    uint8_t fingerprint[16];
    bool reparse;
    double timeout;            /* INFINITY for none */
    bool own_timeout;          /* the user gave none, so it follows from the nominal sample */
    unsigned *shortcuts;       /* [benches] those that passed their checks */
    double *nominal_point;     /* [dimension] */
    ngc_trace *nominal_traces; /* [measures] */
    size_t analyses;
    ngc_assignment job; /* arrays with room for any job */
};

/* One sample of one testbench, with all that it may ask for. */
typedef struct ngc_order {
    size_t bench;
    const double *point;
    unsigned shortcuts, extras;
    size_t measure;    /* the only one wanted, in the space; NGC_ABSENT for all */
    ngc_answer answer; /* out; the caller frees */
} ngc_order;

ngc_status ngc_simulator_order(ngc_simulator *simulator, ngc_order *orders, size_t count, ngc_error *error);

#endif
