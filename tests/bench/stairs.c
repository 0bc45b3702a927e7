/* Runs the distance search on clocked comparators in closed form: bench_stairs [SEEDS [BEND [JITTER
 * [NEAR]]]]. */
#include "tests/unit/worst/comparator.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* The seeds take turns in the side of the near edge, the number of treads, the sign of the bend, and in
 * having an operating variable. */
static void print_row(size_t n, double far, size_t seeds, double bend, double jitter, double near) {
    size_t spent = 0, added = 0, most = 0, wrong = 0, stalled = 0, low = 0;
    double largest = 0;
    if (seeds == 0)
        return;
    for (size_t seed = 1; seed <= seeds; seed++) {
        comparator model = {.n = n,
                            .near = seed % 2 ? near : -near,
                            .far = far,
                            .treads = seed % 3 ? 1 : 3,
                            .bend = seed % 4 < 2 ? bend : -bend,
                            .drift = seed % 5 ? 0 : 0.5,
                            .jitter = jitter,
                            .seed = seed};
        comparator_result found = comparator_search(&model);
        double error = fabs(found.distance / found.truth - 1);
        spent += found.spent;
        low += !found.on_top;
        added += found.added;
        most = found.spent > most ? found.spent : most;
        largest = fmax(largest, error);
        if (found.status == NGC_FINDING_STALLED)
            stalled++;
        else if (found.status == NGC_FINDING_BEYOND_REACH)
            wrong += found.truth < 0.98 * NGC_WORST_REACH;
        else
            wrong += !(error <= 0.02);
    }
    printf("| %zu | %g | %zu | %zu | %zu | %.1f %% | %zu | %zu | %zu |\n", n, far, spent / seeds,
           added / seeds, most, 100 * largest, wrong, stalled, low);
}

int main(int count, char **arguments) {
    size_t seeds = count > 1 ? strtoul(arguments[1], NULL, 10) : 20;
    double bend = count > 2 ? strtod(arguments[2], NULL) : 0.015;
    double jitter = count > 3 ? strtod(arguments[3], NULL) : 0.002;
    double near = count > 4 ? strtod(arguments[4], NULL) : 0.3;
    static const size_t sizes[] = {12, 65, 300};
    static const double edges[] = {4, 6, 8, 12};
    printf(
        "| Variables | Failing edge | Mean points | of them for the distance | Most points | Largest error | "
        "Wrong | Stalled | Values a step short |\n| --- | --- | --- | --- | --- | --- | --- | --- | --- |\n");
    for (size_t s = 0; s < 3; s++)
        for (size_t e = 0; e < 4; e++)
            print_row(sizes[s], edges[e], seeds, bend, jitter, near);
    return 0;
}
