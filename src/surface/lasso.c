/* Least-angle regression with the lasso step (Efron, Hastie, Johnstone and Tibshirani 2004).
 *
 * Each active term has the correlation ±λ with the residual. As λ falls by t the active weights move by t d,
 * where (G_A G_Aᵀ) d = sign(c_A), until another term's correlation reaches λ - t, and it joins, or a weight
 * reaches zero, and its term leaves. The Cholesky factor of G_A G_Aᵀ is updated at each such event.
 */
#include "surface/lasso.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "surface/methods.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

enum { MOST_ACTIVE = 1000, MOST_FOR_GRAM = 3000 };

void ngc_lasso_start(ngc_lasso *path, size_t term_count, size_t count, const double *rows, const double *y) {
    size_t capacity = term_count < count ? term_count : count - 1;
    capacity = capacity < MOST_ACTIVE ? capacity : MOST_ACTIVE;
    *path = (ngc_lasso){
        .term_count = term_count, .count = count, .capacity = capacity, .rows = rows, .dropped = SIZE_MAX};
    path->active = NGC_NEW(size_t, capacity);
    path->weights = NGC_NEW(double, capacity);
    path->direction = NGC_NEW(double, capacity);
    path->overlaps = ngc_resize(NULL, capacity * term_count, sizeof(double));
    path->factor = ngc_alloc(capacity * capacity, sizeof(double));
    path->correlations = NGC_NEW(double, term_count);
    path->rates = NGC_NEW(double, term_count);
    path->barred = NGC_NEW(bool, term_count);
    if (term_count <= 2 * count && term_count <= MOST_FOR_GRAM) {
        path->gram = ngc_alloc(term_count * term_count, sizeof(double));
        ngc_gram(term_count, count, rows, path->gram);
    }
    ngc_project(term_count, count, rows, y, path->correlations);
    for (size_t j = 0; j < term_count; j++)
        path->lambda = fmax(path->lambda, fabs(path->correlations[j]));
}

static void solve_factor(const ngc_lasso *path, enum CBLAS_TRANSPOSE transpose, double *x) {
    if (path->active_count > 0)
        cblas_dtrsv(CblasRowMajor, CblasLower, transpose, CblasNonUnit, (blasint)path->active_count,
                    path->factor, (blasint)path->capacity, x, 1);
}

static void join(ngc_lasso *path, size_t term) {
    size_t k = path->active_count, terms = path->term_count;
    double *overlaps = path->overlaps + k * terms, *row = path->factor + k * path->capacity;
    for (size_t j = 0; path->gram && j < terms; j++)
        overlaps[j] = j < term ? path->gram[term * terms + j] : path->gram[j * terms + term];
    if (!path->gram)
        ngc_project(terms, path->count, path->rows, path->rows + term * path->count, overlaps);
    for (size_t i = 0; i < k; i++)
        row[i] = overlaps[path->active[i]];
    solve_factor(path, CblasNoTrans, row);
    double pivot = overlaps[term] - ngc_dot(k, row, row);
    path->barred[term] = true;
    if (!(pivot > 1e-10))
        return;
    row[k] = sqrt(pivot);
    path->active[k] = term;
    path->weights[k] = 0;
    path->active_count++;
}

/* Takes out the factor's row, and restores its triangle by plane rotations. */
static void leave(ngc_lasso *path, size_t place) {
    size_t stride = path->capacity, last = --path->active_count, terms = path->term_count,
           moved = last - place;
    path->dropped = path->active[place];
    path->barred[path->dropped] = false;
    memmove(path->active + place, path->active + place + 1, moved * sizeof *path->active);
    memmove(path->weights + place, path->weights + place + 1, moved * sizeof *path->weights);
    memmove(path->overlaps + place * terms, path->overlaps + (place + 1) * terms,
            moved * terms * sizeof(double));
    memmove(path->factor + place * stride, path->factor + (place + 1) * stride,
            moved * stride * sizeof(double));
    for (size_t i = place; i < last; i++) {
        double *diagonal = path->factor + i * stride + i, length = hypot(diagonal[0], diagonal[1]);
        cblas_drot((blasint)(last - i), diagonal, (blasint)stride, diagonal + 1, (blasint)stride,
                   diagonal[0] / length, diagonal[1] / length);
    }
}

static void find_direction(ngc_lasso *path) {
    for (size_t i = 0; i < path->active_count; i++)
        path->direction[i] = path->correlations[path->active[i]] < 0 ? -1 : 1;
    solve_factor(path, CblasNoTrans, path->direction);
    solve_factor(path, CblasTrans, path->direction);
    memset(path->rates, 0, path->term_count * sizeof *path->rates);
    ngc_add_rows(path->active_count, path->term_count, path->overlaps, 1, path->direction, path->rates);
}

/* Shortens *fall to the next event, if that comes first. */
static void find_event(const ngc_lasso *path, double *fall, size_t *joining, size_t *leaving) {
    for (size_t j = 0; j < path->term_count; j++) {
        for (int sign = -1; sign <= 1 && !path->barred[j]; sign += 2) {
            double gap = path->lambda - sign * path->correlations[j], closing = 1 - sign * path->rates[j];
            bool just_left = j == path->dropped && sign * path->correlations[j] > 0;
            if (closing > 1e-12 && gap < *fall * closing && !just_left) {
                *fall = fmax(gap / closing, 0);
                *joining = j;
            }
        }
    }
    for (size_t i = 0; i < path->active_count; i++) {
        double crossing = -path->weights[i] / path->direction[i];
        if (crossing > 0 && crossing < *fall) {
            *fall = crossing;
            *leaving = i;
        }
    }
}

void ngc_lasso_advance(ngc_lasso *path, double lambda) {
    while (path->lambda > lambda && path->steps < 8 * path->capacity + 100) {
        double fall = path->lambda - lambda;
        size_t joining = SIZE_MAX, leaving = SIZE_MAX;
        find_event(path, &fall, &joining, &leaving);
        ngc_axpy(path->active_count, fall, path->direction, path->weights);
        ngc_axpy(path->term_count, -fall, path->rates, path->correlations);
        path->lambda -= fall;
        if (leaving != SIZE_MAX) {
            leave(path, leaving);
        } else if (joining != SIZE_MAX && path->active_count < path->capacity) {
            join(path, joining);
            path->dropped = SIZE_MAX;
        } else {
            return;
        }
        path->steps++;
        find_direction(path);
    }
}

void ngc_lasso_free(ngc_lasso *path) {
    free(path->active);
    free(path->weights);
    free(path->gram);
    free(path->overlaps);
    free(path->factor);
    free(path->correlations);
    free(path->direction);
    free(path->rates);
    free(path->barred);
}
