/* Samples of a known function of standard normal inputs. */
#ifndef NGC_TESTS_SYNTHETIC_H
#define NGC_TESTS_SYNTHETIC_H

#include "base/memory.h"
#include "base/random.h"
#include "surface/fit.h"

typedef double (*synthetic_function)(const void *context, size_t mode, const double *x, ngc_random *noise);

/* `training` samples and then `tests` held-out ones, with the modes in turn. */
static inline ngc_samples synthetic_samples(size_t dimension, ngc_mode_grid grid, size_t training,
                                            size_t tests, synthetic_function function, const void *context) {
    size_t count = training + tests, *modes = NGC_NEW(size_t, count);
    double *x = ngc_alloc(count * dimension, sizeof *x), *y = NGC_NEW(double, count);
    bool *held_out = NGC_NEW(bool, count);
    for (size_t i = 0; i < count; i++) {
        ngc_random random = ngc_random_stream(1, "synthetic", i);
        ngc_random_normals(&random, dimension, x + i * dimension);
        modes[i] = i % grid.count;
        y[i] = function(context, modes[i], x + i * dimension, &random);
        held_out[i] = i >= training;
    }
    return (ngc_samples){"y", count, dimension, x, y, held_out, modes, grid};
}

static inline void synthetic_free(ngc_samples *samples) {
    free((void *)samples->x);
    free((void *)samples->y);
    free((void *)samples->held_out);
    free((void *)samples->modes);
}

#endif
