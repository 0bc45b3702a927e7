/* Minimax approximations.
 *
 * A function f that is convex or concave on [a, b] has the chord's slope s = (f(b) - f(a)) / (b - a) as its
 * best slope, and f(x) - s x has its extremes at the ends and where f' = s. An odd power over a range that
 * holds zero is neither; its error is convex in s, and is minimised by search.
 *
 * A product is (x0 + u)(y0 + v) = x0 y0 + y0 u + x0 v + u v. The pairs (u, v) fill a polygon that is
 * symmetric about the origin, on which u v is even, so the best approximation of u v is the middle of its
 * range. u v is a saddle, so that range is reached on the polygon's edges. A quotient is the product with a
 * reciprocal.
 *
 * Weights are rounded to nearest, and a bound on what that loses is added to `rounding`.
 */
#include "bounds/affine.h"

#include "base/memory.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { FEW = 16, SLOPE_SEARCH_STEPS = 50 };

/* Where f' = slope; for a power, the solution above zero. */
static double tangent_point(ngc_unary f, double slope) {
    switch (f.kind) {
    case NGC_UNARY_EXP:
        return log(slope);
    case NGC_UNARY_LOG:
        return 1 / slope;
    case NGC_UNARY_ABS:
        return 0;
    default:
        return f.exponent == 2 ? fabs(slope) / 2 : pow(fabs(slope / f.exponent), 1 / (f.exponent - 1));
    }
}

/* The range of f(x) - slope x. It is flat at the tangent point, whose own error is thus of second order. */
static ngc_interval rest_of(ngc_unary f, double slope, ngc_interval x) {
    double tangent = tangent_point(f, slope);
    const double points[] = {x.low, x.high, tangent, -tangent};
    ngc_interval rest = {INFINITY, -INFINITY};
    for (size_t i = 0; i < NGC_COUNT(points); i++) {
        if (!(points[i] >= x.low && points[i] <= x.high))
            continue;
        double value = ngc_unary_value(f, points[i]), line = slope * points[i];
        double error = 16 * DBL_EPSILON * (fabs(value) + fabs(line)) + DBL_MIN;
        if (!isfinite(error))
            return (ngc_interval){-INFINITY, INFINITY};
        rest = ngc_interval_hull(rest, (ngc_interval){value - line - error, value - line + error});
    }
    return rest;
}

static double odd_power_slope(ngc_unary f, ngc_interval x) {
    double low = 0, high = f.exponent * pow(ngc_interval_magnitude(x), f.exponent - 1);
    for (int step = 0; step < SLOPE_SEARCH_STEPS; step++) {
        double left = low + 0.45 * (high - low), right = low + 0.55 * (high - low);
        if (ngc_interval_radius(rest_of(f, left, x)) < ngc_interval_radius(rest_of(f, right, x)))
            high = right;
        else
            low = left;
    }
    return low;
}

ngc_linear_bound ngc_chebyshev(ngc_unary f, ngc_interval x) {
    bool bends_twice = f.kind == NGC_UNARY_POWER && !ngc_unary_even(f) && x.low < 0 && x.high > 0;
    double slope = bends_twice ? odd_power_slope(f, x)
                               : (ngc_unary_value(f, x.high) - ngc_unary_value(f, x.low)) / (x.high - x.low);
    if (!isfinite(slope))
        return (ngc_linear_bound){0, ngc_interval_apply(f, x)};
    return (ngc_linear_bound){slope, rest_of(f, slope, x)};
}

static void append(ngc_affine *out, size_t symbol, double weight) {
    if (out->count == out->capacity) {
        out->capacity = 2 * out->capacity + 4;
        out->noise = ngc_resize(out->noise, out->capacity, sizeof *out->noise);
    }
    out->noise[out->count++] = (ngc_noise){symbol, weight};
}

static double radius_of(const ngc_affine *x) {
    double radius = x->rounding;
    for (size_t i = 0; i < x->count; i++)
        radius += fabs(x->noise[i].weight);
    return radius * (1 + (double)(x->count + 2) * DBL_EPSILON);
}

void ngc_affine_begin(ngc_affine *out, ngc_interval constant) {
    bool bounded = ngc_interval_bounded(constant);
    out->centre = bounded ? ngc_interval_middle(constant) : 0;
    out->rounding = !bounded ? INFINITY : constant.low == constant.high ? 0 : ngc_interval_radius(constant);
    out->count = 0;
    out->range = constant;
}

void ngc_affine_variable(ngc_affine *out, ngc_interval range, size_t symbol) {
    ngc_affine_begin(out, range);
    if (isfinite(out->rounding) && out->rounding > 0) {
        append(out, symbol, out->rounding);
        out->rounding = 0;
    }
}

/* Adds factor (x - x's centre), and returns a bound on the error of doing so. */
static double add_noise(ngc_affine *out, double factor, const ngc_affine *x) {
    double size = 0;
    for (size_t i = 0; i < x->count; i++) {
        double weight = factor * x->noise[i].weight;
        append(out, x->noise[i].symbol, weight);
        size += fabs(weight);
    }
    return fabs(factor) * x->rounding + DBL_EPSILON * size + DBL_MIN;
}

static void add_rounding(ngc_affine *out, double error) {
    out->rounding = (out->rounding + error) * (1 + 8 * DBL_EPSILON);
}

void ngc_affine_add(ngc_affine *out, ngc_interval factor, const ngc_affine *x) {
    double middle = ngc_interval_middle(factor), shift = middle * x->centre;
    out->centre += shift;
    double error = add_noise(out, middle, x) + DBL_EPSILON * (fabs(shift) + fabs(out->centre));
    if (factor.low != factor.high)
        error += ngc_interval_radius(factor) * ngc_interval_magnitude(x->range);
    add_rounding(out, error);
    out->range = ngc_interval_add(out->range, ngc_interval_multiply(factor, x->range));
}

static int by_symbol(const void *a, const void *b) {
    size_t left = ((const ngc_noise *)a)->symbol, right = ((const ngc_noise *)b)->symbol;
    return (left > right) - (left < right);
}

static void sort_noise(ngc_affine *form) {
    if (form->count > FEW) {
        qsort(form->noise, form->count, sizeof *form->noise, by_symbol);
        return;
    }
    for (size_t i = 1; i < form->count; i++) {
        ngc_noise moved = form->noise[i];
        size_t at = i;
        for (; at > 0 && form->noise[at - 1].symbol > moved.symbol; at--)
            form->noise[at] = form->noise[at - 1];
        form->noise[at] = moved;
    }
}

void ngc_affine_end(ngc_affine *out) {
    sort_noise(out);
    size_t kept = 0;
    for (size_t i = 0; i < out->count; i++) {
        if (kept > 0 && out->noise[kept - 1].symbol == out->noise[i].symbol) {
            out->noise[kept - 1].weight += out->noise[i].weight;
            add_rounding(out, DBL_EPSILON * fabs(out->noise[kept - 1].weight));
        } else {
            out->noise[kept++] = out->noise[i];
        }
    }
    out->count = kept;
    double radius = radius_of(out);
    if (isfinite(radius) && isfinite(out->centre)) {
        ngc_interval reach =
            ngc_interval_add(ngc_interval_point(out->centre), (ngc_interval){-radius, radius});
        out->range = ngc_interval_meet(reach, out->range);
    } else {
        out->centre = 0;
        out->count = 0;
        out->rounding = INFINITY;
    }
}

/* Half of an edge of the polygon, turned to point upwards. */
typedef struct generator {
    double u, v;
    double angle; /* rises with the true angle */
} generator;

static generator generator_of(double u, double v) {
    if (v < 0)
        return generator_of(-u, -v);
    return (generator){u, v, u == 0 ? 0 : -u / (fabs(u) + v)};
}

static int by_angle(const void *a, const void *b) {
    double left = ((const generator *)a)->angle, right = ((const generator *)b)->angle;
    return (left > right) - (left < right);
}

/* Walks half way round the polygon; the other half gives the same products. */
static ngc_interval walk_edges(generator *edges, size_t count) {
    qsort(edges, count, sizeof *edges, by_angle);
    double u = 0, v = 0;
    for (size_t i = 0; i < count; i++) {
        u -= edges[i].u;
        v -= edges[i].v;
    }
    ngc_interval range = {0, 0};
    for (size_t i = 0; i < count; i++) {
        double du = 2 * edges[i].u, dv = 2 * edges[i].v;
        double turn = du != 0 && dv != 0 ? -0.5 * (u / du + v / dv) : 0;
        if (turn > 0 && turn < 1)
            range = ngc_interval_hull(range, ngc_interval_point((u + turn * du) * (v + turn * dv)));
        u += du;
        v += dv;
        range = ngc_interval_hull(range, ngc_interval_point(u * v));
    }
    return range;
}

/* The range of (x - x0)(y - y0). Each side is scaled to a radius of one, so that angles are well defined. */
static ngc_interval cross_range(const ngc_affine *x, const ngc_affine *y) {
    double x_radius = radius_of(x), y_radius = radius_of(y), most = ngc_multiply_up(x_radius, y_radius);
    if (!isnormal(x_radius) || !isnormal(y_radius))
        return (ngc_interval){-most, most};
    generator few[FEW];
    generator *edges = x->count + 2 > FEW ? NGC_NEW(generator, x->count + 2) : few;
    size_t count = 0;
    double x_alone = x->rounding, y_alone = y->rounding;
    for (size_t i = 0, j = 0; i < x->count || j < y->count;) {
        if (j == y->count || (i < x->count && x->noise[i].symbol < y->noise[j].symbol))
            x_alone += fabs(x->noise[i++].weight);
        else if (i == x->count || y->noise[j].symbol < x->noise[i].symbol)
            y_alone += fabs(y->noise[j++].weight);
        else
            edges[count++] = generator_of(x->noise[i++].weight / x_radius, y->noise[j++].weight / y_radius);
    }
    ngc_interval range = {-1, 1};
    if (count > 0) {
        edges[count++] = generator_of(x_alone / x_radius, 0);
        edges[count++] = generator_of(0, y_alone / y_radius);
        double error = 16 * (double)(x->count + y->count + 2) * DBL_EPSILON;
        range = ngc_interval_add(walk_edges(edges, count), (ngc_interval){-error, error});
    }
    if (edges != few)
        free(edges);
    return ngc_interval_multiply(range, (ngc_interval){most * (1 - 2 * DBL_EPSILON), most});
}

void ngc_affine_multiply(ngc_affine *out, const ngc_affine *x, const ngc_affine *y, size_t symbol) {
    ngc_interval centres =
        ngc_interval_multiply(ngc_interval_point(x->centre), ngc_interval_point(y->centre));
    ngc_affine_variable(out, ngc_interval_add(centres, cross_range(x, y)), symbol);
    add_rounding(out, add_noise(out, y->centre, x));
    add_rounding(out, add_noise(out, x->centre, y));
    out->range = ngc_interval_multiply(x->range, y->range);
    ngc_affine_end(out);
}

void ngc_affine_apply(ngc_affine *out, ngc_unary f, const ngc_affine *x, size_t symbol) {
    ngc_interval range = ngc_interval_apply(f, x->range);
    if (!ngc_interval_bounded(range) || !ngc_interval_bounded(x->range)) {
        ngc_affine_variable(out, range, symbol);
        return;
    }
    ngc_linear_bound line = ngc_chebyshev(f, x->range);
    ngc_affine_variable(out, line.rest, symbol);
    ngc_affine_add(out, ngc_interval_point(line.slope), x);
    out->range = range;
    ngc_affine_end(out);
}

void ngc_affine_free(ngc_affine *form) {
    free(form->noise);
    memset(form, 0, sizeof *form);
}
