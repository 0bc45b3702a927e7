#include "size/variable.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* The width of a linear range in coordinates: that of a logarithmic one from 1 to about 50. */
#define LINEAR_WIDTH 4.0
/* A value within this share of a step from an allowed one is that one. */
#define ROUNDING 1e-6

enum { EXACT_DIGITS = 12, FREE_DIGITS = 4 };

/* The unit of the last of `digits` digits. */
static double last_digit(double value, int digits) {
    return pow(10, floor(log10(fabs(value)) + 1e-12) + 1 - digits);
}

double ngc_size_tidy(double value) {
    char text[32];
    snprintf(text, sizeof text, "%.*e", EXACT_DIGITS - 1, value);
    return strtod(text, NULL);
}

ngc_digits ngc_size_text(double value) {
    return ngc_engineering(value, EXACT_DIGITS);
}

static bool is_logarithmic(const ngc_size *size) {
    return size->low > 0;
}

/* What is left of a cancellation becomes zero. */
static double tidy_value(const ngc_size *size, double value) {
    return !is_logarithmic(size) && fabs(value) < 1e-12 * (size->high - size->low) ? 0 : ngc_size_tidy(value);
}

double ngc_size_coordinate(const ngc_size *size, double value) {
    return is_logarithmic(size) ? log(value) : LINEAR_WIDTH * value / (size->high - size->low);
}

double ngc_size_value(const ngc_size *size, double coordinate) {
    double value =
        is_logarithmic(size) ? exp(coordinate) : coordinate * (size->high - size->low) / LINEAR_WIDTH;
    return fmin(fmax(tidy_value(size, value), size->low), size->high);
}

double ngc_size_member_value(const ngc_size_member *member, double value) {
    return member->ratio == 1 ? value : ngc_size_tidy(member->ratio * value);
}

/* The step of a free size near `value`. A narrow range gets more digits, so that it keeps a thousand steps.
 */
static double free_step(const ngc_size *size, double value) {
    double of_range = last_digit(size->high - size->low, FREE_DIGITS);
    return is_logarithmic(size) ? fmin(last_digit(value, FREE_DIGITS), of_range) : of_range / 10;
}

double ngc_size_floor(const ngc_size *size, double value) {
    if (size->levels) {
        size_t level = size->level_count - 1;
        while (level > 0 && size->levels[level] > value)
            level--;
        return size->levels[level];
    }
    if (size->grid > 0)
        return tidy_value(size, size->low + size->grid * floor((value - size->low) / size->grid + ROUNDING));
    double step = free_step(size, value);
    return value >= size->high ? size->high
                               : fmax(tidy_value(size, step * floor(value / step + ROUNDING)), size->low);
}

double ngc_size_next(const ngc_size *size, double value, int direction) {
    if (direction < 0 ? value <= size->low : value >= size->high)
        return NAN;
    if (size->levels) {
        size_t level = 0;
        while (size->levels[level] < value)
            level++;
        return size->levels[direction < 0 ? level - 1 : level + 1];
    }
    if (size->grid > 0) {
        double next = tidy_value(size, value + direction * size->grid);
        return next <= size->high ? next : NAN;
    }
    /* Below a power of ten the steps are ten times finer. */
    double step = free_step(size, value);
    return ngc_size_floor(size, direction < 0 ? fmax(value - step / 20, size->low) : value + step);
}

double ngc_size_nearest(const ngc_size *size, double value) {
    double below = ngc_size_floor(size, fmin(fmax(value, size->low), size->high));
    double above = ngc_size_next(size, below, 1);
    return above - value < value - below ? above : below;
}

bool ngc_size_is_count(const ngc_size *size) {
    return size->grid >= 1 && size->grid == floor(size->grid) && size->low == floor(size->low);
}
