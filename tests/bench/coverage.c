/* bench_coverage lists the problems. bench_coverage NAME FIRST_SEED SEEDS [ACCURACY BUDGET] runs one, and
 * prints a line a seed: the truth, the estimate, its interval, the simulations, the regions, the CPU seconds,
 * the method, the status. An accuracy of 0 is the problem's own, and a budget of 0 is none. */
#include "tests/unit/yield/problems.h"

#include <cblas.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static ngc_status run_seed(const problem *p, double truth, double accuracy, size_t budget, uint64_t seed,
                           ngc_error *error) {
    bench b;
    bench_open(&b, p);
    b.function.evaluator.budget = budget > 0 ? budget : SIZE_MAX;
    ngc_estimate_options options = {p->estimator, accuracy, seed};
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
    const problem *p = argc == 4 || argc == 6 ? find_problem(argv[1]) : NULL;
    if (!p) {
        for (size_t i = 0; i < problem_count; i++)
            printf("%s %zu\n", problems[i].name, problems[i].variables);
        return argc == 1 ? 0 : 2;
    }
    openblas_set_num_threads(1);
    uint64_t first = strtoull(argv[2], NULL, 10), seeds = strtoull(argv[3], NULL, 10);
    double truth = p->truth(), accuracy = argc == 6 ? strtod(argv[4], NULL) : 0;
    size_t budget = argc == 6 ? strtoull(argv[5], NULL, 10) : 0;
    if (accuracy == 0)
        accuracy = p->accuracy > 0 ? p->accuracy : 0.1;
    ngc_error error;
    for (uint64_t seed = first; seed < first + seeds; seed++)
        if (run_seed(p, truth, accuracy, budget, seed, &error) != NGC_OK) {
            (void)fprintf(stderr, "%s\n", error.message);
            return 1;
        }
    return 0;
}
