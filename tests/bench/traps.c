/* Runs the worst-case search on the closed-form traps, over many seeds: bench_traps [SEEDS [auto|mads
 * [NAME]]]. */
#include "tests/unit/worst/traps.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const size_t IDLE[] = {0, 30, 500};

/* Prints the misses and the mean count; with `verbose`, each miss. Returns the misses. */
static size_t try_trap(const trap *problem, size_t idle, size_t seeds, ngc_search_method method,
                       bool verbose) {
    size_t misses = 0, spent = 0;
    const char *fault = "";
    for (size_t seed = 1; seed <= seeds; seed++) {
        trap_case run;
        ngc_error error;
        trap_open(&run, problem, idle, seed);
        const char *found =
            trap_search(&run, method, seed, &error) != NGC_OK
                ? "error"
                : trap_fault(&run, method == NGC_SEARCH_MADS ? 10 : 1, method == NGC_SEARCH_AUTO);
        if (found && verbose)
            printf("\n  seed %zu, %zu idle: %s: value %s %.6g with %zu ties; distance %s %.6g", seed, idle,
                   found, ngc_finding_status_name(run.value.status),
                   run.value.points ? run.value.points[0].value : 0, run.value.tie_count,
                   ngc_finding_status_name(run.distance.status), run.distance.distance);
        fault = found ? found : fault;
        misses += found != NULL;
        spent += run.evaluator.evaluator.spent;
        trap_close(&run);
    }
    printf(" %6zu %3zu %-17s", seeds ? spent / seeds : 0, misses, fault);
    return misses;
}

int main(int count, char **arguments) {
    size_t seeds = count > 1 ? strtoul(arguments[1], NULL, 10) : 20, misses = 0, runs = 0;
    ngc_search_method method =
        count > 2 && strcmp(arguments[2], "mads") == 0 ? NGC_SEARCH_MADS : NGC_SEARCH_AUTO;
    size_t columns = method == NGC_SEARCH_MADS ? 2 : 3;
    printf("Mean simulations for value and distance, and misses in %zu seeds, with 0, 30 and 500 idle "
           "variables\n",
           seeds);
    for (size_t t = 0; t < trap_count && seeds > 0; t++) {
        if (count > 3 && strcmp(arguments[3], traps[t].name) != 0)
            continue;
        printf("%-22s", traps[t].name);
        for (size_t k = 0; k < columns; k++, runs += seeds)
            misses += try_trap(&traps[t], IDLE[k], seeds, method, count > 3);
        printf("\n");
    }
    printf("%zu misses in %zu runs\n", misses, runs);
    return 0;
}
