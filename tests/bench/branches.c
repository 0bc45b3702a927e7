/* Runs the worst-case search on closed-form measures with many local optima: bench_branches [SEEDS [ROW]]. */
#include "tests/unit/worst/branches.h"

#include "base/memory.h"

#include <math.h>
#include <stdio.h>

static const branch_problem ROWS[] = {
    {LADDER_INL, 16},
    {LADDER_INL, 64},
    {LADDER_INL, 32, .ranged = true},
    {LADDER_INL, 64, true},
    {LADDER_DNL, 64},
    {LADDER_DNL, 16, true},
    {BINARY_INL, 8},
    {LEAST_MARGIN, 6},
    {LEAST_MARGIN, 30},
    {LEAST_MARGIN, 30, true},
    {CURVED_MARGIN, 30},
    {TRIMMED, 6},
    {TRIMMED, 30},
    {TRIMMED, 6, .ranged = true},
    {TRIMMED, 6, true},
    {TRIMMED_SIZE, 6},
    {COARSELY_TRIMMED, 6},
    {UNEVENLY_TRIMMED, 6},
    {TWICE_TRIMMED, 6},
};

/* With `verbose`, also each seed. */
static void print_row(branch_problem problem, size_t seeds, bool verbose) {
    size_t spent = 0, values = 0, distances = 0, stalled = 0;
    double largest = 0;
    for (problem.seed = 1; problem.seed <= seeds; problem.seed++) {
        branch_result found = branch_search(&problem);
        spent += found.spent;
        stalled += found.status == NGC_FINDING_STALLED;
        values += found.status == NGC_FINDING_CONVERGED && fabs(found.shortfall) <= 0.02;
        distances += fabs(found.distance / 3.5 - 1) <= 0.02;
        largest = fmax(largest, found.shortfall);
        if (verbose)
            printf("seed %zu: %s, short by %.4f; %s at %.4f; %zu points\n", (size_t)problem.seed,
                   ngc_finding_status_name(found.status), found.shortfall,
                   ngc_finding_status_name(found.distance_status), found.distance, found.spent);
    }
    printf("| %s%s | %zu %s | %zu | %zu | %zu | %.1f %% | ", branch_kind_name(problem.kind),
           problem.ranged ? ", over a range" : "", problem.n, problem.uniform ? "uniform" : "normal",
           seeds ? spent / seeds : 0, values, stalled, 100 * largest);
    printf(problem.uniform ? "|\n" : "%zu |\n", distances);
}

int main(int count, char **arguments) {
    size_t seeds = count > 1 ? strtoul(arguments[1], NULL, 10) : 20;
    printf("| Measure | Variables | Mean points | Values within 2 %% | Stalled | Largest shortfall | "
           "Distances within "
           "2 %% |\n"
           "| --- | --- | --- | --- | --- | --- | --- |\n");
    for (size_t row = 0; row < NGC_COUNT(ROWS); row++)
        if (count <= 2 || strtoul(arguments[2], NULL, 10) == row)
            print_row(ROWS[row], seeds, count > 2);
    return 0;
}
