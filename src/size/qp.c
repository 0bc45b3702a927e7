/* A primal-dual interior-point method (Nocedal and Wright 2006, section 16.6).
 *
 * Each constraint is margin + row . d = surplus - shortfall, with both parts positive. The surplus pairs with
 * the multiplier, and the shortfall with what the multiplier leaves of the weight. A bound is a constraint
 * without a shortfall. Eliminating all these leaves a positive definite system in d alone.
 */
#include "size/qp.h"

#include "base/matrix.h"
#include "base/memory.h"

#include <math.h>
#include <string.h>

enum { MOST_ITERATIONS = 80 };

/* Of the mean complementarity, and of what is left of the first residual. */
#define ACCURACY 1e-11
/* The share of the way to the boundary that a step may go. */
#define TO_BOUNDARY 0.995

typedef struct constraint {
    double *row; /* [free variables] */
    double margin;
    bool elastic;
    double surplus, multiplier, shortfall, headroom;
    double conductance, pull; /* the multiplier's change is pull - conductance row . (change of d) */
    double surplus_change, multiplier_change, shortfall_change;
} constraint;

/* The program in the variables that are not fixed. */
typedef struct reduced {
    size_t n, count;
    size_t *index; /* [n] in the whole program */
    double *gradient, *hessian, *d, *change, *matrix;
    constraint *constraints;
    ngc_arena arena;
} reduced;

double ngc_qp_value(const ngc_qp *qp, const double *step) {
    double value = ngc_dot(qp->n, qp->gradient, step);
    for (size_t i = 0; i < qp->n; i++)
        value += 0.5 * step[i] * ngc_dot(qp->n, qp->hessian + i * qp->n, step);
    for (size_t r = 0; r < qp->row_count; r++)
        value += qp->weights[r] * fmax(0, -qp->margins[r] - ngc_dot(qp->n, qp->rows + r * qp->n, step));
    return value;
}

static double *new_vector(reduced *self, size_t count) {
    return ngc_arena_alloc(&self->arena, count, sizeof(double));
}

static constraint *add_constraint(reduced *self, double margin, double weight) {
    constraint *added = &self->constraints[self->count++];
    *added = (constraint){.row = new_vector(self, self->n), .margin = margin, .elastic = isfinite(weight)};
    added->surplus = fmax(margin, 0) + 1;
    added->multiplier = fmin(weight / 2, 1);
    if (added->elastic) {
        added->headroom = weight - added->multiplier;
        added->shortfall = fmax(-margin, 0) + 1 / fmax(added->headroom, 1);
    }
    return added;
}

/* `fixed` holds the values of the fixed variables, and 0 for the others. */
static void reduce(const ngc_qp *qp, const double *fixed, reduced *self) {
    self->index = ngc_arena_alloc(&self->arena, qp->n, sizeof *self->index);
    for (size_t i = 0; i < qp->n; i++)
        if (qp->low[i] < qp->high[i])
            self->index[self->n++] = i;
    size_t n = self->n;
    self->gradient = new_vector(self, n);
    self->d = new_vector(self, n);
    self->change = new_vector(self, n);
    self->hessian = new_vector(self, n * n);
    self->matrix = new_vector(self, n * n);
    self->constraints = ngc_arena_alloc(&self->arena, qp->row_count + 2 * n, sizeof *self->constraints);
    for (size_t r = 0; r < qp->row_count; r++) {
        const double *row = qp->rows + r * qp->n;
        constraint *added = add_constraint(self, qp->margins[r] + ngc_dot(qp->n, row, fixed), qp->weights[r]);
        for (size_t i = 0; i < n; i++)
            added->row[i] = row[self->index[i]];
    }
    for (size_t i = 0; i < n; i++) {
        size_t whole = self->index[i];
        self->gradient[i] = qp->gradient[whole] + ngc_dot(qp->n, qp->hessian + whole * qp->n, fixed);
        for (size_t j = 0; j < n; j++)
            self->hessian[i * n + j] = qp->hessian[whole * qp->n + self->index[j]];
        add_constraint(self, -qp->low[whole], INFINITY)->row[i] = 1;
        add_constraint(self, qp->high[whole], INFINITY)->row[i] = -1;
    }
}

static double complementarity(const reduced *self) {
    double sum = 0;
    for (const constraint *c = self->constraints; c < self->constraints + self->count; c++)
        sum += (c->surplus * c->multiplier + c->shortfall * c->headroom) / (c->elastic ? 2 : 1);
    return sum / (double)self->count;
}

/* Newton's direction towards the point at which every complementary product is `target`. */
static bool find_direction(reduced *self, double target) {
    size_t n = self->n;
    memcpy(self->matrix, self->hessian, n * n * sizeof *self->matrix);
    for (size_t i = 0; i < n; i++)
        self->change[i] = -self->gradient[i] - ngc_dot(n, self->hessian + i * n, self->d);
    for (constraint *c = self->constraints; c < self->constraints + self->count; c++) {
        double resistance = c->surplus / c->multiplier + (c->elastic ? c->shortfall / c->headroom : 0);
        double wanted = target / c->multiplier - (c->elastic ? target / c->headroom : 0);
        c->conductance = 1 / resistance;
        c->pull = (wanted - c->margin - ngc_dot(n, c->row, self->d)) / resistance;
        for (size_t i = 0; i < n; i++)
            if (c->row[i] != 0) {
                self->change[i] += (c->multiplier + c->pull) * c->row[i];
                ngc_axpy(n, c->conductance * c->row[i], c->row, self->matrix + i * n);
            }
    }
    if (n > 0 && !ngc_solve_positive(n, self->matrix, self->change))
        return false;
    for (constraint *c = self->constraints; c < self->constraints + self->count; c++) {
        double change = c->multiplier_change = c->pull - c->conductance * ngc_dot(n, c->row, self->change);
        c->surplus_change = (target - c->surplus * change) / c->multiplier - c->surplus;
        c->shortfall_change = c->elastic ? (target + c->shortfall * change) / c->headroom - c->shortfall : 0;
    }
    return true;
}

static double keep_positive(double length, double value, double change) {
    return change < 0 ? fmin(length, -TO_BOUNDARY * value / change) : length;
}

/* Returns the share of the direction that was taken. */
static double advance(reduced *self) {
    double length = 1;
    for (const constraint *c = self->constraints; c < self->constraints + self->count; c++) {
        length = keep_positive(length, c->surplus, c->surplus_change);
        length = keep_positive(length, c->multiplier, c->multiplier_change);
        length = keep_positive(length, c->shortfall, c->shortfall_change);
        if (c->elastic)
            length = keep_positive(length, c->headroom, -c->multiplier_change);
    }
    ngc_axpy(self->n, length, self->change, self->d);
    for (constraint *c = self->constraints; c < self->constraints + self->count; c++) {
        c->surplus += length * c->surplus_change;
        c->multiplier += length * c->multiplier_change;
        c->shortfall += length * c->shortfall_change;
        if (c->elastic)
            c->headroom -= length * c->multiplier_change;
    }
    return length;
}

double ngc_qp_solve(const ngc_qp *qp, double *step, double *multipliers) {
    for (size_t i = 0; i < qp->n; i++)
        step[i] = qp->low[i] < qp->high[i] ? 0 : qp->low[i];
    reduced self = {0};
    reduce(qp, step, &self);
    double residual = 1, length = 0;
    for (size_t iteration = 0; iteration < MOST_ITERATIONS && self.count > 0; iteration++) {
        /* After a long step aim far down the central path, after a short one return to it. */
        double gap = complementarity(&self), centring = fmin(fmax((1 - length) * (1 - length), 0.02), 0.5);
        if ((gap < ACCURACY && residual < ACCURACY) || !find_direction(&self, centring * gap))
            break;
        length = advance(&self);
        residual *= 1 - length;
    }
    for (size_t i = 0; i < self.n; i++)
        step[self.index[i]] = fmin(fmax(self.d[i], qp->low[self.index[i]]), qp->high[self.index[i]]);
    for (size_t r = 0; multipliers && r < qp->row_count; r++)
        multipliers[r] = self.constraints[r].multiplier;
    ngc_arena_free(&self.arena);
    return ngc_qp_value(qp, step);
}
