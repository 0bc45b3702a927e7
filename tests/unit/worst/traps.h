/* Closed-form problems that mislead a worst-case search, with their answers. */
#ifndef NGC_TESTS_WORST_TRAPS_H
#define NGC_TESTS_WORST_TRAPS_H

#include "worst/worst.h"

/* f is the measure; s holds the draws, and o the operating values, each from -1 to 1 with 0 as nominal. */
typedef struct trap {
    const char *name;
    double (*f)(const double *s, const double *o);
    size_t used, operating; /* variables that f reads */
    ngc_side side;
    double worst; /* at 3 sigma */
    size_t ties;  /* further worst points, at least */
    double limit, distance;
    double tolerance; /* of the shift from nominal, and of the distance; 0 for 0.5 % */
    ngc_distribution distribution;
} trap;

extern const trap traps[];
extern const size_t trap_count;

/* One trap among idle variables, with those that it reads scattered by the seed. */
typedef struct trap_case {
    const trap *trap;
    ngc_space space;
    ngc_statistical *statistical;
    ngc_operating operating[3];
    ngc_measure measure;
    size_t *places;
    ngc_function_evaluator evaluator;
    ngc_worst_memory *memory; /* NULL unless the caller sets it */
    ngc_finding value, distance;
} trap_case;

const trap *trap_named(const char *name);
void trap_open(trap_case *self, const trap *problem, size_t idle, uint64_t seed);
ngc_status trap_search(trap_case *self, ngc_search_method method, uint64_t seed, ngc_error *error);
/* What is wrong with the findings, or NULL. `slack` multiplies the trap's tolerance. */
const char *trap_fault(const trap_case *self, double slack, bool with_ties);
void trap_close(trap_case *self);

#endif
