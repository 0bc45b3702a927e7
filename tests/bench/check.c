/* bench_check lists the problems. bench_check NAME FIRST_SEED SEEDS gives one a checked worst-case analysis,
 * and prints a line a seed: the true failure probability, the reported one, its interval, the points of the
 * search, of the check and of the estimate, the probability from the distances alone, the reason for
 * sampling on, and whether the result is settled. */
#include "check/analysis.h"
#include "seeds.h"

static ngc_status run_seed(const problem *p, double truth, uint64_t seed, const void *settings,
                           ngc_error *error) {
    (void)settings;
    bench b;
    bench_open(&b, p);
    ngc_analysis_options options = {{NGC_SEARCH_AUTO, 3, seed}};
    ngc_analysis analysis;
    ngc_status status = ngc_analyse(&b.function.evaluator, &options, b.specs, b.spec_count, &analysis, error);
    const ngc_spec_evidence *first = &analysis.sides[0].evidence;
    /* One spec's own probability keeps the digits that 1 - yield loses. */
    ngc_probability failure = b.spec_count == 1 ? first->failure : ngc_complement(analysis.yield);
    ngc_doubt doubt = NGC_DOUBT_NONE;
    double from_distances = 0;
    bool settled = true;
    for (size_t s = 0; s < analysis.side_count; s++) {
        const ngc_spec_evidence *evidence = &analysis.sides[s].evidence;
        doubt = doubt == NGC_DOUBT_NONE && !ngc_planes_hold(evidence) ? evidence->doubt : doubt;
        from_distances += evidence->from_distance;
        settled = settled && evidence->settled;
    }
    printf("%.6e %.6e %.6e %.6e %zu %zu %zu %.6e %s %d\n", truth, failure.value, failure.low, failure.high,
           analysis.search_points, analysis.check_points, analysis.estimate_points, from_distances,
           ngc_doubt_name(doubt), settled);
    ngc_analysis_free(&analysis);
    bench_close(&b);
    return status;
}

int main(int argc, char **argv) {
    return run_seeds(argc, argv, argc == 4, run_seed, NULL);
}
