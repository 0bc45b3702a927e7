/* PROBE and P2M (Li and Cao 2008):  f(u) = c + bᵀu + Σ_k g_k(t_k),  t_k = w_kᵀu + o_k.
 *
 * PROBE has g = λ t² and o = 0. P2M has a g that joins the values v_0 .. v_M at t = 0 .. M, and as published
 * no b. Each new ridge starts from the rank-one quadratic of the residual; P2M takes its linear direction
 * where |b|² ≥ 3 λ², and else its quadratic one.
 *
 * The papers stop there, so a direction keeps the error that the other ridges caused when it was found. We go
 * on to adjust all parameters together by Levenberg-Marquardt steps, which also slides the grids onto kinks.
 *
 * The parameters are c, b, and then for each ridge w, o, and λ or v.
 */
#include "surface/pursuit.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "surface/methods.h"
#include "surface/probe.h"

#include <math.h>
#include <string.h>

/* The weight, in samples, of each second difference of v. It decides the values that few samples reach. */
#define STIFFNESS 0.02

/* Directions that mix two ridges lie on a plateau, which takes many small steps to leave. */
enum { TRIAL_STEPS = 3, FINAL_STEPS = 40 };

typedef enum freedom { NEWEST_SHAPE, ALL_SHAPES, EVERYTHING } freedom;

size_t ngc_pursuit_parameters(size_t dimension, size_t segments, size_t rank) {
    return 1 + dimension + rank * (dimension + 2 + segments);
}

/* Where ridge k starts; for k = rank, the number of parameters. */
static size_t ridge_at(const ngc_pursuit *self, size_t k) {
    return ngc_pursuit_parameters(self->data->dimension, self->segments, k);
}

/* The samples, and then one equation for each second difference. */
static size_t equation_count(const ngc_pursuit *self) {
    return self->data->count + (self->segments > 0 ? self->rank * (self->segments - 1) : 0);
}

/* Takes ridge k off the residual, and fills its rows of the Jacobian unless that is NULL. */
static void apply_ridge(const ngc_pursuit *self, const double *parameters, size_t k, double *residual,
                        double *jacobian) {
    const ngc_data *data = self->data;
    size_t n = data->count, d = data->dimension, stride = equation_count(self), segments = self->segments;
    const double *w = parameters + ridge_at(self, k), *v = w + d + 1;
    double *by_w = jacobian ? jacobian + ridge_at(self, k) * stride : NULL;
    double *by_v = by_w ? by_w + (d + 1) * stride : NULL, *t = NGC_NEW(double, n),
           *slopes = NGC_NEW(double, n);
    ngc_add_rows(d, n, data->u, 1, w, t);
    for (size_t i = 0; i < n && segments == 0; i++) {
        residual[i] -= v[0] * t[i] * t[i];
        slopes[i] = 2 * v[0] * t[i];
        if (by_v)
            by_v[i] = t[i] * t[i];
    }
    for (size_t i = 0; i < n && segments > 0; i++) {
        size_t j = ngc_segment_at(segments, t[i] + w[d]);
        double part = t[i] + w[d] - (double)j;
        slopes[i] = v[j + 1] - v[j];
        residual[i] -= v[j] + part * slopes[i];
        if (by_v) {
            by_w[d * stride + i] = slopes[i];
            by_v[j * stride + i] = 1 - part;
            by_v[(j + 1) * stride + i] = part;
        }
    }
    for (size_t j = 0; j + 1 < segments; j++)
        for (size_t tap = 0; tap < 3; tap++) {
            size_t equation = n + k * (segments - 1) + j;
            double weight = sqrt(STIFFNESS) * (tap == 1 ? -2 : 1);
            residual[equation] -= weight * v[j + tap];
            if (by_v)
                by_v[(j + tap) * stride + equation] = weight;
        }
    for (size_t j = 0; j < d && by_w; j++)
        for (size_t i = 0; i < n; i++)
            by_w[j * stride + i] = slopes[i] * data->u[j * n + i];
    free(t);
    free(slopes);
}

/* Fills residual[equations] and, unless NULL, jacobian[parameters x equations]. Returns the squared residual.
 */
static double evaluate(const ngc_pursuit *self, const double *parameters, double *residual,
                       double *jacobian) {
    const ngc_data *data = self->data;
    size_t n = data->count, stride = equation_count(self);
    for (size_t i = 0; i < stride; i++)
        residual[i] = i < n ? data->y[i] - parameters[0] : 0;
    ngc_add_rows(data->dimension, n, data->u, -1, parameters + 1, residual);
    if (jacobian) {
        memset(jacobian, 0, ridge_at(self, self->rank) * stride * sizeof *jacobian);
        for (size_t i = 0; i < n; i++)
            jacobian[i] = 1;
        for (size_t j = 0; j < data->dimension; j++)
            memcpy(jacobian + (j + 1) * stride, data->u + j * n, n * sizeof *jacobian);
    }
    for (size_t k = 0; k < self->rank; k++)
        apply_ridge(self, parameters, k, residual, jacobian);
    return ngc_dot(stride, residual, residual);
}

static size_t list_free(const ngc_pursuit *self, freedom which, size_t *free_ones) {
    size_t d = self->data->dimension, count = 0;
    for (size_t p = 0; p <= (self->published && self->segments > 0 ? 0 : d); p++)
        free_ones[count++] = p;
    for (size_t k = which == NEWEST_SHAPE ? self->rank - 1 : 0; k < self->rank; k++)
        for (size_t p = ridge_at(self, k) + (which == EVERYTHING ? 0 : d + 1); p < ridge_at(self, k + 1); p++)
            free_ones[count++] = p;
    return count;
}

/* Levenberg-Marquardt steps on some of the parameters; f is linear in the shapes, so those need just one.
 * Returns the squared residual. */
static double descend(ngc_pursuit *self, freedom which, int steps) {
    size_t total = ridge_at(self, self->rank), stride = equation_count(self);
    size_t *free_ones = NGC_NEW(size_t, total), count = list_free(self, which, free_ones);
    double *jacobian = ngc_alloc(total * stride, sizeof(double)), *residual = NGC_NEW(double, stride);
    double *gram = ngc_alloc(2 * count * count, sizeof(double)), *damped = gram + count * count;
    double *gradient = NGC_NEW(double, 2 * count + total), *step = gradient + count, *trial = step + count;
    double damping = which == EVERYTHING ? 1e-3 : 1e-9, squares = INFINITY;
    for (bool gaining = true; steps-- > 0 && gaining;) {
        double before = squares = evaluate(self, self->parameters, residual, jacobian);
        for (size_t p = 0; p < count; p++)
            memmove(jacobian + p * stride, jacobian + free_ones[p] * stride, stride * sizeof *jacobian);
        ngc_gram(count, stride, jacobian, gram);
        ngc_project(count, stride, jacobian, residual, gradient);
        for (int attempt = 0; attempt < 6 && squares >= before; attempt++) {
            memcpy(damped, gram, count * count * sizeof *gram);
            memcpy(step, gradient, count * sizeof *step);
            memcpy(trial, self->parameters, total * sizeof *trial);
            for (size_t p = 0; p < count; p++)
                damped[p * count + p] += damping * (gram[p * count + p] + 1e-3);
            bool solved = ngc_solve_positive(count, damped, step);
            for (size_t p = 0; p < count && solved; p++)
                trial[free_ones[p]] += step[p];
            squares = fmin(before, evaluate(self, trial, residual, NULL));
            damping = squares < before ? fmax(damping / 5, 1e-9) : damping * 10;
        }
        if (squares < before)
            memcpy(self->parameters, trial, total * sizeof *trial);
        gaining = squares < 0.999 * before && squares > 1e-20 * (double)stride;
    }
    free(free_ones);
    free(jacobian);
    free(residual);
    free(gram);
    free(gradient);
    return squares;
}

/* Points ridge k along `direction`. Its grid spans the samples, but for the outermost few. */
static bool aim(ngc_pursuit *self, size_t k, const double *direction) {
    size_t n = self->data->count, d = self->data->dimension, outer = self->published ? 0 : n / 100;
    double *w = self->parameters + ridge_at(self, k), *t = NGC_NEW(double, n);
    ngc_add_rows(d, n, self->data->u, 1, direction, t);
    ngc_sort(n, t);
    outer = t[outer] < t[n - 1 - outer] ? outer : 0;
    double low = t[outer], span = t[n - 1 - outer] - low;
    free(t);
    memset(w, 0, (d + 2 + self->segments) * sizeof *w);
    if (!(span > 1e-9))
        return false;
    double stretch = self->segments > 0 ? (double)self->segments / span : 1;
    ngc_axpy(d, stretch, direction, w);
    w[d] = self->segments > 0 ? -low * stretch : 0;
    return true;
}

static double try_direction(ngc_pursuit *self, size_t k, const double *direction) {
    if (!aim(self, k, direction))
        return INFINITY;
    descend(self, ALL_SHAPES, 1);
    return descend(self, EVERYTHING, TRIAL_STEPS);
}

/* With a free b the residual has no linear direction. The target's own, less what the earlier ridges cover,
 * stands in for it: it finds odd ridges, which have no quadratic part. */
static void uncovered_slopes(const ngc_pursuit *self, double *slopes) {
    size_t d = self->data->dimension;
    ngc_formula linear = {0};
    ngc_fit_least_squares(self->data, &(ngc_fit_options){.kind = NGC_SURFACE_LINEAR}, &linear);
    memset(slopes, 0, d * sizeof *slopes);
    for (size_t k = 0; k < linear.term_count; k++)
        slopes[linear.terms[k].first] = linear.terms[k].coefficient;
    ngc_formula_free(&linear);
    for (size_t k = 0; k + 1 < self->rank; k++) {
        const double *w = self->parameters + ridge_at(self, k);
        ngc_axpy(d, -ngc_dot(d, w, slopes) / fmax(ngc_dot(d, w, w), 1e-300), w, slopes);
    }
}

static void start_better_direction(ngc_pursuit *self, const double *quadratic, double *slopes) {
    ngc_pursuit other = *self;
    other.parameters = ngc_copy(self->parameters, ridge_at(self, self->rank), sizeof(double));
    uncovered_slopes(self, slopes);
    if (try_direction(&other, self->rank - 1, slopes) < try_direction(self, self->rank - 1, quadratic))
        memcpy(self->parameters, other.parameters, ridge_at(self, self->rank) * sizeof(double));
    ngc_pursuit_free(&other);
}

/* Two ridges that lie between two true ones leave a residual that goes as cos 4θ in their plane. Fills
 * pair[2] with the two that show most of it, and units[rank x dimension] with all directions. */
static void find_tangled(const ngc_pursuit *self, double *units, size_t pair[2]) {
    size_t n = self->data->count, d = self->data->dimension;
    double *residual = NGC_NEW(double, equation_count(self)), *t = ngc_alloc(self->rank * n, sizeof *t),
           most = -1;
    evaluate(self, self->parameters, residual, NULL);
    for (size_t k = 0; k < self->rank; k++) {
        const double *w = self->parameters + ridge_at(self, k);
        ngc_axpy(d, 1 / fmax(ngc_norm(d, w), 1e-300), w, units + k * d);
        ngc_add_rows(d, n, self->data->u, 1, units + k * d, t + k * n);
        for (size_t l = 0; l < k; l++) {
            double sum = 0;
            for (size_t i = 0; i < n; i++)
                sum += residual[i] * (fabs(t[k * n + i] + t[l * n + i]) + fabs(t[k * n + i] - t[l * n + i]));
            if (fabs(sum) > most) {
                most = fabs(sum);
                pair[0] = k;
                pair[1] = l;
            }
        }
    }
    free(residual);
    free(t);
}

/* Starts the most suspect pair again from their sum and difference. Returns whether that was better. */
static bool untangle(ngc_pursuit *self, double *squares) {
    size_t d = self->data->dimension, total = ridge_at(self, self->rank), pair[2] = {1, 0};
    double *units = ngc_alloc(self->rank * d, sizeof *units);
    find_tangled(self, units, pair);
    double *sum = units + pair[0] * d, *difference = units + pair[1] * d, turned = INFINITY;
    ngc_axpy(d, 1, difference, sum);
    ngc_scale(d, -2, difference);
    ngc_axpy(d, 1, sum, difference);
    ngc_pursuit other = *self;
    other.parameters = ngc_copy(self->parameters, total, sizeof(double));
    if (aim(&other, pair[0], sum) && isfinite(try_direction(&other, pair[1], difference)))
        turned = descend(&other, EVERYTHING, FINAL_STEPS / 4);
    bool better = turned < 0.95 * *squares;
    if (better) {
        memcpy(self->parameters, other.parameters, total * sizeof(double));
        *squares = descend(self, EVERYTHING, FINAL_STEPS);
    }
    ngc_pursuit_free(&other);
    free(units);
    return better;
}

void ngc_pursuit_grow(ngc_pursuit *pursuit) {
    size_t d = pursuit->data->dimension;
    double *grown = NGC_NEW(double, ridge_at(pursuit, pursuit->rank + 1));
    if (pursuit->rank > 0)
        memcpy(grown, pursuit->parameters, ridge_at(pursuit, pursuit->rank) * sizeof *grown);
    free(pursuit->parameters);
    pursuit->parameters = grown;

    double *residual = NGC_NEW(double, equation_count(pursuit));
    double *quadratic = NGC_NEW(double, d), *slopes = NGC_NEW(double, d);
    evaluate(pursuit, pursuit->parameters, residual, NULL);
    double curvature = ngc_probe(pursuit->data, residual, quadratic, slopes);
    pursuit->rank++;
    if (pursuit->published) {
        bool linear = pursuit->segments > 0 && ngc_dot(d, slopes, slopes) >= 3 * curvature * curvature;
        aim(pursuit, pursuit->rank - 1, linear ? slopes : quadratic);
        descend(pursuit, NEWEST_SHAPE, 1);
    } else {
        if (pursuit->segments > 0)
            start_better_direction(pursuit, quadratic, slopes);
        else
            try_direction(pursuit, pursuit->rank - 1, quadratic);
        double squares = descend(pursuit, EVERYTHING, FINAL_STEPS);
        for (size_t turn = 1; pursuit->segments > 0 && turn < pursuit->rank; turn++)
            if (!untangle(pursuit, &squares))
                break;
    }
    free(residual);
    free(quadratic);
    free(slopes);
}

ngc_formula ngc_pursuit_formula(const ngc_pursuit *pursuit) {
    size_t d = pursuit->data->dimension, segments = pursuit->segments;
    ngc_formula formula = {.constant = pursuit->parameters[0]};
    for (size_t j = 0; j < d; j++)
        ngc_formula_add_term(&formula, (ngc_monomial){j, NGC_LINEAR_TERM, pursuit->parameters[j + 1]});
    for (size_t k = 0; k < pursuit->rank; k++) {
        const double *w = pursuit->parameters + ridge_at(pursuit, k), *v = w + d + 1;
        double length = ngc_norm(d, w);
        if (!(length > 0)) {
            formula.constant += segments > 0 ? v[0] : 0;
            continue;
        }
        ngc_ridge *ridge = NGC_PUSH(formula.ridges, formula.ridge_count);
        if (segments > 0)
            *ridge = (ngc_ridge){.segments = segments,
                                 .low = -w[d] / length,
                                 .high = ((double)segments - w[d]) / length,
                                 .values = ngc_copy(v, segments + 1, sizeof *v)};
        else
            ridge->curvature = v[0] * length * length;
        ridge->direction = ngc_copy(w, d, sizeof *w);
        ngc_scale(d, 1 / length, ridge->direction);
    }
    return formula;
}

void ngc_pursuit_free(ngc_pursuit *pursuit) {
    free(pursuit->parameters);
    pursuit->parameters = NULL;
}
