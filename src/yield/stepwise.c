/* Orthogonal least squares. Each step takes the term whose part orthogonal to the terms so far removes most
 * of the residual, while its F statistic exceeds 2 ln(terms) + 5, which noise alone seldom reaches. The terms
 * taken are Q R with orthonormal Q, and the coefficients solve R c = Q' y. */
#include "yield/stepwise.h"

#include "base/matrix.h"
#include "base/memory.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

typedef struct selection {
    const ngc_stepwise *problem;
    size_t count;
    size_t *chosen;   /* [most] */
    double *basis;    /* [most x rows] Q */
    double *overlaps; /* [most x terms] Q' columns, which holds R */
    double *gains;    /* [most] Q' y */
    double *lengths;  /* [terms] squared, of each column's part outside Q */
    double *floors;   /* [terms] the squared length below which that part is rounding */
    double *products; /* [terms] column . residual */
} selection;

static bool independent(const selection *s, size_t term) {
    return s->lengths[term] > s->floors[term];
}

static void take(selection *s, size_t term, double *residual) {
    size_t rows = s->problem->rows, terms = s->problem->terms;
    double *q = memcpy(s->basis + s->count * rows, s->problem->columns + term * rows, rows * sizeof *q);
    for (size_t k = 0; k < s->count; k++)
        ngc_axpy(rows, -ngc_dot(rows, q, s->basis + k * rows), s->basis + k * rows, q);
    ngc_scale(rows, 1 / ngc_norm(rows, q), q);
    double gain = s->gains[s->count] = ngc_dot(rows, q, residual);
    ngc_axpy(rows, -gain, q, residual);
    for (size_t j = 0; j < terms; j++) {
        double overlap = s->overlaps[s->count * terms + j] = ngc_dot(rows, q, s->problem->columns + j * rows);
        s->lengths[j] -= overlap * overlap;
        s->products[j] -= overlap * gain;
    }
    s->lengths[term] = 0;
    s->chosen[s->count++] = term;
}

/* The F statistic that the strongest of so many terms seldom reaches by chance. The strict one is that of the
 * likelihood ratio, which grows steeply where few degrees of freedom are left. */
static double chance_level(const ngc_stepwise *problem, double freedom) {
    double level = 2 * log((double)problem->terms) + (problem->strict ? 10 : 5);
    return problem->strict ? freedom * expm1(level / freedom) : level;
}

/* The next term, or SIZE_MAX. `exact` is the sum of squares that counts as a perfect fit. */
static size_t strongest(const selection *s, const double *residual, double exact, bool tested) {
    const ngc_stepwise *problem = s->problem;
    double left = ngc_dot(problem->rows, residual, residual), best = 0;
    double freedom = (double)problem->rows - (double)(problem->spent + s->count + 1);
    size_t found = SIZE_MAX;
    for (size_t j = problem->forced; j < problem->terms; j++) {
        double removed = independent(s, j) ? s->products[j] * s->products[j] / s->lengths[j] : 0;
        if (removed > best) {
            best = removed;
            found = j;
        }
    }

    double threshold = tested ? chance_level(s->problem, freedom) : 0;
    return freedom >= 4 && left > exact && best * freedom > threshold * (left - best) ? found : SIZE_MAX;
}

/* `total` takes the sum of squares that the forced terms leave. */
static size_t fit(const ngc_stepwise *problem, bool tested, double *response, double *coefficients,
                  double *total) {
    size_t rows = problem->rows, terms = problem->terms;
    size_t most = problem->most > problem->forced ? problem->most : problem->forced;
    ngc_arena arena = {0};
    selection s = {.problem = problem,
                   .chosen = ngc_arena_alloc(&arena, most, sizeof(size_t)),
                   .basis = ngc_arena_alloc(&arena, most * rows, sizeof(double)),
                   .overlaps = ngc_arena_alloc(&arena, most * terms, sizeof(double)),
                   .gains = ngc_arena_alloc(&arena, most, sizeof(double)),
                   .lengths = ngc_arena_alloc(&arena, terms, sizeof(double)),
                   .floors = ngc_arena_alloc(&arena, terms, sizeof(double)),
                   .products = ngc_arena_alloc(&arena, terms, sizeof(double))};
    for (size_t j = 0; j < terms; j++) {
        const double *column = problem->columns + j * rows;
        s.lengths[j] = ngc_dot(rows, column, column);
        s.floors[j] = 1e-9 * s.lengths[j];
        s.products[j] = ngc_dot(rows, column, response);
        coefficients[j] = 0;
    }
    for (size_t j = 0; j < problem->forced; j++)
        if (independent(&s, j))
            take(&s, j, response);
    *total = ngc_dot(rows, response, response);
    double exact = 1e-10 * *total;
    for (size_t next; s.count < most && (next = strongest(&s, response, exact, tested)) != SIZE_MAX;)
        take(&s, next, response);

    for (size_t k = s.count; k-- > 0;) {
        const double *row = s.overlaps + k * terms;
        double sum = s.gains[k];
        for (size_t later = k + 1; later < s.count; later++)
            sum -= row[s.chosen[later]] * coefficients[s.chosen[later]];
        coefficients[s.chosen[k]] = sum / row[s.chosen[k]];
    }
    ngc_arena_free(&arena);
    return s.count;
}

size_t ngc_stepwise_fit(const ngc_stepwise *problem, double *response, double *coefficients) {
    double total;
    return fit(problem, true, response, coefficients, &total);
}

double ngc_stepwise_explain(const ngc_stepwise *problem, double *response, double *coefficients) {
    double total;
    fit(problem, false, response, coefficients, &total);
    return ngc_dot(problem->rows, response, response) / total;
}
