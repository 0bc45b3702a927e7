/* PROBE's implicit power iteration (Li, Le, Pileggi and Strojwas 2005).
 *
 * For y = uᵀA u + bᵀu + c and a unit p, the least-squares q in y ≈ (pᵀu)(qᵀu) + bᵀu + c is 2 A p - (pᵀA p) p:
 * 2 d + 1 unknowns give A p, and A is never formed. Taking q as the next p would stall or swing where A has
 * eigenvalues of both signs, so the next p is the dominant eigenvector of A within the plane of p and q.
 */
#include "surface/probe.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "surface/methods.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

enum { MOST_ITERATIONS = 12 };

typedef struct probe {
    size_t n, d;
    const double *y;
    double *rows;    /* the inputs, the constant, and then the quadratic terms of the step at hand */
    double *weights; /* of the rows */
    double *s, *t;   /* [n] projections */
} probe;

static void project(const probe *self, const double *direction, double *out) {
    memset(out, 0, self->n * sizeof *out);
    ngc_add_rows(self->d, self->n, self->rows, 1, direction, out);
}

static void set_product(const probe *self, size_t term, const double *a, const double *b) {
    double *row = self->rows + (self->d + 1 + term) * self->n;
    for (size_t i = 0; i < self->n; i++)
        row[i] = a[i] * b[i];
}

/* Returns the weights of the quadratic terms. */
static double *solve(const probe *self, size_t terms) {
    ngc_regress(self->d + 1 + terms, self->n, self->rows, self->y, self->weights);
    return self->weights + self->d + 1;
}

/* The eigenvector of the largest eigenvalue in size; `matrix` is overwritten. */
static const double *dominant(size_t n, double *matrix) {
    double *values = NGC_NEW(double, n);
    bool last = ngc_symmetric_eigen(n, matrix, values) && values[n - 1] > -values[0];
    free(values);
    return matrix + (last ? n - 1 : 0) * n;
}

/* The mean of residual · u uᵀ after a linear fit is a rough 2 A. */
static void start(const probe *self, double *direction) {
    size_t n = self->n, d = self->d;
    double *moments = ngc_alloc(d * d, sizeof *moments),
           *residual = memcpy(self->s, self->y, n * sizeof(double));
    solve(self, 0);
    ngc_add_rows(d + 1, n, self->rows, -1, self->weights, residual);
    for (size_t j = 0; j < d; j++)
        set_product(self, j, residual, self->rows + j * n);
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (blasint)d, (blasint)d, (blasint)n, 1, self->rows,
                (blasint)n, self->rows + (d + 1) * n, (blasint)n, 0, moments, (blasint)d);
    memcpy(direction, dominant(d, moments), d * sizeof *direction);
    free(moments);
}

/* Returns the sine of the angle by which p turns. */
static double iterate(const probe *self, double *p, double *q) {
    size_t d = self->d;
    project(self, p, self->s);
    for (size_t j = 0; j < d; j++)
        set_product(self, j, self->s, self->rows + j * self->n);
    memcpy(q, solve(self, d), d * sizeof *q);
    double along = ngc_dot(d, p, q);
    ngc_axpy(d, -along, p, q);
    double across = ngc_norm(d, q);
    if (!(across > 1e-9 * fabs(along)))
        return 0;
    ngc_scale(d, 1 / across, q);
    project(self, q, self->t);
    set_product(self, 0, self->s, self->s);
    set_product(self, 1, self->s, self->t);
    set_product(self, 2, self->t, self->t);
    const double *plane = solve(self, 3);
    double matrix[] = {plane[0], plane[1] / 2, plane[1] / 2, plane[2]};
    const double *turn = dominant(2, matrix);
    ngc_scale(d, turn[0], p);
    ngc_axpy(d, turn[1], q, p);
    return fabs(turn[1]);
}

double ngc_probe(const ngc_data *data, const double *y, double *direction, double *slopes) {
    size_t n = data->count, d = data->dimension, most_rows = 2 * d + 4;
    probe self = {n,
                  d,
                  y,
                  ngc_alloc(most_rows * n, sizeof(double)),
                  NGC_NEW(double, most_rows),
                  NGC_NEW(double, n),
                  NGC_NEW(double, n)};
    memcpy(self.rows, data->u, d * n * sizeof *data->u);
    for (size_t i = 0; i < n; i++)
        self.rows[d * n + i] = 1;
    start(&self, direction);
    for (int pass = 0; pass < MOST_ITERATIONS; pass++)
        if (!(iterate(&self, direction, slopes) > 5e-3))
            break;
    project(&self, direction, self.s);
    set_product(&self, 0, self.s, self.s);
    double curvature = *solve(&self, 1);
    memcpy(slopes, self.weights, d * sizeof *slopes);
    free(self.rows);
    free(self.weights);
    free(self.s);
    free(self.t);
    return curvature;
}
