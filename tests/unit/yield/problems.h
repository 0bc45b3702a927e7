/* Failure problems with known probabilities, for the tests and the coverage benchmark. */
#ifndef NGC_TESTS_YIELD_PROBLEMS_H
#define NGC_TESTS_YIELD_PROBLEMS_H

#include "yield/estimate.h"

enum { MOST_FACTORS = 16, MOST_PROBLEM_SPECS = 3 };

/* The measures are functions of factors: sums of disjoint blocks of variables, each with variance 1. */
typedef struct problem {
    const char *name;
    size_t variables;
    size_t factors; /* at most MOST_FACTORS; 0 where the measures read the draws themselves */
    void (*measure)(const double *u, const double *operating, double *values);
    double (*truth)(void); /* the probability that any measure exceeds its limit or has no value */
    size_t spec_count;
    double limits[MOST_PROBLEM_SPECS];
    size_t uniform, two_point; /* the first variables are uniform, and the next two-point */
    size_t ranges;             /* operating variables from -1 to 1 */
    ngc_estimator estimator;
    double accuracy; /* at which the benchmark runs it; 0 for the default of 0.1 */
} problem;

extern const problem problems[];
extern const size_t problem_count;

const problem *find_problem(const char *name);

/* A problem ready to evaluate. It points into itself: do not copy it. */
typedef struct bench {
    const problem *problem;
    ngc_space space;
    ngc_function_evaluator function;
    ngc_spec specs[MOST_PROBLEM_SPECS];
    size_t spec_count;
    ngc_statistical *variables;
    double *weights; /* [variables] in their factors; without factors, room for the draws */
} bench;

void bench_open(bench *b, const problem *p);
void bench_close(bench *b);

#endif
