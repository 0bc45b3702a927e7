#include "worst/mads/model.h"

#include "base/matrix.h"
#include "base/memory.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <nlopt.h>
#include <string.h>

ngc_mads_model ngc_mads_model_of(const ngc_mads_problem *problem) {
    size_t n = problem->n;
    ngc_mads_model model = {.problem = problem,
                            .hessian = NGC_NEW(double, (n * n)),
                            .slopes = NGC_NEW(double, ((1 + problem->constraint_count) * n))};
    for (size_t i = 0; i < n; i++)
        model.hessian[i * n + i] = problem->curvature;
    return model;
}

void ngc_mads_model_free(ngc_mads_model *model) {
    for (size_t k = 0; k < model->sample_count; k++)
        free(model->samples[k]);
    free(model->samples);
    free(model->hessian);
    free(model->slopes);
    *model = (ngc_mads_model){0};
}

static double quadratic_form(size_t n, const double *matrix, const double *p) {
    double sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += p[i] * ngc_dot(n, matrix + i * n, p);
    return sum;
}

static void add_outer(size_t n, double *matrix, double weight, const double *p) {
    cblas_dger(CblasRowMajor, (blasint)n, (blasint)n, weight, p, 1, p, 1, matrix, (blasint)n);
}

/* The latest samples near x, other than x: their steps from x, and their values. */
typedef struct neighbours {
    size_t count;
    double *steps; /* [count x n] */
    const double **values;
} neighbours;

static neighbours find_neighbours(const ngc_mads_model *model, const double *x, double reach, size_t most) {
    size_t n = model->problem->n;
    neighbours near = {0, NGC_NEW(double, (most * n)), NGC_NEW(const double *, most)};
    for (size_t k = model->sample_count; k-- > 0 && near.count < most;) {
        const double *sample = model->samples[k];
        double distance = ngc_distance(n, sample, x);
        if (distance == 0 || distance > reach)
            continue;
        for (size_t i = 0; i < n; i++)
            near.steps[near.count * n + i] = sample[i] - x[i];
        near.values[near.count++] = sample + n;
    }
    return near;
}

static void free_neighbours(neighbours *near) {
    free(near->steps);
    free(near->values);
}

/* Fills weights[n + 1] so that the weighted steps add up to zero; false where they lie in a subspace. */
static bool find_dependency(size_t n, const double *steps, double *weights) {
    double *factors = ngc_copy(steps, n * n, sizeof *steps), condition = 0;
    lapack_int *pivots = NGC_NEW(lapack_int, n), size = (lapack_int)n;
    memcpy(weights, steps + n * n, n * sizeof *weights);
    weights[n] = -1;
    double norm = LAPACKE_dlange(LAPACK_COL_MAJOR, '1', size, size, factors, size);
    bool found = LAPACKE_dgesv(LAPACK_COL_MAJOR, size, 1, factors, size, pivots, weights, size) == 0 &&
                 LAPACKE_dgecon(LAPACK_COL_MAJOR, '1', size, factors, size, norm, &condition) == 0;
    free(factors);
    free(pivots);
    return found && condition > 1e-9;
}

/* Least Frobenius norm updating (Powell 2003) for n + 2 points. With Σ w p = 0, the sum Σ w (f(x + p) - f(x))
 * is free of the gradient and equals <A, B> / 2 for A = Σ w p pᵀ. The least change of B that meets this is
 * a multiple of A. */
static void update_hessian(ngc_mads_model *model, const neighbours *near, double f) {
    size_t n = model->problem->n;
    double *weights = NGC_NEW(double, n + 1), *change = NGC_NEW(double, (n * n));
    if (find_dependency(n, near->steps, weights)) {
        double measured = 0;
        for (size_t k = 0; k <= n; k++) {
            measured += 2 * weights[k] * (near->values[k][0] - f);
            add_outer(n, change, weights[k], near->steps + k * n);
        }
        double factor = (measured - ngc_dot(n * n, change, model->hessian)) / ngc_dot(n * n, change, change);
        if (isfinite(factor))
            ngc_axpy(n * n, factor, change, model->hessian);
    }
    free(weights);
    free(change);
}

void ngc_mads_model_add(ngc_mads_model *model, const double *x, const double *values, double reach) {
    size_t n = model->problem->n, rows = 1 + model->problem->constraint_count;
    if (model->problem->curvature == 0) {
        neighbours near = find_neighbours(model, x, reach, n + 1);
        if (near.count == n + 1)
            update_hessian(model, &near, values[0]);
        free_neighbours(&near);
    }
    double *sample = NGC_NEW(double, n + rows);
    memcpy(sample, x, n * sizeof *x);
    memcpy(sample + n, values, rows * sizeof *values);
    *NGC_PUSH(model->samples, model->sample_count) = sample;
}

void ngc_mads_model_bend(ngc_mads_model *model, const double *p, const double f[3]) {
    size_t n = model->problem->n;
    double along = f[2] - 2 * f[1] + f[0], squares = ngc_dot(n, p, p);
    double weight = (along - quadratic_form(n, model->hessian, p)) / (squares * squares);
    if (model->problem->curvature == 0 && isfinite(weight))
        add_outer(n, model->hessian, weight, p);
}

bool ngc_mads_model_fit(ngc_mads_model *model, const double *x, const double *values, double reach) {
    const ngc_mads_problem *problem = model->problem;
    size_t n = problem->n;
    neighbours near = find_neighbours(model, x, reach, 2 * n + 1);
    double *changes = NGC_NEW(double, near.count);
    model->fitted = near.count >= n;
    for (size_t row = 0; model->fitted && row <= problem->constraint_count; row++) {
        for (size_t k = 0; k < near.count; k++)
            changes[k] = near.values[k][row] - values[row] -
                         (row == 0 ? 0.5 * quadratic_form(n, model->hessian, near.steps + k * n) : 0);
        model->fitted = ngc_least_squares(near.count, n, near.steps, changes, model->slopes + row * n);
    }
    if (model->fitted && problem->exact_slopes)
        problem->exact_slopes(problem->context, x, model->slopes);
    free(changes);
    free_neighbours(&near);
    return model->fitted;
}

double ngc_mads_model_change(const ngc_mads_model *model, const double *step) {
    size_t n = model->problem->n;
    return ngc_dot(n, model->slopes, step) + 0.5 * quadratic_form(n, model->hessian, step);
}

double ngc_mads_model_violation(const ngc_mads_model *model, const double *values, const double *step) {
    size_t n = model->problem->n;
    double sum = 0;
    for (size_t row = 1; row <= model->problem->constraint_count; row++) {
        double excess = fmax(0, values[row] + ngc_dot(n, model->slopes + row * n, step) +
                                    0.5 * model->problem->constraint_curvature * ngc_dot(n, step, step));
        sum += excess * excess;
    }
    return sum;
}

/* The least shift of the diagonal, in steps of a factor 4, after which Cholesky's method succeeds. */
static double convexity_shift(size_t n, const double *hessian, double least) {
    double *factors = NGC_NEW(double, (n * n)), shift = 0;
    while (isfinite(shift)) {
        memcpy(factors, hessian, n * n * sizeof *factors);
        for (size_t i = 0; i < n; i++)
            factors[i * n + i] += shift;
        if (LAPACKE_dpotrf(LAPACK_COL_MAJOR, 'U', (lapack_int)n, factors, (lapack_int)n) == 0)
            break;
        shift = fmax(4 * shift, least);
    }
    free(factors);
    return shift;
}

/* Problem (12) in units of the box, with its objective and each constraint scaled to about 1. */
typedef struct program {
    const ngc_mads_model *model;
    double box, shift, scale;
    double *offsets; /* [constraint_count] */
} program;

static double program_objective(unsigned n, const double *u, double *gradient, void *context) {
    const program *self = context;
    double sum = 0;
    for (size_t i = 0; i < n; i++) {
        double bend = self->box * (ngc_dot(n, self->model->hessian + i * n, u) + self->shift * u[i]);
        sum += u[i] * (self->model->slopes[i] + 0.5 * bend);
        if (gradient)
            gradient[i] = (self->model->slopes[i] + bend) / self->scale;
    }
    return sum / self->scale;
}

static void program_constraints(unsigned count, double *results, unsigned n, const double *u,
                                double *gradient, void *context) {
    const program *self = context;
    double bend = self->model->problem->constraint_curvature * self->box;
    for (size_t k = 0; k < count; k++) {
        const double *row = self->model->slopes + (k + 1) * n;
        double length = fmax(ngc_norm(n, row), 1e-300);
        results[k] = (self->offsets[k] + ngc_dot(n, row, u) + 0.5 * bend * ngc_dot(n, u, u)) / length;
        for (size_t i = 0; gradient && i < n; i++)
            gradient[k * n + i] = (row[i] + bend * u[i]) / length;
    }
}

static bool solve_program(program *self, const double *lower, const double *upper, double *u) {
    const ngc_mads_problem *problem = self->model->problem;
    nlopt_opt solver = nlopt_create(NLOPT_LD_SLSQP, (unsigned)problem->n);
    double *slack = NGC_NEW(double, problem->constraint_count), least = 0;
    for (size_t k = 0; k < problem->constraint_count; k++)
        slack[k] = 1e-9;
    nlopt_set_min_objective(solver, program_objective, self);
    nlopt_add_inequality_mconstraint(solver, (unsigned)problem->constraint_count, program_constraints, self,
                                     slack);
    nlopt_set_lower_bounds(solver, lower);
    nlopt_set_upper_bounds(solver, upper);
    nlopt_set_xtol_abs1(solver, 1e-5);
    nlopt_set_maxeval(solver, 60);
    nlopt_result result = nlopt_optimize(solver, u, &least);
    nlopt_destroy(solver);
    free(slack);
    return (result > 0 || result == NLOPT_ROUNDOFF_LIMITED) && isfinite(ngc_norm(problem->n, u));
}

bool ngc_mads_model_step(const ngc_mads_model *model, const double *x, const double *values, double box,
                         double *step) {
    const ngc_mads_problem *problem = model->problem;
    size_t n = problem->n;
    double slope = ngc_norm(n, model->slopes), bend = ngc_norm(n * n, model->hessian);
    program self = {model, box, 0, fmax(slope, 1e-3 * bend * box),
                    NGC_NEW(double, problem->constraint_count)};
    self.scale = self.scale > 0 ? self.scale : 1;
    self.shift = convexity_shift(n, model->hessian, 1e-3 * self.scale / box);
    double *lower = NGC_NEW(double, n), *upper = NGC_NEW(double, n), most = self.shift > 0 ? 1 : INFINITY;
    for (size_t i = 0; i < n; i++) {
        lower[i] = fmax(-most, (problem->lower[i] - x[i]) / box);
        upper[i] = fmin(most, (problem->upper[i] - x[i]) / box);
        step[i] = 0;
    }
    /* A constraint that cannot be met within the bounds is asked to come as near as it can. */
    for (size_t k = 0; k < problem->constraint_count; k++) {
        const double *row = model->slopes + (k + 1) * n;
        double relief = 0;
        for (size_t i = 0; i < n; i++)
            relief += row[i] == 0 ? 0 : -row[i] * (row[i] > 0 ? lower[i] : upper[i]);
        self.offsets[k] = fmin(values[k + 1] / box, 0.99 * relief);
    }
    bool solved = isfinite(self.shift) && solve_program(&self, lower, upper, step);
    ngc_scale(n, box, step);
    free(lower);
    free(upper);
    free(self.offsets);
    return solved;
}
