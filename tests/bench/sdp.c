/* bench_sdp MODEL.yaml: the 99 % corner of a saved quadratic by SDP, and by a local solver from random
 * starts. */
#include "base/matrix.h"
#include "base/random.h"
#include "base/yaml.h"
#include "surface/extreme.h"
#include "surface/saved.h"
#include "surface/tail.h"
#include "surface_bench.h"

#include <math.h>
#include <nlopt.h>

enum { STARTS = 100, REPEATS = 20 };

static double squared_length(unsigned n, const double *x, double *gradient, void *unused) {
    (void)unused;
    for (unsigned i = 0; gradient && i < n; i++)
        gradient[i] = 2 * x[i];
    return ngc_dot(n, x, x);
}

static double shortfall(unsigned n, const double *x, double *gradient, void *constraint) {
    (void)n;
    if (gradient)
        ngc_quadratic_gradient(constraint, x, gradient);
    return ngc_quadratic_value(constraint, x);
}

/* The starts of SLSQP, normal with this deviation, that end infeasible or over 0.1 % further out than
 * `optimum`. */
static size_t count_misses(ngc_quadratic *constraint, double deviation, double optimum) {
    size_t n = constraint->dimension, misses = 0;
    double *x = NGC_NEW(double, n), squares = 0;
    nlopt_opt solver = nlopt_create(NLOPT_LD_SLSQP, (unsigned)n);
    nlopt_set_min_objective(solver, squared_length, NULL);
    nlopt_add_inequality_constraint(solver, shortfall, constraint, 1e-7);
    nlopt_set_xtol_rel(solver, 1e-8);
    nlopt_set_maxeval(solver, 1000);
    for (size_t start = 0; start < STARTS; start++) {
        ngc_random random = ngc_random_stream(1, "starts", start);
        ngc_random_normals(&random, n, x);
        ngc_scale(n, deviation, x);
        nlopt_optimize(solver, x, &squares);
        misses += !(ngc_norm(n, x) <= 1.001 * optimum && ngc_quadratic_value(constraint, x) <= 1e-4);
    }
    nlopt_destroy(solver);
    free(x);
    return misses;
}

int main(int argc, char **argv) {
    ngc_error error;
    ngc_node *model = NULL;
    ngc_surface surface;
    if (argc != 2)
        return 2;
    require(ngc_yaml_read(argv[1], (ngc_place){0}, &model, &error), &error);
    size_t n = ngc_count(ngc_get(model, "inputs"));
    require(ngc_surface_load(ngc_item(ngc_get(model, "measures"), 0), n, 1, &surface, &error), &error);
    ngc_quadratic f = ngc_surface_quadratic(&surface, 0);
    double *x = NGC_NEW(double, 2 * n), began = cpu_seconds();
    ngc_tail tail = {0};
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        ngc_tail_free(&tail);
        if (!ngc_tail_of(&f, 0.01, &tail) || !ngc_nearest_point(&f, tail.value, x, x + n))
            return 1;
    }
    printf("seconds: %.6f\n", (cpu_seconds() - began) / REPEATS);
    size_t positive = 0;
    for (size_t i = 0; i < n; i++)
        positive += tail.curvatures[i] > 0;
    printf("positive: %zu\n", positive);
    ngc_scale(n * n, -1 / (tail.value - f.c), f.a);
    ngc_scale(n, -1 / (tail.value - f.c), f.b);
    f.c = 1;
    printf("misses: {1: %zu, 10: %zu}\n", count_misses(&f, 1, ngc_norm(n, x)),
           count_misses(&f, 10, ngc_norm(n, x)));
    ngc_tail_free(&tail);
    ngc_quadratic_free(&f);
    ngc_surface_free(&surface);
    ngc_node_free(model);
    free(x);
    return 0;
}
