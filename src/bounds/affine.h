/* Chebyshev affine arithmetic: x = centre + sum of weight_i e_i, each noise symbol e_i in [-1, 1].
 *
 * Forms that share a symbol move together. Each form also carries the range that interval arithmetic gives,
 * and the two tighten each other. Start a form from {0}; its memory is used again by each operation, whose
 * result must not be one of its operands.
 */
#ifndef NGC_BOUNDS_AFFINE_H
#define NGC_BOUNDS_AFFINE_H

#include "bounds/interval.h"

#include <stddef.h>

typedef struct ngc_noise {
    size_t symbol;
    double weight;
} ngc_noise;

typedef struct ngc_affine {
    double centre;
    ngc_noise *noise; /* [count], by rising symbol */
    size_t count, capacity;
    double rounding; /* a further error that is shared with nothing; inf where only the range is known */
    ngc_interval range;
} ngc_affine;

/* f(x) lies in slope x + rest. */
typedef struct ngc_linear_bound {
    double slope;
    ngc_interval rest;
} ngc_linear_bound;

/* The line with the least greatest error over `x`, which must be bounded and in the function's domain. */
ngc_linear_bound ngc_chebyshev(ngc_unary f, ngc_interval x);

void ngc_affine_variable(ngc_affine *out, ngc_interval range, size_t symbol);

/* A linear combination: begin, add each term, end. */
void ngc_affine_begin(ngc_affine *out, ngc_interval constant);
void ngc_affine_add(ngc_affine *out, ngc_interval factor, const ngc_affine *x);
void ngc_affine_end(ngc_affine *out);

/* The error of the approximation goes to `symbol`, which must be new. */
void ngc_affine_multiply(ngc_affine *out, const ngc_affine *x, const ngc_affine *y, size_t symbol);
void ngc_affine_apply(ngc_affine *out, ngc_unary f, const ngc_affine *x, size_t symbol);

void ngc_affine_free(ngc_affine *form);

#endif
