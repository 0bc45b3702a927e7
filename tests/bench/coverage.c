/* bench_coverage lists the problems. bench_coverage NAME FIRST_SEED SEEDS [ACCURACY BUDGET FROM_WORST] runs
 * one, and prints a line a seed: the truth, the estimate, its interval, the simulations, the regions, the CPU
 * seconds, the method, the status. An accuracy of 0 is the problem's own, and a budget of 0 is none. With
 * FROM_WORST 1, the design points come from the search of `worst`. */
#include "seeds.h"

#include <time.h>

typedef struct settings {
    double accuracy;
    size_t budget;
    bool from_worst;
} settings;

static ngc_status estimate_from_worst(bench *b, ngc_estimate_options options, ngc_estimate *estimate,
                                      ngc_error *error) {
    ngc_goal goals[MOST_PROBLEM_SPECS];
    ngc_finding findings[MOST_PROBLEM_SPECS] = {0};
    const ngc_finding *distances[MOST_PROBLEM_SPECS];
    for (size_t s = 0; s < b->spec_count; s++) {
        goals[s] = (ngc_goal){NGC_GOAL_DISTANCE, b->specs[s]};
        distances[s] = &findings[s];
    }
    ngc_evaluator *evaluator = &b->function.evaluator;
    ngc_status status = ngc_worst_search(evaluator, &(ngc_search_options){NGC_SEARCH_AUTO, 3, options.seed},
                                         goals, b->spec_count, findings, error);
    options.distances = distances;
    if (status == NGC_OK)
        status = ngc_estimate_failure(evaluator, &options, b->specs, b->spec_count, estimate, error);
    for (size_t s = 0; s < b->spec_count; s++)
        ngc_finding_free(&findings[s]);
    return status;
}

static ngc_status run_seed(const problem *p, double truth, uint64_t seed, const void *given,
                           ngc_error *error) {
    settings asked = *(const settings *)given;
    if (asked.accuracy == 0)
        asked.accuracy = p->accuracy > 0 ? p->accuracy : 0.1;
    bench b;
    bench_open(&b, p);
    b.function.evaluator.budget = asked.budget > 0 ? asked.budget : SIZE_MAX;
    ngc_estimate_options options = {p->estimator, asked.accuracy, seed};
    ngc_estimate estimate = {0};
    clock_t start = clock();
    ngc_status status = asked.from_worst ? estimate_from_worst(&b, options, &estimate, error)
                                         : ngc_estimate_failure(&b.function.evaluator, &options, b.specs,
                                                                b.spec_count, &estimate, error);
    if (status == NGC_OK)
        printf("%.6e %.6e %.6e %.6e %zu %zu %.4f %s %s\n", truth, estimate.failure.value,
               estimate.failure.low, estimate.failure.high, b.function.evaluator.spent,
               estimate.specs[0].region_count, (double)(clock() - start) / CLOCKS_PER_SEC,
               ngc_estimator_name(estimate.estimator), ngc_estimate_status_name(estimate.status));
    ngc_estimate_free(&estimate);
    bench_close(&b);
    return status;
}

int main(int argc, char **argv) {
    settings asked = {0};
    if (argc == 7)
        asked = (settings){strtod(argv[4], NULL), strtoull(argv[5], NULL, 10), argv[6][0] == '1'};
    return run_seeds(argc, argv, argc == 4 || argc == 7, run_seed, &asked);
}
