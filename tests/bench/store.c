/* bench_store FILE POINTS VARIABLES MEASURES: prints the seconds that storing so many points takes. */
#include "eval/store.h"
#include "base/clock.h"
#include "base/random.h"

#include <math.h>
#include <stdio.h>

static ngc_status fill(ngc_store *store, const ngc_space *space, size_t count, double *seconds,
                       ngc_error *error) {
    size_t variables = space->statistical_count;
    double *numbers = NGC_NEW(double, variables + space->measure_count);
    uint8_t *outcomes = NGC_NEW(uint8_t, space->measure_count);
    ngc_status status = NGC_OK;
    for (size_t i = 0; i < count && status == NGC_OK; i++) {
        ngc_random random = ngc_random_stream(1, "store", i);
        ngc_random_normals(&random, variables + space->measure_count, numbers);
        double began = ngc_seconds();
        status = ngc_store_write(store, ngc_store_find(store, numbers), numbers, numbers + variables,
                                 outcomes, error);
        if (status == NGC_OK)
            status = ngc_store_save(store, i + 1 == count, error);
        *seconds += ngc_seconds() - began;
    }
    free(numbers);
    free(outcomes);
    return status;
}

int main(int argc, char **argv) {
    if (argc != 5)
        return 2;
    ngc_space space = {.statistical_count = strtoul(argv[3], NULL, 10),
                       .measure_count = strtoul(argv[4], NULL, 10)};
    ngc_statistical *variables = NGC_NEW(ngc_statistical, space.statistical_count);
    ngc_measure *measures = NGC_NEW(ngc_measure, space.measure_count);
    for (size_t i = 0; i < space.statistical_count; i++)
        variables[i].name = "x";
    for (size_t m = 0; m < space.measure_count; m++)
        measures[m].name = "y";
    space.statistical = variables;
    space.measures = measures;

    ngc_error error;
    ngc_store *store = NULL;
    double seconds = 0;
    ngc_status status = ngc_store_open(
        argv[1], &(ngc_store_circuit){.space = &space, .simulator = "", .timeout = NAN}, &store, &error);
    if (status == NGC_OK)
        status = fill(store, &space, strtoul(argv[2], NULL, 10), &seconds, &error);
    if (status == NGC_OK)
        printf("%g\n", seconds);
    else
        fprintf(stderr, "%s\n", error.message);
    ngc_store_close(store);
    free(variables);
    free(measures);
    return status != NGC_OK;
}
