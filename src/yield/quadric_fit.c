/* Stepwise regression picks the terms of the quadric. Besides the constant and the plane itself it may take
 * |n|², each variable, each measured normal, and products of two directions that lie in the plane.
 *
 * With few variables, every pair of variables gives such a product. With many that would be too many terms:
 * each variable then has only its square, and the other products are those of the normals that were measured
 * elsewhere on the boundary, which span the directions in which it bends. */
#include "yield/quadric_fit.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "yield/draw.h"
#include "yield/stepwise.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

enum { CONSTANT, PLANE, NUISANCE, RADIAL, FIRST_LINEAR };
enum {
    MOST_FOR_ALL_PRODUCTS =
        14,               /* normal variables; their 105 products are what a round of samples can sort out */
    LEAST_FOR_RADIAL = 6, /* normal variables; with fewer, their own squares do the work of |n|² */
    MOST_MEASURED = 14,   /* normals whose products are candidates */
    MOST_TERMS = 60,
    ROWS_PER_TERM = 4 /* fewer would fit noise */
};

/* A unit vector adds a direction to a basis if at least this much of it lies outside. */
static const double least_normal_part = 0.1, least_new_part = 0.05;
/* A variable with this cosine to the plane's normal has no direction left within the plane. */
static const double along_normal = 0.99;

/* Orthonormal vectors. */
typedef struct basis {
    size_t count, d;
    double *vectors; /* [count x d] */
} basis;

/* Adds the part of `vector` outside the basis, if that is longer than `least`. */
static void extend(basis *b, const double *vector, double least) {
    b->vectors = ngc_resize(b->vectors, (b->count + 1) * b->d, sizeof(double));
    double *next = memcpy(b->vectors + b->count * b->d, vector, b->d * sizeof(double));
    for (size_t k = 0; k < b->count; k++)
        ngc_axpy(b->d, -ngc_dot(b->d, next, b->vectors + k * b->d), b->vectors + k * b->d, next);
    double length = ngc_norm(b->d, next);
    if (length > least) {
        ngc_scale(b->d, 1 / length, next);
        b->count++;
    }
}

/* Directions 0 .. d - 1 are the variables, and the later ones the measured normals. */
typedef struct product {
    size_t first, second;
} product;

typedef struct term_list {
    const ngc_space *space;
    size_t d, normal_count;
    double *normal; /* [d] the normal variables' part of the plane's normal, of length 1, or zero */
    basis measured; /* `normal`, unless it is zero, and then the measured directions */
    size_t skipped; /* 1 where `measured` starts with `normal` */
    product *products;
    size_t product_count;
} term_list;

static void keep_normal_part(const ngc_space *space, const double *vector, double *part) {
    for (size_t j = 0; j < space->statistical_count; j++)
        part[j] = space->statistical[j].distribution == NGC_NORMAL ? vector[j] : 0;
}

static term_list list_terms(const ngc_limit_state *model, const ngc_quadric *plane) {
    const ngc_space *space = model->space;
    size_t d = space->statistical_count;
    term_list c = {space, d, ngc_count_kind(space, NGC_NORMAL), NGC_NEW(double, d), {0, d}};
    double *part = NGC_NEW(double, d);
    keep_normal_part(space, plane->slopes, part);
    extend(&c.measured, part, least_normal_part);
    c.skipped = c.measured.count;
    memcpy(c.normal, c.measured.vectors, c.skipped * d * sizeof(double));
    bool few = c.normal_count <= MOST_FOR_ALL_PRODUCTS;
    for (size_t i = 0; i < model->normal_count && c.measured.count <= MOST_MEASURED; i++) {
        keep_normal_part(space, model->normals + i * d, part);
        extend(&c.measured, part, least_new_part);
    }
    free(part);
    for (size_t j = 0; j < d; j++)
        for (size_t i = few ? 0 : j; i <= j; i++)
            if (space->statistical[i].distribution == NGC_NORMAL &&
                space->statistical[j].distribution == NGC_NORMAL &&
                fmax(fabs(c.normal[i]), fabs(c.normal[j])) < along_normal)
                *NGC_PUSH(c.products, c.product_count) = (product){i, j};
    for (size_t j = c.skipped; j < c.measured.count; j++)
        for (size_t i = c.skipped; i <= j; i++)
            *NGC_PUSH(c.products, c.product_count) = (product){d + i, d + j};
    return c;
}

static size_t direction_count(const term_list *c) {
    return c->d + c->measured.count;
}

static void direction_vector(const term_list *c, size_t index, double *vector) {
    if (index >= c->d) {
        memcpy(vector, c->measured.vectors + (index - c->d) * c->d, c->d * sizeof *vector);
        return;
    }
    for (size_t j = 0; j < c->d; j++)
        vector[j] = (j == index) - c->normal[index] * c->normal[j];
}

/* Fills one sample's entry of each column; `coordinates` is room for its position along each direction. */
static void fill_row(const term_list *c, const ngc_quadric *plane, const ngc_fit_rows *rows, size_t row,
                     double *coordinates, double *columns) {
    const double *draws = rows->draws[row];
    double weight = rows->weights[row], along = ngc_dot(c->d, c->normal, draws), *entry = columns + row;
    size_t n = rows->count;
    entry[CONSTANT * n] = weight;
    entry[PLANE * n] = weight * ngc_quadric_value(plane, draws, 0);
    entry[NUISANCE * n] = rows->nuisance ? weight * rows->nuisance[row] : 0;
    entry[RADIAL * n] = c->normal_count >= LEAST_FOR_RADIAL ? weight * ngc_normal_square(c->space, draws) : 0;
    for (size_t j = 0; j < c->d; j++) {
        entry[(FIRST_LINEAR + j) * n] = weight * draws[j];
        coordinates[j] = draws[j] - along * c->normal[j];
    }
    for (size_t k = 0; k < c->measured.count; k++) {
        coordinates[c->d + k] = ngc_dot(c->d, c->measured.vectors + k * c->d, draws);
        entry[(FIRST_LINEAR + c->d + k) * n] = k < c->skipped ? 0 : weight * coordinates[c->d + k];
    }
    for (size_t p = 0; p < c->product_count; p++)
        entry[(FIRST_LINEAR + direction_count(c) + p) * n] =
            weight * coordinates[c->products[p].first] * coordinates[c->products[p].second];
}

/* Gives the quadric the principal axes of the products that have a coefficient. */
static void set_axes(const term_list *c, const double *coefficients, ngc_quadric *quadric) {
    size_t d = c->d;
    basis span = {0, d};
    double *first = NGC_NEW(double, 2 * d), *second = first + d;
    for (size_t p = 0; p < c->product_count; p++)
        for (size_t side = 0; side < 2 && coefficients[p] != 0; side++) {
            direction_vector(c, side == 0 ? c->products[p].first : c->products[p].second, first);
            extend(&span, first, 1e-6);
        }
    size_t n = span.count;
    double *form = NGC_NEW(double, n *n + 2 * n), *u = form + n * n, *v = u + n;
    for (size_t p = 0; p < c->product_count; p++) {
        if (coefficients[p] == 0)
            continue;
        direction_vector(c, c->products[p].first, first);
        direction_vector(c, c->products[p].second, second);
        for (size_t k = 0; k < n; k++) {
            u[k] = ngc_dot(d, first, span.vectors + k * d);
            v[k] = ngc_dot(d, second, span.vectors + k * d);
        }
        for (size_t k = 0; k < n * n; k++)
            form[k] += 0.5 * coefficients[p] * (u[k / n] * v[k % n] + v[k / n] * u[k % n]);
    }
    quadric->curvatures = NGC_NEW(double, n);
    quadric->axes = NGC_NEW(double, n *d);
    quadric->axis_count = n > 0 && ngc_symmetric_eigen(n, form, quadric->curvatures) ? n : 0;
    for (size_t k = 0; k < quadric->axis_count * n; k++)
        ngc_axpy(d, form[k], span.vectors + k % n * d, quadric->axes + k / n * d);
    free(span.vectors);
    free(first);
    free(form);
}

ngc_quadric_fit ngc_fit_quadric(const ngc_limit_state *model, const ngc_quadric *plane,
                                const ngc_fit_rows *rows) {
    term_list c = list_terms(model, plane);
    size_t d = c.d, n = rows->count, terms = FIRST_LINEAR + direction_count(&c) + c.product_count;
    double *columns = NGC_NEW(double, terms *n), *coordinates = NGC_NEW(double, direction_count(&c));
    double *residual = NGC_NEW(double, n), *coefficients = NGC_NEW(double, terms);
    for (size_t row = 0; row < n; row++) {
        fill_row(&c, plane, rows, row, coordinates, columns);
        residual[row] = rows->weights[row] * rows->responses[row];
    }
    ngc_stepwise problem = {n, terms, columns, .forced = RADIAL,
                            .most = n / ROWS_PER_TERM < MOST_TERMS ? n / ROWS_PER_TERM : MOST_TERMS};
    ngc_quadric_fit fit = {.term_count = ngc_stepwise_fit(&problem, residual, coefficients)};
    for (size_t k = 0; k < c.measured.count; k++)
        ngc_axpy(d, coefficients[FIRST_LINEAR + d + k], c.measured.vectors + k * d,
                 coefficients + FIRST_LINEAR);
    /* The fit's slope across the plane, at the plane's likeliest point. */
    double unit = coefficients[PLANE] + ngc_dot(d, coefficients + FIRST_LINEAR, plane->slopes) -
                  2 * coefficients[RADIAL] * plane->constant * ngc_normal_square(c.space, plane->slopes);
    double below = 0;
    unit = unit > 0 ? unit : NAN;
    for (size_t row = 0; row < n; row++)
        below += 2 * pow(fmin(residual[row], 0), 2) * (double)n / (double)(n - fit.term_count);
    ngc_scale(terms, unit > 0 ? 1 / unit : 0, coefficients);
    fit.residual = sqrt(below) / ngc_norm(n, rows->weights) / unit;

    fit.quadric =
        (ngc_quadric){c.space, coefficients[CONSTANT] + coefficients[PLANE] * plane->constant,
                      ngc_copy(coefficients + FIRST_LINEAR, d, sizeof(double)), coefficients[RADIAL]};
    ngc_axpy(d, coefficients[PLANE], plane->slopes, fit.quadric.slopes);
    set_axes(&c, coefficients + FIRST_LINEAR + direction_count(&c), &fit.quadric);
    free(columns);
    free(coordinates);
    free(residual);
    free(coefficients);
    free(c.normal);
    free(c.measured.vectors);
    free(c.products);
    return fit;
}
