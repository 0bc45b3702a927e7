#include "report/svg_axis.h"

#include "report/page_text.h"

#include <math.h>
#include <stdio.h>

static const double LARGEST = 1e300;    /* beyond it, differences and margins could overflow */
static const double MARGIN = 0.04;      /* of the range, at each end */
static const double RULE_MARGIN = 0.11; /* at an end that is a rule: room for its name */
static const double RESOLUTION = 1e-9;  /* a range below this share of its values counts as one value */
static const double REACH = 8;          /* ranges; how far off a value may lie and still be near */

bool ngc_axis_shows(const ngc_axis *axis, double value) {
    return axis->log ? value > 1 / LARGEST && value < LARGEST : fabs(value) < LARGEST;
}

static double scaled(const ngc_axis *axis, double value) {
    return axis->log ? log10(value) : value;
}

void ngc_axis_cover(ngc_axis *axis, double value) {
    if (!ngc_axis_shows(axis, value))
        return;
    axis->fractional |= value != round(value);
    value = scaled(axis, value);
    axis->low = axis->covers ? fmin(axis->low, value) : value;
    axis->high = axis->covers ? fmax(axis->high, value) : value;
    axis->covers = true;
}

static bool is_point(const ngc_axis *axis) {
    double size = axis->log ? 1 : fmax(fabs(axis->low), fabs(axis->high));
    return !(axis->high - axis->low > RESOLUTION * size + 1 / LARGEST);
}

void ngc_axis_cover_if_near(ngc_axis *axis, double value) {
    double reach = REACH * (axis->high - axis->low), at = scaled(axis, value);
    if (is_point(axis) || (at >= axis->low - reach && at <= axis->high + reach)) {
        ngc_axis_cover(axis, value);
        axis->ruled_low |= at == axis->low;
        axis->ruled_high |= at == axis->high;
    }
}

static void add_margin(ngc_axis *axis) {
    double range = axis->high - axis->low;
    if (is_point(axis)) {
        double least = !axis->fractional || fabs(axis->low) < 1e-200 ? 1 : 0;
        double margin = axis->log ? 1 : fmax(least, 0.1 * fabs(axis->low));
        axis->low -= margin;
        axis->high += margin;
        return;
    }
    /* Counts and times start at the frame. */
    axis->low -= range * (axis->ruled_low ? RULE_MARGIN : axis->log || axis->low != 0 ? MARGIN : 0);
    axis->high += range * (axis->ruled_high ? RULE_MARGIN : axis->log || axis->high != 0 ? MARGIN : 0);
}

static void add_tick(ngc_axis *axis, double value, ngc_digits number, const char *prefix) {
    if (axis->tick_count == NGC_AXIS_TICKS)
        return;
    ngc_tick *tick = &axis->ticks[axis->tick_count++];
    tick->value = value;
    snprintf(tick->label.text, sizeof tick->label.text, "%.36s%.3s", number.text, prefix);
}

/* The least of 1, 2 and 5 times a power of ten that is not below `size`. */
static double round_step(double size) {
    double power = pow(10, floor(log10(size))), rest = size / power;
    return power * (rest <= 1 ? 1 : rest <= 2 ? 2 : rest <= 5 ? 5 : 10);
}

/* Evenly spaced values, labelled with one prefix and one number of decimals. */
static void linear_ticks(ngc_axis *axis, double low, double high, size_t most) {
    double step = round_step((high - low) / (double)most);
    step = axis->fractional || high - low < 2 ? step : fmax(step, 1);
    double first = ceil(low / step - 1e-6), last = floor(high / step + 1e-6);
    double size = fmax(fmax(fabs(first), fabs(last)), 1) * step * (1 + 1e-12);
    int exponent = (int)floor(log10(size)), finest = (int)floor(log10(step) + 1e-6);
    bool plain = axis->bare ? exponent >= -4 && exponent <= 5 : exponent >= -1 && exponent <= 3;
    int thousands = plain ? 0 : (int)floor(exponent / 3.0);
    const char *prefix = axis->bare && !plain ? NULL : ngc_page_prefix(thousands);
    for (int i = 0; i <= (int)(last - first); i++) {
        double value = (first + i) * step;
        if (value == 0)
            add_tick(axis, 0, ngc_page_fixed(0, 0), "");
        else if (prefix)
            add_tick(axis, value, ngc_page_fixed(value / pow(1000, thousands), 3 * thousands - finest),
                     prefix);
        else
            add_tick(axis, value, ngc_page_scientific(value, exponent - finest + 1), "");
    }
}

/* Powers of ten, with 2 and 5 between them where there are few. What goes far below 1 is usually a
 * probability, which reads better as a power than with a prefix. */
static void log_ticks(ngc_axis *axis, size_t most) {
    static const int multiples[] = {1, 2, 5};
    double decades = axis->high - axis->low;
    int stride = (int)ceil(decades / (double)most);
    size_t between = decades * 3 <= (double)most + 1 ? 3 : 1;
    bool powers = axis->low < -3.5 || axis->high > (axis->bare ? 5 : 14);
    for (int decade = (int)floor(axis->low / stride) * stride; decade <= axis->high; decade += stride) {
        for (size_t i = 0; i < between; i++) {
            double value = multiples[i] * pow(10, decade);
            int thousands = decade < 0 || axis->bare ? 0 : decade / 3;
            if (log10(value) < axis->low || log10(value) > axis->high)
                continue;
            if (powers)
                add_tick(axis, value, i == 0 ? ngc_page_power(decade) : ngc_page_scientific(value, 1), "");
            else
                add_tick(axis, value, ngc_page_fixed(value / pow(1000, thousands), -decade),
                         ngc_page_prefix(thousands));
        }
    }
}

void ngc_axis_finish(ngc_axis *axis, size_t room) {
    add_margin(axis);
    for (size_t most = room > 0 ? 9 : 7; most >= 2; most--) {
        axis->tick_count = 0;
        if (!axis->log)
            linear_ticks(axis, axis->low, axis->high, most);
        else if (axis->high - axis->low < 1)
            linear_ticks(axis, pow(10, axis->low), pow(10, axis->high), most > 5 ? 5 : most);
        else
            log_ticks(axis, most);
        if (room == 0 || axis->tick_count * (ngc_axis_label_length(axis) + 3) <= room)
            break;
    }
}

double ngc_axis_fraction(const ngc_axis *axis, double value) {
    return (scaled(axis, value) - axis->low) / (axis->high - axis->low);
}

double ngc_axis_position(const ngc_axis *axis, double value) {
    /* fmax drops the NaN of a negative logarithm. */
    return axis->start + (axis->end - axis->start) * fmin(1, fmax(0, ngc_axis_fraction(axis, value)));
}

size_t ngc_axis_label_length(const ngc_axis *axis) {
    size_t longest = 0;
    for (size_t i = 0; i < axis->tick_count; i++) {
        size_t length = ngc_page_length(axis->ticks[i].label.text);
        longest = length > longest ? length : longest;
    }
    return longest;
}
