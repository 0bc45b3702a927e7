/* One axis of a plot: its range, its ticks, and the map from values to positions. */
#ifndef NGC_REPORT_SVG_AXIS_H
#define NGC_REPORT_SVG_AXIS_H

#include "base/number.h"

#include <stddef.h>

enum { NGC_AXIS_TICKS = 16 };

typedef struct ngc_tick {
    double value;
    ngc_digits label;
} ngc_tick;

/* Start from {.log = ..., .bare = ...}, cover the data, then finish. */
typedef struct ngc_axis {
    bool log;
    bool bare;                  /* its unit takes no prefix */
    bool covers;                /* anything yet */
    bool fractional;            /* a covered value is not a whole number */
    bool ruled_low, ruled_high; /* a rule stands at that end */
    double low, high;           /* values, or their decimal logarithms */
    ngc_tick ticks[NGC_AXIS_TICKS];
    size_t tick_count;
    double start, end; /* the positions of low and high; the user sets them */
} ngc_axis;

/* False for NaN, for infinities, and on a log axis for what is not positive. */
bool ngc_axis_shows(const ngc_axis *axis, double value);
void ngc_axis_cover(ngc_axis *axis, double value); /* ignores what it cannot show */
/* Covers the value of a rule, unless that would squeeze what is covered into a sliver. */
void ngc_axis_cover_if_near(ngc_axis *axis, double value);
/* Adds a margin and chooses ticks whose labels take about `room` characters in all, or, where `room` is 0,
 * that stand above each other. */
void ngc_axis_finish(ngc_axis *axis, size_t room);

double ngc_axis_fraction(const ngc_axis *axis, double value); /* 0 at low, 1 at high */
double ngc_axis_position(const ngc_axis *axis, double value); /* held within the axis */
size_t ngc_axis_label_length(const ngc_axis *axis);           /* of the longest */

#endif
