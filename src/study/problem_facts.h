/* What a problem knows of its circuits without simulating. A `point` is one of ngc_problem_space. All that
 * these functions return lives as long as the problem. */
#ifndef NGC_STUDY_PROBLEM_FACTS_H
#define NGC_STUDY_PROBLEM_FACTS_H

#include "netlist/inventory.h"
#include "study/problem.h"

/* Those of one testbench, under the sections that its deck names. */
const ngc_transistor *ngc_problem_transistors(const ngc_problem *problem, size_t bench, size_t *count);
/* The sum of w l m over the MOSFETs of the first testbench, in square metres. */
double ngc_problem_gate_area(const ngc_problem *problem, const double *point);
/* Equal at two points if, and only if, each device is in the same bin and each .if takes the same branch. */
uint64_t ngc_problem_bins(const ngc_problem *problem, const double *point);

/* Both fill shifts[statistical variables]; `of` is NULL for a variable of which nothing is known. The first
 * gives what each variable's coordinate at `point` comes to. The second gives, at the nominal point, one
 * standard deviation of a normal variable, and the half-width of a bounded one, in the `direction` +1 or -1.
 */
void ngc_problem_shifts(const ngc_problem *problem, const double *point, ngc_shift *shifts);
void ngc_problem_deviations(const ngc_problem *problem, int direction, ngc_shift *shifts);

/* Variation that the user asked for: a tolerance, or a statistical switch that is on. Where `count` is 0 it
 * reaches nothing, and reading the problem has warned of that. */
typedef struct ngc_asked {
    bool is_switch;
    const char *name; /* the pattern, or the switch */
    const char *text; /* a tolerance as it was typed; may be NULL */
    ngc_place place;
    size_t *variables; /* [count] the statistical variables that it makes or lets through */
    size_t count;
    const char **parts; /* [part_count] what a tolerance matched: r1, x1.r2, small.bf */
    size_t part_count;
} ngc_asked;

const ngc_asked *ngc_problem_asked(const ngc_problem *problem, size_t *count);

/* The absolute paths of the files that ngspice reads while it simulates: devices' data, and the libraries
 * of code models and Verilog-A models that the user loads. */
const char *const *ngc_problem_data_files(const ngc_problem *problem, size_t *count);
/* As ngc_circuit_own_reading, for a testbench under the sections that its deck names. */
const char *ngc_problem_own_reading(const ngc_problem *problem, size_t bench);

#endif
