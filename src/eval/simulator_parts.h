/* The inside of a simulator. */
#ifndef NGC_EVAL_SIMULATOR_PARTS_H
#define NGC_EVAL_SIMULATOR_PARTS_H

#include "eval/pool.h"
#include "eval/simulator.h"

/* One sample of one testbench, with all that it may ask for. */
typedef struct ngc_order {
    size_t bench;
    const double *point;
    unsigned shortcuts, extras;
    size_t measure;    /* the only one wanted, in the space; NGC_ABSENT for all */
    ngc_answer answer; /* out; the caller frees */
} ngc_order;

/* What is known of one testbench. Owns its members. */
typedef struct ngc_bench_findings {
    ngc_answer nominal;
    unsigned shortcuts;     /* those that have not failed a check */
    char *reason;           /* why samples are not set in place; may be NULL */
    char *doubt;            /* why another shortcut went off; may be NULL */
    ngc_node *second_state; /* as in ngc_answer, with `nominal` true or false; may be NULL */
    size_t simulations;     /* of the checks */
} ngc_bench_findings;

struct ngc_simulator {
    const ngc_problem *problem;
    const ngc_study *study;
    const ngc_space *space;
    ngc_watch watch;
    ngc_pool *pool;
    char *version;
    char *library; /* its absolute path; NULL for the system's */
    bool has_osdi;
    uint64_t libraries_hash; /* of the code models and Verilog-A models that a worker has loaded */
    uint64_t spinit_hash;    /* of the settings in the start-up file of its installation; 0 for none */
    uint8_t fingerprint[16];
    bool reparse;
    double timeout;              /* INFINITY for none */
    bool own_timeout;            /* the user gave none, so it follows from the nominal sample */
    double *nominal_point;       /* [dimension] */
    ngc_bench_findings *benches; /* [benches] */
    bool checked;
    ngc_order *check_orders; /* what the checks simulate where all goes well; they own their points */
    size_t check_order_count;
    size_t analyses, rails[NGC_RAILS_OUTSIDE + 1];
    ngc_sample_job job; /* arrays with room for any job */
};

size_t ngc_simulator_measures_of(const ngc_simulator *simulator, size_t bench);
ngc_status ngc_simulator_order(ngc_simulator *simulator, ngc_order *orders, size_t count, ngc_error *error);
/* Adds the answers of one point's orders to a new document of ngc_simulator_confirm. */
void ngc_simulator_document(const ngc_simulator *simulator, const ngc_order *orders, size_t count,
                            ngc_node *document);

/* After the nominal samples: lists the check orders, and gives each testbench the shortcuts on offer. Returns
 * the simulations that the checks count as. */
size_t ngc_checks_plan(ngc_simulator *simulator);
/* Once the check orders are answered: whether they uphold every shortcut, with no further simulation. If so,
 * the checks have ended. */
bool ngc_checks_uphold(ngc_simulator *simulator);
/* Ends the checks, simulating what is not answered yet. */
ngc_status ngc_checks_conclude(ngc_simulator *simulator, ngc_error *error);
void ngc_checks_free(ngc_simulator *simulator);

#endif
