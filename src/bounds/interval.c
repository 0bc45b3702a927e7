/* The rounding mode is never changed. The error of a sum is found by Knuth's two-sum and that of a product by
 * a fused multiply-add, and the result moves one step only where the error points outwards. exp, log and pow
 * are taken to be right to within LIBM_ULPS units in the last place. */
#include "bounds/interval.h"

#include <float.h>
#include <math.h>

enum { LIBM_ULPS = 4, MOST_MULTIPLIED_POWER = 64 };

static const ngc_interval whole_line = {-INFINITY, INFINITY};
/* Below this, the error of a product may itself underflow. */
static const double tiny = 0x1p-960;

static double step_up(double x) {
    return nextafter(x, INFINITY);
}

double ngc_add_up(double a, double b) {
    double sum = a + b;
    if (isnan(sum))
        return INFINITY;
    if (isinf(sum))
        return isfinite(a) && isfinite(b) ? step_up(sum) : sum;
    double from_b = sum - a;
    return (a - (sum - from_b)) + (b - from_b) <= 0 ? sum : step_up(sum);
}

double ngc_multiply_up(double a, double b) {
    if (a == 0 || b == 0)
        return 0;
    double product = a * b;
    if (isinf(product))
        return isfinite(a) && isfinite(b) ? step_up(product) : product;
    if (fabs(product) < tiny)
        return (a < 0) != (b < 0) ? fmin(step_up(product), 0) : step_up(product);
    return fma(a, b, -product) <= 0 ? product : step_up(product);
}

static double multiply_down(double a, double b) {
    return 0 - ngc_multiply_up(-a, b);
}

ngc_interval ngc_interval_point(double x) {
    return (ngc_interval){x, x};
}

ngc_interval ngc_interval_negate(ngc_interval x) {
    return (ngc_interval){0 - x.high, 0 - x.low};
}

ngc_interval ngc_interval_add(ngc_interval x, ngc_interval y) {
    return (ngc_interval){0 - ngc_add_up(-x.low, -y.low), ngc_add_up(x.high, y.high)};
}

ngc_interval ngc_interval_multiply(ngc_interval x, ngc_interval y) {
    if (x.low >= 0)
        return (ngc_interval){multiply_down(y.low < 0 ? x.high : x.low, y.low),
                              ngc_multiply_up(y.high < 0 ? x.low : x.high, y.high)};
    if (x.high <= 0)
        return ngc_interval_multiply(ngc_interval_negate(x), ngc_interval_negate(y));
    return (ngc_interval){fmin(multiply_down(x.low, y.high), multiply_down(x.high, y.low)),
                          fmax(ngc_multiply_up(x.low, y.low), ngc_multiply_up(x.high, y.high))};
}

static ngc_interval around(double value) {
    if (isinf(value))
        return value > 0 ? (ngc_interval){DBL_MAX, value} : (ngc_interval){value, -DBL_MAX};
    double error = fabs(value) * (LIBM_ULPS * DBL_EPSILON) + DBL_MIN;
    return (ngc_interval){value - error, value + error};
}

/* Encloses x^exponent for x >= 0. */
static ngc_interval power_at(double x, double exponent) {
    if (x == 0 || x == 1)
        return ngc_interval_point(pow(fabs(x), exponent));
    if (exponent == floor(exponent) && exponent > 0 && exponent <= MOST_MULTIPLIED_POWER) {
        ngc_interval product = {x, x};
        for (int i = 1; i < (int)exponent; i++)
            product = ngc_interval_multiply(product, ngc_interval_point(x));
        return product;
    }
    double value = exponent == -1 ? 1 / x : exponent == 0.5 ? sqrt(x) : pow(x, exponent);
    bool exact = exponent == -1 ? fma(value, x, -1) == 0 : exponent == 0.5 && fma(value, value, -x) == 0;
    if (exact && x > tiny)
        return ngc_interval_point(value);
    return ngc_interval_meet(around(value), (ngc_interval){0, INFINITY});
}

static ngc_interval value_at(ngc_unary f, double x) {
    switch (f.kind) {
    case NGC_UNARY_EXP:
        return x == 0 ? ngc_interval_point(1)
                      : ngc_interval_meet(around(exp(x)), (ngc_interval){0, INFINITY});
    case NGC_UNARY_LOG:
        return x == 1 ? ngc_interval_point(0) : around(log(x));
    case NGC_UNARY_ABS:
        return ngc_interval_point(fabs(x));
    default:
        if (x < 0 && !ngc_unary_even(f))
            return ngc_interval_negate(power_at(-x, f.exponent));
        return power_at(fabs(x), f.exponent);
    }
}

ngc_interval ngc_interval_apply(ngc_unary f, ngc_interval x) {
    bool power = f.kind == NGC_UNARY_POWER;
    if (x.low < 0 && (f.kind == NGC_UNARY_LOG || (power && f.exponent != floor(f.exponent))))
        return whole_line;
    if (power && f.exponent < 0 && x.low < 0 && x.high >= 0)
        return whole_line;
    ngc_interval ends = ngc_interval_hull(value_at(f, x.low), value_at(f, x.high));
    if (ngc_unary_even(f) && x.low < 0 && x.high > 0)
        ends.low = 0;
    return ends;
}

ngc_interval ngc_interval_hull(ngc_interval x, ngc_interval y) {
    return (ngc_interval){fmin(x.low, y.low), fmax(x.high, y.high)};
}

ngc_interval ngc_interval_meet(ngc_interval x, ngc_interval y) {
    /* Enclosures that miss each other describe a case that cannot occur; any part of `y` will do for it. */
    return (ngc_interval){fmin(fmax(x.low, y.low), y.high), fmax(fmin(x.high, y.high), y.low)};
}

bool ngc_interval_bounded(ngc_interval x) {
    return isfinite(x.low) && isfinite(x.high);
}

bool ngc_interval_is(ngc_interval x, double value) {
    return x.low == value && x.high == value;
}

double ngc_interval_middle(ngc_interval x) {
    return 0.5 * x.low + 0.5 * x.high;
}

double ngc_interval_radius(ngc_interval x) {
    double middle = ngc_interval_middle(x);
    return fmax(ngc_add_up(x.high, -middle), ngc_add_up(middle, -x.low));
}

double ngc_interval_magnitude(ngc_interval x) {
    return fmax(fabs(x.low), fabs(x.high));
}

double ngc_unary_value(ngc_unary f, double x) {
    switch (f.kind) {
    case NGC_UNARY_EXP:
        return exp(x);
    case NGC_UNARY_LOG:
        return log(x);
    case NGC_UNARY_ABS:
        return fabs(x);
    default:
        return f.exponent == 2 ? x * x : f.exponent == -1 ? 1 / x : pow(x, f.exponent);
    }
}

bool ngc_unary_even(ngc_unary f) {
    return f.kind == NGC_UNARY_ABS || (f.kind == NGC_UNARY_POWER && floor(f.exponent / 2) == f.exponent / 2);
}
