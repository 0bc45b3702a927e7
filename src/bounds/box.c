#include "bounds/box.h"

#include "bounds/convolve.h"

#include <float.h>
#include <math.h>

enum { MEAN_PARTS = 4 }; /* a power of two keeps their ends exact */

static const ngc_interval whole_line = {-INFINITY, INFINITY};

/* An interval of X as the curve of `side` sees it. */
static ngc_interval seen_from(int side, ngc_interval x) {
    return side == NGC_BOX_UPPER ? x : ngc_interval_negate(x);
}

static double *new_curve(const ngc_grid *grid) {
    return NGC_NEW(double, grid->cells + 1);
}

ngc_box *ngc_box_new(const ngc_grid *grid, ngc_interval range) {
    size_t nodes = grid->cells + 1;
    ngc_box *box = ngc_alloc(1, sizeof *box + NGC_BOX_SIDES * nodes * sizeof(double));
    double *values = (double *)(box + 1);
    *box = (ngc_box){grid, {values, values + nodes}, range, INFINITY};
    for (int side = 0; side < NGC_BOX_SIDES; side++)
        for (size_t k = 0; k < nodes; k++)
            box->curve[side][k] = seen_from(side, range).high;
    return box;
}

ngc_box *ngc_box_linear(const ngc_box *x, ngc_interval factor, ngc_interval shift) {
    ngc_box *out =
        ngc_box_new(x->grid, ngc_interval_add(ngc_interval_multiply(factor, ngc_box_range(x)), shift));
    if (factor.low <= 0 && factor.high >= 0)
        return out;
    bool flips = factor.high < 0;
    ngc_interval size = flips ? ngc_interval_negate(factor) : factor;
    for (int side = 0; side < NGC_BOX_SIDES; side++) {
        const double *from = x->curve[flips ? 1 - side : side];
        for (size_t k = 0; k <= x->grid->cells; k++)
            out->curve[side][k] = ngc_add_up(ngc_multiply_up(from[k] < 0 ? size.low : size.high, from[k]),
                                             seen_from(side, shift).high);
    }
    out->mean = ngc_interval_add(ngc_interval_multiply(factor, x->mean), shift);
    out->deviation = ngc_multiply_up(size.high, x->deviation);
    return out;
}

typedef struct mapping {
    const ngc_box *x;
    ngc_unary f;
    int from, to; /* sides */
} mapping;

static double mapped_at(const void *context, double q) {
    const mapping *m = context;
    double x = ngc_curve_at(m->x->grid, m->x->curve[m->from], q);
    ngc_interval at = ngc_interval_meet(seen_from(m->from, ngc_interval_point(x)), ngc_box_range(m->x));
    /* The logarithm of zero would leave a curve with no finite value to end on. */
    if (m->f.kind == NGC_UNARY_LOG && m->to == NGC_BOX_UPPER)
        at = ngc_interval_point(fmax(at.high, DBL_MIN));
    return seen_from(m->to, ngc_interval_apply(m->f, at)).high;
}

ngc_box *ngc_box_monotone(const ngc_box *x, ngc_unary f) {
    ngc_interval range = ngc_box_range(x), image = ngc_interval_apply(f, range);
    bool falls = (f.kind == NGC_UNARY_POWER && f.exponent < 0) != (ngc_unary_even(f) && range.low < 0);
    ngc_box *out = ngc_box_new(x->grid, image);
    for (int side = 0; side < NGC_BOX_SIDES; side++) {
        mapping m = {x, f, falls ? 1 - side : side, side};
        double zero = ngc_curve_tail(x->grid, x->curve[m.from], 0, false); /* where an odd power bends */
        ngc_curve_trace(x->grid, (ngc_profile){mapped_at, &m, zero}, seen_from(side, image).high,
                        out->curve[side]);
    }
    ngc_box_settle_mean(out);
    return out;
}

/* Adds by halves: the error of each step scales with its own sum, so a balanced tree keeps the total small.
 */
static ngc_box *sum_by_halves(ngc_box *const *terms, size_t count, bool independent) {
    if (count == 1)
        return ngc_box_linear(terms[0], ngc_interval_point(1), ngc_interval_point(0));
    ngc_box *x = sum_by_halves(terms, count / 2, independent);
    ngc_box *y = sum_by_halves(terms + count / 2, count - count / 2, independent);
    ngc_box *sum = ngc_box_new(x->grid, whole_line);
    for (int side = 0; side < NGC_BOX_SIDES; side++)
        (independent ? ngc_convolve_independent : ngc_convolve_dependent)(x->grid, x->curve[side],
                                                                          y->curve[side], sum->curve[side]);
    sum->mean = ngc_interval_add(x->mean, y->mean);
    sum->deviation = independent ? hypot(x->deviation, y->deviation) * (1 + 4 * DBL_EPSILON)
                                 : ngc_add_up(x->deviation, y->deviation);
    free(x);
    free(y);
    return sum;
}

/* Bounds the integral of a quantile function over its top share, up to node `end`. */
static double head_integral(const ngc_box *x, int side, size_t end) {
    double share = x->grid->q[end], area = 0;
    for (size_t k = 0; k < end; k++)
        area = ngc_add_up(area, ngc_curve_area(x->grid, x->curve[side], k, x->grid->q[k + 1]));
    return fmin(area, ngc_add_up(ngc_multiply_up(share, seen_from(side, x->mean).high),
                                 ngc_multiply_up(sqrt(share) * (1 + DBL_EPSILON), x->deviation)));
}

/* Bounds on pairs are the best possible for two terms only; with more, the tail's mean soon does better. */
static void use_shortfall(ngc_box *sum, ngc_box *const *terms, size_t count, int side) {
    const ngc_grid *grid = sum->grid;
    double *together = new_curve(grid), *bound = new_curve(grid), head = 0;
    for (size_t i = 0; i < count; i++)
        for (size_t k = 0; k <= grid->cells; k++)
            together[k] = ngc_add_up(together[k], terms[i]->curve[side][k]);
    size_t first = ngc_curve_first_finite(grid, together);
    if (first < grid->cells) {
        for (size_t i = 0; i < count; i++)
            head = ngc_add_up(head, head_integral(terms[i], side, first));
        ngc_convolve_shortfall(grid, together, head, bound);
        ngc_curve_meet(grid, sum->curve[side], bound);
    }
    free(together);
    free(bound);
}

ngc_box *ngc_box_sum(ngc_box *const *terms, size_t count, bool independent) {
    ngc_box *sum = sum_by_halves(terms, count, independent);
    for (int side = 0; side < NGC_BOX_SIDES && !independent && count > 2; side++)
        use_shortfall(sum, terms, count, side);
    if (count > 1)
        ngc_box_use_moments(sum);
    ngc_box_settle_mean(sum);
    return sum;
}

static ngc_interval sign_of(const ngc_box *x) {
    return ngc_interval_point(ngc_box_range(x).low < 0 ? -1 : 1);
}

static ngc_box *log_of_size(const ngc_box *x) {
    ngc_box *size = ngc_box_linear(x, sign_of(x), ngc_interval_point(0));
    ngc_box *logarithm = ngc_box_monotone(size, (ngc_unary){.kind = NGC_UNARY_LOG});
    free(size);
    return logarithm;
}

ngc_box *ngc_box_product(const ngc_box *x, const ngc_box *y, bool independent) {
    ngc_box *logs[] = {log_of_size(x), log_of_size(y)};
    ngc_box *sum = ngc_box_sum(logs, 2, independent);
    ngc_box *size = ngc_box_monotone(sum, (ngc_unary){.kind = NGC_UNARY_EXP});
    ngc_box *product =
        ngc_box_linear(size, ngc_interval_multiply(sign_of(x), sign_of(y)), ngc_interval_point(0));
    ngc_box_clip(product, ngc_interval_multiply(ngc_box_range(x), ngc_box_range(y)));
    free(logs[0]);
    free(logs[1]);
    free(sum);
    free(size);
    return product;
}

static ngc_interval values_between(const ngc_box *x, double from, double to) {
    return (ngc_interval){ngc_box_quantile(x, from).low, ngc_box_quantile(x, to).high};
}

/* The mean is greatest where the factors rise together, and least where one falls as the other rises. */
ngc_interval ngc_box_product_mean(const ngc_box *x, const ngc_box *y) {
    const double *q = x->grid->q;
    ngc_interval mean = {0, 0};
    for (size_t k = 0; k < x->grid->cells; k++)
        for (int part = 0; part < MEAN_PARTS; part++) {
            double mass = (q[k + 1] - q[k]) / MEAN_PARTS, from = q[k] + part * mass, to = from + mass;
            ngc_interval values = values_between(x, from, to);
            ngc_interval product = {ngc_interval_multiply(values, values_between(y, 1 - to, 1 - from)).low,
                                    ngc_interval_multiply(values, values_between(y, from, to)).high};
            mean.low = 0 - ngc_add_up(-mean.low, ngc_multiply_up(mass, -product.low));
            mean.high = ngc_add_up(mean.high, ngc_multiply_up(mass, product.high));
        }
    return mean;
}

/* The deviation is stated about the mean's interval, and says nothing about a narrower one. */
static void narrow_mean(ngc_box *box, ngc_interval mean) {
    if (mean.low > box->mean.low || mean.high < box->mean.high) {
        box->mean = ngc_interval_meet(mean, box->mean);
        box->deviation = INFINITY;
    }
}

void ngc_box_meet(ngc_box *box, const ngc_box *other) {
    for (int side = 0; side < NGC_BOX_SIDES; side++)
        ngc_curve_meet(box->grid, box->curve[side], other->curve[side]);
    narrow_mean(box, other->mean);
    ngc_box_settle_mean(box);
}

void ngc_box_clip(ngc_box *box, ngc_interval range) {
    for (int side = 0; side < NGC_BOX_SIDES; side++)
        ngc_curve_cap(box->grid, box->curve[side], seen_from(side, range).high);
    ngc_box_settle_mean(box);
}

typedef struct moments {
    double mean, deviation;
} moments;

static double cantelli_at(const void *context, double q) {
    const moments *m = context;
    return ngc_add_up(m->mean, ngc_multiply_up(m->deviation, sqrt((1 - q) / q) * (1 + 4 * DBL_EPSILON)));
}

void ngc_box_use_moments(ngc_box *box) {
    if (!isfinite(box->deviation) || !ngc_interval_bounded(box->mean))
        return;
    double *bound = new_curve(box->grid);
    for (int side = 0; side < NGC_BOX_SIDES; side++) {
        moments m = {seen_from(side, box->mean).high, box->deviation};
        ngc_curve_trace(box->grid, (ngc_profile){cantelli_at, &m, 0.75}, cantelli_at(&m, 0), bound);
        ngc_curve_meet(box->grid, box->curve[side], bound);
    }
    free(bound);
}

void ngc_box_settle_mean(ngc_box *box) {
    narrow_mean(box, (ngc_interval){0 - ngc_curve_mean(box->grid, box->curve[NGC_BOX_LOWER]),
                                    ngc_curve_mean(box->grid, box->curve[NGC_BOX_UPPER])});
}

ngc_interval ngc_box_range(const ngc_box *box) {
    return (ngc_interval){0 - box->curve[NGC_BOX_LOWER][0], box->curve[NGC_BOX_UPPER][0]};
}

bool ngc_box_is_interval(const ngc_box *box) {
    size_t last = box->grid->cells;
    return box->curve[0][0] == box->curve[0][last] && box->curve[1][0] == box->curve[1][last];
}

bool ngc_box_changes_sign(const ngc_box *box) {
    return ngc_box_range(box).low < 0 && ngc_box_range(box).high > 0;
}

ngc_interval ngc_box_quantile(const ngc_box *box, double p) {
    return (ngc_interval){0 - ngc_curve_at(box->grid, box->curve[NGC_BOX_LOWER], p),
                          ngc_curve_at(box->grid, box->curve[NGC_BOX_UPPER], 0 - ngc_add_up(p, -1))};
}

ngc_interval ngc_box_failure(const ngc_box *box, ngc_side side, double limit) {
    int outer = side == NGC_SIDE_MAX ? NGC_BOX_UPPER : NGC_BOX_LOWER;
    double x = side == NGC_SIDE_MAX ? limit : -limit;
    double passes = ngc_curve_tail(box->grid, box->curve[1 - outer], -x, true);
    return (ngc_interval){0 - ngc_add_up(passes, -1), ngc_curve_tail(box->grid, box->curve[outer], x, false)};
}
