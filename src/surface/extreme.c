/* Worst-case corners of a quadratic (Zhang, Chen, Ting and Li 2009).
 *
 * Both problems minimise one quadratic o subject to another, k ≤ 0. With one constraint there is no duality
 * gap, and the dual is a semidefinite program in λ. The solution makes o + λ k stationary:
 *
 *     (A_o + λ A_k) x = -(b_o + λ b_k) / 2.
 *
 * One of the two matrices is the identity, so the eigenvectors of f make this diagonal. In the hard case its
 * least coefficient is zero; x then gets as much of that eigenvector as puts it on the boundary. Near the
 * hard case either reading may be the accurate one, so both are tried, and the dual's bound certifies the
 * better.
 */
#include "surface/extreme.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "surface/csdp.h"
#include "surface/methods.h"

#include <math.h>
#include <string.h>

/* f less its constant, scaled to about 1, with all the variables in which it is linear merged into a last
 * one. */
typedef struct reduced {
    ngc_quadratic f;
    size_t *curved; /* [f.dimension - 1] */
    double *linear; /* [dimension] the unit direction of the last */
    double scale;
} reduced;

static reduced reduce(const ngc_quadratic *f) {
    size_t n = f->dimension, count = 0;
    reduced self = {.curved = NGC_NEW(size_t, n), .linear = ngc_copy(f->b, n, sizeof(double))};
    for (size_t i = 0; i < n; i++)
        if (ngc_norm(n, f->a + i * n) > 0) {
            self.curved[count++] = i;
            self.linear[i] = 0;
        }
    self.scale = ngc_norm(n, f->b) + ngc_norm(n * n, f->a);
    self.f = ngc_quadratic_new(count + 1);
    for (size_t i = 0; i < count; i++) {
        self.f.b[i] = f->b[self.curved[i]] / self.scale;
        for (size_t j = 0; j < count; j++)
            self.f.a[i * (count + 1) + j] = f->a[self.curved[i] * n + self.curved[j]] / self.scale;
    }
    double slope = ngc_norm(n, self.linear);
    self.f.b[count] = slope / self.scale;
    ngc_scale(n, slope > 0 ? 1 / slope : 0, self.linear);
    return self;
}

static void expand(const reduced *self, size_t n, const double *small, double *x) {
    size_t count = self->f.dimension - 1;
    for (size_t i = 0; i < n; i++)
        x[i] = small[count] * self->linear[i];
    for (size_t i = 0; i < count; i++)
        x[self->curved[i]] = small[i];
}

static ngc_quadratic sphere(size_t n, double radius) {
    ngc_quadratic f = ngc_quadratic_new(n);
    for (size_t i = 0; i < n; i++)
        f.a[i * n + i] = 1;
    f.c = -radius * radius;
    return f;
}

/* Sets x to where the line from + t · along meets k = 0, at its first or second crossing; NaN where it
 * misses. */
static void cross(const ngc_quadratic *k, const double *from, const double *along, int which, double *x) {
    size_t n = k->dimension;
    ngc_project(n, n, k->a, along, x);
    double a = ngc_dot(n, along, x), c = ngc_quadratic_value(k, from);
    ngc_quadratic_gradient(k, from, x);
    double b = ngc_dot(n, along, x), q = -(b + copysign(sqrt(b * b - 4 * a * c), b)) / 2;
    double t = which == 0 ? c / q : q / a;
    for (size_t i = 0; i < n; i++)
        x[i] = from[i] + t * along[i];
}

/* Splits the stationary point of o + λ k into its part outside the weakest eigenvectors, and the rest as
 * `amount` of a unit vector `weak`. */
static bool stationary_point(const ngc_quadratic *o, const ngc_quadratic *k, double lambda, double *firm,
                             double *weak, double *amount) {
    size_t n = o->dimension;
    double *vectors = ngc_copy(o->a, n * n, sizeof(double)), *values = NGC_NEW(double, n);
    double *slope = ngc_copy(o->b, n, sizeof(double));
    ngc_axpy(n * n, lambda, k->a, vectors);
    ngc_axpy(n, lambda, k->b, slope);
    bool solved = ngc_symmetric_eigen(n, vectors, values);
    for (size_t i = 0; i < n; i++) {
        double pull = -ngc_dot(n, vectors + i * n, slope) / 2;
        bool weakest = values[i] <= values[0] + 1e-7;
        ngc_axpy(n, weakest ? pull : pull / values[i], vectors + i * n, weakest ? weak : firm);
    }
    double pull = ngc_norm(n, weak);
    *amount = values[0] > 1e-12 ? pull / values[0] : 0;
    for (size_t i = 0; i < n; i++)
        weak[i] = pull > 1e-14 ? weak[i] / pull : vectors[i];
    free(vectors);
    free(values);
    free(slope);
    return solved;
}

enum { STATIONARY, RESCALED, OTHER_RESCALED, HARD, OTHER_HARD, CANDIDATES };

/* Gives false unless the point for λ reaches the bound γ. */
static bool recover(const ngc_quadratic *o, const ngc_quadratic *k, double lambda, double gamma, double *x,
                    double *mirror) {
    size_t n = o->dimension;
    double *points = ngc_alloc((CANDIDATES + 3) * n, sizeof *points);
    double *firm = points + CANDIDATES * n, *weak = firm + n, *origin = weak + n;
    double amount = 0, least = INFINITY;
    if (isfinite(lambda) && stationary_point(o, k, lambda, firm, weak, &amount)) {
        memcpy(points, firm, n * sizeof *points);
        ngc_axpy(n, amount, weak, points);
        for (int which = 0; which < 2; which++) {
            cross(k, origin, points, which, points + (RESCALED + which) * n);
            cross(k, firm, weak, which, points + (HARD + which) * n);
        }
        for (const double *point = points; point < points + CANDIDATES * n; point += n) {
            double value = ngc_quadratic_value(o, point);
            if (ngc_quadratic_value(k, point) <= 1e-10 * (1 + fabs(k->c)) && value < least) {
                least = value;
                memcpy(x, point, n * sizeof *x);
            }
        }
        const double *one = points + HARD * n, *other = one + n;
        const double *far = ngc_distance(n, x, one) > ngc_distance(n, x, other) ? one : other;
        memcpy(mirror, isfinite(ngc_norm(n, far)) ? far : x, n * sizeof *x);
    }
    free(points);
    return fabs(least - gamma) <= 1e-6 * (1 + fabs(gamma));
}

/* The dual is concave in λ, with the slope k(x), wherever o + λ k is convex. */
static void bisect_dual(const ngc_quadratic *o, const ngc_quadratic *k, double *lambda, double *gamma) {
    size_t n = o->dimension;
    double *matrix = ngc_copy(o->a, n * n, sizeof *matrix), *x = NGC_NEW(double, n), low = 0, high = 1e8;
    bool convex_at_zero = ngc_solve_positive(n, matrix, x);
    *gamma = NAN;
    for (int pass = 0; pass < 80; pass++) {
        double middle = (low + high) / 2;
        for (size_t i = 0; i < n * n; i++)
            matrix[i] = o->a[i] + middle * k->a[i];
        for (size_t i = 0; i < n; i++)
            x[i] = -(o->b[i] + middle * k->b[i]) / 2;
        bool convex = ngc_solve_positive(n, matrix, x);
        double slope = ngc_quadratic_value(k, x), bound = ngc_quadratic_value(o, x) + middle * slope;
        if (convex && !(bound < *gamma)) {
            *lambda = middle;
            *gamma = bound;
        }
        *((convex ? slope > 0 : !convex_at_zero) ? &low : &high) = middle;
    }
    free(matrix);
    free(x);
}

static bool minimise(const ngc_quadratic *o, const ngc_quadratic *k, double *x, double *mirror) {
    double lambda = 0, gamma = 0;
    ngc_solve_dual(o, k, &lambda, &gamma);
    if (recover(o, k, lambda, gamma, x, mirror))
        return true;
    /* CSDP can stop short where eigenvalues repeat, as those of x² + y² do. */
    bisect_dual(o, k, &lambda, &gamma);
    return recover(o, k, lambda, gamma, x, mirror);
}

/* The ball where `level` is NaN. */
static bool solve(const ngc_quadratic *f, double radius, double level, double *x, double *mirror) {
    size_t n = f->dimension;
    reduced small = reduce(f);
    size_t m = small.f.dimension;
    double *found = NGC_NEW(double, 2 * m), rise = (level - f->c) / small.scale;
    ngc_quadratic ball = sphere(m, radius);
    bool solved = isnan(level) ? small.scale == 0 : level == f->c;
    if (!solved && small.scale > 0 && isfinite(small.scale)) {
        ngc_scale(m * m, rise < 0 ? 1 : -1, small.f.a);
        ngc_scale(m, rise < 0 ? 1 : -1, small.f.b);
        small.f.c = isnan(level) ? 0 : fabs(rise);
        solved = isnan(level) ? minimise(&small.f, &ball, found, found + m)
                              : minimise(&ball, &small.f, found, found + m);
    }
    expand(&small, n, found, x);
    expand(&small, n, found + m, mirror);
    ngc_quadratic_free(&ball);
    ngc_quadratic_free(&small.f);
    free(small.curved);
    free(small.linear);
    free(found);
    return solved;
}

bool ngc_highest_point(const ngc_quadratic *f, double radius, double *x, double *mirror) {
    return solve(f, radius, NAN, x, mirror);
}

bool ngc_nearest_point(const ngc_quadratic *f, double level, double *x, double *mirror) {
    return solve(f, 0, level, x, mirror);
}
