/* Sums of piecewise-linear curves A and B.
 *
 * Any dependence: P(X + Y > A(r) + B(s)) <= r + s, so U(q) = min over r + s = q of A(r) + B(s). At a node the
 * least lies where r or s is a node. Between nodes, the split (r, s) follows a straight path, along which the
 * sum is piecewise linear.
 *
 * Independence: with S the tail probability that B allows, P(X + Y > z) <= integral of S(z - A(r)) dr. For a
 * stretch of z and a cell of r, S is replaced by a line above it, whose integral is exact and linear in z.
 */
#include "bounds/convolve.h"

#include "base/matrix.h"
#include "base/memory.h"

#include <float.h>
#include <math.h>

typedef struct operands {
    const ngc_grid *grid;
    const double *a, *b;
} operands;

/* Adding a constant is exact, whatever the dependence. */
static bool shifted(const ngc_grid *grid, const double *a, const double *b, double *sum) {
    if (a[0] != a[grid->cells] && b[0] != b[grid->cells])
        return false;
    for (size_t k = 0; k <= grid->cells; k++)
        sum[k] = ngc_add_up(a[k], b[k]);
    return true;
}

typedef struct split {
    double r, s;
} split;

/* The best split of node k's probability that puts `a` on a node; gives its value. */
static double best_on_nodes(const ngc_grid *grid, const double *a, const double *b, size_t k, double *r) {
    const double *q = grid->q;
    double least = INFINITY;
    size_t cell = k < grid->cells ? k : k - 1;
    *r = 0;
    for (size_t i = 0; i <= k; i++) {
        double s = q[k] - q[i];
        while (q[cell] > s)
            cell--;
        double value = a[i] + b[cell] + (b[cell + 1] - b[cell]) * ((s - q[cell]) / (q[cell + 1] - q[cell]));
        if (value < least) {
            least = value;
            *r = q[i];
        }
    }
    return least;
}

static split best_split(operands x, size_t k) {
    double r = 0, s = 0, q = x.grid->q[k];
    if (best_on_nodes(x.grid, x.a, x.b, k, &r) <= best_on_nodes(x.grid, x.b, x.a, k, &s))
        return (split){r, q - r};
    return (split){q - s, s};
}

static split along(split from, split to, double t) {
    return (split){(1 - t) * from.r + t * to.r, (1 - t) * from.s + t * to.s};
}

static double value_of(operands x, split at) {
    return ngc_add_up(ngc_curve_at(x.grid, x.a, at.r), ngc_curve_at(x.grid, x.b, at.s));
}

/* The straight way to the next best split may cross a ridge; then only one of the two grows. */
static split best_heading(operands x, split from, split next, double width) {
    const split headings[] = {next, {from.r + width, from.s}, {from.r, from.s + width}};
    split best = headings[1];
    double least = INFINITY;
    for (size_t i = 0; i < NGC_COUNT(headings); i++) {
        double area = 0;
        for (int quarter = 1; quarter <= 4; quarter++)
            area += value_of(x, along(from, headings[i], quarter / 4.0));
        if (area < least) {
            least = area;
            best = headings[i];
        }
    }
    return best;
}

/* Appends the shares of the way from `from` to `to` at which a node is passed. */
static size_t add_crossings(const ngc_grid *grid, double from, double to, double *shares, size_t count) {
    for (size_t k = ngc_grid_cell(grid, fmin(from, to)) + 1; grid->q[k] < fmax(from, to); k++)
        shares[count++] = (grid->q[k] - from) / (to - from);
    return count;
}

void ngc_convolve_dependent(const ngc_grid *grid, const double *a, const double *b, double *sum) {
    if (shifted(grid, a, b, sum))
        return;
    operands x = {grid, a, b};
    ngc_outline outline = {.top = ngc_add_up(a[0], b[0])};
    double *shares = NGC_NEW(double, 2 * grid->cells + 2);
    split from = {0, 0};
    for (size_t k = 0; k < grid->cells; k++) {
        split next = best_split(x, k + 1), to = best_heading(x, from, next, grid->q[k + 1] - grid->q[k]);
        size_t count =
            add_crossings(grid, from.s, to.s, shares, add_crossings(grid, from.r, to.r, shares, 0));
        ngc_sort(count, shares);
        ngc_outline_add(&outline, grid->q[k], value_of(x, from));
        for (size_t i = 0; i < count; i++) {
            /* Rounding may put the vertex just past the kink; a smaller split is always safe. */
            split at = along(from, to, shares[i]);
            double q = at.r + at.s, margin = 8 * DBL_EPSILON * q;
            ngc_outline_add(&outline, fmin(q, grid->q[k + 1]),
                            value_of(x, (split){at.r - margin, at.s - margin}));
        }
        ngc_outline_add(&outline, grid->q[k + 1], value_of(x, to));
        from = next;
    }
    free(shares);
    ngc_outline_close(&outline, grid, sum);
}

/* The state of an independent sum, which is traced from its highest value down. */
typedef struct convolution {
    const ngc_grid *grid;
    const double *a, *b;
    size_t a_first, b_first; /* finite nodes */
    double *density;         /* [cells + 1] of b, in the cell that ends at each node */
    double least_width;
    ngc_outline outline;
    double z, tail; /* the last vertex, which the next stretch may still raise */
} convolution;

/* Moves *node to the first one of b that lies below y, and gives the bound on P(Y >= y). */
static inline double tail_of_b(const convolution *c, size_t *node, double y) {
    const double *b = c->b, *q = c->grid->q;
    size_t k = *node, last = c->grid->cells;
    while (k <= last && b[k] >= y)
        k++;
    while (k > c->b_first && b[k - 1] < y)
        k--;
    *node = k;
    if (k > last)
        return 1;
    return k == c->b_first ? q[k] : q[k - 1] + (b[k - 1] - y) * c->density[k];
}

/* Near P(X + Y > z), as a position on the grid. It only guides the choice of stretches. */
static double position_of(const convolution *c, double z) {
    const double *q = c->grid->q;
    double tail = q[c->a_first];
    size_t node = c->grid->cells;
    for (size_t i = c->a_first; i < c->grid->cells; i++)
        tail += (q[i + 1] - q[i]) * tail_of_b(c, &node, z - 0.5 * (c->a[i] + c->a[i + 1]));
    size_t cell = ngc_grid_cell(c->grid, tail);
    return (double)cell + (tail - q[cell]) / (q[cell + 1] - q[cell]);
}

/* Adds a line that lies above P(X + Y > z) for z from `high` down to `low`. */
static void add_stretch(convolution *c, double low, double high) {
    const double *q = c->grid->q, *a = c->a, *b = c->b;
    double at_low = q[c->a_first], at_high = at_low, size = fabs(low) + fabs(high);
    size_t left_node = c->grid->cells, right_node = left_node;
    for (size_t i = c->a_first; i < c->grid->cells; i++) {
        double margin = 8 * DBL_EPSILON * (size + fabs(a[i]) + fabs(a[i + 1]));
        double left = low - a[i] - margin, right = high - a[i + 1] - margin, mass = q[i + 1] - q[i];
        double most = tail_of_b(c, &left_node, left), least = tail_of_b(c, &right_node, right);
        double slope = most > least && right > left ? (most - least) / (right - left) : 0, bulge = 0;
        for (size_t k = right_node; k < left_node; k++) {
            double above = q[k] - least - slope * (right - b[k]);
            bulge = above > bulge ? above : bulge;
        }
        /* The line's mean over the cell; the level line through its highest point may be better. */
        double inset = slope * 0.5 * (a[i] - a[i + 1]);
        bool level = !(2 * bulge < most - least) || slope == 0;
        at_low += mass * (level ? most : most - inset + bulge);
        at_high += mass * (level ? most : least + inset + bulge);
    }
    double rounding = 1 + (double)(c->grid->cells + 16) * DBL_EPSILON;
    ngc_outline_add(&c->outline, fmax(c->tail, at_high * rounding), high);
    c->z = low;
    c->tail = at_low * rounding;
}

/* Halves a stretch until it holds about as much probability as a cell of the grid. */
static void refine(convolution *c, double low, double low_position, double high, double high_position) {
    double middle = 0.5 * low + 0.5 * high;
    if (!(low_position - high_position > 1.25 && high - low > c->least_width && middle > low &&
          middle < high)) {
        add_stretch(c, low, high);
        return;
    }
    double position = position_of(c, middle);
    refine(c, middle, position, high, high_position);
    refine(c, low, low_position, middle, position);
}

/* The width of the middle of a curve's finite part, or failing that a small share of all of it. */
static double spread_of(const ngc_grid *grid, const double *curve) {
    size_t first = ngc_curve_first_finite(grid, curve);
    double start = grid->q[first], rest = 1 - start;
    double middle =
        ngc_curve_at(grid, curve, start + 0.2 * rest) - ngc_curve_at(grid, curve, start + 0.8 * rest);
    return middle > 0 ? middle : 1e-6 * (curve[first] - curve[grid->cells]);
}

void ngc_convolve_independent(const ngc_grid *grid, const double *a, const double *b, double *sum) {
    if (shifted(grid, a, b, sum))
        return;
    double a_spread = spread_of(grid, a), b_spread = spread_of(grid, b);
    /* The narrower one's cells span less of the other. */
    convolution c = {.grid = grid, .a = a_spread <= b_spread ? a : b, .b = a_spread <= b_spread ? b : a};
    c.a_first = ngc_curve_first_finite(grid, c.a);
    c.b_first = ngc_curve_first_finite(grid, c.b);
    c.least_width = 1e-5 * fmax(a_spread, b_spread);
    c.outline.top = ngc_add_up(a[0], b[0]);
    c.density = NGC_NEW(double, grid->cells + 1);
    for (size_t k = c.b_first + 1; k <= grid->cells; k++)
        c.density[k] = fmin(DBL_MAX, (grid->q[k] - grid->q[k - 1]) / (c.b[k - 1] - c.b[k]));
    double high = ngc_add_up(c.a[c.a_first], c.b[c.b_first]),
           low = ngc_add_up(a[grid->cells], b[grid->cells]);
    /* The sum passes `high` only where a term is unbounded. */
    c.tail = grid->q[c.a_first] + grid->q[c.b_first];
    ngc_outline_add(&c.outline, c.tail, high);
    if (isfinite(high - low) && high > low) {
        refine(&c, low, (double)grid->cells, high, position_of(&c, high));
        ngc_outline_add(&c.outline, c.tail, c.z);
    }
    free(c.density);
    ngc_outline_close(&c.outline, grid, sum);
}

typedef struct shortfall {
    const ngc_grid *grid;
    const double *together;
    double *integral; /* [cells + 1] up to each node */
} shortfall;

/* On a cell this is c0 / q + c1 + c2 q, which is convex or concave. */
static double shortfall_at(const void *context, double q) {
    const shortfall *s = context;
    size_t cell = ngc_grid_cell(s->grid, q);
    if (q == 0 || isinf(s->together[cell]))
        return s->together[cell];
    double mean = ngc_add_up(s->integral[cell], ngc_curve_area(s->grid, s->together, cell, q)) / q;
    return mean + DBL_EPSILON * fabs(mean);
}

void ngc_convolve_shortfall(const ngc_grid *grid, const double *together, double head, double *sum) {
    shortfall s = {grid, together, NGC_NEW(double, grid->cells + 2)};
    size_t first = ngc_curve_first_finite(grid, together);
    s.integral[first] = head;
    for (size_t k = first; k < grid->cells; k++)
        s.integral[k + 1] = ngc_add_up(s.integral[k], ngc_curve_area(grid, together, k, grid->q[k + 1]));
    ngc_curve_trace(grid, (ngc_profile){shortfall_at, &s, 0}, together[0], sum);
    free(s.integral);
}
