/* bench_ridges SAMPLES.csv TRAINING TESTS COLUMN INPUT...: the errors of PROBE and P2M at each rank. The
 * target and the inputs are column numbers. */
#include "base/matrix.h"
#include "surface/pursuit.h"
#include "surface_bench.h"

#include <math.h>

enum { RANKS = 10, SEGMENTS = 8 };

/* The rows from `first` up to `end` that have a value. */
static ngc_data data_of(const double *numbers, size_t width, size_t first, size_t end, size_t d,
                        char *const *inputs, size_t column) {
    size_t count = 0;
    for (size_t row = first; row < end; row++)
        count += !isnan(numbers[row * width + column]);
    ngc_data data = ngc_data_new(count, d, (ngc_mode_grid){.count = 1});
    for (size_t row = first, i = 0; row < end; row++) {
        if (isnan(numbers[row * width + column]))
            continue;
        for (size_t j = 0; j < d; j++)
            data.u[j * count + i] = numbers[row * width + count_of(inputs[j])];
        data.y[i++] = numbers[row * width + column];
    }
    return data;
}

/* By the mean and deviation of the first set. */
static void standardise(size_t count, double *values, size_t other_count, double *others) {
    double mean = ngc_centre(count, values), deviation = ngc_norm(count, values) / sqrt((double)count);
    ngc_scale(count, 1 / deviation, values);
    for (size_t i = 0; i < other_count; i++)
        others[i] = (others[i] - mean) / deviation;
}

int main(int argc, char **argv) {
    if (argc < 6)
        return 2;
    size_t training = count_of(argv[2]), count = training + count_of(argv[3]), d = (size_t)argc - 5,
           width = 0;
    double *numbers = last_samples(argv[1], count, &width);
    ngc_data fitted = data_of(numbers, width, 0, training, d, argv + 5, count_of(argv[4]));
    ngc_data tested = data_of(numbers, width, training, count, d, argv + 5, count_of(argv[4]));
    standardise(fitted.count, fitted.y, tested.count, tested.y);
    for (size_t j = 0; j < d; j++)
        standardise(fitted.count, fitted.u + j * fitted.count, tested.count, tested.u + j * tested.count);
    double *centred = ngc_copy(tested.y, tested.count, sizeof *centred);
    ngc_centre(tested.count, centred);
    for (int method = 0; method < 4; method++) {
        ngc_pursuit pursuit = {&fitted, method % 2 ? SEGMENTS : 0, method < 2};
        double began = cpu_seconds();
        printf("%s%s: {errors: [", method % 2 ? "P2M" : "PROBE", pursuit.published ? " as published" : "");
        for (int rank = 1; rank <= RANKS; rank++) {
            ngc_pursuit_grow(&pursuit);
            ngc_formula formula = ngc_pursuit_formula(&pursuit);
            printf("%.6f%s", sqrt(ngc_data_misfit(&tested, &formula)) / ngc_norm(tested.count, centred),
                   rank < RANKS ? ", " : "]");
            ngc_formula_free(&formula);
        }
        printf(", seconds: %.3f}\n", cpu_seconds() - began);
        ngc_pursuit_free(&pursuit);
    }
    ngc_data_free(&fitted);
    ngc_data_free(&tested);
    free(centred);
    free(numbers);
    return 0;
}
