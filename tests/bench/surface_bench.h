/* What the benchmark programs of the surfaces share. */
#ifndef NGC_TESTS_SURFACE_BENCH_H
#define NGC_TESTS_SURFACE_BENCH_H

#include "base/csv.h"

#include <stdio.h>
#include <time.h>

static inline double cpu_seconds(void) {
    return (double)clock() / CLOCKS_PER_SEC;
}

static inline void require(ngc_status status, const ngc_error *error) {
    if (status != NGC_OK) {
        fprintf(stderr, "%s\n", error->message);
        exit(1);
    }
}

/* The last `count` rows of a samples.csv, as [count x *width] numbers without the status. The caller frees.
 */
static inline double *last_samples(const char *path, size_t count, size_t *width) {
    ngc_error error;
    ngc_csv csv;
    require(ngc_csv_read(path, (ngc_place){0}, NGC_DECIMAL_POINT, NULL, &csv, &error), &error);
    if (csv.row_count < count)
        require(ngc_fail(&error, NGC_BAD_INPUT, "%s has fewer than %zu rows", path, count), &error);
    *width = csv.column_count - 1;
    double *numbers = ngc_alloc(count * *width, sizeof *numbers);
    for (size_t i = 0; i < count * *width; i++)
        require(ngc_csv_number(&csv, csv.row_count - count + i / *width, i % *width, &numbers[i], &error),
                &error);
    ngc_csv_free(&csv);
    return numbers;
}

static inline size_t count_of(const char *argument) {
    return strtoul(argument, NULL, 10);
}

#endif
