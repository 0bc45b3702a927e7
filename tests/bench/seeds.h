/* The command line of the benchmarks that run one closed-form problem with many seeds: NAME FIRST_SEED SEEDS.
 */
#ifndef NGC_TESTS_BENCH_SEEDS_H
#define NGC_TESTS_BENCH_SEEDS_H

#include "tests/unit/yield/problems.h"

#include <cblas.h>
#include <stdio.h>
#include <stdlib.h>

typedef ngc_status (*seed_run)(const problem *p, double truth, uint64_t seed, const void *settings,
                               ngc_error *error);

/* Lists the problems where the arguments do not fit, or name none. Returns the exit status. */
static inline int run_seeds(int argc, char **argv, bool arguments_fit, seed_run run, const void *settings) {
    const problem *p = arguments_fit ? find_problem(argv[1]) : NULL;
    if (!p) {
        for (size_t i = 0; i < problem_count; i++)
            printf("%s %zu\n", problems[i].name, problems[i].variables);
        return argc == 1 ? 0 : 2;
    }
    openblas_set_num_threads(1);
    uint64_t first = strtoull(argv[2], NULL, 10), seeds = strtoull(argv[3], NULL, 10);
    double truth = p->truth();
    ngc_error error;
    for (uint64_t seed = first; seed < first + seeds; seed++)
        if (run(p, truth, seed, settings, &error) != NGC_OK) {
            (void)fprintf(stderr, "%s\n", error.message);
            return 1;
        }
    return 0;
}

#endif
