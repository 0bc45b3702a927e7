/* Boxes of the inputs. Each is traced for X alone; the other side is that of the mirrored input. */
#include "bounds/uncertain.h"

#include "base/normal.h"

#include <float.h>
#include <math.h>

/* Covers the error of the normal quantile, in sigmas. */
static const double quantile_error = 1e-12;

/* The standard normal value that is passed with probability q, after truncation. */
static double standard_above(double q, double truncate) {
    if (q > 0.5)
        return -standard_above(1 - q, truncate);
    if (q == 0)
        return truncate;
    double cut = ngc_normal_cdf(-truncate);
    return fmin(truncate, -ngc_normal_quantile(cut + q * (1 - 2 * cut)));
}

static double normal_at(const void *context, double q) {
    const ngc_uncertain *input = context;
    double z = fmin(input->truncate, standard_above(q, input->truncate) + quantile_error);
    return ngc_add_up(input->mean.high, ngc_multiply_up(z < 0 ? input->sigma.low : input->sigma.high, z));
}

static double uniform_at(const void *context, double q) {
    const ngc_uncertain *input = context;
    double to = input->to.high, from = fmin(input->from.high, to);
    return ngc_add_up(ngc_multiply_up(q, from), ngc_multiply_up(1 - q, to));
}

/* Markov's inequality, for the distance above the least value. */
static double markov_at(const void *context, double q) {
    const ngc_uncertain *input = context;
    double above = ngc_add_up(input->mean.high, -input->range.low);
    return ngc_add_up(input->range.low, ngc_multiply_up(above, (1 + 2 * DBL_EPSILON) / q));
}

/* The band of Dvoretzky, Kiefer and Wolfowitz with Massart's constant, which holds for any distribution. */
static void trace_band(const ngc_uncertain *input, int side, const ngc_grid *grid, double *curve) {
    size_t n = input->sample_count;
    double band = input->confidence < 1 ? sqrt(log(2 / (1 - input->confidence)) / (2 * (double)n)) : 0;
    ngc_outline outline = {.top = curve[0]};
    for (size_t above = 0; above < n; above++) {
        double x = side == NGC_BOX_UPPER ? input->samples[n - 1 - above] : -input->samples[above];
        for (size_t end = 0; end <= 1; end++)
            ngc_outline_add(&outline, ((double)(above + end) / (double)n + band) * (1 + 8 * DBL_EPSILON), x);
    }
    ngc_outline_close(&outline, grid, curve);
}

static ngc_uncertain mirrored(ngc_uncertain input) {
    ngc_interval from = input.from;
    input.from = ngc_interval_negate(input.to);
    input.to = ngc_interval_negate(from);
    input.mean = ngc_interval_negate(input.mean);
    input.range = ngc_interval_negate(input.range);
    return input;
}

static void set_moments(const ngc_uncertain *input, ngc_box *box) {
    if (input->kind == NGC_UNCERTAIN_INTERVAL) {
        box->deviation = 0;
    } else if (input->kind == NGC_UNCERTAIN_UNIFORM) {
        box->mean = ngc_interval_multiply(ngc_interval_point(0.5), ngc_interval_add(input->from, input->to));
        box->deviation = (input->to.high - input->from.low) / sqrt(12) * (1 + 4 * DBL_EPSILON);
    } else if (input->kind != NGC_UNCERTAIN_SAMPLES) {
        box->mean = input->mean;
        box->deviation = input->sigma.high;
    }
}

ngc_box *ngc_uncertain_box(const ngc_uncertain *input, const ngc_grid *grid) {
    ngc_box *box = ngc_box_new(grid, ngc_uncertain_range(input));
    for (int side = 0; side < NGC_BOX_SIDES; side++) {
        ngc_uncertain seen = side == NGC_BOX_UPPER ? *input : mirrored(*input);
        double *curve = box->curve[side];
        if (input->kind == NGC_UNCERTAIN_UNIFORM)
            ngc_curve_trace(grid, (ngc_profile){uniform_at, &seen, 0}, curve[0], curve);
        else if (input->kind == NGC_UNCERTAIN_NORMAL)
            ngc_curve_trace(grid, (ngc_profile){normal_at, &seen, 0.5}, curve[0], curve);
        else if (input->kind == NGC_UNCERTAIN_MOMENTS && isfinite(seen.range.low))
            ngc_curve_trace(grid, (ngc_profile){markov_at, &seen, 0}, curve[0], curve);
        else if (input->kind == NGC_UNCERTAIN_SAMPLES)
            trace_band(input, side, grid, curve);
    }
    set_moments(input, box);
    if (input->kind == NGC_UNCERTAIN_MOMENTS)
        ngc_box_use_moments(box);
    ngc_box_settle_mean(box);
    return box;
}

ngc_interval ngc_uncertain_range(const ngc_uncertain *input) {
    if (input->kind == NGC_UNCERTAIN_UNIFORM)
        return (ngc_interval){input->from.low, input->to.high};
    if (input->kind == NGC_UNCERTAIN_NORMAL) {
        double reach = ngc_multiply_up(input->sigma.high, input->truncate);
        return ngc_interval_add(input->mean, (ngc_interval){-reach, reach});
    }
    if (input->kind == NGC_UNCERTAIN_SAMPLES && input->confidence == 1)
        return (ngc_interval){input->samples[0], input->samples[input->sample_count - 1]};
    return input->range;
}

/* A normal distribution where there is room for one, and otherwise two points inside the range. */
static double typical_of_moments(const ngc_uncertain *input, double p) {
    double mean = ngc_interval_middle(input->mean), sigma = ngc_interval_middle(input->sigma);
    double below = mean - input->range.low, above = input->range.high - mean;
    if (fmin(below, above) >= 6 * sigma)
        return fmax(input->range.low, fmin(input->range.high, mean + sigma * ngc_normal_quantile(p)));
    double down = fmin(below, fmax(sigma, sigma * sigma / above));
    double up = down > 0 ? fmin(above, sigma * sigma / down) : 0;
    return p * (up + down) < up ? mean - down : mean + up;
}

double ngc_uncertain_typical(const ngc_uncertain *input, double p) {
    switch (input->kind) {
    case NGC_UNCERTAIN_INTERVAL:
        return input->range.low + p * (input->range.high - input->range.low);
    case NGC_UNCERTAIN_UNIFORM:
        return (1 - p) * ngc_interval_middle(input->from) + p * ngc_interval_middle(input->to);
    case NGC_UNCERTAIN_NORMAL:
        return ngc_interval_middle(input->mean) -
               ngc_interval_middle(input->sigma) * standard_above(p, input->truncate);
    case NGC_UNCERTAIN_MOMENTS:
        return typical_of_moments(input, p);
    default:
        return input->samples[(size_t)fmin(p * (double)input->sample_count, (double)input->sample_count - 1)];
    }
}
