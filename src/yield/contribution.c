/* With independent standard draws y, the terms of f = c + Σ b_i y_i + Σ h_i (y_i² - 1) + e are uncorrelated,
 * so variable i holds b_i² + h_i² var(y_i²) of the variance: its first-order Sobol index, to second order.
 * The b_i come from least squares where there are enough samples for all of them, and stepwise otherwise. The
 * h_i always come stepwise. */
#include "yield/contribution.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "yield/draw.h"
#include "yield/stepwise.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

enum { SPARE_SAMPLES = 8, MOST_STEPS = 64 };

/* Added to the squared t statistic that chance reaches in one run of twenty, this makes that one in a
 * thousand. */
static const double surer = 7;

typedef struct regression {
    size_t rows, dimension;
    double *columns;      /* [(1 + 2 dimension) x rows]: 1, each y, each y² - 1 */
    double *coefficients; /* [1 + 2 dimension] */
    double *residual;     /* [rows] */
    size_t fitted;        /* terms */
    double origin;        /* taken off the response, so that a constant one is exactly 0 */
} regression;

/* Keeps the samples that have a value. */
static regression tabulate(size_t d, size_t count, const double *draws, const double *values, size_t stride) {
    size_t rows = 0;
    for (size_t i = 0; i < count; i++)
        rows += isfinite(values[i * stride]) != 0;
    regression r = {rows, d, NGC_NEW(double, (1 + 2 * d) * rows), NGC_NEW(double, 1 + 2 * d),
                    NGC_NEW(double, rows)};

    for (size_t i = 0, row = 0; i < count; i++) {
        if (!isfinite(values[i * stride]))
            continue;
        r.origin = row == 0 ? values[i * stride] : r.origin;
        r.residual[row] = values[i * stride] - r.origin;
        r.columns[row] = 1;
        for (size_t j = 0; j < d; j++) {
            double y = draws[i * d + j];
            r.columns[(1 + j) * rows + row] = y;
            r.columns[(1 + d + j) * rows + row] = y * y - 1;
        }
        row++;
    }
    return r;
}

/* Moves the linear part of the residual into the coefficients; `factor` is the Cholesky factor of the Gram
 * matrix. */
static void absorb_linear(regression *r, const double *factor) {
    int terms = (int)r->dimension + 1, rows = (int)r->rows;
    double *step = NGC_NEW(double, r->dimension + 1);
    cblas_dgemv(CblasRowMajor, CblasNoTrans, terms, rows, 1, r->columns, rows, r->residual, 1, 0, step, 1);
    LAPACKE_dpotrs_work(LAPACK_COL_MAJOR, 'L', terms, 1, factor, terms, step, terms);
    cblas_dgemv(CblasRowMajor, CblasTrans, terms, rows, -1, r->columns, rows, step, 1, 1, r->residual, 1);
    ngc_axpy(r->dimension + 1, 1, step, r->coefficients);
    free(step);
}

/* Fits all linear terms, and the squares to what those leave of both the response and themselves. */
static bool fit_dense(regression *r) {
    size_t d = r->dimension, terms = d + 1;
    if (r->rows < terms + SPARE_SAMPLES)
        return false;
    double *factor = NGC_NEW(double, terms *terms);
    cblas_dsyrk(CblasColMajor, CblasLower, CblasTrans, (int)terms, (int)r->rows, 1, r->columns, (int)r->rows,
                0, factor, (int)terms);
    bool regular = LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', (int)terms, factor, (int)terms) == 0;
    if (regular) {
        absorb_linear(r, factor);
        ngc_stepwise squares = {r->rows, d, r->columns + terms * r->rows, .most = MOST_STEPS, .spent = terms};
        double *step = NGC_NEW(double, d);
        for (size_t pass = 0; pass < 8 && ngc_stepwise_fit(&squares, r->residual, step) > 0; pass++) {
            ngc_axpy(d, 1, step, r->coefficients + terms);
            absorb_linear(r, factor);
        }
        free(step);
        r->fitted = terms;
    }
    free(factor);
    return regular;
}

/* Whether chance accounts for much of the slopes of a dense fit. */
static bool is_swamped(const regression *r) {
    double freedom = (double)(r->rows - r->fitted),
           noise = ngc_dot(r->rows, r->residual, r->residual) / freedom;
    return noise * (double)r->dimension / freedom >
           0.5 * ngc_dot(r->dimension, r->coefficients + 1, r->coefficients + 1);
}

static void release(regression *r) {
    free(r->columns);
    free(r->coefficients);
    free(r->residual);
}

static void fit_sparse(regression *r) {
    ngc_stepwise all = {r->rows,     1 + 2 * r->dimension, r->columns,
                        .forced = 1, .most = MOST_STEPS,   .strict = true};
    r->fitted = ngc_stepwise_fit(&all, r->residual, r->coefficients);
}

size_t ngc_samples_for_shares(const ngc_space *space) {
    return space->statistical_count + 1 + SPARE_SAMPLES;
}

bool ngc_variance_shares(const ngc_space *space, size_t count, const double *draws, const double *values,
                         size_t stride, double *shares, double *linear) {
    size_t d = space->statistical_count;
    regression r = tabulate(d, count, draws, values, stride);
    double total = 0;
    if (r.rows >= SPARE_SAMPLES && d > 0) {
        if (!fit_dense(&r) || is_swamped(&r)) {
            release(&r);
            r = tabulate(d, count, draws, values, stride);
            fit_sparse(&r);
        }
        double freedom = (double)(r.rows - r.fitted);
        total = ngc_dot(r.rows, r.residual, r.residual) / freedom;
        double chance = total / freedom; /* the variance of a slope */
        for (size_t j = 0; j < d; j++) {
            double slope = r.coefficients[1 + j], square = r.coefficients[1 + d + j];
            shares[j] = (slope * slope > 4 * chance ? slope * slope - chance : 0) +
                        square * square * ngc_square_variance(space->statistical[j].distribution);
            total += shares[j];
        }
        ngc_scale(d, total > 0 ? 1 / total : 0, shares);
    }
    if (linear) {
        memcpy(linear, r.coefficients, (1 + d) * sizeof *linear);
        linear[0] += r.origin;
        for (size_t j = 0; j < d; j++)
            linear[0] -= r.coefficients[1 + d + j];
    }
    release(&r);
    return total > 0;
}

void ngc_failure_moments_add(ngc_failure_moments *moments, size_t dimension, const double *draws) {
    if (moments->count++ == 0) {
        moments->sums = NGC_NEW(double, dimension);
        moments->squares = NGC_NEW(double, dimension);
    }
    for (size_t j = 0; j < dimension; j++) {
        moments->sums[j] += draws[j];
        moments->squares[j] += draws[j] * draws[j];
    }
}

void ngc_failure_moments_free(ngc_failure_moments *moments) {
    free(moments->sums);
    free(moments->squares);
    *moments = (ngc_failure_moments){0};
}

bool ngc_failure_shares(const ngc_space *space, const ngc_failure_moments *moments, double *shares) {
    size_t d = space->statistical_count;
    if (moments->count < 5)
        return false;
    double n = (double)moments->count, threshold = 2 * log((double)d + 1) + 3, strongest = 0;
    for (size_t j = 0; j < d; j++) {
        double mean = moments->sums[j] / n, excess = moments->squares[j] / n - mean * mean - 1;
        double chance = ngc_square_variance(space->statistical[j].distribution) / n;
        bool wider = excess > 0 && excess * excess > 2 * threshold * chance;
        shares[j] = (n * mean * mean > 4 ? mean * mean - 1 / n : 0) + (wider ? excess : 0);
        strongest = fmax(strongest, n * shares[j]);
    }
    return strongest > threshold + surer && ngc_normalise_shares(d, shares);
}

bool ngc_normalise_shares(size_t count, double *shares) {
    double total = 0;
    for (size_t i = 0; i < count; i++)
        total += shares[i];
    if (!(total > 0))
        return false;
    ngc_scale(count, 1 / total, shares);
    return true;
}
