/* bench_msr SAMPLES.csv MODES EACH TESTS METHOD:SIZE...: the error and cost of fits on SIZE samples a mode.
 *
 * With 168 modes, the file ends with EACH samples in each and then TESTS more, and its last four columns are
 * the three axes and the measure. With one mode it has no axes, and the tests come first.
 */
#include "base/matrix.h"
#include "surface/fit.h"
#include "surface_bench.h"

enum { AXES = 3, MOST_MODES = 168 };

typedef struct sample_file {
    double *numbers;
    char **names;
    size_t width, axes, modes, each, tests;
} sample_file;

static const double *training_row(const sample_file *file, size_t i) {
    return file->numbers + (file->modes == 1 ? file->tests + i : i) * file->width;
}

static const double *test_row(const sample_file *file, size_t i) {
    return file->numbers + (file->modes == 1 ? i : file->modes * file->each + i) * file->width;
}

/* The modes take turns, so the first rows number them. */
static size_t mode_of(const sample_file *file, const double *row) {
    size_t mode = 0, first = file->width - 1 - file->axes;
    while (ngc_distance(file->axes, training_row(file, mode) + first, row + first) > 0)
        mode++;
    return mode;
}

static void rank_levels(const sample_file *file, size_t levels[MOST_MODES][AXES]) {
    for (size_t axis = 0; axis < file->axes; axis++) {
        size_t column = file->width - 1 - AXES + axis;
        double sorted[MOST_MODES];
        for (size_t mode = 0; mode < file->modes; mode++)
            sorted[mode] = training_row(file, mode)[column];
        ngc_sort(file->modes, sorted);
        for (size_t mode = 0; mode < file->modes; mode++)
            for (size_t i = 0; sorted[i] < training_row(file, mode)[column]; i++)
                levels[mode][axis] += sorted[i] != sorted[i + 1];
    }
}

static void print_fit(const char *method, ngc_fit_options options, const sample_file *file, size_t each) {
    size_t d = file->width - 1 - file->axes, training = each * file->modes, count = training + file->tests;
    size_t levels[MOST_MODES][AXES] = {{0}}, *modes = NGC_NEW(size_t, count);
    double *x = ngc_alloc(count * d, sizeof *x), *y = NGC_NEW(double, count);
    bool *held_out = NGC_NEW(bool, count);
    rank_levels(file, levels);
    for (size_t i = 0; i < count; i++) {
        held_out[i] = i >= training;
        const double *row = held_out[i] ? test_row(file, i - training) : training_row(file, i);
        memcpy(x + i * d, row, d * sizeof *x);
        y[i] = row[file->width - 1];
        modes[i] = mode_of(file, row);
    }
    ngc_samples samples = {"delay",
                           count,
                           d,
                           x,
                           y,
                           held_out,
                           modes,
                           {file->modes, file->axes, levels[0]},
                           (const char *const *)file->names};
    ngc_error error;
    ngc_fit fit;
    double began = cpu_seconds();
    if (ngc_fit_train(&samples, &options, &fit, &error) == NGC_OK) {
        double seconds = cpu_seconds() - began;
        ngc_fit_test(&samples, &fit);
        printf("- {method: %s, each: %zu, error: %.6f, seconds: %.3f}\n", method, each, fit.error, seconds);
    }
    ngc_fit_free(&fit);
    free(modes);
    free(x);
    free(y);
    free(held_out);
}

int main(int argc, char **argv) {
    static const struct {
        const char *name;
        ngc_fit_options options;
    } methods[] = {{"squares", {NGC_SURFACE_LINEAR}},
                   {"lar", {NGC_SURFACE_LAR, 1}},
                   {"published", {NGC_SURFACE_MSR, 1, .published = true}},
                   {"linear", {NGC_SURFACE_MSR, 1}},
                   {"default", {NGC_SURFACE_MSR, .find_transform = true}}};
    if (argc < 6 || count_of(argv[2]) > MOST_MODES)
        return 2;
    sample_file file = {.modes = count_of(argv[2]), .each = count_of(argv[3]), .tests = count_of(argv[4])};
    file.axes = file.modes > 1 ? AXES : 0;
    file.numbers = last_samples(argv[1], file.modes * file.each + file.tests, &file.width);
    file.names = column_names(argv[1], file.width);
    for (int i = 5; i < argc; i++) {
        char *size = argv[i];
        const char *name = strsep(&size, ":");
        for (size_t m = 0; m < NGC_COUNT(methods) && size && count_of(size) <= file.each; m++)
            if (strcmp(name, methods[m].name) == 0)
                print_fit(name, methods[m].options, &file, count_of(size));
    }
    free(file.numbers);
    free(file.names[0]);
    free(file.names);
    return 0;
}
