/* bench_coverage lists the problems. bench_coverage NAME FIRST_SEED SEEDS runs one, and prints a line a seed:
 * the truth, the estimate, its interval, the simulations, the regions, the CPU seconds, the method, the
 * status. */
#include "tests/unit/yield/problems.h"

#include <cblas.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static ngc_status run_seed(const problem *p, double truth, uint64_t seed, ngc_error *error) {
    bench b;
    bench_open(&b, p);
    ngc_estimate_options options = {p->estimator, 0.1, seed};
    ngc_estimate estimate;
    clock_t start = clock();
    ngc_status status =
        ngc_estimate_failure(&b.function.evaluator, &options, b.specs, b.spec_count, &estimate, error);
    printf("%.6e %.6e %.6e %.6e %zu %zu %.4f %s %s\n", truth, estimate.failure.value, estimate.failure.low,
           estimate.failure.high, b.function.evaluator.spent, estimate.specs[0].region_count,
           (double)(clock() - start) / CLOCKS_PER_SEC, ngc_estimator_name(estimate.estimator),
           ngc_estimate_status_name(estimate.status));
    ngc_estimate_free(&estimate);
    bench_close(&b);
    return status;
}

int main(int argc, char **argv) {
    const problem *p = argc == 4 ? find_problem(argv[1]) : NULL;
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
        if (run_seed(p, truth, seed, &error) != NGC_OK) {
            (void)fprintf(stderr, "%s\n", error.message);
            return 1;
        }
    return 0;
}
