/* bench_msr_scale msr|published|lar EACH MODES VARIABLES similar|unrelated: one fit of synthetic sparse
 * modes. */
#include "surface_bench.h"
#include "unit/surface/synthetic.h"

#include <math.h>
#include <string.h>
#include <sys/resource.h>

enum { SUPPORT = 20, AXES = 3, TESTS_EACH = 3 };

typedef struct truth {
    size_t stride; /* between the variables that matter */
    bool similar;
    const size_t *levels;
} truth;

/* Coefficients that fall by a factor of ten over the support, and noise of 2 % of the deviation. */
static double sparse(const void *context, size_t mode, const double *x, ngc_random *noise) {
    const truth *self = context;
    const size_t *level = self->levels + mode * AXES;
    ngc_random random = ngc_random_stream(2, "coefficients", self->similar ? SIZE_MAX : mode);
    double y = 20 + (double)mode / 10 + 0.04 * ngc_random_normal(noise);
    for (size_t k = 0; k < SUPPORT; k++) {
        double z[1 + AXES];
        ngc_random_normals(&random, 1 + AXES, z);
        double smooth = exp(0.15 * z[1] * (double)level[0] + 0.05 * z[2] * (double)level[1] +
                            0.2 * z[3] * sin((double)level[2] / 3));
        y += x[k * self->stride] * pow(0.1, (double)k / (SUPPORT - 1)) *
             (self->similar ? copysign(smooth, z[0]) : z[0]);
    }
    return y;
}

int main(int argc, char **argv) {
    if (argc != 6)
        return 2;
    size_t each = count_of(argv[2]), modes = count_of(argv[3]), d = count_of(argv[4]);
    size_t *levels = ngc_alloc(modes * AXES, sizeof *levels);
    for (size_t mode = 0; mode < modes; mode++)
        memcpy(levels + mode * AXES, (size_t[]){mode / 56, mode / 8 % 7, mode % 8}, AXES * sizeof *levels);
    truth model = {d / SUPPORT, strcmp(argv[5], "similar") == 0, levels};
    ngc_samples samples = synthetic_samples(d, (ngc_mode_grid){modes, AXES, levels}, each * modes,
                                            modes * TESTS_EACH + 200, sparse, &model);
    bool lar = strcmp(argv[1], "lar") == 0;
    ngc_fit_options options = {lar ? NGC_SURFACE_LAR : NGC_SURFACE_MSR, lar,
                               .published = strcmp(argv[1], "published") == 0};
    ngc_error error;
    ngc_fit fit;
    double began = cpu_seconds();
    require(ngc_fit_train(&samples, &options, &fit, &error), &error);
    double seconds = cpu_seconds() - began;
    ngc_fit_test(&samples, &fit);
    size_t found = 0, spurious = 0;
    for (size_t j = 0; j < d; j++)
        *(j % model.stride == 0 && j / model.stride < SUPPORT ? &found : &spurious) += fit.shares[j] > 0;
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    printf("{seconds: %.3f, error: %.4f, support: %d, found: %zu, spurious: %zu, megabytes: %ld}\n", seconds,
           fit.error, SUPPORT, found, spurious, usage.ru_maxrss / 1024);
    ngc_fit_free(&fit);
    synthetic_free(&samples);
    free(levels);
    return 0;
}
