/* What the benchmark programs of the surfaces share. */
#ifndef NGC_TESTS_SURFACE_BENCH_H
#define NGC_TESTS_SURFACE_BENCH_H

#include "base/memory.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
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

/* The last `count` rows of a samples.csv, as [count x *width] numbers without the status. It is read line by
 * line, since it may be a gigabyte. The caller frees. */
static inline double *last_samples(const char *path, size_t count, size_t *width) {
    ngc_error error;
    FILE *file = fopen(path, "r");
    char *line = NULL;
    size_t capacity = 0, rows = 0;
    *width = 0;
    for (; file && getline(&line, &capacity, file) > 0; rows++)
        for (const char *c = line; rows == 0 && *c; c++)
            *width += *c == ',';
    if (!file || rows <= count || fseek(file, 0, SEEK_SET) != 0)
        require(ngc_fail(&error, NGC_BAD_INPUT, "%s has fewer than %zu rows", path, count), &error);
    double *numbers = ngc_alloc(count * *width, sizeof *numbers), *next = numbers;
    for (size_t row = 0; row < rows && getline(&line, &capacity, file) > 0; row++) {
        char *c = line;
        for (size_t k = 0; k < *width && row + count >= rows; k++, c++)
            *next++ = *c == ',' ? NAN : strtod(c, &c);
    }
    free(line);
    fclose(file);
    return numbers;
}

/* The first `count` names in the header of a samples.csv. The caller frees the first, and then the list. */
static inline char **column_names(const char *path, size_t count) {
    char **names = NGC_NEW(char *, count), *line = NULL;
    size_t capacity = 0;
    FILE *file = fopen(path, "r");
    if (file && getline(&line, &capacity, file) > 0)
        for (size_t k = 0; k < count; k++)
            names[k] = strsep(&line, ",");
    if (file)
        fclose(file);
    return names;
}

static inline size_t count_of(const char *argument) {
    return strtoul(argument, NULL, 10);
}

#endif
