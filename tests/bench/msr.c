/* bench_msr GRID.csv EACH TESTS FEW.csv FEW_MODES FEW_EACH FEW_TESTS: error against samples a mode.
 *
 * GRID has EACH samples in all 168 modes and then TESTS more. FEW has FEW_EACH in a few of those modes, and
 * then FEW_TESTS, on which every method is tested. The last four columns are the three axes and the measure.
 */
#include "base/matrix.h"
#include "surface/fit.h"
#include "surface_bench.h"

#include <math.h>
#include <string.h>

enum { AXES = 3, MODES = 168 };

typedef struct sheet {
    double *numbers;
    size_t width, modes, training, tests;
} sheet;

/* Numbers the modes as they first occur in `owner`. */
static size_t mode_in(const sheet *owner, const double *row) {
    size_t mode = 0, first = owner->width - 1 - AXES;
    while (ngc_distance(AXES, owner->numbers + mode * owner->width + first, row + first) > 0)
        mode++;
    return mode;
}

static void rank_levels(const sheet *grid, size_t levels[MODES][AXES]) {
    for (size_t axis = 0; axis < AXES; axis++) {
        const double *column = grid->numbers + grid->width - 1 - AXES + axis;
        double sorted[MODES];
        for (size_t mode = 0; mode < grid->modes; mode++)
            sorted[mode] = column[mode * grid->width];
        ngc_sort(grid->modes, sorted);
        for (size_t mode = 0; mode < grid->modes; mode++)
            for (size_t i = 0; sorted[i] < column[mode * grid->width]; i++)
                levels[mode][axis] += sorted[i] != sorted[i + 1];
    }
}

static void print_error(const char *method, ngc_fit_options options, const sheet *fitted, size_t each,
                        const sheet *tested) {
    size_t d = fitted->width - 1 - AXES, training = each * fitted->modes, count = training + tested->tests;
    size_t levels[MODES][AXES] = {{0}}, *modes = NGC_NEW(size_t, count);
    double *x = ngc_alloc(count * d, sizeof *x), *y = NGC_NEW(double, count);
    bool *held_out = NGC_NEW(bool, count);
    rank_levels(fitted, levels);
    for (size_t i = 0; i < count; i++) {
        held_out[i] = i >= training;
        const double *row = held_out[i] ? tested->numbers + (tested->training + i - training) * tested->width
                                        : fitted->numbers + i * fitted->width;
        memcpy(x + i * d, row, d * sizeof *x);
        y[i] = row[fitted->width - 1];
        modes[i] = mode_in(fitted, row);
    }
    ngc_samples samples = {"delay", count, d, x, y, held_out, modes, {fitted->modes, AXES, levels[0]}};
    ngc_error error;
    ngc_fit fit;
    if (ngc_fit_train(&samples, &options, &fit, &error) == NGC_OK) {
        ngc_fit_test(&samples, &fit);
        printf("- {method: %s, each: %zu, rms: %.6e, error: %.6f}\n", method, each, fit.rms, fit.error);
    }
    ngc_fit_free(&fit);
    free(modes);
    free(x);
    free(y);
    free(held_out);
}

int main(int argc, char **argv) {
    if (argc != 8)
        return 2;
    sheet grid = {.modes = MODES, .training = MODES * count_of(argv[2]), .tests = count_of(argv[3])};
    sheet few = {.modes = count_of(argv[5]),
                 .training = count_of(argv[5]) * count_of(argv[6]),
                 .tests = count_of(argv[7])};
    grid.numbers = last_samples(argv[1], grid.training + grid.tests, &grid.width);
    few.numbers = last_samples(argv[4], few.training + few.tests, &few.width);
    static const size_t sizes[] = {3,   5,   10,  20,  30,  50,  75,   100, 140,
                                   190, 300, 400, 500, 600, 800, 1200, 2000};
    for (size_t i = 0; i < NGC_COUNT(sizes); i++) {
        size_t each = sizes[i];
        if (each * grid.modes <= grid.training) {
            print_error("published", (ngc_fit_options){NGC_SURFACE_MSR, 1, .published = true}, &grid, each,
                        &few);
            print_error("shared", (ngc_fit_options){NGC_SURFACE_MSR, 1}, &grid, each, &few);
            print_error("quadratic", (ngc_fit_options){NGC_SURFACE_MSR}, &grid, each, &few);
            print_error("everywhere", (ngc_fit_options){NGC_SURFACE_MSR}, &grid, each, &grid);
        }
        if (each * few.modes <= few.training) {
            print_error("squares", (ngc_fit_options){NGC_SURFACE_LINEAR}, &few, each, &few);
            print_error("lar", (ngc_fit_options){NGC_SURFACE_LAR, 1}, &few, each, &few);
        }
    }
    free(grid.numbers);
    free(few.numbers);
    return 0;
}
